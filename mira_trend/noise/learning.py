"""Learning the priors, and the size of the noise, from a catalogue of stars."""

import numpy as np

from mira_trend.noise.bins import AXES, DEFAULT_WEIGHTS
from mira_trend.noise.grid import POPULATION_FREEDOM, NoiseGrid, population_bases
from mira_trend.noise.population import Population
from mira_trend.support.arrays import Floats
from mira_trend.timings import MIN_INTERVALS_WITH_PRIORS, Timings

Support = dict[str, Floats]
# As shares of the period: fine where Miras lie, and coarse down to the steadiest binaries.
_TIMING_ERRORS = (1e-6, 1e-4, 1e-3, 0.004, 0.008, 0.013, 0.02, 0.032, 0.05)
_SCATTERS = (1e-8, 1e-6, 1e-5, 1e-4, 5e-4, 0.0015, 0.004, 0.007, 0.011, 0.016, 0.023, 0.033, 0.05, 0.08)
_RHOS = (-0.25, 0.1, 0.45, 0.75)
_POINTS = len(_TIMING_ERRORS) * len(_RHOS) * len(_SCATTERS)
_EVERY_NOISE = Population(_TIMING_ERRORS, _RHOS, _SCATTERS, (1.0,) * _POINTS, 0.0, 0, (0, 0), (0, 0))
_GROUPS = 40  # enough to show the size of one star's noise

STARS_TO_MAKE_A_POPULATION = 20
_STARS_WORTH_OF_DEFAULT = 5
_STEPS = 200
# The share of the stars that are set aside as changing.
_LEAST_CHANGING, _FIRST_CHANGING, _MOST_CHANGING = 0.005, 0.02, 0.3
_USUAL_RANGE = [0.01, 0.99]
_RAREST = 3e-4
# A changing star's rate, in standard errors.
_CHANGES = np.array([4.0, 12.0, 50.0, 400.0])


def size_support(timings: Timings) -> Support:
    """Return what `fit_population` needs of one star; nothing if it is too short to tell anything."""
    if timings.n < MIN_INTERVALS_WITH_PRIORS:
        return {}
    grid = NoiseGrid(population_bases(timings, _EVERY_NOISE, timings.measured, _GROUPS), POPULATION_FREEDOM)
    observed = grid.observed(timings)
    parabola = grid.rows @ grid.contrasts.positions**2
    squares, overlap, norm = (
        np.einsum("blc,bc->bl", grid.precisions, v) for v in (observed**2, observed * parabola, parabola**2)
    )
    constant = grid.log_likelihood(squares)
    left = np.maximum(
        squares[..., None] - (overlap**2 / norm)[..., None] * _CHANGES**2 / (1 + _CHANGES**2), 0
    )
    changing = grid.log_likelihood(left) - np.log(1 + _CHANGES**2) / 2
    top = max(constant.max(), changing.max())
    likelihoods = np.r_[np.exp(constant - top).ravel(), np.exp(changing - top).mean(axis=2).ravel()]
    stated = 0.0 if timings.errors is None else np.median(timings.errors) / timings.mean_period
    return {
        "size": likelihoods.round(5),
        "record": np.array([timings.mean_period, np.ptp(timings.cycles), stated]),
    }


def fit_population(stars: list[Support]) -> Population | None:
    """Maximise the stars' likelihood over the grid's weights, by EM.

    Each star is either constant or changing fast, so that a few changing ones do not inflate the noise.
    """
    stars = [star for star in stars if "size" in star]
    if len(stars) < STARS_TO_MAKE_A_POPULATION:
        return None
    constant, changing = np.split(np.array([star["size"] for star in stars], float), 2, axis=1)
    weights, share = np.full(_POINTS, 1 / _POINTS), _FIRST_CHANGING
    # With few stars, more steps would only gather the weight on their particular noises.
    for _ in range(min(_STEPS, len(stars) // 2)):
        as_constant, as_changing = (1 - share) * (constant @ weights), share * (changing @ weights)
        per_star = 1 / (as_constant + as_changing + 1e-300)
        weights = weights * ((1 - share) * (per_star @ constant) + share * (per_star @ changing)) / len(stars)
        share = float(np.clip(np.mean(as_changing * per_star), _LEAST_CHANGING, _MOST_CHANGING))
    weights = np.where(weights > _RAREST, weights, 0)
    periods, spans, stated = np.array([star["record"] for star in stars]).T
    return Population(
        _TIMING_ERRORS,
        _RHOS,
        _SCATTERS,
        tuple((weights / weights.sum()).round(6).tolist()),
        float(f"{np.median(stated):.4g}"),
        len(stars),
        *(
            tuple(float(f"{end:.4g}") for end in np.quantile(values, _USUAL_RANGE))
            for values in (periods, spans)
        ),
    )


def fit_histogram(name: str, stars: list[Support]) -> tuple[float, ...]:
    """Fit one prior by EM, with the default counted as a few more stars so that no bin empties."""
    support = np.array([star[name] for star in stars if name in star]).reshape(-1, AXES[name])
    weights = default = np.array(DEFAULT_WEIGHTS[name])
    for _ in range(_STEPS):
        shares = support * weights
        shares /= shares.sum(axis=1, keepdims=True)
        weights = shares.sum(axis=0) + _STARS_WORTH_OF_DEFAULT * default
        weights /= weights.sum()
    return tuple(weights)
