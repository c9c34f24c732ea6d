"""From a light curve to a counted, checked time for each single cycle."""

from dataclasses import replace

import numpy as np

from mira_trend.lightcurve.curve import NEGATED_FLUX, Bins, LightCurve, robust_bins
from mira_trend.lightcurve.extraction import Brightness, Extraction
from mira_trend.lightcurve.periods.multiples import Multiple, multiple_of
from mira_trend.lightcurve.periods.tracking import BINS_PER_CYCLE, MOSTLY_SEEN, Tracking, track_phase
from mira_trend.lightcurve.timing.cycles import CycleFits, fit_cycles
from mira_trend.lightcurve.timing.fading import Fading, find_fading
from mira_trend.support.arrays import Flags, Floats, Integers, above_neighbours, robust_deviation
from mira_trend.support.errors import InputError, IrregularError, TooShortError
from mira_trend.support.notes import Kind, Note
from mira_trend.support.units import DAYS_PER_YEAR
from mira_trend.timings import MIN_INTERVALS, Timings
from mira_trend.timings.numbering import number_cycles
from mira_trend.timings.traits import Traits

# Shares of the variation that repeat.
_NO_PERIOD_BELOW, _LEAST_COHERENCE, _GOOD_COHERENCE = 0.25, 0.5, 0.65
_CYCLES_TO_SHOW_COHERENCE = 2.5
_BRIGHTEST_AND_FAINTEST = [0.02, 0.98]  # quantiles
_LEAST_SHARE_SEEN = 0.5  # of the amplitude; to guess at more would be rash
_LONGEST_SHORT_RECORD = 6000  # days; beyond it, too few cycles mean a wrong period

_FEW_TIMINGS = 5
_SLOWER_THAN_MOST_MIRAS = 850  # days
_MOST_JITTER = 0.12  # of a period
_DOUBT_OF_A_JITTER = 0.7  # its relative error, times the root of the number of timings
_TIMINGS_TO_KNOW_THE_JITTER = 20
_LEAST_TIMED, _LEAST_SHARE_TIMED = 3, 0.6  # of the well covered cycles
_DOUBTS_ALWAYS_ALLOWED, _SHARE_OF_DOUBTS_ALLOWED = 2, 0.15
_OUTLIER, _TIMINGS_TO_JUDGE_OUTLIERS = 4.5, 13  # standard deviations
_NEARLY_A_YEAR, _HALF_HIDDEN = 0.04, 0.45  # shares of a year, and of the cycle that is seen


def time_cycles(light_curve: LightCurve, period: float | None, minima: bool) -> Extraction:
    """Time each cycle, given a rough period in days or none. A star that fades is tried again, levelled."""
    try:
        plain = _as_it_stands(light_curve, period, minima)
    except (IrregularError, TooShortError):
        if (fading := find_fading(light_curve.times, light_curve.magnitudes, period)) is None:
            raise
        if levelled := _levelled(light_curve, fading, minima):
            return levelled
        if not fading.outweighs_the_pulsation:
            raise
        raise IrregularError(
            "The star is too irregular to time: its mean brightness changes by "
            f"{np.ptp(fading.magnitudes):.1f} mag, and too little repeats at about {fading.period:.3g} d. "
            "Try quieter years, with --start or --end."
        ) from None
    if len(plain.timings) > _FEW_TIMINGS:
        return plain
    fading = find_fading(light_curve.times, light_curve.magnitudes, period)
    levelled = fading and _levelled(light_curve, fading, minima)
    return levelled if levelled and len(levelled.timings) > len(plain.timings) else plain


def _levelled(curve: LightCurve, fading: Fading, minima: bool) -> Extraction | None:
    try:
        found = _as_it_stands(
            curve.replaced(magnitudes=curve.magnitudes - fading.at(curve.times)), fading.period, minima
        )
    except InputError:
        return None
    timings = found.timings
    # The slopes of a star that is seen only near maximum suggest half its period.
    may_be_halved = np.gcd.reduce(np.diff(timings.cycles)) > 1
    if timings.traits is None or timings.traits.repeating < _GOOD_COHERENCE or may_be_halved:
        return None
    levels = dict(zip(timings.cycles.tolist(), fading.at(timings.times).tolist(), strict=True))
    note = f"Followed a slow change of {np.ptp(fading.magnitudes):.1f} mag in the mean brightness."
    return replace(
        found,
        timings=timings.annotated(notes=[note]),
        light_curve=curve,
        model_magnitudes=found.model_magnitudes + fading.at(found.model_times),
        brightness={
            c: one._replace(magnitude=one.magnitude + levels[c]) for c, one in found.brightness.items()
        },
    )


