"""Files, folders, tables and objects to parcels of stars."""

import os
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from mira_trend.io import ReadOptions
from mira_trend.io.containers import archives, parquet
from mira_trend.io.containers.decode import MAX_ROWS
from mira_trend.io.ephemerides import Ephemerides
from mira_trend.io.tables.names import star_key
from mira_trend.lightcurve import LightCurve
from mira_trend.screening import cutting_inputs as cutting
from mira_trend.screening.folder import MARKER, NEWER_OUTPUTS, OUTPUTS
from mira_trend.screening.parcels import Parcel, Reader, SmallFiles, Stamp, Star, Whole, or_its_problem
from mira_trend.screening.work import Part
from mira_trend.support.errors import InputError
from mira_trend.timings import Timings

_LARGE_TEXT_BYTES = 1_000_000
_PARQUET_ENDINGS = (".parquet", ".pq", ".parq")
_ARCHIVE_ENDINGS = (".zip", ".tar", ".tgz", ".gz", ".bz2", ".xz")
_BESIDE_PARQUET = ("_metadata", "_common_metadata", "_SUCCESS", "collection.properties")
_HATS_DESCRIPTIONS = ("hats.properties", "properties")
_REPEATS_OTHER_ROWS = re.compile(r"dataproduct_type\s*=\s*(margin|index|association|map)")


class _DataSet(NamedTuple):
    """Parquet files that make one table."""

    source: str
    parts: list[parquet.Part]


class Inputs:
    """The things to screen. Each is opened only when its parcels are wanted."""

    def __init__(self, stars: Any, options: ReadOptions, ephemerides: Any, join: bool) -> None:
        self._join, self._seen, self.skipped = join, set[Path](), list[Path]()
        known: Ephemerides | Stamp | None = None if ephemerides is None else Ephemerides(ephemerides)
        if isinstance(ephemerides, str | os.PathLike):
            self._seen, known = {Path(ephemerides).resolve()}, Stamp.of(Path(ephemerides))
        self.reader = Reader(options, known)
        if isinstance(stars, str | os.PathLike | Timings | LightCurve) or hasattr(stars, "columns"):
            stars = [stars]
        named = stars.items() if isinstance(stars, Mapping) else ((None, item) for item in stars)
        self.items = [(name, part) for name, item in named for part in self._expand(item)]
        if not self.items:
            raise InputError(
                "There is nothing to screen. Give files of timings or light curves, or a folder of them."
            )

    @property
    def paths(self) -> list[Path]:
        """The files among the inputs."""
        sets = [item for _, item in self.items if isinstance(item, _DataSet)]
        return [item for _, item in self.items if isinstance(item, Path)] + [
            p.path for s in sets for p in s.parts
        ]

    def _expand(self, item: Any) -> Iterator[Any]:
        if not isinstance(item, str | os.PathLike):
            yield item
            return
        top, data_sets = Path(item), dict[Any, list[parquet.Part]]()
        for path in self._walk(top) if top.is_dir() else [top]:
            if (
                path.name in (OUTPUTS if path == top else OUTPUTS + NEWER_OUTPUTS)
                and path.with_name(MARKER).exists()
            ):
                self.skipped.append(path)
            elif path.resolve() not in self._seen:
                self._seen.add(path.resolve())
                part = parquet.Part(path) if path == top else parquet.Part.under(top, path)
                if columns := self._columns_of_many_stars(part):
                    data_sets.setdefault(columns, []).append(part)
                else:
                    yield path
        yield from (
            _DataSet(str(top if len(parts) > 1 else parts[0].path), parts) for parts in data_sets.values()
        )

    def _columns_of_many_stars(self, part: parquet.Part) -> frozenset[str]:
        if part.path.suffix.lower() not in _PARQUET_ENDINGS:
            return frozenset()
        try:
            schema = part.schema()
            return frozenset(schema.names if cutting.names_stars(schema, self.reader.options) else ())
        except InputError:  # it is met again, and reported, as a file by itself
            return frozenset()

    def _walk(self, top: Path) -> Iterator[Path]:
        unopened: list[OSError] = []
        for folder, inner, names in os.walk(top, onerror=unopened.append):
            here = Path(folder)
            inner[:] = sorted(d for d in inner if not d.startswith(".") and not (here / d / MARKER).exists())
            if (of_hats := _hats_files(here)) is not None:
                inner.clear()
                yield from of_hats
                continue
            for name in sorted(names, key=_in_natural_order):
                if archives.may_be_a_table(name) and name not in _BESIDE_PARQUET:
                    yield here / name
                elif not name.startswith((".", "~$")):
                    self.skipped.append(here / name)
        yield from (Path(error.filename) for error in unopened)

    def __len__(self) -> int:
        return len(self.items)

    def groups(self) -> Iterator[tuple[int, Iterator[Parcel] | list[Parcel]]]:
        """Yield the parcels of each input, or of a few small files, with the number of inputs."""
        if self._join:
            yield len(self), [_Joined([parcel for _, parcels in self._groups(0) for parcel in parcels])]
        else:
            yield from self._groups(cutting.FILES_IN_A_PARCEL if len(self) >= cutting.MANY_FILES else 0)

    def _groups(self, files_in_a_parcel: int) -> Iterator[tuple[int, Iterator[Parcel] | list[Parcel]]]:
        small: list[tuple[str, Stamp]] = []
        for index, (name, item) in enumerate(self.items):
            stamp = Stamp.of(item) if isinstance(item, Path) else None
            if stamp and files_in_a_parcel and name is None and _is_small(stamp):
                small.append((str(item), stamp))
            else:
                yield 1, self._parcels_of(item, name, stamp, f"star {index + 1}")
            if small and (len(small) == files_in_a_parcel or index == len(self) - 1):
                yield len(small), [SmallFiles(small)]
                small = []

    def _parcels_of(
        self, item: Any, name: Any, stamp: Stamp | None, fallback: str
    ) -> Iterator[Parcel] | list[Parcel]:
        source = item.source if isinstance(item, _DataSet) else str(item) if stamp else ""
        name = None if name is None else str(name)
        fallback = name if name is not None else Path(source).stem or fallback
        if stamp and item.is_file() and archives.is_archive(item):
            return cutting.of_archive(item, self.skipped)
        found = or_its_problem(partial(self._cut, item, stamp))
        if isinstance(found, InputError):
            return [Whole(found, name, fallback, source)]
        return found or [Whole(item, name, fallback, source, stamp if stamp and item.is_file() else None)]

    def _cut(self, item: Any, stamp: Stamp | None) -> list[Parcel]:
        options = self.reader.options
        if isinstance(item, _DataSet):
            return cutting.of_data_set(item.source, item.parts, options)
        if stamp:
            return cutting.of_text(item, options) if stamp.size > _LARGE_TEXT_BYTES else []
        table = parquet.as_arrow(item)
        if table is None and isinstance(item, pd.DataFrame) and len(item) > MAX_ROWS:
            import pyarrow as pa

            table = pa.Table.from_pandas(item)
        return (
            []
            if table is None or not cutting.names_stars(table.schema, options)
            else cutting.of_arrow(table, options)
        )


