"""Times of maximum from photometry."""

from mira_trend.lightcurve.curve import LightCurve
from mira_trend.lightcurve.extracting import extract
from mira_trend.lightcurve.extraction import Extraction

__all__ = ["Extraction", "LightCurve", "extract"]
