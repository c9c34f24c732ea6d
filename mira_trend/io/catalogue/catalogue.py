"""All the inputs of a screening. They are gone through once to count the stars, and then cut into chunks."""

import os
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from pathlib import Path, PurePosixPath
from typing import Any, NamedTuple

import pandas as pd

from mira_trend.io.catalogue import streaming
from mira_trend.io.catalogue.chunks import Chunk, Piece, or_its_problem
from mira_trend.io.catalogue.finding import DataSet, Finder, in_the_main_band, names_stars, star_column
from mira_trend.io.catalogue.streaming import NotStreamedError
from mira_trend.io.containers import archives, decode, parquet
from mira_trend.io.containers.opening import Packed
from mira_trend.io.ephemerides import Ephemerides
from mira_trend.io.options import ReadOptions
from mira_trend.io.tables.names import star_key
from mira_trend.io.tables.table import NO_ROWS
from mira_trend.lightcurve import LightCurve
from mira_trend.support.errors import InputError, UnreadableError
from mira_trend.timings import Timings

_LARGE_TEXT_BYTES, _SMALL_FILE_BYTES = 1_000_000, 200_000
_MANY_FILES = 64  # fewer are opened at home, in case each holds many stars
_FEWEST_STREAMED = 13  # stars; fewer numbers in a survey's table may all be of one star
# Enough stars to outweigh the cost of a chunk, and enough chunks to keep every worker busy.
_MOST_IN_A_CHUNK, _CHUNKS_WANTED = 24, 200


class _Input(NamedTuple):
    """An input's stars, as far as they are known unopened, and how to cut it into pieces of so many."""

    stars: int
    pieces: Callable[[int], Iterator[Piece]]
    files: list[Path]


def _stamps(files: list[Path]) -> list[Any]:
    found = (path.stat() if path.exists() else None for path in files)
    return [status and (status.st_size, status.st_mtime_ns, status.st_ctime_ns) for status in found]


def _check_unchanged(files: list[Path], stamps: list[Any]) -> None:
    for path, then, now in zip(files, stamps, _stamps(files), strict=False):
        if then != now:
            raise InputError(
                f"{path} was changed during the run. Run the same command again: finished stars are kept."
            )


