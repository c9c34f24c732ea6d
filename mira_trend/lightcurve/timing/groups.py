"""One timing for each group of many cycles, by sliding the star's mean curve along it (Hertzsprung 1919)."""

from typing import NamedTuple

import numpy as np

from mira_trend.lightcurve.choose import Choice
from mira_trend.lightcurve.model import STEEP_CURVE
from mira_trend.lightcurve.periods.narrow_eclipses import PARAMETERS, fit_eclipses
from mira_trend.lightcurve.periods.observations import WILD, Observations
from mira_trend.lightcurve.periods.phases import PhaseLaw
from mira_trend.lightcurve.periods.scatter import FREEDOM
from mira_trend.lightcurve.template import Template, fit_template, tabulated
from mira_trend.lightcurve.timing.seasons import LEAST_IN_A_GROUP, groups_of
from mira_trend.lightcurve.timing.sliding import Slid, slide
from mira_trend.lightcurve.visits import count_nights, nights_of
from mira_trend.support.arrays import Flags, Floats, Integers, robust_deviation

_WANTED_ERROR = 0.015  # cycles
_USUAL_VISITS = 7  # in a group; half as many will do
_STEEP_POINTS = 8  # that a group should have on the flanks of narrow eclipses
_FLANK = (0.08, 0.95)  # of the depth
_WANTED_GROUPS = 6
_LEAST_GROUPS = 3
_LARGEST_ERROR = 0.5  # of the width of the mean curve's features
_COST_OF_A_LEAP = 1.5  # the power in a Student's t for a shift
_AMPLITUDE_SPREAD = 0.15  # of the prior on a group's amplitude
_BORROWED_FREEDOM = 12  # that a group's variance takes from its neighbours'
_NEIGHBOURS = 5  # groups


class GroupTimings(NamedTuple):
    """The groups that could be timed."""

    cycles: Integers  # the nearest to each one's middle, counted as the chosen ephemeris does
    shifts: Floats  # cycles
    errors: Floats  # cycles
    levels: Floats
    scales: Floats
    scale_errors: Floats
    doubtful: Flags  # of the gap before each group
    template: Template
    phases: Floats  # of each observation, with the drift taken out; NaN if it was not used
    residuals: Floats  # the same, in magnitudes
    outliers: int


