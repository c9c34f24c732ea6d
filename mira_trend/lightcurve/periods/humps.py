"""Judging a period by how well the folded curve fits one hump a cycle.

A survey that misses the faint half of each cycle folds as neatly at half the period. But the true period
also says why the star was not seen, so a fit gains by the share of the cycle that it puts below the limit.
"""

import functools
from typing import NamedTuple

import numpy as np

from mira_trend.lightcurve.curve import Bins
from mira_trend.support.arrays import Floats, above_neighbours

_PHASE_BINS = 32
_FALLS = (0.5, 0.62)  # the share of the cycle from maximum to minimum
_WEIGHT_OF_ABSENCE = 0.6  # against the log of the misfit
_LEAST_SEEN = 0.25  # of a cycle; no Mira's maximum is narrower
_MISFIT_FLOOR = 0.02  # of the variance, since no star keeps to so plain a shape
_STEPS_PER_CYCLE = 10  # of trial frequency, over the record
_MOST_CYCLES = 45
_FEWEST_CYCLES = 2.0
# How far, in cycles, the middle of the record may lag its ends because the period is changing.
_SAGS = (0.0, -0.1, 0.1, -0.22, 0.22)
_COST_OF_A_SAG = 1.5  # for its square
_PEAKS_TO_REFINE = 6
_NEARBY_CYCLES = np.linspace(-0.3, 0.3, 13)
_ROUGH_PERIOD_WITHIN = 1.15  # a factor
_POINTEDNESS = 0.7  # a power
_FAINTEST_DETECTIONS = 0.97  # a quantile, which stands for the survey's limit
_RIDGE = 1e-3
_KNOTS, _CYCLES_BEYOND_THE_ENDS = 21, 3


class HumpFit(NamedTuple):
    """How one or many foldings fit: `cost` is lower for a better one, and `explained` is a share."""

    cost: Floats
    explained: Floats


class Track(NamedTuple):
    """The phase in cycles at some times."""

    times: Floats
    phase: Floats

    def at(self, times: Floats) -> Floats:
        """Return the phase at other times."""
        return np.interp(times, self.times, self.phase)

    def extended(self) -> "Track":
        """Return the track with a knot three cycles beyond each end."""
        beyond = _CYCLES_BEYOND_THE_ENDS
        first, last = (np.diff(self.times) / np.diff(self.phase))[[0, -1]]
        times = np.r_[self.times[0] - beyond * first, self.times, self.times[-1] + beyond * last]
        return Track(times, np.r_[self.phase[0] - beyond, self.phase, self.phase[-1] + beyond])


@functools.cache
def _humps() -> Floats:
    """Return plain, rounded humps and pointed ones at every phase, from −1 at maximum to 1 at minimum."""
    phase = np.arange(_PHASE_BINS) / _PHASE_BINS
    shapes = []
    for fall in _FALLS:
        even = np.interp(phase, [0, fall, 1], [0, 0.5, 1])
        rounded = -np.cos(2 * np.pi * even)
        shapes += [rounded, 2 * ((rounded + 1) / 2) ** _POINTEDNESS - 1]
    return np.array([np.roll(shape, shift) for shape in shapes for shift in range(_PHASE_BINS)]).T


def fold(bins: Bins, phases: Floats) -> HumpFit:
    """Fit the best hump to the bins at each row of phases."""
    rows, humps = len(phases), _humps()
    values = bins.magnitudes - bins.magnitudes.mean()
    index = (phases * _PHASE_BINS).astype(np.int64) % _PHASE_BINS + _PHASE_BINS * np.arange(rows)[:, None]
    counts, sums = (
        np.bincount(index.ravel(), weights, rows * _PHASE_BINS).reshape(rows, -1)
        for weights in (None, np.tile(values, rows))
    )
    mean_hump = counts @ humps / len(values)
    spread = counts @ humps**2 - len(values) * mean_hump**2
    amplitude = np.maximum(sums @ humps, 0) / (spread + _RIDGE * len(values))
    explained = amplitude**2 * spread / (values @ values)
    best = np.arange(rows), explained.argmax(axis=1)

    # Near enough, every hump is below a level h for arccos(h)/π of the cycle.
    limit = mean_hump[best] + np.quantile(values, _FAINTEST_DETECTIONS) / np.maximum(amplitude[best], 1e-9)
    seen = np.maximum(1 - np.arccos(np.clip(limit, -1, 1)) / np.pi, _LEAST_SEEN)
    cost = np.log(1 - explained[best] + _MISFIT_FLOOR) + _WEIGHT_OF_ABSENCE * np.log(seen)
    return HumpFit(cost, explained[best])


def best_ephemeris(bins: Bins, shortest: float, around: float | None = None) -> Track | None:
    """Search a short record for the period, with a steady change allowed; near `around` if that is given."""
    span = float(np.ptp(bins.times))
    position = (bins.times - bins.times[0]) / span
    fewest, most = _FEWEST_CYCLES, min(_MOST_CYCLES, span / shortest)
    if around:
        fewest, most = (
            span / around / _ROUGH_PERIOD_WITHIN,
            min(span / around * _ROUGH_PERIOD_WITHIN, _MOST_CYCLES),
        )
    cycles = np.arange(fewest, most, 1 / _STEPS_PER_CYCLE)
    if len(cycles) < 3 or not np.ptp(bins.magnitudes):
        return None
    cost = fold(bins, cycles[:, None] * position).cost
    peaks = np.flatnonzero(above_neighbours(-cost))
    peaks = peaks[np.argsort(cost[peaks])[:_PEAKS_TO_REFINE]]

    nearby = cycles[peaks, None] + _NEARBY_CYCLES
    trial_cycles, sags = (grid.ravel()[:, None] for grid in np.meshgrid(nearby, _SAGS))

    def phases(at: Floats) -> Floats:
        return trial_cycles * at + 4 * sags * at * (1 - at)

    best = np.argmin(fold(bins, phases(position)).cost + _COST_OF_A_SAG * sags[:, 0] ** 2)
    knots = np.linspace(0, 1, _KNOTS)
    return Track(bins.times[0] + span * knots, phases(knots)[best]).extended()
