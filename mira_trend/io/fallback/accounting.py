"""What a reading leaves unexplained. It stands only if no spare column could matter as much as its own."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mira_trend.io.fallback import values as looks
from mira_trend.io.fallback.naming import numeric_spares
from mira_trend.io.options import ReadOptions
from mira_trend.io.tables.columns import Column, NumberColumn
from mira_trend.io.tables.names import star_key
from mira_trend.io.tables.roles import event_named, plain_name, recognise
from mira_trend.io.tables.table import Table
from mira_trend.support.arrays import Floats, nearest_rows
from mira_trend.support.star_names import is_a_designation

_AT_MULTIPLES, _ANOTHER_CYCLE, _NEARBY = 0.15, 0.6, 3  # cycles; the last is the record's lengths
_LEAST_TO_JUDGE = 5  # values
_LARGEST_ERROR = 0.2  # of a pseudo-period
_SAME_MOMENT = 1.0  # days
_OTHER_YEARS = 0.1  # of the record's length
_OTHER_EVENT = re.compile(r"(?i)sec|ii|2\b|occ|calc|pred|ephem|^c$")
_LIKE_A_DATE = re.compile(r"\D{0,12}\d{1,4}\D{1,14}\d{1,4}(\D{1,4}\d{1,4})*\D{0,6}")
_OF_ANOTHER_STAR = re.compile(r"(?i)comp|check|ref|lim|^[ck]mag")
_BY_VALUE = {"pseudo-periods": "period", "o-c": "o-c", "timings": "time"}


class Reading(NamedTuple):
    """A table with its roles, as one `kind`. Timings may have a rough `period`, in days."""

    table: Table
    kind: str
    period: float | None = None

    @property
    def role(self) -> str:
        """That of the column which holds the values."""
        return _BY_VALUE.get(self.kind, "magnitude" if "magnitude" in self.table else "flux")

    def option(self, role: str | None = None) -> str:
        """Return what insists on the column that it has for a role."""
        role = role or self.role
        return self.table.option_for(role, self.table[role])


class Leftover(NamedTuple):
    """A doubt about a spare column, and each option that settles it, with when to give it."""

    doubt: str
    options: dict[str, str]


def _is_like_dates(table: Table, column: Column) -> bool:
    """Tell whether its cells are not all the same, and are each a few numbers that we cannot read."""
    if isinstance(column, NumberColumn) or len(column.labels) < 2:
        return False
    is_text = np.isnan(column.numbers(table.decimal)).mean() > looks.HALF
    return bool(
        is_text
        and looks.mostly(column.map(lambda text: bool(_LIKE_A_DATE.fullmatch(text)), bool), looks.MOST)
    )


def _unread_times(reading: Reading, options: ReadOptions) -> Iterator[Leftover]:
    """Without its dates, a table's magnitudes or its counts would pass for something else."""
    table = reading.table
    own = table[reading.role if "time" not in table else "time"]
    is_sure = recognise([own.name]).keys() & {"time", "period", "o-c"} or options.columns.keys() & {
        "time",
        "period",
        "o-c",
    }
    if is_sure or options.kind in ("pseudo-periods", "o-c") or looks.are_jds(looks.values_of(table, own)):
        return
    for column in (column for column in table.spare if _is_like_dates(table, column)):
        yield Leftover(
            f"{column.title!r} could hold the times, but dates such as {column.text(0)[:30]!r} are not "
            f"understood. Write them as 1968-05-16, or as JD.",
            {
                reading.option(
                    "time" if "time" in table else None
                ): f"if that column is all that matters, as {reading.kind}"
            },
        )


def _are_more_times(reading: Reading, column: Column, values: Floats) -> bool:
    """More times step by the same period, at cycles that the table lacks."""
    table, own = reading.table, looks.values_of(reading.table, reading.table["time"])
    other_event = event_named(column.name) not in ("", event_named(table["time"].name))
    values, times = np.unique(looks.finite(values)), np.unique(looks.finite(own))
    if not reading.period or other_event or _OTHER_EVENT.search(column.name) or len(values) < _LEAST_TO_JUDGE:
        return False
    steps = np.diff(values) / reading.period
    away = np.abs(values - times[nearest_rows(times, values)])
    in_step = looks.mostly((np.abs(steps - np.round(steps)) < _AT_MULTIPLES) & (steps > 0.5), looks.MOST)
    are_new = looks.mostly(
        (away > _ANOTHER_CYCLE * reading.period) & (away < _NEARBY * np.ptp(times)), looks.HALF
    )
    return bool(in_step and are_new and np.median(values) > np.median(times) / 2)


