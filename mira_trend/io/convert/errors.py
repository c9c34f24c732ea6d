"""The errors of timings: from a column of errors or of weights, or from the method of observation."""

from collections import Counter

import numpy as np

from mira_trend.io.convert.events import Events
from mira_trend.io.tables import labels
from mira_trend.io.tables.roles import unit_of
from mira_trend.io.tables.table import Table
from mira_trend.support.arrays import Floats
from mira_trend.support.errors import UnreadableError
from mira_trend.timings.numbering import count_cycles
from mira_trend.timings.scatter import group_errors

_LARGEST_ERROR = 0.25  # of a period
_TIMINGS_TO_MEASURE_SCATTER = 8
_TIMINGS_TO_MAKE_A_METHOD = 3
_MOST_METHODS = 12
_UNSTATED_AS_BAD_AS = 0.9  # quantile of the stated errors
_GROWS_WITH_TIME = 0.99  # a correlation
_WIDEST_RATIO = 1e4


def errors_of(events: Events) -> tuple[Floats | None, Table]:
    """Return each row's error in days, or None, and the table with notes on how they were found."""
    table = events.table
    if "error" in table and len(table):
        errors, table = _stated(table)
        if errors is not None:
            return _in_days(errors, events._replace(table=table))
    if len(np.unique(events.times)) >= 3:
        if "weight" in table and not table["weight"].blank().all():
            return _from_weights(events._replace(table=table))
        if "method" in table and len(table) >= _TIMINGS_TO_MEASURE_SCATTER:
            return _from_methods(events._replace(table=table))
    return None, table.released("error", "weight", "method")


def _column_in_days(table: Table, role: str) -> Floats:
    unit = unit_of(table[role].name)
    return table.numbers(role) * (unit if isinstance(unit, float) else 1)


def _stated(table: Table) -> tuple[Floats | None, Table]:
    errors = _column_in_days(table, "error")
    if "lower_error" in table:
        lower = np.abs(_column_in_days(table, "lower_error"))
        errors = np.where(lower > 0, (np.abs(errors) + lower) / 2, errors)
    unstated = table["error"].blank() | table["error"].is_one_of("nan") | (errors == 0)
    table.refuse(
        ~unstated & ~((errors > 0) & (errors < np.inf)),
        "error",
        "is not a positive, finite error. Correct it, leave the cell empty, or give --column error=none.",
    )
    if unstated.all():
        return None, table.released("error").noted("The error column is empty.")
    if not unstated.any():
        return errors, table.released("weight", "method")
    errors[unstated] = fill = np.quantile(errors[~unstated], _UNSTATED_AS_BAD_AS)
    note = f"{unstated.sum()} timing(s) state no error, or 0; gave them {fill:.2g} d, the 90th percentile"
    if "method" not in table:
        return errors, table.released("weight").noted(f"{note}.")
    methods = _methods(table)
    for method in set(methods[unstated]):
        alike = (methods == method) & ~unstated
        if alike.sum() >= _TIMINGS_TO_MAKE_A_METHOD:
            errors[(methods == method) & unstated] = np.quantile(errors[alike], _UNSTATED_AS_BAD_AS)
    return errors, table.released("weight").noted(f"{note}, or that of their own method where it is known.")


def _cycles(events: Events) -> Floats:
    if events.cycles is not None:
        return events.cycles
    return count_cycles(events.times, events.period)[0].cycles.astype(float)


def _sized(events: Events, relative: Floats, groups: np.ndarray | None = None) -> Floats:
    """Scale relative errors to the scatter of the timings."""
    groups = np.zeros(len(relative), int) if groups is None else groups
    cycles = _cycles(events)
    if len(np.unique(cycles)) < 3:
        return relative
    return group_errors(cycles, events.times, groups, relative)


def _in_days(errors: Floats, events: Events) -> tuple[Floats, Table]:
    """Check that errors are well under a period."""
    table, times = events.table, events.times
    if len(np.unique(times)) < 3 or not np.ptp(cycles := _cycles(events)):
        return errors, table
    period, typical = np.ptp(times) / np.ptp(cycles), np.median(errors)
    if typical < _LARGEST_ERROR * period:
        return errors, table
    name = table["error"].title
    if np.ptp(errors) and abs(np.corrcoef(errors, times)[0, 1]) > _GROWS_WITH_TIME:
        raise UnreadableError(
            f"{name!r} grows with the times, so it cannot hold their errors. "
            "Give --column error=NAME, or --column error=none."
        )
    warning = (
        f"The errors in {name!r} are about {typical:.3g}, too large to be days for a period of {period:.4g} "
        "d. Used only their ratios. Give the unit in the column's name, as in 'error (s)'."
    )
    return _sized(events, errors), table.warned(warning)


def _from_weights(events: Events) -> tuple[Floats, Table]:
    table = events.table.released("method")
    weights, unstated = table.numbers("weight"), table["weight"].blank()
    table.refuse(
        ~unstated & ~((weights > 0) & (weights < np.inf)),
        "weight",
        "is not a weight. Correct it, or give --column weight=none.",
    )
    notes = ["Took the weights for inverse variances, and scaled them to the timings' scatter."]
    if unstated.any():
        weights[unstated] = np.quantile(weights[~unstated], 1 - _UNSTATED_AS_BAD_AS)
        notes.append(f"{unstated.sum()} timing(s) state no weight; gave them the 10th percentile.")
    return _sized(events, weights**-0.5), table.noted(*notes)


def _methods(table: Table) -> np.ndarray:
    """Return each row's method; the rare ones are taken together."""
    known, words = table["method"].map(labels.method_of), table["method"].words()
    methods = np.where(known != "", known, np.where(words != "", words, "unstated"))
    counts = Counter(methods).most_common(_MOST_METHODS)
    common = [method for method, count in counts if count >= _TIMINGS_TO_MAKE_A_METHOD]
    return np.where(np.isin(methods, common), methods, "other")


def _from_methods(events: Events) -> tuple[Floats | None, Table]:
    names, groups = np.unique(_methods(events.table).astype(str), return_inverse=True)
    if len(names) == 1:
        return None, events.table.released("method")
    errors = _sized(events, np.ones(len(groups)), groups)
    errors = np.maximum(errors, errors.max() / _WIDEST_RATIO)
    sizes = ", ".join(f"{name} {errors[groups == group][0]:.2g} d" for group, name in enumerate(names))
    return errors, events.table.noted(f"The table states no errors; measured each method's scatter: {sizes}.")
