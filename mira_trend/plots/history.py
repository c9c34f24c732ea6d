"""Figures of a star's record against time."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.gridspec import SubplotSpec
from matplotlib.ticker import MaxNLocator
from scipy.interpolate import PchipInterpolator

from mira_trend.analysis import Analysis, Settings
from mira_trend.fitting import Fit, run_fits
from mira_trend.model.shapes.kinds import SHAPES
from mira_trend.plots import data
from mira_trend.plots.axes import JD_ZERO, mark_julian_dates, mark_years
from mira_trend.plots.significance import named_shape, require_paper
from mira_trend.plots.style import BAND, BLUE, GREY, INK, ORANGE, axes_for, label, new_figure, restylable
from mira_trend.support.errors import InputError
from mira_trend.support.numbers import period_axis, unit_for
from mira_trend.support.units import SECONDS_PER_DAY, jd_of_year, year_of

_CROWDED = 150  # points; more are drawn smaller
_BAND_SHOWN = 0.9  # the quantile of a band's edge that an axis always holds
_ROOM_FOR_THE_BAND = 1.5  # the factor by which an axis may grow to hold all of it
_LOG_AXIS_ABOVE = 5  # the factor by which O−C differences exceed the band, for a logarithmic axis
_NORMAL_95 = 1.96
_ENVELOPE_POINTS = 300
_UNITS_PER_DAY = {"d": 1, "h": 24, "min": 24 * 60, "s": SECONDS_PER_DAY, "ms": 1000 * SECONDS_PER_DAY}
_PANEL_HEIGHTS = (3, 1)
_RESIDUALS_SHOWN = 0.98  # a quantile; arrows mark the points that are far beyond it
_ARROW_HEIGHT = 0.88  # of the residuals' half axis


def time_axis(result: Analysis | Fit, x: str | None, ax: Axes) -> tuple[str, str]:
    """Tick the time axis, and return the name of the column to draw on it, and its label."""
    dated = result.timings.dated
    x = x or ("year" if dated else "cycle")
    if x != "cycle" and not (dated and x in ("year", "jd", "time")):
        raise InputError(f"x={x!r} cannot be drawn. Use 'cycle', or 'year' or 'jd' for timings with dates.")
    if x in ("jd", "time"):  # the second is the column's name
        mark_julian_dates(ax)
        return "time", f"{result.timings.time_label} − {JD_ZERO}"
    if x == "year":
        mark_years(ax)
    else:
        ax.xaxis.set_major_locator(MaxNLocator(5, integer=True))
        ax.ticklabel_format(axis="x", useOffset=False)
    return x, x.capitalize()


def _y_limits(
    values: np.ndarray, low_edge: np.ndarray, high_edge: np.ndarray, margin: float
) -> tuple[float, float]:
    """Hold the values, and all or most of a band. At a long gap or a poor timing it may be far too wide."""
    shown = np.r_[values, np.quantile(low_edge, 1 - _BAND_SHOWN), np.quantile(high_edge, _BAND_SHOWN)]
    whole = np.r_[values, low_edge, high_edge]
    if np.ptp(whole) < _ROOM_FOR_THE_BAND * np.ptp(shown):
        shown = whole
    return shown.min() - margin * np.ptp(shown), shown.max() + margin * np.ptp(shown)


def _draw_intervals(ax: Axes, x: np.ndarray, y: np.ndarray, spanned: np.ndarray) -> None:
    size = 2.8 if len(x) < _CROWDED else 2.4
    for chosen, name, marker, face in [
        (spanned == 1, "one cycle", "o", INK),
        (spanned > 1, "mean over a gap", "s", "white"),
    ]:
        if chosen.any():
            ax.plot(x[chosen], y[chosen], marker, ms=size, mfc=face, mec=INK, mew=0.5, label=name, zorder=2)


@restylable
def plot_trend(
    result: Analysis,
    ax: Axes | None = None,
    *,
    x: str | None = None,
    paper: bool = False,
    pool: bool = True,
    degree: int | None = None,
) -> Axes:
    """Draw the pseudo-periods, and the star's true mean period, with its 95% band and any onset.

    Parameters
    ----------
    result : Analysis
    ax : matplotlib.axes.Axes, optional
    x : {"year", "jd", "cycle"}, optional
        By default years, if the timings have dates.
    paper : bool, optional
        Draw the BIC polynomial and a local linear smooth, as in the paper's figure 3. Its band takes the
        degree and the fitted noise as known, so it is narrower than a 95% band.
    pool : bool, optional
        In a record of over 400 cycles, draw periods between about 25 averaged timings. The scatter of
        single intervals would hide the trend there.
    degree : int, optional
        Fit the model ``polynomial:degree``, as `fit` does, and draw its figure 3. That band allows for not
        knowing the noise.

    Returns
    -------
    matplotlib.axes.Axes
    """
    if degree is not None:
        (fit,) = run_fits(result.timings, [f"polynomial:{degree}"], Settings(seed=result.seed), None)
        return plot_polynomial(fit, ax, x=x, pool=pool)
    if paper:
        require_paper(result)
        return plot_polynomial(result, ax, x=x, pool=pool)
    ax = axes_for(ax)
    x, x_label = time_axis(result, x, ax)
    y_label = _draw_periods(ax, result, data.trend(result), x, pool, name="mean period")
    _mark_onsets(result, ax, x)
    return label(ax, x_label, y_label, legend_columns=2)


def plot_polynomial(
    result: Analysis | Fit, ax: Axes | None, *, x: str | None = None, pool: bool = True
) -> Axes:
    """Draw the paper's figure 3, for BIC's polynomial or a fitted one."""
    if isinstance(result, Fit):
        name = f"degree {result.model.partition(':')[2]}"
        band_name = "95% band"
    else:
        name = f"degree {result.degree} (BIC)"
        band_name = "±1.96σ if noise is known"
    ax = axes_for(ax)
    x, x_label = time_axis(result, x, ax)
    y_label = _draw_periods(
        ax, result, data.figure_3(result), x, pool, name=name, band_name=band_name, with_smooth=True
    )
    return label(ax, x_label, y_label, legend_columns=2)


def _draw_periods(
    ax: Axes,
    result: Analysis | Fit,
    curve: data.Columns,
    x: str,
    pool: bool,
    *,
    name: str,
    band_name: str = "95% band",
    with_smooth: bool = False,
) -> str:
    """Draw the observed periods about a curve and its band, and return the label of the y axis."""
    use_pooled = pool and data.is_pooled(result)
    points = data.pooled_periods(result) if use_pooled else data.pseudo_periods(result)
    low, high = _y_limits(
        np.r_[points["period"], curve["period"]], curve["period_low"], curve["period_high"], margin=0.06
    )
    to_y, y_label = period_axis(result.timings.mean_period, high - low)
    observed = to_y(points["period"])
    if use_pooled:
        ax.plot(points[x], observed, "D", ms=2.8, mfc="white", mec=INK, mew=0.6, label="pooled timings")
    else:
        _draw_intervals(ax, points[x], observed, points["cycles_spanned"])
    ax.plot(curve[x], to_y(curve["period"]), color=BLUE, lw=1.4, label=name, zorder=3)
    if with_smooth:
        smooth = to_y(curve["smooth"])
        ax.plot(curve[x], smooth, "--", color=ORANGE, lw=1.2, label="local linear smooth", zorder=3)
    ax.fill_between(
        curve[x], to_y(curve["period_low"]), to_y(curve["period_high"]), color=BAND, lw=0, label=band_name
    )
    ax.set_ylim(*to_y(np.array([low, high])))
    return y_label


def _mark_onsets(result: Analysis, ax: Axes, x: str) -> None:
    """Mark each onset or jump, with the 95% interval of the main one."""
    if not named_shape(result) or result.history is None or "onset" not in result.history.events:
        return
    events = result.history.events
    timings = result.timings
    name = SHAPES[str(result.shape)].event_name
    interval = events["onset"][1:]
    dates = events.get("jump_dates", events["onset"][:1])
    if "end" in events:
        name += " and end"
        dates = np.append(dates, events["end"][0])
    if x == "cycle" and timings.dated:
        years = year_of(timings.times)
        interval = np.interp(interval, years, timings.cycles)
        dates = np.interp(dates, years, timings.cycles)
    elif x == "time":
        interval = jd_of_year(interval)
        dates = jd_of_year(dates)
    ax.axvspan(*interval, color=ORANGE, alpha=0.18, lw=0, zorder=0)
    ax.vlines(dates, 0, 1, ORANGE, "dashed", transform=ax.get_xaxis_transform(), lw=0.8, label=name)


@restylable
def plot_o_minus_c(
    result: Analysis,
    ax: Axes | None = None,
    *,
    x: str | None = None,
    ephemeris: tuple[float, float] | None = None,
    residual_ax: Axes | None = None,
    unit: str | None = None,
) -> Axes:
    """Draw the O−C diagram, the star's fitted path, and the range that scatter alone gives 95% of the time.

    Parameters
    ----------
    result : Analysis
    ax : matplotlib.axes.Axes, optional
    x : {"year", "jd", "cycle"}, optional
    ephemeris : (float, float), optional
        The epoch (JD) and period (days) to take O−C about. By default those given to `read`, or else the
        least-squares ones. The figure states them.
    residual_ax : matplotlib.axes.Axes, optional
        For the residuals about the path. With no `ax`, the new figure has such a panel.
    unit : {"d", "h", "min", "s", "ms", "cycles"}, optional
        Of O−C. By default it suits the diagram's range.

    Returns
    -------
    matplotlib.axes.Axes
    """
    if ax is None:
        ax, residual_ax = new_o_minus_c_panels()
    x, x_label = time_axis(result, x, ax)
    calculated = data.ephemeris_of(result, ephemeris)
    x_label += f"\n{calculated}"

    events = data.o_minus_c(result, ephemeris)
    scale, unit = _o_minus_c_unit(unit, float(np.ptp(events["o_minus_c"])), calculated.period)
    draw_events(ax, events, x, "o_minus_c", scale)
    path = data.path(result, ephemeris)
    name = "fitted path" if result.history else "posterior mean"
    ax.plot(path[x], scale * path["o_minus_c"], color=BLUE, lw=1, label=name, zorder=4)
    low, high = _draw_envelope(ax, events, x, scale)
    ax.set_ylim(_y_limits(scale * events["o_minus_c"], low, high, margin=0.07))
    if residual_ax is not None:
        time_axis(result, x, residual_ax)
        draw_residuals(residual_ax, events, x, scale)
    return label_o_minus_c(ax, residual_ax, x_label, unit)


def _o_minus_c_unit(unit: str | None, extent: float, period: float) -> tuple[float, str]:
    """Return how many of a unit make a day, and its name. By default it suits a range of `extent` days."""
    if unit is None:
        return unit_for(extent)
    per_day = _UNITS_PER_DAY | {"cycles": 1 / period}
    if unit not in per_day:
        raise InputError(f"O−C cannot be drawn in {unit!r}. Choose from {', '.join(per_day)}.")
    return per_day[unit], unit


def label_o_minus_c(ax: Axes, residual_ax: Axes | None, x_label: str, unit: str) -> Axes:
    """Label an O−C diagram and any residuals under it. Only the lowest panel names the time axis."""
    if residual_ax is not None:
        label(residual_ax, x_label, f"Res. ({unit})")
        ax.tick_params(labelbottom=False)
        x_label = ""
    return label(ax, x_label, f"O − C ({unit})", legend_columns=2)


def _draw_envelope(ax: Axes, events: data.Columns, x: str, scale: float) -> tuple[np.ndarray, np.ndarray]:
    """Shade where the path of a constant star stays, and return the lower and upper edges."""
    knots, rows = np.unique(events[x], return_index=True)  # two kinds of event may share a cycle
    dense = np.linspace(knots[0], knots[-1], _ENVELOPE_POINTS)
    centre = scale * np.interp(dense, knots, events["constant_period"][rows])
    half_width = scale * PchipInterpolator(knots, events["envelope"][rows])(dense)
    low = centre - half_width
    high = centre + half_width
    ax.fill_between(dense, low, high, color=GREY, lw=0, label="no change, 95%", zorder=0)
    return low, high


def o_minus_c_panels(cell: SubplotSpec) -> tuple[Axes, Axes]:
    """Divide a figure's cell into the O−C diagram and, under it, the residuals."""
    panels: Any = cell.subgridspec(2, 1, height_ratios=_PANEL_HEIGHTS, hspace=0)
    main, below = panels.subplots(sharex=True)
    return main, below


