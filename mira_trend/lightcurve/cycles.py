"""Fitting the mean curve to each cycle's own observations, from minimum to minimum.

A cycle has five parameters: its time, the stretch of its rise and of its fall, its mean brightness
and its amplitude. The last four are drawn towards those of the cycles around it, by as much as the
star's own scatter warrants. The time is not: smoothing it would correlate the timing errors.
"""

from typing import NamedTuple

import numpy as np

from mira_trend.lightcurve.curve import Bins
from mira_trend.lightcurve.smoothing import smoothed
from mira_trend.lightcurve.template import fit_template
from mira_trend.support.arrays import Flags, Floats, Integers

_ROUNDS = 5
_LEAST_SPREAD = np.array([0.004, 0.004, 0.005, 0.01])
_MOST_SPREAD = np.array([0.06, 0.06, 1.5, 0.5])
_WORST_ERROR = 0.04  # of a period
_POINTS_TO_FIX_A_PEAK = 3
_POINTS_TO_TIME_A_CYCLE = 5
_CYCLES_TO_LEARN_FROM = 4
_NEAR_AN_EXTREME = 0.1  # of a period


class CycleFits(NamedTuple):
    """A fit for every cycle in the record, timed or not."""

    times: Floats
    errors: Floats
    timed: Flags
    observed: Flags  # enough was seen to tell that the cycle took place
    well_covered: Flags
    phase: Floats  # of each bin
    model: Floats
    residuals: Floats
    peaks: Floats  # each cycle's magnitude at maximum; NaN where it was not observed
    amplitudes: Floats  # NaN unless a minimum was observed too


def _smooth(values: Floats, weights: Floats, width: float, fallback: float) -> Floats:
    """Return a running mean over cycles that bridges gaps."""
    total = smoothed(weights, width, mode="constant")
    known = np.flatnonzero(total > 0.03 * total.max())
    if not len(known):
        return np.full(len(values), fallback)
    mean = smoothed(values * weights, width, mode="constant")[known] / total[known]
    return np.interp(np.arange(len(values)), known, mean)


