"""An error for every row: as it is stated, from weights, or from the scatter of its method."""

from collections import Counter
from typing import NamedTuple

import numpy as np

from mira_trend.io.convert.errors import UNSTATED_METHOD
from mira_trend.io.record.draft import Draft
from mira_trend.support.arrays import Floats, Integers
from mira_trend.support.errors import UnreadableError
from mira_trend.support.notes import Note
from mira_trend.timings.checks import MIN_TIMED_CYCLES
from mira_trend.timings.numbering import count_cycles
from mira_trend.timings.rows import UNSTATED_ERROR_QUANTILE, EventRows, fill_errors
from mira_trend.timings.scatter import group_errors

_LARGEST_ERROR = 0.25  # of a period
_GROWS_WITH_TIME = 0.99  # a correlation
_TIMINGS_TO_MEASURE_SCATTER = 8
_TIMINGS_TO_MAKE_A_METHOD = 3
_MOST_METHODS = 12
_WIDEST_RATIO_OF_METHODS = 1e4


class Errors(NamedTuple):
    """Errors in days, or None if nothing tells them; the roles that they came from; and notes on them."""

    days: Floats | None
    roles: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()


def errors_of(draft: Draft) -> Errors:
    """Return the errors of the rows of one kind of event."""
    rows = draft.rows
    has_several_methods = len(set(rows.methods)) > 1
    says_nothing = np.isnan(rows.errors).all() and np.isnan(rows.weights).all() and not has_several_methods
    if says_nothing or not draft.can_be_counted:
        return Errors(None)
    cycles = draft.cycles
    if cycles is None:
        cycles = count_cycles(draft.times, draft.period)[0].cycles.astype(float)
    if np.isnan(rows.errors).all():
        return _from_scatter(rows, cycles)

    errors = rows.errors.copy()
    roles = ["error"]
    notes: list[str] = []
    # Inputs that state no errors at all may be far worse than those that do, so their scatter is measured.
    silent = ~np.isin(rows.inputs, rows.inputs[np.isfinite(errors)])
    if len(np.unique(cycles[silent])) >= _TIMINGS_TO_MEASURE_SCATTER:
        measured = _from_scatter(rows.take(silent), cycles[silent])
        days = measured.days
        if days is None:
            days = _scaled(rows.times[silent], cycles[silent], rows.repeats[silent] ** -0.5)
        errors[silent] = np.maximum(days, np.nanmin(errors))
        roles += measured.roles
        typical = np.median(errors[silent])
        note = f"{silent.sum()} timing(s) state no error; measured their scatter, {typical:.2g} d."
        notes += measured.notes or [Note(note, errors_measured=int(silent.sum()))]

    unstated = np.isnan(errors)
    if unstated.any():
        errors[unstated], note = _fill(rows, unstated)
        notes.append(Note(note, errors_filled=int(unstated.sum())))
        roles.append("method")
    errors, warnings = _checked_for_size(draft, cycles, errors)
    return Errors(errors, tuple(roles), tuple(notes), warnings)


def _fill(rows: EventRows, unstated: np.ndarray) -> tuple[Floats, str]:
    """Return errors for the rows with none: a poor one of their own method's, or else of all."""
    stated = np.isfinite(rows.errors)
    considered = stated | unstated
    errors = np.full(len(rows), np.nan)
    errors[considered], clause = fill_errors(rows.errors[considered])
    if not rows.methods.any():
        return errors[unstated], f"{clause}."
    methods = _common_methods(rows)
    for method in set(methods[unstated]):
        alike = stated & (methods == method)
        if alike.sum() >= _TIMINGS_TO_MAKE_A_METHOD:
            errors[unstated & (methods == method)] = np.quantile(rows.errors[alike], UNSTATED_ERROR_QUANTILE)
    return errors[unstated], f"{clause}, or that of their own method where it is known."


