"""TESS light curves, which are laid out as Kepler's are."""

from mira_trend.io.formats.kepler import Kepler, is_from_tess
from mira_trend.io.tables.table import Heading


class Tess(Kepler):
    title = "TESS file"
    makers = "TESS"
    signature = ("TIME", "QUALITY")
    band = "TESS"
    mission_zero = 2457000.0
    # Attitude tweak, safe mode, coarse point, Earth point, argabrightening, desaturation, manual exclusion,
    # impulsive outlier, scattered light, bad calibration: those that the mission advises.
    bad_bits = (0, 1, 2, 3, 4, 5, 7, 9, 12, 14)

    def recognises(self, heading: Heading) -> bool:
        if is_from_tess(heading):
            return {"time", "flux"} <= self.roles(heading).keys()
        return heading.has(*self.signature, "PDCSAP_FLUX", "CADENCENO") and not heading.has("SAP_QUALITY")
