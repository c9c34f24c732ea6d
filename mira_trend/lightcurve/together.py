"""Timing a fast star in all its bands at once: one phase, and each band's own level, amplitude and lag."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mira_trend.lightcurve.choosing import LEAST_TO_RISK_AN_ALIAS, is_plainly_slow
from mira_trend.lightcurve.curve import NEGATED_FLUX, LightCurve
from mira_trend.lightcurve.extraction import Extraction
from mira_trend.lightcurve.template import Template, fit_template
from mira_trend.lightcurve.timer import extract
from mira_trend.support.arrays import Floats, Integers, robust_deviation
from mira_trend.support.errors import InputError, IrregularError
from mira_trend.support.notes import Kind, of_kind

_LEAST_SHARED_YEARS = 0.7  # of the time that either band spans
_LEAST_SIGNAL = 0.25  # of a band's variance, whatever its stated errors say
_UNCLIPPED = [0.02, 0.98]  # quantiles
_LEAST_TO_FIT_A_BAND = 10  # observations
_COLOUR_OF_A_PULSATION = 1.4  # the largest amplitude over the smallest
_STEPS = 3
_OUTLIER = 5  # standard deviations
_USUAL_LAG = 0.03  # cycles; the width of its prior
_LEAST_AMPLITUDE = 0.3  # of the first guess at it; a band with less does not keep step


class _Band(NamedTuple):
    """A band varies by `scale` times as much as the first, about its `level`, and `lag` days later."""

    curve: LightCurve
    level: float
    scale: float
    lag: float = 0.0


def contemporary(series: Sequence[LightCurve]) -> list[LightCurve]:
    """Return the first curve and the other named bands that were observed over the same years."""
    first = series[0]

    def suits(curve: LightCurve) -> bool:
        starts, ends = np.transpose([first.times[[0, -1]], curve.times[[0, -1]]])
        shares_years = ends.min() - starts.max() > _LEAST_SHARED_YEARS * (ends.max() - starts.min())
        is_alike = (curve.heliocentric, curve.time_system) == (first.heliocentric, first.time_system)
        return bool(curve.band and shares_years and is_alike and np.ptp(curve.magnitudes))

    usable = [curve for curve in series if len(curve) >= _LEAST_TO_FIT_A_BAND]
    return list(filter(suits, usable)) if usable and suits(first) else []


def _level_and_size(curve: LightCurve) -> tuple[float, float]:
    values = curve.magnitudes.clip(*np.quantile(curve.magnitudes, _UNCLIPPED))
    noise = 0 if curve.errors is None else np.median(curve.errors) ** 2
    variance = np.var(values) or np.var(curve.magnitudes)
    return float(values.mean()), float(np.sqrt(max(variance - noise, _LEAST_SIGNAL * variance)))


def _as_one(bands: list[_Band]) -> tuple[LightCurve, Integers]:
    """Return all the observations as the first band would show them, and each one's band."""
    first = bands[0]
    times = np.concatenate([band.curve.times - band.lag for band in bands])
    magnitudes = first.level + np.concatenate([(b.curve.magnitudes - b.level) / b.scale for b in bands])
    errors = np.concatenate(
        [np.full(len(b.curve), np.nan) if b.curve.errors is None else b.curve.errors / b.scale for b in bands]
    )
    owners = np.repeat(np.arange(len(bands)), [len(band.curve) for band in bands])
    remarks = {
        kind: dict.fromkeys(one for band in bands for one in getattr(band.curve, kind))
        for kind in ("notes", "warnings")
    }
    whole = first.curve.replaced(times=times, magnitudes=magnitudes, errors=errors, **remarks)
    return whole, owners[np.lexsort((magnitudes, times))]


