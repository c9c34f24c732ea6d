"""Weights that are held as logs, and the draws and quantiles of mixtures."""

from functools import lru_cache

import numpy as np
from scipy.special import ndtr, stdtr

from mira_trend.support.arrays import Floats, Integers

INTERVAL_95 = (0.025, 0.975)
MEDIAN_AND_INTERVAL = (0.5, *INTERVAL_95)
LEAST_LOG = -700  # exp of less is subnormal, and slow
_LEAST_LOG_WEIGHT = LEAST_LOG / 2  # so that its products are not subnormal either
_LARGEST_FLOAT = np.finfo(float).max

_BRACKET = 8  # standard deviations; by Chebyshev's inequality they hold the quantiles that we ask for
_BISECTIONS = 20  # which leave a hundred-thousandth of a standard deviation
_STANDARD_POINTS = np.sinh(np.linspace(-4, 4, 1001))  # where a component's distribution is tabulated


def log_sum(logs: Floats, axis: int = -1) -> Floats:
    """Return log Σ exp(logs), at a third of the cost of SciPy's general function."""
    top = np.minimum(logs.max(axis=axis, keepdims=True), _LARGEST_FLOAT)
    return top.squeeze(axis) + np.log(np.exp(np.maximum(logs - top, LEAST_LOG)).sum(axis=axis))


def normalised(logs: Floats, axis: int) -> Floats:
    """Return weights that add to 1. SciPy's softmax is far slower where many of them underflow."""
    weights = np.exp(np.maximum(logs - logs.max(axis=axis, keepdims=True), _LEAST_LOG_WEIGHT))
    return weights / weights.sum(axis=axis, keepdims=True)


def systematic_sample(weights: Floats, count: int, rng: np.random.Generator) -> Integers:
    """Draw flat indices in proportion to their weights, at evenly spaced quantiles with one random start."""
    cumulative = np.cumsum(weights)
    return np.searchsorted(cumulative, (np.arange(count) + rng.random()) / count * cumulative[-1])


@lru_cache(maxsize=32)
def _standard_distribution(freedom: int | None) -> Floats:
    return np.asarray(ndtr(_STANDARD_POINTS) if freedom is None else stdtr(freedom, _STANDARD_POINTS))


def mixture_quantiles(
    means: Floats,
    widths: Floats,
    levels: tuple[float, ...],
    weights: Floats | None = None,
    freedom: int | None = None,
) -> Floats:
    """Return the quantiles of some mixtures of normals, or with `freedom` of Student's t, by bisection.

    `means` and `widths` are (component, mixture), and the result is (level, mixture).
    """
    if weights is None:
        weights = np.full(len(means), 1 / len(means))
    distribution = _standard_distribution(freedom)
    centre = weights @ means
    spread = np.sqrt(weights @ ((means - centre) ** 2 + 2 * widths**2))  # doubled for the tails of t
    low = np.tile(centre - _BRACKET * spread, (len(levels), 1))
    high = np.tile(centre + _BRACKET * spread, (len(levels), 1))
    wanted = np.array(levels)[:, None]
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        share_below = weights @ np.interp((middle[:, None] - means) / widths, _STANDARD_POINTS, distribution)
        is_too_low = share_below < wanted
        low = np.where(is_too_low, middle, low)
        high = np.where(is_too_low, high, middle)
    return (low + high) / 2
