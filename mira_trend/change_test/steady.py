"""The test of a steady change: the slope's t statistic under REML, calibrated on constant stars.

The slope of the period is fitted by GLS under each noise model that has no meander. Its estimates and their
variances are averaged over the models, by prior × restricted likelihood, and t is the slope over its error.

Adding a slope to a star moves t, but leaves its residuals, and so its noise, as they were. A simulated
star's slope is independent of its residuals, and follows Student's t. So the chance that it is as extreme as
the real star is known exactly, given its residuals, and the p-value is the mean of that chance over the
simulated stars. That is conditional Monte Carlo (Asmussen & Glynn 2007), and a few hundred stars are enough.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import stdtr

from mira_trend.change_test.constant_stars import (
    draw_constant_stars,
    log_likelihood_if_constant,
    null_weights,
)
from mira_trend.change_test.importance import LEAST_P
from mira_trend.change_test.p_value import Outcome
from mira_trend.model.noise.grid import IMPOSSIBLE, NoiseGrid
from mira_trend.model.star_model import StarModel
from mira_trend.probability.mixtures import normalised
from mira_trend.probability.monte_carlo import PValue, Simulation
from mira_trend.regression import ROUNDING, TINY
from mira_trend.support.arrays import Floats

_LEAST_STARS = 80  # with fewer, the error of their mean is itself too uncertain to stop on
_MOST_STARS = 2000  # a tiny p-value rests on a few of them, and is then good only to a factor of about 2
_WANTED_RELATIVE_ERROR = 0.1


class _Slopes(NamedTuple):
    """Steady changes fitted to some stars, in days per cycle."""

    by_noise: Floats  # (noise, star)
    errors_by_noise: Floats  # the scale of each one's t distribution
    mean: Floats  # for each star, over the noise models
    error: Floats

    @property
    def statistic(self) -> Floats:
        """−|t|, so that a lower value is more extreme, as it is in the test for any change."""
        return -np.abs(self.mean / self.error)


class _SlopeFitter:
    """GLS of a steady change, under each of a grid's noise models that has any prior weight."""

    def __init__(self, grid: NoiseGrid) -> None:
        self.grid = grid
        regression = grid.regression
        self.freedom = regression.dimensions - 1
        self._possible = grid.log_prior > IMPOSSIBLE
        self.noise_numbers = np.cumsum(self._possible).reshape(self._possible.shape) - 1  # by (basis, level)
        information = regression.product(grid.steady_change, grid.steady_change)
        self._estimator = regression.precisions * grid.steady_change[:, None] / information[..., None]
        self._information = information[self._possible, None]
        # The log of prior × restricted likelihood, but for the part that depends on the timings.
        log_weights = grid.log_prior + regression.log_normalisation - np.log(information) / 2
        self._log_weights = log_weights[self._possible, None]

    def fit(self, contrasts: Floats) -> _Slopes:
        """Fit stars given as (basis, star, contrast)."""
        by_star = contrasts.transpose(0, 2, 1)
        slopes = (self._estimator @ by_star)[self._possible]
        total = (self.grid.regression.precisions @ by_star**2)[self._possible]
        squares = np.maximum(total - slopes**2 * self._information, ROUNDING * total + TINY)
        misfit = self.grid.prior_freedom + squares
        variances = misfit / (self.freedom * self._information)

        weights = normalised(self._log_weights - self.freedom / 2 * np.log(misfit), axis=0)
        mean = np.sum(weights * slopes, axis=0)
        error = np.sqrt(np.sum(weights * (variances + (slopes - mean) ** 2), axis=0))
        return _Slopes(slopes, np.sqrt(variances), mean, error)

    def statistic_of(self, observed: Floats) -> float:
        """Return −|t| of one star, given as (basis, contrast)."""
        return float(self.fit(observed[:, None]).statistic[0])


def steady_statistic(model: StarModel) -> float:
    """Return −|t| of a star's slope."""
    grid = model.grid.without_meanders
    return _SlopeFitter(grid).statistic_of(grid.observed(model.timings))


def steady_change_test(model: StarModel, simulation: Simulation) -> Outcome:
    """Test a constant period against a steady change, on both sides."""
    grid = model.grid.without_meanders
    fitter = _SlopeFitter(grid)
    contrasts = grid.observed(model.timings)
    observed = fitter.statistic_of(contrasts)
    weights = null_weights(grid, log_likelihood_if_constant(grid, contrasts), for_a_slope=True)

    def draw(rng: np.random.Generator, size: int) -> Floats:
        """Return, for each star, its chance of being as extreme given its residuals; and its statistic."""
        stars = draw_constant_stars(grid, weights, rng, size)
        found = fitter.fit(stars.contrasts)
        true_noise = (fitter.noise_numbers[stars.basis, stars.level], np.arange(size))
        offsets = found.mean - found.by_noise[true_noise]
        true_errors = found.errors_by_noise[true_noise]
        as_extreme = abs(observed) * found.error
        above = stdtr(fitter.freedom, (offsets - as_extreme) / true_errors)
        below = stdtr(fitter.freedom, (-offsets - as_extreme) / true_errors)
        return np.column_stack([above + below, found.statistic])

    def estimate(drawn: Floats) -> tuple[float, float]:
        chances = drawn[:, 0]
        return float(chances.mean()), float(chances.std() / np.sqrt(len(chances)))

    def finished(drawn: Floats) -> bool:
        value, error = estimate(drawn)
        return len(drawn) >= _LEAST_STARS and error <= _WANTED_RELATIVE_ERROR * value

    drawn = simulation.for_period(model.timings.mean_period).run("steady test", draw, _MOST_STARS, finished)
    value, error = estimate(drawn)
    p = PValue(min(value, 1.0), error, len(drawn), is_bound=False)
    if value < LEAST_P:
        p = PValue(LEAST_P, LEAST_P, len(drawn), is_bound=True)
    return Outcome(p, observed, drawn[:, 1])
