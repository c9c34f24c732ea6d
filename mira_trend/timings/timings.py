"""The `Timings` of one star."""

import copy
from collections.abc import Iterable
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import ArrayLike

from mira_trend.support import hooks
from mira_trend.support.arrays import Flags, Floats, Integers
from mira_trend.support.errors import InputError, TooShortError, recalling_drops
from mira_trend.support.notes import Kind, Note, as_notes
from mira_trend.support.units import FULL_JD, LAST_JD, as_date, as_finite, as_period, year_of
from mira_trend.timings import checks
from mira_trend.timings.arguments import DateLike, DurationLike, DurationsLike, TableLike, TimesLike
from mira_trend.timings.events import EVENT_NAMES, MAXIMA, TYPE_LABELS, BothKinds
from mira_trend.timings.gaps import recount
from mira_trend.timings.given import as_references, clean_arrays, sum_pseudo_periods
from mira_trend.timings.numbering import count_cycles, ends_of_gaps
from mira_trend.timings.rows import EventRows
from mira_trend.timings.time_systems import TimeSystem
from mira_trend.timings.traits import Traits

if TYPE_CHECKING:
    from astropy.table import Table

_NEIGHBOURS = 6  # on each side, that give a timing's local period
_DIGITS_OF_A_PERIOD = 4  # to which `described` gives the times
_OPTIONAL = {"optional": True}  # a stored field that is left out when it is None


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Timings:
    """Times of maximum of one star, one for each timed cycle.

    Rows may come in any order. Several timings of one cycle are averaged, by their errors if stated.
    They are cleaned as a file's are: a row whose time is masked, not finite or impossible is dropped, a
    missing cycle is counted, and a missing error gets the 90th percentile of the others. `notes` says so.

    Parameters
    ----------
    times : array, Quantity, Time or table
        Times of maximum in days, best as JD. A table's columns are recognised as `read` recognises them,
        and any other argument that is given overrules its column.
    cycles : array of whole numbers, optional
        By default they are counted. Stated ones are changed, with a warning, only where they plainly slip.
    errors : array or Quantity, optional
        Standard errors in days. Without priors only their ratios matter; the scale is fitted.
    star : str, optional
    period : float or Quantity, optional
        A rough period in days, to help with counting.
    references : array of str, optional
        The paper or observer that each timing comes from. Those of one may share an offset.

    Attributes
    ----------
    cycles, times, errors : ndarray
        Sorted and read-only. `errors` is None if none were stated.
    repeats : ndarray
        How many timings were averaged for each cycle.
    measured : ndarray of bool
        For each interval, whether its length is known. It is not across a hole in a list of
        pseudo-periods, nor between two bands whose lag could not be fitted.
    doubtful : tuple of int
        The cycles that end a gap whose count is uncertain.
    notes, warnings : tuple of str
        What was understood of the input, and what needs a second look.
    ephemeris : (float, float) or None
        The epoch and period that the user gave, about which the O−C diagram is drawn.
    excluded : tuple of str or None
        What the user asked to leave out, and the timings or observations that went.
    time_system : str or None
        Such as ``HJD`` or ``BJD_TDB``, as far as it is known.
    references : tuple of str or None
        For each timing; of several that were averaged, that of the best.
    event : str or None
        What was timed, if that is known: ``maxima``, ``minima``, ``primary eclipses`` or ``secondary
        eclipses``.
    both : BothKinds or None
        With ``both=True``, the two kinds of event apart, and the `phase` between them.
    traits : Traits or None
        The `amplitude` in magnitudes and the share `repeating` of the light curve, if we timed one.
    position : (float, float) or None
        The right ascension and declination in degrees, if they were given.

    Raises
    ------
    InputError
        If the values are too few or too many, an error is negative, or the cycles contradict the times.
    """

    star: str
    cycles: Integers
    times: Floats
    errors: Floats | None
    repeats: Integers
    measured: Flags
    doubtful: tuple[int, ...]
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    ephemeris: tuple[float, ...] | None = field(default=None, metadata=_OPTIONAL)
    excluded: tuple[str, ...] | None = field(default=None, metadata=_OPTIONAL)
    time_system: str | None = field(default=None, metadata=_OPTIONAL)
    traits: Traits | None = field(default=None, metadata=_OPTIONAL)
    references: tuple[str, ...] | None = field(default=None, metadata=_OPTIONAL)
    event: str | None = field(default=None, metadata=_OPTIONAL)
    both: BothKinds | None = field(default=None, metadata=_OPTIONAL)
    position: tuple[float, ...] | None = field(default=None, metadata=_OPTIONAL)

    def __init__(
        self,
        times: "TimesLike | TableLike",
        cycles: ArrayLike | None = None,
        errors: "DurationsLike | None" = None,
        *,
        star: str = "",
        period: "DurationLike | None" = None,
        references: ArrayLike | None = None,
    ) -> None:
        days = None if period is None else as_period(period)
        if hasattr(times, "columns"):
            given = {"cycle": cycles, "error": errors, "reference": references}
            timings = hooks.read_given_table(times, given, star=str(star), period=days)
        else:
            timings = self._from_arrays(times, cycles, errors, star, days, references)
        self._set(**vars(timings))

    @classmethod
    def _from_arrays(
        cls, times: Any, cycles: Any, errors: Any, star: str, period: float | None, references: Any
    ) -> Self:
        rows, notes = clean_arrays(times, cycles, errors, references, period)
        are_stated = np.isfinite(rows.cycles).any()
        with recalling_drops(notes):
            timings = cls.as_numbered(
                rows.times,
                rows.cycles if are_stated else None,
                rows.errors if np.isfinite(rows.errors).any() else None,
                star,
                period,
                None if references is None else rows.references,
            )
        if hasattr(times, "jd"):
            timings = timings.replaced(time_system=str(TimeSystem.named(getattr(times, "scale", ""))) or None)
        timings = timings.annotated(earlier=notes, doubtful=rows.cycles[rows.doubtful])
        stated = np.setdiff1d(timings.cycles, rows.cycles[rows.doubtful])
        return timings.recounted(stated=stated if are_stated else None)

    @classmethod
    def as_numbered(
        cls,
        times: Floats,
        cycles: ArrayLike | None,
        errors: Floats | None,
        star: str,
        period: float | None = None,
        references: ArrayLike | None = None,
        repeats: Integers | None = None,
    ) -> Self:
        """Return the timings of clean rows, with no count weighed yet, for a caller that knows more of them.

        With no `cycles` they are counted, from the rough `period` if there is one.
        """
        times = as_finite(times, "times")
        count = len(times)
        checks.check_row_count(count)
        distinct = len(np.unique(times))
        if distinct < checks.MIN_TIMED_CYCLES:
            raise checks.too_short(max(distinct - 1, 0))
        order = np.argsort(times, kind="stable")
        if errors is not None:
            errors = checks.checked_errors(as_finite(errors, "errors", count))[order]
        repeats = np.ones(count, np.int64) if repeats is None else repeats[order]

        notes: list[str] = []
        if cycles is None:
            numbering, period = count_cycles(times[order], period)
            numbers = numbering.cycles
            text = f"Counted the cycles by the local period, starting from {period:.6g} d."
            notes.append(Note(text, counted=True))
        else:
            numbers = checks.checked_cycles(as_finite(cycles, "cycles", count))[order]

        averaged = checks.average_repeats(numbers, times[order], errors, repeats)
        timed = len(averaged.times)
        if timed < count:
            notes.append(f"Combined {count} timings into {timed} distinct cycles.")
        if timed > checks.MAX_CYCLES_TIMED:
            raise InputError(
                f"{timed:,} timed cycles is past the limit of {checks.MAX_CYCLES_TIMED:,}. "
                "Average neighbouring timings into normal points, or split the record."
            )
        if cycles is None:
            doubtful = numbering.doubtful_cycles
        else:
            doubtful = checks.check_counts(averaged.cycles, averaged.times)

        timings = object.__new__(cls)
        timings._set(
            star=str(star),
            cycles=averaged.cycles,
            times=averaged.times,
            errors=averaged.errors,
            repeats=averaged.repeats,
            measured=np.ones(timed - 1, bool),
            doubtful=tuple(doubtful),
            notes=as_notes(notes),
            warnings=(),
        )
        if references is not None:
            timings._set(references=tuple(as_references(references, count)[order][averaged.rows].tolist()))
        return timings

    @classmethod
    def from_pseudo_periods(
        cls, periods: "DurationsLike | TableLike", cycles: ArrayLike | None = None, *, star: str = ""
    ) -> Self:
        """Build timings from the intervals between maxima.

        Parameters
        ----------
        periods : array, Quantity or table
            Days from one maximum to the next. One that is masked or NaN is a cycle that was not measured.
            A table's columns are recognised as `read` recognises them.
        cycles : array of whole numbers, optional
            The cycle at which each interval ends; by default 1, 2, 3 and so on. After a jump in the
            numbers an interval may span the whole jump, or one cycle, leaving the rest unmeasured.
        star : str, optional

        Returns
        -------
        Timings
            With times counted in days from the first maximum.
        """
        if hasattr(periods, "columns"):
            return hooks.read_given_table(periods, {"cycle": cycles}, star=str(star), kind="pseudo-periods")
        summed = sum_pseudo_periods(periods, cycles)
        timings = cls.as_numbered(summed.times, summed.cycles, None, star).replaced(measured=summed.measured)
        if holes := np.sum(~summed.measured):
            return timings.annotated(notes=[f"The list has {holes} hole(s), left out of the likelihood."])
        return timings

    @property
    def n(self) -> int:
        """The number of measured intervals."""
        return int(self.measured.sum())

    @property
    def unmeasured(self) -> list[int]:
        """The cycles that end an interval of unknown length."""
        return self.cycles[1:][~self.measured].tolist()

    @property
    def stretches(self) -> Integers:
        """For each timing, how many unmeasured intervals come before it."""
        return np.r_[0, np.cumsum(~self.measured)]

    @property
    def intervals(self) -> Floats:
        """Days between successive timings."""
        return np.diff(self.times)

    @cached_property
    def mean_period(self) -> float:
        """Days per cycle, over the measured intervals."""
        return float(self.intervals[self.measured].sum() / np.diff(self.cycles)[self.measured].sum())

    @property
    def local_periods(self) -> Floats:
        """For each timing, the days per cycle over a few timings on each side."""
        rows = np.arange(len(self))
        before = np.maximum(rows - _NEIGHBOURS, 0)
        after = np.minimum(rows + _NEIGHBOURS, rows[-1])
        return (self.times[after] - self.times[before]) / (self.cycles[after] - self.cycles[before])

    @property
    def o_minus_c(self) -> Floats:
        """Days from the ephemeris that starts at the first timing and has the mean period."""
        return self.times - self.times[0] - self.mean_period * (self.cycles - self.cycles[0])

    @property
    def relative_errors(self) -> Floats:
        """Each timing's error as a multiple of the median one."""
        errors = self.repeats**-0.5 if self.errors is None else self.errors
        return errors / np.median(errors)

    @property
    def errors_are_known(self) -> bool:
        """Whether we measured the errors and know their size, and not only their ratios."""
        return bool(self.traits and self.traits.grouped and self.errors is not None)

    @property
    def has_several_references(self) -> bool:
        """Whether they tell timings apart. One name for the whole record is only a credit."""
        return len(set(self.references or ())) > 1

    @property
    def table(self) -> "Table":
        """An astropy table with a row for each event, at its observed time, which `Timings` reads back.

        It has ``cycle`` and ``jd``. Where they say anything, it also has ``jd_err``, ``reference``, the
        ``type`` of event with two kinds, the ``repeats`` that were averaged, and a ``remark`` on the gap
        before the row.
        """
        from astropy.table import Table  # slow to import

        rows = self.event_rows()
        columns: dict[str, Any] = {"cycle": rows.cycles.astype(np.int64), "jd": rows.times}
        if self.errors is not None:
            columns["jd_err"] = rows.errors
        if self.references is not None:
            columns["reference"] = rows.references.astype(str)
        if self.both:
            columns["type"] = [TYPE_LABELS[kind] for kind in rows.kinds]
        if rows.repeats.max() > 1:
            columns["repeats"] = rows.repeats
        if any(remarks := rows.remarks()):
            columns["remark"] = remarks
        meta = {"star": self.star, "time_system": self.time_system, "counted_by": "mira-trend"}
        if self.both:
            meta["kinds"] = " and ".join(self.both.names)
        return Table(columns, units={name: "d" for name in columns if name.startswith("jd")}, meta=meta)

    def event_rows(self) -> EventRows:
        """Return a row for each event, at its observed time. With two kinds, a cycle may have two."""
        if self.both is None:
            timing: Integers = np.arange(len(self))
            times = self.times.copy()
            errors = self.errors
            repeats = self.repeats
            kinds: str | np.ndarray = self.event or ""
        else:
            timing, kind = self.both.rows
            times = self.both.times[timing, kind]
            errors = None if self.errors is None else self.both.errors[timing, kind]
            repeats = self._repeats_by_kind(self.both)[timing, kind]
            kinds = np.array(self.both.names, object)[kind]
        cycles = self.cycles[timing]
        return EventRows.of(
            times,
            errors=errors,
            cycles=cycles,
            kinds=kinds,
            references=None if self.references is None else np.array(self.references, object)[timing],
            systems=self.time_system,
            repeats=repeats,
            doubtful=np.isin(cycles, self.doubtful),
            unmeasured=np.isin(cycles, self.unmeasured),
            lines=np.arange(1, len(times) + 1),
        )

    def _repeats_by_kind(self, both: BothKinds) -> Integers:
        """Return (timing, kind). Where it was not saved, relative errors still tell it."""
        if both.repeats is not None:
            return both.repeats
        if self.errors is None:
            return np.asarray(np.nan_to_num(both.errors**-2.0).round(), np.int64)
        return np.isfinite(both.times).astype(np.int64)

    @property
    def dated(self) -> bool:
        """Whether the times are Julian dates, and so have calendar years."""
        return bool(self.times[0] > FULL_JD and self.times[-1] < LAST_JD)

    @property
    def time_label(self) -> str:
        """What to write before one of the times: their system, or as much as is known of it."""
        if not self.dated:
            return "day"
        system = TimeSystem.named(self.time_system or "")
        if system.place:
            return str(system)
        place = "JD/HJD/BJD" if has_mixed_places(self) else "JD"
        return f"{place} ({system.scale})" if system.scale else "JD"

    def between(self, start: "DateLike | None" = None, end: "DateLike | None" = None) -> Self:
        """Keep the timings between two dates.

        Parameters
        ----------
        start, end : year, ISO date, JD or Time, optional
            A whole year or day given as `end` is included.

        Returns
        -------
        Timings
        """
        if start is None and end is None:
            return self
        if not self.dated:
            raise InputError(
                "These timings have no dates, so --start and --end cannot apply. Cut the table instead."
            )
        events = self.event_rows()
        keep = np.ones(len(events), bool)
        if start is not None:
            keep &= events.times >= as_date(start)
        if end is not None:
            keep &= events.times < as_date(end, end=True)
        kept = len(np.unique(events.cycles[keep]))
        if kept < 2:
            raise TooShortError(
                f"The chosen dates hold {kept} timing(s); the record runs from {year_of(self.times[0]):.0f} "
                f"to {year_of(self.times[-1]):.0f}. Widen --start and --end."
            )
        left_out = int(np.sum(~keep))
        note = Note(
            f"Left out {left_out} timings outside the chosen dates.",
            Kind.DROPPED,
            count=left_out,
            timings_outside_dates=left_out,
        )
        left = self.select_events(keep)
        warnings = [
            warning
            for warning in as_notes(self.warnings)
            if "cycles" not in warning.facts or np.isin(warning.facts["cycles"], left.cycles).any()
        ]
        return left.replaced(warnings=tuple(warnings)).annotated(notes=[note])

    def select(self, keep: Flags) -> Self:
        """Keep the timings where `keep` is true. A gap inherits the doubts of the gaps that it takes in."""
        rows = np.flatnonzero(keep)
        cycles = self.cycles[rows]
        return self.replaced(
            cycles=cycles,
            times=self.times[rows],
            errors=None if self.errors is None else self.errors[rows],
            repeats=self.repeats[rows],
            references=self.references and tuple(self.references[row] for row in rows),
            both=self.both and self.both.select(rows),
            measured=np.diff(self.stretches[rows]) == 0,
            doubtful=tuple(ends_of_gaps(cycles, self.doubtful)),
        )

    def select_events(self, keep: Flags) -> Self:
        """Keep the `event_rows` where `keep` is true. A cycle with two kinds of event may keep one."""
        if self.both is None:
            return self.select(keep)
        kept = np.zeros(self.both.times.shape, bool)
        kept[self.both.rows] = keep
        both = replace(
            self.both,
            times=np.where(kept, self.both.times, np.nan),
            errors=np.where(kept, self.both.errors, np.nan),
            repeats=np.where(kept, self._repeats_by_kind(self.both), 0),
        )
        left = self.replaced(both=both).select(kept[:, 0] | kept[:, 1])
        assert left.both is not None and left.both.repeats is not None
        return left.replaced(
            times=left.both.mean_times,
            errors=None if self.errors is None else left.both.mean_errors,
            repeats=left.both.repeats.sum(axis=1),
        )

    def recounted(self, *, stated: Integers | None = None, seen: Integers | None = None) -> Self:
        """Give each gap that is long or in doubt its likeliest count.

        Gaps are named by the cycles that end them. Those whose count the user `stated` are trusted more,
        and those whose cycles were `seen` in a light curve are left alone.
        """
        ends = self.cycles[1:]
        is_stated = np.isin(ends, () if stated is None else stated)
        is_seen = np.isin(ends, () if seen is None else seen)
        found = recount(self, is_stated, is_seen)
        return self.replaced(cycles=found.cycles, doubtful=found.doubtful).annotated(warnings=found.warnings)

    def renumbered(self, offset: int) -> Self:
        """Return a copy with a number added to every cycle."""
        warnings = []
        for note in as_notes(self.warnings):
            facts = dict(note.facts)
            if "cycles" in facts:
                facts["cycles"] = [cycle + offset for cycle in facts["cycles"]]
            warnings.append(Note(note, note.kind, **facts))
        doubtful = tuple(cycle + offset for cycle in self.doubtful)
        return self.replaced(cycles=self.cycles + offset, doubtful=doubtful, warnings=tuple(warnings))

    def annotated(
        self,
        *,
        earlier: Iterable[str] = (),
        notes: Iterable[str] = (),
        warnings: Iterable[str] = (),
        doubtful: Iterable[int] = (),
    ) -> Self:
        """Return a copy with more notes (`earlier` ones go first), warnings or doubtful gaps."""
        return self.replaced(
            notes=as_notes([*earlier, *self.notes, *notes]),
            warnings=as_notes([*self.warnings, *warnings], Kind.INPUT_IN_DOUBT),
            doubtful=tuple(sorted({*self.doubtful, *map(int, doubtful)})),
        )

    def name_cycle(self, cycle: int, events: EventRows | None = None) -> str:
        """Describe a timed cycle by its observed times, so that a person can find it in their file.

        With two kinds of event, `events` may choose which are meant.
        """
        if not self.dated:
            return f"cycle {cycle}"
        events = self.event_rows() if events is None else events
        named = events.take(events.cycles == events.cycles[np.searchsorted(events.cycles, cycle)])
        times = " and ".join(f"{time:.2f}" for time in named.times)
        words = f"JD {times}, {year_of(named.times[0]):.1f}"
        if self.both and len(named) == 1:
            words += f", {EVENT_NAMES[named.kinds[0]]}"
        return f"cycle {cycle} ({words})"

    def described(self) -> str:
        """Give a short record's period and times in words."""
        decimals = max(_DIGITS_OF_A_PERIOD - int(np.log10(self.mean_period)), 1)
        times = ", ".join(f"{time:.{decimals}f}" for time in self.event_rows().times)
        unit = "JD" if self.dated else "days"
        return f"Its mean period is {self.mean_period:.6g} d, from timings at {unit} {times}."

    def __len__(self) -> int:
        return len(self.times)

    def __repr__(self) -> str:
        event = self.event or MAXIMA
        return f"<Timings {self.star!r}: {len(self)} {event}, mean period {self.mean_period:.6g} d>"

    def _set(self, **values: Any) -> None:
        for name, value in values.items():
            if isinstance(value, np.ndarray):
                value.flags.writeable = False
            object.__setattr__(self, name, value)
        for cached in vars(self).keys() - self.__dataclass_fields__.keys():  # they may no longer hold
            del vars(self)[cached]

    def replaced(self, **values: Any) -> Self:
        """Return a copy with other values for some attributes, which are not checked."""
        changed = copy.copy(self)
        changed._set(**values)
        return changed

    @classmethod
    def restored(cls, values: dict[str, Any]) -> Self:
        """Rebuild stored timings as they were, whatever today's checks would say."""
        timings = object.__new__(cls)
        for stored in fields(cls):
            value = values.get(stored.name) if stored.metadata.get("optional") else values[stored.name]
            timings._set(**{stored.name: value})
        return timings


def has_mixed_places(timings: Timings) -> bool:
    """Tell whether times in several systems were put on one scale, but not at one place, such as the Sun."""
    were_converted = any("converted_to" in note.facts for note in as_notes(timings.notes))
    return were_converted and not TimeSystem.named(timings.time_system or "").place
