"""A parcel is a few stars of one input, which a worker can open for itself if it sees the same files."""

import functools
import hashlib
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from mira_trend.io import ReadOptions, Source
from mira_trend.io.containers import parquet
from mira_trend.io.containers.opening import Packed
from mira_trend.io.ephemerides import Ephemerides
from mira_trend.io.source import StarRows
from mira_trend.io.star_runs import Stretch, text_between
from mira_trend.io.tables.names import star_key
from mira_trend.io.tables.table import NO_ROWS
from mira_trend.lightcurve import Extraction, LightCurve
from mira_trend.screening.work import Part
from mira_trend.support.errors import InputError, TooShortError, UnreadableError
from mira_trend.timings import Timings

Read = TypeVar("Read")


class Star(NamedTuple):
    """A star's name, where it came from, and how to fetch each part of its data when its turn comes."""

    name: str
    source: str
    fetchers: tuple[Callable[[], Part], ...]

    def parts(self) -> tuple[Part, ...]:
        """Return its data, or why there is none."""
        return tuple(or_its_problem(fetch) for fetch in self.fetchers)


def or_its_problem(read: Callable[[], Read]) -> Read | InputError:
    """No fault in one input may stop the catalogue."""
    try:
        return read()
    except InputError as error:
        return type(error)(str(error))  # without its traceback, which holds the file
    except Exception as error:
        return UnreadableError(f"It could not be read ({type(error).__name__}: {error}). Save it as CSV.")


class Stamp(NamedTuple):
    """A file as it was when the run began."""

    path: Path
    size: int
    modified: int

    @classmethod
    def of(cls, path: Path) -> "Stamp":
        """Stamp a file, which may be missing."""
        try:
            found = path.stat()
        except OSError:
            return cls(path.absolute(), -1, 0)
        # The second changes even where an edit keeps the first.
        return cls(path.absolute(), found.st_size, hash((found.st_mtime_ns, found.st_ctime_ns)))

    def is_visible(self) -> bool:
        """Tell whether this machine sees the same file."""
        return self == Stamp.of(self.path)


@functools.lru_cache(maxsize=1)
def _ephemerides_in(stamp: Stamp) -> Ephemerides:
    return Ephemerides(stamp.path)


class Reader(NamedTuple):
    """How inputs are read. Ephemerides in a file travel as its stamp."""

    options: ReadOptions
    ephemerides: Ephemerides | Stamp | None = None

    def stars(self, fetch: Callable[[], Any], source: str, name: str | None, fallback: str) -> list[Star]:
        """Return the stars of a file, a table or an object. One that has no `name` of ours keeps its own."""
        found = or_its_problem(lambda: self._opened(fetch(), name))
        if isinstance(found, Source):
            return [Star(star or fallback, source, (partial(found.rows, star),)) for star in found.names]
        if isinstance(found, InputError) or (name is not None and not isinstance(found, StarRows)):
            return [Star(fallback, source, (lambda: found,))]
        return [Star(found.star or fallback, source, (lambda: found,))]

    def _opened(self, item: Any, name: str | None) -> Source | Part:
        """Return a table of several stars, or else the one star's data."""
        if isinstance(item, InputError):
            raise item
        if isinstance(item, Path | Packed) or hasattr(item, "columns"):
            known = self.ephemerides
            table = Source(item, self.options, _ephemerides_in(known) if isinstance(known, Stamp) else known)
            return table if len(table.names) > 1 else table.rows(table.names[0] or name)
        if isinstance(item, Extraction):
            return item.timings
        return item if isinstance(item, Timings | LightCurve) else Timings(item)

    def with_star_in(self, column: int | str) -> "Reader":
        """Return one that takes the stars' names from a column, even where there is only one."""
        return self._replace(options=replace(self.options, columns=self.options.columns | {"star": column}))


class Parcel:
    """`count` is its stars, as far as that is known unopened."""

    count: int
    source: str
    travels = True

    @property
    def stamps(self) -> tuple[Stamp, ...]:
        """The files that it comes from."""
        return ()

    @property
    def place(self) -> Any:
        """Where in them it lies."""
        return None

    def identity(self) -> str | None:
        """Return a digest that changes whenever its contents do; None if it comes from no file."""
        described = repr((self.source, self.stamps, self.place)).encode(errors="replace")
        return hashlib.sha256(described).hexdigest()[:32] if self.stamps else None

    def is_visible(self) -> bool:
        """Tell whether it can be opened on this machine."""
        return all(stamp.is_visible() for stamp in self.stamps)

    def stars(self, reader: Reader) -> list[Star]:
        """Open it."""
        raise NotImplementedError


