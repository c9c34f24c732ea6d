"""Series that stand side by side, to one under another: stars' pseudo-periods, bands, and time systems."""

import re
from dataclasses import replace

import numpy as np

from mira_trend.io.tables import cells, labels
from mira_trend.io.tables.columns import Column, stacked
from mira_trend.io.tables.roles import plain_name, recognise
from mira_trend.io.tables.table import Heading, Table
from mira_trend.timings.time_systems import TimeSystem

_PERIODS = (20, 2000)  # days; shorter ones could be magnitudes
_PERIODS_WITHIN, _ONE_STAR_WITHIN = 0.15, 0.04  # shares of the period
_LEAST_IN_A_ROW, _LEAST_COLUMNS_WRAPPED = 8, 3
_NUMBERED = re.compile(r"(?i)(y|p|period)?[ _]?\d*")
_MAGNITUDES = (-2, 25)


def _numbers(texts: list[str]) -> np.ndarray:
    """Return the filled cells' numbers, with NaN for any text."""
    filled = [text for text in texts if cells.tidy(text).casefold() not in cells.EMPTY]
    return np.array([cells.to_number(cells.bare(text), None) for text in filled], float)


def _are_periods(values: np.ndarray) -> bool:
    if not len(values) or not _PERIODS[0] < (middle := np.median(values)) < _PERIODS[1]:
        return False
    steps = np.diff(values)
    in_order = len(values) > _LEAST_IN_A_ROW and (np.all(steps > 0) or np.all(steps < 0))
    return bool(np.median(np.abs(values - middle)) < _PERIODS_WITHIN * middle and not in_order)


def _first_value_column(heading: Heading) -> int:
    """A count or a star's name may come first."""
    first = _numbers(heading.cells(0))
    counts = (
        len(first) > 1 and not np.any(first % 1) and np.all(np.diff(first) > 0) and first[0] < _PERIODS[0]
    )
    return int(bool(counts or np.isnan(first).all() or "cycle" in recognise(heading.names[:1])))


def layout_of_periods(heading: Heading) -> str | None:
    """Tell whether several columns hold pseudo-periods: with a star in each ``column``, or along ``rows``."""
    if recognise([name for name in heading.names[1:] if not _NUMBERED.fullmatch(name)]):
        return None
    start = _first_value_column(heading)
    names, rows = heading.names[start:], [_numbers(row[start:]) for row in heading.sample]
    if len(names) < 2 or not rows or np.isnan(np.concatenate(rows)).any():
        return None
    if all(map(_NUMBERED.fullmatch, names)):
        has_names = start and np.isnan(_numbers(heading.cells(0))).all()
        columns = [
            np.median(values)
            for at in range(start, len(heading.names))
            if len(values := _numbers(heading.cells(at)))
        ]
        are_alike = (
            has_names
            or len(rows) < _LEAST_IN_A_ROW
            or np.ptp(columns) < 2 * _ONE_STAR_WITHIN * np.median(columns)
        )
        is_wide = len(names) >= (_LEAST_IN_A_ROW if len(rows) == 1 else _LEAST_COLUMNS_WRAPPED)
        along = [np.concatenate(rows)] if not has_names else rows
        return "rows" if is_wide and are_alike and all(map(_are_periods, along)) else None
    are_stars = all(names) and not recognise(names) and not np.isnan(_numbers(heading.cells(0))).any()
    series = (_numbers(heading.cells(at)) for at in range(start, len(heading.names)))
    return "column" if are_stars and all(map(_are_periods, series)) else None


def _restacked(table: Table, columns: list[Column], lines: np.ndarray, order: np.ndarray, note: str) -> Table:
    placed = tuple(replace(column, position=position) for position, column in enumerate(columns))
    return replace(table, spare=placed, lines=lines).take(order).noted(note)


def with_periods_stacked(table: Table, heading: Heading, layout: str) -> Table:
    """Return a row for each pseudo-period. Empty cells after a series' last are no holes in it."""
    start = _first_value_column(heading)
    first, parts = table.spare[0], list(table.spare[start:])
    filled = np.array([~part.blank() for part in parts])
    places = np.arange(filled.size).reshape(filled.shape)
    columns = [replace(stacked(parts), name="pseudo-period")]
    if layout == "column":
        columns.append(Column.of_texts("star", 0, np.repeat([part.name for part in parts], len(table))))
        columns += [replace(stacked([first] * len(parts)), name="cycle")] * start
        note = "Took each column for one star's pseudo-periods."
    else:
        filled, places, note = (
            filled.T,
            places.T,
            "Took the values for pseudo-periods, along each line in turn.",
        )
        if start and np.isnan(first.numbers(table.decimal)).all():
            columns.append(replace(stacked([first] * len(parts)), name="star"))
    before_the_end = np.cumsum(filled[:, ::-1], axis=1)[:, ::-1] > 0
    wanted = filled if layout == "column" and start else before_the_end
    return _restacked(table, columns, np.tile(table.lines, len(parts)), places[wanted], note)


