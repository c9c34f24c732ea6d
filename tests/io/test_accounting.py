"""Tables that were once misread in silence, and sources as their makers describe them."""

import io
import tarfile
import tracemalloc

import astropy.units as u
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from astropy.io import fits
from astropy.table import Table
from astropy.time import Time
from helpers import DATA, QUICK, simulated

from mira_trend import InputError, LightCurve, extract, read, read_light_curve, screen
from mira_trend.cli import main

INPUTS = DATA / "inputs"
TIMES = np.sort(2455000 + np.random.default_rng(0).uniform(0, 2000, 400)).round(4)
WAVE = (10 - 2 * np.cos(2 * np.pi * (TIMES - 2455050) / 200)).round(3)
FLUX = 10 ** (6 - 0.4 * WAVE)
MAXIMA = simulated(cycles=29).times


def has_its_maxima(timings):
    return np.abs((timings.times - 2455050 + 100) % 200 - 100).max() < 5


def test_unknown_dates_do_not_make_magnitudes_pseudo_periods():
    dates = pd.to_datetime(MAXIMA, unit="D", origin="julian").strftime("%Y年%m月%d日")
    table = pd.DataFrame({"極大": dates, "等級": np.random.default_rng(0).normal(3.5, 0.3, 30).round(1)})
    with pytest.raises(InputError, match=r"could hold the times.*1968-05-16"):
        read(table)


def test_a_column_of_stars_under_any_name_is_a_question_whose_answer_works():
    table = pd.DataFrame({"Stern": ["R Leo"] * 15 + ["T Cep"] * 15, "jd": MAXIMA})
    with pytest.raises(InputError, match="--column star=Stern if it does, or --column star=none if not"):
        read(table)
    assert len(read(table, columns={"star": "Stern"}, star="T Cep")) == 15
    assert len(read(table, columns={"star": "none"})) == 30


@pytest.mark.parametrize("name", ["gaia_nested.parquet", "gaia_arrays_in_cells.csv", "rubin_two_objects.csv"])
def test_a_star_that_is_not_there_is_refused(name):
    with pytest.raises(InputError, match="Give --star one of"):
        read(INPUTS / name, star="999")


@pytest.mark.parametrize("name", ["periods_column_per_star.csv", "periods_row_per_star.csv"])
def test_screen_takes_each_stars_pseudo_periods(name):
    assert [row["status"] for row in screen(INPUTS / name, **QUICK).rows] == ["ok"] * 3


def test_short_dates_cross_a_century_and_unsorted_ones_are_refused():
    dates = pd.to_datetime(MAXIMA + 29_000, unit="D", origin="julian").strftime("%d-%b-%y")
    assert read(pd.DataFrame({"Maximum": dates})).times == pytest.approx(MAXIMA + 29_000, abs=1)
    with pytest.raises(InputError, match="century is in doubt"):
        read(pd.DataFrame({"Maximum": np.random.default_rng(0).permutation(dates)}))


def test_aliases_are_one_star_and_another_star_is_not(write):
    text = (INPUTS / "aavso_header_stray_aliases.txt").read_text()
    assert len(read_light_curve(write(text), star="HD 999001")) == 300
    header, *rows = (line.split("\t") for line in text.splitlines())
    for row in rows[::3]:
        row[1], row[17] = f"{float(row[1]) + 3:.1f}", "S XYZ"
    with pytest.raises(InputError, match="Give --star one of"):
        read(write("\n".join(map("\t".join, [header, *rows]))))


def test_a_unit_of_flux_is_never_dropped():
    curve = LightCurve(TIMES, FLUX * u.Jy, errors=10 * FLUX * u.mJy)
    assert has_its_maxima(extract(curve).timings) and curve.errors == pytest.approx(0.01086, rel=0.01)
    assert LightCurve(TIMES, 1000 * WAVE * u.mmag).magnitudes == pytest.approx(WAVE)


def test_times_in_single_precision_are_refused_for_that_reason():
    with pytest.raises(InputError, match="single precision"):
        extract(LightCurve(TIMES.astype(np.float32), 12 + 0.4 * np.sin(2 * np.pi * TIMES / 0.5671)))


def test_a_light_curve_with_no_brightness_is_no_list_of_maxima():
    with pytest.raises(InputError, match="no column of brightness"):
        read(pd.DataFrame({"JD": TIMES, "mag": 99.99}))


def test_repeated_rows_and_a_far_time_are_dropped_and_counted():
    table = pd.DataFrame({"JD": np.r_[TIMES, TIMES[:7], 2545000.1], "mag": np.r_[WAVE, WAVE[:7], 9]})
    curve = read_light_curve(table)
    assert (
        len(curve) == 400
        and sum(note.facts["count"] for note in curve.notes if "count" in getattr(note, "facts", ())) == 8
    )
    assert len(read(pd.DataFrame({"JD max": np.r_[MAXIMA, 2515500.0]}))) == 30


def test_timings_reports_a_typo_as_itself(write, capsys):
    rows = [f"{time:.1f},{7 + row % 5 / 10}" for row, time in enumerate(MAXIMA)]
    rows[9] = rows[9].replace("24", "2x", 1)
    assert main(["timings", str(write("\n".join(["JD,mag", *rows])))]) == 2
    assert "Line 11" in capsys.readouterr().err


def test_astropys_tdb_column_stays_tdb(tmp_path):
    times = 2455000 + 1.5 * np.arange(0, 3000, 100) + np.random.default_rng(0).normal(0, 1e-5, 30)
    Table({"time": Time(times, format="jd", scale="tdb"), "cycle": np.arange(0, 3000, 100)}).write(
        tmp_path / "t.fits"
    )
    timings = read(tmp_path / "t.fits", time_system="BJD_TDB")
    assert timings.time_system == "BJD_TDB" and timings.times == pytest.approx(times, abs=1e-8)


