"""Deciding what kind of table this is. Where two readings survive, the user is asked."""

import re
from typing import NoReturn

import numpy as np

from mira_trend.io import labels
from mira_trend.io.columns import Column
from mira_trend.io.fallback import values as looks
from mira_trend.io.fallback.naming import checked_names, numeric_spares, rough_times, with_time
from mira_trend.io.fallback.timing_columns import with_timing_columns
from mira_trend.io.options import ReadOptions
from mira_trend.io.roles import event_named, plain_name, recognise
from mira_trend.io.table import Table
from mira_trend.support.arrays import Floats
from mira_trend.support.errors import UnreadableError

# Only a light curve has these.
PHOTOMETRIC_ROLES = {"limit", "magnitude_type", "grade"}
_BRIGHTER_THAN_MOST_STARS = 3  # so a column this small may be the airmass
_LONGEST_BINNING = 100  # days
_LARGEST_MAGNITUDE_ERROR = 0.5
_FIRST_CYCLE_BELOW = 1000
_VERY_SMOOTH = 0.4
_SIDEREAL_DAY = 0.99727


def settle(table: Table, options: ReadOptions) -> tuple[Table, str]:
    """Return one star's table with every role that its values support, and its kind."""
    table = checked_names(table, options)
    wanted = options.kind or ("pseudo-periods" if options.chose("period") else None)
    if wanted == "pseudo-periods":
        return _with_counted_values(table, "period"), wanted
    if wanted == "o-c" or (
        wanted is None and {"o-c", "cycle"} <= table.columns.keys() and not options.chose("time")
    ):
        if "time" not in table and any(map(looks.are_jds, numeric_spares(table).values())):
            table = with_time(table)
        return _with_counted_values(table, "o-c"), "o-c"
    if wanted is None and "time" not in table and (untimed := _without_times(table)):
        return untimed

    table = table.released("period")
    if "time" not in table:
        table = with_time(table)
    if "time" not in table:
        _refuse_missing(table, "time")
    _check_unnamed_text(table, options)
    times = rough_times(table)
    cycles = _cycles(table, times)
    rhythm = looks.rhythm_of(times, cycles, options.period)
    candidates = _brightness_candidates(table, times, rhythm)
    if (wanted or _kind(table, options, times, rhythm, candidates)) == "timings":
        return with_timing_columns(table, options, times, rhythm), "timings"
    return _with_brightness(table, candidates, times), "light-curve"


def _refuse_missing(table: Table, role: str) -> NoReturn:
    listed = ", ".join(repr(name[:30]) for name in table.names[:30])
    raise UnreadableError(
        f"No column of {role} was recognised; the columns are "
        f"{listed if any(table.names) else f'{len(table.names)} without names'}. "
        f"Give --column {role}=NAME, or its number from 1."
    )


def _refuse_two_readings(doubt: str, readings: dict[str, str]) -> NoReturn:
    choices = [f"{option} {meaning}" for option, meaning in readings.items()]
    raise UnreadableError(f"{doubt} Give {', or '.join(choices)}.")


def _with_counted_values(table: Table, role: str) -> Table:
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
            _refuse_missing(table, needed)
    return table


def _without_times(table: Table) -> tuple[Table, str] | None:
    """Recognise a list of pseudo-periods or of O−C, which needs no times."""
    spares = numeric_spares(table)
    surely_periods = "period" in table and plain_name(table["period"].name) not in ("y", "p")
    if surely_periods:
        return table, "pseudo-periods"
    timed = with_time(table.released("period"))
    times = looks.values_of(timed, timed["time"]) if "time" in timed else None
    is_a_count = times is not None and looks.are_counts(times) and np.nanmin(times) < _FIRST_CYCLE_BELOW
    if (times is not None and not is_a_count) or table.columns.keys() & {"magnitude", "flux"}:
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
    if may_be_brightness and (looks.are_magnitudes(values) or looks.roughness(counts, values) < 0.02):
        readings = {f"--kind {kind}": "if that is what they are"}
        if "cycle" in table:
            timing = table.option_for("time", table["cycle"])
            readings[f"{timing} {table.option_for('magnitude', column)}"] = "for a light curve"
        _refuse_two_readings(f"The values of {column.title!r} vary as smoothly as magnitudes do.", readings)
    return _with_counted_values(table, role), kind


def _check_unnamed_text(table: Table, options: ReadOptions) -> None:
    """Without a header, differing words ahead of the times may well be the names of several stars."""
    for column in table.spare if not any(table.names) and not options.columns else ():
        words = set(column.words()) - {""}
        if (
            column.position < table["time"].position
            and len(words) > 1
            and column not in numeric_spares(table)
        ):
            raise UnreadableError(
                f"Column {column.position + 1} holds text, such as {min(words)[:30]!r}, that may name a "
                f"star. Give {table.option_for('star', column)} if it does, or "
                f"{table.option_for('time', table['time'])} if not."
            )


def _cycles(table: Table, times: Floats) -> Floats | None:
    """Return the stated cycles, or those of a spare column that counts more than the rows."""
    if "cycle" in table:
        return looks.cycles_of(table, table["cycle"])
    counting = (values for values in numeric_spares(table).values() if looks.count_these_times(values, times))
    return next((values for values in counting if np.any(np.abs(np.diff(values)) != 1)), None)


