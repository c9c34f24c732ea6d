"""Small p-values by importance sampling.

A constant star looks like a changing one when its noise happens to line up with one of the alternatives.
So we draw stars with that part of the noise enlarged, and weight each by how much rarer it is under the null.
The constants of the proposal decide only how soon the estimate converges, and not what it converges to.
"""

from typing import NamedTuple

import numpy as np

from mira_trend.change_test.constant_stars import draw_constant_stars, in_every_basis
from mira_trend.change_test.fast_odds import Mixture, OddsStatistic
from mira_trend.probability.mixtures import log_sum
from mira_trend.probability.monte_carlo import PValue, Simulation
from mira_trend.regression import Regression
from mira_trend.support.arrays import Floats

LEAST_P = 1e-9  # nobody's noise model is good so far out
_FAR_BELOW_THE_LEAST = 0.001 * LEAST_P  # an estimate this small need not be precise
_LOWEST_THRESHOLD = -45  # a log of odds; beyond it every p-value is far below LEAST_P

# When to stop.
_WANTED_RELATIVE_ERROR = 0.15
_WANTED_ERROR_OF_EXPONENT = 0.022  # far out in the tail, it is the p-value's exponent that matters
_LEAST_DRAWS = 1500  # with fewer the error is too uncertain to stop on, and the estimate tends to be low
_LEAST_HITS = 30

# Shares of the draws that are not enlarged.
_SHARE_FROM_THE_NULL = 0.05  # a defensive mixture (Hesterberg 1995), which bounds every weight
_SHARE_MEANDERING = 0.1
# The log of the odds that an alternative must make up for: its prior weight, and each column's Occam factor.
_COST_OF_AN_ALTERNATIVE = 5.0
_COST_OF_A_COLUMN = 1.6
_OVERSHOOT = 2.0  # the enlargement aims this many times as far as is needed
# Shares of the enlarged draws, by where their noise comes from.
_LIKE_THE_NULL = 0.25
_NEAR_ITS_LEVEL = 0.6  # with any ρ
_FROM_THE_PRIOR = 0.15
# "Near" is in steps of the grid, and a little lower, since the alternative takes over some of the scatter.
_LEVELS_BELOW = 2
_SPREAD_OF_LEVELS = 2.5
_DECIMALS_OF_A_COUNT = 6  # so that the last bit of a share cannot add a star
_NEVER_DRAWN = 1e-12  # a weight
_LEAST_GAMMA = 1e-30  # a gamma variate of small shape may underflow to 0


class _Estimate(NamedTuple):
    value: float
    error: float
    hits: int


def _noise_about_an_alternative(statistic: OddsStatistic, null_weights: Floats) -> Floats:
    """Return weights on the statistic's noise models.

    Persistent scatter mostly passes for a trend over scatter that is less persistent, so ρ must roam.
    """
    prior = np.exp(statistic.log_prior)
    like_the_null = statistic.grid.coarsened(null_weights)[statistic.basis, statistic.level]
    steps = statistic.level[:, None] + _LEVELS_BELOW - np.arange(null_weights.shape[1])
    near_its_level = prior * (np.exp(-0.5 * (steps / _SPREAD_OF_LEVELS) ** 2) @ null_weights.sum(axis=0))
    weights = (
        _LIKE_THE_NULL * like_the_null
        + _NEAR_ITS_LEVEL * near_its_level / near_its_level.sum()
        + _FROM_THE_PRIOR * prior
    )
    return weights / weights.sum()


def _log_density(regression: Regression, squares: Floats, weights: Floats) -> Floats:
    """Mix the likelihood of sums of squares, as (basis, level, star), over weights on (basis, level)."""
    drawn = np.nonzero(weights > _NEVER_DRAWN)
    return log_sum(regression.log_likelihood_of(squares, drawn) + np.log(weights[drawn])[:, None], axis=0)


