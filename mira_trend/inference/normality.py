"""The Shapiro–Wilk test, by the approximations of Royston (1992).

SciPy has it, but importing `scipy.stats` takes longer than testing a star. A test holds the two equal.
"""

from statistics import NormalDist

import numpy as np
from numpy.polynomial.polynomial import polyval

from mira_trend.inference.distributions import normal_cdf
from mira_trend.support.arrays import Floats

# Corrections to the last two weights, as polynomials in 1/√n.
_END_WEIGHTS = (
    (0, 0.042981, -0.293762, -1.752461, 5.682633, -3.582633),
    (0, 0.221157, -0.147981, -2.071190, 4.434685, -2.706056),
)
_LARGEST_SMALL_SAMPLE = 11
# The mean and the log of the spread of the transformed statistic: in n for small samples, else in log n.
_SMALL_SAMPLE = ((0.5440, -0.39978, 0.025054, -6.714e-4), (1.3822, -0.77857, 0.062767, -0.0020322))
_LARGE_SAMPLE = ((-1.5861, -0.31082, -0.083751, 0.0038915), (-0.4803, -0.082676, 0.0030302))


def _weights(n: int) -> Floats:
    scores = np.array([NormalDist().inv_cdf((rank - 0.375) / (n + 0.25)) for rank in range(1, n + 1)])
    corrections = [polyval(n**-0.5, terms) for terms in _END_WEIGHTS[-(2 if n > 5 else 1) :]]
    count = len(corrections)
    ends, middle = scores[-count:] / np.linalg.norm(scores) + corrections, scores[count:-count]
    return np.r_[-ends[::-1], middle * np.sqrt((1 - 2 * ends @ ends) / (middle @ middle)), ends]


def normality_p(values: Floats) -> float:
    """Return the p-value; the null is that the values are Gaussian."""
    n, centred = len(values), np.sort(values - values.mean())
    if n < 3 or not centred.any():
        return 1.0
    if n == 3:  # exact
        root = min(float(np.ptp(centred) / np.sqrt(2 * centred @ centred)), 1.0)
        return max(6 / np.pi * float(np.arcsin(root)) - 2, 0.0)
    misfit = np.log(max(1 - (_weights(n) @ centred) ** 2 / (centred @ centred), 1e-300))
    if n <= _LARGEST_SMALL_SAMPLE:
        misfit = -np.log(max(0.459 * n - 2.273 - misfit, 1e-300))
        mean, log_spread = (polyval(n, terms) for terms in _SMALL_SAMPLE)
    else:
        mean, log_spread = (polyval(np.log(n), terms) for terms in _LARGE_SAMPLE)
    return float(normal_cdf(np.array([(mean - misfit) / np.exp(log_spread)]))[0])
