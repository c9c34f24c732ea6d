"""The headline test: the posterior odds on "no trend", calibrated by simulating constant stars."""

from typing import NamedTuple

import numpy as np

from mira_trend.inference.monte_carlo import PValue, Simulation, p_value
from mira_trend.inference.posterior import Boxes, Posterior, prior_boxes, trend_prior_terms
from mira_trend.inference.priors import Priors
from mira_trend.solver.compiling import compiled
from mira_trend.solver.design import Design
from mira_trend.solver.lanes import WIDTH, Lanes, any_less, exp, load, log, maximum, spread, store
from mira_trend.support.arrays import Floats

ENOUGH = 40  # simulated stars as extreme as the real one; the p-value is then good to 16%
# How much more often each bin of ρ is simulated than its posterior asks.
_CAUTION = np.array([1, 1, 1, 1, 1, 1, 1, 10, 1, 1])


@compiled
def _sum_evidence(misfit: Floats, box_term: Floats, terms: Floats, log_odds: Floats) -> None:
    """Sum over boxes and degrees; ``terms[degree]`` weights 1, log RSS₀ and log RSSₖ."""
    blocks, boxes, degrees, _ = misfit.shape
    logs = np.empty((degrees, boxes, WIDTH))
    for block in range(blocks):
        top_constant = top_trend = spread(-np.inf)
        for box in range(boxes):
            base = log(load(misfit, (block, box, 0)))
            for degree in range(degrees):
                value = box_term[box] + terms[degree, 0] + terms[degree, 1] * base
                value += terms[degree, 2] * log(load(misfit, (block, box, degree)))
                store(logs, (degree, box), value)
                if degree:
                    top_trend = maximum(top_trend, value)
                else:
                    top_constant = maximum(top_constant, value)
        constant = trend = spread(0.0)
        for box in range(boxes):
            constant += _faint(load(logs, (0, box)) - top_constant)
        for degree in range(1, degrees):
            for box in range(boxes):
                trend += _faint(load(logs, (degree, box)) - top_trend)
        store(log_odds, block, log(constant / trend) + top_constant - top_trend)


@compiled
def _faint(log_share: Lanes) -> Lanes:
    return exp(maximum(log_share, -20.0)) if any_less(-20.0, log_share) else spread(np.exp(-20.0))


class Statistic:
    """The log odds on no trend, with each noise box taken at its centre so that replicates are cheap."""

    def __init__(self, design: Design, boxes: Boxes, priors: Priors) -> None:
        self._design, self._points = design, boxes.points(design)
        n = design.n
        fit = design.regress(design.split(design.sampling.trend[1]), self._points, factor_terms=1)
        self._box_term = boxes.log_prior - fit.log_det / (2 * n) - np.log(fit.factors[:, 0, 0])
        constant, power = trend_prior_terms(n, design.max_degree, priors.trend_tail)
        constant += np.log(priors.degree_weights(design.max_degree))
        self._terms = np.column_stack([constant, power - (n - 1) / 2, -power])

    def __call__(self, intervals: Floats) -> Floats:
        """Return the statistic of each row of intervals."""
        series = self._design.split(intervals)
        misfit = self._design.misfit(series, self._points)
        log_odds = np.empty((len(misfit), WIDTH))
        _sum_evidence(misfit, self._box_term, self._terms, log_odds)
        return log_odds.ravel()[: len(series.scale)]


class Headline(NamedTuple):
    """The p-value, the observed statistic, and that of each simulated constant star."""

    p: PValue
    statistic: float
    null: Floats


def null_weights(posterior: Posterior) -> Floats:
    """Return how often each noise box is simulated, by its posterior given a constant period.

    The weights lean towards persistent scatter, the hardest null, because a short record cannot rule it out.
    """
    rho_bin = posterior.boxes.bins[:, 1]
    return posterior.given_null * np.where(rho_bin < 0, 1, _CAUTION[rho_bin])


def constant_stars(posterior: Posterior, rng: np.random.Generator, count: int) -> Floats:
    """Draw rows of intervals as the test does, but scaled to the star's own noise in days."""
    design, weights = posterior.design, null_weights(posterior)
    chosen = rng.choice(len(weights), count, p=weights / weights.sum())
    scale = posterior.series.scale[0] * np.sqrt(
        posterior.fit.rss[chosen, 0] / rng.chisquare(design.n - 1, count)
    )
    return design.simulate(posterior.boxes.take(chosen).points(design), rng) * scale[:, None]


def headline_test(posterior: Posterior, intervals: Floats, simulation: Simulation, most: int) -> Headline:
    """Test the null of a constant period under AR(1) scatter, with ρ below 0.93, and Gaussian timing error.

    Each simulated star draws its own noise, by `null_weights`.
    """
    design = posterior.design
    points, cumulative = posterior.boxes.points(design), np.cumsum(null_weights(posterior))

    # Drifts that the data rule out add nothing to any replicate's sum.
    boxes = prior_boxes(posterior.priors)
    plausible = posterior.given_null + posterior.given_degree[:, 0] + posterior.noise()
    drift_mass = np.bincount(posterior.boxes.bins[:, 2] + 1, plausible, minlength=boxes.bins[:, 2].max() + 2)
    drift_mass[0] = 1
    statistic = Statistic(design, boxes.take(drift_mass[boxes.bins[:, 2] + 1] > 1e-5), posterior.priors)
    observed = statistic(intervals)

    def draw(rng: np.random.Generator, size: int) -> Floats:
        chosen = np.searchsorted(cumulative, rng.random(size) * cumulative[-1])
        return statistic(design.simulate(points[chosen], rng))[:, None]

    null = simulation.run("headline test", draw, observed, most, ENOUGH)[:, 0]
    return Headline(p_value(null <= observed, ENOUGH), float(observed[0]), null)
