"""Screening a catalogue: the steps, in order."""

import os
import tempfile
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

from mira_trend.analysis import Settings
from mira_trend.analysis.settings import TestName
from mira_trend.io import ReadOptions
from mira_trend.io.catalogue import Catalogue
from mira_trend.io.choices import name_key
from mira_trend.model.noise.priors import Priors
from mira_trend.report.saved import SELF, as_priors
from mira_trend.screening import folder
from mira_trend.screening.curation import Curation
from mira_trend.screening.entries import Entry, ranked
from mira_trend.screening.executor import open_executor
from mira_trend.screening.jobs import Job, analyse_star
from mira_trend.screening.listings import Listings
from mira_trend.screening.outputs import Request, write_outputs
from mira_trend.screening.passes import Passes, describe_learnt
from mira_trend.screening.result import MOST_STARS_FOR_PRIORS, Screening
from mira_trend.solver.compiling import announcing_compilation
from mira_trend.support.cores import core_count, within_jobs
from mira_trend.support.errors import InputError
from mira_trend.support.serialising import to_plain
from mira_trend.support.units import as_date
from mira_trend.version import __version__

if TYPE_CHECKING:
    import concurrent.futures

    import pandas
    from astropy.table import Table
    from astropy.time import Time
    from distributed import Client
    from numpy.typing import ArrayLike

    from mira_trend.lightcurve import LightCurve
    from mira_trend.timings import Timings

PathOrTable: TypeAlias = "str | os.PathLike[str] | Table | pandas.DataFrame"
StarInput: TypeAlias = "PathOrTable | Timings | LightCurve | ArrayLike"
Date: TypeAlias = "float | str | Time"

_DRAW_ALL_UP_TO = 500  # stars; of more, only the significant ones are drawn
_SUGGEST_A_STORE_ABOVE = 5000  # stars


