"""Fits in words."""

from collections import Counter
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from mira_trend.analysis.summary import aligned, both_text, flaws_text, noise_text
from mira_trend.fitting.following import MOST_EXCESS
from mira_trend.fitting.model import ModelName
from mira_trend.likelihood.noise_model import Noise
from mira_trend.model.terms import TERMS
from mira_trend.model.terms.repeating import Repeating
from mira_trend.support.notes import Kind, Note, of_kind
from mira_trend.support.numbers import Rounded, duration, size_text, with_error
from mira_trend.support.star_names import printed_name
from mira_trend.support.units import DAYS_PER_YEAR

if TYPE_CHECKING:
    from mira_trend.fitting.result import Fit, Parameter

_NEAR_ENOUGH = 2  # a difference in BIC that favours neither model
# These are written without a power of ten.
_TIMES = ("epoch", "_periastron", "_peak", "_onset", "period", "period_years")
_SMALL = 0.01  # days; a size below it is given in seconds too
_ALL_BUT = 0.995  # a larger share would be printed as 100%
_JUPITERS_PER_SUN = 1047.57
_LIGHTEST_STAR = 0.08  # solar masses; a lighter companion is given in Jupiter's masses too
_RATES_DIFFER_ABOVE = 0.1  # of the rate's error; any less hardly shows in its printed digits
_NONE = "–"


def rounded(name: str, value: float, error: float) -> Rounded:
    """Round a parameter to its error."""
    return with_error(value, error, signed=False, plain=name.endswith(_TIMES))


def percent(share: float) -> str:
    """Return a share of the O−C. No model explains all of it."""
    return f"{share:.0%}" if share < _ALL_BUT else "over 99%"


def ephemeris_terms(fit: "Fit") -> list[Rounded]:
    """Return the coefficients of 1, E and any E², in days. A higher polynomial's are its betas."""
    epoch = fit.parameters["epoch"]
    period = fit.parameters["period"]
    terms = [rounded("epoch", epoch.value, epoch.error), rounded("period", period.value, period.error)]
    if rate := fit.derived.get("dp_de"):
        terms.append(with_error(rate.value / 2, rate.error / 2))
    return terms


def has_more_terms(fit: "Fit") -> bool:
    """Tell whether the model goes on beyond those."""
    return "beta_2" in fit.parameters or "+" in fit.model


def not_to_quote(fit: "Fit") -> set[str]:
    """Return the names of the quantities that a warning says are no measurements."""
    return {
        name for note in of_kind(fit.warnings, Kind.UNPINNED) for name in note.facts.get("not_to_quote", ())
    }


def period_in_words(fit: "Fit", when: str = "") -> str:
    """Say what the parameter ``period`` is. It leaves out every term, so it may not be the star's own."""
    name = ModelName.read(fit.model)
    if not name.terms:
        return f"the period{when}"
    counts = Counter(name.terms)
    terms = " and ".join(f"the {TERMS[term].noun}{'s' if counts[term] > 1 else ''}" for term in counts)
    if name.degree or any(isinstance(TERMS[term], Repeating) for term in counts):
        return f"the underlying period{when} (without {terms})"
    return f"the period before {terms}"


def _period_text(fit: "Fit") -> str:
    if "+" not in fit.model:
        return ""
    text = f"This ephemeris gives {period_in_words(fit)}."
    if "dp_dt" in fit.parameters:
        text += " dp_dt is the rate of that period alone."
    if "period" in not_to_quote(fit):
        text += " Do not quote the ephemeris: it can trade off against a term of ill-determined period."
    return text


def _equation(fit: "Fit") -> str:
    epoch, period, *quadratic = ephemeris_terms(fit)
    text = f"{fit.time_system} = ({epoch}) + ({period}) E"
    for coefficient in quadratic:
        text += f" + {coefficient} E²" if coefficient.power else f" + ({coefficient}) E²"
    if has_more_terms(fit):
        text += " + …"
    if fit.epoch_cycle == 0:
        return f"{text}, where E = cycle"
    return f"{text}, where E = cycle {'−' if fit.epoch_cycle > 0 else '+'} {abs(fit.epoch_cycle)}"


def is_straight(fit: "Fit") -> bool:
    """Tell whether the model is a straight line, which explains none of the O−C by definition."""
    name = ModelName.read(fit.model)
    return not (name.degree or name.terms)


