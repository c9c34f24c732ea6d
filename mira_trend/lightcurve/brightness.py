"""Whether a star's brightness and amplitude change with time, or with its period."""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtri, softmax, stdtrit

from mira_trend.probability.mixtures import INTERVAL_95
from mira_trend.support.arrays import Floats

_FEWEST_CYCLES = 6
_MOST_POINTS = 400  # more are averaged with their neighbours
# A star remembers its last cycles: it may alternate, or stay bright for a share of the record.
_ALTERNATION, _MEMORIES = -0.5, (0.01, 0.03, 0.1, 0.3)
_SHARES_REMEMBERED = (0.0, 0.2, 0.4, 0.6, 0.8, 0.95)


class Slope(NamedTuple):
    """A line's slope and its error."""

    value: float
    error: float


def slope_of(values: Floats, against: Floats, cycles: Floats) -> Slope | None:
    """Fit a line, with the correlation of neighbouring cycles integrated out. None if too few were seen."""
    seen = np.isfinite(values)
    if seen.sum() < _FEWEST_CYCLES or not np.ptp(against[seen]) or not np.ptp(values[seen]):
        return None
    groups = np.array_split(np.column_stack([values, against, cycles])[seen], min(seen.sum(), _MOST_POINTS))
    values, against, cycles = np.transpose([group.mean(axis=0) for group in groups])
    system = np.column_stack([np.ones(len(values)), against - against.mean(), values - values.mean()])
    lags, freedom = np.abs(cycles[:, None] - cycles), len(values) - 2
    kernels = [np.exp(-lags / (memory * np.ptp(cycles))) for memory in _MEMORIES] + [
        _ALTERNATION ** lags.round()
    ]
    found = []
    for strengths, vectors in map(np.linalg.eigh, kernels):
        for share in _SHARES_REMEMBERED:
            variances = 1 - share + share * strengths.clip(0)
            triangle = np.asarray(np.linalg.qr(vectors.T @ system / np.sqrt(variances)[:, None], mode="r"))
            *lengths, left = np.abs(triangle.diagonal()) + 1e-150
            log_weight = -np.log(variances).sum() / 2 - np.log(lengths).sum() - freedom * np.log(left)
            found.append((log_weight, triangle[1, 2] / triangle[1, 1], left / lengths[1] / np.sqrt(freedom)))
    logs, slopes, widths = np.transpose(found)
    weights, widening = softmax(logs), stdtrit(freedom, INTERVAL_95[1]) / ndtri(INTERVAL_95[1])
    mean = float(weights @ slopes)
    return Slope(mean, float(np.sqrt(weights @ ((slopes - mean) ** 2 + (widths * widening) ** 2))))
