"""The results of a fit in LaTeX, as a journal prints them."""

import re
from collections.abc import Sequence

from mira_trend.fitting import Fit
from mira_trend.fitting.model import ModelName
from mira_trend.fitting.summary import (
    best_first,
    is_straight,
    is_worse_than_a_line,
    not_to_quote,
    percent,
    period_in_words,
    rounded,
    terms_may_be_a_wander,
)
from mira_trend.model.terms import TERMS
from mira_trend.report.findings import Findings, caveats, in_units_of_its_kind
from mira_trend.report.fit_methods import model_in_words
from mira_trend.report.latex import comment, counted, latex_prose, latex_text, listed, measured
from mira_trend.report.methods import NEW_PARAGRAPH
from mira_trend.support.notes import Kind, as_notes
from mira_trend.support.numbers import size_text
from mira_trend.support.star_names import printed_name
from mira_trend.support.units import year_of

_WORTH_A_MENTION = 2  # a difference in BIC; a smaller one favours neither model
_LEAST_SHARE_SHOWN = 0.005  # a smaller one would be printed as 0%
_ABOUT_THE_RESIDUALS = (Kind.NO_CLOCK, Kind.POOR_FIT)
# A term's main parameters, and their units. The table has the rest.
_MAIN_PARAMETERS = {
    "onset": "",
    "period": r"\,d",
    "amplitude": r"\,d",
    "a_sin_i": r"\,au",
    "eccentricity": "",
    "dp_dt": r"\,d\,yr$^{-1}$",
    "size": r"\,d",
}
_OF_A_TERM = re.compile(rf"(?P<label>({'|'.join(TERMS)})(_\d)?)_(?P<name>{'|'.join(_MAIN_PARAMETERS)})")


def _comparison_sentence(fits: Sequence[Fit]) -> str:
    best = fits[0]
    timed = (
        f"{counted(len(best.curves.times), 'timing')} of {latex_text(printed_name(best.star) or 'the star')}"
    )
    if len(fits) == 1:
        return f"We fit {model_in_words(best)} to {timed}."
    second = fits[1]
    margin = rf"($\Delta\mathrm{{BIC}} = {second.delta_bic:.1f}$)"
    if second.delta_bic < _WORTH_A_MENTION:
        return (
            f"The {timed} do not decide between {model_in_words(best)} and {model_in_words(second)} {margin}."
        )
    return f"The {timed} favour {model_in_words(best)} over {model_in_words(second)} {margin}."


def _period_sentence(fit: Fit) -> str:
    period = fit.parameters["period"]
    when = ""
    if ModelName.read(fit.model).degree:  # each model has an epoch of its own
        epoch = fit.parameters["epoch"].value
        when = f" in {year_of(epoch):.1f}" if fit.timings.dated else f" in cycle ${fit.epoch_cycle}$"
    subject = f"In the {fit.model} model {period_in_words(fit, when)}"
    if "period" in not_to_quote(fit):
        return (
            f"{subject} can trade off against a term whose own period is not well established, so the "
            "ephemeris should not be taken as a measurement."
        )
    sentence = rf"{subject} is ${measured(rounded('period', period.value, period.error))}$\,d"
    if rate := fit.parameters.get("dp_dt"):
        sentence += f", and it changes by {in_units_of_its_kind(period.value, rate.value, rate.error)}"
    return sentence + "."


def _term_sentences(fit: Fit) -> list[str]:
    """Give the main parameters of each term, unless a warning casts doubt on that term."""
    doubted = {note.facts.get("term") for note in as_notes(fit.warnings) if note.kind == Kind.UNPINNED}
    values: dict[str, list[str]] = {}
    for name, one in fit.parameters.items():
        if found := _OF_A_TERM.fullmatch(name):
            number = measured(rounded(name, one.value, one.error))
            text = f"${one.symbol} = {number}${_MAIN_PARAMETERS[found['name']]}"
            values.setdefault(found["label"], []).append(text)
    sentences = []
    for label, texts in values.items():
        term, _, place = label.partition("_")
        subject = f"{TERMS[term].noun} {place}".strip()
        if label in doubted:
            sentences.append(
                f"Its {subject} is not well established by the data, so the parameters of that term should "
                "not be taken as measurements."
            )
        else:
            sentences.append(f"Its {subject} has {listed(texts)}.")
    return sentences


