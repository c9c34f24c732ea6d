"""What ``--out`` writes for one star."""

from collections.abc import Iterable
from pathlib import Path

from mira_trend.analysis import Analysis
from mira_trend.io.timings_csv import timings_csv
from mira_trend.lightcurve import Extraction
from mira_trend.plots import (
    figure_data,
    new_figure,
    pages,
    plot_eddington_plakidis,
    plot_null,
    plot_o_minus_c,
    plot_posterior,
    plot_residuals,
    plot_trend,
    save_figure,
)
from mira_trend.report.storage import save
from mira_trend.report.tables import table_text, write_table
from mira_trend.support.files import file_stem, write_text

_PLOTS = (plot_trend, plot_o_minus_c, plot_posterior, plot_null, plot_residuals, plot_eddington_plakidis)


def write_result(
    result: Analysis, folder: Path, formats: Iterable[str], columns: int, stem: str = ""
) -> None:
    """Write the saved result, its tables, its figures and their numbers."""
    stem = stem or file_stem(result.star)
    save(result, folder / f"{stem}_result.json")
    for form in ("tex", "mrt"):
        write_table(result, folder / f"{stem}_table.{form}")
    for name, table in figure_data(result).items():
        write_text(folder / "figure_data" / f"{stem}_{name}.ecsv", table_text(table, "ecsv"))

    axes = {
        plot.__name__.removeprefix("plot_"): plot(result, new_figure(columns).add_subplot())
        for plot in _PLOTS
    }
    axes["figure_3"] = plot_trend(result, new_figure(columns).add_subplot(), paper=True)
    for name, figure in {
        **axes,
        "figure_4": pages.paper_null_page(result),
        "summary": pages.summary_page(result),
    }.items():
        for form in formats:
            save_figure(figure, folder / f"{stem}_{name}.{form}")  # type: ignore[arg-type]


def write_extraction(extraction: Extraction, folder: Path, formats: Iterable[str]) -> None:
    """Write the measured times, and the figure to check them by."""
    stem = file_stem(extraction.timings.star)
    write_text(folder / f"{stem}_timings.csv", timings_csv(extraction))
    figure = pages.light_curve_page(extraction)
    for form in formats:
        save_figure(figure, folder / f"{stem}_light_curve.{form}")
