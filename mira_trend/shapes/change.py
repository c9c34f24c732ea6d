"""The favoured shape of a star's change, and its parameters in days and years."""

from typing import Any

import numpy as np

from mira_trend.shapes.aliases import alias_warnings
from mira_trend.inference import shapes
from mira_trend.shapes.weighing import ShapePosterior
from mira_trend.shapes.rate import Rate, steady_rate
from mira_trend.shapes.draws import States, draw_states
from mira_trend.paper.statistics import MEDIAN_AND_INTERVAL
from mira_trend.likelihood.noise_model import Noise
from mira_trend.support.arrays import Floats
from mira_trend.support.units import DAYS_PER_YEAR, year_of
from mira_trend.timings import Timings

DRAWS = 400
_SLOPING_WAVES = (shapes.WAVE_ON_A_SLOPE, shapes.SKEWED_WAVE_ON_A_SLOPE)
_SLOPE_TERM = 2  # of those forms; it follows the sine and the cosine
_NEGLIGIBLE = 10  # a log of odds against a form
_ONE_SIGMA = [0.1587, 0.5, 0.8413]
_PEAK_WIDTH, _DRAWS_PER_TRIAL_PEAK = 0.6, 10  # the first is in waves over the record


def _centre_and_spread(draws: Floats) -> tuple[float, float]:
    """Return the median and half the central 68%, which a few far draws do not move."""
    low, middle, high = np.quantile(draws, _ONE_SIGMA)
    return float(middle), float(high - low) / 2


