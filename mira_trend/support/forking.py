"""Sharing a few slow jobs among copies of this process, which need import nothing anew."""

import multiprocessing
import signal
import sys
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor
from contextlib import suppress
from typing import Any, TypeVar

Made = TypeVar("Made")
_inherited: list[Callable[[], Any]] = []


def _start(jobs: Sequence[Callable[[], Any]]) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    _inherited[:] = jobs


def _do(index: int) -> Any:
    return _inherited[index]()


def in_parallel(jobs: Sequence[Callable[[], Made]], workers: int) -> list[Made]:
    """Return each job's result. They run in turn wherever forking is unsafe or fails."""
    if min(workers, len(jobs)) > 1 and sys.platform == "linux" and threading.active_count() == 1:
        with suppress(OSError, BrokenExecutor):
            pool = ProcessPoolExecutor(
                min(workers, len(jobs)), multiprocessing.get_context("fork"), _start, (jobs,)
            )
            try:
                return list(pool.map(_do, range(len(jobs))))
            finally:
                pool.shutdown(cancel_futures=True)
    return [job() for job in jobs]
