"""The arguments of `Timings`, from a table or from a list of pseudo-periods."""

from typing import Any, NamedTuple

import numpy as np

from mira_trend.support.arrays import Flags, Floats, Integers
from mira_trend.support.errors import InputError
from mira_trend.support.units import as_finite
from mira_trend.timings import checks

_NO_REFERENCE = ("-", "--", "?", "none", "nan", "<na>", "n/a", "null")


def _column(table: Any, *names: str) -> Any:
    known = {str(name).lower(): name for name in table.columns}
    return next((table[known[name]] for name in names if name in known), None)


def from_table(table: Any, star: str, cycles: Any, errors: Any, references: Any) -> tuple[Any, ...]:
    """Return the times, cycles, errors, star and references. What is given overrules the table's columns."""
    times, stars = _column(table, "jd", "time", "hjd", "bjd"), _column(table, "star")
    if times is None:
        raise InputError(
            "The table has no column `jd` or `time`. Use mira_trend.read(table), which knows more."
        )
    names = set() if stars is None else {str(name) for name in stars}
    if len(names) > 1:
        raise InputError("The table holds several stars. Choose one with mira_trend.read(table, star=...).")
    return (
        times,
        _column(table, "cycle", "epoch", "e") if cycles is None else cycles,
        _column(table, "jd_err", "time_err", "error", "err", "sigma") if errors is None else errors,
        star or next(iter(names), "") or getattr(table, "meta", {}).get("star", ""),
        _column(table, "reference") if references is None else references,
    )


def as_references(references: Any, rows: int) -> np.ndarray:
    """Return a text for each row; an empty one where the reference is missing."""
    cells: np.ndarray = np.ma.filled(np.ma.asarray(references, object), "").ravel()
    if len(cells) != rows:
        raise InputError(f"There are {len(cells)} references for {rows} rows. Give one for each row.")
    texts = [" ".join(str(cell).split()) for cell in cells]
    return np.array(["" if text.casefold() in _NO_REFERENCE else text for text in texts], object)


class Summed(NamedTuple):
    """Days from the first maximum, their cycles, and which intervals were really measured."""

    times: Floats
    cycles: Integers
    measured: Flags


def _checked_periods(periods: Any, cycles: Any) -> tuple[Floats, Integers]:
    """Return the intervals, and the cycle at which each ends, in order."""
    if hasattr(periods, "columns"):
        periods, cycles = _column(periods, "period", "pseudo_period", "y_j"), _column(periods, "cycle", "j")
        if periods is None:
            raise InputError("The table has no column `period`. Rename it, or pass the column itself.")
    periods = as_finite(periods, "periods")
    if len(periods) < 2:
        raise checks.too_short(len(periods))
    if periods.min() <= 0:
        raise InputError(f"Pseudo-period {periods.argmin() + 1} is {periods.min():g}; each must be positive.")
    if cycles is None:
        return periods, np.arange(1, len(periods) + 1)
    ends = checks.checked_cycles(as_finite(cycles, "cycles", len(periods)))
    return periods[np.argsort(ends)], np.sort(ends)


def summed(periods: Any, cycles: Any) -> Summed:
    """Add up pseudo-periods. A hole in the list is filled at the mean period, and marked as unmeasured."""
    periods, ends = _checked_periods(periods, cycles)
    jumps = np.diff(ends, prepend=ends[0] - 1)
    if jumps.min() == 0:
        raise InputError(
            f"Cycle {ends[jumps.argmin()]} has two pseudo-periods. Keep one, or give times instead."
        )
    typical = np.median(periods[jumps == 1])
    spanned = np.clip(np.round(periods / typical), 1, jumps).astype(int)
    holes = np.flatnonzero(spanned < jumps)
    filler = (jumps - spanned)[holes] * periods.sum() / spanned.sum()
    return Summed(
        np.cumsum([0, *np.insert(periods, holes, filler)]),
        np.r_[ends[0] - 1, np.insert(ends, holes, (ends - spanned)[holes])],
        np.insert(np.ones(len(periods), bool), holes, False),
    )
