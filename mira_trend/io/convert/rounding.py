"""Refusing a period that is only the calendar's, or that of the times' rounding."""

import numpy as np

from mira_trend.io.convert.events import Events
from mira_trend.io.options import ReadOptions
from mira_trend.io.tables.table import Table
from mira_trend.support.arrays import Floats
from mira_trend.support.errors import UnreadableError
from mira_trend.support.units import DAYS_PER_YEAR
from mira_trend.timings.numbering import STEPS_IN_A_PERIOD, guess_period, rounding_of

_A_MONTH = 30.4  # days
_SAME_DAY_OF_THE_YEAR, _SAME_DAY_OF_THE_MONTH = 1.5, 3.0  # days
_A_DAY_WITHIN = 0.003  # which takes in the sidereal day
_NAMES = {DAYS_PER_YEAR: "the year", _A_MONTH: "the month", 1.0: "the day"}
_LEAST_INTERVALS = 5


def check_rounding(table: Table, events: Events, options: ReadOptions) -> None:
    """Ask, if the period is the calendar's or the rounding's."""
    times = events.times
    span = 0.0 if events.cycles is None else float(np.ptp(events.cycles))
    period = float(np.ptp(times)) / span if span else events.period or guess_period(times)
    unused = [repr(column.title) for column in table.spare if not column.blank().all()]
    rest = f" The rest of each time may be in {', '.join(unused[:5])}." if unused else ""
    step = _step_of(times)
    rounded = _NAMES.get(step, f"{step:g} d")
    # A star of nearly a year may keep to one season, and --period or its cycles vouch for that.
    vouched = "cycle" in table or (options.period is not None and step == DAYS_PER_YEAR)
    if STEPS_IN_A_PERIOD * step >= period and not vouched:
        raise UnreadableError(
            f"The times in {table['time'].title!r} are rounded to {rounded}, which is too "
            f"coarse for the period found, {period:.5g} d.{rest} Give the times in one column with --column "
            "time=NAME, or the true period with --period."
        )
    if options.period is None and "cycle" not in table and abs(period - 1) < _A_DAY_WITHIN:
        raise UnreadableError(
            f"The period found, {period:.6g} d, is a day, so these may be the times of observations. If they "
            f"are maxima or minima, give their period with --period.{rest}"
        )


def _step_of(times: Floats) -> float:
    """Return the rounding, in days, which may be the calendar's."""
    intervals = np.diff(np.unique(times))
    for step, within in ((DAYS_PER_YEAR, _SAME_DAY_OF_THE_YEAR), (_A_MONTH, _SAME_DAY_OF_THE_MONTH)):
        exact = np.isin(np.round(intervals % 0.25, 6), (0, 0.25)).all() and intervals.min() > step - 3
        misses = np.abs(intervals - np.round(intervals / step) * step)
        if exact and len(intervals) >= _LEAST_INTERVALS and misses.max() < within:
            return step
    return rounding_of(times)
