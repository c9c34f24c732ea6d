"""Maximum likelihood at every degree: a shared grid finds the peaks, and Newton's method climbs them."""

from typing import NamedTuple

import numpy as np

from mira_trend.likelihood.noise import MAX_DRIFT, Noise
from mira_trend.solver.chart import MAX_TILT, Chart, noise_points
from mira_trend.solver.climb import climb
from mira_trend.solver.compiling import compiled
from mira_trend.solver.design import Design, Series
from mira_trend.solver.lanes import WIDTH, any_less, load, minimum, spread, store
from mira_trend.support.arrays import Floats, Integers

BATCH = 256  # series that share one pass over the grid
_MAX_STARTS = 6


class Search(NamedTuple):
    """How thoroughly to look for the global maximum."""

    mix_step: float = 1.25
    tilts: tuple[float, ...] = (-MAX_TILT, -3.6, -2.2, -1.1, -0.3, 0.5, 1.5, 3.0, MAX_TILT)
    drifts: tuple[float, ...] = (-MAX_DRIFT, -4.0, -1.2, 1.2, 4.0, MAX_DRIFT)
    margin: float = 2.0  # climb grid peaks whose log-likelihood is this close to the best
    tolerance: float = 0.3


class Fits(NamedTuple):
    """Maximum-likelihood fits, indexed by series and degree."""

    log_likelihood: Floats
    points: Floats  # last axis: σ_I², σ_ε² (days²), ρ, drift

    def noise(self, degree: int) -> Noise:
        """Return the first series' noise at one degree."""
        return Noise.from_point(*self.points[0, degree])


@compiled
def _find_peaks(misfit: Floats, neighbours: Integers, margin: float, peaks: Integers) -> None:
    """List the best local minima of the grid in ``peaks[degree, series]``, which ends with −1s."""
    blocks, count, degrees, _ = misfit.shape
    limit, bar = np.empty((degrees, WIDTH)), np.empty((1, WIDTH))
    for block in range(blocks):
        for degree in range(degrees):
            store(limit, degree, spread(np.inf))
        for point in range(count):
            for degree in range(degrees):
                store(
                    limit, degree, minimum(load(misfit, (block, point, degree)) * margin, load(limit, degree))
                )
        for point in range(count):
            for degree in range(degrees):
                here, lowest = load(misfit, (block, point, degree)), load(limit, degree)
                if not any_less(here, lowest):
                    continue
                for side in range(neighbours.shape[1]):
                    if neighbours[point, side] >= 0:
                        lowest = minimum(load(misfit, (block, neighbours[point, side], degree)), lowest)
                lowest *= 1 + 1e-12  # a tie is still a peak
                if not any_less(here, lowest):
                    continue
                store(bar, 0, lowest)
                for lane in range(WIDTH):
                    if misfit[block, point, degree, lane] < bar[0, lane]:
                        series, carried = block * WIDTH + lane, point
                        for rank in range(peaks.shape[2]):
                            held = peaks[degree, series, rank]
                            if (
                                held < 0
                                or misfit[block, carried, degree, lane] < misfit[block, held, degree, lane]
                            ):
                                peaks[degree, series, rank], carried = carried, held
                            if held < 0:
                                break


