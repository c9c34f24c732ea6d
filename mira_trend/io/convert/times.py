"""A table's time column as Julian dates."""

import re
from collections.abc import Iterable

import numpy as np

from mira_trend.io.options import ReadOptions
from mira_trend.io.tables import cells
from mira_trend.io.tables.columns import Column, NumberColumn
from mira_trend.io.tables.roles import plain_name, unit_of
from mira_trend.io.tables.table import TITLE_OFFSET, Table
from mira_trend.support.arrays import Flags, Floats
from mira_trend.support.errors import UnreadableError
from mira_trend.support.units import DAYS_PER_YEAR, FULL_JD, MJD_ZERO, SECONDS_PER_DAY, jd_of_year

_SPREADSHEET_ZERO, _REDUCED_ZERO = 2415018.5, 2400000
_LAST_SPREADSHEET_DAY = 50_000
_NAMED_OFFSETS = {"mjd": MJD_ZERO, "modified": MJD_ZERO, "btjd": 2457000.0, "bkjd": 2454833.0}
_FITS_REFERENCES = {"BJDREF": 0.0, "MJDREF": MJD_ZERO, "JDREF": 0.0}
_COMPACT_DATE = re.compile(r"(1[5-9]|20)\d\d[01]\d[0-3]\d(\.\d*)?")
_YEARS = (1500, 2200)
_LAST_DAY_SINCE_2450000 = 12_000
_NEAR_ZERO, _SHARE_NEAR_ZERO = 100, 0.05  # days; of the last time
_NUMBERS_TO_TELL = 15
_SAMPLE_ROWS = 10_000
_ENOUGH_TO_MAKE_A_RECORD, _LENGTHS_OF_THE_RECORD, _LEAST_REACH = 8, 3, 20 * DAYS_PER_YEAR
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
    if np.median(sample) < FULL_JD or _fits_unit(table, times) != 1:
        if _named_offset(table["time"].name, ("btjd", "bkjd")):
            zero = None
        elif (by_keywords := _by_fits_keywords(table, times)) is not None:
            return by_keywords, notes
    if zero is not None and np.median(sample) < FULL_JD:
        return times + zero, notes
    times, assumed = _numbers_as_dates(table, times, sample)
    return times, notes + assumed


def _fits_unit(table: Table, times: Floats) -> float:
    """Return the days in the column's unit, or the file's.

    Under MJDREF or JDREF the default is seconds, unless the record would then last under a day.
    """
    is_standard = any(key.startswith(("MJDREF", "JDREF")) for key in table.settings)
    default = "s" if is_standard and np.nanmax(times) - np.nanmin(times) > SECONDS_PER_DAY else "d"
    unit = unit_of(table["time"].name) or unit_of(f"time {table.settings.get('TIMEUNIT', default)}")
    return unit if isinstance(unit, float) else 1


def _by_fits_keywords(table: Table, times: Floats) -> Floats | None:
    """Follow a FITS file's reference time, which is for its column TIME. It may be 0."""

    def keyword(name: str) -> float:
        return cells.to_number(table.settings.get(name, ""), ".") or 0.0

    stated = [name for name in _FITS_REFERENCES if {name, f"{name}I", f"{name}F"} & table.settings.keys()]
    if plain_name(table["time"].name) != "time" or not stated:
        return None
    references = {name: keyword(f"{name}I") + keyword(f"{name}F") or keyword(name) for name in stated}
    name = next((name for name in stated if references[name]), stated[0])
    elapsed = times + keyword("TIMEZERO") + keyword("TIMEOFFS")
    return _FITS_REFERENCES[name] + references[name] + elapsed * _fits_unit(table, times)


def _stated_offset(text: str) -> float | None:
    """Return what a name such as ``JD-2450000``, ``2400000+`` or ``MJD-50000`` takes off the JD."""
    text = re.sub(r"[ ,']", "", cells.tidy(text)).casefold()
    if whole := re.search(r"24\d{5}(\.5)?", text):
        return float(whole[0])
    part = re.search(r"(m?)jd\w{0,4}\)?[-_](\d{4,5}(\.\d)?)(?!\d)", text)
    return float(part[2]) + (MJD_ZERO if part[1] else _REDUCED_ZERO) if part else None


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
    if stated := _stated_offset(name):
        return times + stated, []
    if stated := _stated_offset(title := table.settings.get(TITLE_OFFSET, "")):
        return times + stated, [f"Took the times as {title}, as the text above the table says."]
    if (named := _named_offset(name)) and sample.min() >= _NEAR_ZERO:
        return times + named, []
    if _have_no_known_start(table, float(sample.min()), float(high)):
        return times, ["Read the times as days from an unknown start; give --time-offset to date them."]
    if (
        re.search("dat(e|um)", plain_name(name))
        and not re.search("jd|julian", name.casefold())
        and high < _LAST_SPREADSHEET_DAY
    ):
        note = "Assumed that the dates are a spreadsheet's day numbers; --time-offset overrides that."
        return times + _SPREADSHEET_ZERO, [note]
    offset = _REDUCED_ZERO if high > _LAST_DAY_SINCE_2450000 else 2450000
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


def far_outside(times: Floats) -> Flags:
    """Flag the few times that lie further from all the rest than several lengths of their record."""
    known = times[np.isfinite(times)]
    if len(known) < _ENOUGH_TO_MAKE_A_RECORD:
        return np.zeros(len(times), bool)
    few = max(len(known) // 1000, 2)
    first, last = np.partition(known, [few, -1 - few])[[few, -1 - few]]
    reach = max(_LENGTHS_OF_THE_RECORD * (last - first), _LEAST_REACH)
    return (times < first - reach) | (times > last + reach)
