"""Cutting a table whose rows are grouped by star into stretches of whole stars, without holding it."""

import gzip
import re
import threading
import zlib
from collections.abc import Iterable, Iterator
from itertools import groupby, islice
from pathlib import Path
from typing import IO, Any, NamedTuple

from mira_trend.io import formats
from mira_trend.io.containers.text.layout import SAMPLE_LINES, find_layout
from mira_trend.io.containers.text.splitting import ANY_SPACE, split
from mira_trend.io.fallback import PlainTable
from mira_trend.io.options import ReadOptions
from mira_trend.io.source import column_position
from mira_trend.io.tables.names import star_key
from mira_trend.io.tables.roles import recognise
from mira_trend.io.tables.table import Heading
from mira_trend.support.errors import InputError

_STARS_IN_A_STRETCH = 24  # enough to outweigh the cost of opening it, and few enough to lose little
_GZIP = b"\x1f\x8b"
_OTHER_CONTAINER = re.compile(rb"\s*(# %ECSV|<|[\\|]|SIMPLE|PK|PAR1|Title:)")
_LONGEST_LINE = 1 << 16
_files = threading.local()


class Run(NamedTuple):
    """Successive rows of one star; `size` is in the unit that the table is cut in."""

    star: str
    size: int
    rows: int


class Stretch(NamedTuple):
    """From `start` to `stop`, after so many rows of the table."""

    start: int
    stop: int
    rows_before: int
    stars: int


class UngroupedError(Exception):
    """The table must be read whole."""


def stretches(runs: Iterable[Run], start: int, largest: int) -> list[Stretch]:
    """Gather runs into stretches, which end once they are `largest`.

    Raises
    ------
    UngroupedError
        If a star comes back after another, or a row names none.
    """
    found: list[Stretch] = []
    seen, stop, rows, rows_before, stars = set[int](), start, 0, 0, 0
    for key, of_star in groupby(runs, lambda run: star_key(run.star)):
        if not key or hash(key) in seen:
            raise UngroupedError
        seen.add(hash(key))
        for run in of_star:
            stop, rows = stop + run.size, rows + run.rows
        stars += 1
        if stars == _STARS_IN_A_STRETCH or stop - start >= largest:
            found.append(Stretch(start, stop, rows_before, stars))
            start, rows_before, stars = stop, rows, 0
    return [*found, Stretch(start, stop, rows_before, stars)] if stars else found


def runs_in_arrow(pieces: Iterable[Any]) -> Iterator[Run]:
    """Return the runs of a column of names."""
    import pyarrow as pa
    import pyarrow.compute as pc

    for piece in pieces:
        encoded, start = pc.run_end_encode(piece.cast(pa.string()).fill_null("").combine_chunks()), 0
        for star, end in zip(encoded.values.to_pylist(), encoded.run_ends.to_pylist(), strict=True):
            yield Run(star, end - start, end - start)
            start = end


def _opened(path: Path) -> IO[bytes]:
    with path.open("rb") as file:
        is_zipped = file.read(len(_GZIP)) == _GZIP
    return gzip.open(path) if is_zipped else path.open("rb")  # type: ignore[return-value]


class CutText(NamedTuple):
    """A text's lines down to its header, the number of the star's column, and its stretches in bytes."""

    head: bytes
    column: int
    stretches: list[Stretch]


def _star_column(heading: Heading, options: ReadOptions) -> int | None:
    if options.chose("star"):
        return column_position(heading.names, options.columns["star"])
    roles = (formats.recognise(heading) or PlainTable()).roles(heading)
    of_photometry = roles.get("identifier", roles.get("data_set")) if "magnitude" in roles else None
    return None if "star" in options.columns else roles.get("star", of_photometry)


def _runs_in_text(file: IO[bytes], delimiter: str, column: int) -> Iterator[Run]:
    mark = None if delimiter == ANY_SPACE else delimiter.encode()
    star, size, rows = b"", 0, 0
    for line in file:
        if line.startswith(b"#"):  # it may speak for every row below it
            raise UngroupedError
        row = line.split(mark, column + 1)
        if b'"' in line:
            row = [cell.encode() for cell in split(line.decode().rstrip(), delimiter)]
        if len(row) > column and row[column] != star and line.strip():
            if star:
                yield Run(star.decode().strip(), size, rows)
                size = rows = 0
            star = row[column] or b" "
        size, rows = size + len(line), rows + 1
    yield Run(star.decode().strip(), size, rows)


def cut_text(path: Path, options: ReadOptions, largest: int) -> CutText | None:
    """Cut a plain or gzipped UTF-8 table of many stars; None if it is anything else, or is not grouped."""
    try:
        with _opened(path) as file:
            head = list(islice(iter(lambda: file.readline(_LONGEST_LINE), b""), SAMPLE_LINES))
            lines = [line.decode("utf-8-sig").rstrip("\r\n") for line in head]
            if options.encoding or not head or _OTHER_CONTAINER.match(head[0]) or b"\0" in head[0]:
                return None
            layout = formats.declared_layout(lines, None) or find_layout(lines)
            sample = [split(line, layout.delimiter) for line in lines[layout.first :] if line.strip()]
            column = _star_column(Heading(layout.names, sample, {}), options)
            # Where rows differ in width, a name or a comment may have moved the star's cell.
            is_even = {len(row) for row in sample} == {len(layout.names)}
            if column is None or not is_even or "comment" in recognise(layout.names[:column]):
                return None
            top = b"".join(head[: layout.first])
            file.seek(len(top))
            return CutText(
                top, column + 1, stretches(_runs_in_text(file, layout.delimiter, column), len(top), largest)
            )
    except (UngroupedError, InputError, UnicodeError, OSError, EOFError, zlib.error):
        return None


def text_between(path: Path, stamp: Any, start: int, stop: int) -> bytes:
    """Return some bytes of a text. A gzipped one stays open, so that it is unpacked only once."""
    of, file = getattr(_files, "last", (None, None))
    if of != (path, stamp):
        close_text()
        file = _opened(path)
        _files.last = (path, stamp), file
    assert file is not None
    file.seek(start)
    return file.read(stop - start)


def close_text() -> None:
    """Close the last text that this thread read."""
    if (file := getattr(_files, "last", (None, None))[1]) is not None:
        file.close()
    _files.last = None, None
