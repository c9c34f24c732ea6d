"""What a column's values look like."""

from typing import NamedTuple

import numpy as np

from mira_trend.io import cells
from mira_trend.io.columns import Column
from mira_trend.io.table import Table
from mira_trend.io.times import holds_dates
from mira_trend.support.arrays import Floats
from mira_trend.support.errors import InputError
from mira_trend.support.units import year_of
from mira_trend.timings.checks import MAX_ROWS
from mira_trend.timings.numbering import guess_period

_JD_RANGE = (1.5e6, 2.6e6)
_MAGNITUDE_RANGE = (-20, 30)  # instrumental magnitudes are negative
_LARGEST_AMPLITUDE = 14
_LONGEST_PERIOD = 5000
_LONGEST_CADENCE = 0.045  # days; Kepler's and TESS's longest is half an hour
SHORTEST_MIRA = 20  # days
_NIGHTLY_WITHIN = 0.01
_LOOSE = 0.04  # cycles
_SAMPLED_EVERY_UP_TO = 31  # nights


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


def mostly(flags: np.ndarray, share: float = 0.9) -> bool:
    """Tell whether nearly all the flags are set, and there are any."""
    return bool(len(flags)) and bool(flags.mean() >= share)


def are_jds(values: Floats) -> bool:
    """Tell whether the values are full Julian dates."""
    return mostly((finite(values) > _JD_RANGE[0]) & (finite(values) < _JD_RANGE[1]), 0.5)


def are_counts(values: Floats) -> bool:
    """Tell whether the values are whole or half numbers, as cycles are."""
    return mostly(finite(values) * 2 % 1 == 0) and not are_jds(values)


def are_sorted(values: Floats) -> bool:
    """Tell whether the values run one way, perhaps starting again a few times."""
    steps = np.diff(finite(values))
    steps = steps[steps != 0]
    return mostly(steps > 0, 0.93) or mostly(steps < 0, 0.93)


def are_magnitudes(values: Floats) -> bool:
    """Tell whether the values have a magnitude's range. Placeholders such as 99.99 do not count."""
    values = finite(values)
    values = values[(np.abs(np.abs(values) - 99.5) > 0.5) & (np.abs(values - 29.99) > 0.01) & (values > -999)]
    if not len(values):
        return False
    low, high = np.quantile(values, [0.02, 0.98])
    return bool(_MAGNITUDE_RANGE[0] < low and high < _MAGNITUDE_RANGE[1] and high - low < _LARGEST_AMPLITUDE)


def may_be_fluxes(values: Floats) -> bool:
    """Tell whether values in a magnitude's range look normalised, or peak as a large wave in flux does."""
    low, middle, high = np.quantile(finite(values), [0.02, 0.5, 0.98])
    normalised = low > 0 and abs(middle - 1) < 0.25
    return bool(normalised or (0 < 2.5 * low < high and middle - low < 0.4 * (high - low)))


def are_periods(values: Floats) -> bool:
    """Tell whether the values gather around one length, in no order."""
    values = finite(values)
    if not len(values):
        return False
    middle, steps = np.median(values), np.diff(values)
    in_order = np.all(steps >= 0) or np.all(steps <= 0)
    tight = np.median(np.abs(values - middle)) < 0.15 * middle
    return bool(0 < middle < _LONGEST_PERIOD and tight and (not in_order or np.ptp(values) == 0))


def roughness(times: Floats, values: Floats) -> float:
    """Return the mean squared step over the variance: 2 for independent values, near 0 for a smooth curve."""
    known = np.isfinite(times + values)
    values = values[known][np.argsort(times[known], kind="stable")]
    if len(values) < 3:
        return np.inf
    values = values.clip(*np.quantile(values, [0.02, 0.98]))
    return float(np.mean(np.diff(values) ** 2) / np.var(values)) if np.ptp(values) else np.inf


def vary_smoothly(times: Floats, values: Floats) -> bool:
    """Tell whether each value follows on from the last, by more than chance would give."""
    return roughness(times, values) < min(0.9, 2 - 6 / np.sqrt(max(np.isfinite(values).sum(), 1)))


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
    if not are_counts(cycles) or not mostly(steps > 0, 0.3) or not mostly(steps >= 0):
        return False
    are_years = bool(np.all(np.abs(cycles - year_of(times)) < 1) or np.all(np.abs(cycles - times) < 1))
    period = float(np.median(intervals[steps > 0] / steps[steps > 0]))
    return not are_years and period > 0 and mostly(np.abs(intervals / period - steps) <= 0.6 + 0.3 * steps)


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
        unbroken = mostly(steps == 1, 0.6)
        return (nightly and (nights == 1 or unbroken)) or (self.period < _LONGEST_CADENCE and unbroken)


def _is_the_last_digit(period: float, times: Floats) -> bool:
    """Tell whether a short "period" only reflects how the times were rounded."""
    digit = 10.0 ** round(np.log10(period))
    rounded = mostly(np.abs(times / digit - np.round(times / digit)) < 1e-3, 0.3)
    return bool(digit < 1 and abs(period / digit - 1) < 0.02 and rounded)


def _keep_to_the_night(times: Floats, period: float) -> bool:
    """Tell whether whole days fit the intervals at least as well as this period does."""
    intervals = np.diff(times)
    in_days, in_cycles = (np.mean(np.cos(2 * np.pi * intervals / length)) for length in (1, period))
    return bool(in_days > in_cycles - 0.1)


def _is_loose(period: float, intervals: Floats) -> bool:
    """A fast star keeps better time than this; an observer's habits do not."""
    cycles = np.sort(intervals[intervals > 0])[: 3 * len(intervals) // 4 + 1] / period
    misses = np.abs(cycles - np.round(cycles))
    return bool(period < SHORTEST_MIRA and np.median(misses) > _LOOSE and abs(period - 1) > _NIGHTLY_WITHIN)


def rhythm_of(times: Floats, cycles: Floats | None, period: float | None) -> Rhythm | None:
    """Return the rhythm of the times, by the stated cycles, a given period or a guess; None if they have
    none.
    """
    known = np.isfinite(times)
    order = np.flatnonzero(known)[np.argsort(times[known], kind="stable")]
    intervals = np.diff(times[order])
    if not 2 <= np.count_nonzero(intervals) <= MAX_ROWS:
        return None
    if cycles is not None and count_these_times(cycles, times):
        both = np.isfinite(times + cycles)
        return Rhythm(float(np.ptp(times[both]) / np.ptp(cycles[both])), cycles)
    shortest = np.sort(intervals[intervals > 0])[: len(intervals) // 2 + 1]
    halves = 2 * shortest / (period or np.inf)
    if period is None or not mostly((halves > 0.5) & (np.abs(halves - np.round(halves)) < 0.3), 0.8):
        try:
            period = guess_period(times[order])
        except InputError:
            return None
        if _is_the_last_digit(period, times[order]) or _is_loose(period, intervals):
            return None
    steps = np.round(2 * intervals / period) / 2
    if mostly(steps == 0, 0.4):  # many rows to a cycle
        return None
    counted = np.full(len(times), np.nan)
    counted[order] = np.r_[
        0, np.cumsum(np.round(intervals / period) if mostly(steps % 1 == 0, 0.8) else steps)
    ]
    if abs(period - 1) < 5 * _NIGHTLY_WITHIN and _keep_to_the_night(times[order], period):
        period = 1.0
    return Rhythm(period, counted)
