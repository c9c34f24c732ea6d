"""Checking the roles that names suggest against the values, and finding those that no name gave."""

import re
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from mira_trend.io.convert.times import holds_dates, read_times, time_of_day
from mira_trend.io.fallback import values as looks
from mira_trend.io.options import ReadOptions
from mira_trend.io.tables import labels
from mira_trend.io.tables.columns import Column, NumberColumn
from mira_trend.io.tables.roles import event_named, plain_name, recognise
from mira_trend.io.tables.stacking import band_named
from mira_trend.io.tables.table import Table
from mira_trend.support.arrays import Floats
from mira_trend.support.errors import UnreadableError

_SAME_MOMENT = 0.01  # days; HJD and BJD differ by less
_SHARE_OF_KNOWN_METHODS = 0.4  # observers name the rest in ways of their own
_MOST_DECIMALS, _ROUNDING = 9, 0.4  # the rms of rounding is 0.29 of the last digit


def numeric_spares(table: Table) -> dict[Column, Floats]:
    """Return the values of each spare column that is mostly numbers or dates."""
    found = {column: looks.values_of(table, column) for column in table.spare}
    return {column: values for column, values in found.items() if np.isfinite(values).mean() > 0.5}


def names_brightness(table: Table) -> bool:
    """Tell whether a column is known to hold magnitudes or fluxes."""
    return "magnitude" in table or "flux" in table


def rough_times(table: Table) -> Floats:
    """Return the times in days, well enough to judge their spacing before any doubt is settled."""
    if "year" in table and table["year"] is table["time"]:
        return read_times(table, ReadOptions())[0]
    return looks.values_of(table, table["time"]) + np.nan_to_num(time_of_day(table))


def checked_names(table: Table, options: ReadOptions) -> Table:
    """Take away each role that the values contradict, and give roles to columns of known words."""
    for step in (_checked_cycle, _checked_clock, _checked_time, _checked_brightness, _labelled):
        table = step(table, options)
    dated_by_year = not table.columns.keys() & {"period", "o-c"}
    if "time" not in table and "year" in table and dated_by_year:
        has_better = any(map(looks.are_jds, numeric_spares(table).values()))
        if not has_better:
            return replace(table, columns=table.columns | {"time": table["year"]})
    return table


def _checked_cycle(table: Table, options: ReadOptions) -> Table:
    unfilled = [role for role in ("cycle", "o-c") if role in table and table[role].blank().all()]
    table = table.released(*unfilled) if "time" in table else table
    if "cycle" not in table or options.chose("cycle") or not table["cycle"].has_digits().any():
        return table
    cycles = looks.finite(looks.cycles_of(table, table["cycle"]))
    if looks.mostly(cycles * 2 % 1 == 0, looks.HALF) and not looks.are_jds(cycles):
        return table
    is_epoch = "time" not in table and plain_name(table["cycle"].name) in ("epoch", "transit")
    return table.assigned("time", table["cycle"]) if is_epoch else table.released("cycle")


def _is_clock(column: Column) -> bool:
    return any(re.fullmatch(r"\d\d?:\d\d(:[\d.]+)?", text.strip()) for text in column.sample())


def _checked_clock(table: Table, options: ReadOptions) -> Table:
    """A column called "time" or "UT" may hold the time of day, beside a date."""
    if "time" in table and _is_clock(table["time"]):
        table = _with_named_time(table.assigned("clock", table["time"]))
    return table.released("clock") if "clock" in table and not _is_clock(table["clock"]) else table


def _with_named_time(table: Table, other_than: Column | None = None) -> Table:
    spare = [column for column in table.spare if column is not other_than]
    found = recognise([column.name for column in spare]).get("time")
    return table if found is None else table.assigned("time", spare[found])


def _checked_time(table: Table, options: ReadOptions) -> Table:
    """A column called "max" may hold magnitudes, and the minima may have a column of their own."""
    if "time" not in table or options.chose("time") or table["time"].blank().all():
        return table
    named = table["time"]
    times = looks.values_of(table, named)
    if not np.isfinite(times).any() or (looks.are_magnitudes(times) and not looks.are_sorted(times)):
        others = numeric_spares(table).values()
        if any(looks.are_jds(values) or looks.are_sorted(values) for values in others):
            return _with_named_time(table.released("time"), other_than=named)
    if event_named(named.name):
        wanted = labels.MINIMA if options.minima else labels.MAXIMA
        for column in table.spare if event_named(named.name) != wanted else ():
            is_time = "time" in recognise([column.name]) and event_named(column.name) == wanted
            if is_time and not looks.are_magnitudes(looks.values_of(table, column)):
                return table.assigned("time", column)
    return table


