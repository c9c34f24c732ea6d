"""VStar's flexible text, whose #FIELDS, #DELIM, #DATEADD, #FILTER and #NAME lines describe the rows."""

import re
from typing import ClassVar

import numpy as np

from mira_trend.io.formats.aavso import Aavso
from mira_trend.io.table import Heading, Table
from mira_trend.io.text.layout import (
    DELIMITERS,
    Layout,
    declared_delimiter,
    declared_settings,
    layout_of_values,
)
from mira_trend.io.text.splitting import ANY_SPACE
from mira_trend.support.arrays import Floats


class VStar(Aavso):
    title = "VStar text file"
    columns: ClassVar = {
        "time": ("time", "jd", "hjd", "date"),
        "magnitude": ("mag", "magnitude"),
        "band": ("filter", "band"),
        "flag": ("flags", "flag", "validation"),
    }

    def layout(self, lines: list[str], delimiter: str | None) -> Layout | None:
        fields = declared_settings(lines).get("FIELDS")
        if not fields:
            return None
        delimiter = delimiter or declared_delimiter(lines)
        found = layout_of_values(lines, [delimiter] if delimiter else DELIMITERS)
        names, delimiter = re.split(r"\s*[,;]\s*", fields), delimiter or found.delimiter
        # To VStar, spaces at the start of a line end an empty first field.
        if delimiter == ANY_SPACE and not names[0] and lines[found.first][0].isspace():
            names = names[1:]
        return Layout(delimiter, names + [""] * (len(found.names) - len(names)), found.first)

    def recognises(self, heading: Heading) -> bool:
        described = heading.settings.keys() & {"FIELDS", "DATEADD", "FILTER"}
        return bool(described) and {"time", "magnitude"} <= self.roles(heading).keys()

    def roles(self, heading: Heading) -> dict[str, int]:
        return super().roles(heading) if any(heading.names) else {"time": 0, "magnitude": 1}

    def prepare(self, table: Table) -> Table:
        for role, key in (("band", "FILTER"), ("offset", "DATEADD")):
            if role not in table and (declared := table.declared(key)):
                table = table.assigned(role, declared)
        return table

    def time_zero(self, table: Table) -> Floats | None:
        if "offset" not in table:
            return None
        offsets = np.where(table["offset"].blank(), 0, table["offset"].numbers("."))
        table.refuse(np.isnan(offsets), "offset", "is not a number of days. Correct the #DATEADD line.")
        return offsets
