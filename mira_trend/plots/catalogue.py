"""Figures of a whole screening. Which are drawn depends on its test, and on how many stars it has."""

from collections.abc import Callable, Sequence
from functools import cached_property, partial
from typing import Any, NamedTuple, Protocol

import numpy as np
from matplotlib.figure import Figure

from mira_trend.analysis import Analysis
from mira_trend.plots import samples
from mira_trend.plots.pages import STARS_ON_A_PAGE, figure_3_page, star_grid
from mira_trend.plots.style import short_name
from mira_trend.support.errors import InputError

_MOST_IN_A_GRID = 12  # they fill a journal's page
_MOST_NAMED = 40  # stars; a larger sample gets a histogram of its p-values
_MOST_IN_PAGES = 2000  # stars, or a hundred pages
_NAME_LENGTH = 20
_FROM_ENTRIES = ("mean_period", "dlnp_dt", "dlnp_dt_err", "fragile", "chosen_p", "q_value")
_FROM_ROWS = ("pi_bic", "pi_singleton", "degree", "max_degree", "rho", "v1", "p_value")
FIRST_PAGE = "figure_3_page_1"


class ScreeningLike(Protocol):
    """What the figures need of a `Screening`, which is defined in a later layer."""

    @property
    def fdr(self) -> float: ...
    @property
    def meta(self) -> dict[str, Any]: ...
    @property
    def entries(self) -> Sequence[Any]: ...
    @property
    def store(self) -> Any: ...
    def row(self, entry: Any) -> dict[str, Any]: ...


class Planned(NamedTuple):
    """A figure that is yet to be drawn. `load` reads what it needs, and returns what draws it."""

    caption: str
    load: Callable[[], Callable[[], Figure]]


def _on_fragility(entries: Sequence[Any]) -> str:
    """Return what a caption must add if any of its stars is labelled as fragile."""
    if not any(entry.fragile for entry in entries):
        return ""
    return " A fragile result depends on a few timings, or on a doubtful count of cycles."


