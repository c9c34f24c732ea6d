"""The probability of each count of the cycles in some gaps.

The star's phase is a parabola in time, plus scatter, a meander and timing error. Taken that way round, the
covariance does not depend on the counts, and another count is only a step in the phase.
"""

from typing import NamedTuple

import numpy as np

from mira_trend.likelihood.wander import meander_covariance
from mira_trend.probability.mixtures import log_sum
from mira_trend.support.arrays import Flags, Floats, Integers

PLAUSIBLE = 0.01  # a count with less probability than this is forgotten
_MOST_GAPS = 12  # that are weighed together
_MOST_TIMINGS, _KEPT_BESIDE_A_GAP = 120, 4
_LEAST_SPARE_TIMINGS = 3  # beyond those that the ephemeris and the gaps use up
_SPARE_TIMINGS_FOR_A_TREND = 5
_CHANGES = np.arange(-3, 4)  # tried in each gap
_WAYS_FOLLOWED = 30
_LEAST_WAYS = 3
_HOPELESS = 12.0  # log odds against a way
_MEMORIES = (0.03, 0.1, 0.3, 1.0)  # of a meander, as shares of the record
_CHANGE_IN_THE_GAP = 0.15  # its prior probability; a gap may hide an onset or a jump
_ONSETS = 7
# A meander's variance over the scatter's, and then both over the timing error's, in the loudest contrast.
_STRENGTHS = (1.0, 10.0, 100.0, 1e3, 1e5)
_LEVELS = np.geomspace(0.1, 1e11, 25)
_SCATTER_ALONE = 0.3  # its prior probability


class GapCounts(NamedTuple):
    """Ways to count some gaps, the likeliest first."""

    gaps: Integers  # which intervals
    changes: Integers  # (way, gap): the cycles to add to each
    probabilities: Floats

    def renumbered(self, cycles: Integers, way: int) -> Integers:
        """Return the cycle numbers under one of the ways."""
        added = np.zeros(len(cycles), np.int64)
        added[self.gaps + 1] = self.changes[way]
        return cycles + np.cumsum(added)

    def of_gap(self, column: int) -> dict[int, float]:
        """Return the probability of each plausible change in one gap, or of two, the likeliest first."""
        changes, way = np.unique(self.changes[:, column], return_inverse=True)
        totals = np.bincount(way, self.probabilities)
        listed = np.argsort(-totals)[: max(np.sum(totals >= PLAUSIBLE), 2)]
        return {int(changes[index]): float(totals[index]) for index in listed}


def weigh_counts(
    cycles: Integers, times: Floats, errors: Floats, measured: Flags, gaps: Integers, odds: Floats
) -> GapCounts | None:
    """Weigh other counts of some intervals, given the prior `odds` on each present one against another.

    Returns None if too few timings are left to judge by.
    """
    longest = np.argsort(-np.diff(cycles)[gaps], kind="stable")[:_MOST_GAPS]
    chosen = longest[np.argsort(np.diff(cycles)[gaps][longest], kind="stable")]
    gaps, odds = gaps[chosen], odds[chosen]
    rows = _thinned(len(times), np.r_[gaps, np.flatnonzero(~measured)])
    elapsed = (times[rows] - times[0]) / np.ptp(times)
    stretches = rows[:, None] > np.flatnonzero(~measured)
    spare = len(rows) - 2 - stretches.shape[1] - len(gaps)
    if spare < _LEAST_SPARE_TIMINGS:
        return None
    trend = np.vander(elapsed, 3 if spare >= _SPARE_TIMINGS_FOR_A_TREND else 2)
    # Stated errors are trusted only so far, since one that is too small would fix the phase.
    roots = np.hypot(errors[rows], np.median(errors)) ** -1
    fixed = np.column_stack([trend, stretches]) * roots[:, None]
    contrasts = np.linalg.qr(fixed, mode="complete")[0][:, fixed.shape[1] :].T * roots * np.median(errors)

    phase = cycles[rows] - cycles[0] - elapsed * np.ptp(cycles)
    columns = np.column_stack([rows[:, None] > gaps[::-1], phase])
    longest_gap = (times[gaps[-1] : gaps[-1] + 2] - times[0]) / np.ptp(times)
    log_weights, triangles = _under_each_noise(contrasts, elapsed, longest_gap, columns)
    changes, logs = _likeliest(log_weights, triangles, len(contrasts), np.diff(cycles)[gaps], odds)
    return GapCounts(gaps, changes, np.exp(logs - log_sum(logs)))


