"""Finding narrow eclipses, and a curve that can follow them, which a Fourier series cannot."""

from typing import NamedTuple

import numpy as np

from mira_trend.lightcurve.periods.fourier import PhaseLaw
from mira_trend.lightcurve.periods.observations import LEAST_ECLIPSES, Observations, count_nights
from mira_trend.support.arrays import Floats

_DURATIONS = np.array([0.01, 0.02, 0.04, 0.08, 0.14])  # of a box, in cycles
_NUDGES = np.linspace(-0.05, 0.05, 11)  # cycles over the record
_BOX_TO_WIDTH = 0.55
# The limits of a width in cycles, and of the power in exp(−|x|^power): from a V to a flat bottom.
_WIDTHS, _POWERS = (0.002, 0.1), (1.3, 6.0)
_MOST_STEPS = 25
_PARAMETERS = 12
_SIGNIFICANT = 16  # in χ², of a secondary eclipse or of a difference between two
_DOUBTED = 3.5  # standard deviations, beyond which a residual counts for less
_CAUGHT, _PLAINLY_FAINT = 0.25, 0.7  # of the depth
_SHARE_EXPLAINED = 0.6  # of the faint nights; a false period lines up only some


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
        return float(self.residuals @ self.residuals) / (len(self.residuals) - _PARAMETERS)

    @property
    def bic(self) -> float:
        """On the scale of a `Fold`'s."""
        count = len(self.residuals)
        return float(count * np.log(self.residuals @ self.residuals + 1e-300) + _PARAMETERS * np.log(count))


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
        f_scale=_DOUBTED * np.std(fitted(first).residuals) + 1e-12,
        max_nfev=_MOST_STEPS,
        ftol=1e-4,
    )
    return fitted(found.x)


def _from_a_box(data: Observations, box: Box) -> Eclipses:
    """Seek the secondary among the points outside the primary, since the orbit may be eccentric."""
    width = _BOX_TO_WIDTH * box.duration
    away = np.abs((box.ephemeris.phases(data.times) - box.phase + 0.5) % 1 - 0.5) > 3 * width
    places = [box.phase + 0.5]
    if away.sum() > _PARAMETERS:
        rest = data.take(away)
        second = best_box(rest.holding(rest.magnitudes), box.ephemeris, np.zeros(1))
        is_clear = 2 * second.gain > 2 * _SIGNIFICANT * np.average(
            rest.holding(rest.magnitudes).magnitudes ** 2
        )
        places = [second.phase] if is_clear else places
    return fit_eclipses(data, box.ephemeris, Outline(box.phase, places[0], width, width, 2.0))


class Binary(NamedTuple):
    """An orbit's light curve, and the factor to its other possible period if the minima cannot decide."""

    curve: Eclipses
    rival: float | None


# Two like stars can hide no more than half of their light, and a planet's transit is shallower than this.
_DEEPEST_OF_TWINS, _SHALLOWEST_OF_TWINS = 0.8, 0.04


def binary_at(data: Observations, box: Box, *, is_given: bool) -> Binary | None:
    """Fit the eclipses, and choose between the box's period and twice it. None if few were caught."""
    single = _from_a_box(data, box)
    phases, depth = single.ephemeris.phases(data.times), single.amplitudes[0]
    caught = (single.outline.terms(phases)[:, :2] @ single.amplitudes[:2] > _CAUGHT * depth) & (
        data.magnitudes > _CAUGHT * depth
    )
    faint_nights = count_nights(
        data.times[data.magnitudes > _PLAINLY_FAINT * max(depth, _DOUBTED * np.sqrt(single.variance))]
    )
    if depth <= 0 or count_nights(data.times[caught]) < max(LEAST_ECLIPSES, _SHARE_EXPLAINED * faint_nights):
        return None
    half, width = single.outline.primary / 2, max(single.outline.width / 2, _WIDTHS[0])
    halves = Outline(half, half + 0.5, width, width, single.outline.power)
    double = fit_eclipses(data, single.ephemeris.slower(2), halves)
    if is_given:
        return Binary(single, 2.0 if single.bic - double.bic > _SIGNIFICANT else None)
    if single.bic - double.bic > _SIGNIFICANT:
        return Binary(double, None)
    shows_a_secondary = single.amplitudes[1] > 0 and double.bic - single.bic > _SIGNIFICANT
    if shows_a_secondary or depth > _DEEPEST_OF_TWINS:
        return Binary(single, None)
    return Binary(double, 0.5) if depth > _SHALLOWEST_OF_TWINS else Binary(single, 2.0)
