"""The curves behind the figures, so that a saved result can be drawn without refitting."""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from mira_trend.analysis.parts import Trend
from mira_trend.model.shapes.draws import FormDraws
from mira_trend.model.shapes.kriging import Paths, o_minus_c_paths, period_paths
from mira_trend.model.shapes.posterior import ShapePosterior
from mira_trend.model.shapes.shape_fit import Estimate
from mira_trend.paper.findings import Paper
from mira_trend.probability.mixtures import INTERVAL_95
from mira_trend.regression import TINY
from mira_trend.support.arrays import Flags, Floats, Integers, Line, straight_line
from mira_trend.timings import Timings

MOST_POINTS = 200  # on a curve
_BAND_POINTS_PER_DRAW = 4
# The local linear smooth.
_KERNELS_IN_THE_RECORD = 15
_NARROWEST_KERNEL = 2  # cycles
_RIDGE = 1e-3  # holds the local slope where a kernel covers only one interval


class CountDraws(NamedTuple):
    """Draws from the posterior over all shapes, under one count of the cycles."""

    posterior: ShapePosterior
    draws: list[FormDraws]


def _least_squares_line(timings: Timings, inliers: Flags, values: Floats) -> Line:
    return straight_line(timings.cycles[inliers], values[inliers])


def _last_value(paths: Paths, calculated: float) -> Estimate:
    """Return the mean and deviation of the mixture at the last cycle."""
    means = paths.means[:, -1]
    variance = means.var() + paths.variances[:, -1].mean()
    return Estimate(float(calculated + means.mean()), float(np.sqrt(variance)))


def _periods(count: CountDraws, timings: Timings, cycles: Floats) -> Paths:
    """Return the period less the mean one of `timings`, at their cycles, however this count numbers them."""
    renumbered = count.posterior.timings
    found = period_paths(count.posterior, count.draws, np.interp(cycles, timings.cycles, renumbered.cycles))
    return found._replace(means=found.means + renumbered.mean_period - timings.mean_period)


def _band(means: Floats, deviations: Floats, rng: np.random.Generator) -> Floats:
    """Return the ends of the 95% interval of a mixture of normals, given as (draw, cycle)."""
    # Evenly spaced quantiles of the normal, dealt out at random, leave the band's edges little noise.
    count = _BAND_POINTS_PER_DRAW * len(means)
    normal = rng.permutation(ndtri((np.arange(count) + 0.5) / count)).reshape(-1, len(means), 1)
    return np.quantile((means + normal * deviations).reshape(count, -1), INTERVAL_95, axis=0)


def _o_minus_c_of(periods: Floats, cycles: Floats, timings: Timings, inliers: Flags) -> Floats:
    """Add up a period's excess, and tilt it as the data are: by its own line through the timed cycles."""
    first = timings.cycles[0]
    summed = np.cumsum(periods * np.diff(cycles, prepend=first))
    at_timings = np.interp(timings.cycles, np.r_[first, cycles], np.r_[0, summed])
    return summed - _least_squares_line(timings, inliers, at_timings)(cycles)


def trend_curves(
    counts: list[CountDraws], inliers: Flags, paper: Paper | None, rng: np.random.Generator
) -> tuple[Trend, Estimate]:
    """Evaluate the true mean period, with any meander, over all shapes and counts; and its latest value."""
    timings = counts[0].posterior.timings
    points = min(int(np.ptp(timings.cycles)), MOST_POINTS)
    cycles = np.linspace(timings.cycles[0] + 1, timings.cycles[-1], points)
    # A cycle's middle is half a cycle before its number. One more point is for the very end.
    by_count = [_periods(count, timings, np.r_[cycles - 0.5, cycles[-1]]) for count in counts]
    found = Paths.joined(by_count)
    means = found.means[:, :-1]
    low, high = _band(means, np.sqrt(found.variances[:, :-1]), rng)
    as_counted = by_count[0].means[:, :-1].mean(axis=0)
    polynomial, polynomial_err = paper.polynomial(cycles) if paper else np.full((2, points), np.nan)
    trend = Trend(
        cycles=cycles,
        times=np.interp(cycles, timings.cycles, timings.times),
        period=timings.mean_period + means.mean(axis=0),
        period_low=timings.mean_period + low,
        period_high=timings.mean_period + high,
        polynomial=polynomial,
        polynomial_err=polynomial_err,
        smooth=local_linear(timings, cycles),
        o_minus_c=_o_minus_c_of(as_counted, cycles, timings, inliers),
    )
    return trend, _last_value(found, timings.mean_period)


class TruePath(NamedTuple):
    """The star's O−C without its timing errors, about the least-squares ephemeris; and its last true time."""

    cycles: Integers
    o_minus_c: Floats
    last_time: Estimate


def true_path(count: CountDraws, inliers: Flags) -> TruePath:
    """Evaluate it at evenly spaced cycles, and at the timed ones."""
    timings = count.posterior.timings
    even = np.linspace(timings.cycles[0], timings.cycles[-1], MOST_POINTS).round().astype(np.int64)
    cycles = np.union1d(even, timings.cycles[:: len(timings) // MOST_POINTS + 1])
    found = o_minus_c_paths(count.posterior, count.draws, cycles)
    line = _least_squares_line(timings, inliers, timings.o_minus_c)
    last_calculated = timings.times[-1] - timings.o_minus_c[-1]
    return TruePath(cycles, found.means.mean(axis=0) - line(cycles), _last_value(found, last_calculated))


def local_linear(timings: Timings, cycles: Floats) -> Floats:
    """Smooth the pseudo-periods y with a Gaussian kernel w; NaN where no interval is within its width.

    With sₖ = Σ w·uᵏ and tₖ = Σ w·uᵏ·y at offsets u, it is (s₂·t₀ − s₁·t₁)/(s₀·s₂ − s₁²) (Fan 1992).
    """
    gaps = np.diff(timings.cycles)
    width = max(np.ptp(timings.cycles) / _KERNELS_IN_THE_RECORD, _NARROWEST_KERNEL)
    middles = timings.cycles[1:] - (gaps - 1) / 2
    offsets = (middles - cycles[:, None]) / width
    weights = np.exp(-0.5 * offsets**2) * gaps * timings.measured
    excess = timings.intervals / gaps - timings.mean_period
    s0 = weights.sum(axis=1)
    s1 = np.sum(weights * offsets, axis=1)
    s2 = np.sum(weights * offsets**2, axis=1) + _RIDGE * s0
    t0 = weights @ excess
    t1 = (weights * offsets) @ excess
    smooth = timings.mean_period + (s2 * t0 - s1 * t1) / (s0 * s2 - s1**2 + TINY)
    is_covered = np.abs(offsets[:, timings.measured]).min(axis=1) < 1
    return np.where(is_covered, smooth, np.nan)
