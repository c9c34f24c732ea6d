"""The numbers behind the chart on a star's page: its light curve, O−C and period."""

import base64
from collections.abc import Sequence
from typing import Any

import numpy as np

from mira_trend.analysis import Analysis
from mira_trend.lightcurve import Extraction, LightCurve
from mira_trend.plots import data
from mira_trend.support.arrays import Floats, nearest_rows
from mira_trend.support.notes import as_notes
from mira_trend.support.numbers import period_axis, unit_for
from mira_trend.support.observed import observed_events
from mira_trend.support.units import FULL_JD, year_of
from mira_trend.timings import Timings
from mira_trend.timings.excluding import jds_to_exclude, option_to_exclude

_EVENTS_FOR_A_PERIOD = 4  # at the least


def _packed(**columns: Any) -> dict[str, str]:
    """Return each column's bytes in base 64, which a browser decodes far faster than it parses numbers."""
    return {
        name: base64.b64encode(np.asarray(values, "<f8").tobytes()).decode()
        for name, values in columns.items()
    }


def _x(times: Floats) -> Floats:
    return year_of(times) if len(times) and times[0] > FULL_JD else times


def light_curve_data(extraction: Extraction | None, untimed: Sequence[LightCurve] = ()) -> dict[str, Any]:
    """Return the observations in each band, and the curves that were fitted to single cycles."""
    parts = [extraction, *extraction.joined] if extraction else []
    curves = [part.light_curve for part in parts] or untimed
    bands = [
        {"name": curve.band, "scale": curve.scale, "points": _packed(x=_x(curve.times), y=curve.magnitudes)}
        for curve in curves
    ]
    models = [
        _packed(x=_x(part.model_times), y=part.model_magnitudes) for part in parts if part.phases is None
    ]
    return {"bands": bands, "models": models}


def chart_data(
    result: Analysis | None, extraction: Extraction | None, untimed: Sequence[LightCurve]
) -> dict[str, Any] | None:
    """Return what ``chart.js`` draws, or None if there is nothing."""
    chart = light_curve_data(extraction, untimed)
    source = result or extraction
    if source is None:
        if not untimed:
            return None
        return chart | {"dated": bool(untimed[0].times[0] > FULL_JD)}
    chart["dated"] = source.timings.dated
    chart |= _o_minus_c_panel(source.timings, result, extraction)
    if result:
        chart |= _period_panel(result)
    return chart


def _remarks(timings: Timings, warnings: Sequence[str], extraction: Extraction | None) -> list[str]:
    """Return what there is to say of each timing; for most, nothing."""
    named_in_warnings = set()
    for note in as_notes(warnings):
        named_in_warnings.update(note.facts.get("cycles", ()))
    flagged = {
        "the cycle count before it is doubtful": set(timings.doubtful),
        "the interval before it is left out": set(timings.unmeasured),
        "far from its neighbours": set(extraction.outlying if extraction else ()),
        "named in a warning": named_in_warnings,
    }
    remarks = []
    for cycle in timings.cycles.tolist():
        remarks.append("; ".join(text for text, cycles in flagged.items() if cycle in cycles))
    return remarks


class _Track:
    """The events of one kind, which left-out times join one by one, each counted by the local period."""

    def __init__(self, times: Floats, cycles: Floats, o_minus_c: Floats) -> None:
        self._times = times
        self._cycles = cycles
        calculated = times - o_minus_c
        self._period = (calculated[-1] - calculated[0]) / (cycles[-1] - cycles[0])
        self._epoch = calculated[0] - self._period * cycles[0]

    def cycle_at(self, time: float) -> float:
        """Return the cycle, with its fraction, by the period over as long a stretch as the step is."""
        distances = np.abs(self._times - time)
        by_distance = np.argsort(distances)
        count = max(_EVENTS_FOR_A_PERIOD, np.sum(distances <= 2 * distances.min()) + 1)
        near = by_distance[:count]
        local_period = np.ptp(self._times[near]) / np.ptp(self._cycles[near])
        return float(self._cycles[near[0]] + (time - self._times[near[0]]) / local_period)

    def add(self, time: float) -> float:
        """Count a time, and return its O−C."""
        cycle = round(self.cycle_at(time))
        if cycle not in self._cycles:
            self._times = np.append(self._times, time)
            self._cycles = np.append(self._cycles, cycle)
        return float(time - self._epoch - self._period * cycle)


