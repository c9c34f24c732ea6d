"""Deciding what kind of table this is. The user is asked if a doubt or a rival reading is left."""

import numpy as np

from mira_trend.io.fallback import values as looks
from mira_trend.io.fallback.accounting import Reading, leftovers
from mira_trend.io.fallback.brightness import Candidates, are_errors, brightness_candidates, with_brightness
from mira_trend.io.fallback.extrema import with_extrema_told_apart
from mira_trend.io.fallback.naming import (
    checked_names,
    names_brightness,
    numeric_spares,
    rough_times,
    with_time,
)
from mira_trend.io.fallback.refusals import refuse_missing, refuse_two_readings
from mira_trend.io.fallback.timing_columns import with_timing_columns
from mira_trend.io.fallback.untimed import with_counted_values, without_times
from mira_trend.io.options import ReadOptions
from mira_trend.io.tables import labels
from mira_trend.io.tables.roles import event_named, recognise
from mira_trend.io.tables.table import Table
from mira_trend.support.arrays import Floats
from mira_trend.support.errors import UnreadableError

# Only a light curve has these.
PHOTOMETRIC_ROLES = {"limit", "magnitude_type", "grade"}
_LONGEST_BINNING = 100  # days
_VERY_SMOOTH, _WIDELY_VARYING = 0.4, 0.5  # a roughness; magnitudes
_CLEARLY_APART, _LEAST_APART = 5, 1e-4  # standard errors; a share of the period
_SIDEREAL_DAY = 0.99727
_BRIGHTEST = 1.0  # a magnitude; a column with less is likelier an O−C
_MOST_EXTREMA = 5000  # rows


def settle(table: Table, options: ReadOptions) -> tuple[Table, str]:
    """Return one star's table with every role that its values support, and its kind."""
    reading = _likeliest(checked_names(table, options), options)
    for leftover in leftovers(reading, options):
        refuse_two_readings(*leftover)
    return reading.table, reading.kind


def _likeliest(table: Table, options: ReadOptions) -> Reading:
    wanted = options.kind or ("pseudo-periods" if options.chose("period") else None)
    if wanted == "pseudo-periods":
        return Reading(with_counted_values(table, "period"), wanted)
    if wanted == "o-c" or (
        wanted is None and {"o-c", "cycle"} <= table.columns.keys() and not options.chose("time")
    ):
        if "time" not in table and any(map(looks.are_jds, numeric_spares(table).values())):
            table = with_time(table)
        return Reading(with_counted_values(table, "o-c"), "o-c")
    if wanted is None and "time" not in table and (untimed := without_times(table)):
        return Reading(*untimed)

    table = table.released("period")
    if "time" not in table:
        table = with_time(table)
    if "time" not in table:
        refuse_missing(table, "time")
    if wanted != "light-curve" and "type" not in options.columns and len(table) < _MOST_EXTREMA:
        table = with_extrema_told_apart(table, rough_times(table))
    declared = wanted or _declared_kind(table, options)
    if declared == "light-curve" and names_brightness(table):
        return Reading(table, declared)
    times = rough_times(table)
    cycles = _cycles(table, times)
    rhythm = looks.rhythm_of(times, cycles, options.period)
    candidates = brightness_candidates(table, times, rhythm)
    kind = declared or _kind_by_values(table, options, times, rhythm, candidates)
    if kind == "timings":
        return Reading(with_timing_columns(table, options, times, rhythm), kind, rhythm and rhythm.period)
    return Reading(with_brightness(table, candidates, times), kind)


def _cycles(table: Table, times: Floats) -> Floats | None:
    """Return the stated cycles, or those of a spare column that counts more than the rows."""
    if "cycle" in table:
        return looks.cycles_of(table, table["cycle"])
    counting = (values for values in numeric_spares(table).values() if looks.count_these_times(values, times))
    return next((values for values in counting if np.any(np.abs(np.diff(values)) != 1)), None)


