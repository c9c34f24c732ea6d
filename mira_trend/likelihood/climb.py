"""Newton's method on the noise parameters, for many starts at once.

A position is (mix, tilt, drift). The mix runs from 0, pure timing error, to `Chart.top`, pure
scatter. Each variance is a sinh² of the distance to its end, so the likelihood is smooth and
level at σ_I = 0 and σ_ε = 0, and logarithmic between. The tilt is 2·atanh(ρ). The deviance
is −2 log L, less a constant.
"""

from typing import NamedTuple

import numpy as np

from mira_trend.arrays import Floats, Integers
from mira_trend.likelihood.kalman import (
    CARRY,
    DECAY,
    ERROR_GAIN,
    PRECISION,
    SCATTER_GAIN,
    Sampling,
    Workspace,
    factorise,
    prepare_gaps,
    run_filter,
)
from mira_trend.likelihood.lanes import WIDTH, Lanes, any_less, compiled, exp, load, log, spread, store
from mira_trend.likelihood.noise import MAX_DRIFT, MAX_RHO

MAX_TILT = 2 * float(np.arctanh(MAX_RHO))
_STEP = 1e-3
# Offsets for finite differences: forward, backward, then the pairs.
_STENCIL = np.array(
    [[1, 0, 0], [0, 1, 0], [0, 0, 1], [-1, 0, 0], [0, -1, 0], [0, 0, -1], [1, 1, 0], [1, 0, 1], [0, 1, 1]]
)
# Layout of a local model: deviance, gradient, Hessian's diagonal, Hessian's pairs.
_GRADIENT, _DIAGONAL, _PAIRS, _MODEL_SIZE = 1, 4, 7, 10
_MAX_ROUNDS = 40


class Chart(NamedTuple):
    """The map from positions to noise models, scaled to one star's sampling."""

    top: float
    middle_ratio: float
    memory: float  # how much of ρ's effect on long sums the mix absorbs, which straightens ridges


@compiled
def _variances(chart: Chart, mix: Lanes, rho: Lanes) -> tuple[Lanes, Lanes]:
    low, high = exp(mix * 0.25), exp((chart.top - mix) * 0.25)
    total = 1.0 / (low + high)
    scatter, timing = (low - 1.0 / low) * total, (high - 1.0 / high) * total
    ratio = chart.middle_ratio * (1.0 - chart.memory * rho) / (1.0 + chart.memory * rho)
    return scatter * scatter * ratio, timing * timing


@compiled
def _rho(tilt: Lanes) -> Lanes:
    return 1.0 - 2.0 / (exp(tilt) + 1.0)


@compiled
def noise_points(chart: Chart, positions: Floats, points: Floats) -> None:
    """Convert positions to noise models."""
    group = np.empty((3, WIDTH))
    for first in range(0, len(positions), WIDTH):
        for lane in range(WIDTH):
            for axis in range(2):
                group[axis, lane] = positions[min(first + lane, len(positions) - 1), axis]
        rho = _rho(load(group, 1))
        intrinsic, timing = _variances(chart, load(group, 0), rho)
        store(group, 0, intrinsic)
        store(group, 1, timing)
        store(group, 2, rho)
        for lane in range(min(WIDTH, len(positions) - first)):
            points[first + lane, 0], points[first + lane, 1] = group[0, lane], group[1, lane]
            points[first + lane, 2] = min(max(group[2, lane], -MAX_RHO), MAX_RHO)
            points[first + lane, 3] = positions[first + lane, 2]


@compiled
def _trend_response(sampling: Sampling, work: Workspace, terms: int, response: Floats, axis: int) -> None:
    """Project the residual just filtered on the trend, using the centre's factor."""
    steps, solved, trend = work.steps, work.innovations, sampling.trend
    scatter = error = spread(0.0)
    for i in range(len(steps) - 1, -1, -1):  # the filter's adjoint completes Σ⁻¹r
        value = load(solved, i) * load(steps, (i, PRECISION)) + load(steps, (i, ERROR_GAIN)) * error
        error = value + load(steps, (i, SCATTER_GAIN)) * scatter
        scatter = load(steps, (i, DECAY)) * scatter - load(steps, (i, CARRY)) * error
        store(solved, i, error)
    for a in range(0, terms, 4):
        b, c, d = min(a + 1, terms - 1), min(a + 2, terms - 1), min(a + 3, terms - 1)
        s0 = s1 = s2 = s3 = spread(0.0)
        for i in range(len(steps)):
            value = load(solved, i)
            s0, s1 = s0 + value * trend[a, i], s1 + value * trend[b, i]
            s2, s3 = s2 + value * trend[c, i], s3 + value * trend[d, i]
        store(response, (axis, a), s0)
        store(response, (axis, b), s1)
        store(response, (axis, c), s2)
        store(response, (axis, d), s3)
    for a in range(terms):
        value = load(response, (axis, a))
        for b in range(a):
            value -= load(work.factor, (a, b)) * load(response, (axis, b))
        store(response, (axis, a), value * load(work.factor, (a, a)))


