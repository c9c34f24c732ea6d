"""Weighted periodograms, by a non-uniform fast Fourier transform. Frequencies are per day."""

from typing import NamedTuple

import numpy as np

from mira_trend.lightcurve.periods.observations import Observations
from mira_trend.lightcurve.periods.phases import PhaseLaw, waves_of
from mira_trend.support.arrays import Floats

_SAMPLES_PER_PEAK = 3
# A changing period smears a peak. These offsets, in cycles over the record, and bends, in cycles, regain it.
_OFFSETS = np.linspace(-5, 5, 41)
_BENDS = np.linspace(-1.5, 1.5, 21)
_WORTH_A_BEND = 5.0  # times the power of noise
_SHARE_WORTH_A_BEND = 0.1
# A peak is placed no finer, or the transform's own error, which differs by version, would reach the timings.
_PLACES_IN_A_STEP = 16


class Spectrum(NamedTuple):
    """Power at even steps of frequency. White noise has a mean power of 1."""

    low: float
    step: float
    power: Floats

    def peaks(self, count: int, least: float = 0.0) -> Floats:
        """Return the frequencies of the highest peaks, down to a share of the first."""
        before, here, after = self.power[:-2], self.power[1:-1], self.power[2:]
        tops = np.flatnonzero(here >= least * here.max(initial=0))
        tops = tops[(here[tops] > before[tops]) & (here[tops] >= after[tops])]
        if len(tops) > 4 * count:
            tops = tops[np.argpartition(-here[tops], 4 * count)[: 4 * count]]
        before, here, after = before[tops], here[tops], after[tops]
        slope, bend = (after - before) / 2, 2 * here - before - after
        highest = np.argsort(-(here + slope**2 / (2 * bend)), kind="stable")[:count]
        between = np.round(slope / bend * _PLACES_IN_A_STEP) / _PLACES_IN_A_STEP
        return self.low + self.step * (tops + 1 + between)[highest]

    def between(self, low: float, high: float) -> "Spectrum":
        """Return a part."""
        first, last = np.clip((np.array([low, high]) - self.low) / self.step, 0, len(self.power)).astype(int)
        return Spectrum(self.low + first * self.step, self.step, self.power[first:last])

    def summed(self, harmonics: int) -> "Spectrum":
        """Add up each frequency's harmonics, over which a narrow eclipse spreads its power."""
        top = np.arange(len(self.power), dtype=np.float32)
        total = self.power.astype(np.float32)
        single = total.copy()
        for harmonic in range(1, harmonics):
            total += single[(top * np.float32(harmonic / harmonics) + 0.5).astype(np.int32)]
        total[: 2 * _SAMPLES_PER_PEAK * harmonics] = 0
        return Spectrum(0.0, self.step / harmonics, total.astype(float))


def spectrum(data: Observations, low: float, high: float, bend: float = 0.0) -> Spectrum:
    """Return the periodogram between two frequencies, of a signal whose O−C is bent by so many cycles."""
    import finufft  # a table of timings has no need of it

    step = min(1 / (_SAMPLES_PER_PEAK * data.span), (high - low) / 20)
    half = int((high - low) / step / 2) + 1
    weighted = data.weights * data.magnitudes
    phases = PhaseLaw(low + half * step, bend, data.span).phases(data.times)
    sums = finufft.nufft1d1(
        2 * np.pi * step * data.times,
        weighted / np.sqrt(weighted @ weighted + 1e-300) * np.exp(-2j * np.pi * phases),
        2 * half,
        isign=-1,
        eps=1e-3,
        nthreads=1,
        upsampfac=1.25,
    )
    return Spectrum(low, step, sums.real**2 + sums.imag**2)


def sharpened(data: Observations, law: PhaseLaw) -> tuple[float, PhaseLaw]:
    """Return a peak's power and its ephemeris: bent, if that gathers clearly more."""
    reach = (2 * np.pi * data.times / data.span).astype(np.float32)
    turned = data.weights * data.magnitudes * np.exp(-2j * np.pi * law.frequency * data.times)
    offsets, bends = (_turns(reach, _OFFSETS), _turns(2 / np.pi * reach**2, _BENDS))
    power = np.abs((offsets * turned.astype(np.complex64)) @ bends.T) ** 2
    offset, bend = np.unravel_index(power.argmax(), power.shape)
    moved, straight = float(law.frequency + _OFFSETS[offset] / data.span), power[:, len(_BENDS) // 2].max()
    least = max(_SHARE_WORTH_A_BEND * straight, _WORTH_A_BEND * np.sum(np.abs(turned) ** 2))
    if power.max() - straight > least and moved > 0:
        return float(power.max()), PhaseLaw(moved, float(_BENDS[bend]), data.span)
    return float(straight), law


def _turns(angles: Floats, multiples: Floats) -> np.ndarray:
    each = multiples.astype(np.float32)[:, None] * angles
    return np.cos(each) - 1j * np.sin(each)


def second_period(residuals: Observations, period: float) -> tuple[float, float, float]:
    """Return the period, the amplitude and the log false-alarm probability of the residuals' strongest wave.

    The range holds the other modes of Cepheids and RR Lyrae stars, and the side peaks of a modulation.
    """
    data = residuals.best_stretch()
    data = data.holding(data.magnitudes)
    low, high, roots = 0.55 / period, 2.1 / period, np.sqrt(data.weights)
    best = 0.0, 0.0, 0.0
    for frequency in spectrum(data, low, high).peaks(1):
        wave = waves_of(frequency * data.times, 1).view(float) * roots[:, None]
        fitted = wave @ np.linalg.lstsq(wave, data.magnitudes * roots, rcond=None)[0]
        explained = np.mean(fitted**2) / data.weights.mean()
        trials = max((high - low) * data.span, 1) * _SAMPLES_PER_PEAK
        log_chance = np.log(trials) + (len(roots) - 3) / 2 * np.log1p(-explained / data.variance)
        best = 1 / frequency, float(np.sqrt(2 * explained)), float(log_chance)
    return best
