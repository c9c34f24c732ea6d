"""Generalised least squares (GLS) of any columns, under every noise model of a grid.

A star's timings y follow y = Xβ + e, where the noise e has the covariance σ²·(E + λ·W). E is that of the
timing errors, W that of the period's own wander, and λ the *level* of the one against the other.

The ephemeris is first projected out, which leaves the error *contrasts* of REML (Patterson & Thompson 1971).
One *basis* of those makes E the identity and W diagonal, with eigenvalues wᵢ. At any level the contrasts
are then independent, with precisions 1/(1 + λ·wᵢ), so every further level costs only a reweighting.

Arrays are described by their axes, such as (basis, level, contrast).
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.linalg import solve_triangular

from mira_trend.support.arrays import Floats, Integers

TINY = 1e-300  # keeps a quotient or a log finite where its argument may be exactly 0
ROUNDING = 1e-15  # a difference of squares is never trusted below this share of them
_SINGULAR_BELOW = 1e-12  # a singular value's share of the largest, once the columns have unit length
# A column that the earlier ones all but span is held this far from them, so that it explains nothing.
_LEAST_SHARE_OF_OWN_SQUARE = 1e-10
_LEAST_SHARE_OF_LARGEST_SQUARE = 1e-16
_SMALL_MATRIX = 150  # numbers; copying one for every row is then quicker than a loop over the bases


class Solution(NamedTuple):
    """A least-squares fit. For unit noise, the coefficients' covariance is ``root.T @ root``."""

    coefficients: Floats
    root: Floats
    residual_squares: Floats


def least_squares(system: Floats) -> Solution:
    """Fit the last row of a whitened (…, row, observation) by the other rows.

    Rows that the others span share their coefficient, as the pseudo-inverse has it.
    """
    design = system[..., :-1, :]
    response = system[..., -1, :]
    lengths = np.linalg.norm(design, axis=-1, keepdims=True) + TINY
    estimator = np.linalg.pinv(design / lengths, rcond=_SINGULAR_BELOW).swapaxes(-1, -2) / lengths
    coefficients = np.einsum("...ko,...o->...k", estimator, response)
    residuals = response - np.einsum("...k,...ko->...o", coefficients, design)
    root = np.asarray(np.linalg.qr(estimator.swapaxes(-1, -2), mode="r"))
    return Solution(coefficients, root, np.sum(residuals**2, axis=-1))


def residuals_of(system: Floats) -> Floats:
    """Return what least squares leaves of the last row of a whitened (…, row, observation)."""
    fitted = np.einsum("...k,...ko->...o", least_squares(system).coefficients, system[..., :-1, :])
    return system[..., -1, :] - fitted


def triangular_factor(system: Floats) -> Floats:
    """Return R of the QR factorisation of a whitened (…, row, observation), whose last row is the response.

    The last diagonal element, squared, is the residual sum of squares. The product of the others is
    |XᵀΣ⁻¹X|^½, the determinant in the restricted likelihood.
    """
    return np.asarray(np.linalg.qr(system.swapaxes(-1, -2), mode="r"))


def times_own_matrix(rows: Floats, matrices: Floats, basis: Integers) -> Floats:
    """Return ``rows[i] @ matrices[basis[i]]`` for each i. The rows are (row, n), or (row, column, n)."""
    if matrices[0].size <= _SMALL_MATRIX:
        return np.einsum("r...n,rnm->r...m", rows, matrices[basis])
    products = np.empty((*rows.shape[:-1], matrices.shape[-1]))
    for index in np.unique(basis):
        own = basis == index
        products[own] = rows[own] @ matrices[index]
    return products


class Whitened(NamedTuple):
    """Rows with unit, independent noise; and log |Σ| of the noise that they had."""

    rows: Floats
    log_determinant: float


def whiten_with_ephemeris(rows: Floats, errors: Floats, wander: Floats) -> Whitened:
    """Whiten (…, timing) under one noise model, for a fit that estimates the ephemeris too.

    `errors` is E, and `wander` is λ·W. The latter is defined only for contrasts, so it is first taken about
    its weighted mean. That makes it a true covariance, and the epoch that of the mean.
    """
    weights = 1 / errors.diagonal()
    means = wander @ weights / weights.sum()
    centred = wander - means - means[:, None] + means @ weights / weights.sum()
    root = np.linalg.cholesky(errors + centred)
    white = solve_triangular(root, rows.reshape(-1, len(root)).T, lower=True, check_finite=False)
    return Whitened(white.T.reshape(rows.shape), 2 * float(np.log(root.diagonal()).sum()))


