"""Telling a star's rows apart by their kind of event: by labels, by half cycles, or by their phases."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mira_trend.io.convert.events import ECLIPSES, WHY_NO_MINIMA
from mira_trend.io.options import ReadOptions
from mira_trend.io.record.draft import Draft
from mira_trend.io.record.seams import stray_eclipse_warnings
from mira_trend.support.arrays import Flags, Floats, straight_line
from mira_trend.support.errors import IrregularError, UnreadableError
from mira_trend.support.notes import Note
from mira_trend.timings import eclipses
from mira_trend.timings.events import MAXIMA, MINIMA, PRIMARIES, SECONDARIES
from mira_trend.timings.numbering import count_cycles, guess_period
from mira_trend.timings.phases import second_series

_LONGEST_LIKELY_BINARY = 20  # days, at half its period
_ANOTHER_EVENT = 0.3  # cycles between two timings of one cycle
_ROWS_TO_SET_THE_PHASE = 8  # against which the rows of other inputs are placed
_OTHER_KIND = {MAXIMA: MINIMA, MINIMA: MAXIMA, PRIMARIES: SECONDARIES, SECONDARIES: PRIMARIES}


class Kinds(NamedTuple):
    """The rows of the kind that is wanted and, with ``--both``, those of the second kind if there are any."""

    first: Draft
    second: Draft | None = None


def split_kinds(draft: Draft, options: ReadOptions) -> Kinds:
    """Keep the maxima or the primary eclipses, or the kind that the options ask for."""
    draft = _with_every_label(draft)
    kinds = draft.rows.kinds
    named_minima = any(listing.event in (MINIMA, PRIMARIES) for listing in draft.listings)
    has_minima = np.isin(kinds, (MINIMA, *ECLIPSES)).any() or (named_minima and MAXIMA not in kinds)
    if options.minima and not has_minima:
        raise UnreadableError("The table lists no minima, or does not mark them. Leave out --minima.")
    if MAXIMA not in kinds or options.secondaries:
        return _split_eclipses(draft, options)

    are_maxima = kinds == MAXIMA
    if options.both and not are_maxima.all():
        return _both_kinds(draft, ~are_maxima, MAXIMA)
    if options.minima:
        return Kinds(_announced(draft.without(are_maxima, f"not marked as {MINIMA}"), MINIMA))
    return Kinds(_announced(draft.without(~are_maxima, WHY_NO_MINIMA, other_kind=True), MAXIMA))


def _both_kinds(draft: Draft, second: Flags, first_kind: str) -> Kinds:
    return Kinds(
        replace(draft.take(~second), event=first_kind),
        replace(draft.take(second), event=_OTHER_KIND[first_kind]),
    )


def event_timed(draft: Draft) -> str | None:
    """Return the kind of event that the rows are of, if anything says."""
    kinds = set(draft.rows.kinds)
    labelled = kinds.pop() if len(kinds) == 1 else ""
    named = next((listing.event for listing in draft.listings if listing.event), None)
    return draft.event or labelled or named


def _announced(draft: Draft, event: str) -> Draft:
    return replace(draft, event=event).noted(Note(f"The times are of {event}.", event=event))


def _with_every_label(draft: Draft) -> Draft:
    """Where only some rows are labelled, as when inputs are joined, give the others their kind."""
    rows = draft.rows
    if not draft.is_joined and (draft.cycles is not None or not draft.states_cycles):
        return draft
    kinds = rows.kinds.copy()
    named = np.array([listing.event for listing in draft.listings], object)[rows.inputs]
    is_half = rows.cycles % 1 == 0.5
    in_halves = np.isin(rows.inputs, rows.inputs[is_half]) & np.isfinite(rows.cycles) & (kinds == "")
    if MAXIMA in kinds or MAXIMA in named:
        if np.isin(kinds, ECLIPSES).any():
            raise UnreadableError("Some inputs list maxima and others eclipses. Analyse them apart.")
        kinds = np.where((kinds == "") & np.isin(named, (MAXIMA, MINIMA)), named, kinds)
        kinds[in_halves] = np.where(is_half, MINIMA, MAXIMA)[in_halves]
    else:
        kinds[kinds == MINIMA] = ""  # either eclipse is a minimum
        kinds[in_halves] = np.where(is_half, SECONDARIES, PRIMARIES)[in_halves]
        if not kinds.any():
            return replace(draft.with_rows(kinds=kinds), event=MINIMA if MINIMA in rows.kinds else None)
    draft = draft.with_rows(kinds=kinds)
    return _label_by_phase(draft) if "" in kinds else draft


def _label_by_phase(draft: Draft) -> Draft:
    kinds = draft.rows.kinds
    labelled = kinds != ""
    commonest = max(sorted(set(kinds[labelled])), key=lambda kind: np.sum(kinds == kind))
    is_other = labelled & (kinds != commonest)
    if not draft.can_be_counted:
        return draft.with_rows(kinds=np.where(labelled, kinds, commonest))

    if labelled.sum() >= min(_ROWS_TO_SET_THE_PHASE, np.sum(~labelled)):
        period = draft.period or _period_of_labelled(draft.times, labelled, is_other)
        other = second_series(draft.times, labelled, is_other, period, _least_apart(period, commonest))
    else:
        other, period = _phases_of_the_unlabelled(draft, labelled, is_other, commonest)
    found = np.where(other, _OTHER_KIND[commonest], commonest).astype(object)

    names, counts = np.unique(found[~labelled], return_counts=True)
    listed = " and ".join(f"{count} for {name}" for name, count in zip(names, counts, strict=True))
    draft = draft.noted(f"Of the rows that do not say which event they are, took {listed}, by their phase.")
    if not is_other.any() and np.any(other & ~labelled):
        row = int(np.argmax(other & ~labelled))
        draft = draft.warned(
            f"Some rows are out of phase with the {commonest}, first at {draft.name_row(row)}. Took them for "
            f"{_OTHER_KIND[commonest]}. If they are not, check their times, or give them a type column."
            + _offset_advice(draft)
        )
    return replace(draft.with_rows(kinds=np.where(labelled, kinds, found)), period=period)


def _least_apart(period: float, kind: str = "") -> float:
    """Return the least step in phase that shows another kind of event. A pulsating star's phase wanders."""
    is_pulsating = kind in (MAXIMA, MINIMA) or period > _LONGEST_LIKELY_BINARY
    return eclipses.PLAINLY_APART if is_pulsating else eclipses.LEAST_SEPARATION


