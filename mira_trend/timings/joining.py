"""Joining two finished series of one star's timings that are in different bands, and so may lag.

Tables of timings have no lag between them. They are put together as rows, before any cycle is counted.
"""

from typing import NamedTuple

import numpy as np

from mira_trend.support.arrays import Flags, Floats, Integers, nearest_rows
from mira_trend.support.errors import InputError, IrregularError
from mira_trend.support.notes import Kind, Note, as_notes
from mira_trend.timings.scatter import group_errors
from mira_trend.timings.timings import Timings

PERIODS_AGREE_WITHIN = 0.3  # a share; two periods that differ by more are not of one star

# Counting the cycles between the two.
_NEIGHBOURS_FOR_A_PERIOD = 4
_SURE_COUNT = 0.25  # cycles from a whole number
_FARTHEST_SURE_REACH = 3  # times the stretch that gave the period

# Fitting their lag.
_CYCLES_TO_FIT_A_LAG = 4
_LAGS_AGREE_WITHIN = 0.12  # of a period
_SHARE_IN_STEP = 0.75
_WELL_MEASURED = 0.6  # of one timing's error; a lag known no better would itself be a step in the O−C diagram
_MUCH_BETTER = 0.5  # an error this much smaller takes a cycle over


class Join(NamedTuple):
    """The longer record; what was added to the second series' cycles; and which of those were taken."""

    timings: Timings
    offset: int
    taken: Integers


class _Lag(NamedTuple):
    """How many days later the second series runs, with its error, and the cycles that the two share."""

    days: float
    error: float
    shared: int


def join(first: Timings, second: Timings, name: str) -> Join:
    """Add a second series, called `name`, to the first.

    Its lag is fitted where the two overlap, and of two timings of a cycle one is kept. Where they do not
    overlap, the interval between them is marked as unmeasured, so that no lag can pass for a change.
    """
    if first.dated != second.dated:
        raise InputError("One has dates and the other has none. Give --time-offset, or date them alike.")
    offset, gap_is_doubtful = alignment(first, second)
    second = second.renumbered(offset)
    lag = _fit_lag(first, second)
    if lag:
        taken = _adds_or_improves(first, second)
        remark = (
            f", less their lag of {lag.days:+.3g} ± {lag.error:.2g} d, fitted in {lag.shared} shared cycles."
        )
    else:
        taken = (second.cycles < first.cycles[0]) | (second.cycles > first.cycles[-1])
        remark = ". Its lag cannot be fitted, so the test leaves out the step between the two."
    cycles = second.cycles[taken]
    timed = next((note.facts for note in as_notes(second.notes) if "clipped" in note.facts), {})
    if not len(cycles):
        rows = timed.get("observations", len(second))
        note = Note(f"Left out {name}, which adds no cycle.", Kind.DROPPED, rows_adding_no_cycle=rows)
        return Join(first.annotated(notes=[note]), offset, cycles)

    joined = _merge(first, second, taken, lag.days if lag else 0)
    seams = joined.cycles[1:][np.diff(np.isin(joined.cycles, cycles))].tolist()
    unmeasured = [*first.unmeasured, *second.unmeasured]
    doubtful = [*first.doubtful, *np.intersect1d(second.doubtful, cycles)]
    are_apart = second.cycles[0] > first.cycles[-1] or first.cycles[0] > second.cycles[-1]
    if not lag:
        unmeasured += seams
    elif gap_is_doubtful and are_apart:
        doubtful += seams
    joined = joined.replaced(
        measured=~np.isin(joined.cycles[1:], unmeasured),
        doubtful=tuple(cycle for cycle in joined.doubtful if cycle not in unmeasured),
    )
    joined = joined.annotated(
        notes=[Note(f"Joined {len(cycles)} timing(s) of {name}{remark}", lag_fitted=bool(lag), **timed)],
        doubtful=np.intersect1d(doubtful, joined.cycles[1:]),
    )
    return Join(joined, offset, cycles)


