"""Finished stars, in one SQLite file. Each commit is whole or not at all, so a kill loses little.

Workers pack the stars, and the main process only copies bytes in and out.
"""

import hashlib
import json
import sqlite3
import threading
import time
import uuid
import weakref
import zlib
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

from mira_trend.analysis import Analysis, Settings
from mira_trend.io.choices import name_key
from mira_trend.report.rows import Row, as_cells, empty_row, from_cells
from mira_trend.report.saved import loads
from mira_trend.screening.entries import Entry, brief_of
from mira_trend.support.errors import InputError
from mira_trend.support.serialising import field_names, to_plain

STORE = "stars.sqlite"
# For whoever opens the file. We read only the columns that the checksum covers.
_PLAIN = ("star", "status", "p_value", "log10_odds", "n", "mean_period", "dlnp_dt", "dlnp_dt_err", "fragile")
_CHECKED = ("brief", "row", "result", "extras", "chart")
_APPLICATION = 0x4D495241  # "MIRA"
# What makes each version of the file from the one before it.
_MIGRATIONS = {
    1: f"""
        CREATE TABLE stars (stem TEXT UNIQUE, {", ".join(_PLAIN)},
                            row BLOB, settings INTEGER, result BLOB, extras BLOB);
        CREATE TABLE settings (json TEXT UNIQUE);
        CREATE TABLE facts (name TEXT PRIMARY KEY, value);
        PRAGMA application_id = {_APPLICATION};
    """,
    2: """
        CREATE TABLE finished (job TEXT, label TEXT, stem TEXT, PRIMARY KEY (job, label, stem)) WITHOUT ROWID;
    """,
    3: """
        ALTER TABLE stars ADD COLUMN brief BLOB;
        ALTER TABLE stars ADD COLUMN chart BLOB;
        ALTER TABLE stars ADD COLUMN checksum INTEGER;
    """,
}
_PAGE_BYTES = 65536  # so that a star seldom spills over a page
_JOB_DIGITS = 8  # of a job's digest, in the index of finished stars
_SETTINGS_DIGITS = 16
_KEYS_IN_A_QUERY = 500
_SECONDS_BETWEEN_COMMITS = 1.0
_SECONDS_TO_WAIT = 20.0  # for another program to let go of the file
_REMEDIES = {
    sqlite3.SQLITE_BUSY: "Another program has it open. Close that, and run again: finished stars are kept.",
    sqlite3.SQLITE_FULL: "Free some space, and run again: finished stars are kept.",
    sqlite3.SQLITE_IOERR: "Check the disk's space and its locks, and run again: finished stars are kept.",
}


class PackedStar(NamedTuple):
    """A star as it is stored: JSON texts, of which all but `brief` are deflated with the store's dictionary.

    Attributes
    ----------
    brief : bytes
        Of its `Entry`.
    row : bytes
        Its cells as the tables print them, and its ``notes``.
    result : bytes
        Its saved record without the settings. The row's text is added to the dictionary for this.
    extras, chart : bytes
    checksum : int
        Of those five, and of the dictionary.
    settings : bytes
        Apart, since all the stars share them, and priors are larger than a short record's result.
    plain : tuple
        The values of the plain columns.
    labels : tuple of str
        By which its key is looked up. One that crashed has none, and does not count as finished.
    """

    brief: bytes
    row: bytes
    result: bytes
    extras: bytes
    chart: bytes
    checksum: int
    settings: bytes
    plain: tuple[Any, ...]
    labels: tuple[str, ...]


def _json(value: Any) -> bytes:
    return json.dumps(value, separators=(",", ":")).encode()


def _deflate(text: bytes, dictionary: bytes) -> bytes:
    deflater = zlib.compressobj(zdict=dictionary, strategy=zlib.Z_FILTERED)  # suits digits
    return deflater.compress(text) + deflater.flush()


