"""The period and the O−C curve that each draw from the posterior implies, by universal kriging.

A target t, such as a future O−C, is first predicted by the ephemeris that is fitted under the timing errors
alone. What that misses, u, is correlated with the contrasts z. They are independent, with precisions pᵢ, so

    E[u | z] = Σ cov(u, zᵢ)·pᵢ·zᵢ    and    var[u | z] = var u − Σ cov(u, zᵢ)²·pᵢ.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mira_trend.likelihood.wander import meander_covariance, meander_period_covariance, scatter_covariance
from mira_trend.model.noise.contrasts import Wander
from mira_trend.model.noise.grid import Basis, NoiseGrid
from mira_trend.model.shapes.draws import FormDraws
from mira_trend.model.shapes.posterior import ShapePosterior
from mira_trend.regression import times_own_matrix
from mira_trend.support.arrays import Floats, Integers

_RECENT_TIMINGS = 20  # a future maximum may be as well or as poorly observed as any of these
_NUMBERS_AT_ONCE = 250_000  # bases are worked on together, as far as this allows


class Paths(NamedTuple):
    """A Gaussian for each (draw, cycle), in days; and for each draw the variance of one late timing."""

    means: Floats
    variances: Floats
    timing_variances: Floats

    @classmethod
    def joined(cls, parts: list["Paths"]) -> "Paths":
        """Return the draws of several together."""
        return cls._make(np.concatenate(arrays) for arrays in zip(*parts, strict=True))


class _Target(NamedTuple):
    """Something to predict at some cycles, and how it depends on the ephemeris, the wander and the form."""

    ephemeris: Floats  # (cycle, column)
    covariance: Floats  # (cycle, group): with each group's wander, at a level of 1
    variance: float  # of its own wander
    of_form: Callable[[FormDraws], Floats]


def period_paths(posterior: ShapePosterior, draws: list[FormDraws], cycles: Floats) -> Paths:
    """Predict the period less the timings' mean one, with any meander but without single cycles' scatter."""

    def target(basis: Basis) -> _Target:
        contrasts = basis.contrasts
        wander = basis.wander
        per_cycle = 2 / contrasts.span
        ephemeris = np.zeros((len(cycles), len(contrasts.ephemeris_estimator)))
        ephemeris[:, -1] = per_cycle
        lags = cycles[:, None] - contrasts.cycles
        covariance = np.zeros(lags.shape)
        if wander.meander:
            covariance += wander.meander * meander_period_covariance(lags, wander.memory)
        positions = contrasts.position(cycles)
        return _Target(
            ephemeris, covariance, wander.meander, lambda drawn: per_cycle * drawn.period(positions)
        )

    return _paths(posterior, draws, target)


def o_minus_c_paths(
    posterior: ShapePosterior, draws: list[FormDraws], cycles: Integers, *, with_scatter: bool = True
) -> Paths:
    """Predict the true O−C. Without the accumulated scatter it is known only up to a constant."""

    def target(basis: Basis) -> _Target:
        contrasts = basis.contrasts
        wander = basis.wander
        lags = cycles[:, None] - contrasts.cycles
        covariance = np.zeros(lags.shape)
        if wander.meander:
            covariance += wander.meander * meander_covariance(lags, wander.memory)
        if wander.scatter and with_scatter:
            with_timings = scatter_covariance(cycles[:, None] - contrasts.timed_cycles, wander.rho)
            covariance += wander.scatter * contrasts.grouped(with_timings)
        positions = contrasts.position(cycles)
        return _Target(
            contrasts.ephemeris_design(cycles), covariance, 0.0, lambda drawn: drawn.o_minus_c(positions)
        )

    return _paths(posterior, draws, target)


class _Pooled(NamedTuple):
    """Draws of every form together, a row for each."""

    basis: Integers
    level: Integers
    residuals: Floats
    variance: Floats
    rank: Integers  # among the draws of its form
    form_at_groups: Floats
    form_at_target: Floats


def _paths(posterior: ShapePosterior, draws: list[FormDraws], target_of: Callable[[Basis], _Target]) -> Paths:
    """Pool the draws, and work through them a few bases at a time. They come back in order of basis."""
    grid = posterior.grid
    target = target_of(grid.bases[0])
    by_form = [
        _Pooled(
            drawn.basis,
            drawn.level,
            drawn.residuals,
            drawn.variance,
            np.arange(drawn.size),
            drawn.o_minus_c(grid.contrasts.positions),
            target.of_form(drawn),
        )
        for drawn in draws
    ]
    pooled = _Pooled._make(np.concatenate(arrays) for arrays in zip(*by_form, strict=True))
    order = np.argsort(pooled.basis, kind="stable")
    first_of_each_basis = np.unique(pooled.basis[order], return_index=True)[1]
    bases_at_once = max(_NUMBERS_AT_ONCE // target.covariance.size, 1)
    o_minus_c = posterior.timings.o_minus_c
    parts = []
    for rows in np.split(order, first_of_each_basis[bases_at_once::bases_at_once]):
        batch = _Pooled._make(array[rows] for array in pooled)
        parts.append(_paths_of_batch(batch, grid, o_minus_c, target_of))
    return Paths.joined(parts)


def _paths_of_batch(
    draws: _Pooled, grid: NoiseGrid, o_minus_c: Floats, target_of: Callable[[Basis], _Target]
) -> Paths:
    indices, own_basis = np.unique(draws.basis, return_inverse=True)
    bases = [grid.bases[index] for index in indices]
    moments = _moments(bases, o_minus_c, target_of)

    ephemeris_of_form = np.einsum("dkg,dg->dk", moments.estimator[own_basis], draws.form_at_groups)
    means = (moments.coefficients[own_basis] - ephemeris_of_form) @ moments.design.T + draws.form_at_target

    levels = grid.levels[draws.basis, draws.level, None]
    gains = levels * grid.regression.precisions[draws.basis, draws.level]
    means += times_own_matrix(gains * draws.residuals, moments.with_contrasts, own_basis)
    explained = times_own_matrix(gains, moments.with_contrasts**2, own_basis)
    from_wander = levels * np.maximum(moments.wander_variance[own_basis] - explained, 0)
    variances = (moments.error_variance[own_basis] + from_wander) * draws.variance[:, None]

    recent = np.array([basis.contrasts.timing_variances[-_RECENT_TIMINGS:] for basis in bases])
    late_timing = recent[own_basis, draws.rank % recent.shape[1]]
    return Paths(means, variances, late_timing * draws.variance)


class _Moments(NamedTuple):
    """The moments of u under each of some bases, at a level of 1. All but `design` have a row for each."""

    design: Floats  # (cycle, column): the ephemeris at the target
    estimator: Floats  # (column, group): what gives its coefficients
    coefficients: Floats  # those of the star's O−C
    with_contrasts: Floats  # (contrast, cycle): cov(z, u)
    error_variance: Floats  # the part of var u that comes from timing errors
    wander_variance: Floats


def _targets(bases: list[Basis], target_of: Callable[[Basis], _Target]) -> list[_Target]:
    if bases[0].contrasts.is_grouped:
        return [target_of(basis) for basis in bases]
    # Where no timings are averaged, bases that differ only in their errors share a target.
    by_wander: dict[Wander, _Target] = {}
    for basis in bases:
        if basis.wander not in by_wander:
            by_wander[basis.wander] = target_of(basis)
    return [by_wander[basis.wander] for basis in bases]


def _moments(bases: list[Basis], o_minus_c: Floats, target_of: Callable[[Basis], _Target]) -> _Moments:
    targets = _targets(bases, target_of)
    design = targets[0].ephemeris
    target_with_groups = np.array([target.covariance for target in targets])
    target_variance = np.array([[target.variance] for target in targets])
    rows = np.array([basis.rows for basis in bases])
    wander = np.array([basis.contrasts.covariance(basis.wander) for basis in bases])
    errors = np.array([basis.contrasts.error_covariance for basis in bases])
    grouped = np.array([basis.contrasts.grouped(o_minus_c) for basis in bases])
    estimator = np.array([basis.contrasts.ephemeris_estimator for basis in bases])
    transposed = estimator.transpose(0, 2, 1)

    # The ephemeris has few columns, so it is carried to the target's cycles last.
    groups_with_line = wander @ transposed
    line_with_line = design @ (estimator @ groups_with_line)
    target_with_line = target_with_groups @ transposed
    return _Moments(
        design=design,
        estimator=estimator,
        coefficients=np.einsum("bkg,bg->bk", estimator, grouped),
        with_contrasts=rows @ target_with_groups.transpose(0, 2, 1) - rows @ groups_with_line @ design.T,
        error_variance=np.sum(design @ (estimator @ errors @ transposed) * design, axis=2),
        wander_variance=target_variance + np.sum((line_with_line - 2 * target_with_line) * design, axis=2),
    )
