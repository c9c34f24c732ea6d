"""One star, from `Timings` to an immutable result."""

from mira_trend.analysis.result import Analysis
from mira_trend.analysis.run import run_analysis
from mira_trend.analysis.settings import Settings

__all__ = ["Analysis", "Settings", "run_analysis"]