@pytest.mark.parametrize(
    ("reference", "unit", "per_day"), [(55000.0, None, 86400), (0.0, "d", 1), (0.0, "s", 86400)]
)
def test_mjdref_is_followed_in_any_unit(tmp_path, reference, unit, per_day):
    time = fits.Column("TIME", "D", unit, array=(TIMES - 2400000.5 - reference) * per_day)
    part = fits.BinTableHDU.from_columns(
        [time, fits.Column("MAG", "D", array=WAVE)], fits.Header({"MJDREF": reference})
    )
    part.writeto(tmp_path / "t.fits")
    assert read_light_curve(tmp_path / "t.fits").times == pytest.approx(TIMES, abs=1e-6)


def test_a_votables_time_origin_is_followed(write):
    rows = "".join(
        f"<TR><TD>{t - 2454000:.4f}</TD><TD>{m}</TD></TR>" for t, m in zip(TIMES, WAVE, strict=True)
    )
    text = (
        '<VOTABLE version="1.4" xmlns="http://www.ivoa.net/xml/VOTable/v1.3"><RESOURCE>'
        '<TIMESYS ID="frame" refposition="BARYCENTER" timeorigin="2454000" timescale="TDB"/><TABLE>'
        '<FIELD name="time" datatype="double" unit="d" ref="frame"/><FIELD name="mag" datatype="double"/>'
        f"<DATA><TABLEDATA>{rows}</TABLEDATA></DATA></TABLE></RESOURCE></VOTABLE>"
    )
    curve = read_light_curve(write(text))
    assert curve.time_system == "BJD_TDB" and curve.times == pytest.approx(TIMES, abs=1e-6)


def test_rubins_flags_and_nested_columns(tmp_path):
    flagged = np.arange(400) % 10 == 0
    rows = {"midpointMjdTai": TIMES - 2400000.5, "band": "r", "psfFlux": FLUX, "psfFlux_flag": flagged}
    sources = pd.DataFrame(rows | {f"extra{at}": 0 for at in range(300)}).to_dict("records")
    table = pa.table({"diaObjectId": [11], "diaSource": [sources[:100]], "diaObjectForcedSource": [sources]})
    pq.write_table(table, tmp_path / "dia.parquet")
    with pytest.raises(InputError, match="--sheet diaSource or --sheet diaObjectForcedSource"):
        read(tmp_path / "dia.parquet")
    curve = read_light_curve(tmp_path / "dia.parquet", sheet="diaObjectForcedSource")
    assert len(curve) == 360 and max(map(len, curve.notes)) < 600
    assert screen(tmp_path / "dia.parquet", sheet="diaObjectForcedSource", **QUICK).rows[0]["n"] > 7


def test_gaias_fluxes_alone():
    table = pd.DataFrame({"source_id": 4, "g_transit_time": TIMES - 2455197.5, "g_transit_flux": FLUX})
    assert has_its_maxima(read(table))


def test_zubercals_errors_are_ten_thousandths():
    table = pd.DataFrame({"mjd": TIMES - 2400000.5, "mag": WAVE, "magerr": 150, "objra": 10.0, "objdec": 5.0})
    assert read_light_curve(table).errors == pytest.approx(0.015)


def test_tess_drops_scattered_light():
    quality = np.where(np.arange(400) < 40, 4096, 0)
    table = pd.DataFrame({"TIME": TIMES - 2454000, "PDCSAP_FLUX": FLUX, "CADENCENO": 1, "QUALITY": quality})
    assert len(read_light_curve(table)) == 360


@pytest.mark.parametrize("packed", [False, True])
def test_an_ogle_star_is_counted_once(write, tmp_path, packed):
    text = "".join(f"{t - 2450000:.5f} {m + 4:.3f} 0.010\n" for t, m in zip(TIMES, WAVE, strict=True))
    for name in ("I/one", "V/one", "V/two"):
        write(text, f"phot/{name}.dat")
    with tarfile.open(tmp_path / "phot.tar", "w") as archive:
        archive.add(tmp_path / "phot", "phot")
    found = screen(tmp_path / ("phot.tar" if packed else "phot"), **QUICK)
    assert sorted(row["star"] for row in found.rows) == ["one", "two"] and "V band" in " ".join(found.notes)


def test_a_formatted_column_far_out_takes_no_memory(write):
    from openpyxl import Workbook

    book = Workbook()
    for row, time in enumerate(["JD max", *simulated(cycles=200).times], start=1):
        book.active.cell(row, 1, time)
        book.active.cell(row, 16_000).number_format = "0.00"
    book.save(buffer := io.BytesIO())
    path = write(buffer.getvalue(), "wide.xlsx")
    tracemalloc.start()
    count, peak = len(read(path)), tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert count == 201 and peak < 150e6 and "column" not in " ".join(read(path).notes).casefold()


@pytest.mark.parametrize("row", [4, 5])
def test_one_missing_magnitude_does_not_mix_maxima_and_minima(row):
    times = np.sort(np.r_[MAXIMA, MAXIMA + 0.55 * np.diff(MAXIMA).mean()])
    magnitudes = np.tile([7.0, 12.0], len(MAXIMA)) + np.random.default_rng(0).normal(0, 0.3, len(times))
    magnitudes[row] = np.nan
    timings = read(pd.DataFrame({"JD": times, "mag": magnitudes}))
    assert np.isin(timings.times.round(3), MAXIMA.round(3)).all() and len(timings) >= len(MAXIMA) - 1
