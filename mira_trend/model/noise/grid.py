"""A grid of noise models with their prior weights. `grids.py` chooses which models a star's grid holds."""

import copy
from dataclasses import dataclass, field
from enum import Enum, auto
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from mira_trend.model.noise.bins import DEFAULT_WEIGHTS, LEVEL_EDGES, RHO_EDGES, Weights
from mira_trend.model.noise.contrasts import Contrasts, Wander
from mira_trend.regression import ColumnFit, Regression
from mira_trend.support.arrays import Flags, Floats, Integers
from mira_trend.timings import Timings

IMPOSSIBLE = -1e30  # a log weight; unlike −∞ it can be subtracted from itself

# The levels of a scale-free grid, on the scale of `LEVEL_EDGES`. Before them all comes σ_I = 0. There are
# two in each bin of the prior, and the last stands for σ_ε = 0.
LEVEL_EXPONENTS = np.r_[np.linspace(LEVEL_EDGES[0], LEVEL_EDGES[-1], 33)[1::2], 1.6]
LEVEL_COUNT = 1 + len(LEVEL_EXPONENTS)
_BIN_OF_LEVEL = np.r_[0, np.repeat(np.arange(1, len(LEVEL_EDGES)), 2), len(LEVEL_EDGES)]
# Where one level for each bin is enough, it is the bin's first. σ_ε = 0 then joins the highest bin.
_COARSE_LEVEL = _BIN_OF_LEVEL.searchsorted(np.minimum(_BIN_OF_LEVEL, len(LEVEL_EDGES) - 1)).tolist()


def level_weights(bin_weights: Weights) -> Floats:
    """Share each bin's prior weight among its levels."""
    return (np.array(bin_weights) / np.bincount(_BIN_OF_LEVEL))[_BIN_OF_LEVEL]


class Null(Enum):
    """What a star of constant period is taken to do."""

    SCATTER = auto()  # it has AR(1) scatter, of a size that its own record must show
    POPULATION = auto()  # it has the noise of a catalogue's stars
    CLOCK = auto()  # it has timing errors alone


class Basis(NamedTuple):
    """One kind of wander over one set of errors, with its eigenbasis, and the levels that it may have."""

    contrasts: Contrasts
    wander: Wander
    eigenvalues: Floats
    rows: Floats  # (contrast, group)
    levels: Floats
    weights: Floats  # the prior on each level
    variant: int = 0  # which of the error model's variants it has


