"""Simulated lists of eclipses and transits, and of timings made by several methods."""

import numpy as np
import pandas as pd
import pytest

from mira_trend import InputError, read

PERIOD, EPOCH = 0.6123457, 2455000.25


def eclipses(phase=0.5, seed=0, share=0.4):
    rng = np.random.default_rng(seed)
    cycles = np.cumsum(rng.choice([1, 2, 3, 7, 40, 550], 60)) + 100
    secondary = rng.random(60) < share
    times = EPOCH + PERIOD * (cycles + phase * secondary) + rng.normal(0, 3e-4, 60)
    return times, cycles, secondary


def assert_holds(timings, times, cycles):
    np.testing.assert_allclose(timings.times, times, rtol=0, atol=1e-6)
    assert np.ptp(timings.cycles - cycles) == 0


@pytest.mark.parametrize("phase", [0.5, 0.46, 0.3])
@pytest.mark.parametrize(
    ("name", "marks"),
    [
        ("type", (0, 1)),
        ("mt", (0, 1)),
        ("Min", (1, 2)),
        ("x", ("I", "II")),
        ("P/S", ("pri", "sec")),
        ("what", ("tra", "occ")),
    ],
)
def test_a_type_column_gives_the_true_period(phase, name, marks):
    times, cycles, secondary = eclipses(phase)
    table = pd.DataFrame({"HJD": times, name: np.where(secondary, marks[1], marks[0])})
    assert_holds(read(table), times[~secondary], cycles[~secondary])
    assert_holds(read(table, secondaries=True), times[secondary], cycles[secondary])


@pytest.mark.parametrize("numbering", ["halves", "shared", "every eclipse"])
def test_stated_cycles_are_whole_orbits(numbering):
    times, cycles, secondary = eclipses()
    stated = {"halves": cycles + secondary / 2, "shared": cycles, "every eclipse": 2 * cycles + secondary}
    table = pd.DataFrame({"E": stated[numbering], "HJD": times, "type": np.where(secondary, "s", "p")})
    assert_holds(read(table), times[~secondary], cycles[~secondary])
    if numbering != "every eclipse":
        assert_holds(read(table.drop(columns="type")), times[~secondary], cycles[~secondary])


@pytest.mark.parametrize("phase", [0.5, 0.43, 0.7])
@pytest.mark.parametrize("seed", range(3))
def test_a_period_alone_keeps_one_eclipse_and_an_epoch_says_which(phase, seed):
    times, cycles, secondary = eclipses(phase, seed, share=0.7)
    table = pd.DataFrame({"HJD": times})
    unsure = read(table, period=0.6123)
    assert_holds(unsure, times[secondary], cycles[secondary])
    assert "nothing says which is the primary" in unsure.warnings[0]
    sure = read(table, period=PERIOD, epoch=EPOCH)
    assert (sure.cycles.tolist(), sure.warnings) == (cycles[~secondary].tolist(), ())


def test_with_nothing_to_go_by_the_period_may_be_double():
    timings = read(pd.DataFrame({"T_min": eclipses()[0]}))
    assert "may be twice the one found: give --period 0.612" in timings.warnings[0]


def test_half_the_period_is_refused_for_a_typed_list():
    times, _, secondary = eclipses()
    with pytest.raises(InputError, match=r"--period 0\.612"):
        read(pd.DataFrame({"HJD": times, "type": secondary.astype(int)}), period=PERIOD / 2)


def test_a_flag_that_is_no_eclipse_type_drops_nothing():
    times, cycles, flagged = eclipses(phase=0)
    for name in ("new", "type"):
        assert_holds(read(pd.DataFrame({"HJD": times, name: flagged.astype(int)})), times, cycles)


def test_a_mislabelled_eclipse_is_dropped_and_counted():
    times, cycles, secondary = eclipses()
    labelled = secondary.copy()
    labelled[np.flatnonzero(secondary)[10]] = False
    timings = read(pd.DataFrame({"HJD": times, "type": np.where(labelled, "s", "p")}))
    assert_holds(timings, times[~secondary], cycles[~secondary])
    assert "Dropped 1 row(s): at the phase of the other" in " ".join(timings.notes)


def test_an_ephemeris_that_the_star_drifts_from_still_numbers_the_cycles():
    cycles = np.arange(-30, 70)
    times = 2430000 + 300 * cycles - 0.2 * cycles**2 + np.random.default_rng(0).normal(0, 3, 100)
    assert read(pd.DataFrame({"JD": times}), period=300, epoch=2430000).cycles.tolist() == cycles.tolist()


def test_each_methods_scatter_is_measured_despite_a_changing_period():
    rng = np.random.default_rng(0)
    cycles, methods = np.cumsum(rng.integers(1, 200, 240)), rng.choice(["vis", "pg", "CCD"], 240)
    true = np.select([methods == "vis", methods == "pg"], [8e-3, 2e-3], 2e-4)
    times = EPOCH + PERIOD * cycles + 2e-10 * cycles**2 + true * rng.normal(size=240)
    timings = read(pd.DataFrame({"E": cycles, "HJD": times, "obs": methods}))
    assert np.abs(np.log(timings.errors / true)).max() < np.log(1.35)


def test_weights_are_inverse_variances_and_zero_drops_a_row():
    times, cycles, _ = eclipses(0)
    timings = read(pd.DataFrame({"E": cycles, "HJD": times, "weight": [0, 1, 4, 16] * 15}))
    assert len(timings) == 45
    assert timings.errors[:3] / timings.errors[2] == pytest.approx([4, 2, 1])


def test_errors_too_large_for_days_keep_only_their_ratios():
    times, cycles, _ = eclipses(0)
    timings = read(pd.DataFrame({"E": cycles, "HJD": times, "error": [20, 40] * 30}))
    assert timings.errors[:2] == pytest.approx([2e-4, 4e-4], rel=0.5)
    assert "too large to be days" in timings.warnings[0]


def test_a_mix_of_time_systems_is_noticed():
    times, cycles, _ = eclipses(0)
    table = pd.DataFrame({"E": cycles, "T0": times, "System": ["BJD_TDB"] * 40 + ["HJD_UTC"] * 20})
    assert "40 BJD_TDB, 20 HJD_UTC" in " ".join(read(table).notes)


def test_whole_day_dates_give_the_ephemeris_of_a_finer_o_minus_c():
    rng = np.random.default_rng(0)
    cycles, o_minus_c = np.cumsum(rng.integers(1, 90, 80)), rng.normal(0, 0.1, 80).round(2)
    times = 2420000.3 + 12.13856 * cycles + o_minus_c
    timings = read(pd.DataFrame({"JD": times.round(), "E": cycles, "O-C": o_minus_c}))
    assert np.abs(timings.times - times).max() < 0.2
