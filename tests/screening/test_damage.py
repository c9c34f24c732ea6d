"""Damaged, changing and awkward inputs and folders: no star may be lost, or misread, in silence."""

import errno
import gzip
import io
import logging
import socket
import sqlite3
import sys
import tarfile
import zipfile
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from helpers import QUICK, as_csv, simulated

from mira_trend import InputError, read, screen
from mira_trend.cli import main
from mira_trend.io import source
from mira_trend.io.catalogue import catalogue
from mira_trend.io.containers import decode
from mira_trend.screening import cluster, folder, jobs, run, store

STARS = [simulated(seed, cycles=10, star=f"s{seed}") for seed in range(4)]
SETTINGS = QUICK | {"plots": False}
FRAME = pd.read_csv(io.StringIO(as_csv(*STARS)))
PRIVILEGE_NOT_HELD = 1314  # an error code of Windows


@pytest.fixture
def streamed(monkeypatch):
    monkeypatch.setattr(catalogue, "_LARGE_TEXT_BYTES", 0)
    monkeypatch.setattr(catalogue, "_FEWEST_STREAMED", 2)


def statuses(stars, **options):
    return {row["star"]: row["status"] for row in screen(stars, **SETTINGS | options).rows}


def tar_bytes():
    with tarfile.open(fileobj=(buffer := io.BytesIO()), mode="w", format=tarfile.USTAR_FORMAT) as archive:
        for star in STARS:
            member = tarfile.TarInfo(f"{star.star}.csv")
            member.size = len(data := as_csv(star).encode())
            archive.addfile(member, io.BytesIO(data))
    return buffer.getvalue()


@pytest.mark.parametrize("harm", ["cut in a header", "cut before one", "garbled", "zeroed"])
def test_a_tar_with_a_bad_header_says_that_stars_are_missing(write, harm):
    whole = tar_bytes()
    at = whole.index(b"s2.csv")
    spoilt = {
        "cut in a header": whole[: at + 100],
        "cut before one": whole[:at],
        "garbled": whole[:at] + b"x" * 200 + whole[at + 200 :],
        "zeroed": whole[:at] + bytes(512) + whole[at + 512 :],
    }
    assert statuses(write(spoilt[harm], "all.tar")) == {"s0": "ok", "s1": "ok", "all": "unreadable"}


def test_a_wrong_checksum_is_not_believed(write):
    packed = bytearray(gzip.compress(tar_bytes()))
    assert set(statuses(write(bytes(packed), "good.tgz")).values()) == {"ok"}
    packed[-6] ^= 1
    path = write(bytes(packed), "bad.tgz")
    assert statuses(path) == {"bad": "unreadable"}
    with pytest.raises(InputError, match="CRC check failed"):
        read(path, sheet="s1.csv")


def test_a_folder_behind_a_link_is_searched_once(write, tmp_path):
    write(as_csv(STARS[0]), "in/a.csv")
    write(as_csv(STARS[1]), "elsewhere/b.csv")
    for name, target in (("link", "elsewhere"), ("again", "elsewhere"), ("circle", "in")):
        try:
            (tmp_path / "in" / name).symlink_to(tmp_path / target, target_is_directory=True)
        except OSError as error:
            if getattr(error, "winerror", None) != PRIVILEGE_NOT_HELD:
                raise
            pytest.skip("Windows makes links only for an administrator, or in Developer Mode")
    assert sorted(row["star"] for row in screen(tmp_path / "in", **SETTINGS).rows) == ["s0", "s1"]


def test_a_zip_with_no_table_says_so(tmp_path, capsys):
    with zipfile.ZipFile(tmp_path / "empty.zip", "w") as archive:
        archive.writestr("README", "Nothing.")
    assert main(["screen", str(tmp_path / "empty.zip"), "--out", str(tmp_path / "out"), "--jobs", "1"]) == 1
    assert "holds no table" in capsys.readouterr().err


