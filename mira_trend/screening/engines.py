"""Running tasks: in this process, on local workers, on Dask, or on any executor."""

import os
import queue
import signal
import threading
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor
from contextlib import AbstractContextManager, contextmanager, suppress
from typing import Any, TypeVar

import psutil
from loky import ProcessPoolExecutor

from mira_trend.screening.work import Outcome, Task, failure, run_task
from mira_trend.support.errors import InputError
from mira_trend.version import __version__

Tag = TypeVar("Tag")
_MOST_DEATHS = 3  # a star that is alone on a worker when it dies this often is given up


def _start_worker(parent: int) -> None:
    """Leave Ctrl-C to the parent, and do not outlive it."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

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


class Engine:
    """Keeps a bounded number of tasks in flight, so that memory does not grow with the catalogue."""

    def __init__(self, jobs: int, executor: Any = None, capacity: Callable[[], int] | None = None) -> None:
        self._jobs, self._executor, self._own = jobs, executor, executor is None
        self._capacity = capacity or (lambda: 4 * jobs)

    def run(self, tasks: Iterator[tuple[Tag, Task]]) -> Iterator[tuple[Tag, Task, Outcome]]:
        """Yield each outcome as it finishes."""
        if self._own and self._jobs == 1:
            yield from ((tag, task, run_task(task)) for tag, task in tasks)
            return
        finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
        running: dict[Any, tuple[Tag, Task, int]] = {}
        again: deque[tuple[Tag, Task, int]] = deque()
        fresh = ((tag, task, 0) for tag, task in tasks)
        try:
            while True:
                # After a death the suspects run alone, so that one bad star cannot take others with it.
                suspects = again or any(deaths for _, _, deaths in running.values())
                while len(running) < (1 if suspects else self._capacity()):
                    item = again.popleft() if again else None if suspects else next(fresh, None)
                    if item is None:
                        break
                    future = self._submit(item[1])
                    running[future] = item
                    future.add_done_callback(finished.put)
                    if not finished.empty():
                        break
                if not running:
                    return
                future = finished.get()
                tag, task, deaths = running.pop(future)
                try:
                    outcome = future.result()
                except InputError:
                    raise
                except Exception as error:
                    if deaths + 1 < _MOST_DEATHS:
                        again.append((tag, task, deaths + 1))
                        continue
                    outcome = failure(
                        task,
                        "error",
                        f"Its worker died {_MOST_DEATHS} times ({error!r}). Check the memory, and run again.",
                    )
                yield tag, task, outcome
        finally:
            for future in () if self._own else running:
                future.cancel()

    def _submit(self, task: Task) -> Any:
        if not self._own:
            try:
                return self._executor.submit(_run_remotely, task, __version__)
            except Exception as error:
                raise InputError(
                    f"The executor takes no more work ({error!r}). Restart it, and run again to resume."
                ) from None
        try:
            if self._executor is not None:
                return self._executor.submit(run_task, task)
        except BrokenExecutor:
            self.close()
        # Unlike the standard library's, loky's workers do not run the user's script again.
        self._executor = ProcessPoolExecutor(self._jobs, initializer=_start_worker, initargs=(os.getpid(),))
        return self._executor.submit(run_task, task)

    def close(self) -> None:
        """Stop the workers, if they are ours."""
        if self._own and self._executor is not None:
            self._executor.shutdown(kill_workers=True)


def _dask_client(address: str) -> AbstractContextManager[Any]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError('--scheduler needs Dask. Install it with: pip install "dask[distributed]"') from None
    try:
        client: AbstractContextManager[Any] = Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {address} ({error}). Start one with `dask scheduler`."
        ) from None
    return client


@contextmanager
def open_engine(jobs: int, executor: Any, scheduler: str | None) -> Iterator[Engine]:
    """Yield the engine that the options ask for."""
    if scheduler is not None:
        if executor is not None:
            raise InputError("Give a scheduler or an executor, not both.")
        with _dask_client(scheduler) as client, open_engine(jobs, client, None) as engine:
            yield engine
    elif hasattr(executor, "get_executor"):  # a Dask client, whose workers may come and go
        yield Engine(
            jobs, executor.get_executor(pure=False), lambda: 4 * max(sum(executor.nthreads().values()), 8)
        )
    else:
        engine = Engine(jobs, executor, None if executor is None else lambda: max(4 * jobs, 256))
        try:
            yield engine
        finally:
            engine.close()
