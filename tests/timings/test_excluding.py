import json

import numpy as np
import pytest
from helpers import QUICK, as_csv, simulated

from mira_trend import InputError, LightCurve, Timings, analyze, extract, load, read, save
from mira_trend.cli import main
from mira_trend.examples.simulate import simulate_light_curve
from mira_trend.timings.excluding import as_exclusions, excluding

STAR = Timings(2440000.5 + 365.25 * np.arange(30) + np.sin(np.arange(30)), np.arange(30))  # from May 1968


@pytest.mark.parametrize(
    ("what", "cycles"),
    [
        (17, [17]),
        ("3, 17..19", [3, 17, 18, 19]),
        (["17-18", (2, 3)], [2, 3, 17, 18]),
        ("1975", [7]),
        ("1975:1977", [7, 8, 9]),
        ("1975-01-01..1976-03-01", [7]),
        ("2440300..2440800", [1, 2]),
        (2440366.3, [1]),
    ],
)
def test_cycles_and_dates(what, cycles):
    left = excluding(STAR, as_exclusions(what))
    assert np.setdiff1d(STAR.cycles, left.cycles).tolist() == cycles
    assert f"cycle {cycles[0]} (JD" in " ".join(left.excluded)


@pytest.mark.parametrize(
    ("what", "message"), [(40, "no timing"), ("x", "understood"), ("9..3", "earlier"), ("0..29", "under two")]
)
def test_what_cannot_be_left_out(what, message):
    with pytest.raises(InputError, match=message):
        excluding(STAR, as_exclusions(what))


def test_a_year_that_is_also_a_cycle_is_asked_about():
    star = Timings(STAR.times, STAR.cycles + 1960)
    with pytest.raises(InputError, match="cycle=1975 or year=1975"):
        excluding(star, as_exclusions(1975))
    assert 1975 not in excluding(star, as_exclusions("cycle=1975")).cycles
    assert 1967 not in excluding(star, as_exclusions("year=1975")).cycles


def test_the_warnings_advice_works_and_is_recorded(write, capsys, tmp_path):
    star = simulated(0, "N1", 40)
    path = write(as_csv(Timings(star.times + 90 * (star.cycles == 20), star.cycles, star="simulated")))
    assert "--exclude 20" in " ".join(analyze(path, **QUICK).warnings)
    assert main(["analyze", str(path), "--exclude", "20", "--json", "--bootstrap", "0"]) == 0
    found = json.loads(capsys.readouterr().out)
    assert (found["n"], found["warnings"], found["excluded"][0][:12]) == (39, [], "20: cycle 20")
    save(analyze(read(path), exclude=20, **QUICK), tmp_path / "result.json")
    assert "Excluded      20: cycle 20" in str(load(tmp_path / "result.json"))


def test_dates_remove_a_light_curves_observations_and_keep_its_cycle_numbers():
    times, magnitudes, _ = simulate_light_curve(np.random.default_rng(0), cycles=20)
    whole = extract(LightCurve(times, magnitudes)).timings
    cut = analyze(
        LightCurve(times, magnitudes), exclude=[(times[0] - 1, whole.times[3] + 99)], **QUICK
    ).timings
    assert "observation(s)" in cut.excluded[0]
    assert cut.cycles.tolist() == whole.cycles[4:].tolist()
