import numpy as np
import pandas as pd
import pytest
from helpers import QUICK

from mira_trend import InputError, LightCurve, analyze, load, plots, read, save
from mira_trend.examples.simulate import simulate_light_curve
from mira_trend.report.timings_csv import timings_csv


def eclipses(seed=0, phase=0.42, turning=0.0, apart=False):
    rng = np.random.default_rng(seed)
    cycles = np.sort(rng.integers(4000, size=80))
    second = cycles > 2500 if apart else rng.random(80) < 0.4
    times = (
        2450000
        + 2.5 * (cycles + second * (phase + turning * (cycles / 4000 - 0.5)))
        + rng.normal(0, 1e-3, 80)
    )
    return pd.DataFrame({"jd": times, "error": 1e-3, "type": np.where(second, "s", "p")})


def test_the_offset_is_fitted_and_no_row_is_dropped():
    timings = read(eclipses(), both=True, period=2.5)
    assert timings.both.phase == pytest.approx(0.42, abs=3 * timings.both.phase_err)
    assert 0.5e-4 < timings.both.phase_err < 2e-4 and timings.both.agree
    assert timings.repeats.sum() == 80 and not [note for note in timings.notes if note.kind == "dropped"]
    assert any("--both" in note for note in read(eclipses(), period=2.5).notes)


def test_two_kinds_that_move_apart_disagree():
    result = analyze(eclipses(turning=0.004), both=True, period=2.5, **QUICK)
    assert not result.to_dict()["events"]["agree"]
    assert [warning.kind for warning in result.warnings].count("kinds_disagree") == 1
    assert "disagree" in str(result)


def test_an_offset_that_is_poorly_known_makes_no_change():
    p = [
        analyze(eclipses(seed, apart=True), both=True, period=2.5, priors="clock", **QUICK).p_value
        for seed in range(12)
    ]
    assert np.sum(np.array(p) <= 0.05) <= 2


def test_both_kinds_are_saved_printed_and_drawn_apart(tmp_path, write):
    result = analyze(eclipses(), both=True, period=2.5, exclude="2450000..2450500", **QUICK)
    save(result, tmp_path / "result.json")
    loaded = load(tmp_path / "result.json")
    assert loaded.to_dict() == result.to_dict() and loaded.excluded
    again = read(write(timings_csv(loaded.timings)), both=True)
    assert again.times == pytest.approx(result.timings.times, abs=1e-6)
    first, second = plots.plot_o_minus_c(loaded).lines[:2]
    assert [len(line.get_xdata()) for line in (first, second)] == np.isfinite(again.both.times).sum(
        axis=0
    ).tolist()


def test_a_light_curve_gives_maxima_and_minima_and_a_verdict_from_minima_says_so():
    curve = LightCurve(*simulate_light_curve(np.random.default_rng(0), cycles=30)[:2])
    assert "from its minima" in analyze(curve, minima=True, **QUICK).verdict
    result = analyze(curve, both=True, **QUICK)
    assert "from its maxima and minima" in result.verdict and 0.5 < result.events["phase"] < 0.66


def test_a_table_of_maxima_and_minima():
    table = eclipses().replace({"type": {"p": "max", "s": "min"}})
    assert read(table, both=True, period=2.5).both.names == ("maxima", "minima")


def test_both_needs_two_kinds():
    with pytest.raises(InputError, match="only one kind"):
        read(eclipses().query("type == 'p'"), both=True)
    with pytest.raises(InputError, match="Leave out --minima"):
        read(eclipses(), both=True, minima=True)
