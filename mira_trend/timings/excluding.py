"""Leaving out the cycles or dates that a user distrusts."""

import re
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from mira_trend.support.arrays import Flags, Floats
from mira_trend.support.errors import InputError, TooShortError
from mira_trend.support.notes import Kind, Note, as_notes
from mira_trend.support.units import FULL_JD, as_date, year_of
from mira_trend.timings.timings import Timings

_DATE_OR_NUMBER = r"\d{4}-\d\d-\d\d(?:T\d\d:\d\d(?::\d\d)?)?|-?\d+(?:\.\d+)?"
_UNIT = r"(?P<unit>cycle|year|date|jd)s?\s*[=:]?\s*"
_UP_TO = r"\s*(?:\.\.|[-–:/]|to)\s*"
_RANGE = re.compile(
    rf"(?:{_UNIT})?(?P<first>{_DATE_OR_NUMBER})(?:{_UP_TO}(?P<last>{_DATE_OR_NUMBER}))?", re.IGNORECASE
)
_YEARS = range(1000, 3001)  # whole numbers that may be a year as well as a cycle
_MOST_NAMED = 3  # events, in the record of one exclusion
_MARGIN_OF_A_RANGE = 0.2  # cycles; a timing may move when it is measured again
_LEAST_LEFT = 2  # timings
_PRECISION_OF_A_CLOCK_TIME = 1 / 1440  # days
_PRECISION_OF_A_JD = 1e-8  # days, as a float holds it


class Exclusion(NamedTuple):
    """One thing to leave out: its text, and the cycles and the JDs that it may mean."""

    text: str
    cycles: tuple[int, int] | None
    dates: tuple[float, float] | None

    @property
    def moment(self) -> float | None:
        """Its JD, if it is a single one and no range."""
        return self.dates[0] if self.dates and self.dates[0] == self.dates[1] else None

    def of_times(self, times: Floats) -> Flags:
        """Flag the times within its dates."""
        if self.dates is None:
            return np.zeros(len(times), bool)
        start, end = self.dates
        return (times >= start) & (times < end)

    def to_the_digit(self, times: Floats) -> Flags:
        """Flag the time that its single JD names, rounded or cut short at the last digit that was typed."""
        if self.moment is None or not len(times):
            return np.zeros(len(times), bool)
        decimals = len(self.text.partition(".")[2])
        digit = _PRECISION_OF_A_CLOCK_TIME if "T" in self.text.upper() else 10.0**-decimals
        later = times - self.moment
        agrees = (later > -digit / 2 - _PRECISION_OF_A_JD) & (later < digit + _PRECISION_OF_A_JD)
        return agrees & (np.abs(later) == np.abs(later).min())

    def of_events(self, timings: Timings) -> Flags:
        """Flag the `event_rows` that it means. A single JD means the nearest, within half a period."""
        events = timings.event_rows()
        if self.cycles:
            return (events.cycles >= self.cycles[0]) & (events.cycles <= self.cycles[1])
        if self.moment is None:
            return self.of_times(events.times)
        distances = np.abs(events.times - self.moment)
        return (distances == distances.min()) & (distances < timings.mean_period / 2)

    def as_cycles_or_years(self, timings: Timings) -> "Exclusion":
        """Decide whether a number such as 1975 is a year or a cycle of this record."""
        if not (self.cycles and self.dates):
            return self
        as_cycles = self._replace(dates=None)
        as_years = self._replace(cycles=None)
        if not as_cycles.of_events(timings).any():
            return as_years
        if as_years.of_events(timings).any():
            raise InputError(
                f"--exclude {self.text} may mean cycles or years of this star. "
                f"Write cycle={self.text} or year={self.text}."
            )
        return as_cycles


def as_exclusions(given: Any) -> tuple[Exclusion, ...]:
    """Read text with commas between its parts, a number, or a list of those and of (first, last) pairs."""
    if given is None:
        return ()
    is_a_list = isinstance(given, Iterable) and not isinstance(given, str)
    exclusions = []
    for item in given if is_a_list else [given]:
        text = "..".join(map(str, item)) if isinstance(item, tuple | list) else str(item)
        exclusions += [_parse(part.strip()) for part in text.split(",")]
    return tuple(exclusions)


def _parse(text: str) -> Exclusion:
    found = _RANGE.fullmatch(text)
    if not found:
        raise InputError(
            f"--exclude {text!r} is not understood. Give a cycle (17), cycles (17..20), years (1975..1980), "
            "ISO dates (1975-06-01..1975-09-30) or JDs."
        )
    unit = (found["unit"] or "").lower()
    first = found["first"]
    last = found["last"] or first

    cycles = None
    if all(re.fullmatch(r"-?\d+", end) for end in (first, last)):
        numbers = (int(first), int(last))
        if unit == "cycle" or (not unit and max(numbers) < FULL_JD):
            cycles = numbers
    dates = None
    if unit != "cycle" and (cycles is None or all(number in _YEARS for number in cycles)):
        dates = (as_date(first), as_date(last, end=True))
    ends = cycles or dates
    if ends is None or ends[0] > ends[1]:
        raise InputError(f"--exclude {text} is no range. Give whole cycles or dates, the earlier one first.")
    return Exclusion(text, cycles, dates)


