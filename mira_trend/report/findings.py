"""The results in LaTeX, as a journal prints them. They are written from the fields, not the verdict."""

from collections import Counter
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from mira_trend.analysis import Analysis
from mira_trend.analysis.course import course_text
from mira_trend.analysis.verdict import LEVEL, may_meander
from mira_trend.lightcurve import Extraction
from mira_trend.lightcurve.brightness import isolation_remark
from mira_trend.model.shapes.forms import CONSTANT
from mira_trend.report.latex import (
    comment,
    counted,
    latex_text,
    listed,
    measured,
    p_statement,
    plain_size,
    scientific,
)
from mira_trend.report.methods import NEW_PARAGRAPH
from mira_trend.report.results_table import FALSE_ALARMS
from mira_trend.report.rows import Row
from mira_trend.support.journal_units import period_class
from mira_trend.support.notes import Kind, as_notes
from mira_trend.support.numbers import at_the_floor, date_text, period_text, size_text, with_error
from mira_trend.support.star_names import printed_name

_SHAPE_NAMES = {
    "steady": "a steady change",
    "sudden": "a sudden change",
    "jump": "a jump",
    "meandering": "a random meander",
    "periodic": "a periodic signal",
}
_TESTED_FOR = {"any": "change", "steady": "steady change", "paper": "trend"}
_MOST_CANDIDATES_NAMED = 8
# What a reader must be told of each kind of warning. The methods tell of wild timings and doubtful counts.
_CAVEATS = {
    Kind.TIME_SYSTEM: "The time system is uncertain, by up to several minutes.",
    Kind.PERIOD_IN_DOUBT: "The light curve does not rule out another period.",
    Kind.LIGHT_CURVE: "The light curve varies from cycle to cycle, which may shift the timings.",
    Kind.ONE_TIMING: "The significance depends on one timing, or on one isolated group of them.",
    Kind.POOR_FIT: "The residuals depart from the noise model, so the errors are approximate.",
    Kind.PERSISTENT_SCATTER: "Strongly correlated scatter could imitate such a change.",
    Kind.NO_CLOCK: "The residuals are more than timing error alone would give, which the model assumes.",
    Kind.ALIAS: "The sampling admits other periods for the signal.",
    Kind.KINDS_DISAGREE: "The two kinds of event do not keep a fixed offset.",
    Kind.UNPINNED: "The data do not constrain every parameter that was fitted.",
}


class Findings(NamedTuple):
    """The abstract and the results, as sentences of LaTeX."""

    abstract: Sequence[str]
    results: Sequence[str]


def caveats(warnings: Iterable[str]) -> list[str]:
    """Return a sentence on each kind of warning, and every warning as a comment."""
    notes = as_notes(warnings)
    sentences = [_CAVEATS[kind] for kind in dict.fromkeys(note.kind for note in notes) if kind in _CAVEATS]
    return [*sentences, *(comment(f"Warning: {note}") for note in notes)]


def in_units_of_its_kind(period: float, value: float, error: float, *, per_year: bool = True) -> str:
    """Return a span of time in days, or a rate in days per year, in the unit of stars of this period."""
    units = period_class(period)
    number = with_error(value * units.units_per_day, error * units.units_per_day)
    return rf"${measured(number)}$\,{units.unit}" + (r"\,yr$^{-1}$" if per_year else "")


def _test_sentence(result: Analysis) -> str:
    star = latex_text(printed_name(result.star) or "the star")
    p = result.chosen_p
    symbol = r"p_\mathrm{steady}" if result.test == "steady" else "p"
    evidence = p_statement(p.value, p.is_bound, symbol)
    subject = "We find"
    if result.test == "paper":
        subject = r"The statistic $\pi_\mathrm{BIC}$ shows"
    strength = "a significant" if p.value <= LEVEL else "no significant"
    only_meanders = result.test != "paper" and p.value <= LEVEL and may_meander(result)
    what = "variation" if only_meanders else _TESTED_FOR[result.test]
    sentence = f"{subject} {strength} {what} in the period of {star} ({evidence})"
    return sentence + (", though the result is not robust." if result.fragile else ".")


