"""The methods paragraph of a fit, in LaTeX."""

from collections import Counter
from collections.abc import Sequence

from mira_trend.fitting import Fit
from mira_trend.fitting.following import MOST_EXCESS
from mira_trend.fitting.model import ModelName
from mira_trend.fitting.summary import best_first, has_more_terms, not_to_quote, period_in_words
from mira_trend.model.terms import TERMS
from mira_trend.report.fit_table import equation
from mira_trend.report.latex import counted, listed, measured_span
from mira_trend.report.methods import (
    NEW_PARAGRAPH,
    Methods,
    data_sentences,
    error_sentences,
    makers_of,
    record_structure_sentences,
)
from mira_trend.report.steps_taken import has_rival_counts

_ONE_TERM = {"orbit": "a light-time orbit", "apsidal": "apsidal motion"}  # any other is "a" and its noun


def model_in_words(fit: Fit) -> str:
    """Return a model as a sentence names it, such as ``a quadratic ephemeris with a light-time orbit``."""
    name = ModelName.read(fit.model)
    text = f"a {name.ephemeris} ephemeris"
    if name.is_polynomial:
        text = f"a period that is a polynomial of degree {name.degree} in the cycle number"
    terms = []
    for term, count in Counter(name.terms).items():
        noun = TERMS[term].noun
        terms.append(_ONE_TERM.get(term, f"a {noun}") if count == 1 else counted(count, noun))
    return f"{text} with {listed(terms)}" if terms else text


def _the_models(fits: Sequence[Fit]) -> str:
    return f"the {listed([fit.model for fit in fits])} model{'s' if len(fits) > 1 else ''}"


def _noise_of(fit: Fit) -> str:
    if fit.priors.clock:
        return "timing errors but no scatter of the period"
    noise = r"timing errors and AR(1) scatter from cycle to cycle \citep{aerts2004}"
    if ModelName.read(fit.model).is_the_papers:
        return noise
    return noise + ", and for any slow meander of the period"


def _fitting_sentences(fits: Sequence[Fit]) -> list[str]:
    """Say which models were fitted, under what noise, and how their values were chosen."""
    models = []
    for fit in fits:
        is_plain = fit.model in ("linear", "quadratic")  # whose words are the name that the table uses
        models.append(model_in_words(fit) + ("" if is_plain else f" ({fit.model})"))
    sentences = [f"With mira-trend {fits[0].version} we fitted {listed(models)}."]

    for noise in dict.fromkeys(map(_noise_of, fits)):
        alike = [fit for fit in fits if _noise_of(fit) == noise]
        which = "" if len(alike) == len(fits) else f" for {_the_models(alike)}"
        sentences.append(f"We used generalised least squares{which}, allowing for {noise}.")
    free = [fit for fit in fits if not (fit.priors.clock or ModelName.read(fit.model).is_the_papers)]
    if free:
        which = "a model" if len(free) == len(fits) else _the_models(free)
        sentences.append(
            f"If the residuals about {which} exceeded the timing errors, the epoch and the period were "
            "fitted again by weighted least squares, so that the ephemeris passes through the timings."
        )
    if moved := [fit for fit in fits if fit.moved_to_follow]:
        sentences.append(
            f"The other coefficients of {_the_models(moved)} were also moved towards those of weighted least "
            f"squares, until the rms residual was within {MOST_EXCESS} times the least possible."
        )
    sentences.append("The errors of the parameters are marginalised over those of the noise.")
    return sentences


def _offset_sentences(fits: Sequence[Fit]) -> list[str]:
    """Say how each model places a second kind of event."""
    both = fits[0].timings.both
    if not both:
        return []
    first, second = both.names
    sentences = []
    offsets = []
    for fit in fits:
        if offset := fit.parameters.get("offset"):
            which = f" in {_the_models([fit])}" if len(fits) > 1 else ""
            offsets.append(measured_span(offset.value, offset.error) + which)
    if offsets:
        sentences.append(
            rf"The {second} follow the {first} by half a cycle plus a constant offset $\Delta_{{1/2}}$, "
            f"which was fitted to be {listed(offsets)}."
        )
    if apsidal := [fit for fit in fits if "offset" not in fit.parameters]:
        sentences.append(f"In {_the_models(apsidal)}, apsidal motion alone sets the phase of the {second}.")
    return sentences


