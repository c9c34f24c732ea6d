"""Choosing the cycle from which an ephemeris is counted."""

import numpy as np

from mira_trend.fitting.model import Model
from mira_trend.fitting.noise import NoiseModels
from mira_trend.support.arrays import Floats
from mira_trend.support.errors import InputError
from mira_trend.support.notes import Kind, Note
from mira_trend.timings import Timings

_EPOCHS_TRIED = 2001
_NOISES = 50  # over which the covariance is averaged
_FARTHEST_EPOCH = 100_000  # days from the record; any further is on another scale


def _covariance(noises: NoiseModels, model: Model, cycle: int) -> Floats:
    """Return that of the ephemeris's coefficients, in powers of the cycles since `cycle`."""
    no_cell = np.zeros(0)
    chosen, shares = noises.representative(model, no_cell, _NOISES)
    means = []
    within = []
    for noise in chosen.tolist():
        solution = noises.solve(model, no_cell[None], noise)
        root = model.polynomial(solution.root[0], cycle)
        means.append(model.polynomial(solution.coefficients, cycle)[:, 0])
        within.append(noises.scale(model, no_cell, noise) * root @ root.T)
    departures = np.array(means) - shares @ np.array(means)
    return np.tensordot(shares, within, 1) + departures.T * shares @ departures


def uncorrelated_cycle(noises: NoiseModels, model: Model) -> int:
    """Return the cycle at which the epoch is independent of the period; of several, the most central.

    The model must have no terms. Nothing is then searched for or drawn, so the cycle is always the same.
    """
    axis = model.record.axis
    events = model.record.events
    middle = round(axis.first_cycle + axis.span / 2)
    covariance = _covariance(noises, model, middle)
    since = np.linspace(-axis.span / 2, axis.span / 2, _EPOCHS_TRIED)
    exponents = np.arange(len(covariance))
    to_epoch = since[:, None] ** exponents
    to_period = exponents * since[:, None] ** np.maximum(exponents - 1, 0)
    covariances = np.einsum("ck,kl,cl->c", to_epoch, covariance, to_period)
    # That is half the slope of the epoch's variance, which is least where it turns from negative to positive.
    minima = since[1:][(covariances[:-1] < 0) & (covariances[1:] >= 0)]
    centre = np.average(events.cycles, weights=events.relative_errors**-2) - middle
    if not len(minima):
        return middle + round(centre)
    return middle + round(minima[np.abs(minima - centre).argmin()])


def is_near(timings: Timings, epoch: float) -> bool:
    """Tell whether a time can be on the timings' own scale."""
    return bool(np.abs(timings.times - epoch).min() <= max(np.ptp(timings.times), _FARTHEST_EPOCH))


def far_epoch_warnings(model: Model, cycle: int) -> list[str]:
    """Warn if a changing period is quoted at an epoch further from the record than the record is long."""
    timings = model.record.timings
    cycles_outside = max(timings.cycles[0] - cycle, cycle - timings.cycles[-1])
    if not model.name.degree or cycles_outside <= np.ptp(timings.cycles):
        return []
    text = (
        f"The epoch that was given lies {cycles_outside:,} cycles outside the record, so the period at it is "
        "an extrapolation, and the O−C is drawn about that period. Check the epoch, or give one within the "
        "record."
    )
    caveat = "The epoch lies far outside the record, so the period at it is an extrapolation."
    return [Note(text, Kind.INPUT_IN_DOUBT, caveat=caveat)]


def cycle_nearest(timings: Timings, epoch: float) -> int:
    """Return the cycle that falls nearest to a time that the user gave."""
    nearest = np.abs(timings.times - epoch).argmin()
    days = epoch - timings.times[nearest]
    if not is_near(timings, epoch):
        raise InputError(
            f"--epoch {epoch:.12g} is far outside the record. Give it on the timings' own scale."
        )
    return int(timings.cycles[nearest] + round(days / timings.mean_period))