def _checked_brightness(table: Table, options: ReadOptions) -> Table:
    for role, other in (("magnitude", "flux"), ("flux", "magnitude")):
        if options.chose(other):
            return table.released(role)
    if (
        "magnitude" in table
        and not options.chose("magnitude")
        and not looks.are_magnitudes(table.numbers("magnitude"))
    ):
        table = table.released("magnitude")
    return table if names_brightness(table) else _named_by_band(table, options)


def _named_by_band(table: Table, options: ReadOptions) -> Table:
    """A column of magnitudes is often called by its band's letter."""
    columns, merits = {}, {}
    for column in table.spare:
        band = band_named(column.name)
        if band and looks.are_magnitudes(values := column.numbers(table.decimal)):
            columns[band], merits[band] = column, (len(looks.finite(values)), -labels.BANDS.index(band))
    if not columns or "band" in table:
        return table
    band = options.band if options.band in columns else max(merits, key=merits.__getitem__)
    column = columns[band]
    everywhere = Column.of_texts(column.name, column.position, [band] * len(table))
    return table.assigned("magnitude", column).assigned("band", everywhere)


def _mostly_labelled(column: Column, meaning: Callable[[str], str], share: float) -> bool:
    if isinstance(column, NumberColumn):
        return False
    filled = ~column.blank()
    return looks.mostly(column.map(meaning)[filled] != "", share)


def _band(text: str) -> str:
    return text if labels.band_of(text) in labels.BANDS else ""


def _labelled(table: Table, options: ReadOptions) -> Table:
    """Find the columns of events, methods, time systems and bands by their words, whatever their names."""
    if "type" in table and not options.chose("type"):
        coded = looks.mostly(np.isin(looks.finite(table.numbers("type")), (0, 0.5, 1, 2)))
        if not coded and not _mostly_labelled(table["type"], labels.event_of, looks.HALF):
            table = table.released("type")
    searches = [
        ("system", labels.time_system_of, looks.NEARLY_ALL),
        ("method", labels.method_of, _SHARE_OF_KNOWN_METHODS),
    ]
    if names_brightness(table) or not any(table.names):
        searches.insert(0, ("band", _band, looks.NEARLY_ALL))
        searches.append(
            ("limit", lambda text: text if text.strip() in ("<", ">", "<=") else "", looks.NEARLY_ALL)
        )
    for role, meaning, share in [("type", labels.event_of, looks.NEARLY_ALL), *searches]:
        found = [column for column in table.spare if _mostly_labelled(column, meaning, share)]
        if role == "type":  # I alone is more likely a band than a primary eclipse
            found = [column for column in found if not column.is_one_of("i").all()]
        if found and role not in table and role not in options.columns:
            table = table.assigned(role, found[0])
    return table


def with_time(table: Table) -> Table:
    """Find the times among the spare columns by their values, if any column can be them."""
    spares = numeric_spares(table)
    varied = {c: values for c, values in spares.items() if len(np.unique(looks.finite(values))) > 2}
    dated = {c: values for c, values in varied.items() if looks.are_jds(values) or holds_dates(c)}
    counts = [values for values in varied.values() if looks.are_counts(values)]
    # A calculated time follows exactly from the cycle number.
    observed = {
        column: values
        for column, values in dated.items()
        if not any(_is_calculated(values, cycles) for cycles in counts)
    }
    dated = observed or dated
    in_order = {column: values for column, values in dated.items() if looks.are_sorted(values)}
    if dated:
        return table.assigned("time", _one_of(table, in_order or dated))

    def promise(column: Column) -> tuple[bool, bool, float]:
        values = looks.finite(varied[column])
        wide = not looks.are_magnitudes(values)
        return (
            looks.are_sorted(values),
            wide and not looks.are_counts(values),
            float(np.median(np.abs(values))),
        )

    best = max(varied, key=promise, default=None)
    if best is None:
        return table
    comes_first = best is next(iter(spares)) and not looks.are_periods(varied[best])
    return table.assigned("time", best) if looks.are_sorted(varied[best]) or comes_first else table


def _is_calculated(times: Floats, cycles: Floats) -> bool:
    known = np.isfinite(times + cycles)
    digits = next(
        (d for d in range(_MOST_DECIMALS) if np.allclose(times[known], times[known].round(d), 0, 1e-9)),
        _MOST_DECIMALS,
    )
    rounding = _ROUNDING * 10.0**-digits
    return looks.follow_from(times, cycles, within=rounding / float(np.std(times[known]) or 1))


def _one_of(table: Table, candidates: dict[Column, Floats]) -> Column:
    """Return the one column of times, allowing for the same moments written in several ways."""
    numbers = {c: values for c, values in candidates.items() if not holds_dates(c)} or candidates
    (first, times), *others = numbers.items()
    same = _SAME_MOMENT if looks.finite(times % 1).any() else 1
    if all(looks.mostly(np.abs(looks.finite(values - times)) <= same) for _, values in others):
        return first
    choices = " or ".join(table.option_for("time", column) for column in numbers)
    raise UnreadableError(f"Several columns could hold the times. Give {choices}.")
