"""Whether one timing, or a doubtful cycle count, carries the verdict."""

from typing import NamedTuple

import numpy as np

from mira_trend.analysis.suiting import least_intervals
from mira_trend.analysis.verdict import LEVEL
from mira_trend.change_test.fast_odds import Statistic
from mira_trend.change_test.simulated_p import Headline, headline_test
from mira_trend.noise.grid import NoiseGrid, noise_grid
from mira_trend.noise.priors import Priors
from mira_trend.probability.monte_carlo import Simulation
from mira_trend.support.arrays import Flags, Floats
from mira_trend.support.numbers import p_text
from mira_trend.timings import Timings
from mira_trend.timings.excluding import option_to_exclude

_REPLICATES = 999
_MOST_DOUBTS = 3
_MARKED = 2  # a p-value must move by this factor; less is the luck of a borderline star
_STILL_PLAIN = LEVEL / 10  # a rough p-value that needs no new test
_SUSPECTS = 2  # under each model
_LEAST_INTERVALS_TO_RETEST = 6


class Retest(NamedTuple):
    """How the star was tested, so that it can be tested again without some of its data."""

    max_degree: int
    drift: float
    priors: Priors
    seed: int

    def least_intervals(self, timings: Timings) -> int:
        """The fewest that can be tested again."""
        return min(least_intervals(timings, self.priors) - 1, _LEAST_INTERVALS_TO_RETEST)

    def _grid(self, timings: Timings, measured: Flags | None = None) -> NoiseGrid:
        return noise_grid(
            timings, self.drift, self.priors.population, measured, clock=bool(self.priors.clock)
        )

    def statistic(self, timings: Timings) -> float:
        """Return the log odds on a constant period."""
        grid = self._grid(timings)
        return float(Statistic.on(grid, self.max_degree)(grid.observed(timings)[:, None])[0])

    def __call__(self, timings: Timings, measured: Flags | None = None) -> Headline:
        grid = self._grid(timings, measured)
        return headline_test(
            grid, grid.observed(timings), self.max_degree, Simulation(self.seed), _REPLICATES
        )


class Fragility(NamedTuple):
    """Whether a little of the data carries the verdict, and what to check."""

    fragile: bool
    warnings: list[str]


def fragility(timings: Timings, retest: Retest, headline: Headline, scores: Floats) -> Fragility:
    """Test again without the most suspect timing, and without the doubtful gaps."""
    carried = _single_timing(timings, retest, headline, scores)
    doubts, counts_matter = _doubtful_counts(timings, retest, headline)
    return Fragility(bool(carried) or counts_matter, carried + doubts)


def _overturned(before: float, after: float) -> bool:
    return (before <= LEVEL) != (after <= LEVEL) and max(before, after) > _MARKED * min(before, after)


def _single_timing(timings: Timings, retest: Retest, headline: Headline, scores: Floats) -> list[str]:
    """Leave out, in turn, the two end timings and those with the largest `scores`, if a change was found."""
    if headline.p.value > LEVEL:
        return []
    suspects = {0, len(timings) - 1, *np.argsort(-np.abs(scores), axis=1)[:, :_SUSPECTS].ravel().tolist()}
    without = {index: timings.select(np.arange(len(timings)) != index) for index in sorted(suspects)}
    statistics = {
        i: retest.statistic(rest) for i, rest in without.items() if rest.n >= retest.least_intervals(rest)
    }
    if not statistics:
        return []
    index = max(statistics, key=statistics.__getitem__)
    if np.mean(headline.null <= statistics[index]) < _STILL_PLAIN:
        return []
    p_value = retest(without[index]).p.value
    if not _overturned(headline.p.value, p_value):
        return []
    where = timings.name_cycle(timings.cycles[index])
    remedy = f"Check that timing; {option_to_exclude([timings.cycles[index]])} leaves it out."
    return [f"One timing carries the verdict: without {where}, {p_text(p_value)}. {remedy}"]


def _doubtful_counts(timings: Timings, retest: Retest, headline: Headline) -> tuple[list[str], bool]:
    """Test again without the doubtful gaps; return a warning, and whether they matter."""
    if not timings.doubtful:
        return [], False
    where = ", ".join(map(timings.name_cycle, timings.doubtful[:_MOST_DOUBTS]))
    unnamed = len(timings.doubtful) - _MOST_DOUBTS
    opening = (
        "The cycle count is doubtful in the gap before "
        f"{where}{f' and {unnamed} more' if unnamed > 0 else ''}."
    )
    trusted = timings.measured & ~np.isin(timings.cycles[1:], timings.doubtful)
    if trusted.sum() < retest.least_intervals(timings) or unnamed > 0:
        return [f"{opening} The star is too irregular or too sparsely timed for a firm verdict."], True
    p = retest(timings, trusted).p
    shown = p_text(p.value, p.is_bound)
    if _overturned(headline.p.value, p.value):
        return [f"{opening} It carries the verdict: with no count assumed, {shown}. Check the count."], True
    return [
        f"{opening} The verdict does not rest on it ({shown} with no count assumed), but the rate may."
    ], False
