"""What a column's values look like."""

from typing import NamedTuple

import numpy as np

from mira_trend.io.convert.times import holds_dates
from mira_trend.io.tables import cells
from mira_trend.io.tables.columns import Column
from mira_trend.io.tables.table import Table
from mira_trend.support.arrays import Floats
from mira_trend.support.errors import InputError
from mira_trend.support.units import year_of
from mira_trend.timings.checks import MAX_ROWS
from mira_trend.timings.numbering import guess_period

# Shares of a column's rows.
NEARLY_ALL, MOST, HALF, SOME = 0.9, 0.8, 0.5, 0.3
_IN_ORDER, _UNBROKEN, _SHARING_A_CYCLE = 0.93, 0.6, 0.4
_WITHOUT_STRAYS = [0.02, 0.98]  # quantiles
CLOSELY = 0.1  # the share of a column's spread that a formula may leave

_JD_RANGE = (1.5e6, 2.6e6)
_MAGNITUDE_RANGE = (-20, 30)  # instrumental magnitudes are negative
_LARGEST_AMPLITUDE = 14
_PLACEHOLDERS = ((99, 100), (-100, -99), (29.98, 30), (-np.inf, -999))
_NORMALISED_WITHIN = 0.25
_LARGE_WAVE_IN_FLUX, _PEAKED = 2.5, 0.4  # highest over lowest; how far up the range the median lies
_LONGEST_PERIOD, _PERIODS_WITHIN = 5000, 0.15  # days; a share
_ROUGHEST_CURVE, _SMOOTH_BY_CHANCE = 0.9, 6  # the second is three standard deviations, times √n
_STEP_WITHIN, _STEP_WITHIN_SHARE = 0.6, 0.3  # cycles; of the step

_LONGEST_CADENCE = 0.045  # days; Kepler's and TESS's longest is half an hour
SHORTEST_MIRA = 20  # days
_NIGHTLY_WITHIN, _MAY_BE_NIGHTLY = 0.01, 0.05
_SAMPLED_EVERY_UP_TO = 31  # nights
_FITS_AS_WELL = 0.1  # in the mean cosine of the phase
_LOOSE, _FITS_A_HALF = 0.04, 0.3  # cycles; half cycles
_A_ROUND_NUMBER, _ROUNDED_WITHIN = 0.02, 1e-3


def values_of(table: Table, column: Column) -> Floats:
    """Return a column's numbers, or its dates as rough JDs; NaN elsewhere."""
    if not holds_dates(column):
        return column.numbers(table.decimal)

    def jd(text: str) -> float | None:
        text = cells.bare(text)
        if not cells.DATE.fullmatch(text):
            text = f"{text[:4]}-{text[4:6]}-{text[6:]}"
        return cells.to_jd(text, True) or cells.to_jd(text, False)

    return column.map(jd, float)


def cycles_of(table: Table, column: Column) -> Floats:
    """Return a column of cycle numbers, in which 1,234 or 1.234 has a mark of thousands."""
    cycles = column.numbers(table.decimal)
    if np.any(finite(cycles) * 2 % 1):
        grouped = column.map(lambda text: cells.to_number(cells.bare(text), "neither"), float)
        written_whole = np.abs(finite(cycles)) < 1000
        if not np.any(finite(grouped) * 2 % 1) and written_whole.all():
            return grouped
    return cycles


def finite(values: Floats) -> Floats:
    """Return the values that are there."""
    return values[np.isfinite(values)]


def mostly(flags: np.ndarray, share: float = NEARLY_ALL) -> bool:
    """Tell whether nearly all the flags are set, and there are any."""
    return bool(len(flags)) and bool(flags.mean() >= share)


def are_jds(values: Floats) -> bool:
    """Tell whether the values are full Julian dates."""
    return mostly((finite(values) > _JD_RANGE[0]) & (finite(values) < _JD_RANGE[1]), HALF)


def are_counts(values: Floats) -> bool:
    """Tell whether the values are whole or half numbers, as cycles are."""
    return mostly(finite(values) * 2 % 1 == 0) and not are_jds(values)


