"""Screening, from a few hundred stars to a whole survey."""

import compileall
import io
import os
import shutil
import subprocess
import tarfile
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd
import psutil
from benchmarks.measuring import HEADER, TINY_OPTIONS, command, ratio, star, written
from benchmarks.solver import dense_fit, over_nulls
from common import ROOT, SHARED_DATA, TINY, markdown, publish, sample_stars, size, skip

from mira_trend import Timings, analyze
from mira_trend.examples.simulate import NULLS, simulate_catalogue, simulate_maxima

RELEASE = "87b5123"
RELEASE_NAME = "version 0.4"
STARS = size(378, tiny=2)
WORKERS = size(2, tiny=1)
SURVEY_RECORDS = size(10_000, tiny=4)
REPLAYED_RECORDS = size(100_000, tiny=8)
SECONDS_BETWEEN_LOOKS = 0.05  # at the main process's own time
BOOTSTRAPPED = ["p_bic", "p_singleton", "p_bic_paper", "p_singleton_paper"]
FITS_PER_STAR = 2001  # its own, and two bootstraps of 1,000
ASAS_MIRAS = SHARED_DATA / "surveys" / "asas3_miras.csv.gz"
SURVEY_YEARS = 7
SURVEY_OPTIONS = ("--priors", "mira", "--store")
SURVEY_NOISE = NULLS["N3"]


def screened(table, *options, **environment):
    out = table.with_suffix("")
    return command(
        "screen", table, "--no-plots", "--jobs", WORKERS, "--out", out, *TINY_OPTIONS, *options, **environment
    )


def earlier_release(scratch):
    """Return the environment in which the command is that of RELEASE, with its solver compiled."""
    folder = scratch / RELEASE
    if not shutil.which("git"):
        skip(f"It needs git, to supply {RELEASE_NAME}.")
    archive = subprocess.run(["git", "archive", RELEASE], cwd=ROOT, capture_output=True)
    if archive.returncode:
        skip(f"It needs {RELEASE_NAME}, and git cannot supply commit {RELEASE} here.")
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(folder, filter="data")
    compileall.compile_dir(folder / "mira_trend", quiet=1)
    environment = {"PYTHONPATH": str(folder), "PYTHONSAFEPATH": "1"}
    command("analyze", folder / "catalogs" / "omi_cet.csv", *TINY_OPTIONS, **environment)
    return environment


def compile_solver():
    cycles, times = star()
    analyze(Timings(times, cycles), bootstrap=8)


def bootstrap_p_values(table):
    results = pd.read_csv(table.with_suffix("") / "results.csv", index_col="star")
    return results[BOOTSTRAPPED].sort_index()


def real_light_curves(target):
    """Copy the ASAS-3 Miras, so that their screening has a folder of its own."""
    if not TINY:
        return Path(shutil.copy(ASAS_MIRAS, target))
    sample_stars(pd.read_csv(ASAS_MIRAS), tiny=2).to_csv(target, index=False)
    return target


def benchmark_catalogue(scratch):
    earlier = earlier_release(scratch)
    compile_solver()
    stars = simulate_catalogue(np.random.default_rng(378), STARS)
    table_now = written(scratch / "now.csv", stars)
    table_then = written(scratch / "then.csv", stars)
    now = screened(table_now).seconds
    then = screened(table_then, **earlier).seconds
    same = (bootstrap_p_values(table_now) == bootstrap_p_values(table_then)).all(axis=1).sum()
    projected = STARS * FITS_PER_STAR * over_nulls(dense_fit)[0]
    rows = [
        ratio(
            f"{STARS} stars of 76 cycles, two workers", now, projected, "dense SciPy, projected", faster=True
        ),
        ratio("The same", now, then, RELEASE_NAME),
        [
            "Those with the same four bootstrap p-values",
            same,
            f"{STARS} in {RELEASE_NAME}",
            f"{same / STARS:.3f}",
        ],
    ]

    # The paper's test takes no fewer than 99 replicates.
    by_paper = screened(
        written(scratch / "paper.csv", stars), "--test", "paper", *size((), tiny=("--bootstrap", 99))
    )
    name = f"{STARS} long records under `--test paper` against the default"
    rows.append(ratio(name, by_paper.seconds, now, "the default"))

    now = screened(written(scratch / "plain_now.csv", stars), "--bootstrap", 0).seconds
    then = screened(written(scratch / "plain_then.csv", stars), "--bootstrap", 0, **earlier).seconds
    rows.append(ratio("The same with `--bootstrap 0`", now, then, RELEASE_NAME))

    if ASAS_MIRAS.exists():
        now = screened(real_light_curves(scratch / "now.gz"), "--priors", "mira").seconds
        then = screened(real_light_curves(scratch / "then.gz"), "--priors", "mira", **earlier).seconds
        rows.append(ratio("The 1,396 ASAS-3 light curves, `--priors mira`", now, then, RELEASE_NAME))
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


