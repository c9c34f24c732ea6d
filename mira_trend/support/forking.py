"""Sharing a few slow jobs among copies of this process, which need import nothing anew."""

import multiprocessing
import signal
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor
from contextlib import contextmanager, suppress
from typing import Any, TypeVar

Made = TypeVar("Made")
_inherited: list[Callable[[], Any]] = []


@contextmanager
def holding_interrupts() -> Iterator[None]:
    """Put off Ctrl-C. Workers started meanwhile inherit the hold, so it cannot catch them half started."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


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
                with holding_interrupts():
                    results = pool.map(_do, range(len(jobs)))
                return list(results)
            finally:
                pool.shutdown(cancel_futures=True)
    return [job() for job in jobs]
