"""Figures of a fitted model."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mira_trend.analysis import Analysis
from mira_trend.fitting import Fit, run_fits
from mira_trend.plots import data
from mira_trend.plots.history import (
    draw_events,
    draw_residuals,
    label_o_minus_c,
    new_o_minus_c_panels,
    time_axis,
)
from mira_trend.plots.style import BLUE, GREEN, ORANGE, figure_of, restylable
from mira_trend.support.arrays import Floats
from mira_trend.support.numbers import unit_for

_MARGIN = 0.08  # of the axis
# In a gap that is longer than both of these, the timings say little of the star's path.
_LONG_GAP_SHARE = 0.1  # of the record
_LONG_GAP_SPACINGS = 5  # median gaps, so that a short and even record keeps its curve


def _drawn_wander(fit: Fit) -> Floats | None:
    """Return any wander about the model, with NaN inside long gaps."""
    curves = fit.curves
    if curves.wander is None:
        return None
    timed = np.unique(curves.cycles)
    gaps = np.diff(timed)
    is_long = gaps > max(_LONG_GAP_SHARE * np.ptp(timed), _LONG_GAP_SPACINGS * np.median(gaps))
    at = curves.model_cycles[:, None]
    is_inside = (timed[:-1][is_long] < at) & (at < timed[1:][is_long])
    return np.where(is_inside.any(axis=1), np.nan, curves.wander)


def model_curves(fit: Fit) -> data.Columns:
    """Return the model's curve for each kind of event; and the star's path, if it wanders about them."""
    columns = data.fit_model(fit)
    if (wander := _drawn_wander(fit)) is not None:
        columns["o_minus_c_with_wander"] = columns["o_minus_c"] + wander
    return columns


@restylable
def plot_fit(
    fit: Fit | Analysis, ax: Axes | None = None, *, x: str | None = None, residual_ax: Axes | None = None
) -> Axes:
    """Draw the O−C diagram about a fit's linear ephemeris, with the model and any wander that it leaves.

    Parameters
    ----------
    fit : Fit or Analysis
        For an `Analysis`, the model ``linear`` is fitted first.
    ax : matplotlib.axes.Axes, optional
    x : {"year", "cycle"}, optional
    residual_ax : matplotlib.axes.Axes, optional
        For the residuals. With no `ax`, the new figure has such a panel.

    Returns
    -------
    matplotlib.axes.Axes
    """
    if isinstance(fit, Analysis):
        (fit,) = run_fits(fit.timings, ["linear"], fit.settings, None)
    if ax is None:
        ax, residual_ax = new_o_minus_c_panels()
    x, x_label = time_axis(fit, x, ax)
    events = data.fit_o_minus_c(fit)
    scale, unit = unit_for(float(np.ptp(events["o_minus_c"])))
    draw_events(ax, events, x, "o_minus_c", scale)

    model = model_curves(fit)
    ax.plot(model[x], scale * model["o_minus_c"], "-", color=BLUE, lw=1, label=fit.model, zorder=4)
    if "o_minus_c_second" in model:
        ax.plot(model[x], scale * model["o_minus_c_second"], "--", color=ORANGE, lw=1, zorder=4)
    if "o_minus_c_with_wander" in model:
        path = scale * model["o_minus_c_with_wander"]
        ax.plot(model[x], path, color=GREEN, lw=0.7, label="with the wander", zorder=1)
    shown = scale * np.r_[events["o_minus_c"], fit.curves.model.ravel()]
    margin = _MARGIN * np.ptp(shown)
    ax.set_ylim(shown.min() - margin, shown.max() + margin)

    if residual_ax is not None:
        time_axis(fit, x, residual_ax)
        draw_residuals(residual_ax, events, x, scale)
        if (wander := _drawn_wander(fit)) is not None:
            residual_ax.plot(model[x], scale * wander, color=GREEN, lw=0.7, zorder=1)
    return label_o_minus_c(ax, residual_ax, x_label, unit)


def fit_page(fit: Fit, columns: int) -> Figure:
    """Return a fit above its residuals."""
    main, below = new_o_minus_c_panels(columns)
    return figure_of(plot_fit(fit, main, residual_ax=below))
