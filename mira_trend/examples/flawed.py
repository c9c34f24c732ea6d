"""Simulated stars whose stated errors, or whose gaps, mislead as those of real records do."""

import numpy as np

from mira_trend.examples.simulate import NULLS, simulate_maxima
from mira_trend.likelihood.noise_model import Noise
from mira_trend.support.arrays import Floats, Integers
from mira_trend.timings import Timings
from mira_trend.timings.traits import Traits

ROUTES = ("default", "measured", "clock", "population")
FLAWS = (
    "none",
    "floor",
    "offsets by paper",
    "offsets by season",
    "wild timings",
    "long gap",
    "a real change",
)
# For each route: a typical stated error, and the height of a parabola that is found about half of the time.
_ERRORS_AND_BENDS = {
    "default": (5, 110),
    "measured": (0.001, 0.004),
    "clock": (2e-4, 2e-4),
    "population": (2.5, 20),
}
_WILD_SHARE, _WILD_SIZES = 0.02, (5, 20)  # the second is in typical errors
_TIMINGS_IN_A_PAPER = 5


def _true_times(rng: np.random.Generator, route: str) -> tuple[Integers, Floats]:
    if route == "default":
        noise = NULLS[rng.choice(["N2", "N3", "N4", "N5"])]
        return simulate_maxima(rng, Noise(noise.sigma_intrinsic, noise.rho, 0, 0))
    if route == "population":
        return simulate_maxima(rng, Noise(3.5, 0.1, 3.0, 0), 8, period=300)
    seasons = 365 * rng.integers(12, size=40) + rng.uniform(0, 150, 40)
    period, wander = (0.5, 0.001) if route == "measured" else (2.2, 0.0)
    cycles = np.unique((seasons / period).astype(int))
    steps = wander * np.sqrt(np.diff(cycles, prepend=0) * period / 365) * rng.standard_normal(len(cycles))
    return cycles, 2452000 + period * cycles + np.cumsum(steps)


def simulate_flawed(rng: np.random.Generator, route: str, flaw: str) -> Timings:
    """Return a star for one of the `ROUTES`, with one of the `FLAWS`. Floors and offsets are 2 errors."""
    (cycles, times), (error, bend) = _true_times(rng, route), _ERRORS_AND_BENDS[route]
    count, position = len(cycles), 2 * (cycles - cycles[0]) / np.ptp(cycles) - 1
    errors = error * np.exp(rng.normal(0, 0.5, count))
    papers = np.cumsum(rng.random(count) < 1 / _TIMINGS_IN_A_PAPER)
    seasons = ((times - times[0] + 200) // 365).astype(int)
    misses = {
        "floor": 2 * error * rng.standard_normal(count),
        "offsets by paper": 2 * error * rng.standard_normal(count + 1)[papers],
        "offsets by season": 2 * error * rng.standard_normal(seasons[-1] + 1)[seasons],
        "wild timings": (rng.random(count) < _WILD_SHARE)
        * rng.choice([-error, error], count)
        * rng.uniform(*_WILD_SIZES, count),
        "a real change": bend * position**2,
    }
    times = times + errors * rng.standard_normal(count) + misses.get(flaw, 0)
    if flaw == "long gap":  # it takes two fifths of the record, and we must count it
        kept = np.abs(position - rng.uniform(-0.3, 0.3)) > 0.4
        star = Timings(times[kept], None, errors[kept], period=np.ptp(times) / np.ptp(cycles))
    else:
        star = Timings(times, cycles, errors, references=papers if flaw == "offsets by paper" else None)
    return star.replaced(traits=Traits(0.6, 0.9, grouped=True)) if route == "measured" else star
