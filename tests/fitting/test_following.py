"""A fitted curve follows the timings, and says what it leaves. All stars but R Aql are simulated."""

import re
from dataclasses import replace

import numpy as np
import pytest
from helpers import simulated

from mira_trend import Timings, example_timings, fit, plots
from mira_trend.fitting.draws import independent_draws
from mira_trend.fitting.following import extra_variance
from mira_trend.fitting.summary import fit_facts, parameter_rows, preference
from mira_trend.model.terms.repeating import range_about_estimate
from mira_trend.plots.style import GREEN
from mira_trend.report.fit_files import _caption
from mira_trend.report.fit_findings import fit_findings
from mira_trend.report.fit_methods import fit_methods
from mira_trend.report.fit_table import fits_table
from mira_trend.support.notes import Kind, of_kind


def clock(signal, error=2e-4, count=60):
    """`signal` gives the O−C in days, at positions from −1 to 1."""
    rng = np.random.default_rng(0)
    cycles = np.unique(np.r_[0, rng.integers(20_000, size=count), 20_000])
    times = 2450000 + 0.5 * cycles + signal(cycles / 10_000 - 1) + rng.normal(0, error, len(cycles))
    return Timings(times, cycles, np.full(len(cycles), error))


@pytest.fixture(scope="module")
def r_aql():
    return fit(example_timings("R Aql"), "quadratic")


def test_the_printed_ephemeris_of_r_aql_passes_through_its_timings(r_aql):
    star = r_aql.timings
    since = star.cycles - r_aql.epoch_cycle
    printed = r_aql.parameters["epoch"].value + r_aql.parameters["period"].value * since
    printed += r_aql.derived["dp_de"].value / 2 * since**2
    least_squares = np.polynomial.Polynomial.fit(since, star.times, 2)(since)
    assert np.linalg.norm(star.times - printed) < 1.1 * np.linalg.norm(star.times - least_squares)
    assert star.times - printed == pytest.approx(r_aql.curves.residuals, abs=1e-6)
    assert r_aql.parameters["period"].error > 100 * r_aql.parameters["period"].formal_error


def test_a_wander_is_told_and_drawn(r_aql):
    assert r_aql.clock is False and r_aql.explained > 0.95
    assert "They show random changes of period" in " ".join(fit_findings([r_aql]).results)
    assert "with the wander" in plots.plot_fit(r_aql).get_legend_handles_labels()[1]
    curves = r_aql.curves
    left = curves.residuals - np.interp(curves.cycles, curves.model_cycles, curves.wander)
    assert left.std() < 0.1 * curves.residuals.std()


def test_the_summary_gives_the_rate_as_analyze_converts_it(r_aql):
    assert "which would give -0.489" in " ".join(str(r_aql).split())


def test_a_clock_is_called_one_and_has_no_second_curve():
    found = fit(clock(lambda x: 0.01 * x**2), "quadratic")
    assert found.clock and found.curves.wander is None and not found.warnings


def test_a_supposed_clock_that_wanders_about_the_model_is_not_to_be_quoted():
    found = fit(clock(lambda x: 0.01 * x**2), "linear", priors="clock")
    assert found.clock is False and "quote this" not in str(found)


def test_a_star_that_is_a_clock_only_about_the_model_is_not_called_both():
    star = clock(lambda x: 0.004 * np.sin(5 * x) + 0.003 * np.sin(13 * x))
    found = fit(star, "sine+sine", priors="clock")
    assert found.clock and of_kind(found.warnings, Kind.NO_CLOCK)
    assert parameter_rows(found)[0][1] == "Under our noise (if the model is true)"
    assert "a random wander can mimic" in found.warnings[-1] and "could mimic" in fits_table([found])


def test_a_term_explains_the_swing_and_not_a_ripple_beneath_it():
    def signal(x):
        return 0.1 * np.sin(3.5 * x) + 0.02 * x**2 + 0.004 * np.sin(20 * np.pi * x)

    found = fit(clock(signal, count=120), "sine")
    assert found.explained > 0.95 and found.parameters["sine_period"].value > 5000
    (warning,) = of_kind(found.warnings, Kind.POOR_FIT)
    assert "a period of 500 d it is likelier" in warning


