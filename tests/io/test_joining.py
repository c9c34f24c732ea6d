"""A star's tables are put together as rows, so a record may be cut into files in any way."""

import numpy as np
import pandas as pd
import pytest
from helpers import REAL, needs_real_data, simulated
from hypothesis import given, settings
from hypothesis import strategies as st

from mira_trend import InputError, LightCurve, Timings, example_timings, read
from mira_trend.examples.simulate import simulate_light_curve
from mira_trend.report.timings_csv import timings_csv
from mira_trend.timings.time_systems import to_tdb

PERIOD = 0.6123457
EPOCH = 2455000.25


def binary(seed=0, count=60, phase=0.5, share=0.4):
    """Simulated eclipses, as BJD_TDB, in seasons of a few nights."""
    rng = np.random.default_rng(seed)
    cycles = np.cumsum(rng.choice([1, 2, 3, 7, 40, 450], count)) + 100
    second = rng.random(count) < share
    times = EPOCH + PERIOD * (cycles + phase * second) + rng.normal(0, 3e-4, count)
    errors = rng.uniform(2e-4, 5e-4, count).round(5)
    return pd.DataFrame({"cycle": cycles, "BJD": times, "error": errors, "type": np.where(second, "s", "p")})


def mira(seed=0):
    star = simulated(seed, "N1", 45, missing=0.15)
    return pd.DataFrame({"cycle": star.cycles, "BJD": star.times, "error": 3.0, "type": "max"})


def in_some_form(rows, rng, scale_may_differ):
    """Write rows with another offset or time scale, and with or without their cycles and labels."""
    times = rows.BJD.to_numpy()
    forms = {
        "BJD_TDB": times,
        "BJD_TDB-2400000": times - 2400000,
        "BMJD_TDB": times - 2400000.5,
        "BJD_UTC": times - to_tdb(times, "UTC"),
    }
    name = rng.choice([name for name in forms if scale_may_differ or "TDB" in name])
    table = pd.DataFrame({name: forms[name].round(7), "error": rows.error.to_numpy()})
    numbering = rng.choice(["none", "common", "own"])
    if numbering != "none":
        table["cycle"] = rows.cycle.to_numpy() - (rng.integers(1, 9000) if numbering == "own" else 0)
    if rng.random() < 0.7:
        table["type"] = rows.type.to_numpy()
    return table.iloc[rng.permutation(len(table))]


def cut(record, rng, pieces, interleaved):
    owners = np.r_[np.arange(pieces), rng.integers(pieces, size=len(record) - pieces)]
    owners = rng.permutation(owners) if interleaved else np.sort(owners)
    tables = [in_some_form(record[owners == piece], rng, piece > 0) for piece in range(pieces)]
    if not any("type" in table for table in tables):  # something must say which eclipse is the primary
        tables[0] = tables[0].assign(type=record.type[owners == 0].to_numpy()[tables[0].index])
    return [tables[index] for index in rng.permutation(pieces)]


def assert_same_timings(found, expected):
    assert found.times == pytest.approx(expected.times, abs=1e-6, rel=0)
    assert np.diff(found.cycles).tolist() == np.diff(expected.cycles).tolist()
    assert found.errors == pytest.approx(expected.errors)
    assert found.event == expected.event


@pytest.mark.slow
@settings(max_examples=25, deadline=None)
@given(
    st.integers(0, 10**6),
    st.sampled_from(["mira", "transits", "circular", "eccentric"]),
    st.sampled_from([2, 3, 5, 12, 30]),
    st.booleans(),
    st.booleans(),
)
def test_a_record_cut_into_files_is_the_same_record(tmp_path_factory, seed, star, pieces, interleaved, both):
    records = {
        "mira": mira(seed),
        "transits": binary(seed, 40, share=0),
        "circular": binary(seed, 40),
        "eccentric": binary(seed, 40, phase=0.37),
    }
    record = records[star]
    both = both and star in ("circular", "eccentric")
    paths = []
    for index, table in enumerate(cut(record, np.random.default_rng(seed), pieces, interleaved)):
        paths.append(tmp_path_factory.getbasetemp() / f"part_{index}.csv")
        table.to_csv(paths[-1], index=False)
    assert_same_timings(read(paths, both=both), read(record, both=both))


