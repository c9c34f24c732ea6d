"""The parametric bootstrap of π_BIC and π_singleton."""

from typing import NamedTuple

import numpy as np

from mira_trend.paper.statistics import log_pi_pair
from mira_trend.probability.monte_carlo import Simulation, p_value
from mira_trend.solver.fit import Fits, Fitter
from mira_trend.support.arrays import Flags, Floats

# How far the exact log odds on a constant period lie below and above the grid's, for nearly every replicate.
# The grid errs towards a trend, which can make up for a noise model that is a little off.
_MOST_BELOW_THE_GRID = 1.5
_MOST_ABOVE_THE_GRID = 3.5
_AT_INTERVALS = 76  # a longer record's peaks are narrower, so the grid misses them by more


class Bootstrap(NamedTuple):
    """Both p-values, and the replicates' log π_BIC and log π_singleton as two columns."""

    p_bic: float
    p_singleton: float
    log_pi: Floats


def paper_statistics(log_likelihood: Floats, n: int) -> Floats:
    """Return log π_BIC and log π_singleton for each row of log-likelihoods by degree."""
    return log_pi_pair(2 * np.diff(log_likelihood, axis=-1), n)


def _log_odds(log_pi: Floats) -> Floats:
    return log_pi - np.log(-np.expm1(np.minimum(log_pi, -np.finfo(float).tiny)))


def bootstrap(
    fitter: Fitter,
    fits: Fits,
    degree: int,
    simulation: Simulation,
    replicates: int,
    enough: int | None = None,
) -> Bootstrap:
    """Refit simulated stars exactly as the data were fitted.

    The null is a constant period with the noise fitted at `degree`. The paper takes the degree that
    BIC picks, which raises false alarms when a polynomial has absorbed the scatter; degree 0 does not.

    With `enough`, only the count of replicates as extreme as the data matters. One that the solver's
    grid puts far from the data's statistics is then not climbed to its exact maxima.
    """
    design = fitter.design
    observed = paper_statistics(fits.log_likelihood, design.n)[0]
    slack = max(design.n / _AT_INTERVALS, 1) if enough else np.inf

    def is_close(on_the_grid: Floats) -> Flags:
        above = _log_odds(paper_statistics(on_the_grid, design.n)) - _log_odds(observed)
        is_settled = (above > slack * _MOST_BELOW_THE_GRID) | (above < -slack * _MOST_ABOVE_THE_GRID)
        return np.asarray(~is_settled.all(axis=1))

    def draw(rng: np.random.Generator, size: int) -> Floats:
        intervals = design.simulate(np.tile(fits.point(degree), (size, 1)), rng)
        return paper_statistics(fitter.log_likelihoods(intervals, is_close), design.n)

    def finished(log_pi: Floats) -> bool:
        return bool(np.sum(log_pi <= observed, axis=0).min() >= (enough or 0))

    log_pi = simulation.run(f"bootstrap from degree {degree}", draw, replicates, finished if enough else None)
    p_bic, p_singleton = (p_value(column, enough).value for column in (log_pi <= observed).T)
    return Bootstrap(p_bic, p_singleton, log_pi)
