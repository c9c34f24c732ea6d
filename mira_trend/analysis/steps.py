"""The steps of one star's analysis, in order."""

from collections.abc import Callable

import numpy as np

from mira_trend.analysis import curves, influence
from mira_trend.analysis.residuals import judge_fit, wander_warning
from mira_trend.analysis.result import Analysis, History
from mira_trend.analysis.settings import Settings
from mira_trend.analysis.verdict import LEVEL, rival_text, verdict
from mira_trend.change_test.simulated_p import Headline, headline_test
from mira_trend.noise.bins import MAX_DEGREE
from mira_trend.noise.grid import NoiseGrid, noise_grid
from mira_trend.noise.population import outside_warnings
from mira_trend.noise.priors import Priors
from mira_trend.paper.degrees import integrate
from mira_trend.paper.findings import paper_analysis, without_polynomials
from mira_trend.probability.monte_carlo import Simulation
from mira_trend.shapes.change import Change
from mira_trend.shapes.kinds import SHAPES, ShapeFields
from mira_trend.shapes.weighing import CONSTANT, ShapePosterior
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
    priors, paper = settings.priors, None
    if timings.n >= MIN_INTERVALS:
        paper = paper_analysis(
            design, timings.intervals, priors, simulation, settings.bootstrap, settings.stop_early
        )
    drift = paper.posterior.drift() if paper and not priors.population else 0.0

    # Without a population the test keeps the default priors, for which its level has been measured.
    grid = noise_grid(timings, drift, priors.population)
    test = _test(timings, grid, design, simulation, settings)
    posterior = _posterior(timings, grid, priors)
    shape = posterior.likeliest_change() if test.p.value <= LEVEL else CONSTANT
    change = Change(timings, posterior, shape, drift, rng)

    fit = judge_fit(change, design, rng)
    retest = influence.Retest(design.max_degree, drift, priors.population, settings.seed)
    fragility = influence.fragility(timings, retest, test, fit.scores)
    any_shape = change.drawn()
    trend, latest_period = curves.trend_curves(change, any_shape, paper, rng)
    path_cycles, path, epoch = curves.fitted_path(change, any_shape)
    described = SHAPES[shape].describe(change)

    of_paper = paper.fields if paper else without_polynomials(change.noise)
    warnings = [*timings.warnings, *fragility.warnings, *fit.warnings, *described.warnings]
    warnings += wander_warning(design, of_paper, change.noise, test.p.value)
    warnings += outside_warnings(timings, priors.population) if priors.population else []
    null_draws = {"headline": test.null, **(paper.null_draws if paper else {})}
    rate, probabilities = described.rate or change.mean_rate, posterior.probabilities()
    sentence = described.sentence + rival_text(shape, probabilities)
    return Analysis(
        **of_paper,
        **vars(described.fields or ShapeFields()),  # `Analysis` inherits these
        star=timings.star,
        verdict=verdict(timings.star, test.p, priors, fragility.fragile, sentence),
        n=timings.n,
        mean_period=timings.mean_period,
        p_value=test.p.value,
        p_value_err=test.p.error,
        p_value_is_bound=test.p.is_bound,
        replicates=test.p.replicates,
        statistic=test.statistic,
        fragile=fragility.fragile,
        log10_odds=posterior.log_odds() / float(np.log(10)),
        dp_dt=rate.value,
        dp_dt_err=rate.error,
        dp_dt_low=rate.low,
        dp_dt_high=rate.high,
        dlnp_dt=rate.value / timings.mean_period,
        dlnp_dt_err=rate.error / timings.mean_period,
        shape=shape,
        shapes=probabilities,
        normality_p=fit.normality_p,
        correlation_p=fit.correlation_p,
        warnings=tuple(warnings),
        notes=(*timings.notes, *notes),
        settings=settings,
        version=__version__,
        timings=timings,
        trend=trend,
        checks=fit.checks,
        null_draws={name: values[:_KEPT_DRAWS].round(_KEPT_DECIMALS) for name, values in null_draws.items()},
        epoch=epoch.value,
        epoch_err=epoch.error,
        latest_period=latest_period.value,
        latest_period_err=latest_period.error,
        history=History(change.noise, change.meander, dict(described.events), path_cycles, path),
    )


def shape_posterior(timings: Timings, priors: Priors) -> ShapePosterior:
    """Return the posterior over shapes alone, with no test."""
    return _posterior(timings, _design_and_grid(timings, Settings(priors=priors))[1], priors)


def p_value_alone(timings: Timings, settings: Settings) -> float:
    """Return the `p_value` that `run_analysis` would, without the rest."""
    design, grid = _design_and_grid(timings, settings)
    return _test(timings, grid, design, Simulation(settings.seed), settings).p.value


def _design_and_grid(timings: Timings, settings: Settings) -> tuple[Design, NoiseGrid]:
    design, population = _checked_design(timings, settings)[0], settings.priors.population
    drift = 0.0 if population else integrate(design, timings.intervals, Priors()).drift()
    return design, noise_grid(timings, drift, population)


def _test(
    timings: Timings, grid: NoiseGrid, design: Design, simulation: Simulation, settings: Settings
) -> Headline:
    if settings.priors.population:
        simulation = simulation.for_period(timings.mean_period)
    return headline_test(grid, grid.observed(timings), design.max_degree, simulation, settings.max_replicates)


def _posterior(timings: Timings, grid: NoiseGrid, priors: Priors) -> ShapePosterior:
    weighted = grid if priors.population else grid.under(priors.rho, priors.level)
    return ShapePosterior(weighted, grid.observed(timings), priors.trend_tail, SHAPES)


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
