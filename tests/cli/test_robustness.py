"""Nothing of the user's is lost, and no accident ends in a traceback."""

import gzip
import json
import os
import shutil
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import psutil
import pytest
from helpers import DATA, QUICK, as_csv, simulated, workers_of
from threadpoolctl import threadpool_info, threadpool_limits

import mira_trend
from mira_trend import InputError, analyze, load
from mira_trend.cli import main
from mira_trend.examples.simulate import simulate_light_curve
from mira_trend.report.saved import dumps
from mira_trend.screening import jobs

FLAGS = ["--bootstrap", "0", "--max-replicates", "99"]
posix = pytest.mark.skipif(sys.platform != "linux", reason="uses Linux's signals, devices and limits")


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return lambda *arguments: (main([str(argument) for argument in arguments]), *capsys.readouterr())


def command(*arguments):
    return [sys.executable, "-m", "mira_trend", *map(str, arguments)]


@pytest.mark.slow
def test_an_edited_or_foreign_file_is_kept_and_a_plain_rerun_keeps_nothing(run, write, tmp_path):
    times, magnitudes, _ = simulate_light_curve(np.random.default_rng(0), cycles=12)
    curve = write("jd,mag\n" + "".join(f"{t:.3f},{m:.2f}\n" for t, m in zip(times, magnitudes, strict=True)))
    arguments = ["timings", curve, "--out", "out", "--format", "svg"]
    write("the user's own page", "out/index.html")
    assert "Kept it as index.kept-1.html" in run(*arguments)[2]
    assert "Kept" not in run(*arguments, "--minima")[2]

    table = tmp_path / "out" / "star_timings.csv"
    for number in (1, 2):
        table.write_text(f"edit {number}")
        status, _, notes = run(*arguments)
        assert (status, f"Kept it as star_timings.kept-{number}.csv" in notes) == (0, True)
    assert notes.endswith(f"Open {os.path.join('out', 'index.html')}\n")
    kept = {path.name: path.read_text() for path in table.parent.glob("*.kept-*")}
    assert kept == {
        "index.kept-1.html": "the user's own page",
        "star_timings.kept-1.csv": "edit 1",
        "star_timings.kept-2.csv": "edit 2",
    }


@pytest.mark.slow
def test_a_screening_keeps_edited_results(run, write, tmp_path):
    arguments = [
        "screen",
        write(as_csv(simulated(cycles=20))),
        "--out",
        "out",
        "--no-plots",
        "--jobs",
        1,
        *FLAGS,
    ]
    run(*arguments)
    assert "Kept" not in run(*arguments, "--seed", 1)[2]
    write("annotated", "out/results.csv")
    assert "Kept it as results.kept-1.csv" in run(*arguments)[2]
    assert (tmp_path / "out" / "results.kept-1.csv").read_text() == "annotated"


@pytest.mark.parametrize("inputs", ["stars", "stars/a.csv", "other.csv"])
def test_results_never_land_among_the_users_files(run, write, tmp_path, inputs):
    mine = write(as_csv(simulated(cycles=20)), "stars/a.csv")
    shutil.copy(mine, tmp_path / "other.csv")
    status, _, error = run("screen", inputs, "--out", ".")
    assert (status, "--out" in error) == (2, True)
    assert sorted(path.name for path in tmp_path.rglob("*")) == ["a.csv", "other.csv", "stars"]


def test_a_refusal_draws_the_light_curve(run, write, tmp_path):
    rng = np.random.default_rng(0)
    noise = write(
        "jd,mag\n" + "".join(f"{2450000 + t:.2f},{rng.normal(9):.2f}\n" for t in rng.uniform(0, 3000, 300))
    )
    status, _, error = run("analyze", noise, "--out", "out", "--format", "png")
    assert (status, "irregular" in error, "index.html" in error) == (2, True, True)
    assert "star_light_curve.png" in (tmp_path / "out" / "index.html").read_text(encoding="utf-8")
    assert (tmp_path / "out" / "star_light_curve.png").exists()


@posix
@pytest.mark.parametrize("sink", ["closed pipe", "full disk"])
def test_the_files_are_written_whatever_happens_to_the_output(write, tmp_path, sink):
    line = command(
        "analyze", write(as_csv(simulated(cycles=12))), *FLAGS, "--out", tmp_path / "out", "--format", "svg"
    )
    if sink == "closed pipe":
        reader, writer = os.pipe()
        os.close(reader)
        assert subprocess.run(line, stdout=writer, stderr=writer, check=False).returncode == 141
        os.close(writer)
    else:
        with open("/dev/full", "w") as full:
            done = subprocess.run(line, stdout=full, stderr=subprocess.PIPE, text=True, check=False)
        assert (done.returncode, "Traceback" in done.stderr) == (1, False)
        assert "No space left" in done.stderr.splitlines()[-1]
    assert (tmp_path / "out" / "index.html").exists()


def test_an_ascii_terminal_gets_words(write):
    line = command("analyze", write(as_csv(simulated(cycles=12))), *FLAGS)
    text = subprocess.check_output(line, env=os.environ | {"PYTHONIOENCODING": "ascii"}).decode("ascii")
    assert " +/- " in text and "pi_BIC" in text and "?" not in text


def test_every_star_crashing_is_a_failure(run, write, monkeypatch):
    monkeypatch.setattr(jobs, "run_analysis", lambda *_: 1 / 0)
    status, _, error = run("screen", write(as_csv(simulated())), "--out", "out", "--jobs", 1)
    assert (status, "ZeroDivisionError" in error) == (1, True)


