"""Progress bars on standard error, for work that turns out to be long."""

import functools
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from tqdm import tqdm  # its notebook widget warns where ipywidgets is missing

_wanting_news: list[str] = []
_COMPILING = "Note: Compiling the solver. This takes about 20 s, and only on the first run."


class _Bar(tqdm):  # type: ignore[type-arg]
    monitor_interval = 0  # its watching thread would outlive the bar


@functools.cache
def _say_compiling() -> None:
    print(_COMPILING, file=sys.stderr, flush=True)


def on_compiling() -> None:
    """Say once that the solver is being compiled, if progress is being shown."""
    if _wanting_news:
        _say_compiling()


@contextmanager
def showing_progress(shown: bool) -> Iterator[None]:
    """Mark the work during which a wait for the compiler is worth a note."""
    _wanting_news.extend(["shown"] * shown)
    try:
        yield
    finally:
        del _wanting_news[:shown]


def bar(description: str, total: int, unit: str, shown: bool, done: int = 0) -> Any:
    """Return a bar that appears after a second. In a log file it is redrawn rarely."""
    pause = 0.1 if sys.stderr.isatty() or "ipykernel" in sys.modules else 10
    return _Bar(
        desc=description,
        total=total,
        initial=done,
        unit=unit,
        disable=not shown,
        delay=max(pause, 1),
        mininterval=pause,
        leave=False,
        smoothing=0.05,
    )


class StageBars:
    """One bar for each stage of a star's simulations."""

    def __init__(self, shown: bool) -> None:
        self._shown, self._stage = shown, ""
        self._bar: Any = None

    def __call__(self, stage: str, done: int, total: int) -> None:
        if stage != self._stage:
            self.close()
            self._stage, self._bar = stage, bar(stage, total, " stars", self._shown)
        self._bar.update(done - self._bar.n)

    def close(self) -> None:
        """Clear the current bar."""
        if self._bar is not None:
            self._bar.close()
