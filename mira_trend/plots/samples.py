"""Figures in which each star of a sample is one point or one count."""

from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

from mira_trend.analysis.significance import stopping_count
from mira_trend.analysis.verdict import LEVEL
from mira_trend.change_test.p_value import histogram
from mira_trend.plots.style import BAND, BLUE, INK, ORANGE, as_text, figure_of, label, new_figure
from mira_trend.support.arrays import Flags, Floats
from mira_trend.support.journal_units import P_SYMBOLS, period_class
from mira_trend.support.numbers import LEAST_MEASURED_P

_MOST_WITH_BARS = 150  # stars in a group; more error bars would hide the points
_CROWDED = 1000  # stars; more are drawn smaller, and as a bitmap
_EVEN_TICKS_UP_TO = 0.7  # decades of period
_ONE_TICK_A_DECADE_FROM = 2.5  # decades of period
_MOST_DECADES = 5  # of rate, on either side of 0
_MOST_POINTS_NAMED = 12
# Where a name may stand, in order of preference: points from its marker, and its alignment.
_PLACES_OF_A_NAME = [
    ((4, 0), "left", "center"),
    ((-4, 0), "right", "center"),
    ((3, 3), "left", "bottom"),
    ((3, -3), "left", "top"),
    ((-3, 3), "right", "bottom"),
    ((-3, -3), "right", "top"),
]
_INCHES_PER_NAMED_ROW = 0.13
_LEAST_PI = 1e-300  # a smaller one may have underflowed
_LINEAR_DECADES_OF_PI = 1  # beyond them the axis is logarithmic in log π
_BINS = 16
_V1_SHOWN = 0.95  # the quantile of |v₁| that the axis holds


class Sample(NamedTuple):
    """Tested stars, most significant first: columns of the results table, and the names of a few stars."""

    columns: dict[str, Floats]
    names: list[str]  # empty for a large sample
    test: str
    fdr: float
    stop_early: bool = True

    @property
    def candidates(self) -> Flags:
        """Which stars are discoveries."""
        return self.columns["q_value"] <= self.fdr


def _groups(sample: Sample, is_weak: Flags, weak_name: str, firm_name: str) -> list[tuple[Flags, Any]]:
    """Return the other stars, the weak candidates and the firm ones, each with the style of its points."""
    crowded = len(is_weak) > _CROWDED
    shared = {"linestyle": "none", "mew": 0.3 if crowded else 0.5, "rasterized": crowded}
    other = {"marker": "o", "mec": BLUE, "mfc": "none", "ms": 1.5 if crowded else 2.5}
    candidate = {"marker": "D", "mec": ORANGE, "ms": 3}
    groups = [
        (~sample.candidates, shared | other | {"label": "no candidate"}),
        (sample.candidates & is_weak, shared | candidate | {"mfc": "white", "label": weak_name}),
        (sample.candidates & ~is_weak, shared | candidate | {"mfc": ORANGE, "label": firm_name}),
    ]
    return [(chosen, style) for chosen, style in groups if chosen.any()]


def _groups_by_fragility(sample: Sample) -> list[tuple[Flags, Any]]:
    return _groups(sample, sample.columns["fragile"] > 0, "fragile candidate", "candidate")


def _name_points(ax: Axes, x: Floats, y: Floats, names: list[str]) -> None:
    """Name each point of a small sample, on the side where the name covers least."""
    if not 0 < len(names) <= _MOST_POINTS_NAMED:
        return
    ax.figure.figure.draw_without_rendering()
    points = ax.transData.transform(np.column_stack([x, y]))
    taken: list[Any] = []
    for name, point in zip(names, zip(x, y, strict=True), strict=True):
        text = ax.annotate(name, point, (0, 0), textcoords="offset points", in_layout=False, **as_text(6))
        clashes = []
        for offset, across, up in _PLACES_OF_A_NAME:
            text.set(position=offset, ha=across, va=up)
            box = text.get_window_extent()
            outside = sum(not ax.bbox.contains(*corner) for corner in box.corners())
            clashes.append(box.count_overlaps(taken) + box.padded(2).count_contains(points) + outside)
        offset, across, up = _PLACES_OF_A_NAME[int(np.argmin(clashes))]
        text.set(position=offset, ha=across, va=up)
        taken.append(text.get_window_extent())


