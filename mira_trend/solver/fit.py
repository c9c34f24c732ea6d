"""Maximum likelihood at every degree: a shared grid finds the peaks, and Newton's method climbs them."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mira_trend.likelihood.noise_model import INTRINSIC_VARIANCE, POINT_SIZE, TIMING_VARIANCE, Noise
from mira_trend.solver.chart import AXES, MIX, Chart, noise_points
from mira_trend.solver.climb import climb
from mira_trend.solver.design import Design, Series
from mira_trend.solver.lanes import WIDTH
from mira_trend.solver.peaks import NO_POINT, find_peaks, grid_up_to
from mira_trend.support.arrays import Flags, Floats, Integers

BATCH = 256  # series that share one pass over the grid
_MAX_STARTS = 6
# In units of deviance.
_PEAKS_WITHIN = 4.0  # of the grid's best are climbed
_MISSED = 1e-3
_GRID_SUITS = 76  # intervals; for a longer series the grid is coarser, against the peaks' width
# In the chart's units.
_ROOM_IN_THE_MIX, _LEAST_TOP = 2, 6.0
_NO_SCATTER_WITHIN, _NO_ERROR_WITHIN = 0.02, 0.002
_REGION_RADII = np.array([2, 2, 4])  # of a grid point
_FLAT_BESIDE_A_BOUNDARY = 0.5


class Fits(NamedTuple):
    """Maximum-likelihood fits, indexed by series and degree."""

    log_likelihood: Floats
    points: Floats  # last axis: σ_I², σ_ε² (days²), ρ, drift

    def point(self, degree: int) -> Floats:
        """Return the first series' noise at one degree, as the solver takes it."""
        return self.points[0, degree]

    def noise(self, degree: int) -> Noise:
        """Return the same by name."""
        return Noise.from_point(*self.point(degree))


class _Trials(NamedTuple):
    """The noise found at each degree, tried at every degree. The first axes are (donor degree, series)."""

    deviance: Floats  # last axis: the degree at which it is tried
    points: Floats
    log_det: Floats


