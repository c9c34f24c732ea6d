"""Figures of a whole screening."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

from mira_trend.change_test.p_value import histogram
from mira_trend.plots.style import BLUE, ORANGE, label, new_figure
from mira_trend.support.arrays import Flags, Floats

_MOST_WITH_BARS, _CROWDED = 150, 1000
_MOST_DECADES = 5  # of rate, on either side of 0


def rates_figure(stars: Mapping[str, Floats], candidate: Flags) -> Figure:
    """Return d ln P/dt against period, from those columns of the results table."""
    ax = new_figure().add_subplot()
    periods, rates, errors = stars["mean_period"], stars["dlnp_dt"], stars["dlnp_dt_err"]
    fragile, many = stars["fragile"] > 0, len(periods) > _CROWDED
    for chosen, name, marker, colour, face, size in [
        (~candidate, "no significant change", "o", BLUE, "none", 1.5 if many else 2.5),
        (candidate & fragile, "fragile", "D", ORANGE, "white", 3),
        (candidate & ~fragile, "candidate", "D", ORANGE, ORANGE, 3),
    ]:
        if 0 < chosen.sum() <= _MOST_WITH_BARS:
            ax.vlines(
                periods[chosen], (rates - errors)[chosen], (rates + errors)[chosen], colour, lw=0.4, alpha=0.5
            )
        if chosen.any():
            style: dict[str, Any] = {
                "mec": colour,
                "mfc": face,
                "ms": size,
                "mew": 0.3 if many else 0.5,
                "rasterized": many,
            }
            ax.plot(periods[chosen], rates[chosen], marker, label=name, **style)
    ax.axhline(0, color="0.4", lw=0.6, zorder=0)

    # Rates span decades of either sign, so the axis is linear near 0 and logarithmic beyond.
    top = np.ceil(np.log10(np.max(np.abs(rates) + errors)))
    knee = np.clip(np.round(np.log10(np.median(errors))), top - _MOST_DECADES, top - 1)
    ax.set_yscale("symlog", linthresh=10**knee)
    ax.set(ylim=(-(10**top), 10**top), xscale="log")
    decades = np.ptp(np.log10(ax.get_xlim()))
    ax.xaxis.set_major_locator(
        LogLocator(subs=(1, 2, 5) if decades < 2.5 else (1,)) if decades > 0.7 else MaxNLocator(5)
    )
    ax.xaxis.set_major_formatter(FuncFormatter(lambda period, _: f"{period:g}"))
    ax.xaxis.set_minor_formatter(NullFormatter())
    label(ax, "Period (d)", r"d ln $P$/d$t$ (yr$^{-1}$)", 3)
    return ax.figure  # type: ignore[return-value]


def p_values_figure(p_values: Floats) -> Figure:
    """Return their histogram, beside the even spread of constant stars."""
    ax = new_figure().add_subplot()
    counts, low, high = histogram(p_values)
    ax.axhspan(low, high, color="0.88", lw=0, zorder=0, label="95% range if all were constant")
    ax.stairs(counts, np.linspace(0, 1, len(counts) + 1), color=BLUE, lw=1, label=f"{len(p_values):,} stars")
    ax.set_xlim(0, 1)
    ax.yaxis.set_major_locator(MaxNLocator(6, integer=True))
    label(ax, "$p$-value", "Stars", 2)
    return ax.figure  # type: ignore[return-value]
