"""From a light curve to a counted, checked time for each single cycle."""

from typing import NamedTuple

import numpy as np

from mira_trend.lightcurve.choose import Choice
from mira_trend.lightcurve.curve import NEGATED_FLUX, Bins, LightCurve, robust_bins
from mira_trend.lightcurve.extraction import Brightness, Extraction
from mira_trend.lightcurve.periods.observations import Observations
from mira_trend.lightcurve.propose import ROUGH
from mira_trend.lightcurve.timing.cycles import CycleFits, fit_cycles
from mira_trend.lightcurve.timing.fading import fading_of
from mira_trend.lightcurve.timing.following import Track, coherence, follow_phase
from mira_trend.support.arrays import Flags, Floats, Integers, above_neighbours, robust_deviation
from mira_trend.support.errors import InputError, IrregularError, TooShortError
from mira_trend.support.notes import Kind, Note
from mira_trend.support.units import DAYS_PER_YEAR
from mira_trend.timings import MIN_INTERVALS, Timings
from mira_trend.timings.numbering import number_cycles
from mira_trend.timings.traits import Traits

# Shares of the variation that repeat.
_LEAST_COHERENCE = 0.5
_GOOD_COHERENCE = 0.65
_CYCLES_TO_SHOW_COHERENCE = 2.5
_BRIGHTEST_AND_FAINTEST = [0.02, 0.98]  # quantiles
_LEAST_SHARE_SEEN = 0.5  # of the amplitude; to guess at more would be rash
_LONGEST_SHORT_RECORD = 6000  # days; beyond it, too few cycles mean a wrong period

_BINS_PER_CYCLE = 40
_MOST_CYCLES = 100_000
_SHORT_RECORD = 45  # cycles
_LITTLE_LONGER = 1.2  # than the years that were searched
_SMOOTH_OVER = 4  # cycles; a phase that bends to every one would make noise look periodic
_MOSTLY_SEEN = 0.7  # of the cycle
_FEW_TIMINGS = 5
_SLOWER_THAN_MOST_MIRAS = 850  # days
_MOST_JITTER = 0.12  # of a period
_DOUBT_OF_A_JITTER = 0.7  # its relative error, times the root of the number of timings
_TIMINGS_TO_KNOW_THE_JITTER = 20
_LEAST_TIMED, _LEAST_SHARE_TIMED = 3, 0.6  # of the well covered cycles
_DOUBTS_ALWAYS_ALLOWED, _SHARE_OF_DOUBTS_ALLOWED = 2, 0.15
_OUTLIER, _TIMINGS_TO_JUDGE_OUTLIERS = 4.5, 13  # standard deviations
_NEARLY_A_YEAR, _HALF_HIDDEN = 0.04, 0.45  # shares of a year, and of the cycle that is seen


class Tracking(NamedTuple):
    """A rough period in days, the phase through the record, and the share of the variation that repeats."""

    period: float
    track: Track
    share: float
    seen: float  # the share of the cycle's phases at which the star was detected


def _tracking(bins: Bins, choice: Choice) -> Tracking:
    """Over a few cycles the chosen ephemeris holds, and a freely followed phase only fits the noise."""
    period, seen, span = choice.period, choice.candidate.seen, float(np.ptp(bins.times))
    first, second = np.abs(choice.candidate.harmonics[:2])
    waves = choice.waves * (2 if second > first else 1)
    if span < np.clip(_LITTLE_LONGER * choice.data.span, _SMOOTH_OVER * period, _SHORT_RECORD * period):
        knots = np.linspace(bins.times[0], bins.times[-1], 21)
        track = smooth = Track(knots, waves * choice.law.phases(knots - choice.data.middle))
    else:
        track = follow_phase(bins, period / waves)
        if abs(track.period * waves / period - 1) > ROUGH:  # the searched years were not the usual ones
            track = follow_phase(bins, track.period)
        knots = np.linspace(bins.times[0], bins.times[-1], int(span / track.period / _SMOOTH_OVER) + 2)
        smooth = Track(knots, track.at(knots))
    tame = Observations(*bins).tamed().magnitudes
    share = max(coherence(bins._replace(magnitudes=tame), smooth.at(bins.times)), 0)
    # Where only the top of each cycle is seen, the pulsation is larger than it looks.
    share /= share + (1 - share) * min(waves * seen / _MOSTLY_SEEN, 1) ** 2
    return Tracking(period, Track(track.times, track.phase / waves).extended(), share, seen)


def time_cycles(light_curve: LightCurve, choice: Choice, minima: bool) -> Extraction:
    """Time each cycle."""
    sign, times = -1 if minima else 1, light_curve.times
    if np.ptp(times) > _MOST_CYCLES * choice.period:
        raise InputError(
            f"The light curve spans over {_MOST_CYCLES:,} cycles of {choice.period:.4g} d, which is the "
            f"limit. "
            "Check the period and the dates, or give a table of timings."
        )
    fading = fading_of(light_curve, choice)
    levels = np.zeros(len(times)) if fading is None else fading
    bins, observer_variance, clipped = robust_bins(
        times, sign * (light_curve.magnitudes - levels), choice.period / _BINS_PER_CYCLE
    )
    tracking = _tracking(bins, choice)
    if tracking.share < _LEAST_COHERENCE:
        may_be_short = bool(np.ptp(times) < _CYCLES_TO_SHOW_COHERENCE * tracking.period)
        reason = f"only {max(tracking.share, 0):.0%} of its variation repeats"
        raise _untimable(times, tracking.period, reason, may_be_short)
    fits = fit_cycles(bins, observer_variance, *tracking.track)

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
    followed = f"Followed a slow change of {np.ptp(levels):.1f} mag in the mean brightness."
    timings = timings.annotated(
        notes=[*light_curve.notes, note, *[followed] * (fading is not None)],
        warnings=[*light_curve.warnings, *warnings, *choice.warnings, *_doubts(timings, tracking)],
    )
    timings = timings.replaced(traits=_traits(light_curve, fits, tracking))
    owner = np.searchsorted((fits.times[1:] + fits.times[:-1]) / 2, bins.times)
    model = np.where(fits.timed[owner], sign * fits.model + np.interp(bins.times, times, levels), np.nan)
    peaks = sign * fits.peaks + np.interp(fits.times, times, levels)
    of_cycles = zip(timings.cycles.tolist(), peaks[fits.timed], fits.amplitudes[fits.timed], strict=True)
    brightness = {cycle: Brightness.of(light_curve, *values) for cycle, *values in of_cycles}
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


def _doubts(timings: Timings, tracking: Tracking) -> list[str]:
    doubts, period = list[str](), timings.mean_period
    if tracking.share < _GOOD_COHERENCE and tracking.seen > _MOSTLY_SEEN:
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
    is_half_a_year = abs(2 * period / DAYS_PER_YEAR - 1) < _NEARLY_A_YEAR
    if step == 1 and is_half_a_year and np.bincount(timings.cycles % 2).min() <= 1 < len(timings) - 3:
        text = (
            "The period is near half a year, and all but one of the timed cycles fall in one season. If the "
            f"light-curve figure shows no maximum in the other, give --period {2 * period:.4g}."
        )
        doubts.append(Note(text, Kind.PERIOD_IN_DOUBT, period=2 * period))
    elif step > 1:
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
