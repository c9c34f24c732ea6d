"""The false discovery rate."""

import numpy as np
from scipy.stats import false_discovery_control

from mira_trend.support.arrays import Floats


def q_values(p_values: Floats) -> Floats:
    """Return Benjamini–Hochberg q-values. A NaN is a star that was not tested, and stays NaN."""
    q = np.full(len(p_values), np.nan)
    tested = np.isfinite(p_values)
    if tested.any():
        q[tested] = false_discovery_control(p_values[tested])
    return q
