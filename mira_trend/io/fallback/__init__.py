"""Tables of no known source. Names only suggest a reading; the values must bear it out."""

from mira_trend.io.fallback.kinds import settle
from mira_trend.io.fallback.plain import PlainTable

__all__ = ["PlainTable", "settle"]
