"""Choosing a light curve's period: score what is proposed, take the best, and say if another is close."""

from typing import NamedTuple

import numpy as np

from mira_trend.lightcurve import propose
from mira_trend.lightcurve.curve import NEGATED_FLUX, LightCurve
from mira_trend.lightcurve.model import SLOW, Candidate, CurveModel
from mira_trend.lightcurve.multiples import multiple_of
from mira_trend.lightcurve.periods.narrow_eclipses import may_eclipse
from mira_trend.lightcurve.periods.observations import Observations
from mira_trend.lightcurve.periods.phases import PhaseLaw
from mira_trend.lightcurve.visits import by_visit
from mira_trend.support.errors import IrregularError
from mira_trend.support.notes import Kind, Note

# Differences of score. Under 1% of searches in pure noise gain so much on having no period at all.
_SIGNIFICANT = -2.0
_SIGNIFICANT_IF_GIVEN = -5.0
_MORE_IF_SPARSE = 200.0  # over the number of visits, since a few can be followed more closely by chance
_FITS_AS_WELL = 6.0
_FAR_BETTER = 20.0

_FINALISTS = 5  # twice as many in a sparse record, which has many aliases
_WORTH_REFINING = 0.6  # of the best candidate's rough gain
_LARGEST_FAST_AMPLITUDE = 2.0  # magnitudes, between the 10th and 90th percentiles
# A star that changes by less than this share of its variance in a few nights is slow, or may be.
_PLAINLY_SLOW = 0.05
_PERHAPS_SLOW = 0.55
_SHORTEST_RESOLVED = 5.0  # days; single cycles of less are never timed unless their fold stands out
_FAR_BEYOND_THE_NOISE = 16  # a factor on the errors' squares
_MONTHS = (26.5, 31.0)  # days; around the sidereal and synodic ones
LEAST_TO_RISK_AN_ALIAS = 100  # visits


class Choice(NamedTuple):
    """The chosen period, as the timers need it."""

    candidate: Candidate
    data: Observations  # that it was fitted to
    law: PhaseLaw  # the candidate's, or twice as slow
    eclipsing: bool
    may_be_grouped: bool
    variance: float  # of one observation about the mean curve, without the wild ones
    unexplained: float  # the same as a share of the whole
    warnings: list[Note]
    exposures: float = 1.0  # in a visit, on average

    @property
    def period(self) -> float:
        """In days."""
        return self.law.period

    @property
    def waves(self) -> int:
        """How many of the candidate's periods it holds."""
        return round(self.period / self.candidate.period)


def _is_plainly_slow(curve: LightCurve, model: CurveModel) -> bool:
    amplitude = 0 if curve.scale == NEGATED_FLUX else np.ptp(np.quantile(model.data.magnitudes, [0.1, 0.9]))
    return bool(amplitude > _LARGEST_FAST_AMPLITUDE or model.nightly_share < _PLAINLY_SLOW)


def is_plainly_slow(curve: LightCurve, rough: float | None) -> bool:
    """Tell whether a star can be spared the search for a short period, as a Mira can."""
    return rough > SLOW if rough else _is_plainly_slow(curve, CurveModel(curve))


def _by_score(candidates: list[Candidate]) -> list[Candidate]:
    return sorted((one for one in candidates if np.isfinite(one.score)), key=lambda one: -one.score)


def _best_score(ranked: list[Candidate]) -> float:
    return ranked[0].score if ranked else -np.inf


def _refined(model: CurveModel, laws: list[PhaseLaw], least: float = -np.inf) -> list[Candidate]:
    """Score all the ephemerides roughly, and then fully the best few that reach the `least` score."""
    rough, finalists = _by_score(list(map(model.roughly, laws))), list[Candidate]()
    least = max(least, min(_WORTH_REFINING * _best_score(rough), _best_score(rough) - _FITS_AS_WELL))
    most = _FINALISTS * (1 + (len(model.data.times) < LEAST_TO_RISK_AN_ALIAS))
    for one in rough:
        is_new = all(abs(one.law.cycles - other.law.cycles) > 0.5 for other in finalists)
        if is_new and one.score > least and len(finalists) < most:
            finalists.append(one)
    return _by_score(list(map(model.fully, finalists)))


def _with_eclipses(model: CurveModel, ranked: list[Candidate], rough: float | None) -> list[Candidate]:
    is_a_slow_wave = _best_score(ranked) > _FAR_BETTER and ranked[0].period > SLOW and not rough
    if is_a_slow_wave or not may_eclipse(model.with_eclipses):
        return ranked
    return _by_score([*ranked, *map(model.of_eclipses, propose.eclipses(model, ranked, rough))])


def _searched(curve: LightCurve, model: CurveModel) -> list[Candidate]:
    if _is_plainly_slow(curve, model):
        return _refined(model, propose.slow(model))
    may_be_slow = model.nightly_share < _PERHAPS_SLOW
    slow = _refined(model, propose.slow(model)) if may_be_slow else []
    ranked = _with_eclipses(model, _by_score(slow + _refined(model, propose.anywhere(model))), None)
    if _best_score(ranked) < _SIGNIFICANT and not may_be_slow:
        return _by_score(ranked + _refined(model, propose.if_changing(model)))
    return ranked


