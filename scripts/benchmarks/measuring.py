"""Timing a piece of work or a whole command, and the rows of a table of ratios."""

import os
import subprocess
import sys
import time
from typing import NamedTuple

import numpy as np
from common import size

from mira_trend.examples.simulate import NULLS, simulate_maxima
from mira_trend.support.files import csv_text

HEADER = ["Work", "Measured", "Baseline", "Ratio"]
TINY_OPTIONS = size((), tiny=("--bootstrap", 8, "--max-replicates", 99))
# A small go-between, since a child's peak memory starts from that of the process that forked it.
PROBE = """
import subprocess, sys
subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL)
if sys.platform == "win32":
    print("nan nan")
else:
    import resource
    used = resource.getrusage(resource.RUSAGE_CHILDREN)
    print(used.ru_maxrss, used.ru_utime + used.ru_stime)
"""
RSS_PER_MEGABYTE = 1e6 if sys.platform == "darwin" else 1e3  # macOS counts bytes, and Linux kilobytes


class Cost(NamedTuple):
    seconds: float
    megabytes: float
    processor_seconds: float


def seconds(work, repeats=3):
    """Return the best of a few timings."""
    taken = []
    for _ in range(size(repeats, tiny=1)):
        start = time.perf_counter()
        work()
        taken.append(time.perf_counter() - start)
    return min(taken)


def best_of_turns(works, rounds):
    """Return each work's least seconds. They take turns, since a machine's pace drifts."""
    taken = [[seconds(work, repeats=1) for work in works] for _ in range(size(rounds, tiny=1))]
    return np.min(taken, axis=0)


def command(*arguments, module="mira_trend", **environment):
    """Run mira-trend; return its seconds, the peak megabytes of its largest process, and their work."""
    line = [sys.executable, "-c", PROBE, sys.executable, "-m", module, *map(str, arguments)]
    start = time.perf_counter()
    done = subprocess.run(
        line, env=os.environ | environment, capture_output=True, text=True, errors="replace"
    )
    taken = time.perf_counter() - start
    if done.returncode:
        raise RuntimeError(f"mira-trend {arguments[0]} failed:\n{done.stderr}")
    peak, busy = map(float, done.stdout.split())
    return Cost(taken, peak / RSS_PER_MEGABYTE, busy)


def quantity(value, unit):
    decimals = 0 if value > 99 else 2
    return f"{value:,.{decimals}f} {unit}"


def ratio(name, ours, baseline, what, *, faster=False, unit="s"):
    """Return a row of a table under HEADER."""
    if faster:
        decimals = 0 if baseline > 20 * ours else 2
        figure = f"{baseline / ours:,.{decimals}f} times faster"
    else:
        decimals = 2 if ours > baseline / 10 else 3
        figure = f"{ours / baseline:.{decimals}f}"
    return [name, quantity(ours, unit), f"{quantity(baseline, unit)}, {what}", figure]


def star(cycles=76, noise="N3", seed=0, **options):
    return simulate_maxima(np.random.default_rng(seed), NULLS[noise], cycles, **options)


def written(path, stars):
    """Write stars as one table, and return its path."""
    rows = []
    for timings in stars:
        for cycle, jd in zip(timings.cycles.tolist(), timings.times.tolist(), strict=True):
            rows.append([timings.star, cycle, round(jd, 3)])
    path.write_text(csv_text(["star", "cycle", "jd"], rows))
    return path
