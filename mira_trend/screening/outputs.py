"""The files that sum up a screening."""

from collections.abc import Iterable, Iterator
from itertools import chain

import numpy as np

from mira_trend.analysis import Settings
from mira_trend.analysis.verdict import null_hypothesis
from mira_trend.report import page
from mira_trend.report.rows import Row
from mira_trend.report.saved import dumps
from mira_trend.report.tables import write_rows
from mira_trend.report.timings_csv import HEADER
from mira_trend.screening.folder import ALL_TIMINGS
from mira_trend.screening.result import Screening
from mira_trend.support.files import csv_text, write_bytes, write_text
from mira_trend.support.ledger import protecting

_TABLES = ("results.csv", "results.ecsv", "results.parquet")
_FIGURES = [
    f"figures/{name}.{form}" for name in ("rates", "p_values", "candidates") for form in ("pdf", "png")
]
_MOST_IN_THE_GRID = 12  # they fill a journal's page


def write_outputs(
    screening: Screening, settings: Settings, predictions: str | None, plots: bool, populations: list[str]
) -> list[str]:
    """Write the tables, the priors, any predictions and the page; return notes for the user."""
    folder, priors = screening.store.path.parent, screening.fitted_priors
    summary = "\n".join([*screening.headlines(), *populations])
    with protecting(folder) as ledger:
        for name in _TABLES:
            write_rows(map(screening.row, screening.entries), folder / name, screening.meta)
        figures = _figures(screening) if plots else {}
        for name, contents in figures.items():
            write_bytes(folder / name, contents)
        texts = {
            "priors.json": priors and dumps(priors),
            "predictions.csv": predictions,
            ALL_TIMINGS: _timings(screening),
        }
        for name, text in (texts | dict.fromkeys(_FIGURES - figures.keys())).items():
            if text:
                write_text(folder / name, text)
            else:  # one from an earlier run would pass for this run's
                ledger.clear_the_way(folder / name)
                (folder / name).unlink(missing_ok=True)
        if any("page.html" in entry.endings for entry in screening.entries):
            from mira_trend.report.star_page import write_library  # it loads matplotlib

            write_library(folder)
        write_text(
            folder / "index.html", _page(screening, summary, null_hypothesis(settings.priors), list(figures))
        )
    return ledger.notes


def _timings(screening: Screening) -> Iterable[str] | None:
    """Return every timing that was measured from a light curve, if there are any."""
    by_name = sorted(
        (entry for entry in screening.entries if entry.n is not None), key=lambda entry: entry.star
    )
    rows = filter(None, (screening.store.extras(entry.key).get("timings") for entry in by_name))
    return chain([csv_text(HEADER, []), first], rows) if (first := next(rows, "")) else None


def _page(screening: Screening, summary: str, null: str, figures: list[str]) -> Iterable[str]:
    entries = screening.entries

    def listed() -> Iterator[Row]:
        for entry in entries[: max(page.MOST_LISTED, len(screening.candidates))]:
            files = {ending: f"stars/{entry.key}.{ending}" for ending in entry.endings}
            yield screening.row(entry) | {"notes": screening.store.row(entry.key)[1], "files": files}

    p_values = [entry.p_value for entry in entries if entry.p_value is not None]
    return page.page_html(listed(), len(entries), p_values, summary, screening.meta, null, figures)


def _figures(screening: Screening) -> dict[str, bytes]:
    """Return the catalogue's figures for a paper, by their files' names."""
    from mira_trend.plots.catalogue import p_values_figure, rates_figure  # they load matplotlib
    from mira_trend.plots.pages import star_grid
    from mira_trend.plots.style import in_formats

    if not (tested := [entry for entry in screening.entries if entry.tested]):
        return {}
    drawn = ("mean_period", "dlnp_dt", "dlnp_dt_err", "fragile", "p_value", "q_value")
    columns = {name: np.array([getattr(entry, name) for entry in tested], float) for name in drawn}
    figures = {
        "rates": rates_figure(columns, columns["q_value"] <= screening.fdr),
        "p_values": p_values_figure(columns["p_value"]),
    }
    if strongest := [entry for entry in tested[:_MOST_IN_THE_GRID] if entry.is_candidate(screening.fdr)]:
        figures["candidates"] = star_grid([screening.store.result(entry.key) for entry in strongest])
    return {
        f"figures/{name}.{form}": contents
        for name, figure in figures.items()
        for form, contents in in_formats(figure, {"pdf": None, "png": None}).items()
    }
