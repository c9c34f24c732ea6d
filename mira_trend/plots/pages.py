"""Figures of several panels."""

from collections.abc import Callable, Iterable
from itertools import pairwise
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from mira_trend.analysis import Analysis
from mira_trend.analysis.summary import with_error
from mira_trend.lightcurve import Extraction
from mira_trend.plots.evidence import plot_null, plot_posterior
from mira_trend.plots.history import (
    plot_eddington_plakidis,
    plot_light_curve,
    plot_o_minus_c,
    plot_residuals,
    plot_trend,
)
from mira_trend.plots.style import as_text, new_figure
from mira_trend.support.errors import InputError
from mira_trend.support.text import one_line

_MOST_PANELS = 60


def _short(star: str, length: int) -> str:
    name = one_line(star)
    return name[: length - 1] + "…" * (len(name) >= length)


def summary_page(result: Analysis) -> Figure:
    """Return one page with a star's six figures.

    Parameters
    ----------
    result : Analysis

    Returns
    -------
    matplotlib.figure.Figure
        Two columns wide.
    """
    figure = new_figure(2, 8.4)
    plots: tuple[Callable[..., Any], ...] = (
        plot_trend,
        plot_o_minus_c,
        plot_posterior,
        plot_null,
        plot_residuals,
        plot_eddington_plakidis,
    )
    for plot, ax in zip(plots, figure.subplots(3, 2).ravel(), strict=True):
        plot(result, ax)
    value, error, power = with_error(result.dp_dt, result.dp_dt_err)
    rate = (f"({value} ± {error})e{power}" if power else f"{value} ± {error}").replace("-", "−")
    p_value = f"p = {result.p_value:.2g}" + " (fragile)" * result.fragile
    details = f"{p_value}    dP/dt = {rate} d/yr    {result.n} intervals"
    figure.suptitle(f"{_short(result.star, 60)}\n{details}".strip(), **as_text())
    return figure


def star_grid(results: Iterable[Analysis], *, across: int = 3, o_minus_c: bool = False) -> Figure:
    """Return a small trend, or O−C diagram, for each of up to 60 stars.

    Parameters
    ----------
    results : iterable of Analysis
    across : int, optional
        Panels in a row.
    o_minus_c : bool, optional

    Returns
    -------
    matplotlib.figure.Figure
        Two columns wide.
    """
    results = list(results)
    if not 1 <= len(results) <= _MOST_PANELS or across < 1:
        raise InputError(
            f"A grid holds 1 to {_MOST_PANELS} stars, not {len(results)}, at least one across. Split them."
        )
    across = min(across, len(results))
    rows = -(-len(results) // across)
    figure, legend = new_figure(2, 0.4 + 1.85 * rows), dict[Any, Any]()
    for index, result in enumerate(results, start=1):
        ax = (plot_o_minus_c if o_minus_c else plot_trend)(result, figure.add_subplot(rows, across, index))
        legend.update(zip(*reversed(ax.get_legend_handles_labels()), strict=True))
        ax.legend([]).remove()
        ax.set_title(f"{_short(result.star, 22)}, p = {result.p_value:.2g}", loc="left", **as_text(8))
    figure.legend(
        legend.values(), legend.keys(), loc="outside lower center", ncols=5, frameon=False, fontsize=7
    )
    return figure


def paper_null_page(result: Analysis) -> Figure:
    """Return the paper's figure 4: π_singleton on the left and π_BIC on the right."""
    figure = new_figure(2, 2.8)
    for statistic, ax in zip(("singleton", "bic"), figure.subplots(1, 2), strict=True):
        plot_null(result, ax, statistic=statistic)
    return figure


def light_curve_page(extraction: Extraction) -> Figure:
    """Return a whole light curve in strips short enough to check each cycle."""
    times, timings = extraction.light_curve.times, extraction.timings
    edges = np.linspace(
        times[0], times[-1], int(np.clip(np.ptp(times) / timings.mean_period / 20, 1, 14)) + 1
    )
    strips = [strip for strip in pairwise(edges) if np.ptp(np.searchsorted(times, strip))]
    figure = new_figure(2, 0.9 + 1.15 * len(strips))
    for index, strip in enumerate(strips):
        ax = plot_light_curve(extraction, figure.add_subplot(len(strips), 1, index + 1), span=strip)
        if index:
            ax.legend([]).remove()
        if index < len(strips) - 1:
            ax.set_xlabel("")
    figure.suptitle(_short(timings.star, 60), **as_text())
    return figure
