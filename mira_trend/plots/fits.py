"""Figures of a fitted model."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mira_trend.analysis import Analysis
from mira_trend.fitting import Fit, run_fits
from mira_trend.plots.history import about_the_path, draw_timings, o_minus_c_panels, time_axis
from mira_trend.plots.style import BLUE, ORANGE, label, new_figure, restylable
from mira_trend.support.numbers import unit_for
from mira_trend.support.units import year_of

_MARGIN = 0.08  # of the axis


@restylable
def plot_fit(
    fit: Fit | Analysis, ax: Axes | None = None, *, x: str | None = None, residual_ax: Axes | None = None
) -> Axes:
    """Draw the O−C diagram about a fit's linear ephemeris, with the model.

    Parameters
    ----------
    fit : Fit or Analysis
        An `Analysis` is given its linear ephemeris.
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
        ax, residual_ax = o_minus_c_panels(new_figure(1, 3.4).add_gridspec()[0])
    (x, x_label), curves = time_axis(fit, x, ax), fit.curves
    when, along = (
        (year_of(curves.times), year_of(curves.model_times))
        if x == "year"
        else (curves.cycles, curves.model_cycles)
    )
    scale, unit = unit_for(float(np.ptp(curves.o_minus_c)))
    errors = np.zeros(len(when)) if curves.errors is None else scale * curves.errors
    kinds = (curves.second, fit.timings.both.names) if fit.timings.both and curves.second.any() else None
    draw_timings(ax, when, scale * curves.o_minus_c, errors, kinds)
    for model, colour, dashes, name in zip(
        curves.model, (BLUE, ORANGE), ("-", "--"), (fit.model, None), strict=False
    ):
        ax.plot(along, scale * model, dashes, color=colour, lw=1, label=name, zorder=4)
    shown = scale * np.r_[curves.o_minus_c, curves.model.ravel()]
    ax.set_ylim(shown.min() - _MARGIN * np.ptp(shown), shown.max() + _MARGIN * np.ptp(shown))
    if residual_ax is not None:
        time_axis(fit, x, residual_ax)
        about_the_path(residual_ax, when, scale * curves.residuals, errors, kinds)
        label(residual_ax, x_label, f"Res. ({unit})")
        ax.tick_params(labelbottom=False)
    return label(ax, x_label * (residual_ax is None), f"O − C ({unit})", 2)


def fit_page(fit: Fit, columns: int) -> Figure:
    """Return a fit above its residuals."""
    figure = new_figure(columns, 2.9 + 0.5 * columns)
    main, below = o_minus_c_panels(figure.add_gridspec()[0])
    plot_fit(fit, main, residual_ax=below)
    return figure
