"""What the mean period did over the record, in words."""

from itertools import pairwise

import numpy as np

from mira_trend.analysis.result import Trend
from mira_trend.support.arrays import Floats
from mira_trend.support.numbers import size_text
from mira_trend.support.units import year_of

_LEAST_SHARE = 0.2  # of the period's whole range; a smaller reversal is no turn
_MOST_LEGS = 3
_WHOLE_YEARS_ABOVE = 10


def _turns(periods: Floats, least: float) -> list[int]:
    """Return the rows of the peaks and troughs that stand out by `least`, with the extremes at each end."""
    turns, low, high = list[int](), 0, 0
    for row, period in enumerate(periods):
        low, high = (row if period < periods[low] else low), (row if period > periods[high] else high)
        earlier, later = sorted((low, high))
        if periods[high] - periods[low] > least and earlier not in turns[-1:]:
            turns.append(earlier)
        if turns and earlier == turns[-1] and abs(period - periods[later]) > least:
            turns.append(later)
            low, high = (later, row) if later == low else (row, later)
    return [*turns, max(low, high)] if turns else []


def course_text(trend: Trend, dated: bool) -> str:
    """Say how the period rose and fell by more than half of its band; nothing if it did not."""
    periods, widths = trend.period, trend.period_high - trend.period_low
    least = max(_LEAST_SHARE * float(np.ptp(periods)), float(np.median(widths)) / 2)
    legs, dates = list(pairwise(_turns(periods, least))), year_of(trend.times) if dated else trend.cycles
    digits = int(dated and np.ptp(dates) < _WHOLE_YEARS_ABOVE)

    def told(first: int, last: int) -> str:
        change = periods[last] - periods[first]
        span = f"{'' if dated else 'cycle '}{dates[first]:.{digits}f} to {dates[last]:.{digits}f}"
        return f"{'rose' if change > 0 else 'fell'} by {size_text(abs(change))} from {span}"

    if len(legs) > _MOST_LEGS:
        largest = max(legs, key=lambda leg: abs(periods[leg[1]] - periods[leg[0]]))
        return f"it turned {len(legs) - 1} times, and in its largest swing {told(*largest)}"
    return "it " + ", then ".join(told(*leg) for leg in legs) if legs else ""
