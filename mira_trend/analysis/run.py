"""The steps of one star's analysis, in order."""

from collections.abc import Callable
from typing import Any

import numpy as np

from mira_trend.analysis import curves, influence
from mira_trend.analysis.result import Analysis, Bayes
from mira_trend.analysis.settings import Settings
from mira_trend.analysis.summary import LEVEL, verdict
from mira_trend.inference import diagnostics
from mira_trend.inference.bootstrap import bootstrap, paper_statistics
from mira_trend.inference.headline import headline_test
from mira_trend.inference.monte_carlo import Simulation, p_value
from mira_trend.inference.posterior import Posterior, integrate
from mira_trend.inference.priors import MAX_DEGREE, Priors, paper_degree_priors
from mira_trend.inference.statistics import asymptotic_steps, log_bic_posterior, log_pi_pair
from mira_trend.inference.trend import fitted_trend, steady_rate
from mira_trend.solver.design import Design
from mira_trend.solver.fit import Fits, Fitter
from mira_trend.support.arrays import Floats
from mira_trend.support.errors import InputError, recalling_drops
from mira_trend.support.units import DAYS_PER_YEAR
from mira_trend.timings import MIN_INTERVALS, Timings
from mira_trend.timings.checks import too_short
from mira_trend.version import __version__

_KEPT_DRAWS = 5000
_ASYMPTOTIC_DRAWS = 19_999
_ENOUGH_IN_BOOTSTRAP = 20
_OUTLIER = 4.5


def run_analysis(
    timings: Timings,
    settings: Settings,
    threads: int = 1,
    progress: Callable[[str, int, int], None] | None = None,
) -> Analysis:
    """Analyse one star. The numbers do not depend on `threads`."""
    design, notes = _checked_design(timings, settings)
    intervals, simulation = timings.intervals, Simulation(settings.seed, threads, progress)
    rng = np.random.default_rng(settings.seed)
    fitter = Fitter(design)
    fits = fitter.fit(intervals)
    bic_posterior = np.exp(log_bic_posterior(fits.log_likelihood[0], design.n))
    degree = int(bic_posterior.argmax())
    paper, draws = _paper_tests(fitter, fits, degree, settings, simulation)

    # The test keeps the default priors, for which its false-alarm rate has been measured.
    posterior = integrate(design, intervals, Priors())
    headline = headline_test(posterior, intervals, simulation, settings.max_replicates)
    chosen = posterior if settings.priors == Priors() else integrate(design, intervals, settings.priors)

    coefficients, root = fitted_trend(posterior, fits.points[0, degree], degree)
    fitted = coefficients @ design.sampling.trend
    white, scores = _residuals(timings, posterior, fits, degree)
    checks = curves.check_curves(timings, posterior, fits.points[0, degree], fitted, white, rng)
    normality, correlation = (
        diagnostics.normality_p(checks.residuals),
        diagnostics.correlation_p(checks.residuals),
    )

    both_scores = np.array([scores, _residuals(timings, posterior, fits, 0)[1]])
    carried = influence.single_timing(timings, design.max_degree, headline, both_scores, settings.seed)
    doubts, counts_matter = influence.doubtful_counts(timings, design.max_degree, headline, settings.seed)
    fragile = bool(carried) or counts_matter
    warnings = [
        *timings.warnings,
        *carried,
        *doubts,
        *_model_warnings(timings, scores, normality, correlation),
    ]
    warnings += _wander_warning(chosen, fits, paper["pi_bic"], headline.p.value)

    degrees = {name: chosen.degrees(prior) for name, prior in paper_degree_priors(design.max_degree).items()}
    return Analysis(
        star=timings.star,
        verdict=verdict(timings.star, headline.p.value, fragile),
        n=design.n,
        mean_period=timings.mean_period,
        p_value=headline.p.value,
        p_value_err=headline.p.error,
        replicates=headline.p.replicates,
        log10_odds=chosen.log_odds() / float(np.log(10)),
        **_rates(chosen, timings.mean_period),
        max_degree=design.max_degree,
        degree=degree,
        **paper,
        normality_p=normality,
        correlation_p=correlation,
        fragile=fragile,
        log_likelihood=tuple(fits.log_likelihood[0].tolist()),
        noise=fits.noise(degree),
        noise_constant=fits.noise(0),
        warnings=tuple(warnings),
        notes=(*timings.notes, *notes),
        settings=settings,
        version=__version__,
        bayes=Bayes(
            chosen.log_bayes_factors,
            {"prior": chosen.degrees(), "bic": bic_posterior, **degrees},
            chosen.support(),
        ),
        timings=timings,
        trend=curves.trend_curves(timings, chosen, coefficients, root, rng),
        checks=checks,
        statistic=headline.statistic,
        null_draws={
            name: values[:_KEPT_DRAWS].round(4)
            for name, values in {"headline": headline.null, **draws}.items()
        },
    )


