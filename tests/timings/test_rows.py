"""A row keeps the time that was given: in what is shown, left out, printed and read back."""

import astropy.units as u
import numpy as np
import pandas as pd
import pytest
from astropy.table import MaskedColumn, QTable
from helpers import DATA, QUICK, REAL, needs_real_data, simulated
from hypothesis import given, settings
from hypothesis import strategies as st

from mira_trend import InputError, Timings, analyze, load, read, save
from mira_trend.report.timings_csv import timings_csv

PERIOD = 2.5
STAR = simulated(missing=0.1, cycles=40)


def eclipses(seed=0, errors=True):
    """Simulated eclipses of both kinds. Some cycles have both, and some are timed several times."""
    rng = np.random.default_rng(seed)
    cycles = np.sort(rng.choice(rng.choice(1500, 35), 70))
    second = rng.random(70) < 0.4
    times = 2450000 + PERIOD * (cycles + 0.42 * second) + rng.normal(0, 2e-3, 70)
    table = pd.DataFrame({"cycle": cycles, "jd": times.round(6), "type": np.where(second, "s", "p")})
    return table.assign(error=rng.uniform(1e-3, 3e-3, 70).round(5)) if errors else table


def assert_same_record(found, expected):
    assert found.cycles.tolist() == expected.cycles.tolist()
    assert found.times == pytest.approx(expected.times, abs=1e-5, rel=0)
    assert found.relative_errors == pytest.approx(expected.relative_errors, rel=1e-4)
    assert found.repeats.tolist() == expected.repeats.tolist()
    assert found.measured.tolist() == expected.measured.tolist()
    assert (found.errors is None) == (expected.errors is None)
    assert (found.doubtful, found.time_system) == (expected.doubtful, expected.time_system)
    assert bool(found.both) == bool(expected.both)
    if expected.both:
        assert found.both.times == pytest.approx(expected.both.times, abs=1e-8, rel=0, nan_ok=True)


@pytest.mark.slow
@settings(max_examples=12, deadline=None)
@given(st.integers(0, 1000), st.booleans(), st.sampled_from([{}, {"both": True}, {"secondaries": True}]))
def test_what_is_printed_reads_back_to_the_same_record(tmp_path_factory, seed, errors, options):
    timings = read(eclipses(seed, errors), **options)
    path = tmp_path_factory.getbasetemp() / "printed.csv"
    path.write_text(timings_csv(timings), encoding="utf-8")
    again = read(path, both="both" in options)
    assert timings.repeats.max() > 1 and again.event == timings.event
    assert_same_record(again, timings)
    assert_same_record(Timings(timings.table), timings)


def test_a_record_with_no_dates_and_a_hole_reads_back(write):
    timings = Timings.from_pseudo_periods([300, 302, np.nan, 301, 299, 303])
    later = timings.replaced(times=timings.times + 5000)
    assert later.unmeasured == [3]
    assert_same_record(read(write(timings_csv(later))), later)
    assert_same_record(Timings(later.table), later)


def test_format_5_keeps_the_weight_of_repeated_cycles():
    timings = read(DATA / "format_5" / "timings.csv")
    assert timings.errors is None and timings.repeats.sum() == 39 > len(timings)
    assert timings.relative_errors.min() == pytest.approx(timings.repeats.max() ** -0.5)


def test_a_secondary_is_shown_and_exported_at_its_observed_time(tmp_path):
    table = eclipses().drop_duplicates(["cycle", "type"])
    save(analyze(table, both=True, **QUICK), tmp_path / "result.json")
    for timings in (read(table, both=True), load(tmp_path / "result.json").timings):
        assert timings.table["jd"].tolist() == sorted(table.jd)
        for cycle, time in zip(table.cycle, table.jd, strict=True):
            assert f"{time:.2f}" in timings.name_cycle(cycle)
        alone = table.drop_duplicates("cycle", keep=False).query("type == 's'").iloc[0]
        assert timings.name_cycle(alone.cycle).endswith("secondary eclipse)")


@pytest.mark.parametrize("kind", ["p", "s"])
@pytest.mark.parametrize("shares_its_cycle", [False, True])
def test_a_jd_leaves_out_that_event_alone(kind, shares_its_cycle):
    table = eclipses().drop_duplicates(["cycle", "type"])
    chosen = table[(table.type == kind) & (table.duplicated("cycle", keep=False) == shares_its_cycle)].iloc[1]
    timings = read(table, both=True, exclude=f"{chosen.jd:.1f}")
    assert_same_record(timings, read(table[table.jd != chosen.jd], both=True))
    assert f"{chosen.jd:.2f}" in timings.excluded[0]
    assert [note.facts["excluded"] for note in timings.notes if "excluded" in note.facts] == [[chosen.jd]]


