"""How a star departs from its mean curve, by a Kalman filter on its mean brightness and its phase."""

import math
from itertools import product
from typing import NamedTuple

import numpy as np

from mira_trend.lightcurve.periods.observations import Observations
from mira_trend.solver.compiling import compiled
from mira_trend.support.arrays import Floats

FREEDOM = 5.0  # of the Student's t that each observation follows, given the earlier ones
_MEMORIES = (1e-4, 0.05, 3.0, 60.0, 1000.0)  # days; from none, through a visit's own noise, to a fading
_LEAST_WHITE = 3e-4  # of the star's variance; no mean curve is exact, and rounded magnitudes may tie
_USUAL_WANDER = 0.03  # cycles over the record; the width of a prior with long tails
_MOST_WANDER = 0.25
_WORTH_A_STEP = 0.05  # in log-likelihood


class Scatter(NamedTuple):
    """The sizes of the departures."""

    white: float  # the variance of an observation of weight 1, in mag²
    slow: float  # that of the mean brightness
    memory: float  # the days in which the mean brightness forgets a change
    wander: float  # the variance that the phase gains in a day, in cycles²


@compiled
def _whiten(
    times: Floats, weights: Floats, slopes: Floats, scatter: Floats, columns: Floats, states: Floats
) -> float:
    white, slow, memory, wander = scatter
    of_level, shared, of_phase = slow, 0.0, 0.0  # the covariance of the two states
    total = 0.0
    for row in range(len(times)):
        days = times[row] - times[max(row - 1, 0)]
        kept = math.exp(-min(days / memory, 50.0))
        of_level = slow + kept**2 * (of_level - slow)
        shared, of_phase = kept * shared, of_phase + wander * days
        with_level, with_phase = of_level + slopes[row] * shared, shared + slopes[row] * of_phase
        variance = with_level + slopes[row] * with_phase + white / weights[row]
        surprise = (columns[row, 0] - kept * states[0, 0] - slopes[row] * states[1, 0]) ** 2 / variance
        total -= (math.log(variance) + (FREEDOM + 1) * math.log(1 + surprise / FREEDOM)) / 2
        variance *= max((FREEDOM + surprise) / (FREEDOM + 1), 1.0)  # a wild point teaches little
        to_level, to_phase, scale = with_level / variance, with_phase / variance, 1 / math.sqrt(variance)
        for column in range(columns.shape[1]):
            level = kept * states[0, column]
            new = columns[row, column] - level - slopes[row] * states[1, column]
            states[0, column] = level + to_level * new
            states[1, column] += to_phase * new
            columns[row, column] = new * scale
        of_level -= to_level * with_level
        shared -= to_level * with_phase
        of_phase -= to_phase * with_phase
    return total


class Departures:
    """The likelihood of residuals at some observations. `slopes` are the mean curve's, in mag per cycle."""

    def __init__(self, data: Observations, variance: float) -> None:
        self.data, self.variance, self.span = data, variance, data.span

    def whiten(self, columns: Floats, slopes: Floats, scatter: Scatter) -> float:
        """Whiten the columns in place, and return the log-likelihood of the first, which holds residuals."""
        states = np.zeros((2, columns.shape[1]))
        return float(_whiten(self.data.times, self.data.weights, slopes, np.array(scatter), columns, states))

    def log_likelihood(self, residuals: Floats, slopes: Floats, scatter: Scatter) -> float:
        """Include the prior on the wander, or an alias could wander until it fitted."""
        log_prior = -2 * math.log1p(scatter.wander * self.span / _USUAL_WANDER**2)
        return self.whiten(residuals[:, None].copy(), slopes, scatter) + log_prior

    def starts(self) -> list[Scatter]:
        """Return guesses for a star with no period: mostly slow or mostly white, with each memory."""
        shares = (0.05, 0.7)
        return [
            Scatter(s * self.variance, (1 - s) * self.variance, days, 0.0)
            for s in shares
            for days in _MEMORIES
        ]

    def shrunk(self, scatter: Scatter, residuals: Floats) -> Scatter:
        """Return a guess at what is left of a star's scatter once a mean curve is taken out."""
        left = 2 * float(np.median(residuals**2))
        white = min(scatter.white, left)
        return Scatter(
            white, max(left - white, left / 10), scatter.memory, (_USUAL_WANDER / 2) ** 2 / self.span
        )

    def likeliest(self, residuals: Floats, slopes: Floats, *starts: Scatter) -> tuple[Scatter, float]:
        """Climb from the best start along each size in turn, by large factors and then by small ones."""
        least = Scatter(_LEAST_WHITE * self.variance, 1e-5 * self.variance, _MEMORIES[0], 1e-7 / self.span)
        most = Scatter(np.inf, np.inf, _MEMORIES[-1], _MOST_WANDER**2 / self.span if slopes.any() else 0.0)
        within = [Scatter._make(map(max, start, least)) for start in starts]
        height, best = max((self.log_likelihood(residuals, slopes, start), start) for start in within)
        for factor, (index, name) in product((4.0, 1.6), enumerate(Scatter._fields)):
            before = best
            for step in (1 / factor, factor):
                while least[index] <= best[index] * step <= most[index]:
                    trial = best._replace(**{name: best[index] * step})
                    if (found := self.log_likelihood(residuals, slopes, trial)) < height + _WORTH_A_STEP:
                        break
                    best, height = trial, found
                if best != before:
                    break
        return best, height
