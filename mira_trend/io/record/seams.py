"""Steps in phase where a star's inputs meet, which show a wrong date or a wrong offset of the times."""

import numpy as np

from mira_trend.io.record.draft import Draft
from mira_trend.support.arrays import Flags, nearest_rows
from mira_trend.support.notes import Kind, Note
from mira_trend.timings import Timings, eclipses
from mira_trend.timings.checks import MIN_TIMED_CYCLES
from mira_trend.timings.events import PRIMARIES, SECONDARIES
from mira_trend.timings.numbering import count_misfit, number_cycles

# A step must exceed the usual misfit of such a gap by this factor, and the least that matters.
_USUAL_MISFITS = 4
_LEAST_OFFSET = 0.01  # days
_LEAST_STRAY = 0.05  # cycles; about the half width of an eclipse, within which it is only badly timed


def stray_eclipse_warnings(draft: Draft, secondary: Flags, period: float | None) -> list[str]:
    """Warn of a joined row that is at the phase of neither eclipse of the largest input.

    Any time is within a quarter of a cycle of one eclipse or the other, so a wrong one is given a kind like
    the rest. It must be found now, since the kind that is not wanted is then dropped unseen.
    """
    in_largest = draft.rows.inputs == np.bincount(draft.rows.inputs).argmax()
    if in_largest.all() or len(set(secondary[in_largest])) < 2:
        return []
    orbit = eclipses.orbit_of(draft.times[in_largest], secondary[in_largest], period)
    if orbit is None:
        return []
    primaries = orbit.as_primaries(draft.times, secondary)
    order = np.argsort(primaries, kind="stable")
    cycles, firsts = np.unique(number_cycles(primaries[order], orbit.period).cycles, return_index=True)
    if len(cycles) < MIN_TIMED_CYCLES:
        return []
    rows = order[firsts]
    misfit, usual = count_misfit(cycles, primaries[rows])

    # Going outwards from the largest input, the first row beyond a step is the one that strays.
    trusted = draft.times[in_largest]
    distances = np.abs(draft.times - trusted[nearest_rows(trusted, draft.times)])
    outer_ends = np.where(distances[rows[1:]] >= distances[rows[:-1]], rows[1:], rows[:-1])
    is_a_step = np.abs(misfit) > np.maximum(_USUAL_MISFITS * usual, _LEAST_STRAY)
    gaps = np.flatnonzero(is_a_step & ~in_largest[outer_ends])
    if not len(gaps):
        return []
    gap = gaps[distances[outer_ends[gaps]].argmin()]
    row = int(outer_ends[gap])
    text = (
        f"The time at {draft.name_row(row)}, is out of phase with the "
        f"{SECONDARIES if secondary[row] else PRIMARIES}, among which it was counted, by about "
        f"{abs(misfit[gap]):.1f} of a cycle. Check its date, and those of the rows beyond it."
    )
    if offset := draft.listings[draft.rows.inputs[row]].assumed_offset:
        text += (
            f" That input's times were only assumed to be JD − {offset:.10g}. If they are MJD, name the "
            "column so."
        )
    return [Note(text, Kind.INPUT_IN_DOUBT)]


def offset_warnings(draft: Draft, timings: Timings) -> list[str]:
    """Warn of a step in phase where an input whose offset was assumed meets another.

    Two inputs that were given the same offset are no safer, since one of them may be in MJD.
    """
    offsets = np.array([listing.assumed_offset or 0.0 for listing in draft.listings])
    if not draft.is_joined or not offsets.any():
        return []
    inputs = draft.rows.inputs[nearest_rows(draft.times, timings.times)]
    misfit, usual = count_misfit(timings.cycles, timings.times)
    allowed = np.maximum(_USUAL_MISFITS * usual, _LEAST_OFFSET / timings.mean_period)
    is_assumed = offsets[inputs] != 0
    is_a_seam = (np.diff(inputs) != 0) & (is_assumed[1:] | is_assumed[:-1])
    steps = is_a_seam & (np.abs(misfit) > allowed)
    if steps.sum() <= is_a_seam.sum() / 2:
        return []
    gap = int(steps.argmax())
    suspects = [index for index in inputs[[gap + 1, gap]] if offsets[index]]
    assumed = min(suspects, key=lambda index: np.sum(inputs == index))
    text = (
        f"The timings step by {misfit[gap] * timings.mean_period:+.3g} d where {draft.name_input(assumed)} "
        f"meets the others, and its times were only assumed to be JD − {offsets[assumed]:.10g}. A wrong "
        "offset passes for a change of period. Name it in the column, as in JD-2450000 or MJD, or give "
        "--time-offset."
    )
    return [Note(text, Kind.INPUT_IN_DOUBT)]
