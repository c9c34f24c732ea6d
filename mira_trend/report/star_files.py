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

from matplotlib.figure import Figure

from mira_trend import plots
from mira_trend.analysis import Analysis
from mira_trend.fitting import Fit
from mira_trend.fitting.summary import fit_facts, fits_record, parameter_rows, preference
from mira_trend.lightcurve import Extraction, LightCurve
from mira_trend.lightcurve.extraction import brightness_facts
from mira_trend.plots import light_curves, pages
from mira_trend.plots.data import OutdatedWarning
from mira_trend.plots.fits import fit_page
from mira_trend.plots.history import plot_polynomial
from mira_trend.plots.style import in_formats
from mira_trend.report import note
from mira_trend.report.chart_data import light_curve_data
from mira_trend.report.fit_table import fits_table
from mira_trend.report.machine_readable import machine_readable
from mira_trend.report.methods import Methods, fit_methods, star_methods
from mira_trend.report.results_table import aastex
from mira_trend.report.rows import as_printed, row_of
from mira_trend.report.saved import dumps
from mira_trend.report.star_page import Section, Shown, star_page_html
from mira_trend.report.tables import table_text
from mira_trend.report.timings_csv import timings_csv
from mira_trend.report.web import write_library
from mira_trend.support.files import csv_text, file_stem, write_bytes, write_text
from mira_trend.support.forking import in_parallel
from mira_trend.support.safe_text import one_line
from mira_trend.support.star_names import printed_name
from mira_trend.timings import Timings

