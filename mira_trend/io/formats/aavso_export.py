"""The AAVSO's export of 2025."""

from typing import ClassVar

from mira_trend.io.formats.aavso import Aavso


class AavsoExport(Aavso):
    title = "AAVSO export"
    signature = ("target", "jd", "mag", "fainterthan", "band")
    columns: ClassVar = {
        "time": ("jd",),
        "magnitude": ("mag",),
        "limit": ("fainterthan",),
        "band": ("band",),
        "star": ("target",),
        "auid": ("auid",),
        "flag": ("validation flag", "val"),
        "magnitude_type": ("mtype",),
        "comment": ("comments", "comment"),
    }
