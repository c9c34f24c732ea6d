import json
import shutil
import subprocess

import numpy as np
import pytest
from astropy.table import Table
from helpers import QUICK, REAL, as_csv, needs_real_data, simulated
from modelled import MODELS, simulate_modelled

from mira_trend import InputError, Timings, analyze, example_timings, fit, plots, write_table
from mira_trend.cli import main


def planet(seed=0, count=40):
    rng = np.random.default_rng(seed)
    cycles = np.unique(rng.integers(3000, size=count))
    errors = 3e-4 * np.exp(rng.normal(0, 0.4, len(cycles)))
    return Timings(2455000 + 1.5 * cycles + rng.normal(0, errors), cycles, errors, star="b")


@pytest.mark.slow
def test_a_linear_periods_interval_holds_the_truth():
    """One star would not do: now and then its scatter adds up to a straight line, and cannot be seen."""
    stars = [simulate_modelled(np.random.default_rng(seed), "linear") for seed in range(20)]
    periods = [(fit(star, "linear", **options).parameters["period"], truth) for star, options, truth in stars]
    assert sum(abs(one.value - truth["period"]) < 1.96 * one.error < 4 for one, truth in periods) >= 17


@pytest.mark.parametrize("model", [model for model in MODELS if model != "linear"])
def test_each_model_finds_a_simulated_truth(model):
    star, options, truth = simulate_modelled(np.random.default_rng(1), model)
    found = fit(star, model, **options)
    for name, value in truth.items():
        one = found.parameters[name]
        assert abs(one.value - value) < 4 * one.error < abs(value), name
    assert not [warning for warning in found.warnings if "without it" in warning]
    errors = [one.error for one in found.parameters.values()]
    assert np.sqrt(found.covariance.diagonal()) == pytest.approx(errors)


@pytest.mark.parametrize("degree", [1, 2])
def test_the_formal_numbers_are_those_of_weighted_least_squares(degree):
    star = planet()
    found = fit(star, ["linear", "quadratic"][degree - 1], priors="clock")
    since = star.cycles - found.epoch_cycle
    left = star.times - 2455000 - 1.5 * star.cycles
    values, covariance = np.polyfit(since, left, degree, w=1 / star.errors, cov="unscaled")
    epoch, period = found.parameters["epoch"], found.parameters["period"]
    assert [period.formal_error, epoch.formal_error] == pytest.approx(
        np.sqrt(covariance.diagonal())[-2:], 1e-6
    )
    assert period.formal_value == pytest.approx(1.5 + values[-2], abs=1e-12)
    assert epoch.formal_value == pytest.approx(2455000 + 1.5 * found.epoch_cycle + values[-1], abs=1e-8)
    chi_square = np.sum(((left - np.polyval(values, since)) / star.errors) ** 2)
    assert (found.chi_square, found.freedom) == (pytest.approx(chi_square, 1e-4), len(star) - degree - 1)
    assert 0.95 < period.error / period.formal_error < 1.5


def test_the_epoch_is_uncorrelated_with_the_period_unless_it_is_given():
    star = planet(1)
    free, given = (fit(star, priors="clock", epoch=epoch) for epoch in (None, 2455000 + 1.5 * 7 + 0.2))
    correlations = [one.covariance[0, 1] / np.sqrt(one.covariance.diagonal().prod()) for one in (free, given)]
    assert abs(correlations[0]) < 0.02 and correlations[1] < -0.7
    assert (given.epoch_cycle, round(given.parameters["epoch"].value, 2)) == (7, 2455010.5)


def test_a_changing_period_at_a_far_epoch_is_called_an_extrapolation():
    near, far = (fit(planet(1), "quadratic", priors="clock", epoch=epoch) for epoch in (2454000, 2545000))
    assert not near.warnings
    assert "an extrapolation" in far.warnings[0]


@pytest.mark.parametrize("degree", [0, 3, 6])
def test_a_polynomial_is_the_papers_model(result, degree):
    found = fit(result, f"polynomial:{degree}")
    assert found.log_likelihood == pytest.approx(result.log_likelihood[degree], abs=1e-9)
    assert {f"beta_{k}" for k in range(degree + 1)} | {"sigma_z"} <= set(found.parameters)