def _as_it_stands(light_curve: LightCurve, period: float | None, minima: bool) -> Extraction:
    sign = -1 if minima else 1
    times, magnitudes = light_curve.times, sign * light_curve.magnitudes
    limits = Bins(
        light_curve.limit_times, light_curve.limit_magnitudes, np.ones(len(light_curve.limit_times))
    )
    tracking = track_phase(times, light_curve.magnitudes, limits, period)
    may_be_short = bool(np.ptp(times) < _CYCLES_TO_SHOW_COHERENCE * tracking.period)
    if tracking.share < _NO_PERIOD_BELOW and period is None and not may_be_short:
        raise IrregularError("The star is too irregular to time: no period stands out.", period_may_help=True)
    if tracking.share < _LEAST_COHERENCE:
        reason = f"only {max(tracking.share, 0):.0%} of its variation repeats"
        raise _untimable(times, tracking.period, reason, may_be_short)
    bins, fits, clipped = _fit(times, magnitudes, tracking)
    multiple, rival = Multiple(1) if period else multiple_of(fits, minima=minima)
    if multiple > 1:
        track = tracking.track._replace(phase=tracking.track.phase / multiple).extended()
        tracking = tracking._replace(
            period=multiple * tracking.period, track=track, seen=tracking.seen / multiple
        )
        bins, fits, clipped = _fit(times, magnitudes, tracking)

    timings, outlying = _counted(fits, times, tracking.period, light_curve.star)
    note = (
        f"Timed {len(timings)} {'minima' if minima else 'maxima'} in {timings.cycles[-1] + 1} cycles of "
        f"about {timings.mean_period:.4g} d, with a median error of "
        f"{np.median(fits.errors[fits.timed]):.2g} d."
    )
    if clipped:
        note += f" Left out {clipped:,} outlying observation(s)."
    warnings = [
        Note(
            f"The timing of {timings.name_cycle(cycle)} lies far from its neighbours.",
            Kind.WILD_TIMINGS,
            cycles=[cycle],
        )
        for cycle in outlying
    ]
    if rival:
        warnings.append(_doubt_of_the_multiple(timings.mean_period, rival / multiple))
    timings = timings.annotated(
        notes=[*light_curve.notes, note],
        warnings=[*light_curve.warnings, *warnings, *_doubts(timings, tracking)],
    )
    timings = timings.replaced(traits=_traits(light_curve, fits, tracking))
    owner = np.searchsorted((fits.times[1:] + fits.times[:-1]) / 2, bins.times)
    model = np.where(fits.timed[owner], sign * fits.model, np.nan)
    levels = zip(timings.cycles.tolist(), fits.peaks[fits.timed], fits.amplitudes[fits.timed], strict=True)
    brightness = {
        cycle: Brightness.of(light_curve, sign * peak, amplitude) for cycle, peak, amplitude in levels
    }
    return Extraction(timings, light_curve, minima, tuple(outlying), bins.times, model, brightness)


def _traits(curve: LightCurve, fits: CycleFits, tracking: Tracking) -> Traits:
    """Where only the top of each cycle is seen, the whole is taken for a sine wave."""
    seen = float(np.ptp(np.quantile(fits.model, _BRIGHTEST_AND_FAINTEST)))
    share = max(np.sin(np.pi * tracking.seen / 2) ** 2, _LEAST_SHARE_SEEN)
    amplitude = None if curve.scale == NEGATED_FLUX else seen / share
    return Traits.rounded(amplitude, tracking.share, grouped=False)


def _counted(fits: CycleFits, times: Floats, period: float, star: str) -> tuple[Timings, list[int]]:
    """Return the timings and the outlying cycles, if the star is regular enough to have any."""
    timed = np.flatnonzero(fits.timed)
    if (
        len(timed) < _LEAST_TIMED
        or fits.timed[fits.well_covered].sum() < _LEAST_SHARE_TIMED * fits.well_covered.sum()
    ):
        raise _untimable(times, period, f"only {len(timed)} cycles could be timed")
    cycles, doubtful, watched = _count(fits, timed)
    jitter, outlying = _check_regularity(cycles, fits.times[timed], fits.errors[timed])
    allowance = _DOUBT_OF_A_JITTER / np.sqrt(len(timed)) if len(timed) < _TIMINGS_TO_KNOW_THE_JITTER else 0
    if jitter > _MOST_JITTER * (1 + allowance) or np.any(np.diff(cycles) < 1):
        raise _untimable(times, period, f"cycles differ in length by {jitter:.0%}")
    if doubtful.sum() > max(_DOUBTS_ALWAYS_ALLOWED, _SHARE_OF_DOUBTS_ALLOWED * len(timed)):
        raise _untimable(times, period, f"the cycle count is in doubt across {doubtful.sum()} gaps")
    try:
        timings = Timings.as_numbered(fits.times[timed], cycles, fits.errors[timed], star)
    except InputError:
        raise _untimable(times, period, "the cycles cannot be counted") from None
    timings = timings.annotated(doubtful=cycles[1:][doubtful]).recounted(seen=cycles[1:][watched])
    return timings, timings.cycles[outlying].tolist()


