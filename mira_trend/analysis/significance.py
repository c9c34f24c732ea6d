"""The three tests of one star: against any change, against a steady one, and the paper's."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mira_trend.analysis.settings import Settings
from mira_trend.change_test.p_value import (
    BUDGET_FOR_SMALL_P,
    ENOUGH,
    Outcome,
    any_change_statistic,
    any_change_test,
)
from mira_trend.change_test.steady import steady_change_test, steady_statistic
from mira_trend.model.degrees import integrate
from mira_trend.model.noise.bins import MAX_DEGREE
from mira_trend.model.noise.priors import Priors
from mira_trend.model.star import JudgedStar
from mira_trend.model.star_model import StarModel
from mira_trend.model.suitability import polynomial_design
from mira_trend.paper.findings import ENOUGH_IN_BOOTSTRAP, Paper, paper_analysis
from mira_trend.probability.monte_carlo import PValue, Simulation
from mira_trend.support.errors import recalling_drops
from mira_trend.support.notes import Note
from mira_trend.support.numbers import at_the_floor
from mira_trend.timings import MIN_INTERVALS
from mira_trend.timings.checks import too_short


class CalibratedTest(NamedTuple):
    """One of our own two tests: what gives its statistic, and what runs it with a budget of replicates."""

    statistic: Callable[[StarModel], float]
    run: Callable[[StarModel, int], Outcome]

    @classmethod
    def of_any_change(cls, star: JudgedStar, simulation: Simulation) -> "CalibratedTest":
        """Return the test behind `p_value`."""
        max_degree = star.design.max_degree
        return cls(
            lambda model: any_change_statistic(model, max_degree),
            lambda model, most: any_change_test(model, max_degree, simulation, most),
        )

    @classmethod
    def of_steady_change(cls, simulation: Simulation) -> "CalibratedTest":
        """Return the test behind `p_steady`, which needs no budget."""
        return cls(steady_statistic, lambda model, _: steady_change_test(model, simulation))

    def under_each_count(self, star: JudgedStar, most: int) -> list[Outcome]:
        """Test the star under each count of its cycles. A rival's p-value need not be as precise."""
        as_counted, *rivals = star.counts_to_test.models
        return [self.run(as_counted, most), *(self.run(one, min(most, BUDGET_FOR_SMALL_P)) for one in rivals)]


def least_significant(outcomes: list[Outcome]) -> Outcome:
    """Return the one that is kindest to a constant period, so that no count can make a change."""
    return max(outcomes, key=lambda outcome: outcome.p.value)


def wanted_degree(settings: Settings) -> int | None:
    """Return the K that was asked for. The paper's own test asks for the paper's."""
    if settings.max_degree is None and settings.test == "paper":
        return MAX_DEGREE
    return settings.max_degree


def _paper_test(star: JudgedStar, settings: Settings, simulation: Simulation) -> Paper | None:
    """Do section 3.2 of the paper; None if the record is too short, and another test was chosen."""
    timings = star.timings
    if timings.n < MIN_INTERVALS:
        if settings.test != "paper":
            return None
        with recalling_drops(timings.notes):
            raise too_short(timings.n, MIN_INTERVALS, "Add more cycles, or leave out --test paper.")
    degrees = star.degrees
    if wanted_degree(settings) != settings.max_degree:
        design = polynomial_design(timings, wanted_degree(settings))
        if design.max_degree != star.design.max_degree:
            degrees = integrate(design, timings.intervals, Priors())
    return paper_analysis(
        degrees, timings.intervals, star.priors, simulation, settings.bootstrap, settings.stop_early
    )


class Significance(NamedTuple):
    """What the three tests found.

    Attributes
    ----------
    name : str
        Of the test that the verdict rests on, whose p-value is `chosen_p`.
    chosen, chosen_by_count : CalibratedTest, list of Outcome
        That test, and its outcome under each count. Ours for any change stands in for the paper's.
    """

    any_change: Outcome
    steady: Outcome
    paper: Paper | None
    name: str
    chosen_p: PValue
    chosen: CalibratedTest
    chosen_by_count: list[Outcome]


def run_tests(star: JudgedStar, settings: Settings, simulation: Simulation) -> Significance:
    """Make all three, whichever was chosen."""
    paper = _paper_test(star, settings, simulation)
    tests = {
        "any": CalibratedTest.of_any_change(star, simulation),
        "steady": CalibratedTest.of_steady_change(simulation),
    }
    by_count = {name: test.under_each_count(star, settings.max_replicates) for name, test in tests.items()}
    outcomes = {name: least_significant(found) for name, found in by_count.items()}
    ours = "steady" if settings.test == "steady" else "any"
    chosen_p = outcomes[ours].p
    if paper and settings.test == "paper":
        assert paper.fields["p_bic_paper"] is not None
        chosen_p = bootstrap_p(paper.fields["p_bic_paper"], settings)
    return Significance(
        outcomes["any"], outcomes["steady"], paper, settings.test, chosen_p, tests[ours], by_count[ours]
    )


def degree_notes(max_degree: int, settings: Settings) -> list[str]:
    """Say so, if the record did not allow the K that was asked for."""
    wanted = wanted_degree(settings)
    if wanted is None or max_degree >= wanted:
        return []
    return [Note(f"Lowered the highest degree from {wanted} to {max_degree}, half the number of intervals.")]


def bootstrap_p(value: float, settings: Settings) -> PValue:
    """Return a p-value of the paper's bootstraps with its Monte Carlo error."""
    replicates = settings.bootstrap
    if settings.stop_early:
        replicates = min(replicates, round(ENOUGH_IN_BOOTSTRAP / value))
    error = float(np.sqrt(value * (1 - value) / replicates))
    return PValue(value, error, replicates, at_the_floor(value, settings.bootstrap))


def stopping_count(test: str, stop_early: bool) -> int | None:
    """Return the number of extreme simulated stars at which a test stops, or None if it has none."""
    return {"any": ENOUGH, "paper": ENOUGH_IN_BOOTSTRAP if stop_early else None}.get(test)
