"""What changes once a catalogue is large, tried with the limits lowered."""

import gc
import os
import shutil
import tracemalloc

import pandas as pd
import pyarrow.parquet as pq
import pytest
from astropy.table import Table
from helpers import AWKWARD_NAMES, DATA, QUICK, as_csv, simulated

from mira_trend import Priors, load, screen, write_table
from mira_trend.io import ReadOptions, source
from mira_trend.io.catalogue.chunks import Piece
from mira_trend.report import page, tables
from mira_trend.screening import result, run, table_files
from mira_trend.screening.folder import result_in
from mira_trend.screening.jobs import lot_of

STARS = [simulated(seed, cycles=12, star=f"simulated {seed}") for seed in range(6)]


def test_our_ecsv_rows_read_back_as_astropys_own_do(tmp_path):
    names = [*AWKWARD_NAMES, "#7 Cyg", "#7", 'a "b"', "two\nlines"]
    screening = screen(dict(zip(names, [*STARS, *[simulated(cycles=4)] * 99], strict=False)), **QUICK)
    write_table(screening, tmp_path / "ours.ecsv")
    ours = Table.read(tmp_path / "ours.ecsv", encoding="utf-8")
    for name, column in screening.table.columns.items():
        assert (ours[name].unit, ours[name].dtype.kind) == (column.unit, column.dtype.kind)
        assert ours[name].tolist() == [None if value == "" else value for value in column.tolist()]


def test_an_ecsv_table_has_the_same_line_endings_on_windows(monkeypatch):
    rows = screen(STARS[:2], **QUICK).rows
    monkeypatch.setattr(os, "linesep", "\r\n")
    text = "".join(tables._ecsv_pieces(rows, None))
    assert "\r" not in text and len(Table.read(text.splitlines(), format="ascii.ecsv")) == 2


def test_an_ecsv_table_is_the_same_in_batches_and_each_is_freed(monkeypatch):
    rows = list(screen(STARS, **QUICK).rows) * 40
    whole = "".join(tables._ecsv_pieces(rows, None))
    monkeypatch.setattr(tables, "_ROWS_AT_ONCE", 50)
    assert "".join(tables._ecsv_pieces(rows, None)) == whole
    gc.disable()  # as good as true of a large process
    tracemalloc.start()
    try:
        _header, *held = [tracemalloc.get_traced_memory()[0] for _ in tables._ecsv_pieces(rows, None)]
    finally:
        tracemalloc.stop()
        gc.enable()
    assert held[3] < 1.5 * held[0]


def test_the_page_says_when_it_lists_only_some(tmp_path, monkeypatch):
    monkeypatch.setattr(page, "MOST_LISTED", 2)
    rows = screen(STARS, out=tmp_path, plots=False, **QUICK).rows
    text = (tmp_path / "index.html").read_text(encoding="utf-8")
    assert "2 of 6 stars" in text
    assert [f'["{row["star"]}"' in text for row in rows] == [True] * 2 + [False] * 4


def test_the_page_lists_every_candidate(tmp_path, monkeypatch):
    monkeypatch.setattr(page, "MOST_LISTED", 1)
    changing = [simulated(seed, "N2", 40, "sudden", f"changing {seed}") for seed in range(3)]
    assert len(screen([*changing, *STARS[:2]], out=tmp_path, plots=False, **QUICK).candidates) == 3
    assert "3 of 5 stars" in (tmp_path / "index.html").read_text(encoding="utf-8")


def test_priors_come_from_a_sample_whatever_the_order(monkeypatch):
    for module in (result, run):
        monkeypatch.setattr(module, "MOST_STARS_FOR_PRIORS", 3)
    screening = screen(STARS, **QUICK)
    sample = [screening.analysis(entry.star) for entry in screening.entries if lot_of(entry.key) < 0.5]
    assert 0 < len(sample) < len(STARS)
    assert screening.priors == screen(STARS[::-1], **QUICK).priors
    assert screening.priors.rho == pytest.approx(Priors.fit(sample).rho, abs=1e-6)


def test_a_tables_stars_are_cut_out_one_at_a_time_and_not_searched_for(write, monkeypatch):
    taken, rows = [], source.Source.rows
    monkeypatch.setattr(source.Source, "rows", lambda table, star: taken.append(star) or rows(table, star))
    monkeypatch.setattr(source, "find_star", None)  # a search for each star would take N² steps
    stars = Piece(write(as_csv(*STARS)), "", "").stars(ReadOptions(for_many_inputs=True), None)
    assert (next(stars).name, taken) == ("simulated 0", ["simulated 0"])
    assert len(list(stars)) == 5