def test_a_record_cut_into_single_rows_keeps_its_own_numbers():
    record = binary(count=20, share=0)
    assert read([record[row : row + 1] for row in range(20)]).cycles.tolist() == record.cycle.tolist()


@pytest.mark.parametrize("new", [1, 2, 3])
@pytest.mark.parametrize("known", [["cycle", "type"], ["cycle"], ["type"], []])
def test_a_few_new_rows_join_a_table(new, known):
    record = binary(share=0)
    joined = read([record[:-new][["BJD", "error", *known]], record[-new:][["BJD"]]])
    assert joined.times.tolist() == record.BJD.tolist()
    assert (joined.cycles - joined.cycles[0]).tolist() == (record.cycle - record.cycle[0]).tolist()
    assert joined.errors[-1] == pytest.approx(np.quantile(record.error[:-new], 0.9))
    assert (joined.doubtful, joined.warnings) == ((), ())


@pytest.mark.parametrize(("header", "more"), [("", ""), ("", " 0.0003"), ("BJD,mag\n", ",10.7")])
@pytest.mark.parametrize("new", [1, 2, 3])
def test_a_short_file_beside_a_table_is_more_timings(write, header, more, new):
    record = binary(share=0)
    path = write(header + "".join(f"{time:.7f}{more}\n" for time in record.BJD[-new:]))
    joined = read([record[:-new], path])
    assert joined.cycles.tolist() == record.cycle.tolist()
    assert any("brightness" in warning for warning in joined.warnings) == bool(header)


def test_a_lone_far_row_keeps_the_count_of_a_constant_period_and_its_doubt(write):
    cycles = np.r_[-1062, 0:22]
    times = EPOCH + 2.2921 * cycles + np.random.default_rng(0).normal(0, 1e-3, 23)
    table = pd.DataFrame({"cycle": cycles, "BJD": times})
    joined = read([table[2:], table[:2][["BJD"]]])
    for timings in (joined, read(write(timings_csv(joined))), Timings(joined.table)):
        assert (timings.cycles.tolist(), timings.doubtful) == (cycles.tolist(), (0,))


def test_new_rows_may_be_typed_into_the_table_with_no_cycle():
    record = binary(share=0)
    timings = read(record.assign(cycle=record.cycle.mask(record.index > 56)))
    assert timings.cycles.tolist() == record.cycle.tolist()


def test_new_rows_join_timings_that_were_read_before():
    record = binary()
    joined = read([read(record[:-3], both=True), record[-3:][["BJD", "error"]]])
    assert_same_timings(joined, read(record, both=True))
    primaries = record.query("type == 'p'")
    halves = [Timings(part.BJD, part.cycle, part.error) for part in (primaries[:9], primaries[9:])]
    assert read(halves).cycles.tolist() == primaries.cycle.tolist()


def later_secondaries(phase):
    record = binary(phase=phase, share=0)
    record.loc[35:, "BJD"] += phase * PERIOD
    record.loc[35:, "type"] = "s"
    return record


@pytest.mark.parametrize("phase", [0.5, 0.42, 0.25])
@pytest.mark.parametrize("left_out", [[], ["cycle"], ["type"], ["cycle", "type"]])
def test_later_secondaries_are_never_joined_as_primaries(phase, left_out):
    record = later_secondaries(phase)
    files = [part.drop(columns=left_out) for part in (record[:35], record[35:])]
    assert read(files).times.tolist() == record.BJD[:35].tolist()
    assert read(files, secondaries=True).times.tolist() == record.BJD[35:].tolist()
    both = read(files, both=True)
    assert both.cycles.tolist() == (record.cycle - record.cycle[0] + both.cycles[0]).tolist()
    assert both.both.phase == pytest.approx(phase, abs=0.005)
    assert bool(both.warnings) == ("type" in left_out)


