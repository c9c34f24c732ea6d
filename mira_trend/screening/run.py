"""Screening a catalogue from start to finish."""

import os
import tempfile
from collections import Counter
from dataclasses import replace
from pathlib import Path
from typing import Any

from mira_trend.analysis import Settings
from mira_trend.io import ReadOptions, star_runs
from mira_trend.io.containers import parquet
from mira_trend.io.tables.names import star_key
from mira_trend.noise.priors import Priors
from mira_trend.report.saved import SELF, as_priors
from mira_trend.screening.catalogue import Screening
from mira_trend.screening.dispatch import Dispatcher
from mira_trend.screening.engines import open_engine
from mira_trend.screening.entries import Entry, ranked
from mira_trend.screening.folder import Folder
from mira_trend.screening.inputs import Inputs
from mira_trend.screening.outputs import predict_all, write_outputs
from mira_trend.screening.self_priors import described, learn_priors
from mira_trend.screening.store import Store
from mira_trend.screening.work import Task
from mira_trend.solver.compiling import announcing_compilation
from mira_trend.support.cores import core_count, within_jobs
from mira_trend.support.errors import InputError
from mira_trend.support.serialising import to_plain
from mira_trend.support.units import as_date
from mira_trend.version import __version__

_SUGGEST_A_STORE_ABOVE = 5000  # stars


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
    store: bool = False,
    **read_options: Any,
) -> Screening:
    """Test many stars for period change, and rank them with false discoveries controlled.

    A star that cannot be tested gets a row with its reason.

    Parameters
    ----------
    stars : path, table, or a list or dict of them
        Files, folders, archives, Parquet data sets, tables of many stars,
        `Timings`, `LightCurve` or arrays of times (days).
    out : path, optional
        Folder for the tables and the page. Stars already finished there are not computed again.
    ephemerides : path or table, optional
        Columns star and period (days), with any of epoch (JD), ra and dec; matched by star or file name.
    fdr : float, optional
        The false discovery rate.
    max_degree, bootstrap, seed, max_replicates, priors
        As for `analyze`, with ``stop_early=True``. ``priors="self"`` learns them from these stars.
    jobs : int, optional
        Local worker processes; by default one for each core.
    scheduler : str, optional
        The address of a Dask scheduler.
    executor : concurrent.futures.Executor or distributed.Client, optional
    plots : bool, optional
        Draw the catalogue and each star in `out`; past 500 stars, only those with p ≤ `fdr`.
    progress : bool, optional
    join : bool, optional
        Make one record of the inputs that hold a star of one name.
    predict : bool, optional
        Write the coming year's maxima to ``predictions.csv`` in `out`.
    store : bool, optional
        Keep the finished stars in one SQLite file, in place of two files each, and draw no single star.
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
    learning = str(priors).casefold() == SELF
    settings = Settings(
        max_degree, bootstrap, seed, max_replicates, True, as_priors(None if learning else priors)
    )
    options, cores = ReadOptions(**read_options, for_many_inputs=True), core_count(jobs)
    dates = (None if start is None else as_date(start), None if end is None else as_date(end, end=True))
    if out is not None and isinstance(stars, str | os.PathLike | list | tuple):
        _check_apart(Path(out), list(stars) if isinstance(stars, list | tuple) else [stars])
    inputs = Inputs(stars, options, ephemerides, join)
    scratch = tempfile.TemporaryDirectory(prefix="mira-trend-") if out is None else None
    folder = (Store if store else Folder)(Path(scratch.name if scratch else str(out)))
    folder.check_apart(inputs.paths)
    template = Task(
        "", "", (), settings, options, dates, fdr if plots and out is not None and not store else 0
    )

    with (
        folder.locked(),
        within_jobs(cores),
        open_engine(cores, executor, scheduler) as engine,
        announcing_compilation(progress),
    ):
        folder.sweep()
        run = Dispatcher(inputs, folder, engine, progress)
        populations = []
        if learning:
            learnt = learn_priors(run.all_tasks(replace(template, draw_below=0)), folder, engine, progress)
            settings, populations = replace(settings, priors=learnt), described(learnt)
            template = replace(template, settings=settings)
        run.analyse(template)
        notes = [f"Took {run.reused:,} finished stars from {out}."] if run.reused else []
        notes += populations + run.resolve_floor(template, fdr) + _input_notes(inputs, run.entries)
        parquet.close_files()
        star_runs.close_text()
        if out is not None and not store and len(run.entries) > _SUGGEST_A_STORE_ABOVE:
            notes.append("With --store, so many stars would take one file, and a rerun would be quicker.")
        reading = to_plain(options) | {"dates": list(dates), "join": join}
        meta = {"version": __version__, "fdr": fdr, "settings": to_plain(settings), "reading": reading}
        entries = ranked(run.entries)
        screening = Screening(fdr, meta, (), run.reused, entries, folder, scratch)
        predictions, remarks = predict_all(screening, engine, template) if predict else (None, [])
        if out is not None:
            remarks += write_outputs(screening, settings, predictions, plots, populations)
    return replace(screening, notes=(*notes, *folder.notes, *remarks))


def _check_apart(out: Path, paths: list[Any]) -> None:
    if any(isinstance(path, str | os.PathLike) and Path(path).resolve() == out.resolve() for path in paths):
        raise InputError(f"{out} is both an input and the output. Choose a folder of its own for --out.")


def _input_notes(inputs: Inputs, entries: list[Entry]) -> list[str]:
    notes = []
    if inputs.skipped:
        notes.append(
            f"Passed over {len(set(inputs.skipped))} file(s) that are no tables, such as {inputs.skipped[0]}."
        )
    tested = [entry.star for entry in entries if entry.tested]
    counts = Counter(map(star_key, tested))
    repeated = sorted(name for name in tested if counts[star_key(name)] > 1)
    if repeated:
        notes.append(
            f"Some stars, such as {repeated[0]}, are in several inputs. Each input has its own row; --join "
            "makes one."
        )
    return notes
