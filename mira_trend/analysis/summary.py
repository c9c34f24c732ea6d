"""A result in words."""

from __future__ import annotations

import math
import textwrap
from typing import TYPE_CHECKING

from mira_trend.inference.priors import NULL_RHO_LIMIT
from mira_trend.likelihood.noise import Noise
from mira_trend.support.units import DAYS_PER_YEAR, year_of

if TYPE_CHECKING:
    from mira_trend.analysis.result import Analysis

LEVEL = 0.05
NULL = (
    "a constant mean period, with random cycle-to-cycle scatter "
    f"(AR(1), ρ below {NULL_RHO_LIMIT}) and independent timing errors"
)


def verdict(star: str, p_value: float, fragile: bool) -> str:
    """Put a p-value into plain words."""
    subject = f"the period of {star}" if star else "the period"
    if p_value > LEVEL:
        words = f"No significant change in {subject}"
    else:
        words = f"T{subject[1:]} {'is changing' if p_value <= 0.01 and not fragile else 'may be changing'}"
    return f"{words} (p = {p_value:.2g})." + (
        " This verdict is fragile: see the warnings." if fragile else ""
    )


def with_error(value: float, error: float) -> tuple[str, str, int]:
    """Round a value to two digits of its error; return both and the power of ten taken out of them."""
    largest = max(abs(value), error)
    power = 0 if 1e-3 <= largest < 1e5 else math.floor(math.log10(largest))
    digits = max(1 - math.floor(math.log10(error) - power), 0)
    return f"{value / 10**power:+.{digits}f}", f"{error / 10**power:.{digits}f}", power


def _rate(value: float, error: float, unit: str) -> str:
    shown, shown_error, power = with_error(value, error)
    return f"({shown} ± {shown_error})e{power} {unit}" if power else f"{shown} ± {shown_error} {unit}"


def _noise(noise: Noise) -> str:
    scatter = (
        "no scatter" if noise.rho is None else f"scatter {noise.sigma_intrinsic:.3g} d (ρ = {noise.rho:.2f})"
    )
    timing = (
        "no timing error"
        if noise.drift is None
        else f"timing error {noise.sigma_timing:.3g} d (drift {noise.drift:+.1f})"
    )
    return f"{scatter}, {timing}"


def _probability(log10: float) -> str:
    return f"{10**log10:.3g}" if log10 > -300 else f"10^{log10:.1f}"


def summarise(result: Analysis) -> str:
    """Return the short report that the command prints."""
    timings, per_cycle = result.timings, result.mean_period / DAYS_PER_YEAR
    years = f", {int(year_of(timings.times[0]))}–{int(year_of(timings.times[-1]))}" if timings.dated else ""
    other = _rate(result.dp_dt * per_cycle, result.dp_dt_err * per_cycle, "d/cycle")
    if result.dp_dt_err < 1e-4:
        seconds, unit = (86400, "s/yr") if result.dp_dt_err > 1e-6 else (86400e3, "ms/yr")
        other = _rate(result.dp_dt * seconds, result.dp_dt_err * seconds, unit)
    floor = ", the least that they can show" if result.p_value * (result.replicates + 1) < 1.5 else ""
    rows = [
        ("Null", NULL),
        (
            "Data",
            f"{result.n} intervals over {timings.cycles[-1] - timings.cycles[0]:,} cycles{years}; "
            f"mean period {result.mean_period:.7g} d",
        ),
        (
            "p-value",
            f"{result.p_value:.2g} ± {result.p_value_err:.1g} from {result.replicates:,} simulated "
            f"stars{floor}",
        ),
        ("Mean rate", f"{_rate(result.dp_dt, result.dp_dt_err, 'd/yr')}, or {other}"),
        ("95% interval", f"{result.dp_dt_low:+.3g} to {result.dp_dt_high:+.3g} d/yr"),
        ("Noise", f"{_noise(result.noise)}, at degree {result.degree}, BIC's pick of 0–{result.max_degree}"),
        (
            "Residuals",
            f"normality p = {result.normality_p:.2g}, leftover correlation p = {result.correlation_p:.2g}",
        ),
    ]
    lines = [result.verdict, ""]
    lines += [
        textwrap.fill(text, 100, initial_indent=f"{name:<14}", subsequent_indent=" " * 14)
        for name, text in rows
    ]

    def pair(*values: float | None) -> list[str]:
        return ["–" if p is None else f"{p:.3g}" for p in values]

    table = [
        ["Aerts, Claeskens & Hart (2004)", "π_BIC", "π_singleton", ""],
        ["  statistic", _probability(result.log10_pi_bic), _probability(result.log10_pi_singleton), ""],
        ["  p, bootstrap from degree 0", *pair(result.p_bic, result.p_singleton), ""],
        [
            "  p, the paper's bootstrap",
            *pair(result.p_bic_paper, result.p_singleton_paper),
            "raises false alarms",
        ],
        [
            "  p, asymptotic",
            *pair(result.p_bic_asymptotic, result.p_singleton_asymptotic),
            "raises false alarms",
        ],
    ]
    lines += ["", *("{:<33}{:<11}{:<13}{}".format(*row).rstrip() for row in table)]

    lines += [
        "",
        f"{'Posterior of degree':<20}" + "".join(f"{k:>6}" for k in range(min(result.max_degree + 1, 10))),
    ]
    lines[-1] += f"{'≥10':>6}" * (result.max_degree >= 10)
    for key, name in [
        ("bic", "BIC"),
        ("uniform", "uniform prior"),
        ("pi_1", "π₁ prior"),
        ("pi_2", "π₂ prior"),
    ]:
        row = result.bayes.posterior[key]
        lines.append(
            f"  {name:<18}" + "".join(f"{p:6.3f}" for p in [*row[:10], *[row[10:].sum()] * (len(row) > 10)])
        )
    return "\n".join(lines)
