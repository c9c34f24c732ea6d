"""The methods in LaTeX, written from the record of what was done. Advice to the author is in comments."""

from collections import Counter
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from mira_trend.analysis import Analysis, Settings
from mira_trend.analysis.verdict import null_hypothesis
from mira_trend.model.noise.bins import MAX_DEGREE
from mira_trend.paper.findings import ENOUGH_IN_BOOTSTRAP
from mira_trend.report.citations import MAKERS, acknowledgements
from mira_trend.report.latex import comment, counted, latex_prose, latex_text, listed
from mira_trend.report.steps_taken import (
    BAND_TAG,
    BOOTSTRAP_TAG,
    EVENT_TAG,
    OTHER_SOURCES_TAG,
    Step,
    bands_of,
    facts_named,
    has_other_references,
    makers_of,
    rows_dropped,
    steps_of,
    steps_of_timings,
)
from mira_trend.support.notes import Kind, of_kind
from mira_trend.support.numbers import size_text
from mira_trend.support.observed import observed_events
from mira_trend.support.star_names import printed_name
from mira_trend.support.units import year_of
from mira_trend.timings import Timings
from mira_trend.version import __version__

__all__ = [
    "Methods",
    "data_sentences",
    "error_sentences",
    "makers_of",
    "record_structure_sentences",
    "screening_methods",
    "star_methods",
]

NEW_PARAGRAPH = ""  # among sentences, which are set one to a line
_ALTERNATIVES = (
    "a mixture of polynomial trends and, as far as a record is long enough to show them, a sudden change, "
    "a jump, a random meander and a periodic signal"
)
_HOW_TIMED = {
    Step.TIMED_SINGLY: "fitting the star's mean light curve to each cycle",
    Step.TIMED_IN_GROUPS: "fitting the star's mean light curve to groups of cycles",
}
_SEQUENTIAL = r"sequential Monte Carlo \citep{besag1991}"
_RATE_SENTENCE = "The error of a rate is marginalised over the parameters of the noise."
_IN_READING = {
    Step.CONVERTED: "the times were converted to one time scale",
    Step.ERRORS_FILLED: "timings with no stated error were given the 90th percentile of the stated errors, "
    "within their method of observation where that is known",
    Step.ERRORS_MEASURED: "errors that were not stated were estimated from the scatter of the timings, with "
    "any weights or methods that were stated",
}
# What a screening says of the stars that had each step, after "For so many stars".
_OF_SOME_STARS = {
    Step.CLIPPED: "outlying observations were clipped before timing",
    **_IN_READING,
    Step.TWO_KINDS: "two kinds of event were combined, after fitting the offset between them",
    Step.UNMEASURED: "intervals of unknown length were left out",
    Step.ERAS: "the eras of the record were each allowed an offset",
    Step.FLOOR: "a floor was added to the errors",
    Step.OFFSETS: "the timings of one season or reference were allowed a shared offset",
    Step.WILD: "wild timings were given no weight",
    Step.RIVAL_COUNTS: "the count of cycles was in doubt, and the largest $p$-value of the likely counts "
    "was used",
    Step.OUTSIDE_PRIORS: "the noise was unlike the population's, and the star's own was used",
}
# The paper's statistics take the timings as they are. These steps affect only our own tests and the rates.
_NOT_IN_THE_PAPERS_TEST = {Step.ERAS, Step.FLOOR, Step.OFFSETS, Step.WILD, Step.RIVAL_COUNTS}
_PAPER_TAKES_ALL = (
    r"The allowances for flawed timings apply to the calibrated test and the rates, and not to "
    r"$\pi_\mathrm{BIC}$ or $\pi_\mathrm{singleton}$."
)


class Methods(NamedTuple):
    """The paragraphs, and the thanks that go with them."""

    text: str
    thanks: str

    @classmethod
    def of(cls, sentences: Iterable[str], makers: list[str]) -> "Methods":
        """Join the sentences, one to a line."""
        return cls("\n".join(sentences) + "\n", acknowledgements(makers))


def _in_bands(bands: Sequence[str]) -> str:
    names = ["visual" if band == "Vis." else latex_text(band) for band in bands]
    return f" in the {listed(names)} band{'s' if len(names) > 1 else ''}" if names else ""


def _source_sentence(makers: Sequence[str], is_whole: bool = True) -> str:
    if not makers:
        return comment("Say where the data came from, and credit them. The input did not say.")
    cited = listed([MAKERS[name].cited for name in makers])
    if is_whole:
        return f"The data are from {cited}."
    return f"Some of the data are from {cited}.\n" + comment("Credit the other references of the input.")


