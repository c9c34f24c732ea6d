"""The headline test's statistic: the odds on a constant period, against every shape at once."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mira_trend.inference import shapes
from mira_trend.noise.grid import RHOS, NoiseGrid
from mira_trend.noise.priors import Priors
from mira_trend.paper.statistics import g_prior_terms, log_sum
from mira_trend.likelihood.basis import PhasePolynomials
from mira_trend.support.arrays import Floats, Integers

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
_NUMBERS_IN_CACHE = 100_000  # noise models are taken a few at a time, to stay within it


class Mixture(NamedTuple):
    """Log weights on the statistic's noise models, and the tail of the prior on an alternative's size."""

    log_noise: Floats
    tail: float | Floats  # or one for each alternative


class Evidence(NamedTuple):
    """What `Statistic.evaluate` finds for some stars."""

    log_likelihood: Floats  # of a constant period, as (basis, level, star)
    statistic: Floats
    log_mixtures: Floats  # (mixture, star)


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

    def evaluate(self, contrasts: Floats, *mixtures: Mixture) -> Evidence:
        """Weigh stars given as (basis, star, contrast), under further mixtures of the alternatives too."""
        squares = self.grid.precisions @ (contrasts**2).transpose(0, 2, 1)
        log_likelihood = self.grid.log_likelihood(squares)
        mixtures = (Mixture(self.log_prior, self.tail), *mixtures)
        constants = np.array(
            [log_likelihood[self.basis, self.level] + mixture.log_noise[:, None] for mixture in mixtures]
        )
        constant = log_sum(constants, axis=1)
        factors = self._bayes_factors(contrasts, squares, constants - constant[:, None], mixtures)
        changing, *others = constant + np.log(factors)
        if self.grid.meanders.any():
            meanders = log_likelihood[self.grid.meanders] + self.grid.log_prior[self.grid.meanders, :, None]
            meandering = log_sum(meanders.reshape(-1, meanders.shape[-1]), axis=0)
            changing = np.logaddexp(changing, meandering + np.log(ALTERNATIVES["meandering"]))
        return Evidence(log_likelihood, constant[0] - changing, np.array(others))

    def _bayes_factors(
        self, contrasts: Floats, squares: Floats, log_posteriors: Floats, mixtures: tuple[Mixture, ...]
    ) -> Floats:
        """Return (mixture, star): the alternatives' Bayes factors, averaged over the noise's posterior."""
        stars = contrasts.shape[1]
        priors = [self._prior(mixture.tail) for mixture in mixtures]
        log_posteriors = np.maximum(log_posteriors, -1e6).astype(np.float32)[:, :, None]
        by_star, roots = contrasts.transpose(0, 2, 1).astype(np.float32), self.roots.astype(np.float32)
        lengths = np.sqrt(self.grid.freedom + squares[self.basis, self.level]).astype(np.float32)
        sums = np.full((len(mixtures), stars), 1e-300)
        step = max(_NUMBERS_IN_CACHE // (self.directions.shape[1] * stars), 1)
        for first in range(0, len(self.basis), step):
            noise = slice(first, first + step)
            white = by_star[self.basis[noise]] * roots[noise, :, None] / lengths[noise, None]
            log_unexplained = self._log_unexplained(self.directions[noise] @ white)
            for row, (factors, powers) in enumerate(priors):
                logs = log_unexplained * powers
                logs += log_posteriors[row, noise]
                np.exp(logs.clip(-_LARGEST_LOG, _LARGEST_LOG, out=logs), out=logs)
                sums[row] += (factors @ logs).sum(axis=0, dtype=float)
        return sums

    def _prior(self, tail: float | Floats) -> tuple[Floats, Floats]:
        constants, powers = g_prior_terms(self.grid.dimensions, self.terms, tail)
        return (self.shares * np.exp(constants)).astype(np.float32), -powers.astype(np.float32)[:, None]

    def _log_unexplained(self, projections: Floats) -> Floats:
        """Turn (noise, direction, star) into the log of the share left unexplained by each alternative."""
        shares, count = np.square(projections, out=projections), len(self.terms)
        shares[:, : self.degrees] = self._nesting @ shares[:, : self.degrees]
        shares[:, count - self.waves : count] += shares[:, count:]
        unexplained = 1 - shares[:, :count]
        return np.log(unexplained.clip(_LEAST_UNEXPLAINED, 1, out=unexplained), out=unexplained)

    def part_along(self, white: Floats, noise: Integers, alternative: Integers) -> Floats:
        """Project each row of whitened contrasts on the directions of its own alternative and noise."""
        along = np.zeros_like(white)
        is_polynomial = alternative < self.degrees
        is_wave = alternative >= len(self.terms) - self.waves
        for term in range(self.terms[alternative].max(initial=0)):
            star = np.flatnonzero(self.terms[alternative] > term)
            row = np.where(is_polynomial, term, alternative + is_wave * term * self.waves)
            direction = self.directions[noise[star], row[star]]
            along[star] += direction * np.sum(direction * white[star], axis=1, keepdims=True)
        return along

    def coarse_weights(self, weights: Floats) -> Floats:
        """Gather weights on the grid's (basis, level) onto the statistic's noise models."""
        return _gathered(self.grid, weights)[self.basis, self.level]

    def __call__(self, contrasts: Floats) -> Floats:
        """Return the statistic of stars given as (basis, star, contrast)."""
        return self.evaluate(contrasts).statistic


def _gathered(grid: NoiseGrid, weights: Floats) -> Floats:
    """Scale-free levels come two to a bin, and with no scatter ρ has no meaning."""
    weights = weights * ~grid.meanders[:, None]
    if not grid.freedom:
        weights[:, 1:-1:2] += weights[:, 2::2]
        weights[:, -3] += weights[:, -1]
        weights[:, 2::2] = weights[:, -1] = 0
        weights[:, 0] = weights[:, 0].sum() * (np.arange(len(weights)) == np.abs(RHOS).argmin())
    return weights


def _coarse_noise(grid: NoiseGrid) -> tuple[Integers, Integers, Floats]:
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
