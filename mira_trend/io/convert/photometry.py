"""Tables of photometry to `LightCurve`, a curve for each band."""

from collections import Counter
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mira_trend.io.convert.time_systems import position_of, stated_system
from mira_trend.io.convert.times import read_times
from mira_trend.io.formats import Format
from mira_trend.io.options import NO_COLUMN, ReadOptions
from mira_trend.io.tables import cells, labels
from mira_trend.io.tables.table import Table, dropped_note
from mira_trend.lightcurve.bands import pooled
from mira_trend.lightcurve.cleaning import Measure, drop_faults, find_faults, rough_median
from mira_trend.lightcurve.curve import LightCurve
from mira_trend.lightcurve.given import (
    DIFFERENTIAL_MAGNITUDE,
    MAGNITUDE,
    NEGATED_FLUX,
    RELATIVE_MAGNITUDE,
    Photometry,
    from_fluxes,
)
from mira_trend.lightcurve.visits import LEAST_IN_A_RUN, runs_of
from mira_trend.support.arrays import Flags, Floats, Integers
from mira_trend.support.errors import UnreadableError
from mira_trend.support.notes import Note
from mira_trend.support.units import FULL_JD

# More garbled times than both of these mean that the column holds something else.
_GARBLED_TIMES_ALLOWED = 3
_SHARE_OF_GARBLED_TIMES_ALLOWED = 0.05
_MOST_BANDS = 6
_LEAST_IN_A_BAND = 20  # detections, for it to be joined
_DIFFERENTIAL_TYPES = ("dif", "diff", "differential")
_SCALE_NOTES = {
    MAGNITUDE: [],
    DIFFERENTIAL_MAGNITUDE: [],
    RELATIVE_MAGNITUDE: ["Turned the fluxes into magnitudes about their median."],
    NEGATED_FLUX: [
        "Many fluxes are negative, as differences are. Timed them as they stand; they have no magnitude."
    ],
}
# The roles of the columns that we or a source's format consult, beside the brightness and its error.
_CONSULTED = (
    *("time", "year", "clock", "star", "ra", "dec", "band", "magnitude_type"),
    *("limit", "detection", "flag", "quality", "grade", "rejected_photometry", "rejected_variability"),
)


class _Part(NamedTuple):
    """The detections that make one curve."""

    band: str
    is_differential: bool
    rows: Flags


def to_light_curves(
    table: Table, source: Format, star: str, options: ReadOptions, *, every_band: bool
) -> list[LightCurve]:
    """Convert photometry, the best observed band first. Its notes report every row that was left out."""
    role, table = _role_of_brightness(table, options)
    times, time_notes = read_times(table, options, source.time_zero(table))
    _check_times(table, times)
    table = table.noted(*time_notes)

    faults = source.faults(table) | find_faults(times, table.numbers(role), role, partial(_copies, table))
    differential = _differential_rows(table, role)
    faults[f"differential magnitudes in no run of {LEAST_IN_A_RUN} or more"] = _outside_runs(
        times, differential
    )
    limits = source.limits(table)
    detections, table = _usable(table, {"limits": limits, **faults}, role)
    usable_limits = limits & drop_faults(faults).kept & ~differential & (role == "magnitude")
    bands, table = _rows_of_bands(table, detections, differential, source.band, options, every_band)
    parts = _parts_of_bands(bands, detections, differential)
    if not every_band and len(parts) > 1:
        reason = "magnitudes on another scale than the rest, standard or differential"
        table = table.noted(dropped_note(parts.pop().rows, table.lines, reason))
    frame, table = _frame(table, source, options, times)

    curves = []
    for part in parts:
        curve = _curve_of(table, role, times, part.rows, star=star, band=part.band, **frame)
        unseen = usable_limits & bands[part.band]
        if part.is_differential:
            curve = curve.replaced(scale=DIFFERENTIAL_MAGNITUDE)
        elif unseen.any():
            curve = curve.replaced(limits=(times[unseen], table.numbers(role)[unseen]))
        curves.append(curve.at_the_sun() if options.coordinates else curve)

    main, *others = curves
    notes = [
        _summary(table, source, role, curves),
        *table.unused_note([role, f"{role}_error", *_CONSULTED, *faults]),
        *table.notes,
        *_SCALE_NOTES[main.scale],
        *main.notes,
    ]
    warnings = [*table.warnings, *_mixture_warnings(table, parts[0].rows)]
    vars(main).update(notes=tuple(notes), warnings=tuple(warnings))  # `replaced` would copy every row
    return [main, *others]


