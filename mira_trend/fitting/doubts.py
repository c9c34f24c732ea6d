"""Warnings on a term that the data do not call for, or cannot pin down."""

from collections.abc import Callable

import numpy as np

from mira_trend.fitting.model import Model, ModelName
from mira_trend.fitting.result import Parameter
from mira_trend.fitting.search import Peak
from mira_trend.fitting.solution import CountFit
from mira_trend.model.terms.apsidal import EDGE_ON
from mira_trend.model.terms.repeating import MOST_ECCENTRIC, Eccentric, Repeating
from mira_trend.model.terms.term import Part
from mira_trend.support.arrays import Floats
from mira_trend.support.notes import Kind, Note

_CALLED_FOR_ABOVE = 6  # the fall in BIC that is strong evidence for a term (Kass & Raftery 1995)
_NEARLY_AS_WELL = 2.0  # a log of odds
_PLAINLY_OTHER = 4  # standard deviations from the best solution
_AT_A_LIMIT = 1e-3  # a parameter's distance from its bound
_LEAST_INDEPENDENT_DRAWS = 200  # with fewer, an error is not good to a tenth
_LOOSE_SHARE = 0.2  # of a size; with a larger error it is no measurement
_LOOSE_ERRORS = {"eccentricity": 0.075, "omega": 45.0}  # the same, where a share has no meaning
_TRIAL_INCLINATION = 80.0  # degrees; few eccentric binaries that are tilted further show both eclipses
_ORDINALS = ("", "second ", "third ", "fourth ")  # among terms of one kind
# The quantities that are set by the first parameter alone.
_OF_THE_FIRST_PARAMETER = ("period", "period_years", "rate", "onset")
# The starts of the names of the ephemeris's own quantities, and of those that follow from them.
_OF_THE_EPHEMERIS = ("epoch", "period", "beta", "dp_d", "mass_transfer")


def at_limits(model: Model, cell: Floats) -> set[str]:
    """Return the names of the quantities that the search has pushed to its bounds."""
    names = set()
    is_at_a_bound = np.abs(model.bounds - cell).min(axis=0) < _AT_A_LIMIT
    for (term, own, _), label in zip(model.terms.parts, model.labels(), strict=True):
        if is_at_a_bound[own.start]:
            names |= {f"{label}_{name}" for name in _OF_THE_FIRST_PARAMETER}
        e = term.eccentricities(cell[None, own])[0] if isinstance(term, Eccentric) else 0.0
        if e > MOST_ECCENTRIC - _AT_A_LIMIT:
            names.add(f"{label}_eccentricity")
    return names


def _describe(part: Part, peak: Peak, model: Model) -> str:
    """Say where a peak has a term."""
    own = peak.cell[None, part.parameters]
    axis = model.record.axis
    if isinstance(part.term, Repeating):
        return f"a period of {axis.days / part.term.turns(own)[0]:,.0f} d"
    return f"an onset at {'' if axis.dated else 'cycle '}{axis.date_at(own[:, 0])[0]:.0f}"


def _rival(fit: CountFit, part: Part) -> Peak | None:
    """Return the highest peak that is nearly as high as the reported one, and has the term elsewhere."""
    first = part.parameters.start
    reported, *others = fit.peaks
    apart = max(part.term.resolution, _PLAINLY_OTHER * float(fit.draws.parameters[:, first].std()))
    for peak in others:
        is_high = peak.log_evidence > reported.log_evidence - _NEARLY_AS_WELL
        if is_high and abs(peak.cell[first] - reported.cell[first]) > apart:
            return peak
    return None


def _is_weakest_of_its_kind(fit: CountFit, index: int) -> bool:
    """Of two like terms, the model with only one would keep the stronger."""
    model = fit.model
    like = [place for place, name in enumerate(model.name.terms) if name == model.name.terms[index]]
    left = [fit.noises.log_evidence(*model.without_term(place, fit.peaks[0].cell)) for place in like]
    return like[int(np.argmax(left))] == index


def _own_parameters(parameters: dict[str, Parameter], label: str) -> dict[str, Parameter]:
    """Return a term's parameters by their own names. Those of ``orbit_2`` are not those of ``orbit``."""
    prefix = f"{label}_"
    own = {name.removeprefix(prefix): one for name, one in parameters.items() if name.startswith(prefix)}
    return {name: one for name, one in own.items() if not name[0].isdigit()}


def _loose(own: dict[str, Parameter], years: float) -> list[str]:
    """Return those of a term's parameters that are no measurements, in a record of so many years."""
    loose = []
    for name, one in own.items():
        if name in ("periastron", "peak"):
            widest = _LOOSE_ERRORS["omega"] / 360 * own["period"].value
        elif name == "onset":
            widest = _LOOSE_SHARE * years / 2
        else:
            widest = _LOOSE_ERRORS.get(name, _LOOSE_SHARE * abs(one.value))
        if not one.measured or one.error > widest:
            loose.append(name)
    return loose


