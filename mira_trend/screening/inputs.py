"""Files, folders, tables and objects to a list of stars."""

import os
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from mira_trend.io import ReadOptions, Source
from mira_trend.io.ephemerides import Ephemerides
from mira_trend.io.names import star_key
from mira_trend.io.source import StarRows
from mira_trend.lightcurve import Extraction, LightCurve
from mira_trend.screening.folder import MARKER, OUTPUTS
from mira_trend.screening.work import Part
from mira_trend.support.errors import InputError, UnreadableError
from mira_trend.timings import Timings

Read = TypeVar("Read")
_NOT_TABLES = {
    ".md",
    ".rst",
    ".pdf",
    ".png",
    ".jpg",
    ".jpeg",
    ".svg",
    ".html",
    ".py",
    ".ipynb",
    ".json",
    ".tex",
}


class Star(NamedTuple):
    """A star's name, where it came from, and how to fetch each part of its data when its turn comes."""

    name: str
    source: str
    fetchers: tuple[Callable[[], Part], ...]

    def parts(self) -> tuple[Part, ...]:
        """Return its data, or why there is none."""
        return tuple(_or_its_problem(fetch) for fetch in self.fetchers)


def _or_its_problem(read: Callable[[], Read]) -> Read | InputError:
    """No fault in one input may stop the catalogue."""
    try:
        return read()
    except InputError as error:
        return type(error)(str(error))  # without its traceback, which holds the file
    except Exception as error:
        return UnreadableError(f"It could not be read ({type(error).__name__}: {error}). Save it as CSV.")


class Inputs:
    """The things to screen. Files are opened one at a time, as their stars are wanted."""

    def __init__(self, stars: Any, options: ReadOptions, ephemerides: Any, join: bool) -> None:
        self._options, self._join = options, join
        self._ephemerides = None if ephemerides is None else Ephemerides(ephemerides)
        self._seen = {Path(ephemerides).resolve()} if isinstance(ephemerides, str | os.PathLike) else set()
        self.skipped: list[Path] = []
        if isinstance(stars, str | os.PathLike | Timings | LightCurve) or hasattr(stars, "columns"):
            stars = [stars]
        named = stars.items() if isinstance(stars, Mapping) else ((None, item) for item in stars)
        self.items = [(name, part) for name, item in named for part in self._expand(item)]
        if not self.items:
            raise InputError(
                "There is nothing to screen. Give files of timings or light curves, or a folder of them."
            )

    def __len__(self) -> int:
        """The number of batches that `stars_in` takes. Joining makes one of all the inputs."""
        return 1 if self._join else len(self.items)

    @property
    def paths(self) -> list[Path]:
        """The files among the inputs."""
        return [item for _, item in self.items if isinstance(item, Path)]

    def _expand(self, item: Any) -> Iterator[Any]:
        if not isinstance(item, str | os.PathLike):
            yield item
            return
        for path in self._walk(Path(item)) if Path(item).is_dir() else [Path(item)]:
            if path.name in OUTPUTS and path.with_name(MARKER).exists():
                self.skipped.append(path)
            elif path.resolve() not in self._seen:
                self._seen.add(path.resolve())
                yield path

    def _walk(self, top: Path) -> Iterator[Path]:
        unopened: list[OSError] = []
        for folder, inner, names in os.walk(top, onerror=unopened.append):
            here = Path(folder)
            inner[:] = sorted(d for d in inner if not d.startswith(".") and not (here / d / MARKER).exists())
            for path in (here / name for name in sorted(names) if not name.startswith((".", "~$"))):
                if path.suffix.lower() in _NOT_TABLES or path.stem.upper() in ("README", "LICENSE"):
                    self.skipped.append(path)
                else:
                    yield path
        yield from (Path(error.filename) for error in unopened)

    def stars_in(self, batch: int) -> list[Star]:
        """Return the stars of one item; or, when joining, those of all the items by name."""
        if not self._join:
            return self._stars_of(batch)
        by_name: dict[str, list[Star]] = {}
        for index in range(len(self.items)):
            stars = self._stars_of(index)
            if len(stars) == 1:  # read it again in its turn, rather than hold a file for every star
                stars = [stars[0]._replace(fetchers=(partial(self._only_part_of, index),))]
            for star in stars:
                by_name.setdefault(star_key(star.name), []).append(star)
        return list(map(_joined, by_name.values()))

    def _only_part_of(self, index: int) -> Part:
        return self._stars_of(index)[0].parts()[0]

    def _stars_of(self, index: int) -> list[Star]:
        name, item = self.items[index]
        source = str(item) if isinstance(item, Path) else ""
        if name is None:
            fallback = item.stem if source else f"star {index + 1}"
        else:
            name = fallback = str(name)
        found = _or_its_problem(partial(self._opened, item, name))
        if isinstance(found, Source):
            return [Star(star or fallback, source, (partial(found.rows, star),)) for star in found.names]
        if isinstance(found, InputError) or (name is not None and not isinstance(found, StarRows)):
            return [Star(fallback, source, (lambda: found,))]
        return [Star(found.star or fallback, source, (lambda: found,))]

    def _opened(self, item: Any, name: str | None) -> Source | Part:
        """Return a table of several stars, or else the one star's data."""
        if isinstance(item, Path) or hasattr(item, "columns"):
            table = Source(item, self._options, self._ephemerides)
            return table if len(table.names) > 1 else table.rows(table.names[0] or name)
        if isinstance(item, Extraction):
            return item.timings
        return item if isinstance(item, Timings | LightCurve) else Timings(item)


def _joined(stars: list[Star]) -> Star:
    """In an order of their own, so that a star's numbers do not depend on that of the inputs."""
    stars = sorted(stars, key=lambda star: star.source)
    sources = "; ".join(star.source for star in stars if star.source)
    return Star(stars[0].name, sources, tuple(fetch for star in stars for fetch in star.fetchers))
