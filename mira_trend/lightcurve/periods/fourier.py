"""A Fourier series fitted to a folded light curve."""

from typing import NamedTuple

import numpy as np

from mira_trend.lightcurve.periods.observations import Observations
from mira_trend.support.arrays import Floats

_MOST_HARMONICS, _POINTS_PER_HARMONIC = 14, 8
_STEPS_TO_INVERT = 12
_COST_OF_A_BEND = 10  # in BIC
_LONGEST_STEP = 0.12  # cycles, at the ends of the record


class PhaseLaw(NamedTuple):
    """A frequency per day at mid-record, and the cycles by which the phase gains at the ends of a `span`."""

    frequency: float
    bend: float
    span: float

    def phases(self, times: Floats) -> Floats:
        """Return the phase at days from mid-record. Beyond the span the period changes no further."""
        reach = 2 * times / self.span
        within = reach.clip(-1, 1)
        return self.frequency * times + self.bend * within * (2 * reach - within)

    def times(self, phases: Floats) -> Floats:
        """Invert `phases`."""
        times = phases / self.frequency
        for _ in range(_STEPS_TO_INVERT):
            times -= (self.phases(times) - phases) / self.frequency
        return times

    def slower(self, factor: float) -> "PhaseLaw":
        """Return that of a period so many times as long."""
        return PhaseLaw(self.frequency / factor, self.bend / factor, self.span)


class Fold(NamedTuple):
    """A Fourier series fitted on an ephemeris. `harmonics` are complex amplitudes, in magnitudes."""

    ephemeris: PhaseLaw
    bic: float
    harmonics: np.ndarray
    residuals: Floats  # each times the root of its weight

    @property
    def frequency(self) -> float:
        """Per day."""
        return float(self.ephemeris.frequency)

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
    count, terms = len(values), 2 * np.arange(1, len(left) + 1)
    # With few points to spare, each further term follows the noise more closely than BIC allows for.
    return count * np.log(left) + terms * np.log(count) * count / np.maximum(count - terms, 1)


def fit_fold(data: Observations, ephemeris: PhaseLaw, refinements: int = 2) -> Fold:
    """Fit as many harmonics as BIC allows. Refine the frequency, and any bend, by Gauss–Newton steps."""
    most, roots = (
        int(np.clip(len(data.times) // _POINTS_PER_HARMONIC, 2, _MOST_HARMONICS)),
        np.sqrt(data.weights),
    )
    waves = waves_of(ephemeris.phases(data.times), most) * roots[:, None]
    columns, values = np.column_stack([roots, waves.view(float)]), data.magnitudes * roots
    factor, projections = nested_fits(columns, values)
    bic = nested_bic(values, projections)
    count = max(int(bic.argmin()) + 1, 2)
    used = slice(2 * count + 1)
    fitted = np.linalg.solve(factor[used, used].T, projections[used])
    harmonics, residuals = fitted[1::2] - 1j * fitted[2::2], values - columns[:, used] @ fitted
    if not refinements:
        cost = _COST_OF_A_BEND if ephemeris.bend else 0
        return Fold(ephemeris, float(bic.min()) + cost, harmonics, residuals)
    slopes = (waves[:, :count] @ (2j * np.pi * np.arange(1, count + 1) * harmonics)).real
    by_power = slopes[:, None] * np.vander(2 * data.times / ephemeris.span, 3 if ephemeris.bend else 2, True)
    step = np.linalg.lstsq(by_power, residuals, rcond=None)[0].clip(-_LONGEST_STEP, _LONGEST_STEP)
    frequency, bend = ephemeris.frequency + 2 * step[1] / ephemeris.span, ephemeris.bend + step[2:].sum()
    return fit_fold(data, PhaseLaw(abs(frequency), bend, ephemeris.span), refinements - 1)
