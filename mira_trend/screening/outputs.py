"""The files that sum up a screening."""

from pathlib import Path

from mira_trend.analysis import Analysis, Settings
from mira_trend.analysis.verdict import null_hypothesis
from mira_trend.report.forecasting import MOST_MAXIMA, forecast, now
from mira_trend.report.page import page_html
from mira_trend.report.predictions import predictions_csv
from mira_trend.report.storage import load, save
from mira_trend.report.tables import write_table
from mira_trend.screening.catalogue import Screening
from mira_trend.screening.folder import Entry
from mira_trend.support.errors import InputError
from mira_trend.support.files import write_text
from mira_trend.support.ledger import protecting
from mira_trend.support.units import DAYS_PER_YEAR


def write_outputs(
    screening: Screening, entries: list[Entry], folder: Path, settings: Settings, predict: bool
) -> list[str]:
    """Write the tables, the priors, any predictions and the page; return notes for the user."""
    with protecting(folder) as ledger:
        for name in ("results.csv", "results.ecsv"):
            write_table(screening, folder / name)
        notes = _write_predictions(entries, folder, settings) if predict else []
        has_priors = any(entry.support for entry in entries)
        if has_priors:
            save(screening.priors, folder / "priors.json")
        # One from an earlier run would pass for this run's.
        for name, written in (("priors.json", has_priors), ("predictions.csv", predict)):
            if not written:
                ledger.clear_the_way(folder / name)
                (folder / name).unlink(missing_ok=True)
        stars = [entry.row | {"notes": entry.notes, "files": entry.files} for entry in entries]
        summary = str(screening).partition("\n\n")[0]
        write_text(
            folder / "index.html", page_html(stars, summary, screening.meta, null_hypothesis(settings.priors))
        )
    return notes + ledger.notes


def _write_predictions(entries: list[Entry], folder: Path, settings: Settings) -> list[str]:
    rows, left_out, cut_short, today = [], 0, 0, now()
    for entry in entries:
        if entry.row["status"] != "ok":
            continue
        result = load(folder / entry.files["result.json"])
        assert isinstance(result, Analysis)
        try:
            prediction = forecast(
                result.timings, settings.priors, settings.seed, today, until=today + DAYS_PER_YEAR
            )
        except InputError:
            left_out += 1
        else:
            rows += prediction.rows
            cut_short += len(prediction) == MOST_MAXIMA
    write_text(
        folder / "predictions.csv", predictions_csv(sorted(rows, key=lambda row: (row["jd"], row["star"])))
    )
    unsure = sum(not row["cycle_sure"] for row in rows)
    notes = [
        f"Wrote {len(rows):,} maxima to predictions.csv; for {unsure:,} the cycle itself is no longer sure."
    ]
    if left_out:
        notes.append(
            f"Left out {left_out:,} star(s) that have no dates, or whose trend cannot be carried so far."
        )
    if cut_short:
        notes.append(f"Stopped at {MOST_MAXIMA:,} maxima for {cut_short:,} star(s).")
    return notes
