"""What ``--out`` writes for one star: tables, figures, and a page that says what each is."""

import base64
import json
import warnings
import zlib
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure

from mira_trend import plots
from mira_trend.analysis import Analysis
from mira_trend.lightcurve import Extraction, LightCurve
from mira_trend.lightcurve.extraction import brightness_facts
from mira_trend.plots import light_curves, pages
from mira_trend.plots.data import OutdatedWarning, ephemeris_of, is_pooled
from mira_trend.plots.significance import named_shape
from mira_trend.plots.style import in_formats
from mira_trend.report import note
from mira_trend.report.chart_data import light_curve_data
from mira_trend.report.findings import Findings, star_findings
from mira_trend.report.machine_readable import machine_readable
from mira_trend.report.methods import Methods, star_methods
from mira_trend.report.results_table import aastex, degree_table_tex, journal_rows
from mira_trend.report.rows import row_of
from mira_trend.report.saved import dumps
from mira_trend.report.star_page import Section, Shown, star_page_html
from mira_trend.report.tables import table_text
from mira_trend.report.timings_csv import timings_csv
from mira_trend.report.web import write_library
from mira_trend.support.files import file_stem, write_bytes, write_text
from mira_trend.support.forking import in_parallel
from mira_trend.support.safe_text import one_line
from mira_trend.support.star_names import printed_name
from mira_trend.timings import Timings

_PREVIEW_DPI = 110  # of a picture that is only for the page
_WIDE_ABOVE = 5  # inches
_PAGE_ENDING = "page.html"
_LIGHT_CURVE_PART = "figure_data/{}light_curve.json"
_OF_A_LIGHT_CURVE = ("timings.csv", "brightness.ecsv")
_IN_THE_NOTE = ("trend", "o_minus_c", "orbit")
_IN_THE_PAPERS_NOTE = ("figure_3", "figure_4", "o_minus_c")
_MAIN_FIGURES = ("summary", "orbit", "light_curve")
_FILES_TO_START_WITH = 4
_TABLES = ("table.tex", "table_3.tex")
# What most users want, in order, by the endings of the files' names.
_MOST_WANTED = {
    "note.tex": "a note for a journal, with the methods, the results and the main figures",
    "timings.csv": "the measured times",
    "table.tex": "the result as a LaTeX table",
}
_MOST_WANTED_FIGURES = {
    "figure_3": "the paper's figure 3",
    "trend": "the period against time",
    "o_minus_c": "the O−C diagram",
}
CAPTIONS = {
    "orbit": "The delay that the orbit would cause, with the ephemeris and any steady change taken out.",
    "shapes": (
        "The posterior probability of each shape. The p-value decides whether there is a change; these "
        "only say which."
    ),
    "null": "The test's statistic for simulated stars with no change of period, and for this one.",
    "residuals": (
        "Whitened residuals about the fitted model. They should look like independent unit normals."
    ),
    "eddington_plakidis": (
        "How O−C differences grow with separation (Eddington–Plakidis), beside what the same scatter gives "
        "with no change of period."
    ),
    "posterior": ("The paper's posterior over polynomial degrees."),
    "figure_3": (
        "The pseudo-periods, with the polynomial that BIC picks and a local linear smooth, as in figure 3 of "
        "Aerts et al. (2004). The band is 1.96 standard errors if that degree and its fitted noise are "
        "exact, so it is narrower than a 95% band."
    ),
    "figure_4": (
        "The odds on no trend by π_singleton (left) and π_BIC (right), beside their distributions with no "
        "trend, as in figure 4 of Aerts et al. (2004). That paper's bootstrap takes the noise at the degree "
        "that BIC picks."
    ),
    "summary": "The main figures on one page.",
    "light_curve": (
        "The light curve, with any fitted cycles and measured times. Check it before you trust the rest."
    ),
    "wavelet": (
        "The light curve's weighted wavelet Z-transform (Foster 1996), which uses no timings. Our period"
        " should follow its ridge."
    ),
    "brightness": (
        "Each cycle's length, brightness at the timed extreme, and amplitude, where they were observed."
    ),
}


