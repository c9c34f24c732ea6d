"""Simulated stars of constant period, under the test's null."""

from typing import NamedTuple

import numpy as np
from scipy.special import softmax

from mira_trend.model.noise.bins import NULL_RHO_LIMIT
from mira_trend.model.noise.grid import IMPOSSIBLE, NoiseGrid, Null
from mira_trend.regression import times_own_matrix
from mira_trend.support.arrays import Floats, Integers

# A short record cannot rule out persistent scatter, which most often passes for a change. So it is simulated
# more often than its posterior asks. These factors are what holds the level at ρ = 0.8.
_PERSISTENT_FROM = 0.74  # the grid's ρ = 0.80 and above
_FACTOR_IF_PERSISTENT = 15
_VERY_PERSISTENT_FROM = 0.85  # its ρ = 0.89, which gets this factor in place of that one
_FACTOR_IF_VERY_PERSISTENT = 1
_FACTOR_IF_VERY_PERSISTENT_FOR_A_SLOPE = 40  # a slope is what such scatter imitates best
_STRONG_FROM_LEVEL = 9  # the upper half of the grid's levels
_FACTOR_IF_PERSISTENT_AND_STRONG = 5
# Between seasons ρ makes no difference. There a random walk about as large as the errors most often looks
# smooth, so each noise model's weight is divided by its ratio from that size.
_MOST_MISLEADING_WALK = 2.0  # its variance over the errors'


def log_likelihood_if_constant(grid: NoiseGrid, observed: Floats) -> Floats:
    """Return it as (basis, level), for a star given as (basis, contrast)."""
    return grid.regression.log_likelihood(grid.regression.product(observed, observed))


def _log_leaning(grid: NoiseGrid, for_a_slope: bool) -> Floats:
    """Return (basis, level): the log of the factor by which each is drawn more than its posterior asks."""
    logs = np.zeros(grid.levels.shape)
    is_persistent = grid.rhos > _PERSISTENT_FROM
    is_very_persistent = grid.rhos > _VERY_PERSISTENT_FROM
    factor = _FACTOR_IF_VERY_PERSISTENT_FOR_A_SLOPE if for_a_slope else _FACTOR_IF_VERY_PERSISTENT
    logs[is_persistent & ~is_very_persistent, 1:] += np.log(_FACTOR_IF_PERSISTENT)
    logs[is_very_persistent, 1:] += np.log(factor)
    logs[is_persistent, _STRONG_FROM_LEVEL:] += np.log(_FACTOR_IF_PERSISTENT_AND_STRONG)
    logs[grid.rhos >= NULL_RHO_LIMIT] = IMPOSSIBLE
    if grid.null is Null.SCATTER and grid.prior_freedom:
        walks = grid.levels * np.median([basis.eigenvalues for basis in grid.bases], axis=1)[:, None]
        walks = np.maximum(walks, walks[:, 1:2])  # no scatter counts as the faintest
        logs -= np.abs(np.log(walks / _MOST_MISLEADING_WALK))
    return logs


def null_weights(grid: NoiseGrid, log_likelihood: Floats, *, for_a_slope: bool = False) -> Floats:
    """Return how often each noise model is simulated, given a star's likelihood under a constant period.

    Both are (…, basis, level). A population's noise is drawn as the population has it. Any other is drawn
    from its posterior, leaning towards the noise that most often passes for a change.
    """
    logs = np.where(grid.has_meander[:, None], IMPOSSIBLE, grid.log_prior)
    if grid.null is Null.POPULATION:
        return np.broadcast_to(np.exp(logs), log_likelihood.shape)
    return softmax(logs + log_likelihood + _log_leaning(grid, for_a_slope), axis=(-2, -1))


def in_every_basis(grid: NoiseGrid, basis: Integers, contrasts: Floats) -> Floats:
    """Turn stars given as (star, contrast), each in a basis of its own, into (basis, star, contrast)."""
    o_minus_c = times_own_matrix(contrasts, grid.to_o_minus_c, basis)
    return o_minus_c @ grid.rows.transpose(0, 2, 1)


class ConstantStars(NamedTuple):
    """Simulated stars as (basis, star, contrast), and the noise model that each was drawn from."""

    contrasts: Floats
    basis: Integers
    level: Integers


def draw_constant_stars(
    grid: NoiseGrid, weights: Floats, rng: np.random.Generator, count: int
) -> ConstantStars:
    """Draw stars, each with a noise model of its own. `weights` gives how often, as (basis, level)."""
    cumulative = np.cumsum(weights)
    drawn = np.searchsorted(cumulative, rng.random(count) * cumulative[-1])
    basis, level = np.unravel_index(drawn, weights.shape)
    deviations = np.sqrt(grid.regression.precisions[basis, level]) ** -1
    contrasts = rng.standard_normal((count, grid.contrasts.size)) * deviations
    if grid.prior_freedom:
        contrasts *= np.sqrt(grid.prior_freedom / rng.chisquare(grid.prior_freedom, (count, 1)))
    return ConstantStars(in_every_basis(grid, basis, contrasts), basis, level)
