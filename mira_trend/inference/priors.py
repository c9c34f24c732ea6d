"""Priors on the degree, the trend and the noise."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from mira_trend.support.arrays import Floats
from mira_trend.support.errors import InputError

MAX_DEGREE = 15
# Each noise prior is a histogram on these bins. A level of 0 is scatter that barely shows over the
# whole record, and 1 is scatter that swamps the timing error; the scale is logarithmic.
LEVEL_EDGES = np.linspace(-0.05, 1.15, 9)
RHO_EDGES = np.array([-0.99, -0.8, -0.5, -0.17, 0.13, 0.38, 0.59, 0.74, 0.85, 0.93, 0.99])
# Wander with a longer memory than this, some 14 cycles, counts as a change of period.
NULL_RHO_LIMIT = float(RHO_EDGES[-2])
DRIFT_EDGES = np.array([-10, -5.5, -2.7, -0.9, 0.9, 2.7, 5.5, 10])
AXES = {"degree": MAX_DEGREE + 1, "level": len(LEVEL_EDGES) + 1, "rho": len(RHO_EDGES) - 1, "drift": 7}

_TREND_DEGREES = 1 / (1 + (np.arange(1, MAX_DEGREE + 1) / 7) ** 6) + 0.03
_STARS_WORTH_OF_DEFAULT = 5


@dataclass(frozen=True)
class Priors:
    """Proper, scale-free priors for the Bayesian analysis.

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
    """

    degree: tuple[float, ...] = (float(_TREND_DEGREES.sum()), *_TREND_DEGREES.tolist())
    level: tuple[float, ...] = (12, *[11.5] * 7, 5.5, 2)
    rho: tuple[float, ...] = (0.5, 3, 8, 17, 16, 16, 17, 19, 2.7, 0.3)
    drift: tuple[float, ...] = (2, 8, 22, 44, 17, 5, 2)
    trend_tail: float = 0.25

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

    @classmethod
    def fit(cls, analyses: Iterable[Any]) -> Self:
        """Fit the degree and noise priors to analysed stars, by empirical Bayes.

        Each histogram maximises the stars' marginal likelihood, with the default prior counted as
        five more stars so that no bin empties. `trend_tail` keeps its default.

        Parameters
        ----------
        analyses : iterable of Analysis

        Returns
        -------
        Priors
        """
        return cls._from_support([analysis.bayes.support for analysis in analyses])

    @classmethod
    def _from_support(cls, stars: list[dict[str, Floats]]) -> Self:
        if not stars:
            raise InputError("Priors cannot be fitted to no stars. Pass at least one analysis.")
        fitted: dict[str, Any] = {}
        for name in AXES:
            support = np.array([star[name] for star in stars])
            weights = default = np.array(getattr(cls(), name))
            for _ in range(200):
                share = support * weights
                weights = (share / share.sum(axis=1, keepdims=True)).sum(
                    axis=0
                ) + _STARS_WORTH_OF_DEFAULT * default
                weights = weights / weights.sum()
            fitted[name] = tuple(weights)
        return cls(**fitted)


def paper_degree_priors(max_degree: int) -> dict[str, Floats]:
    """Return the three priors on the degree of the paper's table 3."""
    harmonic = 1 / np.arange(1, max_degree + 2)
    return {
        "uniform": np.full(max_degree + 1, 1 / (max_degree + 1)),
        "pi_1": harmonic / harmonic.sum(),
        "pi_2": np.concatenate([[0.5], harmonic[1:] / harmonic[1:].sum() / 2]),
    }
