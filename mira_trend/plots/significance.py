"""Figures of the evidence for a trend."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from mira_trend.analysis import Analysis
from mira_trend.analysis.verdict import LEVEL
from mira_trend.model.noise.priors import Priors
from mira_trend.model.shapes.forms import CONSTANT
from mira_trend.plots.data import log10_odds_draws, steady_t_draws
from mira_trend.plots.style import BAND, BLUE, GREEN, INK, ORANGE, axes_for, label, restylable
from mira_trend.support.arrays import Floats
from mira_trend.support.errors import InputError

_STATISTICS = {
    "headline": "from the posterior",
    "bic": r"by $\pi_\mathrm{BIC}$",
    "singleton": r"by $\pi_\mathrm{singleton}$",
}
_SIMULATED = "simulated, with no change"
_CURVE_POINTS = 400
_DRAWS_FOR_A_CURVE = 10  # the fewest whose density is drawn
_MARGIN = 0.4  # in log₁₀ odds
_LEFT_TAIL = 0.01  # the share of the draws that may lie off the axis
_ROOM_FOR_THE_LINE = 0.04  # of the axis, to the left of the observed value
_FAR_BEYOND = 3  # widths of the null distribution
_ROOM_ON_A_LOG_AXIS = 1.4  # a factor on the observed value
_ROOM_FOR_THE_SLOPE = 1.1  # a factor on the largest |t|
_QUARTILES = [0.25, 0.75]
_QUARTILES_IN_SIGMAS = 1.34  # the interquartile range of a Gaussian
_NARROWEST = 0.1  # of the standard deviation; tied draws may have no interquartile range
# By the ending of a series' name: its label, colour and dashes.
_NULLS = {
    "": ("degree-0 bootstrap", BLUE, "-"),
    "_paper": ("paper's bootstrap", ORANGE, "-."),
    "_asymptotic": ("asymptotic", GREEN, "--"),
}


def named_shape(result: Analysis) -> str | None:
    """Return the shape of the change, if the chosen test found one."""
    if result.shape == CONSTANT or result.chosen_p.value > LEVEL:
        return None
    return result.shape


def require_paper(result: Analysis) -> None:
    """Refuse to draw the paper's polynomials for a record that was too short for them."""
    if result.degree is None:
        raise InputError("The record is too short for the paper's polynomials. Draw the other figures.")


@restylable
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
    named = named_shape(result)
    colours = [BLUE if shape == named else BAND for shape in result.shapes]
    names = ["no change" if shape == CONSTANT else shape for shape in result.shapes]
    bars = ax.barh(names, list(result.shapes.values()), 0.7, color=colours)
    ax.bar_label(bars, fmt="%.2f", padding=2, fontsize=7)
    ax.set(xlim=(0, 1.15), xticks=np.linspace(0, 1, 6))
    ax.invert_yaxis()
    label(ax, "Posterior probability (dark: the verdict's shape)" if named else "Posterior probability", "")
    ax.tick_params(left=False, right=False, top=False)
    return ax


@restylable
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
    degrees = np.arange(result.max_degree + 1)
    posterior = result.bayes.posterior
    prior_name = "default prior" if result.settings.priors.scale_free == Priors() else "given prior"
    ax.bar(degrees, posterior["prior"], 0.85, color=BAND, label=prior_name)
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
    return label(ax, "Degree of the trend (0 is no trend)", "Posterior probability", legend_columns=3)


