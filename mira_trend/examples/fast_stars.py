"""Simulated RR Lyrae stars, Cepheids and contact binaries, observed at given times."""

from typing import NamedTuple

import numpy as np

from mira_trend.support.arrays import Floats
from mira_trend.timings import Timings
from mira_trend.timings.traits import Traits

# The range of the period in days, of the amplitude in magnitudes, and of the share of a cycle spent rising.
PULSATORS = {
    "RRab": ((0.44, 0.8), (0.4, 1.2), (0.12, 0.25)),
    "RRc": ((0.24, 0.42), (0.3, 0.55), (0.35, 0.44)),
    "Cepheid": ((2.0, 45.0), (0.4, 1.2), (0.2, 0.42)),
}
CONTACT_BINARY = "contact binary"
KINDS = (*PULSATORS, CONTACT_BINARY)


class FastStar(NamedTuple):
    """Magnitudes; the period in days; and each observation's true phase, in cycles."""

    magnitudes: Floats
    period: float
    phases: Floats


def _log_uniform(rng: np.random.Generator, limits: tuple[float, float]) -> float:
    return float(np.exp(rng.uniform(*np.log(limits))))


def simulate_fast_star(
    rng: np.random.Generator, kind: str, times: Floats, *, noise: float = 0.04, wander: float = 0.0
) -> FastStar:
    """Observe a star of constant mean period at sorted `times`, with `noise` in magnitudes and 1% outliers.

    Its cycles scatter in length independently, by as much as moves the phase `wander` cycles in a year.
    """
    period = _log_uniform(rng, PULSATORS[kind][0] if kind in PULSATORS else (0.25, 0.9))
    steps = wander * np.sqrt(np.diff(times, prepend=times[0]) / 365.25) * rng.standard_normal(len(times))
    phases = (times - times[0]) / period + rng.random() + np.cumsum(steps)
    if kind in PULSATORS:
        amplitude, rise = (rng.uniform(*limits) for limits in PULSATORS[kind][1:])
        shape = -amplitude / 2 * np.cos(np.pi * np.interp(phases % 1, [0, 1 - rise, 1], [0, 1, 2]))
    else:
        angle, depth, unequal = 2 * np.pi * phases, rng.uniform(0.25, 0.8), rng.uniform(0, 0.2)
        eclipses = 0.5 * np.cos(angle) ** 2 + 0.5 * np.cos(angle) ** 8
        shape = depth * eclipses * (1 - unequal * (np.cos(angle) < 0)) + rng.normal(0, 0.005) * np.sin(angle)
    errors = noise * rng.standard_normal(len(times)) * np.where(rng.random(len(times)) < 0.01, 8, 1)
    return FastStar(13 + shape + errors, period, phases)


def simulate_seasons(
    rng: np.random.Generator, count: int, *, wander: float = 0.0, error: float = 0.001, years: float = 0.0
) -> Timings:
    """Return timings of groups of a constant half-day star: one a year, or so many over some `years`.

    `error` is their typical size, and `wander` how far the scatter moves them in a year, both in days.
    """
    elapsed = (np.arange(count) + rng.uniform(-0.2, 0.2, count)) * (years or count) / count
    cycles, errors = np.round(elapsed * 730).astype(int), error * np.exp(rng.normal(0, 0.25, count))
    steps = wander * np.sqrt(np.diff(elapsed, prepend=elapsed[0])) * rng.standard_normal(count)
    times = 2452000 + 0.5 * cycles + np.cumsum(steps) + errors * rng.standard_normal(count)
    return Timings(times, cycles, errors, star="simulated").replaced(traits=Traits(0.6, 0.9, grouped=True))
