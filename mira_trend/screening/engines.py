"""Running tasks: in this process, on local workers, on Dask, or on any executor."""

import os
import queue
import signal
import threading
from collections import deque
from collections.abc import Iterable, Iterator
from concurrent.futures import BrokenExecutor, CancelledError
from contextlib import closing, contextmanager, suppress
from multiprocessing import resource_tracker
from typing import Any, NamedTuple, TypeVar

import psutil
from loky import ProcessPoolExecutor

from mira_trend.screening.cluster import Cluster, connected
from mira_trend.screening.deliveries import Delivery, carry_out
from mira_trend.screening.work import Outcome, Task, crash, failure
from mira_trend.solver.fit import compile_kernels
from mira_trend.support.cores import keep_freed_memory
from mira_trend.support.errors import InputError
from mira_trend.support.forking import holding_interrupts
from mira_trend.version import __version__

Tag = TypeVar("Tag")
_TASKS_PER_CORE, _TASKS_FOR_ANY_EXECUTOR = 4, 256
_SECONDS_IN_A_BATCH, _LARGEST_BATCH = 0.3, 32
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


class _Job(NamedTuple):
    """A tag for each task, or one for a delivery."""

    tags: list[Any]
    work: list[Task] | Delivery
    deaths: int = 0


class Done(NamedTuple):
    """One outcome for a task. For a delivery, one for each star; or None, and it must be opened at home."""

    tag: Any
    work: Task | Delivery
    outcomes: list[Outcome] | None


def _is_a_death(error: BaseException) -> bool:
    return isinstance(error, BrokenExecutor | CancelledError) or _was_retried_by_dask(error)


def _was_retried_by_dask(error: BaseException) -> bool:
    return type(error).__name__ == "KilledWorker"


class Engine:
    """Keeps a bounded amount of work in flight, so that memory does not grow with the catalogue."""

    def __init__(self, jobs: int, executor: Any = None, cluster: Cluster | None = None) -> None:
        self._jobs, self._executor, self._own, self._cluster = jobs, executor, executor is None, cluster
        self._batch_size = 1

    def run(self, tasks: Iterator[tuple[Tag, Task]]) -> Iterator[tuple[Tag, Task, Outcome]]:
        """Yield each task's outcome as it finishes."""
        for tag, task, outcomes in self.run_all(tasks):
            assert isinstance(task, Task) and outcomes
            yield tag, task, outcomes[0]

    def run_all(self, works: Iterable[tuple[Any, Task | Delivery]]) -> Iterator[Done]:
        """Carry out tasks and deliveries, and yield each as it finishes."""
        if self._own and self._jobs == 1:
            for tag, work in works:
                yield Done(tag, work, carry_out(work if isinstance(work, Delivery) else [work])[0])
            return
        finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
        running: dict[Any, _Job] = {}
        again: deque[_Job] = deque()
        fresh = self._batched(works)
        try:
            while self._fill(running, again, fresh, finished):
                future = self._next_finished(finished)
                yield from self._collected(future, running.pop(future), again)
        finally:
            # Cancelling goes through a Dask scheduler, which may be gone; it drops a closed client's work
            # anyway.
            for future in () if self._own or self._cluster else running:
                future.cancel()

    def _batched(self, works: Iterable[tuple[Any, Task | Delivery]]) -> Iterator[_Job]:
        """A short record costs little more than sending it does, so several go together."""
        tags, tasks = [], []
        for tag, work in works:
            if isinstance(work, Delivery):
                yield _Job([tag], work)
                continue
            tags.append(tag)
            tasks.append(work)
            if len(tasks) >= self._batch_size:
                yield _Job(tags, tasks)
                tags, tasks = [], []
        if tasks:
            yield _Job(tags, tasks)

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
            future = self._submit(job.work)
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

    def _collected(self, future: Any, job: _Job, again: deque[_Job]) -> Iterator[Done]:
        try:
            outcomes, seconds = future.result()
        except InputError:
            raise
        except (Exception, CancelledError) as error:
            if self._cluster:
                self._cluster.check(now=True)
            yield from self._failed(job, error, again)
            return
        if isinstance(job.work, Delivery):
            yield Done(job.tags[0], job.work, outcomes)
            return
        fitting = int(_SECONDS_IN_A_BATCH * len(outcomes) / (seconds + 1e-6))
        self._batch_size = max(min(fitting, self._batch_size + 1, _LARGEST_BATCH), 1)
        yield from (
            Done(tag, task, [one]) for tag, task, one in zip(job.tags, job.work, outcomes, strict=True)
        )

    def _failed(self, job: _Job, error: BaseException, again: deque[_Job]) -> Iterator[Done]:
        """Only a death earns another try. The stars of a batch are parted, to find the one at fault."""
        if isinstance(job.work, Delivery):
            yield Done(job.tags[0], job.work, None)
            return
        is_last = _was_retried_by_dask(error) or job.deaths + 1 == _MOST_DEATHS
        for tag, task in zip(job.tags, job.work, strict=True):
            if not _is_a_death(error):
                yield Done(tag, task, [crash(task, error)])
            elif is_last and len(job.tags) == 1:
                message = f"Its worker died at every try ({error!r}). Check the memory, and run again."
                yield Done(tag, task, [failure(task, "error", message)])
            else:
                again.append(_Job([tag], [task], job.deaths + 1))

    def _submit(self, work: list[Task] | Delivery) -> Any:
        if not self._own:
            try:
                return self._executor.submit(carry_out, work, __version__)
            except Exception as error:
                if self._cluster:
                    self._cluster.check(now=True)
                raise InputError(
                    f"The executor takes no more work ({error!r}). Restart it, and run again to resume."
                ) from None
        try:
            if self._executor is not None:
                return self._executor.submit(carry_out, work)
        except BrokenExecutor:
            self.close()
        compile_kernels()  # once, and not in every worker
        # Unlike the standard library's, loky's workers do not run the user's script again.
        self._executor = ProcessPoolExecutor(self._jobs, initializer=_start_worker, initargs=(os.getpid(),))
        if os.name == "posix":
            resource_tracker.ensure_running()  # left to the first worker, its start would lift the hold
        with holding_interrupts():
            return self._executor.submit(carry_out, work)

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
