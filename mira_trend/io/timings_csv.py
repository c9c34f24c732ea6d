"""The table of measured times that we write, and read back."""

import numpy as np

from mira_trend.io.timing_tables import DOUBTFUL, FORMAT_VERSION, UNKNOWN_LAG
from mira_trend.lightcurve.extraction import Brightness, Extraction
from mira_trend.support.files import csv_text

HEADER = ["star", "cycle", "jd", "jd_err", "type", "remark", "format_version", "mag", "amplitude", "band"]
HEADER += ["star_amplitude", "repeating", "grouped"]
_UNKNOWN = Brightness(np.nan, np.nan, "")


def timing_rows(extraction: Extraction) -> list[list[object]]:
    """Return the rows, with times to a thousandth of the smallest error or better."""
    timings = extraction.timings
    assert timings.errors is not None
    digits = max(3 - int(np.floor(np.log10(timings.errors.min()))), 3)
    flags = {DOUBTFUL: timings.doubtful, "outlying": extraction.outlying, UNKNOWN_LAG: timings.unmeasured}
    event = "min" if extraction.minima else "max"
    traits = timings.traits
    of_star = [traits.amplitude, traits.repeating, int(traits.grouped)] if traits else [None] * 3
    rows: list[list[object]] = []
    for cycle, time, error in zip(timings.cycles.tolist(), timings.times, timings.errors, strict=True):
        remark = "; ".join(flag for flag, cycles in flags.items() if cycle in cycles)
        days = [round(float(value), digits) for value in (time, error)]
        magnitude, amplitude, band = extraction.brightness.get(cycle, _UNKNOWN)
        brightness = [round(magnitude, 3), round(amplitude, 3), band]
        rows.append([timings.star, cycle, *days, event, remark, FORMAT_VERSION, *brightness, *of_star])
    return rows


def timings_csv(extraction: Extraction) -> str:
    """Return the CSV text."""
    return csv_text(HEADER, timing_rows(extraction))
