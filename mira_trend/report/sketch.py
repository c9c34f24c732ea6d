"""A star's O−C and period in few bytes, so that a screening's page can draw every star."""

import math
from typing import Any

import numpy as np

from mira_trend.analysis import Analysis
from mira_trend.model.shapes.forms import CONSTANT
from mira_trend.support.arrays import Floats
from mira_trend.support.notes import as_notes
from mira_trend.support.numbers import period_axis, unit_for
from mira_trend.support.observed import observed_events
from mira_trend.support.units import year_of
from mira_trend.timings import Timings
from mira_trend.timings.excluding import jds_to_exclude

_DIGITS = 4  # over the range of a column; a screen has no more pixels
_FEWEST_CURVE_POINTS = 16
_MOST_CURVE_POINTS = 120


def _rounded(values: Floats) -> list[float]:
    if not len(values):
        return []
    extent = float(np.ptp(values)) or abs(float(values[0])) or 1.0
    decimals = _DIGITS - 1 - math.floor(math.log10(extent))
    return list(values.round(decimals).tolist())


def _series(**columns: Floats) -> dict[str, list[Any]]:
    return {name: _rounded(values) for name, values in columns.items()}


def _x(timings: Timings, times: Floats) -> Floats:
    return year_of(times) if timings.dated else times


def sketch_of(timings: Timings, result: Analysis | None = None) -> dict[str, Any]:
    """Return what ``chart.js`` draws. A star that was not tested has only its O−C.

    The numbers are those of the star's own page and figures, with fewer digits and fewer points on a curve.
    """
    from mira_trend.plots import data  # its package loads matplotlib

    events = data.o_minus_c_of_any(timings, result)
    scale, unit = unit_for(float(np.ptp(events["o_minus_c"])))
    points = _series(x=_x(timings, events["time"]), y=scale * events["o_minus_c"])
    points["cycle"] = events["cycle"].tolist()
    if "error" in events:
        points["error"] = _rounded(scale * events["error"])
    sketch: dict[str, Any] = {"dated": timings.dated, "oc_unit": unit, "timings": points}
    if jds := jds_to_exclude(timings):
        sketch["jds"] = [jds[int(cycle)] for cycle in points["cycle"]]
    if "kind" in events:
        points["kind"] = events["kind"].tolist()
        sketch["kinds"] = list(observed_events(timings).kind_names)

    warnings = as_notes((result or timings).warnings)
    if named := {int(cycle) for note in warnings for cycle in note.facts.get("cycles", ())}:
        sketch["named"] = sorted(named)
    if timings.excluded:
        sketch |= _excluded(result)
    if result:
        path = _thinned(data.path(result), _points_on_a_curve(timings))
        sketch["path"] = _series(x=_x(timings, path["time"]), y=scale * path["o_minus_c"])
        sketch |= _period_panel(result, data.shown_periods(result))
    return sketch


def _excluded(result: Analysis | None) -> dict[str, Any]:
    """Return the timings that were left out, as a tested star's own page has them. Few stars have any."""
    from mira_trend.report.chart_data import chart_data

    chart = chart_data(result, None, ()) or {}
    return {"excluded": chart["excluded"]} if "excluded" in chart else {}


def _points_on_a_curve(timings: Timings) -> int:
    return min(max(2 * len(timings), _FEWEST_CURVE_POINTS), _MOST_CURVE_POINTS)


def _thinned(columns: dict[str, Any], count: int) -> dict[str, Floats]:
    """Return a curve at so many evenly spaced cycles."""
    cycles = columns["cycle"]
    spaced = np.linspace(cycles[0], cycles[-1], count)
    return {name: np.interp(spaced, cycles, values) for name, values in columns.items()}


def _period_panel(result: Analysis, periods: dict[str, Any]) -> dict[str, Any]:
    timings = result.timings
    trend = result.trend
    whole = {"cycle": trend.cycles, "time": trend.times, "y": trend.period}
    whole |= {"low": trend.period_low, "high": trend.period_high}
    curve = _thinned(whole, _points_on_a_curve(timings) // 2)

    # A short interval between timings says little of the period, and would only stretch the axis.
    shown = periods["cycles_spanned"] >= np.median(periods["cycles_spanned"]) / 2
    observed = periods["period"][shown]
    extent = float(np.ptp(np.concatenate([observed, curve["low"], curve["high"]])))
    to_y, title = period_axis(result.mean_period, extent)
    heights = {name: to_y(curve[name]) for name in ("y", "low", "high")}
    return {
        "period_title": title,
        "periods": _series(x=_x(timings, periods["time"][shown]), y=to_y(observed)),
        "trend": _series(x=_x(timings, curve["time"]), **heights),
        "onset": result.onset,
        "favours_the_trend": result.shape != CONSTANT,  # so that scatter cannot make a change look flat
    }
