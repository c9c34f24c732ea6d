from dataclasses import replace

import numpy as np
import pytest
from helpers import QUICK, simulated
from scipy import stats
from scipy.special import logsumexp

from mira_trend import InputError, Priors, analyze
from mira_trend.inference import diagnostics
from mira_trend.screening.fdr import q_values
from mira_trend.probability.monte_carlo import p_value
from mira_trend.inference.normality import normality_p
from mira_trend.paper.degrees import integrate, prior_boxes
from mira_trend.noise.priors import paper_degree_priors
from mira_trend.paper.statistics import log_pi_pair
from mira_trend.likelihood import dense
from mira_trend.likelihood.noise_model import Noise
from mira_trend.solver.design import Design


def test_statistics_match_their_formulas_and_survive_in_logs():
    steps = np.array([1.0, 6.0, 0.5])
    nested = 1 / (1 + np.sum(np.exp(np.cumsum(steps) / 2) / 76 ** (np.arange(1, 4) / 2)))
    singleton = 1 / (1 + np.sum(np.exp(steps / 2)) / 76**0.5)
    np.testing.assert_allclose(np.exp(log_pi_pair(steps, 76)), [nested, singleton])
    np.testing.assert_allclose(log_pi_pair(np.array([1e4]), 100), np.log(10) - 5e3)


def test_monte_carlo_p_values():
    flags = np.arange(99) % 10 == 9
    assert p_value(flags).value == 0.1
    assert p_value(flags, 3)[::2] == (0.1, 30)
    assert p_value(np.zeros(99, bool), 3).value == 0.01


def test_sequential_p_value_is_valid():
    rng = np.random.default_rng(0)
    p = np.array([p_value(rng.random(199) <= rng.random(), 5).value for _ in range(8000)])
    for level in (0.01, 0.05, 0.25):
        assert np.mean(p <= level) == pytest.approx(level, abs=3 * np.sqrt(level / 8000))


def test_q_values_skip_untested_stars():
    np.testing.assert_allclose(q_values(np.array([0.01, np.nan, 0.04, 0.03])), [0.03, np.nan, 0.04, 0.04])


def test_papers_priors_have_its_constants():
    priors = paper_degree_priors(15)
    assert priors["pi_1"][4] == pytest.approx(1 / (3.381 * 5), rel=1e-3)
    assert priors["pi_2"][[0, 4]] == pytest.approx([0.5, 1 / (2 * 2.381 * 5)], rel=1e-3)


@pytest.mark.parametrize(("noise", "trend"), [("N1", None), ("N4", "linear")])
def test_evidence_equals_a_brute_force_monte_carlo(noise, trend):
    """Draw noise and g from their priors, and average dense Gaussian densities."""
    star, n, draws = simulated(5, noise, 24, trend), 24, 30_000
    design, rng, boxes = Design(star.cycles, 4), np.random.default_rng(0), prior_boxes(Priors())
    chosen = boxes.take(rng.choice(len(boxes.centre), draws, p=np.exp(boxes.log_prior)))
    points = chosen._replace(centre=chosen.centre + chosen.width * (rng.random((draws, 3)) - 0.5)).points(
        design
    )
    covariances = np.array([dense.covariance(star.cycles, Noise.from_point(*point)) for point in points])
    powers = np.vander(np.linspace(-1, 1, n), 5, increasing=True)
    white = np.linalg.solve(
        np.linalg.cholesky(covariances), np.column_stack([powers, star.intervals - 332])[None]
    )
    triangle = np.linalg.qr(white, mode="r")
    squares = triangle[:, :, -1] ** 2
    common = -np.linalg.slogdet(covariances)[1] / 2 - np.log(np.abs(triangle[:, 0, 0]))
    evidence = []
    for k in range(5):
        g = stats.betaprime((n - k - 3) / 2 + 0.75, 0.25).rvs((20, draws), random_state=rng)
        left = squares[:, 1 : k + 1].sum(axis=1) / (1 + g) + squares[:, k + 1 :].sum(axis=1)
        evidence.append(logsumexp(common - k / 2 * np.log1p(g) - (n - 1) / 2 * np.log(left)))
    ours = integrate(design, star.intervals, Priors()).log_bayes_factors
    np.testing.assert_allclose(ours, np.array(evidence) - evidence[0], atol=0.06)


def test_a_timings_residual_is_its_leave_one_out_score():
    star, noise = simulated(1, cycles=12), Noise(3.0, 0.4, 8.0, 1.0)
    design, point, residuals = Design(star.cycles, 1), np.array(noise.as_point()), star.intervals - 332
    moved = np.diff(np.eye(13), axis=1)
    weighted = moved @ np.linalg.inv(dense.covariance(star.cycles, noise))
    scores = diagnostics.timing_residuals(design, point, design.whiten(point, residuals[None])[0])
    np.testing.assert_allclose(scores, weighted @ residuals / np.sqrt(np.sum(weighted * moved, axis=1)))


def test_eddington_plakidis_recovers_the_classical_line():
    design, rng = Design(np.arange(61), 1), np.random.default_rng(0)
    times = np.cumsum(rng.normal(0, 2, (3000, 61)), axis=1) + rng.normal(0, 3, (3000, 61))
    lags, squares = diagnostics.eddington_plakidis(design, times)
    np.testing.assert_allclose(squares.mean(axis=0), 2 * 9 + 4 * lags, rtol=0.05)


def test_residual_checks_tell_good_from_bad():
    white = np.random.default_rng(0).normal(size=200)
    assert min(normality_p(white), diagnostics.correlation_p(white)) > 0.05
    assert max(normality_p(white**3), diagnostics.correlation_p(white[1:] + white[:-1])) < 1e-4


def test_fitted_priors_learn_the_catalogue_but_leave_the_test_alone():
    results = [analyze(simulated(seed, "N1", 40), **QUICK) for seed in range(10)]
    priors = Priors.fit(results)
    assert priors.degree[0] > 0.75
    assert priors.level[0] > 1.5 * Priors().level[0]
    again = analyze(results[0].timings, priors=priors, **QUICK)
    assert again.p_value == results[0].p_value
    assert again.log10_odds < results[0].log10_odds


@pytest.mark.parametrize(
    "change", [{"rho": [1, 2]}, {"drift": [-1] * 7}, {"trend_tail": 0}, {"degree": [0] + [1] * 15}]
)
def test_bad_priors(change):
    with pytest.raises(InputError, match=next(iter(change))):
        replace(Priors(), **change)


@pytest.mark.parametrize("n", [3, 4, 5, 6, 11, 12, 76, 3000])
def test_our_shapiro_wilk_is_scipys(n):
    from scipy.stats import shapiro

    for values in np.random.default_rng(n).standard_t([[30], [3]], (2, n)):
        assert normality_p(values) == pytest.approx(shapiro(values).pvalue, rel=2e-3)
