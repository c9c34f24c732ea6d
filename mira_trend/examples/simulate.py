"""Simulated stars, for tests and studies. They are drawn cycle by cycle, apart from the solvers."""

from collections.abc import Callable

import numpy as np
from scipy.signal import lfilter

from mira_trend.likelihood.noise_model import Noise
from mira_trend.support.arrays import Floats, Integers
from mira_trend.timings import Timings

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


SHAPED_NOISE = Noise(4.5, 0.1, 5.0, -0.5)


def simulate_shape(rng: np.random.Generator, kind: str) -> tuple[Trend, float | None]:
    """Return a random trend of one kind, in days, and the x at which it sets in if it has an onset."""

    def meander(size: float, memory: float) -> Trend:
        def period(x: Floats) -> Floats:
            reach = np.sqrt(3) * np.abs(x[:, None] - x) / memory
            root = np.linalg.cholesky((1 + reach) * np.exp(-reach) + 1e-9 * np.eye(len(x)))
            return size * root @ rng.standard_normal(len(x))

        return period

    late, anywhere, waves, phase = rng.uniform([0, -0.6, 4, 0], [0.6, 0.6, 8, 2 * np.pi])
    kinds: dict[str, tuple[Trend, float | None]] = {
        "steady": (TRENDS["linear"], None),
        "sudden": (lambda x: -40 * np.maximum(x - late, 0), late),
        "jump": (lambda x: 12.0 * (x > anywhere), anywhere),
        "meandering": (meander(8, 0.25), None),
        "periodic": (lambda x: 6 * np.sin(np.pi * waves * x + phase), None),
        "slight meander": (meander(3.3, 0.44), None),  # 1% of the period, with a memory of 20 years
    }
    return kinds[kind]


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


def simulate_catalogue(rng: np.random.Generator, count: int) -> list[Timings]:
    """Return stars of 76 cycles with noise from N1–N6. Every tenth has a trend, as its name says."""
    stars = []
    for index in range(count):
        kind = list(TRENDS)[index // 10 % len(TRENDS)] if index % 10 == 9 else "constant"
        noise = list(NULLS.values())[rng.integers(len(NULLS))]
        cycles, times = simulate_maxima(rng, noise, trend=TRENDS.get(kind), period=rng.uniform(200, 500))
        stars.append(Timings(times, cycles, star=f"simulated {index} {kind}"))
    return stars


def simulate_light_curve(
    rng: np.random.Generator,
    *,
    change: float = 0.0,
    cycles: int = 60,
    period: float | None = None,
    hump: float = 0.0,
    scatter: float = 0.02,
) -> tuple[Floats, Floats, Floats]:
    """Return the JDs and magnitudes of a simulated Mira, and its true times of maximum.

    The curve is asymmetric, with 0.3 mag of noise, 1% outliers, a yearly gap of two to four months and
    one gap of up to four years. Each cycle has its own length, brightness and amplitude, and the mean
    brightness wanders. `change` is the period's total change as a share of itself, and `hump` the
    height in magnitudes of a second maximum.
    `scatter` is that of the cycles' lengths, as a share of the period.
    """
    period = period or rng.uniform(180, 480)
    lengths = period * (1 + change * np.linspace(-0.5, 0.5, cycles) + scatter * rng.standard_normal(cycles))
    maxima = 2425000 + rng.uniform(0, 365) + np.concatenate([[0], np.cumsum(lengths)])
    span = maxima[-1] - maxima[0]
    times = np.sort(rng.uniform(maxima[0], maxima[-1], int(span / rng.uniform(2, 6))))
    lost_from = maxima[0] + rng.uniform(0.1, 0.8) * span
    times = times[times % 365.25 > rng.uniform(60, 120)]
    times = times[(times < lost_from) | (times > lost_from + rng.uniform(0, 4 * 365))]

    phase = np.interp(times, maxima, np.arange(cycles + 1))
    fall = rng.uniform(0.52, 0.65)
    shape = -np.cos(2 * np.pi * np.interp(phase % 1, [0, fall, 1], [0, 0.5, 1]))
    amplitude = rng.uniform(1.5, 3) * np.interp(times, maxima, 1 + 0.08 * rng.standard_normal(cycles + 1))
    level = 9 + np.interp(times, maxima, 0.2 * rng.standard_normal(cycles + 1))
    level += 0.5 * np.sin(2 * np.pi * (times / span * rng.uniform(0.5, 3) + rng.random()))
    magnitudes = level + amplitude * shape - hump * np.exp(-0.5 * ((phase % 1 - 0.35) / 0.08) ** 2)
    magnitudes += 0.3 * rng.standard_normal(len(times))
    wild = rng.random(len(times)) < 0.01
    magnitudes[wild] += rng.uniform(-4, 4, wild.sum())
    return times, magnitudes, maxima