def _captions_of(result: Analysis) -> dict[str, str]:
    """Return the captions that depend on the star."""
    timings = result.timings
    points = "The length of each cycle"
    if is_pooled(result):
        points = "The period between means of neighbouring timings"
    elif np.diff(timings.cycles).max() > 1:
        points += ", or the mean length across a gap"
    ephemeris = ephemeris_of(result)
    origin = "given" if ephemeris.is_given else "least-squares"
    about = f"the {origin} ephemeris {ephemeris}".replace("= ", f"= {timings.time_label} ")
    about += f", in which the first timing has E = {timings.cycles[0] - ephemeris.epoch_cycle}".replace(
        "-", "−"
    )
    if timings.both:
        about += f", with the offset of the {timings.both.names[1]} taken out"
    trend = f"{points}, and the fitted mean period with its 95% band."
    if named_shape(result) and result.history and "onset" in result.history.events:
        trend += (
            " A dashed line marks each onset or jump, and the shading is the 95% interval of the main one."
        )
    return {
        "trend": trend,
        "o_minus_c": (
            f"Observed minus calculated times, about {about}. The line is the fitted path, with the scatter "
            "that the star has accumulated, and the lower panel has the residuals about it. With no change "
            "of period, the path stays in the grey band 95% of the time."
        ),
    }


class Rendered(NamedTuple):
    """A figure, as the contents of its files."""

    name: str
    by_format: dict[str, bytes]
    wide: bool