def _record_sentence(timings: Timings) -> str:
    """Say how many events of each kind there are, and what they span."""
    events = observed_events(timings)
    names = events.kind_names or (timings.event or "timings",)
    counts = " and ".join(f"{np.sum(events.kinds == kind):,} {name}" for kind, name in enumerate(names))
    star = latex_text(printed_name(timings.star) or "the star")
    sentence = f"We used {counts} of {star}, over {timings.cycles[-1] - timings.cycles[0]:,} cycles"
    if timings.dated:
        sentence += f", from {int(year_of(events.times[0]))} to {int(year_of(events.times[-1]))}"
    if timings.time_system:
        sentence += f", as {latex_text(timings.time_label)}"
    return sentence + "."


def _source_sentences(timings: Timings) -> list[str]:
    """Say where the timings came from, and how they were measured if we measured them."""
    steps = steps_of_timings(timings)
    makers = makers_of(timings)
    how = next((text for step, text in _HOW_TIMED.items() if step in steps), None)
    sentences = []
    if how:
        observations = sum(facts_named(timings.notes, "observations"))
        data = f"{observations:,} observations" if observations else "photometry"
        sentences.append(
            f"They were measured with mira-trend from {data}{_in_bands(bands_of(timings))}, by {how}."
        )
    sentences.append(_source_sentence(makers, is_whole=not has_other_references(timings)))
    if Step.TIMED_EARLIER in steps:
        sentences.append(comment("An earlier run timed the light curve; its notes say what it left out."))
    if Step.CLIPPED in steps:
        clipped = sum(facts_named(timings.notes, "clipped"))
        sentences.append(f"We rejected {counted(clipped, 'observation')} as outlying.")
    if any(facts_named(timings.notes, "lag_fitted")):
        sentences.append("The lags between the light curves were fitted and removed.")
    if facts_named(timings.notes, "fading"):
        sentences.append("A slow change of the mean brightness was subtracted first.")
    return sentences


def _left_out_sentences(timings: Timings) -> list[str]:
    sentences = []
    if dropped := rows_dropped(timings):
        sentences.append(f"We did not use {counted(dropped, 'row')} of the input.")
        reasons = of_kind([*timings.notes, *timings.warnings], Kind.DROPPED)
        sentences += [comment(reason) for reason in reasons if "count" in reason.facts]
    if unused := sum(facts_named(timings.notes, "rows_adding_no_cycle")):
        sentences.append(
            f"Other bands or light curves, with {counted(unused, 'observation')}, were left out since they "
            "added no cycle."
        )
    for what in ("observation", "timing"):
        if count := sum(facts_named(timings.notes, f"{what}s_outside_dates")):
            sentences.append(f"We left out {counted(count, what)} outside the chosen range of dates.")
    for record in timings.excluded or ():
        asked, _, events = record.partition(": ")
        sentences.append(f"We left out the data of {latex_prose(events or asked)}.")
        sentences.append(comment(f"Give your reason for --exclude {asked}."))
    if timings.unmeasured:
        sentences.append(f"We did not use {counted(len(timings.unmeasured), 'interval')} of unknown length.")
    return sentences


def data_sentences(timings: Timings) -> list[str]:
    """Describe the timings, how they were measured, and what was left out of them."""
    sentences = [_record_sentence(timings), *_source_sentences(timings)]
    steps = steps_of_timings(timings)
    sentences += [f"{what[0].upper()}{what[1:]}." for step, what in _IN_READING.items() if step in steps]
    if timings.repeats.max() > (2 if timings.both else 1):
        sentences.append("Several timings of one event were averaged, and count once.")
    return [*sentences, *_left_out_sentences(timings)]


def record_structure_sentences(notes: Sequence[str]) -> list[str]:
    """Say into which eras, and which groups of like precision, the timings were divided."""
    sentences = []
    for eras in facts_named(notes, "eras"):
        sentences.append(
            f"By its gaps and spacing the record falls into {len(eras)} eras, each allowed an offset."
        )
    for groups in facts_named(notes, "error_groups"):
        sentences.append(f"No errors were stated, so each of {groups} groups of timings had its own fitted.")
    return sentences


def error_sentences(
    timings: Timings, floor: float | None, shared_offset: float | None, wild_cycles: Sequence[int] | None
) -> list[str]:
    """Say what the stated errors were found to leave out. The sizes are in days."""
    sentences = []
    if floor:
        sentences.append(f"A floor of {size_text(floor)} was added to the errors in quadrature.")
    if shared_offset:
        sharing = "reference" if timings.has_several_references else "season"
        offset = size_text(shared_offset)
        sentences.append(f"The timings of one {sharing} were allowed a shared offset, of {offset} rms.")
    if wild_cycles:
        cycles = listed([f"${cycle}$" for cycle in wild_cycles])
        cycles = f"cycles {cycles}" if len(wild_cycles) > 1 else f"cycle {cycles}"
        sentences.append(f"We gave no weight to {counted(len(wild_cycles), 'wild timing')}, in {cycles}.")
    return sentences