class _Proposal:
    """Mostly stars in which one alternative explains a share of the noise that follows a beta law.

    That is what a g-prior with some tail τ predicts, so the statistic's own code gives their density.
    """

    def __init__(self, statistic: OddsStatistic, null_weights: Floats, threshold: float) -> None:
        self.statistic = statistic
        self.grid = statistic.grid
        self.null_weights = null_weights
        columns = statistic.column_counts
        spare = (self.grid.regression.dimensions - columns) / 2
        needed = max(-threshold, 0) + _COST_OF_AN_ALTERNATIVE + _COST_OF_A_COLUMN * columns
        self.tails = np.minimum(columns / 2 * spare / (needed * _OVERSHOOT), spare)
        self.noise_weights = _noise_about_an_alternative(statistic, null_weights)

        meanders = np.exp(self.grid.log_prior) * self.grid.has_meander[:, None]
        plain = _SHARE_FROM_THE_NULL * null_weights + _SHARE_MEANDERING * meanders
        self.plain_share = plain.sum()
        self.plain_weights = plain / self.plain_share

    def _enlarged_stars(self, rng: np.random.Generator, count: int) -> Floats:
        statistic = self.statistic
        freedom = self.grid.prior_freedom
        noise = rng.choice(len(self.noise_weights), count, p=self.noise_weights)
        alternative = rng.choice(len(statistic.weights), count, p=statistic.weights / statistic.weights.sum())
        white = rng.standard_normal((count, self.grid.contrasts.size))
        prior_squares = rng.chisquare(freedom, count) if freedom else np.zeros(count)
        along = statistic.part_along(white, noise, alternative)
        unexplained = np.sum((white - along) ** 2, axis=1) + prior_squares
        growth = np.sqrt(unexplained / (2 * np.maximum(rng.gamma(self.tails[alternative]), _LEAST_GAMMA)))
        contrasts = (white + (growth[:, None] - 1) * along) / statistic.roots[noise]
        if freedom:
            contrasts *= np.sqrt(freedom / prior_squares)[:, None]
        return in_every_basis(self.grid, statistic.basis[noise], contrasts)

    def draw(self, rng: np.random.Generator, count: int) -> Floats:
        """Return a row for each star: its statistic and its weight."""
        plain_count = int(np.ceil(round(self.plain_share * count, _DECIMALS_OF_A_COUNT)))
        plain = draw_constant_stars(self.grid, self.plain_weights, rng, plain_count).contrasts
        stars = np.concatenate([plain, self._enlarged_stars(rng, count - plain_count)], axis=1)
        enlarged = Mixture(np.log(self.noise_weights / self.statistic.weights.sum()), self.tails)
        squares, values, (log_enlarged,) = self.statistic.evaluate(stars, enlarged)

        share = plain_count / count
        log_proposal = np.logaddexp(
            _log_density(self.grid.regression, squares, self.plain_weights) + np.log(share),
            log_enlarged + np.log(max(1 - share, _NEVER_DRAWN)),
        )
        log_null = _log_density(self.grid.regression, squares, self.null_weights)
        return np.column_stack([values, np.exp(log_null - log_proposal)])


def small_p_value(
    statistic: OddsStatistic, null_weights: Floats, observed: float, simulation: Simulation, most: int
) -> PValue | None:
    """Estimate the chance of a statistic as low as the observed one; None if no draw came as low."""
    threshold = max(observed, _LOWEST_THRESHOLD)

    def estimate(drawn: Floats) -> _Estimate:
        values, weights = drawn.T
        counted = weights * (values <= threshold)
        error = counted.std() / np.sqrt(len(counted))
        return _Estimate(float(counted.mean()), float(error), int(np.count_nonzero(counted)))

    def finished(drawn: Floats) -> bool:
        value, error, hits = estimate(drawn)
        if hits < _LEAST_HITS:
            return False
        if value < _FAR_BELOW_THE_LEAST:
            return True
        wanted = max(_WANTED_RELATIVE_ERROR, -_WANTED_ERROR_OF_EXPONENT * np.log(value))
        return len(drawn) >= _LEAST_DRAWS and error < wanted * value

    proposal = _Proposal(statistic, null_weights, threshold)
    drawn = simulation.run("small p-value", proposal.draw, most, finished)
    value, error, hits = estimate(drawn)
    if not hits:
        return None
    if value < LEAST_P:
        return PValue(LEAST_P, LEAST_P, len(drawn), is_bound=True)
    return PValue(value, error, len(drawn), is_bound=threshold > observed)
