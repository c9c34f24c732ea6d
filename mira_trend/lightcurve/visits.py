"""What an observation is worth: its weight, and what it shares with the rest of its visit or its night."""

import numpy as np

from mira_trend.lightcurve.curve import LightCurve
from mira_trend.support.arrays import Floats, Integers

_BETWEEN_NIGHTS = 0.2  # days
_LONGEST_VISIT = 0.04  # days; half of it may pass between two exposures
_LEAST_SHARE_REPEATED = 0.4  # of the observations
# Of the whole variance. More means a star that varies within a visit, or noise that is not shared.
_MOST_WITHIN_A_VISIT = 0.25


def nights_of(times: Floats) -> Integers:
    """Number the nights of sorted times, from 0."""
    return np.cumsum(np.diff(times, prepend=times[:1]) > _BETWEEN_NIGHTS)


def count_nights(times: Floats) -> int:
    """A night in one eclipse is one piece of evidence, however many points it has."""
    return int(nights_of(times).max(initial=-1)) + 1


def weights_of(curve: LightCurve, scatter: float = 0.0) -> Floats:
    """Weight by the stated errors, with a floor that makes up the `scatter` that they leave unexplained.

    The floor is at least half a good observation's error, so that none outweighs the rest.
    """
    if curve.errors is None:
        return np.ones(len(curve))
    squares, least = curve.errors**2, (np.quantile(curve.errors, 0.25) / 2) ** 2
    explained = np.average(squares, weights=1 / (squares + least))
    weights = 1 / (squares + max(scatter**2 - explained, least))
    return weights / weights.mean()


def by_visit(curve: LightCurve) -> LightCurve:
    """Return each visit's mean, if the observations come in short visits within which they agree."""
    starts = np.diff(curve.times, prepend=-np.inf) > _LONGEST_VISIT / 2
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
