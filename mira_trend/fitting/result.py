"""The result of fitting one model."""

import html
from dataclasses import dataclass, field, fields
from typing import Any

from mira_trend.fitting.summary import summarise_fit
from mira_trend.model.noise.priors import Priors
from mira_trend.support.arrays import Floats, ReadOnlyArrays
from mira_trend.support.serialising import to_plain
from mira_trend.timings import Timings


@dataclass(frozen=True)
class Parameter:
    """One fitted number.

    Attributes
    ----------
    value, error : float
        Under the fitted noise. 95% of the posterior lies within 1.96 errors of the value.
    formal_value, formal_error : float or None
        By weighted least squares, under the stated errors alone. The paper's noise parameters have none.
    unit, symbol : str
        As astropy reads it; in LaTeX.
    measured : bool
        False if the value is only the limit of the search, or its error has collapsed.
    """

    value: float
    error: float
    formal_value: float | None
    formal_error: float | None
    unit: str
    symbol: str
    measured: bool = True


@dataclass(frozen=True, eq=False)
class FitCurves(ReadOnlyArrays):
    """What the figure draws, in days, about the fit's linear ephemeris.

    Attributes
    ----------
    cycles, times, second, o_minus_c, residuals : ndarray
        For each event; `second` is 1 for the second kind.
    errors : ndarray or None
    model_cycles, model_times : ndarray
    model : ndarray
        A row for each kind of event whose curve differs.
    period, period_err : ndarray
        The polynomial's length of each of the `model_cycles`.
    wander : ndarray or None
        What the star's path adds to the model at the `model_cycles`. None if it behaves as a clock.
    """

    cycles: Floats
    times: Floats
    second: Floats
    o_minus_c: Floats
    residuals: Floats
    errors: Floats | None
    model_cycles: Floats
    model_times: Floats
    model: Floats
    period: Floats
    period_err: Floats
    wander: Floats | None = None


@dataclass(frozen=True, eq=False, repr=False)
class Fit(ReadOnlyArrays):
    """One model, fitted to one star. The manual's page :doc:`/docs/fitting` defines each field.

    Attributes
    ----------
    parameters : dict of Parameter
        Always ``epoch`` and ``period``, in days, at `epoch_cycle`.
    covariance : ndarray
        In the order of the `parameters`.
    log_likelihood, bic : float
        Under the fitted `noise`.
    chi_square, formal_bic : float or None
        Under the stated errors, if there are any.
    delta_bic : float
        Its `bic` less the least among the models that were fitted with it.
    derived : dict of Parameter
        What follows from the parameters: rates in other units, semi-amplitudes and masses.
    explained, wander_share : float
        The shares of the O−C's weighted variance about a straight line that the model and the wander take.
        `explained` is 0 for a curve that leaves more than the line does.
    residual_rms : float
        In days, and unweighted.
    clock : bool or None
        Whether the star behaves as a clock about this model; None if the record cannot tell.
    moved_to_follow : bool
        Whether the rate or the terms were moved from their GLS values, so as to follow the timings.
    inclination, masses
        As they were given, or None.
    dp_dt_before_move : float or None
        The GLS rate in days per year, if it was moved.
    """

    star: str
    model: str
    parameters: dict[str, Parameter]
    epoch_cycle: int
    time_system: str
    covariance: Floats
    log_likelihood: float
    bic: float
    delta_bic: float
    chi_square: float | None
    freedom: int
    formal_bic: float | None
    noise: dict[str, Any]
    warnings: tuple[str, ...]
    notes: tuple[str, ...]
    seed: int
    version: str
    priors: Priors
    timings: Timings
    curves: FitCurves
    derived: dict[str, Parameter] = field(default_factory=dict)
    explained: float = 0.0
    wander_share: float = 0.0
    residual_rms: float = 0.0
    clock: bool | None = None
    moved_to_follow: bool = False
    inclination: float | None = None
    masses: tuple[float, ...] | None = None
    dp_dt_before_move: float | None = None

    @property
    def leaves_the_main_signal(self) -> bool:
        """Whether the wander takes more of the O−C than the model does."""
        return self.clock is False and self.wander_share > self.explained

    def to_dict(self) -> dict[str, Any]:
        """Return the result without its long arrays, as ``--json`` prints it."""
        names = [one.name for one in fields(self) if one.name not in ("priors", "timings", "curves")]
        return dict(to_plain({name: getattr(self, name) for name in names}))

    def __str__(self) -> str:
        return "\n".join([summarise_fit(self), *(f"Warning: {warning}" for warning in self.warnings)])

    def __repr__(self) -> str:
        return f"<Fit {self.star!r}: {self.model}, BIC={self.bic:.1f}>"

    def _repr_html_(self) -> str:
        return f'<pre class="tex2jax_ignore" style="white-space: pre-wrap">{html.escape(str(self))}</pre>'