def _are_alike(reading: Reading, role: str, column: Column, values: Floats) -> bool:
    """Tell whether a spare column is another of the kind that a role has."""
    own = looks.values_of(reading.table, reading.table[role])
    if np.isnan(own).all():
        return False
    differs = not looks.mostly(
        np.abs(looks.finite(values - own)) < (_SAME_MOMENT if role == "time" else 1e-9)
    )
    fills_in = np.sum(np.isfinite(values) & np.isnan(own)) >= _LEAST_TO_JUDGE
    is_a_twin = (
        bool(column.name) and column.name.casefold() == reading.table[role].name.casefold() and differs
    )
    if role == "period":
        is_named = bool(recognise([column.name]).keys() - {"period"})
        is_large = bool(np.nanmedian(values) > _LARGEST_ERROR * np.nanmedian(own))
        return looks.are_periods(values) and is_large and not is_named
    if role == "time":
        is_other = event_named(column.name) not in (
            "",
            event_named(reading.table[role].name),
        ) or _OTHER_EVENT.search(column.name)
        on_its_scale = abs(np.nanmedian(values) - np.nanmedian(own)) < _NEARBY * np.ptp(looks.finite(own))
        continues = fills_in and on_its_scale and not is_other and looks.are_jds(values) == looks.are_jds(own)
        is_apart = abs(np.nanmedian(values) - np.nanmedian(own)) > _OTHER_YEARS * np.ptp(looks.finite(own))
        is_of_times = "time" in recognise([column.name]) or (
            reading.kind == "light-curve" and looks.are_jds(values)
        )
        is_another_record = is_of_times and on_its_scale and is_apart and not is_other
        return bool(
            is_a_twin
            or is_another_record
            or (continues and not looks.are_counts(values))
            or _are_more_times(reading, column, values)
        )
    is_bright = (
        role == "magnitude" and looks.are_magnitudes(values) and "magnitude" in recognise([column.name])
    )
    return bool(is_a_twin or (fills_in and is_bright and not _OF_ANOTHER_STAR.search(column.name)))


def _more_of_the_series(reading: Reading, options: ReadOptions) -> Iterator[Leftover]:
    table = reading.table
    spares = {column: looks.values_of(table, column) for column in table.spare}
    for role in dict.fromkeys([reading.role, *["time"] * ("time" in table)]):
        for column, values in spares.items() if not options.chose(role) else ():
            if np.isfinite(values).sum() >= _LEAST_TO_JUDGE and _are_alike(reading, role, column, values):
                what = {"period": "pseudo-periods", "o-c": "O−C values", "flux": "fluxes"}.get(
                    role, f"{role}s"
                )
                yield Leftover(
                    f"{column.title!r} seems to hold more {what}, beside those in "
                    f"{table[role].title!r}. Put them in one column if they are of one star.",
                    {
                        reading.option(role): "for the first alone",
                        table.option_for(role, column): "for the other",
                    },
                )


def _names_of_stars(reading: Reading, options: ReadOptions) -> Iterator[Leftover]:
    """Such names are written as stars' are; or with no header they differ, and stand ahead of the times."""
    table = reading.table
    for column in table.spare if "star" not in table and "star" not in options.columns else ():
        names = (
            set() if isinstance(column, NumberColumn) else {text.strip() for text in column.sample()} - {""}
        )
        is_ahead = "time" in table and column.position < table["time"].position
        by_place = (
            is_ahead and not any(table.names) and not options.columns and column not in numeric_spares(table)
        )
        by_form = looks.mostly(np.array(list(map(is_a_designation, names))), looks.HALF)
        if len(set(map(star_key, names))) > 1 and (
            by_place or (by_form and not _OF_ANOTHER_STAR.search(plain_name(column.name)))
        ):
            yield Leftover(
                f"{column.title.capitalize() if not column.name else repr(column.title)} holds text, "
                f"such as {min(names)[:30]!r}, that may name a star.",
                {table.option_for("star", column): "if it does", "--column star=none": "if not"},
            )


def leftovers(reading: Reading, options: ReadOptions) -> list[Leftover]:
    """Return each spare column that could be the times, a star's name or more of the same series."""
    checks = (_unread_times, _names_of_stars, _more_of_the_series)
    return [leftover for check in checks for leftover in check(reading, options)]
