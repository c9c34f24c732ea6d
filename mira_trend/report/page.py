"""The page of a screening: one file that needs no network."""

import base64
import hashlib
from importlib.resources import files
from typing import Any

from jinja2 import Environment

from mira_trend.analysis.verdict import null_hypothesis
from mira_trend.inference.priors import Priors
from mira_trend.support.numbers import p_number, with_error

_FIELDS = (
    *(
        "star",
        "status",
        "n",
        "mean_period",
        "p_value",
        "q_value",
        "log10_odds",
        "dp_dt",
        "dlnp_dt",
        "dlnp_dt_err",
    ),
    *("shape", "onset", "pi_bic", "fragile", "verdict", "message", "source", "notes", "files"),
)
_TEXTS = ("p_text", "q_text", "rate_text")


def _texts(star: dict[str, Any]) -> list[str]:
    """The numbers that need our one formatter."""
    if star["status"] != "ok":
        return [""] * len(_TEXTS)
    p, q = (p_number(star[name], star["p_value_is_bound"]) for name in ("p_value", "q_value"))
    return [p, q, str(with_error(star["dp_dt"], star["dp_dt_err"])).replace("-", "−")]


def page_html(stars: list[dict[str, Any]], summary: str, meta: dict[str, Any], null: str = "") -> str:
    """Return the page for ranked stars. Their text travels as JSON and is only ever set as text."""
    html, script, style = (
        files(__package__).joinpath(f"page.{kind}").read_text("utf-8") for kind in ("html", "js", "css")
    )
    rows = [[*(star[name] for name in _FIELDS), *_texts(star)] for star in stars]
    data = {"fields": [*_FIELDS, *_TEXTS], "rows": rows, "fdr": meta["fdr"]}
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    template = Environment(autoescape=True).from_string(html)
    null = null or null_hypothesis(Priors())
    return template.render(
        data=data, script=script, digest=digest, style=style, summary=summary, null=null, meta=meta
    )
