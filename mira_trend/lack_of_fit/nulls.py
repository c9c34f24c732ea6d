"""Large-sample null distributions, and the limiting power."""

import functools

import numpy as np
from scipy import integrate, optimize, stats

from mira_trend.lack_of_fit.omnibus import NAMES, gumbel_centre, likelihood_statistics, neyman_maximum
from mira_trend.paper.statistics import asymptotic_steps
from mira_trend.support.arrays import Floats
from mira_trend.support.errors import InputError

_DRAWS = 199_999
BY_LAW = ("M_S", "R_n", "S_n")  # their laws are limits in K, and need K ≥ 2
_MOST_NORMALS, _NORMALS_AT_ONCE, _LEAST_DRAWS = 2 * 10**7, 10**6, 1999
_FAR_TAIL = 1e4  # beyond it the stable law's leading terms are exact enough
_LEAST_ALPHA = 1e-4


def simulate_null(statistic: str, n: int, terms: int, draws: int, rng: np.random.Generator) -> Floats:
    """Draw a statistic with independent χ² in place of the likelihood ratios: (7), (8) and their kin."""
    if statistic == "N_A":
        draws = min(draws, max(_MOST_NORMALS // n, _LEAST_DRAWS))
        blocks = np.array_split(np.arange(draws), draws * n // _NORMALS_AT_ONCE + 1)
        return np.concatenate([neyman_maximum(rng.standard_normal((len(b), n)), n) for b in blocks])
    steps = asymptotic_steps(terms, draws, rng)
    return likelihood_statistics(np.cumsum(steps, axis=1), steps, n)[statistic]


@functools.lru_cache(32)
def _sorted_null(statistic: str, n: int, terms: int) -> Floats:
    return np.sort(simulate_null(statistic, n, terms, _DRAWS, np.random.default_rng(0)))


@functools.cache
def stable_constants(terms: int) -> tuple[float, float]:
    """Return theorem 3's scale a_K and centre b_K."""
    scale = float(np.sqrt(np.pi) / 2 * terms / np.sqrt(np.log(terms)))
    # x = exp(u²) removes the singularity at 1; the rest is a Fourier integral.
    head = integrate.quad(
        lambda u: 2 * np.sin(np.exp(u * u) / scale) * np.exp(-u * u), 0, np.sqrt(np.log(3 * scale))
    )[0]
    tail = integrate.quad(
        lambda t: 1 / (scale * t * t * np.sqrt(np.log(scale * t))), 3, np.inf, weight="sin", wvar=1
    )[0]
    return scale, float(terms * scale / np.sqrt(np.pi) * (head + tail))


def _stable_tail(x: float) -> float:
    """Return P(S > x) for S₁(1, 1, 0), by Zolotarev's integral; SciPy's is inexact far out."""
    if x > _FAR_TAIL:
        return float(2 / (np.pi * x) * (1 + 2 / np.pi * np.log(x) / x))

    def log_rate(gap: float) -> float:  # gap is π/2 less the usual angle
        return float(
            -np.pi * x / 2 + np.log(2 / np.pi * (np.pi - gap) / np.sin(gap)) + (np.pi - gap) / np.tan(gap)
        )

    def passed(gap: float) -> float:
        return float(-np.expm1(-np.exp(min(log_rate(gap), 50))))

    # The integrand falls from 1 to 0 around here, ever more sharply as x grows.
    edges = [
        optimize.brentq(lambda g, v=v: log_rate(g) - v, 1e-9, 3.14) for v in (4, 0, -30) if log_rate(3.14) < v
    ]
    return float(integrate.quad(passed, 0, np.pi, points=edges or None, limit=200)[0] / np.pi)


def _gumbel_shift(statistic: str, terms: int) -> float:
    """M_S is centred already."""
    return gumbel_centre(terms) if statistic == "R_n" else 0.0


def _check(statistic: str, n: int, terms: int, alpha: float = 0.5) -> None:
    if statistic not in NAMES:
        raise InputError(f"There is no statistic {statistic!r}. Choose from {', '.join(NAMES)}.")
    least_terms = 2 if statistic in BY_LAW else 1
    if n < 3 or terms < least_terms:
        raise InputError(f"The null of {statistic} needs n ≥ 3 and K ≥ {least_terms}. Raise them.")
    if not _LEAST_ALPHA <= alpha < 1:
        raise InputError(f"alpha must be at least 0.0001 and below 1, not {alpha}.")


def null_p_value(statistic: str, value: float, *, n: int, terms: int) -> float:
    """Return a statistic's large-sample p-value. The null is that the parametric model is right.

    B_S and B_N follow the paper's (7) and (8), and L_a, L_b and N_A their like, by seeded simulation.
    S_n follows the stable law of theorem 3, and M_S and R_n the Gumbel law of theorem 5; those two
    laws are limits in K, and only rough at K = 10.

    Parameters
    ----------
    statistic : {"B_N", "B_S", "L_a", "L_b", "M_S", "N_A", "S_n", "R_n"}
    value : float
    n, terms : int
        The number of observations, and K.

    Returns
    -------
    float
    """
    _check(statistic, n, terms)
    if np.isnan(value):
        raise InputError(f"The value of {statistic} is NaN. Give a number.")
    if statistic == "S_n":
        scale, centre = stable_constants(terms)
        return _stable_tail(min((value - centre) / scale, 1e300))
    if statistic in BY_LAW:
        return float(stats.gumbel_r.sf(value - _gumbel_shift(statistic, terms), scale=2))
    null = _sorted_null(statistic, n, terms)
    return float((len(null) - np.searchsorted(null, value) + 1) / (len(null) + 1))


def critical_value(statistic: str, alpha: float = 0.05, *, n: int, terms: int) -> float:
    """Return the value above which `null_p_value` is below `alpha`.

    Parameters
    ----------
    statistic : str
    alpha : float, optional
    n, terms : int

    Returns
    -------
    float
    """
    _check(statistic, n, terms, alpha)
    if statistic == "S_n":
        scale, centre = stable_constants(terms)
        return centre + scale * float(optimize.brentq(lambda x: _stable_tail(x) - alpha, -5, 1e5))
    if statistic in BY_LAW:
        return float(stats.gumbel_r.isf(alpha, scale=2)) + _gumbel_shift(statistic, terms)
    return float(np.quantile(_sorted_null(statistic, n, terms), 1 - alpha))


def limiting_power(gamma_1: float, gamma_2: float, zeta: float, alpha: float = 0.05) -> float:
    """Return theorem 4's limiting power of the S_n and R_n tests against a local alternative.

    Parameters
    ----------
    gamma_1, gamma_2 : float
        The alternative's size is (γ₁ + γ₂·√(2 log a_K))/√n, with γ₂ ≥ 0.
    zeta : float
        Its largest series coefficient, over the root of the dispersion.
    alpha : float, optional

    Returns
    -------
    float
    """
    if not (np.isfinite(gamma_1) and gamma_2 >= 0 and zeta > 0 and 0 < alpha < 1):
        raise InputError("Theorem 4 needs a finite gamma_1, gamma_2 ≥ 0, zeta > 0 and alpha between 0 and 1.")
    if np.isclose(gamma_2 * zeta, 1, rtol=1e-12, atol=0):
        return float(alpha + (1 - alpha) * stats.norm.cdf(gamma_1 * zeta))
    return 1.0 if gamma_2 * zeta > 1 else alpha
