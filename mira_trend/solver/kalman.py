"""The O(n) whitening of intervals, eight noise models at a time.

The state after each timing is the last cycle's intrinsic deviation and that timing's error.
A gap of any length is one closed-form step.
"""

from typing import NamedTuple

import numpy as np

from mira_trend.solver.compiling import compiled, inlined
from mira_trend.solver.lanes import (
    WIDTH,
    Lanes,
    Triple,
    add_multiple,
    any_less,
    exp,
    load,
    log,
    maximum,
    negative,
    plus_product,
    spread,
    sqrt,
    store,
)
from mira_trend.support.arrays import Floats, Integers

# What one gap does to AR(1) scatter of unit variance, and to the timing variance.
CARRY, DECAY, SUM_VARIANCE, SUM_COVARIANCE, LAST_VARIANCE, GROWTH = range(6)
# What the filter keeps of each step, after CARRY and DECAY.
SCATTER_GAIN, ERROR_GAIN, PRECISION = range(2, 5)
# A variance so large that the interval tells nothing.
UNMEASURED = 1e40


class Sampling(NamedTuple):
    """All that the kernels know of a star, apart from its intervals."""

    gaps: Integers  # the distinct gap lengths in cycles, from short to long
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
    nearby: Floats  # (neighbour, item): the running filters of the noise models around the centre
    nearby_steps: Floats  # (interval, axis, item): what the first three of those keep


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
        _aligned(9, 10),
        _aligned(n, 3, 3),
    )


@compiled
def prepare_gaps(sampling: Sampling, terms: Floats, variant: int, rho: Lanes, drift: Lanes) -> None:
    """Tabulate the step across each distinct gap."""
    reach, decay, shorter = 1.0 / (1.0 - rho), spread(1.0), 0
    for index in range(len(sampling.gaps)):
        gap = sampling.gaps[index]
        power, bits, shorter = rho, min(gap - shorter, 8192), gap  # 0.99⁸¹⁹² is nothing
        while bits:
            if bits & 1:
                decay = decay * power + 1e-14 - 1e-14  # rounds to 0 before numbers get subnormal, and slow
            power = maximum(power * power, 1e-40)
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


@inlined
def advance_variances(
    terms: Floats,
    variant: int,
    gap: int,
    veil: float,
    intrinsic: Lanes,
    new_error_var: Lanes,
    state: Triple,
) -> tuple[Triple, Lanes, Triple]:
    """Cross one gap; return the state's new covariance, the interval's variance, and the step's gains."""
    scatter_var, cross, error_var = state
    carry, decay = load(terms, (variant, gap, CARRY)), load(terms, (variant, gap, DECAY))
    inherited = plus_product(negative(cross), carry, scatter_var)
    fresh = plus_product(veil, intrinsic, load(terms, (variant, gap, SUM_VARIANCE)))
    predicted_var = plus_product(plus_product(error_var + fresh, negative(carry), cross), carry, inherited)
    variance = predicted_var + new_error_var
    precision = 1.0 / variance
    shared = plus_product(intrinsic * load(terms, (variant, gap, SUM_COVARIANCE)), decay, inherited)
    scatter_gain, error_gain = shared * precision, new_error_var * precision
    scatter_var = plus_product(
        intrinsic * load(terms, (variant, gap, LAST_VARIANCE)), decay * decay, scatter_var
    )
    scatter_var = plus_product(scatter_var, negative(shared), scatter_gain)
    state = scatter_var, negative(shared) * error_gain, predicted_var * error_gain
    return state, variance, (scatter_gain, error_gain, precision)


@inlined
def advance_means(
    value: Lanes,
    state: tuple[Lanes, Lanes],
    carry: Lanes,
    decay: Lanes,
    scatter_gain: Lanes,
    error_gain: Lanes,
) -> tuple[Lanes, tuple[Lanes, Lanes]]:
    """Take in one interval; return its innovation, and the new estimates of scatter and timing error."""
    scatter, error = state
    innovation = plus_product(value + error, negative(carry), scatter)
    return innovation, (plus_product(decay * scatter, scatter_gain, innovation), error_gain * innovation)


@inlined
def nears_overflow(product: Lanes) -> bool:
    """Say whether a running product must move into its logarithm, which is too slow for every step."""
    return any_less(product, 1e-150) or any_less(1e150, product)


