"""The GEOS group's lists of maxima: its Cepheid studies and its RR Lyrae database."""

from mira_trend.io.formats.base import Format
from mira_trend.io.tables.roles import recognise
from mira_trend.io.tables.table import Heading


class Geos(Format):
    title = "GEOS list"
    kind = None  # the dates are checked against the cycles and O−C, as in any table

    def recognises(self, heading: Heading) -> bool:
        return heading.has("E", "O-C", "Uncert.", "Obs. meth.") or heading.has("O-C", "GEOS", "BAV")

    def roles(self, heading: Heading) -> dict[str, int]:
        # The Cepheid lists name the ephemeris after the E, and call the method of observation "type".
        named = {"cycle": heading.find("E", "E GCVS"), "method": heading.find("Obs. meth.", "type")}
        roles = {role: position for role, position in recognise(heading.names).items() if role != "type"}
        return roles | {role: position for role, position in named.items() if position is not None}
