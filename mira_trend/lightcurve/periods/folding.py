"""The period of a star whose single cycles are not resolved, from the fold of many cycles."""

from typing import NamedTuple

import numpy as np

from mira_trend.lightcurve.curve import LightCurve
from mira_trend.lightcurve.periods import trials
from mira_trend.lightcurve.periods.binaries import orbit_or_pulsation
from mira_trend.lightcurve.periods.fourier import Fold, PhaseLaw, fit_fold
from mira_trend.lightcurve.periods.narrow_eclipses import Binary, Eclipses, best_box, binary_at
from mira_trend.lightcurve.periods.observations import (
    LEAST_IN_A_STRETCH,
    STRETCH,
    Observations,
    best_stretch,
    weights_of,
)
from mira_trend.lightcurve.periods.periodogram import redness
from mira_trend.support.arrays import Integers, robust_deviation
from mira_trend.support.notes import Kind, Note

LONGEST_GROUPED_PERIOD = 70.0  # days; slower stars jitter too much from cycle to cycle
# Log odds on the fold against noise, by BIC. Noise reaches them in under 1% of searches.
_SIGNIFICANT, _SIGNIFICANT_NEAR_A_PERIOD = 14.0, 8.0
_COST_OF_A_HARMONIC = 1.5  # more than BIC asks, since many can follow a few odd nights
_MAY_BE_SMEARED, _MUCH_SHARPER = 0.15, 0.55  # the variance that a fold leaves; that of a shorter one over it
_BEYOND_THE_ERRORS = 2.5  # a factor in variance
_SHORTER_BY, _WORTH_A_SECOND_SEARCH = 3, 0.6  # the second stretch: as asked for, and as found
_LARGEST_UNSEEN = 0.25  # cycles; a Mira seen only near maximum, once a year, folds neatly at about a day
_FITS_AS_WELL, _A_TIE, _FAR_BETTER = 12.0, 1, 40.0  # differences in BIC
_RELATED_HARMONICS = (1, 2, 3)
_WILD, _ROOM_FOR_A_POOR_FOLD = 5, 0.25  # standard deviations of the residuals; of the magnitudes
_FOLDS_TRIED_AS_ECLIPSES, _FEWEST_ORBITS = 3, 4
_WIDEST_NARROW_ECLIPSE = 0.06  # cycles
_HARMONICS_OF_ECLIPSES = 6  # the fit's parameters, in pairs
_LEAST_BEND = 1e-6  # one that is not 0 is refined


class FoldedPeriod(NamedTuple):
    """An ephemeris about a JD, and what is known of the star."""

    ephemeris: PhaseLaw
    time: float
    harmonics: int
    variance: float  # of one observation about the fold
    unexplained: float  # the same as a share of the whole
    points: int
    log_odds: float  # against the noise near its frequency
    eclipsing: bool
    eclipses: Eclipses | None  # the curve of narrow ones
    has_rivals: bool  # among the aliases
    other_multiple: float | None  # ½ or 2, if the period may be that times this
    warnings: list[str]

    @property
    def period(self) -> float:
        """In days."""
        return 1 / float(self.ephemeris.frequency)