class Change:
    """Draws from the posterior given the favoured shape, summarised."""

    def __init__(
        self, timings: Timings, posterior: ShapePosterior, shape: str, rng: np.random.Generator
    ) -> None:
        self.timings, self.posterior, self.shape, self._rng = timings, posterior, shape, rng
        self.contrasts = posterior.grid.contrasts
        self.draws = draw_states(posterior, rng, DRAWS, lambda item: item.shape == shape)
        self._per_cycle = 2 / self.contrasts.span  # of position
        self.events = self._later_events()

    def when(self, positions: Floats) -> Floats:
        """Return decimal years, or cycle numbers for timings with no dates."""
        cycles = self.contrasts.cycle_at(positions)
        return (
            year_of(np.interp(cycles, self.timings.cycles, self.timings.times))
            if self.timings.dated
            else cycles
        )

    def fields(self) -> dict[str, Any]:
        """Return the result's fields that describe this shape."""
        describe = {shapes.SUDDEN: self._sudden, shapes.JUMP: self._jump, shapes.PERIODIC: self._periodic}
        return self._rates() | (describe[self.shape]() if self.shape in describe else {})

    def _rates(self) -> dict[str, Any]:
        rate = steady_rate(self.posterior)
        sloping = [item for item in self.posterior.weighed if item.form in _SLOPING_WAVES]
        best = max(item.log_evidence for item in self.posterior.weighed)
        # Under a periodic signal, the rate is what is left beside it.
        if self.shape == shapes.PERIODIC and any(item.log_evidence > best - _NEGLIGIBLE for item in sloping):
            draws = draw_states(self.posterior, self._rng, DRAWS, lambda item: item.form in _SLOPING_WAVES)
            rate = Rate.of_draws(
                np.concatenate([states.amplitudes[:, _SLOPE_TERM] for states in draws]) * self._per_cycle**2
            )
        period = self.timings.mean_period
        value, error, low, high = (per_cycle * DAYS_PER_YEAR / period for per_cycle in rate)
        rates = {"dp_dt": value, "dp_dt_err": error, "dp_dt_low": low, "dp_dt_high": high}
        return rates | {"dlnp_dt": value / period, "dlnp_dt_err": error / period}

    def _onset(self, positions: Floats) -> dict[str, Any]:
        self.events["onset"] = dates = self.when(np.quantile(positions, MEDIAN_AND_INTERVAL))
        return (
            dict(zip(("onset", "onset_low", "onset_high"), dates.tolist(), strict=True))
            if self.timings.dated
            else {}
        )

    def _sudden(self) -> dict[str, Any]:
        onsets, rates = [], []
        for states in self.draws:
            ends = np.column_stack([states.parameters, np.ones(len(states.basis))])[:, :2]
            cycles = self.contrasts.cycle_at(ends)
            days = np.diff(np.interp(cycles, self.timings.cycles, self.timings.times))[:, 0]
            change = states.amplitudes[:, 0] * self._per_cycle * np.diff(ends)[:, 0]
            rates.append(change / np.maximum(days, self.timings.mean_period) * DAYS_PER_YEAR)
            onsets.append((states.parameters + states.jitter)[:, 0])
        rate, error = _centre_and_spread(np.concatenate(rates))
        return self._onset(np.concatenate(onsets)) | {"dp_dt_after": rate, "dp_dt_after_err": error}

    def _commonest(self) -> States:
        return max(self.draws, key=lambda states: len(states.basis))

    def _jump(self) -> dict[str, Any]:
        """Of several jumps, the fields give the one that is best seen."""
        commonest = self._commonest()
        clearest = np.argmax(
            np.abs(np.median(commonest.amplitudes, axis=0)) / commonest.amplitudes.std(axis=0).clip(1e-300)
        )
        reference = np.median(commonest.parameters[:, clearest])
        onsets, steps = [], []
        for states in self.draws:
            nearest = np.arange(len(states.basis)), np.abs(states.parameters - reference).argmin(axis=1)
            onsets.append((states.parameters + states.jitter)[nearest])
            steps.append(states.amplitudes[nearest] * self._per_cycle)
        step, error = _centre_and_spread(np.concatenate(steps))
        return self._onset(np.concatenate(onsets)) | {"jump": step, "jump_err": error}

    def _waves(self) -> Floats:
        return np.concatenate([(states.parameters + states.jitter)[:, 0] for states in self.draws])

    def _main_peak(self) -> np.ndarray:
        """Flag the draws in the periodogram's highest peak, so that aliases are not averaged."""
        waves = self._waves()
        near = np.abs(waves[:, None] - waves[::_DRAWS_PER_TRIAL_PEAK]) < _PEAK_WIDTH
        return near[:, near.sum(axis=0).argmax()]

    def _days_of(self, waves: Floats | float) -> Any:
        return self.timings.mean_period * self.contrasts.span / waves

    def _periodic(self) -> dict[str, Any]:
        amplitudes = [
            np.hypot(*states.amplitudes[:, :2].T) / (np.pi * states.parameters[:, 0]) for states in self.draws
        ]
        period, period_error = _centre_and_spread(self._days_of(self._waves())[self._main_peak()])
        amplitude, amplitude_error = _centre_and_spread(np.concatenate(amplitudes)[self._main_peak()])
        return {
            "modulation_period": period,
            "modulation_period_err": period_error,
            "modulation_amplitude": amplitude,
            "modulation_amplitude_err": amplitude_error,
        }

    def _later_events(self) -> dict[str, Floats]:
        """Return the date at which a sudden change ends, or every jump, in the likeliest form."""
        states = self._commonest()
        if self.shape not in (shapes.SUDDEN, shapes.JUMP) or states.parameters.shape[1] < 2:
            return {}
        dates = self.when(np.quantile(states.parameters + states.jitter, MEDIAN_AND_INTERVAL, axis=0))
        if self.shape == shapes.SUDDEN:
            return {"end": dates[:, 1]}
        steps = np.array([_centre_and_spread(step * self._per_cycle) for step in states.amplitudes.T])
        names = ("jump_dates", "jump_dates_low", "jump_dates_high", "jumps", "jump_errors")
        return dict(zip(names, [*dates, *steps.T], strict=True))

    def noise(self, drift: float) -> tuple[Noise, float]:
        """Return the typical noise about this shape, and the rms of any meander of the period in days."""
        bases = self.posterior.grid.bases
        basis, level, variance = (
            np.concatenate([getattr(s, name) for s in self.draws]) for name in ("basis", "level", "variance")
        )
        size = self.posterior.grid.levels[basis, level] * variance
        scatters, rhos, meanders, _ = np.array([b.wander for b in bases])[basis].T
        timings = variance * np.median([b.contrasts.timing_variances for b in bases], axis=1)[basis]
        scatter, timing, rho, meander = np.median([size * scatters, timings, rhos, size * meanders], axis=1)
        return Noise.from_point(scatter, timing, rho, drift), float(np.sqrt(meander))

    def alias_warnings(self) -> list[str]:
        """Name the other periods that fit a periodic signal as well, and one that the year may explain."""
        if self.shape != shapes.PERIODIC:
            return []
        return alias_warnings(
            self.timings, self.posterior, self._commonest(), self._waves(), self._main_peak()
        )