def screen(
    stars: "StarInput | Iterable[StarInput] | Mapping[str, StarInput]",
    *,
    out: str | os.PathLike[str] | None = None,
    test: TestName = "any",
    ephemerides: "PathOrTable | None" = None,
    fdr: float = 0.05,
    max_degree: int | None = None,
    bootstrap: int = 1000,
    seed: int = 0,
    max_replicates: int = 19_999,
    priors: Priors | str | os.PathLike[str] | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    executor: "concurrent.futures.Executor | Client | None" = None,
    plots: bool = True,
    progress: bool = False,
    join: bool = False,
    predict: bool = False,
    start: "Date | None" = None,
    end: "Date | None" = None,
    store: bool = False,
    names: dict[str, str] | None = None,
    star: str | Sequence[str] | None = None,
    choices: "PathOrTable | None" = None,
    **read_options: Any,
) -> Screening:
    """Test many stars for period change, and rank them with false discoveries controlled.

    A star that cannot be tested gets a row with its reason.

    Parameters
    ----------
    stars : path, table, or a list or dict of them
        Files, folders, archives, Parquet data sets, tables of many stars,
        `Timings`, `LightCurve` or arrays of times (days). A path may have wildcards.
    out : path, optional
        Folder for the tables and the page. Stars already finished there are not computed again.
    test : "any", "steady" or "paper", optional
        What the ranking and the q-values rest on: `p_value`, `p_steady` or `p_bic_paper`. With "paper", the
        bootstrap is lengthened for any star that it could not otherwise make a candidate.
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
        Your own, in place of local workers.
    plots : bool, optional
        Draw the catalogue and each star in `out`; past 500 stars, only those with p ≤ `fdr`.
    progress : bool, optional
        Show a bar on standard error.
    join : bool, optional
        Make one record of the inputs that hold a star of one name.
    predict : bool, optional
        Write the coming year's maxima to ``predictions.csv`` in `out`.
    store : bool, optional
        Keep the finished stars only in the SQLite file, with no files or figures of their own.
    names : dict, optional
        How to print some stars' names in the journal tables.
    star : str or list of str, optional
        Screen only these stars of the inputs.
    choices : path or table, optional
        Column star, with any of exclude, start, end, band, period (days), credible and comment.
    start, end, **read_options
        As for `read`: `band`, `minima`, `kind`, `columns` and the rest.

    Returns
    -------
    Screening

    Raises
    ------
    InputError
        If a name in `star`, `choices` or `names` matches no star, or an input is edited during the run.
    """
    if not 0 < fdr < 1:
        raise InputError(f"--fdr must lie between 0 and 1, not {fdr}.")
    if predict and out is None:
        raise InputError("`predict` writes predictions.csv, so it needs `out`.")
    learning = str(priors).casefold() == SELF
    settings = Settings(
        max_degree=max_degree,
        bootstrap=bootstrap,
        seed=seed,
        max_replicates=max_replicates,
        stop_early=True,
        priors=as_priors(None if learning else priors),
        test=test,
    )
    options = ReadOptions(**read_options, for_many_inputs=True)
    cores = core_count(jobs)
    first_date = None if start is None else as_date(start)
    last_date = None if end is None else as_date(end, end=True)
    dates = (first_date, last_date)
    curation = Curation.of(star, choices, names, start, end)
    if out is not None:
        _check_output_is_no_input(Path(out), stars)
    catalogue = Catalogue(stars, options, ephemerides, join, folder.is_ours, choices)
    path, scratch = _working_folder(out)
    folder.check_apart(path, catalogue.paths)
    exports = out is not None and not store  # whether each star gets files of its own
    notes: list[str] = []

    with (
        folder.claimed(path, notes) as finished,
        within_jobs(cores),
        open_executor(cores, executor, scheduler) as workers,
        announcing_compilation(progress),
    ):
        passes = Passes(catalogue, finished, workers, progress, notes, Listings(catalogue.origins, finished))
        job = Job(analyse_star, settings, options, dates, finished.dictionary)
        if curation.names_stars:
            curation = curation.matched(passes.star_names(job))
        only = frozenset(curation.stars) or None
        count = len(only) if only else catalogue.count()
        job = replace(
            job, share_sampled=MOST_STARS_FOR_PRIORS / count, choices=curation.of_numbers, only=only
        )
        learnt = []
        if learning:
            settings = replace(settings, priors=passes.learn_priors(job))
            learnt = describe_learnt(settings.priors, test)
        draw_below = _largest_p_drawn(count, fdr) if plots and exports else 0
        job = replace(job, settings=settings, draw_below=draw_below, exports=exports)
        entries, reused = passes.finish(job, "screening")
        entries = ranked(passes.resolve_floor(job, entries, fdr))

        if reused:
            notes.append(f"Took {reused:,} finished stars from {out}.")
        notes += learnt + _input_notes(catalogue, entries)
        if exports and len(entries) > _SUGGEST_A_STORE_ABOVE:
            notes.append("With --store, so many stars would take one file, and a rerun would be quicker.")
        reading = to_plain(options) | {"dates": list(dates), "join": join}
        meta = {"version": __version__, "fdr": fdr, "settings": to_plain(settings), "reading": reading}
        changed = passes.verdicts_changed_by_choices(job, entries, fdr) if job.choices else []
        if record := curation.record(entries, finished, fdr, options, changed):
            meta["curation"] = record
        screening = Screening(fdr, meta, (), reused, entries, finished, scratch)
        passes.listings.known.clear()  # a survey's are large, and the files need the room
        predictions = passes.predict(job, entries) if predict else None
        if out is not None:
            request = Request(settings, plots, learnt, curation, catalogue.paths, predictions)
            notes += write_outputs(screening, request)
    return replace(screening, notes=tuple(notes))


def _working_folder(
    out: str | os.PathLike[str] | None,
) -> tuple[Path, tempfile.TemporaryDirectory[str] | None]:
    """Return the folder for the store; and, if the user gave none, what keeps a temporary one alive."""
    if out is not None:
        return Path(out), None
    scratch = tempfile.TemporaryDirectory(prefix="mira-trend-", ignore_cleanup_errors=True)
    return Path(scratch.name), scratch


def _largest_p_drawn(star_count: int, fdr: float) -> float:
    return 1 if star_count <= _DRAW_ALL_UP_TO else fdr


def _check_output_is_no_input(out: Path, stars: object) -> None:
    inputs = stars if isinstance(stars, list | tuple) else [stars]
    for item in inputs:
        if isinstance(item, str | os.PathLike) and Path(item).resolve() == out.resolve():
            raise InputError(f"{out} is both an input and the output. Choose a folder of its own for --out.")


def _input_notes(catalogue: Catalogue, entries: list[Entry]) -> list[str]:
    notes = []
    if skipped := catalogue.skipped:
        notes.append(
            f"Passed over {len(set(skipped))} file(s) that are no tables, or an OGLE star's V "
            f"band, such as {skipped[0]}."
        )
    tested = [entry.star for entry in entries if entry.tested]
    keys = list(map(name_key, tested))
    counts = Counter(keys)
    repeated = sorted(name for name, key in zip(tested, keys, strict=True) if counts[key] > 1)
    if repeated:
        notes.append(
            f"Some stars, such as {repeated[0]}, are in several inputs. Each input has its own row; --join "
            "makes one."
        )
    return notes
