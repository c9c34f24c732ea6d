"""The fast solver: everything that series timed at the same cycles can share."""

import math
import threading
from functools import cached_property
from typing import NamedTuple

import numpy as np

from mira_trend.likelihood.basis import PhasePolynomials
from mira_trend.likelihood.noise_model import POINT_SIZE
from mira_trend.solver import kernels
from mira_trend.solver.kalman import UNMEASURED, Sampling, Workspace, new_workspace
from mira_trend.solver.lanes import WIDTH
from mira_trend.support.arrays import Flags, Floats, Integers

# Scatter dominates when it is so many times this quantile of the intervals' timing variance per cycle.
_DOMINANT_FACTOR = 10
_DOMINANT_QUANTILE = 0.9


class Series(NamedTuple):
    """Rows of intervals, each split into a trend and what is left, in units of `scale` days."""

    residuals: Floats  # (series, interval)
    coefficients: Floats  # (series, term)
    scale: Floats
    period: Floats  # the mean period that was taken out first, in days

    def take(self, rows: Integers) -> "Series":
        """Return some of the series."""
        return Series._make(part[rows] for part in self)


class Regression(NamedTuple):
    """Generalised least squares under each of many noise models, in the series' own scale."""

    rss: Floats  # (point, degree)
    log_det: Floats  # log|Σ| at each point
    projections: Floats  # on the whitened, orthonormalised trend terms
    factors: Floats  # lower Cholesky factors of the leading trend terms' information


class _Trends(NamedTuple):
    """The polynomials, and what makes them orthonormal once they are whitened under one noise model."""

    polynomials: PhasePolynomials
    noise: Floats
    directions: Floats  # (interval, term): the whitened, orthonormal polynomials
    to_orthonormal: Floats


def in_blocks(rows: Floats) -> Floats:
    """Rearrange (series, item) as (block, item, lane), repeating the last series as padding."""
    padded_count = math.ceil(len(rows) / WIDTH) * WIDTH
    padded = rows[np.minimum(np.arange(padded_count), len(rows) - 1)]
    return np.ascontiguousarray(padded.reshape(-1, WIDTH, rows.shape[1]).transpose(0, 2, 1))


