"""Choosing among the periods that the searches suggest, and following the phase at the best."""

from typing import NamedTuple

import numpy as np

from mira_trend.lightcurve.curve import Bins, merge, robust_bins
from mira_trend.lightcurve.periods.humps import Track, best_ephemeris, fold
from mira_trend.lightcurve.timing.following import coherence, find_period, follow_phase
from mira_trend.support.arrays import Floats
from mira_trend.support.errors import InputError, IrregularError

BINS_PER_CYCLE = 40
_MOST_CYCLES = 100_000
_BINS_IN_A_SEARCH = 450
_POINTS_TO_RESOLVE_A_CYCLE = 5
# Over this few cycles one ephemeris holds, and a freely followed phase only fits the noise.
_SHORT_RECORD = 16
_COST_OF_FOLLOWING = 0.35
_LONG_GAP, _SHARE_OF_GAPS = 0.25, 0.05  # cycles; of the record
_PLAIN_FIT = 0.6
_BELOW_A_LIMIT = 0.3  # magnitudes
_CYCLES_TO_FOLLOW, _CYCLES_TO_SHOW_A_MULTIPLE = 1.5, 3
_MULTIPLES = (2, 3)
_KNOTS_IN_A_SMOOTH_STEP, _KNOTS_TO_SMOOTH = 8, 40
_BINS_PER_STRAY = 20  # a few false detections do not fill a gap
MOSTLY_SEEN = 0.7  # of the cycle
_SHARE_OF_A_PEAK_LEVELLED = 0.7


class Tracking(NamedTuple):
    """A rough period in days, the phase through the record, and the share of the variation that repeats."""

    period: float
    track: Track
    share: float
    seen: float  # the share of the cycle's phases at which the star was detected


def track_phase(times: Floats, magnitudes: Floats, limits: Bins, period: float | None) -> Tracking:
    """Find the period, unless a rough one is given, and the phase. `limits` are evidence of faintness."""
    span = float(np.ptp(times))
    if period and span > _MOST_CYCLES * period:
        raise InputError(
            f"The light curve spans over {_MOST_CYCLES:,} cycles of {period:.4g} d, which is the limit. "
            "Check the period and the dates, or give a table of timings."
        )
    steady = _with_one_ephemeris(times, magnitudes, limits, period)
    short = steady is not None and _needs_an_ephemeris(times, steady)
    if steady and short and steady.share >= _PLAIN_FIT:
        return steady

    rough = [period] if period else _rough_periods(times, magnitudes, steady)
    followed = [
        track for trial in rough for track in _followed(times, magnitudes, trial, searched=not period)
    ]
    candidates = [steady, *followed] if steady else followed
    if not candidates:  # nothing repeats
        return Tracking(rough[0], Track(times[[0, -1]], times[[0, -1]] / rough[0]), share=0.0, seen=1.0)

    width = min(found.period for found in candidates) / (BINS_PER_CYCLE / 2)
    bins = _with_limits(robust_bins(times, magnitudes, width).bins, limits, width)
    costs = fold(bins, np.array([found.track.at(bins.times) for found in candidates])).cost
    if short:
        costs[1:] += _COST_OF_FOLLOWING
    return _judged(times, magnitudes, candidates[int(costs.argmin())])


def _with_one_ephemeris(
    times: Floats, magnitudes: Floats, limits: Bins, period: float | None
) -> Tracking | None:
    span = float(np.ptp(times))
    width = span / _BINS_IN_A_SEARCH
    coarse = _with_limits(robust_bins(times, magnitudes, width).bins, limits, width)
    spacings = np.diff(coarse.times)
    shortest = _POINTS_TO_RESOLVE_A_CYCLE * float(np.median(spacings)) if len(spacings) else span
    ephemeris = best_ephemeris(coarse, shortest, period)
    return _judged(times, magnitudes, _tracking(coarse, ephemeris)) if ephemeris else None


def _rough_periods(times: Floats, magnitudes: Floats, steady: Tracking | None) -> list[float]:
    """Return the windowed search's period, and the ephemeris's if the record is long enough to follow it."""
    try:
        periods = [find_period(times, magnitudes)]
    except IrregularError:
        if steady is None:
            raise
        periods = []
    if steady and np.ptp(times) / steady.period > _SHORT_RECORD and steady.share > _PLAIN_FIT / 2:
        periods.append(steady.period)
    return periods