def _period_of_labelled(times: Floats, labelled: Flags, is_other: Flags) -> float:
    """Return the period by the labelled rows if they show one, since a mixture may show half of it."""
    if is_other.any():
        orbit = eclipses.orbit_of(times[labelled], is_other[labelled])
        if orbit and labelled.sum() >= _ROWS_TO_SET_THE_PHASE:
            return orbit.period
        return _doubled_if_needed(times[labelled], is_other[labelled], guess_period(times))
    if labelled.sum() < _ROWS_TO_SET_THE_PHASE:
        return guess_period(times)
    try:
        return guess_period(times[labelled])
    except IrregularError:
        return guess_period(times)


def _doubled_if_needed(times: Floats, is_other: Flags, period: float) -> float:
    """Return twice a period at which rows of the two kinds share a phase."""
    phase = eclipses.secondary_phase(times, is_other, period)
    return 2 * period if min(phase, 1 - phase) < eclipses.LEAST_SEPARATION else period


def _phases_of_the_unlabelled(
    draft: Draft, labelled: Flags, is_other: Flags, commonest: str
) -> tuple[Flags, float]:
    """Sort the many unlabelled rows by phase, and let the few labelled ones say which series is which."""
    times = draft.times
    period = draft.period or guess_period(times)
    if is_other.any() and not draft.period:
        period = _doubled_if_needed(times[labelled], is_other[labelled], period)
    second = np.zeros(len(times), bool)
    own = eclipses.other_series(times[~labelled], period, even_one=True)
    second[~labelled] = False if own is None else own
    second = second_series(times, ~labelled, second, period, _least_apart(period, commonest))
    labels_agree = np.mean(second[labelled] == is_other[labelled]) >= 0.5
    return (second if labels_agree else ~second), period


def _offset_advice(draft: Draft) -> str:
    offsets = {listing.assumed_offset for listing in draft.listings}
    if len(offsets) == 1:
        return ""
    return " An offset of the times was assumed; name it in the column, as in JD-2450000 or MJD."


