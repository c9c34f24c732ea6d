"""One long record from a star's several data sets, bands and files."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mira_trend.lightcurve.curve import LightCurve
from mira_trend.lightcurve.extraction import Extraction
from mira_trend.lightcurve.timer import extract, extract_at
from mira_trend.lightcurve.together import contemporary, timed_together
from mira_trend.support.arrays import nearest_rows
from mira_trend.support.errors import InputError, IrregularError, TooShortError
from mira_trend.support.notes import Kind, Note
from mira_trend.timings.joining import join

_SAME_NIGHT = 0.6  # days
_PAIRS_TO_FIX_A_ZERO_POINT = 5
_ERROR_OF_A_MEDIAN = 1.9  # times the median deviation, over the root of the count
_TIMINGS_FOR_A_LOCAL_PERIOD = 12
_SAME_LEVEL, _SAME_AMPLITUDE = 0.3, 0.15  # magnitudes; a share
_MOST_CYCLES_LOST = 1.0  # by another band's groups, over their own record
_WORTH_A_WARNING = 0.2  # of all the observations


def _zero_point(reference: LightCurve, other: LightCurve) -> float:
    """Return how much fainter the other runs on nights that both observed, or 0 if that cannot be told."""
    nearest = nearest_rows(reference.times, other.times)
    paired = np.abs(reference.times[nearest] - other.times) < _SAME_NIGHT
    differences = (other.magnitudes - reference.magnitudes[nearest])[paired]
    if len(differences) < _PAIRS_TO_FIX_A_ZERO_POINT:
        return 0.0
    shift = float(np.median(differences))
    error = _ERROR_OF_A_MEDIAN * np.median(np.abs(differences - shift)) / np.sqrt(len(differences))
    return shift if abs(shift) > 2 * error else 0.0


def pooled(curves: Sequence[LightCurve]) -> LightCurve:
    """Pool data sets in one band, on the zero point of the largest."""
    whole, *others = sorted(curves, key=len, reverse=True)
    shifts = []
    for other in others:
        shifts.append(_zero_point(whole, other))
        whole = whole.with_more(other, shifts[-1])
    if not others:
        return whole
    moved = f", moving their zero points by up to {np.abs(shifts).max():.2f} mag" if any(shifts) else ""
    band = f" in {whole.band}" if whole.band else ""
    return whole.annotated(notes=[f"Pooled {len(curves)} data sets{band}{moved}."])


def _name(curve: LightCurve) -> str:
    return f"the {curve.band} band" if curve.band else f"the light curve of {len(curve):,} observations"


def _by_band(curves: Sequence[LightCurve]) -> list[LightCurve]:
    """Pool the curves that share a band. Those with none are kept apart, since they may differ."""
    bands: dict[str | int, list[LightCurve]] = {}
    for index, curve in enumerate(curves):
        bands.setdefault(curve.band or index, []).append(curve)
    return sorted(map(pooled, bands.values()), key=len, reverse=True)


def extract_joined(curves: Sequence[LightCurve], period: float | None, minima: bool) -> Extraction:
    """Time a fast star's bands together where they share their years. Time others apart, and join them."""
    series = _by_band(curves)
    total, timed = sum(map(len, series)), contemporary(series)
    try:
        whole = timed_together(timed, period, minima)
        if whole is None:
            whole, timed = _first_that_can_be_timed(series, period, minima)
    except InputError:
        if len(unnamed := [curve for curve in series if not curve.band]) < 2:
            raise
        return extract(pooled(unnamed), period=period, minima=minima)  # perhaps a file for each season
    for curve in (curve for curve in series if curve not in timed):
        whole = _with_band(whole, curve, len(curve) / total)
    return whole


def _with_band(whole: Extraction, curve: LightCurve, share: float) -> Extraction:
    """Join a band that holds this share of the observations, or say why it was left out."""
    whole = replace(whole, timings=whole.timings.annotated(notes=curve.notes))
    try:
        return _with_series(whole, _timed_alike(curve, whole))
    except InputError as error:
        left_out = f"Left out {len(curve):,} observation(s): {_name(curve)} could not be timed and joined."
        if share > _WORTH_A_WARNING:
            return whole.warned(Note(f"{left_out} {error}", Kind.DROPPED, count=len(curve)))
        note = Note(left_out, Kind.DROPPED, count=len(curve))
        return replace(whole, timings=whole.timings.annotated(notes=[note]))


