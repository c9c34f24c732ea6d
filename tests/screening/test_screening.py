import csv
import json
import os
import shutil
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import numpy as np
import psutil
import pytest
from astropy.table import Table
from filelock import FileLock
from helpers import AWKWARD_NAMES, DATA, QUICK, as_csv, is_a_live_worker, simulated, workers_of

from mira_trend import InputError, Priors, analyze, load, screen
from mira_trend.examples.simulate import simulate_light_curve
from mira_trend.screening import jobs

# Enough stars that a run is still going when a test kills it.
STARS = [simulated(seed, "N2", 40, "sudden" if seed < 3 else None, f"simulated {seed}") for seed in range(32)]
SETTINGS = {"bootstrap": 100, "max_replicates": 499, "plots": False}
LOCAL = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
FLAGS = ["--bootstrap", "100", "--max-replicates", "499", "--no-plots"]


@pytest.fixture(scope="module")
def undisturbed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("catalogue")
    (folder / "stars.csv").write_text(as_csv(*STARS))
    return (
        folder / "stars.csv",
        screen(folder / "stars.csv", out=folder / "out", jobs=1, **SETTINGS),
        folder / "out",
    )


def without_q(rows):
    return {row["star"]: row | {"q_value": None, "source": ""} for row in rows}


@pytest.mark.slow
def test_ranking_and_tables(undisturbed):
    _, screening, out = undisturbed
    assert sorted(screening.candidates) == ["simulated 0", "simulated 1", "simulated 2"]
    order = [(row["p_value"], -row["log10_odds"]) for row in screening.rows]
    assert order == sorted(order)
    table = Table.read(out / "results.ecsv", encoding="utf-8")
    assert (str(table["dp_dt"].unit), table.meta["settings"]["bootstrap"]) == ("d / yr", 100)
    with (out / "results.csv").open(encoding="utf-8") as file:
        assert [float(row["q_value"]) for row in csv.DictReader(file)] == list(table["q_value"])
    assert load(out / "priors.json") == screening.priors != Priors()


def test_numpys_digits_do_not_depend_on_where_arrays_lie():
    memory = np.random.default_rng(0).random(50_000) + 0.5
    column, next_door = memory[3:40_000:4], memory[40_000:]
    np.testing.assert_array_equal(np.log(column, out=next_door), np.log(column.copy()))


def test_a_star_does_not_depend_on_order_company_or_engine(undisturbed):
    with ThreadPoolExecutor(2) as executor:
        some = without_q(screen(STARS[5:1:-1], executor=executor, **SETTINGS).rows)
    assert all(without_q(undisturbed[1].rows)[k] == v for k, v in some.items())
    alone = analyze(STARS[4], bootstrap=100, max_replicates=499, stop_early=True)
    assert (
        undisturbed[1].analysis("simulated 4").null_draws["headline"].tolist()
        == alone.null_draws["headline"].tolist()
    )
    assert some["simulated 4"]["p_bic"] == alone.p_bic


def test_every_star_gets_a_row(write, tmp_path):
    times, magnitudes, _ = simulate_light_curve(np.random.default_rng(0), cycles=20)
    noise = np.random.default_rng(0).normal(10, 1, len(times))
    for name, values in [("curve", magnitudes), ("noise", noise)]:
        write(
            "jd,mag\n" + "".join(f"{t:.3f},{m:.2f}\n" for t, m in zip(times, values, strict=True)),
            f"in/{name}.csv",
        )
    write(
        as_csv(STARS[5], simulated(cycles=5, star="brief"))
        + "broken,1,2450000\nbroken,2,oops\nbroken,3,2450600\n",
        "in/many.csv",
    )
    write(b"\0\1\2\3\4", "in/binary.dat")
    write("About these files", "in/README.md")
    for _ in range(2):  # the second run must not take the first one's output for input
        screening = screen(
            [tmp_path / "in", tmp_path / "absent.csv"], out=tmp_path / "in" / "out", plots=False, **QUICK
        )
        statuses = {row["star"]: row["status"] for row in screening.rows}
        assert statuses == {
            "curve": "ok",
            "simulated 5": "ok",
            "noise": "irregular",
            "brief": "too_short",
        } | dict.fromkeys(["binary", "broken", "absent"], "unreadable")
    assert all(row["message"] and row["q_value"] is None for row in screening.rows[2:])
    assert "Passed over 1" in " ".join(screening.notes)


