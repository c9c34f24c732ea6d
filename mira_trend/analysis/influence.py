"""Whether one timing, or one isolated group of them, carries the verdict or the shape."""

from dataclasses import replace

import numpy as np

from mira_trend.analysis.significance import CalibratedTest
from mira_trend.change_test.p_value import LEVEL, Outcome
from mira_trend.model.shapes.posterior import likeliest_change
from mira_trend.model.star import JudgedStar
from mira_trend.model.star_model import StarModel
from mira_trend.model.suitability import least_intervals
from mira_trend.support.arrays import Flags, Floats
from mira_trend.support.errors import InputError
from mira_trend.support.notes import Kind, Note
from mira_trend.support.numbers import p_text
from mira_trend.support.units import year_of
from mira_trend.timings import Timings
from mira_trend.timings.excluding import option_to_exclude

_REPLICATES = 999  # enough to tell on which side of the level a p-value lies
_REPLICATES_WITHOUT_AN_ERA = 199  # there is no rough p-value to spare us this test, so it must be quick
_MARKED_FACTOR = 2  # a p-value must move by this much; less is the luck of a borderline star
_STILL_PLAIN = LEVEL / 10  # a rough p-value that needs no new test
_SUSPECTS_PER_ROW = 2
_LEAST_INTERVALS_TO_RETEST = 6
_CERTAIN_SHAPE = 0.9999  # its share of the probability of a change; no one timing outweighs such odds


def overturned(before: float, after: float) -> bool:
    """Tell whether two p-values give different verdicts, and by more than luck."""
    return (before <= LEVEL) != (after <= LEVEL) and max(before, after) > _MARKED_FACTOR * min(before, after)


def _if_testable(model: StarModel, keep: Flags) -> StarModel | None:
    rest = model.select(keep)
    least = min(least_intervals(model.timings, model.priors) - 1, _LEAST_INTERVALS_TO_RETEST)
    return rest if rest.timings.n >= least else None


def _on_a_rerun(rest: StarModel, test: CalibratedTest, outcome: Outcome, p_value: float) -> tuple[str, float]:
    """Return words for the p-value that overturns the verdict, and that value.

    `p_value` kept the errors that the whole record shows. A user who leaves the timings out has them judged
    afresh, so the warning gives that p-value, and both if they disagree.
    """
    try:
        (model, *_) = JudgedStar(rest.timings, rest.priors).counts_to_test.models
    except InputError:  # too few are left
        return p_text(p_value), p_value
    afresh = test.run(model, _REPLICATES).p.value
    if overturned(outcome.p.value, afresh):
        return p_text(afresh), afresh
    return f"{p_text(p_value)}, or {p_text(afresh)} if the errors are then judged afresh", p_value


class Suspects:
    """A star without each, in turn, of the timings that could mislead most.

    Those are the two at the ends, which have most leverage, and those with the largest `scores` as outliers.
    """

    def __init__(self, model: StarModel, scores: Floats) -> None:
        self.model = model
        inliers = np.flatnonzero(model.inliers).tolist()
        worst = np.argsort(-np.abs(scores * model.inliers), axis=1)[:, :_SUSPECTS_PER_ROW]
        self._most_outlying = sorted(set(worst[:, 0].tolist()))
        self._without = {}
        for row in sorted({inliers[0], inliers[-1], *worst.ravel().tolist()}):
            rest = _if_testable(model, np.arange(len(model.timings)) != row)
            if rest:
                self._without[row] = rest

    def warnings(self, test: CalibratedTest, outcome: Outcome) -> list[str]:
        """Test again without the timing that favours the change most."""
        if not self._without:
            return []
        statistics = {row: test.statistic(rest) for row, rest in self._without.items()}
        row = max(statistics, key=statistics.__getitem__)
        if np.mean(outcome.null <= statistics[row]) < _STILL_PLAIN:
            return []
        p_value = test.run(self._without[row], _REPLICATES).p.value
        if not overturned(outcome.p.value, p_value):
            return []
        finding, p_value = _on_a_rerun(self._without[row], test, outcome, p_value)
        timings = self.model.timings
        cycle = int(timings.cycles[row])
        text = (
            f"One timing carries the verdict: without {timings.name_cycle(cycle)}, {finding}. "
            f"Check that timing; {option_to_exclude([cycle])} leaves it out."
        )
        return [Note(text, Kind.ONE_TIMING, cycles=[cycle], p_value=p_value)]

    def other_shape(self, shape: str) -> str | None:
        """Return the shape that is likeliest without one of the most outlying timings, if it is another."""
        probabilities = self.model.posterior.probabilities()
        of_changes = [probabilities[name] for name in list(probabilities)[1:]]
        if probabilities[shape] > _CERTAIN_SHAPE * sum(of_changes):
            return None
        for row in self._most_outlying:
            if row in self._without:
                other = likeliest_change(self._without[row].posterior.probabilities())
                if other != shape:
                    return other
        return None


def _era_text(timings: Timings, members: Flags) -> str:
    times = timings.times[members]
    cycles = timings.cycles[members]
    if len(times) == 1:
        return timings.name_cycle(cycles[0])
    if timings.dated:
        return f"the {len(times)} timings of {int(year_of(times[0]))} to {int(year_of(times[-1]))}"
    return f"the {len(times)} timings of cycles {cycles[0]} to {cycles[-1]}"


def era_warnings(model: StarModel, test: CalibratedTest, outcome: Outcome) -> list[str]:
    """Test again without each era that holds under half of the timings, the earliest first."""
    eras = model.errors.eras
    if eras is None:
        return []
    timings = model.timings
    for era in np.unique(eras):
        members = eras == era
        if 2 * members.sum() >= len(timings):
            continue
        rest = _if_testable(model, ~members)
        cycles = timings.cycles[members].tolist()
        facts: dict[str, object] = {"cycles": cycles}
        if rest:
            if np.ptp(eras[~members]) == 0:  # one era's offset is only its epoch
                rest = replace(rest, errors=replace(rest.errors, eras=None)).with_eras_inferred()
            p_value = test.run(rest, _REPLICATES_WITHOUT_AN_ERA).p.value
            if not overturned(outcome.p.value, p_value):
                continue
            finding, facts["p_value"] = _on_a_rerun(rest, test, outcome, p_value)
        else:
            finding = "too few are left to test"
        text = (
            f"One isolated group of timings carries the verdict: without {_era_text(timings, members)}, "
            f"{finding}. Check how they were made and reduced; --exclude cycle={cycles[0]}..{cycles[-1]} "
            "leaves them out."
        )
        return [Note(text, Kind.ONE_TIMING, **facts)]
    return []
