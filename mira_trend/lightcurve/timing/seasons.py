"""Cutting a light curve into groups that share no observation: seasons, or parts of well observed ones."""

import numpy as np

from mira_trend.support.arrays import Floats, Integers
from mira_trend.support.units import DAYS_PER_YEAR

LEAST_IN_A_GROUP = 10
_LONGEST_GROUP = 3.2 * DAYS_PER_YEAR
# A season is cut no finer than this, so that a Blazhko cycle or a run of poor nights averages out.
_SHORTEST_PART = 60.0  # days
_PARTS_OF_A_SHORT_RECORD = 30
_PARTS_OF_A_FEW_RUNS = 12  # such as two sectors of TESS
_LEAST_CYCLES = 4
_MOST_PARTS = 150


def _seasons(times: Floats) -> list[Integers]:
    """Cut at the time of year when the star is least observed."""
    of_year = np.sort(times % DAYS_PER_YEAR)
    gaps = np.diff(of_year, append=of_year[0] + DAYS_PER_YEAR)
    unseen = of_year[gaps.argmax()] + gaps.max() / 2
    year = np.floor((times - unseen) / DAYS_PER_YEAR)
    return np.split(np.arange(len(times)), np.flatnonzero(np.diff(year)) + 1)


def _parts(times: Floats, rows: Integers, points: float, days: float) -> list[Integers]:
    """Halve a season, near its middle observation, while both parts have enough points and days."""
    count = int(min(len(rows) / points, float(np.ptp(times[rows])) / days))
    if count < 2:
        return [rows]
    wanted = len(rows) * (count // 2) // count
    near = np.arange(wanted - wanted // 8, wanted + wanted // 8 + 1).clip(1, len(rows) - 1)
    cut = near[np.argmax(times[rows[near]] - times[rows[near - 1]])]  # between nights, where possible
    return [*_parts(times, rows[:cut], points, days), *_parts(times, rows[cut:], points, days)]


def groups_of(times: Floats, period: float, points: float) -> list[Integers]:
    """Return the rows of each group, with `points` or more in each where a season has so many."""
    span, seasons = float(np.ptp(times)), _seasons(times)
    watched = sum(float(np.ptp(times[season])) for season in seasons)
    shortest = min(_SHORTEST_PART, span / _PARTS_OF_A_SHORT_RECORD, watched / _PARTS_OF_A_FEW_RUNS)
    days = max(shortest, min(span / _MOST_PARTS, watched / _PARTS_OF_A_FEW_RUNS), _LEAST_CYCLES * period)
    groups: list[Integers] = []
    waiting: Integers = np.zeros(0, np.int64)
    for season in seasons:
        waiting = np.r_[waiting, season]
        if len(season) >= points:  # a stray night of another year would only blur it
            waiting = season
        waiting = waiting[times[waiting] > times[season[-1]] - _LONGEST_GROUP]
        if len(waiting) >= max(LEAST_IN_A_GROUP, points / 2):
            groups += _parts(times, waiting, points, days)
            waiting = waiting[:0]
    return groups
