"""The page of a star's fits: the comparison, and then each model with its chart, the best first."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from mira_trend.fitting import Fit
from mira_trend.fitting.summary import comparison_rows, fit_facts, parameter_rows
from mira_trend.plots import data
from mira_trend.plots.fits import model_curves
from mira_trend.report import web
from mira_trend.report.chart_data import excluded_o_minus_c
from mira_trend.report.star_page import Section, Shown
from mira_trend.support.arrays import Floats
from mira_trend.support.notes import Kind, as_notes, of_kind
from mira_trend.support.numbers import unit_for
from mira_trend.support.observed import observed_events
from mira_trend.support.serialising import to_plain
from mira_trend.support.units import year_of
from mira_trend.timings.excluding import option_to_exclude


class ModelPart(NamedTuple):
    """What the page says of one model."""

    name: str
    warnings: list[str]
    facts: list[tuple[str, str]]
    parameters: list[list[str]]
    chart: dict[str, Any]
    figures: list[Shown]


def _facts_named(texts: Sequence[str], fact: str) -> list[Any]:
    return [value for note in as_notes(texts) for value in note.facts.get(fact, ())]


def _chart(fit: Fit) -> dict[str, Any]:
    """Return what ``fit_page.js`` draws: the O−C with the model and any wander, and the residuals."""
    timings = fit.timings
    events = data.fit_o_minus_c(fit)
    observed = observed_events(timings)
    cycles = timings.cycles[observed.rows]
    scale, unit = unit_for(float(np.ptp(events["o_minus_c"])))
    named_in_warnings = set(_facts_named(fit.warnings, "cycles"))

    def points(times: Floats, o_minus_c: Floats) -> dict[str, Floats]:
        return {"x": year_of(times) if timings.dated else times, "y": scale * o_minus_c}

    curves = model_curves(fit)
    chart = {
        "dated": timings.dated,
        "oc_unit": unit,
        "period": timings.mean_period,
        "kinds": observed.kind_names or None,
        "timings": {
            **points(events["time"], events["o_minus_c"]),
            "error": scale * events.get("error", np.zeros(len(cycles))),
            "residual": scale * events["residual"],
            "cycle": cycles,
            "time": events["time"],
            "kind": observed.kinds,
            "repeats": timings.repeats[observed.rows],
            "events_in_cycle": np.bincount(observed.rows)[observed.rows],
        },
        "remarks": ["named in a warning" if cycle in named_in_warnings else "" for cycle in cycles.tolist()],
        "options": [option_to_exclude([cycle]) for cycle in cycles],
        "curves": {name: points(curves["time"], curves[name]) for name in curves if "o_minus_c" in name},
    }
    excluded = np.array(_facts_named(timings.notes, "excluded"))
    if len(excluded):
        chart["excluded"] = points(excluded, excluded_o_minus_c(excluded, events))
    return dict(to_plain(chart))


def model_part(fit: Fit, shared_warnings: Sequence[str], figures: list[Shown]) -> ModelPart:
    """Describe one model. The warnings that every model has stand at the top of the page."""
    warnings = [warning for warning in fit.warnings if warning not in shared_warnings]
    return ModelPart(fit.model, warnings, fit_facts(fit), parameter_rows(fit), _chart(fit), figures)


def fit_page_html(
    section: Section, fits: Sequence[Fit], parts: Sequence[ModelPart], others: Sequence[str]
) -> str:
    """Return the page. `others` are the folder's other pages."""
    first = fits[0]
    left_out = of_kind([*first.timings.notes, *first.timings.warnings], Kind.DROPPED)
    return web.template("fit_page.html", "fit_page.js").render(
        section=section,
        comparison=comparison_rows(fits) if len(fits) > 1 else [],
        parts=parts,
        excluded=first.timings.excluded or (),
        dropped=[note for note in left_out if "excluded" not in note.facts],
        wild=[first.timings.name_cycle(cycle) for cycle in first.noise["wild_cycles"]],
        others=others,
        library=web.LIBRARY,
    )
