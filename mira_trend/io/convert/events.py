"""Keeping one kind of event from a table of timings: maxima, minima, or one of a binary's two eclipses."""

from typing import Any, NamedTuple

import numpy as np

from mira_trend.io.options import ReadOptions
from mira_trend.io.tables import labels
from mira_trend.io.tables.labels import MAXIMA, MINIMA, PRIMARIES, SECONDARIES
from mira_trend.io.tables.roles import event_named, plain_name
from mira_trend.io.tables.table import Table
from mira_trend.support.arrays import Flags, Floats
from mira_trend.support.errors import UnreadableError
from mira_trend.support.notes import Note
from mira_trend.timings import eclipses
from mira_trend.timings.numbering import count_cycles, guess_period

_LONGEST_LIKELY_BINARY = 20  # days, at half its period
_FOLLOWS_THE_EPHEMERIS = 0.3  # cycles
_ROUGH_PERIOD_WITHIN = 0.3
_ANOTHER_EVENT = 0.3  # cycles between two timings of one cycle
_ROWS_TO_SHOW_A_PARITY = 8


class Events(NamedTuple):
    """Rows in order of time. `cycles` is None where they are still to be counted, from `period`."""

    table: Table
    times: Floats
    cycles: Floats | None
    period: float | None
    doubtful: tuple[int, ...] = ()
    event: str | None = None  # where the rows themselves do not say

    def without(self, dropped: Flags, why: str, **facts: Any) -> "Events":
        """Drop rows, and say how many and why."""
        table = self.table
        if dropped.any():  # in the file's order, so that the first line is named
            first = np.argsort(table.lines)
            table = table.take(~dropped).noted(
                *table.take(first).without(dropped[first], why, **facts).notes[-1:]
            )
        cycles = None if self.cycles is None else self.cycles[~dropped]
        return self._replace(table=table, times=self.times[~dropped], cycles=cycles)

    def noted(self, *notes: str) -> "Events":
        """Return the same with more notes."""
        return self._replace(table=self.table.noted(*notes))


def _times_are_of(event: str) -> Note:
    return Note(f"The times are of {event}.", event=event)


def _event_of_each_row(table: Table) -> np.ndarray:
    if "type" not in table:
        return np.full(len(table), "", object)
    named, codes = table["type"].map(labels.event_of), table.numbers("type")
    if np.mean(named != "") >= 0.5:
        return named
    present = set(codes[np.isfinite(codes)])
    name = plain_name(table["type"].name)
    one_is_primary = 2 in present or ("pri" in name and "sec" not in name) or present == {1}
    primary = codes == (1 if one_is_primary else 0)
    return np.where(np.isfinite(codes), np.where(primary, PRIMARIES, SECONDARIES), "").astype(object)


def maxima_or_minima(table: Table, options: ReadOptions) -> Table:
    """Keep the maxima, or with `minima` the minima, of a table that may list both."""
    events = _event_of_each_row(table)
    named_minima = "time" in table and event_named(table["time"].name) == MINIMA and MAXIMA not in events
    if options.minima and not named_minima and not {MINIMA, PRIMARIES, SECONDARIES} & set(events):
        raise UnreadableError("The table lists no minima, or does not mark them. Leave out --minima.")
    if MAXIMA in events and not (options.minima or options.secondaries):
        table = table.without(events == MINIMA, f"{MINIMA}, which --minima or --both takes", other_kind=True)
        events = events[events != MINIMA]
        return table.without(events != MAXIMA, f"not marked as {MAXIMA}").noted(_times_are_of(MAXIMA))
    if {PRIMARIES, SECONDARIES} & set(events):
        return table.without(~np.isin(events, (PRIMARIES, SECONDARIES)), "not marked as either eclipse")
    if MINIMA in events:
        return table.without(events != MINIMA, f"not marked as {MINIMA}").noted(_times_are_of(MINIMA))
    return table


