"""Priors that carry the size of a simulated population's noise."""

import json

import numpy as np
import pytest
from helpers import DATA, QUICK, simulated

from mira_trend import InputError, Priors, Timings, analyze, load, plots, save, screen, write_table
from mira_trend.examples.simulate import simulate_maxima
from mira_trend.likelihood.noise_model import Noise


def survey_star(seed, change=0.0, cycles=7, period=None):
    rng = np.random.default_rng(seed)
    period = period or rng.uniform(200, 400)
    noise = Noise(0.016 * period, 0.1, 0.01 * period, 0)
    numbers, times = simulate_maxima(rng, noise, cycles, period=period, trend=lambda x: change * period * x)
    return Timings(times, numbers, np.full(len(times), 0.005 * period), star=f"simulated {seed}")


def typical_scatter(priors):
    return priors.population.grid_weights.sum(axis=(0, 1)) @ priors.population.scatters


@pytest.fixture(scope="module")
def priors():
    return Priors.fit(survey_star(seed) for seed in range(200))


def test_the_size_is_learnt_and_a_few_changing_stars_do_not_distort_it(priors):
    assert typical_scatter(priors) == pytest.approx(0.016, rel=0.25)
    mixed = Priors.fit(survey_star(seed, 0.15 * (seed < 14)) for seed in range(200))
    assert typical_scatter(mixed) == pytest.approx(typical_scatter(priors), rel=0.1)


def test_short_records_are_tested_at_an_honest_level(priors):
    def rejected(change, count):
        stars = (survey_star(seed, change) for seed in range(1000, 1000 + count))
        return sum(analyze(star, priors=priors, **QUICK).p_value <= 0.05 for star in stars)

    assert rejected(0, 60) <= 7
    assert rejected(0.06, 20) >= 16


def test_four_timings_are_enough_and_the_result_states_its_null(priors, tmp_path):
    star = survey_star(0, cycles=3)
    with pytest.raises(InputError, match=r"too short.*--priors mira.*mean period is"):
        analyze(star)
    result = analyze(star, priors=priors)
    assert (result.n, result.pi_bic, result.degree, result.warnings) == (3, None, None, ())
    assert "varies no more than this population" in result.verdict
    save(result, tmp_path / "result.json")
    plots.save_figure(plots.summary_page(load(tmp_path / "result.json")), tmp_path / "summary.png", dpi=30)
    for form in ("tex", "mrt", "csv"):
        write_table(result, tmp_path / f"table.{form}")
    with pytest.raises(InputError, match="too short"):
        analyze(survey_star(0, cycles=2), priors=priors)


@pytest.mark.parametrize(
    ("options", "message"), [({"period": 5.4}, "The period, 5"), ({"cycles": 60}, "spans 60 cycles")]
)
def test_a_star_outside_the_population_is_warned_of(options, message):
    assert message in " ".join(analyze(survey_star(0, **options), priors="mira", **QUICK).warnings)


def test_a_screening_fits_priors_even_to_stars_too_short_for_it(tmp_path):
    stars = [survey_star(seed) for seed in range(24)]
    first = screen(stars, out=tmp_path / "first", plots=False, **QUICK)
    assert {(row["status"], row["n"]) for row in first.rows} == {("too_short", 7)}
    assert "--priors" in str(first)
    assert json.loads((tmp_path / "first" / "priors.json").read_text())["format_version"] == 2
    second = screen(stars, priors=tmp_path / "first" / "priors.json", **QUICK)
    assert {row["status"] for row in second.rows} == {"ok"}
    assert "Their mean d ln P/dt is" in str(second)


def test_older_priors_leave_the_test_alone():
    old, star = load(DATA / "format_1" / "screening" / "priors.json"), survey_star(0, cycles=20)
    assert analyze(star, priors=old, **QUICK).p_value == analyze(star, **QUICK).p_value


def test_a_surveys_stars_do_not_share_their_monte_carlo_errors():
    stars = [simulated(seed, "N2", 6) for seed in (0, 1, 0)]
    first, other, again = (
        analyze(star, priors="mira", **QUICK).null_draws["headline"][:40] for star in stars
    )
    assert abs(np.corrcoef(first, other)[0, 1]) < 0.5
    assert first.tolist() == again.tolist()
