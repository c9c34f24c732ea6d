"""The steady rate that the test for any change would find four times in five, by simulating that test.

A few stars are drawn with this star's own noise, and given ever steeper slopes. A slope makes the noise look
more persistent, so each has its own null, and its own critical value. Each star has one slope at which it
crosses that. Its fitted slope scatters about the true one by a known error, which gives the power.
"""

import numpy as np
from scipy.special import ndtr, softmax

from mira_trend.change_test.constant_stars import draw_constant_stars, in_every_basis, null_weights
from mira_trend.change_test.fast_odds import OddsStatistic
from mira_trend.change_test.p_value import LEVEL
from mira_trend.model.noise.grid import IMPOSSIBLE, NoiseGrid
from mira_trend.model.star_model import StarModel
from mira_trend.probability.mixtures import systematic_sample
from mira_trend.support.arrays import Floats

POWER = 0.8
# These leave the rate good to about 20%, and take about as long as the test of a quiet star.
_STARS = 8
_NULL_STARS = 64
_SLOPES = np.array([1.8, 3.3, 6.0, 18.0])  # in each star's own standard error
_TRIAL_RATES = np.geomspace(0.3, 100, 200)  # in the median of those errors


def _stars_with_no_slope(model: StarModel, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """Return stars as (basis, star, contrast) whose fitted slope is exactly 0, and each slope's error.

    Their noise is drawn from this star's posterior, with any steady change that it has taken out.
    """
    grid = model.grid
    regression = grid.regression
    trend = grid.fit_steady_change(grid.observed(model.timings))
    logs = grid.log_prior + regression.log_restricted_likelihood(
        trend.residual_squares, np.log(trend.information), 1
    )
    logs[grid.has_meander] = IMPOSSIBLE
    basis, level = np.unravel_index(systematic_sample(softmax(logs), _STARS, rng), logs.shape)
    misfit = grid.prior_freedom + trend.residual_squares[basis, level]
    scales = np.sqrt(misfit / rng.chisquare(regression.dimensions - 1, _STARS))

    precisions = regression.precisions[basis, level]
    contrasts = scales[:, None] * rng.standard_normal(precisions.shape) / np.sqrt(precisions)
    column = grid.steady_change[basis]
    information = trend.information[basis, level]
    slopes = np.sum(precisions * column * contrasts, axis=1) / information
    return in_every_basis(grid, basis, contrasts - slopes[:, None] * column), scales / np.sqrt(information)


def _critical_values(
    statistic: OddsStatistic, grid: NoiseGrid, weights: Floats, rng: np.random.Generator
) -> Floats:
    """Return the statistic's critical value under each of some nulls, given as (null, basis, level).

    One set of constant stars serves them all, with importance weights.
    """
    proposal = weights.mean(axis=0)
    stars = draw_constant_stars(grid, proposal, rng, _NULL_STARS)
    values = statistic(stars.contrasts)
    order = np.argsort(values)
    ratios = (weights[:, stars.basis, stars.level] / proposal[stars.basis, stars.level])[:, order]
    shares_below = np.cumsum(ratios, axis=1) / ratios.sum(axis=1, keepdims=True)
    return np.array([np.interp(LEVEL, shares, values[order]) for shares in shares_below])


def _crossing(margins: Floats) -> float:
    """Return the slope, in errors, from which a star's statistic stays below the critical value."""
    not_found = np.flatnonzero(margins > 0)
    if not len(not_found):
        return float(_SLOPES[0])
    last = not_found[-1]
    if last == len(_SLOPES) - 1:
        return float(_SLOPES[-1])
    return float(np.interp(0, -margins[last : last + 2], _SLOPES[last : last + 2]))


def detectable_rate(model: StarModel, max_degree: int, rng: np.random.Generator) -> float:
    """Return it in days per cycle."""
    grid = model.grid
    statistic = OddsStatistic.on(grid, max_degree)
    flat, errors = _stars_with_no_slope(model, rng)
    slopes = _SLOPES[:, None] * errors
    sloping = flat[:, None] + slopes[:, :, None] * grid.steady_change[:, None, None]
    evaluated = statistic.evaluate(sloping.reshape(len(grid.bases), slopes.size, -1))

    log_likelihood = grid.regression.log_likelihood(evaluated.squares)
    by_star = null_weights(grid, np.moveaxis(log_likelihood, -1, 0))
    by_slope = by_star.reshape(*slopes.shape, *grid.levels.shape).mean(axis=1)
    margins = (
        evaluated.statistic.reshape(slopes.shape) - _critical_values(statistic, grid, by_slope, rng)[:, None]
    )
    thresholds = errors * [_crossing(of_star) for of_star in margins.T]

    rates = _TRIAL_RATES * np.median(errors)
    power = ndtr((rates[:, None] - thresholds) / errors).mean(axis=1)
    # A new star lies below the k-th of N with probability k/(N + 1), where their own share is (k − ½)/N.
    wanted = (POWER * (_STARS + 1) - 0.5) / _STARS
    return float(np.interp(wanted, power, rates))
