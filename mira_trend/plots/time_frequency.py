"""The time–frequency map of a light curve, which checks the timings from the photometry alone."""

import numpy as np
from matplotlib.axes import Axes

from mira_trend.analysis import Analysis
from mira_trend.lightcurve import Extraction
from mira_trend.lightcurve.curve import robust_bins
from mira_trend.plots.axes import mark_years
from mira_trend.plots.style import INK, ORANGE, label, new_figure, restylable
from mira_trend.plots.wavelet import wavelet_z
from mira_trend.support.arrays import Floats
from mira_trend.support.numbers import period_axis
from mira_trend.support.units import year_of

_EPOCHS, _FREQUENCIES, _MOST_POINTS, _BINS_PER_CYCLE = 160, 60, 4000, 20
# The window's standard deviation. A decay of 0.001 makes it 3.6 cycles.
_MOST_CYCLES, _LEAST_CYCLES, _WINDOWS_IN_A_RECORD, _WINDOWS_IN_SEASONS = 3.56, 1.0, 6, 14
_PEAK_WIDTHS_SHOWN, _WIDEST_RANGE = 4, 0.4


def _points(extraction: Extraction) -> tuple[Floats, Floats]:
    curve = extraction.light_curve
    times, magnitudes = curve.times, curve.magnitudes
    if extraction.phases is None:
        times, magnitudes, _ = robust_bins(
            times, magnitudes, extraction.timings.mean_period / _BINS_PER_CYCLE
        ).bins
    kept = np.sort(np.random.default_rng(0).permutation(len(times))[:_MOST_POINTS])  # every kth would alias
    return times[kept], magnitudes[kept]


def _strongest_harmonic(extraction: Extraction) -> int:
    """A binary varies mostly at half its period."""
    if extraction.phases is None:
        return 1
    used = np.isfinite(extraction.phases)
    values = extraction.light_curve.magnitudes[used] - extraction.light_curve.magnitudes[used].mean()
    return max((1, 2), key=lambda k: abs(values @ np.exp(2j * np.pi * k * extraction.phases[used])))  # type: ignore[index]


@restylable
def plot_wavelet(extraction: Extraction, ax: Axes | None = None, *, result: Analysis | None = None) -> Axes:
    """Draw the weighted wavelet Z-transform of a light curve (Foster 1996), with our period over it.

    Z grows with the number of observations, so each date is scaled to its own highest value.

    Parameters
    ----------
    extraction : Extraction
        From `extract`.
    ax : matplotlib.axes.Axes, optional
    result : Analysis, optional
        Its mean period is drawn. Without it, the periods between the timings are.

    Returns
    -------
    matplotlib.axes.Axes
    """
    ax = new_figure(2).add_subplot() if ax is None else ax
    timings, (times, magnitudes) = extraction.timings, _points(extraction)
    period, harmonic = timings.mean_period, _strongest_harmonic(extraction)
    cycles = float(np.ptp(times)) / period
    window = float(np.clip(cycles / _WINDOWS_IN_A_RECORD, _LEAST_CYCLES, _MOST_CYCLES))
    if extraction.phases is not None:
        window = max(window, cycles / _WINDOWS_IN_SEASONS)
    decay = 1 / (2 * (2 * np.pi * harmonic * window) ** 2)
    when: Floats
    ours: Floats
    when, ours = timings.times[1:] - timings.intervals / 2, timings.intervals / np.diff(timings.cycles)
    if result:
        when, ours = result.trend.times, result.trend.period
    margin = 1 + min(_PEAK_WIDTHS_SHOWN / (2 * np.pi * harmonic * window), _WIDEST_RANGE)
    periods = np.linspace(ours.min() / margin, ours.max() * margin, _FREQUENCIES)
    epochs = np.linspace(times[0], times[-1], _EPOCHS)
    z = np.ma.masked_invalid(wavelet_z(times, magnitudes, epochs, harmonic / periods, decay))

    x, (y, y_label) = year_of if timings.dated else np.asarray, period_axis(period, float(np.ptp(periods)))
    mesh = ax.pcolormesh(
        x(epochs), y(periods), z / z.max(axis=0), cmap="Blues", vmin=0, vmax=1.15, rasterized=True
    )
    if result:
        ax.plot(x(when), y(ours), color=ORANGE, lw=1.2, label="mean period from timings")
    else:
        ax.plot(x(when), y(ours), "o", mfc=ORANGE, mec=INK, ms=2.5, mew=0.3, label="between timings")
    ax.set_xlim(*x(epochs[[0, -1]]))
    bar = ax.figure.colorbar(mesh, ax=ax, pad=0.02, aspect=30, ticks=[0, 0.5, 1])
    bar.ax.set_ylim(0, 1)
    bar.ax.tick_params(labelsize=7.5)
    bar.set_label(f"WWZ{' at P/2' if harmonic > 1 else ''} / peak (c = {decay:.2g})", fontsize=8)
    if timings.dated:
        mark_years(ax)
    return label(ax, "Year" if timings.dated else "Time (d)", y_label, 2)
