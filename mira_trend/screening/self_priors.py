"""``--priors self``: learning a catalogue's noise before its stars are tested against it."""

import hashlib
import heapq
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from mira_trend.noise.kinds import STARS_TO_MAKE_A_POPULATION
from mira_trend.noise.learning import fit_population
from mira_trend.noise.priors import Priors
from mira_trend.report.saved import as_priors, dumps
from mira_trend.screening.engines import Engine
from mira_trend.screening.folder import MOST_STARS_FOR_PRIORS, Folder
from mira_trend.screening.work import Task
from mira_trend.support.errors import InputError
from mira_trend.support.files import replacing
from mira_trend.support.progress import bar


def learn_priors(tasks: Iterable[Task], folder: Folder, engine: Engine, progress: bool) -> Priors:
    """Time a sample of the stars and fit their noise. Their digests choose it, so their order does not."""
    sample = heapq.nsmallest(MOST_STARS_FOR_PRIORS, tasks, key=lambda task: task.key)
    digest = hashlib.sha256("".join(task.key for task in sample).encode()).hexdigest()[:20]
    learnt = folder.path / f".priors-{digest}.json"
    with suppress(InputError):
        return as_priors(learnt)
    supports, crashed = [], False
    with bar("learning the priors", len(sample), " stars", progress) as meter:
        for _, _, outcome in engine.run((None, replace(task, only_timing=True)) for task in sample):
            supports.append({name: np.array(values) for name, values in (outcome.support or {}).items()})
            crashed |= outcome.row["status"] == "error"
            meter.update()
    priors = Priors(population=fit_population(supports))
    if not crashed:
        with replacing(learnt, guarded=False) as temporary:
            temporary.write_text(dumps(priors))
    return priors


def described(priors: Priors) -> list[str]:
    """Say how the catalogue was split into populations."""
    if not priors.population:
        return [
            f"--priors self needs {STARS_TO_MAKE_A_POPULATION} like stars, and found fewer. "
            "Each star was tested by itself."
        ]
    kinds = priors.population.kinds or (priors.population,)
    opening = (
        f"Learnt {len(kinds)} population(s), split by how the stars were timed, and by period, amplitude and "
        "regularity where their noise differs. A star like none of them was tested by itself."
    )
    return [opening, *(f"Population {number}: {kind}." for number, kind in enumerate(kinds, start=1))]
