"""Judging a period by how well the folded curve fits one hump a cycle.

A survey that misses the faint half of each cycle folds as neatly at half the period. But the true period
also says why the star was not seen, so a fit gains by the share of the cycle that it puts below the limit.
"""

import functools
from typing import NamedTuple

import numpy as np

from mira_trend.lightcurve.curve import Bins
from mira_trend.support.arrays import Floats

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


class Fold(NamedTuple):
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
        first, last = (np.diff(self.times) / np.diff(self.phase))[[0, -1]]
        times = np.r_[self.times[0] - 3 * first, self.times, self.times[-1] + 3 * last]
        return Track(times, np.r_[self.phase[0] - 3, self.phase, self.phase[-1] + 3])


@functools.cache
def _humps() -> Floats:
    """Return plain, rounded humps and pointed ones at every phase, from −1 at maximum to 1 at minimum."""
    phase = np.arange(_PHASE_BINS) / _PHASE_BINS
    shapes = []
    for fall in _FALLS:
        even = np.interp(phase, [0, fall, 1], [0, 0.5, 1])
        rounded = -np.cos(2 * np.pi * even)
        shapes += [rounded, 2 * ((rounded + 1) / 2) ** 0.7 - 1]
    return np.array([np.roll(shape, shift) for shape in shapes for shift in range(_PHASE_BINS)]).T


def fold(bins: Bins, phases: Floats) -> Fold:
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
    amplitude = np.maximum(sums @ humps, 0) / (spread + 1e-3 * len(values))
    explained = amplitude**2 * spread / (values @ values)
    best = np.arange(rows), explained.argmax(axis=1)

    # Near enough, every hump is below a level h for arccos(h)/π of the cycle.
    limit = mean_hump[best] + np.quantile(values, 0.97) / np.maximum(amplitude[best], 1e-9)
    seen = np.maximum(1 - np.arccos(np.clip(limit, -1, 1)) / np.pi, _LEAST_SEEN)
    cost = np.log(1 - explained[best] + _MISFIT_FLOOR) + _WEIGHT_OF_ABSENCE * np.log(seen)
    return Fold(cost, explained[best])


def best_ephemeris(bins: Bins, shortest: float, around: float | None = None) -> Track | None:
    """Search a short record for the period, with a steady change allowed; near `around` if that is given."""
    span = float(np.ptp(bins.times))
    position = (bins.times - bins.times[0]) / span
    fewest, most = _FEWEST_CYCLES, min(_MOST_CYCLES, span / shortest)
    if around:
        fewest, most = span / around / 1.15, min(span / around * 1.15, _MOST_CYCLES)
    cycles = np.arange(fewest, most, 1 / _STEPS_PER_CYCLE)
    if len(cycles) < 3 or not np.ptp(bins.magnitudes):
        return None
    cost = np.pad(fold(bins, cycles[:, None] * position).cost, 1, constant_values=np.inf)
    peaks = np.flatnonzero((cost[1:-1] <= cost[:-2]) & (cost[1:-1] <= cost[2:]))
    peaks = peaks[np.argsort(cost[1:-1][peaks])[:_PEAKS_TO_REFINE]]

    nearby = cycles[peaks, None] + np.linspace(-0.3, 0.3, 13)
    trial_cycles, sags = (grid.ravel()[:, None] for grid in np.meshgrid(nearby, _SAGS))

    def phases(at: Floats) -> Floats:
        return trial_cycles * at + 4 * sags * at * (1 - at)

    best = np.argmin(fold(bins, phases(position)).cost + _COST_OF_A_SAG * sags[:, 0] ** 2)
    knots = np.linspace(0, 1, 21)
    return Track(bins.times[0] + span * knots, phases(knots)[best]).extended()
