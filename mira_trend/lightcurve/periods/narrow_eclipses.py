"""Finding narrow eclipses, and a curve that can follow them, which a Fourier series cannot."""

from typing import NamedTuple

import numpy as np

from mira_trend.lightcurve.periods.observations import WILD, Observations
from mira_trend.lightcurve.periods.phases import PhaseLaw
from mira_trend.lightcurve.visits import count_nights
from mira_trend.support.arrays import Floats

_DURATIONS = np.array([0.01, 0.02, 0.04, 0.08, 0.14])  # of a box, in cycles
_NUDGES = np.linspace(-0.05, 0.05, 11)  # cycles over the record
_WIDTHS = (0.002, 0.1)  # cycles
_POWERS = (1.3, 6.0)  # in exp(−|x|^power): from a V to a flat bottom
PARAMETERS = 12
_CLEAR_SECONDARY = 16  # in log-likelihood
_SKEWED_BY_ECLIPSES = 0.45
_LEAST_ECLIPSES = 7  # fewer line up at some period by chance
_SHARE_EXPLAINED = 0.6  # of the faint nights; a false period lines up only some


def may_eclipse(data: Observations) -> bool:
    """Tell whether the magnitudes are skewed, by faint points on enough nights to show a period."""
    skewness = np.average(data.magnitudes**3, weights=data.weights) / data.variance**1.5
    if not skewness > _SKEWED_BY_ECLIPSES:
        return False
    middle, deepest = np.quantile(data.magnitudes, [0.5, 1])
    return count_nights(data.times[data.magnitudes > middle + (deepest - middle) / 4]) >= _LEAST_ECLIPSES


class Box(NamedTuple):
    """The best box at one ephemeris. Its phase and duration are in cycles."""

    gain: float
    ephemeris: PhaseLaw
    phase: float
    duration: float


def best_box(data: Observations, ephemeris: PhaseLaw, nudges: Floats = _NUDGES) -> Box:
    """Search near an ephemeris by box least squares (Kovács, Zucker & Mazeh 2002)."""
    from astropy.timeseries import BoxLeastSquares  # slow to import

    stretches = 1 + nudges / (ephemeris.frequency * data.span)
    search = BoxLeastSquares(ephemeris.phases(data.times), -data.magnitudes, data.weights**-0.5)
    found = search.power(stretches, _DURATIONS, oversample=3)
    best = int(np.argmax(found.power))
    phase = float(found.transit_time[best] / stretches[best])
    return Box(float(found.power[best]), ephemeris.slower(stretches[best]), phase % 1, found.duration[best])


class Outline(NamedTuple):
    """Where two eclipses lie and how wide they are, in cycles, and the power that shapes them."""

    primary: float
    secondary: float
    width: float
    second_width: float
    power: float

    def earlier(self, shift: float) -> "Outline":
        """Return the same with its phases counted from another origin."""
        return self._replace(primary=self.primary - shift, secondary=self.secondary - shift)

    def terms(self, phases: Floats) -> Floats:
        """Return columns: the two eclipses, then a level, reflection, spots and the tidal bulge."""

        def dip(centre: float, width: float) -> Floats:
            return np.exp(-((np.abs((phases - centre + 0.5) % 1 - 0.5) / width) ** self.power).clip(max=50))

        angle = 2 * np.pi * (phases - self.primary)
        dips = [dip(self.primary, self.width), dip(self.secondary, self.second_width)]
        return np.column_stack([*dips, np.ones(len(angle)), np.cos(angle), np.sin(angle), np.cos(2 * angle)])


class Eclipses(NamedTuple):
    """A fitted light curve. The first two amplitudes are the eclipses' depths, in magnitudes."""

    ephemeris: PhaseLaw
    outline: Outline
    amplitudes: Floats
    residuals: Floats  # each times the root of its weight

    def at(self, phases: Floats) -> Floats:
        """Return magnitudes."""
        return self.outline.terms(phases) @ self.amplitudes

    @property
    def variance(self) -> float:
        """Of one observation about the curve."""
        return float(self.residuals @ self.residuals) / (len(self.residuals) - PARAMETERS)


