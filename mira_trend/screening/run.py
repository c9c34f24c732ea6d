"""Screening a catalogue from start to finish."""

import os
import tempfile
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from mira_trend.analysis import Settings
from mira_trend.inference.headline import BUDGET_FOR_SMALL_P
from mira_trend.inference.priors import Priors
from mira_trend.io import ReadOptions
from mira_trend.io.names import star_key
from mira_trend.report.storage import as_priors
from mira_trend.screening.catalogue import Screening, ranked
from mira_trend.screening.engines import Engine, open_engine
from mira_trend.screening.folder import Entry, Folder
from mira_trend.screening.inputs import Inputs
from mira_trend.screening.outputs import write_outputs
from mira_trend.screening.work import Task
from mira_trend.support.cores import core_count
from mira_trend.support.errors import InputError
from mira_trend.support.progress import bar
from mira_trend.support.serialising import to_plain
from mira_trend.support.units import as_date
from mira_trend.version import __version__

_DRAW_ALL_UP_TO = 500
Place = tuple[int, int]  # which input, and which star in it


def screen(
    stars: Any,
    *,
    out: str | os.PathLike[str] | None = None,
    ephemerides: Any = None,
    fdr: float = 0.05,
    max_degree: int | None = None,
    bootstrap: int = 1000,
    seed: int = 0,
    max_replicates: int = 19_999,
    priors: Priors | str | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    executor: Any = None,
    plots: bool = True,
    progress: bool = False,
    join: bool = False,
    predict: bool = False,
    start: Any = None,
    end: Any = None,
    **read_options: Any,
) -> Screening:
    """Test many stars for period change, and rank them with false discoveries controlled.

    A star that cannot be tested gets a row with its reason.

    Parameters
    ----------
    stars : path, table, or a list or dict of them
        Files, folders, tables of many stars, `Timings`, `LightCurve` or arrays of times (days).
    out : path, optional
        Folder for the tables and the page. Stars already finished there are not computed again.
    ephemerides : path or table, optional
        Columns star, period (days) and epoch (JD), for O−C tables; matched by star or file name.
    fdr : float, optional
        The false discovery rate.
    max_degree, bootstrap, seed, max_replicates, priors
        As for `analyze`, with ``stop_early=True``.
    jobs : int, optional
        Local worker processes; by default one for each core.
    scheduler : str, optional
        The address of a Dask scheduler.
    executor : concurrent.futures.Executor or distributed.Client, optional
    plots : bool, optional
        Draw each star in `out`; past 500 stars, only those with p ≤ `fdr`.
    progress : bool, optional
    join : bool, optional
        Make one record of the inputs that hold a star of one name.
    predict : bool, optional
        Write the coming year's maxima to ``predictions.csv`` in `out`.
    start, end, **read_options
        As for `read`: `band`, `minima`, `kind`, `columns` and the rest.

    Returns
    -------
    Screening
    """
    if not 0 < fdr < 1:
        raise InputError(f"--fdr must lie between 0 and 1, not {fdr}.")
    if predict and out is None:
        raise InputError("`predict` writes predictions.csv, so it needs `out`.")
    settings = Settings(max_degree, bootstrap, seed, max_replicates, True, as_priors(priors))
    options, cores = ReadOptions(**read_options, for_many_inputs=True), core_count(jobs)
    dates = (None if start is None else as_date(start), None if end is None else as_date(end, end=True))
    if out is not None and isinstance(stars, str | os.PathLike | list | tuple):
        _check_apart(Path(out), list(stars) if isinstance(stars, list | tuple) else [stars])
    inputs = Inputs(stars, options, ephemerides, join)
    scratch = tempfile.TemporaryDirectory(prefix="mira-trend-") if out is None else None
    folder = Folder(Path(scratch.name if scratch else str(out)))
    folder.check_apart(inputs.paths)
    template = Task("", "", (), settings, options, dates, fdr if plots and out is not None else 0)

    with folder.locked(), open_engine(cores, executor, scheduler) as engine:
        folder.sweep()
        run = _Run(inputs, folder, engine, progress)
        run.analyse(template)
        notes = [f"Took {run.reused:,} finished stars from {out}."] if run.reused else []
        notes += _resolve_floor(run, template, fdr) + _input_notes(inputs, list(run.entries.values()))
        reading = to_plain(options) | {"dates": list(dates), "join": join}
        meta = {"version": __version__, "fdr": fdr, "settings": to_plain(settings), "reading": reading}
        entries = ranked(list(run.entries.values()))
        screening = Screening(fdr, meta, tuple(notes), run.reused, entries, folder.path, scratch)
        if out is not None:
            folder.notes += write_outputs(screening, entries, folder.path, settings, predict)
    return replace(screening, notes=(*notes, *folder.notes))


