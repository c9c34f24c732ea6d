"""The public entry points for one star."""

import inspect
import os
from collections.abc import Sequence
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias, Union, overload

from mira_trend.analysis import Analysis, Settings, run_analysis
from mira_trend.analysis.forecast import MOST_MAXIMA, forecast, now
from mira_trend.analysis.prediction import Prediction
from mira_trend.analysis.settings import TestName
from mira_trend.fitting import Fit, run_fits
from mira_trend.fitting.derived import as_masses
from mira_trend.fitting.forecast import forecast_by_model
from mira_trend.io import ReadOptions
from mira_trend.io.choices import Reading
from mira_trend.io.reading import read, timings_of
from mira_trend.lightcurve import Extraction, LightCurve
from mira_trend.model.noise.priors import Priors
from mira_trend.report import saved
from mira_trend.report.saved import as_priors
from mira_trend.solver.compiling import announcing_compilation
from mira_trend.support.cores import core_count, one_blas_thread, within_jobs
from mira_trend.support.errors import InputError, whole_number
from mira_trend.support.progress import StageBars
from mira_trend.support.units import as_date, as_finite
from mira_trend.timings import Timings
from mira_trend.timings.arguments import DateLike, EpochLike, ExclusionsLike, SourceLike, TimesLike
from mira_trend.timings.time_systems import as_position

if TYPE_CHECKING:
    from mira_trend.screening import Screening

# One star's data: a file or table, what was read or timed from one, a list of those to join, or its times.
_Part: TypeAlias = Union[Timings, LightCurve, Extraction, SourceLike]  # noqa: UP007  # some are forward names
StarLike: TypeAlias = Union[_Part, Sequence[_Part], TimesLike]  # noqa: UP007

_EVENTS_LISTED = 5  # by `predict`, unless it is told