def test_the_papers_symbols_give_back_its_noise_and_its_curve(result):
    found = fit(result, f"polynomial:{result.degree}")
    value = {name: one.value for name, one in found.parameters.items()}
    middle = result.timings.cycles[[0, -1]].mean()
    assert np.exp((value["v_0"] + value["v_1"] * middle) / 2) == pytest.approx(result.noise.sigma_timing)
    assert value["sigma_z"] == pytest.approx(
        result.noise.sigma_intrinsic * (1 - value.get("rho", 0) ** 2) ** 0.5
    )
    betas = [value[f"beta_{k}"] for k in range(result.degree + 1)]
    assert np.polynomial.Polynomial(betas)(result.trend.cycles) == pytest.approx(
        result.trend.polynomial, 1e-6
    )


def test_the_likelihoods_of_both_noise_models_are_of_the_same_intervals():
    ours, papers = fit(simulated(2, "N4", trend="linear"), ["quadratic", "polynomial:1"])
    assert papers.log_likelihood - 1.5 < ours.log_likelihood < papers.log_likelihood + 0.01


def test_a_quadratic_has_the_rate_of_analyze():
    star = simulated(1, "N4", trend="linear")
    rate, result = fit(star, "quadratic").parameters["dp_dt"], analyze(star, **QUICK)
    assert (rate.value, rate.error) == pytest.approx((result.dp_dt, result.dp_dt_err), 0.15)
    assert rate.error > 3 * rate.formal_error


def test_an_orbit_that_is_not_there_says_so():
    (warning,) = fit(planet(), "orbit", priors="clock").warnings
    assert warning.facts["term"] == "orbit" and "about as well without it" in warning


def test_a_wild_timing_moves_only_the_formal_fit():
    star = planet()
    found = fit(star.replaced(times=star.times + 0.02 * (star.cycles == star.cycles[-3])), priors="clock")
    period = found.parameters["period"]
    assert found.noise["wild_cycles"] == [star.cycles[-3]]
    assert abs(period.value - 1.5) < 3 * period.error < abs(period.formal_value - 1.5)


def test_a_long_record_of_both_kinds_keeps_them_apart():
    import pandas as pd

    rng = np.random.default_rng(0)
    halves = np.unique(rng.integers(20_000, size=500))
    delay = (2 * (halves % 2) - 1) * 0.004 * np.cos(halves / 2000)
    table = pd.DataFrame(
        {"jd": 2450000 + halves + delay + rng.normal(0, 1e-3, len(halves)), "cycle": halves / 2}
    )
    linear, apsidal = fit(table, ["linear", "apsidal"], both=True, priors="clock")
    assert linear.delta_bic > 100 and apsidal.chi_square is None
    assert apsidal.parameters["apsidal_eccentricity"].value == pytest.approx(0.004 * np.pi / 2, 0.1)


@pytest.mark.parametrize("model", ["cubic", "linear+quadratic", "polynomial:16", "polynomial:", "", "orbit+"])
def test_an_unknown_model_is_refused_with_the_choices(model):
    with pytest.raises(InputError, match="is no model"):
        fit(planet(), model)


def test_too_many_parameters_are_refused():
    with pytest.raises(InputError, match="too many for 6 timings"):
        fit(planet(count=6), "orbit", priors="clock")
    with pytest.raises(InputError, match="needs 20 intervals"):
        fit(simulated(cycles=12), "polynomial:10")


