"""Tables of times or of O−C to rows of events, and lists of pseudo-periods to `Timings`."""

import re
from collections import Counter

import numpy as np

from mira_trend.io.convert.cycles import cycles_of
from mira_trend.io.convert.errors import stated_errors, stated_methods, stated_weights
from mira_trend.io.convert.events import event_of_time_column, kinds_of, marked_rows
from mira_trend.io.convert.listing import Listing
from mira_trend.io.convert.o_minus_c import (
    Observed,
    TimesFrom,
    choose_times,
    in_days,
    mismatch_notes,
    observed_times,
    refuse_computed_times,
)
from mira_trend.io.convert.time_systems import position_of, systems_of_rows
from mira_trend.io.convert.times import is_our_own, read_times
from mira_trend.io.options import ReadOptions
from mira_trend.io.tables import cells, labels
from mira_trend.io.tables.roles import reference_among
from mira_trend.io.tables.table import Table
from mira_trend.support.arrays import Flags, Floats, Integers
from mira_trend.support.errors import UnreadableError, recalling_drops
from mira_trend.support.files import restore_text
from mira_trend.support.notes import Note, as_notes
from mira_trend.support.units import FULL_JD
from mira_trend.timings import Timings
from mira_trend.timings.checks import check_row_count
from mira_trend.timings.given import as_references
from mira_trend.timings.rows import DOUBTFUL, UNKNOWN_LAG, EventRows
from mira_trend.timings.traits import Traits

FORMAT_VERSION = 5  # of the timing table that we write
TRAITS = ("star_amplitude", "repeating", "grouped")  # its columns that describe the light curve

_MOST_REPEATS = 10**6
_NOT_A_NUMBER = "is not a finite number. Correct it, or leave the cell empty to skip the row."
_NOT_A_CYCLE = "is not a cycle number. Correct it, or give --column cycle=none to have the cycles counted."
_NOT_A_TIME = (
    "is not a finite time. Give a number, or a date with a four-digit year, "
    "or leave the cell empty to skip the row."
)


def to_listing(table: Table, star: str, options: ReadOptions, *, is_o_minus_c_table: bool) -> Listing:
    """Convert a table of times, or of O−C. Nothing is counted, so any number of rows will do."""
    if "version" in table and np.nanmax(table.numbers("version"), initial=0) > FORMAT_VERSION:
        raise UnreadableError("This table was written by a newer mira-trend. Upgrade to read it.")
    if "cycle" in table and "time" in table and table["cycle"].blank().all():
        table = table.released("cycle")
    table = _with_repeats(_wanted_rows(marked_rows(table, options), options))
    if "version" in table and "band" in table and (bands := sorted(set(table["band"].map(str)) - {""})):
        table = table.noted(
            Note(f"The timings were measured in the band(s) {', '.join(bands).rstrip('.')}.", bands=bands)
        )
    source = choose_times(table, options, is_o_minus_c_table=is_o_minus_c_table)
    table = _usable_rows(table, source)
    check_row_count(len(table))

    cycles = _stated_cycles(table)
    if source is TimesFrom.TIMES or not len(table):
        observed = _stated_times(table, options)
    else:
        observed = observed_times(table, options, source)
    table = table.noted(*observed.notes).warned(*observed.warnings)
    errors = stated_errors(table)
    if errors is not None and len(table) and np.isnan(errors).all():
        table = table.released("error").noted("The error column is empty.")
    table = _with_references(table, options)
    systems, table = systems_of_rows(table, options)

    rows = EventRows.of(
        observed.times,
        errors=errors,
        weights=None if "error" in table else stated_weights(table),
        cycles=cycles if observed.cycles is None else observed.cycles,
        kinds=kinds_of(table),
        references=_references(table),
        methods=stated_methods(table),
        systems=systems,
        repeats=_repeats(table),
        doubtful=_remarked(table, DOUBTFUL),
        unmeasured=_remarked(table, UNKNOWN_LAG),
        lines=table.lines,
    )
    assumed = [note.facts["offset"] for note in as_notes(observed.notes) if "offset" in note.facts]
    return Listing(
        rows,
        star,
        table=table,
        time_roles=source.value,
        event=event_of_time_column(table),
        assumed_offset=assumed[0] if assumed else None,
        position=position_of(table, options),
        traits=_traits(table),
        is_our_own=is_our_own(table),
        notes=table.notes,
        warnings=table.warnings,
    )


def _wanted_rows(table: Table, options: ReadOptions) -> Table:
    if "comment" in table:
        table = table.without(_remarked(table, "not to be used"), "marked as not to be used")
    if "weight" in table:
        table = table.without(table.numbers("weight") == 0, "a weight of 0")
    if options.band is None:
        return table
    if "band" not in table:
        return table.noted(options.cannot_honour("--band", "this table of timings has no column of bands"))
    bands = table["band"].map(labels.band_of)
    return table.without(bands != labels.chosen_band(Counter(bands), options.band), "in other bands")


def _remarked(table: Table, remark: str) -> Flags:
    """Flag the rows whose comment holds some words."""
    if "comment" not in table:
        return np.zeros(len(table), bool)
    return table["comment"].map(lambda text: remark in text.casefold(), bool)


def _usable_rows(table: Table, source: TimesFrom) -> Table:
    """Drop empty rows and a footer; refuse anything else that is not a value."""
    needed = source.value
    table = table.without(_footer(table, [needed[0], "cycle"]), "text below the table")
    for role in needed:
        table = table.without(table[role].blank(), f"no {role}")
    if "cycle" in table:
        is_missing = table["cycle"].blank() & (source is not TimesFrom.CYCLES)  # it can be counted
        table.refuse(~np.isfinite(table.numbers("cycle")) & ~is_missing, "cycle", _NOT_A_CYCLE)
    if "o-c" in needed:
        table.refuse(~np.isfinite(table.numbers("o-c")), "o-c", _NOT_A_NUMBER)
    return _checked_marks(table, needed[0])


