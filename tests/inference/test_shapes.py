"""The posterior over shapes, held equal to plain dense formulas and tried on simulated stars."""

import numpy as np
import pytest
from helpers import QUICK, simulated
from scipy import stats
from scipy.special import logsumexp

from mira_trend import Priors, Timings, analyze, example_timings
from mira_trend.analysis.steps import shape_posterior
from mira_trend.examples.simulate import SHAPED_NOISE, simulate_maxima, simulate_shape
from mira_trend.inference import shapes
from mira_trend.noise.contrasts import Contrasts, Wander
from mira_trend.shapes.weighing import ShapePosterior, explained
from mira_trend.probability.monte_carlo import Simulation
from mira_trend.noise.grid import NoiseGrid, noise_grid
from mira_trend.change_test.constant_stars import constant_stars, null_weights
from mira_trend.change_test.fast_odds import ALTERNATIVES, Statistic
from mira_trend.shapes.rate import steady_rate
from mira_trend.paper.statistics import g_prior_terms
from mira_trend.change_test.importance import small_p_value
from mira_trend.likelihood import dense
from mira_trend.likelihood.noise_model import Noise
from mira_trend.likelihood.wander import meander_covariance, meander_period_covariance
from mira_trend.support.units import year_of


def shaped(kind, seed):
    rng = np.random.default_rng(seed)
    trend, onset = simulate_shape(rng, kind)
    cycles, times = simulate_maxima(rng, SHAPED_NOISE, 100, trend=trend)
    year = onset and year_of(np.interp(0.5 + 49.5 * (onset + 1), cycles, times))
    return Timings(times, cycles, star="simulated"), year


def test_the_grids_likelihood_is_the_papers_with_the_period_integrated_out():
    star = simulated(1, cycles=30, missing=0.2)
    star = Timings(star.times, star.cycles, np.random.default_rng(0).uniform(1, 3, len(star)))
    posterior = shape_posterior(star, Priors())
    grid = noise_grid(star, 1.0, None)
    ours, theirs = [], []
    logs = grid.log_likelihood(ShapePosterior(grid, grid.observed(star), posterior.tail).squares)
    for basis, level in [(1, 3), (3, 0), (5, 9), (8, 16)]:
        noise = Noise(grid.bases[basis].levels[level] ** 0.5, grid.bases[basis].wander.rho, 1, 1.0)
        covariance = dense.covariance(star.cycles, noise, star.errors)
        columns = np.column_stack([np.diff(star.cycles), star.intervals])
        triangle = np.linalg.qr(np.linalg.solve(np.linalg.cholesky(covariance), columns), mode="r")
        theirs.append(
            -np.linalg.slogdet(covariance)[1] / 2 - np.log(np.abs(np.diag(triangle))) @ [1, star.n - 1]
        )
        ours.append(logs[basis, level])
    np.testing.assert_allclose(np.diff(ours), np.diff(theirs), atol=1e-6)


def test_a_meanders_covariances_are_the_sums_of_its_periods():
    cycles, memory = np.arange(0.05, 40, 0.1), 12
    reach = np.sqrt(3) * np.abs(cycles[:, None] - cycles) / memory
    periods = (1 + reach) * np.exp(-reach)
    assert -2 * meander_covariance(np.array(40), memory) == pytest.approx(periods.sum() * 0.01, rel=1e-4)
    later, earlier = meander_period_covariance(cycles[100] - np.array([40, 0]), memory)
    assert later - earlier == pytest.approx(periods[100].sum() * 0.1, rel=1e-4)


def test_groups_of_timings_have_exactly_the_covariance_of_their_means():
    cycles = np.cumsum(np.random.default_rng(0).integers(1, 5, 60))
    variances, measured = np.linspace(1, 4, 60), np.arange(59) != 20
    whole, grouped = (Contrasts(cycles, variances, measured, most) for most in (200, 12))
    expected = grouped.grouped(grouped.grouped(whole.covariance(Wander(rho=0.6))).T)
    assert grouped.size < 14
    np.testing.assert_allclose(grouped.covariance(Wander(rho=0.6)), expected)


