"""Finding the best values of the parameters that are not linear, one term at a time.

The amplitudes are solved for at every step, which is variable projection (Golub & Pereyra 1973).

The likeliest solution is not always the one that is meant. The noise can take up a large swing of the O−C,
and leave the term free to fit some ripple. So a term is also sought by plain least squares, and the solution
that is reported is the likeliest of those that explain what can be seen. The least-squares solution is called
the one "by eye", since it is the curve that one would draw through the O−C diagram.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import optimize
from scipy.special import softmax

from mira_trend.fitting.following import plain_fit, timing_variances
from mira_trend.fitting.model import Model
from mira_trend.fitting.noise import NoiseModels
from mira_trend.model.terms.apsidal import SLOW_BELOW, Apsidal
from mira_trend.regression import TINY, residuals_of, triangular_factor
from mira_trend.support.arrays import Floats

_PEAKS_TRIED = 3  # under each of two noise models
_CELLS_AT_ONCE = 200  # to bound the memory
_MOST_STEPS = 60
_DERIVATIVE_STEP = 1e-6  # parameters are all of order 1
_FOLLOWS_ABOVE = 0.8  # of the share of the O−C that the best curve by eye explains
_EXPLAINS_ALL_ABOVE = 0.9  # a share of the O−C; a term seldom explains so much of a random walk
_DECISIVE = 10  # a difference in BIC (Kass & Raftery 1995)
_STEPS_ALONG_A_RIDGE = np.linspace(-1, 1, 61)  # of the first parameter; a factor of 150 in speed each way
_WIDEST_STEP = 0.25  # of the posterior; if one step holds more, the peak is no ridge

# Turns (cell, parameter) into a whitened system, (cell, row, observation).
Whitening = Callable[[Floats], Floats]


class Peak(NamedTuple):
    """A local maximum: its log-likelihood, averaged over the noise; and its parameters."""

    log_evidence: float
    cell: Floats


def whitening_under(noises: NoiseModels, model: Model, noise: int) -> Whitening:
    """Return what whitens the model's cells under one noise model."""
    return lambda cells: noises.whitened(model, cells, np.array([noise]))[0]


def jacobian(residuals_at: Callable[[Floats], Floats], cell: Floats) -> Floats:
    """Return (observation, parameter): the forward differences of a function of cells."""
    steps = np.vstack([np.zeros(len(cell)), _DERIVATIVE_STEP * np.eye(len(cell))])
    residuals = residuals_at(cell + steps)
    return np.transpose(residuals[1:] - residuals[0]) / _DERIVATIVE_STEP


def climb(model: Model, start: Floats, whitening: Whitening, held: int | None = None) -> Floats:
    """Return the nearest minimum of the sum of squares, with any one parameter `held` where it starts."""
    if not len(start):
        return start
    unit = np.linalg.norm(residuals_of(whitening(start[None]))) + TINY  # SciPy's tolerances are absolute

    low, high = model.bounds
    start = start.clip(low, high)
    is_free = np.arange(len(start)) != held

    def cells_with(free: Floats) -> Floats:
        cells = np.tile(start, (len(free), 1))
        cells[:, is_free] = free
        return cells

    def residuals_at(free: Floats) -> Floats:
        return residuals_of(whitening(cells_with(free))) / unit

    found = optimize.least_squares(
        lambda free: residuals_at(free[None])[0],
        start[is_free],
        jac=lambda free: jacobian(residuals_at, free),
        bounds=(low[is_free], high[is_free]),
        x_scale="jac",
        max_nfev=_MOST_STEPS,
    )
    return model.within_prior(cells_with(found.x[None])[0])


def climb_under_likeliest_noise(noises: NoiseModels, model: Model, start: Floats) -> Peak:
    """Climb under the noise that suits the start."""
    cell = climb(model, start, whitening_under(noises, model, noises.likeliest(model, start)))
    return Peak(noises.log_evidence(model, cell), cell)


def _plain_whitening(noises: NoiseModels, model: Model, simpler: Model, cell: Floats) -> Whitening:
    """Return what weights the model's events as plain least squares does about a `simpler` one."""
    roots = np.sqrt(plain_fit(simpler.system(cell[None])[0], timing_variances(noises, simpler, cell)).weights)
    return lambda cells: model.system(cells) * roots


def _squares(whitened: Floats) -> Floats:
    return triangular_factor(whitened)[:, -1, -1] ** 2


