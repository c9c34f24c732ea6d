"""Gaussian smoothing. SciPy's is imported on first use, since a table of timings has no need of it."""

from typing import Any

from mira_trend.support.arrays import Floats


def smoothed(values: Floats, width: float, **options: Any) -> Floats:
    """Return `scipy.ndimage.gaussian_filter1d` of the values."""
    from scipy.ndimage import gaussian_filter1d

    return gaussian_filter1d(values, width, **options)
