"""Which noise models a star is weighed under: those of the default priors, of a population, or of a clock."""

from functools import lru_cache

import numpy as np

from mira_trend.model.noise.bins import DEFAULT_WEIGHTS, LEAST_RANGE_OF_LEVELS, RHO_EDGES
from mira_trend.model.noise.contrasts import MOST_GROUPS, Contrasts, Wander
from mira_trend.model.noise.errors import ErrorModel
from mira_trend.model.noise.grid import LEVEL_COUNT, LEVEL_EXPONENTS, Basis, NoiseGrid, Null, level_weights
from mira_trend.model.noise.meanders import MEMORIES, STRENGTHS, meander_alone, meander_bases
from mira_trend.model.noise.population import Population
from mira_trend.support.arrays import Floats, Integers
from mira_trend.timings import Timings

LEAST_CONTRASTS_FOR_A_MEANDER = 7  # fewer cannot show anything but a steady change
RHOS = np.tanh(np.convolve(np.arctanh(RHO_EDGES), [0.5, 0.5], "valid"))  # the middle of each bin

# The degrees of freedom with which the noise's overall scale is known.
POPULATION_FREEDOM = 30  # at each point of its grid, whose steps are about as fine
# The errors that we measure for groups of cycles are good to a quarter. They are a little small, and are
# left so: too large an error makes a random walk look smooth, and so raises false alarms.
_MEASURED_FREEDOM = 8
_STATED_FREEDOM = 1000  # a clock's errors, where they are taken as stated

# Levels 0 and 1, as the scatter's variance over the timing error's.
_BARELY_SHOWS = 0.3  # in the contrast where the scatter is loudest
_SWAMPS = 5  # in one where it is quiet
_QUIET_QUANTILE = 0.1  # of the contrasts
_LEAST_RANGE_IF_ERRORS_ARE_KNOWN = 1000  # of the levels, since the overall scale cannot stretch them

_DRIFT_STEP = 0.5  # far finer than any record can tell; rounding to it lets stars share a grid
_MOST_TIMINGS_TO_SHARE = 130  # a larger grid takes too much memory to keep

# Meanders multiply the bases, so they are put on only a few.
_RHOS_UNDER_A_MEANDER = (0.0, 0.5)
_POPULATION_BASES_WITH_MEANDERS = 3  # the commonest
_CLOCK_SIZES_WITH_MEANDERS = 3  # the likeliest floors and offsets

_STATED_ERRORS = ErrorModel()


def noise_grid(
    timings: Timings,
    drift: float,
    population: Population | None,
    *,
    clock: bool = False,
    errors: ErrorModel = _STATED_ERRORS,
    coarse: bool = False,
) -> NoiseGrid:
    """Return the noise models of a population or a clock, or else those of the default priors.

    `drift` is that of the timing variance. A `coarse` grid has only enough models to judge the errors by.
    """
    if population:
        return _population_grid(timings, population, errors, coarse)
    if clock:
        return _clock_grid(timings, drift, errors, coarse)
    if timings.errors_are_known and timings.errors is not None:
        stated = _contrasts(timings, timings.errors**2)
        bases = _bases_of_each_variant(stated, timings, errors, _LEAST_RANGE_IF_ERRORS_ARE_KNOWN, coarse)
        return NoiseGrid(bases, _MEASURED_FREEDOM)

    drift = round(drift / _DRIFT_STEP) * _DRIFT_STEP
    if _can_share_a_grid(timings, errors):
        return _shared_grid(int(timings.cycles[0]), timings.n, drift, coarse)
    stated = _contrasts(timings, _drifting_variances(timings.cycles, drift) * timings.relative_errors**2)
    return NoiseGrid(_bases_of_each_variant(stated, timings, errors, LEAST_RANGE_OF_LEVELS, coarse))