def alignment(first: Timings, second: Timings) -> tuple[int, bool]:
    """Return what to add to the second's cycles to continue the first's, and whether that is in doubt."""
    nearest = nearest_rows(first.times, second.times)
    row = int(np.abs(second.times - first.times[nearest]).argmin())
    gap = float(second.times[row] - first.times[nearest[row]])
    sides = [_period_near(series, second.times[row], abs(gap)) for series in (first, second)]
    periods, spans = np.transpose(sides)
    if abs(periods[1] / periods[0] - 1) > PERIODS_AGREE_WITHIN:
        raise InputError(
            f"Their periods differ, {periods[0]:.6g} d against {periods[1]:.6g} d. Check that they are of "
            "one star."
        )
    count = gap / np.average(periods, weights=spans)
    disagreement = abs(gap) * np.ptp(1 / periods) * spans.min() / spans.sum()
    is_off = abs(count - round(count)) + disagreement > _SURE_COUNT
    is_too_far = abs(gap) > _FARTHEST_SURE_REACH * spans.sum()
    offset = first.cycles[nearest[row]] + round(count) - second.cycles[row]
    return int(offset), bool(is_off or is_too_far)


def _period_near(timings: Timings, time: float, reach: float) -> tuple[float, float]:
    """Return the mean period, and the span, of the timings within `reach` days of that nearest a time."""
    nearest = timings.times[np.abs(timings.times - time).argmin()]
    distances = np.abs(timings.times - nearest)
    least_reach = np.sort(distances)[min(_NEIGHBOURS_FOR_A_PERIOD, len(distances) - 1)]
    near = distances <= max(reach, least_reach)
    span = float(np.ptp(timings.times[near]))
    return span / float(np.ptp(timings.cycles[near])), span


def _errors_in_days(timings: Timings) -> Floats:
    """Return the stated errors, or else those that the timings' own scatter shows."""
    if timings.errors is not None:
        return timings.errors
    one_group = np.zeros(len(timings), int)
    return group_errors(timings.cycles.astype(float), timings.times, one_group, timings.relative_errors)


def _fit_lag(first: Timings, second: Timings) -> _Lag | None:
    """Return the weighted mean lag of two series that are numbered alike, if it is well measured."""
    _, in_first, in_second = np.intersect1d(first.cycles, second.cycles, return_indices=True)
    if len(in_first) < _CYCLES_TO_FIT_A_LAG:
        return None
    lags = second.times[in_second] - first.times[in_first]
    spread = np.quantile(np.abs(lags - np.median(lags)), _SHARE_IN_STEP)
    if spread > _LAGS_AGREE_WITHIN * first.mean_period:
        raise IrregularError("Its maxima do not keep step with the others. Check that they are of one star.")
    weights = 1 / (_errors_in_days(first)[in_first] ** 2 + _errors_in_days(second)[in_second] ** 2)
    lag = np.average(lags, weights=weights)
    reduced_chi_square = weights @ (lags - lag) ** 2 / (len(lags) - 1)
    error = np.sqrt(max(reduced_chi_square, 1) / weights.sum())
    error_of_one_timing = np.median(np.sqrt(reduced_chi_square + 1) / np.sqrt(2 * weights))
    if error >= _WELL_MEASURED * error_of_one_timing:
        return None
    return _Lag(float(lag), float(error), len(lags))


def _adds_or_improves(first: Timings, second: Timings) -> Flags:
    """Flag the second's timings of cycles that the first lacks, or has timed much less well."""
    rows = np.searchsorted(first.cycles, second.cycles).clip(max=len(first) - 1)
    is_new = first.cycles[rows] != second.cycles
    return is_new | (_errors_in_days(second) < _MUCH_BETTER * _errors_in_days(first)[rows])


def _merge(first: Timings, second: Timings, taken: Flags, lag: float) -> Timings:
    """Return the first series with the `taken` timings of the second, which replace any of their cycles."""
    kept = ~np.isin(first.cycles, second.cycles[taken])
    errors = None
    if first.errors is not None or second.errors is not None:
        errors = np.r_[_errors_in_days(first)[kept], _errors_in_days(second)[taken]]
    references = None
    if first.references or second.references:
        references = np.r_[_references(first)[kept], _references(second)[taken]]
    merged = Timings.as_numbered(
        np.r_[first.times[kept], second.times[taken] - lag],
        np.r_[first.cycles[kept], second.cycles[taken]],
        errors,
        first.star,
        references=references,
    )
    timed_alike = first.errors_are_known == second.errors_are_known
    return merged.replaced(
        notes=first.notes,
        warnings=first.warnings,
        traits=(first.traits or second.traits) if timed_alike else None,
        time_system=first.time_system if first.time_system == second.time_system else None,
        event=first.event or second.event,
    )


def _references(timings: Timings) -> np.ndarray:
    return np.array(timings.references or [""] * len(timings), object)
