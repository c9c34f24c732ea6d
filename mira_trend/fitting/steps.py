"""The steps of fitting a model, in order."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache, partial

import numpy as np

from mira_trend.analysis import Settings
from mira_trend.fitting.curves import fit_curves
from mira_trend.fitting.derived import Masses, derived_quantities
from mira_trend.fitting.doubts import at_limits, inclination_warnings, sampler_warnings, term_warnings
from mira_trend.fitting.epoch import cycle_nearest, far_epoch_warnings, is_near, uncorrelated_cycle
from mira_trend.fitting.formal import FormalFit, formal_fit
from mira_trend.fitting.model import Model, ModelName
from mira_trend.fitting.outliers import difference_warnings, excused_rows
from mira_trend.fitting.result import Fit, Parameter
from mira_trend.fitting.solution import CountFit, fit_model, fit_papers_model, locate, sample
from mira_trend.fitting.summary import poor_fit_warnings
from mira_trend.fitting.wander import wandering_about
from mira_trend.model.noise.contrasts import MOST_GROUPS
from mira_trend.model.noise.priors import Priors
from mira_trend.model.star import JudgedStar
from mira_trend.model.suitability import LEAST_INTERVALS_PER_DEGREE
from mira_trend.model.terms.apsidal import EDGE_ON, Apsidal
from mira_trend.model.terms.term import Quantity
from mira_trend.support.arrays import Floats
from mira_trend.support.errors import InputError, TooShortError
from mira_trend.support.notes import Kind, Note, as_notes
from mira_trend.support.units import DAYS_PER_YEAR
from mira_trend.timings import Timings
from mira_trend.version import __version__

Quantities = dict[str, Quantity]

_LEAST_INCLINATION = 60.0  # degrees; further from edge on, an eccentric binary shows no eclipses
_COLLAPSED_BELOW = 1e-10  # a term's error, as a share of its value


class StarFitter:
    """Fits models to one judged star. A model that several fits need is searched for only once."""

    def __init__(self, star: JudgedStar, seed: int) -> None:
        self.star = star
        self.seed = seed
        self._located = cache(partial(locate, star.model))

    def each_count(self, name: ModelName) -> list[CountFit]:
        """Fit a model under each plausible count of the cycles. The timings' own count comes first."""
        star = self.star
        rng = np.random.default_rng(self.seed)
        if not name.is_the_papers:
            first = sample(self._located(name), rng)
            return [first, *(fit_model(model, name, rng) for model in star.counts.models[1:])]
        needed = LEAST_INTERVALS_PER_DEGREE * name.degree
        if star.timings.n < needed:
            raise TooShortError(
                f"{name} needs {needed} intervals, and there are {star.timings.n}. Lower the degree."
            )
        # With the degrees that `analyze` tries, the solver finds the very same maximum.
        max_degree = max(star.design.max_degree, name.degree)
        return [fit_papers_model(model, name, max_degree, rng) for model in star.counts.models]

    def bic(self, name: ModelName) -> float:
        """Return a model's BIC under the star's own noise."""
        return self._located(name).score.bic

    def epoch_cycle(self, fit: CountFit) -> int:
        """Return the cycle from which to count a fit's ephemeris. Its terms have no say in it."""
        bare = self._located(fit.model.name._replace(terms=())) if fit.model.terms else fit
        return uncorrelated_cycle(bare.noises, bare.model)


