"""The one place that decides between a period and twice it.

The score says whether odd and even cycles differ. But a binary's two minima may be equal, so the odds
before that depend on what the mean curve looks like.
"""

from typing import NamedTuple

import numpy as np

from mira_trend.lightcurve.model import SLOW, Candidate, CurveModel
from mira_trend.lightcurve.periods.absence import largest_gap
from mira_trend.lightcurve.periods.narrow_eclipses import as_twins
from mira_trend.support.arrays import Floats, Integers, robust_deviation

_LOG_ODDS_TO_BE_SURE = 3.0
_STRAYS = 0.04  # of the detections; a survey has some false ones below its limit
_NEAR = 0.2  # cycles from a minimum
_LEAST_SCATTER = 0.03  # of the amplitude; any star's minima differ by so much
_SYMMETRIC = 0.55  # radians of the Fourier phase φ₂₁
_SIGNIFICANT = 3.0  # errors
_CONTACT_BINARIES_BELOW = 1.0  # days between minima
_SHARP_MINIMA = 0.35  # the second harmonic over the first
_DETACHED = 0.55  # the same
_MOST_FROM_A_TIDE = 0.5  # magnitudes
# Two like stars can hide no more than half of their light, and a planet's transit is shallower than this.
_DEPTHS_OF_TWINS = (0.04, 0.8)  # magnitudes


class Look(NamedTuple):
    """A kind of mean curve, and the prior log odds that the true period holds two of it."""

    eclipsing: bool
    two_alike: float
    two_unlike: float
    doubt: str  # why the period may be twice as long
    doubt_of_double: str = "odd and even cycles differ, as in a binary. If the star pulsates"


_UNCLEAR = "odd and even cycles differ, but not clearly. If the light-curve figure bears the other out"
_ONE_ECLIPSE = "no secondary eclipse settles it. If odd and even eclipses are of two stars"
_LIKE_ECLIPSES = "the two minima cannot be told apart. If the secondary is too shallow to see"
_LOOKS = {
    "long period": Look(False, -np.inf, -6.0, _UNCLEAR, _UNCLEAR),
    "pulsation": Look(False, -np.inf, -9.0, _UNCLEAR),
    "symmetric": Look(
        False, -1.0, -4.0, "the mean curve is symmetric. If the star is a binary with equal minima"
    ),
    "tide": Look(True, 6.0, 0.0, ""),
    "one eclipse": Look(True, -1.0, -2.0, _ONE_ECLIPSE, _LIKE_ECLIPSES),
    "twins": Look(True, 1.0, -2.0, _ONE_ECLIPSE, _LIKE_ECLIPSES),
    "whole orbit": Look(True, -np.inf, -6.0, _ONE_ECLIPSE, _LIKE_ECLIPSES),
}


class Doubt(NamedTuple):
    """The factor to another period that may be the true one, and why."""

    factor: float
    reason: str


class Multiple(NamedTuple):
    """A candidate, and what to multiply its period by."""

    candidate: Candidate
    factor: int
    eclipsing: bool
    doubt: Doubt | None = None


def _look_of_eclipses(model: CurveModel, single: Candidate) -> Look:
    """A secondary eclipse or a tidal bulge opposite the minimum shows that the period is a whole orbit."""
    away, magnitudes = _minima_of(model, single)[1], model.data.magnitudes
    opposite, beside = magnitudes[away > 0.5 - _NEAR / 4], magnitudes[np.abs(away - 0.25) < _NEAR / 2]
    depth, error = np.ptp(magnitudes - single.residuals), robust_deviation(single.residuals)
    has_secondary = len(opposite) * len(beside) and (
        opposite.mean() - beside.mean() > _SIGNIFICANT * error * np.sqrt(1 / len(opposite) + 1 / len(beside))
    )
    if has_secondary or depth > _DEPTHS_OF_TWINS[1]:
        return _LOOKS["whole orbit"]
    return _LOOKS["twins" if depth > _DEPTHS_OF_TWINS[0] else "one eclipse"]


