"""Priors on the degree, the trend and the noise."""

import functools
import json
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Protocol, Self

import numpy as np

from mira_trend.model.noise.bins import BIN_COUNTS, DEFAULT_WEIGHTS
from mira_trend.model.noise.learning import Support, fit_histogram, fit_population, size_support
from mira_trend.model.noise.population import Population
from mira_trend.support.arrays import Floats
from mira_trend.support.errors import InputError
from mira_trend.support.serialising import from_plain
from mira_trend.timings import Timings

_ALREADY_NORMALISED = 1e-12  # weights that add to 1 so nearly are kept, so that saved priors load unchanged


class _Degrees(Protocol):
    @property
    def support(self) -> Support: ...


class AnalysedStar(Protocol):
    """What the priors are fitted to of an `Analysis`."""

    @property
    def timings(self) -> Timings: ...

    @property
    def bayes(self) -> _Degrees: ...


@dataclass(frozen=True)
class Priors:
    """Proper priors for the Bayesian analysis.

    Weights are relative; they are normalised for you. The manual's page :doc:`/docs/method` lists the bins.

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
        The size of a catalogue's noise as a share of the period, from `Priors.fit`. The test and the rate
        then use that noise, and four timings are enough. A star unlike that catalogue's is tested without it.
    clock : bool, optional
        The star has no scatter from cycle to cycle, as an orbit has none. ``priors="clock"`` sets this.
    """

    degree: tuple[float, ...] = DEFAULT_WEIGHTS["degree"]
    level: tuple[float, ...] = DEFAULT_WEIGHTS["level"]
    rho: tuple[float, ...] = DEFAULT_WEIGHTS["rho"]
    drift: tuple[float, ...] = DEFAULT_WEIGHTS["drift"]
    trend_tail: float = 0.25
    population: Population | None = field(default=None, metadata={"optional": True})
    clock: bool | None = field(default=None, metadata={"optional": True})

    def __post_init__(self) -> None:
        for name, size in BIN_COUNTS.items():
            object.__setattr__(self, name, _checked_weights(name, getattr(self, name), size))
        if self.clock and self.population:
            raise InputError("A clock has no scatter, and a population has. Give one or the other.")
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
    def fit(cls, analyses: Iterable[AnalysedStar | Timings]) -> "Priors":
        """Fit the priors to a catalogue of stars, by empirical Bayes.

        Each histogram maximises the stars' marginal likelihood. With 20 stars or more, so does the size of
        their noise, in `population`; a few changing stars do not distort it, and unlike stars are
        fitted apart. `trend_tail` keeps its default.

        Parameters
        ----------
        analyses : iterable of Analysis or Timings
            `Timings`, which may be too short to analyse, count only towards `population`.

        Returns
        -------
        Priors
        """
        return fit_priors(list(map(_support, analyses)))


def _checked_weights(name: str, given: Iterable[float], size: int) -> tuple[float, ...]:
    """Return a prior's weights, normalised."""
    try:
        weights = np.array(given, dtype=float)
    except (TypeError, ValueError):
        weights = np.array([])
    if weights.shape != (size,) or not (np.all(weights >= 0) and 0 < weights.sum() < np.inf):
        raise InputError(f"The prior `{name}` needs {size} weights, none negative and not all 0.")
    if abs(weights.sum() - 1) > _ALREADY_NORMALISED:
        weights /= weights.sum()
    return tuple(weights.tolist())


def _support(star: AnalysedStar | Timings) -> Support:
    if isinstance(star, Timings):
        return size_support(star)
    return size_support(star.timings) | star.bayes.support


def fit_priors(stars: list[Support]) -> Priors:
    """Fit the priors to what each star tells of them."""
    if not stars:
        raise InputError("Priors cannot be fitted to no stars. Pass at least one analysis.")
    return Priors(
        degree=fit_histogram("degree", stars),
        level=fit_histogram("level", stars),
        rho=fit_histogram("rho", stars),
        drift=fit_histogram("drift", stars),
        population=fit_population(stars),
    )


@functools.cache
def mira_priors() -> Priors:
    """Return the shipped priors, fitted to the Miras of ASAS-3."""
    record = json.loads(Path(__file__).with_name("mira_priors.json").read_bytes())
    del record["format"], record["format_version"]
    priors: Priors = from_plain(Priors, record)
    return priors
