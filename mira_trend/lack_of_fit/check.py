"""Testing a regression model: the input's checks, and the result."""

from collections.abc import Callable
from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np

from mira_trend.lack_of_fit import series
from mira_trend.lack_of_fit.families import Counts
from mira_trend.lack_of_fit.nulls import BY_LAW, null_p_value
from mira_trend.lack_of_fit.omnibus import all_statistics
from mira_trend.paper.statistics import log_bic_posterior, log_pi_nested, log_pi_singleton
from mira_trend.probability.monte_carlo import Simulation, p_value
from mira_trend.support.arrays import Floats
from mira_trend.support.errors import InputError
from mira_trend.support.units import as_finite

_FAMILIES = ("gaussian", "poisson", "binomial")
_LEAST_OBSERVATIONS = 6
_ROUNDING = 1e-13
_A_TIE = 1e-9  # counts tie, and rounding must not break a tie
Simulate = Callable[[np.random.Generator, int], series.Gains]


@dataclass(frozen=True)
class FitCheck:
    """The tests of one regression model.

    Attributes
    ----------
    n, terms : int
        The number of observations, and K.
    pi_nested, pi_singleton : float
        π_BIC against each kind of alternative.
    statistics, p_values, p_bootstrap : dict
        By name: B_N, B_S, L_a, L_b, M_S, N_A, S_n and R_n. `p_values` are those of `null_p_value`.
        With K = 1 the statistics that need a larger K are left out.
        Without a bootstrap `p_bootstrap` is empty.
    nested_ratios, singleton_ratios : tuple of float
        2·log(Lⱼ/L₀) for j = 1 to K.
    """

    n: int
    terms: int
    pi_nested: float
    pi_singleton: float
    statistics: dict[str, float]
    p_values: dict[str, float]
    p_bootstrap: dict[str, float]
    nested_ratios: tuple[float, ...]
    singleton_ratios: tuple[float, ...]

    def rejects(
        self, alpha: float = 0.05, *, alternatives: str = "nested", avoid_lindley: bool = False
    ) -> bool:
        """Decide by π_BIC, with the bootstrap's p-value if there is one.

        Parameters
        ----------
        alpha : float, optional
        alternatives : {"nested", "singleton"}, optional
        avoid_lindley : bool, optional
            Apply the paper's rule (14): never reject a null whose π_BIC is above ½.

        Returns
        -------
        bool
        """
        if alternatives not in ("nested", "singleton") or not 0 < alpha < 1:
            raise InputError("Give alternatives='nested' or 'singleton', and an alpha between 0 and 1.")
        name, pi = ("B_N", self.pi_nested) if alternatives == "nested" else ("B_S", self.pi_singleton)
        return (self.p_bootstrap or self.p_values)[name] <= alpha and not (avoid_lindley and pi > 0.5)


def pi_bic(log_likelihoods: Any, dimensions: Any, n: int) -> float:
    """Return BIC's approximation to the posterior probability of the first of several models.

    Parameters
    ----------
    log_likelihoods, dimensions : array
        Each model's maximised log-likelihood and number of parameters, the null model first.
    n : int
        The number of observations.

    Returns
    -------
    float
    """
    levels = as_finite(log_likelihoods, "log-likelihoods")
    if len(levels) < 2 or not n > 1:
        raise InputError("π_BIC needs a null model, at least one alternative, and n above 1.")
    return float(np.exp(log_bic_posterior(levels, n, as_finite(dimensions, "dimensions", len(levels)))[0]))


def check_fit(
    x: Any,
    y: Any,
    *,
    null: Any = 0,
    family: str = "gaussian",
    trials: Any = None,
    basis: str = "legendre",
    terms: int = 10,
    bootstrap: int = 0,
    seed: int = 0,
) -> FitCheck:
    """Test a parametric regression model against series alternatives in one covariate.

    The null is that the responses are independent, from the family, with a canonical link
    that is linear in the columns of `null`.

    Parameters
    ----------
    x, y : array
        The covariate and the response, in any units. A binomial response counts successes.
    null : int or array, optional
        The degree of a polynomial in `x`, or a design matrix that includes any intercept.
    family : {"gaussian", "poisson", "binomial"}, optional
    trials : int or array, optional
        For a binomial response; by default 1.
    basis : {"legendre", "cosine"}, optional
    terms : int, optional
        K, the number of alternatives of each kind.
    bootstrap : int, optional
        Replicates of a parametric bootstrap from the fitted null.
    seed : int, optional

    Returns
    -------
    FitCheck

    Raises
    ------
    InputError
        For a rank-deficient design, too large a K, separation, or an invalid response.
    """
    x = as_finite(x, "x values")
    y, n, order = as_finite(y, "responses", len(x)), len(x), np.argsort(x, kind="stable")
    _check_choices(family, basis, terms, bootstrap, seed)
    if n < _LEAST_OBSERVATIONS or np.ptp(x) == 0:
        raise InputError(
            f"The test needs at least {_LEAST_OBSERVATIONS} observations, at more than one value of x."
        )
    counts = _checked_family(family, y, trials, order)
    design, x, y = _checked_design(null, x)[order], x[order], y[order]
    if terms + design.shape[1] > n - 2:
        raise InputError(
            f"K = {terms} is too large for {n} observations. "
            f"Lower `terms` to {n - 2 - design.shape[1]} at most."
        )
    functions = series.basis_functions(x, basis, terms + design.shape[1])
    if counts is None:
        gains, simulate = _gaussian(y, design, functions, terms)
    else:
        gains, simulate = _counted(counts, y, design, functions, terms)
    observed = {
        name: float(value) for name, value in all_statistics(gains).items() if terms > 1 or name not in BY_LAW
    }
    return FitCheck(
        n,
        terms,
        float(np.exp(log_pi_nested(gains.nested, n))),
        float(np.exp(log_pi_singleton(gains.singleton, n))),
        observed,
        {name: null_p_value(name, value, n=n, terms=terms) for name, value in observed.items()},
        _bootstrap(observed, simulate, bootstrap, seed) if bootstrap else {},
        tuple(gains.nested.tolist()),
        tuple(gains.singleton.tolist()),
    )


