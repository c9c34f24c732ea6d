"""Tables that need no times: lists of pseudo-periods, and of O−C."""

import numpy as np

from mira_trend.io.fallback import values as looks
from mira_trend.io.fallback.naming import names_brightness, numeric_spares, with_time
from mira_trend.io.fallback.refusals import refuse_missing, refuse_two_readings
from mira_trend.io.tables.roles import plain_name
from mira_trend.io.tables.table import Table

_FIRST_CYCLE_BELOW = 1000
_SMOOTHER_THAN_ANY_O_MINUS_C = 0.02


def with_counted_values(table: Table, role: str) -> Table:
    """Find the columns of a list of pseudo-periods or of O−C: perhaps a count, and then the values."""
    spares = numeric_spares(table)
    if role not in table and "cycle" not in table and len(spares) > 1:
        counts = [
            c for c, values in spares.items() if looks.are_counts(values) and not looks.are_periods(values)
        ]
        if counts:
            table = table.assigned("cycle", counts[0])
            del spares[counts[0]]
    if role not in table and spares:
        value, *rest = spares
        table = table.assigned(role, value)
        if role == "o-c" and rest and "error" not in table and np.nanmin(spares[rest[0]]) >= 0:
            table = table.assigned("error", rest[0])
    for needed in [role, "cycle"] if role == "o-c" else [role]:
        if needed not in table:
            refuse_missing(table, needed)
    return table


def without_times(table: Table) -> tuple[Table, str] | None:
    """Recognise a list of pseudo-periods or of O−C, which needs no times."""
    spares = numeric_spares(table)
    surely_periods = "period" in table and plain_name(table["period"].name) not in ("y", "p")
    if surely_periods:
        return table, "pseudo-periods"
    timed = with_time(table.released("period"))
    times = looks.values_of(timed, timed["time"]) if "time" in timed else None
    is_a_count = times is not None and looks.are_counts(times) and np.nanmin(times) < _FIRST_CYCLE_BELOW
    if (times is not None and not is_a_count) or names_brightness(table):
        return None
    if is_a_count:
        table = table.assigned("cycle", timed["time"])
        spares.pop(timed["time"], None)
    column = table["period"] if "period" in table else next(iter(spares), None)
    if column is None:
        return None
    values = column.numbers(table.decimal)
    counts = looks.cycles_of(table, table["cycle"]) if "cycle" in table else np.arange(float(len(table)))
    consecutive = np.median(np.abs(np.diff(np.sort(looks.finite(counts))))) == 1 if len(table) > 1 else True
    role = "period" if "period" in table or (consecutive and looks.are_periods(values)) else "o-c"
    if role == "o-c" and "cycle" not in table:
        return None
    kind = "pseudo-periods" if role == "period" else "o-c"
    may_be_brightness = np.nanmin(values) > 0 and looks.vary_smoothly(counts, values)
    if may_be_brightness and (
        looks.are_magnitudes(values) or looks.roughness(counts, values) < _SMOOTHER_THAN_ANY_O_MINUS_C
    ):
        readings = {f"--kind {kind}": "if that is what they are"}
        if "cycle" in table:
            timing = table.option_for("time", table["cycle"])
            readings[f"{timing} {table.option_for('magnitude', column)}"] = "for a light curve"
        refuse_two_readings(f"The values of {column.title!r} vary as smoothly as magnitudes do.", readings)
    return with_counted_values(table, role), kind
