"""Joining series of one star's timings, from several bands or files, into one record."""

from typing import NamedTuple

import numpy as np

from mira_trend.support.arrays import Flags, Floats, Integers, nearest_rows
from mira_trend.support.errors import InputError, IrregularError
from mira_trend.support.notes import Kind, Note
from mira_trend.timings.scatter import group_errors
from mira_trend.timings.timings import Timings

_PERIODS_AGREE_WITHIN = 0.3
_CYCLES_TO_FIT_A_LAG = 4
_LAGS_AGREE_WITHIN = 0.12  # of a period
_SHARE_IN_STEP = 0.75
_WELL_MEASURED = 0.6  # of one timing's error; a lag known no better would itself be a step in the O−C diagram
_NEIGHBOURS_FOR_A_PERIOD = 4
_MUCH_BETTER = 0.5  # an error this much smaller takes a cycle over
_SURE_COUNT = 0.25  # cycles
_FARTHEST_SURE_REACH = 3  # times the stretch that gave the period


class Join(NamedTuple):
    """The longer record; what was added to the second series' cycles; and which of those were taken."""

    timings: Timings
    offset: int
    taken: Integers


def _period_near(timings: Timings, time: float, reach: float) -> tuple[float, float]:
    """Return the mean period, and the span, of the timings within `reach` days of that nearest a time."""
    nearest = timings.times[np.abs(timings.times - time).argmin()]
    distance = np.abs(timings.times - nearest)
    near = distance <= max(reach, np.sort(distance)[min(_NEIGHBOURS_FOR_A_PERIOD, len(distance) - 1)])
    span = float(np.ptp(timings.times[near]))
    return span / float(np.ptp(timings.cycles[near])), span


def alignment(first: Timings, second: Timings) -> tuple[int, bool]:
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


class _Lag(NamedTuple):
    """How many days later the second series runs, with its error, and the cycles that the two share."""

    days: float
    error: float
    shared: int


def _lag(first: Timings, second: Timings) -> _Lag | None:
    """Return the lag of two series that are numbered alike, if it is well measured."""
    _, in_first, in_second = np.intersect1d(first.cycles, second.cycles, return_indices=True)
    if len(in_first) < _CYCLES_TO_FIT_A_LAG:
        return None
    lags = second.times[in_second] - first.times[in_first]
    if np.quantile(np.abs(lags - np.median(lags)), _SHARE_IN_STEP) > _LAGS_AGREE_WITHIN * first.mean_period:
        raise IrregularError("Its maxima do not keep step with the others. Check that they are of one star.")
    weights = 1 / (_errors(first)[in_first] ** 2 + _errors(second)[in_second] ** 2)
    lag = np.average(lags, weights=weights)
    misfit = weights @ (lags - lag) ** 2 / (len(lags) - 1)
    error = np.sqrt(max(misfit, 1) / weights.sum())
    one_timing = np.median(np.sqrt(misfit + 1) / np.sqrt(2 * weights))
    return _Lag(float(lag), float(error), len(lags)) if error < _WELL_MEASURED * one_timing else None


def _adds_or_improves(first: Timings, second: Timings) -> Flags:
    row = np.searchsorted(first.cycles, second.cycles).clip(max=len(first) - 1)
    return (first.cycles[row] != second.cycles) | (_errors(second) < _MUCH_BETTER * _errors(first)[row])


def _merged(first: Timings, kept: Flags, second: Timings, taken: Flags, lag: float) -> Timings:
    stated = first.errors is not None or second.errors is not None
    mine, theirs = (np.array(part.references or [""] * len(part), object) for part in (first, second))
    merged = Timings.as_numbered(
        np.r_[first.times[kept], second.times[taken] - lag],
        np.r_[first.cycles[kept], second.cycles[taken]],
        np.r_[_errors(first)[kept], _errors(second)[taken]] if stated else None,
        first.star,
        references=np.r_[mine[kept], theirs[taken]] if first.references or second.references else None,
    )
    system = first.time_system if first.time_system == second.time_system else None
    timed_alike = first.errors_are_known == second.errors_are_known
    traits = (first.traits or second.traits) if timed_alike else None
    event = first.event or second.event
    return merged.replaced(
        notes=first.notes, warnings=first.warnings, traits=traits, time_system=system, event=event
    )


def _with_gaps_marked(joined: Timings, unmeasured: list[int], doubtful: list[int]) -> Timings:
    joined = joined.replaced(
        measured=~np.isin(joined.cycles[1:], unmeasured),
        doubtful=tuple(cycle for cycle in joined.doubtful if cycle not in unmeasured),
    )
    return joined.annotated(doubtful=[cycle for cycle in doubtful if cycle in joined.cycles[1:]])


def join(first: Timings, second: Timings, name: str, *, may_lag: bool) -> Join:
    """Add a second series, called `name`, to the first.

    A series that `may_lag` is in another band. Its lag is fitted where the two overlap. Where they do not,
    the interval between them is marked as unmeasured, so that no lag can pass for a change of period.
    """
    if first.dated != second.dated:
        raise InputError("One has dates and the other has none. Give --time-offset, or date them alike.")
    offset, doubtful_gap = alignment(first, second)
    second = second.renumbered(offset)
    lag = _lag(first, second) if may_lag else None
    if lag:
        taken = _adds_or_improves(first, second)
        remark = (
            f", less their lag of {lag.days:+.3g} ± {lag.error:.2g} d, fitted in {lag.shared} shared cycles."
        )
    elif may_lag:
        taken = (second.cycles < first.cycles[0]) | (second.cycles > first.cycles[-1])
        remark = ". Its lag cannot be fitted, so the test leaves out the step between the two."
    else:
        taken, remark = np.ones(len(second), bool), "."
    cycles = second.cycles[taken]
    if not len(cycles):
        return Join(
            first.annotated(notes=[Note(f"Left out {name}, which adds no cycle.", Kind.DROPPED)]),
            offset,
            cycles,
        )

    # Two timings of a cycle in one band are averaged; of two in different bands, one is kept.
    kept = ~np.isin(first.cycles, cycles) if may_lag else np.ones(len(first), bool)
    joined = _merged(first, kept, second, taken, lag.days if lag else 0)
    seams = joined.cycles[1:][np.diff(np.isin(joined.cycles, cycles))].tolist()
    unmeasured = [*first.unmeasured, *second.unmeasured]
    doubtful = [*first.doubtful, *(cycle for cycle in second.doubtful if cycle in cycles)]
    apart = second.cycles[0] > first.cycles[-1] or first.cycles[0] > second.cycles[-1]
    if may_lag and not lag:
        unmeasured += seams
    elif doubtful_gap and apart:
        doubtful += seams
    joined = _with_gaps_marked(joined, unmeasured, doubtful)
    return Join(joined.annotated(notes=[f"Joined {len(cycles)} timing(s) of {name}{remark}"]), offset, cycles)
