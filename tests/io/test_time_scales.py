"""Times in several systems, made by astropy from one invented linear ephemeris."""

import astropy.units as u
import numpy as np
import pandas as pd
import pytest
from astropy.coordinates import EarthLocation, SkyCoord
from astropy.table import Table
from astropy.time import Time
from astropy.utils import iers
from helpers import survey_times

from mira_trend import InputError, read, read_light_curve

SECOND, WHERE = 1 / 86400, "270 -23"
CYCLES = 400 * np.arange(30)
TRUE = 2444000.2 + 1.23456 * CYCLES


def in_system(name, barycentric=TRUE):
    star, centre = SkyCoord(WHERE, unit="deg"), EarthLocation.from_geocentric(0, 0, 0, u.m)
    place, scale = name.split("_")
    with iers.conf.set_temp("auto_download", False):
        times = Time(barycentric, format="jd", scale="tdb")
        if place != "BJD":
            times = times - times.light_travel_time(star, "barycentric", centre)
        if place == "HJD":
            times = times + times.light_travel_time(star, "heliocentric", centre)
        return getattr(times, scale.lower()).jd


def mixed(*names, error=SECOND):
    which = np.arange(len(TRUE)) % len(names)
    times = np.choose(which, [in_system(name) for name in names])
    return pd.DataFrame({"E": CYCLES, "T0": times, "error": error, "system": np.array(names)[which]})


def test_a_mixed_table_is_converted_and_says_so():
    timings = read(mixed("JD_UTC", "HJD_UTC", "HJD_TT", "BJD_UTC", "BJD_TDB"), coordinates=WHERE)
    assert timings.times == pytest.approx(TRUE, abs=0.2 * SECOND, rel=0)
    assert (timings.time_system, timings.warnings) == ("BJD_TDB", ())
    assert "one scale, BJD_TDB: 6 JD_UTC" in " ".join(timings.notes)


@pytest.mark.parametrize(
    ("other", "error", "warned"),
    [("HJD_UTC", 1, 1), ("HJD_UTC", 30, 0), ("JD_UTC", 30, 1), ("JD_UTC", 9e4 / 24, 0)],
)
def test_a_missing_position_is_warned_of_only_where_it_matters(other, error, warned):
    timings = read(mixed(other, "BJD_TDB", error=error * SECOND))
    assert sum("--coordinates" in warning for warning in timings.warnings) == warned


def test_a_system_typed_in_full_width_letters_is_the_same_system():
    table = mixed("BJD_TDB")
    table.loc[3, "system"] = "ＢＪＤ＿ＴＤＢ"
    assert read(table).times.tolist() == table.T0.tolist()


@pytest.mark.parametrize("label", ["", "?", "--"])
def test_a_row_that_names_no_system_among_others_is_warned_of_where_it_matters(label):
    table = mixed("BJD_TDB")
    table.loc[3, "system"] = label
    (warning,) = read(table).warnings
    assert "--time-system" in warning
    assert read(table.assign(error=0.1)).warnings == ()
    stated = read(table, time_system="BJD_TDB")
    assert (stated.times.tolist(), stated.warnings) == (table.T0.tolist(), ())


def test_the_option_states_what_the_table_does_not():
    table = pd.DataFrame({"E": CYCLES, "BJD": in_system("BJD_UTC"), "error": SECOND})
    assert read(table).times.tolist() == table.BJD.tolist()
    assert read(table, time_system="bjd-utc").times == pytest.approx(TRUE, abs=0.01 * SECOND, rel=0)
    assert "leap seconds" in read(table.rename(columns={"BJD": "HJD"})).warnings[0]
    for name, complaint in (("HJD_UTC", "says that its times are BJD"), ("local", "no time system")):
        with pytest.raises(InputError, match=complaint):
            read(table, time_system=name)


def test_tables_and_light_curves_are_joined_on_one_scale():
    tables = [
        pd.DataFrame({name: in_system(name)[part], "error": SECOND})
        for name, part in (("HJD_UTC", slice(15)), ("BJD_TDB", slice(15, 30)))
    ]
    assert read(tables, coordinates=WHERE, period=1.23456).times == pytest.approx(
        TRUE, abs=0.2 * SECOND, rel=0
    )

    times = survey_times(np.random.default_rng(0))
    angle, early = 2 * np.pi * times / 0.11, times < times.mean()
    magnitudes = (
        12
        + 0.3 * np.sin(angle)
        + 0.1 * np.sin(2 * angle)
        + np.random.default_rng(1).normal(0, 0.002, len(times))
    )
    curves = [
        pd.DataFrame({name: in_system(name, times[rows]), "mag": magnitudes[rows], "band": "V"})
        for name, rows in (("HJD_UTC", early), ("BJD_TDB", ~early))
    ]
    assert np.ptp(read(curves, coordinates=WHERE).o_minus_c) < 20 * SECOND


@pytest.mark.parametrize(
    ("keywords", "stored"),
    [
        ({"MJDREFI": 51910, "MJDREFF": 0.25, "TIMEUNIT": "s"}, lambda jd: (jd - 2451910.75) * 86400),
        ({"JDREF": 2450000.0, "TIMEZERO": 100.0}, lambda jd: jd - 2450100),
    ],
)
def test_a_fits_files_own_keywords_are_followed(tmp_path, keywords, stored):
    times = survey_times(np.random.default_rng(0))
    meta = keywords | {"TIMESYS": "TT", "TIMEREF": "SOLARSYSTEM"}
    Table({"TIME": stored(times), "MAG": 12 + np.sin(times / 50)}, meta=meta).write(tmp_path / "curve.fits")
    curve = read_light_curve(tmp_path / "curve.fits")
    assert curve.times == pytest.approx(times, abs=1e-6, rel=0) and curve.time_system == "BJD_TT"
