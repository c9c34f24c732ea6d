"""What the posterior says of the trend itself: its mean rate, and its shape."""

from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq
from scipy.special import stdtr

from mira_trend.inference.posterior import Posterior
from mira_trend.support.arrays import Floats


class Rate(NamedTuple):
    """Change of period in days per cycle: posterior mean, standard deviation and 95% interval."""

    value: float
    error: float
    low: float
    high: float


def steady_rate(posterior: Posterior) -> Rate:
    """Return the slope of a steady change, with a flat prior on it and the noise integrated out.

    Averaging over degrees would pull a quiet star's rate to 0 and understate its limit.
    """
    design, used = posterior.design, posterior.given_line > 1e-9
    weights = posterior.given_line[used] / posterior.given_line[used].sum()
    ends = design.period_terms(design.cycles[[0, -1]])[:, 1]
    unit = posterior.series.scale[0] * (ends[1] - ends[0]) / design.span / posterior.fit.factors[used, 1, 1]
    freedom = design.n - 2
    slopes = posterior.fit.projections[used, 1] * unit
    widths = np.sqrt(posterior.fit.rss[used, 1] / freedom) * np.abs(unit)
    mean = float(weights @ slopes)
    error = float(np.sqrt(weights @ ((slopes - mean) ** 2 + widths**2 * freedom / (freedom - 2))))

    steps = np.sinh(np.linspace(-4, 4, 1001))
    student = stdtr(freedom, steps)  # tabulated, since it is slow

    def quantile(level: float) -> float:
        def excess(z: float) -> float:
            return float(weights @ np.interp((mean + z * error - slopes) / widths, steps, student)) - level

        return mean + error * float(brentq(excess, -7, 7, xtol=1e-5))  # Chebyshev's inequality brackets it

    return Rate(mean, error, quantile(0.025), quantile(0.975))


def draw_trends(posterior: Posterior, rng: np.random.Generator, count: int) -> Floats:
    """Draw trend coefficients (days, about the mean period) from the posterior over degree and noise."""
    design, n, terms = posterior.design, posterior.design.n, posterior.design.max_degree + 1
    joint = np.cumsum(posterior.given_degree * posterior.degrees())
    box, degree = np.divmod(np.searchsorted(joint, rng.random(count) * joint[-1]), terms)
    fit = design.regress(posterior.series, posterior.boxes.take(box).points(design), factor_terms=terms)
    unexplained = fit.rss[np.arange(count), degree] / fit.rss[:, 0]

    # g times the unexplained share follows a beta-prime law, which is a ratio of gammas.
    tail = posterior.priors.trend_tail
    g = (
        rng.gamma((n - degree - 1) / 2 - tail)
        / np.maximum(rng.gamma(degree / 2 + tail), 1e-100)
        / unexplained
    )
    variance = fit.rss[:, 0] * (1 + g * unexplained) / (1 + g) / rng.chisquare(n - 1, count)
    shrink = np.where(np.arange(terms) <= degree[:, None], (g / (1 + g))[:, None], 0)
    shrink[:, 0] = 1
    white = shrink * fit.projections + np.sqrt(shrink * variance[:, None]) * rng.standard_normal(
        (count, terms)
    )
    return (
        np.linalg.solve(fit.factors.transpose(0, 2, 1), white[..., None])[..., 0] * posterior.series.scale[0]
    )


def fitted_trend(posterior: Posterior, point: Floats, degree: int) -> tuple[Floats, Floats]:
    """Return one polynomial's coefficients (days) under given noise, and a root of their covariance."""
    design, terms = posterior.design, degree + 1
    fit = design.regress(
        posterior.series, point[None] / point[:2].sum() ** np.array([1, 1, 0, 0]), factor_terms=terms
    )
    root = np.zeros((design.max_degree + 1, terms))
    root[:terms] = np.linalg.inv(fit.factors[0].T) * posterior.series.scale[0]
    return root @ fit.projections[0, :terms], root * np.sqrt(fit.rss[0, degree] / (design.n - terms))
