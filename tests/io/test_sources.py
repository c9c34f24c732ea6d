"""Invented light curves, written as their sources' own programs write them."""

import numpy as np
import pandas as pd
import pytest
from astropy.coordinates import SkyCoord
from astropy.table import Table
from astropy.time import Time

from mira_trend import InputError, read_light_curve

DAYS = np.arange(40) * 1.37 + 1500.12345
MAGNITUDES = (12 + np.sin(DAYS / 9)).round(3)
ROWS = [f"{2457000 + day:.5f},{magnitude}" for day, magnitude in zip(DAYS, MAGNITUDES, strict=True)]


def curve_of(tmp_path, lines, **options):
    (tmp_path / "curve.txt").write_text("\n".join(lines))
    return read_light_curve(tmp_path / "curve.txt", **options)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(("unit", "zero"), [("btjd", 2457000), ("bkjd", 2454833)])
def test_a_curve_saved_by_lightkurve(tmp_path, unit, zero):
    lightkurve = pytest.importorskip("lightkurve")
    flux = 10 ** (-0.4 * MAGNITUDES)
    saved = lightkurve.LightCurve(time=Time(DAYS, format=unit, scale="tdb"), flux=flux, flux_err=flux / 100)
    saved.to_fits(tmp_path / "curve.fits")
    for curve in map(read_light_curve, (tmp_path / "curve.fits", saved)):
        assert curve.times == pytest.approx(DAYS + zero, abs=1e-6, rel=0)
        assert curve.time_system == "BJD_TDB" and curve.errors == pytest.approx(0.01086, rel=1e-3)


def test_daschlabs_positions_and_rejections(tmp_path):
    columns = {"time": Time(2420000 + DAYS, format="jd"), "magcal_magdep": MAGNITUDES}
    columns |= {
        "pos": SkyCoord(30 + 0 * DAYS, 40 + 0 * DAYS, unit="deg"),
        "reject": (DAYS < 1505).astype("u8") << 63,
    }
    Table(columns).write(tmp_path / "curve.ecsv")
    assert len(read_light_curve(tmp_path / "curve.ecsv")) == 36


def test_a_stated_system_is_not_corrected_twice_and_a_guessed_one_can_be_overruled(tmp_path):
    report = ["#TYPE=Visual", "#DELIM=,", "#DATE=HJD", *(f"X,{row},na,1,2,c,na" for row in ROWS)]
    like_ogle = [f"{day:.5f} {magnitude:.3f} 0.010" for day, magnitude in zip(DAYS, MAGNITUDES, strict=True)]
    for lines in (report, ["#DATE=BJD", "#FIELDS=time,mag", *ROWS], like_ogle):
        with pytest.raises(InputError, match="heliocentric already"):
            curve_of(tmp_path, lines, coordinates="270 -23")
    moved = curve_of(tmp_path, like_ogle, coordinates="270 -23", time_system="JD_UTC")
    assert np.abs(moved.times - 2450000 - DAYS).max() > 1e-3


def test_vstars_lines_apply_to_the_rows_below_them(tmp_path):
    swapped = [";".join([f"{m - 2:.3f}", row.split(",")[0]]) for m, row in zip(MAGNITUDES, ROWS, strict=True)]
    lines = [
        "#BAND=B",
        *ROWS[:15],
        "#FIELDS=mag,time",
        "#DELIM=;",
        "#MAGSHIFT=2",
        *swapped[15:],
        "#BAND=V",
        swapped[0],
    ]
    curve = curve_of(tmp_path, lines, band="B")
    assert curve.magnitudes == pytest.approx(MAGNITUDES) and curve.times == pytest.approx(
        2457000 + DAYS, abs=1e-6, rel=0
    )
    by_line = ["#NAME=A", *ROWS[:25], "#NAME=B", *ROWS[25:]]
    by_field = ["#FIELDS=time,mag,name", *(f"{row},{'AB'[i >= 25]}" for i, row in enumerate(ROWS))]
    for lines in (by_line, by_field):
        assert len(curve_of(tmp_path, lines, star="B")) == 15
        with pytest.raises(InputError, match="2 stars"):
            curve_of(tmp_path, lines)


def test_bands_that_differ_stay_apart():
    table = pd.DataFrame({"jd": 2457000 + DAYS, "mag": MAGNITUDES})
    assert len(read_light_curve(table.assign(band=["Johnson R"] * 15 + ["Cousins R"] * 25), band="R")) == 25
    asas_sn = read_light_curve(table.assign(camera=["cB", "bi"] * 20))
    assert (asas_sn.band, len(asas_sn), asas_sn.heliocentric) == ("g", 40, True)


def test_gaia_at_vizier_and_ztf_by_position():
    gaia = Table({"Source": [7] * 40, "TimeG": DAYS, "Gmag": MAGNITUDES}, units={"TimeG": "d"})
    assert read_light_curve(gaia).times[0] == pytest.approx(2455197.5 + DAYS[0], abs=1e-6)
    ztf = pd.DataFrame({"oid": [1, 2, 3, 3] * 10, "hjd": 2457000 + DAYS, "mag": MAGNITUDES, "catflags": 0})
    ztf = ztf.assign(ra=[10, 10.0001, 11, 11] * 10, dec=5.0)
    assert [len(read_light_curve(ztf, star=star)) for star in "13"] == [20, 20]
    assert len(read_light_curve(ztf.drop(columns=["ra", "dec"]), star="2")) == 10