def are_sorted(values: Floats) -> bool:
    """Tell whether the values run one way, perhaps starting again a few times."""
    steps = np.diff(finite(values))
    steps = steps[steps != 0]
    return mostly(steps > 0, _IN_ORDER) or mostly(steps < 0, _IN_ORDER)


def are_magnitudes(values: Floats) -> bool:
    """Tell whether the values have a magnitude's range. Placeholders such as 99.99 do not count."""
    values = finite(values)
    for least, most in _PLACEHOLDERS:
        values = values[(values < least) | (values > most)]
    if not len(values):
        return False
    low, high = np.quantile(values, _WITHOUT_STRAYS)
    return bool(_MAGNITUDE_RANGE[0] < low and high < _MAGNITUDE_RANGE[1] and high - low < _LARGEST_AMPLITUDE)


def may_be_fluxes(values: Floats) -> bool:
    """Tell whether values in a magnitude's range look normalised, or peak as a large wave in flux does."""
    (low, high), middle = np.quantile(finite(values), _WITHOUT_STRAYS), np.median(finite(values))
    normalised = abs(middle - 1) < _NORMALISED_WITHIN
    peaked = _LARGE_WAVE_IN_FLUX * low < high and middle - low < _PEAKED * (high - low)
    return bool(low > 0 and (normalised or peaked))


def are_periods(values: Floats) -> bool:
    """Tell whether the values gather around one length, in no order."""
    values = finite(values)
    if not len(values):
        return False
    middle, steps = np.median(values), np.diff(values)
    in_order = np.all(steps >= 0) or np.all(steps <= 0)
    tight = np.median(np.abs(values - middle)) < _PERIODS_WITHIN * middle
    return bool(0 < middle < _LONGEST_PERIOD and tight and (not in_order or np.ptp(values) == 0))


def roughness(times: Floats, values: Floats) -> float:
    """Return the mean squared step over the variance: 2 for independent values, near 0 for a smooth curve."""
    known = np.isfinite(times + values)
    values = values[known][np.argsort(times[known], kind="stable")]
    if len(values) < 3:
        return np.inf
    values = values.clip(*np.quantile(values, _WITHOUT_STRAYS))
    return float(np.mean(np.diff(values) ** 2) / np.var(values)) if np.ptp(values) else np.inf


def vary_smoothly(times: Floats, values: Floats) -> bool:
    """Tell whether each value follows on from the last, by more than chance would give."""
    by_chance = 2 - _SMOOTH_BY_CHANCE / np.sqrt(max(np.isfinite(values).sum(), 1))
    return roughness(times, values) < min(_ROUGHEST_CURVE, by_chance)


def follow_from(values: Floats, *causes: Floats, within: float) -> bool:
    """Tell whether the values are a linear function of the causes, to within a share of their spread."""
    known = np.isfinite(values + sum(causes))
    if known.sum() <= len(causes) + 2 or not np.ptp(values[known]):
        return False
    basis = np.linalg.qr(np.column_stack([cause[known] - cause[known].mean() for cause in causes]))[0]
    centred = values[known] - values[known].mean()
    return bool(np.std(centred - basis @ (centred @ basis)) < within * np.std(centred))


def count_these_times(cycles: Floats, times: Floats) -> bool:
    """Tell whether the numbers step as the cycles of these times would."""
    known = np.isfinite(cycles + times)
    order = np.argsort(times[known], kind="stable")
    cycles, times = cycles[known][order], times[known][order]
    steps, intervals = np.diff(cycles), np.diff(times)
    if not are_counts(cycles) or not mostly(steps > 0, SOME) or not mostly(steps >= 0):
        return False
    are_years = bool(np.all(np.abs(cycles - year_of(times)) < 1) or np.all(np.abs(cycles - times) < 1))
    period = float(np.median(intervals[steps > 0] / steps[steps > 0]))
    allowed = _STEP_WITHIN + _STEP_WITHIN_SHARE * steps
    return not are_years and period > 0 and mostly(np.abs(intervals / period - steps) <= allowed)


