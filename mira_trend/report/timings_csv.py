"""The table of times that we write, and read back."""

from collections.abc import Iterator

import numpy as np

from mira_trend.io.convert.timings import DOUBTFUL, FORMAT_VERSION, UNKNOWN_LAG
from mira_trend.lightcurve.extraction import Brightness, Extraction
from mira_trend.support.files import csv_text
from mira_trend.support.notes import sources_named
from mira_trend.timings import Timings
from mira_trend.timings.events import MAXIMA, MINIMA, PRIMARIES, SECONDARIES

HEADER = ["star", "cycle", "jd", "jd_err", "type", "remark", "format_version", "mag", "amplitude", "band"]
HEADER += ["star_amplitude", "repeating", "grouped", "time_system", "reference"]
_UNKNOWN = Brightness(np.nan, np.nan, "")
_DECIMALS_AS_READ = 9
_TYPES: dict[str | None, str] = {MAXIMA: "max", MINIMA: "min", PRIMARIES: "primary", SECONDARIES: "secondary"}


def _events(timings: Timings) -> Iterator[tuple[int, str, float, float]]:
    """Yield the timing's row, the type, the time and the error of each event."""
    both, errors = timings.both, np.full(len(timings), np.nan) if timings.errors is None else timings.errors
    for row in range(len(timings)):
        if both is None:
            yield row, _TYPES.get(timings.event, ""), timings.times[row], errors[row]
            continue
        for name, time, error in zip(both.names, both.times[row], both.errors[row], strict=True):
            if np.isfinite(time):
                yield row, _TYPES[name], time, np.nan if timings.errors is None else error


def timing_rows(record: Extraction | Timings) -> list[list[object]]:
    """Return the rows. Measured times are given to a thousandth of the smallest error or better."""
    extraction = record if isinstance(record, Extraction) else None
    timings = record if isinstance(record, Timings) else record.timings
    digits = _DECIMALS_AS_READ
    if extraction and timings.errors is not None:
        digits = max(3 - int(np.floor(np.log10(timings.errors.min()))), 3)
    outlying, brightness = (extraction.outlying, extraction.brightness) if extraction else ((), {})
    flags = {DOUBTFUL: timings.doubtful, "outlying": outlying, UNKNOWN_LAG: timings.unmeasured}
    traits = timings.traits
    of_star = [traits.amplitude, traits.repeating, int(traits.grouped)] if traits else [None] * 3
    references = timings.references or [" and ".join(sources_named(timings.notes))] * len(timings)
    rows: list[list[object]] = []
    for row, event, time, error in _events(timings):
        cycle = int(timings.cycles[row])
        remark = "; ".join(flag for flag, cycles in flags.items() if cycle in cycles)
        days = [round(float(value), digits) for value in (time, error)]
        magnitude, amplitude, band = (
            brightness.get(cycle, _UNKNOWN) if event == _TYPES.get(timings.event) else _UNKNOWN
        )
        seen = [round(magnitude, 3), round(amplitude, 3), band]
        described = [*seen, *of_star, timings.time_system, references[row]]
        rows.append([timings.star, cycle, *days, event, remark, FORMAT_VERSION, *described])
    return rows


def timings_csv(record: Extraction | Timings) -> str:
    """Return the CSV text."""
    return csv_text(HEADER, timing_rows(record))