class Fitter:
    """Fits any number of series that were timed at the same cycles. Threads may share one."""

    def __init__(self, design: Design) -> None:
        self.design = design
        faint, dominant = design.faint_ratio, design.dominant_ratio
        reach = 2 * design.span / design.n
        top = max(float(np.log(dominant / faint)) + _ROOM_IN_THE_MIX, _LEAST_TOP)
        self._chart = Chart(top, float(np.sqrt(faint * dominant)), (reach - 1) / (reach + 1))
        self._grid = grid_up_to(top)
        self._points = self._noise_points(self._grid.positions)

    def fit(self, intervals: Floats) -> Fits:
        """Fit one row of intervals (days), or many, at degrees 0 to K."""
        rows = np.atleast_2d(intervals)
        batches = [self._fit(self.design.split(rows[i : i + BATCH])) for i in range(0, len(rows), BATCH)]
        return Fits(*(np.concatenate(parts) for parts in zip(*batches, strict=True)))

    def log_likelihoods(
        self, intervals: Floats, is_wanted: Callable[[Floats], Flags], usual: set[int]
    ) -> Floats:
        """Return (series, degree) for one batch, each series up to a constant of its own.

        `is_wanted` is shown rough values, and picks the series that need better ones. The rest keep those.
        The roughest are from the `usual` grid points, which were the best for earlier series like these
        and are added to here. Then come the whole grid's, and last the exact maxima.
        """
        series = self.design.split(intervals)
        heights: Floats = np.empty((len(intervals), self.design.max_degree + 1))
        rows = np.arange(len(intervals))
        if usual:
            least = self.design.misfit(series, self._points[sorted(usual)]).min(axis=1)
            heights = self._heights(least.transpose(0, 2, 1).reshape(-1, least.shape[1])[rows])
            if not len(rows := np.flatnonzero(is_wanted(heights))):
                return heights
        peaks, heights[rows] = self._peaks(series.take(rows))
        usual.update(peaks[:, :, 0].ravel().tolist())
        if (to_climb := is_wanted(heights)[rows]).any():
            heights[rows[to_climb]] = self._fit(
                series.take(rows[to_climb]), peaks[:, to_climb]
            ).log_likelihood
        return heights

    def _heights(self, misfit: Floats) -> Floats:
        return -self.design.n / 2 * np.log(misfit, dtype=float)

    def _fit(self, series: Series, peaks: Integers | None = None) -> Fits:
        summits = self._climb_peaks(series, self._peaks(series)[0] if peaks is None else peaks)
        trials = self._try_at_every_degree(series, summits, np.arange(len(series.scale)))
        self._climb_missed_peaks(series, summits, trials)
        return self._best_of(series, trials)

    def _peaks(self, series: Series) -> tuple[Integers, Floats]:
        """Return the grid points to start from, as (degree, series, rank); and the best ones' heights."""
        misfit = self.design.misfit(series, self._points)
        peaks = np.full((self.design.max_degree + 1, len(misfit) * WIDTH, _MAX_STARTS), NO_POINT, np.int64)
        margin = np.exp(_PEAKS_WITHIN / min(self.design.n, _GRID_SUITS))
        find_peaks(misfit, self._grid.neighbours, margin, peaks, np.empty((len(peaks) + 1, WIDTH)))
        peaks = peaks[:, : len(series.scale)]
        block, lane = np.divmod(np.arange(peaks.shape[1])[:, None], WIDTH)
        least = misfit[block, peaks[:, :, 0].T, np.arange(len(peaks)), lane]
        return peaks, self._heights(least)

    def _climb_peaks(self, series: Series, peaks: Integers) -> Floats:
        """Return the highest summit's position, as (degree, series, axis)."""
        degrees, count, _ = peaks.shape
        summits = np.zeros((degrees, count, AXES))
        # A peak moves little between degrees, so a grid point hands on the summit that it led to.
        reached = np.tile(self._grid.positions, (count, 1, 1))
        for degree in reversed(range(degrees)):
            ranks, rows = np.nonzero(peaks[degree].T != NO_POINT)
            starts = peaks[degree, rows, ranks]
            # Boundary starts are cheap when they share lanes, and set a bar for the others.
            order = np.argsort(-starts, kind="stable")
            rows, starts = rows[order], starts[order]
            ends = self._climb(series, degree, rows, reached[rows, starts], summits[degree])
            reached[rows, starts] = self._next_starts(self._grid.positions[starts], ends)
        return summits

    def _climb_missed_peaks(self, series: Series, summits: Floats, trials: _Trials) -> None:
        """Where another degree's noise fits better, a peak was missed. Climb it, and update `trials`."""
        donor = trials.deviance.argmin(axis=0)
        with_own_noise = np.einsum("dsd->sd", trials.deviance)
        missed = with_own_noise > trials.deviance.min(axis=0) + _MISSED
        for degree in np.flatnonzero(missed.any(axis=0)).tolist():
            rows = np.flatnonzero(missed[:, degree])
            self._climb(series, degree, rows, summits[donor[rows, degree], rows], summits[degree])
        redone = np.flatnonzero(missed.any(axis=1))
        for old, new in zip(trials, self._try_at_every_degree(series, summits, redone), strict=True):
            old[:, redone] = new

    def _best_of(self, series: Series, trials: _Trials) -> Fits:
        """Every degree chooses among the same noise models, so a higher one never fits worse."""
        n, deviance, unit = self.design.n, trials.deviance.min(axis=0), series.scale[:, None] ** 2
        chosen = trials.deviance.argmin(axis=0), np.arange(len(unit))[:, None]
        points = trials.points[chosen]
        variance = np.exp((deviance - trials.log_det[chosen]) / n) / n * unit
        points[..., [INTRINSIC_VARIANCE, TIMING_VARIANCE]] *= variance[..., None]
        constant = n * (np.log(2 * np.pi * unit / n) + 1)
        return Fits(-(deviance + constant) / 2, points)

    def _next_starts(self, origins: Floats, ends: Floats) -> Floats:
        """Keep each end, unless it left its grid point's region or slid onto the flat beside a boundary."""
        near = np.sum(((ends - origins) / _REGION_RADII) ** 2, axis=1) < 1
        inset = np.minimum(ends[:, MIX], self._chart.top - ends[:, MIX])
        on_the_flat = (inset != 0) & (inset <= _FLAT_BESIDE_A_BOUNDARY)
        return np.where((near & ~on_the_flat)[:, None], ends, origins)

    def _climb(self, series: Series, degree: int, rows: Integers, starts: Floats, best: Floats) -> Floats:
        """Climb from `starts`, put each series' highest peak in `best`, and return where the climbs ended."""
        sampling, terms = self.design.sampling, degree + 1
        unfitted_trend = np.einsum("sk,ki->si", series.coefficients[:, terms:], sampling.trend[terms:])
        work, residuals = self.design.workspace(), series.residuals + unfitted_trend
        ends = climb(sampling, work, self._chart, terms, residuals, rows, starts, best)
        mix = best[:, MIX]
        mix[mix < _NO_SCATTER_WITHIN] = 0.0
        mix[mix > self._chart.top - _NO_ERROR_WITHIN] = self._chart.top
        return ends

    def _try_at_every_degree(self, series: Series, summits: Floats, rows: Integers) -> _Trials:
        degrees = len(summits)
        points = self._noise_points(summits[:, rows].reshape(-1, AXES))
        result = self.design.regress(series, points, np.tile(rows, degrees))
        deviance = self.design.n * np.log(result.rss) + result.log_det[:, None]
        return _Trials(
            deviance.reshape(degrees, len(rows), degrees),
            points.reshape(degrees, len(rows), POINT_SIZE),
            result.log_det.reshape(degrees, len(rows)),
        )

    def _noise_points(self, positions: Floats) -> Floats:
        points = np.empty((len(positions), POINT_SIZE))
        noise_points(self._chart, np.ascontiguousarray(positions), points, np.empty((POINT_SIZE, WIDTH)))
        return points


def compile_kernels() -> None:
    """Fit a few made-up intervals, so that worker processes find every kernel in the cache."""
    cycles = np.arange(10)
    Fitter(Design(cycles, max_degree=1)).fit(np.sin(cycles[1:] ** 2))
