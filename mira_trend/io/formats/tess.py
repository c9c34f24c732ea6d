"""TESS light curves, which are laid out as Kepler's are."""

from mira_trend.io.formats.kepler import Kepler
from mira_trend.io.table import Heading


class Tess(Kepler):
    title = "TESS file"
    signature = ("TIME", "QUALITY")
    band = "TESS"
    mission_zero = 2457000.0
    # Attitude tweak, safe mode, coarse point, Earth point, desaturation, manual exclusion.
    bad_bits = (0, 1, 2, 3, 5, 7)

    def recognises(self, heading: Heading) -> bool:
        from_the_mission = heading.settings.get("TELESCOP") == "TESS" or heading.has(
            "PDCSAP_FLUX", "CADENCENO"
        )
        return from_the_mission and super().recognises(heading) and not heading.has("SAP_QUALITY")