class _Planner:
    """The tested stars of a screening, most significant first, and the figures that suit them."""

    def __init__(self, screening: ScreeningLike) -> None:
        self._screening = screening
        self.test = screening.meta["settings"].get("test", "any")
        self.tested = [entry for entry in screening.entries if entry.tested]
        self._candidates = [entry for entry in self.tested if entry.is_candidate(screening.fdr)]

    @cached_property
    def _sample(self) -> samples.Sample:
        tested = self.tested
        columns = {name: np.array([getattr(one, name) for one in tested], float) for name in _FROM_ENTRIES}
        if self.test == "paper":
            values = [[row[name] for name in _FROM_ROWS] for row in map(self._screening.row, tested)]
            columns |= dict(zip(_FROM_ROWS, np.array(values, float).T, strict=True))
        names = []
        if len(tested) <= _MOST_NAMED:
            names = [short_name(entry.star, _NAME_LENGTH) for entry in tested]
        stop_early = self._screening.meta["settings"].get("stop_early", True)
        return samples.Sample(columns, names, self.test, self._screening.fdr, stop_early)

    def of_sample(self, draw: Callable[[samples.Sample], Figure], caption: str) -> Planned:
        return Planned(caption, lambda: partial(draw, self._sample))

    def _of_stars(
        self, draw: Callable[[list[Analysis]], Figure], entries: list[Any], caption: str
    ) -> Planned:
        store = self._screening.store
        return Planned(caption, lambda: partial(draw, [store.result(entry.key) for entry in entries]))

    def p_values(self) -> Planned:
        if len(self.tested) <= _MOST_NAMED:
            return self.of_sample(
                samples.ranked_p_values_figure,
                "Each star's p-value, in order. The dashed line is the threshold of Benjamini and Hochberg: "
                "the candidates are the stars down to the last one that reaches it. A triangle marks "
                "p < 0.001.",
            )
        return self.of_sample(
            samples.p_values_figure,
            "The distribution of the p-values. If no period changed and the test were exact, 95% of the bins "
            "would lie in the grey band.",
        )

    def grids(self) -> dict[str, Planned]:
        """Return the candidates' periods; and the O−C diagrams of those, or of all of a small sample."""
        strongest = self._candidates[:_MOST_IN_A_GRID]
        whose = "each candidate"
        if len(strongest) < len(self._candidates):
            whose = f"the {len(strongest)} strongest of the {len(self._candidates):,} candidates"
        planned = {}
        if strongest:
            caption = (
                f"The observed and the fitted mean period of {whose}, with its 95% band. A dashed line marks "
                f"any onset or jump, and the shading about it is the 95% interval.{_on_fragility(strongest)}"
            )
            planned["candidates"] = self._of_stars(star_grid, strongest, caption)
        shown = strongest
        if len(self.tested) <= _MOST_IN_A_GRID:
            shown = self.tested
            whose = "each tested star"
        if shown:
            caption = (
                f"Observed minus calculated times of {whose}, about the ephemeris under its panel. "
                "E is the cycle's number in the star's table of timings, and need not be the nearest one. "
                "The line is the fitted path. With no change of period, that path stays in the grey band 95% "
                f"of the time.{_on_fragility(shown)}"
            )
            planned["o_minus_c"] = self._of_stars(partial(star_grid, o_minus_c=True), shown, caption)
        return planned

    def figure_3_pages(self) -> dict[str, Planned]:
        shown = self.tested[:_MOST_IN_PAGES]
        planned = {}
        for number, first in enumerate(range(0, len(shown), STARS_ON_A_PAGE), start=1):
            entries = shown[first : first + STARS_ON_A_PAGE]
            caption = (
                f"The pseudo-periods of stars {first + 1:,} to {first + len(entries):,} of "
                f"{len(self.tested):,}, in order of significance. The solid line is the polynomial that BIC "
                "picks, and the dashed line is a local linear smooth. Each title gives that polynomial's "
                "degree and the p-value of π_BIC; an asterisk marks a candidate."
            )
            marked = [entry.is_candidate(self._screening.fdr) for entry in entries]
            draw = partial(figure_3_page, candidates=marked)
            planned[f"figure_3_page_{number}"] = self._of_stars(draw, entries, caption)
        return planned


def planned_figures(screening: ScreeningLike) -> dict[str, Planned]:
    """Return the figures that suit a screening, by name, in the order of a paper."""
    planner = _Planner(screening)
    if not planner.tested:
        return {}
    rates = planner.of_sample(
        samples.rates_figure,
        "The mean relative rate of period change over each record, against the period. Bars are 1σ errors. "
        "The rate axis is linear near zero, and logarithmic beyond its first tick.",
    )
    if planner.test != "paper":
        return {"rates": rates, "p_values": planner.p_values(), **planner.grids()}
    return {
        "statistics": planner.of_sample(
            samples.statistics_figure,
            "The two approximations to the posterior probability of no trend, π_BIC and π_singleton. They "
            "are equal on the grey line. Filled diamonds are the candidates that the calibrated test "
            "supports, with p ≤ 0.05. The axes are compressed below −1.",
        ),
        "distributions": planner.of_sample(
            samples.distributions_figure,
            "The degree that BIC picks, and the estimates of ρ and v₁ at that degree. A star whose fitted "
            "scatter is zero has no ρ, and one whose fitted timing error is zero has no v₁. The fit keeps "
            "ρ between −0.99 and 0.99.",
        ),
        **planner.figure_3_pages(),
        "p_values": planner.p_values(),
        "rates": rates,
    }


def screening_figures(screening: ScreeningLike) -> dict[str, Figure]:
    """Draw the figures that `screen` writes under ``figures/``, to restyle or save in another form.

    Parameters
    ----------
    screening : Screening
        From `mira_trend.screen`, or from `mira_trend.load` of its folder.

    Returns
    -------
    dict of matplotlib.figure.Figure
        By the stems of their files, such as ``rates`` and ``figure_3_page_1``.
    """
    planned = planned_figures(screening)
    if not planned:
        raise InputError("No star of this screening was tested, so there is nothing to draw.")
    return {name: figure.load()() for name, figure in planned.items()}
