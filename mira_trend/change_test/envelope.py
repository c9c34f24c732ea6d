"""How far a constant star's O−C may stray, under the very null that the test simulates."""

import numpy as np

from mira_trend.change_test.constant_stars import log_likelihood_if_constant, null_weights
from mira_trend.change_test.p_value import LEVEL
from mira_trend.model.star_model import StarModel
from mira_trend.probability.mixtures import systematic_sample
from mira_trend.regression import TINY
from mira_trend.support.arrays import Floats, Integers

_STARS = 200  # the band's width is then good to about 7%
_NOISE_MODELS = 20  # each serves an equal share of them
_COLUMNS_OF_A_SMOOTH_CURVE = 4  # a cubic


def _about_the_line(paths: Floats, model: StarModel) -> Floats:
    """Take from paths, given at each group, their least-squares line through the inlying timings."""
    contrasts = model.grid.contrasts
    cycles = model.timings.cycles[model.inliers]
    to_timings = np.array([np.interp(cycles, contrasts.cycles, row) for row in np.eye(len(contrasts.cycles))])
    to_line = to_timings @ np.linalg.pinv(np.vander(contrasts.position(cycles), 2)).T
    return paths - paths @ to_line @ np.vander(contrasts.positions, 2).T


def _roots(model: StarModel, basis: Integers, level: Integers) -> Floats:
    """Return what turns independent unit normals into a path, as (noise, normal, group).

    The first normals give the scatter as it adds up. The last few give what a smooth curve makes of the
    timing errors.
    """
    grid = model.grid
    to_path = _about_the_line(grid.to_o_minus_c[basis], model)
    eigenvalues = np.array([grid.bases[index].eigenvalues for index in basis])
    of_scatter = np.sqrt(grid.levels[basis, level, None] * eigenvalues)[:, :, None] * to_path

    columns = min(_COLUMNS_OF_A_SMOOTH_CURVE, grid.contrasts.size + 1)
    powers = np.vander(grid.contrasts.positions, columns)[:, :-2]
    bends = np.linalg.qr(grid.rows[basis] @ powers)[0]  # the errors are white along any such directions
    return np.concatenate([of_scatter, bends.transpose(0, 2, 1) @ to_path], axis=1)


def envelope(model: StarModel, rng: np.random.Generator) -> Floats:
    """Return, for each timing, the half-width in days of a band about the least-squares ephemeris.

    The whole fitted path of a constant star stays within it 95% of the time. It is the pointwise deviation,
    times the 95% quantile of each path's largest excursion in units of that: a sup-t band.
    """
    grid = model.grid
    observed = grid.observed(model.timings)
    weights = null_weights(grid, log_likelihood_if_constant(grid, observed))
    basis, level = np.unravel_index(systematic_sample(weights, _NOISE_MODELS, rng), weights.shape)
    roots = _roots(model, basis, level)

    # Arrays are now (noise, star, group).
    stars = (_NOISE_MODELS, _STARS // _NOISE_MODELS)
    misfit = grid.prior_freedom + grid.regression.product(observed, observed)[basis, level]
    scales = misfit[:, None] / rng.chisquare(grid.regression.dimensions, stars)  # σ²
    paths = np.sqrt(scales)[:, :, None] * (rng.standard_normal((*stars, roots.shape[1])) @ roots)
    deviations = np.sqrt(scales.sum(axis=1) @ np.sum(roots**2, axis=1) / _STARS)  # exact, and so smooth

    excursions = np.abs(paths / (deviations + TINY)).max(axis=2)
    half_widths = deviations * np.quantile(excursions, 1 - LEVEL)
    return np.interp(model.timings.cycles, grid.contrasts.cycles, half_widths)
