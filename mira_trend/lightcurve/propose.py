"""The ephemerides that are worth a score: the periodograms' peaks, and their multiples and aliases."""

import numpy as np

from mira_trend.lightcurve.model import SLOW, Candidate, CurveModel
from mira_trend.lightcurve.periods.narrow_eclipses import Eclipses, are_caught, best_box, from_a_box
from mira_trend.lightcurve.periods.observations import Observations
from mira_trend.lightcurve.periods.periodogram import sharpened, spectrum
from mira_trend.lightcurve.periods.phases import PhaseLaw, waves_of

HIGHEST_FREQUENCY = 48.0  # per day
_HIGHEST_OF_A_FAINT_STAR = 30.0  # per day, in the slower searches
ROUGH = 0.05  # how far a given period may be out
_FEWEST_CYCLES = 1.5
_FEWEST_ORBITS = 4
_LONGEST_OF_A_MIRA = 1000.0  # days
_PEAKS = 10
_BEST_PEAKS = 3
_WEAK_PEAK = 0.25  # of the highest one's power
_STRONG_ALIAS = 0.9  # of the given period's amplitude
_HARMONICS_SUMMED = (4, 16)
_SIDEREAL_DAY = 1.002738  # per day
_WIDEST_NARROW_ECLIPSE = 0.06  # cycles


def _peaks(data: Observations, low: float, high: float, count: int) -> list[PhaseLaw]:
    """Return the highest peaks. Each is bent if that sharpens it, and the best are also kept straight."""
    found: list[float] = spectrum(data, low, high).peaks(count, _WEAK_PEAK).tolist() if high > low else []
    straight = [PhaseLaw(frequency, 0.0, data.span) for frequency in found]
    sharpest = [law for _, law in sorted((sharpened(data, law) for law in straight), reverse=True)]
    return sharpest + [law for law in straight[:_BEST_PEAKS] if law not in sharpest]


def _with_multiples(peaks: list[PhaseLaw]) -> list[PhaseLaw]:
    """Eclipses, or a cycle that is only partly seen, put the periodogram's peak at a harmonic."""
    laws = [*peaks, *(peak.slower(factor) for peak in peaks[:_BEST_PEAKS] for factor in (2, 3))]
    return [law for law in laws if law.cycles > _FEWEST_CYCLES]


def anywhere(model: CurveModel) -> list[PhaseLaw]:
    """Search down to 30 minutes, or to a hundredth of a record of a few nights."""
    data = model.tamed
    return _with_multiples(_peaks(data, 1 / data.span, max(HIGHEST_FREQUENCY, 100 / data.span), _PEAKS))


def slow(model: CurveModel) -> list[PhaseLaw]:
    """Search the periods whose cycles are resolved: in the magnitudes, and in when the star was seen."""
    data, count = model.tamed, len(model.tamed.times)
    low, high = _FEWEST_CYCLES / data.span, max(1 / SLOW, count / data.span / 3)
    evenly, signs = np.linspace(data.times[0], data.times[-1], count), np.repeat([1.0, -1.0], count)
    detections = Observations(np.r_[data.times, evenly], signs, np.abs(signs))
    laws = _with_multiples(_peaks(data, low, high, _PEAKS // 2)) + _peaks(detections, low, high, _BEST_PEAKS)
    one_cycle = PhaseLaw(1 / data.span, 0.0, data.span)  # the record may be too short to show the period
    return [*laws, one_cycle] if data.span < _LONGEST_OF_A_MIRA else laws


def if_changing(model: CurveModel) -> list[PhaseLaw]:
    """Search for a faint star whose changing period has smeared its peak into the noise."""
    data, best = model.tamed, []
    for bend in (-1.0, -0.5, 0.5, 1.0):
        found = spectrum(data, 1 / data.span, _HIGHEST_OF_A_FAINT_STAR, bend)
        best += [(found.power.max(), PhaseLaw(frequency, bend, data.span)) for frequency in found.peaks(2)]
    return _with_multiples([law for _, law in sorted(best, reverse=True)])


def near(model: CurveModel, period: float) -> list[PhaseLaw]:
    """Search near a rough period. A binary's may show only in its second harmonic."""
    data = model.tamed
    found = [PhaseLaw(1 / period, 0.0, data.span)]
    width = max(ROUGH / period, 0.5 / data.span)
    for harmonic in (1, 2):
        low, high = harmonic * (1 / period - width), harmonic * (1 / period + width)
        found += [law.slower(harmonic) for law in _peaks(data, max(low, 0), high, _BEST_PEAKS)]
    return found


def mistakable(model: CurveModel, law: PhaseLaw) -> list[PhaseLaw]:
    """Return what a catalogue might have mistaken for this: twice or thrice the period, and daily aliases."""
    data, others = model.tamed, list[PhaseLaw]()

    def amplitude(one: PhaseLaw) -> float:
        return float(np.max(np.abs(data.weights * data.magnitudes @ waves_of(one.phases(data.times), 2))))

    for harmonic in (1, 2):
        shifted = (harmonic * law.frequency + days * _SIDEREAL_DAY for days in (-2, -1, 1, 2))
        others += [law._replace(frequency=abs(frequency) / harmonic) for frequency in shifted]
    least = _STRONG_ALIAS * amplitude(law)
    return [law.slower(2), law.slower(3), *(other for other in others if amplitude(other) > least)]


def eclipses(model: CurveModel, best: list[Candidate], period: float | None) -> list[Eclipses]:
    """Seek narrow eclipses at the best periods so far, and where many harmonics add up to a peak."""
    data = model.with_eclipses
    low, high = ((1 - ROUGH) / period, (1 + ROUGH) / period) if period else (0, np.inf)
    found = spectrum(data, 0.0, min(_HIGHEST_OF_A_FAINT_STAR, max(_HARMONICS_SUMMED) * high))
    peaks = [found.summed(count).between(low, high).peaks(_BEST_PEAKS) for count in _HARMONICS_SUMMED]
    laws = [candidate.law for candidate in best[:_BEST_PEAKS]]
    laws += [PhaseLaw(1 / period, 0.0, data.span)] if period else [law.slower(0.5) for law in laws[:1]]
    laws += [PhaseLaw(frequency, 0.0, data.span) for frequency in np.concatenate(peaks)]
    boxes = [best_box(data, law) for law in laws if law.cycles > _FEWEST_ORBITS]
    # The prior on the period is the score's.
    boxes.sort(key=lambda box: box.gain / data.variance - np.log(box.ephemeris.cycles))
    curves = [from_a_box(data, box) for box in boxes[-1:]]
    return [one for one in curves if one.outline.width <= _WIDEST_NARROW_ECLIPSE and are_caught(data, one)]
