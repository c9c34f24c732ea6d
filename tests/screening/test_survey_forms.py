"""One simulated survey, in each form that surveys are published in."""

import gzip
import io
import pickle
import tarfile
import zipfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from helpers import QUICK

from mira_trend import read, screen
from mira_trend.examples.simulate import simulate_light_curve
from mira_trend.io.catalogue import catalogue
from mira_trend.io.containers import archives, decode


def observations(number):
    times, magnitudes, _ = simulate_light_curve(np.random.default_rng(number), cycles=16, period=200)
    columns = {"hjd": times.round(4), "mag": magnitudes.round(3), "mag_err": 0.05}
    return pd.DataFrame({"objectid": 7000 + number} | columns)


TABLE = pd.concat(map(observations, range(5)), ignore_index=True)
LISTS = TABLE.groupby("objectid").agg(list).reset_index()
SETTINGS = QUICK | {"plots": False}


def rows_of(source, **options):
    return [row | {"source": ""} for row in screen(source, **SETTINGS | options).rows]


@pytest.fixture(scope="module")
def expected():
    rows = rows_of(TABLE)
    assert sorted(row["star"] for row in rows if row["status"] == "ok") == [str(7000 + n) for n in range(5)]
    return rows


@pytest.fixture(autouse=True)
def small_chunks(monkeypatch):
    limits = {
        "_MOST_IN_A_CHUNK": 2,
        "_CHUNKS_WANTED": 1,
        "_LARGE_TEXT_BYTES": 0,
        "_MANY_FILES": 3,
        "_FEWEST_STREAMED": 2,
    }
    for name, value in limits.items():
        monkeypatch.setattr(catalogue, name, value)


def files_of_stars():
    return {
        f"phot/{star}.csv": rows.iloc[:, 1:].to_csv(index=False).encode()
        for star, rows in TABLE.groupby("objectid")
    }


def in_parts(path):
    path.mkdir()
    for part, start in enumerate(range(0, len(TABLE), 150)):  # each star runs over several files
        TABLE[start : start + 150].to_parquet(path / f"part-{part}.parquet")
    (path / "_SUCCESS").touch()


def as_tar(path):
    with tarfile.open(path, "w:gz") as archive:
        for name, data in files_of_stars().items():
            member = tarfile.TarInfo(f"../../{name}")
            member.size = len(data)
            archive.addfile(member, io.BytesIO(data))


def as_zip(path):
    with zipfile.ZipFile(path, "w") as archive:
        for name, data in files_of_stars().items():
            archive.writestr(f"{name}.gz", gzip.compress(data))
        archive.writestr("README", "Simulated.")


def as_folder(path):
    (path / "phot").mkdir(parents=True)
    for name, data in files_of_stars().items():
        (path / name).write_bytes(data)


def as_records(path):
    curves = [rows.iloc[:, 1:].to_dict("records") for _, rows in TABLE.groupby("objectid")]
    pq.write_table(pa.table({"id": LISTS.objectid, "lc": curves}), path)


WRITERS = {
    "table.csv": lambda path: TABLE.to_csv(path, index=False),
    "table.csv.gz": lambda path: TABLE.to_csv(path, index=False),
    "mixed.csv": lambda path: TABLE.sort_values("hjd").to_csv(path, index=False),
    "long.parquet": lambda path: TABLE.to_parquet(path, row_group_size=700),
    "mixed.parquet": lambda path: TABLE.sort_values("hjd").to_parquet(path),
    "lists.parquet": lambda path: LISTS.to_parquet(path, row_group_size=3),
    "records.parquet": as_records,
    "by_star": lambda path: TABLE.to_parquet(path, partition_cols=["objectid"]),
    "by_season": lambda path: TABLE.assign(odd=TABLE.index % 2).to_parquet(path, partition_cols=["odd"]),
    "parts": in_parts,
    "stars.tar.gz": as_tar,
    "stars.zip": as_zip,
    "folder": as_folder,
}


@pytest.mark.slow
@pytest.mark.parametrize("name", WRITERS)
def test_each_form_gives_the_same_rows(tmp_path, expected, name):
    WRITERS[name](tmp_path / name)
    before = set(tmp_path.parent.rglob("7000.csv"))
    assert rows_of(tmp_path / name) == expected
    assert set(tmp_path.parent.rglob("7000.csv")) - before <= set(tmp_path.parent.glob("*/folder/phot/*"))


