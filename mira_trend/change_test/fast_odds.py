"""The statistic of `odds.py`, for many stars at once, in single precision.

Under one noise model, an alternative is a set of orthonormal directions among the whitened contrasts. Its R²
is then the sum of a star's squared projections on them, so one matrix product weighs every alternative.
"""

from typing import NamedTuple

import numpy as np

from mira_trend.change_test.odds import TAIL, WEIGHT_OF_MEANDERS, sought_forms, sought_polynomials
from mira_trend.model.noise.grid import IMPOSSIBLE, NoiseGrid
from mira_trend.probability.g_prior import g_prior_terms
from mira_trend.probability.mixtures import log_sum
from mira_trend.regression import TINY
from mira_trend.support.arrays import Floats, Integers

_RAREST_NOISE = 0.0012  # a noise model with less prior weight adds only time
_RAREST_AS_SHARE_OF_COMMONEST = 0.1  # unless the weights are all that small
_LARGEST_LOG = 70.0  # that single precision can hold; odds beyond it are beyond any simulation too
_LEAST_LOG_POSTERIOR = -1e6  # stands in for an impossible model, which single precision cannot hold
_LEAST_UNEXPLAINED = 1e-6  # single precision resolves no more
_NUMBERS_IN_CACHE = 100_000  # noise models are taken a few at a time, to stay within the processor's cache


class Mixture(NamedTuple):
    """Log weights on the statistic's noise models, and the tail of the prior on an alternative's size."""

    log_noise: Floats
    tail: float | Floats  # or one for each alternative


class Evaluated(NamedTuple):
    """What `OddsStatistic.evaluate` finds for some stars."""

    squares: Floats  # about a constant period, as (basis, level, star)
    statistic: Floats
    log_mixtures: Floats  # the evidence for the alternatives under each further mixture, as (mixture, star)


