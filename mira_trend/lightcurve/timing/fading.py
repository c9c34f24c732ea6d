"""The slow change of a dusty Mira's mean brightness, which can be far larger than its pulsation."""

import numpy as np

from mira_trend.lightcurve.choose import Choice
from mira_trend.lightcurve.curve import LightCurve, robust_bins
from mira_trend.lightcurve.periods.observations import Observations
from mira_trend.lightcurve.periods.phases import waves_of
from mira_trend.support.arrays import Floats

_SMOOTHING = 0.5  # cycles; with less, the trend could follow the pulsation
_LITTLE_LONGER = 1.4  # a factor on the searched years, over which their ephemeris still holds
_LEAST_FADING = 0.6  # magnitudes, from least to most


def fading_of(curve: LightCurve, choice: Choice) -> Floats | None:
    """Return the mean brightness about its average at each time, if it changes much beside the pulsation.

    In a record much longer than the years that were searched, the fit of the cycles follows it alone.
    """
    data, star = choice.data, choice.candidate
    is_large = (
        star.scatter.slow > star.scatter.white
        and data.holding(star.residuals).tamed().variance > np.var(data.magnitudes - star.residuals) / 4
    )
    if not is_large or np.ptp(curve.times) > _LITTLE_LONGER * data.span:
        return None
    times, magnitudes, counts = robust_bins(curve.times, curve.magnitudes, choice.period / 20).bins
    waves = waves_of(star.law.phases(times - data.middle), len(star.harmonics))
    left = Observations(times, magnitudes - (waves @ star.harmonics).real, counts).tamed().magnitudes
    knots = np.linspace(times[0], times[-1], min(int(8 * np.ptp(times) / choice.period), len(times)) + 2)
    weights = np.exp(-(((knots[:, None] - times) / (_SMOOTHING * choice.period)) ** 2) / 2) + 1e-30
    trend = np.zeros(len(knots))
    for _ in range(2):  # the second pass makes up what the first smooths away
        trend += weights @ (left - np.interp(times, knots, trend)) / weights.sum(axis=1)
    levels = np.interp(curve.times, knots, trend)
    return levels - levels.mean() if np.ptp(levels) > _LEAST_FADING else None
