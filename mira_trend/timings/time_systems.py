"""Moving times of observation from the Earth to the Sun."""

import warnings
from typing import Any

import numpy as np

from mira_trend.support.arrays import Floats
from mira_trend.support.errors import InputError

LIGHT_TIME_TO_THE_SUN = 0.0057755183  # days
Position = tuple[float, float]  # right ascension and declination, in degrees


def as_position(coordinates: Any) -> Position:
    """Return degrees from a `SkyCoord`, a pair of degrees, or text in degrees or in hours and degrees."""
    from astropy.coordinates import SkyCoord

    try:
        if not isinstance(coordinates, SkyCoord):
            text = coordinates if isinstance(coordinates, str) else " ".join(map(str, coordinates))
            text = text.replace(",", " ").replace("−", "-")
            in_hours = ":" in text or "h" in text or len(text.split()) > 2
            coordinates = SkyCoord(text, unit=("hourangle" if in_hours else "deg", "deg"))
        position = float(coordinates.icrs.ra.deg), float(coordinates.icrs.dec.deg)
    except (ValueError, TypeError):
        position = np.nan, np.nan
    if not np.isfinite(position).all():
        raise InputError(
            f'{coordinates!r} is no position. Give --coordinates "22:29:10 +58:24:55", or degrees.'
        )
    return position


def heliocentric_correction(times: Floats, position: Position) -> Floats:
    """Return the days to add to JDs to make them heliocentric. Nothing is downloaded."""
    from astropy.coordinates import get_body_barycentric
    from astropy.time import Time

    if not len(times):
        return times
    ra, dec = np.radians(position)
    towards_star = np.array([np.cos(dec) * np.cos(ra), np.cos(dec) * np.sin(ra), np.sin(dec)])
    # A point a day is good to 0.02 s, and the minute between TDB and UT moves the result by 0.01 s.
    days = np.unique(np.r_[np.floor(times), np.floor(times) + 1])
    when = Time(days, format="jd", scale="tdb")
    with warnings.catch_warnings(action="ignore"):  # outside 1900–2100 it is still good to a millisecond
        earth, sun = (
            get_body_barycentric(body, when, "builtin").xyz.to_value("au") for body in ("earth", "sun")
        )
    return np.interp(times, days, towards_star @ (earth - sun) * LIGHT_TIME_TO_THE_SUN)