def _running_median(values: Floats) -> Floats:
    places = np.arange(len(values))[:, None] + np.arange(_NEIGHBOURS) - _NEIGHBOURS // 2
    reflected = len(values) - 1 - np.abs(len(values) - 1 - np.abs(places))
    return np.sort(values[reflected])[:, _NEIGHBOURS // 2]


class GroupTimer:
    """Times the maxima of the observations, whose times are JDs. Negate them to time the deepest minima."""

    def __init__(self, whole: Observations, choice: Choice) -> None:
        self.whole, self.choice, self.variance = whole, choice, choice.variance
        self.harmonics = len(choice.candidate.harmonics) * choice.waves or PARAMETERS // 2
        self.reach = 0.25 if choice.eclipsing else 0.5  # half a cycle away lies the other eclipse
        self.outline = choice.candidate.eclipses.outline if choice.candidate.eclipses else None
        searched = whole.take(np.abs(whole.times - choice.data.middle) <= 0.6 * choice.law.span)
        phases = self._phases(searched.times)
        self.template, self.origin = self._mean_curve(
            phases, searched.magnitudes, searched.weights / self.variance
        )
        self.level = float(np.median(searched.magnitudes - self.template.at(phases - self.origin)[0]))

    def _phases(self, times: Floats) -> Floats:
        return self.choice.law.phases(times - self.choice.data.middle)

    def _mean_curve(self, phases: Floats, magnitudes: Floats, weights: Floats) -> tuple[Template, float]:
        if self.outline:
            data = Observations(phases, -magnitudes, weights)
            curve = fit_eclipses(data, PhaseLaw(1.0, 0.0, 1.0), self.outline, refine=False)
            template, peak = tabulated(lambda at: -curve.at(at))
            self.outline = curve.outline.earlier(peak)
            return template, peak
        harmonics, fall = min(int(1.25 * self.harmonics) + 2, 40), STEEP_CURVE[1]
        template, peak = fit_template(phases, magnitudes, weights, harmonics, fall)
        misfit = magnitudes - template.at(phases - peak)[0]
        misfit = (misfit - np.median(misfit)) * np.sqrt(weights)
        tame = np.abs(misfit) < WILD * max(robust_deviation(misfit), 1)
        if tame.all():
            return template, peak
        return fit_template(phases[tame], magnitudes[tame], weights[tame], harmonics, fall)

    def _cut(self) -> list[Integers]:
        """Give each group enough for a precise phase, unless that would leave too few timings to test."""
        times, exposures = self.whole.times, self.choice.exposures
        for_precision = self.variance / (np.mean(self.template.slopes**2) + 1e-300) / _WANTED_ERROR**2
        to_catch_eclipses = _STEEP_POINTS / (self.template.steep_share + 1e-300) if self.outline else 0
        wanted = min(max(for_precision, to_catch_eclipses), len(times) / _WANTED_GROUPS)
        points = max(2 * LEAST_IN_A_GROUP, _USUAL_VISITS * exposures, wanted)
        groups = groups_of(times, self.choice.period, points)
        return [rows for rows in groups if exposures == 1 or count_nights(times[rows]) > _USUAL_VISITS / 2]

    def timed(self) -> GroupTimings | None:
        """Return the timings, or None if there are too few groups."""
        if len(cut := self._cut()) < _LEAST_GROUPS:
            return None
        self.rows, self.groups = np.concatenate(cut), np.repeat(np.arange(len(cut)), list(map(len, cut)))
        self.data = self.whole.take(self.rows)
        self.middles = self._sums(self.data.times) / np.bincount(self.groups)
        self.shifts, doubtful = self._followed()
        fit = self._slid(np.zeros(len(cut)))
        for _ in range(2):
            weights = self.data.weights * fit.kept / self._variances(fit)[self.groups]
            levelled = self.data.magnitudes - fit.levels[self.groups]
            drifts = self._drifts()
            self.template, moved = self._mean_curve(self._steadied(drifts), levelled, weights + 1e-30)
            self.shifts = self.shifts + moved
            fit = self._slid(drifts)
        return self._well_timed(fit, np.cumsum(doubtful))

    def _sums(self, values: Floats | Flags) -> Floats:
        return np.bincount(self.groups, values).astype(float)

    def _drifts(self) -> Floats:
        """Return the cycles a day by which the phase runs off in each group."""
        return _running_median(np.gradient(self.shifts) / np.gradient(self.middles))

    def _steadied(self, drifts: Floats) -> Floats:
        gained = drifts[self.groups] * (self.data.times - self.middles[self.groups])
        return self._phases(self.data.times) - self.shifts[self.groups] - gained

    def _slid(self, drifts: Floats) -> Slid:
        """Fit every group, and move its middle to the mean time of the steep points that give its phase."""
        exposures = self.choice.exposures
        # A few visits cannot tell a change of level from one of phase, so the star's own counts as one more.
        of_level = exposures if exposures > 1 else 1e-9
        prior = np.array(
            [of_level, exposures * self.variance / _AMPLITUDE_SPREAD**2, self.variance / self.reach**2]
        )
        folded = self.data._replace(times=self._steadied(drifts))
        fit = slide(self.template, folded, self.groups, self.variance, self.level, prior)
        steepness = fit.slopes**2 + 1e-300
        later = self._sums(steepness * (self.data.times - self.middles[self.groups])) / self._sums(steepness)
        self.shifts, self.middles = self.shifts + fit.shifts + drifts * later, self.middles + later
        return fit

    def _costs(self, shifts: Floats) -> Floats:
        """Return how badly each group fits at each shift."""
        room = WILD * np.sqrt(self.variance) + np.ptp(self.template.values) / 4
        limits = self.template.values.min() - room, self.template.values.max() + room
        rows = slice(None, None, max(int(np.bincount(self.groups).min()) // 100, 1))
        data, groups = self.data.take(np.arange(len(self.groups))[rows]), self.groups[rows]
        starts = np.searchsorted(groups, np.arange(groups[-1] + 1))
        curves = self.template.at(self._phases(data.times)[:, None] - shifts)[0]
        misfit = (data.magnitudes - self.level).clip(*limits)[:, None] - curves
        if self.choice.exposures == 1 and not self.outline:
            misfit -= (np.add.reduceat(misfit, starts) / np.bincount(groups)[:, None])[groups]
        squares = misfit**2 * (data.weights / self.variance)[:, None]
        return (FREEDOM + 1) / 2 * np.add.reduceat(np.log1p(squares / FREEDOM), starts)

    def _followed(self) -> tuple[Floats, Flags]:
        """Follow the phase outwards from where the period was found; flag the gaps where it leaps.

        A group that missed the eclipses fits anywhere, so a leap must earn its place.
        """
        width, middles = self.template.width, self.middles
        trials = np.linspace(0, 1, int(np.clip(2 / width, 20 / self.reach, 500)), endpoint=False)
        costs, first = self._costs(trials), int(np.abs(middles - self.choice.data.middle).argmin())
        shifts, doubtful = np.full(len(middles), self.origin), np.zeros(len(middles), bool)
        for index in [*range(first, len(middles)), *range(first - 1, -1, -1)]:
            done = np.arange(first, index)[::-1] if index > first else np.arange(index + 1, len(middles))
            near = done[: _NEIGHBOURS - 1] if index != first else np.array([first])
            gap, known = middles[index] - middles[near[0]], middles[near] - middles[near].mean()
            # The slope is damped, since close groups say little about a long gap.
            expected = shifts[near[0]] + gap * (known @ shifts[near]) / (known @ known + gap**2 / 4 + 1e-30)
            leaps = (trials - expected + 0.5) % 1 - 0.5
            total = costs[index] + _COST_OF_A_LEAP * np.log1p((leaps / width) ** 2)
            leap = leaps[np.where(np.abs(leaps) <= self.reach, total, np.inf).argmin()]
            shifts[index] = expected + leap
            is_far = max(abs(leap), abs(shifts[index] - shifts[near[0]]) / 2) > self.reach / 2
            doubtful[max(index, near[0])] = is_far and index != first
        return shifts, doubtful

    def _variances(self, fit: Slid) -> Floats:
        """Return one observation's variance in each group, steadied by the neighbouring groups."""
        freedom = np.maximum(self._sums(fit.kept) - 3, 1)
        own = self._sums(fit.residuals**2) / freedom + 1e-12 * self.variance
        return (freedom * own + _BORROWED_FREEDOM * _running_median(own)) / (freedom + _BORROWED_FREEDOM)

    def _excess(self, fit: Slid, variances: Floats) -> float:
        """Return the factor on the variances from errors that a night shares, or that steep parts add."""
        exposures, points = self.choice.exposures, self._sums(fit.kept)
        is_new = np.diff(nights_of(self.data.times) + self.groups, prepend=-1) > 0
        if exposures == 1:  # a group of a few long runs, as from space, has no nights to compare
            is_new |= (self._sums(is_new) < _NEIGHBOURS)[self.groups]
        night, group = np.cumsum(is_new) - 1, self.groups[is_new]
        information = (self._sums(fit.slopes**2) + 1e-300)[group]
        seen = np.sum(np.bincount(night, fit.slopes * fit.residuals) ** 2 / information / variances[group])
        share = np.bincount(night, fit.slopes**2) / information
        expected = np.sum(share * (1 - share) * (1 - 2 * exposures / np.maximum(points, 1))[group])
        visits = points.sum() / exposures  # the mean curve has taken up some of their noise
        return float(max(seen / expected, 1.0) * visits / max(visits - 2 * self.harmonics, visits / 2))

    def _well_timed(self, fit: Slid, doubts_so_far: Integers) -> GroupTimings | None:
        """Keep the groups that show the curve's features, and no two that fall in one cycle."""
        variances, phases = self._variances(fit), self._steadied(self._drifts())
        _, of_scale, of_shift = fit.unit_variances.T
        errors = np.sqrt(variances * of_shift * self._excess(fit, variances))
        enough = self._sums(fit.kept) >= LEAST_IN_A_GROUP - 2
        if self.outline:  # one night on a flank cannot tell the way in from the way out
            outside = np.median(self.template.values)
            depth = (self.template.at(phases)[0] - outside) / (self.template.values[0] - outside)
            on_a_flank = np.flatnonzero(fit.kept & (depth > _FLANK[0]) & (depth < _FLANK[1]))
            firsts = on_a_flank[np.unique(nights_of(self.data.times[on_a_flank]), return_index=True)[1]]
            enough = np.bincount(self.groups[firsts], minlength=len(errors)) >= 2
        cycles = np.round(self._phases(self.middles) - self.shifts).astype(np.int64)
        good = np.flatnonzero((errors < _LARGEST_ERROR * self.template.width) & enough)
        if len(good := good[np.unique(cycles[good], return_index=True)[1]]) < _LEAST_GROUPS:
            return None
        is_timed, (at_phase, residuals) = (
            np.isin(self.groups, good),
            np.full((2, len(self.whole.times)), np.nan),
        )
        used = is_timed & fit.kept
        at_phase[self.rows[used]] = phases[used]
        residuals[self.rows[used]] = (fit.residuals / np.sqrt(self.data.weights))[used]
        return GroupTimings(
            cycles[good],
            self.shifts[good],
            errors[good],
            fit.levels[good],
            fit.scales[good],
            np.sqrt(variances * of_scale)[good],
            np.diff(doubts_so_far[good], prepend=doubts_so_far[good[0]]) > 0,
            self.template,
            at_phase,
            residuals,
            int(np.sum(is_timed & ~fit.kept)),
        )