def _covariance(quantities: list[Quantity]) -> Floats:
    """Return the draws' correlations, scaled to the reported errors."""
    deviations = [quantity.deviations for quantity in quantities]
    count = min(map(len, deviations))  # the paper's noise parameters have fewer draws than the rest
    rows = [np.nan_to_num(draws[:: len(draws) // count][:count]) for draws in deviations]
    errors = [quantity.error for quantity in quantities]
    with np.errstate(invalid="ignore", divide="ignore"):  # draws that have collapsed have no correlation
        return np.nan_to_num(np.corrcoef(rows)) * np.outer(errors, errors)


def _covariance_over_counts(by_count: list[Quantities], probabilities: Floats) -> Floats:
    """Return Σ pᵢ·(Cᵢ + dᵢ·dᵢᵀ), where dᵢ is how far count i's estimates lie from the first count's.

    The values that we report are the first count's, so that the ephemeris fits the table's own numbers.
    """
    reported = by_count[0]
    total = np.zeros((len(reported), len(reported)))
    for quantities, probability in zip(by_count, probabilities, strict=True):
        # Under another count a parameter may have no meaning, as ρ has none without scatter.
        pairs = [(first, quantities.get(name, first)) for name, first in reported.items()]
        shifts = [first.from_estimate(np.array(own.estimate - first.estimate)) for first, own in pairs]
        total += probability * (_covariance([own for _, own in pairs]) + np.outer(shifts, shifts))
    return total


def _same_maximum(cycle: int, timings: Timings, renumbered: Timings) -> int:
    """Return the number that a cycle has under another count."""
    nearest = np.abs(timings.cycles - cycle).argmin()
    return int(cycle + renumbered.cycles[nearest] - timings.cycles[nearest])


def _quantities(
    model: Model, cycle: int, masses: Masses | None, parameters: Floats, amplitudes: Floats
) -> Quantities:
    """Return a model's own quantities, and then those that follow from them."""
    found = model.quantities(parameters, amplitudes, cycle)
    return found | derived_quantities(model, found, masses)


def _quantities_by_count(fits: list[CountFit], cycle: int, masses: Masses | None) -> list[Quantities]:
    """Return all that is reported under each count, with the epoch at the same event in each."""
    timings = fits[0].model.record.timings
    by_count = []
    for fit in fits:
        own_cycle = _same_maximum(cycle, timings, fit.model.record.timings)
        found = _quantities(fit.model, own_cycle, masses, fit.draws.parameters, fit.draws.amplitudes)
        by_count.append(found | fit.of_noise)
    return by_count


def _parameters(
    fit: CountFit, quantities: Quantities, errors: Floats, formal: FormalFit
) -> dict[str, Parameter]:
    """Put each value beside its formal one. A formal value that is only a limit is left out."""
    limits = at_limits(fit.model, fit.peaks[0].cell)
    formal_limits = at_limits(fit.model, formal.cell)
    parameters = {}
    for (name, quantity), error in zip(quantities.items(), errors.tolist(), strict=True):
        formal_value, formal_error = None, None
        if name in formal.estimates and name not in formal_limits:
            formal_value, formal_error = formal.estimates[name]
        has_collapsed = error <= _COLLAPSED_BELOW * abs(quantity.values[0])
        is_measured = name not in limits and not has_collapsed
        parameters[name] = Parameter(
            quantity.estimate, error, formal_value, formal_error, quantity.unit, quantity.symbol, is_measured
        )
    return parameters


def _warnings(fitter: StarFitter, fit: CountFit, parameters: dict[str, Parameter]) -> list[str]:
    """The `parameters` include the derived ones, since a mass is no surer than the orbit behind it."""
    star = fitter.star
    record = fit.model.record
    excused = excused_rows(star.model, fit.noises.star, record)
    return [
        *star.warnings("The values are for the first, and their errors allow for each.", excused=excused),
        *difference_warnings(fit.model.name, record, excused, fit.suspects),
        *term_warnings(fit, parameters, fitter.bic),
        *sampler_warnings(fit),
        *inclination_warnings(fit.model.name, parameters),
    ]


def _rate_before_move(fit: CountFit, cycle: int, period: float) -> float | None:
    """Return the GLS rate in days per year, if it was moved. The reported period converts it."""
    if fit.moved_from is None or not fit.model.name.degree:
        return None
    per_cycle = 2 * fit.model.polynomial(fit.moved_from[None], cycle)[2, 0]
    return float(per_cycle / period * DAYS_PER_YEAR)


def result_of(
    fitter: StarFitter, fits: list[CountFit], epoch: float | None = None, masses: Masses | None = None
) -> Fit:
    """Report a model. Its values are for the table's own count of cycles, and its errors for every count."""
    star = fitter.star
    timings = star.timings
    fit = fits[0]
    model = fit.model
    name = model.name
    cell, amplitudes = fit.draws.estimate  # the nonlinear parameters, and the linear ones
    cycle = fitter.epoch_cycle(fit) if epoch is None else cycle_nearest(timings, epoch)

    by_count = _quantities_by_count(fits, cycle, masses)
    covariance = _covariance_over_counts(by_count, star.counts.probabilities)
    formal = formal_fit(model, cell, partial(_quantities, model, cycle, masses))
    everything = _parameters(fit, by_count[0], np.sqrt(covariance.diagonal()), formal)
    # Only the names are needed here, to tell what was fitted from what was derived.
    fitted = model.quantities(cell[None], amplitudes[None], cycle) | fit.of_noise
    parameters = {key: everything[key] for key in fitted}
    is_fitted = [key in fitted for key in everything]

    events = model.record.events
    formal_bic = None
    if formal.chi_square is not None:
        formal_bic = formal.chi_square + model.size * float(np.log(len(events)))
    wandering = wandering_about(fit.noises, model, cell, amplitudes)
    result = Fit(
        star=timings.star,
        model=str(name),
        parameters=parameters,
        epoch_cycle=cycle,
        time_system=timings.time_label,
        covariance=covariance[np.ix_(is_fitted, is_fitted)],
        log_likelihood=fit.score.log_likelihood,
        bic=fit.score.bic,
        delta_bic=0.0,
        chi_square=formal.chi_square,
        freedom=formal.freedom,
        formal_bic=formal_bic,
        noise=fit.score.noise | {"wild_cycles": np.unique(events.cycles[~fit.noises.star.inliers]).tolist()},
        warnings=(*_warnings(fitter, fit, everything), *far_epoch_warnings(model, cycle)),
        notes=as_notes(star.notes),
        seed=fitter.seed,
        version=__version__,
        priors=star.priors,
        timings=timings,
        curves=fit_curves(model, fit.draws, cycle, wandering),
        derived={key: one for key, one in everything.items() if key not in fitted},
        explained=wandering.explained,
        wander_share=wandering.wander_share,
        residual_rms=wandering.residual_rms,
        clock=wandering.clock,
        moved_to_follow=fit.moved_from is not None,
        dp_dt_before_move=_rate_before_move(fit, cycle, parameters["period"].value),
        inclination=name.inclination if Apsidal.name in name.terms else None,
        masses=masses,
    )
    return replace(result, warnings=(*result.warnings, *poor_fit_warnings(result)))


def _unused_options(fits: list[Fit], inclination: float | None, masses: Masses | None) -> list[str]:
    texts = []
    if inclination is not None and all(fit.inclination is None for fit in fits):
        texts.append("--inclination was not used: only the model apsidal needs it.")
    derived = {name for fit in fits for name in fit.derived}
    if masses and len(masses) == 2 and "dp_de" in derived and "mass_transfer" not in derived:
        texts.append("--masses gives no rate of mass transfer, which needs two unequal masses.")
    elif masses and not any(name.endswith(("least_mass", "mass_transfer")) for name in derived):
        texts.append("--masses was not used: it serves an orbit or a sine, or with two masses a quadratic.")
    return [Note(text, Kind.OPTION_UNUSED) for text in texts]


def named_model(text: str, inclination: float | None) -> ModelName:
    """Understand a model's name, and check the inclination in degrees that goes with it."""
    name = ModelName.read(text)
    if inclination is None:
        return name
    try:
        degrees = float(inclination.to_value("deg") if hasattr(inclination, "to_value") else inclination)
    except (TypeError, ValueError):
        degrees = np.nan
    if not abs(degrees - EDGE_ON) <= EDGE_ON - _LEAST_INCLINATION:
        raise InputError(
            f"--inclination takes degrees from {_LEAST_INCLINATION:.0f} to {EDGE_ON:.0f}, at which a "
            f"binary can show eclipses; not {inclination}."
        )
    return name._replace(inclination=degrees)


def priors_for(name: ModelName, priors: Priors) -> Priors:
    """The paper's model has the paper's noise, whatever the user's priors."""
    return Priors() if name.is_the_papers else priors


def run_fits(
    timings: Timings,
    models: Sequence[str],
    settings: Settings,
    epoch: float | None,
    *,
    inclination: float | None = None,
    masses: Masses | None = None,
) -> list[Fit]:
    """Fit each model, and compare them."""
    names = list(dict.fromkeys(named_model(text, inclination) for text in models))
    if len({name.is_the_papers for name in names}) > 1 and (timings.both or len(timings) > MOST_GROUPS):
        raise InputError(
            f"With --both, or past {MOST_GROUPS} timings, polynomial:K alone is fitted to other numbers "
            f"than the rest, so their BICs cannot be compared. Fit it apart, or give linear or "
            f"quadratic."
        )
    if epoch is None and timings.ephemeris and is_near(timings, timings.ephemeris[0]):
        epoch = timings.ephemeris[0]
    fitters: dict[Priors, StarFitter] = {}
    fits = []
    for name in names:
        priors = priors_for(name, settings.priors)
        if priors not in fitters:
            fitters[priors] = StarFitter(JudgedStar(timings, priors), settings.seed)
        fitter = fitters[priors]
        fits.append(result_of(fitter, fitter.each_count(name), epoch, masses))
    least_bic = min(fit.bic for fit in fits)
    unused = _unused_options(fits, inclination, masses)
    return [replace(fit, delta_bic=fit.bic - least_bic, warnings=(*fit.warnings, *unused)) for fit in fits]