class StarFiles:
    """One star's files, as their `contents` by name, and its `section` of the page.

    Their names start with `prefix`. A `brief` star has only its main figures, as small pictures.
    """

    def __init__(self, star: str, formats: Sequence[str], prefix: str = "", *, brief: bool = False) -> None:
        self.prefix = prefix or f"{file_stem(star)}_"
        self.section = Section(one_line(printed_name(star)) or "Unnamed star")
        self.contents: dict[str, bytes] = {}
        self._formats = formats
        self._brief = brief
        self.captions = dict(CAPTIONS)

    def page_html(self, sections: Sequence[Section], others: Sequence[str] = ()) -> str:
        """Return the page of these sections, which links to the folder's `others`."""
        return star_page_html(sections, others)

    def add(self, ending: str, meaning: str, text: str) -> None:
        """Add a file of text, and say on the page what it is."""
        self.section.files.append((self.prefix + ending, meaning))
        self.contents[self.prefix + ending] = text.encode("utf-8", "replace")

    def render(self, name: str, draw: Callable[[], Figure]) -> Rendered:
        """Draw a figure, in each format that was asked for."""
        resolutions: dict[str, int | None] = dict.fromkeys(self._formats)
        # A browser cannot show a PDF in the page.
        if self._brief or (set(self._formats) == {"pdf"} and name != "summary"):
            resolutions["png"] = _PREVIEW_DPI
        with warnings.catch_warnings(action="ignore", category=OutdatedWarning):  # the page says so, once
            figure = draw()
        return Rendered(name, in_formats(figure, resolutions), bool(figure.get_figwidth() > _WIDE_ABOVE))

    def add_figure(self, figure: Rendered, caption: str = "") -> None:
        """Add a figure's files, and show it on the page."""
        files = {f"{self.prefix}{figure.name}.{form}": figure.by_format[form] for form in self._formats}
        self.contents |= files
        picture = next((file for file in files if not file.endswith(".pdf")), "")
        if not picture and "png" in figure.by_format:
            picture = "data:image/png;base64," + base64.b64encode(figure.by_format["png"]).decode()
        if figure.name == "summary" and not self._brief:  # it only repeats the others
            picture = ""
        caption = caption or self.captions[figure.name]
        self.section.figures.append(Shown(figure.name, caption, picture, list(files), figure.wide))

    def add_figure_data(self, name: str, ecsv: str) -> None:
        """Add the numbers behind a figure."""
        file = f"figure_data/{self.prefix}{name}.ecsv"
        self.contents[file] = ecsv.encode()
        self.section.numbers = [*self.section.numbers, file]

    def draw(
        self,
        result: Analysis | None = None,
        extraction: Extraction | None = None,
        untimed: Sequence[LightCurve] = (),
        columns: int = 1,
        workers: int = 1,
    ) -> None:
        """Add as much as was found: the result, the measured times, or a light curve with neither."""
        self.section.describe(result, extraction, untimed)
        figures = {}
        if result:
            figures = _result_figures(result, columns)
            self.captions |= _captions_of(result)
        if untimed:
            figures["light_curve"] = partial(light_curves.untimed_page, untimed, self.section.title)
        if extraction:
            figures["wavelet"] = partial(single_panel, plots.plot_wavelet, extraction, columns, result=result)
            for name, draw in light_curves.pages_for(extraction).items():
                figures[name] = partial(draw, extraction)
        if self._brief:
            if result:
                figures["summary"] = partial(pages.summary_in_a_screening, result)
            self._render_all(
                {name: figures[name] for name in _MAIN_FIGURES if name in figures}, None, workers
            )
            return

        self._add_tables(result, extraction)
        self._render_all(figures, result, workers)
        if result and extraction:
            self._keep_light_curve(result, extraction)
        if result:
            wanted = _IN_THE_PAPERS_NOTE if result.test == "paper" else _IN_THE_NOTE
            title = f"A test of period change in {self.section.title}"
            self.add_note(title, star_findings(result, extraction), star_methods(result), wanted)
        self._lead_to_the_main_files(result)

    def _lead_to_the_main_files(self, result: Analysis | None) -> None:
        """Name on the page the few files that most users want."""
        figures = {figure.name: figure.files for figure in self.section.figures}
        unwanted = "trend" if result and result.test == "paper" else "figure_3"
        main = [
            (figures[name], meaning)
            for name, meaning in _MOST_WANTED_FIGURES.items()
            if name in figures and name != unwanted
        ]
        for ending, meaning in _MOST_WANTED.items():
            if self.prefix + ending in self.contents:
                main.append(([self.prefix + ending], meaning))
        self.section.main_files = main[:_FILES_TO_START_WITH]

    def _render_all(
        self, figures: dict[str, Callable[[], Figure]], exported: Analysis | None, workers: int
    ) -> None:
        """Add the figures, and the numbers behind those of `exported`, sharing the work among processes."""
        jobs: list[Callable[[], Any]] = [partial(_figure_numbers, exported)]
        for name, draw in reversed(figures.items()):  # the last figures are the slowest, so they start first
            jobs.append(partial(self.render, name, draw))
        numbers, *rendered = in_parallel(jobs, workers)
        for name, ecsv in numbers.items():
            self.add_figure_data(name, ecsv)
        for figure in reversed(rendered):
            self.add_figure(figure)

    def _keep_light_curve(self, result: Analysis, extraction: Extraction) -> None:
        """A saved result has no light curve, so its part of the page is kept for `plot` to find."""
        names = {"wavelet", *light_curves.pages_for(extraction)}
        part = {
            "timings": _fingerprint(result.timings),
            "chart": light_curve_data(extraction),
            "figures": [figure for figure in self.section.figures if figure.name in names],
            "files": [file for file in self.section.files if file[0].endswith(_OF_A_LIGHT_CURVE)],
            "facts": brightness_facts(extraction),
            "source": self.section.source,
        }
        self.contents[_LIGHT_CURVE_PART.format(self.prefix)] = json.dumps(part).encode()

    def restore_light_curve(self, result: Analysis, folder: Path) -> None:
        """Put back on the page the light curve that these timings came from, if the folder has it."""
        section = self.section
        with suppress(OSError, ValueError, KeyError, TypeError):
            part = json.loads((folder / _LIGHT_CURVE_PART.format(self.prefix)).read_bytes())
            if part["timings"] == _fingerprint(result.timings) and section.chart:
                section.figures += [Shown(*figure) for figure in part["figures"]]
                section.files = [*part["files"], *section.files]
                section.facts = [*section.facts, *part["facts"]]
                section.source = part["source"]
                section.chart |= part["chart"]

    def add_note(self, title: str, findings: Findings, methods: Methods, wanted: Sequence[str]) -> None:
        """Add the methods and the note, with the figures whose names are `wanted`."""
        tables = [self.prefix + ending for ending in _TABLES if self.prefix + ending in self.contents]
        form = next((form for form in ("pdf", "png") if form in self._formats), None)  # pdflatex takes no SVG
        captions = {
            f"{self.prefix}{figure.name}.{form}": figure.caption
            for figure in self.section.figures
            if form and figure.name in wanted
        }
        files = note.paper_files(title, findings, methods, tables, captions)
        for name, text in files.items():
            self.add(name, note.MEANINGS[name], text)

    def _add_tables(self, result: Analysis | None, extraction: Extraction | None) -> None:
        if extraction:
            self.add(
                "timings.csv", "the measured times, with each cycle's brightness", timings_csv(extraction)
            )
        if extraction and (trends := extraction.brightness_trends):
            table = extraction.brightness_table
            table.meta["trends"] = {name: slope._asdict() for name, slope in trends.items()}
            self.add(
                "brightness.ecsv",
                "each cycle's brightness and amplitude, with their trends",
                table_text(table, "ecsv"),
            )
        if result:
            self.add("result.json", "the whole result, which `mira-trend plot` draws again", dumps(result))
            rows = journal_rows([row_of(result)])
            self.add("table.tex", "a table for AASTeX", aastex(rows))
            if result.test == "paper":
                self.add("table_3.tex", "the paper's table 3, for AASTeX", degree_table_tex(result))
            self.add(
                "table.mrt",
                "a machine-readable table for the AAS journals",
                "".join(machine_readable(rows)),
            )