def _doubt_of_the_multiple(period: float, factor: float) -> Note:
    return Note(
        f"The period may be {period:.4g} d or {factor * period:.4g} d: odd and even cycles differ, but not "
        "clearly. Check the light-curve figure, and give --period.",
        Kind.PERIOD_IN_DOUBT,
        period=factor * period,
    )


def _doubts(timings: Timings, tracking: Tracking) -> list[str]:
    doubts, period = list[str](), timings.mean_period
    if tracking.share < _GOOD_COHERENCE and tracking.seen > MOSTLY_SEEN:
        doubts.append(
            Note(
                f"Only {tracking.share:.0%} of the variation repeats from cycle to cycle. Check the "
                "light-curve figure.",
                Kind.LIGHT_CURVE,
            )
        )
    if period > _SLOWER_THAN_MOST_MIRAS and len(timings) <= _FEW_TIMINGS:
        doubts.append(
            Note(
                f"Few stars pulsate as slowly as {period:.4g} d, so this may be a slow change of brightness. "
                "Check the light-curve figure, and give --period if a shorter one shows.",
                Kind.PERIOD_IN_DOUBT,
            )
        )
    step = int(np.gcd.reduce(np.diff(timings.cycles)))
    if step > 1:
        doubts.append(
            Note(
                f"The timed cycles are all {step} apart or a multiple of it, so the period may be "
                f"{step * period:.4g} d. Check the light-curve figure, and give --period.",
                Kind.PERIOD_IN_DOUBT,
                period=step * period,
            )
        )
    elif abs(period / DAYS_PER_YEAR - 1) < _NEARLY_A_YEAR and tracking.seen < _HALF_HIDDEN:
        doubts.append(
            Note(
                f"The period is near a year and the star is seen for only {tracking.seen:.0%} of it, so a "
                f"second maximum may hide behind the Sun. If the period is {period / 2:.4g} d, give "
                "--period.",
                Kind.PERIOD_IN_DOUBT,
                period=period / 2,
            )
        )
    return doubts


def _untimable(times: Floats, period: float, reason: str, may_be_short: bool = True) -> InputError:
    span = np.ptp(times)
    if may_be_short and span < MIN_INTERVALS * period and span < _LONGEST_SHORT_RECORD:
        return TooShortError(
            "The light curve is too short or too irregular: "
            f"it spans {span / period:.1f} cycles of {period:.4g} d, "
            f"and {reason}. Add more years of observations."
        )
    return IrregularError(
        f"The star is too irregular or too sparsely observed to time: at a period of {period:.4g} d, "
        f"{reason}.",
        period_may_help=True,
    )


def _fit(times: Floats, magnitudes: Floats, tracking: Tracking) -> tuple[Bins, CycleFits, int]:
    """Return the binned curve, the fit of each cycle, and how many outliers were left out."""
    bins, observer_variance, clipped = robust_bins(times, magnitudes, tracking.period / BINS_PER_CYCLE)
    return bins, fit_cycles(bins, observer_variance, *tracking.track), clipped


def _count(fits: CycleFits, timed: Integers) -> tuple[Integers, Flags, Flags]:
    """Count cycles by the light curve where it was watched, and by the local period where it was not."""
    followed = np.diff(timed)
    counted, doubtful = number_cycles(
        fits.times[timed], float(np.median(np.diff(fits.times[timed]) / followed))
    )
    seen = np.flatnonzero(fits.observed | fits.timed)
    longest_blind = np.maximum.reduceat(np.diff(seen, append=seen[-1]), np.searchsorted(seen, timed))[:-1]
    watched = longest_blind <= 2
    gaps = np.where(watched, followed, np.diff(counted))
    return np.r_[0, np.cumsum(gaps)], (doubtful & ~watched) | (followed != np.diff(counted)), watched


def _check_regularity(cycles: Integers, times: Floats, errors: Floats) -> tuple[float, Flags]:
    """Return the scatter of the cycles' lengths as a share of the period, and flag outlying timings."""
    before, after = np.maximum(np.diff(cycles)[:-1], 1), np.maximum(np.diff(cycles)[1:], 1)
    miss = times[1:-1] - (times[:-2] * after + times[2:] * before) / (before + after)
    miss /= np.sqrt(2 * before * after / (before + after))
    usual = robust_deviation(miss)
    extra_variance = np.maximum(errors[1:-1] ** 2 - np.median(errors) ** 2, 0)
    size = np.pad(np.abs(miss) / np.sqrt(usual**2 + extra_variance + 1e-30), 1)
    outlying = (size > _OUTLIER) & above_neighbours(size) & (len(times) >= _TIMINGS_TO_JUDGE_OUTLIERS)
    return float(usual * np.sqrt(2) * (cycles[-1] - cycles[0]) / np.ptp(times)), outlying
