"""The kinds of event that are timed, and what a record of two kinds keeps of each."""

from dataclasses import dataclass, replace

import numpy as np

from mira_trend.support.arrays import Flags, Floats, Integers, ReadOnlyArrays

MAXIMA, MINIMA, PRIMARIES, SECONDARIES = "maxima", "minima", "primary eclipses", "secondary eclipses"
_AGREE_ABOVE = 0.01  # a p-value


@dataclass(frozen=True, eq=False)
class BothKinds(ReadOnlyArrays):
    """Maxima and minima, or primary and secondary eclipses, as they were before they became one record.

    Attributes
    ----------
    names : tuple of str
        The two kinds. In each cycle the second follows the first.
    times, errors : ndarray
        (timing, kind), in days; NaN where a cycle lacks that kind. Errors that were not stated are relative.
    lags : ndarray
        For each timing, the days by which the second kind was moved back.
    phase, phase_err : float
        The fitted offset between the two, in cycles.
    typical_error : float
        The median timing's error in days, as the fit found it.
    agreement_p : float
        The p-value for that offset being the same throughout the record.
    """

    names: tuple[str, ...]
    times: Floats
    errors: Floats
    lags: Floats
    phase: float
    phase_err: float
    typical_error: float
    agreement_p: float

    @property
    def shares(self) -> Floats:
        """The weight of the second kind in each timing."""
        weights = np.nan_to_num(self.errors**-2.0)
        return weights[:, 1] / weights.sum(axis=1)

    @property
    def agree(self) -> bool:
        """Whether the two kinds keep one offset."""
        return self.agreement_p > _AGREE_ABOVE

    @property
    def rows(self) -> tuple[Integers, Integers]:
        """The timing and the kind of each event, in order of time."""
        timing, kind = np.nonzero(np.isfinite(self.times))
        return timing, kind

    def select(self, keep: Flags | Integers) -> "BothKinds":
        """Return those of some of the timings."""
        return replace(self, times=self.times[keep], errors=self.errors[keep], lags=self.lags[keep])