def _thinned(count: int, gaps: Integers) -> Integers:
    """Return some rows from all over a long record, and all those beside the gaps."""
    beside = gaps[:, None] + np.arange(1 - _KEPT_BESIDE_A_GAP, _KEPT_BESIDE_A_GAP + 1)
    even = np.linspace(0, count - 1, min(count, _MOST_TIMINGS)).round().astype(int)
    return np.union1d(even, beside.clip(0, count - 1))


def _change_within(gap: Floats, elapsed: Floats, power: int) -> Floats:
    """Return the covariance of the phase after a jump (power 1) or a sudden change (2) somewhere in a gap."""
    phases = np.maximum(elapsed - np.linspace(gap[0], gap[1], _ONSETS)[:, None], 0) ** power
    return phases.T @ phases


def _under_each_noise(
    contrasts: Floats, elapsed: Floats, gap: Floats, columns: Floats
) -> tuple[Floats, Floats]:
    """Return each noise model's log of prior × normalisation, and the whitened columns' triangular factor."""

    def among_contrasts(covariance: Floats) -> Floats:
        projected = contrasts @ covariance @ contrasts.T
        return projected / (np.trace(projected) + 1e-300)

    lags = np.abs(elapsed[:, None] - elapsed)
    scatter = among_contrasts(-lags)
    meanders = [among_contrasts(meander_covariance(lags, memory)) for memory in _MEMORIES]
    hidden = [among_contrasts(_change_within(gap, elapsed, power)) for power in (1, 2)]
    families = {
        _SCATTER_ALONE: [scatter],
        _CHANGE_IN_THE_GAP: [scatter + strength * change for change in hidden for strength in _STRENGTHS],
        1 - _SCATTER_ALONE - _CHANGE_IN_THE_GAP: [
            scatter + strength * meander for meander in meanders for strength in _STRENGTHS
        ],
    }
    priors = np.concatenate([np.full(len(kinds), share / len(kinds)) for share, kinds in families.items()])
    variances, vectors = np.linalg.eigh([wander for kinds in families.values() for wander in kinds])
    precisions = 1 / (1 + _LEVELS[:, None] * (variances / variances[:, -1:]).clip(0)[:, None])
    white = np.sqrt(precisions)[..., None] * (vectors.transpose(0, 2, 1) @ contrasts @ columns)[:, None]
    log_weights = np.log(priors)[:, None] + np.log(precisions).sum(axis=2) / 2
    return log_weights.ravel(), np.asarray(np.linalg.qr(white.reshape(-1, *white.shape[2:]), mode="r"))


def _likeliest(
    log_weights: Floats, triangles: Floats, freedom: int, counts: Integers, odds: Floats
) -> tuple[Integers, Floats]:
    """Count one gap after another, with the later ones left free, and follow only the likeliest ways."""
    ways, total = np.zeros((1, 0), np.int64), len(counts)
    for gap, count in enumerate(counts):
        changes = _CHANGES[count + _CHANGES >= 1]
        ways = np.column_stack([np.repeat(ways, len(changes), axis=0), np.tile(changes, len(ways))])
        free = total - gap - 1
        misses = triangles[:, free:, free:] @ np.vstack([ways.T[::-1], np.ones(len(ways))])
        spent_on_free = np.log(np.abs(triangles.diagonal(axis1=1, axis2=2)[:, :free]) + 1e-300).sum(axis=1)
        fit = -(freedom - free) / 2 * np.log(np.sum(misses**2, axis=1) + 1e-300)
        logs = log_sum((log_weights - spent_on_free)[:, None] + fit, axis=0)
        logs += (ways == 0) @ np.log(odds[: gap + 1])
        best = np.argsort(-logs, kind="stable")[:_WAYS_FOLLOWED]
        best = best[: max(np.sum(logs[best] > logs.max() - _HOPELESS), _LEAST_WAYS)]
        ways, logs = ways[best], logs[best]
    return ways, logs