def _look(model: CurveModel, single: Candidate, pulsates: bool) -> Look:
    """The second harmonic over the first is real for a symmetric, sharp minimum, which a binary has."""
    if single.eclipses:
        return _look_of_eclipses(model, single)
    first, second = single.harmonics[:2]
    # A tide is small, and keeps closely to its mean curve.
    is_no_tide = 2 * abs(first) > _MOST_FROM_A_TIDE or np.sqrt(single.scatter.slow) > abs(first) / 2
    if single.period > SLOW and is_no_tide:
        return _LOOKS["long period"]
    ratio = second * np.conj(first) ** 2 / abs(first) ** 3
    error = robust_deviation(single.residuals) * np.sqrt(2 / len(single.residuals))  # of a harmonic
    least = _SIGNIFICANT * error / abs(first)
    is_sharp = abs(np.angle(ratio)) < _SYMMETRIC and ratio.real > least
    if is_sharp and (single.period < _CONTACT_BINARIES_BELOW or abs(ratio) > _SHARP_MINIMA) and not pulsates:
        return _LOOKS["tide"] if abs(ratio) < _DETACHED else _look_of_eclipses(model, single)
    is_skewed = max(abs(ratio.imag), -ratio.real) > least
    return _LOOKS["pulsation" if is_skewed or pulsates else "symmetric"]


def _one_wave(model: CurveModel, best: Candidate) -> Candidate:
    """Return a half or a third of a period, if its mean curve has so many waves."""
    squares = np.abs(best.harmonics) ** 2
    waves = int(squares[:3].argmax()) + 1
    if waves == 1 or squares[waves - 1 :: waves].sum() < squares.sum() / 2:
        return best
    part = model.fully(model.roughly(best.law.slower(1 / waves)))
    return part if np.isfinite(part.score) else best


def _minima_of(model: CurveModel, single: Candidate) -> tuple[Integers, Floats]:
    """Return the number of each observation's nearest minimum, and how many cycles it is away."""
    phases = single.law.phases(model.data.times)
    phases -= phases[np.argmax(model.data.magnitudes - single.residuals)]
    return np.round(phases).astype(np.int64), np.abs(phases - np.round(phases))


def _alternation(model: CurveModel, single: Candidate) -> float:
    """Return the log odds that a slow star's odd and even minima differ, by BIC.

    A cycle is one piece of evidence, however many observations it has. The maxima are no evidence at all,
    since a Mira's bright one is often followed by a faint one.
    """
    cycles, away = _minima_of(model, single)
    near = away < _NEAR
    numbers, index = np.unique(cycles[near], return_inverse=True)
    is_odd = numbers % 2 == 1
    if single.seen < 1 - _NEAR / 2 or min(is_odd.sum(), (~is_odd).sum()) < 3:
        return 0.0
    depths = np.bincount(index, single.residuals[near]) / np.bincount(index)
    left = depths - np.where(is_odd, depths[is_odd].mean(), depths[~is_odd].mean())
    floor = (_LEAST_SCATTER * 2 * abs(single.harmonics[0])) ** 2
    ratio = (np.var(depths) + floor) / (np.var(left) + floor)
    return float((len(depths) - 2) * np.log(ratio) - np.log(len(depths))) / 2


def _skips_every_other_cycle(model: CurveModel, single: Candidate) -> bool:
    """A Mira that is seen only near its maximum folds as well at half its period."""
    if single.period <= SLOW or single.eclipses:
        return False
    return largest_gap(single.law.phases(model.data.times) / 2, _STRAYS)[1] > 0.5


def multiple_of(model: CurveModel, best: Candidate, *, is_given: bool, pulsates: bool) -> Multiple:
    """Choose how many waves there are in a period. One that `is_given` stands."""
    single = best if best.eclipses else _one_wave(model, best)
    if not is_given and _skips_every_other_cycle(model, single):
        return Multiple(model.fully(model.roughly(single.law.slower(2))), 1, eclipsing=False)
    look = _look(model, single, pulsates)
    if is_given:
        return Multiple(best, 1, look.eclipsing)
    double = None
    if single.eclipses:
        double = model.of_eclipses(as_twins(model.with_eclipses, single.eclipses))
        evidence = double.score - single.score
    else:
        evidence = _alternation(model, single) if single.period > SLOW else model.for_two_waves(single)
    # Twins' curve has no secondary eclipse, so it fits far worse where there is one.
    alike = look.two_alike + (min(evidence + 2 * _LOG_ODDS_TO_BE_SURE, 0) if double else 0)
    log_odds = float(np.logaddexp(alike, look.two_unlike + evidence))
    is_sure = abs(log_odds) >= _LOG_ODDS_TO_BE_SURE
    if log_odds <= 0:
        return Multiple(single, 1, look.eclipsing, None if is_sure else Doubt(2.0, look.doubt))
    is_slow = look is _LOOKS["long period"]
    doubt = None if is_sure and (look.eclipsing or is_slow) else Doubt(0.5, look.doubt_of_double)
    return Multiple(double, 1, True, doubt) if double else Multiple(single, 2, not is_slow, doubt)
