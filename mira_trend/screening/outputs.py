"""The files that sum up a screening."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from itertools import chain, islice
from pathlib import Path
from typing import Any

import numpy as np

from mira_trend.analysis import Settings
from mira_trend.analysis.verdict import null_hypothesis
from mira_trend.report import note, page
from mira_trend.report.machine_readable import machine_readable
from mira_trend.report.methods import screening_methods
from mira_trend.report.results_table import aastex
from mira_trend.report.rows import Row, as_printed
from mira_trend.report.saved import dumps
from mira_trend.report.tables import write_rows
from mira_trend.report.timings_csv import HEADER
from mira_trend.screening.folder import ALL_TIMINGS
from mira_trend.screening.result import Screening
from mira_trend.support.files import csv_text, write_bytes, write_text
from mira_trend.support.ledger import protecting

_TABLES = ("results.csv", "results.ecsv", "results.parquet")
_CAPTIONS = {
    "rates": "The relative rate of period change against period.",
    "p_values": "The p-values, beside the even spread that constant stars would give.",
    "candidates": "The period of the strongest candidates against time, with its 95% band.",
}
_FIGURES = [f"figures/{name}.{form}" for name in _CAPTIONS for form in ("pdf", "png")]
_MOST_IN_LATEX = 200  # stars, unless there are more candidates
_MOST_INPUTS_NAMED = 2
_MOST_IN_THE_GRID = 12  # they fill a journal's page


def write_outputs(
    screening: Screening,
    settings: Settings,
    predictions: str | None,
    plots: bool,
    populations: list[str],
    names: dict[str, str],
    inputs: Sequence[Path],
) -> list[str]:
    """Write the tables, the priors, any predictions and the page; return notes for the user."""
    folder, priors = screening.store.path.parent, screening.fitted_priors
    headlines = screening.headlines()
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
            **_for_a_paper(screening, headlines, settings, names, figures),
        }
        for name, text in (texts | dict.fromkeys(_FIGURES - figures.keys())).items():
            if text:
                write_text(folder / name, text)
            else:  # one from an earlier run would pass for this run's
                ledger.clear_the_way(folder / name)
                (folder / name).unlink(missing_ok=True)
        overview = page.Overview(
            _name_of(inputs),
            [*headlines, *populations],
            null_hypothesis(settings.priors),
            len(screening),
            [entry.p_value for entry in screening.entries if entry.p_value is not None],
            screening.meta,
            list(figures),
        )
        parts = page.write_page(folder, _listed(screening), overview)
        for path in set((folder / page.PARTS).glob("*.js")).difference(parts):
            if ledger.wrote(path):  # for an earlier run, of more stars
                path.unlink()
    return ledger.notes


def _for_a_paper(
    screening: Screening,
    headlines: list[str],
    settings: Settings,
    names: dict[str, str],
    figures: Collection[str],
) -> dict[str, Any]:
    """Return the journal tables, the methods and the note; or None for each if no star was tested."""
    tested = [entry for entry in screening.entries if entry.tested]
    if not tested:
        return dict.fromkeys(["results.tex", "results.mrt", *note.MEANINGS])

    def printed() -> Iterator[Row]:
        return (row for entry in tested for row in as_printed([screening.row(entry)], names))

    shown = min(len(tested), max(_MOST_IN_LATEX, len(screening.candidates)))
    remark = (
        f"These are the first {shown:,} of {len(tested):,} stars; the machine-readable table has all."
        * (shown < len(tested))
    )
    makers = sorted(
        {name for entry in tested for name in screening.store.extras(entry.key).get("makers", ())}
    )
    methods = screening_methods(settings, screening.fdr, len(tested), len(screening), makers)
    captions = {
        file: caption for name, caption in _CAPTIONS.items() if (file := f"figures/{name}.pdf") in figures
    }
    return {
        "results.tex": aastex(list(islice(printed(), shown)), remark),
        "results.mrt": machine_readable(printed),
        **note.paper_files("A screening for period change", headlines, methods, "results.tex", captions),
    }


def _timings(screening: Screening) -> Iterable[str] | None:
    """Return every timing that was measured from a light curve, if there are any."""
    by_name = sorted(
        (entry for entry in screening.entries if entry.n is not None), key=lambda entry: entry.star
    )
    rows = filter(None, (screening.store.extras(entry.key).get("timings") for entry in by_name))
    return chain([csv_text(HEADER, []), first], rows) if (first := next(rows, "")) else None


def _name_of(inputs: Sequence[Path]) -> str:
    names = sorted({path.resolve().name for path in inputs})
    if len(names) > _MOST_INPUTS_NAMED:
        return f"{names[0]} and {len(names) - 1:,} more files"
    return " and ".join(names) or "a catalogue"


def _listed(screening: Screening) -> Iterator[Row]:
    for entry in screening.entries[: max(page.MOST_LISTED, len(screening.candidates))]:
        (row, notes), extras = screening.store.row(entry.key), screening.store.extras(entry.key)
        yield row | {
            "source": entry.source,
            "q_value": entry.q_value,
            "notes": notes,
            "stem": f"stars/{entry.key}",
            "endings": entry.endings,
            "chart": extras.get("chart"),
            "outside_priors": extras.get("facts", {}).get("outside_priors", False),
        }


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
        if len(strongest) < (count := len(screening.candidates)):
            figures["candidates"].suptitle(
                f"The strongest {len(strongest)} of {count:,} candidates", fontsize=9
            )
    return {
        f"figures/{name}.{form}": contents
        for name, figure in figures.items()
        for form, contents in in_formats(figure, {"pdf": None, "png": None}).items()
    }
