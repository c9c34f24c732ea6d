"""The series alternatives, and what each gains over the null model."""

from typing import NamedTuple

import numpy as np

from mira_trend.lack_of_fit.families import Counts
from mira_trend.support.arrays import Floats
from mira_trend.support.errors import InputError

BASES = ("legendre", "cosine")


class Gains(NamedTuple):
    """For models 1 to K, on the last axis: likelihood ratios against the null, and squared scores."""

    nested: Floats
    singleton: Floats
    scores: Floats
    residuals: Floats  # Pearson's, under the null


def basis_functions(x: Floats, basis: str, count: int) -> Floats:
    """Return u₀ to u_count at the covariate's values."""
    position = (x - x.min()) / np.ptp(x)
    if basis == "legendre":
        return np.polynomial.legendre.legvander(2 * position - 1, count)
    cells = len(np.unique(x))  # evenly spaced points then sit at the middles of cells of [0, 1]
    return np.cos(np.pi * ((position * (cells - 1) + 0.5) / cells)[:, None] * np.arange(count + 1))


def orthonormal_terms(null: Floats, functions: Floats, weights: Floats, terms: int) -> Floats:
    """Return v₁ to v_K as in the paper's (4) and (5), passing over functions that the null already spans."""
    root = np.sqrt(np.maximum(weights, 1e-12 * weights.max()))[:, None]
    held = np.linalg.qr(root * null)[0]
    for function in (root * functions).T:
        column = function - held @ (held.T @ function)
        column -= held @ (held.T @ column)
        if np.linalg.norm(column) > 1e-9 * np.linalg.norm(function):
            held = np.column_stack([held, column / np.linalg.norm(column)])
        if held.shape[1] == null.shape[1] + terms:
            return held[:, null.shape[1] :] / root * np.sqrt(len(null))
    raise InputError(
        f"K = {terms} is too large: x supports only {held.shape[1] - null.shape[1]} term(s) beyond the "
        "null model. "
        "Lower `terms`, or spread x more evenly by a transformation."
    )


def gaussian_gains(y: Floats, null: Floats, series: Floats) -> Gains:
    """Return the gains of one Gaussian response, or of a row for each of many."""
    n, directions = len(null), np.linalg.qr(null)[0]
    residuals = y - y @ directions @ directions.T
    rss = np.sum(residuals**2, axis=-1, keepdims=True)
    coefficients = residuals @ series / n
    squares = n * coefficients**2
    # Summing what each model leaves, not subtracting what it explains, stays exact for a near-perfect fit.
    beyond = np.sum((residuals - coefficients @ series.T) ** 2, axis=-1, keepdims=True) + 1e-32 * rss
    others = 1 - np.eye(series.shape[1])
    nested, singleton = (n * np.log(rss / (beyond + squares @ left)) for left in (np.tril(others), others))
    return Gains(nested, singleton, n * squares / rss, residuals)


def fit_null(family: Counts, y: Floats, null: Floats) -> Floats:
    """Return the null model's linear predictor."""
    return family.fit(y, null, np.ones((1, null.shape[1])), family.first_guess(y, null))[0]


def count_gains(family: Counts, y: Floats, null: Floats, functions: Floats, terms: int) -> Gains:
    """Return the gains of one Poisson or binomial response."""
    start = fit_null(family, y, null)
    mean, variance = family.moments(start)
    series = orthonormal_terms(null, functions, variance, terms)
    used = np.hstack([np.ones((2 * terms, null.shape[1])), np.vstack([np.tri(terms), np.eye(terms)])])
    scaled = null / np.sqrt(np.mean(variance[:, None] * null**2, axis=0))
    fitted = family.fit(y, np.hstack([scaled, series]), used, start)
    ratios = np.maximum(2 * (family.log_likelihood(y, fitted) - family.log_likelihood(y, start)), 0)
    return Gains(
        ratios[:terms],
        ratios[terms:],
        ((y - mean) @ series) ** 2 / len(y),
        (y - mean) / np.sqrt(variance + 1e-300),
    )
