"""How random changes of period pile up in the O−C diagram.

Each function gives half the variance of the O−C's change over a number of cycles, negated. For any
weighted sum of timings whose weights add to 0, that serves as their covariance.
"""

import numpy as np

from mira_trend.support.arrays import Floats, Integers

_FORGOTTEN_AFTER = 4096  # cycles; 0.99 to this power is nothing


def scatter_covariance(lags: Integers, rho: float) -> Floats:
    """For AR(1) scatter of unit variance in each cycle's length."""
    lags = np.abs(lags)
    steps = np.arange(min(int(lags.max()), _FORGOTTEN_AFTER) + 1)
    remembered = (rho * (1 - rho**steps) / (1 - rho) ** 2)[np.minimum(lags, _FORGOTTEN_AFTER)]
    return remembered - lags * ((1 + rho) / (1 - rho) / 2)


def meander_covariance(lags: Floats | Integers, memory: float) -> Floats:
    """For a period that meanders as a Matérn-3/2 process of unit variance, with `memory` in cycles."""
    length = memory / np.sqrt(3)
    reach = np.abs(lags) / length
    return -(length**2) * (2 * reach - 3 + (3 + reach) * np.exp(-reach))


def meander_period_covariance(lags: Floats | Integers, memory: float) -> Floats:
    """Between that meandering period at one cycle and the O−C `lags` cycles earlier."""
    length = memory / np.sqrt(3)
    reach = np.abs(lags) / length
    return -np.sign(lags) * length * (2 - (2 + reach) * np.exp(-reach))
