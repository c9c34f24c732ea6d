"""Weighted periodograms, by a non-uniform fast Fourier transform. Frequencies are per day."""

from typing import NamedTuple

import numpy as np

from mira_trend.lightcurve.periods.fourier import PhaseLaw, nested_fits, waves_of
from mira_trend.lightcurve.periods.observations import Observations, best_stretch
from mira_trend.support.arrays import Floats

_SAMPLES_PER_PEAK, _FEWEST_SAMPLES = 4, 20
_ACCURACY = 1e-3
_NEAR = 40  # peaks' widths, over which the noise about a signal is measured
# A changing period smears a peak. These offsets, in cycles over the record, and bends, in cycles, regain it.
_OFFSETS, _BENDS = np.linspace(-5, 5, 41), np.linspace(-1.5, 1.5, 21)
_WORTH_A_BEND = 5.0  # in power, and as a share of the power
_SHARE_WORTH_A_BEND = 0.1


class Spectrum(NamedTuple):
    """Power at even steps of frequency. White noise has a mean power of 1."""

    low: float
    step: float
    power: Floats

    def peaks(self, count: int) -> Floats:
        """Return the frequencies of the highest peaks, the highest first."""
        before, here, after = self.power[:-2], self.power[1:-1], self.power[2:]
        tops = np.flatnonzero((here > before) & (here >= after))
        if len(tops) > 4 * count:
            tops = tops[np.argpartition(-here[tops], 4 * count)[: 4 * count]]
        slope, bend = (after[tops] - before[tops]) / 2, 2 * here[tops] - before[tops] - after[tops]
        highest = np.argsort(-(here[tops] + slope**2 / (2 * bend)), kind="stable")[:count]
        return self.low + self.step * (tops + 1 + slope / bend)[highest]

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

    step = min(1 / (_SAMPLES_PER_PEAK * data.span), (high - low) / _FEWEST_SAMPLES)
    half = int((high - low) / step / 2) + 1
    weighted = data.weights * data.magnitudes
    phases = PhaseLaw(low + half * step, bend, data.span).phases(data.times)
    sums = finufft.nufft1d1(
        2 * np.pi * step * data.times,
        weighted * np.exp(-2j * np.pi * phases),
        2 * half,
        isign=-1,
        eps=_ACCURACY,
        nthreads=1,
        upsampfac=1.25,
    )
    return Spectrum(low, step, (sums.real**2 + sums.imag**2) / (weighted @ weighted + 1e-300))


def sharpened(data: Observations, frequencies: Floats) -> list[PhaseLaw]:
    """Return an ephemeris for each peak: bent, where that gathers clearly more of its power."""
    weighted, reach = data.weights * data.magnitudes, data.times / data.span
    offsets = np.exp(-2j * np.pi * _OFFSETS[:, None] * reach)
    bends = np.exp(-2j * np.pi * (2 * reach[:, None]) ** 2 * _BENDS)
    found = []
    for frequency in frequencies:
        turned = weighted * np.exp(-2j * np.pi * frequency * data.times)
        power = np.abs(offsets @ (turned[:, None] * bends)) ** 2 / (weighted @ weighted)
        offset, bend = np.unravel_index(power.argmax(), power.shape)
        straight = power[:, len(_BENDS) // 2].max()
        moved = frequency + _OFFSETS[offset] / data.span
        if power.max() - straight > max(_WORTH_A_BEND, _SHARE_WORTH_A_BEND * straight) and moved > 0:
            found.append(PhaseLaw(moved, float(_BENDS[bend]), data.span))
        else:
            found.append(PhaseLaw(frequency, 0.0, data.span))
    return found


def redness(residuals: Observations, frequency: float) -> float:
    """Return the noise near a frequency over that of white noise. A slow star's is high near 1/day."""
    reach = _NEAR / residuals.span
    return max(float(spectrum(residuals, max(frequency - reach, 0), frequency + reach).power.mean()), 1.0)


def second_period(residuals: Observations, period: float) -> tuple[float, float, float]:
    """Return the period, the amplitude and the log false-alarm probability of the residuals' strongest wave.

    The range holds the other modes of Cepheids and RR Lyrae stars, and the side peaks of a modulation.
    """
    data = residuals.take(best_stretch(residuals.times))
    data = data._replace(times=data.times - data.times.mean()).holding(data.magnitudes)
    low, high, roots = 0.55 / period, 2.1 / period, np.sqrt(data.weights)
    best = 0.0, 0.0, 0.0
    for frequency in spectrum(data, low, high).peaks(1):
        wave = waves_of(frequency * data.times, 1).view(float) * roots[:, None]
        explained = np.sum(nested_fits(wave, data.magnitudes * roots)[1] ** 2)
        trials = max((high - low) * data.span, 1) * _SAMPLES_PER_PEAK
        log_chance = np.log(trials) + (len(roots) - 3) / 2 * np.log1p(-explained / data.squares)
        best = 1 / frequency, float(np.sqrt(2 * explained / data.weights.sum())), float(log_chance)
    return best