def _flaw_sentences(result: Analysis, steps: set[Step]) -> list[str]:
    """Say what was allowed for in the timings and their errors."""
    timings = result.timings
    sentences = []
    if Step.TWO_KINDS in steps:
        sentences.append("The two kinds of event were combined, after fitting the offset between them.")
    sentences += record_structure_sentences(result.notes)
    sentences += error_sentences(timings, result.error_floor, result.shared_offset, result.wild_cycles)
    if Step.RIVAL_COUNTS in steps:
        sentences.append(
            f"The count of cycles is in doubt across {counted(max(len(timings.doubtful), 1), 'gap')}; we "
            "give the largest $p$-value among the likely counts, and a rate that allows for them all."
        )
    if Step.OUTSIDE_PRIORS in steps:
        sentences.append("The star is unlike the population of the priors, so its own noise was used.")
    return sentences


def _test_sentences(settings: Settings, version: str) -> list[str]:
    """Define the chosen test."""
    null = f"The null is {latex_prose(null_hypothesis(settings.priors))}."
    if settings.test == "paper":
        return [
            rf"We applied the test of \citet[][section 3.2]{{aerts2004}} with mira-trend {version}.",
            r"The length of cycle $j$ is a polynomial in $j$, plus AR(1) scatter with correlation $\rho$ and "
            r"innovations of size $\sigma_Z$, plus the difference of two timing errors, whose variance is "
            r"proportional to $\exp(v_1 j)$.",
            r"Each degree was fitted by maximum likelihood, and $\pi_\mathrm{BIC}$ and "
            r"$\pi_\mathrm{singleton}$ approximate the posterior probability of degree 0.",
        ]
    if settings.test == "steady":
        return [
            f"We tested for a steady change of period with mira-trend {version}.",
            null,
            r"The statistic is the $t$ value of the period's slope, which is fitted by generalised least "
            r"squares and averaged over the noise parameters by their restricted (REML) likelihood.",
            r"Its two-sided $p$-value, $p_\mathrm{steady}$, is calibrated on simulated stars with the same "
            r"sampling and like noise, but no change.",
        ]
    return [
        rf"We tested for a change of period with mira-trend {version}, which extends the tests of "
        r"\citet{aerts2004}.",
        null,
        f"The statistic is the Bayesian odds of that null against {_ALTERNATIVES}.",
    ]


def _bootstrap_sentences(settings: Settings, degrees: str, replicates: str) -> list[str]:
    """Describe the bootstraps, the posterior probabilities and the calibrated test beside them."""
    if settings.stop_early:
        replicates = f"up to {replicates} replicates, stopping once {ENOUGH_IN_BOOTSTRAP} were as extreme"
    else:
        replicates += " replicates"
    priors = "those fitted to a catalogue" if settings.priors.population else "the package's defaults"
    if not settings.priors.population and settings.priors != Settings().priors:
        priors = "chosen by us"
    return [
        f"The degrees run from 0 to {degrees}.",
        f"The $p$-values come from a parametric bootstrap of the noise at the degree that BIC picks, with "
        f"{replicates}.",
        r"The posterior probability of a trend is under that paper's three priors on the degree (uniform, "
        rf"$\pi_1$ and $\pi_2$); the priors on the other parameters are {priors}.",
        "For comparison we give a bootstrap of the noise at degree 0, and a test of any change whose "
        "statistic is the Bayesian odds, calibrated on simulated stars with scatter but no change.",
    ]


def _p_value_sentence(result: Analysis, steps: set[Step]) -> str:
    """The result's `replicates` include the plain draws that importance sampling took over from."""
    if Step.IMPORTANCE_SAMPLING not in steps:
        return (
            f"Its $p$-value comes from {result.replicates:,} simulated stars with no change, "
            f"by {_SEQUENTIAL}."
        )
    plain = len(result.null_draws["headline"])
    outcome = "an upper bound on its $p$-value" if result.p_value_is_bound else "its $p$-value"
    return (
        f"Too few of {plain:,} simulated stars with no change were as extreme, so {outcome} comes from "
        f"{result.replicates - plain:,} more, by importance sampling."
    )


def _simulation_sentences(result: Analysis, steps: set[Step]) -> list[str]:
    """Say how many stars were simulated for the chosen test, and how."""
    if result.test == "paper":
        return _bootstrap_sentences(result.settings, str(result.max_degree), f"{result.settings.bootstrap:,}")
    sentences = []
    if result.test == "any":
        sentences.append(_p_value_sentence(result, steps))
    if result.p_bic is not None:
        sentences.append(
            r"The statistic $\pi_\mathrm{BIC}$ of \citet{aerts2004} was computed for degrees 0 to "
            f"{result.max_degree}, and bootstrapped from the noise at degree 0 with up to "
            f"{result.settings.bootstrap:,} replicates."
        )
    return sentences