def _best_starts(model: Model, known: Floats, index: int, whitening: Whitening) -> list[Floats]:
    """Try each start of one term beside the others' `known` parameters, and return the best few."""
    term, own, _ = model.terms.parts[index]
    starts = term.starts(model.record)
    cells = np.tile(known, (len(starts), 1))
    cells[:, own] = starts
    chunks = np.array_split(cells, len(cells) // _CELLS_AT_ONCE + 1)
    misfits = np.concatenate([_squares(whitening(chunk)) for chunk in chunks])
    best: list[Floats] = []
    while len(best) < _PEAKS_TRIED and np.isfinite(misfits).any():
        row = misfits.argmin()
        best.append(cells[row])
        misfits[np.abs(starts[:, 0] - starts[row, 0]) < term.resolution] = np.inf
    return best


def _peaks_of_term(noises: NoiseModels, model: Model, known: Floats, index: int) -> list[Peak]:
    """Search by plain least squares, and under the noise that the other terms leave.

    A missing term passes for scatter or a meander, under which its peak may be too flat to find.
    """
    others = model.without_term(index, known)
    plain = _plain_whitening(noises, model, *others)
    by_eye = [climb(model, start, plain) for start in _best_starts(model, known, index, plain)]
    noisy = whitening_under(noises, model, noises.likeliest(*others))
    under_noise = [climb(model, start, noisy) for start in _best_starts(model, known, index, noisy)]
    peaks = [climb_under_likeliest_noise(noises, model, cell) for cell in by_eye + under_noise]
    # Every climb may lead away from what is seen, so the best curve by eye stays in the running.
    seen = by_eye[_squares(plain(np.array(by_eye))).argmin()]
    return [*peaks, Peak(noises.log_evidence(model, seen), seen)]


def chosen_first(noises: NoiseModels, model: Model, peaks: list[Peak]) -> list[Peak]:
    """Return the peak to report, and then the others from the highest down.

    It is the highest of those that follow the O−C. One that does not is reported only if it is the highest of
    all, the data demand it, and the term cannot explain the O−C whatever its parameters.
    """
    peaks = sorted(peaks, key=lambda peak: -peak.log_evidence)
    bare = model.with_first_terms(0)
    no_cell = np.zeros(0)
    whitened = _plain_whitening(noises, model, bare, no_cell)(np.array([peak.cell for peak in peaks]))
    shares = 1 - _squares(whitened) / _squares(_plain_whitening(noises, bare, bare, no_cell)(no_cell[None]))
    gain = 2 * (peaks[0].log_evidence - noises.log_evidence(bare, no_cell))
    is_demanded = gain - (model.size - bare.size) * np.log(noises.grid.contrasts.size) > _DECISIVE
    if is_demanded and shares.max() < _EXPLAINS_ALL_ABOVE:
        return peaks
    chosen = peaks.pop(int(np.argmax(shares >= _FOLLOWS_ABOVE * shares.max())))
    return [chosen, *peaks]


def middle_of_ridge(noises: NoiseModels, model: Model, peak: Peak) -> Peak:
    """Return the posterior's median along the ridge of slow apsidal motion; any other peak is left alone.

    The likelihood is all but level there, so its maximum may lie anywhere, and often at a bound.
    """
    for term, own, _ in model.terms.parts:
        if not isinstance(term, Apsidal) or term.turns(peak.cell[None, own])[0] > SLOW_BELOW:
            continue
        noise = noises.likeliest(model, peak.cell)
        whitening = whitening_under(noises, model, noise)
        starts = np.tile(peak.cell, (len(_STEPS_ALONG_A_RIDGE), 1))
        starts[:, own.start] += _STEPS_ALONG_A_RIDGE
        starts = starts[np.isfinite(model.log_prior(starts))]
        if not len(starts):
            continue
        cells = np.array([climb(model, start, whitening, held=own.start) for start in starts])
        misfits = noises.misfits(model, cells, np.array([noise]))[0]
        weights = softmax(model.log_prior(cells) - noises.freedom(model) / 2 * np.log(misfits))
        if weights.max() < _WIDEST_STEP:
            below = np.cumsum(weights) - weights / 2
            start = np.array([np.interp(0.5, below, column) for column in cells.T])
            cell = climb(model, start, whitening, held=own.start)
            return Peak(noises.log_evidence(model, cell), cell)
    return peak


def search(noises: NoiseModels, model: Model) -> list[Peak]:
    """Return the peaks that were found, in the order of `chosen_first`.

    The terms are added one by one. With several, each is then sought again beside all the others.
    """
    peaks: list[Peak] = []
    best: Floats = np.zeros(0)
    for index, term in enumerate(model.terms):
        so_far = model.with_first_terms(index + 1)
        any_start = term.starts(model.record)[0]
        peaks = chosen_first(noises, so_far, _peaks_of_term(noises, so_far, np.r_[best, any_start], index))
        best = peaks[0].cell
    if len(model.terms) > 1:
        for index in range(len(model.terms)):
            peaks = chosen_first(noises, model, peaks + _peaks_of_term(noises, model, peaks[0].cell, index))
    return [peak._replace(cell=model.in_order(peak.cell)) for peak in peaks]
