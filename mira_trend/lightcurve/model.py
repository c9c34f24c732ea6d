"""One score for a candidate period: the log odds on it against no period at all.

The star is a slow change of mean brightness, plus a mean curve on a phase that may wander, plus heavy-tailed
noise. The mean curve is a Fourier series or a pair of narrow eclipses. When the star was not seen counts too.
"""

from typing import NamedTuple

import numpy as np

from mira_trend.lightcurve.curve import LightCurve
from mira_trend.lightcurve.periods.absence import absence
from mira_trend.lightcurve.periods.narrow_eclipses import PARAMETERS, Eclipses
from mira_trend.lightcurve.periods.observations import Observations
from mira_trend.lightcurve.periods.phases import PhaseLaw, waves_of
from mira_trend.lightcurve.periods.scatter import Departures, Scatter
from mira_trend.support.arrays import Floats
from mira_trend.support.errors import IrregularError

SLOW = 70.0  # days; a star of longer period jitters too much for its cycles to be grouped
# The prior on harmonics: the first's size over the star's own, and the power of the order by which they fall.
STEEP_CURVE = (1.5, 1.25)
_SMOOTH_CURVE = (3.0, 3.0)  # of a slow star
_MOST_HARMONICS = 14  # and half as many in a rough score
_POINTS_PER_HARMONIC = 8
_COST_OF_A_HARMONIC = 1.0  # in log odds, for each beyond the second; many can follow a few odd nights
_USUAL_BEND = 0.05  # cycles; the width of a prior with long tails
_MOST_BEND = 0.1  # of the cycles in the record; the period is then 40% off at its ends
_USUAL_ALTERNATION = 0.2  # of the harmonic that is next in order
_LONGEST_STEP = 0.12  # cycles, at the ends of the record
_EPHEMERIS_TERMS = 3  # the level, the frequency and the bend


class Candidate(NamedTuple):
    """A mean curve on an ephemeris, how the star departs from it, and the score."""

    law: PhaseLaw
    scatter: Scatter
    residuals: Floats
    slopes: Floats  # magnitudes per cycle, at each observation
    harmonics: np.ndarray  # complex amplitudes, in magnitudes
    eclipses: Eclipses | None = None
    score: float = 0.0
    seen: float = 1.0  # the share of the cycle in which the star was detected

    @property
    def period(self) -> float:
        """In days."""
        return self.law.period


def _nested(values: Floats, design: Floats) -> tuple[Floats, Floats, Floats]:
    """Regress whitened values on columns whose coefficients have priors of width 1.

    Returns what each column adds to those before it, what it costs in log evidence, and the inverse of the
    Cholesky factor, which turns the first into coefficients.
    """
    factor = np.linalg.cholesky(design.T @ design + np.eye(design.shape[1]))
    inverse = np.linalg.inv(factor)
    return inverse @ (values @ design), np.log(factor.diagonal()), inverse


