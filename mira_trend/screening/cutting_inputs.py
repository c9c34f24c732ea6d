"""Cutting an archive, a large text or a Parquet data set into parcels."""

from collections.abc import Iterable, Iterator
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from mira_trend.io import ReadOptions
from mira_trend.io.containers import archives, parquet
from mira_trend.io.containers.decode import MAX_ROWS
from mira_trend.io.source import column_position
from mira_trend.io.star_runs import Run, Stretch, UngroupedError, cut_text, runs_in_arrow, stretches
from mira_trend.io.tables.table import NO_ROWS
from mira_trend.screening.parcels import (
    ArrowStretch,
    Members,
    Parcel,
    Rows,
    Stamp,
    TextStretch,
    or_its_problem,
)
from mira_trend.support.errors import InputError, UnreadableError

FILES_IN_A_PARCEL, SMALL_FILE_BYTES = 16, 200_000
MANY_FILES = 64  # fewer are opened at home, in case each holds many stars
_BYTES_IN_A_STRETCH, _ROWS_IN_A_STRETCH = 2_000_000, 50_000
_FILES_COUNTED = 1000


def of_archive(path: Path, skipped: list[Path]) -> Iterator[Parcel]:
    """Yield the members in turn. The first parcel's count stands for as many as were counted ahead."""
    stamp, files, before = Stamp.of(path), list[tuple[str, bytes | InputError]](), 0
    ahead = or_its_problem(
        lambda: sum(archives.may_be_a_table(m.name) for m in islice(archives.members(path), _FILES_COUNTED))
    )
    counted = 0 if isinstance(ahead, InputError) else ahead

    def parcel(travels: bool) -> Members:
        nonlocal files, before
        count = max(before + len(files), counted) - (max(before, counted) if before else 0)
        whole, files, before = (
            Members(str(path), stamp, before, files, count, travels),
            [],
            before + len(files),
        )
        return whole

    try:
        for member in archives.members(path):
            if not archives.may_be_a_table(member.name):
                skipped.append(path / member.name.lstrip("/"))
                continue
            data = or_its_problem(member.read)
            files.append((member.name, data))
            is_small = isinstance(data, InputError) or len(data) < SMALL_FILE_BYTES
            if len(files) == FILES_IN_A_PARCEL or not is_small:
                yield parcel(is_small and counted >= MANY_FILES)
    except UnreadableError as error:
        files.append((path.name, error))
    if files:
        yield parcel(travels=False)


def of_text(path: Path, options: ReadOptions) -> list[Parcel]:
    """Return a large text's stretches; none if it must be read whole."""
    stamp, cut = Stamp.of(path), cut_text(path, options, _BYTES_IN_A_STRETCH)
    if cut is None or len(cut.stretches) < 2:
        return []
    return [TextStretch(str(path), stamp, cut.head, cut.column, stretch) for stretch in cut.stretches]


def _star_column(schema: Any, options: ReadOptions) -> str | None:
    if options.chose("star"):
        return str(schema.names[column_position(schema.names, options.columns["star"])])
    return parquet.star_column(schema)


def names_stars(schema: Any, options: ReadOptions) -> bool:
    """Tell whether a table says which star each row is of."""
    return parquet.holds_curves(schema) or bool(_star_column(schema, options))


def _stretches(names: Iterable[Any] | None, rows: int) -> list[Stretch] | None:
    runs = (Run(f"row {row}", 1, 1) for row in range(rows)) if names is None else runs_in_arrow(names)
    try:
        return stretches(runs, 0, _ROWS_IN_A_STRETCH)
    except UngroupedError:
        if rows > MAX_ROWS:
            raise UnreadableError(
                f"Its stars' rows are not together, and {rows:,} rows are too many to hold. Sort it by star."
            ) from None
        return None


def of_data_set(source: str, parts: list[parquet.Part], options: ReadOptions) -> list[Parcel]:
    """Return the stretches of files that make one table. A star may run on from one file into the next."""
    column, stamps = _star_column(parts[0].schema(), options), [Stamp.of(part.path) for part in parts]
    sizes = [part.size() for part in parts]
    ends = np.cumsum(sizes).tolist()
    found = _stretches(
        (piece for part in parts for piece in part.names(column)) if column else None, ends[-1]
    )

    def pieces(start: int, stop: int) -> list[Rows]:
        files = range(*np.searchsorted(ends, [start, stop - 1], side="right") + np.arange(2))
        firsts = {at: ends[at] - sizes[at] for at in files if sizes[at]}
        return [
            Rows(
                parts[at]._replace(path=stamps[at].path),
                stamps[at],
                max(start - first, 0),
                min(stop, ends[at]) - first,
            )
            for at, first in firsts.items()
        ]

    if not ends[-1]:
        raise UnreadableError(NO_ROWS)
    if found is None:
        return [ArrowStretch(source, pieces(0, ends[-1]), column, 1, travels=False)]
    is_large = sum(stretch.stars for stretch in found) >= MANY_FILES
    return [
        ArrowStretch(source, pieces(s.start, s.stop), column, s.stars, s.start, travels=is_large)
        for s in found
    ]


def of_arrow(table: Any, options: ReadOptions) -> list[Parcel]:
    """Return the stretches of a table in memory."""
    column = _star_column(table.schema, options)
    found = _stretches([table[column]] if column else None, len(table)) or [Stretch(0, len(table), 0, 1)]
    return [ArrowStretch("", [], column, s.stars, s.start, table[s.start : s.stop], False) for s in found]