class _CycleFitter:
    def __init__(self, bins: Bins, observer_variance: float, knots: Floats, phase: Floats) -> None:
        self.bins, self.observer_variance = bins, observer_variance
        self.phase: Floats = np.interp(bins.times, knots, phase)
        self.shape_variance = 0.05 * float(np.var(bins.magnitudes))
        self.weights = np.full(len(bins.times), 1 / self.shape_variance)
        self.template, peak = fit_template(self.phase, bins.magnitudes, self.weights)
        numbers = np.arange(np.floor(self.phase[0] - peak) - 1, np.ceil(self.phase[-1] - peak) + 2)
        self.times = np.interp(numbers + peak, phase, knots)
        self.periods = np.gradient(self.times).clip(*np.median(np.diff(self.times)) * np.array([0.6, 1.6]))
        self.periods = smoothed(self.periods, 4, mode="nearest")
        level = np.mean(bins.magnitudes - self.template.at(self.phase - peak)[0])
        self.level: Floats = np.full(len(numbers), level)
        self.amplitude: Floats = np.ones(len(numbers))
        self.spread = np.array([0.03, 0.03, 0.3 * np.std(self.template.values), 0.2])

    def sums(self, values: Floats | Flags) -> Floats:
        return np.bincount(self.cycle, values, len(self.times)).astype(float, copy=False)

    def assign(self) -> None:
        """Give each bin to one cycle."""
        minima = self.times[:-1] + self.template.minimum_phase * np.diff(self.times)
        self.cycle: Integers = np.searchsorted(np.maximum.accumulate(minima), self.bins.times)
        self.baseline = np.interp(self.bins.times, np.maximum.accumulate(self.times), self.level)

    def evaluate(self, parameters: Floats) -> tuple[Floats, Floats, Floats]:
        """Return each bin's phase, its residual, and the model's derivatives."""
        shift, rise, fall, offset, gain = parameters[self.cycle].T
        plain = (self.bins.times - self.times[self.cycle]) / self.periods[self.cycle] - shift
        rate = 1 + np.where(plain < 0, rise, fall)
        value, slope = self.template.at(plain * rate)
        scale = self.amplitude[self.cycle]
        slope = slope * scale * (1 + gain)
        columns = [
            -slope * rate,
            slope * np.minimum(plain, 0),
            slope * np.maximum(plain, 0),
            1 + 0 * value,
            scale * value,
        ]
        return (
            plain * rate,
            self.bins.magnitudes - self.baseline - offset - scale * (1 + gain) * value,
            np.array(columns),
        )

    def variance(self) -> Floats:
        return self.shape_variance + self.observer_variance / self.bins.counts

    def first_shifts(self) -> Floats:
        """Scan each cycle's time, so that the fit starts in the right valley."""
        trials, costs = np.linspace(-0.24, 0.24, 13), []
        for shift in trials:
            residuals = self.evaluate(np.tile([shift, 0, 0, 0, 0], (len(self.times), 1)))[1]
            offset = self.sums(residuals) / (self.sums(np.ones(len(residuals))) + 1)
            misfit = np.log1p((residuals - offset[self.cycle]) ** 2 / self.variance() / 4)
            costs.append(
                2.5 * self.sums(misfit) + (offset / self.spread[2]) ** 2 / 2 + (shift / 0.1) ** 2 / 2
            )
        return trials[np.argmin(costs, axis=0)]

    def solve(self, parameters: Floats) -> tuple[Floats, Floats]:
        """Fit all cycles at once by reweighted Gauss–Newton; return the parameters and their covariances."""
        prior = np.r_[1.0, self.spread**-2.0]  # a whole cycle of freedom in time: none to speak of
        for _ in range(4):
            _, residuals, columns = self.evaluate(parameters)
            self.weights = (
                1.1 / (self.variance() + residuals**2 / 9) / (1 + (residuals**2 / self.variance() / 25) ** 2)
            )
            weighted = columns * self.weights
            information = np.zeros((len(self.times), 5, 5))
            for a, b in zip(*np.triu_indices(5), strict=True):
                information[:, a, b] = information[:, b, a] = self.sums(weighted[a] * columns[b])
            covariance = np.linalg.inv(information + np.diag(prior))
            pull = np.column_stack([self.sums(row * residuals) for row in weighted]) - prior * parameters
            step = np.einsum("cab,cb->ca", covariance, pull)
            parameters = parameters + step / np.maximum(np.abs(step[:, :1]) / 0.05, 1)
            parameters[:, 4] = np.maximum(parameters[:, 4], -0.95)
        return parameters, covariance

    def judge(self, parameters: Floats, covariance: Floats, worst_error: float) -> CycleFits:
        """Decide which cycles the data can time."""
        self.phase, residuals, _ = self.evaluate(parameters)
        phase, fits = self.phase, residuals**2 < 12 * self.variance()
        count, fitting = self.sums(np.ones(len(phase))), self.sums(fits)
        # A cycle that fits worse than most is timed worse than its formal error says.
        misfit = (self.sums(np.minimum(residuals**2 / self.variance(), 12)) + 6) / (
            np.maximum(count - 3, 0) + 6
        )
        errors = np.sqrt(covariance[:, 0, 0] * np.maximum(misfit, 1))
        rising, falling = self.sums(fits & (phase < -0.03)), self.sums(fits & (phase > 0.03))
        near = self.sums(fits & (np.abs(phase) < 0.2))
        both_flanks_seen, peak_seen = (rising > 0) & (falling > 0), near >= _POINTS_TO_FIX_A_PEAK
        covered = (count >= _POINTS_TO_TIME_A_CYCLE) & (both_flanks_seen | peak_seen)
        timed = covered & (errors < worst_error) & (np.abs(parameters[:, 0]) < 0.3)
        timed &= (
            (fitting > 0.6 * count)
            & (parameters[:, 4] > -0.7)
            & (self.sums(fits & (np.abs(phase) < 0.3)) >= 2)
        )
        times = self.times + parameters[:, 0] * self.periods
        well_covered = (self.sums(phase < 0) >= 4) & (self.sums(phase > 0) >= 4)
        model = self.bins.magnitudes - residuals
        return CycleFits(
            times,
            errors * self.periods,
            timed,
            errors < 0.08,
            well_covered,
            phase + self.cycle,
            model,
            residuals,
            *self.brightness(parameters),
        )

    def brightness(self, parameters: Floats) -> tuple[Floats, Floats]:
        """Return each cycle's magnitude at maximum and its amplitude, where they were observed."""
        *_, offset, gain = parameters.T
        scale = self.amplitude * (1 + gain)
        peaks = self.level + offset + scale * self.template.values[0]
        from_minimum = (self.phase - self.template.minimum_phase + 0.5) % 1 - 0.5
        peak_seen = self.sums(np.abs(self.phase) < _NEAR_AN_EXTREME) > 0
        minimum_seen = self.sums(np.abs(from_minimum) < _NEAR_AN_EXTREME) >= 2
        amplitudes = np.where(peak_seen & minimum_seen, scale * np.ptp(self.template.values), np.nan)
        return np.where(peak_seen, peaks, np.nan), amplitudes

    def learn(self, fits: CycleFits, parameters: Floats, covariance: Floats) -> None:
        """Update what the cycles share: the mean curve, the running means and the scatter about them."""
        good = fits.timed.astype(float)
        variances = np.einsum("caa->ca", covariance)
        self.spread = np.sqrt(np.mean((parameters**2 + variances)[fits.timed, 1:], axis=0))
        size = np.array([1, 1, np.std(self.template.values), 1])
        self.spread = self.spread.clip(_LEAST_SPREAD * size, _MOST_SPREAD * size)

        inside = fits.timed[self.cycle]
        freedom = max(1 - 3 * good.sum() / inside.sum(), 0.4)
        typical = np.median(fits.residuals[inside] ** 2 / self.variance()[inside]) / 0.455 / freedom
        self.observer_variance *= min(typical, 1) if self.shape_variance < 0.1 * self.observer_variance else 1
        change = (typical - 1) * np.median(self.variance()[inside])
        self.shape_variance = max(self.shape_variance + change, self.shape_variance / 20, 1e-6 * size[2] ** 2)

        scale = (self.amplitude * (1 + parameters[:, 4]))[self.cycle]
        folded = (self.bins.magnitudes - self.baseline - parameters[self.cycle, 3]) / scale
        template, peak = fit_template(self.phase[inside], folded[inside], (self.weights * scale**2)[inside])
        self.template = template
        self.level = _smooth(self.level + parameters[:, 3], good, 3, 0)
        self.amplitude = _smooth(self.amplitude * (1 + parameters[:, 4]), good, 3, 1)

        timed = np.flatnonzero(fits.timed)
        lengths = np.repeat(np.diff(fits.times[timed]) / np.diff(timed), np.diff(timed))
        known = np.pad(
            np.repeat(1.0 / np.diff(timed), np.diff(timed)) ** 0.5, (timed[0], len(good) - timed[-1])
        )
        self.periods = _smooth(np.pad(lengths, (timed[0], len(good) - timed[-1])), known, 4, 1)
        moved = np.interp(np.arange(len(good)), timed, (fits.times - self.times)[timed])
        self.times = self.times + moved + peak * self.periods


def fit_cycles(bins: Bins, observer_variance: float, knots: Floats, phase: Floats) -> CycleFits:
    """Time every cycle, starting from a rough phase at the times `knots`."""
    fitter = _CycleFitter(bins, observer_variance, knots, phase)
    for remaining in reversed(range(_ROUNDS)):
        fitter.assign()
        parameters: Floats = np.zeros((len(fitter.times), 5))
        if remaining >= _ROUNDS - 2:
            parameters[:, 0] = fitter.first_shifts()
        parameters, covariance = fitter.solve(parameters)
        fits = fitter.judge(parameters, covariance, _WORST_ERROR)
        if remaining and fits.timed.sum() < _CYCLES_TO_LEARN_FROM:  # the first errors are only guesses
            fits = fitter.judge(parameters, covariance, 3 * _WORST_ERROR)
        if not remaining or fits.timed.sum() < 2:
            break
        fitter.learn(fits, parameters, covariance)
    return fits
