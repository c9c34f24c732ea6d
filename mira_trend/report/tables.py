"""Tables of results: CSV, ECSV, and the LaTeX and machine-readable forms of the AAS journals."""

import io
import os
import re
import unicodedata
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from astropy.table import MaskedColumn, Table

from mira_trend.analysis import Analysis
from mira_trend.analysis.summary import with_error
from mira_trend.report.rows import COLUMNS, TABLE_FORMAT, Row, row_of
from mira_trend.support.errors import InputError
from mira_trend.support.files import csv_text, write_text
from mira_trend.support.text import one_line
from mira_trend.version import __version__

_LATEX = {character: "\\" + character for character in "#$%&_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "]": "{]}",
    "*": "{*}",
}


def astropy_table(rows: Sequence[Row], meta: dict[str, Any] | None = None) -> Table:
    """Return rows as a table with units and descriptions; a missing value is masked."""
    table = Table(
        meta={"format": "mira-trend table", "format_version": TABLE_FORMAT, "version": __version__}
        | (meta or {})
    )
    for name, (kind, unit, description) in COLUMNS.items():
        values = [row[name] for row in rows]
        filled = [kind() if value is None else value for value in values]
        table[name] = MaskedColumn(
            filled, mask=[v is None for v in values], dtype=kind, unit=unit, description=description
        )
    return table


def table_text(table: Table, form: str, **options: Any) -> str:
    """Return what astropy writes for a table."""
    buffer = io.StringIO()
    table.write(buffer, format=f"ascii.{form}", **options)
    return buffer.getvalue()


def ecsv_text(table: Table) -> str:
    """Return ECSV in which no star's row can pass for a comment."""
    header, _, body = table_text(table, "ecsv").partition("\n" + " ".join(table.colnames))
    return header + "\n" + " ".join(table.colnames) + re.sub(r"(?m)^(#\S*)", r'"\1"', body)


def write_table(results: Any, path: str | os.PathLike[str]) -> None:
    """Write results as a table, in the form that the file's ending names.

    Parameters
    ----------
    results : Analysis, iterable of Analysis, or Screening
    path : path
        ``.tex`` is an AASTeX ``deluxetable`` of the main columns and ``.mrt`` the AAS machine-readable
        form; both leave out failed stars. ``.ecsv`` and ``.csv`` have every column. Periods are in days
        and rates in days per year.
    """
    rows = getattr(results, "rows", None)
    if rows is None:
        rows = [row_of(result) for result in ([results] if isinstance(results, Analysis) else results)]
    form = Path(path).suffix.lower()
    if form == ".csv":
        text = csv_text(COLUMNS, ([row[name] for name in COLUMNS] for row in rows))
    elif form == ".ecsv":
        text = ecsv_text(astropy_table(rows, getattr(results, "meta", None)))
    elif form in (".tex", ".mrt"):
        rows = [row for row in rows if row["status"] == "ok"]
        if not rows:
            raise InputError(f"Cannot write {path}: no star was analysed.")
        text = _aastex(rows) if form == ".tex" else _machine_readable(rows)
    else:
        raise InputError(f"Cannot write {path}: end the name with .csv, .ecsv, .tex or .mrt.")
    write_text(path, text)


def _greek_name(character: str) -> str:
    match = re.fullmatch(r"GREEK SMALL LETTER (\w+)", unicodedata.name(character, ""))
    return match[1].lower().replace("lamda", "lambda") if match else ""


def _latex_text(text: str) -> str:
    def one(character: str) -> str:
        greek = _greek_name(character)
        return "$o$" if greek == "omicron" else f"$\\{greek}$" if greek else _LATEX.get(character, character)

    return "".join(map(one, one_line(text)))


def _latex_probability(p: float | None) -> str:
    if p is None:
        return r"\nodata"
    mantissa, power = f"{p:.1e}".split("e")
    return f"{p:#.2g}" if p >= 1e-3 else rf"${mantissa}\times10^{{{int(power)}}}$" if p else "$<10^{-300}$"


def _aastex(rows: Sequence[Row]) -> str:
    def rate(row: Row) -> str:
        value, error, power = with_error(row["dp_dt"], row["dp_dt_err"])
        return rf"$({value}\pm{error})\times10^{{{power}}}$" if power else rf"${value}\pm{error}$"

    def p_value(row: Row) -> str:
        floor = row["p_value"] * (row["replicates"] + 1) < 1.5
        return r"$\leq$" * floor + _latex_probability(row["p_value"]) + ":" * row["fragile"]

    columns = {
        "Star": [_latex_text(row["star"]) for row in rows],
        "$n$": [row["n"] for row in rows],
        "$P$": [f"{row['mean_period']:.6g}" for row in rows],
        r"$\dot{P}$": [rate(row) for row in rows],
        "$p$": [p_value(row) for row in rows],
        "$q$": [_latex_probability(row["q_value"]) for row in rows],
        "Degree": [row["degree"] for row in rows],
        r"$\pi_\mathrm{BIC}$": [_latex_probability(row["pi_bic"]) for row in rows],
    }
    if all(row["q_value"] is None for row in rows):
        del columns["$q$"]
    comment = (
        r"\tablecomments{$n$ is the number of intervals. $p$ tests a constant period with AR(1) scatter and "
        r"timing error; a colon marks a verdict that rests on one timing or cycle count. "
        f"Computed with mira-trend {__version__}.}}"
    )
    latex = {
        "tabletype": "deluxetable*",
        "units": {"$P$": "(d)", r"$\dot{P}$": "(d yr$^{-1}$)"},
        "col_align": "l" + "r" * (len(columns) - 1),
        "caption": "Tests of period change",
        "tablefoot": comment,
    }
    return table_text(Table(columns), "aastex", latexdict=latex)


def _machine_readable(rows: Sequence[Row]) -> str:
    def in_ascii(text: str) -> str:  # the format counts bytes
        text = "".join(_greek_name(character) or character for character in one_line(text))
        plain = "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
        return plain.encode("ascii", "backslashreplace").decode() or "unnamed"

    table = astropy_table([row | {"star": in_ascii(row["star"])} for row in rows])
    table.remove_columns(["status", "message", "source", "format_version"])
    table.remove_columns([name for name in table.colnames if table[name].mask.all()])
    for name in table.colnames:
        if COLUMNS[name][0] is float:
            table[name].format = {"mean_period": ".8f", "rho": ".3f", "log10_odds": ".2f"}.get(name, ".4e")
        if not table[name].mask.any():
            table[name] = table[name].filled()
    return table_text(table, "mrt").replace("Title:", "Title: Tests of period change", 1)