def _rate_sentences(result: Analysis) -> list[str]:
    units = period_class(result.mean_period)
    period = period_text(result.mean_period, result.latest_period_err, 5)
    relative = with_error(
        result.dlnp_dt * units.years_per_age_unit, result.dlnp_dt_err * units.years_per_age_unit
    )
    rate = in_units_of_its_kind(result.mean_period, result.dp_dt, result.dp_dt_err)
    sentences = [
        rf"The mean period is {period}\,d, and its mean rate of change over the record is {rate}, or "
        rf"$d\ln P/dt = {measured(relative)}$\,{units.age_unit}$^{{-1}}$."
    ]
    if result.dp_dt_err_walk:
        error = plain_size(result.dp_dt_err_walk * units.units_per_day)
        sentences.append(
            rf"If the period may also walk at random, the rate's error is {error}\,{units.unit}\,yr$^{{-1}}$."
        )
    return sentences


def _no_change_sentences(result: Analysis) -> list[str]:
    """Say what the record could have shown, and what the other of our two tests says if it differs."""
    units = period_class(result.mean_period)
    sentences = []
    if result.test == "any" and result.p_steady is not None and result.p_steady <= LEVEL:
        evidence = p_statement(result.p_steady, bool(result.p_steady_is_bound), r"p_\mathrm{steady}")
        sentences.append(
            f"A test of a steady change alone, which we did not choose beforehand, gives {evidence}."
        )
    if result.test == "steady" and result.p_value <= LEVEL:
        evidence = p_statement(result.p_value, result.p_value_is_bound)
        sentences.append(f"A test of any change, which we did not choose beforehand, gives {evidence}.")
    if result.test == "any" and result.dp_dt_detectable:
        rate = plain_size(result.dp_dt_detectable * units.units_per_day)
        sentences.append(
            rf"A steady change of {rate}\,{units.unit}\,yr$^{{-1}}$ would be found four times in five."
        )
    return sentences


def _shape_sentences(result: Analysis) -> list[str]:
    """Name the shape of a change that was found, with its own figures."""
    if result.shape in (None, CONSTANT) or not result.shapes or not result.history:
        return []
    assert result.shape is not None

    def with_probability(shape: str) -> str:
        probability = f"{(result.shapes or {})[shape]:.2f}".replace("1.00", "over 0.99")
        return f"{_SHAPE_NAMES[shape]} (posterior probability {probability})"

    sentence = f"It is best described as {with_probability(result.shape)}"
    if result.rival_shape:
        sentence += f", but {with_probability(result.rival_shape)} is not ruled out"
    sentences = [sentence + "."]

    events = result.history.events
    dated = result.timings.dated
    if result.dp_dt_after is not None and result.dp_dt_after_err is not None:
        onset = latex_text(date_text(events["onset"], dated))
        rate = in_units_of_its_kind(result.mean_period, result.dp_dt_after, result.dp_dt_after_err)
        until = f" until {latex_text(date_text(events['end'], dated))}" if "end" in events else ""
        sentences.append(f"From {onset}{until}, the period changed by {rate}.")
    if result.jump is not None and result.jump_err is not None:
        step = in_units_of_its_kind(result.mean_period, result.jump, result.jump_err, per_year=False)
        which = f"clearest of {len(events['jumps'])} steps" if "jumps" in events else "step"
        sentences.append(f"The {which} is of {step}, in {latex_text(date_text(events['onset'], dated))}.")
    if result.modulation_period is not None and result.modulation_amplitude is not None:
        period = with_error(result.modulation_period, result.modulation_period_err or 0, signed=False)
        amplitude = with_error(
            result.modulation_amplitude, result.modulation_amplitude_err or 0, signed=False
        )
        sentences.append(
            rf"The $O-C$ signal has a period of ${measured(period)}$\,d and an amplitude of "
            rf"${measured(amplitude)}$\,d."
        )
    if result.shape == "meandering":
        sentences.append(
            f"The period wanders by about {size_text(result.history.meander)} rms, which is no evidence of "
            "evolution."
        )
        if course := course_text(result.trend, dated):
            sentences.append(f"Over the record {latex_text(course)}.")
    return sentences


