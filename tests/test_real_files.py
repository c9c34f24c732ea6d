"""Other people's data against published behaviour. These skip where the files are absent."""

import numpy as np
import pytest
from helpers import QUICK, REAL, needs_real_data

from mira_trend import InputError, analyze, example_timings, read, read_light_curve

pytestmark = needs_real_data
CURVES, TIMINGS = REAL / "light_curves", REAL / "timings"


@pytest.mark.slow
def test_r_aql_falls():
    found = analyze(read(CURVES / "several_stars.csv", star="R Aql"), **QUICK)
    assert -0.5 < found.dp_dt * found.mean_period / 365.25 < -0.3
    periods = found.timings.intervals / np.diff(found.timings.cycles)
    assert periods[(found.timings.times[1:] > 2417000) & (found.timings.times[1:] < 2422000)].min() > 295


def test_t_umi_falls_fast():
    assert -4 < analyze(read(CURVES / "t_umi.tsv", start=1979, end=2002), **QUICK).dp_dt < -3


def test_mira_gives_the_catalogues_timings():
    timings = read(CURVES / "omi_cet_10day.txt")
    assert len(timings) >= 95
    np.testing.assert_allclose(timings.times, example_timings("Mira").times, rtol=0, atol=0.5)


def test_wasp_12b_decays():
    assert analyze(TIMINGS / "wasp_12b.txt", **QUICK).dp_dt * 86400e3 == pytest.approx(-29, abs=4)


@pytest.mark.parametrize(("name", "period"), [("sv_vul_geos.csv", 45.04), ("sw_aqr_geos.csv", 0.4593)])
def test_geos_exports(name, period):
    assert analyze(TIMINGS / name, **QUICK).mean_period == pytest.approx(period, rel=1e-3)


def test_stars_that_cannot_be_tested():
    with pytest.raises(InputError, match="too short"):
        analyze(CURVES / "khi_cyg.tsv")
    with pytest.raises(InputError, match="irregular"):
        read(CURVES / "several_stars.csv", star="S Aur")


@pytest.mark.parametrize(
    ("name", "period", "timings"),
    [
        ("xy_boo.csv", 0.37056, 95),
        ("ny_vir.xlsx", 0.101016, 969),
        ("ry_cas_geos.csv", 12.138, 68),
        ("wasp_12b_tra_occ.csv", 1.09142, 134),
    ],
)
def test_other_peoples_timing_tables(name, period, timings):
    found = read(TIMINGS / name)
    assert (found.mean_period, len(found)) == (pytest.approx(period, rel=1e-5), timings)


def test_eclipses_give_a_period_only_where_enough_were_caught():
    """No catalogue is at hand, but ATLAS's eclipses fold at the period that ASAS-SN's give."""
    period = read(REAL / "surveys" / "asassn.csv").mean_period
    assert read(REAL / "surveys" / "atlas.txt", period=32).mean_period == pytest.approx(period, rel=2e-4)
    for name, options in (("ztf.csv", {}), ("ztf.csv", {"period": period}), ("atlas.txt", {"band": "c"})):
        with pytest.raises(InputError):
            read(REAL / "surveys" / name, **options)


@pytest.mark.parametrize("name", ["asas3_j1816.lc", "dasch.xml.gz"])
def test_stars_that_are_not_periodic_get_no_verdict(name):
    assert len(read_light_curve(REAL / "surveys" / name)) > 800
    with pytest.raises(InputError, match="irregular"):
        read(REAL / "surveys" / name)


@pytest.mark.parametrize(
    ("name", "source"),
    [("atlas.txt", "ATLAS"), ("asassn.csv", "ASAS-SN"), ("ztf.csv", "ZTF"), ("kepler.fits", "Kepler")],
)
def test_surveys_are_known(name, source):
    curve = read_light_curve(REAL / "surveys" / name)
    assert source in curve.notes[0]
    assert 2455000 < curve.times[0] < 2459000


def test_every_cepheid_loads():
    stars = {
        read(path, ephemerides=TIMINGS / "cepheid_ephemerides.csv").star
        for path in (TIMINGS / "cepheids").iterdir()
    }
    assert len(stars) == 71
