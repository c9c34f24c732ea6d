"""The table of measured times that we write, and read back."""

import numpy as np

from mira_trend.io.timing_tables import DOUBTFUL, FORMAT_VERSION
from mira_trend.lightcurve import Extraction
from mira_trend.support.files import csv_text


def timings_csv(extraction: Extraction) -> str:
    """Return the CSV text, with times to a thousandth of the smallest error or better."""
    timings = extraction.timings
    assert timings.errors is not None
    digits = max(3 - int(np.floor(np.log10(timings.errors.min()))), 3)
    flags = {DOUBTFUL: timings.doubtful, "outlying": extraction.outlying}
    event = "min" if extraction.minima else "max"
    rows = []
    for cycle, time, error in zip(timings.cycles.tolist(), timings.times, timings.errors, strict=True):
        remark = "; ".join(flag for flag, cycles in flags.items() if cycle in cycles)
        numbers = (round(float(days), digits) for days in (time, error))
        rows.append([timings.star, cycle, *numbers, event, remark, FORMAT_VERSION])
    return csv_text(["star", "cycle", "jd", "jd_err", "type", "remark", "format_version"], rows)