def _inflate(data: bytes, dictionary: bytes) -> bytes:
    inflater = zlib.decompressobj(zdict=dictionary)
    text = inflater.decompress(data)
    if not inflater.eof:
        raise zlib.error("a star's data are cut short")
    return text


def _checksum(parts: Iterable[bytes]) -> int:
    checksum = 0
    for part in parts:
        checksum = zlib.crc32(part, checksum)
    return checksum


def _storable(text: Any) -> Any:
    """Replace the stray bytes of a file's name, which SQLite and Arrow refuse."""
    return text.encode("utf-8", "replace").decode() if isinstance(text, str) else text


def _label_digest(label: str) -> str:
    """Shorten a label, or a long path would be stored for every star. A collision only offers more keys."""
    return f"{zlib.crc32(label.encode('utf-8', 'replace')):x}"


def _settings_name(settings: bytes) -> str:
    return f"settings {hashlib.sha256(settings).hexdigest()[:_SETTINGS_DIGITS]}"


@lru_cache(maxsize=16)  # stars of one kind share theirs
def _settings_text(settings: Settings | None) -> bytes:
    return _json(to_plain(settings))


def pack(
    row: Row,
    *,
    source: str,
    notes: Sequence[str],
    tags: Iterable[str],
    record: dict[str, Any] | None,
    settings: Settings | None,
    extras: dict[str, Any],
    chart: dict[str, Any] | None,
    dictionary: bytes,
) -> PackedStar:
    """Pack a star. If it was tested, `record` is its saved result without its `settings`."""
    row = {name: _storable(value) for name, value in row.items()}
    row_text = _json(as_cells(row) | {"notes": list(map(_storable, notes))})
    texts = (
        _json(brief_of(row, tags)),
        _deflate(row_text, dictionary),
        _deflate(_json(record), dictionary + row_text),
        _deflate(_json(extras), dictionary),
        _deflate(_json(chart), dictionary),
    )
    labels = () if row["status"] == "error" else (name_key(row["star"]), source)
    return PackedStar(
        *texts,
        checksum=_checksum([dictionary, *texts]),
        settings=_settings_text(settings),
        plain=tuple(row[name] for name in _PLAIN),
        labels=tuple(map(_label_digest, labels)),
    )


def opened(packed: PackedStar, dictionary: bytes) -> tuple[Row, dict[str, Any]]:
    """Return the row and the extras of a star that has not been stored."""
    cells = json.loads(_inflate(packed.row, dictionary))
    return from_cells(cells), json.loads(_inflate(packed.extras, dictionary))


def _new_dictionary() -> bytes:
    """Return the text that all stars share, their fields' names, for zlib to refer to."""
    return _json([dict.fromkeys(field_names(Analysis)), dict.fromkeys(empty_row(), "")])


