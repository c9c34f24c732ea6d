"""The result of analysing one star."""

import html
from dataclasses import dataclass, field, fields
from typing import Any

from mira_trend.analysis.parts import Checks, History, Trend
from mira_trend.analysis.settings import Settings
from mira_trend.analysis.significance import bootstrap_p
from mira_trend.analysis.summary import summarise
from mira_trend.likelihood.noise_model import Noise
from mira_trend.model.shapes.kinds import ShapeFields
from mira_trend.paper.findings import Bayes
from mira_trend.probability.monte_carlo import PValue
from mira_trend.support.arrays import Floats, ReadOnlyArrays
from mira_trend.support.numbers import p_text
from mira_trend.support.serialising import to_plain
from mira_trend.timings import Timings

RESULT_FORMAT = 5


@dataclass(frozen=True, eq=False, repr=False)
class Analysis(ShapeFields, ReadOnlyArrays):
    """Everything found for one star. The manual's page :doc:`/docs/results` defines each field.

    Attributes
    ----------
    verdict : str
        The answer in words. It rests on the chosen `test`.
    p_value, p_value_err : float
        The calibrated test of a constant period, and its Monte Carlo error.
    p_steady, p_steady_err : float
        The same against a steady change alone.
    dp_dt, dp_dt_err, dp_dt_low, dp_dt_high : float
        The mean rate of period change in days per year, with its error and 95% interval.
    dp_dt_err_walk : float or None
        Where a steady rate was found, its error if the period may also walk at random.
    dp_dt_detectable : float
        The steady rate, in days per year, that the test would find four times in five in such a record.
    shape : str
        ``constant``, ``steady``, ``sudden``, ``jump``, ``meandering`` or ``periodic``.
    rival_shape : str or None
        A second shape, where the first is not clearly favoured or rests on one timing.
    pi_bic, pi_singleton : float
        The paper's statistics. The `p_bic` and `p_singleton` fields are None without a bootstrap.
    null_draws : dict of ndarray
        Up to 5,000 simulated values of each statistic under the null, as natural logs.
    """

    star: str
    verdict: str
    n: int
    mean_period: float
    p_value: float
    p_value_err: float
    replicates: int
    log10_odds: float
    dp_dt: float
    dp_dt_err: float
    dp_dt_low: float
    dp_dt_high: float
    dlnp_dt: float
    dlnp_dt_err: float
    max_degree: int
    degree: int | None
    pi_bic: float | None
    pi_singleton: float | None
    log10_pi_bic: float | None
    log10_pi_singleton: float | None
    p_bic: float | None
    p_singleton: float | None
    p_bic_paper: float | None
    p_singleton_paper: float | None
    p_bic_asymptotic: float | None
    p_singleton_asymptotic: float | None
    normality_p: float
    correlation_p: float
    fragile: bool
    log_likelihood: tuple[float, ...]
    noise: Noise
    noise_constant: Noise
    warnings: tuple[str, ...]
    notes: tuple[str, ...]
    settings: Settings
    version: str
    bayes: Bayes
    timings: Timings
    trend: Trend
    checks: Checks
    statistic: float
    null_draws: dict[str, Floats]
    p_value_is_bound: bool = False
    shape: str | None = None
    shapes: dict[str, float] | None = None
    epoch: float | None = None
    epoch_err: float | None = None
    latest_period: float | None = None
    latest_period_err: float | None = None
    history: History | None = None
    error_floor: float | None = field(default=None, metadata={"since": 4})
    shared_offset: float | None = field(default=None, metadata={"since": 4})
    wild_cycles: tuple[int, ...] | None = field(default=None, metadata={"since": 4})
    dp_dt_detectable: float | None = field(default=None, metadata={"since": 4})
    p_steady: float | None = field(default=None, metadata={"since": 5})
    p_steady_err: float | None = field(default=None, metadata={"since": 5})
    p_steady_is_bound: bool | None = field(default=None, metadata={"since": 5})
    dp_dt_err_walk: float | None = field(default=None, metadata={"since": 5})
    rival_shape: str | None = field(default=None, metadata={"since": 5})

    @property
    def test(self) -> str:
        """The test that the verdict rests on: ``any``, ``steady`` or ``paper``."""
        return self.settings.test

    @property
    def chosen_p(self) -> PValue:
        """That test's p-value. Its `replicates` are 0 where the result does not record them."""
        if self.test == "paper":
            assert self.p_bic_paper is not None
            return bootstrap_p(self.p_bic_paper, self.settings)
        if self.test == "steady":
            assert self.p_steady is not None and self.p_steady_err is not None
            return PValue(self.p_steady, self.p_steady_err, 0, bool(self.p_steady_is_bound))
        return PValue(self.p_value, self.p_value_err, self.replicates, self.p_value_is_bound)

    @property
    def excluded(self) -> tuple[str, ...]:
        """What the user asked to leave out."""
        return self.timings.excluded or ()

    @property
    def events(self) -> dict[str, Any]:
        """What was timed. With both kinds, also the `phase` between them and whether they `agree`."""
        both = self.timings.both
        if both is None:
            return {"kinds": [self.timings.event] if self.timings.event else []}
        return {
            "kinds": list(both.names),
            "phase": both.phase,
            "phase_err": both.phase_err,
            "agreement_p": both.agreement_p,
            "agree": both.agree,
        }

    @property
    def seed(self) -> int:
        """The seed of every simulation behind this result."""
        return self.settings.seed

    def to_dict(self) -> dict[str, Any]:
        """Return the result without its long arrays, as ``--json`` prints it."""
        long = ("bayes", "timings", "trend", "checks", "history", "statistic", "null_draws")
        in_order = sorted(fields(self), key=lambda field: field.kw_only is True)  # the shapes' fields last
        record = {field.name: getattr(self, field.name) for field in in_order if field.name not in long}
        record |= {"posterior": self.bayes.posterior, "seed": self.seed, "format_version": RESULT_FORMAT}
        record |= {"excluded": self.excluded, "events": self.events, "time_system": self.timings.time_system}
        record["test"] = self.test
        return dict(to_plain(record))

    def __str__(self) -> str:
        return "\n".join([summarise(self), *(f"Warning: {warning}" for warning in self.warnings)])

    def __repr__(self) -> str:
        p = p_text(self.chosen_p.value, self.chosen_p.is_bound)
        return f"<Analysis {self.star!r}: n={self.n}, {p}, dp_dt={self.dp_dt:.3g} d/yr>"

    def _repr_html_(self) -> str:
        return f'<pre class="tex2jax_ignore" style="white-space: pre-wrap">{html.escape(str(self))}</pre>'