class Catalogue:
    """The things to screen, in any of the forms that `screen` takes."""

    def __init__(
        self, stars: Any, options: ReadOptions, ephemerides: Any, join: bool, is_ours: Callable[[Path], bool]
    ) -> None:
        self.options, self._join = options, join
        self._ephemerides = None if ephemerides is None else Ephemerides(ephemerides)
        finder = Finder(
            options, is_ours, [Path(ephemerides)] if isinstance(ephemerides, str | os.PathLike) else []
        )
        if isinstance(stars, str | os.PathLike | Timings | LightCurve) or hasattr(stars, "columns"):
            stars = [stars]
        named = stars.items() if isinstance(stars, Mapping) else ((None, item) for item in stars)
        self._items = [
            (None if name is None else str(name), part)
            for name, item in named
            for part in (finder.under(Path(item)) if isinstance(item, str | os.PathLike) else [item])
        ]
        if not self._items:
            raise InputError(
                "There is nothing to screen. Give files of timings or light curves, or a folder of them."
            )
        self.skipped, self._inputs = finder.skipped, list[tuple[_Input, list[Any]]]()

    @property
    def paths(self) -> list[Path]:
        """The files among the inputs."""
        return [path for _, item in self._items for path in _files_of(item)]

    def count(self) -> int:
        """Go through the inputs, and return their stars. Each of many small files counts as one."""
        for index, (name, item) in enumerate(self._items if not self._inputs else ()):
            source = item.source if isinstance(item, DataSet) else str(item) if isinstance(item, Path) else ""
            whole = Piece(
                item, source, Path(source).stem or f"star {index + 1}" if name is None else name, name
            )
            stamps, found = _stamps(_files_of(item)), or_its_problem(partial(self._input, whole))
            self._inputs.append(
                (
                    self._whole(whole._replace(content=found)) if isinstance(found, InputError) else found,
                    stamps,
                )
            )
        return sum(one.stars for one, _ in self._inputs)

    def _input(self, whole: Piece) -> _Input:
        item = whole.content
        if isinstance(item, DataSet):
            schema, rows = item.parts[0].schema(), sum(part.size() for part in item.parts)
            return self._arrow(whole, schema, rows, lambda: (t for part in item.parts for t in part.tables()))
        if isinstance(item, Path) and item.is_file() and archives.is_archive(item):
            return self._archive(whole)
        if isinstance(item, Path) and item.is_file() and item.stat().st_size > _LARGE_TEXT_BYTES:
            return self._text(whole)
        table = parquet.as_arrow(
            item, even_if_flat=isinstance(item, pd.DataFrame) and len(item) > decode.MAX_ROWS
        )
        if table is not None and names_stars(table.schema, self.options):
            return self._arrow(whole, table.schema, len(table), lambda: iter([table]))
        return self._whole(whole)

    def _opened_here(self, piece: Piece) -> Iterator[Piece]:
        return map(Piece.of, piece.stars(self.options, self._ephemerides))

    def _whole(self, whole: Piece) -> _Input:
        path = whole.content if isinstance(whole.content, Path) else None
        if (
            path
            and len(self._items) >= _MANY_FILES
            and path.is_file()
            and path.stat().st_size < _SMALL_FILE_BYTES
        ):
            return _Input(1, lambda _: iter([whole]), [])
        may_hold_many = path or hasattr(whole.content, "columns")
        count = sum(1 for _ in self._opened_here(whole)) if may_hold_many else 1
        return _Input(count, lambda _: self._opened_here(whole), [])

    def _text(self, whole: Piece) -> _Input:
        pieces = partial(streaming.of_text, whole, self.options)
        try:
            count = sum(len(piece.names) for piece in pieces(_MOST_IN_A_CHUNK))
            if count < _FEWEST_STREAMED:
                raise NotStreamedError(f"it has only {count} star(s)")
        except NotStreamedError as reason:
            first = next(whole.stars(self.options, self._ephemerides)).parts[0]
            if isinstance(first, InputError) and first.facts.get("too_large"):
                raise first.reworded(
                    f"{first} It is not read a few stars at a time, since {reason}."
                ) from None
            return self._whole(whole)
        return _Input(count, pieces, [whole.content])

    def _arrow(self, whole: Piece, schema: Any, rows: int, read: Callable[[], Iterator[Any]]) -> _Input:
        if not rows:
            raise UnreadableError(NO_ROWS)
        column, files = star_column(schema, self.options), _files_of(whole.content)
        whole = whole._replace(column=column or "star", name=None)

        def tables() -> Iterator[Any]:
            return read() if column else streaming.numbered(read())

        try:
            count = sum(len(piece.names) for piece in streaming.of_arrow(whole, tables(), _MOST_IN_A_CHUNK))
        except NotStreamedError as reason:
            if rows > decode.MAX_ROWS:
                raise UnreadableError(
                    f"{rows:,} rows are too many to hold, and {reason}. Sort it by star."
                ) from None
            return self._whole(whole._replace(content=streaming.joined(tables())))
        return _Input(count, lambda most: streaming.of_arrow(whole, tables(), most), files)

    def _archive(self, whole: Piece) -> _Input:
        path, names = whole.content, list[str]()
        archives.check_sum(path)
        or_its_problem(lambda: names.extend(member.name for member in archives.members(path)))
        every = {str(PurePosixPath(name)) for name in names}

        def is_wanted(name: str) -> bool:
            return archives.may_be_a_table(name) and in_the_main_band(PurePosixPath(name)) not in every

        self.skipped += [path / name.lstrip("/") for name in names if not is_wanted(name)]
        count = sum(map(is_wanted, names))

        def pieces(_: int) -> Iterator[Piece]:
            try:
                for name, read in (one for one in archives.members(path) if is_wanted(one.name)):
                    data = or_its_problem(read)
                    content = data if isinstance(data, InputError) else Packed(name, data)
                    piece = Piece(content, f"{path}/{name}", Path(name).stem)
                    is_one_star = (
                        count >= _MANY_FILES and len(getattr(content, "data", b"")) < _SMALL_FILE_BYTES
                    )
                    yield from [piece] if is_one_star else self._opened_here(piece)
                if not count:
                    raise UnreadableError("The archive holds no table. Check that it is the right one.")
            except UnreadableError as error:
                yield whole._replace(content=error.reworded(str(error)))

        return _Input(max(count, 1), pieces, [path])

    def _pieces(self, most: int) -> Iterator[Piece]:
        for one, stamps in self._inputs:
            try:
                for index, piece in enumerate(one.pieces(most)):
                    if one.files and not index % len(one.files):  # so that many parts cost no more than one
                        _check_unchanged(one.files, stamps)
                    yield piece
            except (NotStreamedError, UnreadableError) as error:
                _check_unchanged(one.files, stamps)
                raise InputError(
                    f"{one.files[0]} can no longer be read: {error}. Run the same command again."
                ) from None
            _check_unchanged(one.files, stamps)

    def _chunk(self, pieces: list[Piece], *, joined: bool = False) -> Chunk:
        """Files are read now. Only the ephemerides that are wanted go along, since a survey has very many."""
        if self._ephemerides:
            pieces = [new for one in pieces for new in ([one] if one.names else self._opened_here(one))]
        names = [name for piece in pieces if piece.column for name in piece.names]
        loaded = [
            piece._replace(content=or_its_problem(partial(_packed, piece.content)))
            if isinstance(piece.content, Path)
            else piece
            for piece in pieces
        ]
        return Chunk(loaded, self.options, self._ephemerides and self._ephemerides.only(names), joined)

    def chunks(self) -> Iterator[Chunk]:
        """Yield every star, once."""
        most = min(max(self.count() // _CHUNKS_WANTED, 1), _MOST_IN_A_CHUNK)
        if self._join:
            yield from self._joined(most)
            return
        pieces: list[Piece] = []
        for piece in self._pieces(most):
            pieces.append(piece)
            if sum(len(one.names) or 1 for one in pieces) >= most:
                yield self._chunk(pieces)
                pieces = []
        if pieces:
            yield self._chunk(pieces)

    def _joined(self, most: int) -> Iterator[Chunk]:
        by_name: dict[str, list[Piece]] = {}
        for piece in self._pieces(most):
            stars = list(self._opened_here(piece))
            for star in stars:  # a file of one star is read again in its turn, rather than held
                is_file = len(stars) == 1 and isinstance(piece.content, Path) and not self._ephemerides
                by_name.setdefault(star_key(star.fallback), []).append(piece if is_file else star)
        return (self._chunk(pieces, joined=True) for pieces in by_name.values())


def _files_of(item: Any) -> list[Path]:
    return (
        [part.path for part in item.parts] if isinstance(item, DataSet) else [item] * isinstance(item, Path)
    )


def _packed(path: Path) -> Packed:
    return Packed(str(path), decode.read_bytes(path))
