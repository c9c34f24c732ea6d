"""Tables of photometry to `LightCurve`, a curve for each band."""

from collections import Counter
from typing import Any

import numpy as np
import pandas as pd

from mira_trend.io.convert.time_systems import position_of, stated_system
from mira_trend.io.convert.times import far_outside, read_times
from mira_trend.io.formats import Format
from mira_trend.io.options import NO_COLUMN, ReadOptions
from mira_trend.io.tables import cells, labels
from mira_trend.io.tables.table import Table, dropped_note
from mira_trend.lightcurve.bands import pooled
from mira_trend.lightcurve.curve import MAGNITUDE, NEGATED_FLUX, RELATIVE_MAGNITUDE, LightCurve, from_fluxes
from mira_trend.support.arrays import Flags, Floats
from mira_trend.support.errors import UnreadableError
from mira_trend.support.notes import Note
from mira_trend.support.units import FULL_JD

_LARGEST_MAGNITUDE = 40
_FARTHEST_FROM_THE_REST = 2e5  # days
_SHARE_OF_GARBLED_TIMES, _GARBLED_TIMES_ALLOWED = 0.05, 3
_SAMPLE_ROWS = 10_000
# With more at or below 0, the fluxes are differences from some reference.
_SHARE_OF_NEGATIVE_FLUXES = 0.02
_MIXER = np.pi  # so that a time and a value make one key
_A_THIRD_DECIMAL, _SHARE_BEYOND_CHANCE = 0.01, 0.2
_MOST_BANDS = 6
_LEAST_IN_A_BAND = 20
_SCALE_NOTES = {
    MAGNITUDE: [],
    RELATIVE_MAGNITUDE: ["Turned the fluxes into magnitudes about their median."],
    NEGATED_FLUX: [
        "Many fluxes are negative, as differences are. Timed them as they stand; they have no magnitude."
    ],
}
_CONSULTED = ("time", "star", "band", "limit", "flag", "magnitude_type", "quality", "grade", "detection")
_CONSULTED_BY_SOME = (
    "rejected_photometry",
    "rejected_variability",
    "year",
    "clock",
    "ra",
    "dec",
)


def to_light_curves(
    table: Table, source: Format, star: str, options: ReadOptions, *, every_band: bool
) -> list[LightCurve]:
    """Convert photometry, the best observed band first, and report every row that was left out."""
    role, table = _role_of_brightness(table, options)
    times, time_notes = read_times(table, options, source.time_zero(table))
    _check_times(table, times)
    values, limits = table.numbers(role), source.limits(table)
    faults = {**source.faults(table), **_common_faults(times, values, role)}
    faults["repeats of an earlier row"] = _repeats(table, times, values)
    keep, table = _usable(table.noted(*time_notes), {"limits": limits, **faults}, role)
    limits &= ~np.any(list(faults.values()), axis=0) & (role == "magnitude")
    bands, table = _bands(table, keep, source.band, options, every_band)
    frame, table = _frame(table, source, options, times)

    def curve_in(band: str, seen: Flags, unseen: Flags) -> LightCurve:
        stated = table.numbers(f"{role}_error") if f"{role}_error" in table else None
        magnitudes, errors, scale = (
            (values, stated, MAGNITUDE) if role == "magnitude" else from_fluxes(values, stated, seen)
        )
        described = {"star": star, "band": band, "scale": scale, **frame}
        data_sets = [
            LightCurve(
                times[rows], magnitudes[rows], errors=None if errors is None else errors[rows], **described
            )
            for rows in _data_sets(table, seen)
        ]
        curve = pooled(data_sets)
        if unseen.any():
            curve = curve.replaced(limits=(times[unseen], values[unseen]))
        return curve.at_the_sun() if options.coordinates else curve

    curves = [curve_in(band, keep & in_band, limits & in_band) for band, in_band in bands.items()]
    named = [band for band in bands if band]
    understood = (
        f"Read a light curve{f' ({source.title})' if source.title else ''}: kept {sum(map(len, curves)):,} "
        f"of {len(table):,} observations{f' in {_listed(named)}' if named else ''}, "
        f"time from {table['time'].title!r} and {role} from {table[role].title!r}."
    )
    unused = table.unused_note([role, f"{role}_error", *_CONSULTED, *_CONSULTED_BY_SOME, *faults])
    notes = [
        Note(understood, source=source.makers),
        *unused,
        *table.notes,
        *_SCALE_NOTES[curves[0].scale],
        *curves[0].notes,
    ]
    warnings = [*table.warnings, *_mixture_warnings(table, keep & next(iter(bands.values())))]
    vars(curves[0]).update(notes=tuple(notes), warnings=tuple(warnings))
    return curves


def _role_of_brightness(table: Table, options: ReadOptions) -> tuple[str, Table]:
    role = "magnitude" if "magnitude" in table and not options.chose("flux") else "flux"
    if role not in table:
        raise UnreadableError("No column of magnitude was recognised. Give --column magnitude=NAME.")
    if options.columns.get("error") == NO_COLUMN:
        table = table.released(f"{role}_error")
    elif "error" in table and (f"{role}_error" not in table or options.chose("error")):
        table = table.assigned(f"{role}_error", table["error"])
    return role, table.released("magnitude") if role == "flux" else table


