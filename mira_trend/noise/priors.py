"""Priors on the degree, the trend and the noise."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from mira_trend.support.arrays import Floats
from mira_trend.support.errors import InputError

MAX_DEGREE = 15
# Each noise prior is a histogram on these bins. A level of 0 is scatter that barely shows over the
# whole record, and 1 is scatter that swamps the timing error; the scale is logarithmic.
LEVEL_EDGES = np.linspace(-0.05, 1.15, 9)
LEAST_RANGE_OF_LEVELS = 100  # the ratio of the variances at 1 and at 0
RHO_EDGES = np.array([-0.99, -0.8, -0.5, -0.17, 0.13, 0.38, 0.59, 0.74, 0.85, 0.93, 0.99])
# Wander with a longer memory than this, some 14 cycles, counts as a change of period.
NULL_RHO_LIMIT = float(RHO_EDGES[-2])
DRIFT_EDGES = np.array([-10, -5.5, -2.7, -0.9, 0.9, 2.7, 5.5, 10])
AXES = {"degree": MAX_DEGREE + 1, "level": len(LEVEL_EDGES) + 1, "rho": len(RHO_EDGES) - 1, "drift": 7}

_TREND_DEGREES = 1 / (1 + (np.arange(1, MAX_DEGREE + 1) / 7) ** 6) + 0.03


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


@dataclass(frozen=True)
class Priors:
    """Proper priors for the Bayesian analysis.

    Weights are relative; they are normalised for you. The bins are listed in ``docs/method.md``.

    Parameters
    ----------
    degree : 16 weights
        For degrees 0 to 15. When K is lower, degree 0 keeps its share.
    level : 10 weights
        For the ratio of scatter to timing error: σ_I = 0, eight rising bins, and σ_ε = 0.
    rho : 10 weights
        For bins of the correlation between successive cycles.
    drift : 7 weights
        For bins of the change in the log of the timing variance over the record.
    trend_tail : float
        Between 0 and 1. The prior on the trend's squared size, relative to the noise, has a tail that
        falls as this power. Smaller values expect larger trends.
    population : optional
        The size of a catalogue's noise as a share of the period, from `fit`. With it the test and the rate
        use that noise, and four timings are enough.
    """

    degree: tuple[float, ...] = (float(_TREND_DEGREES.sum()), *_TREND_DEGREES.tolist())
    level: tuple[float, ...] = (12, *[11.5] * 7, 5.5, 2)
    rho: tuple[float, ...] = (0.5, 3, 8, 17, 16, 16, 17, 19, 2.7, 0.3)
    drift: tuple[float, ...] = (2, 8, 22, 44, 17, 5, 2)
    trend_tail: float = 0.25
    population: Population | None = field(default=None, metadata={"optional": True})

    def __post_init__(self) -> None:
        for name, size in AXES.items():
            try:
                weights = np.array(getattr(self, name), dtype=float)
            except (TypeError, ValueError):
                weights = np.array([])
            if weights.shape != (size,) or not (np.all(weights >= 0) and 0 < weights.sum() < np.inf):
                raise InputError(f"The prior `{name}` needs {size} weights, none negative and not all 0.")
            if abs(weights.sum() - 1) > 1e-12:
                weights /= weights.sum()
            object.__setattr__(self, name, tuple(weights.tolist()))
        if min(self.degree[:2]) <= 0:
            raise InputError("The prior `degree` must give degrees 0 and 1 some weight.")
        if not 0 < self.trend_tail <= 1:
            raise InputError(f"`trend_tail` must lie above 0 and at most 1, not {self.trend_tail}.")

    def degree_weights(self, max_degree: int) -> Floats:
        """Return the prior probabilities of degrees 0 to `max_degree`."""
        trends = np.array(self.degree[1 : max_degree + 1])
        return np.concatenate([self.degree[:1], trends / trends.sum() * (1 - self.degree[0])])

    @property
    def scale_free(self) -> Self:
        """The same priors without a population."""
        return replace(self, population=None)

    @classmethod
    def fit(cls, analyses: Iterable[Any]) -> "Priors":
        """Fit the priors to a catalogue of stars, by empirical Bayes.

        Each histogram maximises the stars' marginal likelihood. With 20 stars or more, so does the size of
        their noise, in `population`; a few changing stars do not distort it. `trend_tail` keeps its default.

        Parameters
        ----------
        analyses : iterable of Analysis or Timings
            `Timings`, which may be too short to analyse, count only towards `population`.

        Returns
        -------
        Priors
        """
        from mira_trend.noise.learning import fit_priors, size_support

        return fit_priors(
            [
                size_support(star.timings) | star.bayes.support
                if hasattr(star, "bayes")
                else size_support(star)
                for star in analyses
            ]
        )


def paper_degree_priors(max_degree: int) -> dict[str, Floats]:
    """Return the three priors on the degree of the paper's table 3."""
    harmonic = 1 / np.arange(1, max_degree + 2)
    return {
        "uniform": np.full(max_degree + 1, 1 / (max_degree + 1)),
        "pi_1": harmonic / harmonic.sum(),
        "pi_2": np.concatenate([[0.5], harmonic[1:] / harmonic[1:].sum() / 2]),
    }
