"""Small p-values by importance sampling.

A constant star looks like a changing one when its noise happens to line up with one of the alternatives.
So we draw stars with that part of the noise enlarged, and weight each by how much rarer it is under the null.
"""

import numpy as np

from mira_trend.inference.monte_carlo import PValue, Simulation
from mira_trend.inference.null import constant_stars, in_every_basis
from mira_trend.inference.odds import Mixture, Statistic
from mira_trend.inference.statistics import log_sum
from mira_trend.support.arrays import Floats

LEAST_P = 1e-9  # nobody's noise model is good so far out
_WANTED_ERROR = 0.15  # relative
_LEAST_DRAWS, _LEAST_HITS = 500, 30
_PLAIN_SHARE = 0.1  # of the draws, which bounds every weight
_FAR_BELOW_THE_LEAST = 0.01
# The log of the odds that an alternative must make up for: its prior weight, and each term's Occam factor.
_COST_OF_AN_ALTERNATIVE, _COST_OF_A_TERM = 5.0, 1.6
_OVERSHOOT = 1.5
_FARTHEST_AIM = 45  # a log of odds; beyond it every p-value is far below LEAST_P


class _Proposal:
    """Stars in which one alternative explains a share of the noise that follows a beta law."""

    def __init__(self, statistic: Statistic, null_weights: Floats, observed: float) -> None:
        self.statistic, self.grid, self.null_weights = statistic, statistic.grid, null_weights
        spare = (self.grid.dimensions - statistic.terms) / 2
        needed = (
            np.clip(-observed, 0, _FARTHEST_AIM) + _COST_OF_AN_ALTERNATIVE + _COST_OF_A_TERM * statistic.terms
        )
        self.tails = np.minimum(statistic.terms / 2 * spare / (needed * _OVERSHOOT), spare)
        noise = statistic.coarse_weights(null_weights) + 1e-3 / len(statistic.basis)
        self.noise = noise / noise.sum()

    def _enlarged(self, rng: np.random.Generator, count: int) -> Floats:
        statistic, freedom = self.statistic, self.grid.freedom
        noise = rng.choice(len(self.noise), count, p=self.noise)
        alternative = rng.choice(len(statistic.shares), count, p=statistic.shares / statistic.shares.sum())
        white = rng.standard_normal((count, self.grid.contrasts.size))
        unseen = rng.chisquare(freedom, count) if freedom else np.zeros(count)
        along = np.empty_like(white)
        for star in range(count):
            directions = statistic.directions_of(noise[star], alternative[star])
            along[star] = directions @ white[star] @ directions
        rest = np.sum((white - along) ** 2, axis=1) + unseen
        growth = np.sqrt(rest / (2 * np.maximum(rng.gamma(self.tails[alternative]), 1e-30)))
        contrasts = (white + (growth[:, None] - 1) * along) / statistic.roots[noise]
        if freedom:
            contrasts *= np.sqrt(freedom / unseen)[:, None]
        return in_every_basis(self.grid, statistic.basis[noise], contrasts)

    def draw(self, rng: np.random.Generator, count: int) -> Floats:
        """Return a row for each star: its statistic and its weight."""
        plain = round(_PLAIN_SHARE * count)
        stars = [constant_stars(self.grid, self.null_weights, rng, plain), self._enlarged(rng, count - plain)]
        mixture = Mixture(np.log(self.noise / self.statistic.shares.sum()), self.tails)
        log_likelihood, values, (enlarged,) = self.statistic.evaluate(np.concatenate(stars, axis=1), mixture)
        drawn_under_null = self.null_weights > 1e-12
        null = log_sum(
            log_likelihood[drawn_under_null] + np.log(self.null_weights[drawn_under_null])[:, None], axis=0
        )
        proposal = np.logaddexp(null + np.log(max(plain, 1e-9) / count), enlarged + np.log(1 - plain / count))
        return np.column_stack([values, np.exp(null - proposal)])


def small_p_value(
    statistic: Statistic, null_weights: Floats, observed: float, simulation: Simulation, most: int
) -> PValue | None:
    """Estimate the chance of a statistic as low as the observed one; None if no draw came as low."""
    threshold = max(observed, -_FARTHEST_AIM)

    def estimate(drawn: Floats) -> tuple[float, float, int]:
        weights = drawn[:, 1] * (drawn[:, 0] <= threshold)
        return (
            float(weights.mean()),
            float(weights.std() / np.sqrt(len(weights))),
            int(np.count_nonzero(weights)),
        )

    def finished(drawn: Floats) -> bool:
        value, error, hits = estimate(drawn)
        settled = error < _WANTED_ERROR * value or value < _FAR_BELOW_THE_LEAST * LEAST_P
        return len(drawn) >= _LEAST_DRAWS and hits >= _LEAST_HITS and settled

    drawn = simulation.run("small p-value", _Proposal(statistic, null_weights, observed).draw, most, finished)
    value, error, hits = estimate(drawn)
    if not hits:
        return None
    is_bound = value < LEAST_P or threshold > observed
    return PValue(max(value, LEAST_P), LEAST_P if value < LEAST_P else error, len(drawn), is_bound)
