"""Joining series of one star's timings, from several bands or files, into one record."""

from typing import NamedTuple

import numpy as np

from mira_trend.support.arrays import Floats, Integers, nearest_rows
from mira_trend.support.errors import InputError, IrregularError
from mira_trend.timings.scatter import group_errors
from mira_trend.timings.timings import Timings

_PERIODS_AGREE_WITHIN = 0.3
_CYCLES_TO_FIT_A_LAG = 4
_LAGS_AGREE_WITHIN = 0.12  # of a period
_MUCH_BETTER = 0.5  # an error this much smaller takes a cycle over
_SURE_COUNT = 0.25  # cycles
_FARTHEST_SURE_REACH = 3  # times the stretch that gave the period


class Join(NamedTuple):
    """The longer record; what was added to the second series' cycles; and which of those were taken."""

    timings: Timings
    offset: int
    taken: Integers


def _period_near(timings: Timings, time: float, reach: float) -> tuple[float, float]:
    """Return the mean period over the timings within `reach` days of the one nearest a time, and their
    span.
    """
    nearest = timings.times[np.abs(timings.times - time).argmin()]
    distance = np.abs(timings.times - nearest)
    near = distance <= max(reach, np.sort(distance)[min(4, len(distance) - 1)])
    span = float(np.ptp(timings.times[near]))
    return span / float(np.ptp(timings.cycles[near])), span


def _alignment(first: Timings, second: Timings) -> tuple[int, bool]:
    """Return what to add to the second's cycles to continue the first's, and whether that is in doubt."""
    nearer = nearest_rows(first.times, second.times)
    row = int(np.abs(second.times - first.times[nearer]).argmin())
    gap = float(second.times[row] - first.times[nearer[row]])
    periods, spans = np.array(
        [_period_near(series, second.times[row], abs(gap)) for series in (first, second)]
    ).T
    if abs(periods[1] / periods[0] - 1) > _PERIODS_AGREE_WITHIN:
        raise InputError(
            f"Their periods differ, {periods[0]:.6g} d against {periods[1]:.6g} d. Check that they are of "
            "one star."
        )
    count = gap / np.average(periods, weights=spans)
    disagreement = abs(gap) * np.ptp(1 / periods) * spans.min() / spans.sum()
    doubtful = (
        abs(count - round(count)) + disagreement > _SURE_COUNT
        or abs(gap) > _FARTHEST_SURE_REACH * spans.sum()
    )
    return int(first.cycles[nearer[row]] + round(count) - second.cycles[row]), bool(doubtful)


def _errors(timings: Timings) -> Floats:
    if timings.errors is not None:
        return timings.errors
    cycles = timings.cycles.astype(float)
    return group_errors(cycles, timings.times, np.zeros(len(timings), int), timings.relative_errors)


def _lag(first: Timings, second: Timings, cycles: Integers) -> tuple[float, float, int] | None:
    """Return how much later the second series runs, with its error and the cycles shared, if well
    measured.
    """
    _, in_first, in_second = np.intersect1d(first.cycles, cycles, return_indices=True)
    if len(in_first) < _CYCLES_TO_FIT_A_LAG:
        return None
    lags = second.times[in_second] - first.times[in_first]
    if np.quantile(np.abs(lags - np.median(lags)), 0.75) > _LAGS_AGREE_WITHIN * first.mean_period:
        raise IrregularError("Its maxima do not keep step with the others. Check that they are of one star.")
    weights = 1 / (_errors(first)[in_first] ** 2 + _errors(second)[in_second] ** 2)
    lag = np.average(lags, weights=weights)
    misfit = weights @ (lags - lag) ** 2 / (len(lags) - 1)
    error = np.sqrt(max(misfit, 1) / weights.sum())
    # A lag known no better than this would itself be a step in the O−C diagram.
    well_measured = error < 0.6 * np.median(np.sqrt(misfit + 1) / np.sqrt(2 * weights))
    return (float(lag), float(error), len(lags)) if well_measured else None


def join(first: Timings, second: Timings, name: str, *, may_lag: bool) -> Join:
    """Add a second series, called `name`, to the first.

    A series that `may_lag` is in another band. Its lag is fitted where the two overlap. Where they do not,
    the interval between them is marked as unmeasured, so that no lag can pass for a change of period.
    """
    if first.dated != second.dated:
        raise InputError("One has dates and the other has none. Give --time-offset, or date them alike.")
    offset, doubtful_gap = _alignment(first, second)
    cycles, errors = second.cycles + offset, _errors(second)
    lag = _lag(first, second, cycles) if may_lag else None
    free = may_lag and lag is None
    if free:
        taken = (cycles < first.cycles[0]) | (cycles > first.cycles[-1])
        note = (
            f"Joined {taken.sum()} timing(s) of {name}. Its lag cannot be fitted, so the test leaves out "
            "the step between the two."
        )
    else:
        row = np.searchsorted(first.cycles, cycles).clip(max=len(first) - 1)
        taken = (first.cycles[row] != cycles) | (errors < _MUCH_BETTER * _errors(first)[row]) | (not may_lag)
        note = f"Joined {taken.sum()} timing(s) of {name}"
        note += (
            f", less their lag of {lag[0]:+.3g} ± {lag[1]:.2g} d, fitted in {lag[2]} shared cycles."
            if lag
            else "."
        )
    if not taken.any():
        return Join(first.annotated(notes=[f"Left out {name}, which adds no cycle."]), offset, cycles[taken])

    kept = ~np.isin(first.cycles, cycles[taken]) | (not may_lag)
    stated = first.errors is not None or second.errors is not None
    joined = Timings(
        np.r_[first.times[kept], second.times[taken] - (lag[0] if lag else 0)],
        np.r_[first.cycles[kept], cycles[taken]],
        np.r_[_errors(first)[kept], errors[taken]] if stated else None,
        star=first.star,
    )
    from_second = np.isin(joined.cycles, cycles[taken])
    seams = joined.cycles[1:][np.diff(from_second)]
    overlapping = cycles[0] <= first.cycles[-1] and first.cycles[0] <= cycles[-1]
    unmeasured = [
        *first.unmeasured,
        *(cycle + offset for cycle in second.unmeasured),
        *(seams if free else []),
    ]
    doubtful = [
        *first.doubtful,
        *(cycle + offset for cycle in second.doubtful if cycle + offset in cycles[taken]),
    ]
    doubtful += list(seams) if doubtful_gap and not free and not overlapping else []
    joined = joined._changed(
        measured=~np.isin(joined.cycles[1:], unmeasured), notes=first.notes, warnings=first.warnings
    )
    joined = joined._changed(doubtful=tuple(c for c in joined.doubtful if c not in unmeasured))
    doubtful = [cycle for cycle in doubtful if cycle in joined.cycles[1:]]
    return Join(joined.annotated(notes=[note], doubtful=doubtful), offset, cycles[taken])