@compiled
def _local_model(
    sampling: Sampling, work: Workspace, chart: Chart, terms: int, at: Floats, model: Floats, response: Floats
) -> None:
    """Find the deviance, gradient and Hessian at eight positions.

    Only the centre needs a regression. Around it the trend is held fixed, which leaves the gradient
    exact, and the Hessian is corrected for the way the trend would respond.
    """
    n, factor, centre = sampling.measured, work.factor, np.int64(0)
    mix, tilt, drift = load(at, 0), load(at, 1), load(at, 2)
    for offset in range(-1, 2):
        prepare_gaps(sampling, work.terms, offset % 3, _rho(tilt + offset * _STEP), drift + offset * _STEP)
    intrinsic, timing = _variances(chart, mix, _rho(tilt))
    to_first = exp(drift * -0.5)
    log_det = run_filter(sampling, work, centre, centre, intrinsic, timing * to_first)[1]
    rss = factorise(sampling, work, terms)
    deviance = n * log(rss) + log_det
    store(model, 0, deviance)

    for a in range(terms - 1, -1, -1):
        coefficient = load(factor, (terms, a))
        for b in range(a + 1, terms):
            coefficient -= load(factor, (b, a)) * load(response, (0, b))
        coefficient *= load(factor, (a, a))
        store(response, (0, a), coefficient)
        for i in range(len(work.steps)):
            store(work.series, i, load(work.series, i) - coefficient * sampling.trend[a, i])

    has_scatter, has_error = any_less(0.0, mix), any_less(mix, chart.top)
    for row in range(9):
        along_mix, along_tilt, along_drift = _STENCIL[row, 0], _STENCIL[row, 1], _STENCIL[row, 2]
        if ((along_mix or along_tilt) and not has_scatter) or ((along_mix or along_drift) and not has_error):
            continue  # all eight are on a boundary, where `_propose` ignores these derivatives
        intrinsic, timing = _variances(chart, mix + along_mix * _STEP, _rho(tilt + along_tilt * _STEP))
        timing *= to_first * np.exp(-0.5 * along_drift * _STEP)
        squares, log_det = run_filter(sampling, work, along_tilt % 3, along_drift % 3, intrinsic, timing)
        store(model, 1 + row, n * log(squares) + log_det - deviance)
        if row < 3:
            _trend_response(sampling, work, terms, response, row)

    for a in range(2, -1, -1):
        for b in range(a, -1, -1):
            relief = spread(0.0)
            for c in range(terms):
                relief += load(response, (a, c)) * load(response, (b, c))
            if a == b:
                slot, change = _DIAGONAL + a, load(model, _GRADIENT + a) + load(model, _DIAGONAL + a)
                store(at, a, (load(model, _GRADIENT + a) - load(model, _DIAGONAL + a)) * (0.5 / _STEP))
            else:
                slot = _PAIRS + a + b - 1
                change = load(model, slot) - load(model, _GRADIENT + a) - load(model, _GRADIENT + b)
            store(model, slot, (change - 2.0 * n * relief / rss) * _STEP**-2)
    for a in range(3):
        store(model, _GRADIENT + a, load(at, a))


