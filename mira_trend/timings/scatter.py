"""The size of timing errors that a table does not state, measured from the timings themselves."""

import numpy as np

from mira_trend.support.arrays import Floats, Integers

_TREND_DEGREE = 3
_TIMINGS_PER_TREND_TERM = 8
# A group's log variance is drawn towards the others' with this spread, which matters only for a few timings.
_SPREAD_OF_LOG_VARIANCES = 4.0
_LOG_RANGE = (-25.0, 10.0)


def group_errors(cycles: Floats, times: Floats, groups: Integers, relative: Floats) -> Floats:
    """Return each timing's error in days: `relative` times a size that is fitted to its group.

    The O−C curve is taken for a cubic plus a random walk, so that neither a changing period nor its
    scatter passes for timing error. The sizes maximise the restricted likelihood of its steps.
    """
    from scipy.linalg import cho_solve_banded, cholesky_banded
    from scipy.optimize import minimize

    order = np.argsort(times, kind="stable")
    position = (cycles[order] - cycles.mean()) / np.ptp(cycles)
    degree = int(np.clip(len(times) // _TIMINGS_PER_TREND_TERM, 1, _TREND_DEGREE))
    trend = np.diff(np.vander(position, degree + 1)[:, :-1], axis=0)
    steps = np.diff(times[order])
    steps = steps - trend @ np.linalg.lstsq(trend, steps, rcond=None)[0]
    unit = max(float(np.std(steps)), float(np.spacing(np.abs(times).max())))
    columns = np.column_stack([trend, steps / unit])
    relative = relative / np.median(relative)

    def deviance(logs: Floats) -> float:
        variances = (np.exp(logs[1:])[groups] * relative**2)[order]
        walk = np.exp(logs[0]) * np.abs(np.diff(position)) * len(steps)
        banded = np.array([np.r_[0, -variances[1:-1]], (walk + variances[:-1] + variances[1:]) * (1 + 1e-10)])
        factor = cholesky_banded(banded)
        gram = columns.T @ cho_solve_banded((factor, False), columns)
        misfit = gram[-1, -1] - gram[-1, :-1] @ np.linalg.lstsq(gram[:-1, :-1], gram[-1, :-1], rcond=None)[0]
        penalty = np.sum((logs[1:] - logs[1:].mean()) ** 2) / _SPREAD_OF_LOG_VARIANCES**2
        return float(2 * np.log(factor[1]).sum() + np.linalg.slogdet(gram[:-1, :-1])[1] + misfit + penalty)

    count = int(groups.max()) + 1
    starts = [np.r_[walk, np.full(count, -1.0)] for walk in (-8.0, -1.0)]
    fits = [
        minimize(deviance, start, method="L-BFGS-B", bounds=[_LOG_RANGE] * (count + 1)) for start in starts
    ]
    sizes = np.exp(min(fits, key=lambda fit: fit.fun).x[1:] / 2)
    return unit * sizes[groups] * relative