def _fingerprint(timings: Timings) -> int:
    return zlib.crc32(timings.times.astype("<f8").tobytes())


def _figure_numbers(result: Analysis | None) -> dict[str, str]:
    with warnings.catch_warnings(action="ignore", category=OutdatedWarning):
        tables = plots.figure_data(result) if result else {}
    return {name: table_text(table, "ecsv") for name, table in tables.items()}


def single_panel(plot: Callable[..., Any], subject: Any, columns: int, **options: Any) -> Figure:
    """Return a figure of one plot, so many journal columns wide."""
    figure = plots.new_figure(columns)
    plot(subject, figure.add_subplot(), **options)
    return figure


def _result_figures(result: Analysis, columns: int) -> dict[str, Callable[[], Figure]]:
    """Return what draws each figure that applies to a result, by name, in the page's order."""

    def panel(plot: Callable[..., Any], **options: Any) -> Callable[[], Figure]:
        return partial(single_panel, plot, result, columns, **options)

    figures = {"trend": panel(plots.plot_trend)}
    figures["o_minus_c"] = partial(pages.o_minus_c_page, result, columns)
    if result.orbit_period:
        figures["orbit"] = partial(plots.orbit_page, result, columns)
    if result.shapes:
        figures["shapes"] = panel(plots.plot_shapes)
    figures["null"] = panel(plots.plot_null)
    figures["residuals"] = panel(plots.plot_residuals)
    figures["eddington_plakidis"] = panel(plots.plot_eddington_plakidis)
    if result.degree is not None:
        figures["posterior"] = panel(plots.plot_posterior)
        figures["figure_3"] = panel(plots.plot_trend, paper=True)
        figures["figure_4"] = partial(pages.paper_null_page, result)
    if result.test == "paper":
        figures["figure_3"] = partial(single_panel, plots.plot_trend, result, 2, paper=True)
        figures = {name: figures[name] for name in _IN_THE_PAPERS_NOTE} | figures
    return figures | {"summary": partial(pages.summary_page, result)}


def write_stars(stars: Sequence[StarFiles], folder: Path, *, index: bool = True) -> Path:
    """Write the files, and the page under the star's name and as the index; return the one to open."""
    for star in stars:
        for name, contents in star.contents.items():
            write_bytes(folder / name, contents)
    own_page = stars[0].prefix + _PAGE_ENDING
    sections = [star.section for star in stars]
    write_library(folder)
    write_text(folder / own_page, stars[0].page_html(sections))
    if not index:
        return folder / own_page
    others = sorted(path.name for path in folder.glob(f"*_{_PAGE_ENDING}") if path.name != own_page)
    write_text(folder / "index.html", stars[0].page_html(sections, others))
    return folder / "index.html"
