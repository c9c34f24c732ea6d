"""Array types shared by the whole package."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Integers = NDArray[np.integer[Any]]
Flags = NDArray[np.bool_]


def nearest_rows(times: Floats, wanted: Floats) -> Integers:
    """Return the row of sorted `times` that is nearest to each wanted time; the later one in a tie."""
    following = np.searchsorted(times, wanted).clip(max=len(times) - 1)
    preceding = np.maximum(following - 1, 0)
    closer = np.abs(times[preceding] - wanted) < np.abs(times[following] - wanted)
    return np.where(closer, preceding, following)
