"""Fitting the mean curve to many groups of observations at once, each with its level, scale and shift."""

from typing import NamedTuple

import numpy as np

from mira_trend.lightcurve.curve import MEDIAN_CHI_SQUARED, medians
from mira_trend.lightcurve.periods.observations import WILD, Observations
from mira_trend.lightcurve.template import Template
from mira_trend.support.arrays import Flags, Floats, Integers

LONGEST_STEP = 0.05  # cycles
_ROOM_IN_PHASE = 0.01  # cycles; a point on a steep branch is no outlier for so little


class Slid(NamedTuple):
    """For each group the mean curve is raised, scaled, and later by a shift in cycles."""

    levels: Floats
    scales: Floats
    shifts: Floats
    unit_variances: Floats  # (group, the three), for observations of weight and variance 1
    kept: Flags  # for each observation
    residuals: Floats
    slopes: Floats  # both times the root of the weight, and 0 for an outlier


def slide(
    template: Template, folded: Observations, groups: Integers, variance: float, level: float, prior: Floats
) -> Slid:
    """Fit by Gauss–Newton steps. The times of `folded` are phases, and `groups` numbers them from 0.

    `prior` has three weights, which draw each group towards the `level`, a scale of 1 and small steps.
    """
    count, roots = groups[-1] + 1, np.sqrt(folded.weights)
    starts = np.searchsorted(groups, np.arange(count))
    scales, shifts, longest = np.ones(count), np.zeros(count), min(LONGEST_STEP, template.width)
    for _ in range(3):
        values, slopes = template.at(folded.times - shifts[groups])
        misfit = folded.magnitudes - scales[groups] * values
        squares = ((misfit - medians(misfit, groups)[groups]) * roots) ** 2
        spread = np.maximum(medians(squares, groups) / MEDIAN_CHI_SQUARED, variance)[groups]
        kept = squares < WILD**2 * (spread + (_ROOM_IN_PHASE * slopes * roots) ** 2)
        rows = np.array([np.ones(len(values)), values, -scales[groups] * slopes, folded.magnitudes]).T
        rows *= (roots * kept)[:, None]
        sums = np.add.reduceat(rows[:, :3, None] * rows[:, None], starts)
        inverse = np.linalg.inv(sums[..., :3] + np.diag(prior))
        fitted = np.einsum("gab,gb->ga", inverse, sums[..., 3] + prior * [level, 1, 0])
        levels, scales, steps = fitted.T
        shifts = shifts + steps.clip(-longest, longest)
    residuals = rows[:, 3] - np.sum(rows[:, :3] * fitted[groups], axis=1)
    return Slid(levels, scales, shifts, np.einsum("gaa->ga", inverse), kept, residuals, rows[:, 2])
