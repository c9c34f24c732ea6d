"""The weighted observations in which a period is sought."""

from typing import NamedTuple

import numpy as np

from mira_trend.lightcurve.curve import LightCurve
from mira_trend.lightcurve.visits import nights_of, weights_of
from mira_trend.support.arrays import Flags, Floats, Integers, robust_deviation

_STRETCH = 3400.0  # days; over much longer, a wandering phase smears the peak
_LONGEST_STRETCH = 20_000.0
_LEAST_IN_A_STRETCH = 300
_MOST_POINTS = 1300
_MOST_IN_A_NIGHT = 6  # times the usual number
_MANY_NIGHTS = 40
_NEXT_NIGHTS = (0.4, 10.0)  # days
_LEAST_PAIRS = 8
_UNCLIPPED = 0.99  # a quantile
WILD = 4.5  # standard deviations


class Observations(NamedTuple):
    """Days from a JD in their `middle`, magnitudes, and weights whose mean is about 1."""

    times: Floats
    magnitudes: Floats
    weights: Floats
    middle: float = 0.0

    @classmethod
    def of(cls, curve: LightCurve) -> "Observations":
        """Return the best observed years of a light curve."""
        is_new = np.r_[True, (np.diff(curve.times) != 0) | (np.diff(curve.magnitudes) != 0)]
        return cls(curve.times, curve.magnitudes, weights_of(curve)).take(is_new).best_stretch()

    def best_stretch(self) -> "Observations":
        """Return the best observed days, or more if those hold too few; thinned if there are many."""
        days = _STRETCH
        while True:
            counts = np.searchsorted(self.times, self.times + days, side="right") - np.arange(len(self.times))
            if counts.max() >= min(_LEAST_IN_A_STRETCH, len(self.times)) or days >= _LONGEST_STRETCH:
                break
            days *= 1.25
        start = int(counts.argmax())
        kept = self.take(start + _thinned(self.times[start : start + counts[start]]))
        middle = float(kept.times[[0, -1]].mean())
        return kept._replace(times=kept.times - middle, middle=self.middle + middle)

    def take(self, rows: Flags | Integers) -> "Observations":
        """Return some of them."""
        return Observations(self.times[rows], self.magnitudes[rows], self.weights[rows], self.middle)

    def holding(self, magnitudes: Floats) -> "Observations":
        """Return other values at the same times, about their mean."""
        return self._replace(magnitudes=magnitudes - self.weights @ magnitudes / self.weights.sum())

    @property
    def span(self) -> float:
        """In days."""
        return float(np.ptp(self.times))

    @property
    def variance(self) -> float:
        """The weighted mean square."""
        return float(self.weights @ self.magnitudes**2 / self.weights.sum())

    @property
    def nightly_share(self) -> float:
        """The variance from one night to one of the next few, as a share of the whole; 1 if it is unknown."""
        following = np.searchsorted(self.times, self.times + _NEXT_NIGHTS[0]).clip(max=len(self.times) - 1)
        waits = self.times[following] - self.times
        near = (waits >= _NEXT_NIGHTS[0]) & (waits <= _NEXT_NIGHTS[1])
        if near.sum() < _LEAST_PAIRS:
            return 1.0
        squares = (self.magnitudes[following] - self.magnitudes)[near] ** 2 / 2
        return min(
            float(squares.clip(max=np.quantile(squares, _UNCLIPPED)).mean() / np.var(self.magnitudes)), 1.0
        )

    def tamed(self, *, but_for_eclipses: bool = False) -> "Observations":
        """Draw in the wild points; or of the faint ones only the few faintest."""
        middle = np.median(self.magnitudes)
        reach = WILD * robust_deviation(self.magnitudes - middle) or np.inf
        faintest = np.quantile(self.magnitudes, _UNCLIPPED) if but_for_eclipses else middle + reach
        return self.holding(self.magnitudes.clip(middle - reach, faintest))


def _thinned(times: Floats) -> Integers:
    """At random but always alike, since every kth row of a regular cadence would make new aliases.

    One long night among many short ones must not outvote them.
    """
    night = nights_of(times)
    sizes, lots = np.bincount(night), np.random.default_rng(0).random(len(times))
    most = max(_MOST_IN_A_NIGHT * np.median(sizes), _MOST_POINTS / len(sizes) * (len(sizes) < _MANY_NIGHTS))
    lots *= np.maximum(sizes / most, 1)[night]
    kept = np.flatnonzero(lots < 1)
    return np.sort(kept[np.argsort(lots[kept])[:_MOST_POINTS]])
