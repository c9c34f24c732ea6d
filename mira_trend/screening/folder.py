"""The output folder, which remembers finished stars."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from filelock import FileLock, Timeout

from mira_trend.noise.learning import Support
from mira_trend.report.rows import COLUMNS
from mira_trend.screening.entries import Entry
from mira_trend.screening.work import Outcome, Task
from mira_trend.support.errors import InputError
from mira_trend.support.files import make_folder, replacing
from mira_trend.support.ledger import set_aside

MARKER = "screening.json"
OUTPUTS = ("results.csv", "results.ecsv", "index.html", "priors.json", "predictions.csv")
MOST_STARS_FOR_PRIORS = 5000  # more would change them little
_VERSION = 3
_RECORD = "row.json"  # written last, so it marks a star as finished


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
        if 0 < version < _VERSION:
            self.notes.append(
                f"{self.path} was begun by an earlier release, whose numbers may differ. Its stars were "
                "tested again, so that the table holds one kind of p-value. The earlier results stay in "
                "stars/."
            )
        if version < _VERSION:
            with replacing(self.path / MARKER, guarded=False) as temporary:
                temporary.write_text(
                    json.dumps({"format": "mira-trend screening", "format_version": _VERSION}) + "\n"
                )

    @staticmethod
    def _stem(task: Task) -> str:
        return f"stars/{task.stem}"

    def _record(self, stem: str) -> dict[str, Any]:
        return _read_json(self.path / f"{stem}.{_RECORD}")

    def recall(self, task: Task) -> Entry | None:
        """Return a star that is finished, with all its files in place."""
        stem = self._stem(task)
        record = self._record(stem)
        try:
            sizes = {ending: (self.path / f"{stem}.{ending}").stat().st_size for ending in record["sizes"]}
            if sizes != record["sizes"] or record["row"].keys() != COLUMNS.keys():
                return None
            return Entry.of(record["row"], record["notes"], task.source, stem, sizes)
        except (KeyError, TypeError, AttributeError, OSError):
            return None

    def support(self, entry: Entry) -> Support:
        """Return what a finished star tells of the priors; nothing if it could not be timed."""
        stored = self._record(entry.stem).get("support") or {}
        return {name: np.array(values, np.float32) for name, values in stored.items()}

    def keep(self, task: Task, outcome: Outcome) -> Entry:
        """Store a star."""
        entry = Entry.of(outcome.row, outcome.notes, task.source, self._stem(task), outcome.files)
        for ending, name in entry.files.items():
            # Its name fixes its contents, so a file that differs was edited.
            if (self.path / name).is_file() and (self.path / name).read_bytes() != outcome.files[ending]:
                self.notes.append(set_aside(self.path / name))
            self._write(name, outcome.files[ending])
        if entry.status != "error":  # a crash deserves another try
            sizes = {ending: len(contents) for ending, contents in outcome.files.items()}
            record = {"row": outcome.row, "notes": outcome.notes, "support": outcome.support, "sizes": sizes}
            self._write(f"{entry.stem}.{_RECORD}", json.dumps(record, separators=(",", ":")).encode())
        return entry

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