def new_o_minus_c_panels(columns: int = 1) -> tuple[Axes, Axes]:
    """Return the two panels of a new figure."""
    figure = new_figure(columns, 2.9 + 0.5 * columns)
    return o_minus_c_panels(figure.add_gridspec()[0])


def draw_events(ax: Axes, events: data.Columns, x: str, y: str, scale: float) -> None:
    """Draw two columns of a table of events, with error bars and a marker for each kind.

    `scale` turns days into the unit of the y axis.
    """
    across = events[x]
    heights = scale * events[y]
    errors = scale * events.get("error", 0)
    crowded = len(across) > _CROWDED
    ax.vlines(across, heights - errors, heights + errors, "0.7" if crowded else "0.45", lw=0.4, zorder=2)

    size = 1.6 if crowded else 2.4
    styles: list[dict[str, Any]] = [
        {"marker": "o", "color": INK, "ms": size, "mew": 0},
        {"marker": "s", "mfc": "white", "mec": ORANGE, "ms": size + 0.4, "mew": 0.6},
    ]
    kinds = events.get("kind", np.zeros(len(across), int))
    for kind in np.unique(kinds):
        chosen = kinds == kind
        name = str(events["event"][chosen][0]) if "event" in events else "observed"
        ax.plot(across[chosen], heights[chosen], linestyle="none", label=name, zorder=3, **styles[kind])


