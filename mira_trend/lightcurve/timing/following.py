"""Finding a light curve's period and following its phase.

Sine waves are fitted in windows of a few cycles. A periodogram of the whole record would smear a
changing period until a yearly alias stood as high.
"""

from typing import NamedTuple

import numpy as np

from mira_trend.lightcurve.curve import Bins, merge
from mira_trend.lightcurve.periods.humps import Track
from mira_trend.lightcurve.smoothing import smoothed
from mira_trend.support.arrays import Floats
from mira_trend.support.errors import IrregularError

_WINDOW_CYCLES = 5
_SINE_PARAMETERS, _POINTS_TO_JUDGE_A_WINDOW = 3, 6
# The ridge keeps a window with one short run of data from fitting a huge wave.
_RIDGE_PER_POINT, _LEAST_RIDGE = 0.01, 0.05

# The search for a period.
_STEPS_PER_OCTAVE = 16
_UNCLIPPED = [0.005, 0.995]  # quantiles of the magnitudes
_LEAST_SPACINGS_PER_CYCLE, _SHORTEST_SHARE_OF_THE_RECORD, _FEWEST_CYCLES = 3, 1e-6, 1.5
_BINS_PER_CYCLE = 8
_BINS_TO_RESOLVE_TWO_CYCLES, _SHARE_RESOLVED = 5, 0.3

# Following the phase, with a knot every half cycle. Smoothing lengths are in knots.
_RELATIVE_FREQUENCIES = np.exp(np.linspace(-0.42, 0.42, 57))
_POWER_SMOOTHING, _KNOTS_IN_A_POWER_WINDOW = 3.5, 9
_PHASE_SMOOTHING, _KNOTS_IN_A_PHASE_WINDOW = 1.6, 4
_RIDGE_SMOOTHING = 3
_COST_OF_STRAYING, _COST_OF_A_STEP = 0.02, 0.03  # for the squares of a log frequency, and of a step in trials
_CLEAR_WAVE = 0.1  # of the median power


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


def _explained(bins: Bins, phase: Floats) -> tuple[float, float]:
    """Return the variation within windows, and how much more of it sine waves explain than chance would."""
    window = np.floor((phase - phase[0]) / _WINDOW_CYCLES)
    sums = _sums(bins, phase, np.cumsum(np.diff(window, prepend=0) > 0))
    counts, (total, explained, _) = sums[0], _sine_fit(sums)
    usable = counts >= _POINTS_TO_JUDGE_A_WINDOW
    by_chance = 2 * (total - explained)[usable] / (counts[usable] - _SINE_PARAMETERS)
    return float(total[usable].sum()), float((explained[usable] - by_chance).sum())


def coherence(bins: Bins, phase: Floats) -> float:
    """Return the share of the variation over a few cycles that repeats with this phase."""
    total, explained = _explained(bins, phase)
    return explained / total if total > 0 else 0.0


def _resolves(bins: Bins, start: float, period: float) -> bool:
    occupancy = np.unique(np.floor((bins.times - start) / (2 * period)), return_counts=True)[1]
    return bool(occupancy[occupancy >= _BINS_TO_RESOLVE_TWO_CYCLES].sum() > _SHARE_RESOLVED * len(bins.times))


def _score(bins: Bins, phase: Floats, cycles: float) -> float:
    """Slow fading can be larger than the pulsation, but it is less like a sine wave and repeats less."""
    total, explained = _explained(bins, phase)
    explained = max(explained, 0)
    purity, fills_a_window = explained / max(total, 1e-300), min(cycles / _WINDOW_CYCLES, 1)
    return explained / len(bins.times) * purity**2 * fills_a_window**2


def find_period(times: Floats, magnitudes: Floats) -> float:
    """Return a rough period, in days, among those whose single cycles the observations resolve."""
    bins = Bins(times, magnitudes.clip(*np.quantile(magnitudes, _UNCLIPPED)), np.ones(len(times)))
    span, spacings = float(np.ptp(times)), np.diff(times)
    spacing = float(np.median(spacings[spacings > 0]))
    octave = max(_LEAST_SPACINGS_PER_CYCLE * spacing, span * _SHORTEST_SHARE_OF_THE_RECORD)
    best_score, best_period = 0.0, 0.0
    while octave < span / _FEWEST_CYCLES:
        bins = merge(bins, octave / _BINS_PER_CYCLE)
        if _resolves(bins, times[0], octave):
            for period in octave * 2 ** (np.arange(_STEPS_PER_OCTAVE) / _STEPS_PER_OCTAVE):
                score = _score(bins, (bins.times - times[0]) / period, span / period)
                if score > best_score:
                    best_score, best_period = score, float(period)
        octave *= 2
    if not best_period:
        raise IrregularError(
            "The light curve is too sparse, or too flat, to show single cycles. Add more observations."
        )
    return best_period


def follow_phase(bins: Bins, period: float) -> tuple[Floats, Floats]:
    """Return times, and the phase in cycles at each, following a period that may change by a third."""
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
    return knots, np.maximum.accumulate(phase) + 1e-9 * np.arange(len(phase))  # strictly rising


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
