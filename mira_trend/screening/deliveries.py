"""What goes to a worker: a batch of stars with their data, or a parcel for it to open."""

import time
from dataclasses import replace
from typing import NamedTuple

from mira_trend.screening.parcels import Parcel, Reader, Stamp, Star
from mira_trend.screening.work import Outcome, Task, run_task
from mira_trend.support.cores import within_jobs
from mira_trend.support.errors import InputError
from mira_trend.version import __version__


class Delivery(NamedTuple):
    """A parcel, how to read it, and what to do with each of its stars."""

    parcel: Parcel
    reader: Reader
    template: Task


def task_for(star: Star, template: Task) -> Task:
    """Fetch a star's data."""
    return replace(template, star=star.name, source=star.source, parts=star.parts())


def _opened(delivery: Delivery) -> list[Outcome] | None:
    parcel, reader, template = delivery
    ephemerides = reader.ephemerides
    if not parcel.is_visible() or (isinstance(ephemerides, Stamp) and not ephemerides.is_visible()):
        return None
    return [run_task(task_for(star, template)) for star in parcel.stars(reader)]


def carry_out(work: list[Task] | Delivery, version: str = __version__) -> tuple[list[Outcome] | None, float]:
    """Return the outcomes, or None if the parcel cannot be seen from here; and the seconds taken."""
    if version != __version__:
        raise InputError(
            f"A worker has mira-trend {__version__}, not {version}. Install the same version everywhere."
        )
    start = time.perf_counter()
    with within_jobs(1):
        outcomes = _opened(work) if isinstance(work, Delivery) else list(map(run_task, work))
    return outcomes, time.perf_counter() - start