def draw_residuals(ax: Axes, events: data.Columns, x: str, scale: float) -> None:
    """Draw the events' residuals on an axis that suits most of them, with arrows for the rest."""
    draw_events(ax, events, x, "residual", scale)
    ax.axhline(0, color=BLUE, lw=0.8, zorder=1)
    residuals = scale * events["residual"]
    sizes = np.abs(residuals)
    largest_shown = min(sizes.max(), 2 * np.quantile(sizes, _RESIDUALS_SHOWN))
    typical_error = np.median(scale * events.get("error", 0))
    limit = 1.2 * max(largest_shown, typical_error) or 1
    for side, marker in ((1, "^"), (-1, "v")):
        beyond = events[x][side * residuals > limit]
        heights = np.full(len(beyond), _ARROW_HEIGHT * side * limit)
        ax.plot(beyond, heights, marker, mfc="white", mec=INK, ms=3, mew=0.5)
    ax.set_ylim(-limit, limit)
    ax.yaxis.set_major_locator(MaxNLocator(3, symmetric=True))


@restylable
def plot_residuals(result: Analysis, ax: Axes | None = None, *, x: str | None = None) -> Axes:
    """Draw the whitened residuals about the fitted model, which should be independent unit normals.

    Parameters
    ----------
    result : Analysis
    ax : matplotlib.axes.Axes, optional
    x : {"year", "jd", "cycle"}, optional

    Returns
    -------
    matplotlib.axes.Axes
    """
    ax = axes_for(ax)
    x, x_label = time_axis(result, x, ax)
    points = data.residuals(result)
    _draw_intervals(ax, points[x], points["residual"], points["cycles_spanned"])
    ax.axhspan(-_NORMAL_95, _NORMAL_95, color=GREY, lw=0, label="expected, 95%", zorder=0)
    ax.axhline(0, color="0.4", lw=0.6, zorder=1)
    return label(ax, x_label, "Whitened residual (σ)", legend_columns=2)


