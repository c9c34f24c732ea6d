"""Figures of several panels."""

import math
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from mira_trend.analysis import Analysis
from mira_trend.plots import data
from mira_trend.plots.history import (
    new_o_minus_c_panels,
    o_minus_c_panels,
    plot_eddington_plakidis,
    plot_o_minus_c,
    plot_residuals,
    plot_trend,
)
from mira_trend.plots.significance import named_shape, plot_null, plot_posterior, plot_shapes
from mira_trend.plots.style import BLUE, INK, ORANGE, as_text, figure_of, new_figure, short_name
from mira_trend.support.errors import InputError
from mira_trend.support.numbers import duration, p_text, period_axis

_MOST_PANELS = 60
_LETTERS_ACROSS_A_GRID = 78
# A page of figure 3. Lengths are in inches.
_ACROSS_A_PAGE = 4
STARS_ON_A_PAGE = 5 * _ACROSS_A_PAGE
_ROW_HEIGHT = 1.5
_PANEL_HEIGHT = 1.02
_ROOM_FOR_TICK_LABELS = 0.36  # to the left of a panel
_ROOM_FOR_A_TITLE = 0.3
_ROOM_FOR_THE_KEY = 0.25  # above the panels
_ROOM_FOR_AXIS_LABELS = 0.22  # to the left of the page, and under it


def _evidence(result: Analysis) -> str:
    """Return the p-value of the chosen test."""
    p = result.chosen_p
    text = p_text(p.value, p.is_bound, "p_steady" if result.test == "steady" else "p")
    return f"{text} (fragile)" if result.fragile else text


def summary_page(result: Analysis) -> Figure:
    """Return one page with a star's six figures. Under the paper's test they include its figures 3 and 4.

    Parameters
    ----------
    result : Analysis

    Returns
    -------
    matplotlib.figure.Figure
        Two columns wide.
    """
    return _summary(result, with_shapes=True)


def summary_in_a_screening(result: Analysis) -> Figure:
    """Return the summary without the shapes, since it is drawn before the candidates are known."""
    return _summary(result, with_shapes=False)


def _summary(result: Analysis, *, with_shapes: bool) -> Figure:
    is_paper = result.test == "paper"
    figure = new_figure(2, 8.4)
    cells = figure.add_gridspec(3, 2, height_ratios=(1.3, 1, 1))
    plot_trend(result, figure.add_subplot(cells[0]), paper=is_paper)
    main, below = o_minus_c_panels(cells[1])
    plot_o_minus_c(result, main, residual_ax=below)

    others: list[Callable[..., Any]]
    if is_paper:
        others = [partial(plot_null, statistic="singleton"), plot_null, plot_posterior, plot_residuals]
        details = [f"degree {result.degree}", f"π_BIC = {result.pi_bic:.2g}", _evidence(result)]
    else:
        others = [plot_null, plot_residuals, plot_eddington_plakidis]
        if with_shapes and result.shapes:
            others.insert(0, plot_shapes)
        elif result.degree is not None:
            others.insert(0, plot_posterior)
        shape = named_shape(result) if with_shapes else None
        rate = duration(result.dp_dt, result.dp_dt_err, per="yr").replace("-", "−")
        if shape and result.rival_shape:
            shape += f" or {result.rival_shape}"
        details = [_evidence(result), shape or "", f"mean dP/dt = {rate}"]
    for index, plot in enumerate(others, start=2):
        plot(result, figure.add_subplot(cells[index]))
    subtitle = "    ".join(filter(None, [*details, f"{result.n} intervals"]))
    figure.suptitle(f"{short_name(result.star, 60)}\n{subtitle}".strip(), **as_text())
    return figure


