"""``--store``: an output folder that remembers finished stars in one SQLite file."""

import json
import sqlite3
import sys
import threading
import time
import weakref
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from mira_trend.analysis import Analysis
from mira_trend.report.rows import Row
from mira_trend.report.saved import loads
from mira_trend.screening.entries import BRIEF, Entry
from mira_trend.screening.folder import STORE, Folder
from mira_trend.screening.packing import Packed, dictionary_from, inflated, saved_result
from mira_trend.screening.parcels import Stamp
from mira_trend.screening.work import Outcome, Task
from mira_trend.support.errors import InputError

_VERSION = 1
_APPLICATION = 0x4D495241  # "MIRA"
# `row`, `result` and `extras` are those of `Packed`, whose dictionary `facts` holds.
_TABLES = f"""
    PRAGMA page_size = 65536;
    BEGIN;
    CREATE TABLE stars (stem TEXT UNIQUE, {", ".join(BRIEF)},
                        row BLOB, settings INTEGER, result BLOB, extras BLOB);
    CREATE TABLE settings (json TEXT UNIQUE);
    CREATE TABLE parcels (name TEXT PRIMARY KEY, stars TEXT);
    CREATE TABLE runs (settings TEXT, inputs TEXT, UNIQUE (settings, inputs));
    CREATE TABLE facts (name TEXT PRIMARY KEY, value);
    PRAGMA application_id = {_APPLICATION};
    PRAGMA user_version = {_VERSION};
    COMMIT;
"""
_SECONDS_BETWEEN_COMMITS = 1.0


def _storable(text: Any) -> Any:
    return text.encode("utf-8", "replace").decode() if isinstance(text, str) else text


