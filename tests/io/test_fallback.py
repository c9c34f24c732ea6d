"""Simulated tables under other names, in other orders, and with no header: right, or refused."""

import contextlib

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mira_trend import InputError, LightCurve, read, read_light_curve
from mira_trend.io import ReadOptions, Source

NAMES = {
    "time": ["JD", "hjd", "time", "BJD_TDB", "t", "Zeit", "x", "when", "col1"],
    "cycle": ["E", "cycle", "epoch", "Zyklus", "n", "number"],
    "error": ["err", "jd_err", "sigma", "Fehler", "dt", "+/-"],
    "o-c": ["O-C", "residual", "res"],
    "magnitude": ["mag", "V", "Vmag", "Helligkeit", "y", "m", "value", "brightness"],
    "flux": ["flux", "pdcsap_flux", "counts", "Fluss", "f", "y", "brightness"],
    "uncertainty": ["err", "e", "sigma", "dy", "unc"],
    "airmass": ["airmass", "X", "am"],
}


def timing_table(rng):
    period = rng.choice([0.4123456, 1.0914, 5.366, 45.04, 331.7])
    cycles = np.cumsum(rng.choice([1, 1, 1, 2, 3, 9], rng.integers(15, 90))) + rng.choice([0, -40, 3000])
    errors = period * rng.choice([2e-4, 1e-2]) * rng.uniform(0.5, 2, len(cycles))
    wander = period * rng.choice([0, 0.01]) * np.cumsum(rng.normal(size=len(cycles)))
    o_minus_c = wander + errors * rng.normal(size=len(cycles))
    times = (2430000.3 + period * (cycles - cycles[0]) + o_minus_c).round(6)
    return {"time": times, "cycle": cycles, "error": errors.round(6), "o-c": o_minus_c.round(6)}


def light_curve(rng):
    count = rng.integers(150, 600)
    times, period = [
        (np.sort(rng.choice(3 * count, count, replace=False)) + rng.uniform(0.6, 0.7, count), 200),
        (0.0204336 * np.arange(count), 1.3),
        (10.0 * np.arange(count), 330),
        (np.sort(rng.uniform(0, 3000, count)), 150),
        (np.sort(rng.choice(3 * count, count, replace=False)) + rng.uniform(0.5, 0.9, count), 0.5671),
    ][rng.integers(5)]
    magnitudes = 11 + rng.choice([0.4, 2]) * np.sin(2 * np.pi * times / period) + rng.normal(0, 0.03, count)
    brightness = [("magnitude", magnitudes), ("flux", rng.choice([1, 5000]) * 10 ** (4.4 - 0.4 * magnitudes))]
    role, values = brightness[rng.integers(2)]
    columns = {"time": (2455000 + times).round(5), role: values.round(4)}
    columns |= {"uncertainty": rng.uniform(0.01, 0.05, count).round(3)}
    return columns | {"airmass": rng.uniform(1, 2.2, count).round(2)}, magnitudes


def disguised(columns, rng, needed):
    roles = [role for index, role in enumerate(columns) if index < needed or rng.random() < 0.6]
    roles = list(rng.permutation(roles)) if rng.random() < 0.6 else roles
    names = [rng.choice(NAMES[role]) for role in roles]
    frame = pd.DataFrame({role: columns[role] for role in roles})
    return frame.to_csv(
        index=False, header=names if rng.random() < 0.7 else False, sep=rng.choice([",", " "])
    )


def converted(text, folder):
    """Return what the text is read as, or None for a refusal that names an option."""
    path = folder / "disguised.txt"
    path.write_text(text, newline="")
    try:
        return Source(path, ReadOptions()).rows().convert()[0]
    except InputError as error:
        assert "--" in str(error)
        return None


def check_timings(seed, folder):
    rng = np.random.default_rng(seed)
    columns = timing_table(rng)
    found = converted(disguised(columns, rng, 1), folder)
    if found is not None:
        assert not isinstance(found, LightCurve)
        np.testing.assert_allclose(found.times, columns["time"], rtol=0, atol=1e-6)
        assert np.ptp(found.cycles - columns["cycle"]) == 0
        assert found.errors is None or np.allclose(found.errors, columns["error"])
    return found is not None


def check_light_curve(seed, folder):
    rng = np.random.default_rng(seed)
    columns, magnitudes = light_curve(rng)
    found = converted(disguised(columns, rng, 2), folder)
    if found is not None:
        assert isinstance(found, LightCurve)
        np.testing.assert_allclose(found.times, columns["time"], rtol=0, atol=1e-6)
        assert np.ptp(found.magnitudes - magnitudes) < 0.01
    return found is not None


