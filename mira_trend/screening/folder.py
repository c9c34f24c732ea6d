"""The output folder: keeping other runs out, the files in ``stars/``, and finding a star in any version."""

import csv
import inspect
import json
import math
import os
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any

from filelock import FileLock, SoftFileLock, Timeout

from mira_trend.analysis import Analysis
from mira_trend.io.tables.names import find_star
from mira_trend.report.rows import Row, from_cells
from mira_trend.report.saved import load
from mira_trend.screening.entries import Entry, brief_of
from mira_trend.screening.jobs import LONGEST_NAME, RECORD, Outcome
from mira_trend.screening.store import STORE, Store
from mira_trend.support.errors import InputError
from mira_trend.support.files import file_stem, make_folder, restore_text, write_bytes
from mira_trend.support.ledger import set_aside

MARKER = "screening.json"  # it marks a folder as a screening's
ALL_TIMINGS = "all_timings.csv"
CHANGES = "changes.csv"
# What every release has written. One of these in a folder with no marker is the user's.
OUTPUTS = ("results.csv", "results.ecsv", "index.html", "priors.json", "predictions.csv")
_LATER_OUTPUTS = (
    "results.parquet",
    "results.tex",
    "results.mrt",
    "methods.tex",
    "note.tex",
    ALL_TIMINGS,
    CHANGES,
    STORE,
)
_VERSION = 5  # of the folder's layout
_SPREADSHEET_ROUNDING = 1e-6  # relative


def is_ours(path: Path) -> bool:
    """Tell a screening's folder, or a table in one, which is no input."""
    if (path / MARKER).exists():
        return True
    return path.name in OUTPUTS + _LATER_OUTPUTS and path.with_name(MARKER).exists()


def check_apart(folder: Path, inputs: list[Path]) -> None:
    """Refuse to put results among the user's own files."""
    stars = (folder / "stars").resolve()
    if any(path.resolve().is_relative_to(stars) for path in inputs):
        raise InputError(
            f"{folder / 'stars'} holds inputs, and is where the results would go. Choose a folder of its "
            "own for --out."
        )
    taken = [name for name in OUTPUTS if (folder / name).exists()]
    if stars.is_dir() and any(stars.iterdir()):
        taken.append("folder stars/")
    if taken and not (folder / MARKER).exists():
        raise InputError(f"{folder} holds a {taken[0]} that a screening did not write. Choose another --out.")


@contextmanager
def claimed(folder: Path, notes: list[str]) -> Iterator[Store]:
    """Keep other runs out, and yield the store. The system frees the lock if this run is killed."""
    make_folder(folder / "stars")
    with _locked(folder):
        _write_marker(folder, notes)
        left_by_a_killed_run = [*folder.glob(".*.partial"), *folder.glob("stars/.*.partial")]
        for path in left_by_a_killed_run:
            path.unlink(missing_ok=True)
        store = Store(folder)
        try:
            store.prepare_to_write()
            yield store
        finally:
            store.close_batch()


@contextmanager
def _locked(folder: Path) -> Iterator[None]:
    """Hold the system's own lock. Failing that, filelock uses a file, which a kill would leave behind."""
    can_refuse = "fallback_to_soft" in inspect.signature(FileLock.__init__).parameters  # in later versions
    options: dict[str, Any] = {"fallback_to_soft": False} if can_refuse else {}
    lock = FileLock(folder / ".lock", **options)
    with ExitStack() as stack:
        problem = None
        try:
            stack.enter_context(lock.acquire(timeout=0))
        except Timeout:
            if not isinstance(lock, SoftFileLock):
                raise InputError(
                    f"Another run is writing to {folder}. Wait for it, or choose another --out."
                ) from None
        except (OSError, NotImplementedError) as error:
            problem = str(error)
        if problem or isinstance(lock, SoftFileLock):  # some versions change their class to fall back
            raise InputError(
                f"Cannot lock {folder} ({problem or 'it has no locks'}). Choose an --out on a file system "
                "whose locks work, such as a local disk."
            )
        yield


def _write_marker(folder: Path, notes: list[str]) -> None:
    version = _read_json(folder / MARKER).get("format_version", 0)
    if not isinstance(version, int) or version > _VERSION:
        raise InputError(f"{folder} was written by a newer mira-trend. Upgrade, or choose another --out.")
    if 0 < version < _VERSION:
        notes.append(
            f"{folder} was begun by an earlier release, whose numbers may differ. Its stars were tested "
            "again, so that the table holds one kind of p-value. The earlier results stay where they were."
        )
    if version < _VERSION:
        marker = json.dumps({"format": "mira-trend screening", "format_version": _VERSION})
        write_bytes(folder / MARKER, f"{marker}\n".encode(), guarded=False)


