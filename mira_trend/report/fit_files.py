"""What ``fit --out`` writes: tables, a figure of each model, the note and the page."""

import json
from collections.abc import Sequence
from functools import partial

import numpy as np

from mira_trend.fitting import Fit
from mira_trend.fitting.summary import best_first, explained_text, fits_record, preference
from mira_trend.plots import data
from mira_trend.plots.fits import fit_page, model_curves
from mira_trend.plots.history import plot_polynomial
from mira_trend.report.fit_findings import fit_findings, residuals_in_prose
from mira_trend.report.fit_methods import fit_methods
from mira_trend.report.fit_page import ModelPart, fit_page_html, model_part
from mira_trend.report.fit_table import fits_table
from mira_trend.report.star_files import StarFiles, single_panel
from mira_trend.report.star_page import Section
from mira_trend.report.steps_taken import facts_named
from mira_trend.report.tables import table_text
from mira_trend.support.files import csv_text

_DECIMALS_OF_A_JD = 8  # of a day; the digits beyond are rounding error
_FIGURE_3_CAPTION = (
    "The paper's figure 3: the polynomial, and a local linear smooth. The 95% band is for this degree, and "
    "allows for not knowing the noise."
)


def _ephemeris_record(fit: Fit, columns: data.Columns) -> dict[str, float | int | str]:
    """Return the ephemeris that a table's O−C is about, unrounded, with the keys that `analyze` writes."""
    formula = "C = epoch + period * (cycle - epoch_cycle)"
    return {
        "formula": f"{formula} + time_offset" if "time_offset" in columns else formula,
        "epoch": fit.parameters["epoch"].value,
        "period": fit.parameters["period"].value,
        "epoch_cycle": fit.epoch_cycle,
        "time_system": fit.time_system,
    }


def _event_columns(fit: Fit) -> data.Columns:
    """Return the points of a fit's figure, with whatever is taken out of them besides the ephemeris.

    That is the offset of a second kind of event, and of a stretch beyond a gap whose cycles are not counted.
    """
    events = data.fit_o_minus_c(fit)
    if fit.timings.both or not fit.timings.measured.all():
        since_epoch = events["time"] - fit.parameters["epoch"].value
        calculated = fit.parameters["period"].value * (events["cycle"] - fit.epoch_cycle)
        events["time_offset"] = np.round(since_epoch - calculated - events["o_minus_c"], _DECIMALS_OF_A_JD)
    return events


def _caption(fit: Fit) -> str:
    epoch = fit.parameters["epoch"].value
    period = fit.parameters["period"].value
    sentences = [
        f"Observed minus calculated times about C = {fit.time_system} {epoch:.6f} + {period:.12g} E, the "
        f"linear part of the model {fit.model}, with that model and its residuals."
    ]
    if both := fit.timings.both:
        if len(fit.curves.model) > 1:
            sentences.append(f"The dashed line is the model of the {both.names[1]}.")
        else:
            sentences.append(f"The offset of the {both.names[1]} is taken out.")
    sentences.append(residuals_in_prose(fit))
    if fit.curves.wander is not None:
        sentences.append(
            "The thin green line adds an estimate of those changes to the model, except in long gaps."
        )
        if fit.noise["shared_offset"] or facts_named(fit.notes, "eras"):
            sentences.append("That line does not follow the offsets that groups of timings were allowed.")
    return " ".join(sentences)


class FitFiles(StarFiles):
    """The files of one star's fits."""

    _fits: Sequence[Fit] = ()
    _parts: Sequence[ModelPart] = ()

    def page_html(self, sections: Sequence[Section], others: Sequence[str] = ()) -> str:
        """Return the page of the fits; or, if the star could not be timed, that of its light curve."""
        if not self._fits:
            return super().page_html(sections, others)
        return fit_page_html(self.section, self._fits, self._parts, others)

    def draw_fits(self, fits: Sequence[Fit], columns: int = 1) -> None:
        """Add fitted models: their numbers, a table, a figure of each, and the note."""
        self._fits = best_first(fits)
        best = self._fits[0]
        section = self.section
        section.verdict = f"We fitted {best.model} to {section.title}. {explained_text(best)}"
        if len(fits) > 1:
            section.verdict = preference(fits)
        section.warnings = [text for text in best.warnings if all(text in fit.warnings for fit in fits)]
        section.notes = best.notes
        record = json.dumps(fits_record(fits), indent=2)
        self.add("result.json", "the parameters, as --json prints them", record)
        self.add("table.tex", "a table for AASTeX", fits_table(fits))
        self._parts = [self._add_fit(fit, columns) for fit in self._fits]
        self.add_note(
            f"The ephemeris of {section.title}",
            fit_findings(fits),
            fit_methods(fits),
            [figure.name for figure in section.figures],
        )

    def _add_fit(self, fit: Fit, columns: int) -> ModelPart:
        """Add one model's figures and the numbers behind them, and return its part of the page."""
        name = fit.model.replace(":", "_")
        earlier_figures = len(self.section.figures)
        self.add_figure(self.render(name, partial(fit_page, fit, columns)), _caption(fit))
        self.add(f"{name}.csv", f"the O−C and the residuals of {fit.model}, in days", _fit_csv(fit))
        numbers = {f"{name}_o_minus_c": _event_columns(fit), f"{name}_model": model_curves(fit)}
        if "sigma_z" in fit.parameters:  # only the paper's model has it
            figure = self.render(f"{name}_figure_3", partial(single_panel, plot_polynomial, fit, columns))
            self.add_figure(figure, _FIGURE_3_CAPTION)
            numbers[f"{name}_figure_3"] = data.figure_3(fit)
        for part, values in numbers.items():
            table = data.as_table(part, values, fit)
            if "o_minus_c" in values:
                table.meta["ephemeris"] = _ephemeris_record(fit, values)
            self.add_figure_data(part, table_text(table, "ecsv"))
        return model_part(fit, self.section.warnings, self.section.figures[earlier_figures:])


def _fit_csv(fit: Fit) -> str:
    """Return the points of a fit's figure. With two kinds of event, a last column names each one's."""
    events = data.fit_o_minus_c(fit)
    columns = {
        "cycle": events["cycle"].astype(float),
        "jd": events["time"],
        "o_minus_c": events["o_minus_c"],
        "residual": events["residual"],
    }
    if "event" in events:
        columns["event"] = events["event"]
    return csv_text(columns, zip(*(values.tolist() for values in columns.values()), strict=True))
