"""Every command reads one judgement of the star, so they agree with each other."""

import numpy as np
import pytest
from helpers import DATA, QUICK, ROOT, simulated

from mira_trend import Priors, Timings, analyze, example_timings, fit, predict, read
from mira_trend.fitting.model import ModelName
from mira_trend.fitting.outliers import difference_warnings, excused_rows
from mira_trend.fitting.solution import fit_model
from mira_trend.model.noise.outliers import Outlier
from mira_trend.model.star_model import StarModel
from mira_trend.support.notes import Kind, of_kind


@pytest.mark.slow
def test_every_command_says_that_r_aql_is_no_clock():
    star = example_timings("R Aql")
    fitted = fit(star, "quadratic", priors="clock")
    predicted = predict(star, priors="clock", after=star.times[-1] + 1)
    for result in (analyze(star, priors="clock", **QUICK), fitted, predicted):
        assert len(of_kind(result.warnings, Kind.NO_CLOCK)) == 1
    assert "quote this" not in str(fitted)
    assert "quote this" in str(fit(star, "quadratic"))


def test_a_fit_drops_no_timing_that_analyze_keeps():
    star = read(ROOT / "catalogs" / "asas3_miras.csv", star="064447-0517.8")
    result = analyze(star, priors="mira", **QUICK)
    fitted = fit(star, "quadratic", priors="mira")
    rate = fitted.parameters["dp_dt"]
    assert (result.wild_cycles, fitted.noise["wild_cycles"]) == ((), [])
    assert rate.value == pytest.approx(result.dp_dt, abs=0.05 * result.dp_dt_err)
    assert rate.error == pytest.approx(result.dp_dt_err, rel=0.1)


def clock_with_a_sine(miss):
    """Its signal is 40 errors high. One timing misses by some errors."""
    rng = np.random.default_rng(0)
    cycles = np.arange(0, 3000, 50)
    errors = np.full(len(cycles), 1e-4)
    times = 2455000 + 1.5 * cycles + rng.normal(0, errors) + 40 * errors * np.sin(cycles / 150)
    times[30] += miss * errors[30]
    return Timings(times, cycles, errors)


def test_a_model_with_terms_keeps_a_timing_that_is_wild_under_it_too():
    star = clock_with_a_sine(miss=300)
    result = analyze(star, priors="clock", **QUICK)
    assert result.wild_cycles == (1500,)
    assert fit(star, "sine", priors="clock").noise["wild_cycles"] == [1500]


def test_a_term_excuses_a_timing_that_it_explains_and_convicts_none():
    star = clock_with_a_sine(miss=8)
    # As if the judgement without the sine had doubted a sound timing, and missed the bad one.
    judged = StarModel(star, Priors(clock=True)).with_outliers([Outlier(10, 0.004, 1e-4, 40.0, 1600.0)])
    found = fit_model(judged, ModelName.read("sine"), np.random.default_rng(0))
    excused = excused_rows(judged, found.noises.star, found.model.record)
    assert (excused, found.noises.star.outliers) == ([10], ())
    kept, suspect = difference_warnings(found.model.name, found.model.record, excused, found.suspects)
    assert (kept.facts["cycles"], suspect.facts["cycles"]) == ([500], [1500])
    assert "--exclude cycle=1500" in suspect


def test_the_papers_model_says_that_it_keeps_a_wild_timing():
    star = simulated(4, "N2")
    spoilt = Timings(star.times + 110 * (star.cycles == 40), star.cycles)
    fitted = fit(spoilt, "polynomial:1")
    (warning,) = of_kind(fitted.warnings, Kind.WILD_TIMINGS)
    assert (fitted.noise["wild_cycles"], warning.facts) == ([], {"cycles": [40], "kept": True})


def test_rival_counts_widen_the_errors_of_a_fit_and_of_a_forecast():
    star = read(DATA / "doubtful_count.csv")
    sure = star.replaced(doubtful=())
    error = fit(star, "quadratic").parameters["dp_dt"].error
    assert error > 1.5 * fit(sure, "quadratic").parameters["dp_dt"].error
    assert error == pytest.approx(analyze(star, **QUICK).dp_dt_err, rel=0.3)
    doubted, trusted = (predict(one, after=star.times[-1] + 20_000, count=1) for one in (star, sure))
    assert doubted.jd_high - doubted.jd_low > trusted.jd_high - trusted.jd_low


def test_each_rival_count_is_listed_once_when_a_wild_timing_lies_in_the_gap():
    star = read(DATA / "doubtful_count.csv")
    (end,) = star.doubtful
    row = int(np.searchsorted(star.cycles, end))
    times = star.times.copy()
    times[row] += 0.3 * star.mean_period
    result = analyze(star.replaced(times=times), **QUICK)
    assert result.wild_cycles == (end,)
    (warning,) = of_kind(result.warnings, Kind.CYCLE_COUNT)
    counts = [text.rsplit(" ", 1)[1] for text in warning.split(" cycles (probability")[:-1]]
    assert len(set(counts)) == len(counts) > 1
