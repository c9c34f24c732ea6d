"""What a table says of its time system, and putting a star's times on one scale."""

import re
from collections import Counter

import numpy as np

from mira_trend.io.options import ReadOptions
from mira_trend.io.tables.cells import tidy
from mira_trend.io.tables.table import Table
from mira_trend.lightcurve import LightCurve
from mira_trend.support.arrays import Floats, robust_deviation
from mira_trend.support.notes import Kind, Note
from mira_trend.timings import Timings
from mira_trend.timings.time_systems import LIGHT_TIME_TO_THE_SUN, Position, TimeSystem, converted, to_tdb

_MATTERS = 0.5  # of a timing's error
_MOST_FROM_LEAP_SECONDS = 37 / 86400  # days
_PLACES = {"BJD": r"b[mkt]?jd|bary|solarsystem", "HJD": r"h[mr]?jd|hel", "JD": r"geo|gjd|topo"}
_SCALE = re.compile(r"(?:jd|(?<![a-z]))(utc|tdb|tt|tai|tcb)(?![a-z])")
_DESCRIBED_BY = ("DATE", "TIMEREF", "TREFPOS", "TIMESYS")  # an AAVSO or VStar line, and FITS keywords


def _mentioned(text: str) -> TimeSystem:
    """A plain JD is written for any of the three places, so it states none."""
    text = text.casefold()
    scale = (
        "TDB" if re.search("b[kt]jd", text) else found[1].upper() if (found := _SCALE.search(text)) else ""
    )
    place = next((place for place, pattern in _PLACES.items() if re.search(pattern, text)), "")
    return TimeSystem(place, scale)


def stated_system(table: Table, options: ReadOptions, of_source: str = "") -> tuple[TimeSystem, Table]:
    """Return the system by the file's own word, then by ``--time-system``, then by its source's custom."""
    own = _mentioned(table["time"].name if "time" in table else "")
    own = own.otherwise(_mentioned(" ".join(table.settings.get(key, "") for key in _DESCRIBED_BY)))
    given = TimeSystem.named(options.time_system or "")
    if own.contradicts(given):
        table = table.noted(
            options.cannot_honour("--time-system", f"the table says that its times are {own}")
        )
        given = TimeSystem()
    return own.otherwise(given).otherwise(TimeSystem.named(of_source)), table


def position_of(table: Table, options: ReadOptions) -> Position | None:
    """Return the star's position from the options, from columns of degrees, or from FITS keywords."""
    if options.coordinates or options.position:
        return options.coordinates or options.position
    spare = {column.name.casefold(): column for column in table.spare} | table.columns
    if {"ra", "dec"} <= spare.keys():
        values = np.array([spare[name].numbers(table.decimal)[:1000] for name in ("ra", "dec")])
    else:
        texts = [table.settings.get(key, "") for key in ("RA_OBJ", "DEC_OBJ")]
        values = np.array([[float(text) if re.fullmatch(r"-?\d+\.\d*", text) else np.nan] for text in texts])
    known = values[:, np.isfinite(values).all(axis=0)]
    ra, dec = np.median(known, axis=1) if known.size else (0, 0)
    return (float(ra), float(dec)) if ra and dec and abs(dec) <= 90 else None


def precision_of(timings: Timings) -> float:
    """Return one timing's error in days: as stated, or else from how far each lies from its neighbours."""
    if timings.errors is not None:
        return float(np.median(timings.errors))
    cycles, late = timings.cycles, timings.o_minus_c
    share = np.diff(cycles)[:-1] / (cycles[2:] - cycles[:-2])
    return robust_deviation(late[1:-1] - (1 - share) * late[:-2] - share * late[2:]) / np.sqrt(1.5)


def conversion_note(counts: Counter[TimeSystem], target: TimeSystem) -> str:
    """Say what was converted, and what was assumed of it."""
    listed = ", ".join(
        f"{count:,} {system or 'unlabelled'}"
        + ("" if system.scale else f" (taken as {system.by_custom.scale})")
        for system, count in counts.most_common()
    )
    return f"Put the times on one scale, {target}: {listed}."