def _split_eclipses(draft: Draft, options: ReadOptions) -> Kinds:
    """Keep the primary eclipses, or the secondaries, if the rows are of both."""
    kinds = draft.rows.kinds
    are_maxima = MAXIMA in kinds or any(one.event == MAXIMA and one.has_own_phases for one in draft.listings)
    have_phases = all(listing.has_own_phases for listing in draft.listings)
    if MINIMA in kinds and MAXIMA not in kinds:
        draft = _announced(draft, MINIMA)

    period = draft.period  # counting the cycles uses it up
    secondary: Flags | None = None
    if np.isin(kinds, ECLIPSES).any():
        draft, secondary = _by_labels(draft) if have_phases else (draft, kinds == SECONDARIES)
    elif draft.cycles is not None and np.any(draft.cycles % 1):
        secondary = draft.cycles % 1 != 0
        if secondary.all():
            draft = draft.noted("Every cycle is a half-integer; numbered them from the whole cycle below.")
    elif not are_maxima and have_phases and draft.can_be_counted:
        draft, secondary = _by_phase(draft, options)

    if secondary is not None:
        if draft.is_joined and have_phases:
            draft = draft.warned(*stray_eclipse_warnings(draft, secondary, period))
        return _keep_eclipses(draft, secondary, options)
    if options.secondaries:
        raise UnreadableError(
            "No secondary eclipses can be told apart in this table. Give --column type=NAME or --period, "
            "or leave out --secondaries."
        )
    return Kinds(draft if are_maxima else _with_doubt_of_the_period(draft))


def _keep_eclipses(draft: Draft, secondary: Flags, options: ReadOptions) -> Kinds:
    if secondary.all() and not options.secondaries:
        return Kinds(draft.noted(f"The times are all of {SECONDARIES}."))
    if options.both and secondary.any():
        return _both_kinds(draft, secondary, PRIMARIES)
    if options.secondaries:
        if not secondary.any():
            raise UnreadableError(f"The table lists no {SECONDARIES}. Leave out --secondaries.")
        why = f"{PRIMARIES}, which --both takes too"
        return Kinds(_announced(draft.without(~secondary, why, other_kind=True), SECONDARIES))
    why = f"{SECONDARIES}, which --secondaries or --both takes"
    if np.any(draft.rows.cycles % 1 > 0):
        why = f"half-integer cycles, or {why}"
    return Kinds(_announced(draft.without(secondary, why, other_kind=True), PRIMARIES))


def _by_labels(draft: Draft) -> tuple[Draft, Flags]:
    """Go by a type column, and count the cycles if few rows state one."""
    secondary = draft.rows.kinds == SECONDARIES
    is_stated = np.isfinite(draft.rows.cycles)
    if secondary.all() or not secondary.any() or is_stated.mean() > 0.5:
        return draft, secondary
    orbit = eclipses.orbit_of(draft.times, secondary, draft.period)
    if orbit is None:
        if draft.period and eclipses.orbit_of(draft.times, secondary, 2 * draft.period):
            raise UnreadableError(
                f"At {draft.period:.7g} d both kinds of eclipse fall at one phase. "
                f"Give the orbit's period, --period {2 * draft.period:.9g}."
            )
        return draft, secondary
    wrong = eclipses.mislabelled(draft.times, secondary, orbit) & ~is_stated
    draft = draft.without(wrong, "at the phase of the other kind of eclipse")
    secondary = secondary[~wrong]
    counted = _count_together(draft, secondary, orbit)
    if draft.states_cycles:
        counted = _numbered_as_stated(counted, secondary) or draft
    return counted, secondary


def _numbered_as_stated(counted: Draft, secondary: Flags) -> Draft | None:
    """Shift counted cycles to the numbers that some rows state, or return None if those contradict them."""
    assert counted.cycles is not None
    offsets = np.floor(counted.rows.cycles) - counted.cycles
    stated = np.isfinite(offsets)
    groups = 2 * counted.rows.inputs + secondary
    if any(np.ptp(offsets[stated & (groups == group)]) for group in np.unique(groups[stated])):
        return None
    voters = stated & ~secondary if np.any(stated & ~secondary) else stated
    values, counts = np.unique(offsets[voters], return_counts=True)
    offset = values[counts.argmax()]
    doubtful = tuple(cycle + offset for cycle in counted.doubtful)
    shifted = replace(counted, cycles=counted.cycles + offset, doubtful=doubtful)
    return shifted.with_rows(cycles=np.full(len(offsets), np.nan))


