"""What a table says of its time system, and of the star's position."""

import re

import numpy as np

from mira_trend.io.options import ReadOptions
from mira_trend.io.tables.cells import tidy
from mira_trend.io.tables.columns import Column
from mira_trend.io.tables.roles import plain_name
from mira_trend.io.tables.table import Table
from mira_trend.support.errors import InputError
from mira_trend.timings.time_systems import Position, TimeSystem, as_position

# A plain JD is written for any of the three places, so it states none.
_PLACES = {"BJD": r"b[mkt]?jd|bary|solarsystem", "HJD": r"h[mr]?jd|hel", "JD": r"geo|gjd|topo"}
_SCALE = re.compile(r"(?:jd|(?<![a-z]))(utc|tdb|tdt|tt|tai|tcb|gps)(?![a-z])")
_DESCRIBED_BY = ("DATE", "TIMEREF", "TREFPOS", "TIMESYS")  # an AAVSO or VStar line, and FITS keywords

_POSITION_NAME = r"(coord|obj|target|star|mean)?{}(j?2000|icrs|deg|obj|mean)*"
_RIGHT_ASCENSION = re.compile(_POSITION_NAME.format("(ra|rightascension)"))
_DECLINATION = re.compile(_POSITION_NAME.format("(dec?|decl|declination)"))
_POSITION_KEYWORDS = (("RA_OBJ", "DEC_OBJ"), ("RA_TARG", "DEC_TARG"), ("OBJCTRA", "OBJCTDEC"), ("RA", "DEC"))
_ROWS_FOR_A_POSITION = 1000


def _mentioned(text: str) -> TimeSystem:
    """Return as much of a system as some words state."""
    text = text.casefold()
    place = next((place for place, pattern in _PLACES.items() if re.search(pattern, text)), "")
    if re.search("b[kt]jd", text):  # Kepler's and TESS's days
        return TimeSystem(place, "TDB")
    scale = _SCALE.search(text)
    return TimeSystem(place, TimeSystem.named(scale[1]).scale if scale else "")


def stated_system(table: Table, options: ReadOptions, of_source: str = "") -> tuple[TimeSystem, Table]:
    """Return the system by the file's own word, then by ``--time-system``, then by its source's custom."""
    own = _mentioned(table["time"].name if "time" in table else "")
    own = own.otherwise(_mentioned(" ".join(table.settings.get(key, "") for key in _DESCRIBED_BY)))
    own = own.otherwise(TimeSystem.named(table.settings.get("TIME_SYSTEM", "")))  # as `Timings.table` has it
    given = TimeSystem.named(options.time_system or "")
    if own.contradicts(given):
        reason = f"the table says that its times are {own}"
        table = table.noted(options.cannot_honour("--time-system", reason))
        given = TimeSystem()
    return own.otherwise(given).otherwise(TimeSystem.named(of_source)), table


def systems_of_rows(table: Table, options: ReadOptions) -> tuple[np.ndarray, Table]:
    """Return the name of each timing's system, and the table with any note on an option."""
    system, table = stated_system(table, options)
    if "system" in table:
        return table["system"].map(lambda text: str(TimeSystem.named(tidy(text)).otherwise(system))), table
    if options.coordinates:
        # Coordinates for times that state no place mean that they are to be corrected.
        system = system.otherwise(TimeSystem("JD"))
    return np.full(len(table), str(system), object), table


def position_of(table: Table, options: ReadOptions) -> Position | None:
    """Return the star's position from the options, from the table's columns, or from its keywords."""
    return options.coordinates or options.position or _in_columns(table) or _in_keywords(table)


def _position_column(table: Table, role: str, pattern: re.Pattern[str]) -> Column | None:
    if role in table:
        return table[role]
    return next((column for column in table.spare if pattern.fullmatch(plain_name(column.name))), None)


def _in_columns(table: Table) -> Position | None:
    ra = _position_column(table, "ra", _RIGHT_ASCENSION)
    dec = _position_column(table, "dec", _DECLINATION)
    if ra is None or dec is None:
        return None
    first_rows = np.arange(min(len(table), _ROWS_FOR_A_POSITION))
    ra = ra.take(first_rows)
    dec = dec.take(first_rows)
    degrees = np.array([ra.numbers(table.decimal), dec.numbers(table.decimal)])
    known = np.isfinite(degrees).all(axis=0)
    if known.any():
        # A row that has the median, since right ascensions on both sides of 0° have no useful mean.
        middle = np.quantile(degrees[:, known], 0.5, axis=1, method="lower")
        return _checked(float(middle[0]), float(middle[1]))
    filled = np.flatnonzero(ra.has_digits() & dec.has_digits())
    return _from_text(ra.text(filled[0]), dec.text(filled[0])) if len(filled) else None


def _in_keywords(table: Table) -> Position | None:
    for ra, dec in _POSITION_KEYWORDS:
        if ra in table.settings and dec in table.settings:
            position = _from_text(table.settings[ra], table.settings[dec])
            if position:
                return position
    return None


def _from_text(ra: str, dec: str) -> Position | None:
    try:
        return _checked(float(ra), float(dec))
    except ValueError:
        pass
    try:
        return _checked(*as_position(f"{ra} {dec}"))
    except InputError:
        return None


def _checked(ra: float, dec: float) -> Position | None:
    """Return a position that is on the sky, and is not the placeholder 0, 0."""
    is_usable = abs(ra) <= 360 and abs(dec) <= 90 and (ra, dec) != (0, 0)
    return (ra, dec) if is_usable else None