@pytest.mark.slow
@pytest.mark.parametrize("check", [check_timings, check_light_curve])
@settings(max_examples=120)
@given(seed=st.integers(0, 2**32))
def test_a_disguised_table_is_read_rightly_or_refused(tmp_path_factory, check, seed):
    check(seed, tmp_path_factory.getbasetemp())


@pytest.mark.slow
@pytest.mark.parametrize(("check", "least"), [(check_timings, 0.85), (check_light_curve, 0.45)])
def test_refusing_is_not_the_rule(tmp_path, check, least):
    assert np.mean([check(seed, tmp_path) for seed in range(60)]) >= least


NIGHTS = 2455000.7 + np.arange(0, 900, 2) + np.random.default_rng(0).uniform(0, 0.05, 450)
WAVE = 10 + 2 * np.sin(NIGHTS / 30)


def test_a_refusal_prints_the_options_that_settle_it():
    table = pd.DataFrame({"JD": NIGHTS, "level": WAVE})
    with pytest.raises(InputError, match=r"--column magnitude=level .* --column flux=level"):
        read(table)
    as_magnitude, as_flux = (read(table, columns={role: "level"}) for role in ("magnitude", "flux"))
    assert abs(as_flux.times[0] - as_magnitude.times[0]) == pytest.approx(30 * np.pi, abs=3)


def test_times_alone_at_a_nightly_cadence_get_no_verdict():
    with pytest.raises(InputError, match=r"as observations do.*--kind timings"):
        read(pd.DataFrame({"JD": np.delete(2455000.7 + np.arange(450) + NIGHTS % 1, np.s_[::7])}))


def test_counted_days_and_magnitudes_are_not_pseudo_periods(write):
    with pytest.raises(InputError, match=r"--kind pseudo-periods .* --column time=1 --column magnitude=2"):
        read(write("".join(f"{day} {value:.2f}\n" for day, value in enumerate(WAVE))))


def test_minima_with_their_magnitudes_name_the_remedy():
    rng = np.random.default_rng(1)
    times = 2457000 + 0.6123 * np.cumsum(rng.integers(1, 6, 40)) + rng.normal(0, 1e-3, 40)
    table = pd.DataFrame({"JD": times, "mag": rng.normal(11, 0.05, 40)})
    with pytest.raises(InputError, match="--kind timings"):
        read(table)
    assert read(table, kind="timings").mean_period == pytest.approx(0.6123, rel=1e-4)


def test_a_band_may_name_the_column_and_unused_columns_are_listed():
    table = pd.DataFrame({"JD": NIGHTS, "B": WAVE + 1, "V": WAVE, "seeing": NIGHTS % 3})
    curve = read_light_curve(table)
    assert (curve.band, curve.magnitudes[0]) == ("V", WAVE[0])
    assert "Columns not used: 'seeing'." in curve.notes
    assert read_light_curve(table, band="B").magnitudes[0] == WAVE[0] + 1


@pytest.mark.parametrize("name", ["time", "JD", "date"])
def test_times_that_start_near_zero_get_no_date(name):
    curve = read_light_curve(pd.DataFrame({name: NIGHTS - NIGHTS[0], "mag": WAVE}))
    assert curve.times[0] == 0
    assert "unknown start" in " ".join(curve.notes)


def spoilt(frame, rng):
    """Spoil a table in a way that the reader was not built for."""
    harm = rng.choice(["dates", "repeated", "second star", "named star", "more times", "stray column"])
    other = frame.assign(time=frame.time + rng.uniform(0.3, 0.7) * np.ptp(frame.time))
    other[frame.columns[1]] = rng.permutation(frame.iloc[:, 1].to_numpy())
    if harm == "dates":
        days = pd.to_datetime(frame.time % 1e5 + 2.4e6, unit="D", origin="julian")
        form = rng.choice(["%Y年%m月%d日", "day %j of %Y", "%Y_%m_%d", "%d~%m~%Y"])
        return frame.assign(time=days.dt.strftime(str(form)))
    if harm == "repeated":
        return pd.concat([frame, other], axis=1)
    if harm in ("second star", "named star"):
        both = pd.concat([frame.assign(who="R Leo"), other.assign(who="T Cep")])
        return both.rename(columns={"who": "Objekt" if harm == "second star" else "star"})
    if harm == "more times":
        late = np.arange(len(frame)) > len(frame) / 2
        return frame.assign(time=frame.time.mask(late), later=frame.time.where(late))
    return frame.assign(seeing=rng.uniform(1, 3, len(frame)).round(2))


