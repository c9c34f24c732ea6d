"""The period of a star whose single cycles are not resolved, from the fold of many cycles."""

import inspect
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import solve_triangular

from mira_trend.support.arrays import Floats

HIGHEST_FREQUENCY = 20.0  # per day
_STRETCH = 3400.0  # days; over much longer, a drifting phase smears the peak
_LONGEST_STRETCH = 20_000.0
_LEAST_IN_A_STRETCH = 300
_MAY_BE_SMEARED, _MUCH_SHARPER = 0.1, 0.55  # the variance that a fold leaves; that of a shorter one over it
_MOST_POINTS = 800
_SAMPLES_PER_PEAK = 3
_PEAKS_TRIED = 10
# Narrow eclipses put the periodogram's peak at a harmonic.
_PEAKS_DIVIDED, _DIVISORS = 3, (2, 3, 4)
_MOST_HARMONICS, _POINTS_PER_HARMONIC = 14, 8
_ROUGH = 0.05  # how far a given period may be out
_FITS_AS_WELL = 12.0  # a difference in BIC
_MINIMA_DIFFER = 8.0  # the same
_LEAST_ALTERNATION = 0.03  # of the residual variance
_SYMMETRIC = 0.55  # radians of the Fourier phase φ₂₁
_SIGNIFICANT = 3.0  # errors
_CONTACT_BINARIES_BELOW = 1.0  # days between minima
_NARROW_ECLIPSES = 0.55  # the second harmonic over the first
_ECLIPSES = 0.35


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


def _waves(phase: Floats, count: int) -> np.ndarray:
    return np.cumprod(np.broadcast_to(np.exp(2j * np.pi * phase)[:, None], (len(phase), count)), axis=1)


def _nested_fits(columns: Floats, values: Floats) -> tuple[Floats, Floats]:
    """Return the Cholesky factor of the normal equations, and what each column adds to those before it."""
    factor = np.linalg.cholesky(columns.T @ columns + 1e-6 * len(values) * np.eye(columns.shape[1]))
    return factor, solve_triangular(factor, columns.T @ values, lower=True, check_finite=False)


def _bic(values: Floats, projections: Floats) -> Floats:
    """Return the BIC with 1, 2, … pairs of columns after the first."""
    left = np.maximum(values @ values - np.cumsum(projections**2)[2::2], 1e-12 * (values @ values))
    return len(values) * np.log(left) + 2 * np.arange(1, len(left) + 1) * np.log(len(values))