def excluded_o_minus_c(times: Floats, events: data.Columns) -> Floats:
    """Return the O−C of times that were left out, counted outwards from the events that were kept."""
    kinds = events.get("kind", np.zeros(len(events["time"]), int))
    tracks = [
        _Track(*(events[name][kinds == kind] for name in ("time", "cycle", "o_minus_c")))
        for kind in np.unique(kinds)
        if np.sum(kinds == kind) > 1
    ]
    kept = np.sort(events["time"])
    o_minus_c = np.zeros(len(times))
    for row in np.argsort(np.abs(times - kept[nearest_rows(kept, times)])):
        # An excluded time has no label, so its kind is the one whose phase it is nearer to.
        phases = np.array([track.cycle_at(times[row]) for track in tracks])
        o_minus_c[row] = tracks[np.abs(phases - phases.round()).argmin()].add(times[row])
    return o_minus_c


def _o_minus_c_panel(
    timings: Timings, result: Analysis | None, extraction: Extraction | None
) -> dict[str, Any]:
    """Return the O−C diagram, with a point for each observed event, and what its tooltips say."""
    events = data.o_minus_c_of_any(timings, result)
    scale, unit = unit_for(float(np.ptp(events["o_minus_c"])))
    observed = observed_events(timings)
    rows = observed.rows
    unknown = np.full(len(rows), np.nan)
    remarks = _remarks(timings, (result or timings).warnings, extraction)
    chart: dict[str, Any] = {
        "oc_unit": unit,
        "period": timings.mean_period,
        "timings": _packed(
            x=_x(events["time"]),
            y=scale * events["o_minus_c"],
            error=scale * events.get("error", unknown),
            cycle=events["cycle"],
            time=events["time"],
            repeats=timings.repeats[rows],
            residual=scale * events.get("residual", unknown),
        ),
        "remarks": [remarks[row] for row in rows],
        "options": [option_to_exclude([cycle]) for cycle in events["cycle"]],
    }
    if jds := jds_to_exclude(timings):
        chart["jds"] = [jds[int(cycle)] for cycle in events["cycle"]]
    if observed.kind_names:
        chart["kinds"] = observed.kind_names
        chart["timings"] |= _packed(kind=observed.kinds, events_in_cycle=np.bincount(rows)[rows])

    excluded = [time for note in as_notes(timings.notes) for time in note.facts.get("excluded", ())]
    if excluded:
        times = np.array(excluded)
        chart["excluded"] = _packed(x=_x(times), y=scale * excluded_o_minus_c(times, events))
    if result:
        path = data.path(result)
        low = events["constant_period"] - events["envelope"]
        high = events["constant_period"] + events["envelope"]
        chart["onset"] = result.onset
        chart["path"] = _packed(x=_x(path["time"]), y=scale * path["o_minus_c"])
        chart["envelope"] = _packed(x=_x(events["time"]), low=scale * low, high=scale * high)
    return chart


def _period_panel(result: Analysis) -> dict[str, Any]:
    points = data.shown_periods(result)
    trend = result.trend
    to_y, title = period_axis(result.mean_period, float(np.ptp(np.r_[points["period"], trend.period])))
    return {
        "period_title": title,
        "periods": _packed(x=_x(points["time"]), y=to_y(points["period"])),
        "trend": _packed(
            x=_x(trend.times), y=to_y(trend.period), low=to_y(trend.period_low), high=to_y(trend.period_high)
        ),
    }
