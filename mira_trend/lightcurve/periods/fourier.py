"""A Fourier series fitted to a folded light curve."""

from typing import NamedTuple

import numpy as np

from mira_trend.support.arrays import Floats

_MOST_HARMONICS, _POINTS_PER_HARMONIC = 14, 8


class Fold(NamedTuple):
    """A Fourier series fitted at one frequency. `harmonics` are complex amplitudes, in magnitudes."""

    frequency: float
    bic: float
    harmonics: np.ndarray
    residuals: Floats

    @property
    def variance(self) -> float:
        """Of one observation about the series."""
        return float(self.residuals @ self.residuals) / (len(self.residuals) - 2 * len(self.harmonics) - 2)


def waves_of(phase: Floats, count: int) -> np.ndarray:
    return np.cumprod(np.broadcast_to(np.exp(2j * np.pi * phase)[:, None], (len(phase), count)), axis=1)


def nested_fits(columns: Floats, values: Floats) -> tuple[Floats, Floats]:
    """Return the Cholesky factor of the normal equations, and what each column adds to those before it."""
    factor = np.linalg.cholesky(columns.T @ columns + 1e-6 * len(values) * np.eye(columns.shape[1]))
    return factor, np.linalg.solve(factor, columns.T @ values)


def nested_bic(values: Floats, projections: Floats) -> Floats:
    """Return the BIC with 1, 2, … pairs of columns after the first."""
    left = np.maximum(values @ values - np.cumsum(projections**2)[2::2], 1e-12 * (values @ values))
    return len(values) * np.log(left) + 2 * np.arange(1, len(left) + 1) * np.log(len(values))


def fit_fold(times: Floats, magnitudes: Floats, frequency: float, refinements: int = 2) -> Fold:
    """Fit as many harmonics as BIC allows, and refine the frequency by Gauss–Newton steps."""
    most = int(np.clip(len(times) // _POINTS_PER_HARMONIC, 2, _MOST_HARMONICS))
    waves = waves_of(frequency * times, most)
    columns = np.column_stack([np.ones(len(times)), waves.view(float)])
    factor, projections = nested_fits(columns, magnitudes)
    bic = nested_bic(magnitudes, projections)
    count = max(int(bic.argmin()) + 1, 2)
    used = slice(2 * count + 1)
    fitted = np.linalg.solve(factor[used, used].T, projections[used])
    harmonics, residuals = fitted[1::2] - 1j * fitted[2::2], magnitudes - columns[:, used] @ fitted
    if not refinements:
        return Fold(frequency, float(bic.min()), harmonics, residuals)
    by_frequency = times * (waves[:, :count] @ (2j * np.pi * np.arange(1, count + 1) * harmonics)).real
    step = by_frequency @ residuals / (by_frequency @ by_frequency + 1e-300)
    farthest = 0.25 / np.ptp(times)
    return fit_fold(times, magnitudes, frequency + float(np.clip(step, -farthest, farthest)), refinements - 1)
