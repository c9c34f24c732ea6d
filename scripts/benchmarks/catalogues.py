"""Screening, from a few hundred stars to a whole survey."""

import compileall
import io
import shutil
import subprocess
import tarfile
from pathlib import Path

import numpy as np
import pandas as pd
from benchmarks.measuring import HEADER, command, ratio, star, written
from benchmarks.solver import dense_fit, over_nulls
from common import ROOT, SHARED_DATA, markdown, publish

from mira_trend import Timings, analyze
from mira_trend.examples.simulate import NULLS, simulate_catalogue, simulate_maxima

RELEASE = "75ce1b5"  # version 0.3
BOOTSTRAPPED = ["p_bic", "p_singleton", "p_bic_paper", "p_singleton_paper"]
SURVEY_YEARS = 7
SURVEY_OPTIONS = ("--priors", "mira", "--store")
SURVEY_NOISE = NULLS["N3"]


def screened(table, *options, **environment):
    out = table.with_suffix("")
    return command("screen", table, "--no-plots", "--jobs", 2, "--out", out, *options, **environment)


def earlier_release(scratch):
    """Return the environment in which the command is that of RELEASE, with its solver compiled."""
    folder = scratch / RELEASE
    archive = subprocess.run(["git", "archive", RELEASE], cwd=ROOT, check=True, capture_output=True).stdout
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder, filter="data")
    compileall.compile_dir(folder / "mira_trend", quiet=1)
    environment = {"PYTHONPATH": str(folder), "PYTHONSAFEPATH": "1"}
    command("analyze", folder / "catalogs" / "omi_cet.csv", **environment)
    return environment


def benchmark_catalogue(scratch):
    analyze(Timings(*star()[::-1]), bootstrap=8)  # so that nothing is left to compile
    stars, earlier = simulate_catalogue(np.random.default_rng(378), 378), earlier_release(scratch)
    tables = [written(scratch / name, stars) for name in ("now.csv", "then.csv")]
    usual, before = screened(tables[0]).seconds, screened(tables[1], **earlier).seconds
    now, then = (
        pd.read_csv(table.with_suffix("") / "results.csv", index_col="star").sort_index() for table in tables
    )
    read_alike = now.n == then.n  # version 0.3 takes a few for eclipsing binaries, and drops half their rows
    same, count = (now[BOOTSTRAPPED] == then[BOOTSTRAPPED]).all(axis=1)[read_alike].sum(), read_alike.sum()
    projected = 378 * 2001 * over_nulls(dense_fit)[0]
    rows = [
        ratio("378 stars of 76 cycles, two workers", usual, projected, "dense SciPy, projected", faster=True),
        ratio("The same", usual, before, "version 0.3"),
        [
            "Those with the same four bootstrap p-values",
            same,
            f"{count} that version 0.3 reads whole",
            f"{same / count:.3f}",
        ],
    ]
    unbooted = (
        screened(written(scratch / name, stars), "--bootstrap", 0, **environment).seconds
        for name, environment in (("plain_now.csv", {}), ("plain_then.csv", earlier))
    )
    rows.append(ratio("The same with `--bootstrap 0`", *unbooted, "version 0.3"))
    path = SHARED_DATA / "surveys" / "asas3_miras.csv.gz"
    if path.exists():
        now, then = (
            screened(Path(shutil.copy(path, scratch / name)), "--priors", "mira", **environment).seconds
            for name, environment in (("now.gz", {}), ("then.gz", earlier))
        )
        rows.append(ratio("The 1,396 ASAS-3 light curves, `--priors mira`", now, then, "version 0.3"))
    publish("speed.md", "catalogue", markdown(HEADER, rows))


def survey_records(count, years):
    """Miras watched for so many years, with a third of their maxima lost behind the Sun."""
    rng = np.random.default_rng([count, years])
    for index in range(count):
        period = rng.uniform(200, 450)
        cycles, times = simulate_maxima(
            rng, SURVEY_NOISE, int(years * 365 / period), period=period, missing=1 / 3
        )
        yield Timings(times, cycles, star=f"simulated {index}")


def benchmark_survey(scratch):
    analyze(Timings(*star()[::-1]), bootstrap=8)  # so that nothing is left to compile
    small, large = (
        written(scratch / f"survey-{count}.csv", survey_records(count, SURVEY_YEARS))
        for count in (10_000, 100_000)
    )
    few, many, again = (screened(table, *SURVEY_OPTIONS) for table in (small, large, large))
    sizes = [
        [path.stat().st_size / 1e6 for path in table.with_suffix("").rglob("*") if path.is_file()]
        for table in (small, large)
    ]
    rows = [
        ratio("100,000 short records", many.seconds, few.seconds, "10,000"),
        ratio("Their processor time", many.processor_seconds, few.processor_seconds, "10,000"),
        ratio("Peak memory of the largest process", many.megabytes, few.megabytes, "10,000", unit="MB"),
        ratio(f"Written, in {len(sizes[1])} files", sum(sizes[1]), sum(sizes[0]), "10,000", unit="MB"),
        ratio("The same again, all finished", again.seconds, many.seconds, "the first run"),
    ]
    publish("speed.md", "survey", markdown(HEADER, rows))