def test_a_comparison_says_first_that_the_best_model_leaves_the_signal():
    fits = fit(simulated(0, "N4"), ["linear", "quadratic"])
    assert preference(fits).startswith("The model of least BIC, linear, leaves the main signal")


def test_values_and_the_epoch_do_not_depend_on_the_seed():
    star = clock(lambda x: 0.002 * np.sin(8 * x))
    first, second = (fit(star, "sine", priors="clock", seed=seed) for seed in (0, 1))
    assert first.epoch_cycle == second.epoch_cycle
    for name, one in first.parameters.items():
        assert one.value == second.parameters[name].value
        assert one.error == pytest.approx(second.parameters[name].error, rel=0.15)
    period = first.parameters["sine_period"]
    assert 0.9 < period.error / period.formal_error < 1.4


def test_a_value_at_the_limit_of_the_search_is_no_measurement():
    found = fit(clock(lambda x: 0.05 * x**2), "sine", priors="clock", masses=1.0)
    assert not found.parameters["sine_period"].measured
    assert {row[0]: row[1] for row in parameter_rows(found)}["sine_period"].startswith("not measured")
    assert "not measured" in fits_table([found])
    (warning,) = of_kind(found.warnings, Kind.UNPINNED)
    assert "Do not quote sine_period" in warning and "as well without it" not in warning
    assert "sine_period_years" in warning and warning.count("ran to the limit") == 1


def test_a_range_holds_its_estimate_even_in_a_tail():
    low, high = range_about_estimate(np.r_[0, np.random.default_rng(0).gamma(5, size=2000)])
    assert low == 0 and high == pytest.approx(9.15, rel=0.05)


def test_a_chain_with_stuck_walkers_is_worth_few_draws():
    chain = np.random.default_rng(0).standard_normal((200, 40, 2))
    assert independent_draws(chain) > 4000
    chain[:, :4, 0] += 10
    assert independent_draws(chain) < 200


def test_the_extra_variance_is_what_the_errors_leave():
    residuals = np.array([3.0, -3.0])
    assert extra_variance(residuals, np.array([4.0, 4.0])) == pytest.approx(5)
    assert extra_variance(residuals, np.array([10.0, 10.0])) == 0


@pytest.fixture(scope="module")
def part_of_a_turn():
    return fit(clock(lambda x: 0.05 * x**3), "quadratic+sine", priors="clock", masses="0.9,0.2")


def test_an_ephemeris_is_not_quoted_beside_a_term_of_unknown_period(part_of_a_turn):
    warning = of_kind(part_of_a_turn.warnings, Kind.UNPINNED)[0]
    assert "Nor quote epoch, period, dp_dt, dp_de" in warning and "mass_transfer" in warning
    abstract = " ".join(fit_findings([part_of_a_turn]).abstract)
    assert "(without the sine) can trade off" in abstract and "changes by" not in abstract


@pytest.mark.parametrize(
    ("model", "words"),
    [
        ("linear+jump", "the period before the jump"),
        ("quadratic+jump", "(without the jump)"),
        ("linear+sine+sine+jump", "the underlying period (without the sines and the jump)"),
    ],
)
def test_a_period_is_said_to_leave_out_the_terms(r_aql, model, words):
    renamed = replace(r_aql, model=model)
    assert words in dict(fit_facts(renamed))["Period"]
    assert f"{words} is $" in " ".join(fit_findings([renamed]).abstract)


def test_a_share_is_called_weighted_and_a_curve_worse_than_a_line_is_called_that(r_aql):
    assert "of the O−C's weighted variance" in dict(fit_facts(r_aql))["O−C"]
    worse = replace(r_aql, explained=0.0)
    for text in (dict(fit_facts(worse))["O−C"], preference([worse, worse]), *fit_findings([worse])):
        assert "than a straight line does" in "".join(text) and " 0%" not in "".join(text)
    assert "worse than a line" in fits_table([worse])
    assert "worse" not in fits_table([replace(worse, model="polynomial:0")])