def is_worse_than_a_line(fit: "Fit") -> bool:
    """Tell whether a curve leaves more than the best straight line does. Its share is then held at 0."""
    return not (fit.explained or is_straight(fit))


def share_in_words(fit: "Fit") -> str:
    """Say what a model does for the O−C, in words that follow its name."""
    if is_worse_than_a_line(fit):
        return "leaves more of the O−C's weighted variance than a straight line does"
    return f"explains {percent(fit.explained)} of the O−C's weighted variance"


def share_cell(fit: "Fit") -> str:
    """Return the same for a table."""
    return "worse than a line" if is_worse_than_a_line(fit) else percent(fit.explained)


def explained_text(fit: "Fit") -> str:
    """Say how much of the O−C a model explains, and whether the star wanders about it."""
    size = size_text(fit.residual_rms)
    if is_straight(fit):
        text = f"A straight line explains none of the O−C, which is {size} rms, unweighted."
    else:
        about = "" if is_worse_than_a_line(fit) else " about a straight line"
        text = f"The model {share_in_words(fit)}{about}. The residuals are {size} rms, unweighted."
    if fit.clock:
        return f"{text} Otherwise the star behaves as a clock: no wander shows beyond the timing errors."
    share = percent(fit.wander_share) if fit.wander_share > 1 - _ALL_BUT else "under 1%"
    if fit.clock is None:
        doubt = "The record cannot tell whether the star is a clock"
        return f"{text} {doubt}: a wander may take {share} of the weighted variance."
    return f"{text} The star is no clock: a wander of the period takes {share} of the weighted variance."


def poor_fit_warnings(fit: "Fit") -> list[str]:
    """Warn if a model leaves the main signal to the noise, loses the count, or belies ``--priors clock``.

    A warning's fact ``caveat`` says the same as a journal would. It is empty if the note has that already.
    """
    warnings: list[str] = []
    if fit.leaves_the_main_signal and not is_straight(fit):
        text = (
            f"{fit.model} leaves the main signal to a random wander: it {share_in_words(fit)}. Try another "
            "model, or see `analyze`."
        )
        warnings.append(Note(text, Kind.POOR_FIT, caveat=""))
    is_kept = ~np.isin(np.floor(fit.curves.cycles), fit.noise["wild_cycles"])
    misses = np.abs(fit.curves.residuals[is_kept])
    if lost := int(np.sum(misses > fit.timings.mean_period / 2)):
        missed = f"misses {lost} of the timings by over half a cycle, and one by {size_text(misses.max())}"
        text = (
            f"{fit.model} {missed}. Do not number cycles or plan observations by its ephemeris; use "
            "`predict`, without --model."
        )
        caveat = f"The model {missed}, so it cannot be used to number cycles or to predict events."
        warnings.append(Note(text, Kind.POOR_FIT, caveat=caveat))
    if fit.priors.clock and fit.clock is False and not of_kind(fit.warnings, Kind.NO_CLOCK):
        text = (
            f"The timings wander about {fit.model}, so under --priors clock its errors are too small, and it "
            "may disagree with a fit that allows for that. Add a term, or leave out --priors clock."
        )
        caveat = "The errors do not allow for these random changes of period, and so are too small."
        warnings.append(Note(text, Kind.POOR_FIT, caveat=caveat))
    if terms_may_be_a_wander(fit):
        text = (
            f"The doubt that the star is a clock comes from the simpler shapes of `analyze`. {fit.model} "
            "leaves no wander, so its errors hold if it is the true model. But a random wander can mimic its "
            "terms, so compare a fit without --priors clock."
        )
        warnings.append(Note(text, Kind.POOR_FIT, caveat=""))
    return warnings