@pytest.mark.parametrize("with_positions", [True, False])
def test_ztf_rows_are_the_same_stars_in_a_file_of_any_size(write, monkeypatch, with_positions):
    rows = [
        (1000 + oid, 58000.0 + day, 15.0, 0, "zg", oid // 2, 5.0) for oid in range(28) for day in range(3)
    ]
    table = pd.DataFrame(rows, columns=["oid", "mjd", "mag", "catflags", "filtercode", "ra", "dec"])
    path = write(table.iloc[:, : 7 if with_positions else 5].to_csv(index=False), "ztf.csv")
    whole = statuses(path)
    monkeypatch.setattr(catalogue, "_LARGE_TEXT_BYTES", 0)
    assert statuses(path) == whole and len(whole) == (14 if with_positions else 28)


def test_the_order_of_the_inputs_does_not_decide_which_stars_are_drawn(write, tmp_path, monkeypatch):
    monkeypatch.setattr(run, "_DRAW_ALL_UP_TO", 3)
    monkeypatch.setattr(jobs, "_pictures", lambda *_, **__: {"summary.png": b""})
    paths, drawn = [write(as_csv(STARS[0]), "one.csv"), write(as_csv(*STARS[1:]), "three.csv")], []
    for order in (1, -1):
        screen(paths[::order], out=tmp_path / str(order), **QUICK)
        drawn.append(sorted(path.name for path in (tmp_path / str(order)).glob("stars/*.png")))
    assert drawn[0] == drawn[1]


def test_an_input_that_is_edited_during_a_run_stops_it(write, tmp_path, streamed, monkeypatch):
    path, analysis = write(as_csv(*STARS)), jobs.run_analysis
    with monkeypatch.context() as patch, pytest.raises(InputError, match="changed during the run"):
        patch.setattr(
            jobs, "run_analysis", lambda *given: write(as_csv(*STARS[::-1], STARS[0])) and analysis(*given)
        )
        screen(path, out=tmp_path / "out", **SETTINGS)
    resumed = screen(write(as_csv(*STARS)), out=tmp_path / "out", **SETTINGS)
    assert resumed.reused == 1 and resumed.rows == screen(path, **SETTINGS).rows


def test_a_null_list_spoils_only_its_own_star(tmp_path, monkeypatch):
    monkeypatch.setattr(catalogue, "_CHUNKS_WANTED", 1)
    cycles = [star.cycles.tolist() for star in STARS]
    times = [star.times.tolist() for star in STARS]
    cycles[1] = cycles[2] = times[2] = None
    pq.write_table(
        pa.table({"star": [star.star for star in STARS], "cycle": cycles, "jd": times}),
        tmp_path / "a.parquet",
    )
    assert statuses(tmp_path / "a.parquet") == {"s0": "ok", "s1": "unreadable", "s2": "too_short", "s3": "ok"}


@pytest.mark.parametrize("harm", [slice(-40, None), slice(4, 200)], ids=["footer", "pages"])
def test_no_star_is_tested_on_half_of_a_data_set(write, tmp_path, harm):
    write(FRAME[FRAME.cycle < 9].to_parquet(), "parts/part-0.parquet")
    second = bytearray(FRAME[FRAME.cycle >= 9].to_parquet())
    second[harm] = bytes(len(second[harm]))
    write(bytes(second), "parts/part-1.parquet")
    (row,) = screen(tmp_path / "parts", **SETTINGS).rows
    assert row["status"] == "unreadable" and "part-1.parquet" in row["message"]


def test_repeated_headers_are_streamed_and_a_refusal_says_what_is_not(write, streamed, monkeypatch):
    monkeypatch.setattr(decode, "MAX_ROWS", 30)
    assert set(statuses(write("".join(map(as_csv, STARS)))).values()) == {"ok"}
    (row,) = screen(write(FRAME.sort_values("jd").to_csv(index=False)), **SETTINGS).rows
    assert "past the limit" in row["message"] and "are not together" in row["message"]


@pytest.mark.parametrize("stored", [False, True])
def test_plot_draws_only_what_the_table_holds(write, tmp_path, stored):
    other = simulated(9, cycles=12, star="s0")
    for stars in (STARS[:2], [other, STARS[1]], STARS[:1]):
        screen(write(as_csv(*stars)), out=tmp_path / "out", store=stored, **SETTINGS)
    assert folder.result_in(tmp_path / "out", "s0").n == STARS[0].n
    with pytest.raises(InputError, match="No star"):
        folder.result_in(tmp_path / "out", "s1")


def test_a_want_of_memory_is_not_remembered(write, tmp_path, monkeypatch):
    def exhausted(*_):
        raise MemoryError

    path = write(as_csv(STARS[0]))
    with monkeypatch.context() as patch:
        patch.setattr(source, "_read_table", exhausted)
        assert set(statuses(path, out=tmp_path / "out", store=True).values()) == {"unreadable"}
    assert statuses(path, out=tmp_path / "out", store=True) == {"s0": "ok"}


@pytest.mark.parametrize("column", ["row", "result", "extras"])
def test_a_damaged_row_of_the_store_is_done_again(tmp_path, column):
    first = screen(STARS, out=tmp_path, store=True, **SETTINGS).rows
    with closing(sqlite3.connect(tmp_path / "stars.sqlite")) as database, database:
        database.execute(
            f"UPDATE stars SET {column} = substr({column}, 1, length({column}) - 3) WHERE star = 's1'"
        )
    again = screen(STARS, out=tmp_path, store=True, **SETTINGS)
    assert (again.reused, again.rows, again.analysis("s1").n) == (3, first, 10)
    assert "damaged" in " ".join(again.notes)


def test_a_reader_that_holds_the_store_is_named_as_the_cause(tmp_path, monkeypatch):
    monkeypatch.setattr(store, "_SECONDS_TO_WAIT", 0.1)
    screen(STARS[:1], out=tmp_path, store=True, **SETTINGS)
    with closing(sqlite3.connect(tmp_path / "stars.sqlite")) as reader:
        reader.execute("BEGIN")
        reader.execute("SELECT * FROM stars").fetchone()
        with pytest.raises(InputError, match="Another program has it open"):
            screen(STARS, out=tmp_path, store=True, **SETTINGS)
    assert screen(STARS, out=tmp_path, store=True, **SETTINGS).reused == 1


def test_a_file_system_with_no_locks_is_explained(tmp_path, monkeypatch):
    def refuse(*_, **__):
        raise OSError(errno.ENOLCK, "No locks available")

    monkeypatch.setattr(folder.FileLock, "acquire", refuse)
    with pytest.raises(InputError, match="file system whose locks work"):
        screen(STARS, out=tmp_path, **SETTINGS)


def test_a_failed_dask_connection_leaves_the_loggers_as_they_were(monkeypatch):
    monkeypatch.setattr(cluster, "PATIENCE", 0.5)
    loggers = list(map(logging.getLogger, ("asyncio", "tornado")))
    with socket.socket() as unanswered:
        unanswered.bind(("127.0.0.1", 0))
        pytest.importorskip("distributed")
        before = [logger.level for logger in loggers]
        with pytest.raises(InputError, match="No Dask scheduler"):
            screen(STARS, scheduler=f"tcp://127.0.0.1:{unanswered.getsockname()[1]}", **SETTINGS)
    assert [logger.level for logger in loggers] == before


def test_an_ephemeris_applies_whatever_the_order_of_the_files(write):
    star, table = (
        simulated(1, cycles=20, star="T Tst"),
        pd.DataFrame({"star": ["T Tst"], "period": [332.0], "epoch": [2415168.0]}),
    )
    named = write("\n".join(["jd", *map(str, star.times[:12])]), "T_Tst.csv")
    unnamed = write("\n".join(["jd", *map(str, star.times[12:])]), "recent.csv")
    for paths in ([named, unnamed], [unnamed, named]):
        timings = read(paths, ephemerides=table)
        assert timings.ephemeris == (2415168.0, 332.0) and np.array_equal(timings.cycles, star.cycles + 1)


def test_each_chunk_takes_its_own_ephemerides(write, streamed):
    table = pd.DataFrame({"star": ["S1", "s2"], "period": [332.0, 331.0], "epoch": [2415500.0] * 2})
    with ThreadPoolExecutor(1) as executor:
        found = screen(write(as_csv(*STARS)), ephemerides=table, executor=executor, **SETTINGS)
    assert [(found.analysis(star.star).timings.ephemeris or (0, 0))[1] for star in STARS] == [0, 332, 331, 0]


@pytest.mark.parametrize("files", [1, 70])
def test_a_small_input_that_is_shortened_during_a_run_stops_it(write, tmp_path, monkeypatch, files):
    path = write(as_csv(*STARS), "in/0.csv")
    for index in range(1, files):
        write(as_csv(simulated(cycles=3, star=f"brief {index}")), f"in/{index}.csv")
    analysis = jobs.run_analysis

    def shorten(*given):
        path.write_text(as_csv(*STARS[1:]))
        return analysis(*given)

    monkeypatch.setattr(jobs, "run_analysis", shorten)
    with pytest.raises(InputError, match=r"0\.csv was changed during the run"):
        screen(tmp_path / "in", out=tmp_path / "out", **SETTINGS)


@pytest.mark.parametrize(
    "harm",
    [
        "UPDATE facts SET value = replace(CAST(value AS TEXT), '199', '198') WHERE name LIKE 'settings%'",
        "UPDATE facts SET value = replace(CAST(value AS TEXT), 'star', 'stir') WHERE name = 'dictionary'",
        "UPDATE stars SET brief = replace(CAST(brief AS TEXT), 'ok', 'no')",
    ],
    ids=["settings", "dictionary", "brief"],
)
def test_damage_to_what_the_stars_share_is_noticed_and_mended(write, tmp_path, harm):
    path = write(as_csv(*STARS))
    options = SETTINGS | {"out": tmp_path / "out", "store": True}
    first = screen(path, **options).rows
    with closing(sqlite3.connect(tmp_path / "out" / "stars.sqlite")) as database, database:
        database.execute(harm)
    if "brief" not in harm:
        with pytest.raises(InputError, match="is damaged"):
            folder.result_in(tmp_path / "out", "s0")
    again = screen(path, predict=True, **options)
    assert again.rows == first
    assert {again.analysis(star.star).settings.max_replicates for star in STARS} == {199}
    assert "were damaged" in again.notes[0] and screen(path, **options).reused == 4


@pytest.mark.skipif(sys.platform == "win32", reason="Windows always has locks")
def test_a_lock_that_a_kill_would_leave_behind_is_refused(tmp_path, monkeypatch):
    def unsupported(*_):
        raise OSError(errno.ENOSYS, "Function not implemented")

    monkeypatch.setattr("fcntl.flock", unsupported)
    with pytest.raises(InputError, match="file system whose locks work"):
        screen(STARS, out=tmp_path, **SETTINGS)


def test_wildcards_are_expanded_and_the_choices_are_no_input(write, tmp_path):
    for star in STARS[:3]:
        write(as_csv(star), f"[in]/{star.star}.{'txt' if star.star == 's2' else 'csv'}")
    choices = write("star,credible\ns0,yes\n", "[in]/choices.csv")
    assert statuses(str(tmp_path / "[in]" / "*.csv"), choices=choices) == {"s0": "ok", "s1": "ok"}
    assert set(statuses(str(tmp_path / "*.dat")).values()) == {"unreadable"}
