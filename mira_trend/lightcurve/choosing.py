"""Choosing between timing single cycles and timing groups of them."""

import numpy as np

from mira_trend.lightcurve.curve import NEGATED_FLUX, LightCurve
from mira_trend.lightcurve.extraction import Extraction
from mira_trend.lightcurve.periods.folding import LONGEST_GROUPED_PERIOD, FoldedPeriod, find_folded_period
from mira_trend.lightcurve.timing.in_groups import doubts_of_the_multiple, time_groups
from mira_trend.lightcurve.timing.singly import time_cycles
from mira_trend.lightcurve.visits import by_visit
from mira_trend.support.errors import InputError, IrregularError, TooShortError

_MOST_FROM_A_TIDE = 0.5  # magnitudes
_LEAST_TO_FOLD = 40  # observations
LEAST_TO_RISK_AN_ALIAS = 100  # visits
_LEAST_PAIRS = 8
_LEAST_OF_A_MIRA, _LARGE_AMPLITUDE, _LARGEST_FAST_AMPLITUDE = 0.8, 1.3, 2.0  # magnitudes
_NEXT_NIGHTS = (0.4, 10.0)  # days
# A star that changes by less than this share of its variance from night to night is slow.
_SLOW, _PERHAPS_SLOW, _NOISY = 0.05, 0.35, 0.55
# Of the variance from night to night, at most.
_FOLD_MUST_LEAVE, _ALIAS_MUST_LEAVE, _ALIAS_OF_A_MIRA_MUST_LEAVE = 1.2, 1.0, 0.3
# A faint star leaves much unexplained, but only as much as its errors allow. An irregular one leaves more.
_MOSTLY_UNEXPLAINED = 0.5  # of the variance
_FAR_BEYOND_THE_NOISE = 16  # a factor on the errors' squares
_MONTHS = (26.5, 31.0)  # days; around the sidereal and synodic ones
_WELL_RESOLVED = 0.4  # the share of the cycles that can be timed singly
_UNCLIPPED, _BRIGHT_AND_FAINT = 0.99, [0.1, 0.9]  # quantiles
_SAME_PERIOD = 0.03
_POINTS_TO_RESOLVE_A_CYCLE = 5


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


def _may_be_moonlight(found: FoldedPeriod) -> bool:
    """Moonlight moves a survey's photometry a little, at a month or at its aliases beside a day."""
    per_day = (1 + found.eclipsing) / found.period
    monthly = 1 / _MONTHS[1] < min(per_day, abs(per_day - 1)) < 1 / _MONTHS[0]
    return monthly and found.unexplained > _MOSTLY_UNEXPLAINED and not found.eclipses


def _is_fast(curve: LightCurve, found: FoldedPeriod, rough: float | None, nightly: float) -> bool:
    """Tell whether a short period's fold predicts the star about as well as the night before does."""
    between_minima = found.period / (1 + found.eclipsing)
    if between_minima > LONGEST_GROUPED_PERIOD and not found.eclipses:
        return False
    if rough:
        return True
    if _may_be_moonlight(found) or (found.has_rivals and found.points < LEAST_TO_RISK_AN_ALIAS):
        return False
    noise = np.inf if curve.errors is None else np.median(curve.errors) ** 2
    if found.unexplained > _MOSTLY_UNEXPLAINED and found.variance > _FAR_BEYOND_THE_NOISE * noise:
        return False
    per_day = 1 / between_minima
    alias_of_a_slow_star = abs(per_day - round(per_day)) < 1 / LONGEST_GROUPED_PERIOD
    if alias_of_a_slow_star:
        may_be_a_mira = _amplitude(curve) > _LEAST_OF_A_MIRA
        return found.unexplained < nightly * (
            _ALIAS_OF_A_MIRA_MUST_LEAVE if may_be_a_mira else _ALIAS_MUST_LEAVE
        )
    return nightly > _NOISY or found.unexplained < _FOLD_MUST_LEAVE * nightly


def _may_resolve(curve: LightCurve, period: float) -> bool:
    counts = np.unique(np.floor((curve.times - curve.times[0]) / period), return_counts=True)[1]
    return bool(np.sum(counts >= _POINTS_TO_RESOLVE_A_CYCLE) >= _WELL_RESOLVED * np.ptp(curve.times) / period)


