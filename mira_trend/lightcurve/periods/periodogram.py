"""Lomb–Scargle periodograms of the best observed years."""

import inspect
from typing import Any

import numpy as np

from mira_trend.lightcurve.periods.fourier import nested_fits, waves_of
from mira_trend.support.arrays import Floats

STRETCH = 3400.0  # days; over much longer, a drifting phase smears the peak
_LONGEST_STRETCH = 20_000.0
LEAST_IN_A_STRETCH = 300
_MOST_POINTS = 800
_SAMPLES_PER_PEAK = 3


def best_stretch(times: Floats, width: float = STRETCH, least: int = LEAST_IN_A_STRETCH) -> np.ndarray:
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


def second_period(times: Floats, residuals: Floats, period: float) -> tuple[float, float, float]:
    """Return the period, the amplitude and the log false-alarm probability of the residuals' strongest wave.

    The range holds the other modes of Cepheids and RR Lyrae stars, and the side peaks of a modulation.
    """
    rows = best_stretch(times)
    times, residuals = times[rows] - times[rows[0]], residuals[rows] - residuals[rows].mean()
    low, high = 0.55 / period, 2.1 / period
    best = 0.0, 0.0, 0.0
    for frequency in highest_peaks(times, residuals, low, high, 1):
        wave = waves_of(frequency * times, 1).view(float)
        explained = np.sum(nested_fits(wave, residuals)[1] ** 2)
        trials = max((high - low) * np.ptp(times), 1) * _SAMPLES_PER_PEAK
        log_chance = np.log(trials) + (len(times) - 3) / 2 * np.log1p(-explained / (residuals @ residuals))
        best = 1 / frequency, float(np.sqrt(2 * explained / len(times))), float(log_chance)
    return best
