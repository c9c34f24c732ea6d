"""One star's validated cycles, times and errors."""

from mira_trend.timings.record import MIN_INTERVALS, Timings

__all__ = ["MIN_INTERVALS", "Timings"]
