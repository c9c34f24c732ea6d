"""The shapes that a change of period may have.

Position runs from −1 to 1 over the record. A form is one way for a shape to come about. It has a few
linear terms, and a few parameters that are not linear, such as an onset, which are summed over cells.
"""

from collections.abc import Callable
from itertools import combinations
from typing import NamedTuple

import numpy as np

from mira_trend.support.arrays import Flags, Floats, Integers

CONSTANT, STEADY, SUDDEN, JUMP, MEANDERING, PERIODIC = SHAPES = (
    "constant",
    "steady",
    "sudden",
    "jump",
    "meandering",
    "periodic",
)
SHAPE_PRIOR = {CONSTANT: 0.5, STEADY: 0.11, SUDDEN: 0.07, JUMP: 0.09, MEANDERING: 0.17, PERIODIC: 0.06}
MEANDER_ON_TOP = 0.3  # the prior probability, for any other shape

_ONSETS = (-0.85, 0.92)
_FEWEST_WAVES = 1.2
_MOST_WAVES = 100
_TIMINGS_PER_WAVE, _WAVES_TO_CONVINCE = 2.2, 2.5
_SHORTEST_SUDDEN_CHANGE = 0.3  # anything quicker is a jump


class Cells(NamedTuple):
    """Boxes in a form's parameters, as (cell, parameter), and the prior weight of each."""

    centres: Floats
    widths: Floats
    weights: Floats

    def take(self, which: Flags | Integers) -> "Cells":
        """Return some of the cells."""
        return Cells._make(part[which] for part in self)

    def trisected(self) -> "Cells":
        """Return the cells cut in three along each parameter."""
        count = self.centres.shape[1]
        steps = np.array(list(np.ndindex(*[3] * count))) - 1
        centres = (self.centres[:, None] + steps * self.widths[:, None] / 3).reshape(-1, count)
        return Cells(
            centres,
            np.repeat(self.widths / 3, len(steps), axis=0),
            np.repeat(self.weights / len(steps), len(steps)),
        )


# Takes parameters as (cell, parameter) and positions; returns a list of terms, each (cell, position).
Terms = Callable[[Floats, Floats], list[Floats]]


class Form(NamedTuple):
    """`period` gives what each term adds to the period, and `phase` the integral of that over position."""

    shape: str
    weight: float  # within its shape
    period: Terms
    phase: Terms
    cells: Callable[[int], Cells]  # for a record with this many contrasts
    least_size: int  # the contrasts that a record needs to show it


def _onsets(count: int) -> Callable[[int], Cells]:
    def cells(size: int) -> Cells:
        edges = np.linspace(*_ONSETS, min(count, size) + 1)
        centres = ((edges[1:] + edges[:-1]) / 2)[:, None]
        return Cells(
            centres, np.full(centres.shape, edges[1] - edges[0]), np.full(len(centres), 1 / len(centres))
        )

    return cells


def _several_onsets(count: int, together: int, least_apart: float = 0.0) -> Callable[[int], Cells]:
    def cells(size: int) -> Cells:
        single = _onsets(count)(size)
        centres = np.array(list(combinations(single.centres[:, 0], together)))
        centres = centres[np.diff(centres, axis=1).min(axis=1) >= least_apart]
        return Cells(
            centres, np.full(centres.shape, single.widths[0, 0]), np.full(len(centres), 1 / len(centres))
        )

    return cells


def _waves(step: float, most: float = _MOST_WAVES) -> Callable[[int], Cells]:
    def cells(size: int) -> Cells:
        waves = np.arange(_FEWEST_WAVES + step / 2, min(size / _TIMINGS_PER_WAVE, most), step)
        # Even in the log of the frequency, but a signal seen only once or twice is less believable.
        weights = np.minimum(waves / _WAVES_TO_CONVINCE, 1) ** 2 / waves
        return Cells(waves[:, None], np.full((len(waves), 1), step), weights / weights.sum())

    return cells


def _bends(_size: int) -> Cells:
    """A steady change may bend a little."""
    return Cells(np.array([[0.0], [-0.2], [0.2]]), np.zeros((3, 1)), np.array([0.6, 0.2, 0.2]))


def _after(onsets: Floats, x: Floats) -> list[Floats]:
    return [np.maximum(x - onset[:, None], 0) for onset in onsets.T]


def _slope(parameters: Floats, x: Floats) -> Floats:
    return np.broadcast_to(x, (len(parameters), len(x)))


def _wave_period(waves: Floats, x: Floats) -> list[Floats]:
    return [np.cos(np.pi * waves * x), -np.sin(np.pi * waves * x)]


def _wave_phase(waves: Floats, x: Floats) -> list[Floats]:
    return [np.sin(np.pi * waves * x) / (np.pi * waves), np.cos(np.pi * waves * x) / (np.pi * waves)]


STEADY_CHANGE = Form(
    STEADY,
    weight=1.0,
    period=lambda bend, x: [x + bend * x**2],
    phase=lambda bend, x: [x**2 / 2 + bend * x**3 / 3],
    cells=_bends,
    least_size=2,
)
SUDDEN_CHANGE = Form(
    SUDDEN,
    weight=0.7,
    period=_after,
    phase=lambda onset, x: [_after(onset, x)[0] ** 2 / 2],
    cells=_onsets(20),
    least_size=7,
)
SUDDEN_CHANGE_THAT_ENDS = Form(
    SUDDEN,
    weight=0.3,
    period=lambda ends, x: [np.subtract(*_after(ends, x))],
    phase=lambda ends, x: [np.subtract(*np.square(_after(ends, x))) / 2],
    cells=_several_onsets(14, 2, _SHORTEST_SUDDEN_CHANGE),
    least_size=12,
)


def _jumps(*, weight: float, cells: Callable[[int], Cells], least_size: int) -> Form:
    return Form(
        JUMP,
        weight,
        lambda onsets, x: [np.sign(term) for term in _after(onsets, x)],
        _after,
        cells,
        least_size,
    )


ONE_JUMP = _jumps(weight=0.75, cells=_onsets(28), least_size=7)
WAVE = Form(
    PERIODIC, weight=0.6, period=_wave_period, phase=_wave_phase, cells=_waves(step=0.3), least_size=12
)
WAVE_ON_A_SLOPE = Form(
    PERIODIC,
    weight=0.25,
    period=lambda waves, x: [*_wave_period(waves, x), _slope(waves, x)],
    phase=lambda waves, x: [*_wave_phase(waves, x), _slope(waves, x**2 / 2)],
    cells=_waves(step=0.3, most=30),
    least_size=12,
)
# An eccentric orbit adds a harmonic.
SKEWED_WAVE_ON_A_SLOPE = Form(
    PERIODIC,
    weight=0.15,
    period=lambda waves, x: WAVE_ON_A_SLOPE.period(waves, x) + _wave_period(2 * waves, x),
    phase=lambda waves, x: WAVE_ON_A_SLOPE.phase(waves, x) + _wave_phase(2 * waves, x),
    cells=_waves(step=0.2, most=8),
    least_size=14,
)
FORMS = (
    STEADY_CHANGE,
    SUDDEN_CHANGE,
    SUDDEN_CHANGE_THAT_ENDS,
    ONE_JUMP,
    _jumps(weight=0.18, cells=_several_onsets(14, together=2), least_size=14),
    _jumps(weight=0.07, cells=_several_onsets(8, together=3), least_size=24),
    WAVE,
    WAVE_ON_A_SLOPE,
    SKEWED_WAVE_ON_A_SLOPE,
)
