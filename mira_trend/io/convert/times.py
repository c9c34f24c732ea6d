"""A table's time column as Julian dates."""

import re
from collections.abc import Iterable

import numpy as np

from mira_trend.io.options import ReadOptions
from mira_trend.io.tables import cells
from mira_trend.io.tables.columns import Column, NumberColumn
from mira_trend.io.tables.roles import plain_name, unit_of
from mira_trend.io.tables.table import Table
from mira_trend.support.arrays import Floats
from mira_trend.support.errors import UnreadableError
from mira_trend.support.units import DAYS_PER_YEAR, FULL_JD, MJD_ZERO, jd_of_year

_SPREADSHEET_ZERO = 2415018.5
_LAST_SPREADSHEET_DAY = 50_000
_NAMED_OFFSETS = {"mjd": MJD_ZERO, "modified": MJD_ZERO, "btjd": 2457000.0, "bkjd": 2454833.0}
_FITS_REFERENCES = {"BJDREF": 0.0, "MJDREF": MJD_ZERO, "JDREF": 0.0}
_COMPACT_DATE = re.compile(r"(1[5-9]|20)\d\d[01]\d[0-3]\d(\.\d*)?")
_YEARS = (1500, 2200)
_LAST_DAY_SINCE_2450000 = 12_000
_NEAR_ZERO, _SHARE_NEAR_ZERO = 100, 0.05  # days; of the last time
_NUMBERS_TO_TELL = 15
_SAMPLE_ROWS = 10_000
_LOW_MIDDLE_HIGH = [0.02, 0.5, 0.98]


def holds_dates(column: Column) -> bool:
    """Tell whether a column is written as calendar dates."""
    return _mostly(column, cells.DATE) or _mostly(column, _COMPACT_DATE)


