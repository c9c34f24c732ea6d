"""The files that sum up a screening."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from mira_trend.analysis import Settings
from mira_trend.analysis.verdict import null_hypothesis
from mira_trend.report.forecasting import MOST_MAXIMA, now
from mira_trend.report.page import page_html
from mira_trend.report.predictions import predictions_csv
from mira_trend.report.storage import save
from mira_trend.report.tables import write_rows
from mira_trend.screening.catalogue import Screening
from mira_trend.screening.engines import Engine
from mira_trend.screening.pictures import CATALOGUE_FIGURES, MOST_IN_THE_GRID, catalogue_figures
from mira_trend.screening.work import Task
from mira_trend.support.files import replacing, write_text
from mira_trend.support.ledger import protecting


def write_outputs(
    screening: Screening, settings: Settings, predictions: str | None, plots: bool, populations: list[str]
) -> list[str]:
    """Write the tables, the priors, any predictions and the page; return notes for the user."""
    folder, entries = screening._folder.path, screening._entries
    with protecting(folder) as ledger:
        for name in ("results.csv", "results.ecsv"):
            write_rows((entry.row for entry in entries), folder / name, screening.meta)
        if predictions:
            write_text(folder / "predictions.csv", predictions)
        if screening._priors:
            save(screening._priors, folder / "priors.json")
        figures = write_figures(screening, folder) if plots else []
        # One from an earlier run would pass for this run's.
        optional = {"priors.json": screening._priors, "predictions.csv": predictions}
        for name, written in (optional | {name: name in figures for name in CATALOGUE_FIGURES}).items():
            if not written:
                ledger.clear_the_way(folder / name)
                (folder / name).unlink(missing_ok=True)
        if any("page.html" in entry.endings for entry in entries):
            from mira_trend.report.star_page import write_library  # it loads matplotlib

            write_library(folder)
        stars = (entry.row | {"notes": entry.notes, "files": entry.files} for entry in entries)
        summary = "\n".join([str(screening).partition("\n\n")[0], *populations])
        write_text(
            folder / "index.html",
            page_html(stars, summary, screening.meta, null_hypothesis(settings.priors), figures),
        )
    return ledger.notes


def write_figures(screening: Screening, folder: Path) -> list[str]:
    """Write the catalogue's figures for a paper, and return their names."""
    tested = [entry for entry in screening._entries if entry.tested]
    if not tested:
        return []
    drawn = ("mean_period", "dlnp_dt", "dlnp_dt_err", "fragile", "p_value", "q_value")
    rows = [{name: row[name] for name in drawn} for row in (entry.row for entry in tested)]
    strongest = [entry for entry in tested[:MOST_IN_THE_GRID] if entry.is_candidate(screening.fdr)]
    figures = catalogue_figures(rows, screening.fdr, list(map(screening._result, strongest)))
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
