"""Draws from the posterior over shapes, and the period and O−C curve that each implies."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from mira_trend.inference.evidence import ShapePosterior, Weighed
from mira_trend.inference.noise_grid import Basis
from mira_trend.inference.shapes import Form
from mira_trend.inference.statistics import log_sum
from mira_trend.likelihood.wander import meander_covariance, meander_period_covariance, scatter_covariance
from mira_trend.support.arrays import Floats, Integers


class States(NamedTuple):
    """Draws that share a form, a row for each."""

    form: Form | None
    basis: Integers
    level: Integers
    parameters: Floats  # the centres of their cells
    jitter: Floats  # where in the cell each really lies
    amplitudes: Floats  # of the form's terms, in days of O−C
    variance: Floats  # the overall scale of the noise
    residuals: Floats  # the contrasts less the form

    def phase(self, positions: Floats) -> Floats:
        """Return what the form adds to the O−C, in days, as (draw, position)."""
        return self._sum(self.form.phase(self.parameters, positions) if self.form else [], positions)

    def period(self, positions: Floats) -> Floats:
        """Return the slope of that against position."""
        return self._sum(self.form.period(self.parameters, positions) if self.form else [], positions)

    def _sum(self, terms: list[Floats], positions: Floats) -> Floats:
        total = np.zeros((len(self.basis), len(positions)))
        for term, amplitude in zip(terms, self.amplitudes.T, strict=True):
            total += term * amplitude[:, None]
        return total


def draw_states(
    posterior: ShapePosterior,
    rng: np.random.Generator,
    count: int,
    wanted: Callable[[Weighed], bool] = lambda _: True,
) -> list[States]:
    """Draw evenly spaced quantiles of the posterior, given one of the wanted forms."""
    logs = np.where([wanted(item) for item in posterior.weighed], posterior.log_evidences, -np.inf)
    forms = _spread(np.exp(logs - log_sum(logs)), count, rng)
    drawn = zip(*np.unique(forms, return_counts=True), strict=True)
    return [_draw(posterior, posterior.weighed[form], size, rng) for form, size in drawn]


def _spread(weights: Floats, count: int, rng: np.random.Generator) -> Integers:
    cumulative = np.cumsum(weights)
    return np.searchsorted(cumulative, (np.arange(count) + rng.random()) / count * cumulative[-1])


def _draw(posterior: ShapePosterior, item: Weighed, count: int, rng: np.random.Generator) -> States:
    grid = posterior.grid
    by_cell = item.weights.transpose(1, 0, 2)
    cell, row, level = np.unravel_index(_spread(by_cell, count, rng), by_cell.shape)
    basis, parameters = item.bases[row], item.cells.centres[cell]
    jitter = item.cells.widths[cell] * rng.uniform(-0.5, 0.5, parameters.shape)
    observed, total = posterior.observed[basis], grid.freedom + posterior.squares[basis, level]
    chi_squared = rng.chisquare(grid.dimensions, count)
    if item.form is None:
        return States(
            None, basis, level, parameters, jitter, np.zeros((count, 0)), total / chi_squared, observed
        )

    phases = np.stack(item.form.phase(parameters, grid.contrasts.positions), axis=1)
    terms = np.empty((*phases.shape[:2], grid.contrasts.size))
    for index in np.unique(basis):
        terms[basis == index] = phases[basis == index] @ grid.rows[index].T
    roots = np.sqrt(grid.precisions[basis, level])
    directions, triangle = np.linalg.qr((terms * roots[:, None]).transpose(0, 2, 1))
    projections = np.einsum("sc,sct->st", observed * roots, directions)
    unexplained = np.maximum(1 - np.sum(projections**2, axis=1) / total, 1e-13)

    # g times the unexplained share follows a beta-prime law, which is a ratio of gammas.
    size, tail = terms.shape[1], posterior.tail
    g = rng.gamma((grid.dimensions - size) / 2 - tail, size=count) / unexplained
    g /= np.maximum(rng.gamma(size / 2 + tail, size=count), 1e-100)
    variance, shrink = total * (1 + g * unexplained) / (1 + g) / chi_squared, (g / (1 + g))[:, None]
    white = shrink * projections + np.sqrt(shrink * variance[:, None]) * rng.standard_normal((count, size))
    amplitudes = np.einsum("stu,su->st", np.linalg.pinv(triangle, rcond=1e-10), white)
    residuals = observed - np.einsum("st,stc->sc", amplitudes, terms)
    return States(item.form, basis, level, parameters, jitter, amplitudes, variance, residuals)


class Target(NamedTuple):
    """Something to predict at some cycles, under one basis: how it depends on the ephemeris and the
    wander.
    """

    ephemeris: Floats  # (cycle, term)
    covariance: Floats  # with each group's wander, at a level of 1
    variance: float  # of its own wander
    form: Callable[[States], Floats]


def period_target(basis: Basis, cycles: Floats, *, following_meander: bool = True) -> Target:
    """The mean period, without the scatter of single cycles. A meander is followed, or else averaged."""
    contrasts, wander = basis.contrasts, basis.wander
    per_cycle, span = 2 / contrasts.span, contrasts.span
    ephemeris = np.zeros((len(cycles), len(contrasts.least_squares)))
    ephemeris[:, -1] = per_cycle
    covariance, variance = np.zeros((len(cycles), len(contrasts.cycles))), wander.meander
    if wander.meander and following_meander:
        covariance += wander.meander * meander_period_covariance(
            cycles[:, None] - contrasts.cycles, wander.memory
        )
    elif wander.meander:
        first, last = meander_covariance(
            contrasts.timed_cycles[[0, -1], None] - contrasts.cycles, wander.memory
        )
        covariance += wander.meander * (last - first) / span
        variance *= -2 * float(meander_covariance(np.array(span), wander.memory)) / span**2
    return Target(
        ephemeris, covariance, variance, lambda states: per_cycle * states.period(contrasts.position(cycles))
    )


def phase_target(basis: Basis, cycles: Integers, *, with_scatter: bool = True) -> Target:
    """The true O−C. Without the accumulated scatter it is known only up to a constant."""
    contrasts, wander = basis.contrasts, basis.wander
    covariance = np.zeros((len(cycles), len(contrasts.cycles)))
    if wander.meander:
        covariance += wander.meander * meander_covariance(cycles[:, None] - contrasts.cycles, wander.memory)
    if wander.scatter and with_scatter:
        covariance += wander.scatter * contrasts.grouped(
            scatter_covariance(cycles[:, None] - contrasts.timed_cycles, wander.rho)
        )
    return Target(
        contrasts.ephemeris_terms(cycles),
        covariance,
        0.0,
        lambda states: states.phase(contrasts.position(cycles)),
    )


class Paths(NamedTuple):
    """A Gaussian for each draw and cycle, in days; and for each draw the variance of one of the late
    timings.
    """

    means: Floats
    variances: Floats
    timing_variances: Floats


_RECENT_TIMINGS = 20  # a future maximum may be as well or as poorly observed as any of these


def paths(
    posterior: ShapePosterior, o_minus_c: Floats, draws: list[States], target_of: Callable[[Basis], Target]
) -> Paths:
    """Predict a target given each draw, by kriging about the least-squares ephemeris."""
    grid = posterior.grid

    def of_all(part: Callable[[States], Any]) -> np.ndarray:
        return np.concatenate([part(states) for states in draws])

    basis_of, level_of = of_all(lambda states: states.basis), of_all(lambda states: states.level)
    residuals, scales = of_all(lambda states: states.residuals), of_all(lambda states: states.variance)
    turns = of_all(lambda states: np.arange(len(states.basis)))
    form_in_groups = of_all(lambda states: states.phase(grid.contrasts.positions))
    form_in_target = of_all(target_of(grid.bases[0]).form)

    parts = []
    for index in np.unique(basis_of):
        basis, chosen = grid.bases[index], basis_of == index
        contrasts, target = basis.contrasts, target_of(basis)
        line = target.ephemeris @ contrasts.least_squares
        with_line = line @ contrasts.covariance(basis.wander)
        cross = basis.rows @ (target.covariance - with_line).T
        wander_variance = target.variance + np.sum((with_line - 2 * target.covariance) * line, axis=1)

        levels = basis.levels[level_of[chosen], None]
        gains = levels * grid.precisions[index, level_of[chosen]]
        means = (contrasts.grouped(o_minus_c) - form_in_groups[chosen]) @ line.T
        means += form_in_target[chosen] + (gains * residuals[chosen]) @ cross
        unknown = line**2 @ contrasts.variances + levels * np.maximum(wander_variance - gains @ cross**2, 0)
        recent = contrasts.timing_variances[-_RECENT_TIMINGS:]
        scale = scales[chosen]
        parts.append(Paths(means, unknown * scale[:, None], recent[turns[chosen] % len(recent)] * scale))
    return Paths(*map(np.concatenate, zip(*parts, strict=True)))
