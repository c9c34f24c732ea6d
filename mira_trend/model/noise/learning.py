"""Learning the priors, and the size of the noise, from a catalogue of stars, by empirical Bayes.

Every prior here is a set of mixture weights, so each is fitted by the EM algorithm (Dempster et al. 1977).
"""

from dataclasses import replace

import numpy as np

from mira_trend.model.noise.bins import BIN_COUNTS, DEFAULT_WEIGHTS, Weights
from mira_trend.model.noise.grids import population_grid
from mira_trend.model.noise.kinds import STARS_TO_MAKE_A_POPULATION, UNKNOWN, Records, all_known, like_stars
from mira_trend.model.noise.population import GROUPS_TO_SHOW_THE_NOISE, Population
from mira_trend.regression import TINY
from mira_trend.support.arrays import Floats
from mira_trend.timings import MIN_INTERVALS_WITH_PRIORS, Timings

# What one star tells of the priors: its relative likelihood in each bin of each, by the prior's name.
Support = dict[str, Floats]

# A population's grid. Sizes are shares of the period: fine where Miras lie, and coarse down to binaries.
_TIMING_ERRORS = (1e-6, 1e-4, 1e-3, 0.004, 0.008, 0.013, 0.02, 0.032, 0.05)
_SCATTERS = (1e-8, 1e-6, 1e-5, 1e-4, 5e-4, 0.0015, 0.004, 0.007, 0.011, 0.016, 0.023, 0.033, 0.05, 0.08)
_RHOS = (-0.25, 0.1, 0.45, 0.75)
_GRID_POINTS = len(_TIMING_ERRORS) * len(_RHOS) * len(_SCATTERS)
_EVERY_NOISE = Population(
    _TIMING_ERRORS,
    _RHOS,
    _SCATTERS,
    weights=(1.0,) * _GRID_POINTS,
    stated_error=0.0,
    stars=0,
    periods=(0, 0),
    spans=(0, 0),
)
_LIKELIHOOD_DECIMALS = 5  # they are stored for every star
_RAREST = 3e-4  # a grid point with less weight is dropped, since each costs time in every later test

_EM_STEPS = 200
_EM_STEPS_TO_COMPARE = 15  # enough to rank two ways of splitting the stars
_STARS_WORTH_OF_DEFAULT = 5  # the default prior counts as so many more stars, so that no bin empties

# Some stars are set aside as changing fast, so that they do not inflate the noise of the rest.
_FIRST_SHARE_CHANGING = 0.02
_SHARE_CHANGING_RANGE = (0.005, 0.3)
_SIZES_OF_CHANGE = np.array([4.0, 12.0, 50.0, 400.0])  # the prior rms of such a rate, in its standard errors

_USUAL_RANGE = (0.002, 0.998)  # quantiles
_USUAL_AMPLITUDES = (0.012, 0.998)  # any catalogue has a few stars of a lesser class


def size_support(timings: Timings) -> Support:
    """Return what `fit_population` needs of one star; nothing if it is too short to tell anything.

    ``size`` is its relative likelihood at each point of the grid, first if constant and then if changing.
    ``record`` is its row of `Records`.
    """
    if timings.n < MIN_INTERVALS_WITH_PRIORS:
        return {}
    grid = population_grid(timings, _EVERY_NOISE, GROUPS_TO_SHOW_THE_NOISE)
    trend = grid.fit_steady_change(grid.observed(timings))
    if_constant = grid.regression.log_likelihood(trend.residual_squares + trend.explained)
    # Under Zellner's g-prior, the share 1/(1 + g) of what the trend explains is left as misfit.
    g = _SIZES_OF_CHANGE**2
    squares = trend.residual_squares[..., None] + trend.explained[..., None] / (1 + g)
    if_changing = grid.regression.log_likelihood(squares) - np.log(1 + g) / 2
    top = max(if_constant.max(), if_changing.max())
    likelihoods = np.r_[np.exp(if_constant - top).ravel(), np.exp(if_changing - top).mean(axis=2).ravel()]
    return {"size": likelihoods.round(_LIKELIHOOD_DECIMALS), "record": _record_of(timings)}


def _record_of(timings: Timings) -> Floats:
    stated_error = 0.0 if timings.errors is None else np.median(timings.errors) / timings.mean_period
    traits = [UNKNOWN] * 3
    if timings.traits:
        traits = [timings.traits.amplitude or UNKNOWN, timings.traits.repeating, timings.traits.grouped]
    return np.array([timings.mean_period, np.ptp(timings.cycles), stated_error, *traits])


