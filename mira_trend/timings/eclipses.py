"""Lists that mix primary and secondary eclipses: the orbit's period, and which rows are which."""

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from mira_trend.support.arrays import Flags, Floats
from mira_trend.support.errors import IrregularError
from mira_trend.timings.numbering import guess_period

# All in cycles.
_LEAST_SEPARATION = 0.15  # of the two eclipses; anything closer is one event, badly timed
_PLAINLY_APART = 0.3
_FITS = 0.1
_FITS_TIGHTLY = 0.06
_LOST = 0.2

_SHARE_THAT_MUST_FIT = 0.85
_ROWS_TO_MAKE_A_SERIES = 3
_LONGEST_MEAN_RUN = 3  # rows of the rarer kind, for each change of kind
_NEIGHBOURS = 5  # on each side
_NEARBY = 0.05  # of the record


class BinaryOrbit(NamedTuple):
    """The period in days, and the phase at which the secondary eclipse follows the primary."""

    period: float
    secondary_phase: float

    def as_primaries(self, times: Floats, secondary: Flags) -> Floats:
        """Return each time, or for a secondary that of the primary before it."""
        return times - self.period * self.secondary_phase * secondary


def _off_whole(cycles: Floats) -> Floats:
    return np.abs(cycles - np.round(cycles))


def _misses(intervals: Floats, period: float, step: float = 0.0) -> tuple[Floats, Floats, float]:
    """Count intervals in whole cycles, or whole cycles ± `step`, from the shortest to the longest.

    Each that fits sharpens the period. Returns the misses in cycles, the steps taken, and that period.
    """
    misses, steps = np.zeros(len(intervals)), np.zeros(len(intervals))
    weighted_days, weight = period, 1.0
    for index in np.argsort(intervals, kind="stable").tolist():
        exact = float(intervals[index]) / period
        shift = min((0.0, step, -step), key=lambda shift: abs(exact - shift - round(exact - shift)))
        count = round(exact - shift) + shift
        misses[index], steps[index] = abs(exact - count), shift
        if misses[index] < _FITS:
            weighted_days, weight = weighted_days + intervals[index] * count, weight + count**2
            period = weighted_days / weight
    return misses, steps, period


def _secondary_phase(times: Floats, secondary: Flags, period: float) -> float:
    """Measure it between the closest neighbours of unlike kind."""
    direction = np.diff(secondary.astype(int))
    spans = np.diff(times)[direction != 0] / period
    closest = spans <= max(3 * spans.min(), 3)
    turns = np.exp(2j * np.pi * (spans * direction[direction != 0])[closest])
    return float(np.angle(turns.sum()) / (2 * np.pi) % 1)


def _periods_to_try(times: Floats, secondary: Flags) -> list[float]:
    periods = []
    for chosen, multiples in ((times, (1, 2, 3)), (times[~secondary], (1,)), (times[secondary], (1,))):
        if len(np.unique(chosen)) >= _ROWS_TO_MAKE_A_SERIES:
            with suppress(IrregularError):
                periods += [multiple * guess_period(chosen) for multiple in multiples]
    return sorted(periods, reverse=True)


def orbit_of(times: Floats, secondary: Flags, period: float | None = None) -> BinaryOrbit | None:
    """Return the longest orbit that fits sorted times of both kinds, or None if they share one phase."""
    for trial in [period] if period else _periods_to_try(times, secondary):
        orbit = BinaryOrbit(trial, _secondary_phase(times, secondary, trial))
        if _LEAST_SEPARATION < orbit.secondary_phase < 1 - _LEAST_SEPARATION:
            intervals = np.abs(np.diff(orbit.as_primaries(times, secondary)))
            misses, _, sharpened = _misses(intervals, trial)
            as_given = _off_whole(intervals / trial)
            if np.mean(as_given < _FITS) >= _SHARE_THAT_MUST_FIT:
                return orbit
            if np.mean(misses < _FITS) >= _SHARE_THAT_MUST_FIT:
                return orbit._replace(period=sharpened)
    return None


