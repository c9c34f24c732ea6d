"""Simulated stars, for tests and studies. They are drawn cycle by cycle, apart from the solvers."""

from collections.abc import Callable

import numpy as np
from scipy.signal import lfilter

from mira_trend.arrays import Floats, Integers
from mira_trend.likelihood.noise import Noise

Trend = Callable[[Floats], Floats]

# Constant-period stars, from pure timing error to persistent scatter.
NULLS = {
    "N1": Noise(0.0, None, 10.0, -0.138),
    "N2": Noise(2.2, 0.0, 9.7, -0.138),
    "N3": Noise(4.5, 0.0, 8.9, -0.138),
    "N4": Noise(7.1, 0.0, 7.1, -0.5),
    "N5": Noise(5.5, 0.5, 8.4, -0.5),
    "N6": Noise(5.5, 0.8, 8.4, -0.5),
}
# Days added to the period, with x from −1 to 1 over the record.
TRENDS: dict[str, Trend] = {
    "linear": lambda x: 10 * x,
    "sudden": lambda x: -120 * np.maximum(x - 0.5, 0),
    "wave": lambda x: 7 * np.cos(1.5 * np.pi * (x + 1)),
}


def simulate_maxima(
    rng: np.random.Generator,
    noise: Noise,
    cycles: int = 76,
    *,
    trend: Trend | None = None,
    period: float = 332.0,
    missing: float = 0.0,
    tail_freedom: float | None = None,
) -> tuple[Integers, Floats]:
    """Return the cycle numbers and JDs of a simulated star's maxima.

    `missing` is the share of maxima left out. With `tail_freedom` the timing errors follow Student's t,
    scaled to the same variance.
    """
    rho, drift = noise.rho or 0.0, noise.drift or 0.0
    shocks = rng.standard_normal(cycles) * np.sqrt(1 - rho**2)
    shocks[0] /= np.sqrt(1 - rho**2)
    lengths = period + noise.sigma_intrinsic * lfilter([1], [1, -rho], shocks)
    if trend is not None:
        lengths += trend(np.linspace(-1, 1, cycles))
    errors = rng.standard_normal(cycles + 1)
    if tail_freedom is not None:
        errors *= np.sqrt((tail_freedom - 2) / rng.chisquare(tail_freedom, cycles + 1))
    errors *= noise.sigma_timing * np.exp(drift * np.linspace(-0.5, 0.5, cycles + 1) / 2)
    times = 2415500.0 + np.concatenate([[0], np.cumsum(lengths)]) + errors
    lost = 1 + rng.choice(cycles - 1, round(missing * (cycles + 1)), replace=False)
    kept = np.delete(np.arange(cycles + 1), lost)
    return kept, times[kept]
