"""Making one record of two kinds of event, with the offset between them fitted."""

from dataclasses import replace

import numpy as np
from scipy.special import fdtrc

from mira_trend.likelihood.noise_model import INTRINSIC_VARIANCE, TIMING_VARIANCE
from mira_trend.solver.design import Design
from mira_trend.solver.fit import Fitter
from mira_trend.support.arrays import Flags, Floats, Integers, nearest_rows
from mira_trend.support.errors import InputError
from mira_trend.support.notes import Kind, Note, as_notes
from mira_trend.timings.events import MAXIMA, MINIMA, BothKinds
from mira_trend.timings.timings import Timings

_NEAR = 3  # cycles; so close to the other kind, no change of period can hide an event's phase
_IN_STEP = 0.7  # the length of the mean of the steps in phase, as unit vectors
_LEAST_APART = 0.1  # cycles
_FACTS_OF_ONE_KIND = ("errors_filled", "errors_measured", "converted_to")  # in a note on the reading
_LEAST_OF_EACH = 2
_HIGHEST_DEGREE = 3  # of the trend that the two kinds share
_EVENTS_PER_DEGREE = 8
_EVENTS_TO_SHOW_A_BEND = 8  # of each kind; with fewer, the offset may only drift


def together(first: Timings, second: Timings) -> Timings:
    """Return one timing for each cycle, of the first kind's phase. `with_offset_fitted` finishes it."""
    numbers, phase = _number_alike(first, second)
    doubtful = numbers[np.isin(second.cycles, second.doubtful)]
    second = second.replaced(cycles=numbers)
    cycles = np.union1d(first.cycles, numbers)

    errors_are_stated = first.errors is not None and second.errors is not None
    times = np.full((len(cycles), 2), np.nan)
    errors = np.full((len(cycles), 2), np.nan)
    repeats = np.zeros((len(cycles), 2), np.int64)
    references = np.full(len(cycles), "", object)
    for column, kind in ((1, second), (0, first)):  # a cycle with both keeps the first kind's reference
        rows = np.searchsorted(cycles, kind.cycles)
        times[rows, column] = kind.times
        errors[rows, column] = kind.errors if errors_are_stated else kind.repeats**-0.5
        repeats[rows, column] = kind.repeats
        references[rows] = kind.references or ""
    both = BothKinds(
        names=(first.event or MAXIMA, second.event or MINIMA),
        times=times,
        errors=errors,
        lags=np.full(len(cycles), phase * first.mean_period),
        phase=phase,
        phase_err=0.0,
        typical_error=1.0,
        agreement_p=1.0,
        repeats=repeats,
    )

    record = first.replaced(
        cycles=cycles,
        times=both.mean_times,
        errors=both.mean_errors if errors_are_stated else None,
        repeats=repeats.sum(axis=1),
        measured=_measured_in_both(cycles, first, second),
        references=tuple(references) if references.any() else None,
        both=both,
    )
    note = (
        f"Took {len(first)} {both.names[0]} and {len(second)} {both.names[1]}; two in one cycle are averaged."
    )
    warnings = [warning for warning in second.warnings if warning not in first.warnings]
    return record.annotated(notes=[*_own_notes(second, first), note], warnings=warnings, doubtful=doubtful)


def _own_notes(second: Timings, first: Timings) -> list[Note]:
    """Return the notes that only the second kind has, without the counts that the first kind's give."""
    notes = []
    for note in as_notes(second.notes):
        if note not in first.notes:
            facts = {name: value for name, value in note.facts.items() if name in _FACTS_OF_ONE_KIND}
            notes.append(Note(f"Of the {second.event or MINIMA}: {note}", **facts))
    return notes


def _number_alike(first: Timings, second: Timings) -> tuple[Integers, float]:
    """Return the first kind's number for the cycle of each event of the second; and their rough phase."""
    nearest = nearest_rows(first.times, second.times)
    distances = (second.times - first.times[nearest]) / first.local_periods[nearest]
    offsets = first.cycles[nearest] + np.floor(distances).astype(int) - second.cycles
    near = np.flatnonzero(np.abs(distances) <= max(_NEAR, np.median(np.abs(distances))))
    cycles = second.cycles + offsets[near][nearest_rows(second.times[near], second.times)]

    # As an orbit's apsides turn, the phase may go anywhere between two primaries, but only slowly.
    phases = distances[near] % 1
    in_step = abs(np.exp(2j * np.pi * np.diff(phases)).mean()) > _IN_STEP
    apart = np.median(np.minimum(phases, 1 - phases)) >= _LEAST_APART
    if not (in_step and apart and np.all(np.diff(cycles) >= 1)):
        raise InputError(
            f"The {second.event} do not keep to one phase between the others. Check the labels and the "
            "period, or leave out --both."
        )
    return cycles, float(phases.mean())


