"""The AAVSO's simple format: JD, magnitude, uncertainty, observer and flag, with no header.

A file that stops short of the flag is left to the fallback.
"""

import re

from mira_trend.io.formats.aavso import Aavso
from mira_trend.io.tables import cells
from mira_trend.io.tables.table import Heading

_POSITIONS = {"time": 0, "magnitude": 1, "flag": 4}
_FLAGS = set("GPDTVZUYB")


class AavsoSimple(Aavso):
    title = "AAVSO simple file"

    def recognises(self, heading: Heading) -> bool:
        if heading.names != [""] * 5:
            return False
        times, flags = heading.cells(_POSITIONS["time"]), set(heading.cells(_POSITIONS["flag"])) - {""}
        limits_or_numbers = map(cells.is_value, heading.cells(_POSITIONS["magnitude"]))
        # A column of nothing but V or B may as well be a band.
        are_flags = flags <= _FLAGS and bool(flags - set("UBV"))
        return are_flags and all(re.match(r"2\d{6}\b", time) for time in times) and any(limits_or_numbers)

    def roles(self, heading: Heading) -> dict[str, int]:
        return dict(_POSITIONS)
