"""What timings must satisfy, and the averaging of repeated cycles."""

from typing import NamedTuple

import numpy as np

from mira_trend.support.arrays import Floats, Integers
from mira_trend.support.errors import InputError, TooShortError
from mira_trend.timings.numbering import LONG_GAP, check_span, count_misfit

MIN_INTERVALS = 8
MIN_INTERVALS_WITH_PRIORS = 3  # that give the size of the noise
MIN_INTERVALS_WITH_KNOWN_ERRORS = 4  # or for a clock
MAX_CYCLES_TIMED = 5_000
MAX_ROWS = 50_000
_MAX_ERROR_RATIO = 1e6
# How far a gap is from its stated count: in cycles, in usual misses, and as a share of the gap.
_NEARLY_HALF, _NEARLY_WHOLE = 0.45, 0.7
_UNUSUAL, _BEYOND_CHANCE = 1.5, 4
_MOST_OF_THE_GAP = 0.8


def too_short(
    intervals: int, least: int = MIN_INTERVALS, remedy: str = "Add more cycles.", **facts: bool
) -> TooShortError:
    """Return the error for a record with too few intervals."""
    return TooShortError(
        f"The record is too short: {intervals} interval(s) between timed cycles, and the test needs at least "
        f"{least}. {remedy}",
        intervals=intervals,
        least=least,
        **facts,
    )


def checked_errors(errors: Floats) -> Floats:
    if errors.min() <= 0:
        raise InputError(f"Error number {errors.argmin() + 1} is {errors.min():g}; each must be positive.")
    if errors.max() > _MAX_ERROR_RATIO * errors.min():
        raise InputError(
            f"The errors run from {errors.min():g} to {errors.max():g} d, "
            "past the limit of a million to one. "
            "Check their units, and remove placeholders."
        )
    return errors


def checked_cycles(cycles: Floats) -> Integers:
    broken = np.abs(cycles - np.round(cycles)) > 1e-6
    if broken.any():
        raise InputError(
            f"Cycle {cycles[broken][0]:g} is not a whole number. "
            "Analyse secondary eclipses or minima on their own."
        )
    check_span(float(np.ptp(cycles)))
    return np.round(cycles).astype(np.int64)


class Combined(NamedTuple):
    """One timing for each cycle, and the row that weighs most in it."""

    cycles: Integers
    times: Floats
    errors: Floats | None
    repeats: Integers
    rows: Integers


def combine(cycles: Integers, times: Floats, errors: Floats | None) -> Combined:
    """Average the timings of each cycle. Times are sorted; a row given twice counts once."""
    backwards = np.flatnonzero((np.diff(cycles) < 0) | ((np.diff(times) == 0) & (np.diff(cycles) != 0)))
    if len(backwards):
        i = backwards[0]
        raise InputError(
            f"The cycles contradict the times: cycle {cycles[i + 1]} is at {times[i + 1]:.4f} and cycle "
            f"{cycles[i]} at {times[i]:.4f}. Correct one of them, or remove the cycle column."
        )
    order = np.arange(len(times))
    if errors is not None:  # of rows with one time, keep the best
        order = np.lexsort((errors, times))
        cycles, times, errors = cycles[order], times[order], errors[order]
    new = np.diff(times, prepend=-np.inf) > 0
    weights = np.ones(new.sum()) if errors is None else (errors[new] / errors.max()) ** -2.0
    cycles, times = cycles[new], times[new]
    distinct, first, group, repeats = np.unique(
        cycles, return_index=True, return_inverse=True, return_counts=True
    )
    if len(distinct) < 3:
        raise too_short(len(distinct) - 1)
    offsets = times - times[first][group]
    if offsets.max() > 0.5 * np.median(np.diff(times[first]) / np.diff(distinct)):
        raise InputError(
            f"The cycles contradict the times: two timings of cycle {cycles[offsets.argmax()]} lie "
            f"{offsets.max():.4g} d apart, over half a period. Correct or remove one."
        )
    total = np.bincount(group, weights)
    means = times[first] + np.bincount(group, weights * offsets) / total
    if errors is not None:
        errors = np.where(repeats == 1, errors[new][first], errors.max() / np.sqrt(total))
    heaviest = np.lexsort((-weights, group))[first]
    return Combined(distinct, means, errors, repeats, order[new][heaviest])


def check_counts(cycles: Integers, times: Floats) -> list[int]:
    """Refuse stated cycle numbers that the times rule out; return those that the times put in doubt."""
    misfit, usual = count_misfit(cycles, times)
    gaps = np.diff(cycles)
    size = np.abs(misfit)
    beyond_chance = size > _BEYOND_CHANCE * usual
    suspect = (beyond_chance & (size > _NEARLY_HALF)) | (size > np.maximum(_NEARLY_WHOLE, _UNUSUAL * usual))
    slipped = beyond_chance & (gaps <= LONG_GAP) & (size > _NEARLY_WHOLE)
    wrong = np.flatnonzero(slipped | (size > _MOST_OF_THE_GAP * gaps))
    if len(wrong):
        i = wrong[np.abs(misfit[wrong]).argmax()]
        raise InputError(
            f"The cycles contradict the times: from cycle {cycles[i]} to {cycles[i + 1]} is "
            f"{times[i + 1] - times[i]:.6g} d, which is {gaps[i] + misfit[i]:.1f} periods. "
            f"{_whole_cycles_out(misfit[i])}Correct the row or its cycle number, or give times alone to have "
            "the cycles counted."
        )
    return cycles[1:][suspect].tolist()


def _whole_cycles_out(misfit: float) -> str:
    whole = round(misfit)
    if not whole or abs(misfit - whole) > 1 - _NEARLY_WHOLE:
        return ""
    return f"A cycle number, or a time, is out by {abs(whole)} whole cycle(s). "
