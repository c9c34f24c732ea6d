"""The page of a screening: one file that needs no network."""

import base64
import hashlib
from collections.abc import Iterable
from importlib.resources import files
from typing import Any

import numpy as np
from jinja2 import Environment
from jinja2.utils import htmlsafe_json_dumps

from mira_trend.analysis.verdict import null_hypothesis
from mira_trend.noise.priors import Priors
from mira_trend.shapes.kinds import SHAPES
from mira_trend.support.numbers import p_number, p_value_counts, with_error

MOST_LISTED = 20_000  # a browser is slow with more, but every candidate is listed
_NUMBERS = (
    "n",
    "mean_period",
    "p_value",
    "q_value",
    "log10_odds",
    "dp_dt",
    "dlnp_dt",
    "dlnp_dt_err",
    "onset",
    "pi_bic",
)
_FIELDS = ("star", "status", *_NUMBERS, "shape", "fragile", "verdict", "message", "source", "notes", "files")
_TEXTS = ("p_text", "q_text", "rate_text")


def _texts(star: dict[str, Any]) -> list[str]:
    """The numbers that need our one formatter."""
    if star["status"] != "ok":
        return [""] * len(_TEXTS)
    p, q = (p_number(star[name], star["p_value_is_bound"]) for name in ("p_value", "q_value"))
    return [p, q, str(with_error(star["dp_dt"], star["dp_dt_err"])).replace("-", "−")]


def page_html(
    stars: Iterable[dict[str, Any]],
    count: int,
    p_values: list[float],
    summary: str,
    meta: dict[str, Any],
    null: str = "",
    figures: Iterable[str] = (),
) -> Iterable[str]:
    """Return, in pieces, the page that lists the first of `count` stars. Their text is only set as text."""
    html, script, style = (
        files(__package__).joinpath(f"page.{kind}").read_text("utf-8") for kind in ("html", "js", "css")
    )
    rows = [htmlsafe_json_dumps([*(star[name] for name in _FIELDS), *_texts(star)]) for star in stars]
    return (
        Environment(autoescape=True)
        .from_string(html)
        .generate(
            fields=[*_FIELDS, *_TEXTS],
            rows=rows,
            count=count,
            shapes=SHAPES,
            histogram=p_value_counts(np.array(p_values)),
            script=script,
            digest=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
            style=style,
            summary=summary,
            null=null or null_hypothesis(Priors()),
            meta=meta,
            figures=list(figures),
        )
    )
