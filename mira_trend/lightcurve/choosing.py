"""Choosing between timing single cycles and timing groups of them."""

from dataclasses import replace
from typing import Any

import numpy as np

from mira_trend.lightcurve.curve import NEGATED_FLUX, LightCurve
from mira_trend.lightcurve.extraction import Extraction
from mira_trend.lightcurve.periods.folding import FoldedPeriod, find_folded_period
from mira_trend.lightcurve.seasons.unresolved import light_time_matters, time_groups
from mira_trend.lightcurve.single_cycles.maxima import time_cycles
from mira_trend.support.errors import InputError, TooShortError, recalling_drops
from mira_trend.support.units import as_period

_LEAST_OBSERVATIONS = 20
_LEAST_TO_FOLD, _LEAST_TO_RISK_AN_ALIAS = 40, 100
_LEAST_PAIRS = 8
_LONGEST_GROUPED_PERIOD = 70.0  # days; slower stars jitter too much from cycle to cycle
_LARGE_AMPLITUDE, _LARGEST_FAST_AMPLITUDE = 1.3, 2.0  # magnitudes
_NEXT_NIGHTS = (0.4, 10.0)  # days
# A star that changes by less than this share of its variance from night to night is slow.
_SLOW, _PERHAPS_SLOW = 0.05, 0.35
_FOLD_MUST_LEAVE, _ALIAS_MUST_LEAVE = 0.9, 0.5  # of the variance from night to night, at most
_ECLIPSES_MUST_LEAVE = 0.4  # of the whole variance
_WELL_RESOLVED = 0.4  # the share of the cycles that can be timed singly
_UNCLIPPED, _BRIGHT_AND_FAINT = 0.99, [0.1, 0.9]  # quantiles
_TRIALS_NEAR_A_PERIOD, _TRIALS_IN_A_SEARCH, _MARGIN_OVER_CHANCE = 1e2, 1e6, 3  # the last is a log
_SAME_PERIOD = 0.03
_POINTS_TO_RESOLVE_A_CYCLE = 5


