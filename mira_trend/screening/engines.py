"""Running tasks: in this process, on local workers, on Dask, or on any executor."""

import os
import queue
import signal
import threading
from collections import deque
from collections.abc import Iterator
from concurrent.futures import BrokenExecutor
from contextlib import closing, contextmanager, suppress
from multiprocessing import resource_tracker
from typing import Any, NamedTuple, TypeVar

import psutil
from loky import ProcessPoolExecutor

from mira_trend.screening.cluster import Cluster, connected
from mira_trend.screening.work import Outcome, Task, failure, run_task
from mira_trend.solver.fit import compile_kernels
from mira_trend.support.cores import keep_freed_memory
from mira_trend.support.errors import InputError
from mira_trend.support.forking import holding_interrupts
from mira_trend.version import __version__

Tag = TypeVar("Tag")
_TASKS_PER_CORE, _TASKS_FOR_ANY_EXECUTOR = 4, 256
_MOST_DEATHS = 3  # a star that is alone on a worker when it dies this often is given up


def _start_worker(parent: int) -> None:
    """Leave Ctrl-C to the parent, and do not outlive it."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    keep_freed_memory()

    def watch() -> None:
        with suppress(psutil.NoSuchProcess):
            psutil.Process(parent).wait()
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def _run_remotely(task: Task, version: str) -> Outcome:
    if version != __version__:
        raise InputError(
            f"A worker has mira-trend {__version__}, not {version}. Install the same version everywhere."
        )
    return run_task(task)


class _Job(NamedTuple):
    tag: Any
    task: Task
    deaths: int = 0


class Engine:
    """Keeps a bounded number of tasks in flight, so that memory does not grow with the catalogue."""

    def __init__(self, jobs: int, executor: Any = None, cluster: Cluster | None = None) -> None:
        self._jobs, self._executor, self._own, self._cluster = jobs, executor, executor is None, cluster

    def run(self, tasks: Iterator[tuple[Tag, Task]]) -> Iterator[tuple[Tag, Task, Outcome]]:
        """Yield each outcome as it finishes."""
        if self._own and self._jobs == 1:
            yield from ((tag, task, run_task(task)) for tag, task in tasks)
            return
        finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
        running: dict[Any, _Job] = {}
        again: deque[_Job] = deque()
        fresh = (_Job(tag, task) for tag, task in tasks)
        try:
            while self._fill(running, again, fresh, finished):
                future = self._next_finished(finished)
                job = running.pop(future)
                if outcome := self._outcome(future, job):
                    yield job.tag, job.task, outcome
                else:
                    again.append(job._replace(deaths=job.deaths + 1))
        finally:
            # Cancelling goes through a Dask scheduler, which may be gone; it drops a closed client's work
            # anyway.
            for future in () if self._own or self._cluster else running:
                future.cancel()

    def _capacity(self) -> int:
        if self._cluster:
            return self._cluster.capacity()
        return (
            _TASKS_PER_CORE * self._jobs
            if self._own
            else max(_TASKS_PER_CORE * self._jobs, _TASKS_FOR_ANY_EXECUTOR)
        )

    def _fill(
        self, running: dict[Any, _Job], again: deque[_Job], fresh: Iterator[_Job], finished: Any
    ) -> bool:
        """Submit what there is room for; return whether anything is running."""
        # After a death the suspects run alone, so that one bad star cannot take others with it.
        suspects = bool(again) or any(job.deaths for job in running.values())
        while len(running) < (1 if suspects else self._capacity()):
            job: _Job | None
            if again:
                job = again.popleft()
            elif suspects or (job := next(fresh, None)) is None:
                break
            future = self._submit(job.task)
            running[future] = job
            future.add_done_callback(finished.put)
            if not finished.empty():
                break
        return bool(running)

    def _next_finished(self, finished: Any) -> Any:
        while True:
            with suppress(queue.Empty):
                return finished.get(timeout=1)
            if self._cluster:
                self._cluster.check()

    def _outcome(self, future: Any, job: _Job) -> Outcome | None:
        """Return None if the task's worker died and it deserves another."""
        try:
            outcome: Outcome = future.result()
        except InputError:
            raise
        except Exception as error:
            if self._cluster:
                self._cluster.check(now=True)
            if job.deaths + 1 < _MOST_DEATHS:
                return None
            return failure(
                job.task,
                "error",
                f"Its worker died {_MOST_DEATHS} times ({error!r}). Check the memory, and run again.",
            )
        return outcome

    def _submit(self, task: Task) -> Any:
        if not self._own:
            try:
                return self._executor.submit(_run_remotely, task, __version__)
            except Exception as error:
                if self._cluster:
                    self._cluster.check(now=True)
                raise InputError(
                    f"The executor takes no more work ({error!r}). Restart it, and run again to resume."
                ) from None
        try:
            if self._executor is not None:
                return self._executor.submit(run_task, task)
        except BrokenExecutor:
            self.close()
        compile_kernels()  # once, and not in every worker
        # Unlike the standard library's, loky's workers do not run the user's script again.
        self._executor = ProcessPoolExecutor(self._jobs, initializer=_start_worker, initargs=(os.getpid(),))
        if os.name == "posix":
            resource_tracker.ensure_running()  # left to the first worker, its start would lift the hold
        with holding_interrupts():
            return self._executor.submit(run_task, task)

    def close(self) -> None:
        """Stop the workers, if they are ours."""
        if self._own and self._executor is not None:
            self._executor.shutdown(kill_workers=True)


@contextmanager
def open_engine(jobs: int, executor: Any, scheduler: str | None) -> Iterator[Engine]:
    """Yield the engine that the options ask for."""
    if scheduler is not None:
        if executor is not None:
            raise InputError("Give a scheduler or an executor, not both.")
        with connected(scheduler) as cluster:
            yield Engine(jobs, cluster.executor, cluster)
    elif hasattr(executor, "get_executor"):
        cluster = Cluster(executor, own=False)
        yield Engine(jobs, cluster.executor, cluster)
    else:
        with closing(Engine(jobs, executor)) as engine:
            yield engine