@pytest.mark.parametrize("form", shapes.FORMS)
def test_each_forms_phase_is_the_integral_of_its_period(form):
    x, parameters = np.linspace(-1, 1, 20_001), form.cells(40).centres[:3]
    for period, phase in zip(form.period(parameters, x), form.phase(parameters, x), strict=True):
        np.testing.assert_allclose(np.cumsum(period, axis=1) * 1e-4, phase - phase[:, :1], atol=3e-4)
    assert form.cells(40).weights.sum() == pytest.approx(1)


def test_the_explained_squares_are_those_of_least_squares():
    rng = np.random.default_rng(0)
    terms, observed, precisions = (
        rng.normal(size=(4, 1, 1, 20)),
        rng.normal(size=(1, 20)),
        rng.random((1, 1, 20)),
    )
    root = np.sqrt(precisions[0, 0])
    left = np.linalg.lstsq((terms[:, 0, 0] * root).T, observed[0] * root, rcond=None)[1][0]
    assert explained(list(terms), observed, precisions).item() == pytest.approx(
        np.sum((observed * root) ** 2) - left
    )


def test_the_fast_statistic_equals_the_plain_sum():
    star = simulated(1, "N4", 30, "linear", missing=0.2)
    grid = noise_grid(star, 0.0, None)
    statistic, observed = Statistic(grid, 5), grid.observed(star)
    logs = grid.log_likelihood(np.einsum("blc,bc->bl", grid.precisions, observed**2))
    constant, changing = logs[statistic.basis, statistic.level] + statistic.log_prior, []
    for noise, white in enumerate(observed[statistic.basis] * statistic.roots):
        for alternative, share in enumerate(statistic.shares):
            (along,) = statistic.part_along(white[None], np.array([noise]), np.array([alternative]))
            factor, power = g_prior_terms(grid.dimensions, statistic.terms[alternative], 0.25)
            unexplained = 1 - (along @ along) / (white @ white)
            changing.append(constant[noise] + np.log(share) + factor - power * np.log(unexplained))
    changing.append(logsumexp((logs + grid.log_prior)[grid.meanders]) + np.log(ALTERNATIVES["meandering"]))
    assert statistic(observed[:, None])[0] == pytest.approx(
        logsumexp(constant) - logsumexp(changing), abs=1e-3
    )


def test_importance_sampling_agrees_with_plain_simulation():
    posterior = shape_posterior(simulated(0, "N3", 16), Priors())
    statistic = Statistic(posterior.grid, 4)
    weights = null_weights(posterior.grid, statistic.evaluate(posterior.observed[:, None])[0][..., 0])
    plain = statistic(constant_stars(posterior.grid, weights, np.random.default_rng(0), 20_000))
    found = small_p_value(statistic, weights, np.quantile(plain, 0.004), Simulation(0), 20_000)
    assert found.value == pytest.approx(0.004, rel=0.45)
    assert found.error < 0.15 * found.value and found.replicates < 5000


def test_with_known_noise_the_rate_interval_is_students():
    star = simulated(2, "N4", 30, "linear")
    white = noise_grid(star, 0.0, None).bases[3]
    grid = NoiseGrid([white._replace(weights=np.eye(len(white.levels))[-1])])
    rate, line = (
        steady_rate(ShapePosterior(grid, grid.observed(star), 0.25)),
        stats.linregress(np.arange(30), star.intervals),
    )
    assert rate.value == pytest.approx(line.slope, rel=0.03)
    assert (rate.high - rate.low) / 2 == pytest.approx(stats.t.ppf(0.975, 28) * line.stderr, rel=0.1)


@pytest.mark.parametrize("kind", ["steady", "sudden", "jump", "periodic"])
def test_each_shape_is_named_with_its_parameters(kind):
    stars = [shaped(kind, seed) for seed in range(6)]
    named = [(result, year) for star, year in stars if (result := analyze(star, **QUICK)).shape == kind]
    assert len(named) >= 4
    for result, _ in named:
        assert sum(result.shapes.values()) == pytest.approx(1)
        assert (result.onset is None, result.modulation_period is None) == (
            kind in ("steady", "periodic"),
            kind != "periodic",
        )
        if kind == "sudden":
            assert result.dp_dt_after == pytest.approx(
                -40 / 49.5 * 365.25 / 318, abs=3.5 * result.dp_dt_after_err
            )
            assert f"began in {result.onset:.0f} (95%" in result.verdict
        if kind == "jump":
            assert result.jump == pytest.approx(12, abs=3.5 * result.jump_err)
        if kind == "periodic":
            swing = 2 * np.pi * result.modulation_amplitude / result.modulation_period * 332
            assert swing == pytest.approx(6, rel=0.35)
    if kind in ("sudden", "jump"):
        assert sum(result.onset_low <= year <= result.onset_high for result, year in named) >= len(named) - 1


