"""What a catalogue's rates say together."""

from typing import NamedTuple

import numpy as np

from mira_trend.support.arrays import Floats

LEAST_STARS = 5


class Ensemble(NamedTuple):
    """The mean d ln P/dt per year and the share of the stars whose period is rising, with standard errors."""

    mean_dlnp_dt: float
    mean_dlnp_dt_err: float
    rising: float
    rising_err: float


def ensemble(rates: Floats, errors: Floats) -> Ensemble | None:
    """Average the rates, allowing the stars to differ truly (DerSimonian & Laird 1986).

    The error comes from the stars' scatter about the mean, unless their own errors say that it is larger.
    """
    count = len(rates)
    if count < LEAST_STARS:
        return None
    weights = errors**-2.0
    excess = weights @ (rates - np.average(rates, weights=weights)) ** 2 - (count - 1)
    true_variance = max(excess / max(weights.sum() - weights @ weights / weights.sum(), 1e-300), 0)
    weights = 1 / (errors**2 + true_variance)
    mean = np.average(rates, weights=weights)
    from_scatter = np.sqrt(np.sum((weights * (rates - mean)) ** 2) * count / (count - 1)) / weights.sum()
    rising = float(np.mean(rates > 0))
    moderated = (rising * count + 1) / (count + 2)  # so that a share of 0 or 1 still has an error
    error = max(float(from_scatter), float(weights.sum() ** -0.5))
    return Ensemble(float(mean), error, rising, float(np.sqrt(moderated * (1 - moderated) / count)))