@pytest.mark.parametrize("is_curve", [False, True], ids=["timings", "light curve"])
@settings(max_examples=100)
@given(seed=st.integers(0, 2**32))
def test_a_spoilt_table_gives_the_true_record_or_a_refusal(tmp_path_factory, is_curve, seed):
    rng = np.random.default_rng(seed)
    columns = light_curve(rng)[0] if is_curve else timing_table(rng)
    frame = spoilt(pd.DataFrame(columns).iloc[:, : rng.integers(2, 5)], rng)
    frame = frame.iloc[:, rng.permutation(frame.shape[1])]
    path = tmp_path_factory.getbasetemp() / "spoilt.csv"
    header = [rng.choice(NAMES[name]) if name in NAMES and rng.random() < 0.5 else name for name in frame]
    frame.to_csv(path, index=False, header=header)
    with contextlib.suppress(InputError):
        found = Source(path, ReadOptions()).rows().convert()[0]
        assert isinstance(found, LightCurve) == is_curve
        half = len(header) // 2
        if header[:half] != header[half:]:  # blocks under the same headings are one printed table
            np.testing.assert_allclose(found.times, columns["time"], rtol=0, atol=1e-6)


def table_of_cycles(header, row):
    return "\n".join([header, *(row(cycle) for cycle in (0, 3, 7, 12, 20, 31, 45, 58))]) + "\n"


@pytest.mark.parametrize("corrected", ["HJD", "BJD_TDB"])
def test_corrected_times_are_preferred_wherever_they_stand(write, corrected):
    text = table_of_cycles(
        f"E,JD,{corrected}", lambda e: f"{e},{2459000.4 + 1.23 * e},{2459000.403 + 1.23 * e}"
    )
    assert read(write(text)).times[0] == pytest.approx(2459000.403, abs=1e-6, rel=0)


@pytest.mark.parametrize(
    ("header", "row", "doubt"),
    [
        ("Date,Time (JST),E", lambda e: f"{1950 + e}-06-18,07:22:14,{e}", "time zone"),
        ("Datum;MEZ;E", lambda e: f"18.06.{1950 + e};07:22;{e}", "time zone"),
        ("Date,Local time,E", lambda e: f"{1950 + e}-06-18,7:22 pm,{e}", "time zone"),
        ("Date,Hour (JST),E", lambda e: f"{1950 + e}-06-18,7.37,{e}", "time zone"),
        ("Date (JST),E", lambda e: f"{1950 + e}-06-18 07:22,{e}", "time zone"),
        ("JD int,fraction,E", lambda e: f"{2455000 + 41 * e},0.{4321 + e},{e}", "fractions"),
    ],
)
def test_times_that_would_be_hours_out_are_refused(write, header, row, doubt):
    with pytest.raises(InputError, match=doubt):
        read(write(table_of_cycles(header, row)))


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("Date,Mag est,E", "{year}-06-18 03:00,7.{cycle},{cycle}"),
        ("Date,UT,local ID,E", "{year}-06-18,03:00,a{cycle},{cycle}"),
        ("Date,UT,JST,E", "{year}-06-18,03:00,12:00,{cycle}"),
        ("Date,JST,E", "{year}-06-18 03:00,12:00,{cycle}"),
        ("Date (JST),E", "{year}-06-18T12:00+09:00,{cycle}"),
        ("Date,Time (local),E", "{year}-06-18,12:00+09:00,{cycle}"),
    ],
)
def test_a_zones_name_is_no_doubt_where_the_ut_is_known(write, header, row):
    text = table_of_cycles(header, lambda cycle: row.format(year=1950 + cycle, cycle=cycle))
    assert read(write(text)).times[0] == pytest.approx(2433450.625, abs=1e-6, rel=0)  # 1950 June 18, 3h UT


@pytest.mark.parametrize("night", [0.99727, 0.9986, 1.0])
def test_a_night_between_the_sidereal_and_the_solar_day_is_a_cadence(write, night):
    """Simulated times of an observer who keeps to a sidereal time, to an hour, or to halfway between."""
    rng = np.random.default_rng(0)
    nights = np.flatnonzero(rng.random(200) < 0.7)
    times = 2459000.6 + night * nights + rng.normal(0, 0.005, len(nights))
    with pytest.raises(InputError, match="as observations do"):
        read(write("JD\n" + "\n".join(f"{time:.4f}" for time in times)))