def star_methods(result: Analysis) -> Methods:
    """Describe one star's analysis."""
    steps = steps_of(result)
    sentences = [
        *data_sentences(result.timings),
        *_flaw_sentences(result, steps),
        NEW_PARAGRAPH,
        *_test_sentences(result.settings, result.version),
        *_simulation_sentences(result, steps),
    ]
    if result.test == "paper" and steps & _NOT_IN_THE_PAPERS_TEST:
        sentences.append(_PAPER_TAKES_ALL)
    sentences.append(_RATE_SENTENCE)
    if result.orbit_period:
        sentences.append(r"The orbit is a light-time orbit \citep{irwin1952}.")
    sentences.append(f"The random seed was {result.seed}.")
    return Methods.of(sentences, makers_of(result.timings))


def _for_stars(count: int, tested: int) -> str:
    return "For every tested star" if count == tested else f"For {counted(count, 'star')}"


def _sample_sentences(tags: Counter[str], tested: int, makers: list[str]) -> list[str]:
    """Say how a screening's timings were measured, and what was allowed for in them."""
    bands = sorted(tag.removeprefix(BAND_TAG) for tag in tags if tag.startswith(BAND_TAG))
    sentences = []
    for tag, count in sorted(tags.items()):
        if tag.startswith(EVENT_TAG):
            event = latex_text(tag.removeprefix(EVENT_TAG))
            sentences.append(f"{_for_stars(count, tested)}, we used the times of {event}.")
    for step, how in _HOW_TIMED.items():
        if tags[step]:
            sentences.append(
                f"{_for_stars(tags[step], tested)}, the times were measured with mira-trend, by {how}."
            )
    if bands:
        sentences.append(f"Where its band is recorded, the photometry is{_in_bands(bands)}.")
    sentences.append(_source_sentence(makers, is_whole=not tags[OTHER_SOURCES_TAG]))
    if tags[Step.TIMED_EARLIER]:
        sentences.append(comment("An earlier run timed light curves; its notes say what it left out."))
    for step, what in _OF_SOME_STARS.items():
        if tags[step]:
            sentences.append(f"{_for_stars(tags[step], tested)}, {what}.")
    return sentences


def screening_methods(
    settings: Settings,
    fdr: float,
    stars: int,
    tags_of_tested: Sequence[Iterable[str]],
    choices: Sequence[str],
) -> Methods:
    """Describe a screening of so many `stars`, from each tested one's tags and the user's `choices`."""
    tested = len(tags_of_tested)
    tags = Counter(tag for own in tags_of_tested for tag in own)
    makers = sorted(MAKERS.keys() & tags.keys())
    share = "all of which" if tested == stars else f"of which {tested:,}"
    sentences = [
        f"We screened {counted(stars, 'star')}, {share} could be tested.",
        *map(latex_prose, choices),
        *_sample_sentences(tags, tested, makers),
        NEW_PARAGRAPH,
        *_test_sentences(settings, __version__),
    ]
    if settings.test == "paper":
        degrees = f"{settings.max_degree or MAX_DEGREE}, or to half the number of intervals if that is less"
        sentences += _bootstrap_sentences(settings, degrees, f"{settings.bootstrap:,}")
        for tag, count in sorted(tags.items()):
            if tag.startswith(BOOTSTRAP_TAG) and tag != f"{BOOTSTRAP_TAG}{settings.bootstrap}":
                replicates = int(tag.removeprefix(BOOTSTRAP_TAG))
                sentences.append(f"{_for_stars(count, tested)} that limit was raised to {replicates:,}.")
        if any(tags[step] for step in _NOT_IN_THE_PAPERS_TEST):
            sentences.append(_PAPER_TAKES_ALL)
    elif settings.test == "any":
        sampled = tags[Step.IMPORTANCE_SAMPLING]
        methods = [f"by {_SEQUENTIAL} for {counted(tested - sampled, 'star')}"] if sampled < tested else []
        if sampled:
            methods.append(f"by importance sampling for {counted(sampled, 'star')} with small $p$")
        sentences.append(f"The $p$-values come from simulated stars with no change, {' and '.join(methods)}.")
    sentences += [
        rf"The candidates were chosen at a false discovery rate of {fdr:g} \citep{{benjamini1995}}.",
        _RATE_SENTENCE,
        f"The random seed was {settings.seed}.",
    ]
    return Methods.of(sentences, makers)
