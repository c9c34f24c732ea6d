"""The table of times that we write, and read back."""

import numpy as np

from mira_trend.io.convert.timings import DOUBTFUL, FORMAT_VERSION, UNKNOWN_LAG
from mira_trend.lightcurve.extraction import Brightness, Extraction
from mira_trend.support.files import csv_text
from mira_trend.timings import Timings

HEADER = ["star", "cycle", "jd", "jd_err", "type", "remark", "format_version", "mag", "amplitude", "band"]
HEADER += ["star_amplitude", "repeating", "grouped", "time_system", "reference"]
_UNKNOWN = Brightness(np.nan, np.nan, "")
_DECIMALS_AS_READ = 9


def timing_rows(record: Extraction | Timings) -> list[list[object]]:
    """Return the rows. Measured times are given to a thousandth of the smallest error or better."""
    extraction = record if isinstance(record, Extraction) else None
    timings = record if isinstance(record, Timings) else record.timings
    errors = np.full(len(timings), np.nan) if timings.errors is None else timings.errors
    digits = max(3 - int(np.floor(np.log10(errors.min()))), 3) if extraction else _DECIMALS_AS_READ
    outlying, brightness = (extraction.outlying, extraction.brightness) if extraction else ((), {})
    flags = {DOUBTFUL: timings.doubtful, "outlying": outlying, UNKNOWN_LAG: timings.unmeasured}
    event = ("min" if extraction.minima else "max") if extraction else ""
    traits = timings.traits
    of_star = [traits.amplitude, traits.repeating, int(traits.grouped)] if traits else [None] * 3
    rows: list[list[object]] = []
    references = timings.references or [""] * len(timings)
    for cycle, time, error, reference in zip(
        timings.cycles.tolist(), timings.times, errors, references, strict=True
    ):
        remark = "; ".join(flag for flag, cycles in flags.items() if cycle in cycles)
        days = [round(float(value), digits) for value in (time, error)]
        magnitude, amplitude, band = brightness.get(cycle, _UNKNOWN)
        seen = [round(magnitude, 3), round(amplitude, 3), band]
        described = [*seen, *of_star, timings.time_system, reference]
        rows.append([timings.star, cycle, *days, event, remark, FORMAT_VERSION, *described])
    return rows


def timings_csv(record: Extraction | Timings) -> str:
    """Return the CSV text."""
    return csv_text(HEADER, timing_rows(record))
