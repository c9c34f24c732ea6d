"""Speed and memory, as ratios to baselines in the same run. Stars are simulated unless named.

Usage: python scripts/benchmark.py [star] [commands] [reading] [catalogue] [tenfold].
By default all but the last: about eight minutes.
Run it on an idle machine. Peak memory is measured on Linux and macOS.
"""

import os
import shutil
import subprocess
import sys
import tempfile
import time
import warnings
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from baseline import single_start_fit
from common import ROOT, SHARED_DATA, markdown, publish
from threadpoolctl import threadpool_limits

from mira_trend import Timings, analyze, extract, read_light_curve
from mira_trend.examples.simulate import NULLS, simulate_catalogue, simulate_light_curve, simulate_maxima
from mira_trend.inference.bootstrap import bootstrap
from mira_trend.inference.monte_carlo import Simulation
from mira_trend.io.formats.aavso_classic import NAMES as AAVSO_COLUMNS
from mira_trend.lightcurve.folding import HIGHEST_FREQUENCY
from mira_trend.solver.design import Design
from mira_trend.solver.fit import Fitter
from mira_trend.support.files import csv_text

HEADER = ["Work", "Measured", "Baseline", "Ratio"]


def seconds(work, repeats=3):
    """Return the best of a few timings."""
    taken = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        taken.append(time.perf_counter() - start)
    return min(taken)