def rates_figure(sample: Sample) -> Figure:
    """Return d ln P/dt against period."""
    ax = new_figure().add_subplot()
    periods = sample.columns["mean_period"]
    units = period_class(float(np.median(periods)))
    rates = sample.columns["dlnp_dt"] * units.years_per_age_unit
    errors = sample.columns["dlnp_dt_err"] * units.years_per_age_unit
    for chosen, style in _groups_by_fragility(sample):
        x = periods[chosen]
        y = rates[chosen]
        if chosen.sum() <= _MOST_WITH_BARS:
            ax.vlines(x, y - errors[chosen], y + errors[chosen], style["mec"], lw=0.4, alpha=0.5)
        ax.plot(x, y, **style)
    ax.axhline(0, color="0.4", lw=0.6, zorder=0)
    _scale_rate_axis(ax, rates, errors)
    _scale_period_axis(ax)
    label(ax, "Period (d)", rf"d ln $P$/d$t$ ({units.age_unit}$^{{-1}}$)", legend_columns=3)
    _name_points(ax, periods, rates, sample.names)
    return figure_of(ax)


def _scale_rate_axis(ax: Axes, rates: Floats, errors: Floats) -> None:
    """Rates span decades of either sign, so the axis is logarithmic beyond a typical error."""
    top_power = np.ceil(np.log10(np.max(np.abs(rates) + errors)))
    linear_power = np.clip(np.round(np.log10(np.median(errors))), top_power - _MOST_DECADES, top_power - 1)
    ax.set_yscale("symlog", linthresh=10**linear_power)
    ax.set_ylim(-(10**top_power), 10**top_power)


def _scale_period_axis(ax: Axes) -> None:
    """Make the axis logarithmic, with enough ticks however narrow it is."""
    ax.set_xscale("log")
    decades = np.ptp(np.log10(ax.get_xlim()))
    if decades <= _EVEN_TICKS_UP_TO:
        ax.xaxis.set_major_locator(MaxNLocator(5))
    elif decades < _ONE_TICK_A_DECADE_FROM:
        ax.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    else:
        ax.xaxis.set_major_locator(LogLocator(subs=(1,)))
    ax.xaxis.set_major_formatter(FuncFormatter(lambda period, _: f"{period:g}"))
    ax.xaxis.set_minor_formatter(NullFormatter())


def p_values_figure(sample: Sample) -> Figure:
    """Return the histogram of the p-values, beside the even spread of stars that do not change."""
    p_values = sample.columns["chosen_p"]
    ax = new_figure().add_subplot()
    counts, low, high = histogram(p_values, stopping_count(sample.test, sample.stop_early))
    ax.axhspan(low, high, color="0.88", lw=0, zorder=0, label="95% range with no change")
    ax.stairs(counts, np.linspace(0, 1, len(counts) + 1), color=BLUE, lw=1, label=f"{len(p_values):,} stars")
    ax.set_xlim(0, 1)
    ax.yaxis.set_major_locator(MaxNLocator(6, integer=True))
    label(ax, P_SYMBOLS[sample.test], "Stars", legend_columns=2)
    return figure_of(ax)


def ranked_p_values_figure(sample: Sample) -> Figure:
    """Return a row for each star of a small sample, with the threshold that makes a candidate."""
    p_values = sample.columns["chosen_p"]
    ranks = np.arange(1, len(p_values) + 1)
    ax = new_figure(1, 1.1 + _INCHES_PER_NAMED_ROW * len(ranks)).add_subplot()
    is_limit = p_values < LEAST_MEASURED_P
    for chosen, style in _groups_by_fragility(sample):
        ax.plot(p_values[chosen & ~is_limit], ranks[chosen & ~is_limit], **style)
        limits = ranks[chosen & is_limit]
        ax.plot(
            np.full(len(limits), LEAST_MEASURED_P), limits, **style | {"marker": "<", "ms": 4, "label": "_"}
        )
    thresholds = np.repeat(sample.fdr * ranks / len(ranks), 2)
    row_edges = np.column_stack([ranks - 0.5, ranks + 0.5]).ravel()
    ax.plot(thresholds, row_edges, "--", color=INK, lw=0.6, label="threshold")
    ax.set(xscale="log", xlim=(LEAST_MEASURED_P / 1.5, 1.3), ylim=(len(ranks) + 0.7, 0.3))
    ax.xaxis.set_major_formatter(FuncFormatter(lambda p, _: f"{p:g}"))
    label(ax, P_SYMBOLS[sample.test], "", legend_columns=2)
    ax.set_yticks(ranks, sample.names, **as_text(6.5))
    return figure_of(ax)


