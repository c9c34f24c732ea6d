"""Many stars on an executor, with resuming."""

from mira_trend.screening.result import Screening
from mira_trend.screening.run import screen

__all__ = ["Screening", "screen"]
