"""Sums of weights that are held as logs, and quantiles of mixtures."""

import numpy as np
from scipy.special import ndtr, stdtr

from mira_trend.support.arrays import Floats

INTERVAL_95 = (0.025, 0.975)
MEDIAN_AND_INTERVAL = (0.5, *INTERVAL_95)
LEAST_LOG = -700  # exp of less is subnormal, and slow
_BISECTIONS = 20
_TABULATED = np.sinh(np.linspace(-4, 4, 1001))
_BRACKET = 8  # standard deviations; by Chebyshev's inequality they hold the quantiles that we ask for


def log_sum(logs: Floats, axis: int = -1) -> Floats:
    """Return log Σ exp(logs), at a third of the cost of SciPy's general function."""
    top = np.minimum(logs.max(axis=axis, keepdims=True), np.finfo(float).max)
    return top.squeeze(axis) + np.log(np.exp(np.maximum(logs - top, LEAST_LOG)).sum(axis=axis))


def mixture_quantiles(
    means: Floats,
    widths: Floats,
    levels: tuple[float, ...],
    weights: Floats | None = None,
    freedom: int | None = None,
) -> Floats:
    """Return (level, column) for mixtures of normals, or of Student's t, with a row for each component."""
    weights = np.full(len(means), 1 / len(means)) if weights is None else weights
    tabulated = ndtr(_TABULATED) if freedom is None else stdtr(freedom, _TABULATED)
    centre = weights @ means
    spread = np.sqrt(weights @ ((means - centre) ** 2 + 2 * widths**2))
    low, high = (np.tile(centre + side * _BRACKET * spread, (len(levels), 1)) for side in (-1, 1))
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        below = weights @ np.interp((middle[:, None] - means) / widths, _TABULATED, tabulated)
        too_low = below < np.array(levels)[:, None]
        low, high = np.where(too_low, middle, low), np.where(too_low, high, middle)
    return (low + high) / 2