def statistics_figure(sample: Sample) -> Figure:
    """Return π_BIC against π_singleton."""
    x = np.log10(np.maximum(sample.columns["pi_singleton"], _LEAST_PI))
    y = np.log10(np.maximum(sample.columns["pi_bic"], _LEAST_PI))
    ax = new_figure(1, 3.5).add_subplot()
    unsupported = sample.columns["p_value"] > LEVEL
    for chosen, style in _groups(sample, unsupported, "candidate, unsupported", "candidate, supported"):
        ax.plot(x[chosen], y[chosen], **style)

    limits = (1.5 * min(x.min(), y.min(), -_LINEAR_DECADES_OF_PI), 0.1)
    ticks = [tick for tick in (0, -0.5, -1, -2, -5, -10, -20, -50, -100, -300) if tick > limits[0]]
    texts = [f"{tick:g}".replace("-", "−") for tick in ticks]
    ax.plot(limits, limits, color="0.7", lw=0.6, zorder=0)
    ax.set_xscale("symlog", linthresh=_LINEAR_DECADES_OF_PI, linscale=0.5)
    ax.set_yscale("symlog", linthresh=_LINEAR_DECADES_OF_PI, linscale=0.5)
    ax.set_xticks(ticks, texts)
    ax.set_yticks(ticks, texts)
    ax.set(xlim=limits, ylim=limits)
    label(ax, r"$\log_{10}\,\pi_\mathrm{singleton}$", r"$\log_{10}\,\pi_\mathrm{BIC}$", legend_columns=2)
    _name_points(ax, x, y, sample.names)
    return figure_of(ax)


def distributions_figure(sample: Sample) -> Figure:
    """Return the histograms of BIC's degree, ρ and v₁, with the candidates stacked on the other stars."""
    columns = sample.columns
    drifts = np.abs(columns["v1"][np.isfinite(columns["v1"])])
    reach = float(np.quantile(drifts, _V1_SHOWN, method="higher")) if drifts.any() else 1.0
    panels = [
        ("degree", "Degree that BIC picks", np.arange(columns["max_degree"].max() + 2) - 0.5),
        ("rho", r"$\rho$", np.linspace(-1, 1, _BINS + 1)),
        ("v1", "$v_1$ (per cycle)", np.linspace(-reach, reach, _BINS + 1)),
    ]
    figure = new_figure(2, 2.5)
    for ax, (name, x_label, edges) in zip(figure.subplots(1, 3), panels, strict=True):
        values = columns[name]
        has_value = np.isfinite(values)
        below = np.zeros(len(edges) - 1)
        for chosen, legend, colour in [
            (~sample.candidates, "no candidate", BAND),
            (sample.candidates, "candidate", ORANGE),
        ]:
            counts = np.histogram(values[chosen & has_value], edges)[0]
            ax.stairs(below + counts, edges, baseline=below, fill=True, color=colour, label=legend)
            below = below + counts
        ax.stairs(below, edges, color=INK, lw=0.6)
        title = f"{has_value.sum():,} stars"
        if beyond := int(has_value.sum() - below.sum()):
            title += f", of which {beyond:,} off the axis"
        ax.set_title(title, loc="left", fontsize=7.5)
        ax.set_ylim(0, 1.08 * max(below.max(), 1))
        ax.xaxis.set_major_locator(MaxNLocator(4, integer=name == "degree", symmetric=name != "degree"))
        ax.yaxis.set_major_locator(MaxNLocator(5, integer=True))
        label(ax, x_label, "Stars" if name == "degree" else "")
    handles, names = ax.get_legend_handles_labels()
    figure.legend(handles, names, loc="outside lower center", ncols=2, frameon=False, fontsize=7)
    return figure
