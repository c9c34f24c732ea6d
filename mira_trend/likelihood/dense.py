"""The likelihood as the paper states it: slow, readable, and the check on the fast solver."""

import numpy as np
from scipy.linalg import cholesky, solve_triangular

from mira_trend.likelihood.basis import PhasePolynomials
from mira_trend.likelihood.noise_model import Noise
from mira_trend.support.arrays import Flags, Floats, Integers


def covariance(cycles: Integers, noise: Noise, errors: Floats | None = None) -> Floats:
    """Return the covariance of the intervals between timings, in days².

    With no cycle missing and no stated errors this is the matrix of the paper's section 3.2.
    """
    intrinsic, timing, rho, drift = noise.as_point()
    elapsed = cycles - cycles[0]

    # Variance of the sum of m successive AR(1) terms, each of variance 1.
    m = np.abs(elapsed[:, None] - elapsed[None, :])
    sum_variance = m * (1 + rho) / (1 - rho) - 2 * rho * (1 - rho**m) / (1 - rho) ** 2
    scatter = -0.5 * np.diff(np.diff(sum_variance, axis=0), axis=1)

    timing_variance = timing * np.exp(drift * (elapsed / elapsed[-1] - 0.5))
    if errors is not None:
        timing_variance = timing_variance * (errors / np.median(errors)) ** 2
    shared = timing_variance[1:-1]  # each inner timing ends one interval and starts the next
    measurement = (
        np.diag(timing_variance[1:] + timing_variance[:-1]) - np.diag(shared, 1) - np.diag(shared, -1)
    )
    return intrinsic * scatter + measurement


def log_likelihoods(
    cycles: Integers,
    intervals: Floats,
    noise: Noise,
    max_degree: int,
    errors: Floats | None = None,
    measured: Flags | None = None,
) -> Floats:
    """Return the log-likelihood of degrees 0 to K, maximised over the trend and the noise's scale."""
    known = np.ones(len(intervals), bool) if measured is None else measured
    intervals, gaps, n = intervals[known], np.diff(cycles)[known], known.sum()
    factor = cholesky(covariance(cycles, noise, errors)[np.ix_(known, known)], lower=True)
    trend = solve_triangular(factor, PhasePolynomials(cycles, max_degree).intervals[known], lower=True)
    white = solve_triangular(factor, intervals - gaps * intervals.sum() / gaps.sum(), lower=True)
    directions = np.linalg.qr(trend)[0]
    fitted = np.cumsum(directions * (white @ directions), axis=1)
    rss = np.sum((white[:, None] - fitted) ** 2, axis=0)
    return -n / 2 * (np.log(2 * np.pi * rss / n) + 1) - np.log(np.diag(factor)).sum()
