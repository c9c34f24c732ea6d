"""The period of a star whose single cycles are not resolved, from the fold of many cycles."""

from typing import NamedTuple

import numpy as np

from mira_trend.lightcurve.binaries import orbit_or_pulsation
from mira_trend.lightcurve.fourier import fit_fold
from mira_trend.lightcurve.periodogram import LEAST_IN_A_STRETCH, STRETCH, best_stretch, highest_peaks
from mira_trend.support.arrays import Floats

HIGHEST_FREQUENCY = 20.0  # per day
_MAY_BE_SMEARED, _MUCH_SHARPER = 0.1, 0.55  # the variance that a fold leaves; that of a shorter one over it
_PEAKS_TRIED = 10
# Narrow eclipses put the periodogram's peak at a harmonic.
_PEAKS_DIVIDED, _DIVISORS = 3, (2, 3, 4)
_LARGEST_UNSEEN = 0.25  # cycles; a Mira seen only near maximum, once a year, folds neatly at about a day
_ROUGH = 0.05  # how far a given period may be out
_FITS_AS_WELL = 12.0  # a difference in BIC


class FoldedPeriod(NamedTuple):
    """A period in days, the JD and the days over which it was found, and what is known or doubted of the
    star.
    """

    period: float
    time: float
    span: float
    harmonics: int
    variance: float  # of one observation about the fold
    unexplained: float  # the same as a share of the whole
    points: int
    eclipsing: bool
    has_rivals: bool
    warnings: list[str]


def _related(first: float, second: float, span: float) -> bool:
    """Tell whether two frequencies are the same, or harmonics of one."""
    low, high = sorted((first, second))
    return any(abs(multiple * high - round(multiple * high / low) * low) < 1 / span for multiple in (1, 2, 3))


def find_folded_period(times: Floats, magnitudes: Floats, rough: float | None = None) -> FoldedPeriod | None:
    """Search from the record's length down to 72 minutes, or near a rough period in days."""
    rows = best_stretch(times)
    found = _search(times[rows], magnitudes[rows], rough)
    if found is None or found.unexplained < _MAY_BE_SMEARED:
        return found
    rows = best_stretch(times, STRETCH / 3, LEAST_IN_A_STRETCH // 3)
    shorter = (
        _search(times[rows], magnitudes[rows], rough) if np.ptp(times[rows]) < 0.6 * found.span else None
    )
    sharper = shorter and not shorter.has_rivals and shorter.unexplained < _MUCH_SHARPER * found.unexplained
    return shorter if sharper else found


def _search(times: Floats, magnitudes: Floats, rough: float | None) -> FoldedPeriod | None:
    middle = float(np.mean(times))
    times, magnitudes = times - middle, magnitudes - np.mean(magnitudes)
    span = float(np.ptp(times))
    if not span or not np.ptp(magnitudes):
        return None
    if rough:
        low, high = (1 - _ROUGH) / rough, (1 + _ROUGH) / rough
        trials = [
            1 / rough,
            *(f / k for k in (1, 2) for f in highest_peaks(times, magnitudes, k * low, k * high, 3)),
        ]
    else:
        peaks = highest_peaks(times, magnitudes, 1 / span, max(HIGHEST_FREQUENCY, 100 / span), _PEAKS_TRIED)
        trials = [*peaks, *(peak / k for peak in peaks[:_PEAKS_DIVIDED] for k in _DIVISORS)]
    if not trials:
        return None
    fold = fit_fold(times, magnitudes, trials[0])
    # A few wild points would otherwise decide between aliases.
    scale = 1.48 * np.median(np.abs(fold.residuals)) + 0.25 * np.std(magnitudes)
    keep = (np.abs(fold.residuals) < 5 * scale) | (np.median(magnitudes) < -0.2 * np.std(magnitudes))
    times, magnitudes = times[keep], magnitudes[keep]
    folds = sorted((fit_fold(times, magnitudes, trial) for trial in trials), key=lambda fold: fold.bic)
    close = [fold for fold in folds if fold.bic < folds[0].bic + _FITS_AS_WELL]
    best = min(close, key=lambda fold: abs(fold.frequency * rough - 1)) if rough else folds[0]
    # Regular sampling makes some aliases exact; the slowest is then the natural reading.
    if not rough:
        tied = [fold for fold in folds if fold.bic < best.bic + 1]
        best = min(tied, key=lambda fold: fold.frequency)
    phases = np.sort(times * best.frequency % 1)
    if np.diff(phases, append=phases[0] + 1).max() > _LARGEST_UNSEEN:
        return None
    multiple, eclipsing, other_multiple = orbit_or_pulsation(times, best)
    eclipsing &= not (rough and other_multiple == 1)
    period = (1 if rough else multiple) / float(best.frequency)
    warnings = []
    rivals = [fold for fold in close if not _related(fold.frequency, best.frequency, span)]
    if rivals and (not rough or abs(period - rough) * span > period**2):
        warnings.append(
            f"The period may be an alias of the sampling: {multiple / rivals[0].frequency:.7g} d fits as "
            f"well as {period:.7g} d. If you know which is right, give --period."
        )
    if other_multiple == 1 and not rough:
        warnings.append(
            "Odd and even cycles differ, so the star was taken for a binary. If it pulsates, its period is "
            f"{period / 2:.7g} d: give that as --period."
        )
    if other_multiple == 2 and not rough:
        warnings.append(
            f"The mean curve is symmetric. If the star is a binary with equal minima, its period is "
            f"{2 * period:.7g} d: give that as --period."
        )
    harmonics = len(best.harmonics) * round(period * best.frequency)
    return FoldedPeriod(
        period,
        middle,
        span,
        harmonics,
        best.variance,
        best.variance / float(np.var(magnitudes)),
        len(times),
        eclipsing,
        bool(rivals),
        warnings,
    )
