"""The public entry point for one star."""

from contextlib import closing
from typing import Any

from threadpoolctl import threadpool_limits

from mira_trend.analysis import Analysis, Settings, run_analysis
from mira_trend.inference.priors import Priors
from mira_trend.io.reading import read
from mira_trend.io.star_data import StarData
from mira_trend.lightcurve import Extraction, LightCurve
from mira_trend.support.cores import core_count
from mira_trend.support.progress import StageBars
from mira_trend.timings import Timings


def analyze(
    timings: Any,
    *,
    max_degree: int | None = None,
    bootstrap: int = 1000,
    seed: int = 0,
    max_replicates: int = 99_999,
    stop_early: bool = False,
    priors: Priors | None = None,
    jobs: int | None = None,
    progress: bool = False,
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
        The most stars to simulate for `p_value`, whose least value is 1/(`max_replicates` + 1).
    stop_early : bool, optional
        End each bootstrap once 20 replicates are as extreme as the data.
    priors : Priors, optional
        For the posterior, the trend and the rate. `p_value` always uses the defaults.
    jobs : int, optional
        Threads; by default all cores. The numbers do not depend on it.
    progress : bool, optional
        Show a bar on standard error.

    Returns
    -------
    Analysis
        Periods are in days and rates in days per year.

    Raises
    ------
    InputError
        If there are under 8 intervals, the times have no scatter, or an option is out of range.
    """
    settings = Settings(max_degree, bootstrap, seed, max_replicates, stop_early, priors or Priors())
    # Our matrices are small: threads within BLAS only fight ours, and change the last digits.
    with threadpool_limits(1), closing(StageBars(progress)) as bars:
        return run_analysis(_as_timings(timings), settings, core_count(jobs), bars)


def _is_source(data: Any) -> bool:
    return isinstance(data, str) or hasattr(data, "__fspath__") or hasattr(data, "columns")


def _as_timings(data: Any) -> Timings:
    parts = list(data) if isinstance(data, list | tuple) and len(data) else [data]
    parts = [part.timings if isinstance(part, Extraction) else part for part in parts]
    if all(isinstance(part, Timings | LightCurve) for part in parts):
        return StarData(parts[0].star, parts).timed()[0]
    return read(parts) if all(map(_is_source, parts)) else Timings(data)
