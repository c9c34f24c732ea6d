"""Which of a record's gaps are weighed, and what follows from the probabilities of their counts."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from mira_trend.support.arrays import Flags, Integers
from mira_trend.support.notes import Kind, Note
from mira_trend.timings.counts import PLAUSIBLE, GapCounts, weigh_counts
from mira_trend.timings.numbering import LONG_GAP, count_misfit

if TYPE_CHECKING:
    from mira_trend.timings import Timings

_ODDS_ON_A_STATED_COUNT = 100.0
_WIDE_GAP = 0.05  # of the record; a change of period can hide in it
_USUAL_MISSES, _PLAINLY_COUNTED = 4, 0.15  # a gap is not weighed if so many leave it within so many cycles
_FITS_AT_LEAST = 0.02  # cycles


class Recount(NamedTuple):
    """The likeliest cycle numbers, the cycles that end a gap that is still in doubt, and any warning."""

    cycles: Integers
    doubtful: tuple[int, ...]
    warnings: list[str]


def _weighed(timings: "Timings", gaps: Flags, stated: Flags) -> GapCounts | None:
    rows = np.flatnonzero(gaps & timings.measured)
    if not len(rows):
        return None
    odds = np.where(stated[rows], _ODDS_ON_A_STATED_COUNT, 1.0)
    return weigh_counts(timings.cycles, timings.times, timings.relative_errors, timings.measured, rows, odds)


def rival_counts(timings: "Timings") -> GapCounts | None:
    """Weigh the doubtful gaps, with no count favoured; None if there are none, or too few timings."""
    doubtful = np.isin(timings.cycles[1:], timings.doubtful)
    return _weighed(timings, doubtful, np.zeros_like(doubtful))


def _worth_weighing(timings: "Timings") -> Flags:
    gaps = np.diff(timings.cycles)
    wide = gaps > max(LONG_GAP, _WIDE_GAP * gaps.sum())
    if wide.any():
        misfit, usual = count_misfit(timings.cycles, timings.times)
        wide &= np.abs(misfit) + _USUAL_MISSES * usual > _PLAINLY_COUNTED
    return wide | np.isin(timings.cycles[1:], timings.doubtful)


def recount(timings: "Timings", stated: Flags, seen: Flags) -> Recount:
    """Choose the count of each gap that is worth weighing, and was not `seen`."""
    as_it_is = Recount(timings.cycles, timings.doubtful, [])
    counts = _weighed(timings, _worth_weighing(timings) & ~seen, stated)
    if counts is None:
        return as_it_is
    cycles = counts.renumbered(timings.cycles, 0)
    slips = np.flatnonzero(stated & (np.diff(cycles) != np.diff(timings.cycles)))
    if len(slips):
        misfit, usual = count_misfit(cycles, timings.times)
        if np.any(np.abs(misfit[slips]) > np.maximum(_USUAL_MISSES * usual[slips], _FITS_AT_LEAST)):
            return as_it_is  # no whole number of cycles mends it, so a time is wrong
    doubtful = np.isin(timings.cycles[1:], timings.doubtful)
    doubtful[counts.gaps] = [
        counts.of_gap(column).get(change, 0) < 1 - PLAUSIBLE
        for column, change in enumerate(counts.changes[0])
    ]
    warnings = [_slip_warning(timings, cycles, slips)] if len(slips) else []
    return Recount(cycles, tuple(cycles[1:][doubtful].tolist()), warnings)


def _slip_warning(timings: "Timings", cycles: Integers, slips: Integers) -> str:
    stated, fitting = np.diff(timings.cycles), np.diff(cycles)
    places = "; ".join(
        f"the gap before {timings.name_cycle(end)} holds {fitting[gap]}, not {stated[gap]}"
        for gap, end in zip(slips, timings.cycles[slips + 1], strict=True)
    )
    return Note(
        f"The stated cycle numbers are out by whole cycles: {places}. The cycles were renumbered to fit. "
        "Check those rows.",
        Kind.CYCLE_COUNT,
        cycles=cycles[slips + 1].tolist(),
    )


def count_warnings(timings: "Timings") -> list[str]:
    """Give the rival counts of each doubtful gap, with their probabilities."""
    counts, rivals = rival_counts(timings), {}
    for column, gap in enumerate(counts.gaps if counts else ()):
        assert counts is not None
        used = int(np.diff(timings.cycles)[gap])
        listed = ", ".join(f"{used + change} ({p:.2f})" for change, p in counts.of_gap(column).items())
        rivals[timings.cycles[gap + 1]] = f" It was given {used} cycles; the probabilities are {listed}."
    return [
        Note(
            "The cycle count is doubtful in the gap before "
            f"{timings.name_cycle(cycle)}.{rivals.get(cycle, '')}",
            Kind.CYCLE_COUNT,
            cycles=[cycle],
        )
        for cycle in timings.doubtful
    ]
