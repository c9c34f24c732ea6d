"""Finding a light curve's period and following its phase.

Sine waves are fitted in windows of a few cycles. A periodogram of the whole record would smear a
changing period until a yearly alias stood as high.
"""

import numpy as np

from mira_trend.lightcurve.curve import Bins, merge
from mira_trend.lightcurve.smoothing import smoothed
from mira_trend.support.arrays import Floats
from mira_trend.support.errors import IrregularError

_WINDOW_CYCLES = 5
_STEPS_PER_OCTAVE = 16


def _sums(bins: Bins, phase: Floats, cell: Floats) -> Floats:
    """Return, for each cell, the sums that a fit of a constant and a sine wave needs."""
    angle = (2 * np.pi * (phase % 1)).astype(np.float32)
    cos, sin, y = np.cos(angle), np.sin(angle), bins.magnitudes - bins.magnitudes.mean()
    index = cell.astype(np.int64)
    return np.array(
        [np.bincount(index, v) for v in (None, y, y * y, cos, sin, cos * cos, cos * sin, y * cos, y * sin)]
    )


def _sine_fit(sums: Floats) -> tuple[Floats, Floats, np.ndarray]:
    """Return each window's sum of squares, the part that a sine explains, and the sine as a phasor."""
    count, y, yy, c, s, cc, cs, yc, ys = sums
    n = np.maximum(count, 1e-9)
    # The ridge keeps a window with one short run of data from fitting a huge wave.
    ridge = 0.01 * n + 0.05
    cc, ss, cs = cc - c * c / n + ridge, count - cc - s * s / n + ridge, cs - c * s / n
    yc, ys = yc - y * c / n, ys - y * s / n
    a, b = (yc * ss - ys * cs) / (cc * ss - cs**2), (ys * cc - yc * cs) / (cc * ss - cs**2)
    return yy - y * y / n, a * yc + b * ys, a - 1j * b


def _explained(bins: Bins, phase: Floats) -> tuple[float, float]:
    """Return the variation within windows, and how much more of it sine waves explain than chance would."""
    window = np.floor((phase - phase[0]) / _WINDOW_CYCLES)
    sums = _sums(bins, phase, np.cumsum(np.diff(window, prepend=0) > 0))
    total, explained, _ = _sine_fit(sums)
    usable = sums[0] >= 6
    by_chance = 2 * (total - explained)[usable] / (sums[0, usable] - 3)
    return float(total[usable].sum()), float((explained[usable] - by_chance).sum())


def coherence(bins: Bins, phase: Floats) -> float:
    """Return the share of the variation over a few cycles that repeats with this phase."""
    total, explained = _explained(bins, phase)
    return explained / total if total > 0 else 0.0


def find_period(times: Floats, magnitudes: Floats) -> float:
    """Return a rough period, in days, among those whose single cycles the observations resolve."""
    low, high = np.quantile(magnitudes, [0.005, 0.995])
    bins = Bins(times, magnitudes.clip(low, high), np.ones(len(times)))
    span, spacing = float(np.ptp(times)), np.diff(times)
    period = max(3 * float(np.median(spacing[spacing > 0])), span * 1e-6)
    best_score, best_period = 0.0, 0.0
    while period < span / 1.5:
        bins = merge(bins, period / 8)
        occupancy = np.unique(np.floor((bins.times - times[0]) / (2 * period)), return_counts=True)[1]
        if occupancy[occupancy >= 5].sum() > 0.3 * len(bins.times):
            for trial in period * 2 ** (np.arange(_STEPS_PER_OCTAVE) / _STEPS_PER_OCTAVE):
                total, explained = _explained(bins, (bins.times - times[0]) / trial)
                # Slow fading can be larger than the pulsation, but it is less like a sine wave.
                score = max(explained, 0) ** 2 / max(total, 1e-300) / len(bins.times)
                score *= max(explained, 0) / max(total, 1e-300) * min(span / trial / 5, 1) ** 2
                if score > best_score:
                    best_score, best_period = score, float(trial)
        period *= 2
    if not best_period:
        raise IrregularError(
            "The light curve is too sparse, or too flat, to show single cycles. "
            "Choose a better observed --band, or give --kind timings if the rows are maxima."
        )
    return best_period


def follow_phase(bins: Bins, period: float) -> tuple[Floats, Floats]:
    """Return times, and the phase in cycles at each, following a period that may change by a third."""
    cell = np.round((bins.times - bins.times[0]) / (period / 2))
    knots = bins.times[0] + np.arange(cell[-1] + 1) * period / 2
    frequencies = np.exp(np.linspace(-0.42, 0.42, 57)) / period
    power = []
    for frequency in frequencies:
        sums = _sums(bins, (bins.times - bins.times[0]) * frequency, cell)
        sums = smoothed(sums, 3.5, axis=1, mode="constant")
        total, explained, _ = _sine_fit(sums * 9)
        power.append(explained / np.maximum(total, 1e-12) * np.minimum(sums[0] / 2, 1))
    ridge = _best_path(np.array(power).T - 0.02 * np.log(frequencies * period) ** 2)
    frequency = smoothed(frequencies[ridge], 3, mode="nearest")
    phase = np.concatenate([[0], np.cumsum((frequency[1:] + frequency[:-1]) / 2 * np.diff(knots))])

    # The ridge is good to a percent or so; the wave's own phase takes up the rest.
    knots, phase = _extended(knots), _extended(phase)
    sums = smoothed(_sums(bins, np.interp(bins.times, knots, phase), cell), 1.6, axis=1, mode="constant")
    _, explained, wave = _sine_fit(sums * 4)
    clear = np.flatnonzero(explained > 0.1 * np.quantile(explained[sums[0] > 0], 0.5))
    if len(clear):
        offset = np.unwrap(np.angle(wave[clear])) / (2 * np.pi)
        phase = phase + np.interp(np.arange(len(knots)), clear + 1, offset)
    return knots, np.maximum.accumulate(phase) + 1e-9 * np.arange(len(phase))


def _extended(values: Floats) -> Floats:
    """Add a knot three cycles beyond each end."""
    return np.r_[values[0] - 6 * (values[1] - values[0]), values, values[-1] + 6 * (values[-1] - values[-2])]


def _best_path(power: Floats) -> list[int]:
    """Return the smooth path of most power through (time, frequency), by dynamic programming."""
    steps = np.arange(power.shape[1])
    cost = 0.03 * (steps[:, None] - steps) ** 2
    total, came_from = power[0], []
    for row in power[1:]:
        options = total - cost
        came_from.append(options.argmax(axis=1))
        total = options[steps, came_from[-1]] + row
    path = [int(total.argmax())]
    for previous in reversed(came_from):
        path.append(int(previous[path[-1]]))
    return path[::-1]