@restylable
def plot_null(result: Analysis, ax: Axes | None = None, *, statistic: str | None = None) -> Axes:
    """Draw a statistic's distribution for constant stars, with the observed value.

    The axis is the log of the odds π/(1 − π), on which both tails can be seen.

    Parameters
    ----------
    result : Analysis
    ax : matplotlib.axes.Axes, optional
    statistic : {"headline", "steady", "bic", "singleton"}, optional
        By default that of the result's test. The last two give the paper's figure 4. The second is the
        slope's absolute t, whose simulated values are kept only under the steady test.

    Returns
    -------
    matplotlib.axes.Axes
    """
    if statistic is None:
        statistic = "steady" if "steady" in result.null_draws else "headline"
        if result.test == "paper":
            statistic = "bic"
    if statistic == "steady":
        return _plot_steady_null(result, axes_for(ax))
    if statistic not in _STATISTICS:
        raise InputError(
            f"There is no statistic {statistic!r}. Choose from {', '.join(_STATISTICS)}, steady."
        )
    if statistic != "headline":
        require_paper(result)
    ax = axes_for(ax)
    observed, draws = log10_odds_draws(result, statistic)
    left, right = _odds_range(observed, list(draws.values()))
    grid = np.linspace(left, right, _CURVE_POINTS)
    for name, values in draws.items():
        title, colour, dashes = _NULLS[name.removeprefix(statistic)]
        if len(values) >= _DRAWS_FOR_A_CURVE and np.ptp(values) > 0:
            title = _SIMULATED if name == "headline" else title
            ax.plot(grid, _density(values, grid), dashes, color=colour, lw=1.2, label=title)
    ax.axvline(observed, color=INK, lw=1, linestyle=":", label=f"observed, {observed:.1f}".replace("-", "−"))
    ax.set_xlim(min(left, observed - _ROOM_FOR_THE_LINE * (right - observed)), right)
    x_label = rf"$\log_{{10}}$ odds on no trend, {_STATISTICS[statistic]}"
    if observed < left - _FAR_BEYOND * (right - left):
        linear_limit = _compress_left_tail(ax, observed, max(-left, right))
        x_label += f"\n(logarithmic below −{linear_limit:g})"
    ax.set_ylim(bottom=0)
    return label(ax, x_label, "Density", legend_columns=2)


def _plot_steady_null(result: Analysis, ax: Axes) -> Axes:
    if "steady" not in result.null_draws:
        raise InputError('This result keeps no simulated slopes. Analyse the star with test="steady".')
    observed, draws = steady_t_draws(result)
    grid = np.linspace(0, _ROOM_FOR_THE_SLOPE * max(observed, draws.max()), _CURVE_POINTS)
    folded = 2 * _density(np.r_[draws, -draws], grid)
    ax.plot(grid, folded, color=BLUE, lw=1.2, label=_SIMULATED)
    ax.axvline(observed, color=INK, lw=1, linestyle=":", label=f"observed, {observed:.1f}")
    ax.set_xlim(0, grid[-1])
    ax.set_ylim(bottom=0)
    return label(ax, "$|t|$ of the period's slope", "Density", legend_columns=2)


def _odds_range(observed: float, draws: list[Floats]) -> tuple[float, float]:
    """Return the range over which the null distributions are drawn."""
    left = min(float(np.quantile(values, _LEFT_TAIL)) for values in draws)
    right = max(observed, *(values.max() for values in draws))
    return left - _MARGIN, right + _MARGIN


def _compress_left_tail(ax: Axes, observed: float, reach: float) -> float:
    """Make room for a far value and the null's shape on one axis; return where it stops being linear."""
    round_numbers = [step * 10**power for power in range(7) for step in (1, 2, 5)]
    linear_limit = next(number for number in round_numbers if number >= reach)
    left = _ROOM_ON_A_LOG_AXIS * observed
    ax.set_xscale("symlog", linthresh=linear_limit, linscale=0.7)
    ax.set_xlim(left=left)
    candidates = [-number for number in round_numbers if linear_limit <= number <= -left]
    stride = len(candidates) // 5 + 1
    ticks = [*candidates[::stride], 0]
    ax.set_xticks(ticks, [f"{tick:g}".replace("-", "−") for tick in ticks])
    return linear_limit


def _density(values: Floats, grid: Floats) -> Floats:
    """Return a Gaussian kernel density estimate, of bandwidth min(σ, IQR / 1.34) · n^(−1/5).

    That is Silverman's rule without its factor of 0.9. With σ alone, a long left tail would hide the peak.
    """
    from_quartiles = np.ptp(np.quantile(values, _QUARTILES)) / _QUARTILES_IN_SIGMAS
    spread = np.clip(from_quartiles, _NARROWEST * values.std(), values.std())
    bandwidth = spread * len(values) ** -0.2
    distances = (grid[:, None] - values) / bandwidth
    return np.exp(-(distances**2) / 2).mean(axis=1) / (bandwidth * np.sqrt(2 * np.pi))