def has_numpy(process):
    return any("numpy" in region.path for region in process.memory_maps())


@pytest.mark.skipif(sys.platform != "linux", reason="reads a process's memory maps")
@pytest.mark.parametrize(
    ("started", "delay"), [(has_numpy, 0), (has_numpy, 0.35), (workers_of, 0.1), (workers_of, 1.5)]
)
def test_ctrl_c_at_any_moment_gives_one_line(write, tmp_path, started, delay):
    stars = write(as_csv(*(simulated(seed, star=f"simulated {seed}") for seed in range(200))))
    process = subprocess.Popen(
        command("screen", stars, "--out", tmp_path / "out", "--jobs", 2),
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    while not started(psutil.Process(process.pid)):
        assert process.poll() is None, process.stderr.read()
        time.sleep(0.01)
    time.sleep(delay)
    os.killpg(process.pid, signal.SIGINT)
    error = process.communicate(timeout=60)[1]
    assert (process.returncode, "Traceback" in error, "stopped" in error) == (130, False, True), error


@posix
def test_an_oversized_gzip_is_refused_within_a_memory_cap(write):
    import resource

    bomb = write(gzip.compress(b"1" * 50_000_000, 1) * 45, "big.csv.gz")
    done = subprocess.run(
        command("analyze", bomb),
        capture_output=True,
        text=True,
        check=False,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (2 * 10**9,) * 2),
    )
    assert (done.returncode, "past the limit" in done.stderr) == (2, True)


def lists_in(record):
    for key, value in record.items():
        if isinstance(value, dict) and key not in ("support", "null_draws", "events"):
            yield from lists_in(value)
        elif isinstance(value, list) and value and key not in ("notes", "warnings", "doubtful"):
            yield value


def test_a_result_with_any_row_or_field_removed_is_refused(result, write):
    record = json.loads(dumps(result))
    for values in lists_in(record):
        last = values.pop()
        with pytest.raises(InputError):
            load(write(json.dumps(record)))
        values.append(last)
    for name in record:
        with pytest.raises(InputError, match="not a whole"):
            load(write(json.dumps({key: value for key, value in record.items() if key != name})))


def test_a_result_of_format_1_plots(run, tmp_path):
    saved = next((DATA / "format_1" / "screening" / "stars").glob("*.result.json"))
    status, out, _ = run(
        "plot", saved, "--out", "out", "--format", "svg", "--period", 332, "--epoch", 2415500
    )
    assert (status, out.splitlines()[0]) == (0, load(saved).verdict)
    assert (tmp_path / "out" / "simulated_o_minus_c.svg").exists()


def test_threads_leave_blas_as_they_found_it():
    analyze(simulated(cycles=12), **QUICK)
    with threadpool_limits(2):
        before = [library["num_threads"] for library in threadpool_info()]
        with ThreadPoolExecutor(3) as pool:
            list(pool.map(lambda cycles: analyze(simulated(cycles=cycles), **QUICK), [12, 60, 20, 90, 14]))
        assert [library["num_threads"] for library in threadpool_info()] == before


def test_disabling_the_compiler_gets_a_message(write):
    line = command("analyze", write(as_csv(simulated())))
    done = subprocess.run(
        line, env=os.environ | {"NUMBA_DISABLE_JIT": "1"}, capture_output=True, text=True, check=False
    )
    assert (done.returncode, done.stderr.splitlines()[-1]) == (
        2,
        "mira-trend: The solver works only when compiled. Unset NUMBA_DISABLE_JIT.",
    )


@posix
def test_the_cache_may_be_stale_damaged_or_full(tmp_path):
    import resource

    package = tmp_path / "mira_trend"
    shutil.copytree(
        os.path.dirname(mira_trend.__file__), package, ignore=shutil.ignore_patterns("__pycache__")
    )
    opening = "from mira_trend.solver.compiling import compiled\n"
    (package / "solver" / "outer.py").write_text(
        f"{opening}from .inner import inner\n@compiled\ndef outer(): return inner()"
    )

    def answer(value, **options):
        (package / "solver" / "inner.py").write_text(f"{opening}@compiled\ndef inner(): return {value}")
        line = [sys.executable, "-B", "-c", "from mira_trend.solver.outer import outer; print(outer())"]
        return int(subprocess.check_output(line, cwd=tmp_path, **options))

    assert (answer(1), answer(2)) == (1, 2)
    indexes = list(package.rglob("*.nbi"))
    assert len(indexes) == 2
    for index in indexes:
        index.write_bytes(b"")
    assert answer(2) == 2 and all(index.stat().st_size for index in indexes)
    assert answer(3, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))) == 3


@posix
def test_ctrl_c_inside_generated_code_keeps_the_exit_status(write, tmp_path):
    """Imports run such code for every dataclass and named tuple."""
    write(
        "import signal, sys, mira_trend.cli as cli\n"
        "signal.signal(signal.SIGINT, signal.default_int_handler)\n"
        "cli._run = lambda _: exec('signal.raise_signal(signal.SIGINT)')\n"
        "sys.exit(cli.main([]))\n",
        "interrupted.py",
    )
    done = subprocess.run([sys.executable, "-m", "interrupted"], cwd=tmp_path, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (130, "mira-trend: stopped.\n")