def command(*arguments, **environment):
    """Run mira-trend; return its seconds, and the peak megabytes of its largest process."""
    # A small go-between, since a child's peak starts from that of the process that forked it.
    probe = (
        "import subprocess, sys; subprocess.run(sys.argv[1:], check=True, capture_output=True)\n"
        "if sys.platform != 'win32': import resource; "
        "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    )
    line = [sys.executable, "-c", probe, sys.executable, "-m", "mira_trend", *map(str, arguments)]
    start = time.perf_counter()
    peak = subprocess.run(
        line, env=os.environ | environment, check=True, capture_output=True, text=True
    ).stdout
    return time.perf_counter() - start, float(peak or "nan") / (1e6 if sys.platform == "darwin" else 1e3)


def star(cycles=76, noise="N3", seed=0, **options):
    return simulate_maxima(np.random.default_rng(seed), NULLS[noise], cycles, **options)


def one_bootstrap(cycles, times, threads=1, errors=None):
    fitter = Fitter(Design(cycles, 15, errors))
    bootstrap(fitter, fitter.fit(np.diff(times)), 0, Simulation(0, threads), 1000)


def dense_fit(noise):
    single_start_fit(np.diff(star(noise=noise)[1]))


def over_nulls(*works):
    """Return each work's mean seconds over the six nulls. They take turns, since a machine's pace drifts."""
    taken = [[[seconds(partial(work, noise), 1) for work in works] for _ in range(3)] for noise in NULLS]
    return np.min(taken, axis=1).mean(axis=0)


def ratio(name, ours, baseline, what, *, faster=False, unit="s"):
    figure = (
        f"{baseline / ours:,.{0 if baseline > 20 * ours else 2}f} times faster"
        if faster
        else f"{ours / baseline:.2f}"
    )
    return [
        name,
        f"{ours:,.{0 if ours > 99 else 2}f} {unit}",
        f"{baseline:,.{0 if baseline > 99 else 2}f} {unit}, {what}",
        figure,
    ]


def written(path, stars):
    rows = (
        [t.star, c, round(jd, 3)]
        for t in stars
        for c, jd in zip(t.cycles.tolist(), t.times.tolist(), strict=True)
    )
    path.write_text(csv_text(["star", "cycle", "jd"], rows))
    return path


def benchmark_star(scratch):
    dense, usual, threaded, long, sparse, consecutive = over_nulls(
        dense_fit,
        lambda noise: one_bootstrap(*star(76, noise)),
        lambda noise: one_bootstrap(*star(76, noise), threads=2),
        lambda noise: one_bootstrap(*star(760, noise)),
        lambda noise: one_bootstrap(*star(100_000, noise, missing=1 - 300 / 100_001)),
        lambda noise: one_bootstrap(*star(299, noise)),
    )
    rows = [
        ratio("1,000 bootstrap fits, n = 76, one core", usual, 1000 * dense, "dense SciPy", faster=True),
        ratio("The same on two cores", threaded, usual, "one core", faster=True),
        ratio("The same at n = 760", long, usual, "n = 76"),
        ratio("300 timings over 100,000 cycles", sparse, consecutive, "300 consecutive"),
    ]
    publish("speed.md", "star", markdown(HEADER, rows))


def benchmark_commands(scratch):
    files = {
        n: written(scratch / f"{n}.csv", [Timings(*star(n)[::-1], star="simulated")]) for n in (76, 760, 4999)
    }
    cache = {"NUMBA_CACHE_DIR": str(scratch / "cache")}
    first, (again, small) = command("analyze", files[76], **cache)[0], command("analyze", files[76], **cache)
    catalogs, imports = ROOT / "catalogs", [sys.executable, "-c", "import numpy, numba, pandas"]
    works = (
        lambda: subprocess.run(imports, check=True),
        lambda: command("analyze", catalogs / "omi_cet.csv", **cache),
        lambda: command("analyze", catalogs / "t_umi.csv", **cache),
        lambda: command("analyze", catalogs / "omi_cet.csv", "--out", scratch / "figures", **cache),
    )
    bare, quiet, changing, drawn = np.min([[seconds(work, 1) for work in works] for _ in range(3)], axis=0)
    rows = [
        ratio("`analyze`, Mira", quiet, bare, "importing NumPy, numba and pandas"),
        ratio("`analyze`, T UMi", changing, quiet, "Mira"),
        ratio("`analyze --out`, Mira", drawn, quiet, "without figures"),
        ratio("`analyze`, first run, with compilation", first, again, "second run"),
    ]
    rows += [
        ratio(
            f"`analyze`, peak memory at n = {n:,}",
            command("analyze", files[n], **cache)[1],
            small,
            "n = 76",
            unit="MB",
        )
        for n in (760, 4999)
    ]
    helped = seconds(
        lambda: subprocess.run(
            [sys.executable, "-m", "mira_trend", "--help"], capture_output=True, check=True
        )
    )
    rows.append(
        ratio(
            "`--help`",
            helped,
            seconds(lambda: subprocess.run([sys.executable, "-c", ""], check=True)),
            "bare Python",
        )
    )
    publish("speed.md", "commands", markdown(HEADER, rows))


def reading_beside_pandas(path, times, magnitudes, count=1_000_000):
    """Read a download with many observers, limits, several bands, and some stray quotes and commas."""
    rng = np.random.default_rng(2)
    picked = np.sort(rng.integers(len(times), size=count))
    remarks = ["", "moon", '"haze, wind"', '8" scope']
    columns = zip(
        np.sort(times[picked] + rng.random(count)),
        rng.choice(["", "<"], count, p=[0.9, 0.1]),
        magnitudes[picked] + 0.2 * rng.standard_normal(count),
        rng.choice(["Vis.", "V", "B"], count, p=[0.9, 0.08, 0.02]),
        rng.integers(3000, size=count),
        rng.choice(remarks, count, p=[0.9, 0.089, 0.01, 0.001]),
        strict=True,
    )
    with path.open("w") as file:
        file.write(",".join(AAVSO_COLUMNS) + "\n")
        for t, limit, m, band, observer, remark in columns:
            file.write(
                f"{t:.5f},{limit}{m:.1f},,,{band},O{observer},,91,97,X1234AB,{remark},No,,V,,,,SIMULATED,AAVSO,STD,,,,\n"
            )
    works = (
        lambda: read_light_curve(path),
        lambda: pd.read_csv(path, low_memory=False),
        lambda: pd.read_csv(path),
    )
    with warnings.catch_warnings(action="ignore"):
        ours, *theirs = np.min([[seconds(work, 1) for work in works] for _ in range(4)], axis=0)
    return ratio("Reading a million-row AAVSO download", ours, min(theirs), "`pandas.read_csv`")


def fast_star_beside_astropy():
    from astropy.timeseries import LombScargle

    files = sorted((SHARED_DATA / "fast_stars").glob("rrlyr_02950_*"))
    times, magnitudes, _ = np.vstack([np.loadtxt(file) for file in files]).T
    whole, bare = (seconds(partial(analyze, files, jobs=1, bootstrap=count), 2) for count in (1000, 0))
    theirs = seconds(lambda: LombScargle(times, magnitudes).autopower(maximum_frequency=HIGHEST_FREQUENCY), 2)
    return [
        ratio(
            "RR Lyr 02950, from its two files to the verdict, one core", whole, theirs, "one `LombScargle`"
        ),
        ratio("The same with `--bootstrap 0`", bare, theirs, "one `LombScargle`"),
    ]


def benchmark_reading(scratch):
    rows, costs = [], []
    times, magnitudes, _ = simulate_light_curve(np.random.default_rng(0))
    for count in (300_000, 3_000_000):
        rng = np.random.default_rng(1)
        picked = np.sort(rng.integers(len(times), size=count))
        with (scratch / "curve.csv").open("w") as file:
            for t, m in zip(
                times[picked] + rng.random(count),
                magnitudes[picked] + 0.2 * rng.standard_normal(count),
                strict=True,
            ):
                file.write(f"{t:.5f},{m:.1f},,,Vis.,ABC,,91,97,X1234AB,,No,,V,,,,SIMULATED,AAVSO,STD,,\n")
        costs.append(command("timings", scratch / "curve.csv"))
    for name, unit, small, large in zip(
        ("`timings` on 3 million AAVSO rows", "Its peak memory"), ("s", "MB"), *costs, strict=True
    ):
        rows.append(ratio(name, large, small, "300,000 rows", unit=unit))
    rows.append(reading_beside_pandas(scratch / "download.csv", times, magnitudes))
    path = SHARED_DATA / "light_curves" / "several_stars.csv"
    if path.exists():
        curve = read_light_curve(path, star="R Aql")
        timings = extract(curve).timings
        analyze(timings, bootstrap=8, max_replicates=99)
        fitted = seconds(lambda: one_bootstrap(timings.cycles, timings.times, 2, timings.errors))
        rows.append(
            ratio(
                f"Timing R Aql's {len(curve):,} observations",
                seconds(lambda: extract(curve)),
                fitted,
                "one bootstrap on two cores",
            )
        )
        rows += fast_star_beside_astropy()
    publish("speed.md", "reading", markdown(HEADER, rows))


def screened(table, *options):
    return command("screen", table, "--no-plots", "--jobs", 2, "--out", table.with_suffix(""), *options)


def simulated_table(scratch, count):
    analyze(Timings(*star()[::-1]), bootstrap=8)  # so that nothing is left to compile
    return written(scratch / f"stars-{count}.csv", simulate_catalogue(np.random.default_rng(count), count))


def benchmark_catalogue(scratch):
    usual = screened(simulated_table(scratch, 378))[0]
    projected = 378 * 2001 * over_nulls(dense_fit)[0]
    rows = [
        ratio("378 stars of 76 cycles, two workers", usual, projected, "dense SciPy, projected", faster=True)
    ]
    path = SHARED_DATA / "surveys" / "asas3_miras.csv.gz"
    if path.exists():
        survey = screened(Path(shutil.copy(path, scratch / "survey.gz")), "--priors", "mira")[0]
        rows.append(ratio("The 1,396 ASAS-3 light curves, `--priors mira`", survey, usual, "those 378 stars"))
    publish("speed.md", "catalogue", markdown(HEADER, rows))


def benchmark_tenfold(scratch):
    few, many = (screened(simulated_table(scratch, count)) for count in (378, 3780))
    rows = [
        ratio("3,780 stars", many[0], few[0], "378 stars"),
        ratio("Peak memory of a process", many[1], few[1], "378 stars", unit="MB"),
    ]
    print(markdown(HEADER, rows))


if __name__ == "__main__":
    parts = {
        "star": benchmark_star,
        "commands": benchmark_commands,
        "reading": benchmark_reading,
        "catalogue": benchmark_catalogue,
        "tenfold": benchmark_tenfold,
    }
    for part in sys.argv[1:] or list(parts)[:-1]:
        with threadpool_limits(1), tempfile.TemporaryDirectory() as folder:
            parts[part](Path(folder))
