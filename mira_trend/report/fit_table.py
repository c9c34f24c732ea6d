"""Fitted models in LaTeX: their parameters as a table, and their ephemerides as equations."""

from collections.abc import Sequence

from mira_trend.fitting import Fit
from mira_trend.fitting.summary import ephemeris_terms, has_more_terms, rounded
from mira_trend.report.latex import NO_DATA, deluxetable, latex_text, measured
from mira_trend.support.star_names import printed_name

_UNITS = {"d / yr": r"d\,yr$^{-1}$", "deg / cycle": r"deg\,cycle$^{-1}$", "AU": "au", "solMass": r"$M_\odot$"}
_WITHOUT_A_TERM = ("epoch", "period", "dp_dt", "offset", "beta", "sigma", "rho", "v_")


def equation(fit: Fit) -> str:
    """Return the ephemeris as mathematics, without the dollars. E counts from the fit's `epoch_cycle`."""
    epoch, period, *bend = map(measured, ephemeris_terms(fit))
    system = fit.time_system.replace(" ", "~")
    place, _, scale = system.partition("_")
    text = rf"\mathrm{{{place}}}" + rf"_\mathrm{{{scale}}}" * bool(scale) + rf" = ({epoch}) + ({period})\,E"
    return text + "".join(rf" + [{one}]\,E^2" for one in bend) + r" + \ldots" * has_more_terms(fit)


def _lines(fit: Fit) -> list[str]:
    lines = [rf"\multicolumn{{4}}{{l}}{{\textbf{{{fit.model}}}, with $T_0$ at cycle ${fit.epoch_cycle}$}}"]
    for name, one in fit.parameters.items():
        term = (
            ""
            if name.startswith(_WITHOUT_A_TERM)
            else " ".join(name.split("_")[: 1 + name.split("_")[1].isdigit()]) + ", "
        )
        formal = NO_DATA
        if one.formal_value is not None and one.formal_error is not None:
            formal = f"${measured(rounded(name, one.formal_value, one.formal_error))}$"
        is_a_time = name.endswith(("epoch", "_periastron", "_peak")) and fit.timings.dated
        unit = latex_text(fit.time_system) if is_a_time else _UNITS.get(one.unit, one.unit)
        lines.append(
            f"{term}${one.symbol}$ & ${measured(rounded(name, one.value, one.error))}$ & {formal} & {unit}"
        )
    formal_bic = NO_DATA if fit.formal_bic is None else f"${fit.formal_bic:.1f}$"
    if fit.chi_square is not None:
        lines.append(rf"$\chi^2$; degrees of freedom & & ${fit.chi_square:.1f}$; {fit.freedom} & ")
    return [*lines, f"BIC & ${fit.bic:.1f}$ & {formal_bic} & "]


def fits_table(fits: Sequence[Fit]) -> str:
    """Return a ``deluxetable*`` with a block for each model."""
    comments = (
        "The first values and errors allow for the fitted noise. The formal ones are those of weighted "
        "least squares under the stated errors alone."
    )
    caption = f"Fitted ephemerides of {latex_text(printed_name(fits[0].star) or 'the star')}"
    lines = [line for fit in fits for line in _lines(fit)]
    return deluxetable(caption, "lccl", [["Parameter", "Value", "Formal", "Unit"]], lines, comments)
