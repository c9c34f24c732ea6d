"""Any supported container to one kind of `Table`."""

import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterable, Iterator
from itertools import chain, islice
from typing import Any

import numpy as np
import pandas as pd

from mira_trend.io import cells
from mira_trend.io.decode import check_size, open_text
from mira_trend.io.layout import SAMPLE_LINES, declared_settings, find_layout
from mira_trend.io.splitting import ANY_SPACE, Row, fit_to_width, split_lines, trimmed
from mira_trend.io.table import Column, Table
from mira_trend.support.errors import InputError, UnreadableError
from mira_trend.support.units import as_numbers

# Given the column names and some rows: the column of each role, and the kind of table if that is plain.
Chooser = Callable[[list[str], list[list[str]]], tuple[dict[str, int], str | None]]
_CHUNK_ROWS = 50_000


def from_bytes(data: bytes, choose: Chooser, encoding: str | None) -> Table:
    """Recognise a file's container by its content, and read its table."""
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise UnreadableError("This is an old Excel (.xls) file. Save it as .xlsx or CSV.")
    if data.startswith(b"PK\x03\x04"):
        return _from_workbook(data, choose)
    if data.startswith(b"SIMPLE  ="):
        return _from_astropy(io.BytesIO(data), "fits", choose)
    text, notes = open_text(data, encoding)
    head = text.read(20_000)
    text.seek(0)
    if re.search(r"<(\w+:)?VOTABLE", head):
        return _from_astropy(io.BytesIO(data), "votable", choose)
    if head.lstrip().startswith("# %ECSV"):
        return _from_astropy(text.read().strip().split("\n"), "ascii.ecsv", choose)
    if "byte-by-byte description" in head.casefold():
        return _from_astropy(text.read().split("\n"), "ascii.mrt", choose)
    return _from_lines((line.rstrip("\n\x1a\0") for line in text), choose, notes)


def from_memory(source: Any, choose: Chooser) -> Table:
    """Read a pandas or astropy table."""
    check_size(0, len(source))
    if not isinstance(source, pd.DataFrame) and "figure_data" in getattr(source, "meta", {}):
        raise UnreadableError("These are a figure's numbers, not observed times. Give the original table.")
    if isinstance(source, pd.DataFrame) and source.index.name is not None:
        source = source.reset_index(allow_duplicates=True)
    columns = []
    for index, name in enumerate(source.columns):
        values = source.iloc[:, index] if isinstance(source, pd.DataFrame) else source[name]
        if np.ndim(values) == 1:
            unit = getattr(values, "unit", None)
            columns.append((f"{name} ({unit})" if unit and not isinstance(unit, str) else str(name), values))
    names = [name for name, _ in columns]
    sample = [_texts(getattr(values, "iloc", values)[:SAMPLE_LINES]) for _, values in columns]
    roles, kind = choose(names, [list(row) for row in zip(*sample, strict=True)])
    found = {role: Column(names[i], *pd.factorize(_texts(columns[i][1]))) for role, i in roles.items()}
    return Table(found, np.arange(1, len(source) + 1), names, ".", kind)


def _texts(values: Any) -> np.ndarray:
    if hasattr(values, "jd") or getattr(values.dtype, "kind", "") in "Mm":
        values = as_numbers(values, "times")
    values = np.ma.asarray(getattr(values, "value", values) if hasattr(values, "unit") else values)
    missing = np.ma.getmaskarray(values) | pd.isna(values.data)
    items = (
        item.decode("utf-8", "replace") if isinstance(item, bytes) else item for item in values.data.tolist()
    )
    return np.array(["" if gone else str(item) for item, gone in zip(items, missing, strict=True)], object)


def _from_astropy(source: Any, form: str, choose: Chooser) -> Table:
    from astropy.table import Table as AstropyTable

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            table = AstropyTable.read(source, format=form)
    except Exception as error:  # astropy's readers raise many kinds
        name = form.removeprefix("ascii.").upper()
        raise UnreadableError(
            f"This {name} file holds no readable table ({error}). Export it as CSV."
        ) from None
    return from_memory(table, choose)