def _fit_weights(likelihoods: Floats, steps: int) -> Floats:
    """Maximise the likelihood of some stars, given as rows of ``size``, over the grid's weights."""
    if_constant, if_changing = np.split(likelihoods, 2, axis=1)
    stars = len(likelihoods)
    weights = np.full(_GRID_POINTS, 1 / _GRID_POINTS)
    share = _FIRST_SHARE_CHANGING
    # With few stars, more steps would only gather the weight on their particular noises.
    for _ in range(min(steps, stars // 2)):
        as_constant = (1 - share) * (if_constant @ weights)
        as_changing = share * (if_changing @ weights)
        per_star = 1 / (as_constant + as_changing + TINY)
        weights *= ((1 - share) * (per_star @ if_constant) + share * (per_star @ if_changing)) / stars
        share = float(np.clip(np.mean(as_changing * per_star), *_SHARE_CHANGING_RANGE))
    return weights


def _cross_validated_score(likelihoods: Floats) -> float:
    """Return the log-likelihood of each half of some stars, under weights fitted to the other half."""
    even = likelihoods[0::2]
    odd = likelihoods[1::2]
    score = 0.0
    for fitted, held_out in ((even, odd), (odd, even)):
        weights = _fit_weights(fitted, _EM_STEPS_TO_COMPARE) + _RAREST / _GRID_POINTS
        mixture = np.r_[(1 - _FIRST_SHARE_CHANGING) * weights, _FIRST_SHARE_CHANGING * weights]
        score += float(np.log(held_out @ mixture).sum())
    return score


def _four_digits(value: float) -> float:
    return float(f"{value:.4g}")


def _usual_range(values: Floats, quantiles: tuple[float, float] = _USUAL_RANGE) -> tuple[float, ...]:
    return tuple(_four_digits(end) for end in np.quantile(values, quantiles))


def _population(likelihoods: Floats, records: Records) -> Population:
    weights = _fit_weights(likelihoods, _EM_STEPS)
    weights = np.where(weights > _RAREST, weights, 0)
    timed_alike = all_known(records.grouped) and not np.ptp(records.grouped)
    return replace(
        _EVERY_NOISE,
        weights=tuple((weights / weights.sum()).round(6).tolist()),
        stated_error=_four_digits(float(np.median(records.stated_error))),
        stars=len(likelihoods),
        periods=_usual_range(records.period),
        spans=_usual_range(records.span),
        amplitudes=_usual_range(records.amplitude, _USUAL_AMPLITUDES)
        if all_known(records.amplitude)
        else None,
        repeating=_usual_range(records.repeating) if all_known(records.repeating) else None,
        grouped=bool(records.grouped[0]) if timed_alike else None,
    )


def fit_population(stars: list[Support]) -> Population | None:
    """Fit the noise of a catalogue, and that of each kind of star in it. Their order does not matter."""
    stars = sorted((star for star in stars if "size" in star), key=lambda star: star["record"].tolist())
    if len(stars) < STARS_TO_MAKE_A_POPULATION:
        return None
    likelihoods = np.array([star["size"] for star in stars], float)
    table = np.full((len(stars), len(Records._fields)), UNKNOWN)
    for row, star in zip(table, stars, strict=True):
        row[: len(star["record"])] = star["record"]  # a star stored by an earlier release has no traits
    records = Records(*table.T)

    kinds = like_stars(records, lambda rows: _cross_validated_score(likelihoods[rows]))
    if not kinds:
        return None
    whole = _population(likelihoods, records)
    if len(kinds[0]) == len(stars):
        return whole
    return replace(whole, kinds=tuple(_population(likelihoods[rows], records.take(rows)) for rows in kinds))


def fit_histogram(name: str, stars: list[Support]) -> Weights:
    """Fit the weights of one prior, such as ``rho``, to the stars that tell of it."""
    likelihoods = np.array([star[name] for star in stars if name in star]).reshape(-1, BIN_COUNTS[name])
    default = np.array(DEFAULT_WEIGHTS[name])
    weights = default
    for _ in range(_EM_STEPS):
        posteriors = likelihoods * weights
        posteriors /= posteriors.sum(axis=1, keepdims=True)
        weights = posteriors.sum(axis=0) + _STARS_WORTH_OF_DEFAULT * default
        weights /= weights.sum()
    return tuple(weights)