@dataclass
class Whole(Parcel):
    """An object, or a file of any number of stars. It is opened at home, so that they can be shared out."""

    item: Any
    name: str | None
    fallback: str
    source: str = ""
    stamp: Stamp | None = None
    count, travels = 1, False

    @property
    def stamps(self) -> tuple[Stamp, ...]:
        return (self.stamp,) if self.stamp else ()

    @property
    def place(self) -> Any:
        return self.name

    def stars(self, reader: Reader) -> list[Star]:
        return reader.stars(lambda: self.item, self.source, self.name, self.fallback)


@dataclass
class SmallFiles(Parcel):
    """Some of a folder that has a file for each star."""

    files: list[tuple[str, Stamp]]
    source = ""

    def __post_init__(self) -> None:
        self.count = len(self.files)

    @property
    def stamps(self) -> tuple[Stamp, ...]:
        return tuple(stamp for _, stamp in self.files)

    @property
    def place(self) -> Any:
        return [source for source, _ in self.files]

    def stars(self, reader: Reader) -> list[Star]:
        wholes = (Whole(stamp.path, None, stamp.path.stem, source) for source, stamp in self.files)
        return [star for whole in wholes for star in whole.stars(reader)]


@dataclass
class Members(Parcel):
    """Some files of an archive, after so many others. They travel as they are."""

    source: str
    archive: Stamp
    before: int
    files: list[tuple[str, bytes | InputError]]
    count: int
    travels: bool

    @property
    def stamps(self) -> tuple[Stamp, ...]:
        return (self.archive,)

    @property
    def place(self) -> Any:
        return self.before, len(self.files)

    def is_visible(self) -> bool:
        return True

    def stars(self, reader: Reader) -> list[Star]:
        wholes = (
            Whole(
                Packed(name, data) if isinstance(data, bytes) else data,
                None,
                Path(name).stem,
                f"{self.source}/{name}",
            )
            for name, data in self.files
        )
        return [star for whole in wholes for star in whole.stars(reader)]


@dataclass
class TextStretch(Parcel):
    """Some stars of a large text, and the lines that head it."""

    source: str
    file: Stamp
    head: bytes
    column: int
    stretch: Stretch

    def __post_init__(self) -> None:
        self.count = self.stretch.stars

    @property
    def stamps(self) -> tuple[Stamp, ...]:
        return (self.file,)

    @property
    def place(self) -> Any:
        return self.stretch

    def stars(self, reader: Reader) -> list[Star]:
        def fetch() -> Packed:
            rows = text_between(self.file.path, self.file, self.stretch.start, self.stretch.stop)
            return Packed(self.source, self.head + rows, self.stretch.rows_before)

        return reader.with_star_in(self.column).stars(fetch, self.source, None, self.file.path.stem)


class Rows(NamedTuple):
    """Some rows of a Parquet file."""

    part: parquet.Part
    file: Stamp
    start: int
    stop: int


@dataclass
class ArrowStretch(Parcel):
    """Some stars of a Parquet data set, or of an Arrow table in memory. With no `column`, by number."""

    source: str
    pieces: list[Rows]
    column: str | None
    count: int
    rows_before: int = 0
    table: Any = None
    travels: bool = True

    @property
    def stamps(self) -> tuple[Stamp, ...]:
        return tuple(piece.file for piece in self.pieces)

    @property
    def place(self) -> Any:
        return [(piece.start, piece.stop) for piece in self.pieces], self.rows_before

    def _joined(self) -> Any:
        import pyarrow as pa

        tables = [piece.part.rows(piece.start, piece.stop, piece.file) for piece in self.pieces]
        table = pa.concat_tables(tables, promote_options="permissive") if tables else self.table
        if self.column:
            return table
        return table.append_column(
            "star", pa.array([f"row {self.rows_before + i + 1}" for i in range(len(table))])
        )

    def stars(self, reader: Reader) -> list[Star]:
        fallback, column = Path(self.source).stem or "table", self.column or "star"
        table = or_its_problem(self._joined)
        if isinstance(table, InputError):
            return reader.stars(lambda: table, self.source, None, fallback)
        stars = reader.with_star_in("star").stars(
            partial(parquet.flattened, table, column), self.source, None, fallback
        )
        problem: Part = TooShortError("The light curve is empty.")
        if [star.name for star in stars] == [fallback] and isinstance(
            whole := stars[0].parts()[0], InputError
        ):
            stars, problem = [], problem if str(whole) == NO_ROWS else whole
        elif not parquet.holds_curves(table.schema):
            return stars
        read = {star_key(star.name) for star in stars}
        empty = [
            name for name in dict.fromkeys(map(str, table[column].to_pylist())) if star_key(name) not in read
        ]
        return stars + [Star(name, self.source, (lambda: problem,)) for name in empty]