def _from_workbook(data: bytes, choose: Chooser) -> Table:
    from openpyxl import load_workbook

    def lines(sheet: Any) -> Iterator[str]:
        sheet.reset_dimensions()
        for number, row in enumerate(sheet.iter_rows(values_only=True)):
            check_size(0, number)
            yield "\t".join("" if cell is None else re.sub(r'[\s"]+', " ", str(cell)) for cell in row)

    problems = []
    try:
        check_size(sum(member.file_size for member in zipfile.ZipFile(io.BytesIO(data)).infolist()))
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            sheets = load_workbook(io.BytesIO(data), read_only=True, data_only=True).worksheets
            for sheet in sorted(sheets, key=lambda sheet: sheet.sheet_state != "visible"):
                notes = [f"Read sheet {sheet.title!r} of {len(sheets)}."] if len(sheets) > 1 else []
                try:
                    return _from_lines(lines(sheet), choose, notes, "\t")
                except UnreadableError as error:
                    problems.append(error)
    except InputError:
        raise
    except Exception as error:  # so do zipfile and openpyxl
        raise UnreadableError(
            f"This is not a readable xlsx workbook ({error}). Unpack it, or save it as CSV."
        ) from None
    raise problems[0]


def _from_lines(
    lines: Iterator[str], choose: Chooser, notes: list[str], delimiter: str | None = None
) -> Table:
    head: list[str] = []
    filled = 0
    for line in lines:  # a long preamble of comments must not use up the sample
        head.append(line)
        filled += bool(line.strip()) and not line.startswith("#")
        if filled == SAMPLE_LINES:
            break
    layout = find_layout([line[:5000] for line in head], delimiter)
    width, spaced = len(layout.names), layout.delimiter in (" ", ANY_SPACE)
    comments: list[int] = []
    body = islice(enumerate(chain(head, lines), start=1), layout.first, None)
    rows = split_lines(body, layout.delimiter, width, comments)
    first_rows = list(islice(rows, SAMPLE_LINES))
    sample = [row for _, row in first_rows if trimmed(row)]
    roles, kind = choose(layout.names, sample)
    if layout.skipped:
        notes = [*notes, f"Skipped {layout.skipped} line(s) of text above the table."]

    broken: list[int] = []
    fitted = _fitted(chain(first_rows, rows), layout.names, roles, spaced, broken)
    names = [name or f"column {index + 1}" for index, name in enumerate(layout.names)]
    columns, numbers = _collect(fitted, names, roles)
    if comments:
        notes = [
            *notes,
            f"Skipped {len(comments):,} comment line(s) in the table (first at line {comments[0]}).",
        ]
    if broken:
        if len(numbers) < 50 * len(broken) or "magnitude" not in roles:
            raise UnreadableError(
                f"Line {broken[0]} has more cells than the {width} columns of the table. "
                "Put quotes around any value that holds the delimiter, or correct the line."
            )
        notes = [*notes, f"Dropped {len(broken):,} row(s): too many cells (first at line {broken[0]})."]
    decimal = cells.decimal_mark(cell for row in sample[:100] for cell in row)
    return Table(columns, numbers, names, decimal, kind, declared_settings(head), tuple(notes))


def _fitted(
    rows: Iterable[Row], names: list[str], roles: dict[str, int], spaced: bool, broken: list[int]
) -> Iterator[Row]:
    key, width = next(iter(roles.values())), len(names)
    for number, row in rows:
        fitted = row if len(row) == width else fit_to_width(row, width, roles, spaced)
        if fitted is None:
            if any(map(cells.is_value, row)) and not (
                spaced and not cells.is_value(row[0]) and "star" not in roles
            ):
                broken.append(number)
                continue
            fitted = [" ".join(row)] * width  # a line of prose, which the converters report
        repeats_header = names[key] and fitted[key] == names[key]  # as files joined end to end do
        if not repeats_header and (fitted[key].strip() or any(cell.strip() for cell in fitted)):
            yield number, fitted


def _collect(
    rows: Iterator[Row], names: list[str], roles: dict[str, int]
) -> tuple[dict[str, Column], np.ndarray]:
    """Keep only the columns with a role, a chunk at a time, so that memory follows what is used."""
    numbers: list[np.ndarray] = []
    parts: dict[str, list[tuple[np.ndarray, np.ndarray]]] = {role: [] for role in roles}
    while chunk := list(islice(rows, _CHUNK_ROWS)):
        numbers.append(np.array([number for number, _ in chunk]))
        for role, index in roles.items():
            parts[role].append(pd.factorize(np.array([row[index] for _, row in chunk], object)))
    if not numbers:
        raise UnreadableError("The table has no usable rows. Check that the file is complete.")
    columns = {}
    for role, pieces in parts.items():
        merged, labels = pd.factorize(np.concatenate([labels for _, labels in pieces]))
        starts = np.cumsum([0, *(len(labels) for _, labels in pieces)])
        codes = np.concatenate(
            [merged[codes + start] for (codes, _), start in zip(pieces, starts, strict=False)]
        )
        columns[role] = Column(names[roles[role]], codes.astype(np.int32), labels)
    return columns, np.concatenate(numbers)
