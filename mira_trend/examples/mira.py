"""The paper's Mira example, on our own timings."""

from typing import Any

from mira_trend.analysis import Analysis
from mira_trend.api import analyze
from mira_trend.examples.shipped import example_timings
from mira_trend.support.numbers import at_the_floor, p_number, p_text

PAPER = {
    "n": 76,
    "degree": 6,
    "pi_bic": 0.000161,
    "pi_singleton": 0.00265,
    "p_bic_paper": 0,
    "p_singleton_paper": 0.0005,
    "sigma_intrinsic": 0,
    "v1": -0.001816,
}
CAVEAT = (
    "The timings differ. The paper does not print its 76 pseudo-periods or their years; ours are measured "
    "from ten-day means of AAVSO observers' estimates, so the numbers are not expected to agree."
)
TITLES = {"to_1975": "Up to 1975", "full": "Full record"}
_LABELS = {
    "n": "intervals",
    "degree": "degree that BIC picks",
    "pi_bic": "π_BIC",
    "pi_singleton": "π_singleton",
    "p_bic_paper": "p of π_BIC, paper's bootstrap",
    "p_singleton_paper": "p of π_singleton, paper's bootstrap",
    "sigma_intrinsic": "σ_I at that degree (d)",
    "v1": "v₁ at that degree",
    "p_bic": "p of π_BIC, degree-0 bootstrap",
    "p_value": "p_value (calibrated)",
}


def analyse_mira(**options: Any) -> dict[str, Analysis]:
    """Analyse Mira up to 1975, about the paper's span, and over the full record."""
    mira = example_timings("Mira")
    records = {"to_1975": mira.between(end=1975), "full": mira}
    return {name: analyze(timings, max_degree=15, **options) for name, timings in records.items()}


def _cell(column: dict[str, Any], key: str) -> str:
    value = column.get(key)
    if value is None or column is PAPER or not key.startswith("p_"):
        return "–" if value is None else f"{value:.3g}"
    is_bound = (
        column["p_value_is_bound"]
        if key == "p_value"
        else at_the_floor(value, column["settings"]["bootstrap"])
    )
    return p_number(value, is_bound)


def comparison(results: dict[str, Analysis]) -> list[list[str]]:
    """Return a table of our values beside the paper's, with its header."""
    columns: list[dict[str, Any]] = [PAPER]
    for result in results.values():
        drift, cycles = result.noise.drift, result.timings.cycles
        v1 = None if drift is None else drift / (cycles[-1] - cycles[0])
        columns.append(result.to_dict() | {"sigma_intrinsic": result.noise.sigma_intrinsic, "v1": v1})
    rows = [[label, *(_cell(column, key) for column in columns)] for key, label in _LABELS.items()]
    return [["", "Paper", "Ours, to 1975", "Ours, full record"], *rows]


def explanation(results: dict[str, Analysis]) -> list[str]:
    """Return paragraphs that name the paper, and say why its verdict and ours may differ."""
    early, full = (p_text(result.p_value, result.p_value_is_bound) for result in results.values())
    return [
        "Aerts, Claeskens & Hart (2004, Annals of Statistics 32, 2580) tested Mira's pseudo-periods for a "
        f"trend, and found one. Our own test gives {early} up to 1975, and {full} over the full record.",
        "The tests differ. The paper's bootstrap takes its noise from the fitted polynomial, which has "
        "already absorbed the star's random scatter from cycle to cycle: σ_I is 0 in the table. Its "
        "simulated "
        "stars are therefore too quiet, and it calls many constant stars changing. Our p_value keeps that "
        "scatter in the null, as does the degree-0 bootstrap.",
        CAVEAT,
    ]
