"""Figures of light curves, and of each cycle's brightness."""

from collections.abc import Callable, Sequence
from itertools import cycle, pairwise

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mira_trend.lightcurve import Extraction, LightCurve
from mira_trend.lightcurve.curve import NEGATED_FLUX
from mira_trend.plots.axes import mark_years
from mira_trend.plots.style import (
    BLUE,
    GREEN,
    INK,
    ORANGE,
    as_text,
    label,
    new_figure,
    restylable,
    short_name,
)
from mira_trend.support.arrays import Floats
from mira_trend.support.numbers import period_axis
from mira_trend.support.units import FULL_JD, year_of

_MOST_DOTS, _CROWDED = 20_000, 1500
_SHOWN_QUANTILES = [0.0005, 0.9995]
_GAP_IN_THE_LINE = 0.15  # cycles
_DOTS_IN_AN_UNTIMED_STRIP, _MOST_UNTIMED_STRIPS = 1000, 6
_CYCLES_IN_A_STRIP, _MOST_STRIPS = 20, 14
_OTHER_BANDS = (GREEN, "#CC79A7", "#E69F00", "#56B4E9")


def _axis(curve: LightCurve) -> tuple[Callable[[Floats], Floats], str]:
    return (year_of, "Year") if curve.times[0] > FULL_JD else (np.asarray, "Time (d)")


def _mark_time(ax: Axes, curve: LightCurve) -> None:
    if curve.times[0] > FULL_JD:
        mark_years(ax)