def _bases_of_each_variant(
    stated: Contrasts, timings: Timings, errors: ErrorModel, least_range: float, coarse: bool
) -> list[Basis]:
    bases = []
    for index, variant in enumerate(errors.variants):
        own = _scale_free_bases(errors.applied_to(stated, timings, variant), least_range, coarse)
        bases += [basis._replace(weights=basis.weights * variant.weight, variant=index) for basis in own]
    return bases


def _contrasts(timings: Timings, variances: Floats) -> Contrasts:
    return Contrasts(timings.cycles, variances, timings.measured, both=timings.both)


def _drifting_variances(cycles: Integers, drift: float) -> Floats:
    """Return the paper's exp(v₀ + v₁·E), with 1 at mid-record."""
    return np.exp(drift * ((cycles - cycles[0]) / np.ptp(cycles) - 0.5))


def _can_share_a_grid(timings: Timings, errors: ErrorModel) -> bool:
    """Stars that were timed at every cycle, with equal errors, differ only in their length."""
    is_complete = np.ptp(timings.cycles) == timings.n
    has_equal_errors = errors.adds_nothing and not timings.both and not np.ptp(timings.relative_errors)
    return bool(is_complete and has_equal_errors and timings.n <= _MOST_TIMINGS_TO_SHARE)


@lru_cache(maxsize=12)
def _shared_grid(first_cycle: int, intervals: int, drift: float, coarse: bool) -> NoiseGrid:
    cycles = first_cycle + np.arange(intervals + 1)
    contrasts = Contrasts(cycles, _drifting_variances(cycles, drift), np.ones(intervals, bool))
    return NoiseGrid(_scale_free_bases(contrasts, LEAST_RANGE_OF_LEVELS, coarse))


def _nearest_rho(rho: float) -> int:
    return int(np.abs(RHOS - rho).argmin())


def _scale_free_levels(eigenvalues: Floats, least_range: float) -> Floats:
    """Return σ_I²/σ_ε² at each level, given the eigenvalues of uncorrelated scatter."""
    faint = _BARELY_SHOWS / eigenvalues[-1]
    dominant = _SWAMPS / np.quantile(eigenvalues, _QUIET_QUANTILE)
    return np.r_[0, faint * max(dominant / faint, least_range) ** LEVEL_EXPONENTS]


def _scale_free_bases(contrasts: Contrasts, least_range: float, coarse: bool) -> list[Basis]:
    """Return a basis for each bin of ρ, and then those with a meander."""
    rho_bins = [_nearest_rho(0)] if coarse else list(range(len(RHOS)))
    wanders = [Wander(rho=RHOS[index]) for index in rho_bins]
    eigenbases = contrasts.eigenbases(*wanders)
    uncorrelated = eigenbases[rho_bins.index(_nearest_rho(0))]
    levels = _scale_free_levels(uncorrelated.eigenvalues, least_range)
    weights = level_weights(DEFAULT_WEIGHTS["level"])
    bases = [
        Basis(contrasts, wander, *eigenbasis, levels, DEFAULT_WEIGHTS["rho"][index] * weights)
        for index, wander, eigenbasis in zip(rho_bins, wanders, eigenbases, strict=True)
    ]
    if contrasts.size < LEAST_CONTRASTS_FOR_A_MEANDER:
        return bases
    if coarse:
        return bases + meander_bases(bases, also_alone=True, memories=MEMORIES[:1], strengths=STRENGTHS[1:2])
    scatters = [bases[_nearest_rho(rho)]._replace(weights=weights) for rho in _RHOS_UNDER_A_MEANDER]
    return bases + meander_bases(scatters, also_alone=True)


