"""Whether a population describes a star, and which of its kinds does."""

import math
from dataclasses import replace

import numpy as np
from scipy.special import fdtrc

from mira_trend.model.noise.grids import POPULATION_FREEDOM, population_grid
from mira_trend.model.noise.population import GROUPS_TO_SHOW_THE_NOISE, Population
from mira_trend.timings import MIN_INTERVALS_WITH_PRIORS, Timings

# How far a star may lie outside the population's ranges, which are themselves only a sample's.
_ROOM_IN_PERIOD = 1.2  # a factor
_ROOM_IN_SPAN = 1.5  # a factor
_ROOM_IN_AMPLITUDE = 1.1  # a factor
_ROOM_IN_REPEATING = 0.05  # a share of the variation
# The band is often unknown, and a Mira varies this much less in I than in V. A star that needs this
# allowance must earn it, by repeating well.
_ROOM_FOR_ANOTHER_BAND = 2.5
_REPEATS_WELL = 0.7
_NOISIER_THAN_ANY = 0.005  # the share of the population's own stars that are turned away as too noisy


class OutsideError(Exception):
    """The star is unlike the population. The message completes "The priors do not describe it: …"."""


def _difference_in_light_curve(timings: Timings, population: Population) -> str:
    traits = timings.traits
    if traits is None:
        return ""
    if population.grouped is not None and traits.grouped != population.grouped:
        return f"it was timed {'in groups of cycles' if traits.grouped else 'cycle by cycle'}, unlike them"
    if population.repeating and traits.repeating < population.repeating[0] - _ROOM_IN_REPEATING:
        return f"only {traits.repeating:.0%} of its variation repeats"
    if population.amplitudes and traits.amplitude:
        room = _ROOM_FOR_ANOTHER_BAND if traits.repeating >= _REPEATS_WELL else _ROOM_IN_AMPLITUDE
        if traits.amplitude < population.amplitudes[0] / room:
            return f"it varies by {traits.amplitude:.2g} mag, of which {traits.repeating:.0%} repeats"
    return ""


def _difference(timings: Timings, population: Population) -> str:
    """Say how a star or its record differs from the population's; nothing if it does not."""
    shortest, longest = population.periods
    if not shortest / _ROOM_IN_PERIOD <= timings.mean_period <= longest * _ROOM_IN_PERIOD:
        return f"its period, {timings.mean_period:.4g} d, lies outside theirs"
    span = int(timings.cycles[-1] - timings.cycles[0])
    if span > _ROOM_IN_SPAN * population.spans[1]:
        return (
            f"its record spans {span:,} cycles, outside theirs of up to {population.spans[1]:,.0f}, so they "
            "know nothing of its slower wander"
        )
    return _difference_in_light_curve(timings, population)


def _log_distance(value: float | None, limits: tuple[float, ...] | None) -> float:
    """Return how far a value lies outside a range, as a log; 0 if either is unknown."""
    if value is None or value <= 0 or not limits:
        return 0.0
    nearest = min(max(value, limits[0]), limits[1])
    return abs(math.log(value / nearest))


def _distance(timings: Timings, kind: Population) -> float:
    """Return how far the star lies outside a kind's ranges, as a sum of logs."""
    distance = _log_distance(timings.mean_period, kind.periods)
    if timings.traits:
        distance += _log_distance(timings.traits.amplitude, kind.amplitudes)
        distance += _log_distance(timings.traits.repeating, kind.repeating)
    return distance


def _kind_of(timings: Timings, population: Population) -> Population:
    """Return the nearest kind; or several mixed, if too little is known of the star to choose."""
    kinds = population.kinds or (population,)
    by_distance = sorted(kinds, key=lambda kind: _distance(timings, kind))
    suited = [kind for kind in by_distance if not _difference(timings, kind)]
    if not suited:
        nearest = by_distance[0]
        named = population if _difference(timings, population) else nearest
        raise OutsideError(f"{_difference(timings, named)}. They are {named}")
    tied = [kind for kind in suited if _distance(timings, kind) == _distance(timings, suited[0])]
    if len(tied) == 1:
        return tied[0]
    counts = [kind.stars for kind in tied]
    weights = np.average([kind.weights for kind in tied], axis=0, weights=counts).round(6)
    periods = min(kind.periods[0] for kind in tied), max(kind.periods[1] for kind in tied)
    return replace(
        population, weights=tuple(weights.tolist()), stars=sum(counts), periods=periods, kinds=None
    )


def _chance_of_such_noise(timings: Timings, population: Population) -> float:
    """Return how often the population's stars are as noisy, once a steady change is taken out."""
    grid = population_grid(timings, population, GROUPS_TO_SHOW_THE_NOISE)
    squares = grid.fit_steady_change(grid.observed(timings)).residual_squares
    freedom = grid.contrasts.size - 1
    tails = fdtrc(freedom, POPULATION_FREEDOM, squares / freedom)  # the mean square follows Fisher's F
    return float(np.sum(np.exp(grid.log_prior) * tails))


def own_population(timings: Timings, population: Population) -> Population:
    """Return the stars to judge this one against.

    Raises
    ------
    OutsideError
        If there are none like it. Its p-value would then measure the misfit, and not a change.
    """
    kind = _kind_of(timings, population)
    if timings.n >= MIN_INTERVALS_WITH_PRIORS and _chance_of_such_noise(timings, kind) < _NOISIER_THAN_ANY:
        raise OutsideError(
            f"even about a steady change, its timings scatter more than those of {1 - _NOISIER_THAN_ANY:.1%} "
            "of their stars"
        )
    return kind
