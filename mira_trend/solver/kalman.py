"""The O(n) whitening of intervals by a Kalman filter, eight noise models at a time.

Interval i is yᵢ = Sᵢ + εᵢ − εᵢ₋₁, where Sᵢ is the sum of its cycles' AR(1) scatter and ε is timing error. The
state after each timing is the last cycle's scatter and that timing's error. A gap of any length is one
closed-form step.

The innovations over their standard deviations are L⁻¹y, where LLᵀ is the matrix of the plain twin,
`likelihood.dense.covariance`. Their variances multiply to its determinant.
"""

import math
from typing import NamedTuple

import numpy as np

from mira_trend.likelihood.noise_model import (
    INTRINSIC_VARIANCE,
    POINT_SIZE,
    RHO,
    TIMING_VARIANCE,
    VARIANCE_DRIFT,
)
from mira_trend.solver.compiling import inlined, step
from mira_trend.solver.lanes import (
    WIDTH,
    Lanes,
    Triple,
    any_less,
    exp,
    load,
    log,
    maximum,
    negative,
    plus_product,
    put_in_lane,
    spread,
    store,
)
from mira_trend.support.arrays import Floats, Integers

# What one gap does to AR(1) scatter of unit variance, and to the timing variance; see `prepare_gaps`.
CARRY, DECAY, SUM_VARIANCE, SUM_COVARIANCE, LAST_VARIANCE, GROWTH = range(6)
_GAP_TERMS = 6
# What the filter keeps of each step, after CARRY and DECAY: the gains, and 1/variance of the innovation.
SCATTER_GAIN, ERROR_GAIN, PRECISION = range(2, 5)
STEP_ITEMS = 5

# The sizes of `derivatives`' scratch arrays.
_VARIANTS = 3
_NEIGHBOURS = 9
_FILTER_ITEMS = 10
_FORWARD_NEIGHBOURS = 3
_FORWARD_ITEMS = 3
_SPARE_COLUMNS = 4  # the series, and padding, since the kernels take columns three at a time

UNMEASURED = 1e40  # a variance so large that the interval tells nothing
_FORGOTTEN_AFTER = 8192  # cycles; 0.99 to this power is nothing
# Subnormal numbers are slow, so powers of ρ are kept clear of them.
_FLUSH = 1e-14  # adding this and taking it off rounds a tiny number to 0
_LEAST_POWER = 1e-40
# The determinant is kept as a product, which is checked now and then.
_SAFE_PRODUCT = 1e150
_STEPS_BETWEEN_CHECKS = 4  # a power of 2
_CACHE_LINE = 64  # bytes


class Sampling(NamedTuple):
    """All that the kernels know of a star, apart from its intervals."""

    gaps: Integers  # the distinct gap lengths in cycles, from short to long
    gap_index: Integers  # which of them each interval has
    span: float  # cycles
    relative_variance: Floats  # stated error squared, over the median's
    extra_variances: Floats  # UNMEASURED where an interval's length is unknown, else 0
    measured: float  # the number of intervals that are known
    trend: Floats  # (degree, interval)


class Workspace(NamedTuple):
    """Scratch arrays, allocated once for many evaluations."""

    noise: Floats  # the noise models at work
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
    size = math.prod(shape) * WIDTH
    memory = np.zeros(size + WIDTH)
    start = -memory.ctypes.data % _CACHE_LINE // memory.itemsize
    return memory[start : start + size].reshape(*shape, WIDTH)


def new_workspace(sampling: Sampling) -> Workspace:
    """Allocate the scratch arrays of one thread."""
    degrees, n = sampling.trend.shape
    columns = degrees + _SPARE_COLUMNS
    return Workspace(
        noise=_aligned(POINT_SIZE),
        terms=_aligned(_VARIANTS, len(sampling.gaps), _GAP_TERMS),
        steps=_aligned(n, STEP_ITEMS),
        series=_aligned(n),
        innovations=_aligned(n),
        white=_aligned(columns, n),
        factor=_aligned(columns, columns),
        nearby=_aligned(_NEIGHBOURS, _FILTER_ITEMS),
        nearby_steps=_aligned(n, _FORWARD_NEIGHBOURS, _FORWARD_ITEMS),
    )


