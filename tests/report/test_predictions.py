import csv

import numpy as np
import pandas as pd
import pytest
from astropy.coordinates import EarthLocation, SkyCoord
from astropy.time import Time
from astropy.utils import iers
from helpers import DATA, QUICK, simulated

from mira_trend import InputError, Timings, analyze, fit, predict, read, screen
from mira_trend.analysis.forecast import now
from mira_trend.cli import main
from mira_trend.examples.flawed import Era, simulate_eras
from mira_trend.support.notes import Kind, of_kind


@pytest.mark.slow
def test_intervals_hold_later_maxima_of_simulated_stars():
    inside = []
    for seed in range(40):
        star = simulated(seed, "N4", 50, "linear" if seed % 2 else None)
        found = predict(star.select(star.cycles <= 40), after=star.times[40] + 150, count=10)
        assert found.cycle.tolist() == list(range(41, 51))
        inside.append((found.jd_low < star.times[41:]) & (star.times[41:] < found.jd_high))
        assert np.all(np.diff(found.jd_high - found.jd_low) > 0)
    assert 0.88 < np.mean(inside) < 0.995


def test_it_says_when_the_cycle_is_no_longer_sure():
    star = simulated(0, "N4", 30)
    found = predict(star, after=star.times[-1] + 100, count=300)
    assert found.cycle_sure[0] and not found.cycle_sure[-1]
    assert "cycle itself is no longer sure" in found.warnings[-1]


def test_the_default_is_today_and_the_table_starts_as_promised():
    star = simulated(0, "N1")
    found = predict(analyze(star, **QUICK))
    assert now() < found.jd[0] < now() + 340
    assert str(found).startswith("star,cycle,jd,jd_low,jd_high,date,")
    assert found.table["date"][0] > "2026"


@pytest.mark.parametrize("model", [None, "linear"])
def test_a_forecast_has_the_note_on_eras(model):
    star = simulate_eras(np.random.default_rng(0), [Era(0, 40, 3, 0.1), Era(105, 125, 30, 0.005)])
    found = predict(star, after=star.times[-1], model=model)
    assert any("fall into 2 eras" in note for note in found.notes)


def test_the_ephemeris_is_that_of_the_records_end():
    result = analyze(simulated(1, "N3", trend="linear"), **QUICK)
    assert result.latest_period == pytest.approx(342, abs=3 * result.latest_period_err)
    assert result.epoch == pytest.approx(result.timings.times[-1], abs=20)
    assert 0 < result.epoch_err < 9


@pytest.mark.parametrize(
    ("star", "options", "message"),
    [
        (Timings.from_pseudo_periods(simulated().intervals), {}, "no dates"),
        (simulated(), {"count": 0}, "--count"),
        (simulated(), {"after": 2020, "until": 2019}, "--until"),
        (simulated(), {"model": "cubic"}, "is no model"),
        (simulated(cycles=5), {}, "--priors mira"),
        (simulated(1, "N2", trend="sudden"), {"after": 2400}, "cannot be carried so far"),
    ],
)
def test_bad_input(star, options, message):
    with pytest.raises(InputError, match=message):
        predict(star, **options)


