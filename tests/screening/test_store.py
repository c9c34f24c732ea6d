"""``--store``, and what becomes of a worker's exceptions."""

import sqlite3
import subprocess
import sys
import time
from concurrent.futures import Executor, Future
from contextlib import closing

import numpy as np
import pytest
from helpers import AWKWARD_NAMES, QUICK, as_csv, simulated

from mira_trend import InputError, load, screen
from mira_trend.cli import main
from mira_trend.report.saved import dumps
from mira_trend.screening import store

pytestmark = pytest.mark.slow

STARS = [simulated(seed, cycles=4 + 3 * seed, star=f"simulated {seed}") for seed in range(5)]
SETTINGS = QUICK | {"plots": False}


def test_a_store_gives_what_files_give(write, tmp_path):
    path = write(as_csv(*STARS))
    files, stored = (
        screen(path, out=tmp_path / str(one), store=one, priors="mira", **SETTINGS) for one in (False, True)
    )
    assert (stored.rows, stored.priors, str(stored)) == (files.rows, files.priors, str(files))
    assert dumps(stored.analysis("simulated 3")) == dumps(files.analysis("simulated 3"))
    assert not list((tmp_path / "True" / "stars").iterdir())
    assert screen(path, out=tmp_path / "False", store=True, priors="mira", **SETTINGS).reused == len(STARS)
    named = screen(dict.fromkeys([*AWKWARD_NAMES, '"settings": null'], STARS[3]), store=True, **SETTINGS)
    assert all(named.analysis(row["star"]).star == row["star"] for row in named.rows)


def test_a_rerun_does_only_what_has_changed(write, tmp_path):
    path, table = write(as_csv(*STARS)), tmp_path / "out" / "results.csv"

    def reused(**changes):
        return screen(path, out=table.parent, store=True, **SETTINGS | changes).reused

    assert (reused(), reused()) == (0, 5)
    table.unlink()
    assert (reused(), table.exists(), reused(seed=1)) == (5, True, 0)
    write(as_csv(*STARS[:4], simulated(9, cycles=12, star="simulated 4")))
    assert reused() == 4


@pytest.mark.parametrize("flags", [[], ["--store"]])
def test_any_star_is_drawn_afterwards_as_the_last_run_found_it(write, tmp_path, flags, capsys):
    path, out = write(as_csv(*STARS)), str(tmp_path / "out")
    for seed in (0, 1, 0):
        options = ["--seed", str(seed), "--no-plots", "--bootstrap", "0", "--jobs", "1", *flags]
        assert main(["screen", str(path), "--out", out, *options]) == 0
    assert (
        main(["plot", out, "--star", "Simulated_3", "--out", str(tmp_path / "drawn"), "--format", "png"]) == 0
    )
    assert load(tmp_path / "drawn" / "simulated_3_result.json").seed == 0
    for star, complaint in (
        (["--star", "simulated 0"], "too short"),
        (["--star", "x"], "No star"),
        ([], "--star"),
    ):
        assert main(["plot", out, *star]) == 2 and complaint in capsys.readouterr().err


def test_a_full_disk_loses_no_finished_star(write, tmp_path, monkeypatch):
    prepare, stars = (
        store.Store.prepare_to_write,
        [simulated(seed, cycles=40, star=str(seed)) for seed in range(12)],
    )

    def cramped(self):
        prepare(self)
        self._connection.execute("PRAGMA max_page_count = 10")

    with monkeypatch.context() as patch, pytest.raises(InputError, match=r"full.*finished stars are kept"):
        patch.setattr(store.Store, "prepare_to_write", cramped)
        patch.setattr(store, "_SECONDS_BETWEEN_COMMITS", 0)
        screen(stars, out=tmp_path, store=True, **SETTINGS)
    resumed = screen(stars, out=tmp_path, store=True, **SETTINGS)
    assert 0 < resumed.reused < len(stars) and resumed.rows == screen(stars, **SETTINGS).rows


def test_killed_at_random_moments_it_resumes_to_the_same_table(write, tmp_path):
    path = write(as_csv(*(simulated(seed, cycles=6, star=f"simulated {seed}") for seed in range(300))))
    line = [
        sys.executable,
        "-m",
        "mira_trend",
        "screen",
        path,
        "--priors",
        "mira",
        "--no-plots",
        "--store",
        "--jobs",
        "1",
    ]
    for delay in np.random.default_rng(24).uniform(0.2, 1.5, 2):
        with subprocess.Popen([*line, "--out", tmp_path / "killed"], stderr=subprocess.DEVNULL) as run:
            while not (tmp_path / "killed" / "stars.sqlite").exists() and run.poll() is None:
                time.sleep(0.02)
            time.sleep(delay)
            run.kill()
    for name in ("killed", "whole"):
        screen(path, out=tmp_path / name, priors="mira", plots=False, store=True, jobs=1)
    assert (tmp_path / "killed" / "results.csv").read_bytes() == (
        tmp_path / "whole" / "results.csv"
    ).read_bytes()


def test_someone_elses_database_is_left_alone(tmp_path):
    with closing(sqlite3.connect(tmp_path / "stars.sqlite")) as own:
        own.execute("CREATE TABLE mine (x)")
    before = (tmp_path / "stars.sqlite").read_bytes()
    with pytest.raises(InputError, match="did not write it"):
        screen(STARS, out=tmp_path, store=True, **SETTINGS)
    assert (tmp_path / "stars.sqlite").read_bytes() == before


class KilledWorker(Exception):
    """As Dask's is named."""


@pytest.mark.parametrize(
    ("error", "said"),
    [
        (ModuleNotFoundError("No module named 'x'"), "ModuleNotFoundError: No module"),
        (KilledWorker(), "worker died"),
    ],
)
def test_a_workers_exception_is_reported_as_itself_and_not_tried_again(error, said):
    tries = []

    class Failing(Executor):
        def submit(self, *work):
            tries.append(future := Future())
            future.set_exception(error)
            return future

    (row,) = screen(STARS[3], executor=Failing(), **SETTINGS).rows
    assert (len(tries), row["status"]) == (1, "error") and said in row["message"]
    assert ("memory" in row["message"]) == isinstance(error, KilledWorker)


def test_a_numba_whose_cache_has_moved_still_runs_and_says_so(write):
    code = "import numba.core.caching as c; del c.IndexDataCacheFile\n"
    code += "from mira_trend.solver.compiling import compiled; print(compiled(lambda x: x + 1)(2))"
    run = subprocess.run([sys.executable, write(code, "kernel.py")], capture_output=True, text=True)
    assert (run.stdout.strip(), run.stderr.count("cannot be cached")) == ("3", 1)
