"""The headline test's statistic: the odds on a constant period, against every shape at once."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mira_trend.inference import shapes
from mira_trend.inference.noise_grid import RHOS, NoiseGrid
from mira_trend.inference.priors import Priors
from mira_trend.inference.statistics import g_prior_terms, log_sum
from mira_trend.likelihood.basis import PhasePolynomials
from mira_trend.support.arrays import Floats

# What the statistic weighs each alternative by. These set where the test is most powerful, not its level.
ALTERNATIVES = {
    "line": 0.11,
    "polynomial": 0.45,
    "sudden": 0.02,
    "jump": 0.05,
    "periodic": 0.17,
    "meandering": 0.2,
}
_RAREST_NOISE = 0.0012  # a noise model with less prior weight adds only time
_LARGEST_LOG = 70.0  # that single precision can hold; odds beyond it are beyond any simulation too
_LEAST_UNEXPLAINED = 1e-6  # single precision resolves no more


class Mixture(NamedTuple):
    """Log weights on the statistic's noise models, and the tail of the prior on an alternative's size."""

    log_noise: Floats
    tail: float | Floats  # or one for each alternative


class Statistic:
    """The log odds on a constant period, over a coarse set of noise models so that replicates are cheap.

    An alternative is a set of orthonormal directions among the whitened contrasts. Nested polynomials come
    first, then single directions, then the sines and the cosines of waves.
    """

    def __init__(self, grid: NoiseGrid, max_degree: int) -> None:
        self.grid = grid
        self.basis, self.level, self.log_prior = _coarse_noise(grid)
        self.roots = np.sqrt(grid.precisions[self.basis, self.level])
        contrasts, tail = grid.contrasts, Priors().trend_tail
        self.degrees = min(max_degree, max(contrasts.size // 2, 1))
        polynomials = PhasePolynomials(contrasts.timed_cycles, self.degrees).at(contrasts.timed_cycles)
        directions = [np.linalg.qr(self._whitened(contrasts.grouped(polynomials.T[1:])))[0]]
        higher = Priors().degree_weights(self.degrees)[2:]
        self.weights = {"line": np.ones(1), "polynomial": higher / higher.sum()}
        self.waves = 0
        for name, form in (
            ("sudden", shapes.SUDDEN_CHANGE),
            ("jump", shapes.ONE_JUMP),
            ("periodic", shapes.WAVE),
        ):
            if contrasts.size >= form.least_size:
                cells = form.cells(contrasts.size)
                directions += _orthonormal(
                    [self._whitened(term) for term in form.phase(cells.centres, contrasts.positions)]
                )
                self.weights[name] = cells.weights
                self.waves = len(cells.weights) if name == "periodic" else 0
        self.directions = np.concatenate(directions, axis=2).transpose(0, 2, 1).astype(np.float32, order="C")

        self.shares = np.concatenate([ALTERNATIVES[name] * weights for name, weights in self.weights.items()])
        self.terms = np.ones(len(self.shares), int)
        self.terms[: self.degrees] = np.arange(1, self.degrees + 1)
        self.terms[len(self.terms) - self.waves :] = 2
        self.tail, self._nesting = tail, np.tri(self.degrees, dtype=np.float32)

    @classmethod
    def on(cls, grid: NoiseGrid, max_degree: int) -> "Statistic":
        """Return the grid's statistic, building it only once."""
        if max_degree not in grid.statistics:
            grid.statistics[max_degree] = cls(replace(grid, statistics={}), max_degree)
        statistic: Statistic = grid.statistics[max_degree]
        return statistic

    def _whitened(self, terms: Floats) -> Floats:
        """Turn (term, group) into (noise, contrast, term)."""
        return (self.grid.rows @ terms.T)[self.basis] * self.roots[:, :, None]

    def evaluate(self, contrasts: Floats, *mixtures: Mixture) -> tuple[Floats, Floats, Floats]:
        """Weigh stars given as (basis, star, contrast).

        Returns the log-likelihood of a constant period as (basis, level, star); each star's statistic; and
        its log evidence under each of any further mixtures of the alternatives.
        """
        squares = self.grid.precisions @ (contrasts**2).transpose(0, 2, 1)
        log_likelihood = self.grid.log_likelihood(squares)
        mixtures = (Mixture(self.log_prior, self.tail), *mixtures)
        constants = [
            log_likelihood[self.basis, self.level] + mixture.log_noise[:, None] for mixture in mixtures
        ]
        totals = np.array([log_sum(constant, axis=0) for constant in constants])
        priors = [self._prior(mixture.tail) for mixture in mixtures]
        sums = np.full(totals.shape, 1e-300)
        by_star = contrasts.transpose(0, 2, 1)
        for noise, (basis, level) in enumerate(zip(self.basis, self.level, strict=True)):
            white = (
                by_star[basis]
                * self.roots[noise][:, None]
                / np.sqrt(self.grid.freedom + squares[basis, level])
            )
            log_unexplained = self._log_unexplained(self.directions[noise] @ white.astype(np.float32))
            for row, (factors, powers) in enumerate(priors):
                logs = log_unexplained * powers
                logs += (constants[row][noise] - totals[row]).clip(min=-1e6).astype(np.float32)
                sums[row] += factors @ np.exp(logs.clip(-_LARGEST_LOG, _LARGEST_LOG, out=logs), out=logs)
        changing, *others = totals + np.log(sums)
        if self.grid.meanders.any():
            meanders = (log_likelihood + self.grid.log_prior[:, :, None])[self.grid.meanders]
            meandering = log_sum(meanders.reshape(-1, meanders.shape[-1]), axis=0)
            changing = np.logaddexp(changing, meandering + np.log(ALTERNATIVES["meandering"]))
        return log_likelihood, totals[0] - changing, np.array(others)

    def _prior(self, tail: float | Floats) -> tuple[Floats, Floats]:
        constants, powers = g_prior_terms(self.grid.dimensions, self.terms, tail)
        return (self.shares * np.exp(constants)).astype(np.float32), -powers.astype(np.float32)[:, None]

    def _log_unexplained(self, projections: Floats) -> Floats:
        """Turn (direction, star) into the log of the share that each alternative leaves unexplained."""
        shares, count = np.square(projections, out=projections), len(self.terms)
        shares[: self.degrees] = self._nesting @ shares[: self.degrees]
        shares[count - self.waves : count] += shares[count:]
        unexplained = np.subtract(1, shares[:count], out=shares[:count])
        return np.log(
            np.maximum(unexplained, np.float32(_LEAST_UNEXPLAINED), out=unexplained), out=unexplained
        )

    def directions_of(self, noise: int, alternative: int) -> Floats:
        """Return one alternative's orthonormal directions, as rows."""
        if alternative < self.degrees:
            return self.directions[noise, : alternative + 1]
        is_wave = alternative >= len(self.terms) - self.waves
        return self.directions[noise, [alternative, alternative + self.waves] if is_wave else [alternative]]

    def coarse_weights(self, weights: Floats) -> Floats:
        """Gather weights on the grid's (basis, level) onto the statistic's noise models."""
        return _gathered(self.grid, weights)[self.basis, self.level]

    def __call__(self, contrasts: Floats) -> Floats:
        """Return the statistic of stars given as (basis, star, contrast)."""
        return self.evaluate(contrasts)[1]


