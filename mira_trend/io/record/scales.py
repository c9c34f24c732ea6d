"""Putting a star's times on one time scale, and warning where that cannot be done and matters."""

from collections import Counter
from typing import NamedTuple, TypeVar

import numpy as np

from mira_trend.io.convert.listing import Listing
from mira_trend.lightcurve import LightCurve
from mira_trend.support.arrays import Floats, robust_deviation
from mira_trend.support.notes import Kind, Note
from mira_trend.support.units import SECONDS_PER_DAY
from mira_trend.timings import Timings
from mira_trend.timings.rows import EventRows
from mira_trend.timings.time_systems import (
    LIGHT_TIME_TO_THE_SUN,
    Position,
    TimeSystem,
    common_system,
    converted,
    to_tdb,
)

_MATTERS = 0.5  # of a timing's error
_MOST_FROM_LEAP_SECONDS = 37 / SECONDS_PER_DAY  # days
# The variance of a timing less the mean of its two neighbours, over that of one timing.
_VARIANCE_ABOUT_NEIGHBOURS = 1.5

Part = TypeVar("Part", bound=Timings | LightCurve)


class OneScale(NamedTuple):
    """Times on one scale, as far as can be; the systems that they are left in; and what was done."""

    times: Floats
    systems: set[TimeSystem]
    notes: tuple[str, ...] = ()


def rows_on_one_scale(rows: EventRows, position: Position | None) -> OneScale:
    """Convert rows that are in several systems.

    An input that names no system is likeliest to be in that of the others, if they have only one.
    """
    systems = {name: TimeSystem.named(name) for name in dict.fromkeys(rows.systems)}
    labelled_input = np.isin(rows.inputs, rows.inputs[rows.systems != ""])
    named = {systems[name] for name in rows.systems[labelled_input]}
    if len({system.by_custom for system in named}) <= 1:
        unnamed = set() if labelled_input.all() else {TimeSystem()}
        return OneScale(rows.times, unnamed | {max(named, default=TimeSystem())})

    times = rows.times.copy()
    reached = set()
    for name, system in systems.items():
        own = rows.systems == name
        times[own], left_in = converted(times[own], system, position)
        reached.add(left_in)
    counts = Counter(systems[name] for name in rows.systems)
    return OneScale(times, reached, (_conversion_note(counts, common_system(reached)),))


def system_of(part: Listing | Timings | LightCurve) -> TimeSystem:
    """Return a part's system. A light curve that says nothing is taken to be timed at the Earth."""
    system = TimeSystem.named(part.time_system or "")
    if isinstance(part, LightCurve):
        return system.otherwise(TimeSystem("HJD" if part.heliocentric else "JD"))
    return system


def parts_on_one_scale(parts: list[Part], position: Position | None) -> list[Part]:
    """Convert a star's parts, if they are in several systems. A table that names none is left alone."""
    systems = {system.by_custom for system in map(system_of, parts) if system}
    if len(systems) < 2:
        return parts
    return [_converted(part, position) if system_of(part) else part for part in parts]


def _converted(part: Part, position: Position | None) -> Part:
    system = system_of(part)
    times, reached = converted(part.times, system, position)
    changes: dict[str, object] = {"times": times, "time_system": str(reached)}
    if isinstance(part, LightCurve):
        changes["heliocentric"] = reached.place != "JD"
    notes = [] if reached == system else [_conversion_note(Counter({system: len(part)}), reached)]
    return part.replaced(**changes).annotated(notes=notes)  # type: ignore[return-value]


def on_a_uniform_scale(timings: Timings, position: Position | None) -> Timings:
    """Take out leap seconds, and light time if the position is known, where they matter."""
    system = system_of(timings)
    if not system or not timings.dated or system.by_custom == ("BJD", "TDB"):
        return timings
    allowed = _MATTERS * _precision_of(timings)
    if allowed > max(_MOST_FROM_LEAP_SECONDS, system.light_time):
        return timings
    leaps = float(np.ptp(to_tdb(timings.times, system.by_custom.scale)))
    can_add_light_time = position and (system.scale or system.place == "JD")
    if (can_add_light_time and system.light_time > allowed) or (system.scale and leaps > allowed):
        return _converted(timings, position)
    if leaps <= allowed:
        return timings
    warning = (
        f"If the times are UTC, leap seconds move them by {leaps * SECONDS_PER_DAY:.0f} s over the record, "
        f"which can pass for a change of period. Give --time-system {system.place}_UTC or {system.place}_TT."
    )
    return timings.annotated(warnings=[Note(warning, Kind.TIME_SYSTEM)])


def missing_position(systems: set[TimeSystem], timings: Timings) -> list[str]:
    """Warn if light-time corrections that could not be made matter at this precision."""
    places = {system.place for system in systems} - {""}
    worst = max(system.light_time for system in systems)
    if places == {"HJD"} or worst <= _MATTERS * _precision_of(timings):
        return []
    warning = (
        f"The times are {' and '.join(sorted(places))}, and are out by up to {worst * SECONDS_PER_DAY:.0f} s "
        "for want of the star's position. That can pass for a change of period. Give --coordinates."
    )
    return [Note(warning, Kind.TIME_SYSTEM)]


def unlabelled_rows(systems: set[TimeSystem], timings: Timings) -> list[str]:
    """Warn if only some rows say whether they are JD, HJD or BJD, and that matters at this precision."""
    places = {system.place for system in systems}
    if len(places) == 1 or "" not in places or _MATTERS * _precision_of(timings) >= LIGHT_TIME_TO_THE_SUN:
        return []
    warning = (
        "Some rows do not say whether they are JD, HJD or BJD, so they may be out by minutes against the "
        "others. That can pass for a change of period. Fill in their system, or give it with --time-system."
    )
    return [Note(warning, Kind.TIME_SYSTEM)]


def _precision_of(timings: Timings) -> float:
    """Return one timing's error in days: as stated, or else from how far each lies from its neighbours."""
    if timings.errors is not None:
        return float(np.median(timings.errors))
    cycles = timings.cycles
    o_minus_c = timings.o_minus_c
    share = np.diff(cycles)[:-1] / (cycles[2:] - cycles[:-2])
    interpolated = (1 - share) * o_minus_c[:-2] + share * o_minus_c[2:]
    return robust_deviation(o_minus_c[1:-1] - interpolated) / np.sqrt(_VARIANCE_ABOUT_NEIGHBOURS)


def _conversion_note(counts: Counter[TimeSystem], target: TimeSystem) -> str:
    """Say what was converted, and what was assumed of it."""
    parts = []
    for system, count in counts.most_common():
        assumed = "" if system.scale else f" (taken as {system.by_custom.scale})"
        parts.append(f"{count:,} {system or 'unlabelled'}{assumed}")
    return Note(f"Put the times on one scale, {target}: {', '.join(parts)}.", converted_to=str(target))
