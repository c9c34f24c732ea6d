"""The weighted observations in which a short period is sought."""

from typing import NamedTuple

import numpy as np

from mira_trend.lightcurve.curve import LightCurve
from mira_trend.support.arrays import Flags, Floats, Integers, robust_deviation

STRETCH = 3400.0  # days; over much longer, a wandering phase smears the peak
_LONGEST_STRETCH = 20_000.0
LEAST_IN_A_STRETCH = 300
_MOST_POINTS = 1300
_MOST_IN_A_NIGHT, _MANY_NIGHTS = 6, 40  # times the usual number, in a record of so many
_LEAST_FLOOR = 0.5  # of a good observation's error, so that none outweighs the rest
_WILD, _DEEPEST = 4, 0.99  # standard deviations; a quantile
_SKEWED_BY_ECLIPSES = 0.45
LEAST_ECLIPSES = 7  # fewer line up at some period by chance
_BETWEEN_NIGHTS = 0.1  # days


def count_nights(times: Floats) -> int:
    """Count the runs of sorted times. A run in one eclipse is one piece of evidence, however many points."""
    return int(np.sum(np.diff(times, prepend=-np.inf) > _BETWEEN_NIGHTS))


class Observations(NamedTuple):
    """Days from their middle, magnitudes about their mean, and weights whose mean is about 1."""

    times: Floats
    magnitudes: Floats
    weights: Floats

    def take(self, rows: Flags | Integers) -> "Observations":
        """Return some of them."""
        return Observations._make(part[rows] for part in self)

    def holding(self, magnitudes: Floats) -> "Observations":
        """Return other values at the same times, about their mean."""
        return self._replace(magnitudes=magnitudes - np.average(magnitudes, weights=self.weights))

    @property
    def span(self) -> float:
        """In days."""
        return float(self.times[-1] - self.times[0])

    @property
    def squares(self) -> float:
        """The weighted sum of squares."""
        return float(self.weights @ self.magnitudes**2)

    def tamed(self) -> "Observations":
        """Draw in every wild point. An eclipse is blunted, but stays."""
        middle = np.median(self.magnitudes)
        reach = _WILD * robust_deviation(self.magnitudes - middle) or np.inf
        return self.holding(self.magnitudes.clip(middle - reach, middle + reach))

    def with_eclipses(self) -> "Observations":
        """Draw in the bright wild points, and only the few faintest."""
        middle, deepest = np.quantile(self.magnitudes, [0.5, _DEEPEST])
        reach = _WILD * robust_deviation(self.magnitudes - middle) or np.inf
        return self.holding(self.magnitudes.clip(middle - reach, deepest))

    @property
    def may_eclipse(self) -> bool:
        """Whether it is skewed, by faint points on enough nights to show a period."""
        middle, deepest = np.quantile(self.magnitudes, [0.5, _DEEPEST])
        faint = self.magnitudes > middle + (deepest - middle) / 4
        return self.is_skewed and count_nights(self.times[faint]) >= LEAST_ECLIPSES

    @property
    def is_skewed(self) -> bool:
        """Whether the faint points lie much farther from the rest than the bright ones."""
        values = self.with_eclipses()
        third = values.weights @ values.magnitudes**3
        return bool(third > _SKEWED_BY_ECLIPSES * values.squares**1.5 / np.sqrt(values.weights.sum()))


def weights_of(curve: LightCurve, scatter: float = 0.0) -> Floats:
    """Weight by the stated errors, with a floor that makes up the `scatter` that they leave unexplained."""
    if curve.errors is None:
        return np.ones(len(curve))
    squares, least = curve.errors**2, (_LEAST_FLOOR * np.quantile(curve.errors, 0.25)) ** 2
    explained = np.average(squares, weights=1 / (squares + least))
    weights = 1 / (squares + max(scatter**2 - explained, least))
    return weights / weights.mean()


def best_stretch(times: Floats, width: float = STRETCH, least: int = LEAST_IN_A_STRETCH) -> Integers:
    """Return the rows of the best observed years, thinned evenly if there are many."""
    while True:
        ends = np.searchsorted(times, times + width, side="right")
        start = int(np.argmax(ends - np.arange(len(times))))
        count = ends[start] - start
        if count >= min(least, len(times)) or width >= _LONGEST_STRETCH:
            return start + _thinned(times[start : start + count])
        width *= 1.25


def _thinned(times: Floats) -> Integers:
    """At random but always alike, since every kth row of a regular cadence would make new aliases.

    One long night among many short ones must not outvote them.
    """
    night = np.cumsum(np.diff(times, prepend=times[0]) > _BETWEEN_NIGHTS)
    sizes, lots = np.bincount(night), np.random.default_rng(0).random(len(times))
    most = max(_MOST_IN_A_NIGHT * np.median(sizes), _MOST_POINTS / len(sizes) * (len(sizes) < _MANY_NIGHTS))
    lots *= np.maximum(sizes / most, 1)[night]
    kept = np.flatnonzero(lots < 1)
    return np.sort(kept[np.argsort(lots[kept])[:_MOST_POINTS]])
