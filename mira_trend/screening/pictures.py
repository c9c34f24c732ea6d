"""The figures of a screening: each star's, with its page, and the catalogue's. Matplotlib loads only here."""

import io
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from mira_trend.analysis import Analysis
from mira_trend.lightcurve import Extraction, LightCurve
from mira_trend.support.safe_text import one_line

CATALOGUE_FIGURES = [
    f"figures/{name}.{form}" for name in ("rates", "p_values", "candidates") for form in ("pdf", "png")
]
MOST_IN_THE_GRID = 12  # they fill a journal's page
_PICTURE_DPI = 110


def pictures_of(
    star: str,
    stem: str,
    refusal: str,
    result: Analysis | None = None,
    extraction: Extraction | None = None,
    untimed: Sequence[LightCurve] = (),
) -> dict[str, bytes]:
    """Return one star's figures and page, by the endings that follow `stem`."""
    from mira_trend.plots import light_curves, orbit_page, pages
    from mira_trend.plots.style import write_figure
    from mira_trend.report.star_files import CAPTIONS
    from mira_trend.report.star_page import LIBRARY, Section, Shown, star_page_html

    figures = {"summary": pages.summary_page(result)} if result else {}
    if result and result.orbit_period:
        figures["orbit"] = orbit_page(result, 2)
    if extraction:
        figures["light_curve"] = light_curves.light_curve_page(extraction)
    if untimed:
        figures["light_curve"] = light_curves.untimed_page(untimed, star)
    section, files = Section(one_line(star)), {}
    section.describe(result, extraction, untimed)
    if refusal:
        section.refuse(refusal)
    for name, figure in figures.items():
        write_figure(figure, picture := io.BytesIO(), "png", _PICTURE_DPI)
        files[f"{name}.png"] = picture.getvalue()
        section.figures.append(Shown(name, CAPTIONS[name], f"{stem}.{name}.png", [], wide=True))
    return files | {"page.html": star_page_html([section], library=f"../{LIBRARY}").encode()}


def catalogue_figures(
    columns: dict[str, np.ndarray], fdr: float, candidates: Sequence[Analysis]
) -> dict[str, bytes]:
    """Return the catalogue's figures by file name."""
    from mira_trend.plots.catalogue import p_values_figure, rates_figure
    from mira_trend.plots.pages import star_grid
    from mira_trend.plots.style import in_formats

    figures: dict[str, Callable[[], Any]] = {
        "rates": partial(rates_figure, columns, columns["q_value"] <= fdr),
        "p_values": partial(p_values_figure, columns["p_value"]),
    }
    if candidates:
        figures["candidates"] = partial(star_grid, candidates)
    return {
        f"figures/{name}.{form}": contents
        for name, draw in figures.items()
        for form, contents in in_formats(draw(), {"pdf": None, "png": None}).items()
    }