def residuals_in_prose(fit: Fit) -> str:
    """Say in plain text how much of the O−C the model explains, and whether the period wanders about it."""
    size = size_text(fit.residual_rms)
    sentences = []
    if is_worse_than_a_line(fit):
        sentences.append("The model leaves a larger weighted variance of O−C than a straight line does.")
    elif not is_straight(fit):
        sentences.append(
            f"The model accounts for {percent(fit.explained)} of the weighted variance of O−C about a "
            "straight line."
        )
    sentences.append(f"The residuals have an unweighted rms of {size}.")
    share = percent(fit.wander_share) if fit.wander_share > _LEAST_SHARE_SHOWN else "under 1%"
    if fit.clock:
        sentences.append("They show no random changes of period beyond the timing errors.")
    elif fit.clock is None:
        sentences.append("The record cannot tell whether they also hold random changes of period.")
    else:
        sentences.append(
            f"They show random changes of period, which account for {share} of the weighted O−C variance."
        )
    return " ".join(sentences)


def _main_signal_sentences(fit: Fit) -> list[str]:
    """Say, if it is so, that a model leaves the main signal to the noise. That goes before all else."""
    if not fit.leaves_the_main_signal:
        return []
    star = latex_text(printed_name(fit.star) or "the star")
    return [
        f"Random changes of period account for more of the $O-C$ variation of {star} than does "
        f"{model_in_words(fit)}."
    ]


def _model_sentences(fit: Fit) -> list[str]:
    return [_period_sentence(fit), *_term_sentences(fit), latex_prose(residuals_in_prose(fit))]


def _warning_sentences(warnings: Sequence[str]) -> list[str]:
    """Return each warning's own caveat, or else that of its kind; and every warning as a comment."""
    sentences = []
    for note in as_notes(warnings):
        if "caveat" in note.facts:
            sentences += [latex_prose(note.facts["caveat"]), comment(f"Warning: {note}")]
    of_their_kinds = caveats(note for note in as_notes(warnings) if "caveat" not in note.facts)
    return [*filter(None, sentences), *of_their_kinds]


def _caveats_of(fit: Fit, shared: Sequence[str]) -> list[str]:
    """Return the warnings of this model alone, as sentences unless they were already told."""
    own = [note for note in as_notes(fit.warnings) if note not in shared]
    told = [note for note in own if note.kind == Kind.UNPINNED and "term" in note.facts]
    sentences = []
    if terms_may_be_a_wander(fit):
        sentences.append("The errors take the model as true, though random changes of period could mimic it.")
        told += [note for note in own if note.kind == Kind.NO_CLOCK]
    sentences += _warning_sentences([note for note in own if note not in told])
    return [*sentences, *(comment(f"Warning: {note}") for note in told)]


def _shared_warnings(fits: Sequence[Fit]) -> list[str]:
    """Return the warnings that are about the timings, and so are the same for each of several models."""
    if len(fits) == 1:
        return []
    shared = [note for note in as_notes(fits[0].warnings) if all(note in fit.warnings for fit in fits)]
    return [note for note in shared if note.kind not in _ABOUT_THE_RESIDUALS]


def fit_findings(fits: Sequence[Fit]) -> Findings:
    """Return what was found of one star: the comparison, and then a paragraph on each model."""
    fits = best_first(fits)
    best = fits[0]
    shared = _shared_warnings(fits)
    opening = [*_main_signal_sentences(best), _comparison_sentence(fits)]
    results = [*opening, *_warning_sentences(shared)]
    for fit in fits:
        results.append(NEW_PARAGRAPH)
        if fit is not best:
            results += _main_signal_sentences(fit)
        results += [*_model_sentences(fit), *_caveats_of(fit, shared)]
    return Findings([*opening, *_model_sentences(best)], results)
