"""Fitted models in LaTeX: their parameters as a table, and their ephemerides as equations."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from mira_trend.fitting import Fit
from mira_trend.fitting.result import Parameter
from mira_trend.fitting.summary import (
    best_first,
    ephemeris_terms,
    errors_are_too_small,
    has_more_terms,
    not_to_quote,
    rounded,
    share_cell,
    terms_may_be_a_wander,
)
from mira_trend.report.latex import NO_DATA, deluxetable, latex_text, measured
from mira_trend.support.journal_units import period_class
from mira_trend.support.star_names import printed_name

_UNITS = {
    "d / yr": r"d\,yr$^{-1}$",
    "d / cycle": r"d\,cycle$^{-1}$",
    "1 / yr": "yr$^{-1}$",
    "deg / cycle": r"deg\,cycle$^{-1}$",
    "AU": "au",
    "solMass": r"$M_\odot$",
    "solMass / yr": r"$M_\odot$\,yr$^{-1}$",
}
_RATE_IN_OTHER_UNITS = ("dp_dt_seconds", "dp_dt_per_myr", "dp_dt_per_day")  # the summary and JSON have them
_MARK = r"$^\dagger$"
# The starts of the names of parameters that belong to no added term, such as an orbit.
_WITHOUT_A_TERM = ("epoch", "period", "dp_d", "mass_transfer", "offset", "beta", "sigma", "rho", "v_")


def equation(fit: Fit) -> str:
    """Return the ephemeris as mathematics, without the dollars. E counts from the fit's `epoch_cycle`."""
    epoch, period, *quadratic = map(measured, ephemeris_terms(fit))
    place, _, scale = fit.time_system.replace(" ", "~").partition("_")
    text = rf"\mathrm{{{place}}}"
    if scale:
        text += rf"_\mathrm{{{scale}}}"
    text += rf" = ({epoch}) + ({period})\,E"
    for coefficient in quadratic:
        text += rf" + [{coefficient}]\,E^2"
    if has_more_terms(fit):
        text += r" + \ldots"
    return text


def _term_prefix(name: str) -> str:
    """Return ``orbit, `` for orbit_period, ``orbit 2, `` for orbit_2_period, and nothing for the period."""
    if name.startswith(_WITHOUT_A_TERM):
        return ""
    term, number, *_ = name.split("_")
    return f"{term} {number}, " if number.isdigit() else f"{term}, "


def _parameter_line(fit: Fit, name: str, parameter: Parameter) -> str:
    value = f"${measured(rounded(name, parameter.value, parameter.error))}$"
    if not parameter.measured:
        value = "not measured"
    if name in not_to_quote(fit):
        value += _MARK
    formal = NO_DATA
    if parameter.formal_value is not None and parameter.formal_error is not None:
        formal = f"${measured(rounded(name, parameter.formal_value, parameter.formal_error))}$"
    is_a_date = name.endswith(("epoch", "_periastron", "_peak")) and fit.timings.dated
    unit = latex_text(fit.time_system) if is_a_date else _UNITS.get(parameter.unit, parameter.unit)
    return f"{_term_prefix(name)}${parameter.symbol}$ & {value} & {formal} & {unit}"


def _in_the_unit_of_its_kind(rate: Parameter, period: float) -> Parameter:
    """Turn days per year into the unit that the text uses for a star of this period."""
    units = period_class(period)
    numbers: dict[str, Any] = {
        name: getattr(rate, name) * units.units_per_day
        for name in ("value", "error", "formal_value", "formal_error")
        if getattr(rate, name) is not None
    }
    return replace(rate, **numbers, unit=rf"{units.unit}\,yr$^{{-1}}$")


def _lines(fit: Fit) -> list[str]:
    """Return one model's block of the table."""
    lines = [rf"\multicolumn{{4}}{{l}}{{\textbf{{{fit.model}}}, with $T_0$ at cycle ${fit.epoch_cycle}$}}"]
    for name, parameter in (fit.parameters | fit.derived).items():
        if name == "dp_dt":
            parameter = _in_the_unit_of_its_kind(parameter, fit.parameters["period"].value)
        if name not in _RATE_IN_OTHER_UNITS:
            lines.append(_parameter_line(fit, name, parameter))
    if fit.chi_square is not None:
        lines.append(rf"$\chi^2$ & & ${fit.chi_square:.1f}$ & ")
        lines.append(f"Degrees of freedom & & {fit.freedom} & ")
    formal_bic = NO_DATA if fit.formal_bic is None else f"${fit.formal_bic:.1f}$"
    lines.append(f"BIC & ${fit.bic:.1f}$ & {formal_bic} & ")
    lines.append(f"Weighted $O-C$ variance explained & {latex_text(share_cell(fit))} & & ")
    return lines


def fits_table(fits: Sequence[Fit]) -> str:
    """Return a ``deluxetable*`` with a block for each model, the best first."""
    comments = (
        "The first values and errors allow for the fitted noise. The formal ones are those of weighted "
        "least squares under the stated errors alone."
    )
    if any(map(errors_are_too_small, fits)):
        comments += (
            " The errors allow for timing error alone, and are too small where the residuals exceed it."
        )
    if any(map(terms_may_be_a_wander, fits)):
        comments += " The errors take the model as true, though a random wander could mimic its terms."
    if any(map(not_to_quote, fits)):
        comments += (
            f" A dagger ({_MARK}) marks a quantity that the timings do not determine, or that can trade off "
            "against one. Neither its value nor its formal value should be taken as a measurement."
        )
    caption = f"Fitted ephemerides of {latex_text(printed_name(fits[0].star) or 'the star')}"
    lines = [line for fit in best_first(fits) for line in _lines(fit)]
    return deluxetable(caption, "lccl", [["Parameter", "Value", "Formal", "Unit"]], lines, comments)
