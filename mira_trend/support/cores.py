"""How many cores to use."""

import os

from mira_trend.support.errors import whole_number


def core_count(jobs: int | None) -> int:
    """Return `jobs`, or by default the cores that this process may run on."""
    if jobs is not None:
        return whole_number("--jobs", jobs, 1, 1024)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