class ColumnFit(NamedTuple):
    """The GLS fit of one column x under each noise model. Every array is (basis, level)."""

    coefficient: Floats
    information: Floats  # xᵀΣ⁻¹x
    residual_squares: Floats

    @property
    def explained(self) -> Floats:
        """The sum of squares that the column explains."""
        return self.coefficient**2 * self.information


class Regression:
    """GLS under each (basis, level) of a grid. Columns and responses are given as contrasts.

    Parameters
    ----------
    eigenvalues : ndarray
        (basis, contrast): the wander's variance at a level of 1.
    levels : ndarray
        (basis, level), or (level) if the bases share them.
    log_determinants : ndarray or float
        For each basis, log |E| + log |XᵀE⁻¹X| of the ephemeris X. It matters only if bases differ in E.
    prior_freedom : int
        The degrees of freedom ν with which σ² is known to be 1. With 0 its prior is log-uniform.

    Attributes
    ----------
    precisions : ndarray
        (basis, level, contrast).
    log_normalisation : ndarray
        (basis, level): the part of the log-likelihood that does not depend on the timings.
    dimensions : int
        D, the number of contrasts plus ν.
    """

    def __init__(
        self,
        eigenvalues: Floats,
        levels: Floats,
        log_determinants: Floats | float = 0.0,
        prior_freedom: int = 0,
    ) -> None:
        self.precisions: Floats = 1 / (1 + levels[..., None] * eigenvalues[:, None])
        log_precision = np.log(self.precisions).sum(axis=2)
        self.log_normalisation: Floats = (log_precision - np.reshape(log_determinants, (-1, 1))) / 2
        self.prior_freedom = prior_freedom
        self.dimensions = eigenvalues.shape[1] + prior_freedom

    def product(self, first: Floats, second: Floats) -> Floats:
        """Return aᵀΣ⁻¹b as (basis, level), for two columns given as (basis, contrast)."""
        return np.einsum("blc,bc->bl", self.precisions, first * second)

    def log_likelihood(self, squares: Floats) -> Floats:
        """Return the log-likelihood with σ integrated out, for sums of squares S as (basis, level, …).

        It is  log_normalisation − (D/2)·log(ν + S),  up to a constant.
        """
        return self._normalisation_for(squares) - self.dimensions / 2 * np.log(self.prior_freedom + squares)

    def log_likelihood_of(self, squares: Floats, chosen: tuple[Integers, ...]) -> Floats:
        """Return it as (noise, star) for the `chosen` bases and levels, from S as (basis, level, star)."""
        misfit = self.dimensions / 2 * np.log(self.prior_freedom + squares[chosen])
        return self.log_normalisation[chosen][:, None] - misfit

    def log_restricted_likelihood(self, squares: Floats, log_information: Floats, columns: int) -> Floats:
        """Return it as (basis, level, …), with σ and the coefficients of k columns X integrated out.

        It is  log_normalisation − ½·log |XᵀΣ⁻¹X| − ((D − k)/2)·log(ν + S),  for flat priors (Harville 1974).
        """
        misfit = (self.dimensions - columns) * np.log(self.prior_freedom + squares)
        return self._normalisation_for(squares) - (log_information + misfit) / 2

    def _normalisation_for(self, squares: Floats) -> Floats:
        further_axes = (1,) * (squares.ndim - 2)
        return self.log_normalisation.reshape(self.log_normalisation.shape + further_axes)

    def fit_column(self, column: Floats, response: Floats) -> ColumnFit:
        """Regress a response on one column; both are (basis, contrast)."""
        information = self.product(column, column)
        coefficient = self.product(column, response) / information
        # Subtracting the explained squares from the total would lose a precise fit to rounding.
        residuals = response[:, None] - coefficient[:, :, None] * column[:, None]
        return ColumnFit(coefficient, information, np.sum(self.precisions * residuals**2, axis=2))

    def explained(self, columns: Sequence[Floats], response: Floats, bases: Integers) -> Floats:
        """Return the sum of squares that some columns explain together, as (basis, cell, level).

        Each column is (basis, cell, contrast), where a cell is one of many trial values of its parameters.
        The response is (basis, contrast). Both have only the chosen `bases`.

        The normal equations are factorised by Cholesky's method, XᵀΣ⁻¹X = L·Lᵀ, and the result is
        |L⁻¹·XᵀΣ⁻¹y|². With few columns and many cells, that is far quicker than a solver for each.
        """
        weights = self.precisions[bases].transpose(0, 2, 1)
        weighted_response = weights * response[:, :, None]
        factor: list[list[Floats]] = []
        solved: list[Floats] = []
        for column in columns:
            row: list[Floats] = []
            for earlier_column, earlier_row in zip(columns, factor, strict=False):
                overlap = (column * earlier_column) @ weights - _dot(row, earlier_row)
                row.append(overlap / earlier_row[-1])
            square = (column * column) @ weights
            least = _LEAST_SHARE_OF_OWN_SQUARE * square
            least += _LEAST_SHARE_OF_LARGEST_SQUARE * square.max(axis=1, keepdims=True) + TINY
            diagonal = np.sqrt(np.maximum(square - _dot(row, row), least))
            solved.append((column @ weighted_response - _dot(row, solved)) / diagonal)
            factor.append([*row, diagonal])
        return np.asarray(_dot(solved, solved))

    def whiten(self, contrasts: Floats, bases: Integers, levels: Integers) -> Floats:
        """Whiten (noise, …, contrast), where noise model i is (``bases[i]``, ``levels[i]``)."""
        roots = np.sqrt(self.precisions[bases, levels])
        middle_axes = tuple(range(1, contrasts.ndim - 1))
        return contrasts * np.expand_dims(roots, middle_axes)

    def triangular_factors(self, system: Floats) -> Floats:
        """Return `triangular_factor` of (basis, row, contrast) under every noise, as (basis, level, …)."""
        return triangular_factor(np.sqrt(self.precisions)[:, :, None] * system[:, None])


