"""A finished screening, read back from its folder's table. The folder may be of any release."""

from collections.abc import Iterator, Sequence
from itertools import takewhile
from pathlib import Path
from typing import Any

from mira_trend.analysis import Analysis
from mira_trend.report.rows import Row
from mira_trend.report.saved import load
from mira_trend.screening.folder import MARKER, listed_entries, result_in
from mira_trend.screening.result import Screening
from mira_trend.support.errors import UnreadableError, blaming


class _TableStore:
    """Stands in for the store. A star's key is its line in the table."""

    def __init__(self, folder: Path, rows: list[Row]) -> None:
        self.path = folder / MARKER
        self._rows = rows

    def rows(self, keys: Sequence[str]) -> Iterator[tuple[Row, list[str]]]:
        return ((self._rows[int(key)], []) for key in keys)

    def extras(self, key: str) -> dict[str, Any]:
        return {}

    def result(self, key: str) -> Analysis:
        return result_in(self.path.parent, self._rows[int(key)]["star"])


def _read_meta(path: Path) -> dict[str, Any]:
    from astropy.table.meta import get_header_from_yaml  # slow to import

    with path.open(encoding="utf-8") as file:
        comments = list(takewhile(lambda line: line.startswith("#"), file))
    yaml = [line[len("# ") :].rstrip("\n") for line in comments[2:]]  # after the version and the ---
    return dict(get_header_from_yaml(yaml)["meta"])


def reopened(folder: Path) -> Screening:
    """Return what `screen` returned, without its notes on the run."""
    with blaming(folder):
        if not (folder / MARKER).is_file():
            raise UnreadableError(
                "This is no screening. Give a saved result, or the --out folder of `screen`."
            )
        try:
            listed = list(listed_entries(folder))
            meta = _read_meta(folder / "results.ecsv")
            fdr = float(meta["fdr"])
        except Exception as error:
            raise UnreadableError(
                f"Its tables are missing or damaged ({error}). Run `screen` again."
            ) from None
    entries = [entry for entry, _ in listed]
    table = _TableStore(folder, [row for _, row in listed])
    screening = Screening(fdr, meta, (), len(entries), entries, table)
    # The table cannot give the priors again, so the cached property is filled from their file.
    priors_file = folder / "priors.json"
    vars(screening)["fitted_priors"] = load(priors_file) if priors_file.is_file() else None
    return screening
