"""Climbing the likelihood from many starts at once, by Newton's method in a trust region.

Its plain twin is a local search of `likelihood.dense.log_likelihoods`, as in the validation of the solver.
"""

from typing import NamedTuple

import numpy as np

from mira_trend.solver.chart import AXES, Chart
from mira_trend.solver.compiling import compiled, inlined, step
from mira_trend.solver.derivatives import DEVIANCE, MODEL_SIZE, local_model
from mira_trend.solver.kalman import Sampling, Workspace
from mira_trend.solver.lanes import WIDTH, put_in_lane, take_from_lane
from mira_trend.solver.newton import propose
from mira_trend.support.arrays import Floats, Integers

_MAX_ROUNDS = 40
# The trust region, in the chart's units. It follows the length of the last step.
_FIRST_RADIUS, _LARGEST_RADIUS, _LEAST_RADIUS = 1.5, 4.0, 1e-3
_AFTER_SUCCESS, _AFTER_FAILURE = 2, 3
_TRUSTED_SQUARED_STEP, _TRUSTED_FALL = 0.1, 0.3
# In units of deviance. A climb is hopeless if it stays behind after several times the fall that it promises.
_NEGLIGIBLE_FALL = 1e-4
_TIMES_THE_PROMISE, _HOPELESS_GAP = 3, 0.3


@inlined
def _squared_distance(first: Floats, second: Floats) -> float:
    total = 0.0
    for axis in range(AXES):
        total += (first[axis] - second[axis]) ** 2
    return total


@inlined
def _copy(source: Floats, target: Floats) -> None:
    for axis in range(AXES):
        target[axis] = source[axis]


@step
def _try_step(
    found: Floats, lane: int, model: Floats, position: Floats, trial: Floats, radius: float
) -> float:
    """Move to the trial if it is better; return the new radius. Its local model is in a lane of `found`."""
    length = np.sqrt(_squared_distance(trial, position))
    if not found[DEVIANCE, lane] < model[DEVIANCE]:
        return length / _AFTER_FAILURE
    take_from_lane(found, lane, model)
    _copy(trial, position)
    return min(max(radius, _AFTER_SUCCESS * length), _LARGEST_RADIUS)


@step
def _plan_step(
    chart: Chart, model: Floats, position: Floats, trial: Floats, radius: float, best: float
) -> tuple[float, bool]:
    """Propose the next trial; return the deviance reached, and whether the climb is worth going on with."""
    fall, cut = propose(chart, model, position, trial, radius)
    if not cut and fall < _TRUSTED_FALL and _squared_distance(trial, position) < _TRUSTED_SQUARED_STEP:
        _copy(trial, position)  # so close to a peak the last step can be taken on trust
        return model[DEVIANCE] - fall, False
    deviance = model[DEVIANCE]
    hopeless = not cut and deviance - _TIMES_THE_PROMISE * fall - _HOPELESS_GAP > min(best, deviance)
    return deviance, not (hopeless or abs(fall) < _NEGLIGIBLE_FALL or radius < _LEAST_RADIUS)


class _Climbs(NamedTuple):
    """A row for each start."""

    series: Integers
    positions: Floats
    trials: Floats
    models: Floats
    radii: Floats
    active: Integers  # the climbs that go on come first


class _Scratch(NamedTuple):
    """Lanes for `local_model`."""

    at: Floats
    found: Floats
    response: Floats


@compiled
def _climb_all(
    sampling: Sampling,
    work: Workspace,
    chart: Chart,
    residuals: Floats,
    climbs: _Climbs,
    scratch: _Scratch,
    best: Floats,
    best_positions: Floats,
) -> None:
    series_of, positions, trials, models, radii, active = climbs
    at, found, response = scratch
    count, terms = len(active), response.shape[1]
    for _ in range(_MAX_ROUNDS):
        still_active = 0
        for first in range(0, count, WIDTH):
            for lane in range(WIDTH):
                task = active[min(first + lane, count - 1)]
                put_in_lane(trials[task], at, lane)
                put_in_lane(residuals[series_of[task]], work.series, lane)
            local_model(sampling, work, chart, terms, at, found, response)
            for lane in range(min(WIDTH, count - first)):
                task = active[first + lane]
                series, model, position, trial = series_of[task], models[task], positions[task], trials[task]
                radii[task] = _try_step(found, lane, model, position, trial, radii[task])
                deviance, goes_on = _plan_step(chart, model, position, trial, radii[task], best[series])
                if deviance < best[series]:
                    best[series] = deviance
                    _copy(position, best_positions[series])
                if goes_on:
                    active[still_active] = task
                    still_active += 1
        count = still_active


def climb(
    sampling: Sampling,
    work: Workspace,
    chart: Chart,
    terms: int,
    residuals: Floats,
    series: Integers,
    starts: Floats,
    best_positions: Floats,
) -> Floats:
    """Climb for row ``series[i]`` of `residuals` from ``starts[i]``, and return where each climb ended.

    The highest peak of each series is put in `best_positions`.
    """
    count = len(starts)
    climbs = _Climbs(
        series=series.astype(np.int64),
        positions=starts.copy(),
        trials=starts.copy(),
        models=np.full((count, MODEL_SIZE), np.inf),
        radii=np.full(count, _FIRST_RADIUS),
        active=np.arange(count, dtype=np.int64),
    )
    scratch = _Scratch(np.empty((AXES, WIDTH)), np.empty((MODEL_SIZE, WIDTH)), np.empty((AXES, terms, WIDTH)))
    _climb_all(
        sampling, work, chart, residuals, climbs, scratch, np.full(len(residuals), np.inf), best_positions
    )
    return climbs.positions
