"""A screening's results as CSV, ECSV and Parquet, written by Arrow a batch of stars at a time.

The workers have made each cell's text, so nothing here handles a single star or number in Python.
"""

import io
import json
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.json
import pyarrow.parquet as pq

from mira_trend.report.rows import COLUMNS
from mira_trend.report.tables import astropy_table, table_text
from mira_trend.screening.entries import Entry
from mira_trend.screening.store import Store
from mira_trend.support.files import csv_text, protect_text, replacing

TABLES = ("results.csv", "results.ecsv", "results.parquet")
_STARS_AT_ONCE = 2000
_TYPES = {str: pa.string(), int: pa.int64(), float: pa.float64()}
_MAY_BE_UNSAFE = r"^\W"  # only these texts need to go through `protect_text`
_NEEDS_QUOTES_IN_CSV = r'[,"\n\r]'
_NEEDS_QUOTES_IN_ECSV = r'^$|^#|[ "\n\r]'  # a line that starts with # would be a comment


def cell_batches(store: Store, entries: Sequence[Entry]) -> Iterator[pa.Table]:
    """Yield the stars' cells in order, as tables of text with a null for each empty cell."""
    schema = pa.schema([(name, pa.string()) for name in COLUMNS])
    parsing = pyarrow.json.ParseOptions(explicit_schema=schema, unexpected_field_behavior="ignore")
    for first in range(0, len(entries), _STARS_AT_ONCE):
        batch = entries[first : first + _STARS_AT_ONCE]
        lines = b"\n".join(store.texts("row", [entry.key for entry in batch]))
        reading = pyarrow.json.ReadOptions(use_threads=False, block_size=len(lines) + 1)
        cells = pyarrow.json.read_json(io.BytesIO(lines), reading, parsing)
        of_this_run = {
            "source": [entry.source.encode("utf-8", "replace") for entry in batch],
            "q_value": [None if entry.q_value is None else str(entry.q_value) for entry in batch],
        }
        for name, texts in of_this_run.items():
            cells = cells.set_column(schema.get_field_index(name), name, pa.array(texts, pa.string()))
        yield cells


def typed(cells: pa.Table) -> pa.Table:
    """Return a batch of cells as values. An empty text is not missing, as an empty number is."""
    columns = {}
    for name in cells.column_names:
        kind, _, _ = COLUMNS[name]
        columns[name] = cells[name].fill_null("") if kind is str else cells[name].cast(_TYPES[kind])
    return pa.table(columns)


def _quoted(texts: Any, where: str) -> Any:
    escaped = pc.replace_substring(texts, '"', '""')
    in_quotes = pc.binary_join_element_wise('"', escaped, '"', "")
    return pc.if_else(pc.match_substring_regex(texts, where), in_quotes, texts)


def _csv_column(name: str, cells: Any) -> Any:
    kind, _, _ = COLUMNS[name]
    cells = cells.fill_null("")
    if kind is not str:
        return pc.replace_substring(cells, "nan", "")
    if pc.any(pc.match_substring_regex(cells, _MAY_BE_UNSAFE)).as_py():
        cells = pa.array(map(protect_text, cells.to_pylist()), pa.string())
    return _quoted(cells, _NEEDS_QUOTES_IN_CSV)


def _ecsv_column(name: str, cells: Any) -> Any:
    kind, _, _ = COLUMNS[name]
    if kind is not str:
        return cells.fill_null('""')
    return _quoted(pc.utf8_trim(cells.fill_null(""), " \t"), _NEEDS_QUOTES_IN_ECSV)


def _lines(columns: list[Any], delimiter: str) -> bytes:
    lines = pc.binary_join_element_wise(*columns, delimiter).cast(pa.binary())
    return b"\n".join([*lines.to_pylist(), b""])


def write_tables(store: Store, entries: Sequence[Entry], folder: Path, meta: dict[str, Any]) -> None:
    """Write `TABLES` in one pass over the store. They are what `write_table` would write."""
    with ExitStack() as stack:
        csv_path, ecsv_path, parquet_path = (stack.enter_context(replacing(folder / name)) for name in TABLES)
        csv_file = stack.enter_context(csv_path.open("wb"))
        csv_file.write(csv_text(COLUMNS, []).encode())
        ecsv_file = stack.enter_context(ecsv_path.open("wb"))
        ecsv_file.write(table_text(astropy_table([], meta), "ecsv").encode("utf-8", "replace"))
        schema = parquet_schema(meta)
        parquet_file = stack.enter_context(pq.ParquetWriter(parquet_path, schema, compression="zstd"))

        for cells in cell_batches(store, entries):
            csv_file.write(_lines([_csv_column(name, cells[name]) for name in COLUMNS], ","))
            ecsv_file.write(_lines([_ecsv_column(name, cells[name]) for name in COLUMNS], " "))
            parquet_file.write_table(typed(cells).cast(schema))
    pa.default_memory_pool().release_unused()


def parquet_schema(meta: dict[str, Any]) -> pa.Schema:
    """Return the columns with their units and descriptions, and the settings."""
    fields = [
        pa.field(name, _TYPES[kind], metadata={"unit": unit or "", "description": description})
        for name, (kind, unit, description) in COLUMNS.items()
    ]
    return pa.schema(fields, {"mira-trend": json.dumps(astropy_table([], meta).meta)})
