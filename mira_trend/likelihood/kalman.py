"""The O(n) whitening of intervals, eight noise models at a time.

The state after each timing is the last cycle's intrinsic deviation and that timing's error.
A gap of any length is one closed-form step.
"""

from typing import NamedTuple

import numpy as np

from mira_trend.arrays import Floats, Integers
from mira_trend.likelihood.lanes import (
    WIDTH,
    Lanes,
    any_less,
    compiled,
    exp,
    load,
    log,
    maximum,
    spread,
    sqrt,
    store,
)

# What one gap does to AR(1) scatter of unit variance, and to the timing variance.
CARRY, DECAY, SUM_VARIANCE, SUM_COVARIANCE, LAST_VARIANCE, GROWTH = range(6)
# What the filter keeps of each step, after CARRY and DECAY.
SCATTER_GAIN, ERROR_GAIN, PRECISION = range(2, 5)
# A variance so large that the interval tells nothing.
UNMEASURED = 1e40


class Sampling(NamedTuple):
    """All that the kernels know of a star, apart from its intervals."""

    gaps: Integers  # the distinct gap lengths, in cycles
    gap_index: Integers  # which of them each interval has
    span: float
    relative_variance: Floats  # stated error squared, over the median's
    veil: Floats  # UNMEASURED where an interval's length is unknown, else 0
    measured: float  # the number of intervals that are known
    trend: Floats  # (degree, interval)


class Workspace(NamedTuple):
    """Scratch arrays, allocated once for many evaluations."""

    terms: Floats  # (variant, gap, term): the centre, and a step either side for derivatives
    steps: Floats  # (interval, item)
    series: Floats
    innovations: Floats
    white: Floats  # (column, interval): the whitened trend, then the whitened series
    factor: Floats  # Cholesky factor of the columns' Gram matrix; the diagonal is inverted


def _aligned(*shape: int) -> Floats:
    """Return zeroed lanes that do not straddle cache lines."""
    size = int(np.prod(shape)) * WIDTH
    memory = np.zeros(size + WIDTH)
    start = -memory.ctypes.data % 64 // 8
    return memory[start : start + size].reshape(*shape, WIDTH)


def new_workspace(sampling: Sampling) -> Workspace:
    """Allocate the scratch arrays of one thread."""
    degrees, n = sampling.trend.shape
    columns = degrees + 4  # the kernels take columns in groups
    return Workspace(
        _aligned(3, len(sampling.gaps), 6),
        _aligned(n, 5),
        _aligned(n),
        _aligned(n),
        _aligned(columns, n),
        _aligned(columns, columns),
    )


@compiled
def prepare_gaps(sampling: Sampling, terms: Floats, variant: int, rho: Lanes, drift: Lanes) -> None:
    """Tabulate the step across each distinct gap."""
    reach = 1.0 / (1.0 - rho)
    for index in range(len(sampling.gaps)):
        gap = sampling.gaps[index]
        decay, power, bits = spread(1.0), rho, min(gap, 8192 + (gap & 1))  # 0.99⁸¹⁹² is nothing
        while bits:
            if bits & 1:
                decay *= power
            power = maximum(power * power, 1e-20)  # subnormal numbers are slow
            bits >>= 1
        with_last = (1.0 - decay) * reach
        carry = rho * with_last
        variance = (gap * (1.0 + rho) - 2.0 * carry) * reach
        store(terms, (variant, index, CARRY), carry)
        store(terms, (variant, index, DECAY), decay)
        store(terms, (variant, index, SUM_VARIANCE), variance - carry * carry)
        store(terms, (variant, index, SUM_COVARIANCE), with_last - carry * decay)
        store(terms, (variant, index, LAST_VARIANCE), 1.0 - decay * decay)
        store(terms, (variant, index, GROWTH), exp(drift * (gap / sampling.span)))


