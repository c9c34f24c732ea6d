"""One timing for each group of many cycles, by sliding the star's mean curve along it (Hertzsprung 1919)."""

from typing import NamedTuple

import numpy as np

from mira_trend.lightcurve.periods.folding import FoldedPeriod
from mira_trend.lightcurve.periods.fourier import PhaseLaw
from mira_trend.lightcurve.periods.narrow_eclipses import fit_eclipses
from mira_trend.lightcurve.periods.observations import Observations, count_nights
from mira_trend.lightcurve.template import Template, fit_template, tabulated
from mira_trend.lightcurve.timing.seasons import LEAST_IN_A_GROUP, groups_of
from mira_trend.support.arrays import Flags, Floats, Integers, robust_deviation

_USUAL_POINTS = 20
_USUAL_VISITS = 7
_LEAST_VISITS = 4
_WANTED_ERROR = 0.015  # cycles
_FLANK, _NIGHTS_ON_A_FLANK = (0.08, 0.95), 2  # of the depth
_STEEP_POINTS, _WANTED_GROUPS = 8, 6
_LARGEST_ERROR = 0.5  # of the width of the mean curve's features
_EXTRA_HARMONICS, _MOST_HARMONICS = 2, 40
_HARMONICS_FALL_AS = 1.25  # a power of their order; steep rises and eclipses need many
_TRIAL_SHIFTS = (20, 150)  # on each side
_SCAN_FREEDOM, _COST_OF_A_LEAP = 4, 1.5  # of the Student's t for residuals, and of that for a shift
_MOST_POINTS_IN_A_SCAN = 150
_ROUNDS, _STEPS = 2, 3
_OUTLIER = 5.0  # standard deviations
_ROOM_IN_PHASE = 0.01  # cycles; a point on a steep branch is no outlier for so little
_AMPLITUDE_SPREAD = 0.15  # of the prior on a group's amplitude
_BORROWED_FREEDOM = 12  # that a group's variance takes from its neighbours'
_SURE_STEP = 0.5  # of the range that is searched
_GROUPS_FOR_A_SLOPE, _GROUPS_IN_A_MEDIAN, _LEAST_GROUPS = 4, 5, 3
_SEARCHED_YEARS = 0.6  # of their span, on each side of their middle
_HARMONICS_BEYOND_BIC = 1.25  # a factor
_LONGEST_STEP = 0.05  # cycles
_FITTED_PER_GROUP = 3
_BETWEEN_NIGHTS, _NIGHTS_TO_COMPARE = 0.3, 5  # days
_REACH, _REACH_IN_A_BINARY = 0.5, 0.25  # cycles; half a cycle away lies the other eclipse


class GroupFit(NamedTuple):
    """One group's fit: the mean curve, scaled and raised, and later by `shift` cycles at `time`."""

    time: float
    shift: float
    level: float
    scale: float
    unit_variances: Floats  # of level, scale and shift, for observations of variance 1
    rows: Integers  # without the outliers
    residuals: Floats
    slopes: Floats  # both times the root of the weight

    def cycle(self, found: FoldedPeriod) -> int:
        """Return the cycle whose maximum is nearest to the group's middle."""
        return round(float(found.ephemeris.phases(np.array(self.time - found.time))) - self.shift)


class GroupTimings(NamedTuple):
    """The groups that could be timed. Phases count cycles from `FoldedPeriod.time`."""

    fits: list[GroupFit]
    errors: Floats  # cycles
    scale_errors: Floats
    doubtful: Flags  # of the gap before each group
    template: Template
    phases: Floats  # of each observation, with the drift taken out; NaN if it was not used
    outliers: int


