"""Files, folders, tables and objects to a list of stars."""

import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from mira_trend.io import ReadOptions, Source
from mira_trend.io.ephemerides import Ephemerides
from mira_trend.io.names import star_key
from mira_trend.lightcurve import Extraction, LightCurve
from mira_trend.screening.folder import MARKER, OUTPUTS
from mira_trend.screening.work import Part
from mira_trend.support.errors import InputError, UnreadableError
from mira_trend.timings import Timings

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
    """A star's name, where it came from, and its data or why there is none."""

    name: str
    source: str
    parts: tuple[Part, ...]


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
        """The number of batches that `stars_in` takes. Joining needs all the inputs at once."""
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
            for star in self._stars_of(index):
                by_name.setdefault(star_key(star.name), []).append(star)
        # In an order of their own, so that a star's numbers do not depend on that of the inputs.
        groups = [sorted(stars, key=lambda star: star.source) for stars in by_name.values()]
        return [
            Star(
                stars[0].name,
                "; ".join(s.source for s in stars if s.source),
                tuple(p for s in stars for p in s.parts),
            )
            for stars in groups
        ]

    def _stars_of(self, index: int) -> list[Star]:
        name, item = self.items[index]
        source = str(item) if isinstance(item, Path) else ""
        fallback = str(name) if name is not None else item.stem if source else f"star {index + 1}"
        item = item.timings if isinstance(item, Extraction) else item
        try:
            if source or hasattr(item, "columns"):
                table = Source(item, self._options, self._ephemerides)
                wanted = [None if name is None else str(name)] if table.names == [""] else table.names
                return [Star(rows.star or fallback, source, (rows,)) for rows in map(table.rows, wanted)]
            data = item if isinstance(item, Timings | LightCurve) else Timings(item)
            return [Star(data.star if name is None and data.star else fallback, source, (data,))]
        except InputError as error:
            problem = type(error)(str(error))
        except Exception as error:
            problem = UnreadableError(
                f"It could not be read ({type(error).__name__}: {error}). Save it as CSV."
            )
        return [Star(fallback, source, (problem,))]