class Rhythm(NamedTuple):
    """The period at whose multiples a table's times fall, and each row's count of it from the first."""

    period: float
    cycles: Floats

    @property
    def is_a_cadence(self) -> bool:
        """Whether this is how often an instrument, or an observer at night, takes a measurement."""
        steps = np.diff(np.unique(finite(self.cycles)))
        nights = round(self.period)
        nightly = 1 <= nights <= _SAMPLED_EVERY_UP_TO and abs(self.period / nights - 1) < _NIGHTLY_WITHIN
        unbroken = mostly(steps == 1, _UNBROKEN)
        return (nightly and (nights == 1 or unbroken)) or (self.period < _LONGEST_CADENCE and unbroken)


def _is_the_last_digit(period: float, times: Floats) -> bool:
    """Tell whether a short "period" only reflects how the times were rounded."""
    digit = 10.0 ** round(np.log10(period))
    rounded = mostly(np.abs(times / digit - np.round(times / digit)) < _ROUNDED_WITHIN, SOME)
    return bool(digit < 1 and abs(period / digit - 1) < _A_ROUND_NUMBER and rounded)


def _keep_to_the_night(times: Floats, period: float) -> bool:
    """Tell whether whole days fit the intervals at least as well as this period does."""
    intervals = np.diff(times)
    in_days, in_cycles = (np.mean(np.cos(2 * np.pi * intervals / length)) for length in (1, period))
    return bool(in_days > in_cycles - _FITS_AS_WELL)


def _is_loose(period: float, intervals: Floats) -> bool:
    """A fast star keeps better time than this; an observer's habits do not."""
    cycles = np.sort(intervals[intervals > 0])[: 3 * len(intervals) // 4 + 1] / period
    misses = np.abs(cycles - np.round(cycles))
    return bool(period < SHORTEST_MIRA and np.median(misses) > _LOOSE and abs(period - 1) > _NIGHTLY_WITHIN)


def _fits_in_halves(period: float, intervals: Floats) -> bool:
    halves = 2 * np.sort(intervals[intervals > 0])[: len(intervals) // 2 + 1] / period
    return mostly((halves > 0.5) & (np.abs(halves - np.round(halves)) < _FITS_A_HALF), MOST)


def _are_several_observers(within_a_cycle: Floats, count: int, period: float) -> bool:
    """A few reports of one maximum lie close together; a season's observations do not."""
    are_close = np.quantile(within_a_cycle, MOST) < _LOOSE * period
    return bool(period > SHORTEST_MIRA and are_close and len(within_a_cycle) < MOST * count)


def rhythm_of(times: Floats, cycles: Floats | None, period: float | None) -> Rhythm | None:
    """Return the times' rhythm, if they have one: by the stated cycles, a given period or a guess."""
    known = np.isfinite(times)
    order = np.flatnonzero(known)[np.argsort(times[known], kind="stable")]
    intervals = np.diff(times[order])
    if not 2 <= np.count_nonzero(intervals) <= MAX_ROWS:
        return None
    if cycles is not None and count_these_times(cycles, times):
        both = np.isfinite(times + cycles)
        return Rhythm(float(np.ptp(times[both]) / np.ptp(cycles[both])), cycles)
    if period is None or not _fits_in_halves(period, intervals):
        try:
            period = guess_period(times[order])
        except InputError:
            return None
        if _is_the_last_digit(period, times[order]) or _is_loose(period, intervals):
            return None
    steps = np.round(2 * intervals / period) / 2
    if mostly(steps == 0, _SHARING_A_CYCLE) and not _are_several_observers(
        intervals[steps == 0], len(steps), period
    ):
        return None
    counted = np.full(len(times), np.nan)
    if mostly(steps % 1 == 0, MOST):
        steps = np.round(intervals / period)
    counted[order] = np.r_[0, np.cumsum(steps)]
    if abs(period - 1) < _MAY_BE_NIGHTLY and _keep_to_the_night(times[order], period):
        period = 1.0
    return Rhythm(period, counted)
