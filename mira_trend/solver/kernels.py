"""Regression and simulation over many noise models, built on the filter.

A noise model is a row (σ_I², σ_ε², ρ, drift). A series comes split into trend coefficients and
a residual, so that a huge trend costs no precision.
"""

import numpy as np

from mira_trend.solver.compiling import compiled, inlined
from mira_trend.solver.kalman import (
    CARRY,
    DECAY,
    ERROR_GAIN,
    PRECISION,
    SCATTER_GAIN,
    Sampling,
    Workspace,
    advance_means,
    factorise,
    filter_points,
)
from mira_trend.solver.lanes import (
    WIDTH,
    Triple,
    add_multiple,
    load,
    maximum,
    plus_product,
    spread,
    sqrt,
    store,
)
from mira_trend.support.arrays import Floats, Integers


@compiled
def regress_pairs(
    sampling: Sampling,
    work: Workspace,
    points: Floats,
    series_index: Integers,
    residuals: Floats,
    coefficients: Floats,
    rss: Floats,
    log_det: Floats,
    projections: Floats,
    factors: Floats,
) -> None:
    """Regress one series under each noise model. `factors` holds as many leading terms as are wanted."""
    terms, n = sampling.trend.shape
    factor = work.factor
    staged = np.empty((terms, WIDTH))
    results = np.empty((2 * terms + 1, WIDTH))
    for first in range(0, len(points), WIDTH):
        for lane in range(WIDTH):
            series = series_index[min(first + lane, len(points) - 1)]
            for i in range(n):
                work.series[i, lane] = residuals[series, i]
            for a in range(terms):
                staged[a, lane] = coefficients[series, a]
        store(results, 2 * terms, filter_points(sampling, work, points, first))
        squares = factorise(sampling, work, terms)
        for a in range(terms - 1, -1, -1):
            projection = load(factor, (terms, a)) + load(staged, a) / load(factor, (a, a))
            for b in range(a + 1, terms):
                projection += load(factor, (b, a)) * load(staged, b)
            store(results, a, squares)
            store(results, terms + a, projection)
            squares += projection * projection
        for lane in range(min(WIDTH, len(points) - first)):
            log_det[first + lane] = results[2 * terms, lane]
            for a in range(terms):
                rss[first + lane, a] = results[a, lane]
                projections[first + lane, a] = results[terms + a, lane]
            for a in range(factors.shape[1]):
                factors[first + lane, a, a] = 1 / factor[a, a, lane]
                for b in range(a):
                    factors[first + lane, a, b] = factor[a, b, lane]


@inlined
def _three(table: Floats, row: int, first: int) -> Triple:
    start = np.uint64(first)  # spares numba its check for negative indices
    return (
        spread(table[row, start]),
        spread(table[row, start + np.uint64(1)]),
        spread(table[row, start + np.uint64(2)]),
    )


@compiled
def regress_grid(
    sampling: Sampling,
    work: Workspace,
    points: Floats,
    residuals: Floats,
    coefficients: Floats,
    misfit: Floats,
) -> None:
    """Regress every series under every noise model, sharing each factorisation among the series.

    Series come in blocks of lanes. ``misfit[block, point, degree]`` receives the residual sum of
    squares for a covariance scaled to determinant 1, which ranks noise models as the likelihood does.
    """
    terms, n = sampling.trend.shape
    padded, nothing = (terms + 8) // 9 * 9, (spread(0.0), spread(0.0), spread(0.0))
    steps, weighted, sums = np.empty((n, 5)), np.zeros((n, padded)), np.empty((padded, WIDTH))
    factor, log_det, innovations = np.empty((terms, terms)), np.empty((1, WIDTH)), work.innovations
    for first in range(0, len(points), WIDTH):
        store(log_det, 0, filter_points(sampling, work, points, first))
        factorise(sampling, work, terms)
        for lane in range(min(WIDTH, len(points) - first)):
            scale = np.exp(log_det[0, lane] / sampling.measured)
            for i in range(n):
                for item in range(5):
                    steps[i, item] = work.steps[i, item, lane]
                weight = np.sqrt(steps[i, PRECISION])
                for a in range(terms):
                    weighted[i, a] = work.white[a, i, lane] * weight
            for a in range(terms):
                for b in range(a + 1):
                    factor[a, b] = work.factor[a, b, lane]

            for block in range(len(residuals)):
                means, squares = (spread(0.0), spread(0.0)), spread(0.0)
                low = middle = high = nothing
                for i in range(n):  # the first nine sums fill the recursion's idle time
                    carry, decay = spread(steps[i, CARRY]), spread(steps[i, DECAY])
                    scatter_gain, error_gain = spread(steps[i, SCATTER_GAIN]), spread(steps[i, ERROR_GAIN])
                    value = load(residuals, (block, i))
                    new, means = advance_means(value, means, carry, decay, scatter_gain, error_gain)
                    squares = plus_product(squares, new * steps[i, PRECISION], new)
                    store(innovations, i, new)
                    low = add_multiple(low, new, _three(weighted, i, 0))
                    middle = add_multiple(middle, new, _three(weighted, i, 3))
                    high = add_multiple(high, new, _three(weighted, i, 6))
                for a in range(0, padded, 9):
                    if a:
                        low = middle = high = nothing
                        for i in range(n):
                            new = load(innovations, i)
                            low = add_multiple(low, new, _three(weighted, i, a))
                            middle = add_multiple(middle, new, _three(weighted, i, a + 3))
                            high = add_multiple(high, new, _three(weighted, i, a + 6))
                    for b in range(3):
                        store(sums, a + b, low[b])
                        store(sums, a + b + 3, middle[b])
                        store(sums, a + b + 6, high[b])

                floor = 1e-14 * squares
                for a in range(terms):
                    projection = load(sums, a) * factor[a, a]
                    squares -= projection * projection
                    whole = projection + load(coefficients, (block, a)) * (1 / factor[a, a])
                    for b in range(a + 1, terms):
                        store(sums, b, plus_product(load(sums, b), projection, -factor[b, a]))
                        whole = plus_product(whole, load(coefficients, (block, b)), factor[b, a])
                    store(sums, a, whole)
                squares = maximum(squares, floor)
                for a in range(terms - 1, -1, -1):
                    store(misfit, (block, first + lane, a), squares * scale)
                    squares += load(sums, a) * load(sums, a)


@compiled
def transform(sampling: Sampling, work: Workspace, points: Floats, series: Floats, whiten: bool) -> None:
    """Whiten each row of `series` under its own noise model, in place; or colour it, the inverse."""
    steps, n = work.steps, series.shape[1]
    for first in range(0, len(points), WIDTH):
        lanes = min(WIDTH, len(points) - first)
        for lane in range(lanes):
            for i in range(n):
                work.series[i, lane] = series[first + lane, i]
        filter_points(sampling, work, points, first)
        scatter = error = spread(0.0)
        for i in range(n):
            weight = sqrt(load(steps, (i, PRECISION)))
            if whiten:
                store(work.series, i, load(work.innovations, i) * weight)
            else:
                new = spread(0.0) if sampling.veil[i] else load(work.series, i) / weight
                store(work.series, i, new - error + load(steps, (i, CARRY)) * scatter)
                scatter = load(steps, (i, DECAY)) * scatter + load(steps, (i, SCATTER_GAIN)) * new
                error = load(steps, (i, ERROR_GAIN)) * new
        for lane in range(lanes):
            for i in range(n):
                series[first + lane, i] = work.series[i, lane]
