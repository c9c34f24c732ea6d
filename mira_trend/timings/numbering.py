"""Counting the cycles between times of maximum, by the period of the time."""

from typing import NamedTuple

import numpy as np

from mira_trend.support.arrays import Flags, Floats, Integers
from mira_trend.support.errors import InputError, IrregularError

# A count's error grows faster than a random walk's, since the period may also be changing.
_GROWTH = 2 / 3
_LOCAL_CYCLES = 8
_ODDS = 300  # a count is sure when it is this much likelier than the next
_DOUBTS_ALWAYS_ALLOWED = 3
_SHARE_OF_DOUBTS_ALLOWED = 0.25
MAX_SPAN = 10**8


class Numbering(NamedTuple):
    """Cycle numbers for sorted times, and which gaps' counts are in doubt."""

    cycles: Integers
    doubtful: Flags


def guess_period(times: Floats) -> float:
    """Return the period, in days, of which the intervals between sorted times are most nearly multiples."""
    intervals = np.diff(times)
    intervals = intervals[intervals > 0]
    sample = intervals[:: len(intervals) // 400 + 1]
    typical = np.unique(np.quantile(sample, np.linspace(0, 0.95, 40), method="nearest"))
    candidates = (typical[:, None] / np.arange(1, 9)).ravel()
    phases = sample / candidates[:, None]
    counts = np.round(phases)
    evidence = np.full(len(candidates), -np.inf)
    for jitter in (0.004, 0.01, 0.025, 0.06, 0.12):
        width = jitter * np.maximum(counts, 1) ** _GROWTH
        density = np.exp(-0.5 * ((phases - counts) / width) ** 2) / (width * np.sqrt(2 * np.pi))
        gain = np.where(width < 0.25, np.log(0.05 + 0.95 * density), 0)
        # Two timings of one cycle fit any long period, so they can only count against one.
        evidence = np.maximum(evidence, np.where(counts == 0, np.minimum(gain, 0), gain).sum(axis=1))
    best = int(evidence.argmax())
    if evidence[best] < min(0.4 * len(sample), 12 + 0.1 * len(sample)):
        raise IrregularError(
            "The times do not fall at multiples of any clear period. Give a cycle column, or --period."
        )
    near = (counts[best] >= 1) & (np.abs(phases[best] - counts[best]) < 0.2)
    near &= counts[best] <= max(3, np.quantile(counts[best][near], 0.3))
    return float(sample[near].sum() / counts[best][near].sum())


def _pool(intervals: Floats, counts: Integers, gap: int, side: int, wanted: float) -> tuple[float, int, int]:
    """Add up counted intervals on one side of a gap; return their days, cycles and distance in rows."""
    days, cycles, nearest = 0.0, 0, 0
    for distance in range(1, 200):
        index = gap + side * distance
        if not 0 <= index < len(counts) or cycles >= wanted:
            break
        if counts[index] >= 0:
            days, cycles, nearest = days + intervals[index], cycles + counts[index], nearest or distance
    return days, cycles, nearest


def number_cycles(times: Floats, period: float) -> Numbering:
    """Number sorted times, shortest gaps first, each by the period of the counted cycles around it."""
    intervals = np.diff(times)
    counts = np.full(len(intervals), -1)
    doubtful = np.zeros(len(intervals), bool)
    misses: list[tuple[float, int]] = []
    for gap in np.argsort(intervals, kind="stable"):
        rough = intervals[gap] / period
        local, disagreement = period, 0.0
        sides = [_pool(intervals, counts, gap, side, max(rough, _LOCAL_CYCLES)) for side in (-1, 1)]
        sides = [side for side in sides if side[1] > 0]
        covered = sum(cycles for _, cycles, _ in sides)
        if rough > 1.25 and covered >= 3:
            periods = [days / cycles for days, cycles, _ in sides]
            weights = [min(cycles, max(rough, _LOCAL_CYCLES)) / rows for _, cycles, rows in sides]
            local = float(np.average(periods, weights=weights))
            disagreement = float(np.ptp(periods)) / local * rough * min(weights) / sum(weights) / 2
            # A short stretch cannot improve on a period that it agrees with.
            jitter = np.sqrt(np.mean([miss**2 for miss, _ in misses[-12:]])) if misses else 0.0
            if covered < rough and abs(local / period - 1) * np.sqrt(covered) < 3 * jitter:
                local, disagreement = period, 0.0

        exact = intervals[gap] / local
        count = counts[gap] = round(exact)
        miss = abs(exact - count)
        if count > 1 and misses:
            scaled = [past * (count / length) ** _GROWTH for past, length in misses[-12:]]
            variance = np.mean(np.square(scaled)) + disagreement**2
            doubtful[gap] = 1 - 2 * miss < 2 * np.log(_ODDS) * variance
        doubtful[gap] |= miss > 0.35
        if count > 0:
            misses.append((miss if count > 1 else _single_miss(intervals, gap, local), count))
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
    around = np.delete(intervals[max(gap - 4, 0) : gap + 5], min(gap, 4))
    around = around[np.abs(around / intervals[gap] - 1) < 0.3]
    return float(abs(intervals[gap] / (around.mean() if len(around) else period) - 1))


def count_misfit(cycles: Integers, times: Floats) -> tuple[Floats, Floats]:
    """Return each gap's length at the local period less its stated count, and that figure's usual size."""
    gaps, intervals = np.diff(cycles), np.diff(times)
    periods = intervals / gaps
    # A weighted median of the neighbours, so that one wrong count does not accuse the next.
    offsets = np.array([-4, -3, -2, -1, 1, 2, 3, 4])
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
    misfit = intervals / np.where(gaps > 10, days / counted, local) - gaps
    growth = gaps**_GROWTH
    return misfit, 1.48 * np.median(np.abs(misfit) / growth) * growth
