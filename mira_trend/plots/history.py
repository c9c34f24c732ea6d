"""Figures of a star's record against time."""

from collections.abc import Callable
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from mira_trend.analysis import Analysis
from mira_trend.plots import data
from mira_trend.plots.significance import require_paper
from mira_trend.plots.style import BAND, BLUE, GREY, INK, ORANGE, axes_for, label
from mira_trend.shapes.kinds import SHAPES
from mira_trend.support.errors import InputError
from mira_trend.support.numbers import unit_for
from mira_trend.support.units import year_of

_POOL_ABOVE, _LEAST_POOLED = 400, 4  # cycles; points
_CROWDED = 150  # points
_BAND_SHOWN = 0.9
_OFFSET_BELOW = 3e-3  # of the period; a smaller range is shown as differences
_NORMAL_95 = 1.96


def _time_axis(result: Analysis, x: str | None, ax: Axes) -> tuple[str, str]:
    x = x or ("year" if result.timings.dated else "cycle")
    if x not in ("year", "cycle") or (x == "year" and not result.timings.dated):
        raise InputError(f"x={x!r} cannot be drawn. Use 'cycle', or 'year' for timings with dates.")
    ax.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 2.5, 5, 10], min_n_ticks=3))
    ax.ticklabel_format(axis="x", useOffset=False)
    return x, x.capitalize()


def _limits(
    values: np.ndarray, low_edge: np.ndarray, high_edge: np.ndarray, margin: float
) -> tuple[float, float]:
    """Hold all the values and most of a band. At a long gap or a poor timing it may be far too wide."""
    shown = np.r_[values, np.quantile(low_edge, 1 - _BAND_SHOWN), np.quantile(high_edge, _BAND_SHOWN)]
    return shown.min() - margin * np.ptp(shown), shown.max() + margin * np.ptp(shown)


def _points(ax: Axes, x: np.ndarray, y: np.ndarray, spanned: np.ndarray) -> None:
    size = 2.8 if len(x) < _CROWDED else 2.4
    for chosen, name, marker, face in [
        (spanned == 1, "one cycle", "o", INK),
        (spanned > 1, "mean over a gap", "s", "white"),
    ]:
        if chosen.any():
            ax.plot(x[chosen], y[chosen], marker, ms=size, mfc=face, mec=INK, mew=0.5, label=name, zorder=2)


def plot_trend(
    result: Analysis, ax: Axes | None = None, *, x: str | None = None, paper: bool = False, pool: bool = True
) -> Axes:
    """Draw the pseudo-periods, and the period averaged over shapes, with its 95% band and any onset.

    Parameters
    ----------
    result : Analysis
    ax : matplotlib.axes.Axes, optional
    x : {"year", "cycle"}, optional
        By default years, if the timings have dates.
    paper : bool, optional
        Draw the BIC polynomial and a local linear smooth instead, as in the paper's figure 3.
    pool : bool, optional
        In a record of over 400 cycles, draw periods between about 25 averaged timings. The scatter of
        single intervals would hide the trend there.

    Returns
    -------
    matplotlib.axes.Axes
    """
    if paper:
        require_paper(result)
    ax = axes_for(ax)
    x, x_label = _time_axis(result, x, ax)
    trend, pooled = data.trend(result), data.pooled_periods(result)
    use_pooled = (
        pool and np.ptp(result.timings.cycles) > _POOL_ABOVE and len(pooled["period"]) >= _LEAST_POOLED
    )
    points = pooled if use_pooled else data.pseudo_periods(result)
    low, high = _limits(
        np.r_[points["period"], trend["period"]], trend["period_low"], trend["period_high"], margin=0.06
    )
    y, y_label = _period_axis(result.mean_period, high - low)

    if use_pooled:
        ax.plot(
            points[x], y(points["period"]), "D", ms=2.8, mfc="white", mec=INK, mew=0.6, label="pooled timings"
        )
    else:
        _points(ax, points[x], y(points["period"]), points["cycles_spanned"])
    line = partial(ax.plot, trend[x], zorder=3)
    if paper:
        line(y(trend["polynomial"]), color=BLUE, lw=1.4, label=f"degree {result.degree} (BIC)")
        line(y(trend["smooth"]), "--", color=ORANGE, lw=1.2, label="local linear smooth")
    else:
        line(y(trend["period"]), color=BLUE, lw=1.4, label="posterior mean")
        ax.fill_between(
            trend[x], y(trend["period_low"]), y(trend["period_high"]), color=BAND, lw=0, label="95% band"
        )
        _mark_events(result, ax, x)
    ax.set_ylim(*y(np.array([low, high])))
    return label(ax, x_label, y_label, 2)


