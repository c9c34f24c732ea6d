"""The files that sum up a screening."""

from collections.abc import Iterator
from dataclasses import replace

from mira_trend.analysis import Analysis, Settings
from mira_trend.analysis.verdict import null_hypothesis
from mira_trend.report.forecasting import MOST_MAXIMA, now
from mira_trend.report.page import page_html
from mira_trend.report.predictions import predictions_csv
from mira_trend.report.storage import load, save
from mira_trend.report.tables import write_rows
from mira_trend.screening.catalogue import Screening
from mira_trend.screening.engines import Engine
from mira_trend.screening.work import Task
from mira_trend.support.files import write_text
from mira_trend.support.ledger import protecting


def write_outputs(screening: Screening, settings: Settings, predictions: str | None) -> list[str]:
    """Write the tables, the priors, any predictions and the page; return notes for the user."""
    folder, entries = screening._folder.path, screening._entries
    with protecting(folder) as ledger:
        for name in ("results.csv", "results.ecsv"):
            write_rows((entry.row for entry in entries), folder / name, screening.meta)
        if predictions:
            write_text(folder / "predictions.csv", predictions)
        if screening._priors:
            save(screening._priors, folder / "priors.json")
        # One from an earlier run would pass for this run's.
        for name, written in (("priors.json", screening._priors), ("predictions.csv", predictions)):
            if not written:
                ledger.clear_the_way(folder / name)
                (folder / name).unlink(missing_ok=True)
        stars = (entry.row | {"notes": entry.notes, "files": entry.files} for entry in entries)
        summary = str(screening).partition("\n\n")[0]
        write_text(
            folder / "index.html", page_html(stars, summary, screening.meta, null_hypothesis(settings.priors))
        )
    return ledger.notes


def _forecast_tasks(screening: Screening, template: Task) -> Iterator[tuple[None, Task]]:
    today = now()
    for entry in screening._entries:
        if entry.tested:
            result = load(screening._folder.path / entry.files["result.json"])
            assert isinstance(result, Analysis)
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
