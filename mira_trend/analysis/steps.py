"""The steps of one star's analysis, in order."""

from collections.abc import Callable
from typing import Any

import numpy as np

from mira_trend.analysis import curves, influence
from mira_trend.shapes.change import DRAWS, Change
from mira_trend.paper.findings import paper_analysis
from mira_trend.analysis.residuals import judge_fit, wander_warning
from mira_trend.analysis.result import Analysis, History
from mira_trend.analysis.settings import Settings
from mira_trend.analysis.verdict import LEVEL, verdict
from mira_trend.shapes.weighing import ShapePosterior
from mira_trend.change_test.simulated_p import Headline, headline_test
from mira_trend.probability.monte_carlo import Simulation
from mira_trend.noise.grid import NoiseGrid, noise_grid
from mira_trend.noise.learning import outside_warnings
from mira_trend.paper.degrees import integrate
from mira_trend.noise.priors import MAX_DEGREE, Priors
from mira_trend.shapes.forms import CONSTANT
from mira_trend.shapes.draws import draw_states
from mira_trend.solver.design import Design
from mira_trend.support.errors import InputError, recalling_drops
from mira_trend.timings import MIN_INTERVALS, MIN_INTERVALS_WITH_PRIORS, Timings
from mira_trend.timings.checks import too_short
from mira_trend.version import __version__

_KEPT_DRAWS, _KEPT_DECIMALS = 5000, 4
_INTERVALS_PER_DEGREE = 4
_ROUNDING = 4  # in units of the times' last bit


def run_analysis(
    timings: Timings,
    settings: Settings,
    threads: int = 1,
    progress: Callable[[str, int, int], None] | None = None,
) -> Analysis:
    """Analyse one star. The numbers do not depend on `threads`."""
    design, notes = _checked_design(timings, settings)
    simulation, rng = Simulation(settings.seed, threads, progress), np.random.default_rng(settings.seed)
    population = settings.priors.population
    paper = paper_analysis(timings, design, settings, simulation, curves.curve_cycles(timings))
    drift = 0.0 if population else paper.drift

    # Without a population the test keeps the default priors, for which its level has been measured.
    grid = noise_grid(timings, drift, population)
    if population:
        simulation = simulation.for_period(timings.mean_period)
    test = headline_test(grid, grid.observed(timings), design.max_degree, simulation, settings.max_replicates)
    posterior = _posterior(timings, grid, settings.priors)
    change = Change(
        timings, posterior, posterior.likeliest_change() if test.p.value <= LEVEL else CONSTANT, rng
    )
    noise, meander = change.noise(drift)

    fit = judge_fit(change, design, noise, rng)
    fragility = influence.fragility(
        timings, influence.Retest(design.max_degree, drift, population, settings.seed), test, fit.scores
    )
    warnings = [*timings.warnings, *fragility.warnings, *fit.warnings, *change.alias_warnings()]
    warnings += wander_warning(design, paper, noise, test.p.value)
    if population:
        warnings += outside_warnings(timings, population)

    any_shape = draw_states(posterior, rng, DRAWS)
    trend, latest_period = curves.trend_curves(change, any_shape, paper, rng)
    path_cycles, path, epoch = curves.fitted_path(change, any_shape)
    fields: dict[str, Any] = _findings(change, test) | epoch | latest_period
    fields |= {"noise": noise, "noise_constant": noise}  # the paper's fits take their place, if it has any
    fields |= paper.fields | {"fragile": fragility.fragile, "settings": settings}
    null_draws = {"headline": test.null, **paper.null_draws}
    return Analysis(
        **fields,
        verdict=verdict(fields, change.events, meander, timings.dated),
        normality_p=fit.normality_p,
        correlation_p=fit.correlation_p,
        warnings=tuple(warnings),
        notes=(*timings.notes, *notes),
        version=__version__,
        timings=timings,
        trend=trend,
        checks=fit.checks,
        history=History(noise, meander, change.events, path_cycles, path),
        null_draws={name: values[:_KEPT_DRAWS].round(_KEPT_DECIMALS) for name, values in null_draws.items()},
    )


def _findings(change: Change, test: Headline) -> dict[str, Any]:
    """Return the result's fields for the star, its test and its shape."""
    return {
        "star": change.timings.star,
        "n": change.timings.n,
        "mean_period": change.timings.mean_period,
        "statistic": test.statistic,
        "p_value": test.p.value,
        "p_value_err": test.p.error,
        "p_value_is_bound": test.p.is_bound,
        "replicates": test.p.replicates,
        "log10_odds": change.posterior.log_odds() / float(np.log(10)),
        "shape": change.shape,
        "shapes": change.posterior.probabilities(),
        **change.fields(),
    }


def shape_posterior(timings: Timings, priors: Priors) -> ShapePosterior:
    """Return the posterior over shapes alone, with no test."""
    design, _ = _checked_design(timings, Settings(priors=priors))
    drift = 0.0 if priors.population else integrate(design, timings.intervals, Priors()).drift()
    return _posterior(timings, noise_grid(timings, drift, priors.population), priors)


def _posterior(timings: Timings, grid: NoiseGrid, priors: Priors) -> ShapePosterior:
    return ShapePosterior(
        grid if priors.population else grid.under(priors), grid.observed(timings), priors.trend_tail
    )


def _checked_design(timings: Timings, settings: Settings) -> tuple[Design, list[str]]:
    least = MIN_INTERVALS_WITH_PRIORS if settings.priors.population else MIN_INTERVALS
    if timings.n < least:
        with recalling_drops(timings.notes):
            raise too_short(timings.n, least, timings.described())
    wanted = settings.max_degree or min(MAX_DEGREE, max(timings.n // _INTERVALS_PER_DEGREE, 1))
    design = Design(timings.cycles, min(wanted, timings.n // 2), timings.relative_errors, timings.measured)
    rounding = _ROUNDING * np.spacing(np.abs(timings.times).max())
    scatter = np.abs(timings.intervals - timings.mean_period * design.gaps)[timings.measured].max()
    if scatter > rounding and timings.n >= MIN_INTERVALS:
        series = design.split(timings.intervals)
        scatter = np.std(series.residuals[0, timings.measured]) * series.scale[0]
    if scatter <= rounding:
        raise InputError(
            "The times have no scatter at all: they follow a formula exactly, so there is no noise to test "
            "against. Give observed times, not computed ones."
        )
    if design.max_degree < wanted:
        return design, [f"Lowered the highest degree to {design.max_degree}, half the number of intervals."]
    return design, []
