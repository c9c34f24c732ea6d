"""Following the phase through a record that one ephemeris does not hold, by sine waves in windows."""

from typing import NamedTuple

import numpy as np

from mira_trend.lightcurve.curve import Bins
from mira_trend.lightcurve.smoothing import smoothed
from mira_trend.support.arrays import Floats

_WINDOW_CYCLES = 5
_SINE_PARAMETERS = 3
# The ridge keeps a window with one short run of data from fitting a huge wave.
_RIDGE_PER_POINT, _LEAST_RIDGE = 0.01, 0.05

# Following the phase, with a knot every half cycle. Smoothing lengths are in knots.
_RELATIVE_FREQUENCIES = np.exp(np.linspace(-0.42, 0.42, 57))
_POWER_SMOOTHING, _KNOTS_IN_A_POWER_WINDOW = 3.5, 9
_PHASE_SMOOTHING, _KNOTS_IN_A_PHASE_WINDOW = 1.6, 4
_RIDGE_SMOOTHING = 3
_COST_OF_STRAYING, _COST_OF_A_STEP = 0.02, 0.03  # for the squares of a log frequency, and of a step in trials
_CLEAR_WAVE = 0.1  # of the median power


class Track(NamedTuple):
    """The phase in cycles at some times."""

    times: Floats
    phase: Floats

    @property
    def period(self) -> float:
        """The mean one, in days."""
        return float(np.ptp(self.times) / np.ptp(self.phase))

    def at(self, times: Floats) -> Floats:
        """Return the phase at other times."""
        return np.interp(times, self.times, self.phase)

    def extended(self) -> "Track":
        """Return the track with a knot three cycles beyond each end."""
        first, last = 3 * (np.diff(self.times) / np.diff(self.phase))[[0, -1]]
        times = np.r_[self.times[0] - first, self.times, self.times[-1] + last]
        return Track(times, np.r_[self.phase[0] - 3, self.phase, self.phase[-1] + 3])


class _SineFit(NamedTuple):
    """For each window."""

    total: Floats  # the sum of squares
    explained: Floats
    phasor: np.ndarray


def _sums(bins: Bins, phase: Floats, cell: Floats) -> Floats:
    """Return, for each cell, the sums that a fit of a constant and a sine wave needs; first, the count."""
    angle = (2 * np.pi * (phase % 1)).astype(np.float32)
    cos, sin, y = np.cos(angle), np.sin(angle), bins.magnitudes - bins.magnitudes.mean()
    index = cell.astype(np.int64)
    return np.array(
        [np.bincount(index, v) for v in (None, y, y * y, cos, sin, cos * cos, cos * sin, y * cos, y * sin)]
    )


def _sine_fit(sums: Floats) -> _SineFit:
    """Solve the normal equations of y = a·cos + b·sin about the window's means."""
    count, y, yy, c, s, cc, cs, yc, ys = sums
    n = np.maximum(count, 1e-9)
    ridge = _RIDGE_PER_POINT * n + _LEAST_RIDGE
    cc, ss, cs = cc - c * c / n + ridge, count - cc - s * s / n + ridge, cs - c * s / n
    yc, ys = yc - y * c / n, ys - y * s / n
    determinant = cc * ss - cs**2
    a, b = (yc * ss - ys * cs) / determinant, (ys * cc - yc * cs) / determinant
    return _SineFit(yy - y * y / n, a * yc + b * ys, a - 1j * b)


def coherence(bins: Bins, phase: Floats) -> float:
    """Return the share of the variation over a few cycles that repeats with this phase, beyond chance."""
    window = np.floor((phase - phase[0]) / _WINDOW_CYCLES)
    sums = _sums(bins, phase, np.cumsum(np.diff(window, prepend=0) > 0))
    sums = sums[:, sums[0] >= 2 * _SINE_PARAMETERS]
    total, explained, _ = _sine_fit(sums)
    by_chance = 2 * (total - explained) / (sums[0] - _SINE_PARAMETERS)
    return float(np.sum(explained - by_chance) / total.sum()) if total.sum() > 0 else 0.0


def follow_phase(bins: Bins, period: float) -> Track:
    """Follow a period that may change by a third."""
    cell = np.round((bins.times - bins.times[0]) / (period / 2))
    knots = bins.times[0] + np.arange(cell[-1] + 1) * period / 2
    frequency = _ridge_frequency(bins, cell, period)
    phase = np.concatenate([[0], np.cumsum((frequency[1:] + frequency[:-1]) / 2 * np.diff(knots))])

    # The ridge is good to a percent or so; the wave's own phase takes up the rest.
    knots, phase = Track(knots, phase).extended()
    sums = _sums(bins, np.interp(bins.times, knots, phase), cell)
    sums = smoothed(sums, _PHASE_SMOOTHING, axis=1, mode="constant")
    counts, (_, explained, phasor) = sums[0], _sine_fit(sums * _KNOTS_IN_A_PHASE_WINDOW)
    clear = np.flatnonzero(explained > _CLEAR_WAVE * np.quantile(explained[counts > 0], 0.5))
    if len(clear):
        offset = np.unwrap(np.angle(phasor[clear])) / (2 * np.pi)
        phase = phase + np.interp(np.arange(len(knots)), clear + 1, offset)
    return Track(knots, np.maximum.accumulate(phase) + 1e-9 * np.arange(len(phase)))  # strictly rising


def _ridge_frequency(bins: Bins, cell: Floats, period: float) -> Floats:
    """Return the frequency in each cell, along the ridge of the local periodograms."""
    frequencies, power = _RELATIVE_FREQUENCIES / period, []
    for frequency in frequencies:
        sums = _sums(bins, (bins.times - bins.times[0]) * frequency, cell)
        sums = smoothed(sums, _POWER_SMOOTHING, axis=1, mode="constant")
        counts, (total, explained, _) = sums[0], _sine_fit(sums * _KNOTS_IN_A_POWER_WINDOW)
        power.append(explained / np.maximum(total, 1e-12) * np.minimum(counts / 2, 1))
    ridge = _best_path(np.array(power).T - _COST_OF_STRAYING * np.log(frequencies * period) ** 2)
    return smoothed(frequencies[ridge], _RIDGE_SMOOTHING, mode="nearest")


def _best_path(power: Floats) -> list[int]:
    """Return the smooth path of most power through (time, frequency), by dynamic programming."""
    steps = np.arange(power.shape[1])
    cost = _COST_OF_A_STEP * (steps[:, None] - steps) ** 2
    total, came_from = power[0], []
    for row in power[1:]:
        options = total - cost
        came_from.append(options.argmax(axis=1))
        total = options[steps, came_from[-1]] + row
    path = [int(total.argmax())]
    for previous in reversed(came_from):
        path.append(int(previous[path[-1]]))
    return path[::-1]
