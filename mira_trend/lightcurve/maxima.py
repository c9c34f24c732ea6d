"""From a light curve to counted, checked times of maximum."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from mira_trend.lightcurve.curve import Bins, LightCurve, robust_bins
from mira_trend.lightcurve.cycles import CycleFits, fit_cycles
from mira_trend.lightcurve.period import coherence, find_period, follow_phase
from mira_trend.support.arrays import Flags, Floats, Integers
from mira_trend.support.errors import InputError, IrregularError, TooShortError, recalling_drops
from mira_trend.support.units import as_period
from mira_trend.timings import MIN_INTERVALS, Timings
from mira_trend.timings.numbering import number_cycles

_BINS_PER_CYCLE = 40
_LEAST_COHERENCE = 0.5
_MOST_JITTER = 0.12  # of a period
_MOST_CYCLES = 100_000
_REMEDY = "If you know the period, give --period; otherwise try another --band, or a table of timings."


@dataclass(frozen=True)
class Extraction:
    """Measured times, with what a person needs to check them.

    Attributes
    ----------
    timings : Timings
    light_curve : LightCurve
    minima : bool
        Whether the times are of minimum light.
    outlying : tuple of int
        Cycles whose times lie far from their neighbours'. They are flagged, not removed.
    model_times, model_magnitudes : ndarray
        The fitted curves, in days and magnitudes; NaN in a cycle that was not timed.
    """

    timings: Timings
    light_curve: LightCurve
    minima: bool
    outlying: tuple[int, ...]
    model_times: Floats
    model_magnitudes: Floats


def extract(light_curve: LightCurve, *, period: Any = None, minima: bool = False) -> Extraction:
    """Time each cycle of a light curve by fitting the star's own mean curve to it.

    Parameters
    ----------
    light_curve : LightCurve
    period : float or Quantity, optional
        A rough period in days. By default it is searched for.
    minima : bool, optional
        Time the minima instead of the maxima.

    Returns
    -------
    Extraction
        Its `timings` hold the times and their errors, in days.

    Raises
    ------
    InputError
        If the star is too irregular, too sparsely observed or too briefly observed to time.
    """
    with recalling_drops(light_curve.notes):
        return _extract(light_curve, period, minima)


def _extract(light_curve: LightCurve, period: Any, minima: bool) -> Extraction:
    sign = -1 if minima else 1
    times, magnitudes = light_curve.times, sign * light_curve.magnitudes
    if len(np.unique(times)) < 20:
        raise TooShortError(f"The light curve is too short: {len(times)} usable observation(s). Add more.")
    searched = period is None
    rough = find_period(times, magnitudes) if searched else as_period(period)
    bins, fits, clipped, share = _fit(times, magnitudes, rough)
    if searched and _alternates(fits):
        rough *= 2
        bins, fits, clipped, _ = _fit(times, magnitudes, rough, checked=True)

    timed = np.flatnonzero(fits.timed)
    if len(timed) < 3 or fits.timed[fits.well_covered].sum() < 0.6 * fits.well_covered.sum():
        raise _untimable(times, rough, f"only {len(timed)} cycles could be timed")
    cycles, doubtful = _count(fits, timed)
    jitter, outlying = _check_regularity(cycles, fits.times[timed], fits.errors[timed])
    if jitter > _MOST_JITTER or np.any(np.diff(cycles) < 1):
        raise _untimable(times, rough, f"cycles differ in length by {jitter:.0%}")
    if doubtful.sum() > max(2, 0.15 * len(timed)):
        raise _untimable(times, rough, f"the cycle count is in doubt across {doubtful.sum()} gaps")
    try:
        timings = Timings(fits.times[timed], cycles, fits.errors[timed], star=light_curve.star)
    except InputError:
        raise _untimable(times, rough, "the cycles cannot be counted") from None

    note = (
        f"Timed {len(timed)} {'minima' if minima else 'maxima'} in {cycles[-1] + 1} cycles of about "
        f"{timings.mean_period:.4g} d, with a median error of {np.median(fits.errors[timed]):.2g} d."
    ) + f" Left out {clipped:,} outlying observation(s)." * bool(clipped)
    warnings = [
        f"The timing of {timings.name_cycle(cycle)} lies far from its neighbours."
        for cycle in cycles[outlying]
    ]
    if share < 0.65:
        warnings.append(
            f"Only {share:.0%} of the variation repeats from cycle to cycle. Check the light-curve figure."
        )
    timings = timings.annotated(
        notes=[*light_curve.notes, note],
        warnings=[*light_curve.warnings, *warnings],
        doubtful=cycles[1:][doubtful],
    )
    owner = np.searchsorted((fits.times[1:] + fits.times[:-1]) / 2, bins.times)
    model = np.where(fits.timed[owner], sign * fits.model, np.nan)
    return Extraction(timings, light_curve, minima, tuple(cycles[outlying].tolist()), bins.times, model)


def _untimable(times: Floats, period: float, reason: str) -> InputError:
    span = np.ptp(times)
    if span < MIN_INTERVALS * period and span < 6000:
        return TooShortError(
            "The light curve is too short or too irregular: "
            f"it spans {span / period:.1f} cycles of {period:.4g} d, "
            f"and {reason}. The test needs at least {MIN_INTERVALS + 1} timed cycles."
        )
    return IrregularError(
        f"The star is too irregular or too sparsely observed to time: at a period of {period:.4g} d, "
        f"{reason}. {_REMEDY}"
    )


def _fit(
    times: Floats, magnitudes: Floats, period: float, checked: bool = False
) -> tuple[Bins, CycleFits, int, float]:
    span = np.ptp(times)
    if span > _MOST_CYCLES * period:
        raise InputError(
            f"The light curve spans over {_MOST_CYCLES:,} cycles of {period:.4g} d, which is the limit. "
            "Check the period and the dates, or give a table of timings."
        )
    bins, observer_variance, clipped = robust_bins(times, magnitudes, period / _BINS_PER_CYCLE)
    if np.ptp(bins.times) < 1.5 * period or np.ptp(bins.magnitudes) == 0:
        raise _untimable(times, period, "no cycle repeats")
    knots, phase = follow_phase(bins, period)
    # Judged with a smoothed phase: one that bends to every cycle would make noise look periodic.
    share = coherence(
        bins, np.interp(bins.times, knots[::8], phase[::8]) if len(knots) > 40 else bins.times / period
    )
    if share < _LEAST_COHERENCE and not checked:
        raise _untimable(times, period, f"only {max(share, 0):.0%} of its variation repeats")
    return bins, fit_cycles(bins, observer_variance, knots, phase), clipped, share


def _alternates(fits: CycleFits) -> bool:
    """Tell whether odd and even cycles differ, so that the true cycle has two maxima."""
    timed = np.flatnonzero(fits.timed)
    if len(timed) < 12:
        return False
    wave = np.exp(1j * np.pi * fits.phase)
    observed = fits.model + fits.residuals
    harmonics = np.column_stack([part(wave**order) for order in range(5) for part in (np.real, np.imag)])
    even = harmonics[:, [0, 4, 5, 8, 9]]
    single, double = (
        np.var(observed - x @ np.linalg.lstsq(x, observed, rcond=None)[0]) for x in (even, harmonics)
    )
    return bool(double < 0.75 * single and single - double > 0.01 * np.var(observed))


def _count(fits: CycleFits, timed: Integers) -> tuple[Integers, Flags]:
    """Count cycles by the light curve where it was watched, and by the local period where it was not."""
    followed = np.diff(timed)
    counted, doubtful = number_cycles(
        fits.times[timed], float(np.median(np.diff(fits.times[timed]) / followed))
    )
    seen = np.flatnonzero(fits.observed | fits.timed)
    longest_blind = np.maximum.reduceat(np.diff(seen, append=seen[-1]), np.searchsorted(seen, timed))[:-1]
    watched = longest_blind <= 2
    gaps = np.where(watched, followed, np.diff(counted))
    return np.concatenate([[0], np.cumsum(gaps)]), (doubtful & ~watched) | (followed != np.diff(counted))


def _check_regularity(cycles: Integers, times: Floats, errors: Floats) -> tuple[float, Flags]:
    """Return the scatter of the cycles' lengths as a share of the period, and flag outlying timings."""
    before, after = np.maximum(np.diff(cycles)[:-1], 1), np.maximum(np.diff(cycles)[1:], 1)
    miss = times[1:-1] - (times[:-2] * after + times[2:] * before) / (before + after)
    miss /= np.sqrt(2 * before * after / (before + after))
    usual = 1.48 * np.median(np.abs(miss))
    size = np.pad(
        np.abs(miss) / np.sqrt(usual**2 + np.maximum(errors[1:-1] ** 2 - np.median(errors) ** 2, 0) + 1e-30),
        1,
    )
    outlying = (size > 4.5) & (size >= np.roll(size, 1)) & (size >= np.roll(size, -1)) & (len(times) > 12)
    return float(usual * np.sqrt(2) * (cycles[-1] - cycles[0]) / np.ptp(times)), outlying
