"""One star's validated cycles, times and errors."""

from mira_trend.timings.checks import MIN_INTERVALS
from mira_trend.timings.timings import Timings

__all__ = ["MIN_INTERVALS", "Timings"]