def export(store: Store, outcome: Outcome) -> list[str]:
    """Write a stored star's files; return a note on each that had to be set aside."""
    stars = store.path.parent / "stars"
    notes = []
    for ending, contents in outcome.files.items():
        path = stars / f"{outcome.key}.{ending}"
        # Its name fixes its contents, so a file that differs was edited.
        if ending != RECORD and path.is_file() and path.read_bytes() != contents:
            notes.append(set_aside(path))
        write_bytes(path, contents, guarded=False)
    return notes


def exported(store: Store, key: str) -> tuple[str, ...] | None:
    """Return the endings of a stored star's files, or None unless they are all in place."""
    stars = store.path.parent / "stars"
    with suppress(KeyError, OSError, AttributeError):
        sizes = _read_json(stars / f"{key}.{RECORD}")["sizes"]
        if all((stars / f"{key}.{ending}").stat().st_size == size for ending, size in sizes.items()):
            return tuple(sizes)
    return None


def _read_json(path: Path) -> dict[str, Any]:
    try:
        record = json.loads(path.read_bytes())
    except (OSError, ValueError):
        return {}
    return record if isinstance(record, dict) else {}


def listed_rows(folder: Path) -> Iterator[dict[str, str]]:
    """Yield the rows of the last run's table, as text."""
    with (folder / "results.csv").open(encoding="utf-8-sig", errors="replace", newline="") as file:
        for row in csv.DictReader(file):
            yield {name: restore_text(cell) for name, cell in row.items() if isinstance(cell, str)}


def listed_entries(folder: Path) -> Iterator[tuple[Entry, Row]]:
    """Yield the stars of the last run's table, of any version. A star's key is its line."""
    for line, cells in enumerate(listed_rows(folder)):
        row = from_cells(cells)
        yield Entry.of(brief_of(row), str(line))._replace(source=row["source"], q_value=row["q_value"]), row


def _cell_agrees(value: Any, cell: str) -> bool:
    if value is None:
        return cell == ""
    if isinstance(value, str):
        return cell == value.strip().encode("utf-8", "replace").decode()
    if not cell:
        return math.isnan(value)
    try:
        return math.isclose(value, float(cell), rel_tol=_SPREADSHEET_ROUNDING)
    except ValueError:
        return False


def _agrees(row: Row, listed: dict[str, str]) -> bool:
    """Tell whether a stored row is the one in the table, which a spreadsheet may have rounded."""
    compared = (row.keys() & listed.keys()) - {"q_value", "source"}  # those two belong to the run
    return all(_cell_agrees(row[name], listed[name]) for name in compared)


def saved_results(folder: Path, star: str) -> Iterator[tuple[Row, Callable[[], Any]]]:
    """Yield a star's row from every run, the latest first, each with a function that loads its result."""
    if (folder / STORE).is_file():
        store = Store(folder)
        for key in reversed(store.keys_of(star)):
            ((row, _),) = store.rows([key])
            yield row, partial(store.result, key)
    paths = (folder / "stars").glob(f"{file_stem(star)[:LONGEST_NAME]}-*.{RECORD}")
    for path in sorted(paths, key=os.path.getmtime, reverse=True):
        row = _read_json(path).get("row", {})
        if row.get("star") == star:
            yield row, partial(load, path.with_name(path.name.removesuffix(RECORD) + "result.json"))


def result_in(folder: Path, star: str | None) -> Analysis:
    """Return the result that the folder's table lists for a star; before there is a table, its latest."""
    if not (folder / MARKER).is_file():
        raise InputError(f"{folder} is no screening. Give a saved result, or the --out folder of `screen`.")
    if star is None:
        raise InputError(f"{folder} holds many stars. Give --star NAME, as in its results.csv.")
    name = star
    listed = None
    has_table = (folder / "results.csv").is_file()
    if has_table:
        names = [row.get("star", "") for row in listed_rows(folder)]
        name = star if star in names else find_star(star, names) or ""
        listed = next((row for row in listed_rows(folder) if row.get("star") == name), None)
    found = list(saved_results(folder, name))
    is_known = listed is not None if has_table else bool(found)
    if not is_known:
        raise InputError(f"No star in {folder} matches {star!r}. See the `star` column of results.csv.")
    for row, load_result in found:
        if row["status"] == "timed":  # only for learning the priors
            continue
        if listed is not None and not _agrees(row, listed):
            continue
        if row["status"] != "ok":
            raise InputError(f"{name} was not analysed: {row['message']}")
        result: Analysis = load_result()
        return result
    raise InputError(
        f"{folder} no longer holds the result that results.csv lists for {name}. Run `screen` again."
    )