def _alike(timed: LightCurve, series: list[LightCurve]) -> list[LightCurve]:
    """Return the curves of no named band that are as bright as the timed one and vary as much, if several."""

    def is_alike(curve: LightCurve) -> bool:
        level = abs(np.median(curve.magnitudes) - np.median(timed.magnitudes))
        amplitude = abs(np.std(curve.magnitudes) / np.std(timed.magnitudes) - 1)
        allowed = _SAME_AMPLITUDE + 1 / np.sqrt(len(curve))
        return bool(curve.band == timed.band and level < _SAME_LEVEL and amplitude < allowed)

    alike = list(filter(is_alike, series))
    return alike if len(alike) > 1 else []


def _pooled_by_level(curves: list[LightCurve]) -> LightCurve:
    whole = curves[0]
    for other in curves[1:]:
        whole = whole.with_more(other, float(other.magnitudes.mean() - curves[0].magnitudes.mean()))
    note = f"Pooled {len(curves)} light curves as one band, since they agree in brightness and amplitude."
    return whole.annotated(notes=[note])


def _first_that_can_be_timed(
    series: list[LightCurve], period: float | None, minima: bool
) -> tuple[Extraction, list[LightCurve]]:
    """A band with few observations is not tried: it may look regular by chance where the best does not."""
    problems = []
    for curve in (curve for curve in series if len(curve) >= _WORTH_A_WARNING * len(series[0])):
        try:
            found = extract(curve, period=period, minima=minima)
        except InputError as error:
            problems.append(error)
            continue
        if found.phases is not None and (alike := _alike(curve, series)):
            # Groups share no cycle by which to fit a lag, but one mean curve can time them all.
            return extract(_pooled_by_level(alike), period=period, minima=minima), alike
        return found, [curve]
    raise problems[0]


def _on_the_main_curve(curve: LightCurve, whole: Extraction) -> Extraction | None:
    """Time a band that follows or precedes the main one, with too few cycles for its own mean curve."""
    main = whole.light_curve
    if curve.times[0] < main.times[-1] and curve.times[-1] > main.times[0]:
        return None
    shift = float(np.median(curve.magnitudes) - np.median(main.magnitudes))
    both = extract_at(main.bare().with_more(curve, shift), whole.timings.mean_period, whole.minima)
    own = (both.timings.times > curve.times[0]) & (both.timings.times < curve.times[-1])
    if own.sum() < 2 or both.phases is not None:
        return None
    in_its_years = (both.model_times >= curve.times[0]) & (both.model_times <= curve.times[-1])
    return replace(
        both,
        timings=both.timings.select(own).replaced(notes=(), warnings=()),
        light_curve=curve,
        model_times=both.model_times[in_its_years],
        model_magnitudes=both.model_magnitudes[in_its_years] + shift,
        brightness={
            cycle: one._replace(magnitude=one.magnitude + shift, band=curve.band)
            for cycle, one in both.brightness.items()
        },
    )


def _timed_alike(curve: LightCurve, whole: Extraction) -> Extraction:
    """Time a curve at the period that the star had nearest to its years."""
    timings = whole.timings
    nearest = np.argsort(np.abs(timings.times - np.median(curve.times)))[:_TIMINGS_FOR_A_LOCAL_PERIOD]
    period = np.ptp(timings.times[nearest]) / np.ptp(timings.cycles[nearest])
    try:
        timed = extract_at(curve.bare(), float(period), whole.minima)
    except TooShortError:
        if whole.phases is None and (borrowed := _on_the_main_curve(curve.bare(), whole)):
            return borrowed
        raise
    cycles_lost = abs(timed.timings.mean_period / period - 1) * np.ptp(timed.timings.cycles)
    if timed.phases is not None and cycles_lost > _MOST_CYCLES_LOST:
        raise IrregularError(f"It gives another period, {timed.timings.mean_period:.7g} d.")
    return timed


def _with_series(whole: Extraction, other: Extraction) -> Extraction:
    timings, offset, taken = join(whole.timings, other.timings, _name(other.light_curve), may_lag=True)
    if not len(taken):
        return replace(whole, timings=timings)
    outlying = {cycle + offset for cycle in other.outlying} & set(taken.tolist())
    return replace(
        whole,
        timings=timings,
        outlying=tuple(sorted(set(whole.outlying) - set(taken.tolist()) | outlying)),
        brightness=whole.brightness | {cycle: other.brightness[cycle - offset] for cycle in taken.tolist()},
        joined=(*whole.joined, other),
    )
