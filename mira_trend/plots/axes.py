"""Axes of time and of period."""

from typing import Any

import numpy as np
from matplotlib import dates
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, Locator, MaxNLocator

from mira_trend.support.units import DAYS_PER_YEAR, UNIX_EPOCH_JD, jd_of_year, moment_of, year_of

_WHOLE_YEARS_ABOVE = 3
_DATE_FORMATS = [(0.4, "%Y-%m"), (4 / DAYS_PER_YEAR, "%Y-%m-%d"), (0, "%m-%d %H:%M")]  # above this many years
_INCHES_PER_YEAR_LABEL, _INCHES_PER_DATE_LABEL = 0.5, 0.8


def _width(ax: Any) -> float:
    return float(ax.get_position().width * ax.figure.bbox.width / ax.figure.dpi)


class _YearTicks(Locator):
    """Whole years, or calendar dates where too few years are shown."""

    axis: Any

    def __call__(self) -> Any:
        first, last = sorted(self.axis.get_view_interval())
        if last - first > _WHOLE_YEARS_ABOVE:
            bins = int(np.clip(_width(self.axis.axes) / _INCHES_PER_YEAR_LABEL, 3, 10))
            return MaxNLocator(bins, steps=[1, 2, 2.5, 4, 5, 10], integer=True).tick_values(first, last)
        most = max(int(_width(self.axis.axes) / _INCHES_PER_DATE_LABEL), 3)
        ends = [moment_of(jd_of_year(year)) for year in (first, last)]
        ticks = dates.AutoDateLocator(minticks=2, maxticks=most + 2).tick_values(*ends)
        return year_of(np.array(ticks) - dates.date2num(moment_of(UNIX_EPOCH_JD)) + UNIX_EPOCH_JD)


def mark_years(ax: Axes) -> None:
    """Tick an axis of decimal years."""

    def text(year: float, _: Any) -> str:
        span = abs(float(np.ptp(ax.get_xlim())))
        if span > _WHOLE_YEARS_ABOVE:
            return f"{year:.0f}"
        form = next(form for least, form in _DATE_FORMATS if span >= least)
        return moment_of(jd_of_year(year) + 1e-4).strftime(form)  # not the instant before midnight

    ax.xaxis.set_major_locator(_YearTicks())
    ax.xaxis.set_major_formatter(FuncFormatter(text))
