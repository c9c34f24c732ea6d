"""Finding the best values of the parameters that are not linear, one term at a time."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares

from mira_trend.fitting.model import Model
from mira_trend.fitting.noise import Weigher, solved
from mira_trend.probability.mixtures import log_sum
from mira_trend.support.arrays import Floats

_PEAKS_TRIED = 3  # under each of two noise models
_CELLS_AT_ONCE = 200
_MOST_STEPS = 40
_STEP = 1e-6  # of a parameter, for derivatives


class Solution(NamedTuple):
    """A peak: its log-likelihood, summed over the noise; and its parameters."""

    height: float
    parameters: Floats


def residuals(white: Floats) -> Floats:
    """Return what the best amplitudes leave of the last row of (cell, row, event)."""
    return white[:, -1] - np.einsum("ck,cke->ce", solved(white).amplitudes, white[:, :-1])


def slopes(left_by: Callable[[Floats], Floats], cell: Floats) -> Floats:
    """Return (event, parameter): the derivatives of a function of cells."""
    here, *beside = left_by(cell + np.vstack([np.zeros(len(cell)), _STEP * np.eye(len(cell))]))
    return np.transpose(beside - here) / _STEP


def polished(model: Model, start: Floats, whitened: Callable[[Floats], Floats]) -> Floats:
    """Climb from a start to the nearest peak, with the amplitudes at their best throughout."""
    if not len(start):
        return start
    unit = np.linalg.norm(residuals(whitened(start[None]))) + 1e-300

    def left_by(cells: Floats) -> Floats:
        return residuals(whitened(cells)) / unit

    low, high = model.bounds
    found = least_squares(
        lambda cell: left_by(cell[None])[0],
        start.clip(low, high),
        lambda cell: slopes(left_by, cell),
        (low, high),
        x_scale="jac",
        max_nfev=_MOST_STEPS,
    )
    return np.asarray(found.x)


def under(weigher: Weigher, model: Model, noise: int) -> Callable[[Floats], Floats]:
    """Return what whitens the model's cells under one noise model."""
    return lambda cells: weigher.white(model, cells, np.array([noise]))[0]


def height_of(weigher: Weigher, model: Model, cell: Floats) -> tuple[float, int]:
    """Return the log-likelihood, summed over the noise; and the likeliest noise model."""
    logs = weigher.log_posteriors(model, cell, restricted=False)
    return float(log_sum(logs)), int(weigher.allowed[logs.argmax()])


def settled(weigher: Weigher, model: Model, start: Floats) -> Solution:
    """Polish a solution under the noise that suits it."""
    cell = polished(model, start, under(weigher, model, height_of(weigher, model, start)[1]))
    return Solution(height_of(weigher, model, cell)[0], cell)


def _peaks(weigher: Weigher, model: Model, known: Floats, index: int, noise: int) -> list[Floats]:
    """Try each start of one term beside the `known` parameters of the others, and climb the best few."""
    term, own = model.terms[index], model.columns[index]
    starts = term.starts()
    cells = np.tile(known, (len(starts), 1))
    cells[:, own] = starts
    chunks = np.array_split(cells, len(cells) // _CELLS_AT_ONCE + 1)
    misfits = np.concatenate([weigher.misfits(model, chunk, np.array([noise]))[0] for chunk in chunks])
    peaks: list[Floats] = []
    while len(peaks) < _PEAKS_TRIED and np.isfinite(misfits).any():
        peaks.append(cells[misfits.argmin()])
        misfits[np.abs(starts[:, 0] - peaks[-1][own][0]) < term.resolution] = np.inf
    return [polished(model, peak, under(weigher, model, noise)) for peak in peaks]


def _solutions(weigher: Weigher, model: Model, known: Floats, index: int) -> list[Solution]:
    """Search under the noise that the other terms leave, and under timing error alone.

    A missing term passes for scatter or a meander, under which its peak may be too flat to find.
    """
    others = model.with_terms(model.terms[:index] + model.terms[index + 1 :])
    noises = {weigher.quietest, height_of(weigher, others, np.delete(known, model.columns[index]))[1]}
    peaks = [peak for noise in sorted(noises) for peak in _peaks(weigher, model, known, index, noise)]
    return [settled(weigher, model, peak) for peak in peaks]


def search(weigher: Weigher, model: Model) -> list[Solution]:
    """Return the peaks that were found, the highest first. With several terms each is sought twice."""
    found: list[Solution] = []
    best: Floats = np.zeros(0)
    for index, term in enumerate(model.terms):
        so_far = model.with_terms(model.terms[: index + 1])
        found = _solutions(weigher, so_far, np.r_[best, term.starts()[0]], index)
        best = max(found, key=lambda one: one.height).parameters
    for index in range(len(model.terms)) if len(model.terms) > 1 else ():
        found += _solutions(weigher, model, best, index)
        best = max(found, key=lambda one: one.height).parameters
    in_order = [Solution(height, model.in_order(cell)) for height, cell in found]
    return sorted(in_order, key=lambda one: -one.height)