def test_the_command(write, capsys, tmp_path):
    path = str(write(as_csv(simulated(1, "N4", trend="linear"))))
    assert (
        main(["fit", path, "--model", "quadratic", "--json", "--time-system", "HJD", "--epoch", "2415500"])
        == 0
    )
    record = json.loads(capsys.readouterr().out)
    assert {"covariance", "log_likelihood", "bic", "chi_square", "freedom", "noise"} <= set(record)
    assert (record["model"], record["time_system"], record["epoch_cycle"]) == ("quadratic", "HJD", 0)
    assert {"value", "error", "formal_error", "unit"} <= set(record["parameters"]["dp_dt"])
    assert (
        main(["fit", path, "--model", "linear,quadratic", "--out", str(tmp_path / "out"), "--name", "x_y"])
        == 0
    )
    assert "BIC prefers quadratic to linear" in capsys.readouterr().out
    assert {"x_y_fit_quadratic.pdf", "x_y_fit_table.tex"} <= {
        path.name for path in (tmp_path / "out").iterdir()
    }


def written_o_minus_c(path, folder, *options):
    """Return the table of a quadratic's points, and the O−C that a reader works out from its header."""
    assert main(["fit", str(path), "--model", "quadratic", "--out", str(folder), *options]) == 0
    points, curve = (
        Table.read(next(folder.glob(f"figure_data/*_quadratic_{part}.ecsv")))
        for part in ("o_minus_c", "model")
    )
    ephemeris = points.meta["ephemeris"]
    assert curve.meta["ephemeris"]["epoch"] == ephemeris["epoch"]
    cycles = points["cycle"].value - ephemeris["epoch_cycle"]
    return points, points["time"].value - ephemeris["epoch"] - ephemeris["period"] * cycles


def test_the_files_give_the_ephemeris_of_their_o_minus_c(write, tmp_path):
    points, redrawn = written_o_minus_c(write(as_csv(simulated(1, "N4", 30, "linear"))), tmp_path / "out")
    assert redrawn == pytest.approx(points["o_minus_c"].value, abs=1e-7)


def test_the_files_give_the_offset_of_a_second_kind_of_event(write, tmp_path):
    rng = np.random.default_rng(0)
    halves = np.unique(rng.integers(2000, size=40))
    times = 2458000 + halves + 0.2 * (halves % 2) + rng.normal(0, 1e-4, len(halves))
    rows = [f"{half / 2},{time}" for half, time in zip(halves, times, strict=True)]
    path = write("\n".join(["cycle,jd", *rows]))
    points, redrawn = written_o_minus_c(path, tmp_path / "out", "--both", "--priors", "clock")
    assert points.meta["ephemeris"]["formula"].endswith("+ time_offset")
    assert points["time_offset"].value == pytest.approx(0.2 * points["kind"].value, abs=2e-4)
    assert redrawn - points["time_offset"].value == pytest.approx(points["o_minus_c"].value, abs=1e-7)


@pytest.mark.skipif(shutil.which("pdflatex") is None, reason="pdflatex is not on the PATH")
def test_a_fits_table_compiles_whatever_the_name(tmp_path):
    write_table(
        fit(planet().replaced(star="$\\frac$ #1"), ["linear", "jump"], priors="clock"), tmp_path / "t.tex"
    )
    (tmp_path / "p.tex").write_text("\\documentclass{aastex631}\\begin{document}x\\input{t}\\end{document}")
    assert (
        subprocess.run(["pdflatex", "-halt-on-error", "p"], cwd=tmp_path, capture_output=True).returncode == 0
    )


def test_figure_3_is_drawn_at_any_degree_with_its_band():
    result = analyze(example_timings("Mira"), **QUICK)
    labels = plots.plot_trend(result, degree=4).get_legend_handles_labels()[1]
    assert {"degree 4", "95% band", "local linear smooth"} <= set(labels)


@needs_real_data
def test_wasp_12_b_decays():
    path = REAL / "timings" / "wasp_12b_tra_occ.csv"
    decay, apsidal = fit(path, ["quadratic", "apsidal"], both=True, priors="clock")
    rate = decay.parameters["dp_dt"]
    assert apsidal.delta_bic > 10 and abs(rate.value * 864e5 + 29) < 2 * rate.error * 864e5 < 5
    assert plots.plot_fit(decay).get_legend_handles_labels()[1][:2] == [
        "primary eclipses",
        "secondary eclipses",
    ]
