"""Draws from the posterior of a model's parameters and amplitudes, with the noise integrated out.

The parameters that are not linear are sampled by emcee (Foreman-Mackey et al. 2013), together with the noise
model, until the chain has converged. Given both, the amplitudes follow Student's t about their GLS estimate,
and are drawn directly.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, softmax
from scipy.stats import rankdata

from mira_trend.fitting.model import Model
from mira_trend.fitting.noise import NoiseModels
from mira_trend.fitting.search import jacobian, whitening_under
from mira_trend.probability.mixtures import systematic_sample
from mira_trend.regression import Solution, residuals_of
from mira_trend.support.arrays import Floats, Integers

_STATES = 2000  # draws of the parameters and the noise
_PAIRS_PER_STATE = 5  # of amplitudes; the two of a pair lie on opposite sides of the estimate
_NOISES_IN_THE_ESTIMATE = 200
_LEAST_WALKERS = 48
_WALKERS_PER_PARAMETER = 10
_STEPS_BETWEEN_CHECKS = 150
_MOST_STEPS = 1500
_BURN_IN = 1 / 3  # of the chain
_ENOUGH_DRAWS = 800  # independent ones, which give an error to about 4%
_SHARE_OF_DIFFERENTIAL_MOVES = 0.8  # the rest are stretch moves
_WIDEST_START = 0.02  # of a parameter's range
_CELLS_TO_ORDER_NOISES = 4


class Draws(NamedTuple):
    """The estimate in row 0 of each array, and the posterior's draws in the other rows.

    They are kept together so that one call turns both into any quantity that is reported. `noises` has the
    number of each row's noise model.
    """

    parameters: Floats
    amplitudes: Floats
    noises: Integers
    independent: float  # how many independent draws the chain is worth; infinite where none was needed

    @property
    def estimate(self) -> tuple[Floats, Floats]:
        """The parameters and the amplitudes that are reported."""
        return self.parameters[0], self.amplitudes[0]


def _first_walkers(
    noises: NoiseModels, model: Model, best: Floats, count: int, rng: np.random.Generator
) -> Floats:
    """Spread them as the peak's curvature says, preferring those within the prior."""
    noise = noises.likeliest(model, best)
    whitening = whitening_under(noises, model, noise)
    slopes = jacobian(lambda cells: residuals_of(whitening(cells)), best)
    precision = slopes.T @ slopes / noises.scale(model, best, noise)
    precision += np.diag((_WIDEST_START * np.ptp(model.bounds, axis=0)) ** -2)
    steps = np.linalg.solve(np.linalg.cholesky(precision).T, rng.standard_normal((len(best), _STATES))).T
    is_outside = ~np.isfinite(model.log_prior(best + steps))
    return best + steps[np.argsort(is_outside, kind="stable")[:count]]


def independent_draws(chain: Floats) -> float:
    """Return the effective sample size of (step, walker, parameter), for the parameter that mixes worst.

    It is taken of ranks (Vehtari et al. 2021), in two ways: from the autocorrelation time, and from the
    scatter among the walkers' means, which alone shows a walker that is stuck.
    """
    from emcee.autocorr import integrated_time

    steps, walkers, size = chain.shape
    ranks = rankdata(chain.reshape(-1, size), axis=0).reshape(chain.shape)
    with np.errstate(invalid="ignore", divide="ignore"):  # a walker that never moved has no variance
        by_autocorrelation = steps * walkers / integrated_time(ranks, tol=0)
        by_walkers = walkers * ranks.var(axis=(0, 1)) / ranks.mean(axis=0).var(axis=0)
    return float(np.nan_to_num(np.fmin(by_autocorrelation, by_walkers)).min())


class _Posterior:
    """The joint posterior of the parameters and the noise, as a density that walkers can explore.

    A walker's last coordinate is a standard normal variate, whose quantile picks a noise model from their
    posterior at the peak. Away from the peak that model's likelihood falls by (S₀/S)^(ν/2), for misfits S.
    """

    def __init__(self, noises: NoiseModels, model: Model, best: Floats, nearby: Floats) -> None:
        self._noises = noises
        self._model = model
        chosen, shares = noises.representative(model, best, _STATES)
        misfits = noises.misfits(model, np.vstack([best, nearby]), chosen)
        # In order of how fast the likelihood falls, so that the density is nearly smooth.
        order = np.argsort(misfits[:, 1:].mean(axis=1) / misfits[:, 0], kind="stable")
        self._chosen = chosen[order]
        self._edges = np.cumsum(shares[order])[:-1]
        self._misfits_at_best = misfits[order, 0]

    def _ranks(self, walkers: Floats) -> Integers:
        return self._edges.searchsorted(ndtr(walkers[:, -1]))

    def noises_of(self, walkers: Floats) -> Integers:
        """Return the noise model of each walker."""
        return self._chosen[self._ranks(walkers)]

    def __call__(self, walkers: Floats) -> Floats:
        logs = self._model.log_prior(walkers[:, :-1]) - walkers[:, -1] ** 2 / 2
        is_inside = np.isfinite(logs)
        inside = walkers[is_inside]
        if len(inside):
            misfits = self._noises.paired_misfits(self._model, inside[:, :-1], self.noises_of(inside))
            ratios = self._misfits_at_best[self._ranks(inside)] / misfits
            logs[is_inside] += self._noises.freedom(self._model) / 2 * np.log(ratios)
        return logs


