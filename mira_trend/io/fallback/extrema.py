"""Maxima and minima that only their magnitudes tell apart."""

import numpy as np

from mira_trend.io.fallback import values as looks
from mira_trend.io.tables import labels
from mira_trend.io.tables.columns import Column
from mira_trend.io.tables.roles import event_named
from mira_trend.io.tables.table import Table
from mira_trend.support.arrays import Flags, Floats

_UNKNOWN = ""
_LEAST_OF_EACH = 3
_LEAST_AMPLITUDE, _CLEARLY_APART = 1.0, 4  # magnitudes; times the spread within each kind
_CYCLE_OVER_A_SIDE = 1.2  # at least
_ALTERNATING = 0.6  # of the rows; a light curve's neighbours are alike instead


def _by_two_columns(table: Table) -> np.ndarray | None:
    """Return each row's type, where it has a magnitude under Max or else under Min."""
    filled = {}
    for column in [*table.spare, *[table[role] for role in ("magnitude",) if role in table]]:
        if event_named(column.name) and looks.are_magnitudes(values := column.numbers(table.decimal)):
            filled[event_named(column.name)] = np.isfinite(values)
    if len(filled) < 2 or not looks.mostly(
        known := filled[labels.MAXIMA] != filled[labels.MINIMA], looks.MOST
    ):
        return None
    return _types(filled[labels.MINIMA][known], known)


def _types(minima: Flags, known: Flags) -> np.ndarray:
    types = np.full(len(known), _UNKNOWN, object)
    types[known] = np.where(minima, "min", "max")
    return types


def _by_two_levels(magnitudes: Floats, times: Floats) -> Flags | None:
    """Flag the minima, where the magnitudes fall into a bright and a faint group that take turns."""
    in_order = np.sort(magnitudes)
    if len(in_order) < 2 * _LEAST_OF_EACH:
        return None
    gaps = np.diff(in_order)[_LEAST_OF_EACH - 1 : 1 - _LEAST_OF_EACH]
    faint = magnitudes > in_order[_LEAST_OF_EACH - 1 + gaps.argmax()]
    if not faint.any():
        return None
    amplitude = magnitudes[faint].mean() - magnitudes[~faint].mean()
    spread = max(magnitudes[faint].std(), magnitudes[~faint].std())
    turns = np.mean(np.diff(faint[np.argsort(times)])) / (2 * faint.mean() * (1 - faint.mean()))
    are_apart = amplitude > max(_LEAST_AMPLITUDE, _CLEARLY_APART * spread)
    are_far = np.median(np.diff(np.sort(times))) > looks.SHORTEST_MIRA / 2
    # Two maxima are a whole cycle apart, and so further than a maximum is from its minimum.
    waits, changes = np.diff(np.sort(times)), np.diff(faint[np.argsort(times)])
    if not changes.all() and np.median(waits[~changes]) < _CYCLE_OVER_A_SIDE * np.median(waits[changes]):
        return None
    return faint if are_apart and are_far and turns > _ALTERNATING else None


def with_extrema_told_apart(table: Table, times: Floats) -> Table:
    """Give the table a column of types, if it has none and its magnitudes make one."""
    if "type" in table or event_named(table["time"].name) or len(table) > looks.MAX_ROWS:
        return table
    types = _by_two_columns(table)
    columns = [table["magnitude"]] if "magnitude" in table else table.spare
    if "magnitude" not in table and "cycle" in table:  # beside cycles, an unknown column says too little
        columns = [column for column in columns if not column.name or "mag" in column.name.casefold()]
    for values in (column.numbers(table.decimal) for column in columns):
        known = np.isfinite(values + times)
        could_tell = (
            len(np.unique(values[known])) > 2
            and looks.are_magnitudes(values[known])
            and values[known].max() > 0
        )
        if (
            types is None
            and could_tell
            and (minima := _by_two_levels(values[known], times[known])) is not None
        ):
            types = _types(minima, known)
    if types is None:
        return table
    return table.assigned("type", Column.of_texts("the magnitudes", -1, types)).noted(
        "Told maxima from minima by their magnitudes; --column type=none does not."
    )
