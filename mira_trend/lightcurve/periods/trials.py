"""The ephemerides that are worth a fit: the periodogram's peaks, or those near a given period."""

import numpy as np

from mira_trend.lightcurve.periods.fourier import PhaseLaw
from mira_trend.lightcurve.periods.observations import Observations
from mira_trend.lightcurve.periods.periodogram import sharpened, spectrum

HIGHEST_FREQUENCY = 48.0  # per day
_HIGHEST_DAILY_ALIAS = 10.2
ROUGH = 0.05  # how far a given period may be out
_LEAST_CYCLES_SEARCHED = 100  # in a record of a few nights
_PEAKS_TRIED, _PEAKS_NEAR_A_ROUGH_PERIOD = 10, 3
# Eclipses put the periodogram's peak at a harmonic.
_PEAKS_DIVIDED, _DIVISORS = 3, (2, 3, 4)
_HARMONICS_SUMMED, _SUMMED_PEAKS, _HIGHEST_SUMMED = (4, 16), 3, 30.0  # the last is per day
_TRIAL_BENDS = (-1.0, -0.5, 0.5, 1.0)  # cycles
_SIDEREAL_DAY = 1.002738  # per day
_ALIASES = (-2, -1, 1, 2)


def _with_subharmonics(peaks: list[PhaseLaw]) -> list[PhaseLaw]:
    return [*peaks, *(peak.slower(divisor) for peak in peaks[:_PEAKS_DIVIDED] for divisor in _DIVISORS)]


def _highest(data: Observations) -> float:
    return max(HIGHEST_FREQUENCY, _LEAST_CYCLES_SEARCHED / data.span)


def anywhere(data: Observations, seems_slow: bool) -> list[PhaseLaw]:
    """Search down to 30 minutes. A star that seems slow can be fast only at a few cycles a day."""
    highest = _HIGHEST_DAILY_ALIAS if seems_slow and data.span > _LEAST_CYCLES_SEARCHED else _highest(data)
    return _with_subharmonics(sharpened(data, spectrum(data, 1 / data.span, highest).peaks(_PEAKS_TRIED)))


def if_changing(data: Observations) -> list[PhaseLaw]:
    """Search for a faint star whose changing period has smeared its peak into the noise."""
    best = []
    for bend in _TRIAL_BENDS:
        found = spectrum(data, 1 / data.span, _HIGHEST_SUMMED, bend)
        best += [(found.power.max(), PhaseLaw(frequency, bend, data.span)) for frequency in found.peaks(2)]
    return _with_subharmonics([ephemeris for _, ephemeris in sorted(best, reverse=True)])


def of_eclipses(data: Observations, period: float | None) -> list[PhaseLaw]:
    """Search for a signal that is spread over many harmonics, perhaps only near a rough period."""
    low, high = ((1 - ROUGH) / period, (1 + ROUGH) / period) if period else (0, np.inf)
    found = spectrum(data, 0.0, min(_HIGHEST_SUMMED, high * max(_HARMONICS_SUMMED)))
    peaks = [found.summed(count).between(low, high).peaks(_SUMMED_PEAKS) for count in _HARMONICS_SUMMED]
    return [PhaseLaw(frequency, 0.0, data.span) for frequency in np.concatenate(peaks)]


def near(data: Observations, period: float) -> list[PhaseLaw]:
    """Search near a rough period. A binary's may show only in its second harmonic."""
    trials = [PhaseLaw(1 / period, 0.0, data.span)]
    for harmonic in (1, 2):
        found = spectrum(data, harmonic * (1 - ROUGH) / period, harmonic * (1 + ROUGH) / period)
        trials += [peak.slower(harmonic) for peak in sharpened(data, found.peaks(_PEAKS_NEAR_A_ROUGH_PERIOD))]
    return trials


def mistakable(ephemeris: PhaseLaw) -> list[PhaseLaw]:
    """Return what a catalogue might have mistaken for this: twice or thrice the period, and daily aliases."""
    others = [ephemeris.slower(2), ephemeris.slower(3)]
    for harmonic in (1, 2):
        shifted = (harmonic * ephemeris.frequency + days * _SIDEREAL_DAY for days in _ALIASES)
        others += [ephemeris._replace(frequency=abs(frequency) / harmonic) for frequency in shifted]
    return others
