"""Tables of results: CSV, ECSV, and the LaTeX and machine-readable forms of the AAS journals."""

import io
import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from astropy.table import MaskedColumn, Table

from mira_trend.analysis import Analysis
from mira_trend.report.latex import aastex
from mira_trend.report.machine_readable import machine_readable
from mira_trend.report.rows import COLUMNS, TABLE_FORMAT, Row, row_of
from mira_trend.support.errors import InputError
from mira_trend.support.files import csv_text, write_text
from mira_trend.version import __version__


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
        text = aastex(rows) if form == ".tex" else machine_readable(rows)
    else:
        raise InputError(f"Cannot write {path}: end the name with .csv, .ecsv, .tex or .mrt.")
    write_text(path, text)
