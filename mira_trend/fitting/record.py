"""A star's timings as a fit sees them: a row for each event, about a rough ephemeris."""

from typing import NamedTuple

import numpy as np

from mira_trend.support.arrays import Floats
from mira_trend.timings import Timings
from mira_trend.timings.events import BothKinds


class Places(NamedTuple):
    """Where terms are evaluated: the position from −1 to 1, and 1 for the second kind of event."""

    x: Floats
    second: Floats


def _apart(timings: Timings, both: BothKinds) -> Timings:
    """Give each event a row, so that a cycle may have two."""
    timing, kind = both.rows
    own = np.where(kind[:, None] == np.arange(2), 1.0, np.nan)
    return timings.replaced(
        cycles=timings.cycles[timing],
        times=both.times[timing, kind],
        errors=None if timings.errors is None else both.errors[timing, kind],
        repeats=np.ones(len(kind), int) if timings.errors is not None else both.errors[timing, kind] ** -2,
        measured=np.diff(np.cumsum([0, *~timings.measured])[timing]) == 0,
        references=timings.references and tuple(timings.references[row] for row in timing),
        both=BothKinds(both.names, own * both.times[timing], own, np.zeros(len(kind)), 0.5, 0.0, 1.0, 1.0),
    )


class Record:
    """`o_minus_c` is about the least-squares line, with the second kind of event half a cycle on.

    `line` has a row for the epoch of each stretch between unmeasured intervals, and then the position.
    """

    def __init__(self, timings: Timings, *, apart: bool = True) -> None:
        both = timings.both if apart else None
        self.timings, self.rows = timings, _apart(timings, both) if both else timings
        self.first, self.span = int(timings.cycles[0]), float(np.ptp(timings.cycles))
        second = both.rows[1].astype(float) if both else np.zeros(len(timings))
        self.places = self.at(self.rows.cycles, second)
        since_first = self.rows.times - self.rows.times[0]
        slope, middle = np.polyfit(self.places.x, since_first, 1)
        self.per_cycle, self.days = 2 / self.span, 2 * float(slope)
        self.period, self.middle = self.days / self.span, float(self.rows.times[0] + middle)
        self.o_minus_c = since_first - (self.middle - self.rows.times[0]) - slope * self.places.x
        self.stretch = np.cumsum([0, *~self.rows.measured])
        self.line = np.vstack([self.stretch == np.unique(self.stretch)[:, None], self.places.x])
        self.has_both = both is not None

    def __len__(self) -> int:
        return len(self.rows)

    def at(self, cycles: np.ndarray, second: Floats | float = 0.0) -> Places:
        """Return the places of one kind of event at some cycles."""
        return Places(2 * (cycles + second / 2 - self.first) / self.span - 1, second + np.zeros(len(cycles)))

    def time_at(self, x: Floats) -> Floats:
        """Return the time at which the star was at some positions."""
        return self.middle + x * self.days / 2 + np.interp(x, self.places.x, self.o_minus_c)

    def left_with(self, residuals: Floats) -> Timings:
        """Return rows whose O−C is these residuals, for judging the noise."""
        return self.rows.replaced(
            times=self.rows.times[0] + self.period * (self.rows.cycles - self.first) + residuals
        )