def _dot(first: list[Floats], second: list[Floats]) -> Floats | int:
    """Return the sum of products of two lists, as far as the shorter goes."""
    return sum(a * b for a, b in zip(first, second, strict=False))


class SequentialFit:
    """A regression that takes its columns one at a time, and knows what leaving out each timing would do.

    Q is the precision of the timings y about the columns so far. Leaving out timing i lowers the sum of
    squares by (Qy)ᵢ²/Qᵢᵢ, and its deleted residual is (Qy)ᵢ/Qᵢᵢ (Haslett & Hayes 1998).

    Parameters
    ----------
    regression : Regression
    rows : ndarray
        (basis, contrast, timing): what turns timings into each basis's contrasts.
    response : ndarray
        (basis, timing).

    Attributes
    ----------
    squares : ndarray
        yᵀQy, as (…, basis, level).
    weighted_residuals, diagonal : ndarray
        Qy and the diagonal of Q, as (…, basis, level, timing).
    """

    def __init__(self, regression: Regression, rows: Floats, response: Floats) -> None:
        self._precisions = regression.precisions
        self._rows = rows
        self._response = response[:, None]
        self._updates: list[Floats] = []  # Q is the first precision less u·uᵀ for each of these
        contrasts = np.einsum("bct,bt->bc", rows, response)
        self.squares = regression.product(contrasts, contrasts)
        self.weighted_residuals = self._times_precision(response)
        self.diagonal = self._precisions @ rows**2

    def _times_precision(self, values: Floats) -> Floats:
        contrasts = (self._rows @ values[..., None]).transpose(0, 2, 1)
        product = (self._precisions * contrasts) @ self._rows
        for update in self._updates:
            product = product - update * (update @ values)[..., None]
        return product

    def add_column(self, column: Floats, shrinkage: Floats | float = 1.0) -> Floats:
        """Fit one more column x, with a value for each timing, and return its information xᵀQx.

        Under a g-prior the coefficient shrinks to g/(1 + g) of its estimate; 1 is a flat prior. Several
        values of the `shrinkage` add a leading axis to the attributes.
        """
        product = self._times_precision(column)
        information = np.maximum(product @ column, TINY)
        update = product * np.sqrt(shrinkage / information)[..., None]
        projection = np.sum(update * self._response, axis=-1)
        self.squares = np.maximum(self.squares - projection**2, ROUNDING * self.squares)
        self.weighted_residuals = self.weighted_residuals - update * projection[..., None]
        self.diagonal = np.maximum(self.diagonal - update**2, ROUNDING * self.diagonal + TINY)
        self._updates.append(update)
        return information