def fit_eclipses(data: Observations, ephemeris: PhaseLaw, start: Outline, *, refine: bool = True) -> Eclipses:
    """Fit the outline, and `refine` the ephemeris too. The amplitudes are linear, so they are solved for."""
    from scipy.optimize import least_squares

    roots = np.sqrt(data.weights)

    def fitted(values: Floats) -> Eclipses:
        gained, bent = values[len(start) :] if refine else (0, 0)
        moved = PhaseLaw(ephemeris.frequency + gained / data.span, ephemeris.bend + bent, ephemeris.span)
        outline = Outline(*values[: len(start)])
        terms = outline.terms(moved.phases(data.times)) * roots[:, None]
        normal = terms.T @ terms + 1e-6 * np.eye(terms.shape[1])
        amplitudes = np.linalg.solve(normal, terms.T @ (data.magnitudes * roots))
        return Eclipses(moved, outline, amplitudes, data.magnitudes * roots - terms @ amplitudes)

    free = [(-np.inf, np.inf)] * 2
    low, high = np.array([*free, _WIDTHS, _WIDTHS, _POWERS, *(free if refine else [])]).T
    first = np.r_[start, [0, 0] if refine else []].clip(low, high)
    found = least_squares(
        lambda values: fitted(values).residuals,
        first,
        bounds=(low, high),
        x_scale=np.r_[[start.width] * 4, 3, [start.width] * 2][: len(first)],
        loss="soft_l1",
        f_scale=WILD * np.std(fitted(first).residuals) + 1e-12,
        max_nfev=25,
        ftol=1e-4,
    )
    return fitted(found.x)


def from_a_box(data: Observations, box: Box) -> Eclipses:
    """Seek the secondary among the points outside the primary, since the orbit may be eccentric."""
    width = box.duration / 2
    away = np.abs((box.ephemeris.phases(data.times) - box.phase + 0.5) % 1 - 0.5) > 3 * width
    places = [box.phase + 0.5]
    if away.sum() > PARAMETERS:
        rest = data.take(away)
        second = best_box(rest.holding(rest.magnitudes), box.ephemeris, np.zeros(1))
        is_clear = second.gain > _CLEAR_SECONDARY * rest.holding(rest.magnitudes).variance
        places = [second.phase] if is_clear else places
    first = fit_eclipses(data, box.ephemeris, Outline(box.phase, places[0], width, width, 2.0))
    return fit_eclipses(
        data, first.ephemeris, first.outline
    )  # now with outliers judged by the fit's own noise


def as_twins(data: Observations, single: Eclipses) -> Eclipses:
    """Fit twice the period, at which odd and even eclipses are of two stars."""
    half, width = single.outline.primary / 2, max(single.outline.width / 2, _WIDTHS[0])
    halves = Outline(half, half + 0.5, width, width, single.outline.power)
    return fit_eclipses(data, single.ephemeris.slower(2), halves)


def are_caught(data: Observations, curve: Eclipses) -> bool:
    """Tell whether enough eclipses were seen, and whether they hold most of the plainly faint nights."""
    depth = curve.amplitudes[0]
    dips = curve.outline.terms(curve.ephemeris.phases(data.times))[:, :2] @ curve.amplitudes[:2]
    caught = np.minimum(dips, data.magnitudes) > depth / 4
    faint = data.magnitudes > 2 / 3 * max(depth, WILD * np.sqrt(curve.variance))
    eclipses = np.unique(np.round(2 * (curve.ephemeris.phases(data.times[caught]) - curve.outline.primary)))
    are_explained = count_nights(data.times[caught]) >= _SHARE_EXPLAINED * count_nights(data.times[faint])
    return bool(depth > 0 and len(eclipses) >= _LEAST_ECLIPSES and are_explained)
