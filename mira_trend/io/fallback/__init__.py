"""Tables of no known source. Names only suggest a reading; the values must bear it out."""

from mira_trend.io.fallback.plain import PlainTable
from mira_trend.io.fallback.table_kinds import settle

__all__ = ["PlainTable", "settle"]