def excluding(timings: Timings, exclusions: Iterable[Exclusion], *, must_match: bool = True) -> Timings:
    """Return the timings without the events that are meant, and with a record of them."""
    events = timings.event_rows()
    dropped = np.zeros(len(events), bool)
    records = {}
    for exclusion in exclusions:
        meant = exclusion.as_cycles_or_years(timings).of_events(timings)
        if meant.any():
            records[f"{exclusion.text}: {_name_events(timings, meant)}"] = events.times[meant]
        elif must_match:
            raise _no_match(exclusion, timings)
        dropped |= meant
    if not records:
        return timings
    if len(np.unique(events.cycles[~dropped])) < _LEAST_LEFT:
        raise TooShortError("--exclude leaves under two timings. Leave out less.")

    left = timings.select_events(~dropped)
    gone = set(np.setdiff1d(timings.cycles, left.cycles).tolist())
    warnings = [note for note in as_notes(left.warnings) if gone.isdisjoint(note.facts.get("cycles", ()))]
    return with_exclusions_noted(left.replaced(warnings=tuple(warnings)), records)


def _name_events(timings: Timings, meant: Flags) -> str:
    events = timings.event_rows().take(meant)
    cycles = np.unique(events.cycles).astype(int)
    names = [timings.name_cycle(cycle, events) for cycle in cycles[:_MOST_NAMED]]
    if len(cycles) > _MOST_NAMED:
        names.append(f"{len(cycles) - _MOST_NAMED} more")
    return ", ".join(names)


def _no_match(exclusion: Exclusion, timings: Timings) -> InputError:
    extent = f"cycles {timings.cycles[0]} to {timings.cycles[-1]}"
    if timings.dated:
        extent += f", {year_of(timings.times[0]):.1f} to {year_of(timings.times[-1]):.1f}"
    return InputError(
        f"--exclude {exclusion.text} matches no timing. The record has {extent}. Correct it, or leave it out."
    )


def with_exclusions_noted(timings: Timings, records: dict[str, Floats]) -> Timings:
    """Add what was left out, in words and as observed times, to the timings' notes and to `excluded`."""
    notes = [
        Note(f"Left out by --exclude {record}.", Kind.DROPPED, excluded=times.tolist())
        for record, times in records.items()
    ]
    excluded = (*(timings.excluded or ()), *records)
    return timings.replaced(excluded=excluded).annotated(notes=notes)


def option_to_exclude(cycles: Iterable[int]) -> str:
    """Return the option that leaves out these cycles, and cannot be taken for years or JDs."""
    parts = []
    for cycle in map(int, cycles):
        is_plain = 0 <= cycle < FULL_JD and cycle not in _YEARS
        parts.append(str(cycle) if is_plain else f"cycle={cycle}")
    return f"--exclude {','.join(parts)}"


def jds_to_exclude(timings: Timings) -> dict[int, str]:
    """Return the JDs that leave out each cycle, if we numbered the cycles; or else nothing.

    Our numbers start at the first timing, so they would name other cycles once older data were added.
    """
    are_counted = timings.traits or any("counted" in note.facts for note in as_notes(timings.notes))
    if not (are_counted and timings.dated):
        return {}
    events = timings.event_rows()
    by_cycle: dict[int, list[str]] = {}
    for cycle, time in zip(events.cycles.tolist(), events.times.tolist(), strict=True):
        by_cycle.setdefault(int(cycle), []).append(f"{time:.5f}")
    return {cycle: ",".join(times) for cycle, times in by_cycle.items()}


def lasting_exclusion(text: str, timings: Timings) -> str:
    """Reword a value of ``--exclude`` so that it means the same timings in a record that has grown."""
    jds = jds_to_exclude(timings)
    parts = []
    for exclusion in as_exclusions(text):
        if not (jds and exclusion.cycles):
            parts.append(exclusion.text)
        elif exclusion.cycles[0] == exclusion.cycles[1]:
            parts.append(jds[exclusion.cycles[0]])
        else:
            times = timings.event_rows().times[exclusion.of_events(timings)]
            margin = _MARGIN_OF_A_RANGE * timings.mean_period
            parts.append(f"{times[0] - margin:.5f}..{times[-1] + margin:.5f}")
    return ",".join(parts)
