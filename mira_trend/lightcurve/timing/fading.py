"""The slow change of a dusty Mira's mean brightness, which can be far larger than its pulsation."""

from typing import NamedTuple

import numpy as np

from mira_trend.lightcurve.curve import Bins, robust_bins
from mira_trend.lightcurve.periods.fourier import waves_of
from mira_trend.support.arrays import Floats

_BIN, _LONGEST_STEP = 15.0, 70.0  # days
_PERIODS, _FEWEST_CYCLES, _STEPS_PER_CYCLE = (90.0, 1000.0), 3.5, 20
_LEAST_SLOPES = 25
_CYCLES_PER_KNOT = 1.1  # fewer, and the trend could follow the pulsation
_HARMONICS = 2
_CLEAR_WAVE = 2.0  # an amplitude over the residuals' rms
_STIFFNESS = 0.02  # against one bin's weight; it bridges the gaps
_LEAST_FADING, _LEAST_PULSATION = 0.6, 0.6  # magnitudes, from least to most


class Fading(NamedTuple):
    """A rough period in days, and the mean brightness about its average at some times."""

    period: float
    times: Floats
    magnitudes: Floats
    outweighs_the_pulsation: bool
    fundamental_leads: bool  # over its harmonic, and over what is left unexplained

    def at(self, times: Floats) -> Floats:
        """Return the magnitudes to subtract."""
        return np.interp(times, self.times, self.magnitudes)


def _period_of_the_slopes(bins: Bins) -> float | None:
    """A slow change hardly shows in the rate at which the star brightens and fades."""
    steps, span = np.diff(bins.times), float(np.ptp(bins.times))
    near = (steps < _LONGEST_STEP) & (steps > _BIN / 3)
    lowest = max(1 / _PERIODS[1], _FEWEST_CYCLES / max(span, 1))
    frequencies = np.arange(lowest, 1 / _PERIODS[0], 1 / (_STEPS_PER_CYCLE * max(span, 1)))
    if near.sum() < _LEAST_SLOPES or not len(frequencies):
        return None
    middles, slopes = (bins.times[:-1] + steps / 2)[near], (np.diff(bins.magnitudes) / steps)[near]
    waves = np.exp(2j * np.pi * frequencies[:, None] * (middles - middles[0]))
    columns = np.stack([waves.real, waves.imag], axis=1)
    overlaps = columns @ slopes
    normal = columns @ columns.transpose(0, 2, 1) + 0.01 * len(slopes) * np.eye(2)
    explained = np.sum(overlaps * np.linalg.solve(normal, overlaps[..., None])[..., 0], axis=1)
    return float(1 / frequencies[explained.argmax()])


def find_fading(times: Floats, magnitudes: Floats, period: float | None) -> Fading | None:
    """Fit a spline together with the pulsation. None unless both are large."""
    if np.ptp(magnitudes) < _LEAST_FADING + _LEAST_PULSATION:
        return None
    bins = robust_bins(times, magnitudes, _BIN).bins
    if period:
        return _fading_at(bins, period)
    found = _period_of_the_slopes(bins)
    if found is None:
        return None
    # Slopes favour the first harmonic of a steep rise.
    doubled = _fading_at(bins, 2 * found)
    return doubled if doubled and doubled.fundamental_leads else _fading_at(bins, found)


def _fading_at(bins: Bins, period: float) -> Fading | None:
    from scipy.interpolate import BSpline

    if period < _PERIODS[0] or np.ptp(bins.times) < _FEWEST_CYCLES * period:
        return None
    pieces = round(np.ptp(bins.times) / period / _CYCLES_PER_KNOT)
    position = (bins.times - bins.times[0]) / np.ptp(bins.times) * pieces
    splines = BSpline.design_matrix(position, np.arange(-3.0, pieces + 4), 3, extrapolate=True).toarray()
    waves = waves_of((bins.times - bins.times[0]) / period, _HARMONICS).view(float)
    bends = np.diff(np.eye(splines.shape[1]), 2, axis=0) * np.sqrt(_STIFFNESS)
    design = np.block([[splines, waves], [bends, np.zeros((len(bends), waves.shape[1]))]])
    fitted = np.linalg.lstsq(design, np.r_[bins.magnitudes, np.zeros(len(bends))], rcond=None)[0]
    trend, pulsation = splines @ fitted[: splines.shape[1]], waves @ fitted[splines.shape[1] :]
    if np.ptp(trend) < _LEAST_FADING or np.ptp(pulsation) < _LEAST_PULSATION:
        return None
    fundamental, harmonic = np.abs(fitted[splines.shape[1] :].view(complex))
    leads = fundamental > max(harmonic, _CLEAR_WAVE * np.std(bins.magnitudes - trend - pulsation))
    return Fading(
        period, bins.times, trend - trend.mean(), bool(np.ptp(trend) > np.ptp(pulsation)), bool(leads)
    )
