"""The steps of one star's analysis, in order."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from mira_trend.analysis import curves
from mira_trend.analysis.counts import tested_counts
from mira_trend.analysis.influence import single_timing
from mira_trend.analysis.model import StarModel
from mira_trend.analysis.residuals import judge_fit, wander_warning
from mira_trend.analysis.result import Analysis, History
from mira_trend.analysis.settings import Settings
from mira_trend.analysis.suiting import no_clock_warnings, suited_priors
from mira_trend.analysis.verdict import rival_text, verdict
from mira_trend.noise.bins import MAX_DEGREE
from mira_trend.noise.priors import Priors
from mira_trend.paper.degrees import integrate
from mira_trend.paper.findings import paper_analysis, without_polynomials
from mira_trend.probability.monte_carlo import Simulation
from mira_trend.shapes.kinds import ShapeFields
from mira_trend.shapes.weighing import CONSTANT, ShapePosterior
from mira_trend.solver.design import Design
from mira_trend.support.errors import InputError
from mira_trend.support.notes import as_notes
from mira_trend.timings import MIN_INTERVALS, Timings
from mira_trend.version import __version__

_KEPT_DRAWS, _KEPT_DECIMALS = 5000, 4
_INTERVALS_PER_DEGREE = 4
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

    model = _judged(timings, priors, paper and paper.posterior.drift())
    counts = tested_counts(model, design.max_degree, simulation, settings.max_replicates)
    test = counts.headline
    counts, shape = counts.with_shape(rng)
    model, change = counts.models[0], counts.changes[0]

    fit = judge_fit(change, model, rng)
    carried = single_timing(model, test, fit.scores, design.max_degree, settings.seed)
    doubts, counts_matter = counts.warnings()
    no_clock = no_clock_warnings(change, model) if priors.clock else []
    fragile = bool(carried) or counts_matter or bool(no_clock and shape != CONSTANT)
    any_shape = [
        (one, one.drawn(share=p)) for one, p in zip(counts.changes, counts.probabilities, strict=True)
    ]
    trend, latest_period = curves.trend_curves(any_shape, model.tame, paper, rng)
    path_cycles, path, epoch = curves.fitted_path(*any_shape[0], model.tame)
    described, rate = counts.described(shape)

    of_paper = paper.fields if paper else without_polynomials(change.noise)
    warnings = [*timings.warnings, *outside, *no_clock, *carried, *doubts, *fit.warnings, *described.warnings]
    warnings += wander_warning(design, of_paper, change.noise, test.p.value)
    null_draws = {"headline": test.null, **(paper.null_draws if paper else {})}
    probabilities = counts.shapes()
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
        log10_odds=model.posterior.log_odds() / float(np.log(10)),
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
        notes=as_notes([*timings.notes, *notes]),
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
        error_floor=change.floor,
        shared_offset=change.offset,
        wild_cycles=tuple(timings.cycles[model.flaws.wild_rows].tolist()),
        history=History(change.noise, change.meander, dict(described.events), path_cycles, path),
    )


def shape_posterior(timings: Timings, priors: Priors) -> ShapePosterior:
    """Return the posterior over shapes alone, with no test, for a forecast."""
    priors = suited_priors(timings, priors)[0]
    _checked_design(timings, Settings(priors=priors))
    posterior = _judged(timings, priors).posterior
    return replace(posterior, prior_of_change=_CHANGING_IN_A_POPULATION) if priors.population else posterior


def p_value_alone(timings: Timings, settings: Settings) -> float:
    """Return the `p_value` that `run_analysis` would, without the rest."""
    priors, max_degree = (
        suited_priors(timings, settings.priors)[0],
        _checked_design(timings, settings)[0].max_degree,
    )
    counts = tested_counts(
        _judged(timings, priors), max_degree, Simulation(settings.seed), settings.max_replicates
    )
    return counts.headline.p.value


def _judged(timings: Timings, priors: Priors, known_drift: float | None = None) -> StarModel:
    """A change in the errors' size is fitted too, except where their size is taken as known."""
    stated = timings.errors_are_known or (priors.clock and timings.errors is not None)

    def drift_of(tame: Timings) -> float:
        if tame.n < MIN_INTERVALS or priors.population or stated:
            return 0.0
        if tame is timings and known_drift is not None:
            return known_drift
        return integrate(_checked_design(tame, Settings())[0], tame.intervals, Priors()).drift()

    return StarModel(timings, priors).judged(drift_of)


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