def test_a_screening_writes_the_coming_year(tmp_path):
    screen(
        [simulated(0, "N1", period=100), simulated(cycles=4)],
        out=tmp_path,
        predict=True,
        plots=False,
        **QUICK,
    )
    with (tmp_path / "predictions.csv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    times = [float(row["jd"]) for row in rows]
    assert all(row["utc"].startswith(row["date"][:4]) for row in rows)
    assert len(times) in (3, 4) and now() < times[0] < times[-1] < now() + 366


POSITION = "13:38:48.15 -02:01:49.2"


def binary():
    """A simulated clock of 0.1 d, timed to a second."""
    cycles = np.arange(0, 30_000, 1000)
    noise = np.random.default_rng(0).normal(0, 1e-5, len(cycles))
    return Timings(2457400 + 0.1 * cycles + noise, cycles, np.full(len(cycles), 1e-5))


@pytest.mark.parametrize(
    ("system", "scale", "place"), [("BJD_TDB", "tdb", "barycentric"), ("HJD_UTC", "utc", "heliocentric")]
)
@pytest.mark.parametrize("day", ["2024-04-15", "2024-07-15", "2024-10-15"])
def test_utc_agrees_with_astropy(system, scale, place, day):
    star = binary().replaced(time_system=system)
    found = predict(star, after=day, count=2, priors="clock", coordinates=POSITION)
    assert list(found["time_system"]) == [system] * 2
    with iers.conf.set_temp("auto_download", False):
        seen = Time(list(found["utc"]), scale="utc", location=EarthLocation.from_geocentric(0, 0, 0, "m"))
        light_time = seen.light_travel_time(SkyCoord(POSITION, unit=("hourangle", "deg")), place)
        expected = (getattr(seen, scale) + light_time).jd
    assert expected == pytest.approx(found.jd, abs=0.6 / 86400)  # the column is rounded to a second


def test_a_table_of_plain_bjd_takes_a_position_for_its_forecast():
    star = binary()
    table = pd.DataFrame({"cycle": star.cycles, "BJD": star.times})
    options = {"after": "2024-04-15", "count": 1, "priors": "clock", "coordinates": POSITION}
    (utc,) = predict(table, **options)["utc"]
    assert utc and [utc] == list(predict(table, time_system="BJD_TDB", **options)["utc"])


@pytest.mark.parametrize("system", ["BJD_TDB", None])
def test_with_no_position_it_says_how_far_out_the_times_may_be(system):
    found = predict(binary().replaced(time_system=system), after="2024-04-15", priors="clock")
    (warning,) = of_kind(found.warnings, Kind.TIME_SYSTEM)
    assert "8.3 minutes" in warning and "--coordinates" in warning
    assert set(found["utc"]) == {""}


def test_until_ends_the_list_and_a_far_list_states_its_limit():
    found = predict(binary(), after="2026-01-01T01:00", until="2026-01-02T23:00", priors="clock")
    assert len(found) == 19 and found["date"][-1].startswith("2026-01-02")
    assert any("intervals have held only" in warning for warning in found.warnings)
    nothing = predict(simulated(), after=simulated().times[-1] + 100, until=simulated().times[-1] + 101)
    assert len(nothing) == len(nothing.table) == 0


@pytest.mark.parametrize("by_model", [False, True])
def test_both_kinds_are_listed_where_the_apsides_turn(by_model):
    path = DATA / "apsidal_slow.csv"
    events = read(path, both=True).event_rows()
    options = {"both": True, "end": events.times[-5] + 1, "priors": "clock"}
    source = fit(path, "apsidal", **options) if by_model else path
    found = predict(
        source, after=events.times[-4] - 1, until=events.times[-1] + 1, **({} if by_model else options)
    )
    assert set(found.event[:2]) == {"primary eclipse", "secondary eclipse"}
    rows = np.abs(found.jd[:, None] - events.times[-4:]).argmin(axis=0)
    assert np.all(np.abs(found.jd[rows] - events.times[-4:]) < found.jd_high[rows] - found.jd_low[rows])
    assert np.all(found.jd_high - found.jd_low < 0.005)


def test_kinds_that_keep_one_offset_are_forecast_together(write, capsys):
    rng = np.random.default_rng(0)
    halves = np.unique(rng.integers(2000, size=40))
    times = 2458000 + halves + 0.2 * (halves % 2) + rng.normal(0, 1e-4, len(halves))
    path = write(
        "cycle,jd\n" + "".join(f"{half / 2},{time}\n" for half, time in zip(halves, times, strict=True))
    )
    for model in ([], ["--model", "linear"]):
        assert (
            main(["predict", str(path), "--both", "--after", "2459999.5", "--until", "2460004.5", *model])
            == 0
        )
        rows = list(csv.DictReader(capsys.readouterr().out.splitlines()))
        assert [float(row["jd"]) - 2460000 for row in rows] == pytest.approx([0, 1.2, 2, 3.2, 4], abs=5e-4)
        assert [row["event"] for row in rows[:2]] == ["primary eclipse", "secondary eclipse"]


def test_a_named_models_intervals_hold_later_maxima_of_a_wandering_star():
    inside = []
    for seed in range(12):
        star = simulated(seed, "N4", 50, "linear")
        found = predict(
            star.select(star.cycles <= 40), after=star.times[40] + 150, count=10, model="quadratic"
        )
        inside.append((found.jd_low < star.times[41:]) & (star.times[41:] < found.jd_high))
        assert found.jd_high[0] - found.jd_low[0] < 60
    assert np.mean(inside) > 0.85


@pytest.mark.parametrize(("model", "kind"), [("linear", Kind.POOR_FIT), ("sine", Kind.UNPINNED)])
def test_a_forecast_has_the_doubts_of_its_fit(model, kind):
    star = binary()
    star = star.replaced(times=star.times + 1e-11 * (star.cycles - 15_000.0) ** 2)
    fitted = fit(star, model, priors="clock")
    doubts = of_kind(fitted.warnings, kind)
    found = predict(fitted, after="2024-04-15")
    assert doubts and of_kind(found.warnings, kind) == doubts
    if model == "linear":
        assert any("far too narrow" in warning for warning in found.warnings)


def test_a_mix_of_hjd_and_bjd_is_not_called_jd_and_needs_only_a_position():
    star = binary()
    systems = np.where(np.arange(len(star)) % 2, "HJD_TDB", "BJD_TDB")
    table = pd.DataFrame({"cycle": star.cycles, "time": star.times, "time_system": systems})
    options = {"after": "2024-04-15", "count": 1, "priors": "clock"}
    found = predict(table, **options)
    assert (read(table).time_system, found.time_system) == ("TDB", "JD/HJD/BJD (TDB)")
    assert "with --coordinates to fill in" in of_kind(found.warnings, Kind.TIME_SYSTEM)[-1]
    assert predict(table, coordinates=POSITION, **options)["utc"][0]
