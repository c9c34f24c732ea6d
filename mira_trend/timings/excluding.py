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

_END = r"\d{4}-\d\d-\d\d(?:T\d\d:\d\d(?::\d\d)?)?|-?\d+(?:\.\d+)?"
_RANGE = re.compile(
    rf"(?:(?P<unit>cycle|year|date|jd)s?\s*[=:]?\s*)?(?P<first>{_END})(?:\s*(?:\.\.|[-–:/]|to)\s*(?P<last>{_END}))?",
    re.IGNORECASE,
)
_YEARS = range(1000, 3001)
_MOST_NAMED = 3


class Exclusion(NamedTuple):
    """One thing to leave out: its text, and the cycles and the JDs that it may mean."""

    text: str
    cycles: tuple[int, int] | None
    dates: tuple[float, float] | None

    def of_times(self, times: Floats) -> Flags:
        """Flag the times within its dates."""
        start, end = self.dates or (0, 0)
        return (times >= start) & (times < end)

    def of_timings(self, timings: Timings) -> Flags:
        """Flag the timings that it means. A single JD means the timing of that cycle."""
        if self.cycles:
            return (timings.cycles >= self.cycles[0]) & (timings.cycles <= self.cycles[1])
        if self.dates and self.dates[0] == self.dates[1]:
            return np.abs(timings.times - self.dates[0]) < timings.mean_period / 2
        return self.of_times(timings.times)

    def settled(self, timings: Timings) -> "Exclusion":
        """Decide whether a number such as 1975 is a year or a cycle of this record."""
        if not (self.cycles and self.dates):
            return self
        as_cycles, as_years = self._replace(dates=None), self._replace(cycles=None)
        if not as_cycles.of_timings(timings).any():
            return as_years
        if as_years.of_timings(timings).any():
            raise InputError(
                f"--exclude {self.text} may mean cycles or years of this star. "
                f"Write cycle={self.text} or year={self.text}."
            )
        return as_cycles


def _exclusion(text: str) -> Exclusion:
    found = _RANGE.fullmatch(text)
    if not found:
        raise InputError(
            f"--exclude {text!r} is not understood. Give a cycle (17), cycles (17..20), years (1975..1980), "
            "ISO dates (1975-06-01..1975-09-30) or JDs."
        )
    unit, ends = (found["unit"] or "").lower(), (found["first"], found["last"] or found["first"])
    whole = [int(end) for end in ends if re.fullmatch(r"-?\d+", end)]
    are_cycles = len(whole) == 2 and (unit == "cycle" or (not unit and max(whole) < FULL_JD))
    are_dates = unit != "cycle" and (not are_cycles or all(number in _YEARS for number in whole))
    cycles = (whole[0], whole[1]) if are_cycles else None
    dates = (as_date(ends[0]), as_date(ends[1], end=True)) if are_dates else None
    first, last = cycles or dates or (1, 0)
    if first > last:
        raise InputError(f"--exclude {text} is no range. Give whole cycles or dates, the earlier one first.")
    return Exclusion(text, cycles, dates)


def as_exclusions(given: Any) -> tuple[Exclusion, ...]:
    """Read text with commas between its parts, a number, or a list of those and of (first, last) pairs."""
    if given is None:
        return ()
    items = given if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    texts = ["..".join(map(str, item)) if isinstance(item, tuple | list) else str(item) for item in items]
    return tuple(_exclusion(part.strip()) for text in texts for part in text.split(","))


def excluding(timings: Timings, exclusions: Iterable[Exclusion], *, must_match: bool = True) -> Timings:
    """Return the timings without those that are meant, and with a record of them."""
    dropped, records = np.zeros(len(timings), bool), dict[str, Floats]()
    for exclusion in exclusions:
        meant = exclusion.settled(timings).of_timings(timings)
        if must_match and not meant.any():
            years = (
                f", {year_of(timings.times[0]):.1f} to {year_of(timings.times[-1]):.1f}"
                if timings.dated
                else ""
            )
            raise InputError(
                f"--exclude {exclusion.text} matches no timing. The record has cycles {timings.cycles[0]} to "
                f"{timings.cycles[-1]}{years}. Correct it, or leave it out."
            )
        named = [timings.name_cycle(cycle) for cycle in timings.cycles[meant][:_MOST_NAMED]]
        if more := max(meant.sum() - _MOST_NAMED, 0):
            named.append(f"{more} more")
        records |= {f"{exclusion.text}: {', '.join(named)}": timings.times[meant]} if named else {}
        dropped |= meant
    if len(timings) - dropped.sum() < 2:
        raise TooShortError("--exclude leaves under two timings. Leave out less.")
    gone = set(timings.cycles[dropped].tolist())
    warnings = tuple(
        note for note in as_notes(timings.warnings) if gone.isdisjoint(note.facts.get("cycles", ()))
    )
    return recorded(timings.select(~dropped).replaced(warnings=warnings), records) if records else timings


def recorded(timings: Timings, records: dict[str, Floats]) -> Timings:
    """Add what was left out, in words and as times, to the timings' notes and to `excluded`."""
    notes = [
        Note(f"Left out by --exclude {record}.", Kind.DROPPED, excluded=times.tolist())
        for record, times in records.items()
    ]
    return timings.replaced(excluded=(*(timings.excluded or ()), *records)).annotated(notes=notes)


def option_to_exclude(cycles: Iterable[int]) -> str:
    """Return the option that leaves out these cycles, and cannot be taken for years."""
    return "--exclude " + ",".join(
        f"{'cycle=' if c in _YEARS or not 0 <= c < FULL_JD else ''}{c}" for c in map(int, cycles)
    )
