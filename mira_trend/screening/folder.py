"""The output folder, which remembers finished stars."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from mira_trend.report.rows import COLUMNS, Row
from mira_trend.screening.work import Outcome
from mira_trend.support.errors import InputError
from mira_trend.support.files import file_stem, make_folder, replacing
from mira_trend.support.ledger import set_aside

MARKER = "screening.json"
OUTPUTS = ("results.csv", "results.ecsv", "index.html", "priors.json", "predictions.csv")
_VERSION = 2


@dataclass(frozen=True)
class Entry:
    """A finished star: its row and notes, and its files by ending, relative to the folder."""

    row: Row
    notes: list[str]
    support: dict[str, Any] | None
    files: dict[str, str]


class Folder:
    """Each star's files are named by a digest of its data and settings, so a stale one is never used."""

    def __init__(self, path: Path) -> None:
        self.path, self.notes = path, list[str]()

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Keep other runs out. The system frees the lock if this one is killed."""
        make_folder(self.path / "stars")
        lock = FileLock(self.path / ".lock")
        try:
            lock.acquire(timeout=0)
        except Timeout:
            raise InputError(
                f"Another run is writing to {self.path}. Wait for it, or choose another --out."
            ) from None
        try:
            self._claim()
            yield
        finally:
            lock.release()

    def check_apart(self, inputs: list[Path]) -> None:
        """Refuse to put results among the user's own files."""
        stars = self.path / "stars"
        resolved = stars.resolve()
        if any(path.resolve().is_relative_to(resolved) for path in inputs):
            raise InputError(
                f"{stars} holds inputs, and is where the results would go. Choose a folder of its own for "
                "--out."
            )
        if (self.path / MARKER).exists():
            return
        taken = [name for name in OUTPUTS if (self.path / name).exists()]
        taken += ["folder stars/"] if stars.is_dir() and any(stars.iterdir()) else []
        if taken:
            raise InputError(
                f"{self.path} holds a {taken[0]} that a screening did not write. Choose another --out."
            )

    def _claim(self) -> None:
        version = _read_json(self.path / MARKER).get("format_version", 0)
        if not isinstance(version, int) or version > _VERSION:
            raise InputError(
                f"{self.path} was written by a newer mira-trend. Upgrade, or choose another --out."
            )
        if version < _VERSION:
            with replacing(self.path / MARKER, guarded=False) as temporary:
                temporary.write_text(
                    json.dumps({"format": "mira-trend screening", "format_version": _VERSION}) + "\n"
                )

    @staticmethod
    def _name(star: str, key: str, ending: str) -> str:
        return f"stars/{file_stem(star)[:40]}-{key}.{ending}"

    def recall(self, star: str, key: str) -> Entry | None:
        """Return a star that is finished, with all its files in place."""
        record = _read_json(self.path / self._name(star, key, "row.json"))
        try:
            entry = Entry(
                record["row"],
                record["notes"],
                record["support"],
                {e: self._name(star, key, e) for e in record["sizes"]},
            )
            whole = all(
                (self.path / entry.files[e]).stat().st_size == size for e, size in record["sizes"].items()
            )
            return entry if whole and entry.row.keys() == COLUMNS.keys() else None
        except (KeyError, TypeError, AttributeError, OSError):
            return None

    def keep(self, star: str, key: str, outcome: Outcome) -> Entry:
        """Store a star. Its row goes last, and marks it as finished."""
        files = {ending: self._name(star, key, ending) for ending in outcome.files}
        for ending, name in files.items():
            # Its name fixes its contents, so a file that differs was edited.
            if (self.path / name).is_file() and (self.path / name).read_bytes() != outcome.files[ending]:
                self.notes.append(set_aside(self.path / name))
            self._write(name, outcome.files[ending])
        if outcome.row["status"] != "error":  # a crash deserves another try
            sizes = {ending: len(contents) for ending, contents in outcome.files.items()}
            record = {"row": outcome.row, "notes": outcome.notes, "support": outcome.support, "sizes": sizes}
            self._write(self._name(star, key, "row.json"), json.dumps(record).encode())
        return Entry(outcome.row, outcome.notes, outcome.support, files)

    def _write(self, name: str, contents: bytes) -> None:
        with replacing(self.path / name, guarded=False) as temporary:
            temporary.write_bytes(contents)

    def sweep(self) -> None:
        """Remove the half-written files of a run that was killed."""
        for folder in (self.path, self.path / "stars"):
            for path in folder.glob(".*.partial"):
                path.unlink(missing_ok=True)


def _read_json(path: Path) -> dict[str, Any]:
    try:
        record = json.loads(path.read_bytes())
    except (OSError, ValueError):
        return {}
    return record if isinstance(record, dict) else {}