class Store(Folder):
    """Each commit is whole or not at all, so a kill or a full disk costs only the last second's stars."""

    def __init__(self, path: Path) -> None:
        super().__init__(path)
        self._connection: sqlite3.Connection | None = None
        self._lock, self._committed = threading.RLock(), 0.0
        self._fetch = self._row  # one object, for every entry to share

    @contextmanager
    def _using(self) -> Iterator[sqlite3.Connection]:
        with self._lock:
            try:
                yield self._connection or self._connect()
            except (sqlite3.Error, zlib.error) as error:
                remedy = "Free some space, and run again: finished stars are kept."
                if not isinstance(error, sqlite3.OperationalError):
                    remedy = "Move it away, or choose another --out."
                raise InputError(f"Cannot use {self.path / STORE}: {error}. {remedy}") from None

    def _connect(self) -> sqlite3.Connection:
        connection = sqlite3.connect(self.path / STORE, check_same_thread=False)
        weakref.finalize(self, connection.close)
        if not connection.execute("SELECT 1 FROM sqlite_master").fetchone():
            connection.executescript(_TABLES)
        if connection.execute("PRAGMA application_id").fetchone()[0] != _APPLICATION:
            raise sqlite3.DatabaseError("a screening did not write it")
        if connection.execute("PRAGMA user_version").fetchone()[0] > _VERSION:
            raise InputError(
                f"{self.path} was written by a newer mira-trend. Upgrade, or choose another --out."
            )
        self._connection = connection
        self.dictionary = self._fact("dictionary") or b""
        return connection

    def _all(self, query: str, *values: Any) -> list[Any]:
        with self._using() as connection:
            return connection.execute(query, values).fetchall()

    def _fact(self, name: str) -> Any:
        return next((value for (value,) in self._all("SELECT value FROM facts WHERE name = ?", name)), None)

    def _text(self, column: str, stem: str) -> bytes:
        with self._using():
            found = self._all(f"SELECT {column} FROM stars WHERE stem = ?", stem)
            return inflated(found[0][0], self.dictionary) if found else b"{}"

    def _row(self, stem: str) -> tuple[Row, list[str]]:
        row, notes = json.loads(self._text("row", stem))
        return row, notes

    def _entry(self, stem: str, source: str) -> Entry | None:
        for star, status, *numbers in self._all(f"SELECT {', '.join(BRIEF)} FROM stars WHERE stem = ?", stem):
            return Entry._make(
                [star, sys.intern(status), *numbers, sys.intern(source), stem, (), self._fetch, None]
            )
        return None

    @contextmanager
    def locked(self) -> Iterator[None]:
        with super().locked():
            try:
                yield
            finally:
                self.commit()

    def begin(self, settings: str, inputs: str) -> bool:
        others = self._all("SELECT 1 FROM runs WHERE settings = ? AND inputs != ?", settings, inputs)
        self._all("INSERT OR IGNORE INTO runs VALUES (?, ?)", settings, inputs)
        return bool(others) or super().begin(settings, inputs)

    def finished_parcel(self, name: str) -> list[Entry]:
        found = self._all("SELECT stars FROM parcels WHERE name = ?", name)
        entries = [self._entry(stem, source) for (stars,) in found for stem, source in json.loads(stars)]
        return list(filter(None, entries)) if all(entries) else []

    def close_parcel(self, name: str, entries: list[Entry]) -> None:
        if all(entry.status != "error" for entry in entries):
            stars = json.dumps([(entry.stem, entry.source) for entry in entries])
            self._all("INSERT OR REPLACE INTO parcels VALUES (?, ?)", name, stars)
        self._commit_now_and_then()

    def commit(self) -> None:
        if self._connection:
            with self._using() as connection:
                connection.commit()
        self._committed = time.monotonic()

    def _commit_now_and_then(self) -> None:
        if time.monotonic() - self._committed > _SECONDS_BETWEEN_COMMITS:
            self.commit()

    def recall(self, task: Task) -> Entry | None:
        """A star that an earlier run left in files is copied in."""
        if (entry := self._entry(task.stem, task.source)) or not (entry := super().recall(task)):
            return entry
        files = {"result.json": (self.path / entry.files["result.json"]).read_bytes()} if entry.tested else {}
        record = super().extras(task.stem)
        outcome = Outcome(
            record["row"],
            record["notes"],
            record["support"],
            files,
            [],
            record["timings"],
            task.stem,
            task.source,
        )
        return self._keep(outcome)

    def extras(self, stem: str) -> dict[str, Any]:
        return dict(json.loads(self._text("extras", stem)))

    def result(self, stem: str) -> Analysis:
        query = "SELECT row, result, extras, json FROM stars JOIN settings ON settings.rowid = stars.settings"
        with self._using():
            (columns,) = self._all(f"{query} WHERE stem = ?", stem)
            result = loads(saved_result(Packed(*columns), self.dictionary))
        assert isinstance(result, Analysis)
        return result

    def rows_of(self, star: str) -> dict[str, Row]:
        stems = self._all("SELECT stem FROM stars WHERE star = ? ORDER BY rowid", _storable(star))
        return {stem: self._row(stem)[0] for (stem,) in stems}

    def keep(self, outcomes: list[Outcome]) -> list[Entry]:
        entries = super().keep(outcomes)
        if len(entries) == 1:  # a parcel's stars are committed with the record that it is finished
            self._commit_now_and_then()
        return entries

    def _number_of(self, settings: str) -> int:
        self._all("INSERT OR IGNORE INTO settings VALUES (?)", settings)
        ((number,),) = self._all("SELECT rowid FROM settings WHERE json = ?", settings)
        return int(number)

    def _packed(self, outcome: Outcome) -> Packed:
        """Until a star has been tested there is no dictionary. What is packed without one opens with any."""
        result = outcome.files.get("result.json")
        if result and not self.dictionary and not self._fact("dictionary"):
            self.dictionary = dictionary_from(outcome.row, outcome.notes, result)
            self._all("INSERT INTO facts VALUES ('dictionary', ?)", self.dictionary)
        return outcome.packed_with(self.dictionary)

    def _keep(self, outcome: Outcome) -> Entry:
        if outcome.row["status"] == "error":  # a crash deserves another try
            return Entry.of(outcome.row, outcome.notes, outcome.source, outcome.stem, ())
        row, result, extras, settings = outcome.packed or self._packed(outcome)
        brief = [_storable(outcome.row[name]) for name in BRIEF]
        values = [outcome.stem, *brief, row, self._number_of(settings) if settings else None, result, extras]
        self._all(f"INSERT OR REPLACE INTO stars VALUES ({', '.join('?' * len(values))})", *values)
        entry = self._entry(outcome.stem, outcome.source)
        assert entry is not None
        return entry

    def _outputs(self, digest: str, names: list[str]) -> str:
        return json.dumps([digest, {name: Stamp.of(self.path / name)[1:] for name in names}])

    def has_outputs(self, digest: str) -> bool:
        written = self._fact("outputs")
        return bool(written) and written == self._outputs(digest, list(json.loads(written)[1]))

    def wrote_outputs(self, digest: str, names: list[str]) -> None:
        self._all("INSERT OR REPLACE INTO facts VALUES ('outputs', ?)", self._outputs(digest, names))