@step
def prepare_gaps(sampling: Sampling, terms: Floats, variant: int, rho: Lanes, drift: Lanes) -> None:
    """Tabulate the step across each distinct gap of m cycles.

    With S the sum of its cycles' scatter, I₀ the scatter before it and Iₘ its last: CARRY is E[S|I₀]/I₀ and
    DECAY is ρᵐ; the next three are Var S, Cov(S, Iₘ) and Var Iₘ, given I₀. GROWTH is the factor on the
    timing variance.
    """
    geometric_sum = 1.0 / (1.0 - rho)
    decay = spread(1.0)
    previous_gap = 0
    for index in range(len(sampling.gaps)):
        gap = sampling.gaps[index]
        bits = min(gap - previous_gap, _FORGOTTEN_AFTER)
        previous_gap = gap
        power = rho
        while bits:  # raise the last gap's decay to this one's, by repeated squaring
            if bits & 1:
                decay = decay * power + _FLUSH - _FLUSH
            power = maximum(power * power, _LEAST_POWER)
            bits >>= 1
        with_last = (1.0 - decay) * geometric_sum  # Cov(S, Iₘ), were I₀ not given
        carry = rho * with_last
        variance = (gap * (1.0 + rho) - 2.0 * carry) * geometric_sum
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
    extra_variance: float,
    intrinsic: Lanes,
    new_error_var: Lanes,
    state: Triple,
) -> tuple[Triple, Lanes, Triple]:
    """Cross one gap; return the state's new covariance, the innovation's variance, and the step's gains.

    The covariance is Var I, Cov(I, ε) and Var ε. The gains are those of I and of ε, and 1/variance.
    """
    scatter_var, cross, error_var = state
    carry = load(terms, (variant, gap, CARRY))
    decay = load(terms, (variant, gap, DECAY))
    inherited = plus_product(negative(cross), carry, scatter_var)  # Cov(y, I₀)
    fresh = plus_product(extra_variance, intrinsic, load(terms, (variant, gap, SUM_VARIANCE)))
    predicted_var = plus_product(plus_product(error_var + fresh, negative(carry), cross), carry, inherited)
    variance = predicted_var + new_error_var
    precision = 1.0 / variance
    # Cov(y, Iₘ)
    shared = plus_product(intrinsic * load(terms, (variant, gap, SUM_COVARIANCE)), decay, inherited)
    scatter_gain = shared * precision
    error_gain = new_error_var * precision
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
    new_scatter = plus_product(decay * scatter, scatter_gain, innovation)
    return innovation, (new_scatter, error_gain * innovation)


@inlined
def nears_overflow(interval: int, product: Lanes) -> bool:
    """Say whether a running product must move into its logarithm, which is too slow for every step."""
    is_due = (interval + 1) & (_STEPS_BETWEEN_CHECKS - 1) == 0
    return is_due and (any_less(product, 1 / _SAFE_PRODUCT) or any_less(_SAFE_PRODUCT, product))


@step
def run_filter(sampling: Sampling, work: Workspace, intrinsic: Lanes, first_timing: Lanes) -> Lanes:
    """Filter ``work.series``, keeping every step; return the covariance's log-determinant."""
    terms = work.terms
    steps = work.steps
    series = work.series
    innovations = work.innovations
    gap_index = sampling.gap_index
    relative_variance = sampling.relative_variance
    extra_variances = sampling.extra_variances
    timing = first_timing
    log_det = spread(0.0)
    product = spread(1.0)
    variances = (intrinsic, spread(0.0), timing * relative_variance[0])
    means = (spread(0.0), spread(0.0))
    centre = np.int64(0)  # a literal would compile a second copy of the step
    for i in range(len(gap_index)):
        gap = gap_index[i]
        carry = load(terms, (0, gap, CARRY))
        decay = load(terms, (0, gap, DECAY))
        timing *= load(terms, (0, gap, GROWTH))
        variances, variance, (scatter_gain, error_gain, precision) = advance_variances(
            terms, centre, gap, extra_variances[i], intrinsic, timing * relative_variance[i + 1], variances
        )
        innovation, means = advance_means(load(series, i), means, carry, decay, scatter_gain, error_gain)
        store(innovations, i, innovation)
        store(steps, (i, CARRY), carry)
        store(steps, (i, DECAY), decay)
        store(steps, (i, SCATTER_GAIN), scatter_gain)
        store(steps, (i, ERROR_GAIN), error_gain)
        store(steps, (i, PRECISION), precision)
        if not extra_variances[i]:  # the interval was measured
            product *= variance
        if nears_overflow(i, product):
            log_det += log(product)
            product = spread(1.0)
    return log_det + log(product)


@step
def filter_points(sampling: Sampling, work: Workspace, points: Floats, first: int) -> Lanes:
    """Run the filter at eight rows of `points`, from `first` on; return the log-determinants."""
    noise = work.noise
    for lane in range(WIDTH):
        put_in_lane(points[min(first + lane, len(points) - 1)], noise, lane)
    drift = load(noise, VARIANCE_DRIFT)
    centre = np.int64(0)  # a literal would compile a second copy of the kernel
    prepare_gaps(sampling, work.terms, centre, load(noise, RHO), drift)
    first_timing = load(noise, TIMING_VARIANCE) * exp(drift * -0.5)
    return run_filter(sampling, work, load(noise, INTRINSIC_VARIANCE), first_timing)