def _fold(times: Floats, magnitudes: Floats, frequency: float, refinements: int = 2) -> Fold:
    """Fit as many harmonics as BIC allows, and refine the frequency by Gauss–Newton steps."""
    most = int(np.clip(len(times) // _POINTS_PER_HARMONIC, 2, _MOST_HARMONICS))
    waves = _waves(frequency * times, most)
    columns = np.column_stack([np.ones(len(times)), waves.view(float)])
    factor, projections = _nested_fits(columns, magnitudes)
    bic = _bic(magnitudes, projections)
    count = max(int(bic.argmin()) + 1, 2)
    used = slice(2 * count + 1)
    fitted = solve_triangular(factor[used, used].T, projections[used], check_finite=False)
    harmonics, residuals = fitted[1::2] - 1j * fitted[2::2], magnitudes - columns[:, used] @ fitted
    if not refinements:
        return Fold(frequency, float(bic.min()), harmonics, residuals)
    by_frequency = times * (waves[:, :count] @ (2j * np.pi * np.arange(1, count + 1) * harmonics)).real
    step = by_frequency @ residuals / (by_frequency @ by_frequency + 1e-300)
    farthest = 0.25 / np.ptp(times)
    return _fold(times, magnitudes, frequency + float(np.clip(step, -farthest, farthest)), refinements - 1)


def best_stretch(times: Floats, width: float = _STRETCH, least: int = _LEAST_IN_A_STRETCH) -> np.ndarray:
    """Return the rows of the best observed years, thinned evenly if there are many."""
    while True:
        ends = np.searchsorted(times, times + width, side="right")
        start = int(np.argmax(ends - np.arange(len(times))))
        count = ends[start] - start
        if count >= min(least, len(times)) or width >= _LONGEST_STRETCH:
            # At random but always alike: every kth row of a regular cadence would make new aliases.
            return start + np.sort(np.random.default_rng(0).permutation(count)[:_MOST_POINTS])
        width *= 1.25


def _rough_and_quick() -> dict[str, Any]:
    """Only the peaks' places matter, so ask for the short transform of Press & Rybicki (1989)."""
    from astropy.timeseries.periodograms.lombscargle.implementations import lombscargle_fast

    has_a_choice = "algorithm" in inspect.signature(lombscargle_fast).parameters
    return {"trig_sum_kwds": {"oversampling": 4}} | ({"algorithm": "fasper"} if has_a_choice else {})


def highest_peaks(times: Floats, values: Floats, low: float, high: float, count: int) -> Floats:
    """Return the frequencies, per day, of a Lomb–Scargle periodogram's highest peaks."""
    from astropy.timeseries import LombScargle

    step = min(1 / (_SAMPLES_PER_PEAK * float(np.ptp(times))), (high - low) / 20)
    frequencies = low + step * np.arange(int((high - low) / step) + 1)
    with np.errstate(all="ignore"):
        power = LombScargle(times, values, fit_mean=False).power(
            frequencies, method="fast", assume_regular_frequency=True, method_kwds=_rough_and_quick()
        )
    power = np.pad(np.nan_to_num(power, posinf=0, neginf=0), 1)
    before, here, after = power[:-2], power[1:-1], power[2:]
    peaks = np.flatnonzero((here > before) & (here >= after))
    slope, bend = (after - before)[peaks] / 2, (2 * here - before - after)[peaks]
    highest = np.argsort(-(here[peaks] + slope**2 / (2 * bend)), kind="stable")[:count]
    return np.maximum(frequencies[peaks] + step * slope / bend, low)[highest]


def _related(first: float, second: float, span: float) -> bool:
    """Tell whether two frequencies are the same, or harmonics of one."""
    low, high = sorted((first, second))
    return any(abs(multiple * high - round(multiple * high / low) * low) < 1 / span for multiple in (1, 2, 3))


def _minima_differ(times: Floats, fold: Fold) -> bool:
    """Tell whether odd and even cycles differ, so that the period is twice as long."""
    odd = np.ascontiguousarray(_waves(fold.frequency / 2 * times, 2 * len(fold.harmonics))[:, ::2])
    residuals = fold.residuals
    projections = _nested_fits(np.column_stack([np.ones(len(times)), odd.view(float)]), residuals)[1]
    bic = _bic(residuals, projections)
    explained = np.sum(projections[: 2 * bic.argmin() + 3] ** 2) / (residuals @ residuals)
    gain = len(times) * np.log(residuals @ residuals) - bic.min()
    return bool(gain > _MINIMA_DIFFER and explained > _LEAST_ALTERNATION)


class _Outline(NamedTuple):
    """The second harmonic over the first, with its error. It is real for a symmetric, sharp minimum."""

    ratio: complex
    error: float

    @classmethod
    def of(cls, fold: Fold) -> "_Outline":
        first, second = fold.harmonics[:2]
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


def _orbit_or_pulsation(times: Floats, fold: Fold) -> tuple[int, bool, bool]:
    """Return what to multiply the period by, whether the star eclipses, and whether twice that may be
    right.
    """
    if _mostly_even(fold):
        return 1, True, False
    outline = _Outline.of(fold)
    short = 1 / fold.frequency < _CONTACT_BINARIES_BELOW
    eclipsing = outline.sharp_minima and (short or abs(outline.ratio) > _ECLIPSES)
    if (eclipsing or not outline.clearly_skewed) and _minima_differ(times, fold):
        return 2, True, False
    if not eclipsing:
        return 1, False, not outline.clearly_skewed
    # A star that varies between its eclipses is tidally stretched, and has two minima in an orbit.
    return (2, True, False) if abs(outline.ratio) < _NARROW_ECLIPSES else (1, True, True)


def find_folded_period(times: Floats, magnitudes: Floats, rough: float | None = None) -> FoldedPeriod | None:
    """Search from the record's length down to 72 minutes, or near a rough period in days."""
    rows = best_stretch(times)
    found = _search(times[rows], magnitudes[rows], rough)
    if found is None or found.unexplained < _MAY_BE_SMEARED:
        return found
    rows = best_stretch(times, _STRETCH / 3, _LEAST_IN_A_STRETCH // 3)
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
    fold = _fold(times, magnitudes, trials[0])
    # A few wild points would otherwise decide between aliases.
    scale = 1.48 * np.median(np.abs(fold.residuals)) + 0.25 * np.std(magnitudes)
    keep = (np.abs(fold.residuals) < 5 * scale) | (np.median(magnitudes) < -0.2 * np.std(magnitudes))
    times, magnitudes = times[keep], magnitudes[keep]
    folds = sorted((_fold(times, magnitudes, trial) for trial in trials), key=lambda fold: fold.bic)
    close = [fold for fold in folds if fold.bic < folds[0].bic + _FITS_AS_WELL]
    best = min(close, key=lambda fold: abs(fold.frequency * rough - 1)) if rough else folds[0]
    # Regular sampling makes some aliases exact; the slowest is then the natural reading.
    if not rough:
        tied = [fold for fold in folds if fold.bic < best.bic + 1]
        best = min(tied, key=lambda fold: fold.frequency)
    multiple, eclipsing, may_be_double = _orbit_or_pulsation(times, best)
    period = (1 if rough else multiple) / float(best.frequency)
    warnings = []
    rivals = [fold for fold in close if not _related(fold.frequency, best.frequency, span)]
    if rivals and (not rough or abs(period - rough) * span > period**2):
        warnings.append(
            f"The period may be an alias of the sampling: {multiple / rivals[0].frequency:.7g} d fits as "
            f"well as {period:.7g} d. If you know which is right, give --period."
        )
    if may_be_double and not rough:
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


def second_period(times: Floats, residuals: Floats, period: float) -> tuple[float, float, float]:
    """Return the period, the amplitude and the log false-alarm probability of the residuals' strongest wave.

    The range holds the other modes of Cepheids and RR Lyrae stars, and the side peaks of a modulation.
    """
    rows = best_stretch(times)
    times, residuals = times[rows] - times[rows[0]], residuals[rows] - residuals[rows].mean()
    low, high = 0.55 / period, 2.1 / period
    best = 0.0, 0.0, 0.0
    for frequency in highest_peaks(times, residuals, low, high, 1):
        wave = _waves(frequency * times, 1).view(float)
        explained = np.sum(_nested_fits(wave, residuals)[1] ** 2)
        trials = max((high - low) * np.ptp(times), 1) * _SAMPLES_PER_PEAK
        log_chance = np.log(trials) + (len(times) - 3) / 2 * np.log1p(-explained / (residuals @ residuals))
        best = 1 / frequency, float(np.sqrt(2 * explained / len(times))), float(log_chance)
    return best