def one_eclipse(events: Events, options: ReadOptions, *, rebuilt: bool) -> Events:
    """Keep the primary eclipses, or the secondaries, and count whole orbits.

    Times that were `rebuilt` from O−C values have no phase of their own to go by.
    """
    kinds = _event_of_each_row(events.table)
    are_maxima = MAXIMA in kinds or (not rebuilt and event_named(events.table["time"].name) == MAXIMA)
    secondary: Flags | None = None
    if {PRIMARIES, SECONDARIES} & set(kinds):
        events, secondary = _by_labels(events, kinds == SECONDARIES, rebuilt)
    if secondary is None and events.cycles is not None and np.any(events.cycles % 1):
        events, secondary = _by_half_cycles(events)
    if secondary is None and not are_maxima and not rebuilt and len(np.unique(events.times)) >= 3:
        events, secondary = _by_phase(events, options)

    if secondary is None:
        if options.secondaries:
            raise UnreadableError(
                "No secondary eclipses can be told apart in this table. Give --column type=NAME or --period, "
                "or leave out --secondaries."
            )
        return events if are_maxima else _doubting_the_period(events, options)
    wanted, other = (SECONDARIES, PRIMARIES) if options.secondaries else (PRIMARIES, SECONDARIES)
    if secondary.all() and not options.secondaries:
        return events.noted(f"The times are all of {SECONDARIES}.")
    if options.secondaries and not secondary.any():
        raise UnreadableError(f"The table lists no {SECONDARIES}. Leave out --secondaries.")
    why = f"{other}, which {'--both takes too' if options.secondaries else '--secondaries or --both takes'}"
    if events.cycles is not None and np.any(events.cycles % 1) and not options.secondaries:
        why = f"half-integer cycles, or {why}"
    events = events.without(secondary != options.secondaries, why, other_kind=True)
    return events._replace(event=wanted).noted(_times_are_of(wanted))


def event_timed(events: Events) -> str | None:
    """Return the kind of event that the rows which are left are of, if anything says."""
    table, kinds = events.table, set(_event_of_each_row(events.table))
    name = table["time"].name if "time" in table else ""
    by_name = PRIMARIES if "transit" in plain_name(name) else event_named(name)
    return events.event or (kinds.pop() if len(kinds) == 1 else "") or by_name or None


def _by_labels(events: Events, secondary: Flags, rebuilt: bool) -> tuple[Events, Flags | None]:
    """Go by a type column. Counting both kinds together bridges gaps that one kind alone would not."""
    if secondary.all() or not secondary.any() or rebuilt:
        return events, secondary
    if events.cycles is not None:
        return _in_whole_orbits(events, secondary), secondary
    orbit = eclipses.orbit_of(events.times, secondary, events.period)
    if orbit is None:
        if events.period and eclipses.orbit_of(events.times, secondary, 2 * events.period):
            raise UnreadableError(
                f"At {events.period:.7g} d both kinds of eclipse fall at one phase. "
                f"Give the orbit's period, --period {2 * events.period:.9g}."
            )
        return events, secondary
    wrong = eclipses.mislabelled(events.times, secondary, orbit)
    events, secondary = events.without(wrong, "at the phase of the other kind of eclipse"), secondary[~wrong]
    return _counted_together(events, secondary, orbit), secondary


def _in_whole_orbits(events: Events, secondary: Flags) -> Events:
    """Some lists count every eclipse as a cycle, so that the primaries are all even or all odd."""
    assert events.cycles is not None
    parity = (events.cycles + secondary) % 2
    if len(parity) < _ROWS_TO_SHOW_A_PARITY or np.ptp(parity) or np.any(events.cycles % 1):
        return events
    halved = (events.cycles - parity) / 2
    return events._replace(cycles=halved).noted(
        "The cycles count both eclipses; halved them to count orbits."
    )


def _counted_together(events: Events, secondary: Flags, orbit: eclipses.BinaryOrbit) -> Events:
    primaries = orbit.as_primaries(events.times, secondary)
    order = np.argsort(primaries, kind="stable")
    (counted, unsure), _ = count_cycles(primaries[order], orbit.period)
    cycles = np.empty(len(order))
    cycles[order] = counted
    note = (
        f"Counted orbits of {orbit.period:.7g} d, with the secondary eclipse at phase "
        f"{orbit.secondary_phase:.2f}."
    )
    return events._replace(cycles=cycles, period=None, doubtful=tuple(counted[1:][unsure].tolist())).noted(
        note
    )


def _by_half_cycles(events: Events) -> tuple[Events, Flags]:
    assert events.cycles is not None
    secondary = events.cycles % 1 != 0
    if secondary.all():
        events = events.noted("Every cycle is a half-integer; numbered them from the whole cycle below.")
    return events, secondary


