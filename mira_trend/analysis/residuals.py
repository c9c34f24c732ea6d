"""How well the favoured shape and its noise fit the timings."""

from typing import NamedTuple

import numpy as np

from mira_trend.analysis import curves
from mira_trend.analysis.result import Checks
from mira_trend.analysis.verdict import LEVEL
from mira_trend.likelihood.noise_model import Noise
from mira_trend.noise.diagnostics import correlation_p, normality_p, timing_residuals
from mira_trend.paper.findings import PaperFields
from mira_trend.shapes.change import Change
from mira_trend.solver.design import Design
from mira_trend.support.arrays import Floats, above_neighbours, robust_deviation
from mira_trend.timings import Timings
from mira_trend.timings.excluding import option_to_exclude

_OUTLIER, _LEAST_SPREAD = 4.5, 0.8  # standard deviations
_MOST_LISTED = 3
_POOR_FIT = 0.001  # a p-value
_VERY_PERSISTENT, _PERSISTENT_ENOUGH_FOR_A_TREND = 0.85, 0.9  # ρ about the shape, and about a constant period
_PLAIN_TREND = 0.001  # π_BIC
_GAP_THAT_HIDES_RHO = 10  # cycles


class Fit(NamedTuple):
    """The curves and tests of the residuals."""

    checks: Checks
    normality_p: float
    correlation_p: float
    scores: Floats  # of each timing as an outlier: a row about the shape, and one about a constant period
    warnings: list[str]


def judge_fit(change: Change, design: Design, rng: np.random.Generator) -> Fit:
    """Whiten the residuals, test them, and warn of what is wrong."""
    timings, point, fitted = (
        change.timings,
        np.array(change.noise.as_point()),
        curves.fitted_intervals(change),
    )
    excess = np.diff(timings.o_minus_c)
    about_shape, about_constant = design.whiten(point, np.array([excess - fitted, excess]))
    scores = timing_residuals(design, point, np.array([about_shape, about_constant]))
    checks = curves.check_curves(timings, design, change.noise, about_shape, rng)
    normality, correlation = normality_p(checks.residuals), correlation_p(checks.residuals)
    warnings = _outlier_warning(timings, scores[0])
    if normality < _POOR_FIT:
        warnings.append(
            f"The residuals are not Gaussian (p = {normality:.1g}). Look for bad timings or wrong errors."
        )
    if correlation < _POOR_FIT:
        warnings.append(
            f"The residuals are still correlated (p = {correlation:.1g}), so the noise model fits poorly."
        )
    return Fit(checks, normality, correlation, scores, warnings)


def _outlier_warning(timings: Timings, scores: Floats) -> list[str]:
    size = np.abs(scores) / max(robust_deviation(scores), _LEAST_SPREAD)
    outliers = np.flatnonzero((size > _OUTLIER) & above_neighbours(size))
    worst = outliers[np.argsort(-size[outliers])][:_MOST_LISTED]
    listed = "; ".join(f"{timings.name_cycle(timings.cycles[i])}, {size[i]:.1f} σ" for i in worst)
    remedy = f"If they are wrong, give {option_to_exclude(timings.cycles[worst])}."
    return [f"{len(outliers)} outlying timing(s), kept in the analysis: {listed}. {remedy}"] if listed else []


def wander_warning(design: Design, paper: PaperFields, noise: Noise, p_value: float) -> list[str]:
    """Warn where persistent scatter is the likelier reading, or explains a detection as well."""
    pi_bic = paper["pi_bic"]
    if pi_bic is None or np.median(design.gaps) >= _GAP_THAT_HIDES_RHO:
        return []
    rho = paper["noise_constant"].rho or 0
    explains_the_change = rho > _PERSISTENT_ENOUGH_FOR_A_TREND and p_value <= LEVEL and pi_bic > _PLAIN_TREND
    if (noise.rho or 0) > _VERY_PERSISTENT or explains_the_change:
        return [
            f"Very persistent scatter (ρ = {rho:.2f}) also fits these data: "
            "a slow random wander of the period cannot be told from a trend."
        ]
    return []