class Store:
    """A star is known by one key, a digest of its data and the job. Labels only help to look keys up."""

    def __init__(self, folder: Path) -> None:
        self.path = folder / STORE
        self.damaged: set[str] = set()  # the keys of stars that failed their checksums
        self._lock = threading.RLock()
        self._committed = 0.0  # when, by the monotonic clock
        self._settings_kept: dict[bytes, str] = {}  # the names of those that this run has written
        self._connection = self._guarded(
            sqlite3.connect, self.path, _SECONDS_TO_WAIT, check_same_thread=False
        )
        weakref.finalize(self, self._connection.close)
        if not self._query("SELECT 1 FROM sqlite_master"):
            self._query(f"PRAGMA page_size = {_PAGE_BYTES}")
            self._migrate()
        if self._pragma("application_id") != _APPLICATION:
            raise InputError(f"Cannot use {self.path}: a screening did not write it. Choose another --out.")
        if self._pragma("user_version") > max(_MIGRATIONS):
            raise InputError(f"{folder} was written by a newer mira-trend. Upgrade, or choose another --out.")
        self.dictionary = self._fact("dictionary")

    def _guarded(self, call: Any, *arguments: Any, **keywords: Any) -> Any:
        """Make a call under the lock, and turn its failure into an error that names a remedy."""
        try:
            with self._lock:
                return call(*arguments, **keywords)
        except sqlite3.Error as error:
            code = getattr(error, "sqlite_errorcode", 0) & 0xFF  # the primary code of an extended one
            remedy = _REMEDIES.get(code, "Move it away, or choose another --out.")
            raise InputError(f"Cannot use {self.path}: {error}. {remedy}") from None

    def _query(self, query: str, *values: Any) -> list[Any]:
        return list(self._guarded(lambda: self._connection.execute(query, values).fetchall()))

    def _pragma(self, name: str) -> int:
        ((value,),) = self._query(f"PRAGMA {name}")
        return int(value)

    def _migrate(self) -> None:
        for version, script in _MIGRATIONS.items():
            if version > self._pragma("user_version"):
                whole = f"BEGIN; {script} PRAGMA user_version = {version}; COMMIT;"
                self._guarded(self._connection.executescript, whole)

    def prepare_to_write(self) -> None:
        """Bring the file up to this version. What was packed with no dictionary opens with any."""
        self._migrate()
        if not self.dictionary:
            self.dictionary = _new_dictionary()
            self._set_fact("dictionary", self.dictionary)
        if self.recall("identity") is None:
            self.remember("identity", uuid.uuid4().hex)
        self.commit()

    def commit(self, *, only_if_due: bool = False) -> None:
        """Make all that was kept safe from a kill."""
        if not only_if_due or time.monotonic() - self._committed > _SECONDS_BETWEEN_COMMITS:
            self._guarded(self._connection.commit)
            self._committed = time.monotonic()

    def close_batch(self) -> None:
        """Commit at the end of a run, or else let go of the file, so that the next run can have it."""
        try:
            self.commit()
        finally:
            self._guarded(self._connection.rollback)

    def _fact(self, name: str) -> bytes:
        found = self._query("SELECT CAST(value AS BLOB) FROM facts WHERE name = ?", _storable(name))
        return (found[0][0] or b"") if found else b""

    def _set_fact(self, name: str, value: bytes) -> None:
        self._query("INSERT OR REPLACE INTO facts VALUES (?, ?)", _storable(name), value)

    def remember(self, name: str, value: Any) -> None:
        """Keep a plain value for a later run."""
        self._set_fact(name, zlib.compress(_json(value), level=1))

    def recall(self, name: str) -> Any:
        """Return what was remembered, or None if that is missing or damaged."""
        try:
            return json.loads(zlib.decompress(self._fact(name)))
        except zlib.error:
            return None

    def keep(self, job: str, stars: dict[str, PackedStar]) -> None:
        """Store some stars, by their keys."""
        rows = []
        labels = []
        for key, star in stars.items():
            texts = [getattr(star, name) for name in _CHECKED]
            rows.append([key, self._keep_settings(star.settings), star.checksum, *texts, *star.plain])
            labels += [(job[:_JOB_DIGITS], label, key) for label in star.labels]
        columns = ["stem", "settings", "checksum", *_CHECKED, *_PLAIN]
        insert = f"INSERT OR REPLACE INTO stars ({', '.join(columns)}) VALUES ({_places(len(columns))})"
        self._guarded(self._connection.executemany, insert, rows)
        self._guarded(self._connection.executemany, "INSERT OR IGNORE INTO finished VALUES (?, ?, ?)", labels)

    def _keep_settings(self, settings: bytes) -> str:
        """Write settings once in a run, over any damaged copy; return their name, which is their digest."""
        if settings not in self._settings_kept:
            name = _settings_name(settings)
            self._set_fact(name, settings)
            self._settings_kept[settings] = name
        return self._settings_kept[settings]

    def keys_labelled(self, job: str, labels: Iterable[str]) -> set[str]:
        """Return the keys of a job's stars that have one of these names or sources."""
        digests = list(map(_label_digest, labels))
        query = f"SELECT stem FROM finished WHERE job = ? AND label IN ({_places(len(digests))})"
        return {key for (key,) in self._query(query, job[:_JOB_DIGITS], *digests)}

    def _select(self, columns: Sequence[str], keys: Sequence[str]) -> Iterator[tuple[Any, ...]]:
        """Yield the key and some columns of each of these stars that is stored, in any order."""
        for first in range(0, len(keys), _KEYS_IN_A_QUERY):
            some = keys[first : first + _KEYS_IN_A_QUERY]
            query = f"SELECT stem, {', '.join(columns)} FROM stars WHERE stem IN ({_places(len(some))})"
            yield from self._query(query, *some)

    def finished(self, keys: Sequence[str]) -> dict[str, Entry]:
        """Return an entry for each of these stars that is stored, undamaged, and did not crash."""
        as_bytes = [f"CAST(ifnull({name}, '') AS BLOB)" for name in ("settings", *_CHECKED)]
        settings_are_whole: dict[bytes, bool] = {}
        entries = {}
        for key, checksum, settings, *texts in self._select(["checksum", *as_bytes], keys):
            if settings not in settings_are_whole:
                name = settings.decode("utf-8", "replace")
                settings_are_whole[settings] = _settings_name(self._fact(name)) == name
            if not settings_are_whole[settings] or _checksum([self.dictionary, *texts]) != checksum:
                self.damaged.add(key)
                continue
            entry = Entry.of(json.loads(texts[0]), key)
            if entry.status != "error":
                entries[key] = entry
        return entries

    def _damage(self) -> InputError:
        return InputError(f"A star in {self.path} is damaged. Run `screen` again, which mends it.")

    def texts(self, column: str, keys: Sequence[str], dictionary: bytes = b"") -> list[bytes]:
        """Return the JSON of these stars' ``row``, ``extras`` or ``chart``, in the same order."""
        deflated = dict(self._select([column], keys))
        try:
            return [_inflate(deflated[key], self.dictionary + dictionary) for key in keys]
        except (zlib.error, KeyError, TypeError):
            raise self._damage() from None

    def rows(self, keys: Sequence[str]) -> Iterator[tuple[Row, list[str]]]:
        """Yield each star's row, and the notes on its input."""
        for first in range(0, len(keys), _KEYS_IN_A_QUERY):
            for text in self.texts("row", keys[first : first + _KEYS_IN_A_QUERY]):
                stored = json.loads(text)
                if isinstance(stored, list):  # before version 3, it held the values and not their texts
                    row, notes = stored
                    yield row, notes
                else:
                    yield from_cells(stored), stored["notes"]

    def extras(self, key: str) -> dict[str, Any]:
        """Return what a star tells of the priors, and its measured timings."""
        (text,) = self.texts("extras", [key])
        return dict(json.loads(text))

    def result(self, key: str) -> Analysis:
        """Return a tested star's whole result."""
        (row,) = self.texts("row", [key])
        (record,) = self.texts("result", [key], dictionary=row)
        result = loads(json.loads(record) | {"settings": self._settings_of(key)})
        assert isinstance(result, Analysis)
        return result

    def _settings_of(self, key: str) -> Any:
        ((name,),) = self._query("SELECT settings FROM stars WHERE stem = ?", key)
        if isinstance(name, str):
            settings = self._fact(name)
            if _settings_name(settings) == name:
                return json.loads(settings)
        else:  # before version 3, the number of a row with no checksum
            with suppress(ValueError, KeyError):
                ((member,),) = self._query("SELECT json FROM settings WHERE rowid = ?", name)
                return json.loads(f"{{{member}}}")["settings"]
        raise self._damage()

    def keys_of(self, star: str) -> list[str]:
        """Return a star's keys from every run, the latest last."""
        query = "SELECT stem FROM stars WHERE star = ? ORDER BY rowid"
        return [key for (key,) in self._query(query, _storable(star))]


def _places(count: int) -> str:
    return ", ".join("?" * count)