@compiled
def _propose(
    chart: Chart, models: Floats, positions: Floats, trials: Floats, task: int, radius: float
) -> tuple[float, bool]:
    """Write a damped Newton step to `trials`; return the fall it promises, and whether it was cut short."""
    mix, tilt, drift = positions[task, 0], positions[task, 1], positions[task, 2]
    g0, g1, g2 = models[task, 1], models[task, 2], models[task, 3]
    h00, h11, h22 = models[task, 4], models[task, 5], models[task, 6]
    h01, h02, h12 = models[task, 7], models[task, 8], models[task, 9]
    if mix == 0 or mix == chart.top:  # a start on a boundary stays there
        g0, h00, h01, h02 = 0.0, 1.0, 0.0, 0.0
    if mix == 0 or (abs(tilt) >= MAX_TILT and tilt * g1 < 0):
        g1, h11, h01, h12 = 0.0, 1.0, 0.0, 0.0
    if mix == chart.top or (abs(drift) >= MAX_DRIFT and drift * g2 < 0):
        g2, h22, h02, h12 = 0.0, 1.0, 0.0, 0.0

    damping, s0, s1, s2 = 1e-5, 0.0, 0.0, 0.0
    for _ in range(80):
        d0 = h00 + damping
        l1, l2 = h01 / d0, h02 / d0
        d1 = h11 + damping - l1 * h01
        l3 = (h12 - l1 * h02) / d1
        d2 = h22 + damping - l2 * h02 - l3 * l3 * d1
        if d0 > 0 and d1 > 0 and d2 > 0:
            y1 = l1 * g0 - g1
            s2 = (l2 * g0 - g2 - l3 * y1) / d2
            s1 = y1 / d1 - l3 * s2
            s0 = -g0 / d0 - l1 * s1 - l2 * s2
            if s0 * s0 + s1 * s1 + s2 * s2 <= radius * radius:
                break
        damping = max(1.6 * damping, 0.002)
    cut = damping > 1e-5

    # A step that meets a bound stops there, so as to stay on its line. One already there slides along.
    fraction = 1.0
    if abs(tilt + s1) > MAX_TILT:
        cut = True
        if abs(tilt) < MAX_TILT or tilt * s1 < 0:
            fraction = (np.sign(s1) * MAX_TILT - tilt) / s1 * (1 + 1e-9)
    if abs(drift + s2) > MAX_DRIFT:
        cut = True
        if abs(drift) < MAX_DRIFT or drift * s2 < 0:
            fraction = min(fraction, (np.sign(s2) * MAX_DRIFT - drift) / s2 * (1 + 1e-9))
    s0 *= fraction
    trials[task, 0] = chart.top - abs(chart.top - abs(mix + s0)) if s0 else mix
    trials[task, 1] = min(max(tilt + fraction * s1, -MAX_TILT), MAX_TILT)
    trials[task, 2] = min(max(drift + fraction * s2, -MAX_DRIFT), MAX_DRIFT)
    s1, s2 = trials[task, 1] - tilt, trials[task, 2] - drift
    curvature = h00 * s0 * s0 + h11 * s1 * s1 + h22 * s2 * s2
    curvature += 2 * (h01 * s0 * s1 + h02 * s0 * s2 + h12 * s1 * s2)
    return -(g0 * s0 + g1 * s1 + g2 * s2) - curvature / 2, cut


@compiled
def climb(
    sampling: Sampling,
    work: Workspace,
    chart: Chart,
    terms: int,
    residuals: Floats,
    series_index: Integers,
    positions: Floats,
    best_positions: Floats,
    tolerance: float,
) -> None:
    """Climb from each start, and keep the highest peak of each series in `best_positions`."""
    count, n = len(positions), residuals.shape[1]
    trials, models, radius = positions.copy(), np.empty((count, _MODEL_SIZE)), np.empty(count)
    best, active = np.empty(len(residuals)), np.empty(count, np.int64)
    at, model, response = np.empty((3, WIDTH)), np.empty((_MODEL_SIZE, WIDTH)), np.empty((3, terms, WIDTH))
    for task in range(count):
        active[task], models[task, 0], radius[task], best[series_index[task]] = task, np.inf, 1.5, np.inf

    for _ in range(_MAX_ROUNDS):
        kept = 0
        for first in range(0, count, WIDTH):
            for lane in range(WIDTH):
                task = active[min(first + lane, count - 1)]
                for axis in range(3):
                    at[axis, lane] = trials[task, axis]
                for i in range(n):
                    work.series[i, lane] = residuals[series_index[task], i]
            _local_model(sampling, work, chart, terms, at, model, response)

            for lane in range(min(WIDTH, count - first)):
                task = active[first + lane]
                series, length = series_index[task], 0.0
                for axis in range(3):
                    length += (trials[task, axis] - positions[task, axis]) ** 2
                if model[0, lane] < models[task, 0]:
                    radius[task] = min(max(radius[task], 2 * np.sqrt(length)), 4.0)
                    for item in range(_MODEL_SIZE):
                        models[task, item] = model[item, lane]
                    for axis in range(3):
                        positions[task, axis] = trials[task, axis]
                else:
                    radius[task] = np.sqrt(length) / 3
                fall, cut = _propose(chart, models, positions, trials, task, radius[task])
                length = 0.0
                for axis in range(3):
                    length += (trials[task, axis] - positions[task, axis]) ** 2

                # So close to a peak the last step can be taken on trust.
                arrived = not cut and fall < tolerance and length < 0.1
                deviance = models[task, 0] - (fall if arrived else 0.0)
                if deviance < best[series]:
                    best[series] = deviance
                    for axis in range(3):
                        best_positions[series, axis] = (
                            trials[task, axis] if arrived else positions[task, axis]
                        )
                hopeless = not cut and deviance - 3 * fall - 0.3 > best[series]
                if not (arrived or hopeless or abs(fall) < 1e-4 or radius[task] < 1e-3):
                    active[kept] = task
                    kept += 1
        count = kept
