"""Weighted least squares under the stated errors alone, as other papers print it."""

from typing import NamedTuple

import numpy as np

from mira_trend.fitting.model import Model
from mira_trend.fitting.noise import solved
from mira_trend.fitting.search import polished, slopes
from mira_trend.support.arrays import Floats

_STEP = 1e-3  # standard errors, over which what is reported is linear


class Formal(NamedTuple):
    """The value and error of each parameter, by name; and χ², if errors were stated."""

    estimates: dict[str, tuple[float, float]]
    chi_square: float | None
    freedom: int


def formal_fit(model: Model, start: Floats, cycle: int) -> Formal:
    """Fit every timing, wild or not. With no stated errors, their size is that of the residuals."""
    rows = model.record.rows
    errors, freedom = rows.relative_errors if rows.errors is None else rows.errors, len(rows) - model.size

    def whitened(cells: Floats) -> Floats:
        return model.system(cells) / errors

    cell = polished(model, start, whitened)
    white = whitened(cell[None])[0]
    amplitudes, _, squares = solved(white)
    if len(cell):
        white = np.vstack([slopes(lambda cells: np.r_[amplitudes, -1] @ whitened(cells), cell).T, white])
    root = solved(white).root * (np.sqrt(squares / freedom) if rows.errors is None else 1)
    moved = np.r_[cell, amplitudes] + np.vstack([np.zeros(model.size), _STEP * root])
    derived = model.derived(moved[:, : len(cell)], moved[:, len(cell) :], cycle)
    estimates = {
        name: (float(one.zero + one.values[0]), float(np.linalg.norm(one.deviations) / _STEP))
        for name, one in derived.items()
    }
    return Formal(estimates, None if rows.errors is None else float(squares), freedom)
