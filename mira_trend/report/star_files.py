"""What ``--out`` writes for one star: tables, figures, and a page that says what each is."""

import base64
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial
from importlib.resources import files
from pathlib import Path
from typing import Any, NamedTuple

from jinja2 import Environment
from matplotlib.figure import Figure

from mira_trend import plots
from mira_trend.analysis import Analysis
from mira_trend.analysis.summary import facts
from mira_trend.io.timings_csv import timings_csv
from mira_trend.lightcurve import Extraction, LightCurve
from mira_trend.plots import light_curves, pages
from mira_trend.plots.style import in_formats
from mira_trend.report.storage import save
from mira_trend.report.tables import table_text, write_table
from mira_trend.support.files import file_stem, replacing, write_text
from mira_trend.support.forking import in_parallel
from mira_trend.support.safe_text import one_line, visible
from mira_trend.version import __version__

_PREVIEW_DPI = 110
_WIDE_ABOVE = 5  # inches
_PAGE_ENDING = "_page.html"
_CAPTIONS = {
    "trend": (
        "The length of each cycle, and the period averaged over all shapes of change, with its 95% band."
    ),
    "o_minus_c": (
        "Observed minus calculated times. The line is the fitted path, with the scatter that the star has"
        " accumulated. A constant period with the same scatter stays in the grey band 95% of the time."
    ),
    "shapes": (
        "The posterior probability of each shape. The p-value decides whether there is a change; these "
        "only say which."
    ),
    "null": ("The test's statistic for simulated stars of constant period, and for this one."),
    "residuals": (
        "Whitened residuals about the fitted model. They should look like independent unit normals."
    ),
    "eddington_plakidis": (
        "How O−C differences grow with separation (Eddington–Plakidis), beside the model and a constant "
        "period."
    ),
    "posterior": ("The paper's posterior over polynomial degrees. The verdict does not rest on it."),
    "figure_3": ("The paper's figure 3: the polynomial that BIC picks, and a local linear smooth."),
    "figure_4": ("The paper's figure 4: its two statistics beside their null distributions."),
    "summary": ("The main figures on one page."),
    "light_curve": (
        "The light curve, with any fitted cycles and measured times. Check it before you trust the rest."
    ),
    "brightness": (
        "Each cycle's length, brightness at the timed extreme, and amplitude, where they were observed."
    ),
}


class Shown(NamedTuple):
    """A figure as the page shows it."""

    name: str
    caption: str
    picture: str
    files: list[str]
    wide: bool


class _Rendered(NamedTuple):
    name: str
    by_format: dict[str, bytes]
    wide: bool