def _differential_rows(table: Table, role: str) -> Flags:
    if role != "magnitude" or "magnitude_type" not in table:
        return np.zeros(len(table), bool)
    return table["magnitude_type"].is_one_of(*_DIFFERENTIAL_TYPES)


def _outside_runs(times: Floats, differential: Flags) -> Flags:
    """Flag the differential magnitudes that have too few neighbours for their level to be fitted."""
    rows = np.flatnonzero(differential & np.isfinite(times))
    rows = rows[np.argsort(times[rows])]
    outside = differential.copy()
    for run in runs_of(times[rows]):
        outside[rows[run]] = False
    return outside


def _parts_of_bands(bands: dict[str, Flags], detections: Flags, differential: Flags) -> list[_Part]:
    """Part each band's standard magnitudes from its differential ones, which follow unless those are few."""
    parts = []
    for band, in_band in bands.items():
        standard = _Part(band, False, detections & in_band & ~differential)
        in_runs = _Part(band, True, detections & in_band & differential)
        both = [standard, in_runs] if standard.rows.sum() >= _LEAST_IN_A_BAND else [in_runs, standard]
        parts += [part for part in both if part.rows.any()]
    return parts


def _curve_of(table: Table, role: Measure, times: Floats, rows: Flags, **described: Any) -> LightCurve:
    """Return the curve of some detections in one band, with its data sets on one zero point."""
    values = table.numbers(role)[rows]
    errors = table.numbers(f"{role}_error")[rows] if f"{role}_error" in table else None
    photometry = Photometry(values, errors, MAGNITUDE) if role == "magnitude" else from_fluxes(values, errors)
    times = times[rows]
    data_sets = [
        LightCurve.of_clean_rows(
            times[in_set],
            photometry.magnitudes[in_set],
            errors=None if photometry.errors is None else photometry.errors[in_set],
            scale=photometry.scale,
            **described,
        )
        for in_set in _data_sets(table, rows)
    ]
    return pooled(data_sets)


def _summary(table: Table, source: Format, role: str, curves: list[LightCurve]) -> Note:
    text = "Read a light curve"
    if source.title:
        text += f" ({source.title})"
    text += f": kept {sum(map(len, curves)):,} of {len(table):,} observations"
    bands = list(dict.fromkeys(curve.band for curve in curves if curve.band))
    if len(bands) == 1:
        text += f" in the {bands[0]} band"
    elif bands:
        text += f" in the bands {', '.join(bands)}"
    text += f", time from {table['time'].title!r} and {role} from {table[role].title!r}."
    return Note(text, source=table.settings.get("makers", source.makers))  # a layout may be shared


def _role_of_brightness(table: Table, options: ReadOptions) -> tuple[Measure, Table]:
    """Choose the magnitude or the flux, and give the table's errors to that one."""
    role: Measure = "magnitude" if "magnitude" in table and not options.chose("flux") else "flux"
    if role not in table:
        raise UnreadableError("No column of magnitude was recognised. Give --column magnitude=NAME.")
    if options.columns.get("error") == NO_COLUMN:
        table = table.released(f"{role}_error")
    elif "error" in table and (f"{role}_error" not in table or options.chose("error")):
        table = table.assigned(f"{role}_error", table["error"])
    if role == "flux":
        table = table.released("magnitude")
    return role, table


def _frame(table: Table, source: Format, options: ReadOptions, times: Floats) -> tuple[dict[str, Any], Table]:
    """Return the times' system, and the star's position if it is given or in the file."""
    system, table = stated_system(table, options, source.time_system)
    position = position_of(table, options)
    dated = rough_median(times) > FULL_JD
    if options.coordinates and not dated:
        table = table.noted(options.cannot_honour("--coordinates", "the times have no dates"))
    elif options.coordinates and system.place in ("HJD", "BJD") and not options.time_system:
        reason = (
            f"the times are heliocentric already (--time-system {system} confirms that, and JD_UTC denies it)"
        )
        table = table.noted(options.cannot_honour("--coordinates", reason))
    return {"time_system": str(system), "position": position if dated else None}, table