def _observations(ax: Axes, curves: Sequence[LightCurve], start: float, end: float) -> None:
    """Draw each band's detections and limits, bright side up."""
    x = _axis(curves[0])[0]
    for curve, colour in zip(curves, ["0.55", *_OTHER_BANDS, *_OTHER_BANDS], strict=False):
        name = short_name(curve.band, 12).replace("$", "") if len(curves) > 1 and curve.band else "observed"
        for times, magnitudes, marker, title in [
            (curve.limit_times, curve.limit_magnitudes, "1", None),
            (curve.times, curve.magnitudes, "o", name),
        ]:
            inside = np.arange(*np.searchsorted(times, [start, end + 1e-6]))
            inside = inside[:: len(inside) // _MOST_DOTS + 1]
            size, edge = (1.2 if len(inside) > _CROWDED else 2.2), (0 if title else 0.3)
            ax.plot(
                x(times[inside]),
                magnitudes[inside],
                marker,
                color=colour,
                ms=size,
                mew=edge,
                rasterized=True,
                label=title,
            )
    bright, faint = np.quantile(np.concatenate([curve.magnitudes for curve in curves]), _SHOWN_QUANTILES)
    margin = 0.08 * (faint - bright) or 0.5
    ax.set_ylim(faint + margin, bright - margin)
    ax.set_xlim(*x(np.array([start, max(end, start + 1e-3)])))
    ax.ticklabel_format(useOffset=False)
    _mark_time(ax, curves[0])


def _y_label(curve: LightCurve) -> str:
    return "− Flux (scaled)" if curve.scale == NEGATED_FLUX else curve.scale.capitalize()


def _whole_span(curves: Sequence[LightCurve]) -> tuple[float, float]:
    return min(curve.times[0] for curve in curves), max(curve.times[-1] for curve in curves)


@restylable
def plot_light_curve(
    extraction: Extraction, ax: Axes | None = None, *, span: tuple[float, float] | None = None
) -> Axes:
    """Draw a light curve with the fitted cycles and the measured times.

    Parameters
    ----------
    extraction : Extraction
        From `extract`.
    ax : matplotlib.axes.Axes, optional
    span : (float, float), optional
        The first and last time to draw, as JD.

    Returns
    -------
    matplotlib.axes.Axes
    """
    ax = new_figure(2).add_subplot() if ax is None else ax
    parts, timings = [extraction, *extraction.joined], extraction.timings
    curves = [part.light_curve for part in parts]
    (start, end), (x, x_label) = span or _whole_span(curves), _axis(curves[0])
    _observations(ax, curves, start, end)
    for part in (part for part in parts if part.phases is None):
        broken = np.flatnonzero(np.diff(part.model_times) > _GAP_IN_THE_LINE * timings.mean_period) + 1
        times, model = (
            np.insert(values, broken, np.nan) for values in (part.model_times, part.model_magnitudes)
        )
        near = ~((times < start) | (times > end))
        ax.plot(
            x(times[near]), model[near], color=BLUE, lw=0.7, label="fitted" if part is extraction else None
        )

    flagged = np.isin(timings.cycles, [*extraction.outlying, *timings.doubtful])
    for chosen, colour, dashes, name in [
        (~flagged, INK, "solid", "minimum" if extraction.minima else "maximum"),
        (flagged, ORANGE, "dashed", "outlying, or after a doubtful gap"),
    ]:
        if chosen.any():
            times = x(timings.times[chosen & (timings.times >= start) & (timings.times <= end)])
            ax.vlines(times, 0, 1, colour, dashes, transform=ax.get_xaxis_transform(), lw=0.5, label=name)  # type: ignore[arg-type]
    return label(ax, x_label, _y_label(curves[0]), 2)


def _in_strips(
    curves: Sequence[LightCurve],
    count: float,
    title: str,
    draw: Callable[[Axes, tuple[float, float]], object],
) -> Figure:
    times = np.sort(np.concatenate([curve.times for curve in curves]))
    edges = np.linspace(times[0], times[-1], int(np.clip(count, 1, _MOST_STRIPS)) + 1)
    strips = [strip for strip in pairwise(edges) if np.ptp(np.searchsorted(times, strip))] or [
        (times[0], times[-1])
    ]
    figure = new_figure(2, max(0.9 + 1.15 * len(strips), 2.8))
    for index, strip in enumerate(strips):
        ax = figure.add_subplot(len(strips), 1, index + 1)
        draw(ax, strip)
        if index:
            ax.legend([]).remove()
        if index < len(strips) - 1:
            ax.set_xlabel("")
    figure.suptitle(short_name(title, 60), **as_text())
    return figure


def _folded_page(extraction: Extraction, phases: Floats) -> Figure:
    figure = new_figure(2, 5)
    whole, folded = figure.subplots(2, 1, height_ratios=(1, 1.6))
    plot_light_curve(extraction, whole)
    used = np.flatnonzero(np.isfinite(phases))
    used = used[:: len(used) // _MOST_DOTS + 1]
    once = (phases[used] + 0.5) % 1 - 0.5
    for values, colour, size, name in [
        (extraction.light_curve.magnitudes, "0.55", 1.2 if len(used) > _CROWDED else 2.4, "observed"),
        (extraction.model_magnitudes, BLUE, 1.0, "fitted to each group"),
    ]:
        twice = np.r_[once, once + 1], np.tile(values[used], 2)
        folded.plot(*twice, "o", color=colour, ms=size, mew=0, rasterized=True, label=name)
    folded.set(xlim=(-0.5, 1.5), ylim=whole.get_ylim())
    x_label = f"Phase at {extraction.timings.mean_period:.8g} d, with the drift taken out"
    label(folded, x_label, _y_label(extraction.light_curve), 2)
    figure.suptitle(short_name(extraction.timings.star, 60), **as_text())
    return figure


def light_curve_page(extraction: Extraction) -> Figure:
    """Return a whole light curve in strips short enough to check each cycle, or with its fold."""
    if extraction.phases is not None:
        return _folded_page(extraction, extraction.phases)
    curves = [part.light_curve for part in (extraction, *extraction.joined)]
    strips = np.ptp(_whole_span(curves)) / extraction.timings.mean_period / _CYCLES_IN_A_STRIP
    return _in_strips(
        curves, strips, extraction.timings.star, lambda ax, span: plot_light_curve(extraction, ax, span=span)
    )


def untimed_page(curves: Sequence[LightCurve], star: str) -> Figure:
    """Return a light curve that could not be timed, so that a person can see why."""

    def draw(ax: Axes, span: tuple[float, float]) -> None:
        _observations(ax, curves, *span)
        label(ax, _axis(curves[0])[1], _y_label(curves[0]), 2)

    strips = min(sum(map(len, curves)) / _DOTS_IN_AN_UNTIMED_STRIP, _MOST_UNTIMED_STRIPS)
    return _in_strips(curves, strips, f"{star} (not timed)", draw)


def brightness_page(extraction: Extraction) -> Figure:
    """Return each cycle's length, its brightness at maximum and its amplitude, one above the other.

    Parameters
    ----------
    extraction : Extraction
        From `extract`.

    Returns
    -------
    matplotlib.figure.Figure
        Two columns wide.
    """
    timings, (x, x_label) = extraction.timings, _axis(extraction.light_curve)
    figure = new_figure(2, 4.6)
    periods, peaks, amplitudes = figure.subplots(3, 1, sharex=True)
    middles, lengths = timings.times[1:] - timings.intervals / 2, timings.intervals / np.diff(timings.cycles)
    y, y_label = period_axis(timings.mean_period, float(np.ptp(lengths)) or 1)
    periods.plot(x(middles[timings.measured]), y(lengths[timings.measured]), "o", color=INK, ms=2.5, mew=0)
    known = {c: extraction.brightness[c] for c in timings.cycles.tolist() if c in extraction.brightness}
    bands = list(dict.fromkeys(value.band for value in known.values()))
    for band, colour, marker in zip(bands, cycle([INK, *_OTHER_BANDS]), cycle("os^Dv")):
        cycles = [c for c, value in known.items() if value.band == band]
        when = x(timings.times[np.searchsorted(timings.cycles, cycles)])
        name = short_name(band, 12).replace("$", "") or "unnamed band"
        peaks.plot(
            when, [known[c].magnitude for c in cycles], marker, color=colour, ms=2.5, mew=0, label=name
        )
        amplitudes.plot(when, [known[c].amplitude for c in cycles], marker, color=colour, ms=2.5, mew=0)
    peaks.invert_yaxis()
    if np.isnan([value.amplitude for value in known.values()]).all():
        amplitudes.text(
            0.5, 0.5, "no minimum was observed", ha="center", transform=amplitudes.transAxes, fontsize=8
        )
        amplitudes.set_yticks([])
    label(periods, "", y_label)
    label(peaks, "", f"{'Minimum' if extraction.minima else 'Maximum'} (mag)", 2 if len(bands) > 1 else 0)
    _mark_time(label(amplitudes, x_label, "Amplitude (mag)"), extraction.light_curve)
    figure.suptitle(short_name(timings.star, 60), **as_text())
    return figure


def pages_for(extraction: Extraction) -> dict[str, Callable[[Extraction], Figure]]:
    """Return the figures that apply to an extraction, by name."""
    has_brightness = any(np.isfinite(value.magnitude) for value in extraction.brightness.values())
    return {"light_curve": light_curve_page} | ({"brightness": brightness_page} if has_brightness else {})