def _rate_text(fit: "Fit") -> str:
    """Give the rate by the mean period, and before any move, where either is visibly another."""
    if "dp_dt" not in fit.parameters or has_more_terms(fit):
        return ""
    rate = fit.parameters["dp_dt"]
    visible = _RATES_DIFFER_ABOVE * rate.error
    period = fit.parameters["period"].value
    mean_period = fit.timings.mean_period
    sentences = []
    per_cycle = fit.derived["dp_de"]
    factor = DAYS_PER_YEAR / mean_period
    if abs(per_cycle.value * factor - rate.value) > visible:
        sentences.append(
            f"dp_dt is dP/dE over the period at the epoch, {period:.5g} d. `analyze` divides by the mean "
            f"period, {mean_period:.5g} d, which would give "
            f"{duration(per_cycle.value * factor, per_cycle.error * factor, per='yr')}."
        )
    if fit.dp_dt_before_move is not None and abs(fit.dp_dt_before_move - rate.value) > visible:
        before = rounded("dp_dt", fit.dp_dt_before_move, rate.error)
        power = f"e{before.power}" if before.power else ""
        sentences.append(
            f"Generalised least squares gave {before.value}{power} d/yr. That was moved towards the rate of "
            f"plain least squares, until the weighted rms was {MOST_EXCESS} times the least possible. The "
            "error allows for the move."
        )
    return " ".join(sentences)


def _noise_text(fit: "Fit") -> str:
    found = fit.noise
    noise = Noise(found["sigma_intrinsic"], found["rho"], found["sigma_timing"], found["drift"])
    parts = [noise_text(noise)]
    if found["meander"]:
        parts.append(f"a meander of the period of {size_text(found['meander'])}")
    parts.append(flaws_text(fit.timings, found["error_floor"], found["shared_offset"], found["wild_cycles"]))
    return "; ".join(filter(None, parts))


def _given_text(fit: "Fit") -> str:
    parts = []
    if fit.inclination is not None:
        parts.append(f"an inclination of {fit.inclination:g}°")
    if fit.masses:
        parts.append(f"{' and '.join(f'{mass:g}' for mass in fit.masses)} solar masses, taken as exact")
    if "mass_transfer" in fit.derived:
        parts.append("mass_transfer is what the first star gains, if no mass or angular momentum is lost")
    return "; ".join(parts)


def fit_facts(fit: "Fit") -> list[tuple[str, str]]:
    """Return what was fitted and how well, as headings and texts."""
    both = fit.timings.both
    star = printed_name(fit.star) or "the star"
    formal = "no errors were stated, so the formal ones are scaled to the residuals"
    if fit.chi_square is not None:
        formal = f"χ² = {fit.chi_square:.1f} with {fit.freedom} degrees of freedom"
        formal += f", BIC = {fit.formal_bic:.1f}"
    facts = {
        "Model": f"{fit.model}, fitted to {len(fit.curves.times)} timings of {star}",
        "Both kinds": both_text(both) if both else "",
        "Ephemeris": _equation(fit),
        "Period": _period_text(fit),
        "O−C": explained_text(fit),
        "Rate": _rate_text(fit),
        "Given": _given_text(fit),
        "Noise": _noise_text(fit),
        "Under it": f"log-likelihood {fit.log_likelihood:.2f}, BIC = {fit.bic:.1f}",
        "Formal": formal,
    }
    return [(heading, text) for heading, text in facts.items() if text]


def terms_may_be_a_wander(fit: "Fit") -> bool:
    """Tell whether a supposed clock is one only once this model's terms are taken out."""
    return bool(fit.clock and "+" in fit.model and of_kind(fit.warnings, Kind.NO_CLOCK))


def errors_are_too_small(fit: "Fit") -> bool:
    """Tell whether the star was taken for a clock, and is none."""
    if terms_may_be_a_wander(fit):
        return False
    return bool(fit.priors.clock and (fit.clock is False or of_kind(fit.warnings, Kind.NO_CLOCK)))


def _unit_text(name: str, one: "Parameter") -> str:
    """Return the unit, and a small value again in a handier one."""
    unit = one.unit.replace(" ", "")
    if not one.measured:
        return unit
    if unit in ("d", "d/yr") and max(abs(one.value), one.error) < _SMALL and "beta" not in name:
        per = "yr" if unit == "d/yr" else ""
        return f"{unit}, or {duration(one.value, one.error, signed=False, per=per)}"
    if name.endswith("least_mass") and one.value < _LIGHTEST_STAR:
        jupiters = rounded(name, one.value * _JUPITERS_PER_SUN, one.error * _JUPITERS_PER_SUN)
        return f"{unit}, or {jupiters} jupiterMass"
    return unit


