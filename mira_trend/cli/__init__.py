"""The ``mira-trend`` command: arguments in, text out."""

import atexit
import gc
import os
import signal
import sys
import threading
from collections.abc import Sequence

from mira_trend.cli.arguments import build_parser
from mira_trend.support.cores import keep_freed_memory

_BAD_INPUT, _FAILED, _INTERRUPTED, _PIPE_CLOSED = 2, 1, 130, 141
_OBJECTS_BETWEEN_COLLECTIONS = 200_000


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status."""
    if arguments is None:
        arguments = sys.argv[1:]
        # The process is ours. Imports make many objects and little garbage, and none need be sought at exit.
        gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
        atexit.register(gc.freeze)
        keep_freed_memory()
    resume = " Run the same command to go on." if "screen" in arguments[:1] else ""
    with _Interrupts(f"mira-trend: stopped.{resume}") as interrupts:
        from mira_trend.cli.streams import patient_streams

        with patient_streams() as output:
            status = _run(arguments)
            output.flush()
            if isinstance(output.failure, BrokenPipeError):
                return status or _PIPE_CLOSED
            if output.failure:
                reason = output.failure.strerror
                print(
                    f"mira-trend: Cannot write to standard output: {reason}. Send it elsewhere.",
                    file=sys.stderr,
                )
                return status or _FAILED
            return status
    assert interrupts.happened
    return _INTERRUPTED


def _run(arguments: Sequence[str]) -> int:
    from mira_trend.support.errors import InputError
    from mira_trend.support.safe_text import visible

    options = build_parser().parse_args(arguments)
    options.arguments = list(arguments)
    # Before NumPy loads: threads that we would only hold at one take time to start, and memory.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    try:
        from mira_trend.cli import commands  # slow to import, and --help has no need of it
        from mira_trend.support.cores import within_jobs

        with within_jobs(getattr(options, "jobs", None)):
            return getattr(commands, options.command)(options) or 0
    except InputError as error:
        print(visible(f"mira-trend: {error}"), file=sys.stderr)
        return _BAD_INPUT
    except MemoryError:
        print("mira-trend: There is not enough memory. Split the input, or allow more.", file=sys.stderr)
        return _FAILED


class _Stop(KeyboardInterrupt):
    """Once a plain KeyboardInterrupt has left an `exec`, Python dies by the signal, even if it was caught."""


class _Interrupts:
    """Turn Ctrl-C into one line. In an import or the compiler it may come out as another error, or none."""

    def __init__(self, message: str) -> None:
        self.message, self.happened = message, False
        self._ours = threading.current_thread() is threading.main_thread()
        self._ours &= signal.getsignal(signal.SIGINT) is signal.default_int_handler

    def __enter__(self) -> "_Interrupts":
        self._hook, sys.unraisablehook = sys.unraisablehook, self._swallowed
        if self._ours:
            signal.signal(signal.SIGINT, self._interrupt)
        return self

    def _interrupt(self, *_: object) -> None:
        if self.happened:  # the first was ignored, or the user will not wait for the tidying up
            self._leave_now()
        self.happened = True
        raise _Stop

    def _swallowed(self, unraisable: "sys.UnraisableHookArgs") -> None:
        if self.happened:
            self._leave_now()
        self._hook(unraisable)

    def _leave_now(self) -> None:
        os.write(2, f"{self.message}\n".encode())
        os._exit(_INTERRUPTED)

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> bool:
        sys.unraisablehook = self._hook
        if self._ours:
            signal.signal(signal.SIGINT, signal.default_int_handler)
        self.happened = kind is not None and (self.happened or issubclass(kind, KeyboardInterrupt))
        if self.happened:
            print(self.message, file=sys.stderr)
        return self.happened
