"""A table's time column as Julian dates."""

import re

import numpy as np

from mira_trend.io import cells
from mira_trend.io.options import ReadOptions
from mira_trend.io.roles import plain_name, unit_of
from mira_trend.io.table import Table
from mira_trend.support.arrays import Floats
from mira_trend.support.errors import UnreadableError
from mira_trend.support.units import MJD_ZERO, jd_of_year

_SPREADSHEET_ZERO = 2415018.5
_NAMED_OFFSETS = {"mjd": MJD_ZERO, "modified": MJD_ZERO, "btjd": 2457000.0, "bkjd": 2454833.0}


def read_times(table: Table, options: ReadOptions) -> tuple[Floats, list[str]]:
    """Return JDs, with NaN where a cell is not a time, and notes on what was assumed."""
    column = table["time"]
    is_year = "year" in table and table["year"].name == column.name
    if is_year and "month" in table and "day" in table:
        parts = zip(*(table[role].map(cells.bare) for role in ("year", "month", "day")), strict=True)
        times = np.array([cells.to_jd("-".join(part).replace(",", "."), False) for part in parts], float)
        return times + _clock(table), []
    sample = [cells.bare(text) for text in column.labels[:: len(column.labels) // 200 + 1]]
    if sum(bool(cells.DATE.fullmatch(text)) for text in sample) > len(sample) / 2:
        day_first = _day_first(table, options)
        return column.map(lambda text: cells.to_jd(cells.bare(text), day_first), float) + _clock(table), []
    if (
        sum(bool(re.fullmatch(r"(1[5-9]|20)\d\d[01]\d[0-3]\d(\.\d*)?", text)) for text in sample)
        > len(sample) / 2
    ):
        times = column.map(
            lambda text: cells.to_jd(re.sub(r"^(\d{4})(\d\d)", r"\1-\2-", cells.bare(text)), False), float
        )
        return times + _clock(table), ["Read the times as dates written YYYYMMDD."]

    times = table.numbers("time")
    times[~np.isfinite(times)] = np.nan
    if np.isnan(times).all():
        return times, []
    low, middle, high = np.nanquantile(times, [0.02, 0.5, 0.98])
    unit = unit_of(column.name)
    if options.time_offset is not None:
        return times + options.time_offset, []
    if 1500 < low <= high < 2200 and (is_year or unit == 365.25 or "date" in plain_name(column.name)):
        return jd_of_year(times), ["Read the times as decimal years."]
    if isinstance(unit, float) and "min" not in column.name.casefold():  # "t min" is a time of minimum
        return times * unit, []
    if middle > 1e6:
        return times, []
    stated = re.search(r"24\d{5}(\.5)?", re.sub(r"[ ,']", "", column.name))
    named = [offset for word, offset in _NAMED_OFFSETS.items() if word in column.name.casefold()]
    if stated or named:
        return times + (float(stated[0]) if stated else named[0]), []
    if plain_name(column.name) in ("date", "datetime", "datum") and high < 50_000:
        return times + _SPREADSHEET_ZERO, [
            "Assumed that the dates are a spreadsheet's day numbers; --time-offset overrides that."
        ]
    if low < 100 and "jd" not in column.name.casefold():
        return times, ["Read the times as days from an unknown start; give --time-offset to date them."]
    offset = 2400000 if high > 12000 else 2450000
    note = f"Assumed that the times are JD − {offset}. That moves only the dates; --time-offset sets it."
    return times + offset, [
        note + (" If they are years, name the column `year`." if 1500 < low <= high < 2200 else "")
    ]


def _clock(table: Table) -> Floats | float:
    """Return the time of day, in days, where it has a column of its own."""
    if "clock" not in table:
        return 0.0
    midnight = cells.to_jd("2000-01-01", False) or 0.0
    return (
        table["clock"].map(lambda text: cells.to_jd(f"2000-01-01 {cells.tidy(text)}".strip(), False), float)
        - midnight
    )


def _day_first(table: Table, options: ReadOptions) -> bool:
    if options.date_order or table.settings.get("DATE", "").upper() == "EXCEL":
        return options.date_order == "dmy"
    matches = [cells.DATE.fullmatch(cells.bare(text)) for text in table["time"].labels]
    numbered = [match for match in matches if match and match["first"]]
    day_first, month_first = (
        any(int(match[part]) > 12 for match in numbered) for part in ("first", "second")
    )
    if numbered and day_first == month_first:
        row = int(np.argmax(table["time"].map(cells.bare) == numbered[0][0]))
        raise UnreadableError(
            f"Line {table.lines[row]}: in dates such as {numbered[0][0]!r} the day and the month cannot "
            "be told "
            "apart. Give --date-order dmy or --date-order mdy."
        )
    return day_first
