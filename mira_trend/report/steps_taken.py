"""The record of what was done to a star, from which the methods are written.

Each step leaves its facts in a note. A screening keeps only the names of the steps, as tags.
"""

from collections.abc import Iterable
from enum import StrEnum
from typing import Any

from mira_trend.analysis import Analysis
from mira_trend.analysis.summary import used_importance_sampling
from mira_trend.report.citations import MAKERS
from mira_trend.support.notes import Kind, as_notes, of_kind, sources_named
from mira_trend.timings import Timings

OTHER_SOURCES_TAG = "other sources"  # than the surveys and archives that we can credit
BAND_TAG = "band "  # followed by the band's name
EVENT_TAG = "event "  # followed by what was timed, such as maxima
BOOTSTRAP_TAG = "bootstrap "  # followed by the most replicates that the star was allowed


class Step(StrEnum):
    """What may have been done to a star. The values are stored as tags."""

    TIMED_SINGLY = "timed singly"
    TIMED_IN_GROUPS = "timed in groups"
    TIMED_EARLIER = "timed earlier"  # by our timer, whose table was then read
    CLIPPED = "clipped"
    CONVERTED = "converted"  # to one time scale
    ERRORS_FILLED = "errors filled"
    ERRORS_MEASURED = "errors measured"
    TWO_KINDS = "two kinds"
    UNMEASURED = "unmeasured"
    ERAS = "eras"
    FLOOR = "floor"
    OFFSETS = "offsets"
    WILD = "wild"
    RIVAL_COUNTS = "rival counts"
    OUTSIDE_PRIORS = "own noise"
    IMPORTANCE_SAMPLING = "importance sampling"


def facts_named(notes: Iterable[str], name: str) -> list[Any]:
    """Return one fact of each note that has it."""
    return [note.facts[name] for note in as_notes(notes) if name in note.facts]


def makers_of(timings: Timings) -> list[str]:
    """Return the surveys and archives that the timings are known to come from."""
    named = set(sources_named(timings.notes))
    for reference in set(timings.references or ()):
        named.update(reference.split(" and "))
    return sorted(named & MAKERS.keys())


def has_other_references(timings: Timings) -> bool:
    """Tell whether some timing names a source that is no survey or archive that we know."""
    names = {name for reference in timings.references or () for name in reference.split(" and ")}
    return not sources_named(timings.notes) and bool(names - MAKERS.keys())


def bands_of(timings: Timings) -> list[str]:
    """Return the bands that were timed, as far as they are known."""
    return list(
        dict.fromkeys(band for bands in facts_named(timings.notes, "bands") for band in bands if band)
    )


def rows_dropped(timings: Timings) -> int:
    """Count the input's rows that were dropped in reading and joining, apart from any cut by date."""
    notes = of_kind([*timings.notes, *timings.warnings], Kind.DROPPED)
    by_date = facts_named(notes, "observations_outside_dates") + facts_named(notes, "timings_outside_dates")
    return int(sum(facts_named(notes, "count")) - sum(by_date))


def has_rival_counts(warnings: Iterable[str]) -> bool:
    """Tell whether more than one count of the cycles was allowed for."""
    counts = facts_named(of_kind(warnings, Kind.CYCLE_COUNT), "probabilities")
    return any(len(probabilities) > 1 for probabilities in counts)


def steps_of_timings(timings: Timings) -> set[Step]:
    """Return what was done to make the timings."""
    traits = timings.traits
    clipped = facts_named(timings.notes, "clipped")
    taken = {
        Step.TIMED_SINGLY: traits and not traits.grouped,
        Step.TIMED_IN_GROUPS: traits and traits.grouped,
        Step.TIMED_EARLIER: traits and not clipped,
        Step.CLIPPED: any(clipped),
        Step.CONVERTED: facts_named(timings.notes, "converted_to"),
        Step.ERRORS_FILLED: facts_named(timings.notes, "errors_filled"),
        Step.ERRORS_MEASURED: facts_named(timings.notes, "errors_measured"),
        Step.TWO_KINDS: timings.both,
        Step.UNMEASURED: timings.unmeasured,
    }
    return {step for step, was_taken in taken.items() if was_taken}


def steps_of(result: Analysis) -> set[Step]:
    """Return what was done to make the timings, and to test them."""
    taken = {
        Step.ERAS: facts_named(result.notes, "eras"),
        Step.FLOOR: result.error_floor,
        Step.OFFSETS: result.shared_offset,
        Step.WILD: result.wild_cycles,
        Step.RIVAL_COUNTS: has_rival_counts(result.warnings),
        Step.OUTSIDE_PRIORS: of_kind(result.warnings, Kind.OUTSIDE_PRIORS),
        Step.IMPORTANCE_SAMPLING: used_importance_sampling(result),
    }
    return steps_of_timings(result.timings) | {step for step, was_taken in taken.items() if was_taken}


def step_tags(result: Analysis) -> list[str]:
    """Return the record as a screening keeps it."""
    bands = [BAND_TAG + band for band in bands_of(result.timings)]
    both = result.timings.both
    event = " and ".join(both.names) if both else result.timings.event
    events = [EVENT_TAG + event] if event else []
    is_credited = makers_of(result.timings) and not has_other_references(result.timings)
    others = [] if is_credited else [OTHER_SOURCES_TAG]
    return [
        *map(str, steps_of(result)),
        *bands,
        *events,
        *others,
        f"{BOOTSTRAP_TAG}{result.settings.bootstrap}",
    ]