def _to_three_figures(value: float) -> str:
    return np.format_float_positional(value, precision=3, fractional=False, trim="-")


def parameter_rows(fit: "Fit") -> list[list[str]]:
    """Return a table of the parameters and of what follows from them, with its header."""
    advice = "too small: it is no clock" if errors_are_too_small(fit) else "quote this"
    if terms_may_be_a_wander(fit):
        advice = "if the model is true"
    marked = not_to_quote(fit)
    if marked and advice == "quote this":
        advice += ", unless marked"
    rows = [["Parameter", f"Under our noise ({advice})", "Formal, by the stated errors", "Unit"]]
    for name, one in (fit.parameters | fit.derived).items():
        value = str(rounded(name, one.value, one.error))
        if not one.measured:
            value = f"not measured (stopped at {_to_three_figures(one.value)})"
        elif name in marked:
            value += " (do not quote)"
        formal = ""
        if one.formal_value is not None and one.formal_error is not None:
            formal = str(rounded(name, one.formal_value, one.formal_error))
        rows.append([name, value, formal, _unit_text(name, one)])
    return rows


def _in_columns(rows: list[list[str]]) -> list[str]:
    widths = [max(map(len, column)) + 2 for column in zip(*rows, strict=True)]
    return ["".join(map(str.ljust, row, widths)).rstrip() for row in rows]


def summarise_fit(fit: "Fit") -> str:
    """Return the short report that the command prints."""
    return "\n".join([*aligned(fit_facts(fit)), "", *_in_columns(parameter_rows(fit))])


def best_first(fits: Sequence["Fit"]) -> list["Fit"]:
    """Sort fits by their BIC."""
    return sorted(fits, key=lambda fit: fit.bic)


def preference(fits: Sequence["Fit"]) -> str:
    """Say which of several models BIC prefers; but first, if so, that it leaves the main signal."""
    best, second, *_ = best_first(fits)
    sentences = []
    if best.leaves_the_main_signal:
        sentences.append(
            f"The model of least BIC, {best.model}, leaves the main signal to a random wander: it "
            f"{share_in_words(best)}."
        )
        closest = max(fits, key=lambda fit: fit.explained)
        if not closest.leaves_the_main_signal:
            sentences.append(f"The model {closest.model} explains {percent(closest.explained)}.")
    margin = f"{second.delta_bic:.1f}"
    if second.delta_bic < _NEAR_ENOUGH:
        sentences.append(
            f"BIC cannot choose between {best.model} and {second.model}: they differ by {margin}."
        )
    else:
        sentences.append(f"BIC prefers {best.model} to {second.model}, by {margin}.")
    return " ".join(sentences)


def comparison_rows(fits: Sequence["Fit"]) -> list[list[str]]:
    """Return a table of several models, with its header, the best first."""
    rows = [["Model", "ΔBIC", "χ²", "Freedom", "Formal ΔBIC", "Explains (weighted)", "Plain rms", "A clock"]]
    least_formal = min(fit.formal_bic or 0 for fit in fits)
    for fit in best_first(fits):
        rows.append(
            [
                fit.model,
                f"{fit.delta_bic:.1f}",
                _NONE if fit.chi_square is None else f"{fit.chi_square:.1f}",
                str(fit.freedom),
                _NONE if fit.formal_bic is None else f"{fit.formal_bic - least_formal:.1f}",
                share_cell(fit),
                size_text(fit.residual_rms),
                {True: "yes", False: "no", None: "unsure"}[fit.clock],
            ]
        )
    return rows


def summarise_fits(fits: Sequence["Fit"]) -> str:
    """Return what the command prints: any comparison, and then each model, the best first."""
    paragraphs = [summarise_fit(fit) for fit in best_first(fits)]
    if len(fits) > 1:
        paragraphs = [preference(fits), "\n".join(_in_columns(comparison_rows(fits))), *paragraphs]
    return "\n\n".join(paragraphs)


def fits_record(fits: Sequence["Fit"]) -> dict[str, Any]:
    """Return what ``--json`` prints: one fit's fields, or several fits and the name of the best."""
    if len(fits) == 1:
        return fits[0].to_dict()
    return {
        "best": best_first(fits)[0].model,
        "preference": preference(fits),
        "fits": [fit.to_dict() for fit in fits],
    }
