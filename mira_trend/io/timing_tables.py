"""Tables of times, of pseudo-periods and of O−C, to `Timings`."""

import re
from dataclasses import replace

import numpy as np

from mira_trend.io import cells
from mira_trend.io.options import ReadOptions
from mira_trend.io.roles import unit_of
from mira_trend.io.table import Table
from mira_trend.io.times import read_times
from mira_trend.support.arrays import Flags, Floats
from mira_trend.support.errors import UnreadableError, recalling_drops
from mira_trend.timings import Timings

FORMAT_VERSION = 1
DOUBTFUL = "doubtful count"
_NOT_A_NUMBER = "is not a finite number. Correct it, or leave the cell empty to skip the row."
_EVENTS = {
    "maxima": ("M", "max", "maximum", "maxima"),
    "minima": ("m", "min", "minimum", "minima"),
    "primary eclipses": ("p", "pri", "primary", "i", "min i", "tra", "transit"),
    "secondary eclipses": ("s", "sec", "secondary", "ii", "min ii", "occ", "occultation"),
}


def to_pseudo_periods(table: Table, star: str) -> Timings:
    """Convert a list of intervals."""
    table = _usable_rows(table, ["period", "cycle"], holes="cycle" not in table)
    periods = _in_days(table, "period", None)
    table.refuse(periods <= 0, "period", "is not positive. If these are O−C values, give --kind o-c.")
    warnings = _skipped_lines(table)
    if "cycle" in table:
        cycles = _cycles(table)
    else:  # an empty cell is a cycle that was not measured
        cycles = np.arange(1.0, len(table) + 1)[np.isfinite(periods)]
        table, periods = table.without(np.isnan(periods), "no pseudo-period"), periods[np.isfinite(periods)]
    with recalling_drops(table.notes):
        timings = Timings.from_pseudo_periods(periods, cycles, star=star)
    return timings.annotated(
        earlier=[f"Read {len(table)} pseudo-periods from {table['period'].name!r}.", *table.notes],
        warnings=warnings,
    )


def _skipped_lines(table: Table) -> list[str]:
    """In a bare list, an empty cell looks like a blank line. Regular spacing is only layout."""
    steps = np.diff(table.lines)
    if "cycle" in table or "star" in table or len(set(steps)) < 2:
        return []
    wide = steps > steps.min()
    return [
        f"Passed over blank lines in {wide.sum()} place(s), first after line {table.lines[wide.argmax()]}, "
        "and took the pseudo-periods as consecutive. If a cycle is missing there, write n/a on its line."
    ]


def to_timings(table: Table, star: str, options: ReadOptions, *, o_minus_c: bool) -> Timings:
    """Convert a table of times, or of O−C."""
    if "version" in table and np.nanmax(table.numbers("version"), initial=0) > FORMAT_VERSION:
        raise UnreadableError("This table was written by a newer mira-trend. Upgrade to read it.")
    if "cycle" in table and table["cycle"].blank().all() and not o_minus_c:
        table = replace(
            table, columns={role: column for role, column in table.columns.items() if role != "cycle"}
        )
    table = _one_kind_of_event(table, options.minima)
    if "comment" in table:
        unwanted = table["comment"].map(lambda text: "not to be used" in text.casefold(), bool)
        table = table.without(unwanted, "marked as not to be used")
    o_minus_c = o_minus_c and not _times_are_maxima(table, options)
    table = _whole_cycles(_usable_rows(table, ["o-c", "cycle"] if o_minus_c else ["time", "cycle"]))
    cycles = _cycles(table) if "cycle" in table else None
    times, notes = _from_ephemeris(table, options) if o_minus_c else _stated_times(table, options)
    errors, error_notes = _errors(table)

    used = [role for role in ("o-c" if o_minus_c else "time", "cycle", "error") if role in table]
    understood = (
        f"Read {len(table)} timings: " + ", ".join(f"{role} from {table[role].name!r}" for role in used) + "."
    )
    with recalling_drops(table.notes):
        timings = Timings(
            times, None if cycles is None else np.floor(cycles), errors, star=star, period=options.period
        )
    doubtful = []
    if "comment" in table and cycles is not None:
        doubtful = cycles[table["comment"].map(lambda text: DOUBTFUL in text.casefold(), bool)].tolist()
    doubtful = [cycle for cycle in doubtful if cycle > timings.cycles[0]]
    return timings.annotated(earlier=[understood, *table.notes, *notes, *error_notes], doubtful=doubtful)


