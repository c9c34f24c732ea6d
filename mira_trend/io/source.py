"""One file or table, and the stars in it."""

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mira_trend.io import containers
from mira_trend.io.decode import read_bytes
from mira_trend.io.detect import choose_columns, looks_like_maxima
from mira_trend.io.ephemerides import Ephemerides
from mira_trend.io.light_curves import to_light_curve
from mira_trend.io.names import find_star, star_key
from mira_trend.io.options import ReadOptions
from mira_trend.io.table import Table
from mira_trend.io.times import read_times
from mira_trend.io.timing_tables import to_pseudo_periods, to_timings
from mira_trend.lightcurve import LightCurve
from mira_trend.support.arrays import Integers
from mira_trend.support.errors import UnreadableError
from mira_trend.support.files import restore_text
from mira_trend.timings import Timings


class StarRows(NamedTuple):
    """One star's rows, not yet converted. They can be sent to another machine."""

    star: str
    table: Table
    options: ReadOptions

    def convert(self) -> Timings | LightCurve:
        """Turn the rows into what they are."""
        table, kind = self.table, self.table.kind
        if kind is None:
            times, magnitudes = read_times(table, self.options)[0], table.numbers("magnitude")
            magnitudes = magnitudes if np.isfinite(magnitudes).any() else np.zeros(len(table))
            known = np.isfinite(times + magnitudes)
            typed = (
                "type" in table
                and table["type"].is_one_of("m", "max", "min", "maximum", "minimum").mean() > 0.5
            )
            named = "max" in table["time"].name.casefold()
            maxima = typed or named or looks_like_maxima(times[known], magnitudes[known])
            kind = "timings" if maxima else "light-curve"
        if kind == "light-curve":
            return to_light_curve(table, self.star, self.options)
        if kind == "pseudo-periods":
            return to_pseudo_periods(table, self.star)
        return to_timings(table, self.star, self.options, o_minus_c=kind == "o-c")


class Source:
    """A file, or a pandas or astropy table, split by star."""

    def __init__(self, source: Any, options: ReadOptions, ephemerides: Ephemerides | None = None) -> None:
        self._options, self._ephemerides = options, ephemerides
        choose, self._file_name = partial(choose_columns, options=options), ""
        if hasattr(source, "columns"):
            table = containers.from_memory(source, choose)
        else:
            table = containers.from_bytes(read_bytes(Path(source)), choose, options.encoding)
            self._file_name = Path(Path(source).name.removesuffix(".gz")).stem
        if "star" in table:
            table = table.without(
                table["star"].is_one_of("total", "sum", "mean", "average", "median"), "a summary"
            )
        self._table, self._rows = table, _rows_by_star(table)
        self.names = list(self._rows)

    def rows(self, star: str | None = None) -> StarRows:
        """Return one star's rows. In a table that names no stars, `star` supplies the name."""
        table, from_file_name = self._table, False
        if self.names == [""]:
            name = star or table.settings.get("NAME", "")
            name, from_file_name = name or self._file_name, not name
        else:
            name = self._choose(star)
            rows = self._rows[name]
            if len(self.names) > 1:
                table = table.take(rows).noted(
                    f"Took {len(rows):,} of the table's {len(table):,} rows for this star."
                )
        options = self._options
        found = self._ephemerides.find(name, is_file_name=from_file_name) if self._ephemerides else None
        if found and options.period is None:
            name = found.star if from_file_name else name
            options = replace(options, period=found.period, epoch=found.epoch)
        return StarRows(name, table, options)

    def _choose(self, star: str | None) -> str:
        if star is None and len(self.names) == 1:
            return self.names[0]
        name = star if star is None or star in self._rows else find_star(star, self.names)
        if name is None:
            listed = ", ".join(name or "(unnamed)" for name in self.names[:40])
            more = f" and {len(self.names) - 40} more" if len(self.names) > 40 else ""
            problem = (
                f"The table holds {len(self.names)} stars" if star is None else f"No star matches {star!r}"
            )
            raise UnreadableError(f"{problem}. Give --star one of: {listed}{more}.")
        return name


def _rows_by_star(table: Table) -> dict[str, Integers]:
    """Group the rows under each star's commonest spelling."""
    if "star" not in table or not len(table):
        return {"": np.arange(len(table))}
    column = table["star"]
    spellings = [" ".join(restore_text(label).split()) for label in column.labels]
    star_of_label, keys = pd.factorize(np.array([star_key(name) for name in spellings], object))
    counts = np.bincount(column.codes, minlength=len(spellings))
    names = {star_of_label[label]: spellings[label] for label in np.argsort(counts, kind="stable")}
    stars = star_of_label[column.codes]
    if "" in list(keys) and len(keys) == 2:  # the name was written once, as in a merged cell
        return {max(names.values()): np.arange(len(table))}
    order = np.argsort(stars, kind="stable")
    groups = np.split(order, np.searchsorted(stars[order], np.arange(1, len(keys))))
    rows: dict[str, Integers] = {names[star]: group for star, group in enumerate(groups)}
    # A title or a footer in the star column is no star.
    value = table[next(role for role in ("time", "period", "o-c") if role in table)]
    has_digits = value.map(lambda text: any(map(str.isdigit, text)), bool)
    rows = {name: group for name, group in rows.items() if has_digits[group].any()} or rows
    if "" in rows and len(rows) > 1:
        table.refuse(
            column.map(lambda text: not text.strip(), bool) & has_digits,
            "star",
            "is empty, in a table of several stars. Fill in the star on every row.",
        )
    return rows