def _checked_marks(table: Table, role: str) -> Table:
    """Refuse a limit, and count the values that are marked as uncertain."""
    table.refuse(table[role].contains_any("<>"), role, "is a limit. Remove the row.")
    uncertain = table[role].map(cells.is_uncertain, bool).sum()
    if uncertain:
        return table.noted(f"Kept {uncertain} value(s) marked as uncertain, or with a footnote.")
    return table


def _has_a_word(text: str) -> bool:
    return bool(re.search(r"[^\W\d]{3}", text))


def _footer(table: Table, roles: list[str]) -> Flags:
    """Flag the rows of words after the last row of values."""
    columns = [table[role] for role in roles if role in table]
    if len(table) and all(cells.is_value(column.text(-1)) for column in columns):
        return np.zeros(len(table), bool)
    is_value = np.array([column.map(cells.is_value, bool) for column in columns])
    is_worded = np.array([column.map(_has_a_word, bool) for column in columns]) & ~is_value
    has_no_value = ~is_value.any(axis=0) & ~columns[0].has_digits()
    complete = np.flatnonzero(is_value.all(axis=0))
    last = complete[-1] if len(complete) else len(table)
    return (np.arange(len(table)) > last) & (is_worded.any(axis=0) | has_no_value)


def _stated_cycles(table: Table) -> Floats | None:
    if "cycle" not in table:
        return None
    cycles = cycles_of(table, table["cycle"])
    table.refuse(
        np.nan_to_num(cycles) * 2 % 1 != 0,
        "cycle",
        "is not a whole or half cycle. Correct it, or name the right column with --column cycle=NAME.",
    )
    return cycles


def _stated_times(table: Table, options: ReadOptions) -> Observed:
    if not len(table):
        return Observed(np.zeros(0), None, [], [])
    times, notes = read_times(table, options)
    table.refuse(np.isnan(times), "time", _NOT_A_TIME)
    table.refuse(
        np.abs(times - np.median(times)) > FULL_JD,
        "time",
        "is on another scale than the rest. Write all the times alike.",
    )
    refuse_computed_times(table, options)
    return Observed(times, None, notes + mismatch_notes(table, options), [])


def _with_references(table: Table, options: ReadOptions) -> Table:
    """Find the column of papers, or else of observers, unless the user has settled it."""
    if "reference" in options.columns:
        return table
    filled = [column for column in table.spare if not column.blank().all()]
    found = reference_among([column.name for column in filled])
    return table if found is None else table.assigned("reference", filled[found])


def _references(table: Table) -> np.ndarray | None:
    if "reference" not in table:
        return None
    return as_references(table["reference"].map(restore_text), len(table))


def _with_repeats(table: Table) -> Table:
    """Find the column in which a table that we wrote says how many timings each row is the mean of."""
    for column in (*table.spare, *table.columns.values()):
        if column.name == "repeats":
            return table.assigned("repeats", column)
    return table


def _repeats(table: Table) -> Integers | None:
    if "repeats" not in table:
        return None
    repeats = np.where(table["repeats"].blank(), 1, table.numbers("repeats"))
    is_a_count = (repeats >= 1) & (repeats <= _MOST_REPEATS) & (repeats == np.round(repeats))
    table.refuse(~is_a_count, "repeats", "is not a number of timings. Correct it, or leave the cell empty.")
    return repeats.astype(np.int64)


def _traits(table: Table) -> Traits | None:
    """Return what our own table says of the light curve, unless rows from elsewhere were added to it."""
    if not len(table) or not all(role in table for role in ("version", "error", *TRAITS)):
        return None
    amplitude, repeating, grouped = map(table.numbers, TRAITS)
    if not np.isfinite(repeating).all() or np.ptp(grouped) != 0:
        return None
    typical_amplitude = np.median(amplitude) if np.isfinite(amplitude).all() else None
    return Traits.rounded(typical_amplitude, np.median(repeating), bool(grouped[0]))


def to_pseudo_periods(table: Table, star: str, options: ReadOptions) -> Timings:
    """Convert a list of intervals. With no column of cycles, an empty cell is one that was not measured."""
    table = table.without(_footer(table, ["period", "cycle"]), "text below the table")
    if "cycle" in table:
        table = table.without(table["period"].blank(), "no period")
        table.refuse(~np.isfinite(table.numbers("cycle")), "cycle", _NOT_A_CYCLE)
    is_a_hole = table["period"].blank()
    table.refuse(~np.isfinite(table.numbers("period")) & ~is_a_hole, "period", _NOT_A_NUMBER)
    table = _checked_marks(table, "period")
    periods = in_days(table, "period", None)
    table.refuse(periods <= 0, "period", "is not positive. If these are O−C values, give --kind o-c.")

    table = table.warned(*_skipped_lines(table))
    if options.kind is None and "pseudo" not in table["period"].name.casefold():
        table = table.noted(
            "Assumed that each row is the length of one cycle; --kind pseudo-periods confirms that. "
            "Published lists are often means of several cycles, for which the rate would be wrong: give "
            "their times instead."
        )
    cycles = cycles_of(table, table["cycle"]) if "cycle" in table else None
    table = table.without(is_a_hole, "no pseudo-period")
    with recalling_drops(table.notes):
        timings = Timings.from_pseudo_periods(periods, cycles, star=star)
    understood = f"Read {len(table)} pseudo-periods from {table['period'].title!r}."
    unused = table.unused_note(["period", "cycle", "star"])
    return timings.annotated(earlier=[understood, *unused, *table.notes], warnings=table.warnings)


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
