"""Tables of photometry to `LightCurve`, keeping only detections in one band."""

from collections import Counter

import numpy as np

from mira_trend.io import labels
from mira_trend.io.formats import Format
from mira_trend.io.options import ReadOptions
from mira_trend.io.table import Table, dropped_note
from mira_trend.io.times import read_times
from mira_trend.lightcurve import LightCurve
from mira_trend.support.arrays import Flags, Floats
from mira_trend.support.errors import UnreadableError

_LARGEST_MAGNITUDE = 40
_FARTHEST_FROM_THE_REST = 2e5  # days
_SHARE_OF_GARBLED_TIMES = 0.05
# With more at or below 0, the fluxes are differences from some reference.
_SHARE_OF_NEGATIVE_FLUXES = 0.02
_CONSULTED = ("time", "star", "band", "limit", "flag", "magnitude_type", "quality", "grade", "detection")
_CONSULTED_BY_SOME = ("rejected_photometry", "rejected_variability", "year", "month", "day", "clock")


def to_light_curve(table: Table, source: Format, star: str, options: ReadOptions) -> LightCurve:
    """Convert photometry, and report every row that was left out."""
    if "magnitude" in table and not options.chose("flux"):
        role = "magnitude"
    elif "flux" in table:
        role, table = "flux", table.released("magnitude")
    else:
        raise UnreadableError("No column of magnitude was recognised. Give --column magnitude=NAME.")
    times, time_notes = read_times(table, options, source.time_zero(table))
    _check_times(table, times)
    values = table.numbers(role)
    faults = {"limits": source.limits(table), **source.faults(table), **_common_faults(times, values, role)}
    keep, table = _usable(table.noted(*time_notes), faults, role)
    keep, band, table = _one_band(table, keep, source.band, options)

    magnitudes = values[keep]
    if role == "flux":
        magnitudes, note = _magnitudes_of(magnitudes)
        table = table.noted(note)
    understood = (
        f"Read a light curve{f' ({source.title})' if source.title else ''}: kept {keep.sum():,} of "
        f"{len(table):,} observations{f' ({band} band)' if band else ''}, "
        f"time from {table['time'].title!r} and {role} from {table[role].title!r}."
    )
    notes = [understood, *table.unused_note([role, *_CONSULTED, *_CONSULTED_BY_SOME]), *table.notes]
    warnings = [*table.warnings, *_mixture_warnings(table, keep)]
    return LightCurve(times[keep], magnitudes, star=star, band=band, notes=notes, warnings=warnings)


def _check_times(table: Table, times: Floats) -> None:
    garbled = np.isnan(times) & ~table["time"].blank()
    if garbled.mean() > _SHARE_OF_GARBLED_TIMES and garbled.sum() > 3:
        table.refuse(
            garbled, "time", "is not a time, like many others. Name the right column with --column time=NAME."
        )


def _middle(values: Floats) -> float:
    """Return the median of a sample of the finite values."""
    values = values[np.isfinite(values)]
    return float(np.median(values[:: len(values) // 10_000 + 1])) if len(values) else 0.0


def _common_faults(times: Floats, values: Floats, role: str) -> dict[str, Flags]:
    faults = {
        f"no readable time or {role}": ~np.isfinite(times + values),
        "times on another scale than the rest": np.abs(times - _middle(times)) > _FARTHEST_FROM_THE_REST,
    }
    if role == "magnitude":
        faults["placeholder magnitudes"] = np.abs(values) > _LARGEST_MAGNITUDE
        faults["magnitude 0.0, as step estimates have"] = (values == 0) & (_middle(values) > 2)
    elif np.mean(values <= 0) <= _SHARE_OF_NEGATIVE_FLUXES:
        faults["flux of 0 or less"] = values <= 0
    return faults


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


def _one_band(table: Table, keep: Flags, own_band: str, options: ReadOptions) -> tuple[Flags, str, Table]:
    if "band" not in table:
        if options.band and labels.band_of(options.band) != own_band:
            table = table.noted(options.cannot_honour("--band", "the table has no column of bands"))
        return keep, own_band, table
    bands = table["band"].rewritten(labels.band_of)
    sizes = np.bincount(bands.codes[keep], minlength=len(bands.labels)).tolist()
    counts = Counter({band: size for band, size in zip(bands.labels, sizes, strict=True) if size})
    band = labels.chosen_band(counts, options.band)
    others = keep & bands.map(lambda name: name != band, bool)
    if others.any():
        table = table.noted(dropped_note(others, table.lines, "in other bands; --band chooses"))
    return keep & ~others, band, table


def _magnitudes_of(fluxes: Floats) -> tuple[Floats, str]:
    """Return values that grow as the star fades, as magnitudes do, and a note on how."""
    if fluxes.min() > 0:
        return -2.5 * np.log10(
            fluxes / np.median(fluxes)
        ), "Turned the fluxes into magnitudes about their median."
    note = "Many fluxes are negative, as differences are. Timed them as they stand; they have no magnitude."
    return -fluxes / (np.std(fluxes) or 1), note


def _mixture_warnings(table: Table, keep: Flags) -> list[str]:
    def several(role: str) -> bool:
        return role in table and len(set(table[role].take(keep).sample())) > 1

    if "band" not in table and several("camera"):
        return [
            "The rows are from several cameras, with no filter column, so bands may be mixed. "
            "To keep one camera, give --column band=camera."
        ]
    if several("data_set") and table["data_set"].position >= 0:
        name = table["data_set"].name
        return [f"The rows have several survey identifiers ({name}). Check that they are all one star."]
    return []
