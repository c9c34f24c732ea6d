"""Fitting one model under one count of the star's cycles."""

from typing import NamedTuple

import numpy as np

from mira_trend.fitting.bic import Score, best_score
from mira_trend.fitting.draws import Draws, mean_amplitudes, posterior_draws
from mira_trend.fitting.following import through_the_timings, timing_variances
from mira_trend.fitting.model import Model, ModelName
from mira_trend.fitting.noise import NoiseModels
from mira_trend.fitting.outliers import on_events, rejudged
from mira_trend.fitting.paper import paper_fit
from mira_trend.fitting.search import Peak, chosen_first, climb_under_likeliest_noise, middle_of_ridge, search
from mira_trend.model.degrees import integrate
from mira_trend.model.noise.contrasts import MOST_GROUPS
from mira_trend.model.noise.outliers import Outlier
from mira_trend.model.record import Record
from mira_trend.model.star_model import StarModel
from mira_trend.model.suitability import polynomial_design
from mira_trend.model.terms.term import MEANDER_ON_TOP, Quantity
from mira_trend.regression import TINY
from mira_trend.support.arrays import Floats
from mira_trend.support.errors import TooShortError

_LEAST_FREEDOM = 2  # to judge the noise by
_NO_PARAMETERS = Peak(0.0, np.zeros(0))


class Located(NamedTuple):
    """A model's best parameters, before any errors are found. The fields are those of `CountFit`."""

    model: Model
    noises: NoiseModels
    peaks: list[Peak]
    score: Score
    suspects: list[Outlier]


class CountFit(NamedTuple):
    """A model, the noise that it was fitted under, and what was found."""

    model: Model
    noises: NoiseModels
    peaks: list[Peak]  # the one that is reported comes first
    draws: Draws
    score: Score
    of_noise: dict[str, Quantity]  # the paper's noise parameters, for its own model
    suspects: list[Outlier]  # events that only this model would call outliers
    moved_from: Floats | None = (
        None  # the GLS amplitudes, if more than the line was moved to follow the timings
    )


def _checked_model(star: StarModel, name: ModelName) -> Model:
    model = Model(Record(star.timings, apart=not name.is_the_papers), name)
    # A long record is averaged into as few as half of the most groups.
    if min(len(model.record), MOST_GROUPS // 2) < model.size + _LEAST_FREEDOM:
        raise TooShortError(
            f"{name} has {model.size} parameters, too many for {len(model.record)} timings. Give a "
            f"simpler model."
        )
    return model


def fit_papers_model(star: StarModel, name: ModelName, max_degree: int, rng: np.random.Generator) -> CountFit:
    """Fit a polynomial under the paper's noise, which has the stated errors and no meander."""
    model = _checked_model(star, name)
    noises = NoiseModels(StarModel(star.timings, star.priors, star.drift), meander_on_top=TINY)
    degrees = integrate(polynomial_design(star.timings, max_degree), star.timings.intervals, star.priors)
    amplitudes, score, of_noise = paper_fit(model, degrees, rng)
    draws = posterior_draws(noises, model, _NO_PARAMETERS.cell, amplitudes, rng)
    return CountFit(model, noises, [_NO_PARAMETERS], draws, score, of_noise, [])


def locate(star: StarModel, name: ModelName) -> Located:
    """Find a model's best parameters under the star's own noise, and judge the errors again about them."""
    model = _checked_model(star, name)
    star = on_events(star, model.record)
    meander_on_top = min((term.meander_on_top for term in model.terms), default=MEANDER_ON_TOP)
    noises = NoiseModels(star, meander_on_top)
    peaks = [_NO_PARAMETERS]
    suspects: list[Outlier] = []
    if model.terms:
        cells = [peak.cell for peak in search(noises, model)]
        amplitudes = noises.solve(model, cells[0][None], noises.likeliest(model, cells[0])).coefficients[0]
        star, suspects = rejudged(star, model.record, model.residuals(cells[0], amplitudes))
        noises = NoiseModels(star, meander_on_top)
        peaks = [Peak(noises.log_evidence(model, cell), cell) for cell in cells]
        peaks = chosen_first(noises, model, [climb_under_likeliest_noise(noises, model, cells[0]), *peaks])
    score = best_score(noises, model, peaks[0].cell)
    peaks[0] = middle_of_ridge(noises, model, peaks[0])
    return Located(model, noises, peaks, score, suspects)


def sample(located: Located, rng: np.random.Generator) -> CountFit:
    """Pass a model through the timings, and draw from its posterior."""
    model, noises, peaks, score, suspects = located
    best = peaks[0].cell
    amplitudes = by_gls = mean_amplitudes(noises, model, best)
    is_moved = False
    if not noises.star.priors.clock:  # a clock's GLS is least squares already
        variances = timing_variances(noises, model, best)
        amplitudes, is_moved = through_the_timings(model, best, by_gls, variances)
    draws = posterior_draws(noises, model, best, amplitudes, rng)
    return CountFit(model, noises, peaks, draws, score, {}, suspects, by_gls if is_moved else None)


def fit_model(star: StarModel, name: ModelName, rng: np.random.Generator) -> CountFit:
    """Fit a model under the star's own noise."""
    return sample(locate(star, name), rng)