def _is_small(stamp: Stamp) -> bool:
    return 0 < stamp.size < cutting.SMALL_FILE_BYTES and stamp.path.suffix.lower() not in _ARCHIVE_ENDINGS


def _in_natural_order(name: str) -> list[Any]:
    """So that part-10 follows part-9."""
    return [int(word) if at % 2 else word for at, word in enumerate(re.split(r"([0-9]{1,18})", name))]


def _hats_files(folder: Path) -> list[Path] | None:
    """Return the rows of a HATS catalogue, without its summaries and margins; None for any other folder."""
    described = [folder / name for name in _HATS_DESCRIPTIONS if (folder / name).is_file()]
    if not described or not (folder / "dataset").is_dir():
        return None
    if _REPEATS_OTHER_ROWS.search(described[0].read_text("utf-8", "replace")):
        return []
    return sorted(path for path in folder.glob("dataset/Norder=*/**/*.parquet") if path.is_file())


@dataclass
class _Joined(Parcel):
    """All the inputs, with the stars of one name as one."""

    parcels: list[Parcel]
    source, count, travels = "", 1, False

    def stars(self, reader: Reader) -> list[Star]:
        by_name: dict[str, list[Star]] = {}
        for parcel in self.parcels:
            stars = parcel.stars(reader)
            if len(stars) == 1:  # read it again in its turn, rather than hold a file for every star
                stars = [stars[0]._replace(fetchers=(partial(_only_part_of, parcel, reader),))]
            for star in stars:
                by_name.setdefault(star_key(star.name), []).append(star)
        return list(map(_joined, by_name.values()))


def _only_part_of(parcel: Parcel, reader: Reader) -> Part:
    return parcel.stars(reader)[0].parts()[0]


def _joined(stars: list[Star]) -> Star:
    """In an order of their own, so that a star's numbers do not depend on that of the inputs."""
    stars = sorted(stars, key=lambda star: star.source)
    sources = "; ".join(star.source for star in stars if star.source)
    return Star(stars[0].name, sources, tuple(fetch for star in stars for fetch in star.fetchers))
