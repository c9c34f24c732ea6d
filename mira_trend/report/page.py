"""The page of a screening: one file that needs no network."""

import base64
import hashlib
from importlib.resources import files
from typing import Any

from jinja2 import Environment

from mira_trend.analysis.summary import NULL

_FIELDS = (
    "star status n mean_period p_value q_value log10_odds dp_dt dp_dt_err dlnp_dt dlnp_dt_err degree "
    "pi_bic p_bic "
    "fragile message source notes files"
)


def page_html(stars: list[dict[str, Any]], summary: str, meta: dict[str, Any]) -> str:
    """Return the page for ranked stars. Their text travels as JSON and is only ever set as text."""
    html, script, style = (
        files(__package__).joinpath(f"page.{kind}").read_text("utf-8") for kind in ("html", "js", "css")
    )
    fields = _FIELDS.split()
    data = {"fields": fields, "rows": [[star[name] for name in fields] for star in stars], "fdr": meta["fdr"]}
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    template = Environment(autoescape=True).from_string(html)
    return template.render(
        data=data, script=script, digest=digest, style=style, summary=summary, null=NULL, meta=meta
    )