def _clock_grid(timings: Timings, drift: float, errors: ErrorModel, coarse: bool) -> NoiseGrid:
    """Timing errors alone, with each floor and offset: as stated if that is enough, or of a fitted size."""
    if timings.errors is None:
        stated = _contrasts(timings, timings.relative_errors**2 * _drifting_variances(timings.cycles, drift))
    else:
        stated = _contrasts(timings, timings.errors**2)
    # A grid's bases all have as many levels, so a clock's has weight on only the first.
    levels = np.zeros(LEVEL_COUNT)
    only_the_first = np.eye(LEVEL_COUNT)[0]
    clocks = []
    meanders = []
    for index, variant in enumerate(errors.variants):
        contrasts = errors.applied_to(stated, timings, variant)
        weights = variant.weight * only_the_first
        clock = Basis(contrasts, Wander(), *contrasts.without_wander(), levels, weights, index)
        clocks.append(clock)
        is_likely = variant.sizes in errors.sizes[:_CLOCK_SIZES_WITH_MEANDERS]
        if contrasts.size >= LEAST_CONTRASTS_FOR_A_MEANDER and is_likely:
            for memory in MEMORIES[:1] if coarse else MEMORIES:
                meander = meander_alone(clock, memory)
                meanders.append(meander._replace(weights=meander.weights * variant.weight, variant=index))
    return NoiseGrid(clocks + meanders, _STATED_FREEDOM if errors.as_stated else 0, Null.CLOCK)


def _population_grid(timings: Timings, population: Population, errors: ErrorModel, coarse: bool) -> NoiseGrid:
    grid = population_grid(timings, population, MOST_GROUPS, errors)
    if coarse or grid.contrasts.size < LEAST_CONTRASTS_FOR_A_MEANDER:
        return grid
    commonest_first = sorted(grid.bases, key=lambda basis: -basis.weights.sum())
    meanders = meander_bases(commonest_first[:_POPULATION_BASES_WITH_MEANDERS], also_alone=False)
    return NoiseGrid(grid.bases + meanders, POPULATION_FREEDOM, Null.POPULATION)


def population_grid(
    timings: Timings, population: Population, most_groups: int, errors: ErrorModel = _STATED_ERRORS
) -> NoiseGrid:
    """Return a basis for each extra timing error and ρ that has weight. Its levels are σ_I², in days²."""
    # Arguments that mean the same are made the same, for the cache.
    errors = _STATED_ERRORS if errors.adds_nothing else errors
    return _cached_population_grid(timings, population, min(most_groups, len(timings)), errors)


@lru_cache(maxsize=2)
def _cached_population_grid(
    timings: Timings, population: Population, most_groups: int, errors: ErrorModel
) -> NoiseGrid:
    """A star's is wanted thrice: to see whether the population suits it, to judge it, and to test it."""
    period = timings.mean_period
    stated = timings.errors
    if stated is None:
        stated = population.stated_error * period * timings.relative_errors
    levels = (np.array(population.scatters) * period) ** 2
    wanders = [Wander(rho=rho) for rho in population.rhos]
    unit = Contrasts(timings.cycles, np.ones(len(timings)), timings.measured, most_groups, timings.both)
    # Equal errors of another size only scale the contrasts, which spares most of the work.
    are_equal = errors.adds_nothing and not timings.both and not np.ptp(stated)
    at_unit_error = unit.eigenbases(*wanders) if are_equal else []

    bases = []
    for extra_error, weights_by_rho in zip(population.timing_errors, population.grid_weights, strict=True):
        rho_bins = np.flatnonzero(weights_by_rho.any(axis=1)).tolist()
        if not rho_bins:
            continue
        variances = stated**2 + (extra_error * period) ** 2
        if are_equal:
            variance = float(variances[0])
            contrasts = unit.with_errors_scaled(variance)
            eigenbases = [at_unit_error[index].with_errors_scaled(variance) for index in rho_bins]
        else:
            contrasts = errors.applied_to(unit.with_errors(variances), timings, errors.variants[0])
            eigenbases = contrasts.eigenbases(*(wanders[index] for index in rho_bins))
        for index, eigenbasis in zip(rho_bins, eigenbases, strict=True):
            bases.append(Basis(contrasts, wanders[index], *eigenbasis, levels, weights_by_rho[index]))
    return NoiseGrid(bases, POPULATION_FREEDOM, Null.POPULATION)