@pytest.mark.parametrize("version", ["format_1", "format_2", "format_3"])
@pytest.mark.parametrize("store", [False, True])
def test_an_older_folder_opens_is_carried_on_and_loses_nothing(tmp_path, version, store):
    shutil.copytree(DATA / version / "screening", tmp_path / "out")
    before = {path.read_bytes() for path in (tmp_path / "out").rglob("*.*") if path.name != "screening.json"}
    old = load(next((tmp_path / "out" / "stars").glob("*.result.json")))
    assert result_in(tmp_path / "out", old.star).verdict == old.verdict
    first, second = (
        screen(old.timings, out=tmp_path / "out", plots=False, store=store, **QUICK) for _ in range(2)
    )
    assert ("earlier release" in first.notes[0], first.reused, second.reused) == (True, 0, 1)
    assert before <= {path.read_bytes() for path in (tmp_path / "out").rglob("*.*")}


def test_the_tables_that_arrow_writes_are_those_of_write_table(tmp_path, monkeypatch):
    monkeypatch.setattr(table_files, "_STARS_AT_ONCE", 5)
    names = [*AWKWARD_NAMES, "#7 Cyg", 'a "b", c', "two\nlines", " padded ", "'=a", "nan", "η Aql", "\udc80"]
    stars = dict(zip(names, [*STARS, *[simulated(cycles=4)] * 99], strict=False))
    screening = screen(stars, out=tmp_path / "out", plots=False, **QUICK)
    for name in table_files.TABLES:
        write_table(screening, tmp_path / name)
    assert (tmp_path / "out" / "results.csv").read_bytes() == (tmp_path / "results.csv").read_bytes()
    ours, plain = (pq.read_table(folder / "results.parquet") for folder in (tmp_path / "out", tmp_path))
    assert ours.equals(plain, check_metadata=True)
    ours, plain = (
        Table.read(folder / "results.ecsv", encoding="utf-8") for folder in (tmp_path / "out", tmp_path)
    )
    assert (ours.as_array().tolist(), ours.meta) == (plain.as_array().tolist(), plain.meta)


@pytest.mark.parametrize("join", [False, True])
def test_an_input_is_parsed_again_only_if_it_changed_or_a_star_of_it_is_to_do(
    write, tmp_path, monkeypatch, join
):
    paths = [write(as_csv(*STARS[:3]), "a.csv"), write(as_csv(*STARS[3:]), "b.csv")]
    parsed = set()
    read_table = source._read_table
    monkeypatch.setattr(source, "_read_table", lambda path, how: parsed.add(path) or read_table(path, how))

    def rerun(**options):
        parsed.clear()
        found = screen(paths, out=tmp_path / "out", store=True, plots=False, join=join, **QUICK | options)
        assert len(found) == len(STARS)
        return found.reused, parsed

    def only(path):
        return set(paths) if join else {path}

    assert rerun() == (0, set(paths))
    assert rerun() == (6, set())
    assert rerun(choices=pd.DataFrame({"star": ["simulated 1"], "exclude": [3]})) == (5, only(paths[0]))
    stamp = paths[1].stat()
    paths[1].write_text(paths[1].read_text().replace("simulated 5", "simulated 6"))
    os.utime(paths[1], ns=(stamp.st_atime_ns, stamp.st_mtime_ns))  # only its contents tell
    assert rerun() == (5, only(paths[1]))
    assert rerun(ephemerides=pd.DataFrame({"star": ["x"], "period": [1.0]}))[1] == set(paths)


def test_a_rerun_writes_the_files_only_if_they_would_differ_or_are_not_whole(write, tmp_path):
    path = write(as_csv(*STARS[:2]))
    out = tmp_path / "out"

    def rewrites(**options):
        before = (out / "index.html").stat().st_ino
        screen(path, out=out, plots=False, **QUICK | options)
        return (out / "index.html").stat().st_ino != before

    screen(path, out=out, plots=False, **QUICK)
    assert not rewrites()
    (out / "results.mrt").unlink()
    assert rewrites() and (out / "results.mrt").exists()
    assert rewrites(fdr=0.1) and rewrites(fdr=0.1, names={"simulated 0": "R Tst"})