def _mostly(column: Column, pattern: re.Pattern[str]) -> bool:
    if isinstance(column, NumberColumn):  # plain numbers are alike, so a few tell
        column = column.take(np.arange(0, len(column.labels), len(column.labels) // _NUMBERS_TO_TELL + 1))
    sample = [cells.bare(text) for text in column.sample()]
    return sum(bool(pattern.fullmatch(text)) for text in sample) > len(sample) / 2


def read_times(
    table: Table, options: ReadOptions, zero: Floats | float | None = None
) -> tuple[Floats, list[str]]:
    """Return JDs, with NaN where a cell is not a time, and notes on what was assumed.

    `zero` is what the table's source takes off its JDs, if that is known.
    """
    dates, notes = _calendar_dates(table, options)
    if dates is not None:
        if options.time_offset is not None:
            notes.append(options.cannot_honour("--time-offset", "the times are calendar dates"))
        return dates + time_of_day(table), notes
    if options.date_order:
        notes.append(options.cannot_honour("--date-order", "the times are not calendar dates"))
    times = table.numbers("time")
    times[~np.isfinite(times)] = np.nan
    if options.time_offset is not None:
        return times + options.time_offset, notes
    if np.isnan(times).all():
        return times, notes
    sample = times[np.isfinite(times)][:: len(times) // _SAMPLE_ROWS + 1]
    if np.median(sample) < FULL_JD or "TIMEUNIT" in table.settings:
        if _named_offset(table["time"].name, ("btjd", "bkjd")):
            zero = None
        elif (by_keywords := _by_fits_keywords(table, times)) is not None:
            return by_keywords, notes
    if zero is not None and np.median(sample) < FULL_JD:
        return times + zero, notes
    times, assumed = _numbers_as_dates(table, times, sample)
    return times, notes + assumed


def _by_fits_keywords(table: Table, times: Floats) -> Floats | None:
    """Follow a FITS file's reference time, which is for its column TIME."""

    def keyword(name: str) -> float:
        return cells.to_number(table.settings.get(name, ""), ".") or 0.0

    if plain_name(table["time"].name) != "time":
        return None
    for name, zero in _FITS_REFERENCES.items():
        if reference := keyword(f"{name}I") + keyword(f"{name}F") or keyword(name):
            unit = unit_of(table["time"].name) or unit_of(f"time {table.settings.get('TIMEUNIT', 'd')}")
            elapsed = times + keyword("TIMEZERO") + keyword("TIMEOFFS")
            return zero + reference + elapsed * (unit if isinstance(unit, float) else 1)
    return None


def _named_offset(name: str, among: Iterable[str] = _NAMED_OFFSETS) -> float | None:
    return next((_NAMED_OFFSETS[word] for word in among if word in name.casefold()), None)


def _calendar_dates(table: Table, options: ReadOptions) -> tuple[Floats | None, list[str]]:
    column = table["time"]
    if _mostly(column, cells.DATE):
        day_first = _day_first(table, options)
        months = column.map(lambda text: bool(cells.MONTH_ONLY.fullmatch(cells.bare(text))), bool).sum()
        notes = (
            [f"{months} date(s) give only the month; took its middle, which is good to ±9 d."]
            if months
            else []
        )
        return column.map(lambda text: cells.to_jd(cells.bare(text), day_first), float), notes
    if _mostly(column, _COMPACT_DATE):

        def jd(text: str) -> float | None:
            return cells.to_jd(re.sub(r"^(\d{4})(\d\d)", r"\1-\2-", cells.bare(text)), False)

        return column.map(jd, float), ["Read the times as dates written YYYYMMDD."]
    return None, []


def _is_year(table: Table) -> bool:
    return "year" in table and table["year"].position == table["time"].position


def _numbers_as_dates(table: Table, times: Floats, sample: Floats) -> tuple[Floats, list[str]]:
    """Work out the unit and the zero point from the column's name, or failing that from the values."""
    name = table["time"].name
    low, middle, high = np.quantile(sample, _LOW_MIDDLE_HIGH)
    unit, may_be_years = unit_of(name), _YEARS[0] < low <= high < _YEARS[1]
    if may_be_years and (_is_year(table) or unit == DAYS_PER_YEAR or "date" in plain_name(name)):
        return jd_of_year(times), ["Read the times as decimal years."]
    is_a_jd = unit == 1 and re.search(r"jd|julian|24\d{5}", name.casefold())
    if (
        isinstance(unit, float) and not is_a_jd and "min" not in name.casefold()
    ):  # "t min" is a time of minimum
        return times * unit, []
    if middle > FULL_JD:
        return times, []
    stated = re.search(r"24\d{5}(\.5)?", re.sub(r"[ ,']", "", name))
    named = _named_offset(name)
    if stated or (named and sample.min() >= _NEAR_ZERO):
        return times + (float(stated[0]) if stated else named or 0), []
    if _have_no_known_start(table, float(sample.min()), float(high)):
        return times, ["Read the times as days from an unknown start; give --time-offset to date them."]
    if plain_name(name) in ("date", "datetime", "datum") and high < _LAST_SPREADSHEET_DAY:
        note = "Assumed that the dates are a spreadsheet's day numbers; --time-offset overrides that."
        return times + _SPREADSHEET_ZERO, [note]
    offset = 2400000 if high > _LAST_DAY_SINCE_2450000 else 2450000
    note = f"Assumed that the times are JD − {offset}. That moves only the dates; --time-offset sets it."
    return times + offset, [note + (" If they are years, name the column `year`." if may_be_years else "")]


def _have_no_known_start(table: Table, first: float, last: float) -> bool:
    called_jd = "jd" in table["time"].name.casefold()
    near_zero = first < _NEAR_ZERO or (not called_jd and first < _SHARE_NEAR_ZERO * last)
    # Fluxes mostly come from space missions, each of which counts days from its own start.
    from_a_mission = "flux" in table and not called_jd and last < _LAST_DAY_SINCE_2450000
    return near_zero or from_a_mission


def time_of_day(table: Table) -> Floats | float:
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
    matches = [cells.DATE.fullmatch(cells.bare(text)) for text in table["time"].map(str)]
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