def test_files_of_maxima_and_of_minima_are_told_by_their_columns_names():
    star = mira()
    files = [pd.DataFrame({"T_max": star.BJD}), pd.DataFrame({"T_min": star.BJD + 190})]
    assert read(files).times.tolist() == star.BJD.tolist()
    assert read(files, minima=True).times.tolist() == (star.BJD + 190).tolist()
    assert read(files, both=True).both.names == ("maxima", "minima")


def test_a_change_of_period_between_two_files_is_no_other_kind_of_event():
    cycles = np.r_[0:3000:100, 4500:7500:100]
    times = EPOCH + PERIOD * cycles + 1.5e-4 * np.maximum(cycles - 3200, 0)
    table = pd.DataFrame({"cycle": cycles, "BJD": times + np.random.default_rng(0).normal(0, 3e-4, 60)})
    assert read([table[:31], table[31:]]).cycles.tolist() == cycles.tolist()
    assert read([table[:30], table[30:]]).cycles.tolist() == cycles.tolist()


def test_a_refusal_never_advises_both_when_it_was_given():
    record = later_secondaries(0.5)
    for files in ([record[:35], record[35:37]], [record[:2], record[35:]], [record[:20], record[20:35]]):
        with pytest.raises(InputError) as refusal:
            read(files, both=True)
        assert "--both takes" not in str(refusal.value) and "--both" in str(refusal.value)


def test_a_timing_in_two_files_counts_once():
    record = binary(share=0)
    reduced = pd.DataFrame({"BJD-2400000": (record.BJD[50:] - 2400000).round(9), "error": record.error[50:]})
    joined = read([record[:55], reduced])
    assert joined.repeats.max() == 1 and joined.errors == pytest.approx(record.error)


def test_an_old_list_with_no_errors_has_its_scatter_measured():
    record = binary(share=0)
    old = pd.DataFrame({"BJD": record.BJD[:50] + np.random.default_rng(1).normal(0, 0.005, 50)})
    assert read([old, record[50:]]).errors[:50] == pytest.approx(0.005, rel=0.3)


def test_an_offset_is_for_the_file_that_states_none():
    record = binary(share=0)
    new = pd.DataFrame({"time": record.BJD[57:] - 2457000})
    joined = read([record[:57], new], time_offset=2457000)
    assert joined.times == pytest.approx(record.BJD, abs=1e-8, rel=0)


def test_an_assumed_offset_that_makes_a_step_is_warned_of():
    record = mira().assign(BJD=lambda table: EPOCH + 11.3 * table.cycle + np.sin(table.cycle) / 200)
    for zero, warned in ((2400000, False), (2400000.5, True)):
        joined = read([record[:-3], pd.DataFrame({"time": record.BJD[-3:] - zero})])
        assert any("only assumed" in warning for warning in joined.warnings) == warned


@pytest.mark.parametrize("columns", [["cycle", "BJD"], ["BJD"]])
def test_two_stars_are_not_joined(columns):
    star = mira()
    other = star.assign(BJD=star.BJD.iloc[-1] + 300 + (star.BJD - star.BJD[0]) / 1.5)
    with pytest.raises(InputError, match="periods differ"):
        read([star[columns], other[columns]])


def test_timings_too_few_for_a_lag_do_not_stop_a_light_curve():
    curve = LightCurve(*simulate_light_curve(np.random.default_rng(0), cycles=20)[:2])
    alone = read(curve)
    joined = read([curve, pd.DataFrame({"JD": [alone.times[-1] + alone.mean_period]})])
    assert joined.times.tolist() == alone.times.tolist() and "too few" in joined.warnings[-1]