def _flaw_sentences(fits: Sequence[Fit]) -> list[str]:
    """Say what was allowed for in the timings. Each model judges their errors for itself."""
    best = best_first(fits)[0]
    sentences = record_structure_sentences(best.notes)
    models_of: dict[str, list[Fit]] = {}  # by sentence
    for fit in fits:
        sizes = [fit.noise[name] for name in ("error_floor", "shared_offset", "wild_cycles")]
        for text in error_sentences(fit.timings, *sizes):
            models_of.setdefault(text, []).append(fit)
    for text, alike in models_of.items():
        is_of_all = len(alike) == len(fits)
        sentences.append(text if is_of_all else f"In {_the_models(alike)}, {text[0].lower()}{text[1:]}")
    if has_rival_counts(best.warnings):
        sentences.append(
            "The count of cycles is in doubt. We give the values for the likeliest count, and errors that "
            "allow for the others."
        )
    return sentences


def _term_sentences(fits: Sequence[Fit]) -> list[str]:
    """Define the terms that any of the models has, and the masses."""
    terms = {term for fit in fits for term in ModelName.read(fit.model).terms}
    derived = {name for fit in fits for name in fit.derived}
    sentences = []
    if "orbit" in terms:
        sentences.append(r"The light-time orbit is that of \citet{irwin1952}.")
    if "apsidal" in terms:
        inclination = next((fit.inclination for fit in fits if fit.inclination is not None), None)
        view = "edge on" if inclination is None else rf"at an inclination of ${inclination:g}^\circ$"
        sentences.append(f"Apsidal motion is that of an orbit seen {view}, through Kepler's equation.")
    if terms:
        sentences.append(
            r"The parameters that are not linear were sampled with emcee \citep{foremanmackey2013}."
        )
    masses = " and ".join(f"{mass:g}" for mass in fits[0].masses or ())
    if any(name.endswith("least_mass") for name in derived):
        sentences.append(
            rf"A companion's least mass assumes an orbit that is seen edge on, and a central mass of "
            rf"{sum(fits[0].masses or ()):g}\,$M_\odot$."
        )
    if "mass_transfer" in derived:
        sentences.append(
            r"Conservative mass transfer gives $\dot{M}_1 = (\dot{P}/P)\,M_1 M_2/[3(M_1 - M_2)]$, with "
            rf"masses of {masses}\,$M_\odot$."
        )
    return sentences


def _ephemeris_sentences(fit: Fit) -> list[str]:
    first = fit.timings.cycles[0] - fit.epoch_cycle
    rest = ", and the dots stand for the model's further terms" if has_more_terms(fit) else ""
    sentences = [
        f"The ephemeris of {_the_models([fit])} is",
        rf"\[ {equation(fit)}, \]",
        f"where $E = {first}$ in the first cycle that was timed{rest}.",
    ]
    if "+" in fit.model:
        sentences.append(f"The coefficient of $E$ is {period_in_words(fit)}.")
    if "period" in not_to_quote(fit):
        sentences.append(
            "These coefficients describe the fitted curve, and should not be taken as measurements."
        )
    return sentences


def fit_methods(fits: Sequence[Fit]) -> Methods:
    """Describe the fits of one star, and give the best one's ephemeris."""
    best = best_first(fits)[0]
    sentences = [
        *data_sentences(best.timings),
        NEW_PARAGRAPH,
        *_fitting_sentences(fits),
        *_offset_sentences(fits),
        *_term_sentences(fits),
        *_flaw_sentences(fits),
    ]
    if len(fits) > 1:
        sentences.append(
            r"The models were compared by the Bayesian information criterion \citep[BIC;][]{schwarz1978}."
        )
    sentences += [f"The random seed was {best.seed}.", *_ephemeris_sentences(best)]
    return Methods.of(sentences, makers_of(best.timings))
