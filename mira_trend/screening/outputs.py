"""The files that sum up a screening."""

import hashlib
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import chain
from pathlib import Path

import numpy as np

from mira_trend.analysis import Settings
from mira_trend.analysis.verdict import null_hypothesis
from mira_trend.report import page
from mira_trend.report.forecast import MOST_MAXIMA, now
from mira_trend.report.predictions import predictions_csv
from mira_trend.report.rows import Row
from mira_trend.report.saved import save
from mira_trend.report.tables import write_rows
from mira_trend.report.timings_csv import HEADER
from mira_trend.screening.catalogue import Screening
from mira_trend.screening.engines import Engine
from mira_trend.screening.folder import ALL_TIMINGS
from mira_trend.screening.pictures import CATALOGUE_FIGURES, MOST_IN_THE_GRID, catalogue_figures
from mira_trend.screening.work import Task
from mira_trend.support.files import csv_text, replacing, write_text
from mira_trend.support.ledger import protecting

_TABLES = ("results.csv", "results.ecsv", "results.parquet")


def write_outputs(
    screening: Screening, settings: Settings, predictions: str | None, plots: bool, populations: list[str]
) -> list[str]:
    """Write the tables, the priors, any predictions and the page; return notes for the user."""
    folder, entries = screening._folder.path, screening._entries
    summary = "\n".join([str(screening).partition("\n\n")[0], *populations])
    digest = hashlib.sha256(repr([screening.meta, plots, predictions, summary]).encode(errors="replace"))
    for entry in entries:
        digest.update(f"{entry.stem} {entry.status} {entry.source}".encode(errors="replace"))
    if screening._folder.has_outputs(digest.hexdigest()):
        return []
    with protecting(folder) as ledger:
        for name in _TABLES:
            write_rows((entry.row for entry in entries), folder / name, screening.meta)
        if predictions:
            write_text(folder / "predictions.csv", predictions)
        if screening._priors:
            save(screening._priors, folder / "priors.json")
        figures = write_figures(screening, folder) if plots else []
        optional: dict[str, object] = {"priors.json": screening._priors, "predictions.csv": predictions}
        optional |= {ALL_TIMINGS: _write_timings(screening)} | {
            name: name in figures for name in CATALOGUE_FIGURES
        }
        # One from an earlier run would pass for this run's.
        for name in (name for name, written in optional.items() if not written):
            ledger.clear_the_way(folder / name)
            (folder / name).unlink(missing_ok=True)
        if any("page.html" in entry.endings for entry in entries):
            from mira_trend.report.star_page import write_library  # it loads matplotlib

            write_library(folder)
        write_text(
            folder / "index.html", _page(screening, summary, null_hypothesis(settings.priors), figures)
        )
    screening._folder.wrote_outputs(digest.hexdigest(), [*_TABLES, *optional, "index.html"])
    return ledger.notes


def _write_timings(screening: Screening) -> bool:
    """Write every timing that was measured from a light curve, if there are any."""
    by_name = sorted(
        (entry for entry in screening._entries if entry.n is not None), key=lambda entry: entry.star
    )
    rows = filter(None, (screening._folder.extras(entry.stem).get("timings") for entry in by_name))
    if first := next(rows, ""):
        write_text(screening._folder.path / ALL_TIMINGS, chain([csv_text(HEADER, []), first], rows))
    return bool(first)


def _page(screening: Screening, summary: str, null: str, figures: list[str]) -> Iterable[str]:
    entries = screening._entries

    def listed() -> Iterator[Row]:
        for entry in entries[: max(page.MOST_LISTED, len(screening.candidates))]:
            row, notes = entry.unpacked()
            yield row | {"notes": notes, "files": entry.files}

    p_values = [entry.p_value for entry in entries if entry.p_value is not None]
    return page.page_html(listed(), len(entries), p_values, summary, screening.meta, null, figures)


def write_figures(screening: Screening, folder: Path) -> list[str]:
    """Write the catalogue's figures for a paper, and return their names."""
    tested = [entry for entry in screening._entries if entry.tested]
    if not tested:
        return []
    drawn = ("mean_period", "dlnp_dt", "dlnp_dt_err", "fragile", "p_value", "q_value")
    columns = {name: np.array([getattr(entry, name) for entry in tested], float) for name in drawn}
    strongest = [entry for entry in tested[:MOST_IN_THE_GRID] if entry.is_candidate(screening.fdr)]
    figures = catalogue_figures(columns, screening.fdr, list(map(screening._result, strongest)))
    for name, contents in figures.items():
        with replacing(folder / name) as temporary:
            temporary.write_bytes(contents)
    return list(figures)


def _forecast_tasks(screening: Screening, template: Task) -> Iterator[tuple[None, Task]]:
    today = now()
    for entry in screening._entries:
        if entry.tested:
            result = screening._result(entry)
            yield None, replace(template, star=entry.star, parts=(result.timings,), forecast_from=today)


def predict_all(screening: Screening, engine: Engine, template: Task) -> tuple[str, list[str]]:
    """Return the coming year's maxima of every tested star as CSV, and notes for the user."""
    rows, left_out, crashed, cut_short = [], 0, [], 0
    for _, task, outcome in engine.run(_forecast_tasks(screening, template)):
        rows += outcome.maxima
        cut_short += len(outcome.maxima) == MOST_MAXIMA
        if outcome.row["status"] == "error":
            crashed.append(f"{task.star}: {outcome.row['message']}")
        elif outcome.row["status"] != "ok":
            left_out += 1
    unsure = sum(not row["cycle_sure"] for row in rows)
    notes = [
        f"Wrote {len(rows):,} maxima to predictions.csv; for {unsure:,} the cycle itself is no longer sure."
    ]
    if left_out:
        notes.append(
            f"Left out {left_out:,} star(s) that have no dates, or whose trend cannot be carried so far."
        )
    if crashed:
        notes.append(f"Could not predict {len(crashed):,} star(s), such as {min(crashed)}")
    if cut_short:
        notes.append(f"Stopped at {MOST_MAXIMA:,} maxima for {cut_short:,} star(s).")
    rows.sort(key=lambda row: (row["jd"], *row.values()))
    return predictions_csv(rows), notes