def band_named(name: str) -> str:
    """Return the band of a column of magnitudes such as ``V``, ``Vmag`` or ``mag_V``; else nothing."""
    band = labels.band_of(re.sub(r"\s*[(\[].*|(?i:^mag[ _]?|[ _]?mag$)", "", name))
    return band if band in labels.BANDS else ""


def band_columns(heading: Heading) -> list[int]:
    """Return the columns that each hold one band's magnitudes, if there are several and nothing else does."""

    def are_magnitudes(at: int) -> bool:
        values = _numbers([text.lstrip("<>") for text in heading.cells(at)])
        return not len(values) or bool(_MAGNITUDES[0] < np.nanmedian(np.r_[values, 0]) < _MAGNITUDES[1])

    found = [at for at, name in enumerate(heading.names) if band_named(name) and are_magnitudes(at)]
    found.sort(key=lambda at: labels.BANDS.index(band_named(heading.names[at])))
    others = recognise([name for at, name in enumerate(heading.names) if at not in found])
    is_photometry = "time" in others and not others.keys() & {
        "magnitude",
        "flux",
        "band",
        "cycle",
        "o-c",
        "type",
    }
    return (
        found
        if is_photometry and len({band_named(heading.names[at]) for at in found}) == len(found) > 1
        else []
    )


def with_bands_stacked(table: Table, positions: list[int]) -> Table:
    """Return a row for each magnitude, with its band and any error."""
    parts, nothing = [table.spare[at] for at in positions], Column.of_texts("", 0, [""] * len(table))

    def error_of(part: Column) -> Column:
        own = re.escape(plain_name(part.name))
        pattern = re.compile(rf"(e|d|err(or)?|sig(ma)?){own}|{own}(err(or)?|sig(ma)?|unc)")
        return next((one for one in table.spare if pattern.fullmatch(plain_name(one.name))), nothing)

    errors = list(map(error_of, parts))
    emptied = [nothing if column in parts + errors else column for column in table.spare]
    columns = [stacked([column] * len(parts)) for column in emptied]
    columns.append(replace(stacked(parts), name=f"mag ({', '.join(part.name for part in parts)})"))
    columns.append(
        Column.of_texts("band", 0, np.repeat([band_named(part.name) for part in parts], len(table)))
    )
    columns += [replace(stacked(errors), name="mag_err")] * any(error is not nothing for error in errors)
    filled = np.flatnonzero(np.concatenate([~part.blank() for part in parts]))
    return _restacked(
        table, columns, np.tile(table.lines, len(parts)), filled, "Took each band from a column of its own."
    )


def system_columns(heading: Heading) -> list[int]:
    """Return the columns of times in different systems, the best first, if each row has only some of them."""
    found = [
        at
        for at, name in enumerate(heading.names)
        if TimeSystem.named(name).place and "m" not in name.casefold()
    ]
    found.sort(key=lambda at: TimeSystem.named(heading.names[at]).place)
    filled = np.array([[cells.is_value(text) for text in heading.cells(at)] for at in found])
    return found if len(found) > 1 and filled.any(axis=0).sum() > filled.sum(axis=1).max() else []


def with_systems_merged(table: Table, positions: list[int]) -> Table:
    """Return one column of times, and one of their systems."""
    parts, columns = [table.spare[at] for at in positions], list(table.spare)
    best = np.argmax([~part.blank() for part in parts], axis=0)
    times = np.array([part.map(str) for part in parts])[best, np.arange(len(table))]
    for part in parts:
        columns[part.position] = Column.of_texts("", part.position, [""] * len(table))
    columns[min(positions)] = Column.of_texts("time", min(positions), times)
    columns.append(
        Column.of_texts("time system", len(columns), np.array([part.name for part in parts])[best])
    )
    return replace(table, spare=tuple(columns)).noted(
        f"Took the times from {' and '.join(part.name for part in parts)}."
    )
