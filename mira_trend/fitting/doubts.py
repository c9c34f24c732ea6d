"""Warnings on a term that the data do not call for, or cannot pin down."""

import numpy as np

from mira_trend.fitting.draws import Draws
from mira_trend.fitting.model import Model
from mira_trend.fitting.noise import Weigher
from mira_trend.fitting.search import Solution, height_of
from mira_trend.support.arrays import Floats
from mira_trend.support.notes import Kind, Note

_NEARLY_AS_WELL = 2.0  # a log of odds
_PLAINLY_OTHER = 4  # standard deviations
_NOUNS = {"sudden": "sudden change", "apsidal": "apsidal motion"}


def _is_called_for(weigher: Weigher, model: Model, best: Solution, index: int) -> bool:
    """Tell whether the term gains more than BIC asks of its parameters, and more than the search could."""
    without = model.with_terms(model.terms[:index] + model.terms[index + 1 :])
    gain = best.height - height_of(weigher, without, np.delete(best.parameters, model.columns[index]))[0]
    gain -= np.log(len(model.terms[index].starts()))
    return bool(2 * gain > (model.size - without.size) * np.log(weigher.grid.contrasts.size))


def _has_a_rival(solutions: list[Solution], draws: Floats, column: int, resolution: float) -> bool:
    best, apart = solutions[0], max(resolution, _PLAINLY_OTHER * float(draws[:, column].std()))
    close = [one.parameters[column] for one in solutions if one.height > best.height - _NEARLY_AS_WELL]
    return bool(np.ptp(close) > apart)


def unpinned_warnings(weigher: Weigher, model: Model, solutions: list[Solution], draws: Draws) -> list[str]:
    """Return a warning for each such term. The best of the `solutions` comes first."""
    warnings: list[str] = []
    for index, (term, own, label) in enumerate(zip(model.terms, model.columns, model.labels(), strict=True)):
        doubts = term.doubts(draws.parameters[:, own])
        if not _is_called_for(weigher, model, solutions[0], index):
            doubts.insert(0, "the timings fit about as well without it")
        if _has_a_rival(solutions, draws.parameters, own.start, term.resolution):
            doubts.append("another solution, which the errors leave out, fits nearly as well")
        noun = _NOUNS.get(label, label.replace("_", " no. "))
        text = (
            f"In {model.name}, the data cannot pin down the {noun}: {'; '.join(doubts)}. Do not quote it as "
            f"measured."
        )
        warnings += [Note(text, Kind.UNPINNED, term=label)] * bool(doubts)
    return warnings