def _checked_for_size(draft: Draft, cycles: Floats, errors: Floats) -> tuple[Floats, tuple[str, ...]]:
    """Keep only the ratios of an input's errors if they are not well under a period."""
    if not np.ptp(cycles):
        return errors, ()
    period = np.ptp(draft.times) / np.ptp(cycles)
    inputs = draft.rows.inputs
    too_large = np.zeros(len(errors), bool)
    warnings = []
    for index in np.unique(inputs[np.isfinite(draft.rows.errors)]):
        own = inputs == index
        typical = np.median(errors[own])
        if typical < _LARGEST_ERROR * period:
            continue
        name = draft.listings[index].title_of("error")
        varies = own.sum() >= MIN_TIMED_CYCLES and np.ptp(errors[own]) and np.ptp(draft.times[own])
        if varies and abs(np.corrcoef(errors[own], draft.times[own])[0, 1]) > _GROWS_WITH_TIME:
            raise UnreadableError(
                f"{name!r} grows with the times, so it cannot hold their errors. "
                "Give --column error=NAME, or --column error=none."
            )
        too_large |= own
        warnings.append(
            f"The errors in {name!r} are about {typical:.3g}, too large to be days for a period of "
            f"{period:.4g} d. Used only their ratios. Give the unit in the column's name, as in 'error (s)'."
        )
    if too_large.all():
        return _scaled(draft.times, cycles, errors), tuple(warnings)
    if too_large.any():
        scale = np.quantile(errors[~too_large], UNSTATED_ERROR_QUANTILE) / np.median(errors[too_large])
        errors = np.where(too_large, scale * errors, errors)
    return errors, tuple(warnings)


def _scaled(times: Floats, cycles: Floats, relative: Floats, groups: Integers | None = None) -> Floats:
    """Scale relative errors to the scatter of the timings, or of each group of them."""
    if len(np.unique(cycles)) < MIN_TIMED_CYCLES:
        return relative
    return group_errors(cycles, times, np.zeros(len(times), int) if groups is None else groups, relative)


def _from_scatter(rows: EventRows, cycles: Floats) -> Errors:
    """Return the errors of rows that state none, if they have weights or several methods."""
    if np.isfinite(rows.weights).any():
        return _from_weights(rows, cycles)
    names, groups = np.unique(_common_methods(rows).astype(str), return_inverse=True)
    if len(rows) < _TIMINGS_TO_MEASURE_SCATTER or len(names) == 1:
        return Errors(None)
    errors = _scaled(rows.times, cycles, np.ones(len(rows)), groups)
    errors = np.maximum(errors, errors.max() / _WIDEST_RATIO_OF_METHODS)
    sizes = ", ".join(f"{name} {errors[groups == group][0]:.2g} d" for group, name in enumerate(names))
    note = Note(
        f"The table states no errors; measured each method's scatter: {sizes}.", errors_measured=len(rows)
    )
    return Errors(errors / np.sqrt(rows.repeats), ("method",), (note,))


def _from_weights(rows: EventRows, cycles: Floats) -> Errors:
    weights = rows.weights.copy()
    text = "Took the weights for inverse variances, and scaled them to the timings' scatter."
    notes: list[str] = [Note(text, errors_measured=len(rows))]
    unstated = np.isnan(weights)
    if unstated.any():
        weights[unstated] = np.quantile(weights[~unstated], 1 - UNSTATED_ERROR_QUANTILE)
        notes.append(f"{unstated.sum()} timing(s) state no weight; gave them the 10th percentile.")
    return Errors(_scaled(rows.times, cycles, weights**-0.5), ("weight",), tuple(notes))


def _common_methods(rows: EventRows) -> np.ndarray:
    """Return each row's method, with the rare ones taken together."""
    methods = np.where(rows.methods == "", UNSTATED_METHOD, rows.methods)
    counts = Counter(methods).most_common(_MOST_METHODS)
    common = [method for method, count in counts if count >= _TIMINGS_TO_MAKE_A_METHOD]
    return np.where(np.isin(methods, common), methods, "other")
