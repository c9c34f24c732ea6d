"""Tables of results: CSV, ECSV, Parquet, and the LaTeX and machine-readable forms of the AAS journals."""

import gc
import io
import json
import os
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, Any, Protocol

from mira_trend.analysis import Analysis
from mira_trend.fitting import Fit
from mira_trend.report.fit_table import fits_table
from mira_trend.report.machine_readable import machine_readable
from mira_trend.report.results_table import aastex, journal_rows
from mira_trend.report.rows import COLUMNS, TABLE_FORMAT, Row, row_of
from mira_trend.support.errors import InputError
from mira_trend.support.files import csv_lines, replacing, write_text
from mira_trend.version import __version__

if TYPE_CHECKING:
    from astropy.table import Table

_ROWS_AT_ONCE = 2000
_NAME_LIKE_A_COMMENT = re.compile(r"^#\S*", re.MULTILINE)  # astropy would write it bare, and lose the row


class ScreeningLike(Protocol):
    """What `write_table` needs of a `Screening`, which is defined in a later layer."""

    @property
    def rows(self) -> list[Row]: ...
    @property
    def meta(self) -> dict[str, Any]: ...


def _table_meta(meta: dict[str, Any] | None) -> dict[str, Any]:
    return {"format": "mira-trend table", "format_version": TABLE_FORMAT, "version": __version__} | (
        meta or {}
    )


def _batches(rows: Iterable[Row]) -> Iterator[list[Row]]:
    remaining = iter(rows)
    while batch := list(islice(remaining, _ROWS_AT_ONCE)):
        yield batch


def astropy_table(rows: Sequence[Row], meta: dict[str, Any] | None = None) -> "Table":
    """Return rows as a table with units and descriptions; a missing value is masked."""
    from astropy.table import MaskedColumn, Table  # slow to import

    table = Table(meta=_table_meta(meta))
    for name, (kind, unit, description) in COLUMNS.items():
        values = [row[name] for row in rows]
        filled = [kind() if value is None else value for value in values]
        table[name] = MaskedColumn(
            filled, mask=[v is None for v in values], dtype=kind, unit=unit, description=description
        )
    return table


def table_text(table: "Table", form: str, **options: Any) -> str:
    """Return what astropy writes for a table, with the same line endings on every system."""
    buffer = io.StringIO()
    table.write(buffer, format=f"ascii.{form}", **options)
    return buffer.getvalue().replace(os.linesep, "\n")


def _ecsv_pieces(rows: Iterable[Row], meta: dict[str, Any] | None) -> Iterator[str]:
    """Yield an ECSV file a batch at a time, since astropy would need gigabytes for a survey."""
    from astropy.table import Table

    header = table_text(astropy_table([], meta), "ecsv")
    line_of_names = header[header.rindex("\n", 0, -1) :]
    yield header
    for batch in _batches(rows):
        # As plain text, since astropy writes masked cells ten times more slowly.
        texts = {}
        for name in COLUMNS:
            texts[name] = ["" if row[name] is None else str(row[name]) for row in batch]
        body = table_text(Table(texts), "ecsv").partition(line_of_names)[2]
        yield _NAME_LIKE_A_COMMENT.sub(r'"\g<0>"', body)
        if len(batch) == _ROWS_AT_ONCE:
            gc.collect()  # astropy leaves each batch in cycles, which a large process seldom collects


def _write_parquet(rows: Iterable[Row], path: str | os.PathLike[str], meta: dict[str, Any] | None) -> None:
    import pyarrow as pa
    import pyarrow.parquet as pq

    kinds = {str: pa.string(), int: pa.int64(), float: pa.float64()}
    fields = [
        pa.field(name, kinds[kind], metadata={"unit": unit or "", "description": description})
        for name, (kind, unit, description) in COLUMNS.items()
    ]
    schema = pa.schema(fields, {"mira-trend": json.dumps(_table_meta(meta))})
    with replacing(path) as temporary, pq.ParquetWriter(temporary, schema, compression="zstd") as writer:
        for batch in _batches(rows):
            columns = {}
            for name, (kind, _, _) in COLUMNS.items():
                columns[name] = [row[name] for row in batch]
                if kind is str:  # a file's name may hold stray bytes
                    columns[name] = [text.encode("utf-8", "replace") for text in columns[name]]
            writer.write_table(pa.table(columns, schema))


def write_rows(
    rows: Iterable[Row],
    path: str | os.PathLike[str],
    meta: dict[str, Any] | None = None,
    names: Mapping[str, str] | None = None,
) -> None:
    """Write rows as `write_table` does."""
    form = Path(path).suffix.lower()
    if form == ".csv":
        write_text(path, csv_lines(COLUMNS, ([row[name] for name in COLUMNS] for row in rows)))
    elif form == ".ecsv":
        write_text(path, _ecsv_pieces(rows, meta))
    elif form == ".parquet":
        _write_parquet(rows, path, meta)
    elif form in (".tex", ".mrt"):
        tested = journal_rows(rows, names, meta.get("fdr") if meta else None)
        if not tested:
            raise InputError(f"Cannot write {path}: no star was analysed.")
        write_text(path, aastex(tested) if form == ".tex" else machine_readable(tested))
    else:
        raise InputError(f"Cannot write {path}: end the name with .csv, .ecsv, .parquet, .tex or .mrt.")


def write_table(
    results: Analysis | Fit | Iterable[Analysis] | Iterable[Fit] | ScreeningLike,
    path: str | os.PathLike[str],
    *,
    names: Mapping[str, str] | None = None,
) -> None:
    """Write results as a table, in the form that the file's ending names.

    Parameters
    ----------
    results : Analysis, iterable of Analysis, or Screening
        Or one star's `Fit`, or a list of them, for ``.tex``.
    path : path
        ``.tex`` is an AASTeX ``deluxetable`` of the main columns and ``.mrt`` the AAS machine-readable
        form; both leave out failed stars. ``.ecsv``, ``.csv`` and ``.parquet`` have every column. Periods
        are in days and rates in days per year.
    names : dict, optional
        How to print some stars' names in the journals' two forms.
    """
    rows = getattr(results, "rows", None)
    if rows is not None:
        write_rows(rows, path, getattr(results, "meta", None), names)
        return
    items: list[Any] = [results] if isinstance(results, Analysis | Fit) else list(results)  # type: ignore[arg-type]
    are_fits = bool(items) and all(isinstance(item, Fit) for item in items)
    if not are_fits:
        write_rows([row_of(item) for item in items], path, names=names)
    elif Path(path).suffix.lower() == ".tex":
        write_text(path, fits_table(items))
    else:
        raise InputError(f"Cannot write {path}: fits make a .tex table. Use to_dict() for their numbers.")
