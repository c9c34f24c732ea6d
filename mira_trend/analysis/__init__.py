"""One star, from `Timings` to an immutable result."""

from mira_trend.analysis.result import Analysis
from mira_trend.analysis.settings import Settings
from mira_trend.analysis.steps import run_analysis

__all__ = ["Analysis", "Settings", "run_analysis"]
