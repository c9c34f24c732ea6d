"""The fast solver: everything that series timed at the same cycles can share."""

import threading
from typing import NamedTuple

import numpy as np

from mira_trend.likelihood.basis import PhasePolynomials
from mira_trend.likelihood.noise_model import POINT_SIZE
from mira_trend.solver import kernels
from mira_trend.solver.kalman import UNMEASURED, Sampling, Workspace, new_workspace
from mira_trend.solver.lanes import WIDTH
from mira_trend.support.arrays import Flags, Floats, Integers

_SWAMPS = 10  # times the timing variance
_CLOSEST = 0.9  # a quantile of the timing variance per cycle


class Series(NamedTuple):
    """Rows of intervals, each split into a trend and what is left, in units of `scale` days."""

    residuals: Floats
    coefficients: Floats
    scale: Floats
    period: Floats  # the mean period that was taken out first, in days

    def take(self, rows: Integers) -> "Series":
        """Return some of them."""
        return Series._make(part[rows] for part in self)


class Regression(NamedTuple):
    """Generalised least squares under each of many noise models, in the series' own scale."""

    rss: Floats  # (point, degree)
    log_det: Floats
    projections: Floats  # on the whitened, orthonormalised trend terms
    factors: Floats  # lower Cholesky factors of the leading trend terms' information


def in_blocks(rows: Floats) -> Floats:
    """Rearrange (series, item) as (block, item, lane), repeating the last series as padding."""
    padded = rows[np.minimum(np.arange(-(-len(rows) // WIDTH) * WIDTH), len(rows) - 1)]
    return np.ascontiguousarray(padded.reshape(-1, WIDTH, rows.shape[1]).transpose(0, 2, 1))


class Design:
    """The cycles at which a star was timed, its stated errors, and the trends to be tried.

    Attributes
    ----------
    faint_ratio, dominant_ratio : float
        The values of σ_I²/σ_ε² at which uncorrelated scatter starts to show over the whole record,
        and at which it swamps the timing error of the closest timings.
    """

    def __init__(
        self, cycles: Integers, max_degree: int, errors: Floats | None = None, measured: Flags | None = None
    ) -> None:
        self.cycles, self.max_degree = cycles, max_degree
        self._scratch = threading.local()
        self.gaps = np.diff(cycles).astype(np.int64)
        self.measured = np.ones(len(self.gaps), bool) if measured is None else measured
        self.n, self.span = int(self.measured.sum()), float(cycles[-1] - cycles[0])
        variance = np.ones(len(cycles)) if errors is None else (errors / np.median(errors)) ** 2
        centred = (cycles - np.average(cycles, weights=1 / variance)) / self.span
        self.faint_ratio = float(1 / (self.span * np.sum(centred**2 / variance)))
        self.dominant_ratio = float(
            _SWAMPS * np.quantile((variance[1:] + variance[:-1]) / self.gaps, _CLOSEST)
        )

        self._polynomials = PhasePolynomials(cycles, max_degree)
        distinct, index = np.unique(self.gaps, return_inverse=True)
        raw = np.ascontiguousarray(self._polynomials.intervals.T)
        veil = np.where(self.measured, 0.0, UNMEASURED)
        self.sampling = Sampling(
            distinct, index.astype(np.int64), self.span, variance, veil, float(self.n), raw
        )

        # A basis that is orthonormal under middling noise stays well conditioned under all noise.
        self._reference = np.array([np.sqrt(self.faint_ratio * self.dominant_ratio), 1.0, 0.0, 0.0])
        self._directions, triangle = np.linalg.qr(self.whiten(self._reference, raw).T)
        self._mixing = np.linalg.inv(triangle)
        self.sampling = self.sampling._replace(trend=np.ascontiguousarray(self._mixing.T @ raw))

    def workspace(self) -> Workspace:
        """Return this thread's scratch arrays."""
        if not hasattr(self._scratch, "arrays"):
            self._scratch.arrays = new_workspace(self.sampling)
        return self._scratch.arrays

    def phase_terms(self, cycles: Floats | Integers) -> Floats:
        """Return each trend term's contribution to the time of maximum at these cycles."""
        return self._polynomials.at(cycles) @ self._mixing

    def period_terms(self, cycles: Floats | Integers) -> Floats:
        """Return each trend term's contribution to the length of the cycles that end here."""
        return self.phase_terms(cycles) - self.phase_terms(cycles - 1)

    def whiten(self, points: Floats, rows: Floats) -> Floats:
        """Turn rows of intervals into independent unit normals, given one noise model or one a row."""
        return self._transform(points, rows, True)

    def simulate(self, points: Floats, rng: np.random.Generator) -> Floats:
        """Draw a row of zero-mean intervals from each noise model."""
        return self._transform(points, rng.standard_normal((len(points), len(self.gaps))), False)

    def _transform(self, points: Floats, rows: Floats, whiten: bool) -> Floats:
        rows = np.array(rows, dtype=float, order="C")
        points = np.array(np.broadcast_to(points, (len(rows), POINT_SIZE)), dtype=float, order="C")
        kernels.transform(self.sampling, self.workspace(), points, rows, whiten)
        return rows

    def split(self, intervals: Floats) -> Series:
        """Prepare one row of intervals (days), or many, for regression."""
        rows = np.atleast_2d(intervals)
        period = rows[:, self.measured].sum(axis=1) / self.gaps[self.measured].sum()
        rows = rows - period[:, None] * self.gaps
        white = self.whiten(self._reference, rows)
        # einsum, unlike BLAS, gives a row the same bits whatever rows come with it.
        coefficients = np.einsum("si,ik->sk", white, self._directions)
        residuals = rows - np.einsum("sk,ki->si", coefficients, self.sampling.trend)
        scale = np.sqrt(np.mean(white**2, axis=1, keepdims=True))
        return Series(residuals / scale, np.ascontiguousarray(coefficients / scale), scale[:, 0], period)

    def regress(
        self, series: Series, points: Floats, rows: Integers | None = None, factor_terms: int = 0
    ) -> Regression:
        """Regress series ``rows[i]`` (by default the first) under noise model ``points[i]``."""
        count, terms = len(points), self.max_degree + 1
        rows = np.zeros(count, np.int64) if rows is None else rows.astype(np.int64)
        result = Regression(
            np.empty((count, terms)),
            np.empty(count),
            np.empty((count, terms)),
            np.zeros((count, factor_terms, factor_terms)),
        )
        work, points = self.workspace(), np.array(points, dtype=float, order="C")
        scratch = np.empty((4, terms, WIDTH))
        kernels.regress_pairs(
            self.sampling, work, points, rows, series.residuals, series.coefficients, *result, scratch
        )
        return result

    def misfit(self, series: Series, points: Floats) -> Floats:
        """Return `kernels.regress_grid`'s misfit as (block, point, degree, lane), in single precision."""
        residuals, coefficients = in_blocks(series.residuals), in_blocks(series.coefficients)
        misfit = np.empty((len(residuals), len(points), self.max_degree + 1, WIDTH), np.float32)
        work, scratch = self.workspace(), kernels.grid_scratch(self.sampling)
        kernels.regress_grid(
            self.sampling, work, np.ascontiguousarray(points), residuals, coefficients, misfit, scratch
        )
        return misfit
