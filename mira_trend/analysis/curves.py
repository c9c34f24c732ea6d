"""The curves behind the figures, so that a saved result can be drawn without refitting."""

from functools import partial
from typing import NamedTuple

import numpy as np

from mira_trend.analysis.result import Checks, Trend
from mira_trend.likelihood.noise_model import Noise
from mira_trend.noise.diagnostics import eddington_plakidis, o_minus_c
from mira_trend.paper.findings import Paper
from mira_trend.probability.mixtures import INTERVAL_95
from mira_trend.shapes.change import Change
from mira_trend.shapes.draws import States
from mira_trend.shapes.kriging import Paths, paths, period_target, phase_target
from mira_trend.solver.design import Design
from mira_trend.support.arrays import Floats, Integers
from mira_trend.timings import Timings

_STAR_DRAWS = 400
_MOST_POINTS = 200
_ENVELOPE = 0.95
_KERNELS_IN_THE_RECORD, _RIDGE = 15, 1e-3
_BAND_DRAWS_PER_STATE = 2


def _curve_cycles(timings: Timings) -> Floats:
    """Return the cycles at which curves are kept."""
    return np.linspace(
        timings.cycles[0] + 1, timings.cycles[-1], min(int(np.ptp(timings.cycles)), _MOST_POINTS)
    )


def fitted_intervals(change: Change) -> Floats:
    """Return what the favoured shape, with any meander, adds to each interval, in days."""
    timings = change.timings
    found = paths(
        change.posterior,
        timings.o_minus_c,
        change.draws,
        lambda b: phase_target(b, timings.cycles, with_scatter=False),
    )
    return np.diff(found.means.mean(axis=0))


class Estimate(NamedTuple):
    value: float
    error: float


def _last(found: Paths, calculated: float) -> Estimate:
    means, variances = found.means[:, -1], found.variances[:, -1]
    return Estimate(float(calculated + means.mean()), float(np.sqrt(means.var() + variances.mean())))


def _least_squares_line(timings: Timings, values: Floats) -> np.polynomial.Polynomial:
    return np.polynomial.Polynomial.fit(timings.cycles, values, 1)


def _shape_periods(change: Change, draws: list[States], cycles: Floats) -> Paths:
    """A meander counts as the trend where it is the shape, and as noise where it rides on another."""
    parts = []
    for is_the_shape in (True, False):
        if chosen := [states for states in draws if (states.form is None) == is_the_shape]:
            target = partial(period_target, cycles=cycles, following_meander=is_the_shape)
            parts.append(paths(change.posterior, change.timings.o_minus_c, chosen, target))
    return Paths(*map(np.concatenate, zip(*parts, strict=True)))


def trend_curves(
    change: Change, draws: list[States], paper: Paper | None, rng: np.random.Generator
) -> tuple[Trend, Estimate]:
    """Evaluate the period, averaged over all shapes; also return its latest value."""
    timings, cycles = change.timings, _curve_cycles(change.timings)
    found = _shape_periods(change, draws, cycles - 0.5)  # a cycle's middle is half a cycle before its number
    offsets = rng.standard_normal((_BAND_DRAWS_PER_STATE, len(found.means), 1)) * np.sqrt(found.variances)
    low, high = np.quantile((found.means + offsets).reshape(-1, len(cycles)), INTERVAL_95, axis=0)
    period = found.means.mean(axis=0)

    # Tilted as the data are, by the model's own least-squares line through the timed cycles.
    phase = np.cumsum(period * np.diff(cycles, prepend=timings.cycles[0]))
    line = _least_squares_line(
        timings, np.interp(timings.cycles, np.r_[timings.cycles[0], cycles], np.r_[0, phase])
    )
    polynomial, polynomial_err = paper.polynomial(cycles) if paper else np.full((2, len(cycles)), np.nan)
    trend = Trend(
        cycles=cycles,
        times=np.interp(cycles, timings.cycles, timings.times),
        period=timings.mean_period + period,
        period_low=timings.mean_period + low,
        period_high=timings.mean_period + high,
        polynomial=polynomial,
        polynomial_err=polynomial_err,
        smooth=_local_linear(timings, cycles),
        o_minus_c=phase - line(cycles),
    )
    latest = paths(
        change.posterior, timings.o_minus_c, draws, lambda basis: period_target(basis, cycles[-1:])
    )
    return trend, _last(latest, timings.mean_period)


def fitted_path(change: Change, draws: list[States]) -> tuple[Integers, Floats, Estimate]:
    """Return cycles; the star's true O−C there, about the least-squares ephemeris; and the last true time."""
    timings = change.timings
    even = np.linspace(timings.cycles[0], timings.cycles[-1], _MOST_POINTS).round().astype(np.int64)
    cycles = np.union1d(even, timings.cycles[:: len(timings) // _MOST_POINTS + 1])
    found = paths(change.posterior, timings.o_minus_c, draws, lambda basis: phase_target(basis, cycles))
    path = found.means.mean(axis=0) - _least_squares_line(timings, timings.o_minus_c)(cycles)
    return cycles, path, _last(found, timings.times[-1] - timings.o_minus_c[-1])


def _local_linear(timings: Timings, cycles: Floats) -> Floats:
    """Smooth the pseudo-periods with a Gaussian kernel a fifteenth of the record wide."""
    gaps = np.diff(timings.cycles)
    width = max(np.ptp(timings.cycles) / _KERNELS_IN_THE_RECORD, 2)
    offsets = (timings.cycles[1:] - (gaps - 1) / 2 - cycles[:, None]) / width
    weights = np.exp(-0.5 * offsets**2) * gaps * timings.measured
    excess = timings.intervals / gaps - timings.mean_period
    s0, s1, s2 = (np.sum(weights * offsets**power, axis=1) for power in range(3))
    s2 = s2 + _RIDGE * s0
    value = (s2 * (weights @ excess) - s1 * ((weights * offsets) @ excess)) / (s0 * s2 - s1**2 + 1e-300)
    return np.where(np.abs(offsets[:, timings.measured]).min(axis=1) < 1, timings.mean_period + value, np.nan)


def check_curves(
    timings: Timings, design: Design, noise: Noise, fitted: Floats, white: Floats, rng: np.random.Generator
) -> Checks:
    """Set the O−C diagram beside those of stars with this noise, with no trend and with the `fitted` one."""
    scatter = design.simulate(np.tile(noise.as_point(), (_STAR_DRAWS, 1)), rng)
    observed, constant, modelled = (
        o_minus_c(timings.cycles, rows) for rows in (timings.intervals, scatter, fitted + scatter)
    )
    lags, squares = eddington_plakidis(design, np.vstack([observed, constant, modelled]))
    of_constant, of_modelled = np.split(squares[1:], 2)
    low, high = np.quantile(of_constant, INTERVAL_95, axis=0) if len(lags) else (lags, lags)
    return Checks(
        residuals=white[timings.measured],
        o_minus_c=observed,
        envelope=np.quantile(np.abs(constant), _ENVELOPE, axis=0),
        lags=lags,
        lag_observed=squares[0],
        lag_model=of_modelled.mean(axis=0),
        lag_low=low,
        lag_high=high,
    )