def _count_together(draft: Draft, secondary: Flags, orbit: eclipses.BinaryOrbit) -> Draft:
    """Count whole orbits. Both kinds together bridge gaps that one kind alone would not."""
    primaries = orbit.as_primaries(draft.times, secondary)
    order = np.argsort(primaries, kind="stable")
    numbering, _ = count_cycles(primaries[order], orbit.period)
    cycles = np.empty(len(order))
    cycles[order] = numbering.cycles
    counted = replace(draft, cycles=cycles, period=None, doubtful=tuple(numbering.doubtful_cycles))
    text = (
        f"Counted orbits of {orbit.period:.7g} d, with the secondary eclipse at phase "
        f"{orbit.secondary_phase:.2f}."
    )
    return counted.noted(Note(text, counted=True))


def _by_phase(draft: Draft, options: ReadOptions) -> tuple[Draft, Flags | None]:
    """With nothing to mark them, the two eclipses show as two phases of the period."""
    times = draft.times
    if draft.cycles is None:
        period = draft.period or guess_period(times)
        even_one = draft.period is not None
    elif np.ptp(draft.cycles):
        period = straight_line(draft.cycles, times).slope
        share_a_cycle = (np.diff(draft.cycles) == 0) & (np.diff(times) > _ANOTHER_EVENT * period)
        even_one = bool(share_a_cycle.any())
    else:
        return draft, None
    if period <= 0:
        return draft, None

    other = eclipses.other_series(times, period, even_one=even_one)
    if other is None and draft.is_joined:
        other = _out_of_phase_with_the_largest_input(draft, period)
    if other is None:
        return draft, None
    if options.epoch is not None:
        secondary = _further_from_the_epoch(times, other, options.epoch, period)
    else:
        secondary = other if other.mean() <= 0.5 else ~other
        draft = draft.warned(
            "The times fall at two phases, and nothing says which is the primary eclipse. Took the one with "
            f"{np.sum(~secondary)} of the {len(times)} rows; --epoch with --period, or a type column, "
            f"settles it.{_offset_advice(draft)}"
        )
    orbit = None if draft.states_cycles else eclipses.orbit_of(times, secondary, period)
    if orbit:
        return _count_together(draft, secondary, orbit), secondary
    return replace(draft, period=period), secondary


def _out_of_phase_with_the_largest_input(draft: Draft, period: float) -> Flags | None:
    """Flag rows of another kind that do not alternate with the first, as a later file's would not."""
    largest = draft.rows.inputs == np.bincount(draft.rows.inputs).argmax()
    if largest.sum() < _ROWS_TO_SET_THE_PHASE:
        return None
    other = second_series(draft.times, largest, np.zeros_like(largest), period, _least_apart(period))
    return other if other.any() else None


def _further_from_the_epoch(times: Floats, other: Flags, epoch: float, period: float) -> Flags:
    """Flag the one of two series that is less in phase with the epoch, by their rows nearest to it."""

    def miss(series: Flags) -> float:
        elapsed = times[series] - epoch
        phase = elapsed[np.abs(elapsed).argmin()] / period
        return float(abs(phase - round(phase)))

    return other if miss(~other) <= miss(other) else ~other


def _with_doubt_of_the_period(draft: Draft) -> Draft:
    """Say that unlabelled eclipses of both kinds would show half their period."""
    if draft.states_cycles or draft.period is not None or not draft.can_be_counted:
        return draft
    period = guess_period(draft.times)
    doubt = (
        "If these are a binary's eclipses, of both kinds, its period may be twice the one found: "
        f"give --period {2 * period:.7g} or a type column."
    )
    named_minima = any(listing.event in (MINIMA, PRIMARIES) for listing in draft.listings)
    return draft.warned(doubt) if named_minima and period < _LONGEST_LIKELY_BINARY else draft.noted(doubt)