def analyze(
    timings: StarLike,
    *,
    test: TestName = "any",
    max_degree: int | None = None,
    bootstrap: int = 1000,
    seed: int = 0,
    max_replicates: int = 99_999,
    stop_early: bool = False,
    priors: Priors | str | None = None,
    jobs: int | None = None,
    progress: bool = False,
    exclude: ExclusionsLike | None = None,
    **read_options: Any,
) -> Analysis:
    """Test whether one star's period is changing.

    The null is a constant mean period, with AR(1) scatter from cycle to cycle (ρ up to 0.8) and
    independent Gaussian timing errors whose size may drift over the record.

    Parameters
    ----------
    timings : Timings, LightCurve, table, path, or times of maximum
        A table or a path goes through `read`; an array, `Time` or `Quantity` through `Timings`.
        A list of one star's files, tables, light curves and timings is joined.
    test : "any", "steady" or "paper", optional
        What the verdict rests on: `p_value`, which seeks a change of any shape; `p_steady`, which seeks only
        a steady one; or `p_bic_paper`, the test of Aerts, Claeskens & Hart (2004). All three are reported.
    max_degree : int, optional
        The highest degree K of the polynomial trends, from 1 to 15. By default it is 15, or a quarter of the
        number of intervals if that is less. With ``test="paper"`` the limit is half of the intervals.
    bootstrap : int, optional
        Replicates in each bootstrap of the paper's statistics; 0 skips them. `p_value` does not use them.
    seed : int, optional
        For the simulations. The same seed gives the same numbers.
    max_replicates : int, optional
        The most stars to simulate for `p_value`. With 5,000 or more, a small one is found by importance
        sampling, down to 1e-9; with fewer, its least value is 1/(`max_replicates` + 1).
    stop_early : bool, optional
        End each bootstrap once 20 replicates are as extreme as the data.
    priors : Priors, "mira", "clock" or path, optional
        What to assume of the noise: "mira" is the scatter that we learnt from Miras, and "clock" is none.
        A `Priors` of your own weights changes the posterior, the trend and the rate, but not `p_value`.
    jobs : int, optional
        The number of threads; by default one for each core. The numbers do not depend on it.
    progress : bool, optional
        Show a bar on standard error.
    exclude : str, int or list, optional
        Cycles or dates to leave out, as for `read`.
    **read_options
        `star`, `start`, `end`, `band`, `both` and the rest, as for `read`; and `choices`, as for `screen`.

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
    settings = Settings(max_degree, bootstrap, seed, max_replicates, stop_early, as_priors(priors), test)
    with one_blas_thread(), announcing_compilation(progress), closing(StageBars(progress)) as bars:
        with within_jobs(jobs):
            timings = _as_timings(timings, exclude=exclude, **read_options)
        return run_analysis(timings, settings, core_count(jobs), bars)


@overload
def fit(timings: StarLike | Analysis, model: str = "linear", **options: Any) -> Fit: ...
@overload
def fit(timings: StarLike | Analysis, model: list[str] | tuple[str, ...], **options: Any) -> list[Fit]: ...
def fit(
    timings: StarLike | Analysis,
    model: str | Sequence[str] = "linear",
    *,
    priors: Priors | str | None = None,
    epoch: EpochLike | None = None,
    masses: float | Sequence[float] | str | None = None,
    inclination: float | None = None,
    seed: int = 0,
    **read_options: Any,
) -> Fit | list[Fit]:
    """Fit a named model, with errors under our noise and, beside them, the formal ones.

    Parameters
    ----------
    timings : Analysis, or anything that `analyze` takes
        The star's data.
    model : str or list of str, optional
        "linear", "quadratic" or "polynomial:K", with any of "sudden", "jump", "sine", "orbit" and "apsidal"
        joined to it by "+".
    priors : Priors, "mira", "clock" or path, optional
        By default those of the `Analysis`, if one is given.
    epoch : float or Time, optional
        The ephemeris starts at the cycle nearest to this JD. By default it starts where its epoch is
        uncorrelated with its period.
    masses : float or (float, float), optional
        Of the star or the binary's two stars, in solar masses. They give a companion's least mass, and the
        rate of conservative mass transfer.
    inclination : float or Quantity, optional
        In degrees, of an orbit whose apsides turn. By default it is seen edge on.
    seed : int, optional
        For the sampling of the errors. The fitted values do not depend on it.
    **read_options
        As for `read`.

    Returns
    -------
    Fit, or a list of them for a list of models
        Times and periods are in days, and rates in days per year.

    Raises
    ------
    InputError
        If the model is unknown, or the record is too short for it.
    """
    if isinstance(timings, Analysis):
        priors = priors or timings.settings.priors
        timings = timings.timings
    models = [model] if isinstance(model, str) else list(model)
    if not models:
        raise InputError("Give at least one model, such as linear or quadratic.")
    if epoch is not None and read_options.get("period") is not None:
        read_options["epoch"] = epoch
    near = None if epoch is None else float(as_finite(epoch, "times", 1)[0])
    settings = Settings(seed=seed, priors=as_priors(priors))
    given = as_masses(masses)
    with one_blas_thread():
        timings = _as_timings(timings, **read_options)
        fits = run_fits(timings, models, settings, near, inclination=inclination, masses=given)
    return fits[0] if isinstance(model, str) else fits


def predict(
    timings: StarLike | Analysis | Fit,
    *,
    after: DateLike | None = None,
    count: int | None = None,
    until: DateLike | None = None,
    model: str | None = None,
    inclination: float | None = None,
    priors: Priors | str | None = None,
    seed: int | None = None,
    exclude: ExclusionsLike | None = None,
    choices: SourceLike | None = None,
    **read_options: Any,
) -> Prediction:
    """Predict a star's coming maxima or eclipses, allowing for its scatter and for any change of period.

    Parameters
    ----------
    timings : Analysis, Fit, or anything that `analyze` takes
        A `Fit` gives the defaults of `model`, `inclination`, `priors` and `seed`.
    after : year, ISO date, JD or Time, optional
        By default, the start of today.
    count : int, optional
        How many events, up to 1,000. By default 5, or all of those before `until`.
    until : year, ISO date, JD or Time, optional
        Where the list ends. A whole year or day is included.
    model : str, optional
        Forecast from this model, as `fit` names it. By default every shape of change is allowed for.
    inclination : float or Quantity, optional
        As for `fit`.
    priors : Priors, "mira", "clock" or path, optional
        By default those of the `Analysis`, if one is given.
    seed : int, optional
        For the simulations behind the intervals. By default it is 0.
    exclude : str, int or list, optional
        Cycles or dates to leave out, as for `read`.
    choices : path or table, optional
        As for `screen`; only this star's row is used.
    **read_options
        As for `read`. With `both`, both kinds of event are listed; `coordinates` give their times in UTC.

    Returns
    -------
    Prediction
        Times as JD on the timings' own system, with 95% intervals; and in UTC.

    Raises
    ------
    InputError
        If the record is too short or has no dates.
    """
    if isinstance(timings, Analysis):
        priors = priors or timings.settings.priors
        timings = timings.timings
    elif isinstance(timings, Fit):
        model = model or timings.model
        inclination = timings.inclination if inclination is None else inclination
        priors = priors or timings.priors
        seed = timings.seed if seed is None else seed
        timings = timings.timings
    settings = Settings(seed=0 if seed is None else seed, priors=as_priors(priors))
    start = now() if after is None else as_date(after)
    end = None if until is None else as_date(until, end=True)
    if count is not None:
        count = whole_number("--count", count, 1, MOST_MAXIMA)
    elif until is None:
        count = _EVENTS_LISTED
    if inclination is not None and model is None:
        raise InputError("--inclination is for --model apsidal. Give that, or leave it out.")
    if isinstance(timings, Timings) and read_options.get("coordinates") is not None:
        # Their times are settled, so the position serves only for UTC.
        timings = timings.replaced(position=as_position(read_options.pop("coordinates")))
    timings = _as_timings(timings, exclude=exclude, choices=choices, **read_options)
    if model is None:
        return forecast(timings, settings.priors, settings.seed, start, count, end)
    with one_blas_thread():
        return forecast_by_model(timings, model, inclination, settings, start, count, end)


def load(path: str | os.PathLike[str]) -> "Analysis | Priors | Screening":
    """Read what `save`, ``analyze --out`` or ``screen`` wrote. Nothing is refitted.

    Parameters
    ----------
    path : path
        A saved file, or a screening's folder.

    Returns
    -------
    Analysis, Priors or Screening
    """
    if not Path(path).is_dir():
        return saved.load(path)
    from mira_trend.screening.reopening import reopened  # it loads the workers' libraries

    return reopened(Path(path))


def _is_source(data: Any) -> bool:
    return isinstance(data, str) or hasattr(data, "__fspath__") or hasattr(data, "columns")


def _as_timings(
    data: Any,
    *,
    star: Any = None,
    start: Any = None,
    end: Any = None,
    ephemerides: Any = None,
    choices: Any = None,
    **options: Any,
) -> Timings:
    if unknown := options.keys() - inspect.signature(read).parameters.keys():
        raise TypeError(f"There is no option {min(unknown)!r}.")
    parts = list(data) if isinstance(data, list | tuple) and len(data) else [data]
    parts = [part.timings if isinstance(part, Extraction) else part for part in parts]
    if not all(_is_source(part) or isinstance(part, Timings | LightCurve) for part in parts):
        parts = [Timings(data, period=options.get("period"))]
    reading = Reading(star, ReadOptions(**options), ephemerides, start, end).with_choices(choices, parts)
    return timings_of(parts, reading)
