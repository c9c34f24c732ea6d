"""The star's own mean light curve."""

import functools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mira_trend.support.arrays import Floats

_PHASES = np.linspace(0, 1, 1001)
_BINS_PER_HARMONIC = 25
_MINIMUM_BETWEEN = (0.25, 0.8)  # phases; where it was never seen, the fit may put it anywhere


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
    def width(self) -> float:
        """The width of its features in cycles, which is a radian for a sine."""
        return float(np.std(self.values) / np.sqrt(np.mean(self.slopes**2) + 1e-300))

    @property
    def steep_share(self) -> float:
        """The share of the cycle that does the timing."""
        return float(np.mean(self.slopes**2) ** 2 / (np.mean(self.slopes**4) + 1e-300))

    @property
    def minimum_phase(self) -> float:
        """The phase of minimum light, where one cycle's observations end and the next one's begin."""
        return float(np.clip(_PHASES[self.values.argmax()], *_MINIMUM_BETWEEN))


@functools.cache
def _waves(steps: int, harmonics: int) -> Floats:
    angle = 2 * np.pi * np.linspace(0, 1, steps + 1)[:, None] * np.arange(1, harmonics + 1)
    return np.column_stack([np.ones(steps + 1), np.cos(angle), np.sin(angle)])


def fit_template(
    phase: Floats, magnitudes: Floats, weights: Floats, harmonics: int = 8, fall: float = 2
) -> tuple[Template, float]:
    """Fit a Fourier series to the folded curve; also return the phase at which its maximum was found.

    Harmonics are expected to `fall` as this power of their order, which bridges phases never seen.
    """
    bins = _BINS_PER_HARMONIC * harmonics
    waves, index = _waves(bins, harmonics), np.round(phase % 1 * bins).astype(np.int64)
    total, sums = (np.bincount(index, values, bins + 1) for values in (weights, weights * magnitudes))
    size = weights @ (magnitudes - sums.sum() / total.sum()) ** 2 / total.sum() + 1e-12
    penalty = np.diag(np.r_[0, np.tile(np.arange(1, harmonics + 1) ** (2 * fall), 2)] / size * 2)
    coefficients = np.linalg.solve(waves.T @ (waves * total[:, None]) + penalty, waves.T @ sums)
    coefficients[0] = 0
    return _peak_first((_waves(len(_PHASES) - 1, harmonics) @ coefficients)[:-1])


def tabulated(curve: Callable[[Floats], Floats]) -> tuple[Template, float]:
    """Return the template of any curve of phase, and the phase of its maximum."""
    values = curve(_PHASES[:-1])
    return _peak_first(values - values.mean())


def _peak_first(values: Floats) -> tuple[Template, float]:
    peak = int(values.argmin())
    values = np.r_[values[peak:], values[: peak + 1]]
    return Template(values, np.diff(values) / _PHASES[1]), float((_PHASES[peak] + 0.5) % 1 - 0.5)