def test_a_fault_in_one_star_is_reported_and_tried_again(tmp_path, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(jobs, "run_analysis", lambda *_: 1 / 0)
        assert screen(STARS[5], out=tmp_path, plots=False, **QUICK).rows[0]["status"] == "error"
    assert screen(STARS[5], out=tmp_path, plots=False, **QUICK).rows[0]["status"] == "ok"


def test_only_what_changed_is_computed_again(write, tmp_path):
    def reused(**changes):
        return screen(path, out=tmp_path / "out", plots=False, **QUICK | changes).reused

    path = write(as_csv(*STARS[4:7]))
    assert (reused(), reused(), reused(seed=1)) == (0, 3, 0)
    write(as_csv(*STARS[4:6], simulated(99, cycles=40, star="simulated 6")))
    assert reused() == 2
    for damaged in (tmp_path / "out" / "stars").glob("simulated_4*.result.json"):
        damaged.write_text("{")
    assert reused() == 2


def test_the_floor_is_lowered_when_it_hides_a_discovery():
    screening = screen([STARS[0], *STARS[5:12]], **QUICK | {"max_replicates": 99})
    assert screening.candidates == ["simulated 0"]
    assert "Raised --max-replicates" in screening.notes[0]


def test_the_folder_is_protected(tmp_path, write):
    with FileLock(tmp_path / ".lock"), pytest.raises(InputError, match="Another run"):
        screen(STARS, out=tmp_path)
    own = write("mine", "results.csv")
    with pytest.raises(InputError, match="did not write"):
        screen(STARS, out=tmp_path)
    assert own.read_text() == "mine"


def test_a_format_1_folder_is_still_used(tmp_path):
    shutil.copytree(DATA / "format_1" / "screening", tmp_path / "out")
    saved = load(next((tmp_path / "out" / "stars").glob("*.result.json")))
    row = screen(saved.timings, out=tmp_path / "out", plots=False, **QUICK).rows[0]
    assert row["dp_dt"] == pytest.approx(saved.dp_dt, abs=0.1 * saved.dp_dt_err)
    assert Table.read(DATA / "format_1" / "screening" / "results.ecsv")["dp_dt"][0] == saved.dp_dt


def test_awkward_names_stay_text(tmp_path):
    out = tmp_path / "deep" / "out"
    screen(dict.fromkeys(AWKWARD_NAMES, STARS[5]), out=out, plots=False, **QUICK)
    assert {path.parent for path in tmp_path.rglob("*") if path.is_file()} == {
        out,
        out / "stars",
        out / "charts",
    }
    assert sorted(Table.read(out / "results.ecsv", encoding="utf-8")["star"]) == sorted(AWKWARD_NAMES)
    assert "\n'=1+1," in (out / "results.csv").read_text(encoding="utf-8")


def test_a_plain_script_can_use_workers(write):
    script = write(
        "import mira_trend as m\nprint(m.screen([[1, 2], [3, 4]], jobs=2).rows[1]['status'])", "plain.py"
    )
    assert subprocess.check_output([sys.executable, script], text=True).split() == ["too_short"]


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def finished(out):
    return {path: path.stat().st_mtime_ns for path in out.glob("stars/*.row.json")}


def start(stack, *arguments, **options):
    process = subprocess.Popen(
        [sys.executable, "-m", *map(str, arguments)],
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        **options,
    )
    stack.callback(process.wait)
    stack.callback(process.kill)
    return process


def assert_same_table(out, undisturbed, before):
    assert (out / "results.csv").read_bytes() == (undisturbed[2] / "results.csv").read_bytes()
    assert 0 < len(before) < len(STARS)
    assert before.items() <= finished(out).items()


@pytest.mark.skipif(sys.platform == "win32", reason="uses POSIX signals")
def test_killing_a_worker_and_then_the_run_loses_nothing(undisturbed, tmp_path):
    with ExitStack() as stack:
        run = start(stack, "mira_trend", "screen", undisturbed[0], "--out", tmp_path, "--jobs", 2, *FLAGS)
        parent = psutil.Process(run.pid)
        wait_for(lambda: finished(tmp_path))
        os.kill(workers_of(parent)[0].pid, signal.SIGKILL)
        wait_for(lambda: len(finished(tmp_path)) >= 6)
        orphans = workers_of(parent)
        run.kill()
        run.wait()
        before = finished(tmp_path)
        wait_for(lambda: not any(map(is_a_live_worker, orphans)))
    assert screen(undisturbed[0], out=tmp_path, jobs=1, **SETTINGS).reused == len(before)
    assert_same_table(tmp_path, undisturbed, before)


def start_scheduler(stack, folder):
    """Return it and its address. It picks its own port, since one that we picked could be taken meanwhile."""
    path = folder / "scheduler.json"
    scheduler = start(stack, "dask", "scheduler", "--port", 0, "--scheduler-file", path, *LOCAL)
    wait_for(lambda: path.exists() and path.read_text(encoding="utf-8").endswith("}"))
    return scheduler, json.loads(path.read_text(encoding="utf-8"))["address"]


def test_a_dask_cluster_that_loses_a_worker(undisturbed, tmp_path):
    from distributed import Client

    out = tmp_path / "out"
    with ExitStack() as stack:
        _, address = start_scheduler(stack, tmp_path)
        workers = [
            start(stack, "dask", "worker", address, "--nthreads", 1, "--no-nanny", *LOCAL, cwd=tmp_path)
            for _ in range(2)
        ]
        with Client(address, timeout=120) as client:
            client.wait_for_workers(2, timeout=120)
        run = start(
            stack, "mira_trend", "screen", undisturbed[0], "--out", out, "--scheduler", address, *FLAGS
        )
        wait_for(lambda: finished(out))
        before = finished(out)
        workers[0].kill()
        assert run.wait(120) == 0
    assert_same_table(out, undisturbed, before)


@pytest.mark.parametrize(("stars", "options", "message"), [([], {}, "nothing"), (STARS, {"fdr": 5}, "--fdr")])
def test_bad_options(stars, options, message):
    with pytest.raises(InputError, match=message):
        screen(stars, **options)


@pytest.mark.skipif(sys.platform == "win32", reason="uses POSIX signals")
@pytest.mark.parametrize("accident", ["killed", "frozen", "no workers"])
def test_a_dask_scheduler_that_fails_ends_the_run_with_a_message(undisturbed, tmp_path, accident):
    from distributed import Client

    # The same command, with less patience.
    code = "import sys, mira_trend.cli as cli, mira_trend.screening.cluster as c\n"
    code += "c.PATIENCE, c.WAIT_FOR_WORKERS = 5, 1; sys.exit(cli.main(sys.argv[1:]))"
    with ExitStack() as stack:
        scheduler, address = start_scheduler(stack, tmp_path)
        workers = accident != "no workers"
        if workers:
            start(stack, "dask", "worker", address, "--nthreads", 1, "--no-nanny", *LOCAL, cwd=tmp_path)
        with Client(address, timeout=120) as client:
            if workers:
                client.wait_for_workers(1, timeout=120)
        line = [
            sys.executable,
            "-c",
            code,
            "screen",
            undisturbed[0],
            "--out",
            tmp_path / "out",
            "--scheduler",
            address,
            *FLAGS,
        ]
        run = subprocess.Popen(line, stderr=subprocess.PIPE, text=True)
        stack.callback(run.kill)
        if workers:
            wait_for(lambda: finished(tmp_path / "out"))
            scheduler.send_signal(signal.SIGKILL if accident == "killed" else signal.SIGSTOP)
        error = run.communicate(timeout=60)[1]
    assert (run.returncode, "Traceback" in error) == (2, False), error
    assert ("stopped answering" if workers else "no workers") in error.splitlines()[-1]
    assert bool(finished(tmp_path / "out")) == workers


def test_inputs_are_joined_by_name_when_asked(write):
    star = simulated(3, "N2", 40, star="T_Tst")
    early, late = (as_csv(star.select(keep)) for keep in (star.cycles < 20, star.cycles >= 20))
    paths = [write(early, "early.csv"), write(late.replace("T_Tst", "T TST"), "late.csv")]
    assert [row["n"] for row in screen(paths, **QUICK).rows] == pytest.approx([19.5] * 2, abs=0.5)
    (row,) = screen(paths, join=True, **QUICK).rows
    assert (row["n"], row["source"]) == (40, "; ".join(map(str, paths)))


def test_a_first_screening_says_that_it_compiles_and_does_so_once(write, tmp_path):
    line = [
        sys.executable,
        "-m",
        "mira_trend",
        "screen",
        write(as_csv(*STARS[4:6])),
        "--out",
        tmp_path / "out",
    ]
    cache = {"NUMBA_CACHE_DIR": str(tmp_path / "cache"), "NUMBA_DEBUG_CACHE": "1"}
    run = subprocess.run(
        [*line, "--jobs", "2", *FLAGS], env=os.environ | cache, capture_output=True, encoding="utf-8"
    )
    assert (run.returncode, run.stderr.count("Compiling the solver")) == (0, 1)
    assert run.stdout.count("data saved to") == len(list((tmp_path / "cache").rglob("*.nbi"))) > 0
