"""Small p-values by importance sampling.

A constant star looks like a changing one when its noise happens to line up with one of the alternatives.
So we draw stars with that part of the noise enlarged, and weight each by how much rarer it is under the null.
"""

from typing import NamedTuple

import numpy as np

from mira_trend.change_test.constant_stars import constant_stars, in_every_basis
from mira_trend.change_test.fast_odds import Mixture, Statistic
from mira_trend.probability.mixtures import log_sum
from mira_trend.probability.monte_carlo import PValue, Simulation
from mira_trend.support.arrays import Floats

LEAST_P = 1e-9  # nobody's noise model is good so far out
_FAR_BELOW_THE_LEAST = 0.001 * LEAST_P
_FARTHEST_AIM = 45  # a log of odds; beyond it every p-value is far below LEAST_P

# The relative error at which to stop. Far out in the tail it is the p-value's exponent that matters.
_WANTED_ERROR, _WANTED_ERROR_OF_EXPONENT = 0.15, 0.022
# With fewer the error is too uncertain to stop on, and the estimate tends to be low.
_LEAST_DRAWS, _LEAST_HITS = 1500, 30

# Shares of the draws. The plain ones bound every weight.
_PLAIN_SHARE, _MEANDER_SHARE = 0.05, 0.1
# The log of the odds that an alternative must make up for: its prior weight, and each term's Occam factor.
_COST_OF_AN_ALTERNATIVE, _COST_OF_A_TERM = 5.0, 1.6
_OVERSHOOT = 2.0
# The noise about an alternative is drawn like the null's, at about its level with any ρ, or from the prior.
_LIKE_THE_NULL, _AT_ITS_LEVEL, _FROM_THE_PRIOR = 0.25, 0.6, 0.15
_LEVELS_BELOW, _LEVEL_SPREAD = 2, 2.5  # in steps of the grid; the alternative takes over some of the scatter
_NEVER_DRAWN = 1e-12


class _Estimate(NamedTuple):
    value: float
    error: float
    hits: int


def _noise_about_an_alternative(statistic: Statistic, null_weights: Floats) -> Floats:
    """Return weights on the statistic's noise models.

    Persistent scatter mostly passes for a trend over scatter that is less persistent, so ρ must roam.
    """
    prior, like_the_null = np.exp(statistic.log_prior), statistic.coarse_weights(null_weights)
    offsets = statistic.level[:, None] + _LEVELS_BELOW - np.arange(null_weights.shape[1])
    at_its_level = prior * (np.exp(-0.5 * (offsets / _LEVEL_SPREAD) ** 2) @ null_weights.sum(axis=0))
    weights = (
        _LIKE_THE_NULL * like_the_null
        + _AT_ITS_LEVEL * at_its_level / at_its_level.sum()
        + _FROM_THE_PRIOR * prior
    )
    return weights / weights.sum()


def _log_density(log_likelihood: Floats, weights: Floats) -> Floats:
    """Mix (basis, level, star) over weights on (basis, level)."""
    drawn = weights > _NEVER_DRAWN
    return log_sum(log_likelihood[drawn] + np.log(weights[drawn])[:, None], axis=0)


class _Proposal:
    """Mostly stars in which one alternative explains a share of the noise that follows a beta law."""

    def __init__(self, statistic: Statistic, null_weights: Floats, observed: float) -> None:
        self.statistic, self.grid, self.null_weights = statistic, statistic.grid, null_weights
        spare = (self.grid.dimensions - statistic.terms) / 2
        needed = max(-observed, 0) + _COST_OF_AN_ALTERNATIVE + _COST_OF_A_TERM * statistic.terms
        self.tails = np.minimum(statistic.terms / 2 * spare / (needed * _OVERSHOOT), spare)
        self.noise = _noise_about_an_alternative(statistic, null_weights)
        meanders = np.exp(self.grid.log_prior) * self.grid.meanders[:, None]
        unenlarged = _PLAIN_SHARE * null_weights + _MEANDER_SHARE * meanders
        self.unenlarged_share = unenlarged.sum()
        self.unenlarged = unenlarged / self.unenlarged_share

    def _enlarged(self, rng: np.random.Generator, count: int) -> Floats:
        statistic, freedom = self.statistic, self.grid.freedom
        noise = rng.choice(len(self.noise), count, p=self.noise)
        alternative = rng.choice(len(statistic.shares), count, p=statistic.shares / statistic.shares.sum())
        white = rng.standard_normal((count, self.grid.contrasts.size))
        unseen = rng.chisquare(freedom, count) if freedom else np.zeros(count)
        along = statistic.part_along(white, noise, alternative)
        rest = np.sum((white - along) ** 2, axis=1) + unseen
        growth = np.sqrt(rest / (2 * np.maximum(rng.gamma(self.tails[alternative]), 1e-30)))
        contrasts = (white + (growth[:, None] - 1) * along) / statistic.roots[noise]
        if freedom:
            contrasts *= np.sqrt(freedom / unseen)[:, None]
        return in_every_basis(self.grid, statistic.basis[noise], contrasts)

    def draw(self, rng: np.random.Generator, count: int) -> Floats:
        """Return a row for each star: its statistic and its weight."""
        few = int(np.ceil(self.unenlarged_share * count))
        stars = [constant_stars(self.grid, self.unenlarged, rng, few), self._enlarged(rng, count - few)]
        mixture = Mixture(np.log(self.noise / self.statistic.shares.sum()), self.tails)
        log_likelihood, values, (enlarged,) = self.statistic.evaluate(np.concatenate(stars, axis=1), mixture)
        proposal = np.logaddexp(
            _log_density(log_likelihood, self.unenlarged) + np.log(few / count),
            enlarged + np.log(max(1 - few / count, _NEVER_DRAWN)),
        )
        return np.column_stack([values, np.exp(_log_density(log_likelihood, self.null_weights) - proposal)])


def small_p_value(
    statistic: Statistic, null_weights: Floats, observed: float, simulation: Simulation, most: int
) -> PValue | None:
    """Estimate the chance of a statistic as low as the observed one; None if no draw came as low."""
    threshold = max(observed, -_FARTHEST_AIM)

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
        wanted = max(_WANTED_ERROR, -_WANTED_ERROR_OF_EXPONENT * np.log(value))
        return len(drawn) >= _LEAST_DRAWS and error < wanted * value

    drawn = simulation.run(
        "small p-value", _Proposal(statistic, null_weights, threshold).draw, most, finished
    )
    value, error, hits = estimate(drawn)
    if not hits:
        return None
    is_bound = value < LEAST_P or threshold > observed
    return PValue(max(value, LEAST_P), LEAST_P if value < LEAST_P else error, len(drawn), is_bound)
