"""Newton's method on the noise parameters, for many starts at once."""

import numpy as np

from mira_trend.likelihood.noise import MAX_DRIFT
from mira_trend.solver.chart import MAX_TILT, Chart
from mira_trend.solver.compiling import compiled
from mira_trend.solver.derivatives import MODEL_SIZE, local_model
from mira_trend.solver.kalman import Sampling, Workspace
from mira_trend.solver.lanes import WIDTH
from mira_trend.support.arrays import Floats, Integers

_MAX_ROUNDS = 40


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
    """Move each of `positions` uphill, and keep the highest peak of each series in `best_positions`."""
    count, n = len(positions), residuals.shape[1]
    trials, models, radius = positions.copy(), np.empty((count, MODEL_SIZE)), np.empty(count)
    best, active = np.empty(len(residuals)), np.empty(count, np.int64)
    at, model, response = np.empty((3, WIDTH)), np.empty((MODEL_SIZE, WIDTH)), np.empty((3, terms, WIDTH))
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
            local_model(sampling, work, chart, terms, at, model, response)

            for lane in range(min(WIDTH, count - first)):
                task = active[first + lane]
                series, length = series_index[task], 0.0
                for axis in range(3):
                    length += (trials[task, axis] - positions[task, axis]) ** 2
                if model[0, lane] < models[task, 0]:
                    radius[task] = min(max(radius[task], 2 * np.sqrt(length)), 4.0)
                    for item in range(MODEL_SIZE):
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
                if arrived:
                    for axis in range(3):
                        positions[task, axis] = trials[task, axis]
                if deviance < best[series]:
                    best[series] = deviance
                    for axis in range(3):
                        best_positions[series, axis] = positions[task, axis]
                hopeless = not cut and deviance - 3 * fall - 0.3 > best[series]
                if not (arrived or hopeless or abs(fall) < 1e-4 or radius[task] < 1e-3):
                    active[kept] = task
                    kept += 1
        count = kept
