"""The steps from a star's listings to its record."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mira_trend.io.convert.listing import Listing
from mira_trend.io.convert.timings import TRAITS
from mira_trend.io.options import ReadOptions
from mira_trend.io.record import scales, seams
from mira_trend.io.record.cycles import number_rows, with_stated_cycles
from mira_trend.io.record.draft import Draft
from mira_trend.io.record.errors import Errors, errors_of
from mira_trend.io.record.kinds import event_timed, split_kinds
from mira_trend.io.record.rounding import check_rounding
from mira_trend.support.arrays import Floats, Integers, nearest_rows
from mira_trend.support.errors import InputError, TooShortError, recalling_drops
from mira_trend.support.units import FULL_JD
from mira_trend.timings import Timings
from mira_trend.timings.checks import check_row_count
from mira_trend.timings.events import MINIMA
from mira_trend.timings.numbering import LONG_GAP, ends_of_gaps
from mira_trend.timings.rows import EventRows, impossible_dates
from mira_trend.timings.time_systems import common_system
from mira_trend.timings.traits import Traits

_ONE_MOMENT = 1e-8  # days; adding different offsets to one time moves it by less
# The roles that a note lists as read, in its order; and those that are consulted without being listed.
_LISTED = ("time", "o-c", "cycle", "error", "weight", "method", "type", "reference")
_CONSULTED = ("star", "lower_error", "system", "comment", "version", "repeats", "year", "clock", "ra", "dec")


class Records(NamedTuple):
    """The record of the kind of event that is wanted and, with ``--both``, that of the second kind."""

    first: Timings
    second: Timings | None = None


def make_records(
    listings: Sequence[Listing], star: str, options: ReadOptions, rough_period: float | None = None
) -> Records:
    """Put the listings together as rows, and make a record of each kind of event that the options want.

    A `rough_period`, such as a light curve's, helps the count where the options give none.
    """
    draft = _put_together(listings, options.period or rough_period)
    with recalling_drops(draft.notes):
        if not draft.states_cycles:
            draft = draft.without(impossible_dates(draft.times), "a time far outside the record")
        first, second = split_kinds(with_stated_cycles(draft), options)
    if second is None:
        return Records(_record_of(first, star, options))
    option_for_second = "--minima" if second.event == MINIMA else "--secondaries"
    records = []
    for kind, remedy in ((first, f"Give {option_for_second} in its place."), (second, "Leave it out.")):
        try:
            records.append(_record_of(kind, star, options))
        except TooShortError:
            raise InputError(
                f"There are too few {kind.event} for --both, which needs three. {remedy}"
            ) from None
    return Records(*records)


def _put_together(listings: Sequence[Listing], period: float | None) -> Draft:
    rows = EventRows.stacked([listing.rows for listing in listings]).in_order()
    check_row_count(len(rows))
    notes = dict.fromkeys(note for listing in listings for note in listing.notes)
    warnings = dict.fromkeys(warning for listing in listings for warning in listing.warnings)
    draft = Draft(listings, rows, period=period, notes=tuple(notes), warnings=tuple(warnings))
    if not draft.is_joined or not len(rows):
        return draft
    if rows.times[0] < FULL_JD:
        raise InputError(
            f"The timings of {draft.name_input(rows.inputs[0])} have no dates, so they cannot be joined. "
            "Give them as JD, or give --time-offset."
        )
    # A timing that two inputs both list must be seen to be the same, so that it counts once.
    is_new = np.diff(rows.times, prepend=-np.inf) > _ONE_MOMENT
    return draft.with_rows(times=rows.times[is_new][np.cumsum(is_new) - 1])


def _record_of(draft: Draft, star: str, options: ReadOptions) -> Timings:
    """Make the record of rows that are all of one kind."""
    position = next((listing.position for listing in draft.listings if listing.position), None)
    with recalling_drops(draft.notes):
        draft, stated = number_rows(draft, options)
        errors = errors_of(draft)
        scale = scales.rows_on_one_scale(draft.rows, position)
        if draft.can_be_counted and all(listing.has_own_phases for listing in draft.listings):
            check_rounding(draft, options)
        timings = _averaged(draft, scale.times, errors, star)
    timings = timings.replaced(
        time_system=str(common_system(scale.systems)) or None,
        event=event_timed(draft),
        excluded=tuple(text for listing in draft.listings for text in listing.excluded) or None,
    )
    systems = scale.systems
    traits = _traits(draft.listings)
    if len(systems) == 1 and not traits:  # our own timer has seen to its times
        timings = scales.on_a_uniform_scale(timings, position)
        systems = {scales.system_of(timings)}
    offset_warnings = seams.offset_warnings(draft, timings)
    timings = _with_gaps_weighed(draft, timings, stated).replaced(traits=traits)
    return timings.annotated(
        earlier=[*_what_was_read(draft, errors, options), *draft.notes, *errors.notes, *scale.notes],
        warnings=[
            *draft.warnings,
            *errors.warnings,
            *offset_warnings,
            *scales.missing_position(systems, timings),
            *scales.unlabelled_rows(systems, timings),
        ],
    )


def _averaged(draft: Draft, times: Floats, errors: Errors, star: str) -> Timings:
    """Return one timing for each cycle. If a row contradicts the others, say which, and what to do."""
    rows = draft.rows
    cycles = None if draft.cycles is None else np.floor(draft.cycles)
    references = rows.references if rows.references.any() else None
    try:
        return Timings.as_numbered(times, cycles, errors.days, star, draft.period, references, rows.repeats)
    except InputError as error:
        if "suspect" not in error.facts:
            raise
        row = int(np.abs(times - error.facts["suspect"]).argmin())
        advice = f"The row that fits worse is {draft.name_row(row)}"
        if draft.times[row] > FULL_JD:
            advice += f"; --exclude {draft.times[row]:.5f} leaves it out"
        if draft.states_cycles and all(listing.has_own_phases for listing in draft.listings):
            advice += ". --column cycle=none has the cycles counted"
        raise error.reworded(f"{error} {advice}.") from None


def _with_gaps_weighed(draft: Draft, timings: Timings, stated: Integers | None) -> Timings:
    """Mark the gaps as the inputs do, and give each that is long or in doubt its likeliest count."""
    rows = draft.rows
    cycles = timings.cycles[nearest_rows(timings.times, rows.times)]
    timings = timings.replaced(measured=~np.isin(timings.cycles[1:], cycles[rows.unmeasured]))
    marked = ends_of_gaps(timings.cycles, [*draft.doubtful, *cycles[rows.doubtful]])

    # Our timer saw the cycles of the short gaps. A gap that we marked has been weighed, and only more
    # rows could change its count.
    ours = np.array([listing.is_our_own for listing in draft.listings])[rows.inputs]
    is_ours = np.isin(timings.cycles, cycles[ours])
    is_settled = np.diff(timings.cycles) <= LONG_GAP
    if not draft.is_joined and np.isfinite(rows.cycles).all():
        is_settled |= np.isin(timings.cycles[1:], marked)
    seen = is_ours[1:] & is_ours[:-1] & is_settled
    return timings.annotated(doubtful=marked).recounted(
        stated=None if stated is None else np.setdiff1d(stated, marked), seen=timings.cycles[1:][seen]
    )


def _traits(listings: Sequence[Listing]) -> Traits | None:
    """Return the light curve's traits, unless they would vouch for errors that we did not measure."""
    known = [listing.traits for listing in listings if listing.traits]
    are_grouped = {bool(listing.traits and listing.traits.grouped) for listing in listings}
    return known[0] if known and len(are_grouped) == 1 else None


def _what_was_read(draft: Draft, errors: Errors, options: ReadOptions) -> list[str]:
    """Say which columns of each input were used, and which were not."""
    notes = []
    for index, listing in enumerate(draft.listings):
        table = listing.table
        if table is None:
            continue
        wanted = {*listing.time_roles, "cycle", *errors.roles, "type", "reference"}
        used = [role for role in _LISTED if role in wanted and role in table]
        columns = ", ".join(f"{role} from {table[role].title!r}" for role in used)
        source = f" of {draft.name_input(index)}" if draft.is_joined else ""
        # With --both, these are the rows of one kind only.
        events = (options.both and event_timed(draft)) or "timings"
        notes.append(f"Read {np.sum(draft.rows.inputs == index)} {events}{source}: {columns}.")
        uses_band = options.band or "version" in table  # our own table says which band was timed
        consulted = [*_CONSULTED, *TRAITS, "band"] if uses_band else [*_CONSULTED, *TRAITS]
        notes += table.unused_note([*used, *consulted])
    if draft.is_joined:
        notes.append(f"Joined the rows of {len(draft.listings)} inputs, {len(draft.rows)} in all.")
    return notes