def _measured_in_both(cycles: Integers, *kinds: Timings) -> Flags:
    """Flag the intervals that lie in no unmeasured interval of either kind."""
    measured = np.ones(len(cycles) - 1, bool)
    for kind in kinds:
        for row in np.flatnonzero(~kind.measured):
            measured &= (cycles[1:] <= kind.cycles[row]) | (cycles[:-1] >= kind.cycles[row + 1])
    return measured


def with_offset_fitted(record: Timings) -> Timings:
    """Fit the offset to the timings that are left, and say what was found."""
    assert record.both is not None
    first, second = record.both.names
    counts = np.isfinite(record.both.times).sum(axis=0)
    if counts.min() < _LEAST_OF_EACH:
        raise InputError(f"Only {counts[0]} {first} and {counts[1]} {second} are left. Leave out --both.")
    both = _fit_offset(record, record.both)
    warnings = [note for note in as_notes(record.warnings) if note.kind != Kind.KINDS_DISAGREE]
    if not both.agree:
        text = (
            f"The {first} and the {second} do not keep one offset. An orbit's apsides may be turning, which "
            "`fit --model apsidal` fits, or the light curve may have changed shape. Test each kind alone too."
        )
        warnings.append(Note(text, Kind.KINDS_DISAGREE, p_value=both.agreement_p))
    return record.replaced(times=both.mean_times, both=both, warnings=tuple(warnings))


def _fit_offset(record: Timings, both: BothKinds) -> BothKinds:
    """Return `both` with the phase, its error, and the p-value for its being constant.

    Each event is given a half cycle of its own, so that the paper's noise model can weigh them. The
    intervals are regressed by GLS on a trend, on the offset, and on the offset's drift and bend. The
    p-value is that of the F test of the last two.
    """
    timing, kind = both.rows
    half_cycles = 2 * record.cycles[timing] + kind
    measured = np.diff(record.stretches[timing]) == 0
    degree = min(len(kind) // _EVENTS_PER_DEGREE, _HIGHEST_DEGREE)
    design = Design(half_cycles, degree, both.errors[timing, kind], measured)
    periods = record.local_periods
    days_per_phase: Floats = kind * periods[timing]
    intervals = np.diff(both.times[timing, kind] - (both.phase - 0.5) * days_per_phase)
    noise = Fitter(design).fit(intervals).point(design.max_degree)

    position = (half_cycles - half_cycles[kind == 1].mean()) / np.ptp(half_cycles)
    varying_terms = 2 if np.bincount(kind).min() >= _EVENTS_TO_SHOW_A_BEND else 1
    offset_terms = np.diff(days_per_phase * position ** np.arange(varying_terms + 1)[:, None])
    response = intervals - record.mean_period * design.gaps / 2
    whitened = design.whiten(noise, np.vstack([design.sampling.trend, offset_terms, response]))
    basis, factor = np.linalg.qr(whitened[:-1].T)
    projections = whitened[-1] @ basis

    offset = design.max_degree + 1  # the column of the constant offset
    residual_squares = np.sum((whitened[-1] - basis @ projections) ** 2)
    varying_squares = np.sum(projections[offset + 1 :] ** 2)
    freedom = max(design.n - len(projections), 1)
    f_statistic = varying_squares / varying_terms / (residual_squares / freedom)
    scale = np.sqrt((residual_squares + varying_squares) / (freedom + varying_terms))
    phase = float(both.phase + projections[offset] / factor[offset, offset])
    return replace(
        both,
        lags=phase * periods,
        phase=phase,
        phase_err=float(scale / abs(factor[offset, offset])),
        # Where the fit finds no timing error, one cycle's scatter is the least that a timing can be off by.
        typical_error=float(np.sqrt(noise[TIMING_VARIANCE] or noise[INTRINSIC_VARIANCE])),
        agreement_p=float(fdtrc(varying_terms, freedom, f_statistic)),
    )
