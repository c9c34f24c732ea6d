"""Each shape, tried on simulated stars."""

import numpy as np
import pytest
from helpers import QUICK, simulated

from mira_trend import Timings, analyze, example_timings
from mira_trend.examples.simulate import SHAPED_NOISE, simulate_maxima, simulate_shape
from mira_trend.likelihood.noise_model import Noise
from mira_trend.support.units import year_of

pytestmark = pytest.mark.slow


def shaped(kind, seed):
    rng = np.random.default_rng(seed)
    trend, onset = simulate_shape(rng, kind)
    cycles, times = simulate_maxima(rng, SHAPED_NOISE, 100, trend=trend)
    year = onset and year_of(np.interp(0.5 + 49.5 * (onset + 1), cycles, times))
    return Timings(times, cycles, star="simulated"), year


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
    for changing in (t_umi, r_aql):
        assert np.any(np.abs(changing.checks.o_minus_c) > changing.checks.envelope)
    path = np.interp(mira.timings.cycles, mira.history.cycles, mira.history.o_minus_c)
    assert np.std(mira.checks.o_minus_c - path) < 6 < 15 < np.std(mira.checks.o_minus_c)
    assert "no scatter" not in str(mira).partition("The paper")[0]


def test_the_band_ends_at_the_ephemeris_when_a_meander_rides_on_a_trend():
    result = analyze(example_timings("R Aql"), **QUICK)
    trend = result.trend
    assert trend.period[-1] == pytest.approx(result.latest_period, abs=0.2 * result.latest_period_err)
    assert trend.period_high[-1] - trend.period_low[-1] == pytest.approx(
        3.92 * result.latest_period_err, rel=0.15
    )


def test_the_envelope_is_smooth_and_holds_constant_stars():
    inside = []
    for seed in range(12):
        star = simulated(seed, "N3", 40)
        result = analyze(Timings(star.times, star.cycles, 1 + 0.5 * (star.cycles % 2)), **QUICK)
        checks, path = result.checks, np.interp(star.cycles, result.history.cycles, result.history.o_minus_c)
        inside.append(np.abs(path) < checks.envelope)
        assert np.abs(np.diff(checks.envelope, 4)).max() < 0.03 * checks.envelope.mean()
    assert np.mean(inside) > 0.9
