"""Whether one timing, or a doubtful cycle count, carries the verdict."""

import numpy as np

from mira_trend.analysis.summary import LEVEL
from mira_trend.inference.headline import Headline, Statistic, headline_test
from mira_trend.inference.monte_carlo import Simulation
from mira_trend.inference.posterior import integrate, prior_boxes
from mira_trend.inference.priors import Priors
from mira_trend.solver.design import Design
from mira_trend.support.arrays import Flags, Floats
from mira_trend.timings import Timings

_REPLICATES = 999
_MOST_DOUBTS = 3
_MARKED = 2  # a p-value must move by this factor; less is the luck of a borderline star


def design_of(timings: Timings, max_degree: int, measured: Flags | None = None) -> Design:
    """Return the solver's view of a star."""
    measured = timings.measured if measured is None else measured
    return Design(
        timings.cycles, min(max_degree, int(measured.sum()) // 2), timings.relative_errors, measured
    )


def _retest(timings: Timings, design: Design, seed: int) -> float:
    posterior = integrate(design, timings.intervals, Priors())
    return headline_test(posterior, timings.intervals, Simulation(seed), _REPLICATES).p.value


def _overturned(before: float, after: float) -> bool:
    return (before <= LEVEL) != (after <= LEVEL) and max(before, after) > _MARKED * min(before, after)


def single_timing(
    timings: Timings, max_degree: int, headline: Headline, scores: Floats, seed: int
) -> list[str]:
    """Leave out, in turn, the two end timings and those with the largest `scores`, if a change was found."""
    if headline.p.value > LEVEL:
        return []
    suspects = {0, len(timings) - 1, *np.argsort(-np.abs(scores), axis=1)[:, :3].ravel().tolist()}
    trials, boxes = [], prior_boxes(Priors())
    for index in sorted(suspects):
        rest = timings.select(np.arange(len(timings)) != index)
        design = design_of(rest, max_degree)
        trials.append((float(Statistic(design, boxes, Priors())(rest.intervals)[0]), index, rest, design))
    statistic, index, rest, design = max(trials, key=lambda trial: trial[:2])
    if np.mean(headline.null <= statistic) < LEVEL / 10:
        return []
    p_value = _retest(rest, design, seed)
    if not _overturned(headline.p.value, p_value):
        return []
    where = timings.name_cycle(timings.cycles[index])
    return [f"One timing carries the verdict: without {where}, p = {p_value:.2g}. Check that timing."]


def doubtful_counts(
    timings: Timings, max_degree: int, headline: Headline, seed: int
) -> tuple[list[str], bool]:
    """Test again without the doubtful gaps; return a warning, and whether they matter."""
    if not timings.doubtful:
        return [], False
    where = ", ".join(map(timings.name_cycle, timings.doubtful[:3]))
    more = f" and {len(timings.doubtful) - 3} more" if len(timings.doubtful) > 3 else ""
    opening = f"The cycle count is doubtful in the gap before {where}{more}."
    trusted = timings.measured & ~np.isin(timings.cycles[1:], timings.doubtful)
    if trusted.sum() < 6 or len(timings.doubtful) > _MOST_DOUBTS:
        return [f"{opening} The star is too irregular or too sparsely timed for a firm verdict."], True
    p_value = _retest(timings, design_of(timings, max_degree, trusted), seed)
    shown = f"p ≤ {p_value:.2g}" if p_value * _REPLICATES < 1 else f"p = {p_value:.2g}"
    if _overturned(headline.p.value, p_value):
        return [f"{opening} It carries the verdict: with no count assumed, {shown}. Check the count."], True
    return [
        f"{opening} The verdict does not rest on it ({shown} with no count assumed), but the rate may."
    ], False