def _bootstrapped(result: Analysis, p: float | None) -> str:
    assert p is not None
    return p_statement(p, at_the_floor(p, result.settings.bootstrap))


def _paper_sentences(result: Analysis) -> list[str]:
    assert result.log10_pi_bic is not None and result.log10_pi_singleton is not None
    trends = [1 - result.bayes.posterior[prior][0] for prior in ("uniform", "pi_1", "pi_2")]
    chances = listed([f"{chance:.3f}" if chance < 0.9995 else "over 0.999" for chance in trends])
    return [
        rf"BIC picks degree {result.degree}, with $\pi_\mathrm{{BIC}} = {scientific(result.log10_pi_bic)}$ "
        rf"and $\pi_\mathrm{{singleton}} = {scientific(result.log10_pi_singleton)}$; the latter has "
        f"{_bootstrapped(result, result.p_singleton_paper)}.",
        rf"The posterior probability of a trend is {chances} under the uniform prior, $\pi_1$ and $\pi_2$.",
        FALSE_ALARMS,
        f"The bootstrap from degree 0 gives {_bootstrapped(result, result.p_bic)}, and the calibrated test "
        f"gives {p_statement(result.p_value, result.p_value_is_bound)}.",
    ]


def _noise_sentence(result: Analysis) -> list[str]:
    if result.history is None:
        return []
    noise = result.history.noise
    parts = []
    if noise.rho is not None:
        scatter = size_text(noise.sigma_intrinsic)
        parts.append(rf"a scatter of {scatter} from cycle to cycle ($\rho = {noise.rho:.2f}$)")
    if noise.drift is not None:
        parts.append(f"a timing error of {size_text(noise.sigma_timing)} at mid-record")
    return [f"The noise about the fitted period is {listed(parts)}."] if parts else []


def _brightness_sentences(extraction: Extraction) -> list[str]:
    trends = extraction.brightness_trends
    subjects = {
        "mag": f"magnitude at {'minimum' if extraction.minima else 'maximum'}",
        "amplitude": "amplitude",
    }
    sentences = []
    for name, subject in subjects.items():
        if slope := trends.get(f"{name}_per_year"):
            remark = isolation_remark(extraction.brightness_table, name, extraction.light_curve.band)
            sentences.append(
                rf"The {subject} has a slope of ${measured(with_error(*slope))}$\,mag\,yr$^{{-1}}${remark}."
            )
    if sentences:
        sentences.append("These slopes were fitted allowing for correlation between cycles.")
    return sentences


def star_findings(result: Analysis, extraction: Extraction | None = None) -> Findings:
    """Return what was found of one star, and of any light curve that it was timed in."""
    tested = _test_sentence(result)
    rates = _rate_sentences(result)
    if result.test == "paper":
        details = _paper_sentences(result)
        abstract = [tested, *details[-2:]]
        results = [tested, *details, *rates]
    else:
        details = _shape_sentences(result) if result.chosen_p.value <= LEVEL else _no_change_sentences(result)
        abstract = [tested, *details[:2], rates[0]]
        results = [tested, *details, *rates, *_noise_sentence(result)]
        if result.p_bic is not None and result.log10_pi_bic is not None:
            results.append(
                rf"For comparison, $\pi_\mathrm{{BIC}} = {scientific(result.log10_pi_bic)}$, with "
                f"{_bootstrapped(result, result.p_bic)}."
            )
    results += caveats(result.warnings)
    if extraction:
        results += [NEW_PARAGRAPH, *_brightness_sentences(extraction)]
    return Findings(abstract, results)


