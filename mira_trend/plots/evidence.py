"""Figures of the evidence for a trend."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from mira_trend.analysis import Analysis
from mira_trend.inference.priors import Priors
from mira_trend.plots.data import log10_odds_draws
from mira_trend.plots.style import BAND, BLUE, GREEN, INK, ORANGE, axes_for, label
from mira_trend.support.errors import InputError

_STATISTICS = {
    "headline": "posterior",
    "bic": r"$\pi_\mathrm{BIC}$",
    "singleton": r"$\pi_\mathrm{singleton}$",
}
_NULLS = {
    "": ("degree-0 bootstrap", BLUE, "-"),
    "_paper": ("paper's bootstrap", ORANGE, "-."),
    "_asymptotic": ("asymptotic", GREEN, "--"),
}


def require_paper(result: Analysis) -> None:
    """Refuse to draw the paper's polynomials for a record that was too short for them."""
    if result.degree is None:
        raise InputError("The record is too short for the paper's polynomials. Draw the other figures.")


def plot_shapes(result: Analysis, ax: Axes | None = None) -> Axes:
    """Draw the posterior probability of each shape of change.

    Parameters
    ----------
    result : Analysis
    ax : matplotlib.axes.Axes, optional

    Returns
    -------
    matplotlib.axes.Axes
    """
    if result.shapes is None:
        raise InputError("This result was saved before shapes were weighed. Analyse `result.timings` again.")
    ax = axes_for(ax)
    colours = [BLUE if shape == result.shape else BAND for shape in result.shapes]
    bars = ax.barh(list(result.shapes), list(result.shapes.values()), 0.7, color=colours)
    ax.bar_label(bars, fmt="%.2f", padding=2, fontsize=7)
    ax.set_xlim(0, 1.12)
    ax.invert_yaxis()
    return label(ax, "Posterior probability (dark: the verdict's shape)", "")


def plot_posterior(result: Analysis, ax: Axes | None = None) -> Axes:
    """Draw the posterior probability of each degree, under each prior and by BIC.

    Parameters
    ----------
    result : Analysis
    ax : matplotlib.axes.Axes, optional

    Returns
    -------
    matplotlib.axes.Axes
    """
    require_paper(result)
    ax = axes_for(ax)
    degrees, posterior = np.arange(result.max_degree + 1), result.bayes.posterior
    ax.bar(
        degrees,
        posterior["prior"],
        0.85,
        color=BAND,
        label="default prior" if result.settings.priors.scale_free == Priors() else "given prior",
    )
    rows = [
        ("bic", "BIC", "o", INK),
        ("uniform", "uniform prior", "s", BLUE),
        ("pi_1", r"$\pi_1$ prior", "^", ORANGE),
        ("pi_2", r"$\pi_2$ prior", "x", GREEN),
    ]
    for shift, (key, name, marker, colour) in zip(np.linspace(-0.24, 0.24, 4), rows, strict=True):
        face = colour if key == "bic" else "none"
        ax.plot(
            degrees + shift,
            posterior[key],
            marker,
            color=colour,
            mfc=face,
            ms=3,
            mew=0.7,
            label=name,
            clip_on=False,
        )
    ax.set_ylim(bottom=0)
    ax.set_xlim(-0.7, result.max_degree + 0.7)
    ax.xaxis.set_major_locator(MaxNLocator(8, integer=True))
    return label(ax, "Degree of the trend (0 is a constant period)", "Posterior probability", 3)


def plot_null(result: Analysis, ax: Axes | None = None, *, statistic: str = "headline") -> Axes:
    """Draw a statistic's distribution for constant stars, with the observed value.

    The axis is the log of the odds π/(1 − π), on which both tails can be seen.

    Parameters
    ----------
    result : Analysis
    ax : matplotlib.axes.Axes, optional
    statistic : {"headline", "bic", "singleton"}, optional
        The last two give the paper's figure 4.

    Returns
    -------
    matplotlib.axes.Axes
    """
    if statistic not in _STATISTICS:
        raise InputError(f"There is no statistic {statistic!r}. Choose from {', '.join(_STATISTICS)}.")
    if statistic != "headline":
        require_paper(result)
    ax = axes_for(ax)
    observed, draws = log10_odds_draws(result, statistic)
    everything = np.concatenate(list(draws.values()))
    right = max(everything.max(), observed) + 0.4
    left = min(float(np.quantile(values, 0.01)) for values in draws.values()) - 0.4
    far = observed < left - 2 * (right - left)
    left = left if far else min(left, observed - 0.04 * (right - observed))
    grid = np.linspace(left, right, 400)
    for name, values in draws.items():
        title, colour, dashes = _NULLS[name.removeprefix(statistic)]
        if len(values) >= 10 and np.ptp(values) > 0:
            # A long left tail would widen the usual kernel until it hid the peak.
            spread = np.subtract(*np.quantile(values, [0.75, 0.25])) / 1.34 / values.std()
            width = np.clip(spread, 0.1, 1) * len(values) ** -0.2 * values.std()
            kernels = np.exp(-(((grid[:, None] - values) / width) ** 2) / 2) / (width * np.sqrt(2 * np.pi))
            density = kernels.mean(axis=1)
            ax.plot(
                grid,
                density,
                dashes,
                color=colour,
                lw=1.2,
                label="constant stars" if name == "headline" else title,
            )
    if far:
        ax.plot(
            [left],
            [0.5],
            "<",
            color=INK,
            ms=5,
            transform=ax.get_xaxis_transform(),
            clip_on=False,
            label=f"observed, at {observed:.1f}".replace("-", "−"),
        )
    else:
        ax.axvline(observed, color=INK, lw=1, linestyle=":", label="observed")
    ax.set_xlim(left, right)
    ax.set_ylim(bottom=0)
    return label(
        ax,
        rf"$\log_{{10}}$ odds on no trend, by {_STATISTICS[statistic]}".replace(
            "by posterior", "from the posterior"
        ),
        "Density",
        2,
    )