@dataclass(frozen=True, eq=False)
class NoiseGrid:
    """Noise models, indexed by (basis, level).

    Attributes
    ----------
    prior_freedom : int
        The degrees of freedom with which the overall scale is known; 0 if it is not.
    statistics : dict
        The test statistics that were built on this grid, which stars that share it need not build again.
    """

    bases: list[Basis]
    prior_freedom: int = 0
    null: Null = Null.SCATTER
    statistics: dict[int, Any] = field(default_factory=dict)

    @property
    def contrasts(self) -> Contrasts:
        """The first basis's contrasts, for what all of them share."""
        return self.bases[0].contrasts

    @cached_property
    def has_meander(self) -> Flags:
        """A flag for each basis."""
        return np.array([basis.wander.meander > 0 for basis in self.bases])

    @cached_property
    def rhos(self) -> Floats:
        """The correlation of the scatter, for each basis."""
        return np.array([basis.wander.rho for basis in self.bases])

    @cached_property
    def variants(self) -> Integers:
        """The variant of the errors, for each basis."""
        return np.array([basis.variant for basis in self.bases])

    @cached_property
    def rows(self) -> Floats:
        """What forms the contrasts from the groups' O−C, as (basis, contrast, group)."""
        return np.array([basis.rows for basis in self.bases])

    @cached_property
    def to_o_minus_c(self) -> Floats:
        """What turns contrasts z back into an O−C that has them, as (basis, contrast, group).

        The rows R whiten the errors, R·E·Rᵀ = I, so E·Rᵀ·z is such an O−C.
        """
        return np.array([basis.rows @ basis.contrasts.error_covariance for basis in self.bases])

    @cached_property
    def levels(self) -> Floats:
        """The factor λ on the wander's covariance, as (basis, level)."""
        return np.array([basis.levels for basis in self.bases])

    @cached_property
    def regression(self) -> Regression:
        """Generalised least squares under all of these models."""
        eigenvalues = np.array([basis.eigenvalues for basis in self.bases])
        log_determinants = np.array([basis.contrasts.log_determinant for basis in self.bases])
        return Regression(eigenvalues, self.levels, log_determinants, self.prior_freedom)

    @cached_property
    def log_prior(self) -> Floats:
        """(basis, level). The weights add to 1 over the bases with a meander, and over those without."""
        weights = np.array([basis.weights for basis in self.bases])
        for family in (self.has_meander, ~self.has_meander):
            if family.any():
                weights[family] /= weights[family].sum()
        return np.log(weights, out=np.full(weights.shape, IMPOSSIBLE), where=weights > 0)

    @property
    def without_meanders(self) -> "NoiseGrid":
        """The models of a star whose period is constant, or changes steadily."""
        return self._copy_without_meanders if self.has_meander.any() else self

    @cached_property
    def _copy_without_meanders(self) -> "NoiseGrid":
        return NoiseGrid(
            [basis for basis in self.bases if not basis.wander.meander], self.prior_freedom, self.null
        )

    def without_statistics(self) -> "NoiseGrid":
        """Return a copy for a statistic to hold, since a circle of references would keep both in memory."""
        other = copy.copy(self)  # with the arrays that have been worked out
        vars(other)["statistics"] = {}  # past the frozen class's guard
        return other

    def log_meander_prior(self, on_top: float) -> Floats:
        """Return, for each basis, the log prior on its having a meander or none beside some terms.

        `on_top` is the probability of one. A clock never has one.
        """
        if self.null is Null.CLOCK or not self.has_meander.any():
            return np.where(self.has_meander, IMPOSSIBLE, 0.0)
        return np.log(np.where(self.has_meander, on_top, 1 - on_top))

    @cached_property
    def steady_change(self) -> Floats:
        """The O−C of a period that grows by a day in each cycle, as (basis, contrast)."""
        cycles_from_middle = self.contrasts.positions * self.contrasts.span / 2
        return self.rows @ cycles_from_middle**2 / 2

    def observed(self, timings: Timings) -> Floats:
        """Return a star's O−C as (basis, contrast)."""
        o_minus_c = timings.o_minus_c
        if not self.contrasts.is_grouped:
            return self.rows @ o_minus_c
        return np.array([basis.rows @ basis.contrasts.grouped(o_minus_c) for basis in self.bases])

    def fit_steady_change(self, observed: Floats) -> ColumnFit:
        """Fit a steady change to (basis, contrast). The coefficient is in days per cycle."""
        return self.regression.fit_column(self.steady_change, observed)

    def reweighted(self, rho_weights: Weights, bin_weights: Weights) -> "NoiseGrid":
        """Return a scale-free grid's models with other priors on ρ and on the level."""
        if (rho_weights, bin_weights) == (DEFAULT_WEIGHTS["rho"], DEFAULT_WEIGHTS["level"]):
            return self
        bases = list(self.bases)
        for index in np.flatnonzero(~self.has_meander):
            rho_bin = np.searchsorted(RHO_EDGES, self.rhos[index]) - 1
            weight_of_variant = bases[index].weights.sum() / DEFAULT_WEIGHTS["rho"][rho_bin]
            weights = weight_of_variant * rho_weights[rho_bin] * level_weights(bin_weights)
            bases[index] = bases[index]._replace(weights=weights)
        return NoiseGrid(bases, self.prior_freedom)

    def coarsened(self, weights: Floats) -> Floats:
        """Gather weights on (basis, level) onto fewer models, none of which has a meander."""
        weights = weights * ~self.has_meander[:, None]
        if self.null is not Null.SCATTER:
            return weights
        coarse = np.zeros_like(weights)
        for level, target in enumerate(_COARSE_LEVEL):
            coarse[:, target] += weights[:, level]
        # With no scatter ρ has no meaning, so one basis of each variant can stand for all.
        coarse[:, 0] = 0
        for variant in np.unique(self.variants):
            own = np.flatnonzero((self.variants == variant) & ~self.has_meander)
            coarse[own[np.abs(self.rhos[own]).argmin()], 0] = weights[own, 0].sum()
        return coarse
