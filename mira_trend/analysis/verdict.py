"""The verdict: one sentence that a paper could quote."""

import math
from collections.abc import Mapping
from typing import Any

from mira_trend.noise.priors import NULL_RHO_LIMIT, Priors
from mira_trend.shapes.forms import CONSTANT, JUMP, MEANDERING, PERIODIC, STEADY, SUDDEN
from mira_trend.support.arrays import Floats
from mira_trend.support.numbers import duration, p_text, unit_for, with_error
from mira_trend.support.units import DAYS_PER_YEAR

LEVEL = 0.05
_FIRM_LEVEL = 0.01
_CLOSE = 1 / 3  # a shape with this share of the likeliest one's probability is named too
_SIGNIFICANT_RATE = 3  # standard errors
_IN_YEARS_ABOVE = 10 * DAYS_PER_YEAR
NOT_EVOLUTION = "which is no evidence of evolution"
_NAMES = {
    STEADY: "a steady change",
    SUDDEN: "a sudden change",
    JUMP: "a jump",
    MEANDERING: f"a meander, {NOT_EVOLUTION},",
    PERIODIC: "a periodic signal",
}


def null_hypothesis(priors: Priors) -> str:
    """Put the null into words."""
    if priors.population:
        return (
            f"a period that varies no more than this population's: the scatter and timing errors of the "
            f"{priors.population.stars:,} stars that the priors were fitted to"
        )
    return (
        "a constant mean period, with random cycle-to-cycle scatter "
        f"(AR(1), ρ below {NULL_RHO_LIMIT}) and independent timing errors"
    )


def date_text(interval: Floats, dated: bool) -> str:
    """Return a year, or a cycle number, with its 95% interval to as many digits as that needs."""
    date, low, high = interval
    digits = min(max(-math.floor(math.log10(max(high - low, 1e-9) / 3)), 0), 3) if dated else 0
    return f"{'' if dated else 'cycle '}{date:.{digits}f} (95%: {low:.{digits}f} to {high:.{digits}f})"


def _rate_text(rate: float, error: float) -> str:
    return f"{'rose' if rate > 0 else 'fell'} by {duration(abs(rate), error, signed=False, per='yr')}"


def modulation_text(period: float, error: float) -> str:
    """Return a modulation's period, in years if it is long."""
    scale, unit = (DAYS_PER_YEAR, "yr") if period > _IN_YEARS_ABOVE else (1, "d")
    return f"{with_error(period / scale, error / scale, signed=False)} {unit}"


def _description(fields: Mapping[str, Any], events: Mapping[str, Floats], meander: float, dated: bool) -> str:
    shape = fields["shape"]
    if shape == STEADY:
        return f"it {_rate_text(fields['dp_dt'], fields['dp_dt_err'])}, steadily"
    if shape == MEANDERING:
        scale, unit = unit_for(meander)
        return f"it meanders by about {float(f'{meander * scale:.2g}'):g} {unit}, {NOT_EVOLUTION}"
    if shape == PERIODIC:
        period = modulation_text(fields["modulation_period"], fields["modulation_period_err"])
        amplitude = duration(fields["modulation_amplitude"], fields["modulation_amplitude_err"], signed=False)
        beside = f", while the period {_rate_text(fields['dp_dt'], fields['dp_dt_err'])}"
        significant = abs(fields["dp_dt"]) > _SIGNIFICANT_RATE * fields["dp_dt_err"]
        return (
            f"its O−C is periodic, repeating every {period} with an amplitude of "
            f"{amplitude}{beside if significant else ''}"
        )
    onset = date_text(events["onset"], dated)
    if shape == SUDDEN:
        until = f" until {date_text(events['end'], dated)}" if "end" in events else ""
        return (
            f"a sudden change began in {onset}, after which it "
            f"{_rate_text(fields['dp_dt_after'], fields['dp_dt_after_err'])}{until}"
        )
    times = f" {len(events['jumps'])} times, most clearly" if "jumps" in events else ""
    return f"it jumped{times} by {duration(fields['jump'], fields['jump_err'])} in {onset}"


def _rival(shape: str, probabilities: Mapping[str, float]) -> str:
    others = {name: value for name, value in probabilities.items() if name not in (shape, CONSTANT)}
    rival = max(others, key=others.__getitem__)
    if others[rival] < _CLOSE * probabilities[shape]:
        return ""
    return (
        f"; {_NAMES[rival]} fits nearly as well (probability {others[rival]:.2f} against "
        f"{probabilities[shape]:.2f})"
    )


def verdict(fields: Mapping[str, Any], events: Mapping[str, Floats], meander: float, dated: bool) -> str:
    """Put a result's fields into words."""
    subject = f"period of {fields['star']}" if fields["star"] else "period"
    p_value, population = fields["p_value"], fields["settings"].priors.population
    evidence = p_text(p_value, fields["p_value_is_bound"])
    if population:
        evidence += ", against a null that it varies no more than this population"
    if fields["shape"] == CONSTANT:
        rate = duration(fields["dp_dt"], fields["dp_dt_err"], per="yr")
        words = f"No significant change in the {subject} ({evidence}): the mean rate is {rate}"
    else:
        firm = p_value <= _FIRM_LEVEL and not fields["fragile"]
        words = f"The {subject} {'is' if firm else 'may be'} changing ({evidence}): "
        words += _description(fields, events, meander, dated) + _rival(fields["shape"], fields["shapes"])
    return words + ("; this verdict is fragile, so see the warnings." if fields["fragile"] else ".")
