"""The verdict: a few sentences that a paper could quote.

It is written from a result's own fields, so that it cannot contradict them.
"""

from collections.abc import Mapping
from typing import Any

from mira_trend.analysis.course import course_text
from mira_trend.analysis.significance import bootstrap_p
from mira_trend.change_test.p_value import LEVEL
from mira_trend.model.noise.bins import CALIBRATED_RHO
from mira_trend.model.noise.priors import Priors
from mira_trend.model.shapes.forms import CONSTANT
from mira_trend.model.shapes.kinds import SHAPES
from mira_trend.model.shapes.rate import NORMAL_95
from mira_trend.support.numbers import LEAST_MEASURED_P, duration, p_text, rate_text, size_text
from mira_trend.support.star_names import printed_name
from mira_trend.timings.events import MINIMA, SECONDARIES

_AGAINST = {
    "population": ", against a null that it varies no more than this population",
    "clock": ", against a null that it keeps time like a clock",
}
_FIRM_LEVEL = 0.01
_CLEARLY_FAVOURED = 3  # odds; less is "not worth more than a bare mention" (Kass & Raftery 1995)


def null_name(priors: Priors) -> str:
    """Return the null's name in a table."""
    if priors.population:
        return "population"
    return "clock" if priors.clock else "scatter"


def null_hypothesis(priors: Priors) -> str:
    """Put into words the null for which the test's level has been measured."""
    if priors.population and priors.population.kinds:
        return (
            "a period that varies no more than those of like stars, among the "
            f"{priors.population.stars:,} that the priors were fitted to"
        )
    if priors.population:
        return (
            f"a period that varies no more than this population's: the scatter and timing errors of the "
            f"{priors.population}"
        )
    if priors.clock:
        return (
            "a clock: a constant period with no scatter, and timing errors that may have a floor, "
            "shared offsets or a common scale factor"
        )
    return (
        "a constant mean period, with random cycle-to-cycle scatter "
        f"(AR(1), ρ up to {CALIBRATED_RHO}) and timing errors that may have a floor or shared offsets"
    )


def close_rival(shape: str, probabilities: Mapping[str, float]) -> str | None:
    """Return the second shape of change, unless the first is clearly favoured over it."""
    others = [name for name in probabilities if name not in (shape, CONSTANT)]
    rival = max(others, key=probabilities.__getitem__)
    return rival if probabilities[shape] < _CLEARLY_FAVOURED * probabilities[rival] else None


def _subject(result: Any) -> str:
    return f"period of {printed_name(result.star)}" if result.star else "period"


def _evidence(result: Any, p: str) -> str:
    """Return the bracket that follows the finding."""
    timings = result.timings
    if result.test != "paper":
        p += _AGAINST.get(null_name(result.settings.priors), "")
    if timings.both:
        p += f", from its {' and '.join(timings.both.names)}"
    elif timings.event in (MINIMA, SECONDARIES):
        p += f", from its {timings.event}"
    return f"({p})"


def _p_of_any_change(result: Any, name: str = "p") -> str:
    return p_text(result.p_value, result.p_value_is_bound, name)


def _p_steady(result: Any) -> str:
    return p_text(result.p_steady, result.p_steady_is_bound, "p_steady")


def _mean_rate(result: Any) -> str:
    return f"the mean rate is {duration(result.dp_dt, result.dp_dt_err, per='yr')}"


def walk_is_excluded(result: Any) -> bool:
    """Tell whether the rate stays significant once the period may also walk at random."""
    return bool(abs(result.dp_dt) > NORMAL_95 * result.dp_dt_err_walk)


def may_meander(result: Any) -> bool:
    """Tell whether the shape of the change, or its rival, is a random meander."""
    return any(SHAPES[name].is_meander for name in (result.shape, result.rival_shape) if name in SHAPES)


def _walk_sentences(result: Any) -> list[str]:
    if result.dp_dt_err_walk is None:
        return []
    error = f"allowing for one, the rate's error is {size_text(result.dp_dt_err_walk)}/yr"
    if walk_is_excluded(result) and may_meander(result):
        return [f"The mean rate is more than a random walk of the period would give; {error}."]
    if walk_is_excluded(result):
        return [f"A random walk of the period would not explain it; {error}."]
    return [f"A random walk of the period is not excluded; {error}."]


