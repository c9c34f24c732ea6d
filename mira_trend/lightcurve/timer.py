"""Timing a light curve: checking a given period, and moving the times to the Sun where that matters."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from mira_trend.lightcurve.choose import choose
from mira_trend.lightcurve.curve import LightCurve
from mira_trend.lightcurve.extraction import Extraction
from mira_trend.lightcurve.propose import ROUGH
from mira_trend.lightcurve.timing.in_groups import light_time_matters, time_groups
from mira_trend.lightcurve.timing.singly import time_cycles
from mira_trend.support.errors import InputError, IrregularError, TooShortError, recalling_drops
from mira_trend.support.notes import Kind, Note
from mira_trend.support.units import as_period
from mira_trend.timings.numbering import rounding_of

Timer = Callable[[LightCurve], Extraction]
TimerAt = Callable[[float | None, LightCurve], Extraction]  # given a rough period or none
_SINGLE_PRECISION = (0.25, 0.5)  # days; observations at one hour of the night take only every other step
_STEPS_TO_TIME_A_CYCLE = 6  # of the times' rounding
_LEAST_OBSERVATIONS = 20
_PLAINLY_RIGHT = 0.8  # the share of the variation that repeats
_WELL_RESOLVED = 0.4  # the share of the cycles that can be timed singly
_POINTS_TO_RESOLVE_A_CYCLE = 5


def extract(light_curve: LightCurve, *, period: Any = None, minima: bool = False) -> Extraction:
    """Time a light curve by fitting the star's own mean curve to each cycle, or to groups of cycles.

    Groups are used where single cycles are not well observed, as for a Cepheid or an RR Lyrae star in a
    survey. An eclipsing binary is then timed at its primary minimum. The notes say which was done.

    Parameters
    ----------
    light_curve : LightCurve
    period : float or Quantity, optional
        A rough period in days. It is refined, and replaced with a warning if it does not fit.
    minima : bool, optional
        Time the minima instead of the maxima.

    Returns
    -------
    Extraction
        Its `timings` hold the times and their errors, in days.

    Raises
    ------
    InputError
        If the star is too irregular, too sparsely observed or too briefly observed to time.
    """
    return timed(partial(_either_way, minima), light_curve, None if period is None else as_period(period))


def timed(at: TimerAt, curve: LightCurve, rough: float | None) -> Extraction:
    """Time a light curve in some way, with all the checks."""
    with _advising("A search found no better period." if rough else "If you know the period, give --period."):
        return _timed_by(partial(_checking, at, rough) if rough else partial(at, None), curve)


def extract_at(curve: LightCurve, period: float, minima: bool) -> Extraction:
    """Time a light curve at a period that another band has shown."""
    return _timed_by(partial(_either_way, minima, period), curve)


@contextmanager
def _advising(advice: str) -> Iterator[None]:
    try:
        yield
    except IrregularError as error:
        raise error.reworded(f"{error} {advice}") if error.facts.get("period_may_help") else error from None


def _unless_too_coarse(timer: Timer, curve: LightCurve) -> Extraction:
    """A JD in single precision is rounded to a quarter of a day, which no fast star survives."""
    step = rounding_of(curve.times)
    cause = ", as JDs in single precision may be" if step in _SINGLE_PRECISION else ""
    problem = f"The times are rounded to {step:g} d{cause}"
    try:
        extraction = timer(curve)
    except IrregularError as error:
        if step != _SINGLE_PRECISION[0]:
            raise
        raise IrregularError(
            f"{problem}, which is too coarse for a short period. Give them in full. {error}"
        ) from None
    if _STEPS_TO_TIME_A_CYCLE * step > (period := extraction.timings.mean_period):
        raise IrregularError(
            f"{problem}, which is too coarse for the period found, {period:.4g} d. Give them in full."
        )
    return extraction


def _timed_by(timer: Timer, light_curve: LightCurve) -> Extraction:
    """Time a light curve, with its times moved to the Sun if that matters."""
    with recalling_drops(light_curve.notes):
        if len(np.unique(light_curve.times)) < _LEAST_OBSERVATIONS:
            raise TooShortError(
                f"The light curve is too short: {len(light_curve)} usable observation(s). Add more."
            )
        extraction = _unless_too_coarse(timer, light_curve)
        can_be_moved = light_curve.position and extraction.timings.dated and not light_curve.heliocentric
        if can_be_moved and light_time_matters(extraction.timings):
            extraction = timer(light_curve.at_the_sun())
    curve = extraction.light_curve
    extraction = replace(
        extraction, timings=extraction.timings.replaced(time_system=curve.time_system or None)
    )
    if curve.heliocentric or not light_time_matters(extraction.timings):
        return extraction
    warning = Note(
        "The times are not known to be heliocentric. If they are not, they are out by up to 8 minutes with "
        "the season, which may pass for a periodic signal. Give --coordinates, or --time-system HJD if they "
        "are.",
        Kind.TIME_SYSTEM,
    )
    return extraction.warned(warning)


def _checking(at: TimerAt, rough: float, curve: LightCurve) -> Extraction:
    """A catalogue's period may be an alias, or another star's. If it does not hold, search afresh."""
    try:
        given = at(rough, curve)
    except (IrregularError, TooShortError) as refusal:
        try:
            found = at(None, curve)
        except InputError:
            raise refusal from None
        if abs(found.timings.mean_period / rough - 1) < ROUGH:
            return found
        return found.warned(
            Note(
                f"The given period, {rough:.7g} d, does not fit. A search found "
                f"{found.timings.mean_period:.7g} d.",
                Kind.INPUT_IN_DOUBT,
                period=rough,
            ),
        )
    if given.phases is None and _repeating(given) < _PLAINLY_RIGHT:
        with suppress(InputError):
            other = (found := at(None, curve)).timings.mean_period
            is_another = abs(other / given.timings.mean_period - 1) > ROUGH
            if is_another and _repeating(found) > _repeating(given) + (1 - _PLAINLY_RIGHT) / 2:
                text = f"The period may be {other:.4g} d, which fits better than the given one."
                return given.warned(Note(text, Kind.PERIOD_IN_DOUBT, period=float(other)))
    return given


def _repeating(extraction: Extraction) -> float:
    return extraction.timings.traits.repeating if extraction.timings.traits else 0.0


def _either_way(minima: bool, rough: float | None, curve: LightCurve) -> Extraction:
    """Time single cycles where they are well observed, and groups of them otherwise."""
    choice = choose(curve, rough)
    if not choice.may_be_grouped:
        return time_cycles(curve, choice, minima)
    counts = np.unique(np.floor((curve.times - curve.times[0]) / choice.period), return_counts=True)[1]
    enough = _WELL_RESOLVED * np.ptp(curve.times) / choice.period
    if np.sum(counts >= _POINTS_TO_RESOLVE_A_CYCLE) >= enough and not choice.candidate.eclipses:
        with suppress(InputError):
            if len((singly := time_cycles(curve, choice, minima or choice.eclipsing)).timings) >= enough:
                return singly
    return time_groups(curve, choice, minima)