def _near(model: CurveModel, rough: float) -> list[Candidate]:
    """Return the best candidates near a given period, the nearest first; none if an alias is far better."""
    ranked = _with_eclipses(model, _refined(model, propose.near(model, rough)), rough)
    if ranked and rough <= SLOW and not ranked[0].eclipses:
        rivals = _refined(model, propose.mistakable(model, ranked[0].law), model.roughly(ranked[0].law).score)
        if _best_score(rivals) > ranked[0].score + _FAR_BETTER:
            return []
    close = [one for one in ranked if one.score > ranked[0].score - _FITS_AS_WELL]
    return sorted(close, key=lambda one: abs(one.period / rough - 1))


def choose(curve: LightCurve, rough: float | None, *, pulsates: bool = False) -> Choice:
    """Return the best period, or the best near a rough one. Its colours may show that the star `pulsates`.

    Raises
    ------
    IrregularError
        If none stands out.
    """
    visits = by_visit(curve)
    model, exposures = CurveModel(visits), len(curve) / len(visits)
    ranked = _near(model, rough) if rough else _searched(visits, model)
    where = f"near {rough:.6g} d" if rough else "of 30 minutes or more"
    refusal = f"No period {where} stands out: the star is too faint or too irregular to time."
    least = _SIGNIFICANT_IF_GIVEN if rough else _SIGNIFICANT + _MORE_IF_SPARSE / len(visits)
    if _best_score(ranked) > least:
        choice = _of_the_best(model, ranked, rough, pulsates)
        if rough or not choice.may_be_grouped or not (refusal := _against(choice, visits)):
            return choice._replace(exposures=exposures)

    # Single cycles show for themselves whether they repeat, so they need not stand out here.
    shortest = float(np.clip(3 * np.median(np.diff(model.data.times)), _SHORTEST_RESOLVED, SLOW))
    resolved = [one for one in ranked if one.period > shortest and not one.eclipses]
    may_be_slow = model.nightly_share < _PERHAPS_SLOW or _is_plainly_slow(visits, model)
    if not resolved or not (may_be_slow or (rough or 0) > SLOW):
        raise IrregularError(refusal, period_may_help=True)
    return _of_the_best(model, resolved, rough, pulsates)._replace(may_be_grouped=False)


def _of_the_best(model: CurveModel, ranked: list[Candidate], rough: float | None, pulsates: bool) -> Choice:
    best, factor, eclipsing, doubt = multiple_of(model, ranked[0], is_given=bool(rough), pulsates=pulsates)
    law, warnings = best.law.slower(factor), list[Note]()
    close = [one for one in ranked if one.score > ranked[0].score - _FITS_AS_WELL]
    rivals = [one for one in close if not one.law.is_related_to(ranked[0].law)]
    is_as_given = rough and abs(law.span / rough - law.cycles) < 1
    if rivals and not is_as_given:
        other = rivals[0].period * law.period / ranked[0].period
        text = (
            f"The period may be an alias of the sampling: {other:.7g} d fits as well as {law.period:.7g} d. "
            "If you know which is right, give --period."
        )
        warnings.append(Note(text, Kind.PERIOD_IN_DOUBT, alias=other))
    if doubt:
        other = doubt.factor * law.period
        text = (
            f"The period may be {law.period:.7g} d or {other:.7g} d: {doubt.reason}, give --period "
            f"{other:.7g}."
        )
        warnings.append(Note(text, Kind.PERIOD_IN_DOUBT, period=other))
    may_be_grouped = law.period / (1 + eclipsing) <= SLOW or bool(best.eclipses)
    variance = model.variance_about(best)
    unexplained = variance / (model.with_eclipses if eclipsing else model.tamed).variance
    return Choice(best, model.data, law, eclipsing, may_be_grouped, variance, unexplained, warnings)


def _against(choice: Choice, curve: LightCurve) -> str:
    """Say why a short period that stands out is not to be trusted, if it is not."""
    per_day, visits = (1 + choice.eclipsing) / choice.period, len(choice.data.times)
    if visits < LEAST_TO_RISK_AN_ALIAS and any("alias" in note.facts for note in choice.warnings):
        return (
            f"The star is too sparsely observed to time: in {visits} visits its strongest period, "
            f"{choice.period:.7g} d, cannot be told from its aliases."
        )
    if choice.unexplained < 0.5:
        return ""
    # Moonlight moves a survey's photometry a little, at a month or at its aliases beside a day.
    if 1 / _MONTHS[1] < min(per_day, abs(per_day - 1)) < 1 / _MONTHS[0] and not choice.candidate.eclipses:
        return f"The only period that stands out, {choice.period:.4g} d, is weak and may be the Moon's."
    # A faint star leaves much unexplained, but only as much as its errors allow.
    if curve.errors is not None and choice.variance > _FAR_BEYOND_THE_NOISE * np.median(curve.errors) ** 2:
        return (
            f"The star is too irregular to time. Its strongest period, {choice.period:.6g} d, explains only "
            f"{1 - choice.unexplained:.0%} of its variation."
        )
    return ""