def _chain(
    noises: NoiseModels, model: Model, best: Floats, rng: np.random.Generator
) -> tuple[Floats, Integers, float]:
    """Return draws of the parameters, a noise model to go with each, and how many are independent."""
    import emcee  # slow to import

    count = max(_LEAST_WALKERS, _WALKERS_PER_PARAMETER * len(best))
    cells = _first_walkers(noises, model, best, count, rng)
    posterior = _Posterior(noises, model, best, cells[:_CELLS_TO_ORDER_NOISES].clip(*model.bounds))
    moves = [
        (emcee.moves.DEMove(), _SHARE_OF_DIFFERENTIAL_MOVES),
        (emcee.moves.StretchMove(), 1 - _SHARE_OF_DIFFERENTIAL_MOVES),
    ]
    sampler = emcee.EnsembleSampler(count, len(best) + 1, posterior, moves=moves, vectorize=True)
    random_state = np.random.RandomState(rng.integers(2**32)).get_state()
    state = emcee.State(np.column_stack([cells, rng.standard_normal(count)]), random_state=random_state)
    independent = 0.0
    while independent < _ENOUGH_DRAWS and sampler.iteration < _MOST_STEPS:
        with np.errstate(invalid="ignore"):  # a walker that starts outside the prior has a log of −∞
            state = sampler.run_mcmc(state, _STEPS_BETWEEN_CHECKS, skip_initial_state_check=True)
        chain = sampler.get_chain(discard=int(_BURN_IN * sampler.iteration))
        independent = independent_draws(chain[..., :-1])
    kept = rng.choice(chain.reshape(-1, len(best) + 1), _STATES, replace=False)
    cells = np.array([model.in_order(cell) for cell in kept[:, :-1].clip(*model.bounds)])
    return cells, posterior.noises_of(kept), independent


def _amplitude_draws(
    solution: Solution, states: int, freedom: int, prior_freedom: int, rng: np.random.Generator
) -> Floats:
    """Draw pairs of amplitudes for each of some states, which have a solution each or share one."""
    means, roots, squares = solution
    scales = np.sqrt((prior_freedom + squares) / rng.chisquare(freedom, (_PAIRS_PER_STATE, states)))
    normal = rng.standard_normal((_PAIRS_PER_STATE, states, 1, means.shape[1]))
    steps = (normal @ roots)[:, :, 0] * scales[..., None]
    return np.concatenate([means + steps, means - steps]).reshape(-1, means.shape[1])


def mean_amplitudes(noises: NoiseModels, model: Model, cell: Floats) -> Floats:
    """Return the GLS amplitudes at one cell, averaged over the noise."""
    chosen, shares = noises.representative(model, cell, _NOISES_IN_THE_ESTIMATE)
    return shares @ np.array([noises.solve(model, cell[None], noise).coefficients[0] for noise in chosen])


def posterior_draws(
    noises: NoiseModels, model: Model, best: Floats, estimate: Floats, rng: np.random.Generator
) -> Draws:
    """Return the `best` parameters with the `estimate` of the amplitudes; and then the draws."""
    if model.terms:
        cells, drawn, independent = _chain(noises, model, best, rng)
    else:
        cells = np.zeros((_STATES, 0))
        drawn = systematic_sample(softmax(noises.log_posterior(model, best)), _STATES, rng)
        independent = np.inf

    parameters = [best[None]]
    amplitudes = [estimate[None]]
    their_noises = [np.array([noises.likeliest(model, best)])]
    for noise in np.unique(drawn).tolist():
        own = cells[drawn == noise]
        solution = noises.solve(model, own if model.terms else best[None], noise)
        amplitudes.append(
            _amplitude_draws(solution, len(own), noises.freedom(model), noises.grid.prior_freedom, rng)
        )
        parameters.append(np.tile(own, (2 * _PAIRS_PER_STATE, 1)))
        their_noises.append(np.full(len(parameters[-1]), noise))
    return Draws(np.vstack(parameters), np.vstack(amplitudes), np.concatenate(their_noises), independent)
