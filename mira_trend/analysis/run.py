"""The steps of one star's analysis, in order."""

from collections.abc import Callable
from typing import Any

import numpy as np

from mira_trend.analysis import curves, influence
from mira_trend.analysis.change import DRAWS, Change
from mira_trend.analysis.paper import paper_analysis, too_short_for_the_paper
from mira_trend.analysis.result import Analysis, History
from mira_trend.analysis.settings import Settings
from mira_trend.analysis.verdict import LEVEL, verdict
from mira_trend.inference import diagnostics
from mira_trend.inference.evidence import ShapePosterior
from mira_trend.inference.headline import headline_test
from mira_trend.inference.monte_carlo import Simulation
from mira_trend.inference.noise_grid import NoiseGrid, noise_grid
from mira_trend.inference.normality import normality_p
from mira_trend.inference.population import outside_warnings
from mira_trend.inference.posterior import integrate
from mira_trend.inference.priors import MAX_DEGREE, Priors
from mira_trend.inference.shapes import CONSTANT
from mira_trend.inference.states import draw_states
from mira_trend.likelihood.noise import Noise
from mira_trend.solver.design import Design
from mira_trend.support.arrays import Floats
from mira_trend.support.errors import InputError, recalling_drops
from mira_trend.timings import MIN_INTERVALS, MIN_INTERVALS_WITH_PRIORS, Timings
from mira_trend.timings.checks import too_short
from mira_trend.version import __version__

_KEPT_DRAWS = 5000
_OUTLIER = 4.5  # standard deviations
_POOR_FIT = 0.001
_VERY_PERSISTENT = 0.85
_GAP_THAT_HIDES_RHO = 10  # cycles


def run_analysis(
    timings: Timings,
    settings: Settings,
    threads: int = 1,
    progress: Callable[[str, int, int], None] | None = None,
) -> Analysis:
    """Analyse one star. The numbers do not depend on `threads`."""
    design, notes = _checked_design(timings, settings)
    simulation, rng = Simulation(settings.seed, threads, progress), np.random.default_rng(settings.seed)
    cycles, population = curves.curve_cycles(timings), settings.priors.population
    long_enough = timings.n >= MIN_INTERVALS
    paper = (
        paper_analysis(timings, design, settings, simulation, cycles)
        if long_enough
        else too_short_for_the_paper(cycles)
    )
    drift = 0.0 if population else paper.drift

    # Without a population the test keeps the default priors, for which its false-alarm rate has been
    # measured.
    grid = noise_grid(timings, drift, population)
    headline = headline_test(
        grid, grid.observed(timings), design.max_degree, simulation, settings.max_replicates
    )
    posterior = _posterior(timings, grid, settings.priors)
    change = Change(
        timings, posterior, posterior.likeliest_change() if headline.p.value <= LEVEL else CONSTANT, rng
    )
    noise, meander = change.noise(drift)

    fitted = curves.fitted_intervals(change)
    white, scores = _residuals(design, noise, np.diff(timings.o_minus_c) - fitted)
    checks = curves.check_curves(timings, design, noise, fitted, white, rng)
    normality, correlation = (
        normality_p(checks.residuals),
        diagnostics.correlation_p(checks.residuals),
    )

    retest = influence.Retest(design.max_degree, drift, population, settings.seed)
    about_a_line = _residuals(design, noise, np.diff(timings.o_minus_c))[1]
    carried = influence.single_timing(timings, retest, headline, np.array([scores, about_a_line]))
    doubts, counts_matter = influence.doubtful_counts(timings, retest, headline)
    warnings = [
        *timings.warnings,
        *carried,
        *doubts,
        *_model_warnings(timings, scores, normality, correlation),
    ]
    warnings += change.alias_warnings() + _wander_warning(design, paper.fields, noise, headline.p.value)
    warnings += outside_warnings(timings, population) if population else []

    any_shape = draw_states(posterior, rng, DRAWS)
    trend, latest_period = curves.trend_curves(change, any_shape, paper, rng)
    path_cycles, path, epoch = curves.fitted_path(change, any_shape)
    fields: dict[str, Any] = {
        "star": timings.star,
        "n": design.n,
        "mean_period": timings.mean_period,
        "p_value": headline.p.value,
        "p_value_err": headline.p.error,
        "p_value_is_bound": headline.p.is_bound,
        "replicates": headline.p.replicates,
        "log10_odds": posterior.log_odds() / float(np.log(10)),
        "shape": change.shape,
        "shapes": posterior.probabilities(),
        **change.fields(),
        **epoch,
        **latest_period,
        "noise": noise,
        "noise_constant": noise,
        **paper.fields,
        "fragile": bool(carried) or counts_matter,
        "settings": settings,
    }
    history = History(noise, meander, change.events, path_cycles, path)
    null_draws = {"headline": headline.null, **paper.null_draws}
    return Analysis(
        **fields,
        verdict=verdict(fields, history.events, meander, timings.dated),
        normality_p=normality,
        correlation_p=correlation,
        warnings=tuple(warnings),
        notes=(*timings.notes, *notes),
        version=__version__,
        timings=timings,
        trend=trend,
        checks=checks,
        history=history,
        statistic=headline.statistic,
        null_draws={name: values[:_KEPT_DRAWS].round(4) for name, values in null_draws.items()},
    )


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
    wanted = settings.max_degree or min(MAX_DEGREE, max(timings.n // 4, 1))
    design = Design(timings.cycles, min(wanted, timings.n // 2), timings.relative_errors, timings.measured)
    rounding = 4 * np.spacing(np.abs(timings.times).max())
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


def _residuals(design: Design, noise: Noise, intervals: Floats) -> tuple[Floats, Floats]:
    """Return intervals whitened, and each timing's score as an outlier."""
    point = np.array(noise.as_point())
    white = design.whiten(point, intervals[None])[0]
    return white, diagnostics.timing_residuals(design, point, white)


def _model_warnings(timings: Timings, scores: Floats, normality: float, correlation: float) -> list[str]:
    size = np.abs(scores) / max(1.48 * float(np.median(np.abs(scores))), 0.8)
    padded = np.pad(size, 1)
    outliers = np.flatnonzero((size > _OUTLIER) & (size >= padded[:-2]) & (size >= padded[2:]))
    outliers = outliers[np.argsort(-size[outliers])]
    warnings = []
    if len(outliers):
        listed = "; ".join(f"{timings.name_cycle(timings.cycles[i])}, {size[i]:.1f} σ" for i in outliers[:3])
        warnings.append(f"{len(outliers)} outlying timing(s), kept in the analysis: {listed}.")
    if normality < _POOR_FIT:
        warnings.append(
            f"The residuals are not Gaussian (p = {normality:.1g}). Look for bad timings or wrong errors."
        )
    if correlation < _POOR_FIT:
        warnings.append(
            f"The residuals are still correlated (p = {correlation:.1g}), so the noise model fits poorly."
        )
    return warnings


def _wander_warning(design: Design, paper: dict[str, Any], noise: Noise, p: float) -> list[str]:
    """Warn where persistent scatter is the likelier reading, or explains a detection as well."""
    if paper["pi_bic"] is None or np.median(design.gaps) >= _GAP_THAT_HIDES_RHO:
        return []
    rho = paper["noise_constant"].rho or 0
    if (noise.rho or 0) > _VERY_PERSISTENT or (rho > 0.9 and p <= LEVEL and paper["pi_bic"] > 0.001):
        return [
            f"Very persistent scatter (ρ = {rho:.2f}) also fits these data: "
            "a slow random wander of the period cannot be told from a trend."
        ]
    return []