class Design:
    """The cycles at which a star was timed, its stated errors, and the trends to be tried.

    Parameters
    ----------
    cycles : ndarray
    max_degree : int
        Of the polynomial trend in the period.
    errors : ndarray, optional
        The timings' stated errors. Only their ratios matter.
    measured : ndarray, optional
        For each interval, whether its length is known. By default all are.

    Attributes
    ----------
    gaps : ndarray
        The cycles in each interval.
    n : int
        The number of measured intervals.
    span : float
        The cycles from the first timing to the last.
    """

    def __init__(
        self, cycles: Integers, max_degree: int, errors: Floats | None = None, measured: Flags | None = None
    ) -> None:
        self.cycles = cycles
        self.max_degree = max_degree
        self._scratch = threading.local()
        self.gaps = np.diff(cycles).astype(np.int64)
        self.measured = np.ones(len(self.gaps), bool) if measured is None else measured
        self.n = int(self.measured.sum())
        self.span = float(cycles[-1] - cycles[0])
        self._variance = np.ones(len(cycles)) if errors is None else (errors / np.median(errors)) ** 2

    # The rest is worked out when needed, since a short record is only whitened, and has no trends fitted.

    @cached_property
    def faint_ratio(self) -> float:
        """The σ_I²/σ_ε² at which uncorrelated scatter starts to show over the whole record."""
        centred = (self.cycles - np.average(self.cycles, weights=1 / self._variance)) / self.span
        return float(1 / (self.span * np.sum(centred**2 / self._variance)))

    @cached_property
    def dominant_ratio(self) -> float:
        """The σ_I²/σ_ε² at which it swamps the timing error of the closest timings."""
        variance_per_cycle = (self._variance[1:] + self._variance[:-1]) / self.gaps
        return float(_DOMINANT_FACTOR * np.quantile(variance_per_cycle, _DOMINANT_QUANTILE))

    @cached_property
    def _sampling_without_trend(self) -> Sampling:
        """Enough to whiten with. Its trend is zeros, whose shape sets the size of the workspace."""
        distinct, index = np.unique(self.gaps, return_inverse=True)
        return Sampling(
            gaps=distinct,
            gap_index=index.astype(np.int64),
            span=self.span,
            relative_variance=self._variance,
            extra_variances=np.where(self.measured, 0.0, UNMEASURED),
            measured=float(self.n),
            trend=np.zeros((self.max_degree + 1, len(self.gaps))),
        )

    @cached_property
    def _trends(self) -> _Trends:
        """A basis that is orthonormal under middling noise stays well conditioned under all noise."""
        polynomials = PhasePolynomials(self.cycles, self.max_degree)
        noise = np.array([np.sqrt(self.faint_ratio * self.dominant_ratio), 1.0, 0.0, 0.0])
        directions, triangle = np.linalg.qr(self.whiten(noise, polynomials.intervals.T).T)
        return _Trends(polynomials, noise, directions, np.linalg.inv(triangle))

    @cached_property
    def sampling(self) -> Sampling:
        """What the kernels know of the record."""
        raw_trend = np.ascontiguousarray(self._trends.polynomials.intervals.T)
        trend = np.ascontiguousarray(self._trends.to_orthonormal.T @ raw_trend)
        return self._sampling_without_trend._replace(trend=trend)

    def workspace(self) -> Workspace:
        """Return this thread's scratch arrays."""
        if not hasattr(self._scratch, "arrays"):
            self._scratch.arrays = new_workspace(self._sampling_without_trend)
        return self._scratch.arrays

    def phase_terms(self, cycles: Floats | Integers) -> Floats:
        """Return each trend term's contribution to the time of maximum at these cycles."""
        return self._trends.polynomials.at(cycles) @ self._trends.to_orthonormal

    def period_terms(self, cycles: Floats | Integers) -> Floats:
        """Return each trend term's contribution to the length of the cycles that end here."""
        return self.phase_terms(cycles) - self.phase_terms(cycles - 1)

    def whiten(self, points: Floats, rows: Floats) -> Floats:
        """Turn rows of intervals into independent unit normals, given one noise model or one a row."""
        return self._transform(points, rows, whiten=True)

    def simulate(self, points: Floats, rng: np.random.Generator) -> Floats:
        """Draw a row of zero-mean intervals from each noise model."""
        normals = rng.standard_normal((len(points), len(self.gaps)))
        return self._transform(points, normals, whiten=False)

    def _transform(self, points: Floats, rows: Floats, *, whiten: bool) -> Floats:
        rows = np.array(rows, dtype=float, order="C")
        points = np.array(np.broadcast_to(points, (len(rows), POINT_SIZE)), dtype=float, order="C")
        kernels.transform(self._sampling_without_trend, self.workspace(), points, rows, whiten)
        return rows

    def split(self, intervals: Floats) -> Series:
        """Take the mean period and a rough trend out of one row of intervals (days), or of many."""
        rows = np.atleast_2d(intervals)
        period = rows[:, self.measured].sum(axis=1) / self.gaps[self.measured].sum()
        rows = rows - period[:, None] * self.gaps
        white = self.whiten(self._trends.noise, rows)
        # einsum, unlike BLAS, gives a row the same bits whatever rows come with it.
        coefficients = np.einsum("si,ik->sk", white, self._trends.directions)
        residuals = rows - np.einsum("sk,ki->si", coefficients, self.sampling.trend)
        scale = np.sqrt(np.mean(white**2, axis=1, keepdims=True))
        return Series(residuals / scale, np.ascontiguousarray(coefficients / scale), scale[:, 0], period)

    def regress(
        self, series: Series, points: Floats, rows: Integers | None = None, factor_terms: int = 0
    ) -> Regression:
        """Regress series ``rows[i]`` (by default the first) under noise model ``points[i]``."""
        count = len(points)
        terms = self.max_degree + 1
        rows = np.zeros(count, np.int64) if rows is None else rows.astype(np.int64)
        result = Regression(
            rss=np.empty((count, terms)),
            log_det=np.empty(count),
            projections=np.empty((count, terms)),
            factors=np.zeros((count, factor_terms, factor_terms)),
        )
        work = self.workspace()
        points = np.array(points, dtype=float, order="C")
        scratch = kernels.pair_scratch(self.sampling)
        kernels.regress_pairs(
            self.sampling, work, points, rows, series.residuals, series.coefficients, *result, scratch
        )
        return result

    def misfit(self, series: Series, points: Floats) -> Floats:
        """Return RSS·|Σ|^(1/n) of every series under every noise model, in single precision.

        The log-likelihood is −n/2 times its log, plus a constant. The shape is (block, point, degree, lane).
        """
        residuals = in_blocks(series.residuals)
        coefficients = in_blocks(series.coefficients)
        misfit = np.empty((len(residuals), len(points), self.max_degree + 1, WIDTH), np.float32)
        work = self.workspace()
        scratch = kernels.grid_scratch(self.sampling)
        kernels.regress_grid(
            self.sampling, work, np.ascontiguousarray(points), residuals, coefficients, misfit, scratch
        )
        return misfit