class OddsStatistic:
    """The log odds on a constant period, over a coarse set of noise models so that replicates are cheap.

    Attributes
    ----------
    basis, level, log_prior : ndarray
        For each of those noise models.
    roots : ndarray
        (noise, contrast): what whitens the contrasts.
    weights, column_counts : ndarray
        For each alternative.
    """

    def __init__(self, grid: NoiseGrid, max_degree: int) -> None:
        self.grid = grid
        coarse = grid.coarsened(np.exp(grid.log_prior))
        # A variant of the errors is there because the star's own timings call for it, whatever its prior.
        by_variant = np.bincount(grid.variants, coarse.sum(axis=1))
        within_variant = coarse / by_variant[grid.variants, None]
        rarest = min(_RAREST_NOISE, within_variant.max() * _RAREST_AS_SHARE_OF_COMMONEST)
        self.basis, self.level = np.nonzero(within_variant > rarest)
        kept = coarse[self.basis, self.level]
        self.log_prior = np.log(kept / kept.sum())
        self.roots = np.sqrt(grid.regression.precisions[self.basis, self.level])
        self._meanders = np.nonzero(grid.has_meander[:, None] & (grid.log_prior > IMPOSSIBLE))
        self._lay_out_directions(max_degree)
        self._own_factors_and_powers = self._factors_and_powers(TAIL)

    @classmethod
    def on(cls, grid: NoiseGrid, max_degree: int) -> "OddsStatistic":
        """Return the grid's statistic, building it only once."""
        if max_degree not in grid.statistics:
            grid.statistics[max_degree] = cls(grid.without_statistics(), max_degree)
        statistic: OddsStatistic = grid.statistics[max_degree]
        return statistic

    def _lay_out_directions(self, max_degree: int) -> None:
        """Stack every direction as (noise, direction, contrast).

        Direction a is the one that alternative a has of its own. A polynomial also has those of the lower
        degrees. A form's further columns come after all of these, in a block for each.
        """
        polynomials = sought_polynomials(self.grid.contrasts, max_degree)
        forms = sought_forms(self.grid.contrasts)
        self.weights = np.concatenate([polynomials.weights, *(form.weights for form in forms)])
        degrees = len(polynomials.weights)
        self._sum_of_lower_degrees = np.tri(degrees, dtype=np.float32)
        self._directions_of = [list(range(degree + 1)) for degree in range(degrees)]
        self._blocks: list[tuple[slice, slice]] = []  # some alternatives, and a further direction of each

        own = [np.linalg.qr(self._whitened(polynomials.columns))[0]]
        further = []
        next_free = len(self.weights)
        for form in forms:
            first, *others = _gram_schmidt([self._whitened(column) for column in form.columns])
            own.append(first)
            further += others
            cells = len(form.weights)
            start = len(self._directions_of)
            block_starts = [next_free + index * cells for index in range(len(others))]
            next_free += len(others) * cells
            for block_start in block_starts:
                self._blocks.append((slice(start, start + cells), slice(block_start, block_start + cells)))
            for cell in range(cells):
                self._directions_of.append([row + cell for row in (start, *block_starts)])
        self.column_counts = np.array([len(directions) for directions in self._directions_of])
        stacked = np.concatenate(own + further, axis=2).transpose(0, 2, 1)
        self._directions = stacked.astype(np.float32, order="C")

    def _whitened(self, columns: Floats) -> Floats:
        """Turn (column, group) into (noise, contrast, column)."""
        return (self.grid.rows @ columns.T)[self.basis] * self.roots[:, :, None]

    def __call__(self, contrasts: Floats) -> Floats:
        """Return the statistic of stars given as (basis, star, contrast)."""
        return self.evaluate(contrasts).statistic

    def evaluate(self, contrasts: Floats, *further: Mixture) -> Evaluated:
        """Weigh stars given as (basis, star, contrast), under `further` mixtures of the alternatives too."""
        grid = self.grid
        squares = grid.regression.precisions @ (contrasts**2).transpose(0, 2, 1)
        mixtures = (Mixture(self.log_prior, TAIL), *further)
        of_coarse_noise = grid.regression.log_likelihood_of(squares, (self.basis, self.level))
        log_joint = np.array([of_coarse_noise + mixture.log_noise[:, None] for mixture in mixtures])
        log_constant = log_sum(log_joint, axis=1)
        factors = self._bayes_factors(contrasts, squares, log_joint - log_constant[:, None], further)
        log_changing, *log_further = log_constant + np.log(factors)
        if grid.has_meander.any():
            by_noise = grid.regression.log_likelihood_of(squares, self._meanders)
            log_meandering = log_sum(by_noise + grid.log_prior[self._meanders][:, None], axis=0)
            log_changing = np.logaddexp(log_changing, log_meandering + np.log(WEIGHT_OF_MEANDERS))
        return Evaluated(squares, log_constant[0] - log_changing, np.array(log_further))

    def _bayes_factors(
        self, contrasts: Floats, squares: Floats, log_posteriors: Floats, further: tuple[Mixture, ...]
    ) -> Floats:
        """Return (mixture, star): the alternatives' weighted Bayes factors, averaged over the noise.

        `log_posteriors` is that of the noise under a constant period, as (mixture, noise, star).
        """
        stars = contrasts.shape[1]
        priors = [self._own_factors_and_powers, *(self._factors_and_powers(one.tail) for one in further)]
        log_posteriors = np.maximum(log_posteriors, _LEAST_LOG_POSTERIOR).astype(np.float32)[:, :, None]
        by_star = contrasts.transpose(0, 2, 1).astype(np.float32)
        roots = self.roots.astype(np.float32)
        lengths = np.sqrt(self.grid.prior_freedom + squares[self.basis, self.level]).astype(np.float32)
        sums = np.full((len(priors), stars), TINY)
        step = max(_NUMBERS_IN_CACHE // (self._directions.shape[1] * stars), 1)
        for first in range(0, len(self.basis), step):
            noise = slice(first, first + step)
            unit_vectors = by_star[self.basis[noise]] * roots[noise, :, None] / lengths[noise, None]
            log_unexplained = self._log_unexplained(self._directions[noise] @ unit_vectors)
            for row, (factors, powers) in enumerate(priors):
                logs = log_unexplained * powers
                logs += log_posteriors[row, noise]
                logs.clip(-_LARGEST_LOG, _LARGEST_LOG, out=logs)
                sums[row] += factors @ np.exp(logs, out=logs).sum(axis=0)
        return sums

    def _factors_and_powers(self, tail: float | Floats) -> tuple[Floats, Floats]:
        """Each alternative's weighted Bayes factor is its factor times 1 − R² to its power."""
        constants, powers = g_prior_terms(self.grid.regression.dimensions, self.column_counts, tail)
        return (self.weights * np.exp(constants)).astype(np.float32), -powers.astype(np.float32)[:, None]

    def _log_unexplained(self, projections: Floats) -> Floats:
        """Turn (noise, direction, star) into log(1 − R²) as (noise, alternative, star), in place."""
        shares = np.square(projections, out=projections)
        degrees = len(self._sum_of_lower_degrees)
        if degrees > 1:
            shares[:, :degrees] = self._sum_of_lower_degrees @ shares[:, :degrees]
        for alternatives, further_directions in self._blocks:
            shares[:, alternatives] += shares[:, further_directions]
        unexplained = 1 - shares[:, : len(self.weights)]
        unexplained.clip(_LEAST_UNEXPLAINED, 1, out=unexplained)
        return np.log(unexplained, out=unexplained)

    def part_along(self, white: Floats, noise: Integers, alternative: Integers) -> Floats:
        """Project each row of whitened contrasts on the directions of its own alternative and noise."""
        along = np.zeros_like(white)
        for column in range(self.column_counts[alternative].max(initial=0)):
            stars = np.flatnonzero(self.column_counts[alternative] > column)
            indices = [self._directions_of[one][column] for one in alternative[stars].tolist()]
            directions = self._directions[noise[stars], indices]
            along[stars] += directions * np.sum(directions * white[stars], axis=1, keepdims=True)
        return along


def _gram_schmidt(columns: list[Floats]) -> list[Floats]:
    """Make columns orthonormal, for each noise model and cell. Each is (noise, contrast, cell)."""
    done: list[Floats] = []
    for column in columns:
        for earlier in done:
            column = column - earlier * np.sum(column * earlier, axis=1, keepdims=True)
        done.append(column / np.sqrt(np.sum(column**2, axis=1, keepdims=True) + TINY))
    return done