def find_folded_period(
    curve: LightCurve, rough: float | None = None, seems_slow: bool = False
) -> FoldedPeriod | None:
    """Return a significant period: anywhere down to 30 minutes, or near a rough one in days."""
    found = _search(curve, best_stretch(curve.times), rough, seems_slow)
    if (found and not _may_be_smeared(curve, found)) or (
        seems_slow and (not found or found.period > LONGEST_GROUPED_PERIOD)
    ):
        return found
    rows = best_stretch(curve.times, STRETCH / _SHORTER_BY, LEAST_IN_A_STRETCH // _SHORTER_BY)
    if np.ptp(curve.times[rows]) >= _WORTH_A_SECOND_SEARCH * min(float(np.ptp(curve.times)), STRETCH):
        return found
    shorter = _search(curve, rows, rough, seems_slow)
    sharper = (
        shorter
        and not shorter.has_rivals
        and shorter.unexplained < _MUCH_SHARPER * (found.unexplained if found else 1)
    )
    return shorter if sharper else found


def _may_be_smeared(curve: LightCurve, found: FoldedPeriod) -> bool:
    noise = 0 if curve.errors is None else np.median(curve.errors) ** 2
    return bool(found.unexplained > _MAY_BE_SMEARED and found.variance > _BEYOND_THE_ERRORS * noise)


def _related(first: float, second: float, span: float) -> bool:
    """Tell whether two frequencies are the same, or harmonics of one."""
    low, high = min(first, second), max(first, second)
    return any(
        abs(multiple * high - round(multiple * high / low) * low) < multiple / span
        for multiple in _RELATED_HARMONICS
    )


def _ranked(data: Observations, ephemerides: list[PhaseLaw]) -> list[Fold]:
    return sorted((fit_fold(data, ephemeris) for ephemeris in ephemerides), key=lambda fold: fold.bic)


def _without_wild_points(data: Observations, first: PhaseLaw) -> Observations:
    """A few would decide between aliases."""
    residuals = fit_fold(data, first).residuals
    scale = robust_deviation(residuals) + _ROOM_FOR_A_POOR_FOLD * np.std(data.tamed().magnitudes)
    kept = data.take(np.abs(residuals) < _WILD * scale)
    return kept.holding(kept.magnitudes)


def _log_odds(data: Observations, fit: Fold | Eclipses) -> float:
    residuals = data._replace(magnitudes=fit.residuals / np.sqrt(data.weights))
    gain = (len(data.times) * np.log(data.squares) - fit.bic) / 2
    beyond_two = len(fit.harmonics) - 2 if isinstance(fit, Fold) else 0
    return float(gain) / redness(residuals, fit.ephemeris.frequency) - _COST_OF_A_HARMONIC * beyond_two


def _chosen(data: Observations, close: list[Fold], rough: float | None) -> Fold:
    """Regular sampling makes some aliases exact; the slowest is then the natural reading."""
    if rough:
        best = min(close, key=lambda fold: abs(fold.frequency * rough - 1))
    else:
        best = min((fold for fold in close if fold.bic < close[0].bic + _A_TIE), key=lambda f: f.frequency)
    bent = fit_fold(data, best.ephemeris._replace(bend=best.ephemeris.bend or _LEAST_BEND), refinements=4)
    return bent if bent.bic < best.bic else best


def _narrow_eclipses(data: Observations, folds: list[Fold], rough: float | None) -> Binary | None:
    """Return a binary's curve, if it fits better than any Fourier series."""
    ephemerides = [fit_fold(data, fold.ephemeris, 3).ephemeris for fold in folds[:_FOLDS_TRIED_AS_ECLIPSES]]
    ephemerides.append(PhaseLaw(1 / rough, 0.0, data.span) if rough else ephemerides[0].slower(0.5))
    ephemerides += trials.of_eclipses(data, rough)
    boxes = [best_box(data, one) for one in ephemerides if one.frequency * data.span > _FEWEST_ORBITS]
    if not boxes:
        return None
    box = max(boxes, key=lambda box: box.gain)
    binary = binary_at(data, box, is_given=bool(rough))
    if binary is None or binary.curve.outline.width > _WIDEST_NARROW_ECLIPSE:
        return None
    return binary if binary.curve.bic < folds[0].bic + _FITS_AS_WELL else None


def _search(curve: LightCurve, rows: Integers, rough: float | None, seems_slow: bool) -> FoldedPeriod | None:
    middle = float(curve.times[rows[[0, -1]]].mean())
    data = Observations(curve.times[rows] - middle, curve.magnitudes[rows], weights_of(curve)[rows])
    if not data.span or not np.ptp(data.with_eclipses().magnitudes):
        return None
    least = _SIGNIFICANT_NEAR_A_PERIOD if rough else _SIGNIFICANT
    found = _among(
        data, trials.near(data.tamed(), rough) if rough else trials.anywhere(data.tamed(), seems_slow), rough
    )
    if not rough and not seems_slow and (found is None or found.log_odds < least):
        found = _among(data, trials.if_changing(data.tamed()), rough, seek_eclipses=False)
    return found._replace(time=middle) if found and found.log_odds >= least else None


def _among(
    data: Observations, ephemerides: list[PhaseLaw], rough: float | None, *, seek_eclipses: bool = True
) -> FoldedPeriod | None:
    if not ephemerides:
        return None
    may_eclipse = data.may_eclipse
    if not may_eclipse and data.is_skewed:
        data = data.tamed()
    whole, data = data, data.with_eclipses() if may_eclipse else _without_wild_points(data, ephemerides[0])
    folds = _ranked(data, ephemerides)
    if rough and _ranked(data, trials.mistakable(folds[0].ephemeris))[0].bic < folds[0].bic - _FAR_BETTER:
        return None
    if may_eclipse and seek_eclipses and (binary := _narrow_eclipses(data, folds, rough)):
        return _of_a_binary(data, binary)
    if may_eclipse and _log_odds(data, folds[0]) < _FAR_BETTER:  # the faint points were only wild
        data = whole.tamed()
        folds = _ranked(data, ephemerides)
    close = [fold for fold in folds if fold.bic < folds[0].bic + _FITS_AS_WELL]
    best = _chosen(data, close, rough)
    phases = np.sort(best.frequency * data.times % 1)  # unbent, since a bend could fill any gap
    if np.diff(phases, append=phases[0] + 1).max() > _LARGEST_UNSEEN:
        return None
    rivals = [fold for fold in close if not _related(fold.frequency, best.frequency, data.span)]
    return _of_a_fold(data, best, rivals, rough)


def _of_a_binary(data: Observations, binary: Binary) -> FoldedPeriod:
    curve = binary.curve
    return FoldedPeriod(
        ephemeris=curve.ephemeris,
        time=0.0,
        harmonics=_HARMONICS_OF_ECLIPSES,
        variance=curve.variance,
        unexplained=curve.variance * len(data.times) / data.squares,
        points=len(data.times),
        log_odds=_log_odds(data, curve),
        eclipsing=True,
        eclipses=curve,
        has_rivals=False,
        other_multiple=binary.rival,
        warnings=[],
    )


def _of_a_fold(data: Observations, best: Fold, rivals: list[Fold], rough: float | None) -> FoldedPeriod:
    reading = orbit_or_pulsation(data, best)
    multiple = 1 if rough else reading.multiple
    period, warnings = multiple / best.frequency, list[str]()
    if rivals and (not rough or abs(period - rough) * data.span > period**2):
        warnings.append(
            Note(
                f"The period may be an alias of the sampling: {reading.multiple / rivals[0].frequency:.7g} d "
                f"fits as well as {period:.7g} d. If you know which is right, give --period.",
                Kind.PERIOD_IN_DOUBT,
            )
        )
    return FoldedPeriod(
        ephemeris=best.ephemeris.slower(multiple),
        time=0.0,
        harmonics=len(best.harmonics) * multiple,
        variance=best.variance,
        unexplained=best.variance * len(data.times) / data.squares,
        points=len(data.times),
        log_odds=_log_odds(data, best),
        eclipsing=reading.eclipsing and not (rough and reading.rival == 0.5),
        eclipses=None,
        has_rivals=bool(rivals),
        other_multiple=None if rough else reading.rival,
        warnings=warnings,
    )
