"""The test: the odds on a constant period, calibrated by simulating constant stars."""

from typing import NamedTuple

import numpy as np

from mira_trend.change_test.constant_stars import (
    draw_constant_stars,
    log_likelihood_if_constant,
    null_weights,
)
from mira_trend.change_test.fast_odds import OddsStatistic
from mira_trend.change_test.importance import small_p_value
from mira_trend.model.star_model import StarModel
from mira_trend.probability.monte_carlo import PValue, Simulation, p_value
from mira_trend.regression import TINY
from mira_trend.support.arrays import Floats

LEVEL = 0.05  # at which a change is called significant
ENOUGH = 40  # simulated stars as extreme as the real one; the p-value is then good to 16%
BUDGET_FOR_SMALL_P = 5000  # importance sampling needs this many; less is spent on plain simulation alone
# Plain simulation hands over once it has drawn the most, or sooner if the first few have hardly a hit.
_MOST_PLAIN = 2000
_FIRST_PLAIN = 400
_HARDLY_ANY = 2
_HISTOGRAM_BINS = 20


class Outcome(NamedTuple):
    """A test's p-value, the observed statistic, and that of each plainly simulated constant star.

    A lower statistic is more extreme.
    """

    p: PValue
    statistic: float
    null: Floats


def any_change_statistic(model: StarModel, max_degree: int) -> float:
    """Return a star's log odds on a constant period."""
    grid = model.grid
    return float(OddsStatistic.on(grid, max_degree)(grid.observed(model.timings)[:, None])[0])


def any_change_test(model: StarModel, max_degree: int, simulation: Simulation, most: int) -> Outcome:
    """Test a constant period against a change of any shape, with up to `most` simulated stars."""
    if model.priors.population:
        simulation = simulation.for_period(model.timings.mean_period)
    grid = model.grid
    statistic = OddsStatistic.on(grid, max_degree)
    contrasts = grid.observed(model.timings)
    observed = float(statistic(contrasts[:, None])[0])
    weights = null_weights(grid, log_likelihood_if_constant(grid, contrasts))

    def draw(rng: np.random.Generator, size: int) -> Floats:
        return statistic(draw_constant_stars(grid, weights, rng, size).contrasts)[:, None]

    def finished(drawn: Floats) -> bool:
        hits = np.sum(drawn <= observed)
        too_rare = len(drawn) >= _MOST_PLAIN or (len(drawn) >= _FIRST_PLAIN and hits <= _HARDLY_ANY)
        return bool(hits >= ENOUGH or (too_rare and most >= BUDGET_FOR_SMALL_P))

    null = simulation.run("headline test", draw, most, finished)[:, 0]
    p = p_value(null <= observed, ENOUGH)
    if np.sum(null <= observed) < ENOUGH and len(null) < most:
        small = small_p_value(statistic, weights, observed, simulation, most - len(null))
        if small:
            p = small._replace(replicates=small.replicates + len(null))
    return Outcome(p, observed, null)


class Histogram(NamedTuple):
    """Stars in even bins of p, and the range that holds 95% of the bins if all the stars are constant."""

    counts: list[float]
    low: float
    high: float


def histogram(p_values: Floats, enough: int | None = ENOUGH) -> Histogram:
    """Count p-values whose simulations stopped at `enough` extreme stars, or at no such number.

    Such a p-value is `enough` over a whole number, and is spread down to the next such value. Otherwise bins
    would hold one or two of those values in turn, and an even spread would look uneven.
    """
    from scipy.stats import binom  # slow to import

    next_below = 1 / (1 / p_values + 1 / enough) if enough else p_values
    edges = np.linspace(0, 1, _HISTOGRAM_BINS + 1)[:, None]
    shares_below = np.where(
        edges >= p_values, 1, ((edges - next_below) / np.maximum(p_values - next_below, TINY)).clip(0, 1)
    )
    low, high = binom.interval(0.95, len(p_values), 1 / _HISTOGRAM_BINS)
    return Histogram(np.diff(shares_below.sum(axis=1)).round(2).tolist(), float(low), float(high))