def test_the_band_holds_the_true_period():
    inside = []
    for seed in range(8):
        trend = analyze(simulated(seed, "N4", trend="linear"), **QUICK).trend
        truth = 332 + np.linspace(-10, 10, 76)
        inside.append(np.mean((trend.period_low < truth) & (truth < trend.period_high)))
        assert np.median(trend.period_high - trend.period_low) < 15
    assert np.mean(inside) > 0.9


def binary(o_minus_c, count=150, error=1e-4):
    rng = np.random.default_rng(0)
    cycles = np.sort(rng.choice(20_000, count, replace=False))
    return Timings(2450000 + 0.4 * cycles + o_minus_c(0.4 * cycles) + rng.normal(0, error, count), cycles)


@pytest.mark.parametrize("count", [150, 900])
def test_a_strong_light_time_orbit_on_a_steady_change(count):
    result = analyze(binary(lambda t: 3e-3 * np.sin(2 * np.pi * t / 913) + 2e-10 * t**2, count), **QUICK)
    assert (result.shape, result.p_value_is_bound) == ("periodic", True)
    assert result.modulation_period == pytest.approx(913, abs=max(3 * result.modulation_period_err, 0.1))
    assert result.modulation_amplitude == pytest.approx(3e-3, rel=0.02)
    assert result.dp_dt == pytest.approx(2 * 2e-10 * 0.4 * 365.25, rel=0.02)
    assert result.warnings == ()


def test_a_yearly_signal_and_an_alias_are_called_so():
    assert "not heliocentric" in " ".join(
        analyze(binary(lambda t: 2e-3 * np.sin(t / 58.13)), **QUICK).warnings
    )
    rng, cycles = np.random.default_rng(0), 900 * np.arange(40)
    times = 2440000 + 0.4 * cycles + 2e-3 * np.sin(2 * np.pi * 0.4 * cycles / 420) + rng.normal(0, 2e-4, 40)
    assert "alias of the sampling" in (warning := analyze(Timings(times, cycles), **QUICK).warnings[0])
    assert "420" in warning


def test_two_jumps_and_a_change_that_ends():
    rng = np.random.default_rng(0)
    twice, ending = (
        analyze(Timings(*simulate_maxima(rng, Noise(2, 0, 2, 0), 120, trend=trend)[::-1]), **QUICK)
        for trend in (lambda x: 20.0 * (x > -0.4) - 30 * (x > 0.3), lambda x: 80 * np.clip(x, -0.3, 0.4))
    )
    assert twice.history.events["jumps"] == pytest.approx([20, -30], abs=2)
    assert "jumped 2 times" in twice.verdict and twice.jump == pytest.approx(-30, abs=2)
    assert (ending.shape, " until " in ending.verdict) == ("sudden", True)
    assert ending.history.events["end"][0] == pytest.approx(year_of(ending.timings.times[84]), abs=3)


def test_a_meander_is_no_evidence_of_evolution():
    results = [analyze(shaped("meandering", seed)[0], **QUICK) for seed in range(8)]
    assert {result.shape for result in results} == {"constant", "meandering"}
    assert all("no evidence of evolution" in r.verdict for r in results if r.shape == "meandering")


def test_t_umi_is_sudden_r_aql_steady_and_mira_constant():
    t_umi, r_aql, mira = (analyze(example_timings(star), **QUICK) for star in ("T UMi", "R Aql", "Mira"))
    assert (t_umi.shape, r_aql.shape, mira.shape) == ("sudden", "steady", "constant")
    assert 1977 < t_umi.onset < 1981 and -3.8 < t_umi.dp_dt_after < -2.8
    assert t_umi.checks.envelope.max() < 100
    path = np.interp(mira.timings.cycles, mira.history.cycles, mira.history.o_minus_c)
    assert np.std(mira.checks.o_minus_c - path) < 6 < 15 < np.std(mira.checks.o_minus_c)
    assert "no scatter" not in str(mira).partition("The paper's polynomials")[0]