def _declared_kind(table: Table, options: ReadOptions) -> str | None:
    """Return the kind where an option, or a column that only one kind has, leaves no doubt."""
    if options.chose("magnitude") or options.chose("flux"):
        return "light-curve"
    typed = "type" in table and looks.mostly(table["type"].map(labels.event_of) != "", looks.HALF)
    of_events = typed or "o-c" in table or event_named(table["time"].name) or options.chose("cycle")
    roles = table.columns.keys()
    with_errors = roles & {"magnitude_error", "flux_error"} and not of_events and "cycle" not in table
    if names_brightness(table) and (roles & PHOTOMETRIC_ROLES or with_errors):
        return "light-curve"
    return "timings" if of_events else None


def _kind_by_values(
    table: Table, options: ReadOptions, times: Floats, rhythm: looks.Rhythm | None, candidates: Candidates
) -> str:
    """Tell a list of events from a light curve."""
    at_a_cadence = rhythm is not None and rhythm.is_a_cadence
    if not names_brightness(table) and not at_a_cadence:
        candidates = {column: values for column, values in candidates.items() if not are_errors(values)}
    smooth = {column: values for column, values in candidates.items() if looks.vary_smoothly(times, values)}
    uncounted_brightness = bool(candidates) and "cycle" not in table

    if rhythm is None or at_a_cadence:
        if smooth or uncounted_brightness:
            return "light-curve"
        lost_its_brightness = recognise(table.names).keys() & {"magnitude", "flux"}
        is_doubtful = not _are_precise(times, rhythm) if rhythm else lost_its_brightness
        if is_doubtful and not ("cycle" in table or options.period):
            spacing = f"every {rhythm.period:.4g} d" if rhythm else "at no one period"
            raise UnreadableError(
                f"The times come {spacing}, as observations do, and no column of "
                "brightness was recognised. Give --column magnitude=NAME for a light curve, or --kind "
                "timings if they are maxima or minima."
            )
    elif uncounted_brightness:
        if smooth and rhythm.period < looks.SHORTEST_MIRA:
            return "light-curve"
        _refuse_if_evenly_sampled(table, times, rhythm.period, candidates, smooth)
    return "timings"


def _refuse_if_evenly_sampled(
    table: Table, times: Floats, period: float, candidates: Candidates, smooth: Candidates
) -> None:
    """Maxima may come with their magnitudes, but those do not vary as a binned light curve does."""
    doubtful = [
        column
        for column, values in smooth.items()
        if period < _LONGEST_BINNING
        or (looks.roughness(times, values) < _VERY_SMOOTH and np.nanstd(values) > _WIDELY_VARYING)
    ]
    named = names_brightness(table)
    if period < looks.SHORTEST_MIRA:  # such a star's maxima are seldom listed with their magnitudes
        doubtful += [
            c
            for c, values in candidates.items()
            if named
            or (
                looks.are_magnitudes(values)
                and np.nanmin(values) > _BRIGHTEST
                and np.any(looks.finite(values) % 1)
            )
        ]
    if doubtful:
        as_light_curve = "--kind light-curve" if named else table.option_for("magnitude", doubtful[0])
        refuse_two_readings(
            f"The rows lie at multiples of {period:.4g} d: they could be maxima or minima, or an evenly "
            "sampled light curve.",
            {"--kind timings": "for the first", as_light_curve: "for the second"},
            could_be_a_light_curve=True,
        )


def _are_precise(times: Floats, rhythm: looks.Rhythm) -> bool:
    """Tell whether a period is only near a whole number of nights, by more than its own scatter allows."""
    nights = round(rhythm.period)
    misses = looks.finite(np.diff(times) - rhythm.period * np.diff(rhythm.cycles))
    if not nights or not len(misses):
        return False
    apart = min(abs(rhythm.period - nights * day) for day in (1, _SIDEREAL_DAY))
    return bool(
        apart > max(np.median(np.abs(misses)) / np.sqrt(len(misses)) * _CLEARLY_APART, _LEAST_APART * nights)
    )
