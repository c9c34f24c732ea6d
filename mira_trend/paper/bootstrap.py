"""The parametric bootstrap of π_BIC and π_singleton."""

from typing import NamedTuple

import numpy as np

from mira_trend.paper.statistics import log_pi_pair
from mira_trend.probability.monte_carlo import Simulation, p_value
from mira_trend.solver.fit import Fits, Fitter
from mira_trend.support.arrays import Floats


class Bootstrap(NamedTuple):
    """Both p-values, and the replicates' log π_BIC and log π_singleton as two columns."""

    p_bic: float
    p_singleton: float
    log_pi: Floats


def paper_statistics(fits: Fits, n: int) -> Floats:
    """Return log π_BIC and log π_singleton, a row for each fitted series."""
    return log_pi_pair(2 * np.diff(fits.log_likelihood, axis=-1), n)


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
    """
    design = fitter.design
    observed = paper_statistics(fits, design.n)[0]

    def draw(rng: np.random.Generator, size: int) -> Floats:
        intervals = design.simulate(np.tile(fits.point(degree), (size, 1)), rng)
        return paper_statistics(fitter.fit(intervals), design.n)

    def finished(log_pi: Floats) -> bool:
        return bool(np.sum(log_pi <= observed, axis=0).min() >= (enough or 0))

    log_pi = simulation.run(f"bootstrap from degree {degree}", draw, replicates, finished if enough else None)
    p_bic, p_singleton = (p_value(column, enough).value for column in (log_pi <= observed).T)
    return Bootstrap(p_bic, p_singleton, log_pi)
