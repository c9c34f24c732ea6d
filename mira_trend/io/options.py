"""What a user can tell the reader when it cannot tell for itself."""

import codecs
from dataclasses import dataclass, field
from typing import Any

from mira_trend.support.errors import InputError
from mira_trend.support.units import as_finite, as_period

KINDS = ("timings", "pseudo-periods", "o-c", "light-curve")
NAMEABLE = ("time", "cycle", "error", "period", "o-c", "magnitude", "band", "star", "type")
DATE_ORDERS = ("dmy", "mdy")


@dataclass(frozen=True)
class ReadOptions:
    """The keyword arguments of `mira_trend.read`, checked."""

    kind: str | None = None
    columns: dict[str, str | int] = field(default_factory=dict)
    band: str | None = None
    period: Any = None
    epoch: Any = None
    minima: bool = False
    date_order: str | None = None
    time_offset: float | None = None
    encoding: str | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "columns", dict(self.columns or {}))
        choices = [("kind", self.kind, KINDS), ("date order", self.date_order, DATE_ORDERS)]
        for what, value, allowed in choices + [("column role", role, NAMEABLE) for role in self.columns]:
            if value is not None and value not in allowed:
                raise InputError(f"{value!r} is not a {what}. Choose from {', '.join(allowed)}.")
        if self.period is not None:
            object.__setattr__(self, "period", as_period(self.period))
        for name in ("epoch", "time_offset"):
            if getattr(self, name) is not None:
                object.__setattr__(self, name, float(as_finite(getattr(self, name), "times", 1)[0]))
        try:
            codecs.lookup(self.encoding or "utf-8")
        except LookupError:
            raise InputError(f"{self.encoding!r} is not an encoding. Try utf-8, cp1252 or cp1251.") from None
