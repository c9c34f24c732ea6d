"""Outliers: timings that lie far from anything that the rest predict, whether the period changes or not.

Each timing's studentised deleted residual follows Student's t under one noise model. Its tail probability
is averaged over the models' posterior, given the other timings, and compared with a Bonferroni limit.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri, stdtr

from mira_trend.model.noise.error_fit import ErrorFit
from mira_trend.probability.mixtures import normalised
from mira_trend.regression import ROUNDING, TINY
from mira_trend.support.arrays import Floats

FALSE_ALARM_RATE = 0.005  # the share of clean records in which an outlier is found
# Where the rest keep a constant period, a timing this unlikely under it is an outlier even if a trend fits.
_UNLIKELY_IF_CONSTANT = 1e-6
# Outliers mask each other. So a timing this unlikely is left out on trial, to see if it hides others.
_SUSPECT_BELOW = 0.01
_MOST_ON_TRIAL = 2
_CANDIDATES_COMPARED = 3  # the exact tail probability is slow, so only the roughly worst get it
_MOST_OUTLIERS = 0.2  # of the timings; more are no outliers, but the noise itself
_LEAST_CONTRASTS_LEFT = 2  # to judge a timing by
_NEGLIGIBLE_WEIGHT = 1e-12


class Outlier(NamedTuple):
    """A timing, and how far it misses what the rest predict."""

    row: int
    days: float  # late if positive
    error: float  # of the prediction, in days
    sigmas: float
    inflation: float  # the factor on its variance that covers the miss


class _Deletions:
    """What leaving out each timing would do. Arrays are (model, timing), over all the fit's models."""

    def __init__(self, fit: ErrorFit) -> None:
        count = fit.diagonal.shape[-1]
        self.freedom = fit.dimensions - 1
        total = (fit.grid.prior_freedom + fit.squares)[..., None]
        explained = fit.weighted_residuals**2 / fit.diagonal
        scales = np.maximum(total - explained, ROUNDING * total + TINY) / self.freedom  # σ² without it
        log_weights = fit.log_weights[..., None] - (np.log(fit.diagonal) + self.freedom * np.log(scales)) / 2

        self.weights = normalised(log_weights.reshape(-1, count), axis=0)
        self.t_squared = (explained / scales).reshape(-1, count)
        self._scales = scales
        self._fit = fit

    def tail_probability(self, row: int, limit: float) -> float:
        """Return the chance that a timing misses by so much; or a lower bound, if that clears the timing."""
        likely = self.weights[:, row] > _NEGLIGIBLE_WEIGHT
        weights = self.weights[likely, row]
        is_constant = self._fit.is_constant.ravel()[likely]
        t = np.sqrt(self.t_squared[likely, row])
        normal_tails = weights * 2 * ndtr(-t)  # thinner than Student's, and far quicker
        if (
            normal_tails @ is_constant > _SUSPECT_BELOW
        ):  # `find_outliers` then stops, whatever the exact value
            return float(normal_tails.sum())
        tails = weights * 2 * stdtr(self.freedom, -t)
        rest_are_constant = weights @ is_constant > 0.5
        if rest_are_constant and tails @ is_constant < min(_UNLIKELY_IF_CONSTANT, limit):
            return float(tails @ is_constant)
        return float(tails.sum())

    def describe(self, row: int, probability: float, variances: Floats) -> Outlier:
        """Average one timing's miss over the models. `variances` are the timings', as (basis, timing)."""
        weights = self.weights[:, row]
        diagonal = self._fit.diagonal[..., row]
        scales = self._scales[..., row]
        misses = self._fit.weighted_residuals[..., row] / diagonal
        days = float(weights @ misses.ravel())
        error = float(np.exp(weights @ np.log(scales / diagonal).ravel() / 2))
        sigmas = abs(days) / error
        if probability > 0:
            sigmas = max(sigmas, float(-ndtri(probability / 2)))
        excess_variance = misses**2 / scales / variances[:, None, row]
        return Outlier(row, days, error, sigmas, 1 + float(weights @ excess_variance.ravel()))


def _most_outlying(fit: ErrorFit, variances: Floats, gone: list[int], limit: float) -> tuple[Outlier, float]:
    """Return the worst timing that is not yet `gone`, and the chance of so large a miss."""
    deletions = _Deletions(fit)
    rough_scores = np.sum(deletions.weights * np.log1p(deletions.t_squared), axis=0)
    rough_scores[gone] = -1
    worst = np.argsort(-rough_scores)[:_CANDIDATES_COMPARED].tolist()
    probability, row = min((deletions.tail_probability(row, limit), row) for row in worst if row not in gone)
    return deletions.describe(row, probability, variances), probability


def find_outliers(fit: ErrorFit, timings_in_all: int) -> list[Outlier]:
    """Leave out the worst timing again and again, and return all up to the last that is significant.

    That is how Rosner's (1983) generalised ESD test avoids masking. The fit loses those that were tried.
    """
    variances = np.array([basis.contrasts.timing_variances for basis in fit.grid.bases])
    limit = FALSE_ALARM_RATE / timings_in_all
    most = min(max(_MOST_OUTLIERS * variances.shape[1], 1), fit.grid.contrasts.size - _LEAST_CONTRASTS_LEFT)
    proven: list[Outlier] = []
    on_trial: list[Outlier] = []
    while len(proven) + len(on_trial) < most:
        gone = [outlier.row for outlier in proven + on_trial]
        outlier, probability = _most_outlying(fit, variances, gone, limit)
        # Neighbours that stray together may be a change of period, so they cannot convict each other.
        if any(abs(outlier.row - other.row) == 1 for other in on_trial):
            break
        on_trial.append(outlier)
        if probability < limit:
            proven += on_trial
            on_trial = []
        elif probability > _SUSPECT_BELOW or len(on_trial) > _MOST_ON_TRIAL:
            break
        fit.leave_out(outlier.row)
    return proven
