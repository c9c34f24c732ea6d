"""Telling an orbit, with two minima in each period, from a pulsation."""

from typing import NamedTuple

import numpy as np

from mira_trend.lightcurve.periods.fourier import Fold, nested_bic, nested_fits, waves_of
from mira_trend.lightcurve.periods.observations import Observations

_MINIMA_DIFFER = 8.0  # a difference in BIC
_LEAST_ALTERNATION = 0.03  # of the residual variance
_SYMMETRIC = 0.55  # radians of the Fourier phase φ₂₁
_SIGNIFICANT = 3.0  # errors
_CONTACT_BINARIES_BELOW = 1.0  # days between minima
_NARROW_ECLIPSES = 0.55  # the second harmonic over the first
_ECLIPSES = 0.35  # the same, above which a longer period's sharp minima are eclipses


def _minima_differ(data: Observations, fold: Fold) -> bool:
    """Tell whether odd and even cycles differ, so that the period is twice as long."""
    roots, residuals = np.sqrt(data.weights), fold.residuals
    odd = waves_of(fold.ephemeris.phases(data.times) / 2, 2 * len(fold.harmonics))[:, ::2] * roots[:, None]
    projections = nested_fits(np.column_stack([roots, odd.view(float)]), residuals)[1]
    bic = nested_bic(residuals, projections)
    explained = np.sum(projections[: 2 * bic.argmin() + 3] ** 2) / (residuals @ residuals)
    gain = len(roots) * np.log(residuals @ residuals) - bic.min()
    return bool(gain > _MINIMA_DIFFER and explained > _LEAST_ALTERNATION)


class _Outline(NamedTuple):
    """The second harmonic over the first, with its error. It is real for a symmetric, sharp minimum."""

    ratio: complex
    error: float

    @classmethod
    def of(cls, fold: Fold, repeats: int = 1) -> "_Outline":
        """Of a curve that repeats so many times in the fold."""
        first, second = np.r_[fold.harmonics, np.zeros(2)][[repeats - 1, 2 * repeats - 1]]
        error = np.sqrt(2 * fold.variance / len(fold.residuals))
        return cls(second * np.conj(first) ** 2 / abs(first) ** 3, error / abs(first))

    @property
    def sharp_minima(self) -> bool:
        return abs(float(np.angle(self.ratio))) < _SYMMETRIC and self.ratio.real > _SIGNIFICANT * self.error

    @property
    def clearly_skewed(self) -> bool:
        """As pulsation is, and a binary is not."""
        return max(abs(self.ratio.imag), -self.ratio.real) > _SIGNIFICANT * self.error


def _mostly_even(fold: Fold) -> bool:
    return bool(abs(fold.harmonics[1]) > abs(fold.harmonics[0]))


class Interpretation(NamedTuple):
    """What to multiply a fold's period by, whether the star eclipses, and the factor to a rival."""

    multiple: int
    eclipsing: bool
    rival: float | None = None


def orbit_or_pulsation(data: Observations, fold: Fold) -> Interpretation:
    """Judge a fold by its symmetry, and by whether its odd and even cycles differ."""
    if _mostly_even(fold):
        # A pulsation folded at twice its period is mostly even too, but its minima are not sharp.
        half = _Outline.of(fold, repeats=2)
        return Interpretation(1, eclipsing=True, rival=None if half.sharp_minima else 0.5)
    outline = _Outline.of(fold)
    short = 1 / fold.frequency < _CONTACT_BINARIES_BELOW
    eclipsing = outline.sharp_minima and (short or abs(outline.ratio) > _ECLIPSES)
    if (eclipsing or not outline.clearly_skewed) and _minima_differ(data, fold):
        return Interpretation(2, eclipsing=True, rival=None if outline.sharp_minima else 0.5)
    if not eclipsing:
        return Interpretation(1, eclipsing=False, rival=None if outline.clearly_skewed else 2)
    # A star that varies between its eclipses is tidally stretched, and has two minima in an orbit.
    stretched = abs(outline.ratio) < _NARROW_ECLIPSES
    return Interpretation(2, eclipsing=True) if stretched else Interpretation(1, eclipsing=True, rival=2)
