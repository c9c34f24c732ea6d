"""The size of the noise among a catalogue's stars, and whether a star lies outside them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mira_trend.support.arrays import Floats
from mira_trend.support.errors import InputError
from mira_trend.timings import Timings

_WELL_OUTSIDE = 1.5


@dataclass(frozen=True)
class Population:
    """The size of the noise among a catalogue's stars, as shares of the period, fitted by `Priors.fit`.

    Attributes
    ----------
    timing_errors, rhos, scatters : tuple of float
        The axes of a grid: timing error beyond the stated one, ρ, and σ_I.
    weights : tuple of float
        The share of the stars at each point of that grid, flattened.
    stated_error : float
        Their median stated error, which stands in for a star that states none.
    stars : int
    periods, spans : (float, float)
        The range of their periods in days, and of their records' lengths in cycles.
    """

    timing_errors: tuple[float, ...]
    rhos: tuple[float, ...]
    scatters: tuple[float, ...]
    weights: tuple[float, ...]
    stated_error: float
    stars: int
    periods: tuple[float, ...]
    spans: tuple[float, ...]

    def __post_init__(self) -> None:
        size = len(self.timing_errors) * len(self.rhos) * len(self.scatters)
        if len(self.weights) != size or not (min(self.weights, default=-1) >= 0 < sum(self.weights)):
            raise InputError(f"The population needs {size} weights, none negative and not all 0.")

    @cached_property
    def grid_weights(self) -> Floats:
        """The weights as (timing error, ρ, scatter)."""
        return np.reshape(self.weights, (len(self.timing_errors), len(self.rhos), -1))


def outside_warnings(timings: Timings, population: Population) -> list[str]:
    """Say where a star or its record is unlike those that the priors were fitted to."""
    warnings, span = [], int(np.ptp(timings.cycles))
    shortest, longest = population.periods
    if not shortest / _WELL_OUTSIDE**0.5 <= timings.mean_period <= longest * _WELL_OUTSIDE**0.5:
        warnings.append(
            f"The period, {timings.mean_period:.4g} d, lies outside those that the priors were fitted to "
            f"({shortest:.4g} to {longest:.4g} d), so their noise may not apply. Leave out --priors."
        )
    if span > _WELL_OUTSIDE * population.spans[1]:
        warnings.append(
            f"The record spans {span:,} cycles, outside those that the priors were fitted to (up to "
            f"{population.spans[1]:,.0f}). They know nothing of slower wander, which may pass for a change. "
            "Leave out --priors."
        )
    return warnings
