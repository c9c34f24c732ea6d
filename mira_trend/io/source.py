"""One file or table, and the stars in it."""

import hashlib
import json
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mira_trend.io import formats
from mira_trend.io.aliases import aliases_in
from mira_trend.io.containers.opening import Packed, open_sheet
from mira_trend.io.convert.photometry import to_light_curves
from mira_trend.io.convert.timings import to_pseudo_periods, to_timings
from mira_trend.io.ephemerides import Ephemerides
from mira_trend.io.fallback import PlainTable, settle
from mira_trend.io.fallback.table_kinds import PHOTOMETRIC_ROLES
from mira_trend.io.formats.aavso import Aavso
from mira_trend.io.options import NAMEABLE, NO_COLUMN, ReadOptions
from mira_trend.io.tables.names import find_star, star_key
from mira_trend.io.tables.reshaping import reshaped
from mira_trend.io.tables.roles import plain_name
from mira_trend.io.tables.table import NO_ROWS, Table
from mira_trend.lightcurve import LightCurve
from mira_trend.support.arrays import Integers
from mira_trend.support.errors import UnreadableError
from mira_trend.support.files import restore_text
from mira_trend.support.serialising import to_plain
from mira_trend.timings import Timings

_MOST_STARS_LISTED = 40
# The roles that --column may name, and that each kind of table has no use for.
_USELESS = {
    "light-curve": ("cycle", "period", "o-c", "type", "weight", "method", "reference"),
    "timings": ("period", "flux", "o-c"),
    "o-c": ("period", "flux"),
    "pseudo-periods": set(NAMEABLE) - {"cycle", "period", "star"},
}


class StarRows(NamedTuple):
    """One star's rows, not yet converted. They can be sent to another machine."""

    star: str
    table: Table
    source: formats.Format
    options: ReadOptions
    named: bool = True  # by the table or the user, and not just by the file
    has_ephemeris: bool = False  # from a table of them

    def convert(self, *, every_band: bool = True) -> list[Timings | LightCurve]:
        """Turn the rows into what they are: timings, or a light curve for each band."""
        if not len(self.table):
            raise UnreadableError(NO_ROWS)
        table, kind = (self.table, self.source.kind) if self.source.kind else settle(self.table, self.options)
        table = table.noted(*_unhonoured(self.options, kind))
        if kind == "light-curve":
            return [*to_light_curves(table, self.source, self.star, self.options, every_band=every_band)]
        if kind == "pseudo-periods":
            return [to_pseudo_periods(table, self.star, self.options)]
        return [to_timings(table, self.star, self.options, o_minus_c=kind == "o-c")]

    def digest(self) -> str:
        """Return a digest of all that the conversion depends on."""
        table, digest = self.table, hashlib.sha256()
        for column in (*table.columns.values(), *table.spare):
            digest.update(column.contents())
        roles = {role: column.position for role, column in table.columns.items()}
        rest = [
            self.source.title,
            self.options,
            roles,
            table.names,
            table.decimal,
            table.settings,
            table.notes,
        ]
        digest.update(json.dumps(to_plain(rest)).encode())
        return digest.hexdigest()


def _unhonoured(options: ReadOptions, kind: str) -> list[str]:
    """Refuse the options that this kind of table has no use for."""
    given = [f"--column {role}" for role in sorted(_USELESS[kind]) if options.chose(role)]
    if kind == "light-curve" and options.secondaries:
        given.append("--secondaries")
    if kind == "pseudo-periods":
        names = (
            "band",
            "period",
            "minima",
            "secondaries",
            "date_order",
            "time_offset",
            "coordinates",
            "time_system",
        )
        given += ["--" + name.replace("_", "-") for name in names if getattr(options, name)]
    return [options.cannot_honour(option, f"the table was read as --kind {kind}") for option in given]


