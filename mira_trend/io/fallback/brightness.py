"""Finding the brightness among a light curve's unnamed columns."""

import re

import numpy as np

from mira_trend.io.fallback import values as looks
from mira_trend.io.fallback.naming import (
    names_brightness,
    numeric_spares,
)
from mira_trend.io.fallback.refusals import refuse_missing, refuse_two_readings
from mira_trend.io.tables.columns import Column
from mira_trend.io.tables.roles import recognise
from mira_trend.io.tables.table import Table
from mira_trend.support.arrays import Floats

Candidates = dict[Column, Floats]
_BRIGHTER_THAN_MOST_STARS = 3  # so a column this small may be the airmass
_LARGEST_MAGNITUDE_ERROR = 0.5
_MOST_CODES = 3  # distinct values, in a column of flags
_MOST_OFFERED = 3


def brightness_candidates(table: Table, times: Floats, rhythm: looks.Rhythm | None) -> Candidates:
    """Return the named column of brightness, or else the spare ones that nothing else explains."""
    for role in ("magnitude", "flux"):
        if role in table:
            return {table[role]: table.numbers(role)}
    candidates = {}
    for column, values in numeric_spares(table).items():
        is_o_minus_c = rhythm is not None and looks.follow_from(
            values, times, rhythm.cycles, within=looks.CLOSELY
        )
        is_a_clock = looks.follow_from(values, times, within=looks.CLOSELY) or looks.are_jds(values)
        if len(np.unique(looks.finite(values))) > _MOST_CODES and not is_o_minus_c and not is_a_clock:
            candidates[column] = values
    return candidates


def are_errors(values: Floats) -> bool:
    """Tell whether the values may be the errors of magnitudes."""
    return bool(np.nanmin(values) >= 0 and np.nanmedian(values) < _LARGEST_MAGNITUDE_ERROR)


def with_brightness(table: Table, candidates: Candidates, times: Floats) -> Table:
    """Take an unnamed column for magnitudes only where nothing else fits it, and it alone fits."""
    if names_brightness(table):
        return table
    likely = {column: values for column, values in candidates.items() if not are_errors(values)} or candidates
    smooth = {column: values for column, values in likely.items() if looks.vary_smoothly(times, values)}
    likely = smooth or likely
    if not likely:
        refuse_missing(table, "magnitude")
    column, values = next(iter(likely.items()))
    # With no header, the custom is for the magnitude to follow the time.
    unnamed = "time" not in recognise(table.names)
    by_custom = unnamed and column.position == table["time"].position + 1
    by_custom &= bool(np.nanmedian(values) > _BRIGHTER_THAN_MOST_STARS)
    by_name = bool(re.search("mag|bright|hell", column.name.casefold()))
    alone = len(likely) == 1 and unnamed
    plausible = looks.are_magnitudes(values) and not looks.may_be_fluxes(values) and not are_errors(values)
    if not plausible or not (by_custom or by_name or alone):
        readings = {}
        for other, numbers in list(likely.items())[:_MOST_OFFERED]:
            if looks.are_magnitudes(numbers):
                readings[table.option_for("magnitude", other)] = "if larger is fainter"
            readings[table.option_for("flux", other)] = "if larger is brighter"
        if not smooth:
            readings["--kind timings"] = "if the rows are maxima or minima"
        refuse_two_readings(
            "This looks like a light curve, but no column is surely a magnitude or a flux "
            "(--column magnitude=NAME names any).",
            readings,
        )
    note = (
        f"Took {column.title!r} for magnitudes; if larger is brighter, give "
        f"{table.option_for('flux', column)}."
    )
    for other, numbers in numeric_spares(table).items():
        if unnamed and other.position == column.position + 1 and are_errors(numbers):
            table = table.assigned("magnitude_error", other)
    return table.assigned("magnitude", column).noted(note)