@dataclass
class StarFiles:
    """One star's files in a folder, and its section of the page."""

    folder: Path
    stem: str
    formats: Sequence[str]
    title: str
    workers: int = 1
    verdict: str = ""
    warnings: Sequence[str] = ()
    notes: Sequence[str] = ()
    facts: Sequence[tuple[str, str]] = ()
    figures: list[Shown] = field(default_factory=list)
    files: list[tuple[str, str]] = field(default_factory=list)

    @classmethod
    def of(
        cls, star: str, folder: Path, formats: Sequence[str], stem: str = "", workers: int = 1
    ) -> "StarFiles":
        """Name the files after the star, unless a stem is given."""
        return cls(folder, stem or file_stem(star), formats, one_line(star) or "Unnamed star", workers)

    def _path(self, ending: str, meaning: str) -> Path:
        self.files.append((f"{self.stem}_{ending}", meaning))
        return self.folder / self.files[-1][0]

    def _render(self, name: str, draw: Callable[[], Figure]) -> _Rendered:
        resolutions: dict[str, int | None] = dict.fromkeys(self.formats)
        if set(self.formats) == {"pdf"} and name != "summary":  # a browser cannot show a PDF in the page
            resolutions["png"] = _PREVIEW_DPI
        figure = draw()
        return _Rendered(name, in_formats(figure, resolutions), figure.get_figwidth() > _WIDE_ABOVE)

    def _jobs(self, figures: dict[str, Callable[[], Figure]]) -> list[Callable[[], Any]]:
        """Last first, since the last figures are the slowest."""
        return [partial(self._render, name, draw) for name, draw in reversed(figures.items())]

    def _draw(self, figures: dict[str, Callable[[], Figure]]) -> list[Shown]:
        rendered = in_parallel(self._jobs(figures), self.workers)
        return [self._write_figure(*figure) for figure in reversed(rendered)]

    def _write_figure(self, name: str, contents: dict[str, bytes], wide: bool) -> Shown:
        names = [f"{self.stem}_{name}.{form}" for form in self.formats]
        for file, form in zip(names, self.formats, strict=True):
            with replacing(self.folder / file) as temporary:
                temporary.write_bytes(contents[form])
        picture = next((file for file in names if not file.endswith(".pdf")), "")
        if not picture and "png" in contents:
            picture = "data:image/png;base64," + base64.b64encode(contents["png"]).decode()
        return Shown(name, _CAPTIONS[name], "" if name == "summary" else picture, names, wide)

    def write_refusal(self, reason: str, curves: Sequence[LightCurve] = ()) -> None:
        """Say why there is no verdict, and draw any light curve that could not be timed."""
        self.verdict = visible(f"No verdict. {reason}")
        if curves:
            self.figures += self._draw(
                {"light_curve": partial(light_curves.untimed_page, curves, self.title)}
            )

    def write_extraction(self, extraction: Extraction) -> None:
        """Write the measured times, and the figures to check them by."""
        write_text(
            self._path("timings.csv", "the measured times, with each cycle's brightness"),
            timings_csv(extraction),
        )
        self.verdict = (
            f"Timed {len(extraction.timings)} cycles, with a mean period of "
            f"{extraction.timings.mean_period:.6g} d."
        )
        self.warnings, self.notes = extraction.timings.warnings, extraction.timings.notes
        self.figures += self._draw(
            {name: partial(draw, extraction) for name, draw in light_curves.pages_for(extraction).items()}
        )

    def write_result(self, result: Analysis, columns: int) -> None:
        """Write the saved result, its tables, its figures and their numbers."""
        self.verdict, self.facts = visible(result.verdict), facts(result)
        self.warnings, self.notes = result.warnings, result.notes
        save(result, self._path("result.json", "the whole result, which `mira-trend plot` draws again"))
        write_table(result, self._path("table.tex", "a table for AASTeX"))
        write_table(result, self._path("table.mrt", "a machine-readable table for the AAS journals"))
        figures = _figures(result, columns)
        jobs: list[Callable[[], Any]] = [partial(_figure_numbers, result), *self._jobs(figures)]
        numbers, *rendered = in_parallel(jobs, self.workers)
        for name, text in numbers.items():
            write_text(self.folder / "figure_data" / f"{self.stem}_{name}.ecsv", text)
        self.files.append(("figure_data", "the numbers behind each figure"))
        self.figures[:0] = [self._write_figure(*figure) for figure in reversed(rendered)]


def _figure_numbers(result: Analysis) -> dict[str, str]:
    return {name: table_text(table, "ecsv") for name, table in plots.figure_data(result).items()}


def _figures(result: Analysis, columns: int) -> dict[str, Callable[[], Figure]]:
    def alone(plot: Callable[..., Any], **options: Any) -> Figure:
        figure = plots.new_figure(columns)
        plot(result, figure.add_subplot(), **options)
        return figure

    wanted: list[Callable[..., Any]] = [plots.plot_trend, plots.plot_o_minus_c, plots.plot_shapes]
    wanted += [plots.plot_null, plots.plot_residuals, plots.plot_eddington_plakidis]
    figures: dict[str, Callable[[], Figure]] = {
        p.__name__.removeprefix("plot_"): partial(alone, p) for p in wanted
    }
    if result.shapes is None:
        del figures["shapes"]
    if result.degree is not None:
        figures["posterior"] = partial(alone, plots.plot_posterior)
        figures["figure_3"] = partial(alone, plots.plot_trend, paper=True)
        figures["figure_4"] = partial(pages.paper_null_page, result)
    return figures | {"summary": partial(pages.summary_page, result)}


def write_page(sections: Sequence[StarFiles], *, index: bool = True) -> Path:
    """Write the page under the star's name, and as the folder's index; return the one to open."""
    folder, own = sections[0].folder, f"{sections[0].stem}{_PAGE_ENDING}"
    html, style = (
        files(__package__).joinpath(name).read_text("utf-8") for name in ("star_page.html", "page.css")
    )
    render = partial(
        Environment(autoescape=True).from_string(html).render,
        sections=sections,
        style=style,
        version=__version__,
    )
    write_text(folder / own, render(others=[]))
    if not index:
        return folder / own
    others = sorted(path.name for path in folder.glob(f"*{_PAGE_ENDING}") if path.name != own)
    write_text(folder / "index.html", render(others=others))
    return folder / "index.html"
