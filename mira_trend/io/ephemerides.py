"""Tables of stars' periods, with any epochs and positions."""

import copy
import re
from typing import Any, NamedTuple

import numpy as np

from mira_trend.io.containers.opening import open_sheet
from mira_trend.io.convert.times import read_times
from mira_trend.io.options import ReadOptions
from mira_trend.io.tables.names import star_key
from mira_trend.io.tables.roles import recognise
from mira_trend.io.tables.table import Table
from mira_trend.support.errors import InputError, UnreadableError
from mira_trend.support.files import restore_text
from mira_trend.timings.time_systems import Position, as_position


class CatalogueEntry(NamedTuple):
    """A star's period (days), the JD of its cycle 0, and where it is."""

    star: str
    period: float | None
    epoch: float | None
    position: Position | None


def _read_table(source: Any) -> Table:
    sheet, _ = open_sheet(source, ReadOptions())
    roles = recognise(sheet.heading.names)
    if not {"star", "period"} <= roles.keys():
        raise UnreadableError("A table of ephemerides needs the columns star and period. Rename them.")
    wanted = {"star": roles["star"], "period": roles["period"], "time": roles.get("cycle", roles.get("time"))}
    wanted |= {role: roles.get(role) for role in ("ra", "dec")}
    return sheet.load({role: position for role, position in wanted.items() if position is not None}, False)


def _positions(table: Table) -> list[Position | None]:
    """Degrees are taken as they stand, since astropy is slow over a whole catalogue."""
    if "ra" not in table or "dec" not in table:
        return [None] * len(table)
    ra, dec = table.numbers("ra"), table.numbers("dec")
    table.refuse(np.abs(dec) > 90, "dec", "is not a declination. Correct it.")
    positions: list[Position | None] = []
    for row, missing in enumerate(table["ra"].blank() | table["dec"].blank()):
        if missing or np.isfinite(ra[row] + dec[row]):
            positions.append(None if missing else (float(ra[row]), float(dec[row])))
            continue
        try:
            positions.append(as_position(f"{table['ra'].text(row)} {table['dec'].text(row)}"))
        except InputError:
            table.refuse(np.arange(len(table)) == row, "ra", "is not a position. Give degrees, or 22:29:10.")
    return positions


class Ephemerides:
    """Ephemerides by star, from a file or a table with columns star and period, and any of epoch, ra, dec."""

    def __init__(self, source: Any) -> None:
        in_memory = hasattr(source, "columns")
        try:
            table = _read_table(source)
            periods, epochs = table.numbers("period"), np.full(len(table), np.nan)
            wrong = ~((periods > 0) & (periods < np.inf)) & ~table["period"].blank()
            table.refuse(wrong, "period", "is not a period. Correct it.")
            if "time" in table and len(table):
                epochs = read_times(table, ReadOptions())[0]
                table.refuse(np.isnan(epochs) & ~table["time"].blank(), "time", "is not a time. Correct it.")
            positions = _positions(table)
            self._by_key: dict[str, CatalogueEntry] = {}
            for row, name in enumerate(table["star"].map(restore_text)):
                period = None if np.isnan(periods[row]) else float(periods[row])
                epoch = None if np.isnan(epochs[row] + periods[row]) else float(epochs[row])
                entry = CatalogueEntry(name, period, epoch, positions[row])
                if not (entry.period or entry.position):
                    continue
                if self._by_key.setdefault(star_key(name), entry)[1:] != entry[1:]:
                    table.refuse(
                        np.arange(len(table)) == row, "star", "has two different ephemerides. Keep one."
                    )
        except UnreadableError as error:
            raise UnreadableError(f"{'Ephemerides' if in_memory else source}: {error}") from None
        self._by_folded_key: dict[str, list[CatalogueEntry]] = {}
        for key, entry in self._by_key.items():
            self._by_folded_key.setdefault(key.casefold(), []).append(entry)

    def only(self, names: list[str]) -> "Ephemerides":
        """Return just those that these names could be matched to."""
        some, folded = copy.copy(self), {star_key(name).casefold() for name in names}
        some._by_folded_key = {key: self._by_folded_key[key] for key in folded & self._by_folded_key.keys()}
        some._by_key = {
            star_key(entry.star): entry for alike in some._by_folded_key.values() for entry in alike
        }
        return some

    def find(self, name: str, *, is_file_name: bool = False) -> CatalogueEntry | None:
        """Look a star up. A file's name may have words before or after the star's, as in ``AA_Gem_OC``."""
        candidates = [name]
        if is_file_name:
            for words in (re.split(r"[_\s]+", name), re.split(r"[-_.\s]+", name)):
                spans = [
                    (start, size)
                    for size in range(len(words), 0, -1)
                    for start in range(len(words) - size + 1)
                ]
                candidates += [" ".join(words[start : start + size]) for start, size in spans]
        for key in map(star_key, candidates):
            alike = self._by_folded_key.get(key.casefold(), [])
            if key in self._by_key or len(alike) == 1:
                return self._by_key.get(key, alike[0])
        return None