def _not_to_quote(
    parameters: dict[str, Parameter], label: str, noun: str, years: float
) -> tuple[list[str], str]:
    """Return the quantities that a term leaves unmeasured, and the advice that names them."""
    loose = [f"{label}_{name}" for name in _loose(_own_parameters(parameters, label), years)]
    advice = f" Do not quote {', '.join(loose)} as measured." if loose else ""
    if f"{label}_period" in loose:
        of_the_ephemeris = [name for name in parameters if name.startswith(_OF_THE_EPHEMERIS)]
        advice += f" Nor quote {', '.join(of_the_ephemeris)}, which can trade off against the {noun}."
        loose += of_the_ephemeris
    return loose, advice


def term_warnings(
    fit: CountFit, parameters: dict[str, Parameter], bic_of: Callable[[ModelName], float]
) -> list[str]:
    """Return a warning for each such term, which names the parameters that must not be quoted.

    `bic_of` gives the BIC of another model of the same star, as `fit` would print it.
    """
    model = fit.model
    warnings: list[str] = []
    length = float(np.ptp(model.record.axis.date_at(np.array([-1.0, 1.0]))))
    for index, (part, label) in enumerate(zip(model.terms.parts, model.labels(), strict=True)):
        own = _own_parameters(parameters, label)
        noun = _ORDINALS[model.name.terms[:index].count(part.term.name)] + part.term.noun
        doubts = part.term.doubts(fit.draws.parameters[:, part.parameters], model.record)
        for name, one in own.items():
            if not one.measured and name != "period_years":  # that would only repeat the period
                doubts.append(f"its {name} ran to the limit of the search")

        loose, advice = _not_to_quote(parameters, label, noun, length)
        if _is_weakest_of_its_kind(fit, index):
            gain = bic_of(model.name.without_term(index)) - fit.score.bic
            if gain < _CALLED_FOR_ABOVE:
                change = f"{'lowers' if gain > 0 else 'raises'} BIC by {abs(gain):.1f}"
                doubts.insert(0, f"the timings fit about as well without it, since it {change}")
                advice += " Do not claim it as a detection."

        rival = _rival(fit, part)
        if rival and rival.log_evidence > fit.peaks[0].log_evidence + _NEARLY_AS_WELL:
            text = (
                f"In {model.name}, the {noun} is the one that follows the O−C. With "
                f"{_describe(part, rival, model)} it is likelier, but leaves the main signal to the noise. "
                f"To seek both, fit {model.name}+{'sine' if isinstance(part.term, Repeating) else label}."
            )
            caveat = (
                f"We give the {noun} that follows the O−C. A solution with {_describe(part, rival, model)} "
                "is likelier, but leaves most of the O−C to the noise."
            )
            warnings.append(Note(text, Kind.POOR_FIT, term=label, caveat=caveat))
        elif rival:
            doubts.append(f"{_describe(part, rival, model)}, which the errors leave out, fits nearly as well")
        if doubts:
            opening = f"the data cannot pin down the {noun}" if advice else f"the {noun} needs care"
            text = f"In {model.name}, {opening}: {'; '.join(doubts)}.{advice}"
            warnings.append(Note(text, Kind.UNPINNED, term=label, not_to_quote=loose))
    return warnings


def sampler_warnings(fit: CountFit) -> list[str]:
    """Warn if the chain has not converged."""
    if fit.draws.independent >= _LEAST_INDEPENDENT_DRAWS:
        return []
    text = (
        f"The sampler did not converge for {fit.model.name}: its chain is worth only "
        f"{fit.draws.independent:.0f} independent draws. The errors are rough, may be too small, and will "
        "move with --seed. A simpler model may be better determined."
    )
    caveat = "The Markov chain did not converge, so the errors are rough and may be too small."
    return [Note(text, Kind.UNPINNED, independent_draws=fit.draws.independent, caveat=caveat)]


def inclination_warnings(name: ModelName, parameters: dict[str, Parameter]) -> list[str]:
    """Warn if the inclination was not given, and matters. A tilt widens the O−C by about 1 + ½·cot² i."""
    eccentricity = parameters.get("apsidal_eccentricity")
    if eccentricity is None or name.inclination is not None:
        return []
    share = np.tan(np.radians(EDGE_ON - _TRIAL_INCLINATION)) ** 2 / 2
    if share * eccentricity.value < eccentricity.error:
        return []
    text = (
        f"In {name}, the orbit is taken to be edge on. At an inclination of {_TRIAL_INCLINATION:.0f}°, e "
        f"would be about {share:.1%} lower, which is more than its error. Give --inclination."
    )
    return [Note(text, Kind.INPUT_IN_DOUBT, term="apsidal")]