def _usable_rows(table: Table, roles: list[str], holes: bool = False) -> Table:
    """Drop empty rows and a footer; refuse anything else that is not a value."""
    roles = [role for role in roles if role in table]
    valid = {role: table[role].map(cells.is_value, bool) for role in roles}
    if "month" in table and "time" in valid:
        valid["time"] = ~table["time"].blank()
    good = np.all(list(valid.values()), axis=0)
    worded = np.any(
        [table[r].map(lambda text: bool(re.search(r"[^\W\d]{3}", text)), bool) & ~valid[r] for r in roles],
        axis=0,
    )
    labelled = worded | ~np.any(list(valid.values()), axis=0) & table[roles[0]].map(
        lambda t: not re.search(r"\d", t), bool
    )
    after_last = np.arange(len(table)) > np.flatnonzero(good).max(initial=len(table) * (not good.any()) - 1)
    table = table.without(after_last & labelled, "text below the table")
    if not holes:
        table = table.without(table[roles[0]].blank(), f"no {roles[0]}")
    for role in roles:
        if role != "time":
            blank: Flags = table[role].blank() & holes
            table.refuse(
                ~np.isfinite(table.numbers(role)) & ~blank,
                role,
                _NOT_A_NUMBER
                if role != "cycle"
                else "is not a cycle number. Correct it, or remove the column to have the cycles counted.",
            )
    uncertain = table[roles[0]].map(lambda text: cells.tidy(text).endswith((":", "?")), bool).sum()
    table.refuse(
        table[roles[0]].map(lambda text: cells.tidy(text).startswith(("<", ">")), bool),
        roles[0],
        "is a limit. Remove the row.",
    )
    return table.noted(f"Kept {uncertain} value(s) marked as uncertain.") if uncertain else table


def _cycles(table: Table) -> Floats:
    cycles = table.numbers("cycle")
    if np.any(cycles[np.isfinite(cycles)] * 2 % 1):  # then 1,234 or 1.234 has a mark of thousands
        cycles = table["cycle"].map(lambda text: cells.to_number(cells.bare(text), "neither"), float)
    return cycles


def _whole_cycles(table: Table) -> Table:
    if "cycle" not in table:
        return table
    part = _cycles(table) % 1
    table.refuse(
        (part != 0) & (part != 0.5),
        "cycle",
        "is not a whole or half cycle. Correct it, or name the right column with --column cycle=NAME.",
    )
    if len(part) and part.all():
        return table.noted("Every cycle is a half-integer; numbered them from the whole cycle below.")
    return table.without(part == 0.5, "half-integer cycles, such as secondary eclipses, were set aside")


def _one_kind_of_event(table: Table, minima: bool) -> Table:
    if "type" not in table:
        return table

    def event(text: str) -> str:
        word = cells.bare(text).rstrip(".")
        word = word if word == "M" else word.casefold()
        return next((name for name, words in _EVENTS.items() if word in words), "")

    events = table["type"].map(event)
    present = [name for name in _EVENTS if name in events]
    if not present or np.mean(events != "") < 0.5:  # it is some other kind of type
        return table
    wanted = "minima" if minima and "minima" in present else present[0]
    if minima and wanted == "maxima":
        raise UnreadableError("The table lists no minima. Leave out --minima.")
    return table.without(events != wanted, f"not marked as {wanted}").noted(f"The times are of {wanted}.")


