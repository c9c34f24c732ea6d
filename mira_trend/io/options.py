"""What a user can tell the reader when it cannot tell for itself."""

import codecs
from dataclasses import dataclass, field
from typing import Any

from mira_trend.support.errors import InputError
from mira_trend.support.notes import Kind, Note
from mira_trend.support.units import as_finite, as_period
from mira_trend.timings.excluding import as_exclusions
from mira_trend.timings.time_systems import as_position, as_time_system

KINDS = ("timings", "pseudo-periods", "o-c", "light-curve")
NAMEABLE = (
    "time",
    "cycle",
    "error",
    "period",
    "o-c",
    "magnitude",
    "flux",
    "band",
    "star",
    "type",
    "weight",
    "method",
    "reference",
)
DATE_ORDERS = ("dmy", "mdy")
NO_COLUMN = "none"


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
    sheet: str | int | None = None
    secondaries: bool = False
    coordinates: Any = None
    exclude: Any = None
    time_system: str | None = None
    both: bool = False
    position: Any = None  # from a catalogue; unlike `coordinates`, it need not apply
    for_many_inputs: bool = False  # an option may then be meant for some other input

    def __post_init__(self) -> None:
        object.__setattr__(self, "columns", dict(self.columns or {}))
        choices = [("kind", self.kind, KINDS), ("date order", self.date_order, DATE_ORDERS)]
        for what, value, allowed in choices + [("column role", role, NAMEABLE) for role in self.columns]:
            if value is not None and value not in allowed:
                raise InputError(f"{value!r} is not a {what}. Choose from {', '.join(allowed)}.")
        object.__setattr__(self, "exclude", [part.text for part in as_exclusions(self.exclude)])
        if self.period is not None:
            object.__setattr__(self, "period", as_period(self.period))
        if self.time_system is not None:
            object.__setattr__(self, "time_system", str(as_time_system(self.time_system)))
        if self.coordinates is not None:
            object.__setattr__(self, "coordinates", as_position(self.coordinates))
        for name in ("epoch", "time_offset"):
            if getattr(self, name) is not None:
                object.__setattr__(self, name, float(as_finite(getattr(self, name), "times", 1)[0]))
        self._check_together()
        self._check_encoding()

    def _check_together(self) -> None:
        if self.epoch is not None and self.period is None:
            raise InputError("--epoch needs the period of its ephemeris. Give --period too.")
        if self.chose("magnitude") and self.chose("flux"):
            raise InputError("Name a column of magnitudes or one of fluxes, not both.")
        if self.both and (self.minima or self.secondaries):
            raise InputError("--both takes both kinds of event. Leave out --minima and --secondaries.")

    def _check_encoding(self) -> None:
        try:
            codecs.lookup(self.encoding or "utf-8")
        except LookupError:
            raise InputError(f"{self.encoding!r} is not an encoding. Try utf-8, cp1252 or cp1251.") from None

    def chose(self, role: str) -> bool:
        """Tell whether the user named a column for this role."""
        return self.columns.get(role, NO_COLUMN) != NO_COLUMN

    def cannot_honour(self, option: str, reason: str) -> str:
        """Refuse an option that does not apply to an input; among many inputs, return a note instead."""
        if not self.for_many_inputs:
            raise InputError(f"{option} cannot be used: {reason}. Leave it out.")
        return Note(f"{option} does not apply here: {reason}.", Kind.OPTION_UNUSED, option=option)