@dataclass
class _Run:
    inputs: Inputs
    folder: Folder
    engine: Engine
    progress: bool
    entries: dict[Place, Entry] = field(default_factory=dict)
    reused: int = 0

    def analyse(self, template: Task, only: set[Place] | None = None) -> None:
        """Fill in `entries`, from the folder where it can and from the engine where it must."""
        with bar(
            "screening", len(self.inputs) if only is None else len(only), " stars", self.progress
        ) as meter:
            for (place, key), task, outcome in self.engine.run(self._unfinished(template, only, meter)):
                self._record(place, task, self.folder.keep(task.star, key, outcome))
                meter.update()

    def _unfinished(
        self, template: Task, only: set[Place] | None, meter: Any
    ) -> Iterator[tuple[tuple[Place, str], Task]]:
        count = len(self.inputs)
        for index in range(count) if only is None else sorted({index for index, _ in only}):
            stars = self.inputs.stars_in(index)
            if only is None:
                count += len(stars) - 1
                meter.total += len(stars) - 1
            draw_below = 1 if template.draw_below and count <= _DRAW_ALL_UP_TO else template.draw_below
            for position, star in enumerate(stars):
                if only is not None and (index, position) not in only:
                    continue
                task = replace(
                    template, star=star.name, source=star.source, parts=star.parts, draw_below=draw_below
                )
                key = task.key()
                entry = self.folder.recall(task.star, key)
                if entry is None or (
                    (entry.row["p_value"] or 2) <= draw_below and "summary.png" not in entry.files
                ):
                    yield ((index, position), key), task
                else:
                    self._record((index, position), task, entry)
                    self.reused += only is None
                    meter.total -= 1  # so that the time left comes from real work

    def _record(self, place: Place, task: Task, entry: Entry) -> None:
        support = entry.support and {
            name: np.array(values, np.float32) for name, values in entry.support.items()
        }
        self.entries[place] = replace(entry, row=entry.row | {"source": task.source}, support=support)


def _resolve_floor(run: _Run, template: Task, fdr: float) -> list[str]:
    """Simulate further where a small budget's least p-value is too large for so many stars."""
    if template.settings.max_replicates >= BUDGET_FOR_SMALL_P:
        return []
    p_values = {place: entry.row["p_value"] for place, entry in run.entries.items() if entry.row["p_value"]}
    most = template.settings.max_replicates
    unresolved = {place for place, p in p_values.items() if p * (most + 1) < 3.5}
    if not unresolved or len(p_values) / (most + 1) <= fdr:
        return []
    worst = max(p_values[place] for place in unresolved)
    if all(
        entry.row["q_value"] <= fdr
        for entry in ranked(list(run.entries.values()))
        if (entry.row["p_value"] or 2) <= worst
    ):
        return []
    needed = min(round(4 * len(p_values) / fdr), 10**7)
    run.analyse(replace(template, settings=replace(template.settings, max_replicates=needed)), unresolved)
    return [
        f"Raised --max-replicates to {needed:,} for {len(unresolved)} star(s) that {most:,} could not "
        "resolve among so many."
    ]


def _check_apart(out: Path, paths: list[Any]) -> None:
    if any(isinstance(path, str | os.PathLike) and Path(path).resolve() == out.resolve() for path in paths):
        raise InputError(f"{out} is both an input and the output. Choose a folder of its own for --out.")


def _input_notes(inputs: Inputs, entries: list[Entry]) -> list[str]:
    notes = []
    if inputs.skipped:
        notes.append(
            f"Passed over {len(inputs.skipped)} file(s) that are not tables, such as {inputs.skipped[0]}."
        )
    tested = {entry.row["star"]: None for entry in entries if entry.row["status"] == "ok"}
    counts = Counter(star_key(entry.row["star"]) for entry in entries if entry.row["status"] == "ok")
    repeated = sorted(name for name in tested if counts[star_key(name)] > 1)
    if repeated:
        notes.append(
            f"Some stars, such as {repeated[0]}, are in several inputs. Each input has its own row; --join "
            "makes one."
        )
    return notes