@compiled
def run_filter(
    sampling: Sampling,
    work: Workspace,
    rho_variant: int,
    drift_variant: int,
    intrinsic: Lanes,
    first_timing: Lanes,
) -> tuple[Lanes, Lanes]:
    """Filter ``work.series``; return its weighted sum of squares and the covariance's log-determinant."""
    terms, steps, series, innovations = work.terms, work.steps, work.series, work.innovations
    gap_index, relative_variance, veil = sampling.gap_index, sampling.relative_variance, sampling.veil
    timing = first_timing
    scatter_var, cross, error_var = intrinsic, spread(0.0), timing * relative_variance[0]
    scatter = error = squares = log_det = spread(0.0)
    product = spread(1.0)
    for i in range(len(gap_index)):
        gap = gap_index[i]
        carry, decay = load(terms, (rho_variant, gap, CARRY)), load(terms, (rho_variant, gap, DECAY))
        timing *= load(terms, (drift_variant, gap, GROWTH))
        new_error_var = timing * relative_variance[i + 1]

        inherited = carry * scatter_var - cross
        fresh = intrinsic * load(terms, (rho_variant, gap, SUM_VARIANCE)) + veil[i]
        predicted_var = carry * inherited + (error_var + fresh - carry * cross)
        variance = predicted_var + new_error_var
        precision = 1.0 / variance
        shared = decay * inherited + intrinsic * load(terms, (rho_variant, gap, SUM_COVARIANCE))
        scatter_gain, error_gain = shared * precision, new_error_var * precision
        scatter_var = decay * decay * scatter_var + intrinsic * load(terms, (rho_variant, gap, LAST_VARIANCE))
        scatter_var -= shared * scatter_gain
        cross, error_var = (0.0 - shared) * error_gain, predicted_var * error_gain

        innovation = load(series, i) + error - carry * scatter
        scatter, error = decay * scatter + scatter_gain * innovation, error_gain * innovation
        squares += innovation * innovation * precision

        store(innovations, i, innovation)
        store(steps, (i, CARRY), carry)
        store(steps, (i, DECAY), decay)
        store(steps, (i, SCATTER_GAIN), scatter_gain)
        store(steps, (i, ERROR_GAIN), error_gain)
        store(steps, (i, PRECISION), precision)
        if not veil[i]:
            product *= variance  # a log at every step would double the cost
        if i & 3 == 3 and (any_less(product, 1e-150) or any_less(1e150, product)):
            log_det += log(product)
            product = spread(1.0)
    return squares, log_det + log(product)


@compiled
def factorise(sampling: Sampling, work: Workspace, terms: int) -> Lanes:
    """Regress the series just filtered on the first trend terms; return the residual sum of squares.

    Row `terms` of ``work.factor`` receives the series' projections on the orthonormalised trend.
    """
    steps, white, factor, trend = work.steps, work.white, work.factor, sampling.trend
    n = len(steps)
    for i in range(n):
        store(white, (terms, i), sqrt(load(steps, (i, PRECISION))))
    for a in range(0, terms, 2):  # two columns at once hide the recursion's latency
        b = min(a + 1, terms - 1)
        scatter_a = error_a = scatter_b = error_b = spread(0.0)
        for i in range(n):
            carry, decay = load(steps, (i, CARRY)), load(steps, (i, DECAY))
            scatter_gain, error_gain = load(steps, (i, SCATTER_GAIN)), load(steps, (i, ERROR_GAIN))
            new_a = trend[a, i] + error_a - carry * scatter_a
            new_b = trend[b, i] + error_b - carry * scatter_b
            scatter_a, error_a = decay * scatter_a + scatter_gain * new_a, error_gain * new_a
            scatter_b, error_b = decay * scatter_b + scatter_gain * new_b, error_gain * new_b
            weight = load(white, (terms, i))
            store(white, (a, i), new_a * weight)
            store(white, (b, i), new_b * weight)
    for i in range(n):
        store(white, (terms, i), load(white, (terms, i)) * load(work.innovations, i))

    for a in range(0, terms + 1, 2):
        for b in range(0, a + 1, 2):
            s00 = s01 = s10 = s11 = spread(0.0)
            for i in range(n):
                a0, a1 = load(white, (a, i)), load(white, (a + 1, i))
                b0, b1 = load(white, (b, i)), load(white, (b + 1, i))
                s00, s01, s10, s11 = s00 + a0 * b0, s01 + a0 * b1, s10 + a1 * b0, s11 + a1 * b1
            store(factor, (a, b), s00)
            store(factor, (a, b + 1), s01)
            store(factor, (a + 1, b), s10)
            store(factor, (a + 1, b + 1), s11)

    pivot = spread(0.0)
    for b in range(terms + 1):
        total = pivot = load(factor, (b, b))
        for c in range(b):
            pivot -= load(factor, (b, c)) * load(factor, (b, c))
        pivot = maximum(pivot, 1e-14 * total + 1e-200)
        inverse = 1.0 / sqrt(pivot)
        store(factor, (b, b), inverse)
        for a in range(b + 1, terms + 1):
            entry = load(factor, (a, b))
            for c in range(b):
                entry -= load(factor, (a, c)) * load(factor, (b, c))
            store(factor, (a, b), entry * inverse)
    return pivot


@compiled
def filter_points(sampling: Sampling, work: Workspace, points: Floats, first: int) -> Lanes:
    """Run the filter at eight rows of `points`, from `first` on; return the log-determinants."""
    group = np.empty((4, WIDTH))
    for lane in range(WIDTH):
        for item in range(4):
            group[item, lane] = points[min(first + lane, len(points) - 1), item]
    drift = load(group, 3)
    centre = np.int64(0)  # a literal would compile a second copy of each kernel
    prepare_gaps(sampling, work.terms, centre, load(group, 2), drift)
    return run_filter(sampling, work, centre, centre, load(group, 0), load(group, 1) * exp(drift * -0.5))[1]