class Source:
    """A file, or a pandas or astropy table, split by star."""

    def __init__(self, source: Any, options: ReadOptions, ephemerides: Ephemerides | None = None) -> None:
        self._options, self._ephemerides = options, ephemerides
        in_memory = hasattr(source, "columns")
        path = "" if in_memory else source.name if isinstance(source, Packed) else source
        self._file_name = Path(Path(path).name.removesuffix(".gz")).stem
        try:
            self._source, table = _read_table(source, options)
        except MemoryError:
            raise UnreadableError(
                "There is not enough memory to read it. Split it by star or by band."
            ) from None
        if "star" in table:
            summaries = table["star"].is_one_of("total", "sum", "mean", "average", "median")
            table = table.without(summaries, "a summary")
        is_typed = isinstance(self._source, Aavso) and "star" in table and not options.chose("star")
        self._aliases = aliases_in(table) if is_typed else {}
        if self._aliases:
            names = table["star"].rewritten(lambda name: self._aliases.get(name.strip(), name))
            listed = ", ".join(f"{alias} for {name}" for alias, name in sorted(self._aliases.items()))
            table = table.assigned("star", names).noted(
                f"Took as aliases: {listed}. {table.option_for('star', names)} keeps them apart."
            )
        self._table, self._rows = _by_star(table)
        self.names = list(self._rows)

    def rows(self, star: str | Sequence[str] | None = None) -> StarRows:
        """Return the rows of one star, under one name or several. If the table names none, `star` does."""
        wanted = [star] if isinstance(star, str) else list(star or [])
        table, from_file_name = self._table, False
        if self.names == [""]:
            table = _of_one_number(table, wanted)
            name = wanted[0] if wanted else table.settings.get("NAME") or table.settings.get("OBJECT", "")
            name, from_file_name = name or self._file_name, not name
        else:
            if self._options.for_many_inputs:  # each input may use another of the aliases
                wanted = [
                    name for name in wanted if name in self._rows or find_star(name, self.names)
                ] or wanted
            names = list(dict.fromkeys(map(self._choose, wanted) if wanted else [self._choose(None)]))
            name, rows = names[0], np.sort(np.concatenate([self._rows[name] for name in names]))
            if len(self.names) > 1:
                aliases = f", as {' and '.join(names)}" if len(names) > 1 else ""
                note = f"Took {len(rows):,} of the table's {len(table):,} rows for this star{aliases}."
                table = table.take(rows).noted(*[note] * (bool(aliases) or not self._options.for_many_inputs))

        options = self._options
        if self._ephemerides:
            found = self._ephemerides.find(name, is_file_name=from_file_name)
            if found and options.period is None:
                name, from_file_name = found.star if from_file_name else name, False
                options = replace(options, period=found.period, epoch=found.epoch, position=found.position)
            else:
                reason = (
                    "--period is given too" if found else f"it has no row for {name!r}, which --star sets"
                )
                table = table.noted(options.cannot_honour("--ephemerides", reason))
        return StarRows(name, table, self._source, options, not from_file_name, options is not self._options)

    def _choose(self, star: str | None) -> str:
        star = star and self._aliases.get(find_star(star, self._aliases) or "", star)
        if star in self._rows:
            return star
        # A name that starts with # may be a row that was commented out.
        plain = [name for name in self.names if not name.startswith("#")] or self.names
        if star is None and len(plain) == 1:
            return plain[0]
        name = None if star is None else find_star(star, self.names)
        if name is None:
            listed = ", ".join(name or "(unnamed)" for name in self.names[:_MOST_STARS_LISTED])
            unlisted = len(self.names) - _MOST_STARS_LISTED
            problem = (
                f"The table holds {len(self.names)} stars" if star is None else f"No star matches {star!r}"
            )
            raise UnreadableError(
                f"{problem}. Give --star one of: {listed}{f' and {unlisted} more' if unlisted > 0 else ''}. "
                "Repeat --star to take the aliases of one star together."
            )
        return name


def _of_one_number(table: Table, wanted: list[str]) -> Table:
    """A survey's numbers are pooled as one star, unless positions part them or the user names one."""
    role = next((role for role in ("data_set", "identifier") if role in table), None)
    if role is None or not wanted:
        return table
    named = table[role].map(lambda number: number.strip() in wanted, bool)
    if not named.any() and wanted[0].isdecimal():
        listed = ", ".join(sorted(table[role].sample())[:_MOST_STARS_LISTED])
        raise UnreadableError(f"No star has the number {wanted[0]}. Give --star one of: {listed}.")
    is_a_choice = role == "data_set" and "ra" not in table and named.any()
    return table.without(~named, "under another identifier") if is_a_choice else table


