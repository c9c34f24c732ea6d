"""From a judged star to its predicted maxima or eclipses."""

import datetime
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mira_trend.analysis.curves import CountDraws
from mira_trend.analysis.prediction import Forecast, Prediction, at_the_earth
from mira_trend.model.noise.priors import Priors
from mira_trend.model.shapes.draws import draw_forms
from mira_trend.model.shapes.kriging import Paths, o_minus_c_paths
from mira_trend.model.star import JudgedStar
from mira_trend.probability.mixtures import MEDIAN_AND_INTERVAL, mixture_quantiles
from mira_trend.support.arrays import Floats, Integers, nearest_rows
from mira_trend.support.cores import one_blas_thread
from mira_trend.support.errors import InputError, TooShortError
from mira_trend.support.notes import Kind, Note, as_notes
from mira_trend.support.units import jd_of
from mira_trend.timings import Timings

MOST_MAXIMA = 1000
DRAWS = 1000  # so that each end of a 95% interval rests on 25
EFFECT_OF_COUNTS = "The forecast allows for each, and numbers the cycles by the first."
# Even odds on a change suit a star that was chosen for study, but not the next one in a survey.
_CHANGING_IN_A_POPULATION = 0.02
_MOST_NEWTON_STEPS = 60
_LEAST_PERIOD = 0.2  # of the mean one; a trend that has run so far says nothing
_FAR_BEYOND = 0.1  # of the record's length; further on, the intervals may hold less than they say


def calculated(timings: Timings, cycles: Integers) -> Floats:
    """Return the times on the ephemeris that the timings' O−C is taken about."""
    return timings.times[0] + timings.mean_period * (cycles - timings.cycles[0])


class Forecaster:
    """Forecasts of one kind of event, which allow for each plausible count of the cycles.

    `counts` are the timings under each count, with the reported one first.
    """

    def __init__(self, counts: Sequence[Timings]) -> None:
        self._counts = counts
        self.timings = counts[0]

    def paths(self, count: int, cycles: Integers) -> Paths:
        """Return draws of the O−C under one count, at cycles as it numbers them, about `calculated`."""
        raise NotImplementedError

    def at(self, cycles: Integers) -> Forecast:
        """Return the forecast for these cycles."""
        nearest = nearest_rows(self.timings.cycles.astype(float), cycles.astype(float))
        by_count = []
        for count, renumbered in enumerate(self._counts):
            own_cycles = cycles + renumbered.cycles[nearest] - self.timings.cycles[nearest]
            paths = self.paths(count, own_cycles)
            shift = calculated(renumbered, own_cycles) - calculated(self.timings, cycles)
            by_count.append(paths._replace(means=paths.means + shift))
        found = Paths.joined(by_count)
        widths = np.sqrt(found.variances + found.timing_variances[:, None])
        quantiles = mixture_quantiles(found.means, widths, MEDIAN_AND_INTERVAL)
        return Forecast(cycles, *(calculated(self.timings, cycles) + quantiles))

    def first_cycle_after(self, time: float) -> int:
        """Return the first cycle that is expected after a time, by Newton's method."""
        cycle = int(self.timings.cycles[-1])
        for _ in range(_MOST_NEWTON_STEPS):
            before, expected = self.at(np.array([cycle - 1, cycle])).times
            if expected - before < _LEAST_PERIOD * self.timings.mean_period:
                break
            if before <= time < expected:
                return cycle
            cycle += int(np.floor((time - before) / (expected - before)))
        raise InputError(
            "The period's trend cannot be carried so far from the record. Give an --after, and any --until, "
            "nearer to it."
        )

    def between(self, after: float, until: float, most: int) -> Forecast:
        """Return the forecast of the events between two times, or of the first so many."""
        first = self.first_cycle_after(after)
        if until - after < most * self.timings.mean_period:
            most = min(most, self.first_cycle_after(until) - first)
        return self.at(np.arange(first, first + max(most, 1)))


class ShapeForecaster(Forecaster):
    """Forecasts that allow for the scatter, the timing error, and not knowing the shape or the noise.

    With `second`, they are of the record's second kind of event, at its fitted phase after the first.
    """

    def __init__(self, star: JudgedStar, seed: int, *, second: bool = False) -> None:
        super().__init__([model.timings for model in star.counts.models])
        self._both = star.timings.both if second else None
        rng = np.random.default_rng(seed)
        prior = _CHANGING_IN_A_POPULATION if star.priors.population else None
        self._draws = []
        for model, probability in zip(star.counts.models, star.counts.probabilities, strict=True):
            count = max(round(probability * DRAWS), 1)
            draws = draw_forms(model.posterior, rng, count, prior_of_change=prior)
            self._draws.append(CountDraws(model.posterior, draws))

    def paths(self, count: int, cycles: Integers) -> Paths:
        own = self._draws[count]
        found = o_minus_c_paths(own.posterior, own.draws, cycles)
        if self._both is None:
            return found
        phase = self._both.phase
        mean_period = own.posterior.timings.mean_period
        following = o_minus_c_paths(own.posterior, own.draws, cycles + 1)
        means = found.means + phase * (mean_period + following.means - found.means)
        variances = found.variances + phase * (following.variances - found.variances)
        return found._replace(means=means, variances=variances + (self._both.phase_err * mean_period) ** 2)