class CurveModel:
    """Scores candidates in the best observed years of a light curve."""

    def __init__(self, curve: LightCurve) -> None:
        self.data = data = Observations.of(curve)
        self.tamed, self.with_eclipses = data.tamed(), data.tamed(but_for_eclipses=True)
        if not data.span or not np.ptp(self.with_eclipses.magnitudes):
            raise IrregularError(
                "The light curve is too sparse, or too flat, to show cycles. Add more observations."
            )
        times = curve.limit_times - data.middle
        inside = np.flatnonzero(np.abs(times) < data.span / 2)
        inside = inside[:: len(inside) // len(data.times) + 1]  # so that they cannot outvote the detections
        self.limits = times[inside], curve.limit_magnitudes[inside]
        self.most_harmonics = int(np.clip(len(data.times) // _POINTS_PER_HARMONIC, 2, _MOST_HARMONICS))

        self.departures = Departures(data, self.with_eclipses.variance)
        residuals, flat = data.magnitudes - np.median(data.magnitudes), np.zeros(len(data.times))
        scatter, self._without_a_period = self.departures.likeliest(
            residuals, flat, *self.departures.starts()
        )
        self.nightly_share = self.with_eclipses.nightly_share
        # With no period, heavy tails can take all the eclipses for outliers. A first fit must not.
        scatter = scatter._replace(white=max(scatter.white, self.nightly_share * self.with_eclipses.variance))
        self._no_period = Candidate(PhaseLaw(0.0, 0.0, data.span), scatter, residuals, flat, flat[:0])

    def variance_about(self, candidate: Candidate) -> float:
        """Return that of one observation, without the wild ones."""
        count, terms = (
            len(self.data.times),
            PARAMETERS if candidate.eclipses else 2 * len(candidate.harmonics) + 2,
        )
        return self.data.holding(candidate.residuals).tamed().variance * count / max(count - terms, 1)

    def _stepped(self, law: PhaseLaw, like: Candidate, harmonics: int) -> tuple[Candidate, float]:
        """Take a step of least squares under the scatter of `like`. Also return the parameters' cost."""
        magnitudes, reach, orders = (
            self.data.magnitudes,
            2 * self.data.times / law.span,
            np.arange(1, harmonics + 1),
        )
        waves, by_gain = waves_of(law.phases(self.data.times), harmonics), reach * like.slopes
        unbent = magnitudes + law.bend * reach * by_gain  # so that the prior is on the whole bend
        terms = np.array([like.residuals, unbent, np.ones(len(reach)), by_gain, reach * by_gain])
        columns = np.concatenate([terms.T, waves.view(float)], axis=1)
        self.departures.whiten(columns, like.slopes, like.scatter)

        first, fall = _SMOOTH_CURVE if law.period > SLOW else STEEP_CURVE
        sizes = first * np.sqrt(self.departures.variance) * np.repeat(orders, 2) ** -fall
        widths = np.concatenate([[1e3, 1, np.hypot(_USUAL_BEND, law.bend)], sizes])
        projections, costs, inverse = _nested(columns[:, 1], columns[:, 2:] * widths)
        costs[_EPHEMERIS_TERMS + 1 :: 2] += _COST_OF_A_HARMONIC * (orders > 2)
        count = max(int(np.cumsum(projections**2 / 2 - costs)[_EPHEMERIS_TERMS + 1 :: 2].argmax()) + 1, 2)
        used = _EPHEMERIS_TERMS + 2 * count
        in_widths = projections[:used] @ inverse[:used, :used]
        level, gained, bend, *of_waves = in_widths * widths[:used]

        amplitudes = np.array(of_waves).view(complex).conj()
        slopes = (waves[:, :count] @ (2j * np.pi * orders[:count] * amplitudes)).real.copy()
        gained, bent = np.clip([gained, bend - law.bend], -_LONGEST_STEP, _LONGEST_STEP) * like.slopes.any()
        residuals = (
            magnitudes - level - (waves[:, :count] @ amplitudes).real - (gained + bent * reach) * by_gain
        )
        law = PhaseLaw(abs(law.frequency + 2 * gained / law.span), law.bend + bent, law.span)
        cost = costs[1:used].sum() + in_widths[1:] @ in_widths[1:] / 2  # having no period has a level too
        return Candidate(law, like.scatter, residuals, slopes, amplitudes), float(cost)

    def _scored(self, candidate: Candidate, log_evidence: float) -> Candidate:
        """Add the prior, which is even in the log of the period, and what the star's absences say."""
        law, may_vanish = candidate.law, candidate.period > SLOW and not candidate.eclipses
        log_prior = -np.log1p(law.cycles) - np.log1p((law.bend / _USUAL_BEND) ** 2) / 2
        if abs(law.bend) > _MOST_BEND * law.cycles:
            log_prior = -np.inf
        seen, gain = absence(self.data, self.limits, law, candidate.residuals, may_vanish=may_vanish)
        return candidate._replace(
            score=float(log_evidence + log_prior + gain - self._without_a_period), seen=seen
        )

    def roughly(self, law: PhaseLaw) -> Candidate:
        """Score an ephemeris cheaply, under the scatter that the star has with no period."""
        fit, cost = self._stepped(law, self._no_period, min(self.most_harmonics, _MOST_HARMONICS // 2))
        return self._scored(
            fit, self.departures.log_likelihood(fit.residuals, fit.slopes, fit.scatter) - cost
        )

    def fully(self, rough: Candidate) -> Candidate:
        """Refine the ephemeris, the mean curve and the scatter in turn."""
        scatter = self.departures.shrunk(self._no_period.scatter, rough.residuals)
        fit, cost = self._stepped(rough.law, rough._replace(scatter=scatter), self.most_harmonics)
        fit = fit._replace(scatter=self.departures.likeliest(fit.residuals, fit.slopes, scatter)[0])
        for _ in range(2):
            fit, cost = self._stepped(fit.law, fit, self.most_harmonics)
        scatter, height = self.departures.likeliest(fit.residuals, fit.slopes, fit.scatter)
        return self._scored(fit._replace(scatter=scatter), height - cost)

    def of_eclipses(self, curve: Eclipses) -> Candidate:
        """Score a pair of narrow eclipses, whose parameters cost what BIC says."""
        phases, step = curve.ephemeris.phases(self.data.times), curve.outline.width / 100
        residuals = self.data.magnitudes - curve.at(phases)
        residuals -= np.median(residuals)
        slopes = (curve.at(phases + step) - curve.at(phases - step)) / (2 * step)
        start = self.departures.shrunk(self._no_period.scatter, residuals)._replace(wander=0.0)
        scatter, height = self.departures.likeliest(residuals, slopes, start)
        fit = Candidate(curve.ephemeris, scatter, residuals, slopes, np.zeros(0, complex), curve)
        count = len(phases)  # with few to spare, each parameter follows the noise more than BIC allows for
        return self._scored(fit, height - PARAMETERS / 2 * np.log(count) * count / max(count - PARAMETERS, 1))

    def for_two_waves(self, single: Candidate) -> float:
        """Return what the score would gain if odd and even cycles might differ."""
        between = waves_of(single.law.phases(self.data.times) / 2, 2 * len(single.harmonics))[:, ::2].copy()
        columns = np.column_stack([single.residuals, between.view(float)])
        self.departures.whiten(columns, single.slopes, single.scatter)
        sizes = np.abs(single.harmonics) + _USUAL_ALTERNATION / 2 * np.abs(single.harmonics[0])
        projections, costs, _ = _nested(
            columns[:, 0], columns[:, 1:] * np.repeat(_USUAL_ALTERNATION * sizes, 2)
        )
        return float(np.cumsum(projections**2 / 2 - costs)[1::2].max())
