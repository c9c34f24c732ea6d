"""The format of a table of no known source."""

from mira_trend.io import labels
from mira_trend.io.formats.aavso import Aavso
from mira_trend.io.formats.base import Format
from mira_trend.io.roles import recognise
from mira_trend.io.table import Heading, Table
from mira_trend.support.arrays import Flags


class PlainTable(Format):
    """Roles by the columns' names, and the flags that several sources share."""

    kind = None

    def roles(self, heading: Heading) -> dict[str, int]:
        roles = recognise(heading.names)
        if "star" in roles and heading.names[roles["star"]].casefold() == "system":
            systems = set(heading.cells(roles["star"])) - {""}
            if all(labels.time_system_of(text) or labels.band_of(text) in labels.BANDS for text in systems):
                del roles["star"]
        return roles

    def faults(self, table: Table) -> dict[str, Flags]:
        # Under a bare "flag", B is as likely to be a grade or a band as "bad".
        faults = Aavso().faults(table)
        if "flag" in table and table["flag"].name.casefold() == "flag":
            faults["flagged as discrepant or bad"] &= ~table["flag"].is_one_of("b")
        for role, good in (("quality", ("g", "good", "0", "a")), ("grade", ("a", "b"))):
            if role in table:
                faults[f"poor {role}"] = ~(table[role].blank() | table[role].is_one_of(*good))
        return faults