def extract(light_curve: LightCurve, *, period: Any = None, minima: bool = False) -> Extraction:
    """Time a light curve by fitting the star's own mean curve to each cycle, or to groups of cycles.

    Groups are used where single cycles are not well observed, as for a Cepheid or an RR Lyrae star in a
    survey. An eclipsing binary is then timed at its primary minimum. The notes say which was done.

    Parameters
    ----------
    light_curve : LightCurve
    period : float or Quantity, optional
        A rough period in days. By default it is searched for.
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
    with recalling_drops(light_curve.notes):
        if len(np.unique(light_curve.times)) < _LEAST_OBSERVATIONS:
            raise TooShortError(
                f"The light curve is too short: {len(light_curve)} usable observation(s). Add more."
            )
        rough = None if period is None else as_period(period)
        extraction = _either_way(light_curve, rough, minima)
        if extraction.light_curve.heliocentric or not light_time_matters(extraction.timings):
            return extraction
        if light_curve.position and extraction.timings.dated:
            return _either_way(light_curve.at_the_sun(), rough, minima)
    warning = (
        "The times are not known to be heliocentric. If they are not, they are out by up to 8 minutes with "
        "the season, which may pass for a periodic signal. Give --coordinates, or name the column HJD if "
        "they are."
    )
    return replace(extraction, timings=extraction.timings.annotated(warnings=[warning]))


def _night_to_night(curve: LightCurve) -> float:
    """Return the variance from one night's observation to the next's, as a share of the whole."""
    following = np.searchsorted(curve.times, curve.times + _NEXT_NIGHTS[0]).clip(max=len(curve) - 1)
    waits = curve.times[following] - curve.times
    near = (waits >= _NEXT_NIGHTS[0]) & (waits <= _NEXT_NIGHTS[1])
    if near.sum() < _LEAST_PAIRS or not np.ptp(curve.magnitudes):
        return 1.0
    squares = (curve.magnitudes[following] - curve.magnitudes)[near] ** 2 / 2
    return min(
        float(np.minimum(squares, np.quantile(squares, _UNCLIPPED)).mean() / np.var(curve.magnitudes)), 1.0
    )


def _amplitude(curve: LightCurve) -> float:
    """Return magnitudes between the 10th and 90th percentiles, or 0 where there are no magnitudes."""
    return (
        0.0
        if curve.scale == NEGATED_FLUX
        else float(np.ptp(np.quantile(curve.magnitudes, _BRIGHT_AND_FAINT)))
    )


def _fast_period(curve: LightCurve, rough: float | None, nightly: float) -> FoldedPeriod | None:
    """Return a short period whose fold predicts the star better than the night before does."""
    found = find_folded_period(curve.times, curve.magnitudes, rough)
    if found is None or found.period > _LONGEST_GROUPED_PERIOD:
        return None
    left = found.unexplained
    # Among many trial periods, a few points fold well by chance.
    trials = _TRIALS_NEAR_A_PERIOD if rough else _TRIALS_IN_A_SEARCH
    by_chance = np.exp(-2 * (np.log(trials) + 2 * found.harmonics + _MARGIN_OVER_CHANCE) / found.points)
    if found.eclipsing and left > _ECLIPSES_MUST_LEAVE:  # a few faint points line up at many periods
        return None
    if rough:
        return found if left < min(_FOLD_MUST_LEAVE, by_chance) else None
    if found.has_rivals and found.points < _LEAST_TO_RISK_AN_ALIAS:
        return None
    per_day = 1 / found.period
    alias_of_a_slow_star = abs(per_day - round(per_day)) < 1 / _LONGEST_GROUPED_PERIOD
    allowed = nightly * (_ALIAS_MUST_LEAVE if alias_of_a_slow_star else _FOLD_MUST_LEAVE)
    return found if left < min(allowed, by_chance) else None


def _may_resolve(curve: LightCurve, period: float) -> bool:
    counts = np.unique(np.floor((curve.times - curve.times[0]) / period), return_counts=True)[1]
    return bool(np.sum(counts >= _POINTS_TO_RESOLVE_A_CYCLE) >= _WELL_RESOLVED * np.ptp(curve.times) / period)


def _single_cycles_serve(singly: Extraction, found: FoldedPeriod) -> bool:
    timings, cycles = singly.timings, float(np.ptp(singly.light_curve.times)) / found.period
    return (
        abs(timings.mean_period / found.period - 1) < _SAME_PERIOD and len(timings) >= _WELL_RESOLVED * cycles
    )


def _singly(curve: LightCurve, rough: float | None, minima: bool) -> Extraction | InputError:
    try:
        return time_cycles(curve, rough, minima)
    except InputError as error:
        return error


def _either_way(curve: LightCurve, rough: float | None, minima: bool) -> Extraction:
    """The search for a short period is slow, so a star that is plainly a Mira is spared it."""
    amplitude, nightly = _amplitude(curve), _night_to_night(curve)
    slow = rough > _LONGEST_GROUPED_PERIOD if rough else nightly < _SLOW
    if slow or amplitude > _LARGEST_FAST_AMPLITUDE or len(curve) < _LEAST_TO_FOLD:
        return time_cycles(curve, rough, minima)
    singly = _singly(curve, rough, minima) if nightly < _PERHAPS_SLOW and not rough else None
    long_period = isinstance(singly, Extraction) and singly.timings.mean_period > _LONGEST_GROUPED_PERIOD
    found = None if long_period and amplitude > _LARGE_AMPLITUDE else _fast_period(curve, rough, nightly)
    if found:
        return _better_way(curve, found, rough, minima)
    if isinstance(singly, InputError):
        raise singly
    return singly or time_cycles(curve, rough, minima)


def _better_way(curve: LightCurve, found: FoldedPeriod, rough: float | None, minima: bool) -> Extraction:
    if _may_resolve(curve, found.period):
        singly = _singly(curve, rough, minima or found.eclipsing)
        if isinstance(singly, Extraction) and _single_cycles_serve(singly, found):
            return singly
    return time_groups(curve, found, minima)
