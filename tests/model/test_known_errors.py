"""Tests that know the size of the timing errors: those that we measured, and a clock's."""

import numpy as np
import pytest
from helpers import QUICK, REAL, needs_real_data, simulated

from mira_trend import InputError, analyze, load, save, write_table
from mira_trend.examples.fast_stars import simulate_seasons


def seasons(seed, count, bend=0.0, **options):
    star = simulate_seasons(np.random.default_rng(seed), count, **options)
    return star.replaced(times=star.times + bend * np.linspace(-1, 1, count) ** 2)


@pytest.mark.slow
def test_five_measured_timings_are_enough_but_not_five_from_elsewhere():
    assert analyze(seasons(0, 5, bend=0.1), **QUICK).shape == "steady"
    assert sum(analyze(seasons(seed, 5, wander=0.003), **QUICK).p_value <= 0.05 for seed in range(40)) <= 5
    for star in (seasons(0, 4), seasons(0, 5).replaced(traits=None)):
        with pytest.raises(InputError, match="too short"):
            analyze(star)


@pytest.mark.parametrize(("stated", "scale"), [(3, 3), (1 / 3, 1)])
def test_a_clocks_errors_are_scaled_up_but_never_down(stated, scale):
    star = seasons(1, 60, bend=0.02).replaced(traits=None)
    result = analyze(star.replaced(errors=stated * star.errors), priors="clock", **QUICK)
    covariance = np.polyfit(star.cycles, star.o_minus_c, 2, w=1 / star.errors, cov="unscaled")[1]
    assert result.dp_dt_err == pytest.approx(scale * 2 * covariance[0, 0] ** 0.5 * 730.5, rel=0.2)
    assert not any("scatter" in warning for warning in result.warnings)


def test_a_star_with_scatter_is_told_that_it_is_no_clock(tmp_path):
    result = analyze(simulated(0, "N4"), priors="clock", **QUICK)
    assert result.fragile
    assert "no clock" in result.warnings[0]
    save(result, tmp_path / "result.json")
    assert load(tmp_path / "result.json").settings.priors.clock
    write_table(result, tmp_path / "table.tex")
    assert "timing error alone" in (tmp_path / "table.tex").read_text()
    assert analyze(seasons(2, 40), priors="clock", **QUICK).warnings == ()


@needs_real_data
def test_wasp_12b_as_a_clock_has_its_published_rate():
    result = analyze(REAL / "timings" / "wasp_12b.txt", priors="clock", **QUICK)
    rate, error = 86400e3 * np.array([result.dp_dt, result.dp_dt_err])
    assert abs(rate + 29) < 2 * error < 6
