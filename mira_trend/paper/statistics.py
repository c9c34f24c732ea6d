"""The paper's statistics, as plain functions of log-likelihoods. All work in logs, along the last axis."""

from typing import Any

import numpy as np

from mira_trend.inference.distributions import log_gamma, normal_cdf, student_cdf
from mira_trend.support.arrays import Floats, Integers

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


def g_prior_terms(dimensions: int, terms: Any, tail: Any) -> tuple[Floats, Floats]:
    """Return (a, b) such that linear terms have the log Bayes factor a − b·log(share left unexplained).

    The prior is Zellner's, mixed over g as Maruyama & George (2011) do.
    """
    spare = (dimensions - np.asarray(terms)) / 2
    constant = log_gamma(terms / 2 + tail) + log_gamma(spare) - log_gamma(tail) - log_gamma(dimensions / 2)
    return constant, spare - tail


def log_bic_posterior(log_likelihood: Floats, n: int, dimensions: Floats | Integers | None = None) -> Floats:
    """Return the log of BIC's posterior over models; by default each has one more parameter than the last."""
    if dimensions is None:
        dimensions = np.arange(log_likelihood.shape[-1])
    bic = log_likelihood - log_likelihood[..., :1] - dimensions * np.log(n) / 2
    return bic - log_sum(bic)[..., None]


def log_pi_nested(ratios: Floats, n: int) -> Floats:
    """Return log π_BIC from the likelihood ratios 2·log(Lⱼ/L₀) of nested models j = 1…K."""
    return -np.logaddexp(0, log_sum((ratios - np.arange(1, ratios.shape[-1] + 1) * np.log(n)) / 2))


def log_pi_singleton(ratios: Floats, n: int) -> Floats:
    """Return log π_BIC from the likelihood ratios of K models that each add one parameter."""
    return -np.logaddexp(0, log_sum((ratios - np.log(n)) / 2))


def log_pi_pair(steps: Floats, n: int) -> Floats:
    """Return log π_BIC and log π_singleton, on a new last axis, from the ratios 2·log(Lⱼ/Lⱼ₋₁)."""
    return np.stack([log_pi_nested(np.cumsum(steps, axis=-1), n), log_pi_singleton(steps, n)], axis=-1)


def asymptotic_steps(models: int, draws: int, rng: np.random.Generator) -> Floats:
    """Draw the ratios of successive models under the large-sample null: independent χ² of one degree."""
    return rng.standard_normal((draws, models)) ** 2


def mixture_quantiles(
    means: Floats,
    widths: Floats,
    levels: tuple[float, ...],
    weights: Floats | None = None,
    freedom: int | None = None,
) -> Floats:
    """Return (level, column) for mixtures of normals, or of Student's t, with a row for each component."""
    weights = np.full(len(means), 1 / len(means)) if weights is None else weights
    tabulated = normal_cdf(_TABULATED) if freedom is None else student_cdf(_TABULATED, freedom)
    centre = weights @ means
    spread = np.sqrt(weights @ ((means - centre) ** 2 + 2 * widths**2))
    low, high = (np.tile(centre + side * _BRACKET * spread, (len(levels), 1)) for side in (-1, 1))
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        below = weights @ np.interp((middle[:, None] - means) / widths, _TABULATED, tabulated)
        too_low = below < np.array(levels)[:, None]
        low, high = np.where(too_low, middle, low), np.where(too_low, high, middle)
    return (low + high) / 2
