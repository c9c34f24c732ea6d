import os

# Before NumPy loads: idle BLAS threads spin, and would take a core from the other tests.
os.environ.setdefault("OMP_NUM_THREADS", "1")

import pytest
from helpers import simulated
from hypothesis import settings

from mira_trend import analyze
from mira_trend.support.cores import keep_freed_memory

keep_freed_memory()
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def result():
    return analyze(simulated(1, "N4", trend="sudden", missing=0.1), bootstrap=64, max_replicates=999, jobs=1)


@pytest.fixture
def write(tmp_path):
    def write_file(contents, name="star.txt"):
        path = tmp_path / name
        path.parent.mkdir(exist_ok=True, parents=True)
        path.write_bytes(contents if isinstance(contents, bytes) else contents.encode())
        return path

    return write_file
