"""The part of a result that follows Aerts, Claeskens & Hart (2004): polynomial trends and their tests."""

import functools
from typing import Any, NamedTuple

import numpy as np

from mira_trend.analysis.result import Bayes
from mira_trend.analysis.settings import ASYMPTOTIC_DRAWS, Settings
from mira_trend.paper.bootstrap import bootstrap, paper_statistics
from mira_trend.probability.monte_carlo import Simulation, p_value
from mira_trend.paper.degrees import Posterior, integrate
from mira_trend.noise.priors import Priors, paper_degree_priors
from mira_trend.paper.statistics import asymptotic_steps, log_bic_posterior, log_pi_pair
from mira_trend.likelihood.noise_model import INTRINSIC_VARIANCE, TIMING_VARIANCE
from mira_trend.solver.design import Design
from mira_trend.solver.fit import Fits, Fitter
from mira_trend.support.arrays import Floats
from mira_trend.timings import MIN_INTERVALS, Timings

_ENOUGH_IN_BOOTSTRAP = 20
_KEPT_ASYMPTOTIC_DRAWS = 2000
_STATISTICS = ("bic", "singleton")


class Paper(NamedTuple):
    """The result's fields, the simulated statistics, and the BIC polynomial with its error at some cycles."""

    fields: dict[str, Any]
    null_draws: dict[str, Floats]
    polynomial: Floats
    polynomial_err: Floats
    drift: float  # of the timing variance, averaged over degrees


def _nothing(cycles: Floats) -> Paper:
    patterns = ("pi_{}", "log10_pi_{}", "p_{}", "p_{}_paper", "p_{}_asymptotic")
    fields: dict[str, Any] = {pattern.format(name): None for pattern in patterns for name in _STATISTICS}
    fields |= {"max_degree": 0, "degree": None, "log_likelihood": (), "bayes": Bayes(np.zeros(0), {}, {})}
    return Paper(fields, {}, np.full(len(cycles), np.nan), np.full(len(cycles), np.nan), 0.0)


def paper_analysis(
    timings: Timings, design: Design, settings: Settings, simulation: Simulation, cycles: Floats
) -> Paper:
    """Fit every degree, and test them as the paper does. A short record gets empty fields."""
    if timings.n < MIN_INTERVALS:
        return _nothing(cycles)
    fitter = Fitter(design)
    fits = fitter.fit(timings.intervals)
    bic_posterior = np.exp(log_bic_posterior(fits.log_likelihood[0], design.n))
    degree = int(bic_posterior.argmax())
    fields, draws = _tests(fitter, fits, degree, settings, simulation)

    default = integrate(design, timings.intervals, Priors())
    chosen = (
        default
        if settings.priors.scale_free == Priors()
        else integrate(design, timings.intervals, settings.priors)
    )
    degrees = {name: chosen.degrees(prior) for name, prior in paper_degree_priors(design.max_degree).items()}
    fields |= {
        "max_degree": design.max_degree,
        "degree": degree,
        "log_likelihood": tuple(fits.log_likelihood[0].tolist()),
        "noise": fits.noise(degree),
        "noise_constant": fits.noise(0),
        "bayes": Bayes(
            chosen.log_bayes_factors,
            {"prior": chosen.degrees(), "bic": bic_posterior, **degrees},
            chosen.support(),
        ),
    }
    return Paper(fields, draws, *_polynomial(default, fits.point(degree), degree, cycles), default.drift())


def _tests(
    fitter: Fitter, fits: Fits, degree: int, settings: Settings, simulation: Simulation
) -> tuple[dict[str, Any], dict[str, Floats]]:
    """Return the statistics and p-values by field, and the bootstraps' replicates."""
    n, max_degree = fitter.design.n, fitter.design.max_degree
    observed = paper_statistics(fits, n)[0]
    asymptotic = _asymptotic_draws(max_degree, n, settings.seed)
    enough = _ENOUGH_IN_BOOTSTRAP if settings.stop_early else None
    sources = sorted({0, degree}) if settings.bootstrap else []
    runs = {k: bootstrap(fitter, fits, k, simulation, settings.bootstrap, enough) for k in sources}

    fields: dict[str, Any] = {}
    draws = {}
    for column, name in enumerate(_STATISTICS):
        fields[f"pi_{name}"] = float(np.exp(observed[column]))
        fields[f"log10_pi_{name}"] = float(observed[column] / np.log(10))
        fields[f"p_{name}_asymptotic"] = p_value(asymptotic[:, column] <= observed[column]).value
        draws[f"{name}_asymptotic"] = asymptotic[:_KEPT_ASYMPTOTIC_DRAWS, column]
        for suffix, source in (("", 0), ("_paper", degree)):
            fields[f"p_{name}{suffix}"] = getattr(runs[source], f"p_{name}") if runs else None
            if runs:
                draws[name + suffix] = runs[source].log_pi[:, column]
    return fields, draws


@functools.lru_cache(maxsize=64)
def _asymptotic_draws(max_degree: int, n: int, seed: int) -> Floats:
    return log_pi_pair(asymptotic_steps(max_degree, ASYMPTOTIC_DRAWS, np.random.default_rng(seed)), n)


def _polynomial(posterior: Posterior, point: Floats, degree: int, cycles: Floats) -> tuple[Floats, Floats]:
    """Return one polynomial's period at some cycles under given noise, and its standard error."""
    design, terms, series = posterior.design, degree + 1, posterior.series
    variances, variances_sum_to_one = [INTRINSIC_VARIANCE, TIMING_VARIANCE], point.copy()
    variances_sum_to_one[variances] /= point[variances].sum()
    fit = design.regress(series, variances_sum_to_one[None], factor_terms=terms)
    root = design.period_terms(cycles)[:, :terms] @ np.linalg.inv(fit.factors[0].T) * series.scale[0]
    error = np.linalg.norm(root, axis=1) * np.sqrt(fit.rss[0, degree] / (design.n - terms))
    return series.period[0] + root @ fit.projections[0, :terms], error
