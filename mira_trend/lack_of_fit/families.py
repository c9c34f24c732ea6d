"""Maximum likelihood for Poisson and binomial responses, many designs at once.

statsmodels gives the same fits, and the tests hold the two equal; it takes one design at a time,
which is too slow for a bootstrap of 2K models.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import null_space
from scipy.optimize import linprog
from scipy.special import expit

from mira_trend.support.arrays import Floats

_MOST_STEPS, _MOST_HALVINGS = 100, 40
_CONVERGED, _ROUNDING, _RIDGE = 1e-11, 1e-12, 1e-13
_LARGEST_LOG_MEAN = 600  # exp of much more overflows
_UNBOUNDED_GAIN = 1e-6


@dataclass(frozen=True)
class Counts:
    """A family with its canonical link: binomial with these `trials`, or Poisson if there are none."""

    trials: Floats | None

    def moments(self, predictor: Floats) -> tuple[Floats, Floats]:
        """Return the mean and variance, b′ and b″."""
        if self.trials is None:
            return np.exp(predictor), np.exp(predictor)
        return self.trials * expit(predictor), self.trials * expit(predictor) * expit(-predictor)

    def log_likelihood(self, y: Floats, predictor: Floats) -> Floats:
        """Return the log-likelihood, less the terms that no model changes."""
        cumulant = (
            np.exp(np.minimum(predictor, _LARGEST_LOG_MEAN))
            if self.trials is None
            else self.trials * np.logaddexp(0, predictor)
        )
        return np.sum(y * predictor - cumulant, axis=-1)

    def draw(self, mean: Floats, rng: np.random.Generator) -> Floats:
        """Simulate a response."""
        if self.trials is None:
            return rng.poisson(mean).astype(float)
        return rng.binomial(self.trials.astype(np.int64), (mean / self.trials).clip(0, 1)).astype(float)

    def first_guess(self, y: Floats, design: Floats) -> Floats:
        """Return a linear predictor to start from."""
        link = np.log(y + 0.5) - (0 if self.trials is None else np.log(self.trials - y + 0.5))
        return design @ np.linalg.lstsq(design, link, rcond=None)[0]

    def fit(self, y: Floats, design: Floats, used: Floats, start: Floats) -> Floats:
        """Return the fitted predictor of each model; a row of `used` marks a model's columns with ones."""
        predictor = np.tile(start, (len(used), 1))
        level = self.log_likelihood(y, predictor)
        for _ in range(_MOST_STEPS):
            mean, variance = self.moments(predictor)
            information = (design.T * variance[:, None]) @ design * used[:, None] * used[:, :, None]
            ridge = _RIDGE * np.einsum("mii->m", information)[:, None] + 1e-200 + 1 - used
            score = (y - mean) @ design * used
            information += ridge[:, None] * np.eye(used.shape[1])
            move = np.linalg.solve(information, score[..., None])[..., 0]
            if np.max(np.sum(move * score, axis=1)) < _CONVERGED:
                break
            step = move @ design.T
            for _ in range(_MOST_HALVINGS):
                reached = self.log_likelihood(y, predictor + step)
                worse = reached < level - _ROUNDING * np.abs(level)
                if not worse.any():
                    break
                step[worse] /= 2
            predictor, level = predictor + step, reached
        return predictor

    def separated(self, y: Floats, design: Floats) -> bool:
        """Tell whether some direction raises the likelihood for ever, so that it has no maximum."""
        sign = (y == (np.inf if self.trials is None else self.trials)) - (y == 0).astype(float)
        basis = np.linalg.qr(design)[0]
        free = (
            null_space(np.linalg.qr(basis[sign == 0], mode="r"))
            if (sign == 0).any()
            else np.eye(design.shape[1])
        )
        if not free.size or not sign.any():
            return False
        gains = (sign[:, None] * basis)[sign != 0] @ free
        best = linprog(-gains.sum(axis=0), A_ub=-gains, b_ub=np.zeros(len(gains)), bounds=(-1, 1))
        return bool(best.success and -best.fun > _UNBOUNDED_GAIN)
