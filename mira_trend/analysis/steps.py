"""The steps of one star's analysis, in order."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from mira_trend.analysis import curves, influence
from mira_trend.analysis.residuals import judge_fit, wander_warning
from mira_trend.analysis.result import Analysis, History
from mira_trend.analysis.settings import Settings
from mira_trend.analysis.suiting import no_clock_warnings, suited_priors
from mira_trend.analysis.verdict import LEVEL, rival_text, verdict
from mira_trend.change_test.simulated_p import Headline, headline_test
from mira_trend.noise.bins import MAX_DEGREE
from mira_trend.noise.grid import NoiseGrid, noise_grid
from mira_trend.noise.priors import Priors
from mira_trend.paper.degrees import integrate
from mira_trend.paper.findings import paper_analysis, without_polynomials
from mira_trend.probability.monte_carlo import Simulation
from mira_trend.shapes.change import Change
from mira_trend.shapes.draws import draw_states
from mira_trend.shapes.kinds import SHAPES, ShapeFields
from mira_trend.shapes.weighing import CONSTANT, ShapePosterior
from mira_trend.solver.design import Design
from mira_trend.support.errors import InputError
from mira_trend.timings import MIN_INTERVALS, Timings
from mira_trend.version import __version__

_KEPT_DRAWS, _KEPT_DECIMALS = 5000, 4
_INTERVALS_PER_DEGREE = 4
_DRAWS_FOR_A_SCALE = 50
# Even odds suit a star that was chosen for study, but not the next one in a survey.
_CHANGING_IN_A_POPULATION = 0.02
_ROUNDING = 4  # in units of the times' last bit


def run_analysis(
    timings: Timings,
    settings: Settings,
    threads: int = 1,
    progress: Callable[[str, int, int], None] | None = None,
) -> Analysis:
    """Analyse one star. The numbers do not depend on `threads`."""
    priors, outside = suited_priors(timings, settings.priors)
    settings, paper = replace(settings, priors=priors), None
    design, notes = _checked_design(timings, settings)
    simulation, rng = Simulation(settings.seed, threads, progress), np.random.default_rng(settings.seed)
    if timings.n >= MIN_INTERVALS:
        paper = paper_analysis(
            design, timings.intervals, priors, simulation, settings.bootstrap, settings.stop_early
        )
    drift = paper.posterior.drift() if paper and _errors_may_drift(timings, priors) else 0.0

    # Without a population the test keeps the default priors, for which its level has been measured.
    grid = noise_grid(timings, drift, priors.population, clock=bool(priors.clock))
    test = _test(timings, grid, design, simulation, settings)
    posterior = _posterior(timings, grid, priors)
    shape = posterior.likeliest_change() if test.p.value <= LEVEL else CONSTANT
    change = Change(timings, posterior, shape, drift, rng)

    fit = judge_fit(change, design, rng)
    retest = influence.Retest(design.max_degree, drift, priors, settings.seed)
    fragility = influence.fragility(timings, retest, test, fit.scores)
    no_clock = no_clock_warnings(change, drift) if priors.clock else []
    fragile = fragility.fragile or bool(no_clock and shape != CONSTANT)
    any_shape = change.drawn()
    trend, latest_period = curves.trend_curves(change, any_shape, paper, rng)
    path_cycles, path, epoch = curves.fitted_path(change, any_shape)
    described = SHAPES[shape].describe(change)

    of_paper = paper.fields if paper else without_polynomials(change.noise)
    warnings = [
        *timings.warnings,
        *outside,
        *no_clock,
        *fragility.warnings,
        *fit.warnings,
        *described.warnings,
    ]
    warnings += wander_warning(design, of_paper, change.noise, test.p.value)
    null_draws = {"headline": test.null, **(paper.null_draws if paper else {})}
    rate, probabilities = described.rate or change.mean_rate, posterior.probabilities()
    sentence = described.sentence + rival_text(shape, probabilities)
    return Analysis(
        **of_paper,
        **vars(described.fields or ShapeFields()),  # `Analysis` inherits these
        star=timings.star,
        verdict=verdict(timings.star, test.p, priors, fragile, sentence),
        n=timings.n,
        mean_period=timings.mean_period,
        p_value=test.p.value,
        p_value_err=test.p.error,
        p_value_is_bound=test.p.is_bound,
        replicates=test.p.replicates,
        statistic=test.statistic,
        fragile=fragile,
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
    """Return the posterior over shapes alone, with no test, for a forecast."""
    priors = suited_priors(timings, priors)[0]
    posterior = _posterior(timings, _design_and_grid(timings, Settings(priors=priors))[1], priors)
    return replace(posterior, prior_of_change=_CHANGING_IN_A_POPULATION) if priors.population else posterior


def p_value_alone(timings: Timings, settings: Settings) -> float:
    """Return the `p_value` that `run_analysis` would, without the rest."""
    settings = replace(settings, priors=suited_priors(timings, settings.priors)[0])
    design, grid = _design_and_grid(timings, settings)
    return _test(timings, grid, design, Simulation(settings.seed), settings).p.value


def _errors_may_drift(timings: Timings, priors: Priors) -> bool:
    """Tell whether a change in the errors' size is fitted. It is not where their size is taken as known."""
    stated = timings.errors_are_known or (priors.clock and timings.errors is not None)
    return timings.n >= MIN_INTERVALS and not (priors.population or stated)


def _design_and_grid(timings: Timings, settings: Settings) -> tuple[Design, NoiseGrid]:
    design, priors = _checked_design(timings, settings)[0], settings.priors
    drift = (
        integrate(design, timings.intervals, Priors()).drift() if _errors_may_drift(timings, priors) else 0.0
    )
    return design, noise_grid(timings, drift, priors.population, clock=bool(priors.clock))


def _test(
    timings: Timings, grid: NoiseGrid, design: Design, simulation: Simulation, settings: Settings
) -> Headline:
    if settings.priors.population:
        simulation = simulation.for_period(timings.mean_period)
    return headline_test(grid, grid.observed(timings), design.max_degree, simulation, settings.max_replicates)


def _posterior(timings: Timings, grid: NoiseGrid, priors: Priors) -> ShapePosterior:
    weighted = grid if priors.population or priors.clock else grid.under(priors.rho, priors.level)
    posterior = ShapePosterior(weighted, grid.observed(timings), priors.trend_tail, SHAPES, timings)
    if priors.clock and timings.errors is not None and not grid.freedom:
        # A clock's errors may be scaled up, but never down.
        draws = draw_states(posterior, np.random.default_rng(0), _DRAWS_FOR_A_SCALE)
        if np.median(np.concatenate([states.variance for states in draws])) < 1:
            return replace(posterior, grid=grid.as_stated())
    return posterior


def _checked_design(timings: Timings, settings: Settings) -> tuple[Design, list[str]]:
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
