"""The `Timings` of one star."""

import copy
from collections.abc import Iterable
from dataclasses import dataclass, field, fields
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from mira_trend.support.arrays import Flags, Floats, Integers
from mira_trend.support.errors import InputError, TooShortError
from mira_trend.support.notes import Kind, Note, as_notes
from mira_trend.support.units import FULL_JD, LAST_JD, as_date, as_finite, as_period, year_of
from mira_trend.timings import checks
from mira_trend.timings.events import BothKinds
from mira_trend.timings.gaps import recount
from mira_trend.timings.given import as_references, from_table, summed
from mira_trend.timings.numbering import count_cycles
from mira_trend.timings.time_systems import TimeSystem
from mira_trend.timings.traits import Traits

if TYPE_CHECKING:
    from astropy.table import Table

_NEIGHBOURS = 6


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Timings:
    """Times of maximum of one star, one for each timed cycle.

    Rows may come in any order. Several timings of one cycle are averaged, by their errors if stated.

    Parameters
    ----------
    times : array, Quantity, Time or table
        Times of maximum in days, best as JD. A table supplies every argument from its columns
        ``jd`` (or ``time``), ``cycle``, ``jd_err`` (or ``error``) and ``star``; `read` takes other layouts.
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

    Raises
    ------
    InputError
        If the values are not finite, are too many, or the cycles contradict the times.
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
    ephemeris: tuple[float, ...] | None = field(default=None, metadata={"optional": True})
    excluded: tuple[str, ...] | None = field(default=None, metadata={"optional": True})
    time_system: str | None = field(default=None, metadata={"optional": True})
    traits: Traits | None = field(default=None, metadata={"optional": True})
    references: tuple[str, ...] | None = field(default=None, metadata={"optional": True})
    event: str | None = field(default=None, metadata={"optional": True})
    both: BothKinds | None = field(default=None, metadata={"optional": True})

    def __init__(
        self,
        times: Any,
        cycles: Any = None,
        errors: Any = None,
        *,
        star: str = "",
        period: Any = None,
        references: Any = None,
    ) -> None:
        if hasattr(times, "columns"):
            self._set(time_system=getattr(times, "meta", {}).get("time_system"))
            times, cycles, errors, star, references = from_table(times, star, cycles, errors, references)
        self._number(times, cycles, errors, star, period, references)
        if hasattr(times, "jd") and (system := TimeSystem.named(getattr(times, "scale", ""))):
            self._set(time_system=str(system))
        self._set(**vars(self.recounted(stated=None if cycles is None else self.cycles[1:])))

    @classmethod
    def as_numbered(
        cls, times: Floats, cycles: Any, errors: Any, star: str, period: Any = None, references: Any = None
    ) -> Self:
        """Return timings whose counts have not been weighed, for a caller that knows more of them."""
        timings = object.__new__(cls)
        timings._number(times, cycles, errors, star, period, references)
        return timings

    def _number(self, times: Any, cycles: Any, errors: Any, star: str, period: Any, references: Any) -> None:
        times = as_finite(times, "times")
        if len(times) > checks.MAX_ROWS:
            raise InputError(
                f"{len(times):,} timings is past the limit of {checks.MAX_ROWS:,}. Average them in groups."
            )
        if len(np.unique(times)) < 3:
            raise checks.too_short(max(len(np.unique(times)) - 1, 0))
        errors = None if errors is None else checks.checked_errors(as_finite(errors, "errors", len(times)))
        order = np.argsort(times, kind="stable")
        notes, doubtful, counted = [], [], cycles is None
        if counted:
            (cycles, unsure), period = count_cycles(
                times[order], None if period is None else as_period(period)
            )
            doubtful = cycles[1:][unsure].tolist()
            notes.append(f"Counted the cycles by the local period, starting from {period:.6g} d.")
        else:
            cycles = checks.checked_cycles(as_finite(cycles, "cycles", len(times)))[order]

        rows = len(times)
        cycles, times, errors, repeats, best = checks.combine(
            cycles, times[order], None if errors is None else errors[order]
        )
        if references is not None:
            self._set(references=tuple(as_references(references, rows)[order][best].tolist()))
        if rows > len(times):
            notes.append(f"Combined {rows} timings into {len(times)} distinct cycles.")
        if len(times) > checks.MAX_CYCLES_TIMED:
            raise InputError(
                f"{len(times):,} timed cycles is past the limit of {checks.MAX_CYCLES_TIMED:,}. "
                "Average neighbouring timings into normal points, or split the record."
            )
        if not counted:
            doubtful = checks.check_counts(cycles, times)
        self._set(star=str(star), cycles=cycles, times=times, errors=errors, repeats=repeats)
        self._set(
            measured=np.ones(len(times) - 1, bool),
            doubtful=tuple(doubtful),
            notes=as_notes(notes),
            warnings=(),
        )

    @classmethod
    def from_pseudo_periods(cls, periods: Any, cycles: Any = None, *, star: str = "") -> Self:
        """Build timings from the intervals between maxima.

        Parameters
        ----------
        periods : array, Quantity or table
            Days from one maximum to the next. A table has them as ``period``, perhaps with ``cycle``.
        cycles : array of whole numbers, optional
            The cycle at which each interval ends; by default 1, 2, 3 and so on. After a jump in the
            numbers an interval may span the whole jump, or one cycle, leaving the rest unmeasured.
        star : str, optional

        Returns
        -------
        Timings
            With times counted in days from the first maximum.
        """
        times, cycles, measured = summed(periods, cycles)
        timings = cls.as_numbered(times, cycles, None, star).replaced(measured=measured)
        if holes := np.sum(~measured):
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
    def intervals(self) -> Floats:
        """Days between successive timings."""
        return np.diff(self.times)

    @property
    def mean_period(self) -> float:
        """Days per cycle, over the measured intervals."""
        return float(self.intervals[self.measured].sum() / np.diff(self.cycles)[self.measured].sum())

    @property
    def local_periods(self) -> Floats:
        """For each timing, the days per cycle over a few timings on each side."""
        rows = np.arange(len(self))
        before, after = (np.clip(rows + step, 0, rows[-1]) for step in (-_NEIGHBOURS, _NEIGHBOURS))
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
        """An astropy table of ``cycle``, ``jd``, and any ``jd_err`` and ``reference``."""
        from astropy.table import Table  # slow to import

        columns = {
            "cycle": self.cycles,
            "jd": self.times,
            "jd_err": self.errors,
            "reference": self.references,
        }
        known = {name: np.array(values) for name, values in columns.items() if values is not None}
        meta = {"star": self.star, "time_system": self.time_system}
        return Table(known, units={name: "d" for name in known if name.startswith("jd")}, meta=meta)

    @property
    def dated(self) -> bool:
        """Whether the times are Julian dates, and so have calendar years."""
        return bool(self.times[0] > FULL_JD and self.times[-1] < LAST_JD)

    @property
    def time_label(self) -> str:
        """What to write before one of the times: their system, or as much as is known of it."""
        system = TimeSystem.named(self.time_system or "")
        label = str(system) if system.place else f"JD ({system.scale})" if system.scale else "JD"
        return label if self.dated else "day"

    def between(self, start: Any = None, end: Any = None) -> Self:
        """Keep the timings between two dates, each a year, an ISO date, a JD or a `Time`.

        A whole year or day given as `end` is included.
        """
        if start is None and end is None:
            return self
        if not self.dated:
            raise InputError(
                "These timings have no dates, so --start and --end cannot apply. Cut the table instead."
            )
        keep = self.times >= (-np.inf if start is None else as_date(start))
        keep &= self.times < (np.inf if end is None else as_date(end, end=True))
        if keep.sum() < 2:
            raise TooShortError(
                f"The chosen dates hold {keep.sum()} timing(s); "
                f"the record runs from {year_of(self.times[0]):.0f} "
                f"to {year_of(self.times[-1]):.0f}. Widen --start and --end."
            )
        return self.select(keep).annotated(
            notes=[
                Note(
                    f"Left out {(~keep).sum()} timings outside the chosen dates.",
                    Kind.DROPPED,
                    count=int((~keep).sum()),
                )
            ]
        )

    def select(self, keep: Flags) -> Self:
        """Keep the timings where `keep` is true."""
        kept, cycles = np.flatnonzero(keep), self.cycles[keep]
        inside = [cycle for cycle in self.doubtful if cycles[0] < cycle <= cycles[-1]]
        return self.replaced(
            cycles=cycles,
            times=self.times[kept],
            errors=None if self.errors is None else self.errors[kept],
            repeats=self.repeats[kept],
            references=self.references and tuple(self.references[row] for row in kept),
            both=self.both and self.both.select(kept),
            measured=np.diff(np.cumsum([0, *~self.measured])[kept]) == 0,
            doubtful=tuple(np.unique(cycles[np.searchsorted(cycles, inside)]).tolist()),
        )

    def recounted(self, *, stated: Integers | None = None, seen: Integers | None = None) -> Self:
        """Give each gap that is long or in doubt its likeliest count.

        Gaps are named by the cycles that end them. Those whose count the user `stated` are trusted more,
        and those whose cycles were `seen` in a light curve are left alone.
        """
        found = recount(
            self, *(np.isin(self.cycles[1:], () if gaps is None else gaps) for gaps in (stated, seen))
        )
        return self.replaced(cycles=found.cycles, doubtful=found.doubtful).annotated(warnings=found.warnings)

    def renumbered(self, offset: int) -> Self:
        """Return a copy with a number added to every cycle."""
        warnings = [
            Note(
                note, note.kind, **note.facts | {"cycles": [cycle + offset for cycle in note.facts["cycles"]]}
            )
            if "cycles" in note.facts
            else note
            for note in as_notes(self.warnings)
        ]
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

    def name_cycle(self, cycle: int) -> str:
        """Describe a timed cycle so that a person can find it in their file."""
        time = self.times[np.searchsorted(self.cycles, cycle)]
        return f"cycle {cycle} (JD {time:.2f}, {year_of(time):.1f})" if self.dated else f"cycle {cycle}"

    def described(self) -> str:
        """Give a short record's period and times in words."""
        times = ", ".join(f"{time:.{max(4 - int(np.log10(self.mean_period)), 1)}f}" for time in self.times)
        return (
            f"Its mean period is {self.mean_period:.6g} d, from timings at {'JD' if self.dated else 'days'} "
            f"{times}."
        )

    def __len__(self) -> int:
        return len(self.times)

    def __repr__(self) -> str:
        event = self.event or "maxima"
        return f"<Timings {self.star!r}: {len(self)} {event}, mean period {self.mean_period:.6g} d>"

    def _set(self, **values: Any) -> None:
        for name, value in values.items():
            if isinstance(value, np.ndarray):
                value.flags.writeable = False
            object.__setattr__(self, name, value)

    def replaced(self, **values: Any) -> Self:
        """Return a copy with other values for some attributes, which are not checked."""
        changed = copy.copy(self)
        changed._set(**values)
        return changed

    @classmethod
    def restored(cls, values: dict[str, Any]) -> Self:
        """Rebuild stored timings as they were, whatever today's checks would say."""
        timings = object.__new__(cls)
        values = {field.name: None for field in fields(cls) if field.metadata.get("optional")} | values
        timings._set(**{field.name: values[field.name] for field in fields(cls)})
        return timings
