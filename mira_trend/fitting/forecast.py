"""Forecasts from a named model, with whatever the star wanders about it."""

from dataclasses import replace

import numpy as np

from mira_trend.analysis import Settings
from mira_trend.analysis.forecast import (
    DRAWS,
    EFFECT_OF_COUNTS,
    Forecaster,
    calculated,
    check_dates,
    coming_events,
)
from mira_trend.analysis.prediction import Prediction
from mira_trend.fitting.result import Fit
from mira_trend.fitting.solution import CountFit
from mira_trend.fitting.steps import StarFitter, named_model, priors_for, result_of
from mira_trend.fitting.summary import errors_are_too_small
from mira_trend.fitting.wander import Kriging
from mira_trend.model.record import Places
from mira_trend.model.shapes.kriging import Paths
from mira_trend.model.star import JudgedStar
from mira_trend.support.arrays import Floats, Integers
from mira_trend.support.errors import InputError
from mira_trend.support.notes import Kind, Note, as_notes
from mira_trend.timings import Timings

_RECENT_TIMINGS = 20  # a future event may be as well or as poorly observed as any of these


class _DrawsUnderOneNoise:
    """Some of a fit's draws, which share a noise model, and their residuals."""

    def __init__(self, fit: CountFit, rows: Integers) -> None:
        self._model = fit.model
        self._parameters = fit.draws.parameters[rows]
        self._amplitudes = fit.draws.amplitudes[rows]
        self._kriging = Kriging(fit.noises, int(fit.draws.noises[rows[0]]))
        record = fit.model.record
        self._residuals = record.o_minus_c - self._model.o_minus_c_at(
            self._parameters, self._amplitudes, record.places
        )
        # σ² is drawn given the amplitudes, at quantiles that the draws' own rows pick.
        freedom = fit.noises.grid.prior_freedom
        misfits = freedom + self._kriging.misfits(self._residuals)
        dimensions = freedom + len(self._kriging.contrasts.cycles)
        self._scales = misfits / np.random.default_rng(rows).chisquare(dimensions, len(rows))
        recent = self._kriging.contrasts.timing_variances[-_RECENT_TIMINGS:]
        self._timing_variances = self._scales * recent[rows % len(recent)]

    def paths(self, cycles: Integers, at: Places) -> Paths:
        """Return the O−C about the record's axis: the model's curve, and the wander that it leaves."""
        wander, variances = self._kriging.at(cycles, self._residuals)
        means = self._model.o_minus_c_at(self._parameters, self._amplitudes, at) + wander
        return Paths(means, self._scales[:, None] * variances, self._timing_variances)


class ModelForecaster(Forecaster):
    """Forecasts that take the model as true, and allow for not knowing its parameters or the noise.

    `fits` are under each count, and with `second` the forecasts are of the second kind of event.
    """

    def __init__(self, fits: list[CountFit], probabilities: Floats, *, second: bool = False) -> None:
        super().__init__([fit.model.record.timings for fit in fits])
        self._fits = fits
        self._second = float(second)
        self._draws = []
        for fit, probability in zip(fits, probabilities, strict=True):
            noises = fit.draws.noises
            # Row 0 is the estimate, and no draw.
            rows = np.linspace(1, len(noises) - 1, max(round(probability * DRAWS), 1)).astype(int)
            self._draws.append(
                [_DrawsUnderOneNoise(fit, rows[noises[rows] == noise]) for noise in np.unique(noises[rows])]
            )

    def paths(self, count: int, cycles: Integers) -> Paths:
        record = self._fits[count].model.record
        axis = record.axis
        at = Places(axis.position(cycles + self._second / 2), np.full(len(cycles), self._second))
        found = Paths.joined([draws.paths(cycles, at) for draws in self._draws[count]])
        shift = axis.middle - calculated(record.timings, cycles) + at.x * axis.days / 2
        return found._replace(means=found.means + shift)


def _model_warnings(fit: Fit) -> list[str]:
    """Return a fit's doubts about its model, which hold for a forecast too, and what the intervals assume."""
    doubts = [note for note in as_notes(fit.warnings) if note.kind in (Kind.POOR_FIT, Kind.UNPINNED)]
    text = f"The intervals take {fit.model} to be the true model."
    if errors_are_too_small(fit):
        text += " They also take the star for a clock, which is in doubt, so they may be far too narrow."
    return [*doubts, Note(f"{text} `fit` says how well it follows the timings.", Kind.FORECAST)]


def forecast_by_model(
    timings: Timings,
    model: str,
    inclination: float | None,
    settings: Settings,
    after: float,
    count: int | None,
    until: float | None,
) -> Prediction:
    """Fit a model as `fit` does, and predict from it as `forecast` does from every shape."""
    check_dates(timings, after, until)
    name = named_model(model, inclination)
    if name.is_the_papers and timings.both:
        raise InputError(
            f"{name} cannot forecast two kinds of event. Give linear or quadratic, or no --both."
        )
    star = JudgedStar(timings, priors_for(name, settings.priors))
    fitter = StarFitter(star, settings.seed)
    fits = fitter.each_count(name)
    kinds = (False, True) if timings.both else (False,)
    forecasters = [ModelForecaster(fits, star.counts.probabilities, second=second) for second in kinds]
    warnings = [*star.warnings(EFFECT_OF_COUNTS), *_model_warnings(result_of(fitter, fits))]
    prediction = coming_events(timings, forecasters, after, count, until, warnings)
    return replace(prediction, notes=as_notes(star.notes))
