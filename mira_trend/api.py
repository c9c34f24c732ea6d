"""The public entry points for one star."""

from contextlib import closing
from typing import Any

from mira_trend.analysis import Analysis, Settings, run_analysis
from mira_trend.io import ReadOptions
from mira_trend.io.reading import read
from mira_trend.io.star_data import StarData
from mira_trend.lightcurve import Extraction, LightCurve
from mira_trend.noise.priors import Priors
from mira_trend.report.forecast import MOST_MAXIMA, forecast, now
from mira_trend.report.predictions import Prediction
from mira_trend.report.saved import as_priors
from mira_trend.solver.compiling import announcing_compilation
from mira_trend.support.cores import core_count, one_blas_thread, within_jobs
from mira_trend.support.errors import whole_number
from mira_trend.support.progress import StageBars
from mira_trend.support.units import as_date
from mira_trend.timings import Timings


def analyze(
    timings: Any,
    *,
    max_degree: int | None = None,
    bootstrap: int = 1000,
    seed: int = 0,
    max_replicates: int = 99_999,
    stop_early: bool = False,
    priors: Priors | str | None = None,
    jobs: int | None = None,
    progress: bool = False,
    exclude: Any = None,
) -> Analysis:
    """Test whether one star's period is changing.

    The null is a constant mean period, with AR(1) scatter from cycle to cycle (ρ below 0.93) and
    independent Gaussian timing errors whose size may drift over the record.

    Parameters
    ----------
    timings : Timings, LightCurve, table, path, or times of maximum
        A table or a path goes through `read`; an array, `Time` or `Quantity` through `Timings`.
        A list of one star's files, light curves or timings is joined.
    max_degree : int, optional
        K, from 1 to 15. By default 15, or a quarter of the number of intervals if that is less.
    bootstrap : int, optional
        Replicates in each bootstrap of the paper's statistics; 0 skips them. `p_value` does not use them.
    seed : int, optional
    max_replicates : int, optional
        The most stars to simulate for `p_value`. With 5,000 or more, a small one is found by importance
        sampling, down to 1e-9; with fewer, its least value is 1/(`max_replicates` + 1).
    stop_early : bool, optional
        End each bootstrap once 20 replicates are as extreme as the data.
    priors : Priors, "mira", "clock" or path, optional
        For the posterior, the trend and the rate. `p_value` uses only their `population` or `clock`.
    jobs : int, optional
        Threads; by default all cores. The numbers do not depend on it.
    progress : bool, optional
        Show a bar on standard error.
    exclude : str, int or list, optional
        Cycles or dates to leave out, as for `read`.

    Returns
    -------
    Analysis
        Periods are in days and rates in days per year.

    Raises
    ------
    InputError
        If there are under 8 intervals (4 for a clock or for errors that we measured, 3 with a population),
        the times have no scatter, or an option is out of range.
    """
    settings = Settings(max_degree, bootstrap, seed, max_replicates, stop_early, as_priors(priors))
    with one_blas_thread(), announcing_compilation(progress), closing(StageBars(progress)) as bars:
        with within_jobs(jobs):
            timings = _as_timings(timings, exclude)
        return run_analysis(timings, settings, core_count(jobs), bars)


def predict(
    timings: Any,
    *,
    after: Any = None,
    count: int = 5,
    priors: Priors | str | None = None,
    seed: int = 0,
    exclude: Any = None,
) -> Prediction:
    """Predict a star's coming maxima, allowing for its scatter and for any change of period.

    Parameters
    ----------
    timings : Analysis, or anything that `analyze` takes
    after : year, ISO date, JD or Time, optional
        By default, the start of today.
    count : int, optional
        How many maxima, up to 1,000.
    priors : Priors, "mira", "clock" or path, optional
        By default those of the `Analysis`, if one is given.
    seed : int, optional
    exclude : str, int or list, optional
        Cycles or dates to leave out, as for `read`.

    Returns
    -------
    Prediction
        Times as JD, with 95% intervals.

    Raises
    ------
    InputError
        If the record is too short or has no dates.
    """
    if isinstance(timings, Analysis):
        timings, priors = timings.timings, priors or timings.settings.priors
    settings = Settings(seed=seed, priors=as_priors(priors))
    start, count = now() if after is None else as_date(after), whole_number("--count", count, 1, MOST_MAXIMA)
    return forecast(_as_timings(timings, exclude), settings.priors, settings.seed, start, count)


def _is_source(data: Any) -> bool:
    return isinstance(data, str) or hasattr(data, "__fspath__") or hasattr(data, "columns")


def _as_timings(data: Any, exclude: Any) -> Timings:
    parts = list(data) if isinstance(data, list | tuple) and len(data) else [data]
    parts = [part.timings if isinstance(part, Extraction) else part for part in parts]
    if all(map(_is_source, parts)):
        return read(parts, exclude=exclude)
    if not all(isinstance(part, Timings | LightCurve) for part in parts):
        parts = [Timings(data)]
    return StarData(parts[0].star, parts, ReadOptions(exclude=exclude)).timed()[0]