def at_one_phase(times: Floats, flagged: Flags) -> bool:
    """Tell whether sorted times all keep to the period that the unflagged ones have by themselves."""
    if len(np.unique(times[~flagged])) < _ROWS_TO_MAKE_A_SERIES:
        return False
    try:
        misses = _misses(np.diff(times), guess_period(times[~flagged]))[0]
    except IrregularError:
        return False
    return bool(np.mean(misses[np.diff(flagged)] < _FITS) >= _SHARE_THAT_MUST_FIT)


def mislabelled(times: Floats, secondary: Flags, orbit: BinaryOrbit) -> Flags:
    """Flag the rows that lie at the other eclipse's phase, by the consensus of the rows near them."""
    primaries = orbit.as_primaries(times, secondary)
    period = _misses(np.abs(np.diff(primaries)), orbit.period)[2]
    turns = np.exp(2j * np.pi * (primaries - primaries[0]) / period)
    wrong = np.zeros(len(times), bool)
    for row in range(len(times)):
        around = np.r_[max(row - _NEIGHBOURS, 0) : row, row + 1 : min(row + 1 + _NEIGHBOURS, len(times))]
        around = around[np.abs(times[around] - times[row]) <= _NEARBY * np.ptp(times)]
        consensus = turns[around].sum()
        agreed = abs(consensus) > max(1.5, len(around) / 3)
        wrong[row] = agreed and abs(np.angle(turns[row] / consensus)) > 2 * np.pi * _PLAINLY_APART
    return wrong


def _there_and_back(steps: Floats) -> bool:
    """Tell whether steps alternate between two phases. Those of a changing period keep one way for long."""
    if len(steps) < 2 or abs(steps[0]) > 0.5 - _FITS:  # half a cycle on is half a cycle back
        return True
    return bool(np.mean(steps[1:] * steps[:-1] < 0) >= _SHARE_THAT_MUST_FIT)


def other_series(times: Floats, period: float, *, even_one: bool) -> Flags | None:
    """Flag the sorted times at another phase than the first, or return None if all are at one phase.

    With `even_one`, a single row far out of phase counts; otherwise it is left to be an outlier.
    """
    intervals = np.diff(times)
    whole, _, sharpened = _misses(intervals, period)
    # Across the longest gaps a change of period can move the phase as far, so a step must show in a short
    # one.
    short = intervals <= max(float(np.median(intervals)), 3 * period)
    steps = whole[short & (whole > _LEAST_SEPARATION)]
    if not len(steps):
        return None
    step = float(np.median(steps))
    misses, taken, _ = _misses(intervals, period, step)
    signed = intervals / period - np.round(intervals / period)
    off_whole = np.abs(signed)
    as_given = np.minimum(off_whole, np.abs(off_whole - step))
    if as_given.max() < misses.max():
        misses, taken = as_given, np.sign(signed) * step * (off_whole > step / 2)
    stepped = taken != 0
    other = np.r_[False, np.cumsum(stepped) % 2 == 1]
    fewer = min(other.sum(), (~other).sum())
    enough = fewer >= _ROWS_TO_MAKE_A_SERIES or (even_one and fewer > 0 and step > _PLAINLY_APART)
    # A few bad timings also make steps, but ragged ones, with long runs between them.
    interleaved = fewer <= _LONGEST_MEAN_RUN * stepped.sum()
    if not (enough and interleaved and _there_and_back(taken[stepped])):
        return None
    if min(np.mean(part < _FITS_TIGHTLY) for part in (misses, misses[stepped])) < _SHARE_THAT_MUST_FIT:
        return None
    if misses.max() > _LOST:
        raise IrregularError(
            f"The times fall at two phases of {sharpened:.7g} d, as primary and secondary eclipses do, but "
            "the two cannot be followed across a long gap. Add a type column, or give a more exact --period."
        )
    return other