def _gathered(grid: NoiseGrid, weights: Floats) -> Floats:
    """Scale-free levels come two to a bin, and with no scatter ρ has no meaning."""
    weights = weights * ~grid.meanders[:, None]
    if not grid.freedom:
        weights[:, 1:-1:2] += weights[:, 2::2]
        weights[:, -3] += weights[:, -1]
        weights[:, 2::2] = weights[:, -1] = 0
        weights[:, 0] = weights[:, 0].sum() * (np.arange(len(weights)) == np.abs(RHOS).argmin())
    return weights


def _coarse_noise(grid: NoiseGrid) -> tuple[np.ndarray, np.ndarray, Floats]:
    """Return the basis, level and log prior of the noise models that the statistic sums over."""
    weights = _gathered(grid, np.exp(grid.log_prior))
    basis, level = np.nonzero(weights > min(_RAREST_NOISE, weights.max() / 10))
    return basis, level, np.log(weights[basis, level] / weights[basis, level].sum())


def _orthonormal(terms: list[Floats]) -> list[Floats]:
    """Gram–Schmidt, for each noise model and cell."""
    done: list[Floats] = []
    for term in terms:
        for earlier in done:
            term = term - earlier * np.sum(term * earlier, axis=1, keepdims=True)
        done.append(term / np.sqrt(np.sum(term**2, axis=1, keepdims=True) + 1e-300))
    return done
