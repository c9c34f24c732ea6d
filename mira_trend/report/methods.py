"""A methods paragraph in LaTeX, written from what a run did."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from mira_trend.analysis import Analysis, Settings
from mira_trend.analysis.summary import flaws_text, used_importance_sampling
from mira_trend.analysis.verdict import null_hypothesis
from mira_trend.fitting import Fit
from mira_trend.report.citations import MAKERS, acknowledgements
from mira_trend.report.fit_table import equation
from mira_trend.report.latex import latex_text
from mira_trend.support.notes import Kind, of_kind, sources_named
from mira_trend.support.star_names import printed_name
from mira_trend.support.units import year_of
from mira_trend.timings import Timings
from mira_trend.version import __version__

_SHAPES = "a steady change, a sudden change, a jump, a random meander and a periodic signal"


class Methods(NamedTuple):
    """The paragraph, and the thanks that go with it."""

    text: str
    thanks: str

    @classmethod
    def of(cls, sentences: Iterable[str], makers: list[str]) -> "Methods":
        """Join the sentences that are not empty, one to a line."""
        return cls("\n".join(filter(None, sentences)) + "\n", acknowledgements(makers))


def makers_of(timings: Timings) -> list[str]:
    """Return the surveys and archives that the timings are known to come from."""
    named = [name for reference in set(timings.references or ()) for name in reference.split(" and ")]
    return sorted({*sources_named(timings.notes), *named} & MAKERS.keys())


def _from(makers: list[str]) -> str:
    return " from " + " and ".join(MAKERS[name] for name in makers) if makers else ""


def _data(timings: Timings) -> list[str]:
    both, star = timings.both, latex_text(printed_name(timings.star) or "the star")
    counts = (
        zip(np.isfinite(both.times).sum(axis=0), both.names, strict=True)
        if both
        else [(len(timings), timings.event or "timings")]
    )
    events = " and ".join(f"{count:,} {name}" for count, name in counts)
    years = f", from {int(year_of(timings.times[0]))} to {int(year_of(timings.times[-1]))}" * timings.dated
    system = f", as {latex_text(timings.time_label)}" * bool(timings.time_system)
    sentences = [
        f"We used {events} of {star}, over {timings.cycles[-1] - timings.cycles[0]:,} cycles{years}{system}."
    ]
    source = _from(makers_of(timings))
    if timings.traits:
        how = r"each group of cycles \citep{hertzsprung1919}" if timings.traits.grouped else "each cycle"
        sentences.append(
            f"They were measured in photometry{source}, by fitting the mean light curve to {how}."
        )
    if both:
        sentences.append("The offset between the two kinds of event was fitted.")
    if timings.excluded:
        sentences.append(f"We left out {latex_text('; '.join(timings.excluded))}.")
    if timings.unmeasured:
        sentences.append(f"{len(timings.unmeasured)} interval(s) of unknown length were not used.")
    return sentences


def _test(settings: Settings, version: str) -> str:
    return (
        rf"We tested for a change of period with mira-trend {version}, which extends the tests of "
        rf"\citet{{aerts2004}}. The null is {latex_text(null_hypothesis(settings.priors))}. The statistic "
        rf"is the Bayesian odds on it against polynomial trends, {_SHAPES}."
    )


def star_methods(result: Analysis) -> Methods:
    """Describe one star's analysis."""
    timings, settings = result.timings, result.settings
    flaws = flaws_text(timings, result.error_floor, result.shared_offset, result.wild_cycles)
    sampling = ", by importance sampling" if used_importance_sampling(result) else r" \citep{besag1991}"
    sentences = [
        *_data(timings),
        _test(settings, result.version),
        f"Its $p$-value comes from {result.replicates:,} simulated stars of constant period{sampling}, "
        f"with seed {result.seed}.",
        f"The errors were found to need {latex_text(flaws)}." if flaws else "",
        "The count of cycles is in doubt in some gaps, and the largest $p$-value among the likeliest "
        "counts is given." * bool(of_kind(result.warnings, Kind.CYCLE_COUNT) and timings.doubtful),
        "The error of the rate allows for the noise, and for not knowing its size.",
        r"The orbit is a light-time orbit \citep{irwin1952}." * bool(result.orbit_period),
        rf"The statistics $\pi_\mathrm{{BIC}}$ and $\pi_\mathrm{{singleton}}$ were computed for degrees "
        rf"0 to {result.max_degree}, and bootstrapped with up to {settings.bootstrap:,} replicates."
        * (result.p_bic is not None),
    ]
    return Methods.of(sentences, makers_of(timings))


def fit_methods(fits: Sequence[Fit]) -> Methods:
    """Describe the fits of one star, and give the best one's ephemeris."""
    best, models = min(fits, key=lambda fit: fit.bic), " ".join(fit.model for fit in fits)
    flaws = flaws_text(
        best.timings, *(best.noise[name] for name in ("error_floor", "shared_offset", "wild_cycles"))
    )
    noise = (
        "timing errors alone"
        if best.priors.clock
        else r"timing errors and AR(1) scatter from cycle to cycle \citep{aerts2004}"
    )
    sentences = [
        *_data(best.timings),
        f"With mira-trend {best.version} we fitted {', '.join(fit.model for fit in fits)} by "
        f"generalised least squares, under {noise}.",
        "The errors of the parameters allow for not knowing the size of that noise.",
        f"The timings' errors were found to need {latex_text(flaws)}." if flaws else "",
        r"An orbit is a light-time orbit \citep{irwin1952}." * ("orbit" in models),
        "Apsidal motion is that of an orbit seen edge on, through Kepler's equation." * ("apsidal" in models),
        r"The parameters that are not linear were sampled with emcee \citep{foremanmackey2013}."
        * ("+" in models),
        r"The models were compared by BIC \citep{schwarz1978}." * (len(fits) > 1),
        f"With $E$ counted from cycle ${best.epoch_cycle}$, the ephemeris of {best.model} is",
        rf"\[ {equation(best)}. \]",
    ]
    return Methods.of(sentences, makers_of(best.timings))


def screening_methods(settings: Settings, fdr: float, tested: int, stars: int, makers: list[str]) -> Methods:
    """Describe a screening, in which `tested` of so many `stars` got a verdict."""
    sentences = [
        f"We screened {stars:,} stars, of which {tested:,} could be tested.",
        _test(settings, __version__),
        "A star that lies outside that population was tested against its own noise."
        * bool(settings.priors.population),
        rf"Each $p$-value comes from simulated stars of constant period \citep{{besag1991}}, with seed "
        rf"{settings.seed}.",
        rf"The candidates are chosen at a false discovery rate of {fdr:g} \citep{{benjamini1995}}.",
    ]
    return Methods.of(sentences, makers)
