"""A visit's exposures share their phase and much of their noise, so a search must count them once."""

import numpy as np

from mira_trend.lightcurve.curve import LightCurve
from mira_trend.lightcurve.periods.observations import weights_of

_LONGEST_PAUSE = 0.02  # days, between the exposures of one visit
_LONGEST_VISIT = 0.04  # days
_LEAST_SHARE_REPEATED = 0.4  # of the observations
# Of the whole variance. More means a star that varies within a visit, or noise that is not shared.
_MOST_WITHIN_A_VISIT = 0.25


def by_visit(curve: LightCurve) -> LightCurve:
    """Return each visit's mean, if the observations come in short visits within which they agree."""
    starts = np.diff(curve.times, prepend=-np.inf) > _LONGEST_PAUSE
    run = np.cumsum(starts) - 1
    lengths = np.maximum.reduceat(curve.times, np.flatnonzero(starts)) - curve.times[starts]
    starts |= lengths[run] > _LONGEST_VISIT  # a time series stays as it is
    if np.mean(~starts) < _LEAST_SHARE_REPEATED:
        return curve
    visit, weights = np.cumsum(starts) - 1, weights_of(curve)
    totals = np.bincount(visit, weights)
    times, magnitudes = (
        np.bincount(visit, weights * values) / totals for values in (curve.times, curve.magnitudes)
    )
    within = weights @ (curve.magnitudes - magnitudes[visit]) ** 2 / np.sum(~starts)
    if within > _MOST_WITHIN_A_VISIT * np.var(curve.magnitudes):
        return curve
    errors = None if curve.errors is None else np.bincount(visit, weights * curve.errors) / totals
    return curve.replaced(times=times, magnitudes=magnitudes, errors=errors)