def _single_cycles_serve(singly: Extraction, found: FoldedPeriod) -> bool:
    timings, cycles = singly.timings, float(np.ptp(singly.light_curve.times)) / found.period
    return (
        abs(timings.mean_period / found.period - 1) < _SAME_PERIOD and len(timings) >= _WELL_RESOLVED * cycles
    )


def singly_or_why_not(curve: LightCurve, rough: float | None, minima: bool) -> Extraction | InputError:
    """Time single cycles, or return the refusal."""
    try:
        return time_cycles(curve, rough, minima)
    except InputError as error:
        return error


def is_plainly_slow(curve: LightCurve, rough: float | None) -> bool:
    """Tell whether a star can be spared the search for a short period, as a Mira can."""
    slow = rough > LONGEST_GROUPED_PERIOD if rough else _night_to_night(curve) < _SLOW
    return slow or _amplitude(curve) > _LARGEST_FAST_AMPLITUDE


def either_way(curve: LightCurve, rough: float | None, minima: bool) -> Extraction:
    """Time single cycles or groups."""
    if is_plainly_slow(curve, rough) or len(curve) < _LEAST_TO_FOLD:
        return time_cycles(curve, rough, minima)
    amplitude, nightly = _amplitude(curve), _night_to_night(curve)
    singly = singly_or_why_not(curve, rough, minima) if nightly < _PERHAPS_SLOW and not rough else None
    long_period = isinstance(singly, Extraction) and singly.timings.mean_period > LONGEST_GROUPED_PERIOD
    found = (
        None
        if long_period and amplitude > _LARGE_AMPLITUDE
        else find_folded_period(by_visit(curve), rough, long_period)
    )
    if found and _is_fast(curve, found, rough, nightly):
        return _better_way(curve, found, rough, minima)
    singly = singly or singly_or_why_not(curve, rough, minima)
    if isinstance(singly, Extraction):
        return _perhaps_a_binary(singly, found)
    if isinstance(singly, IrregularError | TooShortError) and nightly > _NOISY:
        raise _no_period(found, rough)
    raise singly


def _no_period(found: FoldedPeriod | None, rough: float | None) -> IrregularError:
    """The star changes as much in a night as in years, so no slow period is to blame."""
    if found and _may_be_moonlight(found):
        return IrregularError(
            f"The only period that stands out, {found.period:.4g} d, is weak and may be the Moon's.",
            period_may_help=True,
        )
    if found and found.has_rivals and found.points < LEAST_TO_RISK_AN_ALIAS:
        return IrregularError(
            f"The star is too sparsely observed to time: in {found.points} visits its strongest period, "
            f"{found.period:.7g} d, cannot be told from its aliases.",
            period_may_help=True,
        )
    if found:
        return IrregularError(
            f"The star is too irregular to time. Its strongest period, {found.period:.6g} d, explains only "
            f"{1 - found.unexplained:.0%} of its variation.",
            period_may_help=True,
        )
    where = f"near {rough:.6g} d" if rough else "of 30 minutes or more"
    return IrregularError(
        f"No period {where} stands out: the star is too faint or too irregular to time.", period_may_help=True
    )


def _perhaps_a_binary(singly: Extraction, found: FoldedPeriod | None) -> Extraction:
    """The timer of single cycles knows only pulsation, but a tide makes two waves in an orbit."""
    period = singly.timings.mean_period
    if (
        found is None
        or _amplitude(singly.light_curve) > _MOST_FROM_A_TIDE
        or found.unexplained > _MOSTLY_UNEXPLAINED
    ):
        return singly
    if abs(found.period / period - 2) < _SAME_PERIOD:
        found = found._replace(other_multiple=2.0)
    elif abs(found.period / period - 1) > _SAME_PERIOD:
        return singly
    return singly.warned(*doubts_of_the_multiple(found, period))


def _better_way(curve: LightCurve, found: FoldedPeriod, rough: float | None, minima: bool) -> Extraction:
    if _may_resolve(curve, found.period) and not found.eclipses:
        singly = singly_or_why_not(curve, rough, minima or found.eclipsing)
        if isinstance(singly, Extraction) and _single_cycles_serve(singly, found):
            return _perhaps_a_binary(singly, found)
    return time_groups(curve, found, minima)