def megabytes_written(table):
    """Return the size of each file of a table's screening."""
    return [path.stat().st_size / 1e6 for path in table.with_suffix("").rglob("*") if path.is_file()]


def with_main_seconds(table, *options, **environment):
    """Return the cost of a screening, and the processor time of its main process alone."""
    main_seconds = 0.0
    main = None
    with ThreadPoolExecutor(1) as thread:
        running = thread.submit(screened, table, *options, **environment)
        while not running.done():
            with suppress(psutil.Error):
                if main is None:  # its parent is the go-between that `command` starts
                    below = (child for one in psutil.Process().children() for child in one.children())
                    main = next(below, None)
                if main is not None:
                    main_seconds = max(main_seconds, sum(main.cpu_times()[:2]))
            time.sleep(SECONDS_BETWEEN_LOOKS)
    return running.result(), main_seconds


def replayed_rows(scratch, tested, tested_count):
    """Measure the main process and a rerun at a survey's full size, beside the `tested` run scaled up."""
    table = written(scratch / "replayed.csv", survey_records(REPLAYED_RECORDS, SURVEY_YEARS))
    path = os.pathsep.join(filter(None, [str(ROOT / "scripts"), os.environ.get("PYTHONPATH")]))
    first, main_seconds = with_main_seconds(
        table, *SURVEY_OPTIONS, module="benchmarks.replaying", PYTHONPATH=path
    )
    again = screened(table, *SURVEY_OPTIONS)
    choices = scratch / "choices.csv"
    choices.write_text("star,start\nsimulated 0,1800\n")
    curated = screened(table, *SURVEY_OPTIONS, "--choices", choices)

    scale = REPLAYED_RECORDS / tested_count
    scaled = f"{scale:g} times the first run"
    return [
        ratio(
            f"{REPLAYED_RECORDS:,} records, replayed: the main process's time",
            main_seconds,
            scale * tested.processor_seconds,
            f"{scaled}'s",
        ),
        ratio(
            "Peak memory of the largest process",
            first.megabytes,
            tested.megabytes,
            "the first run",
            unit="MB",
        ),
        ratio("The same again, all finished", again.seconds, scale * tested.seconds, scaled),
        ratio("Again, with a choice for one star", curated.seconds, scale * tested.seconds, scaled),
    ]


def benchmark_survey(scratch, count=SURVEY_RECORDS):
    """Screen so many short records with this version and the earlier one, and then replay a larger survey."""
    earlier = earlier_release(scratch)
    compile_solver()
    table = written(scratch / "now.csv", survey_records(count, SURVEY_YEARS))
    first, main_seconds = with_main_seconds(table, *SURVEY_OPTIONS)
    table_then = Path(shutil.copy(table, scratch / "then.csv"))
    then = screened(table_then, *SURVEY_OPTIONS, **earlier)
    files = megabytes_written(table)
    rows = [
        ratio(f"{count:,} short records", first.seconds, then.seconds, RELEASE_NAME),
        ratio("Their processor time", first.processor_seconds, then.processor_seconds, RELEASE_NAME),
        ratio("Of that, in the main process", main_seconds, first.processor_seconds, "in all"),
        ratio("Peak memory of the largest process", first.megabytes, then.megabytes, RELEASE_NAME, unit="MB"),
        ratio(
            f"Written, in {len(files)} files",
            sum(files),
            sum(megabytes_written(table_then)),
            RELEASE_NAME,
            unit="MB",
        ),
    ]
    publish("speed.md", "survey", markdown(HEADER, rows + replayed_rows(scratch, first, count)))
