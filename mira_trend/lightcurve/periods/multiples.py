"""Whether the true cycle is one, two or three of those that were timed.

A cycle is one piece of evidence, however many observations it has. The heights of the maxima are no
evidence at all, since a Mira's bright maximum is often followed by a faint one.
"""

from typing import NamedTuple

import numpy as np

from mira_trend.lightcurve.timing.cycles import CycleFits
from mira_trend.support.arrays import Floats, Integers

_LOG_ODDS_TO_BE_SURE = 3.0
_LOG_ODDS_AGAINST_A_DOUBLE = 6.0  # before the data; few stars have two maxima in a cycle
_CYCLES_TO_SHOW_A_PATTERN = 4
_CYCLES_TO_SHOW_ALTERNATION = 6
# The share of bright points that may fall in the skipped cycles. Seasons alone often leave every third.
_STRAY_DETECTIONS = {2: 0.13, 3: 0.04}
_NEAR_MINIMUM = 0.2  # cycles
_PHASE_STEPS = 20
# Any star's minima differ by this share of its amplitude, and its intervals by this share of its period.
_LEAST_SCATTER = 0.03


class Multiple(NamedTuple):
    """The factor on the period, and the runner-up if that is close."""

    best: int
    rival: int | None = None


def _only_every(fits: CycleFits, magnitudes: Floats) -> int:
    """Return 2 or 3 if the star shows only in every second or third cycle."""
    timed = np.flatnonzero(fits.timed)
    step = int(np.gcd.reduce(np.diff(timed))) if len(timed) >= _CYCLES_TO_SHOW_A_PATTERN else 1
    if step not in _STRAY_DETECTIONS:
        return 1
    bright = magnitudes < np.median(fits.model)
    elsewhere = (np.round(fits.phase) - timed[0]) % step != 0
    return step if np.mean(elsewhere[bright]) < _STRAY_DETECTIONS[step] else 1


def _log_odds_of_alternation(cycles: Integers, values: Floats) -> float:
    """By BIC: a mean for the odd cycles and one for the even, against one mean for all."""
    is_odd = cycles % 2 == 1
    if len(values) < _CYCLES_TO_SHOW_ALTERNATION or is_odd.all() or not is_odd.any():
        return 0.0
    left = values - np.where(is_odd, values[is_odd].mean(), values[~is_odd].mean())
    ratio = (np.var(values) + _LEAST_SCATTER**2) / (np.var(left) + _LEAST_SCATTER**2)
    return float((len(values) - 2) * np.log(ratio) - np.log(len(values))) / 2


def _depths_of_the_minima(phase: Floats, magnitudes: Floats) -> tuple[Integers, Floats]:
    """Return each minimum's cycle, and how far below the mean curve it lies, as a share of the amplitude."""
    step = (phase % 1 * _PHASE_STEPS).astype(int) % _PHASE_STEPS
    counts = np.bincount(step, minlength=_PHASE_STEPS)
    if counts.min() < _CYCLES_TO_SHOW_A_PATTERN:  # the minima may lie below the survey's limit
        return np.zeros(0, int), np.zeros(0)
    mean_curve = np.bincount(step, magnitudes) / counts
    from_minimum = phase - (mean_curve.argmax() + 0.5) / _PHASE_STEPS
    near = np.abs(from_minimum - np.round(from_minimum)) < _NEAR_MINIMUM
    cycles, index = np.unique(np.round(from_minimum[near]).astype(int), return_inverse=True)
    below = np.bincount(index, (magnitudes - mean_curve[step])[near]) / np.bincount(index)
    return cycles, below / (np.ptp(mean_curve) or 1)


def multiple_of(fits: CycleFits, *, minima: bool) -> Multiple:
    """Choose the multiple. A cycle with two maxima has a deep and a shallow minimum, or unequal halves."""
    observed = fits.model + fits.residuals
    if (step := _only_every(fits, observed)) > 1:
        return Multiple(step)
    in_a_row = np.flatnonzero(fits.timed[1:] & fits.timed[:-1])
    intervals = np.diff(fits.times)[in_a_row] / np.median(np.diff(fits.times))
    by_depth = _log_odds_of_alternation(*_depths_of_the_minima(fits.phase, -observed if minima else observed))
    log_odds = max(by_depth, _log_odds_of_alternation(in_a_row, intervals)) - _LOG_ODDS_AGAINST_A_DOUBLE
    best, runner_up = (2, 1) if log_odds > 0 else (1, 2)
    return Multiple(best, runner_up if abs(log_odds) < _LOG_ODDS_TO_BE_SURE else None)
