"""Progress bars on standard error, for work that turns out to be long."""

import sys
from typing import Any

from tqdm import tqdm  # its notebook widget warns where ipywidgets is missing


def bar(description: str, total: int, unit: str, shown: bool, done: int = 0) -> Any:
    """Return a bar that appears after a second. In a log file it is redrawn rarely."""
    pause = 0.1 if sys.stderr.isatty() or "ipykernel" in sys.modules else 10
    return tqdm(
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
