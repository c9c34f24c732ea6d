"""The curves behind a fit's figure."""

import numpy as np
from numpy.polynomial.polynomial import polyval

from mira_trend.fitting.draws import Draws
from mira_trend.fitting.model import Model
from mira_trend.fitting.record import Places
from mira_trend.fitting.result import FitCurves
from mira_trend.fitting.terms.term import Derived
from mira_trend.support.arrays import Floats

_POINTS, _DRAWS_FOR_A_BAND = 1000, 2000


def fit_curves(model: Model, draws: Draws, cycle: int) -> FitCurves:
    """Return the timings and the model about the linear ephemeris whose epoch is at a cycle."""
    record, cell, amplitudes = model.record, draws.parameters[:1], draws.amplitudes[0]
    rows, lines = record.rows, len(record.line)
    step = len(draws.amplitudes) // _DRAWS_FOR_A_BAND or 1
    powers = model.polynomial(draws.amplitudes[::step], cycle)
    origin = record.at(np.array([cycle])).x[0]
    # The bends are counted with the polynomial, and the offset is taken out of the second kind.
    of_terms = np.where(
        np.arange(len(amplitudes) - lines) < model.name.degree + model.has_offset, 0, amplitudes[lines:]
    )

    def modelled(at: Places) -> Floats:
        bends = polyval((at.x - origin) / record.per_cycle, np.r_[0, 0, powers[2:, 0]])
        return np.asarray(bends + of_terms @ model.curves(cell, at)[0] + model.fixed(cell, at)[0])

    residuals = np.r_[-amplitudes, 1] @ model.system(cell)[0]
    cycles = np.linspace(record.first, record.first + record.span, _POINTS)
    kinds = (0.0, 1.0) if record.has_both and not model.has_offset else (0.0,)
    lengths = polyval(cycles - cycle, powers) - polyval(cycles - cycle - 1, powers)
    return FitCurves(
        cycles=rows.cycles + record.places.second / 2,
        times=rows.times,
        second=record.places.second,
        o_minus_c=modelled(record.places) + residuals,
        residuals=residuals,
        errors=rows.errors,
        model_cycles=cycles,
        model_times=np.interp(cycles, record.timings.cycles, record.timings.times),
        model=np.array([modelled(Places(record.at(cycles).x, np.full(_POINTS, kind))) for kind in kinds]),
        period=record.period + lengths[0],
        period_err=np.array([Derived(column, "d", "").error for column in lengths.T]),
    )