def _grid(top: float, search: Search) -> tuple[Floats, Integers]:
    """Return the grid's positions and each one's neighbours. The two boundaries are lines of their own."""
    levels = int(np.clip(round(top / search.mix_step), 6, 20 / search.mix_step))
    mixes = (np.arange(levels) + 0.5) * top / levels
    inside = np.stack(np.meshgrid(mixes, search.tilts, search.drifts, indexing="ij"), axis=-1)
    no_scatter = np.outer(np.linspace(-MAX_DRIFT, MAX_DRIFT, 21), [0, 0, 1])
    no_error = np.outer(np.linspace(-MAX_TILT, MAX_TILT, 21), [0, 1, 0]) + np.array([top, 0, 0])
    positions, neighbours, start = [], [], 0
    for part in (inside, no_scatter[:, None, None], no_error[:, None, None]):
        index = start + np.arange(part.size // 3).reshape(part.shape[:3])
        padded = np.pad(index, 1, constant_values=-1)
        sides = [
            np.roll(padded, step, axis)[1:-1, 1:-1, 1:-1].ravel() for axis in range(3) for step in (1, -1)
        ]
        positions.append(part.reshape(-1, 3))
        neighbours.append(np.column_stack(sides))
        start += index.size
    return np.concatenate(positions), np.concatenate(neighbours).astype(np.int64)


class Fitter:
    """Fits any number of series that were timed at the same cycles. Threads may share one."""

    def __init__(self, design: Design, search: Search | None = None) -> None:
        self.design, self._search = design, search or Search()
        faint, dominant = design.faint_ratio, design.dominant_ratio
        reach = 2 * design.span / design.n
        top = max(float(np.log(dominant / faint)) + 2, 6.0)
        self._chart = Chart(top, float(np.sqrt(faint * dominant)), (reach - 1) / (reach + 1))
        self._positions, self._neighbours = _grid(top, self._search)
        self._points = self._noise_points(self._positions)

    def fit(self, intervals: Floats) -> Fits:
        """Fit one row of intervals (days), or many, at degrees 0 to K."""
        rows = np.atleast_2d(intervals)
        batches = [self._fit(self.design.split(rows[i : i + BATCH])) for i in range(0, len(rows), BATCH)]
        return Fits(*(np.concatenate(parts) for parts in zip(*batches, strict=True)))

    def _fit(self, series: Series) -> Fits:
        n, count, degrees = self.design.n, len(series.scale), self.design.max_degree + 1
        misfit = self.design.misfit(series, self._points)
        peaks = np.full((degrees, len(misfit) * WIDTH, _MAX_STARTS), -1, np.int64)
        # The grid is coarser, against the peaks' width, for a long series.
        margin = np.exp(2 * self._search.margin / min(n, 76))
        _find_peaks(misfit, self._neighbours, margin, peaks)

        positions = np.zeros((degrees, count, 3))
        # A peak moves little between degrees, so a grid point hands on the summit that it led to.
        reached = np.tile(self._positions, (count, 1, 1))
        for degree in reversed(range(degrees)):
            ranks, rows = np.nonzero(peaks[degree, :count].T >= 0)
            starts = peaks[degree, rows, ranks]
            # Boundary starts are cheap when they share lanes, and set a bar for the others.
            order = np.argsort(-starts, kind="stable")
            rows, starts = rows[order], starts[order]
            ends = self._climb(series, degree, rows, reached[rows, starts], positions[degree])
            reached[rows, starts] = self._next_starts(self._positions[starts], ends)
        deviance, points = self._compare(series, positions, np.arange(count))

        # Where another degree's noise fits better, the search missed a peak: climb that one too.
        donor = deviance.argmin(axis=0)
        missed = np.einsum("dsd->sd", deviance) > deviance.min(axis=0) + 1e-3
        for degree in np.flatnonzero(missed.any(axis=0)).tolist():
            rows = np.flatnonzero(missed[:, degree])
            self._climb(series, degree, rows, positions[donor[rows, degree], rows], positions[degree])
        redone = np.flatnonzero(missed.any(axis=1))
        deviance[:, redone], points[:, redone] = self._compare(series, positions, redone)

        # Every degree chooses among the same noise models, so a higher one never fits worse.
        chosen = points[deviance.argmin(axis=0), np.arange(count)[:, None]]
        noise = chosen[..., :4].copy()
        variance = np.exp((deviance.min(axis=0) - chosen[..., 4]) / n) / n * series.scale[:, None] ** 2
        noise[..., :2] *= variance[..., None]
        constant = n * (np.log(2 * np.pi * series.scale[:, None] ** 2 / n) + 1)
        return Fits(-(deviance.min(axis=0) + constant) / 2, noise)

    def _next_starts(self, origins: Floats, ends: Floats) -> Floats:
        """Keep each end, unless it left its grid point's region or slid onto the flat beside a boundary."""
        near = np.linalg.norm((ends - origins) * [1, 1, 0.5], axis=1) < 2
        inset = np.minimum(ends[:, 0], self._chart.top - ends[:, 0])
        return np.where((near & ((inset == 0) | (inset > 0.5)))[:, None], ends, origins)

    def _climb(self, series: Series, degree: int, rows: Integers, starts: Floats, best: Floats) -> Floats:
        """Climb from `starts`, put each series' highest peak in `best`, and return where the climbs ended."""
        sampling, terms = self.design.sampling, degree + 1
        residuals = series.residuals + np.einsum(
            "sk,ki->si", series.coefficients[:, terms:], sampling.trend[terms:]
        )
        work, rows, ends = self.design.workspace(), rows.astype(np.int64), starts.copy()
        climb(sampling, work, self._chart, terms, residuals, rows, ends, best, self._search.tolerance)
        best[best[:, 0] < 0.02, 0] = 0.0
        best[best[:, 0] > self._chart.top - 0.002, 0] = self._chart.top
        return ends

    def _compare(self, series: Series, positions: Floats, rows: Integers) -> tuple[Floats, Floats]:
        """Try each degree's noise at all degrees; return deviances, and noise with its log-determinant."""
        degrees = len(positions)
        points = self._noise_points(positions[:, rows].reshape(-1, 3))
        result = self.design.regress(series, points, np.tile(rows, degrees))
        deviance = self.design.n * np.log(result.rss) + result.log_det[:, None]
        return (
            deviance.reshape(degrees, len(rows), degrees),
            np.column_stack([points, result.log_det]).reshape(degrees, len(rows), 5),
        )

    def _noise_points(self, positions: Floats) -> Floats:
        points = np.empty((len(positions), 4))
        noise_points(self._chart, np.ascontiguousarray(positions), points)
        return points