def missing_position(systems: set[TimeSystem], timings: Timings) -> list[str]:
    """Warn if light-time corrections that could not be made matter at this precision."""
    places = {system.place for system in systems}
    worst = max(system.light_time for system in systems)
    if places == {"HJD"} or worst <= _MATTERS * precision_of(timings):
        return []
    return [
        Note(
            f"The times are {' and '.join(sorted(places - {''}))}, and are out by up to {worst * 86400:.0f} "
            "s for want of the star's position. That can pass for a change of period. Give --coordinates.",
            Kind.TIME_SYSTEM,
        )
    ]


def unlabelled_rows(systems: set[TimeSystem], timings: Timings) -> list[str]:
    """Warn if only some rows say whether they are JD, HJD or BJD, and that matters at this precision."""
    places = {system.place for system in systems}
    if len(places) == 1 or "" not in places or _MATTERS * precision_of(timings) >= LIGHT_TIME_TO_THE_SUN:
        return []
    return [
        Note(
            "Some rows do not say whether they are JD, HJD or BJD, so they may be out by minutes against the "
            "others. That can pass for a change of period. Fill in their system, or give it with "
            "--time-system.",
            Kind.TIME_SYSTEM,
        )
    ]


def rows_on_one_scale(
    table: Table, times: Floats, system: TimeSystem, position: Position | None
) -> tuple[Floats, set[TimeSystem], Table]:
    """Convert a table whose column of systems names several. Also return the systems that it is left in."""
    if "system" not in table:
        return times, {system}, table
    column = table["system"].rewritten(lambda text: str(TimeSystem.named(tidy(text)).otherwise(system)))
    counts = Counter(map(TimeSystem.named, column.map(str)))
    if len({one.by_custom for one in counts}) == 1:
        return times, {max(counts)}, table
    times, left = times.copy(), set()
    for code, label in enumerate(column.labels):
        rows = column.codes == code
        times[rows], reached = converted(times[rows], TimeSystem.named(label), position)
        left.add(reached)
    return times, left, table.noted(conversion_note(counts, common_system(left)))


def common_system(systems: set[TimeSystem]) -> TimeSystem:
    """Return what several systems share."""
    return TimeSystem(*(values[0] if len(set(values)) == 1 else "" for values in zip(*systems, strict=True)))


def system_of(part: Timings | LightCurve) -> TimeSystem:
    """A light curve that says nothing is taken to be timed at the Earth."""
    system = TimeSystem.named(part.time_system or "")
    return (
        system
        if isinstance(part, Timings)
        else system.otherwise(TimeSystem("HJD" if part.heliocentric else "JD"))
    )


def parts_on_one_scale(
    parts: list[Timings | LightCurve], position: Position | None
) -> list[Timings | LightCurve]:
    """Convert a star's parts, if they are in several systems. A table that names none is left alone."""
    counts = Counter(system.by_custom for system in map(system_of, parts) if system)
    if len(counts) < 2:
        return parts
    moved = []
    for part in parts:
        if system := system_of(part):
            times, reached = converted(part.times, system, position)
            note = [conversion_note(Counter({system: len(part)}), reached)] * (reached != system)
            at_the_sun = {"heliocentric": reached.place != "JD"} if isinstance(part, LightCurve) else {}
            part = part.replaced(times=times, time_system=str(reached), **at_the_sun).annotated(notes=note)
        moved.append(part)
    return moved


def on_a_uniform_scale(timings: Timings, position: Position | None) -> Timings:
    """Take out leap seconds, and light time if the position is known, where they matter."""
    system = TimeSystem.named(timings.time_system or "")
    if not system or not timings.dated or system.by_custom == ("BJD", "TDB"):
        return timings
    allowed = _MATTERS * precision_of(timings)
    if allowed > max(_MOST_FROM_LEAP_SECONDS, system.light_time):
        return timings
    leaps = float(np.ptp(to_tdb(timings.times, system.by_custom.scale)))
    can_move = position and (system.scale or system.place == "JD")
    if (can_move and system.light_time > allowed) or (system.scale and leaps > allowed):
        times, reached = converted(timings.times, system, position)
        note = conversion_note(Counter({system: len(timings)}), reached)
        return timings.replaced(times=times, time_system=str(reached)).annotated(notes=[note])
    if leaps > allowed:
        warning = Note(
            f"If the times are UTC, leap seconds move them by {leaps * 86400:.0f} s over the record, which "
            f"can pass for a change of period. Give --time-system {system.place}_UTC or {system.place}_TT.",
            Kind.TIME_SYSTEM,
        )
        return timings.annotated(warnings=[warning])
    return timings
