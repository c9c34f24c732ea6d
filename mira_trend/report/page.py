"""The page of a screening, and the few scripts from which it loads a star's chart. It needs no network."""

import json
import zlib
from collections.abc import Iterable, Iterator
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from mira_trend.analysis.settings import P_FIELDS
from mira_trend.analysis.significance import stopping_count
from mira_trend.analysis.verdict import LEVEL
from mira_trend.change_test.p_value import histogram
from mira_trend.io import choices
from mira_trend.io.tables.names import IRREGULAR_GENITIVES
from mira_trend.model.shapes.kinds import SHAPES
from mira_trend.report import web
from mira_trend.report.rows import Row, chosen_p
from mira_trend.support.files import write_text
from mira_trend.support.numbers import at_the_floor, p_number, p_text, with_error
from mira_trend.support.star_names import GREEK

MOST_LISTED = 20_000  # a browser is slow with more, but every candidate is listed
PARTS = "charts"  # the folder of the scripts that hold the stars' charts
_STARS_IN_A_PART = 1000
_FIELDS = (
    "star",
    "status",
    "source",
    "shape",
    "fragile",
    "message",
    "outside_priors",
    "n",
    "mean_period",
    "q_value",
    "dp_dt",
    "dp_dt_err",
    "dlnp_dt",
    "dlnp_dt_err",
    "onset",
    "degree",
    "pi_bic",
)
_DERIVED = ("key", "p", "p_text", "q_text", "rate_text")
_BESIDE_THE_PAPERS_TEST = ("p_bic", "p_value", "p_bic_text", "p_value_text")
_json = json.JSONEncoder(separators=(",", ":")).encode


class Overview(NamedTuple):
    """What the page says of the whole screening.

    `p_values` are the chosen test's, of all the tested stars, listed or not. `files` are linked to. `choices`
    are the rows of the user's table, by the stars' keys. Under `identity` a browser keeps what is marked.
    """

    catalogue: str
    summary: list[str]
    null: str
    total: int
    p_values: list[float]
    meta: dict[str, Any]
    files: list[str]
    choices: dict[str, dict[str, str]] = {}  # noqa: RUF012
    identity: str = ""


def _table_row(star: Row) -> list[Any]:
    """Return a star's cells. Its numbers are worded here, by our one formatter."""
    cells = [star[name] for name in _FIELDS]
    cells.append(choices.name_key(star["star"]))
    if star["status"] != "ok":
        return [*cells, None, "", "", ""]
    p = chosen_p(star)
    rate = str(with_error(star["dp_dt"], star["dp_dt_err"])).replace("-", "−")
    return [*cells, p.value, p_number(*p), p_number(star["q_value"], p.is_bound), rate]


def _safer_p_values(star: Row) -> list[Any]:
    """Return the cells that the table sets beside the paper's test."""
    if star["status"] != "ok":
        return [None, None, "", ""]
    p_bic = p_number(star["p_bic"], at_the_floor(star["p_bic"], star["bootstrap"]))
    return [star["p_bic"], star["p_value"], p_bic, p_number(star["p_value"], star["p_value_is_bound"])]


def _standing(star: Row, overview: Overview) -> str:
    """Return the verdict that allows for the number tested, where that differs from the star's own."""
    is_candidate = star["q_value"] <= overview.meta["fdr"]
    chosen = chosen_p(star)
    if is_candidate == (chosen.value <= LEVEL):
        return ""
    p = p_text(*chosen)
    q = p_number(star["q_value"])
    if is_candidate:
        return f"A candidate at this false discovery rate (q = {q}), though not significant alone ({p})."
    return (
        f"No significant change, once the {len(overview.p_values):,} stars that were tested are allowed for "
        f"({p}, but q = {q}). If the change is real, its likeliest shape is: {star['shape']}."
    )


def _details(star: Row, overview: Overview, folder: Path) -> dict[str, Any]:
    """Return what the page shows of a star once it is chosen."""
    details = {name: star[name] for name in ("stem", "endings", "notes")} | {"standing": ""}
    if star["status"] != "ok":
        return details
    # Two stars may share a name, so a star's own file is the surer way to it.
    saved = folder / f"{star['stem']}.result.json"
    target = [str(saved)] if "result.json" in star["endings"] else [str(folder), f"--star={star['star']}"]
    command = web.command_line(["plot", *target, "--out", f"{folder}_figures"])
    standing = _standing(star, overview)
    return details | {
        "standing": standing,
        "verdict": "" if standing else star["verdict"],
        "command": command,
    }


def _part(stars: list[Row], overview: Overview, folder: Path) -> str:
    """Return the JSON of each star's details and chart. A chart may come as JSON, which is only copied."""
    pairs = []
    for star in stars:
        chart = star["chart"].decode() if isinstance(star["chart"], bytes) else _json(star["chart"])
        pairs.append(f"[{_json(_details(star, overview, folder))},{chart}]")
    return f"[{','.join(pairs)}]"


def write_page(folder: Path, stars: Iterable[Row], overview: Overview) -> list[Path]:
    """Write the page that lists these stars, and return its parts. Their text is only ever set as text."""
    test = overview.meta["settings"].get("test", "any")
    enough = stopping_count(test, overview.meta["settings"].get("stop_early", True))
    fields = [*_FIELDS, *_DERIVED]
    if test == "paper":
        fields += _BESIDE_THE_PAPERS_TEST
    rows: list[list[Any]] = []
    parts: list[str] = []
    paths: list[Path] = []
    remaining: Iterator[Row] = iter(stars)
    while batch := list(islice(remaining, _STARS_IN_A_PART)):
        for star in batch:
            rows.append(_table_row(star) + (_safer_p_values(star) if test == "paper" else []))
        details = _part(batch, overview, folder)
        name = f"{PARTS}/{len(parts)}.js"
        write_text(folder / name, f"starsArrived({len(parts)}, {details});\n")
        paths.append(folder / name)
        parts.append(f"{name}?{zlib.crc32(details.encode()):x}")  # so that no browser keeps an earlier run's
    data = {
        "identity": overview.identity,
        "choices": overview.choices,
        "choice_columns": choices.COLUMNS,
        "test": test,
        "p_column": P_FIELDS[test],
        "fields": fields,
        "rows": rows,
        "count": overview.total,
        "fdr": overview.meta["fdr"],
        "histogram": histogram(np.array(overview.p_values), enough)._asdict(),
        "parts": parts,
        "stars_in_a_part": _STARS_IN_A_PART,
        "greek": GREEK,
        "genitives": IRREGULAR_GENITIVES,
    }
    page = web.template("page.html", "overview.js", "choices.js", "page.js")
    web.write_library(folder)
    write_text(
        folder / "index.html",
        page.generate(data=data, shapes=SHAPES, library=web.LIBRARY, **overview._asdict()),
    )
    return paths
