"""The deviance, which is −2 log L less a constant, with its gradient and Hessian on the chart."""

import numpy as np

from mira_trend.solver.chart import Chart, rho_at, variances_at
from mira_trend.solver.compiling import compiled, inlined
from mira_trend.solver.kalman import (
    CARRY,
    DECAY,
    GROWTH,
    Sampling,
    Workspace,
    advance_means,
    advance_variances,
    factorise,
    nears_overflow,
    prepare_gaps,
    run_filter,
)
from mira_trend.solver.lanes import (
    Lanes,
    add_multiple,
    any_less,
    exp,
    load,
    log,
    negative,
    plus_product,
    spread,
    store,
)
from mira_trend.support.arrays import Floats

_STEP = 1e-3
# Offsets for finite differences: forward, backward, then the pairs.
_STENCIL = np.array(
    [[1, 0, 0], [0, 1, 0], [0, 0, 1], [-1, 0, 0], [0, -1, 0], [0, 0, -1], [1, 1, 0], [1, 0, 1], [0, 1, 1]]
)
_VARIANT = _STENCIL % 3
# Layout of a local model: deviance, gradient, Hessian's diagonal, Hessian's pairs.
_GRADIENT, _DIAGONAL, _PAIRS, MODEL_SIZE = 1, 4, 7, 10
# Layout of a running filter.
_SCATTER_VAR, _CROSS, _ERROR_VAR, _SCATTER, _ERROR, _INTRINSIC, _TIMING, _SQUARES, _PRODUCT, _LOG_DET = range(
    10
)
# What the forward neighbours keep of each step.
_SOLVED, _SCATTER_GAIN, _ERROR_GAIN = range(3)


@compiled
def _filter_nearby(sampling: Sampling, work: Workspace, first: int, stop: int, stride: int) -> None:
    """Filter ``work.series`` under a range of the stencil's noise models.

    They advance in turn, so that the processor works on one while another waits for its division.
    """
    terms, state, kept = work.terms, work.nearby, work.nearby_steps
    gap_index, relative_variance, veil = sampling.gap_index, sampling.relative_variance, sampling.veil
    for i in range(len(gap_index)):
        gap, value, hidden, weight = gap_index[i], load(work.series, i), veil[i], relative_variance[i + 1]
        for row in range(first, stop, stride):
            variant = _VARIANT[row, 1]
            timing = load(state, (row, _TIMING)) * load(terms, (_VARIANT[row, 2], gap, GROWTH))
            variances = (
                load(state, (row, _SCATTER_VAR)),
                load(state, (row, _CROSS)),
                load(state, (row, _ERROR_VAR)),
            )
            variances, variance, gains = advance_variances(
                terms, variant, gap, hidden, load(state, (row, _INTRINSIC)), timing * weight, variances
            )
            carry, decay = load(terms, (variant, gap, CARRY)), load(terms, (variant, gap, DECAY))
            means = load(state, (row, _SCATTER)), load(state, (row, _ERROR))
            innovation, means = advance_means(value, means, carry, decay, gains[0], gains[1])
            solved = innovation * gains[2]
            store(state, (row, _TIMING), timing)
            store(state, (row, _SCATTER_VAR), variances[0])
            store(state, (row, _CROSS), variances[1])
            store(state, (row, _ERROR_VAR), variances[2])
            store(state, (row, _SCATTER), means[0])
            store(state, (row, _ERROR), means[1])
            store(state, (row, _SQUARES), plus_product(load(state, (row, _SQUARES)), innovation, solved))
            if not hidden:
                store(state, (row, _PRODUCT), load(state, (row, _PRODUCT)) * variance)
            if row < 3:
                store(kept, (i, row, _SOLVED), solved)
                store(kept, (i, row, _SCATTER_GAIN), gains[0])
                store(kept, (i, row, _ERROR_GAIN), gains[1])
        if i & 3 == 3 and nears_overflow(load(state, (first, _PRODUCT))):
            for row in range(first, stop, stride):
                store(
                    state, (row, _LOG_DET), load(state, (row, _LOG_DET)) + log(load(state, (row, _PRODUCT)))
                )
                store(state, (row, _PRODUCT), spread(1.0))


@inlined
def _step_back(
    terms: Floats, kept: Floats, i: int, gap: int, axis: int, state: tuple[Lanes, Lanes]
) -> tuple[Lanes, Lanes]:
    """Take one step of the filter's adjoint, which completes Σ⁻¹r."""
    scatter, error = state
    error = plus_product(load(kept, (i, axis, _SOLVED)), load(kept, (i, axis, _ERROR_GAIN)), error)
    error = plus_product(error, load(kept, (i, axis, _SCATTER_GAIN)), scatter)
    store(kept, (i, axis, _SOLVED), error)
    carry, decay = load(terms, (_VARIANT[axis, 1], gap, CARRY)), load(terms, (_VARIANT[axis, 1], gap, DECAY))
    return plus_product(decay * scatter, negative(carry), error), error