def _needs_an_ephemeris(times: Floats, found: Tracking) -> bool:
    """Tell whether a record is short, and too gappy for its phase to be followed from cycle to cycle."""
    gaps = np.diff(times)
    unwatched = gaps[gaps > _LONG_GAP * found.period].sum() / np.ptp(times)
    is_short = np.ptp(times) / found.period <= _SHORT_RECORD
    return bool(is_short and unwatched > _SHARE_OF_GAPS and found.share > _PLAIN_FIT / 2)


def _with_limits(bins: Bins, limits: Bins, width: float) -> Bins:
    """Add the deep limits, as points a little fainter still. A shallow one says nothing."""
    inside = (limits.times > bins.times[0]) & (limits.times < bins.times[-1])
    deep = inside & (limits.magnitudes > np.median(bins.magnitudes))
    if not deep.any():
        return bins
    faint = merge(
        Bins(limits.times[deep], limits.magnitudes[deep] + _BELOW_A_LIMIT, limits.counts[deep]), width
    )
    following = np.searchsorted(bins.times, faint.times).clip(1, len(bins.times) - 1)
    alone = np.minimum(faint.times - bins.times[following - 1], bins.times[following] - faint.times) > width
    both = [np.r_[detected, limit[alone]] for detected, limit in zip(bins, faint, strict=True)]
    return Bins(*(part[np.argsort(both[0], kind="stable")] for part in both))


def _tracking(bins: Bins, track: Track) -> Tracking:
    explained = fold(bins, track.at(bins.times)[None]).explained[0]
    return Tracking(float(np.ptp(track.times) / np.ptp(track.phase)), track, float(explained), 1.0)


def _followed(times: Floats, magnitudes: Floats, period: float, searched: bool) -> list[Tracking]:
    """Follow the phase at a period. A searched one may be a half or a third of the true one."""
    bins = robust_bins(times, magnitudes, period / BINS_PER_CYCLE).bins
    if np.ptp(bins.times) < _CYCLES_TO_FOLLOW * period or np.ptp(bins.magnitudes) == 0:
        return []
    knots, phase = follow_phase(bins, period)
    # Judged with a smoothed phase: one that bends to every cycle would make noise look periodic.
    sparse = slice(None, None, _KNOTS_IN_A_SMOOTH_STEP)
    is_long = len(knots) > _KNOTS_TO_SMOOTH
    smoothed = np.interp(bins.times, knots[sparse], phase[sparse]) if is_long else bins.times / period
    share = coherence(bins, smoothed)
    multiples = [1]
    if searched:
        multiples += [k for k in _MULTIPLES if np.ptp(times) > _CYCLES_TO_SHOW_A_MULTIPLE * k * period]
    return [Tracking(k * period, Track(knots, phase / k).extended(), share, 1.0) for k in multiples]


def _judged(times: Floats, magnitudes: Floats, found: Tracking) -> Tracking:
    """Add how much of the cycle is seen. Where little is, allow for one maximum outshining another."""
    bins = robust_bins(times, magnitudes, found.period / BINS_PER_CYCLE).bins
    phase = found.track.at(bins.times)
    ordered = np.sort(phase % 1)
    strays = len(ordered) // _BINS_PER_STRAY
    gaps = np.roll(ordered, -strays - 1) - ordered
    gaps[-strays - 1 :] += 1
    seen = 1 - float(gaps.max())
    cycle = np.unique(np.floor(phase - ordered[gaps.argmax()] - gaps.max() / 2), return_inverse=True)[1]
    if seen < MOSTLY_SEEN and len(cycle) > _POINTS_TO_RESOLVE_A_CYCLE * cycle.max():
        brightest = np.array([bins.magnitudes[cycle == number].min() for number in range(cycle.max() + 1)])
        levelled = bins._replace(magnitudes=bins.magnitudes - _SHARE_OF_A_PEAK_LEVELLED * brightest[cycle])
        found = found._replace(share=max(found.share, float(fold(levelled, phase[None]).explained[0])))
    return found._replace(seen=seen)