def _one_kind(timings: Timings, kind: int) -> Timings:
    """Return the record of one kind of event, at its observed times."""
    assert timings.both is not None
    own = timings.select(np.isfinite(timings.both.times[:, kind]))
    assert own.both is not None
    errors = None if own.errors is None else own.both.errors[:, kind]
    return own.replaced(times=own.both.times[:, kind], errors=errors, both=None)


def _forecasters(star: JudgedStar, priors: Priors, seed: int) -> list[Forecaster]:
    """Return one for each kind of event. Kinds that keep no one offset are forecast apart, if they can be."""
    both = star.timings.both
    if both is None:
        return [ShapeForecaster(star, seed)]
    if not both.agree:
        try:
            return [
                ShapeForecaster(JudgedStar(_one_kind(star.timings, kind), priors), seed) for kind in (0, 1)
            ]
        except TooShortError:
            pass  # the timings already warn that the kinds disagree
    return [ShapeForecaster(star, seed), ShapeForecaster(star, seed, second=True)]


def now() -> float:
    """Return the JD at which today began, in UT."""
    return jd_of(datetime.datetime.combine(datetime.datetime.now(datetime.UTC).date(), datetime.time()))


def check_dates(timings: Timings, after: float, until: float | None) -> None:
    """Refuse a forecast that cannot be made."""
    if not timings.dated:
        raise InputError(
            "These timings have no dates, so none can be predicted. Give JDs, --epoch or --time-offset."
        )
    if until is not None and until <= after:
        raise InputError("--until must come later than --after, which is today by default.")


def _limits(timings: Timings, after: float, last: float) -> list[str]:
    """Say where the intervals are not what they seem, for a list that runs from `after` to `last`."""
    texts = []
    if after < timings.times[-1]:
        texts.append(
            "Some of the record lies after --after, so these are fits, not forecasts. --end cuts it."
        )
    beyond = (last - timings.times[-1]) / np.ptp(timings.times)
    if beyond > _FAR_BEYOND:
        texts.append(
            f"The list runs {beyond:.0%} of the record's length past its last timing. In far forecasts of "
            "real stars, our 95% intervals have held only 82–92% of the timings, since periods change in "
            "ways that no record foretells."
        )
    return [Note(text, Kind.FORECAST) for text in texts]


def coming_events(
    timings: Timings,
    forecasters: Sequence[Forecaster],
    after: float,
    count: int | None,
    until: float | None,
    warnings: Sequence[str],
) -> Prediction:
    """List the events of each kind together, in order of time. The dates are JDs in UTC.

    With no `count`, the list has all of them up to `MOST_MAXIMA`.
    """
    offset = after - at_the_earth(np.array([after]), timings)[0]
    start = after + offset
    end = np.inf if until is None else 2 * until - at_the_earth(np.array([until]), timings)[0]
    most = count or MOST_MAXIMA
    # One more than is wanted shows whether the list was cut.
    by_kind = [forecaster.between(start, end, most + 1) for forecaster in forecasters]
    found = Forecast._make(np.concatenate(columns) for columns in zip(*by_kind, strict=True))
    kinds = np.repeat(np.arange(len(by_kind)), [len(own.cycles) for own in by_kind])
    rows = np.argsort(found.times, kind="stable")
    rows = rows[found.times[rows] <= end]

    warnings = list(warnings)
    if len(rows) > most and count is None:
        text = f"The list stops at {MOST_MAXIMA:,} events, before --until. Ask again from its end."
        warnings.append(Note(text, Kind.FORECAST))
    rows = rows[:most]
    coming = Forecast._make(column[rows] for column in found)
    warnings += _limits(timings, after, coming.times.max(initial=after))
    periods = np.diff(by_kind[0].times)
    shortest_period = float(periods.min()) if len(periods) else timings.mean_period
    return Prediction.of(timings, coming, kinds[rows], shortest_period, warnings)


def forecast(
    timings: Timings,
    priors: Priors,
    seed: int,
    after: float,
    count: int | None = None,
    until: float | None = None,
) -> Prediction:
    """Predict up to `count` events after one JD, and perhaps only until another."""
    check_dates(timings, after, until)
    with one_blas_thread():
        star = JudgedStar(timings, priors)
        forecasters = _forecasters(star, priors, seed)
        prediction = coming_events(timings, forecasters, after, count, until, star.warnings(EFFECT_OF_COUNTS))
    return replace(prediction, notes=as_notes(star.notes))
