"""The headline test: the posterior odds on "no trend", calibrated by simulating constant stars."""

from typing import NamedTuple

import numpy as np

from mira_trend.arrays import Floats
from mira_trend.inference.monte_carlo import PValue, Simulation, p_value
from mira_trend.inference.posterior import Boxes, Posterior, prior_boxes, trend_prior_terms
from mira_trend.inference.priors import Priors
from mira_trend.likelihood.fast import Design

ENOUGH = 40  # simulated stars as extreme as the real one; the p-value is then good to 16%


class Statistic:
    """The log odds on no trend, with each noise box taken at its centre so that replicates are cheap."""

    def __init__(self, design: Design, boxes: Boxes, priors: Priors) -> None:
        self._design, self._points = design, boxes.points(design)
        n = design.n
        fit = design.regress(design.split(design.sampling.trend[1]), self._points, factor_terms=1)
        self._box_term = (boxes.log_prior - fit.log_det / (2 * n) - np.log(fit.factors[:, 0, 0]))[:, None]
        constant, power = trend_prior_terms(n, design.max_degree, priors.trend_tail)
        degree_prior = priors.degree_weights(design.max_degree)
        self._degree_term = (constant + np.log(degree_prior / degree_prior[0]))[1:, None].astype(np.float32)
        self._power = power[1:, None].astype(np.float32)

    def __call__(self, intervals: Floats) -> Floats:
        """Return the statistic of each row of intervals."""
        series = self._design.split(intervals)
        blocks = self._design.misfit(series, self._points)
        return np.concatenate([self._log_odds(block) for block in blocks])[: len(series.scale)]

    def _log_odds(self, misfit: Floats) -> Floats:
        misfit = np.ascontiguousarray(misfit.transpose(2, 1, 0))  # (lane, degree, box), for long inner loops
        constant = self._box_term.T - (self._design.n - 1) / 2 * np.log(misfit[:, 0], dtype=float)
        constant -= constant.max(axis=1, keepdims=True)
        trend = np.log(misfit[:, 1:] / misfit[:, :1])
        trend *= -self._power
        trend += self._degree_term
        trend += constant[:, None].astype(np.float32)
        top = trend.max(axis=(1, 2), keepdims=True)
        trend -= top
        np.exp(np.maximum(trend, -60, out=trend), out=trend)  # subnormal results are slow
        return np.log(np.exp(constant).sum(axis=1)) - np.log(trend.sum(axis=(1, 2))) - top[:, 0, 0]


class Headline(NamedTuple):
    """The p-value, the observed statistic, and that of each simulated constant star."""

    p: PValue
    statistic: float
    null: Floats


def headline_test(posterior: Posterior, intervals: Floats, simulation: Simulation, most: int) -> Headline:
    """Test the null of a constant period under AR(1) scatter and Gaussian timing error.

    Each simulated star draws its own noise parameters. Half come from their posterior given a constant
    period, which alone is too cautious, because a real trend passes for persistent scatter. Half come
    from their posterior over all degrees, which alone is too bold.
    """
    design = posterior.design
    weights = (posterior.given_degree[:, 0] + posterior.noise()) / 2
    points, cumulative = posterior.boxes.points(design), np.cumsum(weights)

    # Drifts that the data rule out add nothing to any replicate's sum.
    boxes = prior_boxes(posterior.priors)
    drift_mass = np.bincount(posterior.boxes.bins[:, 2] + 1, weights, minlength=boxes.bins[:, 2].max() + 2)
    drift_mass[0] = 1
    statistic = Statistic(design, boxes.take(drift_mass[boxes.bins[:, 2] + 1] > 1e-5), posterior.priors)
    observed = statistic(intervals)

    def draw(rng: np.random.Generator, size: int) -> Floats:
        chosen = np.searchsorted(cumulative, rng.random(size) * cumulative[-1])
        return statistic(design.simulate(points[chosen], rng))[:, None]

    null = simulation.run("headline test", draw, observed, most, ENOUGH)[:, 0]
    return Headline(p_value(null <= observed, ENOUGH), float(observed[0]), null)