def _slid(template: Template, phases: Floats, magnitudes: Floats) -> Floats:
    """Return the level, the scale and the lag in cycles at which the mean curve fits one band."""
    level, scale, lag = float(np.mean(magnitudes - template.at(phases)[0])), 1.0, 0.0
    for _ in range(_STEPS):
        values, slopes = template.at(phases - lag)
        misfit = magnitudes - level - scale * values
        scatter = robust_deviation(misfit) or np.std(misfit)
        keep = np.abs(misfit - np.median(misfit)) <= _OUTLIER * scatter
        columns = np.column_stack([np.ones(len(phases)), values, -scale * slopes])[keep]
        prior = scatter / _USUAL_LAG
        step = np.linalg.lstsq(
            np.vstack([columns, [0, 0, prior]]), np.r_[misfit[keep], -prior * lag], rcond=None
        )[0]
        level, scale, lag = level + step[0], scale + step[1], lag + step[2]
    return np.array([level, scale, lag])


def _refitted(
    bands: list[_Band], whole: LightCurve, owners: Integers, timed: Extraction
) -> list[_Band] | None:
    """Fit each band to the mean curve of all. None if one does not follow it."""
    assert timed.phases is not None
    used = np.isfinite(timed.phases)
    phases, magnitudes, owners = timed.phases[used], whole.magnitudes[used], owners[used]
    template, peak = fit_template(
        phases, magnitudes, np.full(len(phases), 1 / np.var(np.diff(magnitudes[phases.argsort()])))
    )
    rows = [owners == index for index in range(len(bands))]
    if min(map(np.sum, rows)) < _LEAST_TO_FIT_A_BAND:
        return None
    levels, scales, lags = np.transpose(
        [_slid(template, phases[own] - peak, magnitudes[own]) for own in rows]
    )
    if scales.min() < _LEAST_AMPLITUDE:
        return None
    return [
        _Band(
            band.curve,
            band.level + band.scale * (level - bands[0].level),
            band.scale * scale / scales[0],
            (lag - lags[0]) * timed.timings.mean_period,
        )
        for band, level, scale, lag in zip(bands, levels, scales, lags, strict=True)
    ]


def _period_of_a_pulsation(timed: Extraction, bands: list[_Band]) -> float | None:
    """Settle a doubt between an orbit and half of it. Only pulsation is much larger in some bands."""
    scales, period = [band.scale for band in bands], timed.timings.mean_period
    doubts = of_kind(timed.timings.warnings, Kind.PERIOD_IN_DOUBT)
    may_be_half = any(np.isclose(doubt.facts.get("period", 0), period / 2) for doubt in doubts)
    return period / 2 if may_be_half and max(scales) > _COLOUR_OF_A_PULSATION * min(scales) else None


def timed_together(curves: Sequence[LightCurve], period: float | None, minima: bool) -> Extraction | None:
    """Time groups of cycles in several bands. None for a star that is slow, or that cannot be timed so."""
    if len(curves) < 2 or curves[0].scale == NEGATED_FLUX or is_plainly_slow(curves[0], period):
        return None
    guesses = list(map(_level_and_size, curves))
    bands = [
        _Band(curve, level, size / guesses[0][1])
        for curve, (level, size) in zip(curves, guesses, strict=True)
    ]
    whole, owners = _as_one(bands)
    try:
        first = extract(whole, period=period, minima=minima)
        if first.phases is None or (refitted := _refitted(bands, whole, owners, first)) is None:
            return None
        period = period or _period_of_a_pulsation(first, refitted)
        timed = extract(_as_one(refitted)[0], period=period, minima=minima)
    except InputError as error:
        if isinstance(error, IrregularError) and len(curves[0]) < LEAST_TO_RISK_AN_ALIAS:
            raise  # what so few points show in one band, and all bands deny, is chance
        return None
    others = "; ".join(f"{b.curve.band} by {b.scale:.2f} and {b.lag:+.2g} d" for b in refitted[1:])
    note = (
        f"Timed {len(curves)} bands together, as the {curves[0].band} band. The others' amplitudes and lags "
        f"were taken out: {others}."
    )
    return replace(timed, timings=timed.timings.annotated(notes=[note]))
