"""Simulated stars and paths that several test modules use."""

from pathlib import Path

import numpy as np
import psutil
import pytest

from mira_trend import Timings
from mira_trend.examples.simulate import NULLS, TRENDS, simulate_maxima

ROOT = Path(__file__).parent.parent
DATA = ROOT / "tests" / "data"
REAL = ROOT.parent / "shared" / "data"
needs_real_data = pytest.mark.skipif(not REAL.is_dir(), reason="the real files cannot be redistributed")
QUICK = {"bootstrap": 0, "max_replicates": 199, "jobs": 1}
AWKWARD_NAMES = ["<b>x", "=1+1", "../x", "$a_b", "#7", "$\\frac$", '</script>"']


def simulated(seed=0, noise="N3", cycles=76, trend=None, star="simulated", **options):
    numbers, times = simulate_maxima(
        np.random.default_rng(seed), NULLS[noise], cycles, trend=TRENDS.get(trend), **options
    )
    return Timings(times.round(3), numbers, star=star)


def as_csv(*stars):
    rows = [f"{t.star},{c},{jd}" for t in stars for c, jd in zip(t.cycles, t.times, strict=True)]
    return "\n".join(["star,cycle,jd", *rows, ""])


def survey_times(rng, years=9, per_year=70):
    """Eight months of each year, within three hours of transit."""
    nights = np.floor(
        365.25 * rng.integers(years, size=years * per_year) + rng.uniform(0, 240, years * per_year)
    )
    return np.sort(2452000 + nights * 0.99727 + rng.uniform(-0.12, 0.12, len(nights)))


def is_a_live_worker(process):
    """Any process may end between being listed and being asked, as the one that counts the cores does."""
    try:
        return process.is_running() and "LokyProcess" in " ".join(process.cmdline())
    except psutil.NoSuchProcess:
        return False


def workers_of(process):
    return list(filter(is_a_live_worker, process.children()))
