"""Finding one star's result in a screening's folder, of any version."""

import csv
from pathlib import Path

from mira_trend.analysis import Analysis
from mira_trend.io.tables.names import find_star
from mira_trend.screening.folder import MARKER, STORE, Folder
from mira_trend.screening.store import Store
from mira_trend.support.errors import InputError
from mira_trend.support.files import restore_text

_TELLING = ("p_value", "dp_dt", "dp_dt_err", "replicates")  # of one run's result from another's


def _listed(path: Path) -> dict[str, dict[str, str]]:
    """Return what tells each star's first row in the last run's table; nothing if that run was cut short."""
    if not path.is_file():
        return {}
    with path.open(encoding="utf-8-sig", errors="replace", newline="") as file:
        rows: dict[str, dict[str, str]] = {}
        for row in csv.DictReader(file):
            rows.setdefault(
                restore_text(row.get("star") or ""), {name: row.get(name, "") for name in _TELLING}
            )
        return rows


def result_in(path: Path, star: str | None) -> Analysis:
    """Return the result that the folder's table lists for a star, or else the star's latest."""
    if not (path / MARKER).is_file():
        raise InputError(f"{path} is no screening. Give a saved result, or the --out folder of `screen`.")
    if star is None:
        raise InputError(f"{path} holds many stars. Give --star NAME, as in its results.csv.")
    listed = _listed(path / "results.csv")
    name = star if star in listed else find_star(star, list(listed)) or star
    folders = [Folder(path), *([Store(path)] if (path / STORE).is_file() else [])]
    found = [(folder, stem, row) for folder in folders for stem, row in folder.rows_of(name).items()]
    if not found:
        raise InputError(f"No star in {path} matches {star!r}. See the `star` column of results.csv.")
    as_listed = [
        one for one in found if {key: str(one[2].get(key) or "") for key in _TELLING} == listed.get(name)
    ]
    folder, stem, row = (as_listed or found)[-1]
    if row["status"] != "ok":
        raise InputError(f"{name} was not analysed: {row['message']}")
    return folder.result(stem)
