import json
from unittest.mock import patch

import numpy as np
import pytest
from helpers import DATA, simulated
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from mira_trend.likelihood import dense
from mira_trend.likelihood.noise_model import Noise
from mira_trend.paper import bootstrap as paper_bootstrap
from mira_trend.paper.bootstrap import bootstrap, paper_statistics
from mira_trend.paper.statistics import log_bic_posterior
from mira_trend.probability.monte_carlo import Simulation
from mira_trend.solver.design import Design
from mira_trend.solver.fit import Fitter

EXPECTED = json.loads((DATA / "reference" / "expected.json").read_text())
NOISE = Noise(3.0, 0.6, 5.0, -2.0)


def test_dense_covariance_is_the_papers():
    v1 = NOISE.drift / 9
    v0 = np.log(25) - 4.5 * v1
    paper = np.empty((9, 9))
    for i, j in np.ndindex(9, 9):
        paper[i, j] = 9 * 0.6 ** abs(i - j)
        if i == j:
            paper[i, j] += np.exp(v0 + v1 * (j + 1)) + np.exp(v0 + v1 * j)
        elif abs(i - j) == 1:
            paper[i, j] -= np.exp(v0 + v1 * (min(i, j) + 1))
    np.testing.assert_allclose(dense.covariance(np.arange(10), NOISE), paper, atol=1e-11)


def test_a_missing_maximum_adds_its_two_intervals():
    cycles = np.array([0, 1, 4, 5, 7, 12])
    adding = (np.arange(12) >= cycles[:-1, None]) & (np.arange(12) < cycles[1:, None])
    whole = dense.covariance(np.arange(13), NOISE)
    np.testing.assert_allclose(dense.covariance(cycles, NOISE), adding @ whole @ adding.T, atol=1e-10)


@given(
    st.integers(0, 10**6),
    st.sampled_from([1, 3, 700]),
    st.sampled_from([(0, 1), (1, 0), (1e-3, 1), (1, 1), (30, 1)]),
    st.floats(-0.99, 0.99),
    st.floats(-10, 10),
    st.integers(1, 15),
)
def test_fast_solver_equals_dense(seed, longest_gap, sigmas, rho, drift, degree):
    rng = np.random.default_rng(seed)
    cycles = np.cumsum(rng.integers(1, longest_gap + 1, 61)) - 40
    errors, measured = np.exp(rng.normal(size=61)), rng.random(60) > 0.05
    noise, design = Noise(sigmas[0], rho, sigmas[1], drift), Design(cycles, degree, errors, measured)
    point = np.array([noise.as_point()])
    intervals = 300 * design.gaps + design.simulate(point, rng)[0]
    series, n = design.split(intervals), design.n
    fit = design.regress(series, point)
    fast = -n / 2 * (np.log(2 * np.pi * fit.rss[0] * series.scale**2 / n) + 1) - fit.log_det / 2
    np.testing.assert_allclose(
        fast, dense.log_likelihoods(cycles, intervals, noise, degree, errors, measured), atol=1e-3
    )
    shared = design.misfit(series, point)[0, 0, :, 0]
    np.testing.assert_allclose(shared, fit.rss[0] * np.exp(fit.log_det / n), rtol=1e-5)


@pytest.mark.parametrize("name", EXPECTED)
def test_reference_fits(name):
    cycles, times = np.loadtxt(DATA / "reference" / f"{name}.csv", delimiter=",", skiprows=1).T
    cycles, expected = cycles.astype(int), EXPECTED[name]
    fits = Fitter(Design(cycles, 15)).fit(np.diff(times))
    np.testing.assert_allclose(fits.log_likelihood[0], expected["log_likelihood"], atol=0.01)
    confirmed = [dense.log_likelihoods(cycles, np.diff(times), fits.noise(k), 15)[k] for k in range(16)]
    np.testing.assert_allclose(fits.log_likelihood[0], confirmed, atol=1e-6)
    assert log_bic_posterior(fits.log_likelihood[0], expected["n"]).argmax() == expected["degree"]
    pi = np.exp(paper_statistics(fits.log_likelihood, expected["n"])[0])
    np.testing.assert_allclose(pi, [expected["pi_bic"], expected["pi_singleton"]], rtol=0.01)


def test_fitted_noise_is_in_days():
    star = simulated(2, "N5")
    fits = Fitter(Design(star.cycles, 3)).fit(star.intervals)
    covariance = dense.covariance(star.cycles, fits.noise(0))
    weights = np.linalg.solve(covariance, np.ones(76))
    density = stats.multivariate_normal(np.full(76, weights @ star.intervals / weights.sum()), covariance)
    assert density.logpdf(star.intervals) == pytest.approx(fits.log_likelihood[0, 0], abs=1e-6)


def test_replicates_are_fitted_as_the_data_are_and_never_worsen_with_degree():
    fitter = Fitter(Design(np.arange(77), 15))
    rows = np.array([simulated(seed, "N2").intervals for seed in range(20)])
    together = fitter.fit(rows)
    assert np.all(np.diff(together.log_likelihood) >= 0)
    np.testing.assert_allclose(fitter.fit(rows[13]).log_likelihood[0], together.log_likelihood[13], atol=1e-3)
    assert (together.points[..., 0] == 0).any()
    assert Noise.from_point(0, 4, 0.5, 1) == Noise(0, None, 2, 1)


def test_simulated_intervals_have_the_models_covariance():
    cycles = np.array([0, 1, 2, 5, 6, 7, 20, 21])
    drawn = Design(cycles, 1).simulate(np.tile(NOISE.as_point(), (40_000, 1)), np.random.default_rng(0))
    white = np.linalg.solve(np.linalg.cholesky(dense.covariance(cycles, NOISE)), drawn.T)
    np.testing.assert_allclose(np.cov(white), np.eye(7), atol=0.025)


def test_a_huge_trend_costs_no_precision():
    star = simulated(3)
    fitter = Fitter(Design(star.cycles, 15))
    plain, steep = fitter.fit(np.array([star.intervals, star.intervals + 1e6 * np.arange(76)])).log_likelihood
    np.testing.assert_allclose(steep[1:], plain[1:], atol=2e-3)


@pytest.mark.parametrize("noise", ["N1", "N4", "N6"])
def test_the_grid_settles_far_replicates_as_climbing_would(noise):
    star = simulated(3, noise, trend="linear")
    fitter = Fitter(Design(star.cycles, 15))
    fits, simulation = fitter.fit(star.intervals), Simulation(0)
    quick = bootstrap(fitter, fits, 0, simulation, 200, enough=201).log_pi
    with patch.object(paper_bootstrap, "_AT_INTERVALS", 1e-9):
        climbed = bootstrap(fitter, fits, 0, simulation, 200, enough=201).log_pi
    observed = paper_statistics(fits.log_likelihood, star.n)
    assert np.array_equal(quick <= observed, climbed <= observed)
    assert not np.allclose(quick, climbed)
