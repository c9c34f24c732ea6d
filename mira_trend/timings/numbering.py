"""Counting the cycles between times of maximum, by the period of the time."""

from typing import NamedTuple

import numpy as np

from mira_trend.support.arrays import Flags, Floats, Integers, robust_deviation
from mira_trend.support.errors import InputError, IrregularError

# A count's error grows faster than a random walk's, since the period may also be changing.
_GROWTH = 2 / 3
_LOCAL_CYCLES = 8
_ODDS = 300  # a count is sure when it is this much likelier than the next
_DOUBTS_ALWAYS_ALLOWED = 3
_SHARE_OF_DOUBTS_ALLOWED = 0.25
MAX_SPAN = 10**8

# Guessing a period: typical intervals, each divided by small whole numbers, are tried at several jitters.
_MOST_INTERVALS, _TYPICAL, _DIVISORS = 400, np.linspace(0, 0.95, 40), np.arange(1, 9)
_JITTERS = (0.004, 0.01, 0.025, 0.06, 0.12)  # cycles
_STRAY_SHARE, _PHASE_LOST_AT = 0.05, 0.25  # of the intervals; cycles
# The log odds that a period needs: so much for each interval, or in a long list a sum and less for each.
_NEEDED_PER_INTERVAL, _NEEDED_IN_A_LONG_LIST = 0.4, (12, 0.1)
_FITS_WITHIN, _SHORT_COUNT, _SHORT_SHARE = 0.2, 3, 0.3
_ROUNDINGS, _EXACTLY, _SHARE_ROUNDED = (1.0, 0.5, 0.1, 0.01), 1e-4, 0.45
STEPS_IN_A_PERIOD = 3  # of rounding, at the least

# Counting a gap.
_FARTHEST_ROW, _RECENT_MISSES = 200, 12
_LONGER_THAN_A_CYCLE, _CYCLES_FOR_A_PERIOD = 1.25, 3
_AGREES_WITHIN = 3  # standard errors
_ALWAYS_DOUBTFUL = 0.35  # cycles
_NEIGHBOURS, _ALIKE_WITHIN = 4, 0.3  # on each side; a share
LONG_GAP = 10  # cycles


class Numbering(NamedTuple):
    """Cycle numbers for sorted times, and which gaps' counts are in doubt."""

    cycles: Integers
    doubtful: Flags


def _log_odds(phases: Floats, counts: Floats, jitter: float) -> Floats:
    """Return the evidence for each candidate period, against intervals of any length."""
    width = jitter * np.maximum(counts, 1) ** _GROWTH
    density = np.exp(-0.5 * ((phases - counts) / width) ** 2) / (width * np.sqrt(2 * np.pi))
    gain = np.where(width < _PHASE_LOST_AT, np.log(_STRAY_SHARE + (1 - _STRAY_SHARE) * density), 0)
    # Two timings of one cycle fit any long period, so they can only count against one.
    return np.where(counts == 0, np.minimum(gain, 0), gain).sum(axis=1)


def rounding_of(times: Floats) -> float:
    """Return the step, in days, to which most of the times are rounded; 0 if there is none."""
    intervals = np.diff(np.unique(times))
    for step in _ROUNDINGS if len(intervals) else ():
        if np.mean(np.abs(intervals / step - np.round(intervals / step)) < _EXACTLY) > _SHARE_ROUNDED:
            return step
    return 0.0


