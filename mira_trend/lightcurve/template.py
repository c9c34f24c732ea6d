"""The star's own mean light curve."""

from typing import NamedTuple

import numpy as np

from mira_trend.support.arrays import Floats

_PHASES = np.linspace(0, 1, 1001)
_FOLDED_BINS = 200
_HARMONICS = np.arange(1, 9)


class Template(NamedTuple):
    """The mean curve about its mean magnitude, tabulated with the maximum at phase 0."""

    values: Floats
    slopes: Floats

    def at(self, phase: Floats) -> tuple[Floats, Floats]:
        """Return magnitudes, and magnitudes per cycle."""
        position = phase % 1 * (len(_PHASES) - 1)
        index = np.minimum(position.astype(np.int64), len(_PHASES) - 2)
        slope = self.slopes[index]
        return self.values[index] + (position - index) * _PHASES[1] * slope, slope

    @property
    def minimum_phase(self) -> float:
        """The phase of minimum light, where one cycle's observations end and the next one's begin."""
        return float(np.clip(_PHASES[self.values.argmax()], 0.25, 0.8))


def _waves(phase: Floats) -> Floats:
    angle = 2 * np.pi * phase[:, None] * _HARMONICS
    return np.column_stack([np.ones(len(phase)), np.cos(angle), np.sin(angle)])


_FOLDED_WAVES = _waves(np.linspace(0, 1, _FOLDED_BINS + 1))
_FINE_WAVES = _waves(_PHASES)


def fit_template(phase: Floats, magnitudes: Floats, weights: Floats) -> tuple[Template, float]:
    """Fit a Fourier series to the folded curve; also return the phase at which its maximum was found."""
    index = np.round(phase % 1 * _FOLDED_BINS).astype(np.int64)
    total, sums = (np.bincount(index, values, _FOLDED_BINS + 1) for values in (weights, weights * magnitudes))
    # Harmonics are expected to fall as the square of their order, which bridges phases never seen.
    size = weights @ (magnitudes - sums.sum() / total.sum()) ** 2 / total.sum() + 1e-12
    penalty = np.diag(np.r_[0, np.tile(_HARMONICS**4, 2)] / size * 2)
    coefficients = np.linalg.solve(
        _FOLDED_WAVES.T @ (_FOLDED_WAVES * total[:, None]) + penalty, _FOLDED_WAVES.T @ sums
    )
    coefficients[0] = 0
    values = (_FINE_WAVES @ coefficients)[:-1]
    peak = int(values.argmin())
    values = np.r_[values[peak:], values[: peak + 1]]
    return Template(values, np.diff(values) / _PHASES[1]), float((_PHASES[peak] + 0.5) % 1 - 0.5)
