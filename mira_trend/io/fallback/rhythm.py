"""Whether times fall at multiples of a period, and whether that is a star's period or an observer's."""

from typing import NamedTuple

import numpy as np

from mira_trend.io.tables.values import MOST, SOME, are_counts, finite, mostly
from mira_trend.support.arrays import Flags, Floats
from mira_trend.support.errors import InputError
from mira_trend.support.units import year_of
from mira_trend.timings.checks import MAX_ROWS
from mira_trend.timings.numbering import guess_period

SHORTEST_SLOW_STAR = 20  # days; such a star's maxima are timed one by one, often with their magnitudes
_SIDEREAL_DAY = 0.99727

# An interval may miss its stated number of cycles by the sum of these, since periods change.
_STEP_WITHIN = 0.6  # cycles
_STEP_WITHIN_SHARE = 0.3  # of the stated number

# A guessed period.
_FITS_A_HALF = 0.3  # half cycles
_LOOSE = 0.04  # cycles; a fast star keeps better time than this, and an observer's habits do not
_SHARING_A_CYCLE = 0.4  # of the intervals; more than this within one cycle are a season's observations
_A_ROUND_NUMBER = 0.02  # how close a period may be to a power of ten
_ROUNDED_WITHIN = 1e-3  # of the last digit

# A cadence.
LONGEST_EXPOSURE = 0.045  # days; Kepler's and TESS's longest is half an hour
_UNBROKEN = 0.6  # the share of the intervals that are one cycle
_MOST_NIGHTS = 31  # between observations, or in a bin
_WHOLE_NIGHTS_WITHIN = 0.01  # of the period
_ONE_NIGHT_WITHIN = 0.05  # days; the hour of observing drifts through a season
_FITS_AS_WELL = 0.1  # in the mean cosine of the phase
_FITS_FAR_BETTER = 0.3  # a ratio of median residuals
_LEAST_MISS = 1e-8  # days; less is the rounding error of a JD

# Computed times.
_MOST_DECIMALS = 8  # of a JD, in double precision
_ROUNDING = 0.4  # of the last digit; the rms of rounding is 0.29
_LEAST_TO_FIT_A_LINE = 4


class Rhythm(NamedTuple):
    """The period in days at whose multiples a table's times fall, and each row's cycle.

    It `is_a_cadence` if it is how often an instrument, or an observer at night, takes a measurement.
    """

    period: float
    cycles: Floats
    is_a_cadence: bool


def in_order_of_time(times: Floats, other: Floats) -> tuple[Floats, Floats]:
    """Return the times and another column for the rows that have both, sorted by time."""
    known = np.isfinite(times + other)
    order = np.argsort(times[known], kind="stable")
    return times[known][order], other[known][order]


def agree_with_steps(intervals: Floats, steps: Floats, period: Floats | float) -> Flags:
    """Flag the intervals, in days, that are roughly as many periods long as their steps in cycle say."""
    return np.abs(intervals / period - steps) <= _STEP_WITHIN + _STEP_WITHIN_SHARE * steps


def follow_cycles(times: Floats, cycles: Floats) -> bool:
    """Tell whether the times step as these numbers would if they were their cycles."""
    times, cycles = in_order_of_time(times, cycles)
    steps = np.diff(cycles)
    intervals = np.diff(times)
    if not are_counts(cycles) or not mostly(steps > 0, SOME) or not mostly(steps >= 0):
        return False
    are_the_years = np.all(np.abs(cycles - year_of(times)) < 1)
    are_the_days = np.all(np.abs(cycles - times) < 1)
    if are_the_years or are_the_days:
        return False
    period = float(np.median(intervals[steps > 0] / steps[steps > 0]))
    return period > 0 and mostly(agree_with_steps(intervals, steps, period))


def is_unbroken(cycles: Floats) -> bool:
    """Tell whether most cycles are followed by the very next."""
    return mostly(np.diff(np.unique(finite(cycles))) == 1, _UNBROKEN)


def _line(cycles: Floats, times: Floats) -> tuple[float, Floats]:
    """Return the least-squares period of times against cycles, and the residuals."""
    cycles = cycles - cycles.mean()
    times = times - times.mean()
    period = float(cycles @ times / (cycles @ cycles))
    return period, times - period * cycles


def are_computed(times: Floats, cycles: Floats) -> bool:
    """Tell whether the times are a linear ephemeris, to within their last digit."""
    times, cycles = in_order_of_time(times, cycles)
    if len(np.unique(cycles)) < _LEAST_TO_FIT_A_LINE:
        return False
    decimals = 0
    while decimals < _MOST_DECIMALS and not np.allclose(times, times.round(decimals), rtol=0, atol=1e-9):
        decimals += 1
    return bool(np.std(_line(cycles, times)[1]) < _ROUNDING * 10.0**-decimals)


def rhythm_of(times: Floats, cycles: Floats | None, period: float | None) -> Rhythm | None:
    """Return the times' rhythm, if they have one: by cycles that they follow, a given period or a guess."""
    if not 2 <= len(np.unique(finite(times))) - 1 <= MAX_ROWS:
        return None
    if cycles is not None:
        both = np.isfinite(times + cycles)
        period = float(np.ptp(times[both]) / np.ptp(cycles[both]))
    else:
        order = np.argsort(times, kind="stable")[: len(finite(times))]  # NaN sorts last
        intervals = np.diff(times[order])
        if period is None or not _fits_in_halves(period, intervals):
            period = _guessed_period(times[order])
        if period is None or (steps := _steps(intervals, period)) is None:
            return None
        cycles = np.full(len(times), np.nan)
        cycles[order] = np.r_[0, np.cumsum(steps)]
    return Rhythm(period, cycles, _is_a_cadence(*in_order_of_time(times, cycles), period))


