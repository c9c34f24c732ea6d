"""Draws from the posterior over shapes."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mira_trend.model.shapes.forms import Form
from mira_trend.model.shapes.integration import FormEvidence
from mira_trend.model.shapes.posterior import ShapePosterior
from mira_trend.probability.g_prior import LEAST_UNEXPLAINED
from mira_trend.probability.mixtures import log_sum, systematic_sample
from mira_trend.regression import times_own_matrix
from mira_trend.support.arrays import Floats, Integers

_SINGULAR_BELOW = 1e-10  # a singular value's share of the largest; two onsets may fall in one gap
_LEAST_GAMMA = 1e-100  # a gamma variate of small shape may underflow to 0


class FormDraws(NamedTuple):
    """Draws that share a form, a row for each."""

    form: Form | None
    basis: Integers
    level: Integers
    parameters: Floats  # the centres of their cells
    within_cells: Floats  # the same, spread over their cells
    amplitudes: Floats  # of the form's columns, in days of O−C
    variance: Floats  # σ², the overall scale of the noise
    residuals: Floats  # the contrasts less the form

    @property
    def size(self) -> int:
        """The number of draws."""
        return len(self.basis)

    def o_minus_c(self, positions: Floats) -> Floats:
        """Return what the form adds to the O−C, in days, as (draw, position)."""
        columns = self.form.terms.o_minus_c(self.parameters, positions) if self.form else []
        return self._sum(columns, positions)

    def period(self, positions: Floats) -> Floats:
        """Return the slope of that against position."""
        columns = self.form.terms.period(self.parameters, positions) if self.form else []
        return self._sum(columns, positions)

    def _sum(self, columns: list[Floats], positions: Floats) -> Floats:
        total = np.zeros((self.size, len(positions)))
        for column, amplitude in zip(columns, self.amplitudes.T, strict=True):
            total += column * amplitude[:, None]
        return total


def draw_forms(
    posterior: ShapePosterior,
    rng: np.random.Generator,
    count: int,
    wanted: Callable[[FormEvidence], bool] | None = None,
    prior_of_change: float | None = None,
) -> list[FormDraws]:
    """Draw from the posterior, given that the form is one of those `wanted`; by default any."""
    logs = posterior.log_evidences(prior_of_change)
    if wanted:
        logs = np.where([wanted(item) for item in posterior.forms], logs, -np.inf)
    drawn = systematic_sample(np.exp(logs - log_sum(logs)), count, rng)
    indices, counts = np.unique(drawn, return_counts=True)
    return [_draw(posterior, posterior.forms[i], size, rng) for i, size in zip(indices, counts, strict=True)]


def _inverse(triangles: Floats) -> Floats:
    """Return the pseudo-inverse of each. Most forms have one column, which needs no factorisation."""
    if triangles.shape[1:] == (1, 1):
        return np.divide(1, triangles, out=np.zeros_like(triangles), where=triangles != 0)
    return np.asarray(np.linalg.pinv(triangles, rcond=_SINGULAR_BELOW))


def _draw(posterior: ShapePosterior, item: FormEvidence, count: int, rng: np.random.Generator) -> FormDraws:
    """Draw the cell and the noise model, then g, then σ², and last the amplitudes.

    With D dimensions, k columns and a g-prior of tail τ, these follow (Maruyama & George 2011):

        g·(1 − R²) ~ beta-prime((D − k)/2 − τ, k/2 + τ)
        σ² ~ (ν + S)·(1 + g·(1 − R²))/(1 + g) / χ²_D
        amplitudes ~ normal(s·β̂, s·σ²·(XᵀΣ⁻¹X)⁻¹),  where s = g/(1 + g)
    """
    grid = posterior.grid
    dimensions = grid.regression.dimensions
    cell_first = item.weights.transpose(1, 0, 2)
    cell, row, level = np.unravel_index(systematic_sample(cell_first, count, rng), cell_first.shape)
    basis = item.bases[row]
    parameters = item.cells.centres[cell]
    within_cells = parameters + item.cells.widths[cell] * rng.uniform(-0.5, 0.5, parameters.shape)
    observed = posterior.observed[basis]
    total = grid.prior_freedom + posterior.squares[basis, level]
    chi_squared = rng.chisquare(dimensions, count)
    if item.form is None:
        amplitudes = np.zeros((count, 0))
        return FormDraws(
            None, basis, level, parameters, within_cells, amplitudes, total / chi_squared, observed
        )

    size = item.form.terms.column_count
    by_group = np.stack(item.form.terms.o_minus_c(parameters, grid.contrasts.positions), axis=1)
    columns = times_own_matrix(by_group, grid.rows.transpose(0, 2, 1), basis)
    q, r = np.linalg.qr(grid.regression.whiten(columns, basis, level).transpose(0, 2, 1))
    projections = np.einsum("dc,dck->dk", grid.regression.whiten(observed, basis, level), q)
    unexplained = np.maximum(1 - np.sum(projections**2, axis=1) / total, LEAST_UNEXPLAINED)

    # A beta-prime variate is a ratio of gammas.
    g = rng.gamma((dimensions - size) / 2 - posterior.tail, size=count) / unexplained
    g /= np.maximum(rng.gamma(size / 2 + posterior.tail, size=count), _LEAST_GAMMA)
    variance = total * (1 + g * unexplained) / (1 + g) / chi_squared
    shrinkage = (g / (1 + g))[:, None]
    spread = np.sqrt(shrinkage * variance[:, None])
    along_q = shrinkage * projections + spread * rng.standard_normal((count, size))
    amplitudes = np.einsum("dkj,dj->dk", _inverse(r), along_q)
    residuals = observed - np.einsum("dk,dkc->dc", amplitudes, columns)
    return FormDraws(item.form, basis, level, parameters, within_cells, amplitudes, variance, residuals)