@compiled
def _trend_response(sampling: Sampling, work: Workspace, terms: int, response: Floats) -> None:
    """Project the residual on the trend under each forward neighbour, using the centre's factor."""
    kept, trend, factor = work.nearby_steps, sampling.trend, work.factor
    along_mix = along_tilt = along_drift = (spread(0.0), spread(0.0))
    for i in range(len(kept) - 1, -1, -1):
        gap, mix = sampling.gap_index[i], np.int64(0)  # literals would each compile a copy of the step
        along_mix = _step_back(work.terms, kept, i, gap, mix, along_mix)
        along_tilt = _step_back(work.terms, kept, i, gap, mix + 1, along_tilt)
        along_drift = _step_back(work.terms, kept, i, gap, mix + 2, along_drift)
    for a in range(0, terms, 3):
        b, c = min(a + 1, terms - 1), min(a + 2, terms - 1)
        first = second = third = (spread(0.0), spread(0.0), spread(0.0))
        for i in range(len(kept)):
            solved = load(kept, (i, 0, _SOLVED)), load(kept, (i, 1, _SOLVED)), load(kept, (i, 2, _SOLVED))
            first = add_multiple(first, spread(trend[a, i]), solved)
            second = add_multiple(second, spread(trend[b, i]), solved)
            third = add_multiple(third, spread(trend[c, i]), solved)
        for axis in range(3):
            store(response, (axis, a), first[axis])
            store(response, (axis, b), second[axis])
            store(response, (axis, c), third[axis])
    for a in range(terms):
        for axis in range(3):
            value = load(response, (axis, a))
            for b in range(a):
                value = plus_product(value, negative(load(factor, (a, b))), load(response, (axis, b)))
            store(response, (axis, a), value * load(factor, (a, a)))


@compiled
def local_model(
    sampling: Sampling, work: Workspace, chart: Chart, terms: int, at: Floats, model: Floats, response: Floats
) -> None:
    """Find the deviance, gradient and Hessian at eight positions.

    Only the centre needs a regression. Around it the trend is held fixed, which leaves the gradient
    exact, and the Hessian is corrected for the way the trend would respond.
    """
    n, factor, state = sampling.measured, work.factor, work.nearby
    mix, tilt, drift = load(at, 0), load(at, 1), load(at, 2)
    rhos = rho_at(tilt), rho_at(tilt + _STEP), rho_at(tilt - _STEP)
    for offset in range(-1, 2):
        prepare_gaps(sampling, work.terms, offset % 3, rhos[offset % 3], drift + offset * _STEP)
    intrinsic, timing = variances_at(chart, mix, rhos[0])
    to_first = exp(drift * -0.5)
    log_det = run_filter(sampling, work, intrinsic, timing * to_first)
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
            store(
                work.series,
                i,
                plus_product(load(work.series, i), negative(coefficient), sampling.trend[a, i]),
            )

    # Where all eight are on one boundary, the climb ignores all but the derivatives along it.
    first, stop, stride = 0, 9, 1
    if not any_less(0.0, mix):
        first, stop, stride = 2, 6, 3
    elif not any_less(mix, chart.top):
        first, stop, stride = 1, 5, 3
    for row in range(first, stop, stride):
        intrinsic, timing = variances_at(chart, mix + _STENCIL[row, 0] * _STEP, rhos[_VARIANT[row, 1]])
        timing *= to_first * np.exp(-0.5 * _STENCIL[row, 2] * _STEP)
        for item in range(state.shape[1]):
            store(state, (row, item), spread(0.0))
        store(state, (row, _INTRINSIC), intrinsic)
        store(state, (row, _SCATTER_VAR), intrinsic)
        store(state, (row, _TIMING), timing)
        store(state, (row, _ERROR_VAR), timing * sampling.relative_variance[0])
        store(state, (row, _PRODUCT), spread(1.0))
    _filter_nearby(sampling, work, first, stop, stride)
    for row in range(first, stop, stride):
        log_det = load(state, (row, _LOG_DET)) + log(load(state, (row, _PRODUCT)))
        store(model, 1 + row, n * log(load(state, (row, _SQUARES))) + log_det - deviance)
    _trend_response(sampling, work, terms, response)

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
