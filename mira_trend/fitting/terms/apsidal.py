"""An eccentric orbit, seen edge on, whose apsides turn. The angle of its parameters is ω."""

import numpy as np

from mira_trend.fitting.record import Places
from mira_trend.fitting.terms.orbit import Keplerian, bounded
from mira_trend.fitting.terms.term import Derived
from mira_trend.support.arrays import Floats

_SLOW_STARTS = 12  # under one turn


class Apsidal(Keplerian):
    """It sets the secondary eclipse's phase itself, so no offset is fitted beside it."""

    name, fewest_turns = "apsidal", 0.005

    def starts(self) -> Floats:
        """For each speed, take e and ω from the fit to first order in e."""
        record, (x, second) = self.record, self.record.places
        every = np.r_[np.geomspace(2 * self.fewest_turns, 1, _SLOW_STARTS), super().starts()[:, 0]]
        roots, size = 1 / record.rows.relative_errors, (2 * second - 1) * record.period / np.pi
        cells = []
        for turns in every:
            curves = np.vstack(
                [record.line, size * np.cos(np.pi * turns * x), -size * np.sin(np.pi * turns * x)]
            )
            sizes = np.linalg.lstsq((curves * roots).T, record.o_minus_c * roots, rcond=None)[0]
            cells.append([turns, *sizes[-2:]])
        return bounded(np.array(cells)) * np.r_[1, 0.999, 0.999]

    def fixed(self, parameters: Floats, at: Places) -> Floats:
        turns, along, across = bounded(parameters).T[:, :, None]
        e, omega = np.hypot(along, across), np.arctan2(across, along) + np.pi * turns * at.x
        true_anomaly = np.pi / 2 + np.pi * at.second - omega
        # E − ν, in a form that has no jump at apastron.
        beta = e / (1 + np.sqrt(1 - e**2))
        behind = -2 * np.arctan(beta * np.sin(true_anomaly) / (1 + beta * np.cos(true_anomaly)))
        anomalistic_period = self.record.period / (1 - turns / self.record.span)
        return anomalistic_period / (2 * np.pi) * (behind - e * np.sin(true_anomaly + behind))

    def derived(self, parameters: Floats, amplitudes: Floats) -> dict[str, Derived]:
        turns, along, across = bounded(parameters).T
        return {
            "period": Derived(self.record.days / turns, "d", "U"),
            "rate": Derived(360 * turns / self.record.span, "deg / cycle", r"\dot{\omega}"),
            "eccentricity": Derived(np.hypot(along, across), "", "e"),
            "omega": Derived(
                np.degrees(np.arctan2(across, along)) % 360, "deg", r"\omega_\mathrm{mid}", repeats_after=360
            ),
        }

    def doubts(self, parameters: Floats) -> list[str]:
        if self.record.has_both:
            return super().doubts(parameters)
        return [
            *super().doubts(parameters),
            "only --both can tell it from an orbit, as the eclipses move apart",
        ]
