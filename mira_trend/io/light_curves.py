"""Tables of photometry to `LightCurve`, keeping only detections in one band."""

from collections import Counter

import numpy as np

from mira_trend.io import cells
from mira_trend.io.options import ReadOptions
from mira_trend.io.table import Table, dropped_note
from mira_trend.io.times import read_times
from mira_trend.lightcurve import LightCurve
from mira_trend.support.arrays import Flags
from mira_trend.support.errors import UnreadableError

_BAND_NAMES = {"vis": "Vis.", "vis.": "Vis.", "visual": "Vis.", "zg": "g", "zr": "r", "zi": "i"}
_BAND_NAMES |= {f"{system} {band.lower()}": band for system in ("johnson", "cousins") for band in "UBVRI"}
_BAND_NAMES |= {f"tri-color {colour}": "T" + colour[0].upper() for colour in ("blue", "green", "red")}


def _band_name(text: str) -> str:
    text = cells.tidy(text)
    return _BAND_NAMES.get(text.casefold(), "V" if text == "v" else text)


def _faults(table: Table) -> dict[str, Flags]:
    """Flag the rows that are not detections, by reason."""
    faults = {"limits": table["magnitude"].map(lambda text: any(mark in text for mark in "<>≤≥(["), bool)}
    if "limit" in table:
        faults["limits"] |= ~(
            table["limit"].blank() | table["limit"].is_one_of("0", "0.0", "false", "f", "no", "n")
        )
    for role in ("magnitude_error", "error"):
        if role in table:
            faults["limits"] |= table.numbers(role) > 90
    if "flag" in table:
        faults["flagged as discrepant"] = table["flag"].is_one_of("t", "d", "y", "discrepant")
    if "method" in table:
        faults["step or differential magnitudes"] = table["method"].is_one_of(
            "step", "dif", "diff", "differential"
        )
    if "quality" in table:
        faults["flagged as poor"] = ~(table["quality"].blank() | table["quality"].is_one_of("g", "good", "0"))
    if "catflags" in table:
        faults["flagged by the survey"] = table.numbers("catflags") != 0
    return faults


def to_light_curve(table: Table, star: str, options: ReadOptions) -> LightCurve:
    """Convert photometry, and report every row that was left out."""
    times, time_notes = read_times(table, options)
    magnitudes = table.numbers("magnitude")
    faults = _faults(table)
    garbled = np.isnan(times) & ~table["time"].blank()
    if garbled.mean() > 0.05 and garbled.sum() > 3:
        table.refuse(
            garbled, "time", "is not a time, like many others. Name the right column with --column time=NAME."
        )
    faults["no readable time or magnitude"] = ~np.isfinite(times + magnitudes)
    faults["placeholder magnitudes"] = np.abs(magnitudes) > 40
    if np.isfinite(times).any():
        faults["times on another scale than the rest"] = np.abs(times - np.nanmedian(times)) > 2e5
    if np.isfinite(magnitudes).any() and np.nanmedian(magnitudes) > 2:
        faults["magnitude 0.0, as step estimates have"] = magnitudes == 0

    keep, notes, warnings = np.ones(len(table), bool), [*table.notes, *time_notes], []
    for why, fault in faults.items():
        if (fault & keep).any():
            notes.append(dropped_note(fault & keep, table.lines, why))
        keep &= ~fault
    if not keep.any():
        raise UnreadableError(f"No row is a usable detection. {' '.join(notes)} Check the magnitude column.")

    band = "Vis." if table.settings.get("TYPE", "").casefold() == "visual" else ""
    if "band" in table:
        bands = table["band"].map(_band_name)
        band = _choose_band(Counter(bands[keep]), options.band)
        if (keep & (bands != band)).any():
            notes.append(dropped_note(keep & (bands != band), table.lines, "in other bands; --band chooses"))
        keep &= bands == band
    elif options.band:
        notes.append("The table has no band column, so --band had no effect.")
    if "band" not in table and "camera" in table and len(np.unique(table["camera"].codes[keep])) > 1:
        warnings.append(
            "The rows are from several cameras, with no filter column, so bands may be mixed. "
            "To keep one camera, give --column band=camera."
        )
    if "survey_id" in table and len(np.unique(table["survey_id"].codes[keep])) > 1:
        warnings.append("The rows have several survey identifiers (oid). Check that they are all one star.")
    in_band = f" ({band} band)" if band else ""
    understood = f"Read a light curve: kept {keep.sum():,} of {len(table):,} observations{in_band}."
    return LightCurve(
        times[keep], magnitudes[keep], star=star, band=band, notes=[understood, *notes], warnings=warnings
    )


def _choose_band(counts: Counter[str], wanted: str | None) -> str:
    if wanted is None:
        return min(counts, key=lambda band: (-counts[band], band))
    wanted = _band_name(wanted)
    matches = [band for band in counts if band == wanted] or [
        b for b in counts if b.casefold() == wanted.casefold()
    ]
    if len(matches) != 1:
        listed = ", ".join(f"{band or '(none)'} ({count:,})" for band, count in counts.most_common())
        raise UnreadableError(f"There are no detections in band {wanted!r}. Give --band one of: {listed}.")
    return matches[0]
