"""The curves behind the figures, so that a saved result can be drawn without refitting."""

import numpy as np

from mira_trend.analysis.result import Checks, Trend
from mira_trend.inference.diagnostics import eddington_plakidis, o_minus_c
from mira_trend.inference.headline import constant_stars
from mira_trend.inference.posterior import Posterior
from mira_trend.inference.trend import draw_trends
from mira_trend.support.arrays import Floats
from mira_trend.timings import Timings

_TREND_DRAWS = 2000
_STAR_DRAWS = 400
_MOST_POINTS = 300


def trend_curves(
    timings: Timings, posterior: Posterior, coefficients: Floats, root: Floats, rng: np.random.Generator
) -> Trend:
    """Evaluate the model-averaged trend, and the BIC polynomial with these coefficients."""
    design, period = posterior.design, posterior.series.period[0]
    cycles = np.linspace(timings.cycles[0] + 1, timings.cycles[-1], int(min(design.span, _MOST_POINTS)))
    terms, draws = design.period_terms(cycles), draw_trends(posterior, rng, _TREND_DRAWS)
    mean = draws.mean(axis=0)
    low, high = period + np.quantile(draws @ terms.T, [0.025, 0.975], axis=0)

    # Tilted as the data are, by the model's own least-squares line through the timed cycles.
    at_timings = design.phase_terms(timings.cycles) @ mean
    line = np.polynomial.Polynomial.fit(timings.cycles, at_timings, 1)
    return Trend(
        cycles=cycles,
        times=np.interp(cycles, timings.cycles, timings.times),
        period=period + terms @ mean,
        period_low=low,
        period_high=high,
        polynomial=period + terms @ coefficients,
        polynomial_err=np.linalg.norm(terms @ root, axis=1),
        smooth=_local_linear(timings, cycles),
        o_minus_c=design.phase_terms(cycles) @ mean - line(cycles),
    )


def _local_linear(timings: Timings, cycles: Floats) -> Floats:
    """Smooth the pseudo-periods with a Gaussian kernel a fifteenth of the record wide."""
    gaps = np.diff(timings.cycles)
    width = max(np.ptp(timings.cycles) / 15, 2)
    offsets = (timings.cycles[1:] - (gaps - 1) / 2 - cycles[:, None]) / width
    weights = np.exp(-0.5 * offsets**2) * gaps * timings.measured
    excess = timings.intervals / gaps - timings.mean_period
    s0, s1, s2 = (np.sum(weights * offsets**power, axis=1) for power in range(3))
    s2 = s2 + 1e-3 * s0
    value = (s2 * (weights @ excess) - s1 * ((weights * offsets) @ excess)) / (s0 * s2 - s1**2 + 1e-300)
    return np.where(np.abs(offsets[:, timings.measured]).min(axis=1) < 1, timings.mean_period + value, np.nan)


def check_curves(
    timings: Timings,
    posterior: Posterior,
    point: Floats,
    fitted: Floats,
    white: Floats,
    rng: np.random.Generator,
) -> Checks:
    """Set the O−C diagram beside those of constant stars, and of stars with the trend `fitted` (days)."""
    design = posterior.design
    observed = o_minus_c(timings.cycles, timings.intervals)
    constant = o_minus_c(timings.cycles, constant_stars(posterior, rng, _STAR_DRAWS))
    modelled = o_minus_c(timings.cycles, fitted + design.simulate(np.tile(point, (_STAR_DRAWS, 1)), rng))
    lags, squares = eddington_plakidis(design, np.vstack([observed, constant, modelled]))
    low, high = (
        np.quantile(squares[1 : 1 + _STAR_DRAWS], [0.025, 0.975], axis=0) if len(lags) else (lags, lags)
    )
    return Checks(
        residuals=white[timings.measured],
        o_minus_c=observed,
        envelope=np.quantile(np.abs(constant), 0.95, axis=0),
        lags=lags,
        lag_observed=squares[0],
        lag_model=squares[1 + _STAR_DRAWS :].mean(axis=0),
        lag_low=low,
        lag_high=high,
    )
