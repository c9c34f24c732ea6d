"""The coordinates in which the noise parameters are searched.

A position is (mix, tilt, drift). The mix runs from 0, pure timing error, to `Chart.top`, pure
scatter. Each variance is a sinh² of the distance to its end, so the likelihood is smooth and
level at σ_I = 0 and σ_ε = 0, and logarithmic between. The tilt is 2·atanh(ρ).
"""

from typing import NamedTuple

import numpy as np

from mira_trend.likelihood.noise import MAX_RHO
from mira_trend.solver.compiling import compiled
from mira_trend.solver.lanes import WIDTH, Lanes, exp, load, store
from mira_trend.support.arrays import Floats

MAX_TILT = 2 * float(np.arctanh(MAX_RHO))


class Chart(NamedTuple):
    """The map from positions to noise models, scaled to one star's sampling."""

    top: float
    middle_ratio: float
    memory: float  # how much of ρ's effect on long sums the mix absorbs, which straightens ridges


@compiled
def variances_at(chart: Chart, mix: Lanes, rho: Lanes) -> tuple[Lanes, Lanes]:
    """Return σ_I² and σ_ε², up to a common factor."""
    low, high = exp(mix * 0.25), exp((chart.top - mix) * 0.25)
    total = 1.0 / (low + high)
    scatter, timing = (low - 1.0 / low) * total, (high - 1.0 / high) * total
    ratio = chart.middle_ratio * (1.0 - chart.memory * rho) / (1.0 + chart.memory * rho)
    return scatter * scatter * ratio, timing * timing


@compiled
def rho_at(tilt: Lanes) -> Lanes:
    """Return ρ."""
    return 1.0 - 2.0 / (exp(tilt) + 1.0)


@compiled
def noise_points(chart: Chart, positions: Floats, points: Floats) -> None:
    """Convert positions to noise models."""
    group = np.empty((3, WIDTH))
    for first in range(0, len(positions), WIDTH):
        for lane in range(WIDTH):
            for axis in range(2):
                group[axis, lane] = positions[min(first + lane, len(positions) - 1), axis]
        rho = rho_at(load(group, 1))
        intrinsic, timing = variances_at(chart, load(group, 0), rho)
        store(group, 0, intrinsic)
        store(group, 1, timing)
        store(group, 2, rho)
        for lane in range(min(WIDTH, len(positions) - first)):
            points[first + lane, 0], points[first + lane, 1] = group[0, lane], group[1, lane]
            points[first + lane, 2] = min(max(group[2, lane], -MAX_RHO), MAX_RHO)
            points[first + lane, 3] = positions[first + lane, 2]
