"""An ephemeris whose period may change steadily, and the waves that follow it."""

from typing import NamedTuple

import numpy as np

from mira_trend.support.arrays import Floats


class PhaseLaw(NamedTuple):
    """A frequency per day at mid-record, and the cycles by which the phase gains at the ends of a `span`."""

    frequency: float
    bend: float
    span: float

    @property
    def period(self) -> float:
        """In days."""
        return 1 / float(self.frequency)

    @property
    def cycles(self) -> float:
        """In the span."""
        return float(self.frequency * self.span)

    def is_related_to(self, other: "PhaseLaw") -> bool:
        """Tell whether two frequencies are the same, or low harmonics of one, as far as the span shows."""
        low, high = sorted([self.cycles, other.cycles])
        return any(abs(k * high - round(k * high / low) * low) < k * min(low / 20, 1) for k in (1, 2, 3))

    def phases(self, times: Floats) -> Floats:
        """Return the phase at days from mid-record. Beyond the span the period changes no further."""
        reach = 2 * times / self.span
        within = reach.clip(-1, 1)
        return self.frequency * times + self.bend * within * (2 * reach - within)

    def times(self, phases: Floats) -> Floats:
        """Invert `phases`."""
        times = phases / self.frequency
        for _ in range(12):
            times -= (self.phases(times) - phases) / self.frequency
        return times

    def slower(self, factor: float) -> "PhaseLaw":
        """Return that of a period so many times as long."""
        return PhaseLaw(self.frequency / factor, self.bend / factor, self.span)


def waves_of(phases: Floats, harmonics: int) -> np.ndarray:
    """Return a complex column for each harmonic."""
    first = np.exp(2j * np.pi * phases)[:, None]
    return np.cumprod(np.broadcast_to(first, (len(phases), harmonics)), axis=1)