def _running_median(values: Floats) -> Floats:
    padded = np.pad(values, _GROUPS_IN_A_MEDIAN // 2, mode="reflect")
    return np.median(np.lib.stride_tricks.sliding_window_view(padded, _GROUPS_IN_A_MEDIAN), axis=1)


class GroupTimer:
    """Times the maxima of `magnitudes`; negate them to time the deepest minima."""

    def __init__(
        self, times: Floats, magnitudes: Floats, weights: Floats, found: FoldedPeriod, exposures: float = 1
    ) -> None:
        self.exposures = exposures  # in a visit, on average
        self.times, self.magnitudes, self.weights, self.found = times, magnitudes, weights, found
        self.phases = found.ephemeris.phases(times - found.time)
        self.reach = _REACH_IN_A_BINARY if found.eclipsing else _REACH
        near = np.abs(times - found.time) <= _SEARCHED_YEARS * found.ephemeris.span
        self.outline = found.eclipses.outline if found.eclipses else None
        self.template, self.origin = self._mean_curve(
            self.phases[near], magnitudes[near], weights[near] / found.variance
        )
        self.level = float(np.median((magnitudes - self.template.at(self.phases - self.origin)[0])[near]))

    def _level_in(self, misfit: Floats) -> Floats:
        """A few visits cannot tell a change of level from one of phase, so they keep the star's own."""
        return np.array([self.level]) if self.exposures > 1 else np.median(misfit, axis=-1, keepdims=True)

    def _mean_curve(self, phases: Floats, magnitudes: Floats, weights: Floats) -> tuple[Template, float]:
        if self.outline:
            data = Observations(phases, -magnitudes, weights)
            curve = fit_eclipses(data, PhaseLaw(1.0, 0.0, 1.0), self.outline, refine=False)
            template, peak = tabulated(lambda at: -curve.at(at))
            self.outline = curve.outline.earlier(peak)
            return template, peak
        harmonics = min(int(self.found.harmonics * _HARMONICS_BEYOND_BIC) + _EXTRA_HARMONICS, _MOST_HARMONICS)
        template, peak = fit_template(phases, magnitudes, weights, harmonics, _HARMONICS_FALL_AS)
        misfit = magnitudes - template.at(phases - peak)[0]
        misfit = (misfit - np.median(misfit)) * np.sqrt(weights)
        tame = np.abs(misfit) < _OUTLIER * max(robust_deviation(misfit), 1)
        if tame.all():
            return template, peak
        return fit_template(phases[tame], magnitudes[tame], weights[tame], harmonics, _HARMONICS_FALL_AS)

    def _points_in_a_group(self) -> float:
        """Return enough for a good timing, unless that would leave too few timings to test."""
        for_precision = self.found.variance / (np.mean(self.template.slopes**2) + 1e-300) / _WANTED_ERROR**2
        to_catch_eclipses = _STEEP_POINTS / (self.template.steep_share + 1e-300) if self.outline else 0
        wanted = max(for_precision, to_catch_eclipses)
        return max(
            _USUAL_POINTS, _USUAL_VISITS * self.exposures, min(wanted, len(self.times) / _WANTED_GROUPS)
        )

    def timed(self) -> GroupTimings | None:
        """Return the timings, or None if there are too few groups."""
        groups = groups_of(self.times, self.found.period, self._points_in_a_group())
        if self.exposures > 1:
            groups = [rows for rows in groups if count_nights(self.times[rows]) >= _LEAST_VISITS]
        if len(groups) < _LEAST_GROUPS:
            return None
        shifts, doubtful = self._followed(groups)
        fits = [self._fit(rows, shift, 0.0) for rows, shift in zip(groups, shifts, strict=True)]
        for _ in range(_ROUNDS):
            fits = self._with_new_mean_curve(groups, fits)
        variances = self._variances(fits)
        _, of_scale, of_shift = np.array([fit.unit_variances for fit in fits]).T
        errors = np.sqrt(variances * of_shift * self._excess(fits, variances))
        good = self._well_timed(fits, errors)
        if len(good) < _LEAST_GROUPS:
            return None
        phases = np.full(len(self.times), np.nan)
        for index, drift in zip(good, self._drifts(fits)[good], strict=True):
            fit = fits[index]
            phases[fit.rows] = self._phases_in(fit.rows, fit.shift, drift, fit.time)
        return GroupTimings(
            [fits[index] for index in good],
            errors[good],
            np.sqrt(variances * of_scale)[good],
            np.diff(np.cumsum(doubtful)[good], prepend=np.cumsum(doubtful)[good[0]]) > 0,
            self.template,
            phases,
            sum(len(groups[index]) - len(fits[index].rows) for index in good),
        )

    def _well_timed(self, fits: list[GroupFit], errors: Floats) -> Integers:
        """Return the groups that show the curve's features, and no two that fall in one cycle."""
        enough = [len(fit.rows) >= LEAST_IN_A_GROUP - 2 for fit in fits]
        if self.outline:  # one night on a flank cannot tell the way in from the way out
            enough = [self._nights_on_a_flank(fit) >= _NIGHTS_ON_A_FLANK for fit in fits]
        good = np.flatnonzero((errors < _LARGEST_ERROR * self.template.width) & enough)
        return good[np.unique([fits[index].cycle(self.found) for index in good], return_index=True)[1]]

    def _nights_on_a_flank(self, fit: GroupFit) -> int:
        outside = np.median(self.template.values)
        values = self.template.at(self.phases[fit.rows] - fit.shift)[0]
        depth = (values - outside) / (self.template.values[0] - outside)
        return count_nights(self.times[fit.rows[(depth > _FLANK[0]) & (depth < _FLANK[1])]])

    def _followed(self, groups: list[Integers]) -> tuple[Floats, Flags]:
        """Follow the phase outwards from where the period was found; flag the gaps where it leaps."""
        middles = np.array([self.times[rows].mean() for rows in groups])
        first = int(np.abs(middles - self.found.time).argmin())
        shifts, doubtful = np.full(len(groups), np.nan), np.zeros(len(groups), bool)
        shifts[first] = self._scan(groups[first], self.origin)
        for index in [*range(first + 1, len(groups)), *range(first - 1, -1, -1)]:
            done = np.flatnonzero(np.isfinite(shifts))
            near = done[np.argsort(np.abs(middles[done] - middles[index]))[:_GROUPS_FOR_A_SLOPE]]
            gap, known = middles[index] - middles[near[0]], middles[near] - middles[near].mean()
            # The slope is damped, since close groups say little about a long gap.
            slope = known @ shifts[near] / (known @ known + gap**2 / 4)
            expected = shifts[near[0]] + slope * gap
            shifts[index] = self._scan(groups[index], expected)
            leap = max(abs(shifts[index] - expected), abs(shifts[index] - shifts[near[0]]) / 2)
            doubtful[max(index, near[0])] = leap > _SURE_STEP * self.reach
        return shifts, doubtful

    def _scan(self, rows: Integers, expected: float) -> float:
        """Return the best shift. A group that missed the eclipses fits anywhere, so a leap must earn it."""
        steps = int(np.clip(2 * self.reach / self.template.width, *_TRIAL_SHIFTS))
        offsets = self.reach * np.linspace(-1, 1, 2 * steps + 1)
        rows = rows[:: len(rows) // _MOST_POINTS_IN_A_SCAN + 1]
        misfit = self.magnitudes[rows] - self.template.at(self.phases[rows] - expected - offsets[:, None])[0]
        squares = (misfit - self._level_in(misfit)) ** 2 * self.weights[rows]
        cost = (_SCAN_FREEDOM + 1) / 2 * np.log1p(squares / self.found.variance / _SCAN_FREEDOM).sum(axis=1)
        return expected + float(
            offsets[np.argmin(cost + _COST_OF_A_LEAP * np.log1p((offsets / self.template.width) ** 2))]
        )

    def _phases_in(self, rows: Integers, shift: float, drift: float, time: float) -> Floats:
        return self.phases[rows] - shift - drift * (self.times[rows] - time)

    def _fit(self, rows: Integers, shift: float, drift: float, time: float = 0.0) -> GroupFit:
        """Fit one group by Gauss–Newton steps. Its phase is taken to run off by `drift` cycles a day."""
        magnitudes, roots, scale = self.magnitudes[rows], np.sqrt(self.weights[rows]), 1.0
        longest_step = min(_LONGEST_STEP, self.template.width)
        of_level = self.exposures if self.exposures > 1 else 1e-9  # as much as one more visit
        of_scale = self.exposures * self.found.variance / _AMPLITUDE_SPREAD**2
        prior = np.diag([of_level, of_scale, self.found.variance / self.reach**2])
        for _ in range(_STEPS):
            values, slopes = self.template.at(self._phases_in(rows, shift, drift, time))
            misfit = magnitudes - scale * values
            misfit = (misfit - np.median(misfit)) * roots
            spread = max(robust_deviation(misfit) ** 2, self.found.variance)
            keep = misfit**2 < _OUTLIER**2 * (spread + (_ROOM_IN_PHASE * slopes * roots) ** 2)
            columns = (np.column_stack([np.ones(len(rows)), values, -scale * slopes]) * roots[:, None])[keep]
            inverse = np.linalg.inv(columns.T @ columns + prior)
            fitted = inverse @ (
                columns.T @ (magnitudes * roots)[keep] + prior @ [self.level, 1, 0]
            )  # towards a scale of 1
            level, scale, step = fitted
            shift += np.clip(step, -longest_step, longest_step)
        # The group measures the phase at the mean time of its steep points.
        *_, by_shift = columns.T
        measured = float(np.average(self.times[rows[keep]], weights=by_shift**2 + 1e-300))
        shift += drift * (measured - time)
        residuals = (magnitudes * roots)[keep] - columns @ fitted
        return GroupFit(measured, shift, level, scale, inverse.diagonal(), rows[keep], residuals, by_shift)

    def _drifts(self, fits: list[GroupFit]) -> Floats:
        times, shifts = np.array([(fit.time, fit.shift) for fit in fits]).T
        return _running_median(np.gradient(shifts) / np.gradient(times))

    def _with_new_mean_curve(self, groups: list[Integers], fits: list[GroupFit]) -> list[GroupFit]:
        """Refit the mean curve with the drift in phase taken out, and then each group."""
        drifts = self._drifts(fits)
        phases = [
            self._phases_in(f.rows, f.shift, drift, f.time) for f, drift in zip(fits, drifts, strict=True)
        ]
        self.template, moved = self._mean_curve(
            np.concatenate(phases),
            np.concatenate([self.magnitudes[fit.rows] - fit.level for fit in fits]),
            np.concatenate(
                [self.weights[fit.rows] / v for fit, v in zip(fits, self._variances(fits), strict=True)]
            ),
        )
        return [
            self._fit(rows, fit.shift + moved, drift, fit.time)
            for rows, fit, drift in zip(groups, fits, drifts, strict=True)
        ]

    def _variances(self, fits: list[GroupFit]) -> Floats:
        """Return one observation's variance in each group, steadied by the neighbouring groups."""
        freedom = np.array([max(len(fit.rows) - _FITTED_PER_GROUP, 1) for fit in fits])
        own = (
            np.array([fit.residuals @ fit.residuals for fit in fits]) / freedom + 1e-12 * self.found.variance
        )
        return (freedom * own + _BORROWED_FREEDOM * _running_median(own)) / (freedom + _BORROWED_FREEDOM)

    def _excess(self, fits: list[GroupFit], variances: Floats) -> float:
        """Return the factor on the variances from errors that a night shares, or that steep parts add."""
        seen = expected = 0.0
        for fit, variance in zip(fits, variances, strict=True):
            night = np.cumsum(np.diff(self.times[fit.rows], prepend=-np.inf) > _BETWEEN_NIGHTS) - 1
            if night[-1] + 1 < _NIGHTS_TO_COMPARE and self.exposures == 1:  # as from space
                night = np.arange(len(night))
            information = np.bincount(night, fit.slopes**2) + 1e-300
            share = information / information.sum()
            seen += np.sum(np.bincount(night, fit.slopes * fit.residuals) ** 2) / (
                variance * information.sum()
            )
            expected += share @ (1 - share) * (1 - 2 * self.exposures / len(night))
        # The mean curve has taken up some of the noise.
        points = sum(len(fit.rows) for fit in fits) / self.exposures
        return max(seen / expected, 1.0) * points / max(points - 2 * self.found.harmonics, points / 2)
