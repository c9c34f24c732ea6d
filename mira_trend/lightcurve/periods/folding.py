"""The period of a star whose single cycles are not resolved, from the fold of many cycles."""

from typing import NamedTuple

import numpy as np

from mira_trend.lightcurve.periods.binaries import Reading, orbit_or_pulsation
from mira_trend.lightcurve.periods.fourier import Fold, fit_fold
from mira_trend.lightcurve.periods.periodogram import LEAST_IN_A_STRETCH, STRETCH, best_stretch, highest_peaks
from mira_trend.support.arrays import Flags, Floats, robust_deviation

HIGHEST_FREQUENCY = 20.0  # per day
_MAY_BE_SMEARED, _MUCH_SHARPER = 0.1, 0.55  # the variance that a fold leaves; that of a shorter one over it
_PEAKS_TRIED = 10
# Narrow eclipses put the periodogram's peak at a harmonic.
_PEAKS_DIVIDED, _DIVISORS = 3, (2, 3, 4)
_LARGEST_UNSEEN = 0.25  # cycles; a Mira seen only near maximum, once a year, folds neatly at about a day
_ROUGH = 0.05  # how far a given period may be out
_PEAKS_NEAR_A_ROUGH_PERIOD = 3
_LEAST_CYCLES_SEARCHED = 100  # in a record of a few nights
_FITS_AS_WELL, _A_TIE = 12.0, 1  # differences in BIC
_RELATED_HARMONICS = (1, 2, 3)
_SHORTER_BY, _WORTH_A_SECOND_SEARCH = 3, 0.6  # the second stretch: as asked for, and as found
_WILD, _ROOM_FOR_A_POOR_FOLD = 5, 0.25  # standard deviations of the residuals; of the magnitudes
_SKEWED_BY_ECLIPSES = 0.2  # how far the median is brighter than the mean, in standard deviations


class FoldedPeriod(NamedTuple):
    """A period in days, the JD and the days over which it was found, and what is known of the star."""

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
    return any(
        abs(multiple * high - round(multiple * high / low) * low) < 1 / span
        for multiple in _RELATED_HARMONICS
    )


def find_folded_period(times: Floats, magnitudes: Floats, rough: float | None = None) -> FoldedPeriod | None:
    """Search from the record's length down to 72 minutes, or near a rough period in days."""
    rows = best_stretch(times)
    found = _search(times[rows], magnitudes[rows], rough)
    if found is None or found.unexplained < _MAY_BE_SMEARED:
        return found
    rows = best_stretch(times, STRETCH / _SHORTER_BY, LEAST_IN_A_STRETCH // _SHORTER_BY)
    if np.ptp(times[rows]) >= _WORTH_A_SECOND_SEARCH * found.span:
        return found
    shorter = _search(times[rows], magnitudes[rows], rough)
    sharper = shorter and not shorter.has_rivals and shorter.unexplained < _MUCH_SHARPER * found.unexplained
    return shorter if sharper else found


def _trial_frequencies(times: Floats, magnitudes: Floats, rough: float | None) -> list[float]:
    if rough:
        low, high, trials = (1 - _ROUGH) / rough, (1 + _ROUGH) / rough, [1 / rough]
        for harmonic in (1, 2):
            peaks = highest_peaks(
                times, magnitudes, harmonic * low, harmonic * high, _PEAKS_NEAR_A_ROUGH_PERIOD
            )
            trials += list(peaks / harmonic)
        return trials
    span = float(np.ptp(times))
    highest = max(HIGHEST_FREQUENCY, _LEAST_CYCLES_SEARCHED / span)
    peaks = highest_peaks(times, magnitudes, 1 / span, highest, _PEAKS_TRIED)
    return [*peaks, *(peak / divisor for peak in peaks[:_PEAKS_DIVIDED] for divisor in _DIVISORS)]


def _tame(times: Floats, magnitudes: Floats, frequency: float) -> Flags:
    """A few wild points would decide between aliases; but where they are all faint they may be eclipses."""
    residuals, spread = fit_fold(times, magnitudes, frequency).residuals, np.std(magnitudes)
    scale = robust_deviation(residuals) + _ROOM_FOR_A_POOR_FOLD * spread
    return (np.abs(residuals) < _WILD * scale) | (np.median(magnitudes) < -_SKEWED_BY_ECLIPSES * spread)


def _chosen(close: list[Fold], rough: float | None) -> Fold:
    """Regular sampling makes some aliases exact; the slowest is then the natural reading."""
    if rough:
        return min(close, key=lambda fold: abs(fold.frequency * rough - 1))
    tied = [fold for fold in close if fold.bic < close[0].bic + _A_TIE]
    return min(tied, key=lambda fold: fold.frequency)


def _doubts_of_the_multiple(reading: Reading, period: float) -> list[str]:
    if reading.rival == 1:
        return [
            "Odd and even cycles differ, so the star was taken for a binary. If it pulsates, its period is "
            f"{period / 2:.7g} d: give that as --period."
        ]
    if reading.rival == 2:
        return [
            f"The mean curve is symmetric. If the star is a binary with equal minima, its period is "
            f"{2 * period:.7g} d: give that as --period."
        ]
    return []


def _search(times: Floats, magnitudes: Floats, rough: float | None) -> FoldedPeriod | None:
    middle = float(np.mean(times))
    times, magnitudes = times - middle, magnitudes - np.mean(magnitudes)
    span = float(np.ptp(times))
    if not span or not np.ptp(magnitudes) or not (trials := _trial_frequencies(times, magnitudes, rough)):
        return None
    keep = _tame(times, magnitudes, trials[0])
    times, magnitudes = times[keep], magnitudes[keep]
    folds = sorted((fit_fold(times, magnitudes, trial) for trial in trials), key=lambda fold: fold.bic)
    close = [fold for fold in folds if fold.bic < folds[0].bic + _FITS_AS_WELL]
    best = _chosen(close, rough)
    phases = np.sort(times * best.frequency % 1)
    if np.diff(phases, append=phases[0] + 1).max() > _LARGEST_UNSEEN:
        return None

    reading = orbit_or_pulsation(times, best)
    period = (1 if rough else reading.multiple) / float(best.frequency)
    warnings = []
    rivals = [fold for fold in close if not _related(fold.frequency, best.frequency, span)]
    if rivals and (not rough or abs(period - rough) * span > period**2):
        warnings.append(
            f"The period may be an alias of the sampling: {reading.multiple / rivals[0].frequency:.7g} d "
            f"fits as well as {period:.7g} d. If you know which is right, give --period."
        )
    return FoldedPeriod(
        period=period,
        time=middle,
        span=span,
        harmonics=len(best.harmonics) * round(period * best.frequency),
        variance=best.variance,
        unexplained=best.variance / float(np.var(magnitudes)),
        points=len(times),
        eclipsing=reading.eclipsing and not (rough and reading.rival == 1),
        has_rivals=bool(rivals),
        warnings=warnings if rough else warnings + _doubts_of_the_multiple(reading, period),
    )