def _by_phase(events: Events, options: ReadOptions) -> tuple[Events, Flags | None]:
    """With nothing to mark them, the two eclipses show as two phases of the period."""
    times, cycles = events.times, events.cycles
    if cycles is not None:
        if not np.ptp(cycles):
            return events, None
        period = float(np.polynomial.Polynomial.fit(cycles, times, 1).convert().coef[-1])
        shared_cycle = bool(np.any((np.diff(cycles) == 0) & (np.diff(times) > _ANOTHER_EVENT * period)))
        other = eclipses.other_series(times, period, even_one=shared_cycle) if period > 0 else None
    else:
        period = events.period or guess_period(times)
        other = eclipses.other_series(times, period, even_one=events.period is not None)
    if other is None:
        return events, None

    if options.epoch is not None:
        off_phase = np.abs(((times - options.epoch) / period + 0.5) % 1 - 0.5)
        nearest = [
            np.flatnonzero(group)[np.abs(times[group] - options.epoch).argmin()] for group in (~other, other)
        ]
        secondary = other if off_phase[nearest[0]] <= off_phase[nearest[1]] else ~other
    else:
        secondary = other if other.mean() <= 0.5 else ~other
        warning = (
            "The times fall at two phases, and nothing says which is the primary eclipse. Took the one with "
            f"{(~secondary).sum()} of the {len(times)} rows; --epoch with --period, or a type column, "
            "settles it."
        )
        events = events._replace(table=events.table.warned(warning))
    orbit = eclipses.orbit_of(times, secondary, period) if cycles is None else None
    return (
        _counted_together(events, secondary, orbit) if orbit else events._replace(period=period)
    ), secondary


def _doubting_the_period(events: Events, options: ReadOptions) -> Events:
    if events.cycles is not None or options.period is not None or len(np.unique(events.times)) < 3:
        return events
    period = guess_period(events.times)
    doubt = (
        f"If these are a binary's eclipses, of both kinds, its period may be twice the one found: "
        f"give --period {2 * period:.7g} or a type column."
    )
    likely = event_named(events.table["time"].name) == MINIMA and period < _LONGEST_LIKELY_BINARY
    return events._replace(table=events.table.warned(doubt) if likely else events.table.noted(doubt))


def by_ephemeris(events: Events, options: ReadOptions, *, stated: bool) -> Events:
    """Number the cycles from the user's period and epoch, unless the table `stated` its own."""
    period, times = options.period, events.times
    if period is None or len(np.unique(times)) < 3:
        return events
    if stated:
        assert events.cycles is not None
        own = np.ptp(times) / max(float(np.ptp(events.cycles)), 1)
        if abs(own / period - 1) > _ROUGH_PERIOD_WITHIN:
            reason = f"the table's own cycles are {own:.6g} d long (--column cycle=none ignores them)"
            return events.noted(options.cannot_honour(f"--period {period:.9g}", reason))
        return events
    if options.epoch is None:
        return events
    phases = (times - options.epoch) / period
    shift = np.angle(np.exp(2j * np.pi * phases).sum()) / (2 * np.pi)
    shift = shift % 1 if options.secondaries else shift
    cycles = np.round(phases - shift)
    if np.abs(phases - shift - cycles).max() < _FOLLOWS_THE_EPHEMERIS:
        note = f"Counted the cycles from the ephemeris {options.epoch:.12g} + {period:.10g} E."
        return events._replace(cycles=cycles, doubtful=()).noted(note)

    if events.cycles is None:
        (counted, unsure), _ = count_cycles(times, period)
        events = events._replace(cycles=counted.astype(float), doubtful=tuple(counted[1:][unsure].tolist()))
    assert events.cycles is not None
    nearest = np.abs(phases).argmin()
    offset = round(phases[nearest] - (0.5 if options.secondaries else 0) - events.cycles[nearest])
    return events._replace(
        cycles=events.cycles + offset, doubtful=tuple(c + offset for c in events.doubtful)
    ).noted(
        "The times stray from the ephemeris by a large part of a cycle. Numbered the one nearest to "
        "--epoch from it, and counted the rest by the local period."
    )
