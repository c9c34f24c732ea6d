"""Finding the cycles, the kind of eclipse and the errors among a timing table's unnamed columns."""

import numpy as np

from mira_trend.io.fallback import values as looks
from mira_trend.io.fallback.naming import numeric_spares
from mira_trend.io.options import ReadOptions
from mira_trend.io.tables.columns import Column
from mira_trend.io.tables.roles import recognise
from mira_trend.io.tables.table import Table
from mira_trend.support.arrays import Floats
from mira_trend.support.errors import UnreadableError
from mira_trend.timings.eclipses import at_one_phase, orbit_of

_LARGEST_ERROR = 0.25  # of a period
_TOO_SMALL_FOR_A_MAGNITUDE = 0.1
_ECLIPSE_CODES = ({0, 1}, {1, 2}, {0, 0.5})


def with_timing_columns(
    table: Table, options: ReadOptions, times: Floats, rhythm: looks.Rhythm | None
) -> Table:
    """Give the roles of type, cycle and error to spare columns whose values leave no doubt."""
    by_position = "time" not in recognise(table.names) and not options.chose("time")
    if "type" in table and not options.chose("type") and _is_some_other_code(table, times):
        table = table.released("type")
    if "type" not in table and "type" not in options.columns:
        table = _with_type(table, times, options.period)
    if "cycle" not in table and "cycle" not in options.columns:
        table = _with_cycle(table, times, by_position)
    if not table.columns.keys() & {"error", "weight"} and "error" not in options.columns:
        table = _with_error(table, times, rhythm, by_position)
    return table


def _is_some_other_code(table: Table, times: Floats) -> bool:
    """A numbered "type" may be the kind of detector, or anything else."""
    codes = table.numbers("type")
    known = np.flatnonzero(np.isfinite(times + codes))
    order = known[np.argsort(times[known], kind="stable")]
    if len(set(codes[order])) < 2:
        return False
    second = codes[order] == codes[order].max()
    return not orbit_of(times[order], second) and at_one_phase(times[order], second)


def _with_type(table: Table, times: Floats, period: float | None) -> Table:
    """A column of 0 and 1 marks the kind of eclipse if its two groups lie at two phases."""
    for column, codes in numeric_spares(table).items():
        known = np.flatnonzero(np.isfinite(times + codes))
        order = known[np.argsort(times[known], kind="stable")]
        if set(codes[known]) in _ECLIPSE_CODES and orbit_of(
            times[order], codes[order] == codes[known].max(), period
        ):
            return table.assigned("type", column)
    return table


def _with_cycle(table: Table, times: Floats, by_position: bool) -> Table:
    counting = [c for c in numeric_spares(table) if looks.count_these_times(looks.cycles_of(table, c), times)]
    # A column that only numbers the rows looks like this too, where few cycles are missing.
    telling = [c for c in counting if np.any(np.abs(np.diff(looks.finite(looks.cycles_of(table, c)))) != 1)]
    chosen = telling or (counting if by_position else [])
    return table.assigned("cycle", chosen[0]) if chosen else table


def _with_error(table: Table, times: Floats, rhythm: looks.Rhythm | None, by_position: bool) -> Table:
    intervals = np.diff(np.unique(looks.finite(times)))
    if len(intervals) < 2:
        return table
    spacing = rhythm.period if rhythm else float(np.median(intervals))
    cycles = rhythm.cycles if rhythm else times
    if "cycle" in table:
        cycles = looks.cycles_of(table, table["cycle"])
    candidates: dict[Column, float] = {}
    for column, values in numeric_spares(table).items():
        is_o_minus_c = looks.follow_from(values, times, cycles, within=looks.CLOSELY)
        if (
            np.nanmin(values) >= 0
            and 0 < np.nanmedian(values) < _LARGEST_ERROR * spacing
            and not is_o_minus_c
        ):
            candidates[column] = float(np.nanmedian(values))
    small = [column for column, size in candidates.items() if size < _TOO_SMALL_FOR_A_MAGNITUDE]
    choices = " or ".join(table.option_for("error", column) for column in candidates)
    likely = small or (list(candidates) if by_position else [])
    if len(likely) == 1:
        return table.assigned("error", likely[0]).noted(
            f"Took {likely[0].title!r} for the timings' errors; if it is not, give --column error=none."
        )
    if likely and by_position:
        raise UnreadableError(
            f"Several columns could hold the errors. Give {choices}, or --column error=none."
        )
    return table.noted(f"If the timings' errors are in the table, give {choices}.") if candidates else table