def test_a_star_whose_phase_wanders_is_not_split_in_two():
    star = example_timings("Z Aur").table
    assert len(read([star[:129], star[129:]["cycle", "jd"]])) == len(star)


@needs_real_data
@pytest.mark.parametrize("new", [1, 3, 12])
@pytest.mark.parametrize("both", [False, True])
def test_xy_boos_last_minima_join_it_as_bare_times(new, both):
    table = pd.read_csv(REAL / "timings" / "xy_boo.csv").sort_values("minimum_time")
    bare = pd.DataFrame({"BJD": table.minimum_time[-new:] + 2400000})
    whole = read(table, both=both)
    numbered = read(table, both=True).table.to_pandas()[-new:][["cycle", "jd", "type"]]
    for new_rows in (bare, numbered.assign(cycle=numbered.cycle - 50_000)):
        joined = read([table[:-new], new_rows], both=both)
        assert np.diff(joined.cycles).tolist() == np.diff(whole.cycles).tolist()
        assert joined.times == pytest.approx(whole.times, abs=0.003, rel=0)


def warnings_of_phase(timings):
    return [text for text in timings.warnings if "out of phase" in text or "step by" in text]


@pytest.mark.parametrize("both", [False, True])
@pytest.mark.parametrize("new_rows_are", ["later", "earlier"])
def test_a_joined_row_that_is_a_day_wrong_is_named(both, new_rows_are):
    table = binary()[["BJD", "type"]]
    first = binary().cycle.max() + 200 if new_rows_are == "later" else -100
    times = EPOCH + PERIOD * (first + np.array([0, 30, 100]))
    assert not warnings_of_phase(read([table, pd.DataFrame({"BJD": times})], both=both))

    times[1] += 1  # which puts it at phase 0.63, nearer to the secondary eclipse
    (warning,) = warnings_of_phase(read([table, pd.DataFrame({"BJD": times})], both=both))
    assert f"{times[1]:.4f}" in warning
    assert "secondary eclipses" in warning and "about 0.1 of a cycle" in warning


def test_bare_mjds_beside_bare_reduced_jds_are_in_doubt():
    """Half a day is 0.04 of a cycle more than one of this period, so they pass for the same eclipse."""
    cycles = np.cumsum(np.random.default_rng(0).choice([1, 2, 3, 7, 40], 40))
    times = 55000.25 + 0.48 * cycles + np.random.default_rng(1).normal(0, 3e-4, 40)
    table = pd.DataFrame({"time": times[:-3]})
    assert not warnings_of_phase(read([table, pd.DataFrame({"time": times[-3:]})]))
    (warning,) = warnings_of_phase(read([table, pd.DataFrame({"time": times[-3:] - 0.5})]))
    assert "input 2" in warning and "MJD" in warning


@needs_real_data
@pytest.mark.parametrize("both", [False, True])
@pytest.mark.parametrize(("offset", "remedy"), [(2400001, "Check its date"), (-0.5, "MJD")])
def test_xy_boos_last_minimum_is_in_doubt_if_it_is_misdated(both, offset, remedy):
    table = pd.read_csv(REAL / "timings" / "xy_boo.csv").sort_values("minimum_time")
    last = table.minimum_time[-2:-1]
    assert not warnings_of_phase(read([table[:-2], pd.DataFrame({"time": last + 2400000})], both=both))
    warnings = warnings_of_phase(read([table[:-2], pd.DataFrame({"time": last + offset})], both=both))
    assert any("out of phase" in text and remedy in text for text in warnings)


def test_errors_that_only_the_secondaries_lack_are_reported():
    record = binary()
    secondaries = record.index[record.type == "s"]
    timings = read(record.assign(error=record.error.mask(record.index.isin(secondaries[:2]))), both=True)
    (note,) = [note for note in timings.notes if "state no error" in note]
    assert note.startswith("Of the secondary eclipses: 2 timing(s)")
    assert note.facts == {"errors_filled": 2}