def _stated_times(table: Table, options: ReadOptions) -> tuple[Floats, list[str]]:
    times, notes = read_times(table, options)
    table.refuse(
        np.isnan(times),
        "time",
        "is not a finite time. Give a number, or a date with a four-digit year, "
        "or leave the cell empty to skip the row.",
    )
    if len(times):
        table.refuse(
            np.abs(times - np.median(times)) > 1e6,
            "time",
            "is on another scale than the rest. Write all the times alike.",
        )
    return times, notes


def _in_days(table: Table, role: str, period: float | None) -> Floats:
    unit = unit_of(table[role].name) or 1
    return table.numbers(role) * ((period or 1) if isinstance(unit, str) else unit)


def _times_are_maxima(table: Table, options: ReadOptions) -> bool:
    """Tell whether an O−C table's dates are maxima: less their O−C, they then follow an ephemeris."""
    if "time" not in table or not len(table):
        return False
    times, cycles = read_times(table, options)[0], _cycles(table)
    known = np.isfinite(times + cycles + table.numbers("o-c"))
    if len(np.unique(cycles[known])) < 4:
        return bool(options.period is None)
    basis = np.vander((cycles[known] - cycles[known].mean()) / np.ptp(cycles[known]), 3)
    period = float(np.ptp(times[known]) / np.ptp(cycles[known]))
    o_minus_c = _in_days(table, "o-c", period)[known]

    def departure(values: Floats) -> Floats:
        values = values - values.mean()
        return np.abs(values - basis @ np.linalg.lstsq(basis, values, rcond=None)[0])

    misses = departure(times[known] - o_minus_c)
    return bool(misses.max() < 0.05 * period and np.median(misses) < 0.25 * np.median(departure(o_minus_c)))


def _from_ephemeris(table: Table, options: ReadOptions) -> tuple[Floats, list[str]]:
    if options.period is None:
        dates = ""
        if "time" in table:
            name = table["time"].name
            dates = (
                f" Its {name!r} does not match the cycles and O−C; "
                "if it does hold the maxima, give --kind timings."
            )
        raise UnreadableError(
            "This is an O−C table, which needs its ephemeris. Give --period and --epoch, "
            f"or --ephemerides.{dates}"
        )
    times = options.period * _cycles(table) + _in_days(table, "o-c", options.period)
    dated = read_times(table, options)[0] - times if "time" in table else np.array([np.nan])
    epoch = options.epoch
    if np.isfinite(dated).any():
        if np.ptp(np.nanquantile(dated, [0.1, 0.9])) > max(0.02 * np.ptp(times), 2 * options.period, 400):
            raise UnreadableError(
                f"A period of {options.period:g} d does not fit the table's dates and cycles. "
                "Give the period that the O−C values were computed with."
            )
        epoch = float(np.nanmedian(dated)) if epoch is None else epoch
    if epoch is None:
        return times, [
            f"Rebuilt the times with a period of {options.period:.10g} d; give --epoch to date them."
        ]
    return epoch + times, [f"Rebuilt the times as {epoch:.12g} + {options.period:.10g} × cycle + (O−C)."]


def _errors(table: Table) -> tuple[Floats | None, list[str]]:
    if "error" not in table:
        return None, []
    errors = _in_days(table, "error", None)
    unstated = table["error"].blank() | table["error"].is_one_of("nan") | (errors == 0)
    table.refuse(
        ~unstated & ~((errors > 0) & (errors < np.inf)),
        "error",
        "is not a positive, finite error. Correct it, or leave the cell empty.",
    )
    if unstated.all():
        return None, ["The error column is empty; all timings have the same weight."]
    if unstated.any():
        errors[unstated] = fill = np.quantile(errors[~unstated], 0.9)
        return errors, [
            f"{unstated.sum()} timing(s) state no error, or 0; gave them {fill:.2g} d, the 90th percentile."
        ]
    return errors, []
