"""Array types, and a few small tools, shared by the whole package."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Integers = NDArray[np.integer[Any]]
Flags = NDArray[np.bool_]
_SIGMA_PER_MEDIAN = 1.48  # for a Gaussian, σ = 1.48 × the median absolute deviation


def nearest_rows(times: Floats, wanted: Floats) -> Integers:
    """Return the row of sorted `times` that is nearest to each wanted time; the later one in a tie."""
    following = np.searchsorted(times, wanted).clip(max=len(times) - 1)
    preceding = np.maximum(following - 1, 0)
    closer = np.abs(times[preceding] - wanted) < np.abs(times[following] - wanted)
    return np.where(closer, preceding, following)


def robust_deviation(residuals: Floats) -> float:
    """Return the standard deviation that the median absolute residual implies, were they Gaussian."""
    return _SIGMA_PER_MEDIAN * float(np.median(np.abs(residuals)))


def above_neighbours(values: Floats) -> Flags:
    """Flag the values that neither neighbour exceeds."""
    padded = np.pad(values, 1, constant_values=-np.inf)
    return (values >= padded[:-2]) & (values >= padded[2:])


class Line(NamedTuple):
    """A straight line, through the point (`x`, `y`)."""

    x: float
    y: float
    slope: float

    def __call__(self, x: Floats | Integers) -> Floats:
        return self.y + self.slope * (x - self.x)


def straight_line(x: Floats | Integers, y: Floats) -> Line:
    """Fit by least squares, in a tenth of the time that NumPy's general polynomials take."""
    mean_x = float(x.mean())
    mean_y = float(y.mean())
    offsets = x - mean_x
    return Line(mean_x, mean_y, float(offsets @ (y - mean_y) / (offsets @ offsets)))


class ReadOnlyArrays:
    """For a frozen dataclass, so that its arrays cannot be changed either."""

    def __post_init__(self) -> None:
        for value in vars(self).values():
            items = value.values() if isinstance(value, dict) else [value]
            for item in items:
                if isinstance(item, np.ndarray):
                    item.flags.writeable = False