def _checked_design(timings: Timings, settings: Settings) -> tuple[Design, list[str]]:
    if timings.n < MIN_INTERVALS:
        with recalling_drops(timings.notes):
            raise too_short(timings.n)
    design = influence.design_of(timings, settings.max_degree or min(MAX_DEGREE, timings.n // 4))
    rounding = 4 * np.spacing(np.abs(timings.times).max())
    scatter = np.abs(timings.intervals - timings.mean_period * design.gaps)[timings.measured].max()
    if scatter > rounding:
        series = design.split(timings.intervals)
        scatter = np.std(series.residuals[0, timings.measured]) * series.scale[0]
    if scatter <= rounding:
        raise InputError(
            "The times have no scatter at all: they follow a formula exactly, "
            "so there is no noise to test against. "
            "Give observed times, not computed ones."
        )
    lowered = design.max_degree < (settings.max_degree or 0)
    return design, [
        f"Lowered the highest degree to {design.max_degree}, half the number of intervals."
    ] * lowered


def _paper_tests(
    fitter: Fitter, fits: Fits, degree: int, settings: Settings, simulation: Simulation
) -> tuple[dict[str, Any], dict[str, Floats]]:
    """Return the paper's statistics and p-values by field, and the bootstraps' replicates."""
    n, max_degree = fitter.design.n, fitter.design.max_degree
    observed = paper_statistics(fits, n)[0]
    asymptotic = log_pi_pair(
        asymptotic_steps(max_degree, _ASYMPTOTIC_DRAWS, np.random.default_rng(settings.seed)), n
    )
    enough = _ENOUGH_IN_BOOTSTRAP if settings.stop_early else None
    sources = sorted({0, degree}) if settings.bootstrap else []
    runs = {k: bootstrap(fitter, fits, k, simulation, settings.bootstrap, enough) for k in sources}

    fields: dict[str, Any] = {}
    draws = {}
    for column, name in enumerate(("bic", "singleton")):
        fields[f"pi_{name}"] = float(np.exp(observed[column]))
        fields[f"log10_pi_{name}"] = float(observed[column] / np.log(10))
        fields[f"p_{name}_asymptotic"] = p_value(asymptotic[:, column] <= observed[column]).value
        draws[f"{name}_asymptotic"] = asymptotic[:2000, column]
        for suffix, source in (("", 0), ("_paper", degree)):
            fields[f"p_{name}{suffix}"] = runs[source][column] if runs else None
            if runs:
                draws[name + suffix] = runs[source].log_pi[:, column]
    return fields, draws


def _rates(posterior: Posterior, mean_period: float) -> dict[str, Any]:
    value, error, low, high = (
        per_cycle * DAYS_PER_YEAR / mean_period for per_cycle in steady_rate(posterior)
    )
    rates = {"dp_dt": value, "dp_dt_err": error, "dp_dt_low": low, "dp_dt_high": high}
    return rates | {"dlnp_dt": value / mean_period, "dlnp_dt_err": error / mean_period}


def _residuals(timings: Timings, posterior: Posterior, fits: Fits, degree: int) -> tuple[Floats, Floats]:
    """Return one fit's whitened residuals, and each timing's score as an outlier."""
    design, point = posterior.design, fits.points[0, degree]
    fitted = (
        posterior.series.period[0] * design.gaps
        + fitted_trend(posterior, point, degree)[0] @ design.sampling.trend
    )
    white = design.whiten(point, (timings.intervals - fitted)[None])[0]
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
    if normality < 0.001:
        warnings.append(
            f"The residuals are not Gaussian (p = {normality:.1g}). Look for bad timings or wrong errors."
        )
    if correlation < 0.001:
        warnings.append(
            f"The residuals are still correlated (p = {correlation:.1g}), so the noise model fits poorly."
        )
    return warnings


def _wander_warning(posterior: Posterior, fits: Fits, pi_bic: float, p: float) -> list[str]:
    """Warn where persistent scatter is the likelier reading, or explains a detection as well."""
    persistent = posterior.noise()[posterior.boxes.centre[:, 1] > np.arctanh(0.85)].sum() > 0.5
    rho = fits.noise(0).rho or 0
    # Across long gaps ρ is not measured, and the fit puts it anywhere.
    if np.median(posterior.design.gaps) < 10 and (
        persistent or (rho > 0.9 and p <= LEVEL and pi_bic > 0.001)
    ):
        return [
            f"Very persistent scatter (ρ = {rho:.2f}) also fits these data: "
            "a slow random wander of the period cannot be told from a trend."
        ]
    return []