def _frame(table: Table, source: Format, options: ReadOptions, times: Floats) -> tuple[dict[str, Any], Table]:
    """Return the times' system, and the star's position if it is given or in the file."""
    system, table = stated_system(table, options, source.time_system)
    position, dated = position_of(table, options), _middle(times) > FULL_JD
    if options.coordinates and not dated:
        table = table.noted(options.cannot_honour("--coordinates", "the times have no dates"))
    elif options.coordinates and system.place in ("HJD", "BJD") and not options.time_system:
        reason = "the times are heliocentric already (if they are not, add --time-system JD_UTC)"
        table = table.noted(options.cannot_honour("--coordinates", reason))
    return {"time_system": str(system), "position": position if dated else None}, table


def _listed(bands: list[str]) -> str:
    return f"the {bands[0]} band" if len(bands) == 1 else f"the bands {', '.join(bands)}"


def _data_sets(table: Table, rows: Flags) -> list[Flags]:
    if "data_set" not in table:
        return [rows]
    codes = table["data_set"].rewritten(str).codes
    return [rows & (codes == code) for code in np.unique(codes[rows])]


def _check_times(table: Table, times: Floats) -> None:
    garbled = np.isnan(times) & ~table["time"].blank()
    if garbled.mean() > _SHARE_OF_GARBLED_TIMES and garbled.sum() > _GARBLED_TIMES_ALLOWED:
        table.refuse(
            garbled, "time", "is not a time, like many others. Name the right column with --column time=NAME."
        )


def _middle(values: Floats) -> float:
    """Return the median of a sample of the finite values."""
    values = values[np.isfinite(values)]
    return float(np.median(values[:: len(values) // _SAMPLE_ROWS + 1])) if len(values) else 0.0


def _common_faults(times: Floats, values: Floats, role: str) -> dict[str, Flags]:
    faults = {
        f"no readable time or {role}": ~np.isfinite(times + values),
        "times on another scale than the rest": np.abs(times - _middle(times)) > _FARTHEST_FROM_THE_REST,
        "times far outside the record": far_outside(times),
    }
    if role == "magnitude":
        faults["placeholder magnitudes"] = np.abs(values) > _LARGEST_MAGNITUDE
        faults["magnitude 0.0, as step estimates have"] = (values == 0) & (_middle(values) > 2)
    elif np.mean(values <= 0) <= _SHARE_OF_NEGATIVE_FLUXES:
        faults["flux of 0 or less"] = values <= 0
    return faults


def _repeats(table: Table, times: Floats, values: Floats) -> Flags:
    """Two observers may agree to a tenth of a day and of a magnitude, so few such rows are no repeats."""
    keys = times + _MIXER * values
    in_order = np.sort(keys)
    rows = np.flatnonzero(pd.Series(keys).isin(in_order[1:][in_order[1:] == in_order[:-1]]))
    cells_of_rows = (
        {at: column.take(rows).map(str) for at, column in enumerate([*table.columns.values(), *table.spare])}
        if len(rows)
        else {}
    )
    repeats = np.zeros(len(table), bool)
    repeats[rows] = pd.DataFrame(cells_of_rows).duplicated() if len(rows) else False
    if repeats.mean() <= _SHARE_BEYOND_CHANCE:
        hundredths = times[rows] * 100
        repeats[rows] &= np.abs(hundredths - np.round(hundredths)) > _A_THIRD_DECIMAL
    return repeats


def _usable(table: Table, faults: dict[str, Flags], role: str) -> tuple[Flags, Table]:
    keep = np.ones(len(table), bool)
    for why, fault in faults.items():
        if (fault & keep).any():
            table = table.noted(dropped_note(fault & keep, table.lines, why))
        keep &= ~fault
    if not keep.any():
        raise UnreadableError(
            f"No row is a usable detection. {' '.join(table.notes)} Check the {role} column."
        )
    return keep, table


def _bands(
    table: Table, keep: Flags, own_band: str, options: ReadOptions, every_band: bool
) -> tuple[dict[str, Flags], Table]:
    """Flag the rows of each band that is wanted."""
    if "band" not in table:
        if options.band and labels.band_of(options.band) != own_band:
            table = table.noted(options.cannot_honour("--band", "the table has no column of bands"))
        return {own_band: np.ones(len(table), bool)}, table
    bands = table["band"].rewritten(labels.band_of)
    sizes = np.bincount(bands.codes[keep], minlength=len(bands.labels)).tolist()
    counts = Counter({band: size for band, size in zip(bands.labels, sizes, strict=True) if size})
    wanted, why = [labels.chosen_band(counts, options.band)], "in other bands; --band chooses"
    if every_band and options.band is None:
        others = [band for band, size in counts.most_common(_MOST_BANDS) if size >= _LEAST_IN_A_BAND]
        wanted += [band for band in others if band not in wanted and band.casefold() not in cells.EMPTY]
        why = "in bands with too few observations to join"
    rows = {band: bands.codes == list(bands.labels).index(band) for band in wanted}
    left_out = keep & ~np.any(list(rows.values()), axis=0)
    return rows, table.noted(dropped_note(left_out, table.lines, why)) if left_out.any() else table


def _mixture_warnings(table: Table, keep: Flags) -> list[str]:
    def several(role: str) -> bool:
        return role in table and len(set(table[role].take(keep).sample())) > 1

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