def _shortest(intervals: Floats, share: float) -> Floats:
    """Return the shortest intervals, over which a rough period still keeps the phase."""
    return np.sort(intervals[intervals > 0])[: int(share * len(intervals)) + 1]


def _fits_in_halves(period: float, intervals: Floats) -> bool:
    """Tell whether the shorter intervals are multiples of half a period, as a binary's eclipses are."""
    halves = 2 * _shortest(intervals, 1 / 2) / period
    return mostly((halves > 0.5) & (np.abs(halves - np.round(halves)) < _FITS_A_HALF), MOST)


def typical_miss(period: float, times: Floats) -> float:
    """Return the days by which the shorter intervals between sorted times miss multiples of half a period."""
    halves = 2 * _shortest(np.diff(times), 1 / 2) / period
    return float(np.median(np.abs(halves - np.round(halves))) * period / 2)


def _guessed_period(times: Floats) -> float | None:
    try:
        period = guess_period(times)
    except InputError:
        return None
    return None if _is_the_last_digit(period, times) or _is_loose(period, np.diff(times)) else period


def _is_the_last_digit(period: float, times: Floats) -> bool:
    """Tell whether a short "period" only reflects how the times were rounded."""
    digit = 10.0 ** round(np.log10(period))
    are_rounded = mostly(np.abs(times / digit - np.round(times / digit)) < _ROUNDED_WITHIN, SOME)
    return bool(digit < 1 and abs(period / digit - 1) < _A_ROUND_NUMBER and are_rounded)


def _is_loose(period: float, intervals: Floats) -> bool:
    """Tell whether the times keep to a short period, other than the day, too loosely for a star."""
    if period >= SHORTEST_SLOW_STAR or abs(period - 1) <= _WHOLE_NIGHTS_WITHIN:
        return False
    lengths = _shortest(intervals, 3 / 4) / period
    return bool(np.median(np.abs(lengths - np.round(lengths))) > _LOOSE)


def _steps(intervals: Floats, period: float) -> Floats | None:
    """Return the whole or half cycles in each interval, or None if too many rows share a cycle."""
    steps = np.round(2 * intervals / period) / 2
    shared = steps == 0
    if mostly(shared, _SHARING_A_CYCLE):
        # A few reports of one maximum lie close together; a season's observations do not.
        are_close = np.quantile(intervals[shared], MOST) < _LOOSE * period
        if period <= SHORTEST_SLOW_STAR or not are_close or mostly(shared, MOST):
            return None
    return np.round(intervals / period) if mostly(steps % 1 == 0, MOST) else steps


def _is_a_cadence(times: Floats, cycles: Floats, period: float) -> bool:
    """Tell it from sorted times and their cycles."""
    if period < LONGEST_EXPOSURE:
        return is_unbroken(cycles)
    nights = round(period)
    if not 1 <= nights <= _MOST_NIGHTS:
        return False
    is_near = abs(period / nights - 1) < _WHOLE_NIGHTS_WITHIN
    if nights == 1:
        may_be_nightly = is_near or (abs(period - 1) < _ONE_NIGHT_WITHIN and _days_fit(times, period))
    else:
        may_be_nightly = is_near and is_unbroken(cycles)
    return may_be_nightly and not _drift_through_the_day(times, cycles, period)


def _days_fit(times: Floats, period: float) -> bool:
    """Tell whether whole days fit the intervals about as well as this period does."""
    turns = 2 * np.pi * np.diff(times)
    return bool(np.mean(np.cos(turns)) > np.mean(np.cos(turns / period)) - _FITS_AS_WELL)


def _drift_through_the_day(times: Floats, cycles: Floats, period: float) -> bool:
    """Tell whether the times keep far better to their own period than to any whole solar or sidereal days.

    The whole record is compared, which shows a slow drift. So are the intervals, which a miscounted gap
    does not spoil.
    """
    fitted, residuals = _line(cycles, times)
    # A rough period miscounts the nights of a gap, so the hour of the night is judged without a count.
    nights = max(round(fitted), 1)
    nightly_lengths = {nights, nights * _SIDEREAL_DAY, _nearest_nightly(fitted)}
    nightly_miss = min(_spread_in_phase(times, length) for length in nightly_lengths)
    own_miss = max(np.median(np.abs(residuals)), _LEAST_MISS)
    if own_miss < _FITS_FAR_BETTER * nightly_miss:
        return True

    intervals = np.diff(times)
    steps = np.diff(cycles)

    def miss(length: float) -> float:
        return float(np.median(np.abs(intervals - length * steps)[steps > 0]))

    return miss(period) < _FITS_FAR_BETTER * miss(_nearest_nightly(period))


def _spread_in_phase(times: Floats, period: float) -> float:
    """Return the median days by which the times miss their mean phase."""
    phases = np.exp(2j * np.pi * times / period)
    return float(np.median(np.abs(np.angle(phases / phases.mean()))) * period / (2 * np.pi))


def _nearest_nightly(period: float) -> float:
    """Return the nearest whole solar or sidereal days. One night may be anything between the two."""
    nights = max(round(period), 1)
    if nights == 1:
        return float(np.clip(period, _SIDEREAL_DAY, 1))
    return min(nights, nights * _SIDEREAL_DAY, key=lambda length: abs(length - period))
