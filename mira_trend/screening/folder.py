"""The output folder, which remembers finished stars in files of their own."""

import json
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from filelock import FileLock, Timeout

from mira_trend.analysis import Analysis
from mira_trend.noise.learning import Support
from mira_trend.report.rows import COLUMNS, Row
from mira_trend.report.saved import load
from mira_trend.screening.entries import Entry
from mira_trend.screening.work import LONGEST_NAME, Outcome, Task
from mira_trend.support.errors import InputError
from mira_trend.support.files import file_stem, make_folder, replacing
from mira_trend.support.ledger import set_aside

MARKER = "screening.json"
OUTPUTS = ("results.csv", "results.ecsv", "index.html", "priors.json", "predictions.csv")
STORE, ALL_TIMINGS = "stars.sqlite", "all_timings.csv"
NEWER_OUTPUTS = ("results.parquet", ALL_TIMINGS, STORE)
MOST_STARS_FOR_PRIORS = 5000  # more would change them little
_VERSION = 4
_RECORD = "row.json"  # written last, so it marks a star as finished


class Folder:
    """Each star's files are named by a digest of its data and settings, so a stale one is never used."""

    def __init__(self, path: Path) -> None:
        self.path, self.notes = path, list[str]()
        self.dictionary = b""  # with which workers may pack their stars; only a store has one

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

    def _record(self, stem: str) -> dict[str, Any]:
        return _read_json(self.path / "stars" / f"{stem}.{_RECORD}")

    def begin(self, settings: str, inputs: str) -> bool:
        """Note the digests of a run. Tell whether a star that is in no finished parcel may be finished."""
        return any((self.path / "stars").glob(f"*.{_RECORD}"))

    def finished_parcel(self, name: str) -> list[Entry]:
        """Return a parcel's stars without opening it. Only a store can."""
        return []

    def close_parcel(self, name: str, entries: list[Entry]) -> None:
        """Remember that a parcel is finished."""

    def commit(self) -> None:
        """Make all that was kept safe from a kill."""

    def recall(self, task: Task) -> Entry | None:
        """Return a star that is finished, with all its files in place."""
        record, stars = self._record(task.stem), self.path / "stars"
        try:
            sizes = {ending: (stars / f"{task.stem}.{ending}").stat().st_size for ending in record["sizes"]}
            if sizes != record["sizes"] or record["row"].keys() != COLUMNS.keys():
                return None
            return Entry.of(record["row"], record["notes"], task.source, task.stem, sizes)
        except (KeyError, TypeError, AttributeError, OSError):
            return None

    def extras(self, stem: str) -> dict[str, Any]:
        """Return what a finished star tells of the priors, as `support`, and its measured `timings`."""
        return self._record(stem)

    def support(self, entry: Entry) -> Support:
        """Return what a finished star tells of the priors; nothing if it could not be timed."""
        stored = self.extras(entry.stem).get("support") or {}
        return {name: np.array(values, np.float32) for name, values in stored.items()}

    def result(self, stem: str) -> Analysis:
        """Return a tested star's whole result."""
        result = load(self.path / "stars" / f"{stem}.result.json")
        assert isinstance(result, Analysis)
        return result

    def rows_of(self, star: str) -> dict[str, Row]:
        """Return a star's rows from every run by their stems, the latest last."""
        paths = (self.path / "stars").glob(f"{file_stem(star)[:LONGEST_NAME]}-*.{_RECORD}")
        records = {
            path.name.removesuffix(f".{_RECORD}"): _read_json(path)
            for path in sorted(paths, key=os.path.getmtime)
        }
        return {
            stem: record["row"]
            for stem, record in records.items()
            if record.get("row", {}).get("star") == star
        }

    def keep(self, outcomes: list[Outcome]) -> list[Entry]:
        """Store some stars."""
        return list(map(self._keep, outcomes))

    def _keep(self, outcome: Outcome) -> Entry:
        entry = Entry.of(outcome.row, outcome.notes, outcome.source, outcome.stem, outcome.files)
        for ending, name in entry.files.items():
            # Its name fixes its contents, so a file that differs was edited.
            if (self.path / name).is_file() and (self.path / name).read_bytes() != outcome.files[ending]:
                self.notes.append(set_aside(self.path / name))
            self._write(name, outcome.files[ending])
        if entry.status != "error":  # a crash deserves another try
            sizes = {ending: len(contents) for ending, contents in outcome.files.items()}
            record = {"row": outcome.row, "notes": outcome.notes, "support": outcome.support, "sizes": sizes}
            whole = record | {"timings": outcome.timings}
            self._write(f"stars/{entry.stem}.{_RECORD}", json.dumps(whole, separators=(",", ":")).encode())
        return entry

    def has_outputs(self, digest: str) -> bool:
        """Tell whether the tables and the page of just these results are there, untouched."""
        return False

    def wrote_outputs(self, digest: str, names: list[str]) -> None:
        """Remember that they are."""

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
