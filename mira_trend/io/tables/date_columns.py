"""A date or a time of day that is spread over several columns, found by its values and by its names."""

import re
from collections.abc import Callable
from typing import NamedTuple

from mira_trend.io.tables import cells
from mira_trend.io.tables.months import month_of
from mira_trend.io.tables.roles import plain_name
from mira_trend.io.tables.table import Heading

_NAMES = {
    "year": "year|yr|yyyy|y|jahr|annee|an|ano|anno|jaar|rok|ev|ar|год|年",
    "month": "month|mon|mo|mm|m|monat|mois|mes|mese|maand|miesiac|mesic|honap|ho|manad|месяц|月",
    "day": "day|dd|d|tag|jour|j|dia|giorno|dag|dzien|den|nap|день|число|日",
    "hour": "hours?|hrs?|hh|h|stunden?|std|heures?|horas?|or[ae]|uur|godz(ina)?|hod(ina)?|час|時|utc?|gmt",
    "minute": "minutes?|minuten|minut[oai]s?|minuut|mins?|mn|mm|m|perc|мин(ута)?|分",
    "second": "seconds?|secs?|ss|s|sekunden?|secondes?|segundos?|second[oi]|sek(unda)?|сек(унда)?|秒",
}
_CLOCK = re.compile(r"(\d\d?) ?[:h] ?(\d\d(?:\.\d+)?)(?: ?[:m] ?(\d\d(?:\.\d+)?)s?|m|min)?")
_NEARLY_ALL = 0.9
# Unnamed columns must vary as those of a date do.
_LEAST_MONTHS, _LEAST_DAYS = 4, 6


class DateParts(NamedTuple):
    """The positions of the columns. With no `month` and `day`, `year` holds the whole date."""

    year: int
    month: int | None
    day: int | None
    clock: list[int]  # hours, then any minutes and seconds; or the time of day as one text


def _number(text: str) -> float:
    number = cells.to_number(cells.bare(text), None)
    return -1.0 if number is None else number


def _is_year(text: str) -> bool:
    return 1500 < _number(text) < 2200 and _number(text) % 1 == 0


def _is_month(text: str) -> bool:
    return bool(month_of(text)) or _number(text) in range(1, 13)


def _is_day(text: str) -> bool:
    return 1 <= _number(text) < 32


def _is_date(text: str) -> bool:
    return bool(cells.DATE.fullmatch(cells.bare(text))) and ":" not in text.rstrip(":")


def _named(name: str, part: str) -> bool:
    return bool(re.fullmatch(f"(utc?|max|obs)?({_NAMES[part]})(utc?|ofmax(imum)?)?", plain_name(name)))


class _Sample:
    def __init__(self, heading: Heading) -> None:
        self.names = heading.names
        self.filled = [
            [cell for cell in heading.cells(at) if cell.casefold() not in cells.EMPTY]
            for at in range(len(self.names))
        ]

    def holds(self, at: int, test: Callable[[str], bool], least_distinct: int = 1) -> bool:
        if not 0 <= at < len(self.filled) or not (texts := self.filled[at]):
            return False
        if not any(map(test, texts[:3])) or len(set(texts)) < least_distinct:
            return False
        return sum(map(test, texts)) >= _NEARLY_ALL * len(texts)

    def named(self, part: str, test: Callable[[str], bool], near: int) -> int | None:
        found = [at for at, name in enumerate(self.names) if _named(name, part) and self.holds(at, test)]
        return min(found, key=lambda at: abs(at - near - 0.1), default=None)

    def month_and_day(self, year: int) -> tuple[int | None, int | None]:
        month, day = self.named("month", _is_month, year), self.named("day", _is_day, year)
        if month is not None and day is not None:
            return month, day
        for at_month, at_day in ((year + 1, year + 2), (year - 1, year - 2), (year - 2, year - 1)):
            is_day = self.holds(at_day, _is_day, _LEAST_DAYS) and self._spans_a_month(at_day)
            if is_day and self.holds(at_month, _is_month, _LEAST_MONTHS):
                return at_month, at_day
        if month is None and self.holds(year + 1, lambda text: bool(month_of(text)), _LEAST_MONTHS):
            month = year + 1
        return month, None

    def _spans_a_month(self, at: int) -> bool:
        days = list(map(_number, self.filled[at]))
        return max(days) > 20 and min(days) < 10 and "mag" not in self.names[at].casefold()

    def clock(self, after: int) -> list[int]:
        at = after + 1
        if self.holds(at, lambda text: bool(_CLOCK.fullmatch(text)), 2):
            return [at]
        parts = []
        for part, most in (("hour", 24), ("minute", 60), ("second", 60)):
            if not self.holds(at, lambda text, most=most: 0 <= _number(text) <= most):  # type: ignore[misc]
                break
            unnamed_count = (
                not self.names[at] and self.holds(at, str.isdecimal, _LEAST_DAYS) and part != "second"
            )
            if not (_named(self.names[at], part) or unnamed_count):
                break
            parts.append(at)
            at += 1
        return parts if len(parts) > 1 or (parts and self.names[parts[0]]) else []


def date_parts(heading: Heading) -> DateParts | None:
    """Return the columns that together hold a date, if it takes several."""
    sample = _Sample(heading)
    for year in (at for at in range(len(heading.names)) if sample.holds(at, _is_year)):
        month, day = sample.month_and_day(year)
        if month is not None:
            return DateParts(year, month, day, [] if day is None else sample.clock(max(year, month, day)))
    for date in (at for at in range(len(heading.names)) if sample.holds(at, _is_date)):
        if clock := sample.clock(date):
            return DateParts(date, None, None, clock)
    return None


def iso_date(year: str, month: str, day: str) -> str:
    """Return the parts as one date, which is only a month if there is no day."""
    number = month_of(month) or int(_number(month))
    if not _is_year(year) or number not in range(1, 13):
        return " ".join(filter(None, map(str.strip, (year, month, day))))
    start = f"{_number(year):.0f}-{number:02d}"
    return (
        start
        if day.strip().casefold() in cells.EMPTY
        else f"{start}-{cells.bare(day).replace(',', '.').rstrip('.')}"
    )


def time_of_day(*parts: str) -> str:
    """Return hours, and any minutes and seconds, as hh:mm:ss."""
    found = _CLOCK.fullmatch(parts[0].strip())
    numbers = [_number(part) for part in (found.groups("") if found else parts) if part.strip()]
    if not numbers or min(numbers) < 0:
        return " ".join(parts).strip()
    minutes, seconds = divmod(round(sum(n * 60 ** (2 - i) for i, n in enumerate(numbers)), 3), 60)
    return f"{minutes // 60:02.0f}:{minutes % 60:02.0f}:{seconds:06.3f}"


def with_one_date(names: list[str], row: list[str]) -> list[str]:
    """Between spaces 1982 Feb 8 is one cell, so make its names one too."""
    for at, cell in enumerate(row):
        count = len(cell.split()) if cells.DATE.fullmatch(cells.bare(cell)) else 0
        if count > 1 and any(_named(name, "year") for name in names[at : at + count]):
            names = [*names[:at], f"Date ({', '.join(names[at : at + count])})", *names[at + count :]]
    return names
