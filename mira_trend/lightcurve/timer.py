"""Timing a light curve: checking a given period, and moving the times to the Sun where that matters."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np

from mira_trend.lightcurve.choosing import either_way, singly_or_why_not
from mira_trend.lightcurve.curve import LightCurve
from mira_trend.lightcurve.extraction import Extraction
from mira_trend.lightcurve.periods.trials import ROUGH
from mira_trend.lightcurve.timing.in_groups import light_time_matters
from mira_trend.support.errors import InputError, IrregularError, TooShortError, recalling_drops
from mira_trend.support.notes import Kind, Note
from mira_trend.support.units import as_period
from mira_trend.timings.numbering import rounding_of

Timer = Callable[[LightCurve, float | None, bool], Extraction]
_SINGLE_PRECISION = (0.25, 0.5)  # days; observations at one hour of the night take only every other step
_STEPS_TO_TIME_A_CYCLE = 6  # of the times' rounding
_LEAST_OBSERVATIONS = 20
_PLAINLY_RIGHT, _CLEARLY_MORE = 0.8, 0.1  # shares of the variation that repeat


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
    rough = None if period is None else as_period(period)
    return _timed_by(_checking if rough else either_way, light_curve, rough, minima)


def extract_at(light_curve: LightCurve, period: float, minima: bool) -> Extraction:
    """Time a light curve at a period that another band has shown."""
    return _timed_by(either_way, light_curve, period, minima)


@contextmanager
def _advising(advice: str) -> Iterator[None]:
    try:
        yield
    except IrregularError as error:
        raise error.reworded(f"{error} {advice}") if error.facts.get("period_may_help") else error from None


def _unless_too_coarse(timer: Timer, curve: LightCurve, rough: float | None, minima: bool) -> Extraction:
    """A JD in single precision is rounded to a quarter of a day, which no fast star survives."""
    step = rounding_of(curve.times)
    cause = ", as JDs in single precision may be" if step in _SINGLE_PRECISION else ""
    problem = f"The times are rounded to {step:g} d{cause}"
    try:
        extraction = timer(curve, rough, minima)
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


def _timed_by(timer: Timer, light_curve: LightCurve, rough: float | None, minima: bool) -> Extraction:
    """Time a light curve, with its times moved to the Sun if that matters."""
    advice = (
        "A search found no better period." if timer is _checking else "If you know the period, give --period."
    )
    with recalling_drops(light_curve.notes), _advising(advice):
        if len(np.unique(light_curve.times)) < _LEAST_OBSERVATIONS:
            raise TooShortError(
                f"The light curve is too short: {len(light_curve)} usable observation(s). Add more."
            )
        extraction = _unless_too_coarse(timer, light_curve, rough, minima)
        can_be_moved = light_curve.position and extraction.timings.dated and not light_curve.heliocentric
        if can_be_moved and light_time_matters(extraction.timings):
            extraction = timer(light_curve.at_the_sun(), rough, minima)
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


def _checking(curve: LightCurve, rough: float | None, minima: bool) -> Extraction:
    """A catalogue's period may be an alias, or another star's. If it does not hold, search afresh."""
    assert rough is not None
    try:
        given = either_way(curve, rough, minima)
    except (IrregularError, TooShortError) as refusal:
        try:
            found = either_way(curve, None, minima)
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
        found_singly = singly_or_why_not(curve, None, minima)
        if (
            isinstance(found_singly, Extraction)
            and _repeating(found_singly) > _repeating(given) + _CLEARLY_MORE
        ):
            other = found_singly.timings.mean_period
            if abs(other / given.timings.mean_period - 1) > ROUGH:
                return given.warned(
                    Note(
                        f"The period may be {other:.4g} d, which fits better than the given one.",
                        Kind.PERIOD_IN_DOUBT,
                        period=float(other),
                    )
                )
    return given


def _repeating(extraction: Extraction) -> float:
    return extraction.timings.traits.repeating if extraction.timings.traits else 0.0