def test_dates_cut_between_the_two_events_of_a_cycle():
    table = eclipses().drop_duplicates(["cycle", "type"]).sort_values("jd")
    last_primary = table[table.duplicated("cycle", keep="last")].jd.iloc[-1]
    kept = table.jd[table.jd <= last_primary].tolist()
    assert read(table, both=True).between(end=last_primary + 0.1).table["jd"].tolist() == kept
    assert read(table, both=True, exclude=[(last_primary + 0.1, 2460000)]).table["jd"].tolist() == kept


def test_a_jd_leaves_out_one_of_the_rows_that_are_averaged():
    table = eclipses().query("type == 'p'")
    chosen = table[table.duplicated("cycle")].iloc[0]
    assert_same_record(read(table, exclude=chosen.jd), read(table[table.jd != chosen.jd]))


def test_the_jd_of_a_secondary_never_takes_a_primary():
    table = eclipses()
    with_a_primary = table[(table.type == "s") & table.cycle.isin(table.query("type == 'p'").cycle)]
    assert_same_record(read(table, exclude=with_a_primary.jd.iloc[0]), read(table))


@needs_real_data
def test_xy_boos_secondary_is_left_out_by_its_own_jd():
    path = REAL / "timings" / "xy_boo.csv"
    whole, cut = (read(path, both=True, exclude=what).table["jd"] for what in (None, 2442183.4))
    (gone,) = np.setdiff1d(whole, cut)
    assert gone == pytest.approx(2442183.4, abs=0.05)


@pytest.mark.parametrize(
    "table",
    [
        pd.DataFrame({"E": STAR.cycles, "T_max (MJD)": STAR.times - 2400000.5, "Uncertainty (h)": 36.0}),
        pd.DataFrame({"Orbit number": STAR.cycles, "JD-2400000": STAR.times - 2400000, "sigma": 1.5}),
        QTable({"epoch": STAR.cycles, "mid_time": STAR.times, "mid_time_err": [36] * len(STAR) * u.h}),
    ],
)
def test_a_table_gets_the_column_recogniser(table):
    assert_same_record(Timings(table), read(table))
    assert Timings(table).times == pytest.approx(STAR.times, abs=1e-6, rel=0)
    assert Timings(table).errors == pytest.approx(1.5)


def test_a_table_of_eclipses_keeps_one_kind():
    assert_same_record(Timings(eclipses()), read(eclipses()))


def test_arguments_overrule_a_tables_columns():
    table = pd.DataFrame({"star": "A", "cycle": STAR.cycles, "jd": STAR.times, "error": 1.0})
    references = ["x"] * len(STAR)
    timings = Timings(table, STAR.cycles + 7, [48] * len(STAR) * u.h, star="B", references=references)
    assert (timings.star, timings.cycles[0], timings.references[0]) == ("B", STAR.cycles[0] + 7, "x")
    assert timings.errors == pytest.approx(2) and list(table) == ["star", "cycle", "jd", "error"]
    with pytest.raises(InputError, match="one for each row"):
        Timings(table, [1, 2])


def test_a_table_of_pseudo_periods_gets_it_too():
    table = pd.DataFrame({"j": [1, 2, 3, 4], "cycle length (h)": [24, 25, 23, 24]})
    assert Timings.from_pseudo_periods(table).times[-1] == pytest.approx(4)


@pytest.mark.parametrize("with_cycles", [False, True])
def test_arrays_are_cleaned_as_files_are(with_cycles):
    times = STAR.times.copy()
    times[[3, 9]] = np.nan
    errors = np.linspace(1, 3, len(STAR))
    errors[[5, 6]] = 0, np.nan
    cycles = np.where(np.arange(len(STAR)) % 7 == 4, np.nan, STAR.cycles)
    table = pd.DataFrame({"jd": times, "error": errors} | ({"cycle": cycles} if with_cycles else {}))
    masked = MaskedColumn(np.nan_to_num(times), mask=np.isnan(times))
    for given_times in (times, masked, np.nan_to_num(times, nan=np.inf)):
        timings = Timings(given_times, cycles if with_cycles else None, errors)
        assert_same_record(timings, read(table))
        assert timings.cycles.tolist() == np.delete(STAR.cycles, [3, 9]).tolist()
        assert [note.facts["count"] for note in timings.notes if note.kind == "dropped"] == [2]


def test_arrays_lose_an_impossible_date_a_hump_and_half_cycles():
    middle = STAR.times[np.diff(STAR.cycles).argmin()] + STAR.mean_period / 2
    for extra in (245000.0, middle):
        assert Timings([*STAR.times, extra]).times.tolist() == STAR.times.tolist()
    assert Timings([*STAR.times, middle], [*STAR.cycles, 0.5]).times.tolist() == STAR.times.tolist()
