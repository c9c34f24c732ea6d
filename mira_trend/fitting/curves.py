"""The curves behind a fit's figure."""

import numpy as np
from numpy.polynomial.polynomial import polyval
from scipy.special import ndtri

from mira_trend.fitting.draws import Draws
from mira_trend.fitting.model import Model
from mira_trend.fitting.result import FitCurves
from mira_trend.fitting.wander import Wandering
from mira_trend.model.record import Places
from mira_trend.probability.mixtures import INTERVAL_95
from mira_trend.support.arrays import Floats

_POINTS = 1000  # enough for an orbit of many turns
_DRAWS_FOR_A_BAND = 2000


def fit_curves(model: Model, draws: Draws, cycle: int, wandering: Wandering) -> FitCurves:
    """Return the timings and the model about the linear ephemeris whose epoch is at a cycle."""
    record = model.record
    axis = record.axis
    cell, amplitudes = draws.estimate
    step = max(len(draws.amplitudes) // _DRAWS_FOR_A_BAND, 1)
    powers = model.polynomial(draws.amplitudes[::step], cycle)
    beyond_linear = np.r_[0, 0, powers[2:, 0]]  # column 0 is the estimate

    def o_minus_c(at: Places) -> Floats:
        """Any offset of the second kind of event is left out, so that both kinds lie on one curve."""
        return polyval(axis.cycle_at(at.x) - cycle, beyond_linear) + model.terms_at(cell, amplitudes, at)

    cycles = np.linspace(axis.first_cycle, axis.first_cycle + axis.span, _POINTS)
    kinds = (0.0, 1.0) if record.has_both and not model.has_offset else (0.0,)
    residuals = model.residuals(cell, amplitudes)
    lengths = polyval(cycles - cycle, powers) - polyval(cycles - cycle - 1, powers)
    half_widths = np.quantile(np.abs(lengths[1:] - lengths[0]), np.ptp(INTERVAL_95), axis=0)
    return FitCurves(
        cycles=record.events.cycles + record.places.second / 2,
        times=record.events.times,
        second=record.places.second,
        o_minus_c=o_minus_c(record.places) + residuals,
        residuals=residuals,
        errors=record.events.errors,
        model_cycles=cycles,
        model_times=np.interp(cycles, record.timings.cycles, record.timings.times),
        model=np.array([o_minus_c(Places(axis.position(cycles), np.full(_POINTS, kind))) for kind in kinds]),
        period=axis.period + lengths[0],
        period_err=half_widths / ndtri(INTERVAL_95[1]),
        wander=None if wandering.clock else np.interp(cycles, wandering.cycles, wandering.o_minus_c),
    )