_PREVIEW_DPI = 110
_WIDE_ABOVE = 5  # inches
_PAGE_ENDING = "page.html"
_LIGHT_CURVE_PART = "figure_data/{}light_curve.json"
_OF_A_LIGHT_CURVE = ("timings.csv", "brightness.ecsv")
_IN_THE_NOTE = ("trend", "o_minus_c", "orbit")
_MAIN_FIGURES = ("summary", "orbit", "light_curve")
CAPTIONS = {
    "trend": (
        "The length of each cycle, and the star's true mean period, meander included, with its 95% band."
    ),
    "o_minus_c": (
        "Observed minus calculated times. The line is the fitted path, with the scatter that the star has"
        " accumulated; the lower panel has the residuals about it. With a constant period and the same"
        " scatter, that path stays in the grey band 95% of the time."
    ),
    "orbit": "The delay that the orbit would cause, with the ephemeris and any steady change taken out.",
    "shapes": (
        "The posterior probability of each shape. The p-value decides whether there is a change; these "
        "only say which."
    ),
    "null": ("The test's statistic for simulated stars of constant period, and for this one."),
    "residuals": (
        "Whitened residuals about the fitted model. They should look like independent unit normals."
    ),
    "eddington_plakidis": (
        "How O−C differences grow with separation (Eddington–Plakidis), beside a constant period with the "
        "same scatter."
    ),
    "posterior": ("The paper's posterior over polynomial degrees. The verdict does not rest on it."),
    "figure_3": "The paper's figure 3: a polynomial with its 95% band, and a local linear smooth.",
    "fit": (
        "Observed minus calculated times about the fitted linear ephemeris, with the model and its residuals."
    ),
    "figure_4": ("The paper's figure 4: its two statistics beside their null distributions."),
    "summary": ("The main figures on one page."),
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


class _Rendered(NamedTuple):
    name: str
    by_format: dict[str, bytes]
    wide: bool


class StarFiles:
    """One star's files, as their `contents` by name, and its `section` of the page.

    Their names start with `prefix`. A `brief` star has only its main figures, as small pictures.
    """

    def __init__(self, star: str, formats: Sequence[str], prefix: str = "", *, brief: bool = False) -> None:
        self.prefix, self._formats, self._brief = prefix or f"{file_stem(star)}_", formats, brief
        self.section = Section(one_line(printed_name(star)) or "Unnamed star")
        self.contents: dict[str, bytes] = {}

    def add(self, ending: str, meaning: str, text: str) -> None:
        """Add a file of text, and say on the page what it is."""
        self.section.files.append((self.prefix + ending, meaning))
        self.contents[self.prefix + ending] = text.encode("utf-8", "replace")

    def _render(self, name: str, draw: Callable[[], Figure]) -> _Rendered:
        resolutions: dict[str, int | None] = dict.fromkeys(self._formats)
        # A browser cannot show a PDF in the page.
        if self._brief or (set(self._formats) == {"pdf"} and name != "summary"):
            resolutions["png"] = _PREVIEW_DPI
        with warnings.catch_warnings(action="ignore", category=OutdatedWarning):  # the page says so, once
            figure = draw()
        return _Rendered(name, in_formats(figure, resolutions), bool(figure.get_figwidth() > _WIDE_ABOVE))

    def _add_figure(self, name: str, by_format: dict[str, bytes], wide: bool, caption: str = "") -> None:
        files = {f"{self.prefix}{name}.{form}": by_format[form] for form in self._formats}
        self.contents |= files
        picture = next((file for file in files if not file.endswith(".pdf")), "")
        if not picture and "png" in by_format:
            picture = "data:image/png;base64," + base64.b64encode(by_format["png"]).decode()
        if name == "summary" and not self._brief:  # it only repeats the others
            picture = ""
        self.section.figures.append(Shown(name, caption or CAPTIONS[name], picture, list(files), wide))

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
        figures = _figures(result, columns) if result else {}
        if untimed:
            figures["light_curve"] = partial(light_curves.untimed_page, untimed, self.section.title)
        if extraction:
            figures["wavelet"] = partial(_alone, plots.plot_wavelet, extraction, columns, result=result)
            figures |= {
                name: partial(draw, extraction) for name, draw in light_curves.pages_for(extraction).items()
            }
        if self._brief:
            figures = {name: figures[name] for name in _MAIN_FIGURES if name in figures}
        else:
            self._add_tables(result, extraction)
        # Last first, since the last figures are the slowest.
        jobs: list[Callable[[], Any]] = [
            partial(self._render, *figure) for figure in reversed(figures.items())
        ]
        jobs.insert(0, partial(_figure_numbers, None if self._brief else result))
        numbers, *rendered = in_parallel(jobs, workers)
        tables = {f"figure_data/{self.prefix}{name}.ecsv": text.encode() for name, text in numbers.items()}
        self.contents |= tables
        self.section.numbers = list(tables)
        for figure in reversed(rendered):
            self._add_figure(*figure)
        if result and extraction and not self._brief:
            self._keep_light_curve(result, extraction)
        if result and not self._brief:
            title = f"A test of period change in {self.section.title}"
            self._add_note(title, [result.verdict, *result.warnings], star_methods(result), _IN_THE_NOTE)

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
        with suppress(OSError, ValueError, KeyError, TypeError):
            part, section = (
                json.loads((folder / _LIGHT_CURVE_PART.format(self.prefix)).read_bytes()),
                self.section,
            )
            if part["timings"] == _fingerprint(result.timings) and section.chart:
                section.figures += [Shown(*figure) for figure in part["figures"]]
                section.files = [*part["files"], *section.files]
                section.facts, section.source = [*section.facts, *part["facts"]], part["source"]
                section.chart |= part["chart"]

    def draw_fits(self, fits: Sequence[Fit], columns: int = 1) -> None:
        """Add fitted models: their numbers, a table, a figure of each, and the note."""
        verdict = preference(fits) if len(fits) > 1 else f"We fitted {fits[0].model} to {self.section.title}."
        warnings = list(dict.fromkeys(warning for fit in fits for warning in fit.warnings))
        self.section.verdict, self.section.warnings, self.section.notes = verdict, warnings, fits[0].notes
        self.add(
            "result.json", "the parameters, as --json prints them", json.dumps(fits_record(fits), indent=2)
        )
        self.add("table.tex", "a table for AASTeX", fits_table(fits))
        for fit in fits:
            name, curves = fit.model.replace(":", "_"), fit.curves
            numbers = [
                (row[0], f"{row[1]} {row[3]}" + f" (formal: {row[2]})" * bool(row[2]))
                for row in parameter_rows(fit)[1:]
            ]
            self.section.facts = [*self.section.facts, *fit_facts(fit), *numbers]
            self._add_figure(
                *self._render(name, partial(fit_page, fit, columns)),
                f"The model is {fit.model}. {CAPTIONS['fit']}",
            )
            if "sigma_z" in fit.parameters:
                figure_3 = self._render(f"{name}_figure_3", partial(_alone, plot_polynomial, fit, columns))
                self._add_figure(*figure_3, CAPTIONS["figure_3"])
            rows = zip(curves.cycles, curves.times, curves.o_minus_c, curves.residuals, strict=True)
            table = csv_text(["cycle", "jd", "o_minus_c", "residual"], (map(float, row) for row in rows))
            self.add(f"{name}.csv", f"the O−C and the residuals of {fit.model}, in days", table)
        every = [figure.name for figure in self.section.figures]
        self._add_note(
            f"The ephemeris of {self.section.title}", [verdict, *warnings], fit_methods(fits), every
        )

    def _add_note(self, title: str, findings: list[str], methods: Methods, wanted: Sequence[str]) -> None:
        forms = [form for form in ("pdf", "png") if form in self._formats][:1]  # pdflatex takes no SVG
        shown = [figure for figure in self.section.figures if figure.name in wanted]
        figures = {f"{self.prefix}{figure.name}.{form}": figure.caption for figure in shown for form in forms}
        for name, text in note.paper_files(
            title, findings, methods, f"{self.prefix}table.tex", figures
        ).items():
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
            self.add("table.tex", "a table for AASTeX", aastex(as_printed([row_of(result)])))
            self.add(
                "table.mrt",
                "a machine-readable table for the AAS journals",
                "".join(machine_readable(lambda: as_printed([row_of(result)]))),
            )


def _fingerprint(timings: Timings) -> int:
    return zlib.crc32(timings.times.astype("<f8").tobytes())


def _figure_numbers(result: Analysis | None) -> dict[str, str]:
    with warnings.catch_warnings(action="ignore", category=OutdatedWarning):
        tables = plots.figure_data(result) if result else {}
    return {name: table_text(table, "ecsv") for name, table in tables.items()}


def _alone(plot: Callable[..., Any], subject: Any, columns: int, **options: Any) -> Figure:
    figure = plots.new_figure(columns)
    plot(subject, figure.add_subplot(), **options)
    return figure


def _figures(result: Analysis, columns: int) -> dict[str, Callable[[], Figure]]:
    def alone(plot: Callable[..., Any], **options: Any) -> Callable[[], Figure]:
        return partial(_alone, plot, result, columns, **options)

    figures = {"trend": alone(plots.plot_trend)}
    figures["o_minus_c"] = partial(pages.o_minus_c_page, result, columns)
    if result.orbit_period:
        figures["orbit"] = partial(plots.orbit_page, result, columns)
    if result.shapes:
        figures["shapes"] = alone(plots.plot_shapes)
    figures["null"] = alone(plots.plot_null)
    figures["residuals"] = alone(plots.plot_residuals)
    figures["eddington_plakidis"] = alone(plots.plot_eddington_plakidis)
    if result.degree is not None:
        figures["posterior"] = alone(plots.plot_posterior)
        figures["figure_3"] = alone(plots.plot_trend, paper=True)
        figures["figure_4"] = partial(pages.paper_null_page, result)
    return figures | {"summary": partial(pages.summary_page, result)}


def write_stars(stars: Sequence[StarFiles], folder: Path, *, index: bool = True) -> Path:
    """Write the files, and the page under the star's name and as the index; return the one to open."""
    for name, contents in (item for star in stars for item in star.contents.items()):
        write_bytes(folder / name, contents)
    own = stars[0].prefix + _PAGE_ENDING
    sections = [star.section for star in stars]
    write_library(folder)
    write_text(folder / own, star_page_html(sections))
    if not index:
        return folder / own
    others = sorted(path.name for path in folder.glob(f"*_{_PAGE_ENDING}") if path.name != own)
    write_text(folder / "index.html", star_page_html(sections, others))
    return folder / "index.html"
