"""Times of maximum from photometry."""

from mira_trend.lightcurve.curve import LightCurve
from mira_trend.lightcurve.extraction import Extraction
from mira_trend.lightcurve.timer import extract

__all__ = ["Extraction", "LightCurve", "extract"]