def _period_axis(period: float, extent: float) -> tuple[Callable[[np.ndarray], np.ndarray], str]:
    """Return what turns days into heights on an axis that spans `extent` days, and its label."""
    if extent >= _OFFSET_BELOW * period:
        return np.asarray, "Period (d)"
    zero = round(period, 1 - int(np.floor(np.log10(extent))))
    scale, unit = unit_for(extent)
    return lambda days: (days - zero) * scale, f"Period − {zero:.12g} d ({unit})"


def _mark_events(result: Analysis, ax: Axes, x: str) -> None:
    """Mark each onset or jump, with the 95% interval of the main one."""
    if result.history is None or "onset" not in result.history.events:
        return
    events, timings = result.history.events, result.timings
    dates = np.r_[
        events["onset"][1:], events.get("jump_dates", events["onset"][0]), events.get("end", [])[:1]
    ]
    if x == "cycle" and timings.dated:
        dates = np.interp(dates, year_of(timings.times), timings.cycles)
    ax.axvspan(*dates[:2], color=ORANGE, alpha=0.18, lw=0, zorder=0)
    name = SHAPES[str(result.shape)].event_name + (" and end" if "end" in events else "")
    ax.vlines(dates[2:], 0, 1, ORANGE, "dashed", transform=ax.get_xaxis_transform(), lw=0.8, label=name)


def plot_o_minus_c(
    result: Analysis,
    ax: Axes | None = None,
    *,
    x: str | None = None,
    ephemeris: tuple[float, float] | None = None,
) -> Axes:
    """Draw the O−C diagram, the star's fitted path, and the range that scatter alone gives 95% of the time.

    Parameters
    ----------
    result : Analysis
    ax : matplotlib.axes.Axes, optional
    x : {"year", "cycle"}, optional
    ephemeris : (float, float), optional
        The epoch (JD) and period (days) to take O−C about. By default those given to `read`, or else the
        least-squares ones.

    Returns
    -------
    matplotlib.axes.Axes
    """
    ax = axes_for(ax)
    x, x_label = _time_axis(result, x, ax)
    points, path = data.o_minus_c(result, ephemeris), data.path(result, ephemeris)
    scale, unit = unit_for(np.ptp(points["o_minus_c"]))
    observed = scale * points["o_minus_c"]
    if "error" in points:
        ax.vlines(
            points[x], observed - scale * points["error"], observed + scale * points["error"], "0.45", lw=0.4
        )
    ax.plot(points[x], observed, "o", color=INK, ms=2, mew=0, label="observed", zorder=3)
    ax.plot(
        path[x],
        scale * path["o_minus_c"],
        color=BLUE,
        lw=1,
        label="fitted path" if result.history else "posterior mean",
    )
    centre, envelope = scale * points["constant_period"], scale * points["envelope"]
    ax.fill_between(
        points[x],
        centre - envelope,
        centre + envelope,
        color=GREY,
        lw=0,
        label="constant period, 95%",
        zorder=0,
    )
    ax.set_ylim(_limits(observed, centre - envelope, centre + envelope, margin=0.07))
    if given := ephemeris or result.timings.ephemeris:
        x_label += f"\nC = {given[0]:.12g} + {given[1]:.10g} E"
    return label(ax, x_label, f"O − C ({unit})", 2)


def plot_residuals(result: Analysis, ax: Axes | None = None, *, x: str | None = None) -> Axes:
    """Draw the whitened residuals about the fitted model, which should be independent unit normals.

    Parameters
    ----------
    result : Analysis
    ax : matplotlib.axes.Axes, optional
    x : {"year", "cycle"}, optional

    Returns
    -------
    matplotlib.axes.Axes
    """
    ax = axes_for(ax)
    x, x_label = _time_axis(result, x, ax)
    points = data.residuals(result)
    _points(ax, points[x], points["residual"], points["cycles_spanned"])
    ax.axhspan(-_NORMAL_95, _NORMAL_95, color=GREY, lw=0, label="expected, 95%", zorder=0)
    ax.axhline(0, color="0.4", lw=0.6, zorder=1)
    return label(ax, x_label, "Whitened residual (σ)", 2)


def plot_eddington_plakidis(result: Analysis, ax: Axes | None = None) -> Axes:
    """Draw the mean squared O−C difference against separation, with the models' predictions.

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
    scale, unit = unit_for(np.sqrt(table["lag_observed"].max(initial=0)) or 1)
    lags, square = table["separation"], scale**2
    ax.plot(lags, square * table["lag_observed"], "o", color=INK, ms=2.8, mew=0, label="observed", zorder=3)
    ax.plot(lags, square * table["lag_model"], color=BLUE, lw=1.2, label="fitted model")
    ax.fill_between(
        lags,
        square * table["lag_low"],
        square * table["lag_high"],
        color=GREY,
        lw=0,
        label="constant period, 95%",
    )
    ax.set_xlim(left=0)
    ax.set_ylim(bottom=0)
    ax.xaxis.set_major_locator(MaxNLocator(5, integer=True))
    return label(ax, "Separation (cycles)", f"Mean squared O − C difference ({unit}²)", 2)
