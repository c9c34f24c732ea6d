"""A star's error contrasts: the combinations of its timings that do not depend on the linear ephemeris.

`mira_trend.regression` explains what they are for. This module builds them, and finds the basis in which
one kind of wander is diagonal.
"""

import copy
import math
from typing import NamedTuple

import numpy as np

from mira_trend.likelihood.wander import meander_covariance, scatter_covariance
from mira_trend.support.arrays import Flags, Floats, Integers
from mira_trend.timings.events import BothKinds

# A longer record is averaged into this many groups of neighbours, since an eigenbasis costs the cube of it.
# The groups' covariance is worked out exactly.
MOST_GROUPS = 200
_WIDENING = 1.15  # of the groups, from one try to the next
_ROWS_AT_ONCE = 500  # of a long record's covariance, to bound the memory
_SMALLEST_EIGENVALUE = 1e-13  # as a share of the largest; any less is rounding error


class Wander(NamedTuple):
    """Random changes of the period itself: AR(1) scatter from cycle to cycle, and a slow meander.

    The two variances are in days², at a level of 1.
    """

    scatter: float = 1.0
    rho: float = 0.0
    meander: float = 0.0
    memory: float = 1.0  # of the meander, in cycles


class Eigenbasis(NamedTuple):
    """The contrasts that one wander leaves independent."""

    eigenvalues: Floats  # the wander's variance in each, from least to most
    rows: Floats  # (contrast, group): what forms them from the timings

    def with_errors_scaled(self, variance: float) -> "Eigenbasis":
        """Return the same for timing errors whose variances are all multiplied by `variance`."""
        return Eigenbasis(self.eigenvalues / variance, self.rows / math.sqrt(variance))