def _data_sets(table: Table, rows: Flags) -> list[Flags | slice]:
    """Return, for each data set, which of some rows are in it."""
    if "data_set" not in table:
        return [slice(None)]
    codes = table["data_set"].rewritten(str).codes[rows]
    return [codes == code for code in np.unique(codes)]


def _check_times(table: Table, times: Floats) -> None:
    garbled = np.isnan(times) & ~table["time"].blank()
    if garbled.sum() > _GARBLED_TIMES_ALLOWED and garbled.mean() > _SHARE_OF_GARBLED_TIMES_ALLOWED:
        problem = "is not a time, like many others. Name the right column with --column time=NAME."
        table.refuse(garbled, "time", problem)


def _copies(table: Table, rows: Integers) -> Flags:
    """Flag those of some rows whose every cell is as in an earlier one of them."""
    columns = [*table.columns.values(), *table.spare]
    texts = {index: column.take(rows).map(str) for index, column in enumerate(columns)}
    return pd.DataFrame(texts).duplicated().to_numpy()


def _usable(table: Table, faults: dict[str, Flags], role: str) -> tuple[Flags, Table]:
    """Flag the rows that have no fault, and note the others in the table."""
    kept, dropped = drop_faults(faults)
    table = table.noted(*(dropped_note(rows, table.lines, reason) for reason, rows in dropped.items()))
    if not kept.any():
        raise UnreadableError(
            f"No row is a usable detection. {' '.join(table.notes)} Check the {role} column."
        )
    return kept, table


def _rows_of_bands(
    table: Table,
    detections: Flags,
    differential: Flags,
    own_band: str,
    options: ReadOptions,
    every_band: bool,
) -> tuple[dict[str, Flags], Table]:
    """Flag the rows of each band that is wanted, the main one first, and note the detections left out."""
    if "band" not in table:
        if options.band and labels.band_of(options.band) != own_band:
            table = table.noted(options.cannot_honour("--band", "the table has no column of bands"))
        return {own_band: np.ones(len(table), bool)}, table

    bands = table["band"].rewritten(labels.band_of)

    def count(rows: Flags) -> Counter[str]:
        sizes = np.bincount(bands.codes[rows], minlength=len(bands.labels)).tolist()
        return Counter({band: size for band, size in zip(bands.labels, sizes, strict=True) if size})

    counts = count(detections)
    standard = count(detections & ~differential) if differential.any() else counts
    standard_leads = options.band is None and max(standard.values(), default=0) >= _LEAST_IN_A_BAND
    wanted = [labels.chosen_band(standard if standard_leads else counts, options.band)]
    reason = "in other bands; --band chooses"
    if every_band and options.band is None:
        reason = "in bands with too few observations to join"
        for band, size in counts.most_common(_MOST_BANDS):
            if size >= _LEAST_IN_A_BAND and band not in wanted and band.casefold() not in cells.EMPTY:
                wanted.append(band)

    rows = {band: bands.codes == list(bands.labels).index(band) for band in wanted}
    left_out = detections & ~np.any(list(rows.values()), axis=0)
    if left_out.any():
        table = table.noted(dropped_note(left_out, table.lines, reason))
    return rows, table


def _mixture_warnings(table: Table, rows: Flags) -> list[str]:
    """Warn if the rows of the main band may not belong together."""

    def several(role: str) -> bool:
        return role in table and len(set(table[role].take(rows).sample())) > 1

    if "band" not in table and several("camera"):
        return [
            "The rows are from several cameras, with no filter column, so bands may be mixed. "
            "To keep one camera, give --column band=camera."
        ]
    if several("system"):
        return ["The rows are in several time systems. Give a file for each, and they will be converted."]
    if several("data_set") and table["data_set"].position >= 0:
        name = table["data_set"].name
        return [f"The rows have several survey identifiers ({name}). Check that they are all one star."]
    return []