@pytest.mark.slow
def test_frames_in_memory_and_one_star_of_a_file(tmp_path, expected):
    assert rows_of(LISTS) == rows_of(pa.Table.from_pandas(TABLE)) == expected
    LISTS.to_parquet(tmp_path / "lists.parquet")
    assert (
        read(tmp_path / "lists.parquet", star="7003").times.tolist() == read(observations(3)).times.tolist()
    )


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore")
def test_what_nested_pandas_and_hats_write(tmp_path, expected):
    nested, hats = pytest.importorskip("nested_pandas"), pytest.importorskip("hats")
    frame = nested.NestedFrame.from_flat(
        TABLE.assign(ra=10.0, dec=5.0), ["ra", "dec"], on="objectid", name="lc"
    )
    frame = frame.reset_index()
    frame.to_parquet(tmp_path / "nested.parquet")
    assert rows_of(frame) == rows_of(tmp_path / "nested.parquet") == expected

    catalogue = tmp_path / "hats"
    for pixel, rows in ((4, frame[:2]), (5, frame[2:])):
        path = hats.io.paths.pixel_catalog_file(catalogue, hats.HealpixPixel(0, pixel))
        path.parent.mkdir(parents=True, exist_ok=True)
        rows.assign(_healpix_29=(pixel << 58) + np.arange(len(rows))).to_parquet(path)
    described = {
        "catalog_name": "simulated",
        "catalog_type": "object",
        "ra_column": "ra",
        "dec_column": "dec",
    }
    hats.catalog.TableProperties(total_rows=5, **described).to_properties_file(catalogue)
    hats.io.write_parquet_metadata(catalogue, create_thumbnail=True)
    hats.catalog.PartitionInfo.from_healpix([hats.HealpixPixel(0, 4), hats.HealpixPixel(0, 5)]).write_to_file(
        catalog_path=catalogue
    )
    assert len(hats.read_hats(catalogue).get_healpix_pixels()) == 2
    assert rows_of(catalogue) == expected


def test_a_ztf_release_keeps_its_good_rows_and_reports_an_empty_curve(tmp_path):
    curves = [observations(number) for number in range(2)] + [observations(2)[:0]]
    release = {"objectid": [1, 2, 3], "filterid": [2, 1, 1], "objra": [10.0] * 3, "objdec": [5.0] * 3}
    release |= {
        "hmjd": [c.hjd + 33000 - 2400000.5 for c in curves],
        "mag": [c.mag.astype("f4") for c in curves],
    }
    release |= {"magerr": [c.mag_err for c in curves], "catflags": [32768 * (c.index < 9) for c in curves]}
    pq.write_table(
        pa.table({name: [np.asarray(v).tolist() for v in values] for name, values in release.items()}),
        tmp_path / "field.parquet",
    )
    found = screen(tmp_path / "field.parquet", **SETTINGS)
    assert {row["star"]: row["status"] for row in found.rows} == {"1": "ok", "2": "ok", "3": "too_short"}
    timings = found.analysis("1").timings
    assert "in the r band" in timings.notes[0] and "Dropped 9 row(s)" in " ".join(timings.notes)
    assert (
        timings.times[0] == pytest.approx(curves[0].hjd[0] + 33000, abs=400) and timings.time_system == "HJD"
    )


@pytest.mark.parametrize("name", ["table.csv", "long.parquet"])
def test_a_grouped_table_is_not_held_to_the_limit_of_rows(tmp_path, expected, monkeypatch, name):
    WRITERS[name](tmp_path / name)
    monkeypatch.setattr(decode, "MAX_ROWS", len(TABLE) - 1)
    assert rows_of(tmp_path / name) == expected


def test_workers_need_not_see_the_input(tmp_path, expected):
    class Blind(ThreadPoolExecutor):
        def submit(self, job, chunk):
            assert not any(isinstance(piece.content, Path) for piece in chunk.pieces)
            return super().submit(*pickle.loads(pickle.dumps((job, chunk))))

    for name in ("lists.parquet", "folder"):
        WRITERS[name](tmp_path / name)
        with Blind(2) as executor:
            assert rows_of(tmp_path / name, executor=executor) == expected


def test_damage_and_oversized_members_get_rows_of_their_own(tmp_path, monkeypatch):
    as_tar(tmp_path / "whole.tgz")
    (tmp_path / "cut.tgz").write_bytes((tmp_path / "whole.tgz").read_bytes()[:-4000])
    (tmp_path / "cut.parquet").write_bytes(TABLE.to_parquet()[:-100])
    statuses = [row["status"] for row in rows_of([tmp_path / "cut.tgz", tmp_path / "cut.parquet"])]
    assert "ok" in statuses and statuses.count("unreadable") >= 2
    monkeypatch.setattr(archives, "MAX_MEMBER_BYTES", 100)
    assert all("past the limit" in row["message"] for row in rows_of(tmp_path / "whole.tgz"))


def test_the_measured_timings_make_one_table(tmp_path):
    found = screen(TABLE, out=tmp_path, **SETTINGS)
    again = read(tmp_path / "all_timings.csv", star="7002")
    assert again.times == pytest.approx(found.analysis("7002").timings.times, abs=1e-3, rel=0)
    assert pq.read_table(tmp_path / "results.parquet").to_pylist() == found.rows
