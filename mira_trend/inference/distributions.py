"""Three textbook distributions in closed form (Abramowitz & Stegun 1964, sections 26.4 and 26.7).

SciPy has them, but importing `scipy.special` adds a tenth to the time of a command. Tests hold them equal.
"""

import math

import numpy as np

from mira_trend.support.arrays import Floats

log_gamma = np.vectorize(math.lgamma, otypes=[float])


def normal_cdf(values: Floats) -> Floats:
    """Return the chance that a unit normal lies below each value."""
    return np.array([math.erfc(-value / math.sqrt(2)) / 2 for value in values.tolist()])


def student_cdf(values: Floats, freedom: int) -> Floats:
    """Return the same for Student's t, with a whole number of degrees of freedom, 2 or more."""
    angle, odd = np.arctan(values / np.sqrt(freedom)), freedom % 2
    powers = np.arange(odd, freedom - 1, 2)
    coefficients = np.cumprod(np.r_[1.0, (powers[1:] - 1) / powers[1:]])
    series = np.sin(angle) * np.cos(angle) ** odd * np.polyval(coefficients[::-1], np.cos(angle) ** 2)
    within = 2 / np.pi * (angle + series) if odd else series
    return (1 + within) / 2


def chi_squared_tail(value: float, freedom: int) -> float:
    """Return the chance that χ² exceeds a value."""
    half, odd = max(value / 2, 1e-300), freedom % 2
    powers = np.arange(odd / 2, freedom / 2)
    series = np.exp(powers * np.log(half) - half - log_gamma(powers + 1)).sum()
    return min(float(series) + (math.erfc(math.sqrt(half)) if odd else 0.0), 1.0)