@restylable
def plot_eddington_plakidis(result: Analysis, ax: Axes | None = None) -> Axes:
    """Draw the mean squared O−C difference against separation, beside what scatter alone gives.

    Parameters
    ----------
    result : Analysis
    ax : matplotlib.axes.Axes, optional

    Returns
    -------
    matplotlib.axes.Axes
    """
    ax = axes_for(ax)
    table = data.eddington_plakidis(result)
    lags = table["separation"]
    largest = table["lag_observed"].max(initial=0)
    scale, unit = unit_for(np.sqrt(largest) or 1)
    square = scale**2
    ax.plot(lags, square * table["lag_observed"], "o", color=INK, ms=2.8, mew=0, label="observed", zorder=3)
    if not data.is_outdated(result):
        ax.plot(lags, square * table["lag_model"], color=BLUE, lw=1.2, label="with no change")
    ax.fill_between(
        lags,
        square * table["lag_low"],
        square * table["lag_high"],
        color=GREY,
        lw=0,
        label="its 95% range",
    )
    ax.set_xlim(left=0)
    if largest > _LOG_AXIS_ABOVE * table["lag_high"].max(initial=0):
        ax.set_yscale("log")
    else:
        ax.set_ylim(bottom=0)
    ax.xaxis.set_major_locator(MaxNLocator(5, integer=True))
    return label(ax, "Separation (cycles)", f"Mean [Δ(O − C)]² ({unit}²)", legend_columns=2)
