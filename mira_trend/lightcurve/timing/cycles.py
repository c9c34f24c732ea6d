"""Fitting the mean curve to each cycle's own observations, from minimum to minimum.

A cycle has five parameters: its time, the stretch of its rise and of its fall, its mean brightness
and its amplitude. The last four are drawn towards those of the cycles around it, by as much as the
star's own scatter warrants. The time is not: smoothing it would correlate the timing errors.
"""

from typing import NamedTuple

import numpy as np

from mira_trend.lightcurve.curve import MEDIAN_CHI_SQUARED, Bins
from mira_trend.lightcurve.periods.scatter import FREEDOM
from mira_trend.lightcurve.smoothing import smoothed
from mira_trend.lightcurve.template import fit_template
from mira_trend.lightcurve.timing.sliding import LONGEST_STEP
from mira_trend.support.arrays import Flags, Floats, Integers

# A cycle's parameters. The shift is in cycles, the offset in magnitudes, and the others are shares.
_SHIFT, _RISE, _FALL, _OFFSET, _GAIN = range(5)
_PARAMETERS = 5
_ROUNDS, _ROUNDS_WITH_A_SCAN, _STEPS = 5, 2, 4
_LEAST_GAIN = -0.95

# The scatter of the last four from cycle to cycle. The offset's is a share of the mean curve's own.
_FIRST_SPREAD = np.array([0.03, 0.03, 0.3, 0.2])
_LEAST_SPREAD = np.array([0.004, 0.004, 0.005, 0.01])
_MOST_SPREAD = np.array([0.06, 0.06, 1.5, 0.5])
_FIRST_MISFIT = 0.05  # of the light curve's variance
_LENGTHS_ALLOWED = np.array([0.6, 1.6])  # of the median cycle
# Running means, in cycles; and the weight below which one is bridged instead.
_BRIGHTNESS_SMOOTHING, _PERIOD_SMOOTHING, _UNWATCHED = 3, 4, 0.03
_CYCLES_TO_LEARN_FROM = 4

_TRIAL_SHIFTS, _LIKELY_SHIFT = np.linspace(-0.24, 0.24, 13), 0.1
# Squared residuals, in variances, at which a point's weight halves; falls away; and it counts as a misfit.
_WEIGHT_HALVES, _WEIGHT_FALLS_AWAY, _MISFIT = 9, 25, 12
_MEAN_WEIGHT_RESTORED = 1.1
_BORROWED_FREEDOM = 6  # that a cycle's misfit takes from the usual one
_FITTED_PER_CYCLE, _LEAST_FREEDOM = 3, 0.4  # parameters in effect; the share of the points left after them
_OBSERVERS_DOMINATE_BELOW, _FASTEST_SHRINKING, _LEAST_MISFIT = 0.1, 20, 1e-6

# What a timed cycle needs. Phases and errors are in cycles.
_FLANK_FROM, _NEAR_THE_PEAK, _BRIGHT_PART, _NEAR_AN_EXTREME = 0.03, 0.2, 0.3, 0.1
_POINTS_TO_FIX_A_PEAK, _POINTS_IN_THE_BRIGHT_PART, _POINTS_TO_COVER_A_SIDE = 3, 2, 4
_WORST_ERROR, _WORST_FIRST_ERROR, _WORST_ERROR_IF_SEEN = 0.04, 0.12, 0.08
_LARGEST_SHIFT, _SHARE_THAT_MUST_FIT, _LEAST_TIMED_GAIN = 0.3, 0.6, -0.7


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
    known = np.flatnonzero(total > _UNWATCHED * total.max())
    if not len(known):
        return np.full(len(values), fallback)
    mean = smoothed(values * weights, width, mode="constant")[known] / total[known]
    return np.interp(np.arange(len(values)), known, mean)


class _Model(NamedTuple):
    """At each bin."""

    phase: Floats
    residuals: Floats
    derivatives: Floats  # a row for each parameter


