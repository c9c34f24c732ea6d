"""One star's validated cycles, times and errors."""

from mira_trend.timings.checks import MIN_INTERVALS, MIN_INTERVALS_WITH_PRIORS
from mira_trend.timings.timings import Timings

__all__ = ["MIN_INTERVALS", "MIN_INTERVALS_WITH_PRIORS", "Timings"]