def _candidate_sentences(candidates: Sequence[Row], tested: int, fdr: float, test: str) -> list[str]:
    what = rf"a {_TESTED_FOR[test]} in period"
    if test == "paper":
        what += r" by $\pi_\mathrm{BIC}$"
    number = f"{len(candidates):,}" if candidates else "none"
    verb = "show" if len(candidates) > 1 else "shows"
    sentences = [
        f"Of {counted(tested, 'tested star')}, {number} {verb} {what}, at a false discovery rate of {fdr:g}."
    ]
    if 0 < len(candidates) <= _MOST_CANDIDATES_NAMED:
        names = listed([latex_text(row["star"]) for row in candidates])
        sentences.append(f"They are {names}." if len(candidates) > 1 else f"It is {names}.")
    if fragile := sum(bool(row["fragile"]) for row in candidates):
        sentences.append(
            f"For {counted(fragile, 'candidate')}, the result depends on a few timings or on a doubtful "
            "count of cycles."
        )
    if test == "paper":
        sentences.append(FALSE_ALARMS)
    if test == "paper" and candidates:
        from_degree_0 = sum(row["p_bic"] <= LEVEL for row in candidates)
        calibrated = sum(row["p_value"] <= LEVEL for row in candidates)
        sentences.append(
            rf"At $p \leq {LEVEL:g}$ for each star alone, the bootstrap from degree 0 supports "
            f"{from_degree_0:,} of the candidates, and the calibrated test supports {calibrated:,}."
        )
    return sentences


def _sample_shapes_sentence(candidates: Sequence[Row]) -> str:
    """Say which candidates have each shape, or how many."""
    described = []
    for shape, count in Counter(row["shape"] for row in candidates).most_common():
        stars = counted(count, "star")
        if len(candidates) <= _MOST_CANDIDATES_NAMED:
            stars = listed([latex_text(row["star"]) for row in candidates if row["shape"] == shape])
        if shape in _SHAPE_NAMES:
            described.append(f"{_SHAPE_NAMES[shape]} for {stars}")
    return f"The likeliest shape is {', and '.join(described)}." if described else ""


def _named_or_counted(stars: Sequence[str]) -> str:
    if len(stars) > _MOST_CANDIDATES_NAMED:
        return counted(len(stars), "star")
    return listed([latex_text(printed_name(star)) for star in stars])


def warnings_as_comments(rows: Iterable[Row]) -> list[str]:
    """Return the warnings of the stars in a sample's table, for its author."""
    return [comment(f"Warning, {row['star']}: {row['message']}") for row in rows if row["message"]]


def screening_findings(
    candidates: Sequence[Row],
    statuses: Sequence[tuple[str, str]],
    fdr: float,
    test: str,
    ensemble: tuple[float, float, float, float] | None,
    typical_period: float,
) -> Findings:
    """Return what was found of a sample, given its candidates' `journal_rows`, and every star and status.

    `ensemble` is the mean d ln P/dt per year and its error, then the share of rising periods and its error.
    """
    counts = Counter(status for _, status in statuses)
    abstract = _candidate_sentences(candidates, counts["ok"], fdr, test)
    results = list(abstract)
    if test == "any" and candidates:
        results.append(_sample_shapes_sentence(candidates))
    if ensemble:
        units = period_class(typical_period)
        rate, rate_error, share, _ = ensemble
        mean = with_error(rate * units.years_per_age_unit, rate_error * units.years_per_age_unit)
        results.append(
            rf"The random-effects mean of $d\ln P/dt$ \citep{{dersimonian1986}} over all the tested stars is "
            rf"${measured(mean)}$\,{units.age_unit}$^{{-1}}$."
        )
        results.append(
            f"The fitted rate is positive for {round(share * counts['ok']):,} of the {counts['ok']:,}."
        )
    if short := [star for star, status in statuses if status == "too_short"]:
        results.append(f"The record was too short to test for {_named_or_counted(short)}.")
    if others := [star for star, status in statuses if status not in ("ok", "too_short")]:
        results.append(f"We could not read or time the data of {_named_or_counted(others)}.")
    return Findings(abstract, results)