class Contrasts:
    """The error contrasts of one record, scaled to unit timing error.

    Parameters
    ----------
    cycles, variances : ndarray
        For each timing.
    measured : ndarray
        For each interval. A stretch between unmeasured intervals has an epoch of its own.
    most_groups : int
        A record with more timings is averaged into groups. In any other, a group is one timing.
    both : BothKinds, optional
        With two kinds of event, the error of their fitted offset is one that the second kind shares. Where
        no offset has been fitted, no group mixes the kinds.

    Attributes
    ----------
    size : int
        The number of contrasts.
    is_grouped : bool
    cycles, positions : ndarray
        Of each group. Position runs from −1 to 1 over the record.
    error_covariance : ndarray
        E, between groups.
    ephemeris_estimator : ndarray
        (XᵀE⁻¹X)⁻¹XᵀE⁻¹, which turns the groups' O−C into the coefficients of the ephemeris X.
    log_determinant : float
        log |E| + log |XᵀE⁻¹X|.
    floor, offset : float
        The floor and the shared offsets that E includes, as `ErrorSizes` has them.
    """

    def __init__(
        self,
        cycles: Integers,
        variances: Floats,
        measured: Flags,
        most_groups: int = MOST_GROUPS,
        both: BothKinds | None = None,
    ) -> None:
        self.timed_cycles = cycles
        self.span = float(cycles[-1] - cycles[0])
        self.floor = 0.0
        self.offset = 0.0
        self._both = both
        self._stretch = np.cumsum([0, *~measured])
        kinds_to_keep_apart = both.shares if both and not both.phase_err else None
        self._order, self._starts = _group_timings(cycles, self._stretch, most_groups, kinds_to_keep_apart)
        self._group_sizes = np.diff(self._starts, append=len(cycles))
        self._ephemeris = self.ephemeris_design(cycles)
        self.is_grouped = len(self._starts) < len(cycles)
        self.size = len(self._starts) - self._ephemeris.shape[1]
        self._unit_covariances: dict[tuple[str, float], Floats] = {}
        self._set_errors(variances)

    def _set_errors(
        self, variances: Floats, inflation: Floats | None = None, shared: Floats | None = None
    ) -> None:
        self.timing_variances = variances
        self.weights = 1 / variances if inflation is None else 1 / variances / inflation
        self.shared_errors = self._with_error_of_offset(shared)
        group_weights = np.add.reduceat(self.weights[self._order], self._starts)
        self._share_of_group = self.weights[self._order] / np.repeat(group_weights, self._group_sizes)
        self.cycles = self.grouped(self.timed_cycles.astype(float))
        self.positions = self.position(self.cycles)

        self.error_covariance = np.diag(1 / group_weights)
        if self.shared_errors is None:
            whitening = np.diag(np.sqrt(group_weights))
        else:
            shared_by_group = self.grouped(self.shared_errors)
            self.error_covariance += shared_by_group.T @ shared_by_group
            whitening = np.linalg.inv(np.linalg.cholesky(self.error_covariance))

        # Q's first columns span the whitened ephemeris, and the rest span the contrasts.
        columns = self._ephemeris.shape[1]
        q, r = np.linalg.qr(whitening @ self.grouped(self._ephemeris.T).T, mode="complete")
        self._rows = q[:, columns:].T @ whitening
        self.ephemeris_estimator = np.linalg.solve(r[:columns], q[:, :columns].T @ whitening)
        log_information = 2 * np.log(np.abs(r.diagonal())).sum()
        self.log_determinant = float(log_information - 2 * np.log(whitening.diagonal()).sum())

    def _with_error_of_offset(self, shared: Floats | None) -> Floats | None:
        """Add a row for the error of the phase by which the second kind of event was moved."""
        both = self._both
        if not both or not both.phase_err:
            return shared
        in_typical_errors = both.lags * both.phase_err / both.phase / both.typical_error
        row = both.shares * in_typical_errors * np.sqrt(np.median(self.timing_variances))
        return row[None] if shared is None else np.vstack([row, shared])

    def with_errors(
        self,
        variances: Floats,
        inflation: Floats | None = None,
        shared: Floats | None = None,
        *,
        floor: float = 0.0,
        offset: float = 0.0,
    ) -> "Contrasts":
        """Return the contrasts of the same timings with other errors.

        `inflation` multiplies each variance. Each row of `shared` is one standard deviation of an error that
        several timings have in common. `floor` and `offset` are only recorded.
        """
        other = copy.copy(self)
        if self.is_grouped:  # the weights within a group change its wander
            other._unit_covariances = {}
        other._set_errors(variances, inflation, shared)
        other.floor = floor
        other.offset = offset
        return other

    def with_errors_scaled(self, variance: float) -> "Contrasts":
        """Return the same for independent errors whose variances are all multiplied by `variance`."""
        other = copy.copy(self)
        other.timing_variances = self.timing_variances * variance
        other.weights = self.weights / variance
        other.error_covariance = self.error_covariance * variance
        other._rows = self._rows / math.sqrt(variance)
        other.log_determinant = self.log_determinant + self.size * math.log(variance)
        return other

    def position(self, cycles: Floats | Integers) -> Floats:
        """Return where cycles lie in the record, from −1 to 1."""
        return 2 * (cycles - self.timed_cycles[0]) / self.span - 1

    def ephemeris_design(self, cycles: Integers) -> Floats:
        """Return the ephemeris's design matrix at some cycles: an epoch for each stretch, then a slope."""
        timing = self.timed_cycles[:-1].searchsorted(cycles)
        design = np.zeros((len(cycles), self._stretch[-1] + 2))
        design[np.arange(len(cycles)), self._stretch[timing]] = 1
        design[:, -1] = self.position(cycles)
        return design

    def grouped(self, values: Floats) -> Floats:
        """Take each group's weighted mean of the last axis, which has a value for each timing."""
        if not self.is_grouped:
            return values
        return np.add.reduceat(values[..., self._order] * self._share_of_group, self._starts, axis=-1)

    def covariance(self, wander: Wander) -> Floats:
        """Return W, the wander's covariance between groups."""
        if not wander.meander:
            return wander.scatter * self._scatter_covariance(wander.rho)
        meander = wander.meander * self._meander_covariance(wander.memory)
        if not wander.scatter:
            return meander
        return wander.scatter * self._scatter_covariance(wander.rho) + meander

    def _meander_covariance(self, memory: float) -> Floats:
        """A meander is smooth within a group, so it is taken at the group's mean cycle."""
        key = ("meander", memory)
        if key not in self._unit_covariances:
            self._unit_covariances[key] = meander_covariance(self.cycles[:, None] - self.cycles, memory)
        return self._unit_covariances[key]

    def _scatter_covariance(self, rho: float) -> Floats:
        key = ("scatter", rho)
        if key not in self._unit_covariances:
            cycles = self.timed_cycles
            if self.is_grouped:
                chunks = np.array_split(cycles, len(cycles) // _ROWS_AT_ONCE + 1)
                rows = [self.grouped(scatter_covariance(chunk[:, None] - cycles, rho)) for chunk in chunks]
                self._unit_covariances[key] = self.grouped(np.vstack(rows).T)
            else:
                self._unit_covariances[key] = scatter_covariance(cycles[:, None] - cycles, rho)
        return self._unit_covariances[key]

    def without_wander(self) -> Eigenbasis:
        """Return the contrasts of timing error alone."""
        return Eigenbasis(np.zeros(self.size), self._rows)

    def eigenbases(self, *wanders: Wander) -> list[Eigenbasis]:
        """Return, for each wander, the contrasts that it leaves independent."""
        covariances = np.array([self.covariance(wander) for wander in wanders])
        eigenvalues, vectors = np.linalg.eigh(self._rows @ covariances @ self._rows.T)
        eigenvalues = np.maximum(eigenvalues, _SMALLEST_EIGENVALUE * eigenvalues[:, -1:])
        rows = vectors.transpose(0, 2, 1) @ self._rows
        return [Eigenbasis(*pair) for pair in zip(eigenvalues, rows, strict=True)]


def _group_timings(
    cycles: Integers, stretch: Integers, most: int, kinds: Floats | None
) -> tuple[Integers | slice, Integers]:
    """Cut the record into bins of one width, as narrow as gives no more than `most` groups of timings.

    No group spans two stretches, or two `kinds`. Returns the order in which each group's timings are
    together, and where each group starts in that order.
    """
    order: Integers | slice = slice(None)
    starts = np.arange(len(cycles))
    width = 1.0
    while len(starts) > most + stretch[-1]:
        width *= _WIDENING
        bins = (cycles - cycles[0]) // width
        starts_a_group = (np.diff(bins) > 0) | (np.diff(stretch) > 0)
        if kinds is not None:
            order = np.lexsort((kinds, np.cumsum([0, *starts_a_group])))
            starts_a_group |= np.diff(kinds[order]) != 0
        starts = np.flatnonzero(np.r_[True, starts_a_group])
    return order, starts