def star_grid(results: Iterable[Analysis], *, across: int = 3, o_minus_c: bool = False) -> Figure:
    """Return a small trend, or O−C diagram, for each of up to 60 stars.

    Parameters
    ----------
    results : iterable of Analysis
    across : int, optional
        Panels in a row.
    o_minus_c : bool, optional
        Draw O−C diagrams in place of the trends.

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
    rows = math.ceil(len(results) / across)
    titles = [(short_name(result.star, 22), _evidence(result)) for result in results]
    on_one_line = max(len(", ".join(title)) for title in titles) <= _LETTERS_ACROSS_A_GRID / across
    separator = ", " if on_one_line else "\n"
    panel_height = 1.85 if on_one_line else 1.95  # inches
    figure = new_figure(2, 0.4 + panel_height * rows)
    legend: dict[str, Any] = {}  # one for the whole grid, with each entry once
    for index, (result, title) in enumerate(zip(results, titles, strict=True), start=1):
        ax = figure.add_subplot(rows, across, index)
        if o_minus_c:
            plot_o_minus_c(result, ax)
            ax.xaxis.label.set_fontsize(6.5)  # it holds the ephemeris
        else:
            plot_trend(result, ax, paper=result.test == "paper")
        handles, names = ax.get_legend_handles_labels()
        legend.update(zip(names, handles, strict=True))
        ax.legend([]).remove()
        ax.set_title(separator.join(title), loc="left", **as_text(8))
    figure.legend(
        legend.values(), legend.keys(), loc="outside lower center", ncols=5, frameon=False, fontsize=7
    )
    return figure


def figure_3_page(results: Sequence[Analysis], candidates: Sequence[bool]) -> Figure:
    """Return the paper's figure 3 for up to `STARS_ON_A_PAGE` stars, with a mark on the `candidates`.

    A catalogue has hundreds of these panels. They are placed by hand, since a layout engine would take
    most of the time.
    """
    across = min(_ACROSS_A_PAGE, math.ceil(math.sqrt(len(results))))
    height = _ROOM_FOR_THE_KEY + _ROOM_FOR_AXIS_LABELS + _ROW_HEIGHT * math.ceil(len(results) / across)
    figure = new_figure(2, height)
    figure.set_layout_engine(None)
    width = figure.get_figwidth()
    cell_width = (width - 1.5 * _ROOM_FOR_AXIS_LABELS) / across
    for index, (result, is_candidate) in enumerate(zip(results, candidates, strict=True)):
        row, column = divmod(index, across)
        left = _ROOM_FOR_AXIS_LABELS + column * cell_width + _ROOM_FOR_TICK_LABELS
        bottom = height - _ROOM_FOR_THE_KEY - row * _ROW_HEIGHT - _ROOM_FOR_A_TITLE - _PANEL_HEIGHT
        panel_width = cell_width - _ROOM_FOR_TICK_LABELS
        ax = figure.add_axes((left / width, bottom / height, panel_width / width, _PANEL_HEIGHT / height))
        _draw_small_figure_3(ax, result, is_candidate)
    key = list(figure.axes[0].lines)
    if any(candidates):
        key.append(
            Line2D([], [], linestyle="none", marker=(6, 2, 0), color=INK, ms=4, mew=0.6, label="candidate")
        )
    figure.legend(handles=key, loc="upper center", ncols=len(key), frameon=False, fontsize=7)
    figure.supxlabel("Cycle", y=0.04 / height, fontsize=8)
    figure.supylabel("Pseudo-period (d)", x=0.04 / width, fontsize=8)
    return figure


def _draw_small_figure_3(ax: Axes, result: Analysis, is_candidate: bool) -> None:
    points = data.shown_periods(result)
    curves = data.figure_3(result)
    to_y, y_label = period_axis(result.mean_period, float(np.ptp(np.r_[points["period"], curves["period"]])))
    ax.plot(points["cycle"], to_y(points["period"]), "o", color=INK, ms=1.6, mew=0, label="pseudo-period")
    ax.plot(curves["cycle"], to_y(curves["period"]), color=BLUE, lw=1.1, label="polynomial that BIC picks")
    ax.plot(curves["cycle"], to_y(curves["smooth"]), "--", color=ORANGE, lw=0.9, label="local linear smooth")
    if to_y is not np.asarray:  # the axis is not in days
        ax.text(0.03, 0.04, y_label, transform=ax.transAxes, fontsize=5.5)
    ax.xaxis.set_major_locator(MaxNLocator(3, integer=True))
    ax.yaxis.set_major_locator(MaxNLocator(3))
    ax.ticklabel_format(useOffset=False)
    ax.tick_params(labelsize=6.5, direction="in", length=2, pad=2)
    mark = "* " if is_candidate else ""
    title = f"{mark}{short_name(result.star, 22)}\ndegree {result.degree}, {_evidence(result)}"
    ax.set_title(title, loc="left", y=1, pad=3, **as_text(6.5))
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_label_coords(0, 0)  # or matplotlib would measure the ticks, to place a label that is empty


def o_minus_c_page(result: Analysis, columns: int) -> Figure:
    """Return the O−C diagram above its residuals."""
    main, below = new_o_minus_c_panels(columns)
    return figure_of(plot_o_minus_c(result, main, residual_ax=below))


def paper_null_page(result: Analysis) -> Figure:
    """Return the paper's figure 4: π_singleton on the left and π_BIC on the right."""
    figure = new_figure(2, 2.8)
    for statistic, ax in zip(("singleton", "bic"), figure.subplots(1, 2), strict=True):
        plot_null(result, ax, statistic=statistic)
    return figure