def _no_change(result: Any) -> list[str]:
    """The test for any change found none."""
    evidence = _evidence(result, _p_of_any_change(result))
    first = f"No significant change in the {_subject(result)} {evidence}: {_mean_rate(result)}."
    if result.p_steady <= LEVEL:
        second = f"The test for a steady change alone does find one ({_p_steady(result)})."
        return [first, second, *_walk_sentences(result)]
    if not result.dp_dt_low < 0 < result.dp_dt_high:
        return [
            first,
            f"Its interval excludes 0, but the test for a steady change finds none ({_p_steady(result)}).",
        ]
    return [first, f"A steady {size_text(result.dp_dt_detectable)}/yr would be found four times in five."]


def _no_steady_change(result: Any) -> list[str]:
    evidence = _evidence(result, _p_steady(result))
    sentences = [f"No significant steady change in the {_subject(result)} {evidence}: {_mean_rate(result)}."]
    if result.p_value <= LEVEL:
        sentences.append(
            f"The test for a change of any shape does find one ({_p_of_any_change(result, 'p_value')})."
        )
    return sentences


def _finding(result: Any) -> str:
    """Say how firmly a change was found. A period that may only meander varies, and is not said to change."""
    firm, tentative = ("varies", "may vary") if may_meander(result) else ("is changing", "may be changing")
    p = result.chosen_p.value
    # Below the least p that we print, "may" would contradict it, even where it is fragile.
    if p > (LEAST_MEASURED_P if result.fragile else _FIRM_LEVEL):
        return f"The {_subject(result)} {tentative}"
    return f"{'Taken at face value, the' if result.fragile else 'The'} {_subject(result)} {firm}"


def _change(result: Any, description: str) -> list[str]:
    """One of our two tests found a change."""
    p = _p_steady(result) if result.test == "steady" else _p_of_any_change(result)
    lead = f"{_finding(result)} {_evidence(result, p)}"
    shape = SHAPES[result.shape]
    if result.rival_shape:
        either = f"{lead}, by either {shape.noun} or {SHAPES[result.rival_shape].noun}."
        sentences = [either, f"If it is the first, {description}."]
    else:
        sentences = [f"{lead}: {description}."]
        course = course_text(result.trend, result.timings.dated) if shape.is_meander else ""
        if course:
            sentences.append(f"{course[0].upper()}{course[1:]}.")
    if result.test == "steady" and not shape.has_one_rate:
        sentences.append(f"On average it {rate_text(result.dp_dt, result.dp_dt_err)}.")
    return sentences + _walk_sentences(result)


def _by_the_paper(result: Any) -> list[str]:
    p = result.chosen_p
    pi_bic = f"π_BIC = {result.pi_bic:.2g}" if result.pi_bic > 0 else f"π_BIC = 10^{result.log10_pi_bic:.0f}"
    evidence = _evidence(result, f"{pi_bic}, {p_text(p.value, p.is_bound)}")
    ours = _p_of_any_change(result)
    if p.value > LEVEL:
        sentences = [f"The paper's test finds no significant trend in the {_subject(result)} {evidence}."]
        if result.p_value <= LEVEL:
            sentences.append(f"Our calibrated test does find a change ({ours}).")
        return sentences
    from_degree_0 = bootstrap_p(result.p_bic, result.settings)
    return [
        f"The paper's test finds a trend in the {_subject(result)} {evidence}, and BIC picks degree "
        f"{result.degree}.",
        "Its bootstrap raises false alarms for stars with scatter.",
        f"The bootstrap from degree 0 gives {p_text(from_degree_0.value, from_degree_0.is_bound)}, and our "
        f"calibrated test {ours}.",
    ]


def verdict(result: Any, description: str) -> str:
    """Put an `Analysis` into words. `description` is what its shape says of it."""
    if result.test == "paper":
        sentences = _by_the_paper(result)
    elif result.chosen_p.value <= LEVEL:
        sentences = _change(result, description)
    elif result.test == "steady":
        sentences = _no_steady_change(result)
    else:
        sentences = _no_change(result)
    if result.fragile:
        sentences.append("This verdict is fragile, so see the warnings.")
    return " ".join(sentences)
