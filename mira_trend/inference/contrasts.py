"""A star's timings with the linear ephemeris taken out, in terms that are independent under each noise.

For one kind of wander, timing error and wander are diagonal in the same basis. Every ratio of the two
then costs only a reweighting.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from mira_trend.likelihood.wander import meander_covariance, scatter_covariance
from mira_trend.support.arrays import Flags, Floats, Integers

# A longer record is averaged into this many groups of neighbours, whose covariance is worked out exactly.
MOST_GROUPS = 200
_ROWS_AT_ONCE = 500
_SMALLEST_EIGENVALUE = 1e-13  # of the largest; rounding error below that


class Wander(NamedTuple):
    """The variances, in days² at a level of 1, of the scatter and of a meander of the period."""

    scatter: float = 1.0
    rho: float = 0.0
    meander: float = 0.0
    memory: float = 1.0  # of the meander, in cycles


class Contrasts:
    """The combinations of timings that do not depend on the ephemeris, scaled to unit timing error.

    Each stretch between unmeasured intervals has an epoch of its own.
    """

    def __init__(
        self, cycles: Integers, variances: Floats, measured: Flags, most_groups: int = MOST_GROUPS
    ) -> None:
        self.timed_cycles, self.timing_variances = cycles, variances
        self.span = float(cycles[-1] - cycles[0])
        self._stretch = np.cumsum([0, *~measured])
        self._starts = _group_starts(cycles, self._stretch, most_groups)
        totals = np.add.reduceat(1 / variances, self._starts)
        self._shares = 1 / variances / np.repeat(totals, np.diff(self._starts, append=len(cycles)))
        self.variances = 1 / totals
        self.cycles = self.grouped(cycles.astype(float))

        ephemeris = self.grouped(self.ephemeris_terms(cycles).T).T * np.sqrt(totals)[:, None]
        basis, triangle = np.linalg.qr(ephemeris, mode="complete")
        terms = ephemeris.shape[1]
        self._rotation = basis[:, terms:].T * np.sqrt(totals)
        self.least_squares = np.linalg.solve(triangle[:terms], basis[:, :terms].T * np.sqrt(totals))
        self.log_det = float(np.log(self.variances).sum() + 2 * np.log(np.abs(np.diag(triangle))).sum())
        self.size = len(self._rotation)
        self._parts: dict[tuple[str, float], Floats] = {}

    def position(self, cycles: Floats | Integers) -> Floats:
        """Return where cycles lie in the record, from −1 to 1."""
        return 2 * (cycles - self.timed_cycles[0]) / self.span - 1

    def cycle_at(self, position: Floats) -> Floats:
        """Invert `position`."""
        return self.timed_cycles[0] + (position + 1) * self.span / 2

    @cached_property
    def typical_variance(self) -> float:
        """The median timing's."""
        return float(np.median(self.timing_variances))

    @cached_property
    def positions(self) -> Floats:
        """Those of the groups."""
        return self.position(self.cycles)

    def ephemeris_terms(self, cycles: Integers) -> Floats:
        """Return a row for each cycle: which stretch it is in, then its position."""
        row = self.timed_cycles[:-1].searchsorted(cycles)
        terms = np.zeros((len(cycles), self._stretch[-1] + 2))
        terms[np.arange(len(cycles)), self._stretch[row]] = 1
        terms[:, -1] = self.position(cycles)
        return terms

    def grouped(self, values: Floats) -> Floats:
        """Average the last axis, which has a value for each timing, over each group."""
        if len(self._starts) == len(self.timed_cycles):
            return values
        return np.add.reduceat(values * self._shares, self._starts, axis=-1)

    def covariance(self, wander: Wander) -> Floats:
        """Return the wander's covariance between groups."""
        total = np.zeros((len(self.cycles), len(self.cycles)))
        if wander.scatter:
            total += wander.scatter * self._part("scatter", wander.rho)
        if wander.meander:
            total += wander.meander * self._part("meander", wander.memory)
        return total

    def _part(self, kind: str, parameter: float) -> Floats:
        if (kind, parameter) not in self._parts:
            if kind == "meander":  # it is smooth within a group
                part = meander_covariance(self.cycles[:, None] - self.cycles, parameter)
            elif len(self.cycles) == len(self.timed_cycles):
                part = scatter_covariance(self.timed_cycles[:, None] - self.timed_cycles, parameter)
            else:
                chunks = np.array_split(self.timed_cycles, len(self.timed_cycles) // _ROWS_AT_ONCE + 1)
                rows = [
                    self.grouped(scatter_covariance(chunk[:, None] - self.timed_cycles, parameter))
                    for chunk in chunks
                ]
                part = self.grouped(np.vstack(rows).T)
            self._parts[kind, parameter] = part
        return self._parts[kind, parameter]

    def diagonalised(self, wander: Wander) -> tuple[Floats, Floats]:
        """Return the wander's variance in each independent contrast, and the rows that form them from
        groups.
        """
        variances, vectors = np.linalg.eigh(self._rotation @ self.covariance(wander) @ self._rotation.T)
        return np.maximum(variances, _SMALLEST_EIGENVALUE * variances[-1]), vectors.T @ self._rotation


def _group_starts(cycles: Integers, stretch: Integers, most: int) -> Integers:
    """Cut the record into bins of one width, as narrow as gives no more than `most` that hold timings."""
    starts, width = np.arange(len(cycles)), 1.0
    while len(starts) > most + stretch[-1]:
        width *= 1.15
        new_bin = np.diff((cycles - cycles[0]) // width) > 0
        starts = np.flatnonzero(np.r_[True, new_bin | (np.diff(stretch) > 0)])
    return starts