def _read_table(source: Any, options: ReadOptions) -> tuple[formats.Format, Table]:
    sheet, notes = open_sheet(source, options)
    known = formats.recognise(sheet.heading)
    if known is None or (known.kind and options.kind not in (None, known.kind)):
        known = PlainTable()
    if not known.kind:
        sheet = reshaped(sheet, options.columns)
    roles = known.roles(sheet.heading)
    for role, wanted in options.columns.items():
        position = None if wanted == NO_COLUMN else column_position(sheet.heading.names, wanted)
        roles = {other: i for other, i in roles.items() if i != position and other != role}
        roles |= {} if position is None else {role: position}
    if known.kind and "time" not in roles:
        raise UnreadableError(f"This {known.title} has no column of times. Give --column time=NAME.")
    plainly_photometry = {"time", "magnitude"} <= roles.keys() and roles.keys() & PHOTOMETRIC_ROLES
    table = known.prepare(sheet.load(roles, not known.kind and not plainly_photometry))
    if isinstance(source, Packed):
        table = replace(table, lines=table.lines + source.lines_left_out)
    if "star" not in table and (names := table.declared("NAME")) and len(set(names.map(str))) > 1:
        table = table.assigned("star", names)
    return known, replace(table, notes=(*notes, *table.notes))


def column_position(names: list[str], wanted: str | int) -> int:
    """Return the position of the column that ``--column`` names or numbers."""
    for spelling in (str, str.casefold, plain_name):
        found = [i for i, name in enumerate(names) if name and spelling(name) == spelling(str(wanted))]
        if found:
            return found[0]
    for position, name in enumerate(names):  # a part of a date stands for the whole
        if name.startswith("Date (") and str(wanted).casefold() in name[6:-1].casefold().split(", "):
            return position
    if str(wanted).isdecimal() and 1 <= int(wanted) <= len(names):
        return int(wanted) - 1
    raise UnreadableError(
        f"There is no column {wanted!r}. Give one of {names}, or a number from 1 to {len(names)}."
    )


def _by_star(table: Table) -> tuple[Table, dict[str, Integers]]:
    """Group the rows under each star's commonest spelling."""
    if "star" not in table or not len(table):
        return table, {"": np.arange(len(table))}
    column = table["star"].rewritten(lambda label: " ".join(restore_text(label).split()))
    named = np.flatnonzero(column.map(bool, bool))
    if len(named) and named[0] == 0 and len(named) == len(column.labels) - 1 < len(table) / 2:
        # Each star is named once, on its first row.
        column = column.take(named[np.searchsorted(named, np.arange(len(table)), "right") - 1])
    spellings = set(column.labels)
    commented = column.map(lambda name: name.startswith("#") and name[1:] in spellings, bool)
    table, column = (
        table.without(commented, "commented out"),
        column.take(~commented) if commented.any() else column,
    )

    star_of_label, keys = pd.factorize(np.array([star_key(name) for name in column.labels], object))
    counts = np.bincount(column.codes, minlength=len(column.labels))
    names = {star_of_label[label]: column.labels[label] for label in np.argsort(counts, kind="stable")}
    if len(keys) == 1 or ("" in list(keys) and len(keys) == 2):  # written once, as in a merged cell
        return table, {max(names.values()): np.arange(len(table))}
    stars = star_of_label[column.codes]
    order = np.argsort(stars, kind="stable")
    groups = np.split(order, np.searchsorted(stars[order], np.arange(1, len(keys))))
    rows: dict[str, Integers] = {names[star]: group for star, group in enumerate(groups)}

    # A title or a footer in the star column is no star.
    valued = [table[role] for role in ("time", "period", "o-c") if role in table] or table.spare
    has_digits = np.any([values.has_digits() for values in valued], axis=0) if valued else stars >= 0
    rows = {name: group for name, group in rows.items() if has_digits[group].any()} or rows
    if "" in rows and len(rows) > 1:
        table.refuse(
            column.map(lambda name: not name, bool) & has_digits,
            "star",
            "is empty, in a table of several stars. Fill in the star on every row.",
        )
    return table, rows
