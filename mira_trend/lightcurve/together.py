"""Timing a fast star in all its bands at once: one phase, and each band's own level, amplitude and lag."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mira_trend.lightcurve.choose import LEAST_TO_RISK_AN_ALIAS, Choice, choose, is_plainly_slow
from mira_trend.lightcurve.curve import NEGATED_FLUX, LightCurve
from mira_trend.lightcurve.extraction import Extraction
from mira_trend.lightcurve.periods.observations import Observations
from mira_trend.lightcurve.template import fit_template
from mira_trend.lightcurve.timer import timed
from mira_trend.lightcurve.timing.in_groups import time_groups
from mira_trend.lightcurve.timing.seasons import LEAST_IN_A_GROUP
from mira_trend.lightcurve.timing.sliding import slide
from mira_trend.lightcurve.visits import weights_of
from mira_trend.support.errors import InputError

_LEAST_SHARED_YEARS = 0.7  # of the time that either band spans
_COLOUR_OF_A_PULSATION = 1.4  # the largest amplitude over the smallest; a tide's differ by less
_USUAL_LAG = 0.03  # cycles; the width of its prior
_LEAST_AMPLITUDE = 0.3  # of the first guess at it; a band with less does not keep step


class _Band(NamedTuple):
    """A band varies by `scale` times as much as the first, about its `level`, and `lag` days later."""

    curve: LightCurve
    level: float
    scale: float
    lag: float = 0.0

    def like(self, first: "_Band") -> LightCurve:
        """Return the observations as the first band would show them."""
        curve = self.curve
        return curve.replaced(
            times=curve.times - self.lag,
            magnitudes=first.level + (curve.magnitudes - self.level) / self.scale,
            errors=None if curve.errors is None else curve.errors / self.scale,
        )


def contemporary(series: Sequence[LightCurve]) -> list[LightCurve]:
    """Return the first curve and the other named bands that were observed over the same years."""
    first = series[0]

    def suits(curve: LightCurve) -> bool:
        starts, ends = np.transpose([first.times[[0, -1]], curve.times[[0, -1]]])
        shares_years = ends.min() - starts.max() > _LEAST_SHARED_YEARS * (ends.max() - starts.min())
        is_alike = (curve.heliocentric, curve.time_system) == (first.heliocentric, first.time_system)
        return bool(curve.band and shares_years and is_alike and np.ptp(curve.magnitudes))

    usable = [curve for curve in series if len(curve) >= LEAST_IN_A_GROUP]
    return list(filter(suits, usable)) if usable and suits(first) else []


def _level_and_size(curve: LightCurve) -> tuple[float, float]:
    """At least a quarter of a band's variance is taken for signal, whatever its stated errors say."""
    values = curve.magnitudes.clip(*np.quantile(curve.magnitudes, [0.02, 0.98]))
    noise = 0 if curve.errors is None else np.median(curve.errors) ** 2
    variance = np.var(values) or np.var(curve.magnitudes)
    return float(values.mean()), float(np.sqrt(max(variance - noise, variance / 4)))


def _as_one(bands: list[_Band]) -> LightCurve:
    whole, *others = (band.like(bands[0]) for band in bands)
    for other in others:
        whole = whole.with_more(other, 0.0)
    return whole.replaced(notes=dict.fromkeys(whole.notes), warnings=dict.fromkeys(whole.warnings))


def _refitted(bands: list[_Band], choice: Choice) -> list[_Band] | None:
    """Fit each band to the mean curve of all, in the searched years. None if one does not follow it."""
    curves = [band.like(bands[0]) for band in bands]
    curves = [one.select(np.abs(one.times - choice.data.middle) < choice.law.span / 2 + 1) for one in curves]
    if min(map(len, curves)) < LEAST_IN_A_GROUP:
        return None
    times, magnitudes, weights = np.hstack([(one.times, one.magnitudes, weights_of(one)) for one in curves])
    phases, variance = choice.law.phases(times - choice.data.middle), choice.variance
    template, peak = fit_template(phases, magnitudes, weights / variance)
    owners = np.repeat(np.arange(len(bands)), list(map(len, curves)))
    prior = np.array([1e-9, 1e-9, variance / _USUAL_LAG**2])
    fit = slide(template, Observations(phases - peak, magnitudes, weights), owners, variance, 0.0, prior)
    if fit.scales.min() < _LEAST_AMPLITUDE:
        return None
    lags = (fit.shifts - fit.shifts[0]) * choice.period
    return [
        _Band(curve, level + scale * (raised - bands[0].level), scale * scaled / fit.scales[0], lag)
        for (curve, level, scale, _), raised, scaled, lag in zip(
            bands, fit.levels, fit.scales, lags, strict=True
        )
    ]


class _NotTogetherError(Exception):
    """The bands are better timed apart."""


def timed_together(curves: Sequence[LightCurve], period: float | None, minima: bool) -> Extraction | None:
    """Time groups of cycles in several bands. None for a star that is slow, or that cannot be timed so."""
    if len(curves) < 2 or curves[0].scale == NEGATED_FLUX or is_plainly_slow(curves[0], period):
        return None
    levels, sizes = np.transpose(list(map(_level_and_size, curves)))
    guessed = list(map(_Band, curves, levels, sizes / sizes[0]))

    def at(rough: float | None, guess: LightCurve) -> Extraction:
        choice = choose(guess, rough, pulsates=sizes.max() > _COLOUR_OF_A_PULSATION * sizes.min())
        if not choice.may_be_grouped or not (bands := _refitted(guessed, choice)):
            raise _NotTogetherError
        whole = _as_one(bands).at_the_sun() if guess.heliocentric else _as_one(bands)
        found = time_groups(whole, choice, minima)
        others = "; ".join(f"{b.curve.band} by {b.scale:.2f} and {b.lag:+.2g} d" for b in bands[1:])
        note = (
            f"Timed {len(curves)} bands together, as the {curves[0].band} band. The others' amplitudes and "
            f"lags were taken out: {others}."
        )
        return replace(found, timings=found.timings.annotated(notes=[note]))

    try:
        return timed(at, _as_one(guessed), period)
    except (InputError, _NotTogetherError) as error:
        if isinstance(error, InputError) and len(curves[0]) < LEAST_TO_RISK_AN_ALIAS:
            raise  # what so few points show in one band, and all bands deny, is chance
        return None