def _gaussian(y: Floats, design: Floats, functions: Floats, terms: int) -> tuple[series.Gains, Simulate]:
    """Return the response's gains, and how to simulate those of the fitted null."""
    alternatives = series.orthonormal_terms(design, functions, np.ones(len(y)), terms)
    if np.linalg.norm(y - design @ (design.T @ y)) <= _ROUNDING * np.linalg.norm(y):
        raise InputError("The null model fits the response exactly, so there is no noise to test against.")

    def simulate(rng: np.random.Generator, size: int) -> series.Gains:
        """The statistics depend on neither the null's coefficients nor the variance."""
        return series.gaussian_gains(rng.standard_normal((size, len(y))), design, alternatives)

    return series.gaussian_gains(y, design, alternatives), simulate


def _counted(
    counts: Counts, y: Floats, design: Floats, functions: Floats, terms: int
) -> tuple[series.Gains, Simulate]:
    """Return the same for a Poisson or binomial response."""
    alternatives = series.orthonormal_terms(design, functions, np.ones(len(y)), terms)
    for columns, remedy in [
        (design, "Simplify `null`"),
        (np.hstack([design, alternatives]), "Lower `terms`"),
    ]:
        if counts.separated(y, columns):
            raise InputError(
                "The responses show separation: a model predicts some of them perfectly, "
                f"and has no best fit. {remedy}, or add data."
            )
    mean, _ = counts.moments(series.fit_null(counts, y, design))

    def simulate(rng: np.random.Generator, size: int) -> series.Gains:
        each = [
            series.count_gains(counts, counts.draw(mean, rng), design, functions, terms) for _ in range(size)
        ]
        return series.Gains(*map(np.array, zip(*each, strict=True)))

    return series.count_gains(counts, y, design, functions, terms), simulate


def _bootstrap(
    observed: dict[str, float], simulate: Simulate, replicates: int, seed: int
) -> dict[str, float]:
    def draw(rng: np.random.Generator, size: int) -> Floats:
        values = all_statistics(simulate(rng, size))
        return np.column_stack([values[name] for name in observed])

    bar = np.array(list(observed.values()))
    as_extreme = Simulation(seed).run("bootstrap", draw, replicates) >= bar - _A_TIE * np.abs(bar)
    return {name: p_value(column).value for name, column in zip(observed, as_extreme.T, strict=True)}


def _check_choices(family: str, basis: str, terms: int, bootstrap: int, seed: int) -> None:
    if family not in _FAMILIES or basis not in series.BASES:
        raise InputError(
            f"Choose a family from {', '.join(_FAMILIES)} and a basis from {', '.join(series.BASES)}."
        )
    whole = all(isinstance(value, Integral) for value in (terms, bootstrap, seed))
    if not whole or terms < 1 or min(bootstrap, seed) < 0:
        raise InputError("`terms` must be a whole number from 1, and `bootstrap` and `seed` from 0.")


def _checked_design(null: Any, x: Floats) -> Floats:
    """Return an orthonormal basis of the null model."""
    if isinstance(null, Integral):
        if not 0 <= int(null) < len(x):
            raise InputError(f"The null's degree must be from 0 to {len(x) - 1}, not {null}.")
        design = series.basis_functions(x, "legendre", int(null))
    else:
        matrix = np.asarray(null)
        if matrix.ndim not in (1, 2) or len(matrix) != len(x) or not matrix.size:
            raise InputError(f"`null` must be a degree, or a design matrix with {len(x)} rows.")
        design = as_finite(matrix.ravel(), "design's entries").reshape(len(x), -1)
    design = design / np.maximum(np.linalg.norm(design, axis=0), 1e-300)
    rank = np.linalg.matrix_rank(design)
    if rank < design.shape[1]:
        raise InputError(
            f"The null design is rank-deficient: {design.shape[1]} columns, of rank {rank}. "
            "Remove the redundant ones."
        )
    return np.linalg.qr(design)[0]


def _checked_family(family: str, y: Floats, trials: Any, order: np.ndarray) -> Counts | None:
    if trials is not None and family != "binomial":
        raise InputError("`trials` belongs to family='binomial'. Leave it out, or change the family.")
    if family == "gaussian":
        return None
    most = np.full(len(y), np.inf)
    if family == "binomial":
        trials = 1 if trials is None else trials
        most = as_finite(np.full(len(y), trials) if np.ndim(trials) == 0 else trials, "trials", len(y))
        if np.any((most < 1) | (most % 1 != 0)):
            raise InputError("`trials` must be whole numbers from 1.")
    bad = np.flatnonzero((y < 0) | (y > most) | (y % 1 != 0))
    if len(bad):
        allowed = "a whole number from 0" + (" to its number of `trials`" if family == "binomial" else "")
        raise InputError(f"Response {bad[0] + 1} is {y[bad[0]]:g}; a {family} response must be {allowed}.")
    return Counts(most[order] if family == "binomial" else None)
