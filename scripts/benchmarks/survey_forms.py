"""Real light curves in each form that a survey is published in, on local workers and on Dask."""

import io
import os
import subprocess
import sys
import tarfile
import time
from unittest.mock import patch

import numpy as np
import pandas as pd
from common import SHARED_DATA, markdown, need_data, need_package, publish, sample_stars, size

from mira_trend import screen

WORKERS = size(2, tiny=1)
KILLS = size(6, tiny=1)
SECONDS_TO_LIVE = size((1, 12), tiny=(1, 2))
# What the manual sets for Dask's workers.
KEEP_MEMORY = {"MALLOC_TRIM_THRESHOLD_": "67108864", "MALLOC_MMAP_THRESHOLD_": "16777216"}


def real_stars():
    """Return the light curves of known class, with a row for each observation."""
    parts = (pd.read_csv(SHARED_DATA / "classes" / name) for name in ("ogle3.csv.gz", "asas3.csv.gz"))
    return sample_stars(pd.concat(parts, ignore_index=True), tiny=2)


def as_archive(table, path):
    with tarfile.open(path, "w:gz") as archive:
        for star, rows in table.groupby("star"):
            data = rows.drop(columns="star").to_csv(index=False).encode()
            member = tarfile.TarInfo(f"phot/{star}.csv")
            member.size = len(data)
            archive.addfile(member, io.BytesIO(data))


def written_forms(table, scratch):
    from nested_pandas import NestedFrame

    forms = {
        "CSV": scratch / "stars.csv",
        "Parquet, an observation in a row": scratch / "long.parquet",
        "Parquet, lists in a row": scratch / "lists.parquet",
        "Parquet, a nested column": scratch / "nested.parquet",
        "A tar archive, a file for each star": scratch / "stars.tar.gz",
    }
    text, long, lists, nested, archive = forms.values()
    table.to_csv(text, index=False)
    table.to_parquet(long)
    table.groupby("star").agg(list).reset_index().to_parquet(lists)
    NestedFrame.from_flat(table, [], on="star", name="curve").reset_index().to_parquet(nested)
    as_archive(table, archive)
    return forms


def comparable(screening):
    """A refusal may name its file, which differs from form to form."""
    return [row | {"source": "", "message": ""} for row in screening.rows]


def screened(path, out, **engine):
    """Return the rows without their source, the seconds taken, and this process's own share of them."""
    start = time.perf_counter()
    busy_before = time.process_time()
    found = screen(path, out=out, store=True, plots=False, **engine)
    taken = time.perf_counter() - start
    busy = time.process_time() - busy_before
    return comparable(found), taken, busy


def after_kills(path, out):
    line = [sys.executable, "-m", "mira_trend", "screen", path, "--store", "--no-plots", "--out", out]
    for seconds in np.random.default_rng(0).uniform(*SECONDS_TO_LIVE, KILLS):
        with subprocess.Popen(line, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as run:
            time.sleep(seconds)
            run.kill()
    found = screen(path, out=out, store=True, plots=False, jobs=WORKERS)
    return comparable(found), found.reused


def agreement(rows, expected):
    return f"{sum(row in expected for row in rows)} of {len(expected)}"


def benchmark_forms(scratch):
    need_data()
    need_package("distributed")
    need_package("nested_pandas")
    from distributed import LocalCluster

    table = real_stars()
    forms = written_forms(table, scratch)
    screened(table[table.star == table.star[0]], scratch / "warm", jobs=1)  # to pay for the imports
    local = {name: screened(path, scratch / f"local {name}", jobs=WORKERS) for name, path in forms.items()}
    expected, baseline, _ = local["CSV"]
    rows = []
    with (
        patch.dict(os.environ, KEEP_MEMORY),
        LocalCluster(n_workers=WORKERS, threads_per_worker=1, dashboard_address=None) as cluster,
    ):
        for name, path in forms.items():
            on_dask = screened(path, scratch / f"dask {name}", scheduler=cluster.scheduler_address)
            cells = [
                f"{agreement(run[0], expected)}; {run[1] / baseline:.2f}" for run in (local[name], on_dask)
            ]
            rows.append([name, *cells])
    resumed, reused = after_kills(forms["CSV"], scratch / "killed")
    rows.append(
        [
            f"CSV, killed at {KILLS} random moments",
            f"{agreement(resumed, expected)}; {reused} were reused",
            "–",
        ]
    )
    header = ["Form", f"Local: same rows; time over the CSV's {baseline:.0f} s", "Dask: the same"]
    publish("speed.md", "forms", markdown(header, rows))