def guess_period(times: Floats) -> float:
    """Return the period, in days, of which the intervals between sorted times are most nearly multiples."""
    intervals = np.diff(times)
    intervals = intervals[intervals > 0]
    sample = intervals[:: len(intervals) // _MOST_INTERVALS + 1]
    typical = np.unique(np.quantile(sample, _TYPICAL, method="nearest"))
    periods = (typical[:, None] / _DIVISORS).ravel()
    phases = sample / periods[:, None]
    counts = np.round(phases)
    evidence = np.max([_log_odds(phases, counts, jitter) for jitter in _JITTERS], axis=0)
    fixed, per_interval = _NEEDED_IN_A_LONG_LIST
    needed = min(_NEEDED_PER_INTERVAL * len(sample), fixed + per_interval * len(sample))
    # Rounded times fit their last digit perfectly, so it is the period only where nothing else is.
    resolved = np.where(periods > STEPS_IN_A_PERIOD * rounding_of(times), evidence, -np.inf)
    best = int((resolved if resolved.max() >= needed else evidence).argmax())
    if evidence[best] < needed:
        raise IrregularError(
            "The times do not fall at multiples of any clear period. Give a cycle column, or --period."
        )
    phases, counts = phases[best], counts[best]
    fitting = (counts >= 1) & (np.abs(phases - counts) < _FITS_WITHIN)
    surest = fitting & (counts <= max(_SHORT_COUNT, np.quantile(counts[fitting], _SHORT_SHARE)))
    return float(sample[surest].sum() / counts[surest].sum())


class _Stretch(NamedTuple):
    """Counted intervals on one side of a gap, and how many rows away they start."""

    days: float
    cycles: int
    distance: int


class _Miss(NamedTuple):
    """How far, in cycles, a gap of so many lay from a whole number."""

    size: float
    cycles: int


def _stretch(intervals: Floats, counts: Integers, gap: int, side: int, wanted: float) -> _Stretch:
    days, cycles, nearest = 0.0, 0, 0
    for distance in range(1, _FARTHEST_ROW):
        index = gap + side * distance
        if not 0 <= index < len(counts) or cycles >= wanted:
            break
        if counts[index] >= 0:
            days, cycles, nearest = days + intervals[index], cycles + counts[index], nearest or distance
    return _Stretch(days, cycles, nearest)


def _local_period(
    intervals: Floats, counts: Integers, gap: int, period: float, misses: list[_Miss]
) -> tuple[float, float]:
    """Return the period around a gap, and by how many cycles its two sides disagree on the count."""
    rough = intervals[gap] / period
    wanted = max(rough, _LOCAL_CYCLES)
    sides = [
        found for side in (-1, 1) if (found := _stretch(intervals, counts, gap, side, wanted)).cycles > 0
    ]
    covered = sum(side.cycles for side in sides)
    if rough <= _LONGER_THAN_A_CYCLE or covered < _CYCLES_FOR_A_PERIOD:
        return period, 0.0
    periods = [side.days / side.cycles for side in sides]
    weights = [min(side.cycles, wanted) / side.distance for side in sides]
    local = float(np.average(periods, weights=weights))
    # A short stretch cannot improve on a period that it agrees with.
    jitter = np.sqrt(np.mean([miss.size**2 for miss in misses])) if misses else 0.0
    if covered < rough and abs(local / period - 1) * np.sqrt(covered) < _AGREES_WITHIN * jitter:
        return period, 0.0
    return local, float(np.ptp(periods)) / local * rough * min(weights) / sum(weights) / 2


def number_cycles(times: Floats, period: float) -> Numbering:
    """Number sorted times, shortest gaps first, each by the period of the counted cycles around it."""
    intervals = np.diff(times)
    counts = np.full(len(intervals), -1)  # not yet counted
    doubtful = np.zeros(len(intervals), bool)
    misses: list[_Miss] = []
    for gap in np.argsort(intervals, kind="stable"):
        recent = misses[-_RECENT_MISSES:]
        local, disagreement = _local_period(intervals, counts, gap, period, recent)
        exact = intervals[gap] / local
        count = counts[gap] = round(exact)
        miss = abs(exact - count)
        if count > 1 and recent:
            scaled = [past.size * (count / past.cycles) ** _GROWTH for past in recent]
            variance = np.mean(np.square(scaled)) + disagreement**2
            doubtful[gap] = 1 - 2 * miss < 2 * np.log(_ODDS) * variance
        doubtful[gap] |= miss > _ALWAYS_DOUBTFUL
        if count > 0:
            misses.append(_Miss(miss if count > 1 else _single_miss(intervals, gap, local), count))
    return Numbering(np.concatenate([[0], np.cumsum(counts)]), doubtful)


def count_cycles(times: Floats, period: float | None) -> tuple[Numbering, float]:
    """Number sorted times from a rough period, or from a guessed one, which is returned too."""
    period = period or guess_period(times)
    check_span(float(np.ptp(times)) / period)
    numbering = number_cycles(times, period)
    unsure, gaps = numbering.doubtful.sum(), len(numbering.doubtful)
    if unsure > max(_DOUBTS_ALWAYS_ALLOWED, _SHARE_OF_DOUBTS_ALLOWED * gaps):
        raise IrregularError(
            f"The number of cycles is in doubt for {unsure} of {gaps} gaps at a period of {period:.6g} d. "
            "Give a cycle column, or a better --period."
        )
    return numbering, period


def check_span(span: float) -> None:
    """Refuse a record of more cycles than can be counted."""
    if span > MAX_SPAN:
        raise InputError(
            f"The record spans {span:.3g} cycles, past the limit of {MAX_SPAN:,}. Check the numbering."
        )


def _single_miss(intervals: Floats, gap: int, period: float) -> float:
    """Return how far a one-cycle interval lies from those around it, in cycles."""
    around = np.delete(intervals[max(gap - _NEIGHBOURS, 0) : gap + _NEIGHBOURS + 1], min(gap, _NEIGHBOURS))
    around = around[np.abs(around / intervals[gap] - 1) < _ALIKE_WITHIN]
    return float(abs(intervals[gap] / (around.mean() if len(around) else period) - 1))


def count_misfit(cycles: Integers, times: Floats) -> tuple[Floats, Floats]:
    """Return each gap's length at the local period less its stated count, and that figure's usual size."""
    gaps, intervals = np.diff(cycles), np.diff(times)
    periods = intervals / gaps
    # A weighted median of the neighbours, so that one wrong count does not accuse the next.
    offsets = np.r_[-_NEIGHBOURS:0, 1 : _NEIGHBOURS + 1]
    index = np.arange(len(gaps))[:, None] + offsets
    inside = (index >= 0) & (index < len(gaps))
    index = index.clip(0, len(gaps) - 1)
    index, inside = (np.take_along_axis(a, periods[index].argsort(axis=1), axis=1) for a in (index, inside))
    weight = np.cumsum(np.minimum(gaps[index], np.maximum(gaps, 1)[:, None]) * inside, axis=1)
    local = periods[index[np.arange(len(gaps)), (weight >= weight[:, -1:] / 2).argmax(axis=1)]]

    # A long gap needs a period from as long a stretch, over which timing errors cancel.
    reach = np.maximum(gaps, _LOCAL_CYCLES)
    before = np.searchsorted(cycles, cycles[:-1] - reach, side="right").clip(1) - 1
    after = np.searchsorted(cycles, cycles[1:] + reach).clip(max=len(gaps))
    days, counted = times[after] - times[before] - intervals, cycles[after] - cycles[before] - gaps
    misfit = intervals / np.where(gaps > LONG_GAP, days / counted, local) - gaps
    growth = gaps**_GROWTH
    return misfit, robust_deviation(misfit / growth) * growth