class _CycleFitter:
    """What the cycles share. One bin's variance is the mean curve's misfit plus its observers' scatter."""

    def __init__(self, bins: Bins, observer_variance: float, knots: Floats, phase: Floats) -> None:
        self.bins, self.observer_variance = bins, observer_variance
        self.phase: Floats = np.interp(bins.times, knots, phase)
        self.shape_variance = _FIRST_MISFIT * float(np.var(bins.magnitudes))
        self.weights = np.full(len(bins.times), 1 / self.shape_variance)
        self.template, peak = fit_template(self.phase, bins.magnitudes, self.weights)
        numbers = np.arange(np.floor(self.phase[0] - peak) - 1, np.ceil(self.phase[-1] - peak) + 2)
        self.times = np.interp(numbers + peak, phase, knots)
        lengths = np.gradient(self.times).clip(*np.median(np.diff(self.times)) * _LENGTHS_ALLOWED)
        self.periods = smoothed(lengths, _PERIOD_SMOOTHING, mode="nearest")
        mean_curve, _ = self.template.at(self.phase - peak)
        self.level: Floats = np.full(len(numbers), np.mean(bins.magnitudes - mean_curve))
        self.amplitude: Floats = np.ones(len(numbers))
        self.spread = _FIRST_SPREAD * self.units_of_spread()

    def units_of_spread(self) -> Floats:
        return np.array([1, 1, np.std(self.template.values), 1])

    def sums(self, values: Floats | Flags) -> Floats:
        """Add up the bins of each cycle."""
        return np.bincount(self.cycle, values, len(self.times)).astype(float, copy=False)

    def assign(self) -> None:
        """Give each bin to one cycle."""
        minima = self.times[:-1] + self.template.minimum_phase * np.diff(self.times)
        self.cycle: Integers = np.searchsorted(np.maximum.accumulate(minima), self.bins.times)
        self.points = self.sums(np.ones(len(self.cycle)))
        self.baseline = np.interp(self.bins.times, np.maximum.accumulate(self.times), self.level)

    def evaluate(self, parameters: Floats) -> _Model:
        shift, rise, fall, offset, gain = parameters[self.cycle].T
        plain = (self.bins.times - self.times[self.cycle]) / self.periods[self.cycle] - shift
        rate = 1 + np.where(plain < 0, rise, fall)
        value, slope = self.template.at(plain * rate)
        scale = self.amplitude[self.cycle]
        slope = slope * scale * (1 + gain)
        by_shift, by_rise, by_fall = -slope * rate, slope * np.minimum(plain, 0), slope * np.maximum(plain, 0)
        return _Model(
            plain * rate,
            self.bins.magnitudes - self.baseline - offset - scale * (1 + gain) * value,
            np.array([by_shift, by_rise, by_fall, np.ones(len(value)), scale * value]),
        )

    def variance(self) -> Floats:
        return self.shape_variance + self.observer_variance / self.bins.counts

    def first_shifts(self) -> Floats:
        """Scan each cycle's time, so that the fit starts in the right valley."""
        parameters, costs = np.zeros((len(self.times), _PARAMETERS)), []
        *_, offset_spread, _ = self.spread
        for shift in _TRIAL_SHIFTS:
            parameters[:, _SHIFT] = shift
            residuals = self.evaluate(parameters).residuals
            offset = self.sums(residuals) / (self.points + 1)
            misfit = np.log1p((residuals - offset[self.cycle]) ** 2 / self.variance() / FREEDOM)
            from_data = (FREEDOM + 1) / 2 * self.sums(misfit)
            costs.append(from_data + (offset / offset_spread) ** 2 / 2 + (shift / _LIKELY_SHIFT) ** 2 / 2)
        return _TRIAL_SHIFTS[np.argmin(costs, axis=0)]

    def robust_weights(self, residuals: Floats) -> Floats:
        gentle = _MEAN_WEIGHT_RESTORED / (self.variance() + residuals**2 / _WEIGHT_HALVES)
        return gentle / (1 + (residuals**2 / self.variance() / _WEIGHT_FALLS_AWAY) ** 2)

    def solve(self, parameters: Floats) -> tuple[Floats, Floats]:
        """Fit all cycles at once by reweighted Gauss–Newton; return the parameters and their covariances."""
        prior = np.r_[1.0, self.spread**-2.0]  # a whole cycle of freedom in time: none to speak of
        for _ in range(_STEPS):
            _, residuals, derivatives = self.evaluate(parameters)
            self.weights = self.robust_weights(residuals)
            weighted = derivatives * self.weights
            information = np.zeros((len(self.times), _PARAMETERS, _PARAMETERS))
            for a, b in zip(*np.triu_indices(_PARAMETERS), strict=True):
                information[:, a, b] = information[:, b, a] = self.sums(weighted[a] * derivatives[b])
            covariance = np.linalg.inv(information + np.diag(prior))
            pull = np.column_stack([self.sums(row * residuals) for row in weighted]) - prior * parameters
            step = np.einsum("cab,cb->ca", covariance, pull)
            parameters = parameters + step / np.maximum(np.abs(step[:, _SHIFT, None]) / LONGEST_STEP, 1)
            parameters[:, _GAIN] = np.maximum(parameters[:, _GAIN], _LEAST_GAIN)
        return parameters, covariance

    def errors(self, residuals: Floats, covariance: Floats) -> Floats:
        """In cycles. A cycle that fits worse than most is timed worse than its formal error says."""
        squares = self.sums(np.minimum(residuals**2 / self.variance(), _MISFIT))
        freedom = np.maximum(self.points - _FITTED_PER_CYCLE, 0)
        misfit = (squares + _BORROWED_FREEDOM) / (freedom + _BORROWED_FREEDOM)
        return np.sqrt(covariance[:, _SHIFT, _SHIFT] * np.maximum(misfit, 1))

    def covered(self, residuals: Floats) -> Flags:
        """Flag the cycles in which enough points fit, in the right places, to fix a time."""
        phase, fits = self.phase, residuals**2 < _MISFIT * self.variance()
        on_rise, on_fall = self.sums(fits & (phase < -_FLANK_FROM)), self.sums(fits & (phase > _FLANK_FROM))
        both_flanks_seen = (on_rise > 0) & (on_fall > 0)
        peak_seen = self.sums(fits & (np.abs(phase) < _NEAR_THE_PEAK)) >= _POINTS_TO_FIX_A_PEAK
        bright_part_seen = self.sums(fits & (np.abs(phase) < _BRIGHT_PART)) >= _POINTS_IN_THE_BRIGHT_PART
        enough_fit = (self.points >= _PARAMETERS) & (self.sums(fits) > _SHARE_THAT_MUST_FIT * self.points)
        return enough_fit & bright_part_seen & (both_flanks_seen | peak_seen)

    def judge(self, parameters: Floats, covariance: Floats, worst_error: float) -> CycleFits:
        """Decide which cycles the data can time."""
        self.phase, residuals, _ = self.evaluate(parameters)
        shifts, errors = parameters[:, _SHIFT], self.errors(residuals, covariance)
        plausible = (np.abs(shifts) < _LARGEST_SHIFT) & (parameters[:, _GAIN] > _LEAST_TIMED_GAIN)
        on_thinner_side = np.minimum(self.sums(self.phase < 0), self.sums(self.phase > 0))
        peaks, amplitudes = self.brightness(parameters)
        return CycleFits(
            times=self.times + shifts * self.periods,
            errors=errors * self.periods,
            timed=self.covered(residuals) & plausible & (errors < worst_error),
            observed=errors < _WORST_ERROR_IF_SEEN,
            well_covered=on_thinner_side >= _POINTS_TO_COVER_A_SIDE,
            phase=self.phase + self.cycle,
            model=self.bins.magnitudes - residuals,
            residuals=residuals,
            peaks=peaks,
            amplitudes=amplitudes,
        )

    def brightness(self, parameters: Floats) -> tuple[Floats, Floats]:
        """Return each cycle's magnitude at maximum and its amplitude, where they were observed."""
        scale = self.amplitude * (1 + parameters[:, _GAIN])
        peaks = self.level + parameters[:, _OFFSET] + scale * self.template.values[0]
        from_minimum = (self.phase - self.template.minimum_phase + 0.5) % 1 - 0.5
        peak_seen = self.sums(np.abs(self.phase) < _NEAR_AN_EXTREME) > 0
        minimum_seen = self.sums(np.abs(from_minimum) < _NEAR_AN_EXTREME) >= 2
        amplitudes = np.where(peak_seen & minimum_seen, scale * np.ptp(self.template.values), np.nan)
        return np.where(peak_seen, peaks, np.nan), amplitudes

    def learn(self, fits: CycleFits, parameters: Floats, covariance: Floats) -> None:
        """Update what the cycles share: the mean curve, the running means and the scatter about them."""
        second_moments = parameters**2 + np.einsum("caa->ca", covariance)
        units = self.units_of_spread()
        spread = np.sqrt(np.mean(second_moments[fits.timed, _RISE:], axis=0))
        self.spread = spread.clip(_LEAST_SPREAD * units, _MOST_SPREAD * units)
        self._learn_variances(fits)
        peak = self._learn_mean_curve(fits, parameters)
        self._learn_times(fits, peak)

    def _learn_variances(self, fits: CycleFits) -> None:
        inside = fits.timed[self.cycle]
        freedom = max(1 - _FITTED_PER_CYCLE * fits.timed.sum() / inside.sum(), _LEAST_FREEDOM)
        excess = (
            np.median(fits.residuals[inside] ** 2 / self.variance()[inside]) / MEDIAN_CHI_SQUARED / freedom
        )
        if self.shape_variance < _OBSERVERS_DOMINATE_BELOW * self.observer_variance:
            self.observer_variance *= min(excess, 1)
        self.shape_variance = max(
            self.shape_variance + (excess - 1) * np.median(self.variance()[inside]),
            self.shape_variance / _FASTEST_SHRINKING,
            _LEAST_MISFIT * np.std(self.template.values) ** 2,
        )

    def _learn_mean_curve(self, fits: CycleFits, parameters: Floats) -> float:
        """Return the phase to which its maximum has moved."""
        inside, offsets = fits.timed[self.cycle], parameters[:, _OFFSET]
        amplitudes = self.amplitude * (1 + parameters[:, _GAIN])
        scale = amplitudes[self.cycle]
        folded = (self.bins.magnitudes - self.baseline - offsets[self.cycle]) / scale
        self.template, peak = fit_template(
            self.phase[inside], folded[inside], (self.weights * scale**2)[inside]
        )
        self.level = _smooth(self.level + offsets, fits.timed.astype(float), _BRIGHTNESS_SMOOTHING, 0)
        self.amplitude = _smooth(amplitudes, fits.timed.astype(float), _BRIGHTNESS_SMOOTHING, 1)
        return peak

    def _learn_times(self, fits: CycleFits, peak: float) -> None:
        timed, count = np.flatnonzero(fits.timed), len(self.times)
        gaps, untimed_ends = np.diff(timed), (timed[0], count - timed[-1])
        lengths = np.pad(np.repeat(np.diff(fits.times[timed]) / gaps, gaps), untimed_ends)
        weights = np.pad(np.repeat(1.0 / gaps, gaps) ** 0.5, untimed_ends)
        self.periods = _smooth(lengths, weights, _PERIOD_SMOOTHING, 1)
        moved = np.interp(np.arange(count), timed, (fits.times - self.times)[timed])
        self.times = self.times + moved + peak * self.periods


def fit_cycles(bins: Bins, observer_variance: float, knots: Floats, phase: Floats) -> CycleFits:
    """Time every cycle, starting from a rough phase at the times `knots`."""
    fitter = _CycleFitter(bins, observer_variance, knots, phase)
    for finished in range(_ROUNDS):
        is_last = finished == _ROUNDS - 1
        fitter.assign()
        parameters: Floats = np.zeros((len(fitter.times), _PARAMETERS))
        if finished < _ROUNDS_WITH_A_SCAN:
            parameters[:, _SHIFT] = fitter.first_shifts()
        parameters, covariance = fitter.solve(parameters)
        fits = fitter.judge(parameters, covariance, _WORST_ERROR)
        if not is_last and fits.timed.sum() < _CYCLES_TO_LEARN_FROM:  # the first errors are only guesses
            fits = fitter.judge(parameters, covariance, _WORST_FIRST_ERROR)
        if is_last or fits.timed.sum() < 2:
            break
        fitter.learn(fits, parameters, covariance)
    return fits