def test_no_wander_is_drawn_across_a_long_gap():
    star = simulated(0, "N4")
    found = fit(star.select((star.cycles <= 20) | (star.cycles >= 40)), "linear")
    lines = [
        line for ax in plots.plot_fit(found).figure.axes for line in ax.lines if line.get_color() == GREEN
    ]
    in_the_gap = (found.curves.model_cycles > 20) & (found.curves.model_cycles < 40)
    assert len(lines) == 2
    for line in lines:
        assert np.array_equal(np.isnan(line.get_ydata()), in_the_gap)


def test_other_rates_are_given_only_where_they_are_visibly_other(r_aql):
    rate = r_aql.parameters["dp_dt"]
    slightly, far = (replace(r_aql, dp_dt_before_move=rate.value + by * rate.error) for by in (0.02, 2))
    assert "moved" not in dict(fit_facts(slightly))["Rate"]
    assert f"least squares gave {far.dp_dt_before_move:.3f} d/yr" in dict(fit_facts(far))["Rate"]
    steady = fit(simulated(0, "N4"), "quadratic", epoch=simulated(0, "N4").times[-1])
    assert abs(steady.parameters["period"].value / steady.timings.mean_period - 1) > 1e-3
    assert "would give" not in dict(fit_facts(steady)).get("Rate", "")


def test_the_rate_before_a_move_is_that_of_a_fit_that_is_not_moved(monkeypatch):
    star = clock(lambda x: 0.05 * x**2 + 0.01 * np.abs(x) ** 8)
    monkeypatch.setattr("mira_trend.fitting.following.MOST_EXCESS", 1.0)
    moved = fit(star, "quadratic")
    monkeypatch.setattr("mira_trend.fitting.following.MOST_EXCESS", np.inf)
    unmoved = fit(star, "quadratic")
    assert moved.moved_to_follow and unmoved.dp_dt_before_move is None
    assert moved.dp_dt_before_move == pytest.approx(unmoved.parameters["dp_dt"].value, rel=1e-4)


def test_a_note_opens_with_the_signal_that_is_left_and_gives_each_warning_its_own_sentence():
    fits = fit(example_timings("R Aql"), ["linear", "quadratic"])
    linear = fits[0]
    for part in fit_findings([linear]):
        assert part[0].startswith("Random changes of period account for more of the $O-C$ variation")
    results = " ".join(fit_findings(fits).results)
    assert "than does a linear ephemeris" in results and "depart from the noise model" not in results
    assert "so it cannot be used to number cycles" in results
    assert "clock" not in _caption(linear) and "random changes of period" in _caption(linear)


def test_what_is_not_to_be_quoted_is_marked_in_every_table(part_of_a_turn, r_aql):
    header, *rows = parameter_rows(part_of_a_turn)
    values = {row[0]: row[1] for row in rows}
    assert "quote this)" not in header[1]
    assert all(values[name].endswith("(do not quote)") for name in ("period", "dp_dt", "mass_transfer"))
    table = fits_table([part_of_a_turn])
    (line,) = [line for line in table.splitlines() if line.startswith(r"$\dot{M}_1$")]
    assert "dagger" in line and "A dagger" in table
    assert "dagger" not in fits_table([r_aql]) and "do not quote" not in str(r_aql)


def test_the_methods_give_the_errors_that_each_model_needed(r_aql):
    noise = r_aql.noise | {"error_floor": 3.0}
    worse = replace(r_aql, model="linear", noise=noise, bic=r_aql.bic + 9, delta_bic=9.0)
    assert "In the linear model, a floor of 3" in fit_methods([r_aql, worse]).text


def test_a_note_gives_the_date_of_a_jump():
    found = fit(clock(lambda x: 0.02 * np.maximum(x - 0.2, 0)), "jump", priors="clock")
    year = re.search(r"t_0 = ([\d.]+)", " ".join(fit_findings([found]).abstract))[1]
    assert float(year) == pytest.approx(2012.2, abs=0.3)  # cycle 12,000


def test_a_table_gives_the_rate_once_in_the_unit_of_the_text():
    found = fit(clock(lambda x: 0.02 * x**2), "quadratic", priors="clock")
    (line,) = [line for line in fits_table([found]).splitlines() if line.startswith(r"$\dot{P}$")]
    milliseconds = found.parameters["dp_dt"].value * 86_400_000
    assert float(line.split("$")[3].partition("{")[0]) == pytest.approx(milliseconds, rel=0.01)
    assert r"ms\,yr$^{-1}$" in line