@compiled
def run_filter(sampling: Sampling, work: Workspace, intrinsic: Lanes, first_timing: Lanes) -> Lanes:
    """Filter ``work.series``, keeping every step; return the covariance's log-determinant."""
    terms, steps, series, innovations = work.terms, work.steps, work.series, work.innovations
    gap_index, relative_variance, veil = sampling.gap_index, sampling.relative_variance, sampling.veil
    timing, log_det, product = first_timing, spread(0.0), spread(1.0)
    variances, means = (intrinsic, spread(0.0), timing * relative_variance[0]), (spread(0.0), spread(0.0))
    for i in range(len(gap_index)):
        gap = gap_index[i]
        carry, decay = load(terms, (0, gap, CARRY)), load(terms, (0, gap, DECAY))
        timing *= load(terms, (0, gap, GROWTH))
        variances, variance, gains = advance_variances(
            terms, np.int64(0), gap, veil[i], intrinsic, timing * relative_variance[i + 1], variances
        )
        innovation, means = advance_means(load(series, i), means, carry, decay, gains[0], gains[1])
        store(innovations, i, innovation)
        store(steps, (i, CARRY), carry)
        store(steps, (i, DECAY), decay)
        store(steps, (i, SCATTER_GAIN), gains[0])
        store(steps, (i, ERROR_GAIN), gains[1])
        store(steps, (i, PRECISION), gains[2])
        if not veil[i]:
            product *= variance
        if i & 3 == 3 and nears_overflow(product):
            log_det += log(product)
            product = spread(1.0)
    return log_det + log(product)


@compiled
def factorise(sampling: Sampling, work: Workspace, terms: int) -> Lanes:
    """Regress the series just filtered on the first trend terms; return the residual sum of squares.

    Row `terms` of ``work.factor`` receives the series' projections on the orthonormalised trend.
    """
    steps, white, factor, trend = work.steps, work.white, work.factor, sampling.trend
    n = len(steps)
    for i in range(n):
        store(white, (terms, i), sqrt(load(steps, (i, PRECISION))))
    for a in range(0, terms, 3):  # three columns at once hide the recursion's latency
        b, c = min(a + 1, terms - 1), min(a + 2, terms - 1)
        means_a = means_b = means_c = (spread(0.0), spread(0.0))
        for i in range(n):
            carry, decay = load(steps, (i, CARRY)), load(steps, (i, DECAY))
            scatter_gain, error_gain = load(steps, (i, SCATTER_GAIN)), load(steps, (i, ERROR_GAIN))
            new_a, means_a = advance_means(
                spread(trend[a, i]), means_a, carry, decay, scatter_gain, error_gain
            )
            new_b, means_b = advance_means(
                spread(trend[b, i]), means_b, carry, decay, scatter_gain, error_gain
            )
            new_c, means_c = advance_means(
                spread(trend[c, i]), means_c, carry, decay, scatter_gain, error_gain
            )
            weight = load(white, (terms, i))
            store(white, (a, i), new_a * weight)
            store(white, (b, i), new_b * weight)
            store(white, (c, i), new_c * weight)
    for i in range(n):
        store(white, (terms, i), load(white, (terms, i)) * load(work.innovations, i))

    for a in range(0, terms + 1, 3):
        for b in range(0, a + 1, 3):
            first = second = third = (spread(0.0), spread(0.0), spread(0.0))
            for i in range(n):
                columns = load(white, (b, i)), load(white, (b + 1, i)), load(white, (b + 2, i))
                first = add_multiple(first, load(white, (a, i)), columns)
                second = add_multiple(second, load(white, (a + 1, i)), columns)
                third = add_multiple(third, load(white, (a + 2, i)), columns)
            for c in range(3):
                store(factor, (a, b + c), first[c])
                store(factor, (a + 1, b + c), second[c])
                store(factor, (a + 2, b + c), third[c])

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
                entry = plus_product(entry, negative(load(factor, (a, c))), load(factor, (b, c)))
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
    centre = np.int64(0)  # a literal would compile a second copy of the kernel
    prepare_gaps(sampling, work.terms, centre, load(group, 2), drift)
    return run_filter(sampling, work, load(group, 0), load(group, 1) * exp(drift * -0.5))
