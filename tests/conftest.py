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


def pytest_addoption(parser):
    parser.addoption("--quick", action="store_true", help="run only each file's first test that is not slow")


def pytest_collection_modifyitems(config, items):
    """With --quick, keep one test of each file, so that a new file joins the subset without being listed."""
    if not config.getoption("--quick"):
        return
    first_of_file = {}
    for item in items:
        needs_a_browser = "page" in item.fixturenames
        if not item.get_closest_marker("slow") and not needs_a_browser:
            first_of_file.setdefault(item.path, item)
    kept = list(first_of_file.values())
    config.hook.pytest_deselected(items=[item for item in items if item not in kept])
    items[:] = kept
