"""What a period makes of the times when the star was not seen.

A survey that misses the faint half of each cycle folds as neatly at half the period. But the true period
also says why the star was not seen.
"""

import numpy as np

from mira_trend.lightcurve.periods.observations import Observations
from mira_trend.lightcurve.periods.phases import PhaseLaw
from mira_trend.support.arrays import Floats
from mira_trend.support.units import DAYS_PER_YEAR

_STRAYS = 0.03  # of the detections; a few false ones do not fill a gap
_CHANCE_GAP = 0.12  # cycles
_BEHIND_THE_SUN = 0.4  # of a year, at most
_LARGEST_GAP = 0.25  # cycles, for a fast star; a Mira seen near maximum once a year folds neatly at a day
_WORTH_OF_A_DETECTION = 0.4  # since a survey's nights come in runs
_COST_OF_A_MISS = 2.0  # in log odds, for each limit at a phase when the star should have been seen


def largest_gap(phases: Floats, strays: float = _STRAYS) -> tuple[float, float]:
    """Return the first phase and the length of the longest part of the cycle with hardly a detection."""
    ordered, skipped = np.sort(phases % 1), int(strays * len(phases)) + 1
    gaps = np.concatenate([ordered[skipped:], ordered[:skipped] + 1]) - ordered
    return float(ordered[gaps.argmax()]), float(gaps.max()) - (skipped - 1) / len(phases)


def absence(
    data: Observations, limits: tuple[Floats, Floats], law: PhaseLaw, residuals: Floats, *, may_vanish: bool
) -> tuple[float, float]:
    """Return the share of the cycle in which the star was seen, and the log odds that the absences add.

    `limits` are the times and magnitudes at which it was not seen.
    """
    if not may_vanish:
        gap = largest_gap(law.frequency * data.times, 0)[1]  # unbent, since a bend could fill any gap
        return 1 - gap, -np.inf if gap > _LARGEST_GAP else 0.0
    phases = law.phases(data.times)
    start, gap = largest_gap(phases)

    def since_return(times: Floats) -> Floats:
        return (law.phases(times) - start - gap) % 1

    order = np.argsort(since_return(data.times))
    along, curve = since_return(data.times)[order], (data.magnitudes - residuals)[order]
    is_seen = (at_limits := since_return(limits[0])) < 1 - gap
    misses = np.interp(at_limits, along, curve) + 2 * np.std(residuals) < limits[1]
    log_odds = -_COST_OF_A_MISS * float(np.sum(misses & is_seen))
    if gap > _CHANCE_GAP:
        # The same dates of other years stand for the nights on which the survey looked.
        looked = (data.times + DAYS_PER_YEAR * np.array([-3, -2, -1, 1, 2, 3])[:, None]).ravel()
        looked = looked[np.abs(looked) < data.span / 2]
        hidden = np.mean(since_return(looked) > 1 - gap) if len(looked) else gap
        hidden = max(hidden - _CHANCE_GAP, (gap - _BEHIND_THE_SUN) / (1 - _BEHIND_THE_SUN), 0)
        # It must be fading on its way into the gap, and faint as it returns.
        seen = curve[along < 1 - gap]
        edges = [part.mean() for part in np.array_split(seen, min(10, len(seen)))]
        faintness = np.clip((min(edges[0], edges[-1]) - min(edges)) / (np.std(data.magnitudes) * 1.5), 0, 1)
        log_odds -= _WORTH_OF_A_DETECTION * len(phases) * faintness * np.log1p(-hidden)
    return 1 - gap, float(log_odds)