def _brightness_candidates(table: Table, times: Floats, rhythm: looks.Rhythm | None) -> dict[Column, Floats]:
    """Return the named column of brightness, or else the spare ones that nothing else explains."""
    for role in ("magnitude", "flux"):
        if role in table:
            return {table[role]: table.numbers(role)}
    candidates = {}
    for column, values in numeric_spares(table).items():
        is_o_minus_c = rhythm is not None and looks.follow_from(values, times, rhythm.cycles, within=0.1)
        is_a_clock = looks.follow_from(values, times, within=0.1) or looks.are_jds(values)
        if len(np.unique(looks.finite(values))) > 3 and not is_o_minus_c and not is_a_clock:
            candidates[column] = values
    return candidates


def _kind(
    table: Table,
    options: ReadOptions,
    times: Floats,
    rhythm: looks.Rhythm | None,
    candidates: dict[Column, Floats],
) -> str:
    """Tell a list of events from a light curve."""
    named = bool(table.columns.keys() & {"magnitude", "flux"})
    if (
        options.chose("magnitude")
        or options.chose("flux")
        or (named and table.columns.keys() & PHOTOMETRIC_ROLES)
    ):
        return "light-curve"
    typed = "type" in table and looks.mostly(table["type"].map(labels.event_of) != "", 0.5)
    if typed or "o-c" in table or event_named(table["time"].name) or options.chose("cycle"):
        return "timings"
    if not named:
        candidates = {
            c: v for c, v in candidates.items() if not _are_errors(v) or (rhythm and rhythm.is_a_cadence)
        }
    smooth = [column for column, values in candidates.items() if looks.vary_smoothly(times, values)]

    if rhythm is None:
        return "light-curve" if candidates and ("cycle" not in table or smooth) else "timings"
    if rhythm.is_a_cadence:
        if smooth or (candidates and "cycle" not in table):
            return "light-curve"
        if "cycle" in table or options.period or _are_precise(times, rhythm):
            return "timings"
        raise UnreadableError(
            f"The times come every {rhythm.period:.4g} d, as observations do, and no column of brightness "
            "was recognised. Give --column magnitude=NAME for a light curve, or --kind timings if they are "
            "maxima or minima."
        )
    if "cycle" in table or not candidates:
        return "timings"
    if rhythm.period < looks.SHORTEST_MIRA and smooth:
        return "light-curve"
    very_smooth = [
        column
        for column in smooth
        if looks.roughness(times, candidates[column]) < _VERY_SMOOTH and np.nanstd(candidates[column]) > 0.5
    ]
    doubtful = (smooth if rhythm.period < _LONGEST_BINNING else very_smooth) or (
        list(candidates) if named and rhythm.period < looks.SHORTEST_MIRA else []
    )
    if doubtful:
        _refuse_two_readings(
            f"The rows lie at multiples of {rhythm.period:.4g} d: they could be maxima or minima, or an "
            "evenly sampled light curve.",
            {
                "--kind timings": "for the first",
                "--kind light-curve"
                if named
                else table.option_for("magnitude", doubtful[0]): "for the second",
            },
        )
    return "timings"


def _are_precise(times: Floats, rhythm: looks.Rhythm) -> bool:
    """Tell whether a period is only near a whole number of nights, by more than its own scatter allows."""
    nights = round(rhythm.period)
    misses = looks.finite(np.diff(times) - rhythm.period * np.diff(rhythm.cycles))
    if not nights or not len(misses):
        return False
    apart = min(abs(rhythm.period - nights * day) for day in (1, _SIDEREAL_DAY))
    return bool(apart > max(np.median(np.abs(misses)) / np.sqrt(len(misses)) * 5, 1e-4 * nights))


def _are_errors(values: Floats) -> bool:
    return bool(np.nanmin(values) >= 0 and np.nanmedian(values) < _LARGEST_MAGNITUDE_ERROR)


def _with_brightness(table: Table, candidates: dict[Column, Floats], times: Floats) -> Table:
    """Take an unnamed column for magnitudes only where nothing else fits it, and it alone fits."""
    if table.columns.keys() & {"magnitude", "flux"}:
        return table
    likely = {
        column: values for column, values in candidates.items() if not _are_errors(values)
    } or candidates
    smooth = {column: values for column, values in likely.items() if looks.vary_smoothly(times, values)}
    likely = smooth or likely
    if not likely:
        _refuse_missing(table, "magnitude")
    column, values = next(iter(likely.items()))
    # With no header, the custom is for the magnitude to follow the time.
    unnamed = "time" not in recognise(table.names)
    by_custom = unnamed and column.position == table["time"].position + 1
    by_custom &= bool(np.nanmedian(values) > _BRIGHTER_THAN_MOST_STARS)
    by_name = bool(re.search("mag|bright|hell", column.name.casefold()))
    alone = len(likely) == 1 and unnamed
    plausible = looks.are_magnitudes(values) and not looks.may_be_fluxes(values) and not _are_errors(values)
    if not plausible or not (by_custom or by_name or alone):
        readings = {}
        for other, numbers in list(likely.items())[:3]:
            if looks.are_magnitudes(numbers):
                readings[table.option_for("magnitude", other)] = "if larger is fainter"
            readings[table.option_for("flux", other)] = "if larger is brighter"
        if not smooth:
            readings["--kind timings"] = "if the rows are maxima or minima"
        _refuse_two_readings(
            "This looks like a light curve, but no column is surely a magnitude or a flux "
            "(--column magnitude=NAME names any).",
            readings,
        )
    note = (
        f"Took {column.title!r} for magnitudes; if larger is brighter, give "
        f"{table.option_for('flux', column)}."
    )
    return table.assigned("magnitude", column).noted(note)
