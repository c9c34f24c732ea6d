"""Regression and simulation over many noise models, built on the filter.

A noise model is a row (σ_I², σ_ε², ρ, drift). A series comes split into trend coefficients and
a residual, so that a huge trend costs no precision.
"""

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
    filter_points,
)
from mira_trend.likelihood.lanes import WIDTH, compiled, load, maximum, spread, sqrt, store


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
    padded = (terms + 3) // 4 * 4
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
                scatter = error = squares = s0 = s1 = s2 = s3 = spread(0.0)
                for i in range(n):  # the first four sums fill the recursion's idle time
                    new = load(residuals, (block, i)) + error - steps[i, CARRY] * scatter
                    scatter = steps[i, DECAY] * scatter + steps[i, SCATTER_GAIN] * new
                    error = steps[i, ERROR_GAIN] * new
                    squares += new * new * steps[i, PRECISION]
                    store(innovations, i, new)
                    s0, s1 = s0 + new * weighted[i, 0], s1 + new * weighted[i, 1]
                    s2, s3 = s2 + new * weighted[i, 2], s3 + new * weighted[i, 3]
                for a in range(0, padded, 4):
                    if a:
                        s0 = s1 = s2 = s3 = spread(0.0)
                        for i in range(n):
                            new = load(innovations, i)
                            s0, s1 = s0 + new * weighted[i, a], s1 + new * weighted[i, a + 1]
                            s2, s3 = s2 + new * weighted[i, a + 2], s3 + new * weighted[i, a + 3]
                    store(sums, a, s0)
                    store(sums, a + 1, s1)
                    store(sums, a + 2, s2)
                    store(sums, a + 3, s3)

                floor = 1e-14 * squares
                for a in range(terms):
                    projection = load(sums, a) * factor[a, a]
                    squares -= projection * projection
                    whole = projection + load(coefficients, (block, a)) * (1 / factor[a, a])
                    for b in range(a + 1, terms):
                        store(sums, b, load(sums, b) - projection * factor[b, a])
                        whole += load(coefficients, (block, b)) * factor[b, a]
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
