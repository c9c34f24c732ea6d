"""The page on which one star is checked. Its chart is drawn by plotly.js, from a file beside it."""

import base64
import hashlib
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import Any, NamedTuple

from jinja2 import Environment, Template

from mira_trend.analysis import Analysis
from mira_trend.analysis.summary import facts
from mira_trend.lightcurve import Extraction, LightCurve
from mira_trend.lightcurve.extraction import brightness_facts
from mira_trend.report.chart_data import chart_data
from mira_trend.support.files import write_bytes
from mira_trend.support.safe_text import visible
from mira_trend.version import __version__

LIBRARY = "plotly.min.js"


class Shown(NamedTuple):
    """A figure as the page shows it."""

    name: str
    caption: str
    picture: str
    files: list[str]
    wide: bool


@dataclass
class Section:
    """What the page says of one star."""

    title: str
    verdict: str = ""
    refused: bool = False
    warnings: Sequence[str] = ()
    notes: Sequence[str] = ()
    facts: Sequence[tuple[str, str]] = ()
    chart: dict[str, Any] | None = None
    figures: list[Shown] = field(default_factory=list)
    files: list[tuple[str, str]] = field(default_factory=list)

    def describe(
        self, result: Analysis | None, extraction: Extraction | None, untimed: Sequence[LightCurve] = ()
    ) -> None:
        """Fill in the words and the chart, from as much as was found."""
        self.chart = chart_data(result, extraction, untimed)
        if result:
            self.verdict, self.facts = visible(result.verdict), facts(result) + brightness_facts(extraction)
            self.warnings, self.notes = result.warnings, result.notes
        elif extraction:
            timings = extraction.timings
            self.verdict = f"Timed {len(timings)} cycles, with a mean period of {timings.mean_period:.8g} d."
            self.warnings, self.notes = timings.warnings, timings.notes

    def refuse(self, reason: str) -> None:
        """Say why there is no verdict."""
        self.verdict, self.refused = visible(f"No verdict. {reason}"), True


@cache
def _template() -> Template:
    html, script, style = (
        files(__package__).joinpath(name).read_text("utf-8")
        for name in ("star_page.html", "star_page.js", "page.css")
    )
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    constants = {"script": script, "digest": digest, "style": style, "version": __version__}
    return Environment(autoescape=True).from_string(html, constants)


def star_page_html(sections: Sequence[Section], others: Sequence[str] = (), library: str = LIBRARY) -> str:
    """Return the page, which looks for plotly.js at the relative path `library`."""
    return _template().render(sections=sections, others=others, library=library)


def write_library(folder: Path) -> None:
    """Copy plotly.js from its Python package, for all the pages of a folder."""
    write_bytes(folder / LIBRARY, files("plotly").joinpath("package_data", LIBRARY).read_bytes())
