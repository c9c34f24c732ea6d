"""The Zwicky Transient Facility's light curves, from IRSA."""

from typing import ClassVar

from mira_trend.io.formats.base import Format
from mira_trend.io.table import Table
from mira_trend.support.arrays import Flags


class Ztf(Format):
    title = "ZTF file"
    signature = ("mag", "catflags")
    columns: ClassVar = {
        "time": ("hjd", "hmjd", "mjd"),
        "magnitude": ("mag",),
        "magnitude_error": ("magerr",),
        "band": ("filtercode", "filter", "band"),
        "ra": ("ra",),
        "dec": ("dec",),
        "quality": ("catflags",),
        "data_set": ("oid", "objectid"),  # one star has a number for each band and field
    }

    def faults(self, table: Table) -> dict[str, Flags]:
        return {"flagged by the survey": table.numbers("quality") != 0}
