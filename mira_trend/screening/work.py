"""One star's work. A task carries its data and returns its files, so workers need no shared disk."""

import hashlib
import io
import json
from dataclasses import dataclass, field, replace
from typing import Any

from threadpoolctl import ThreadpoolController

from mira_trend.analysis import Settings, run_analysis
from mira_trend.io import ReadOptions
from mira_trend.io.source import StarRows
from mira_trend.io.star_data import StarData
from mira_trend.lightcurve import LightCurve
from mira_trend.report.rows import Row, empty_row, row_of
from mira_trend.report.storage import dumps
from mira_trend.support.errors import InputError
from mira_trend.support.serialising import to_plain
from mira_trend.timings import Timings
from mira_trend.version import __version__

_blas: list[ThreadpoolController] = []


@dataclass(frozen=True)
class Task:
    """A star to analyse, or the reason that it could not be read."""

    star: str
    source: str
    data: StarRows | Timings | LightCurve | InputError
    settings: Settings
    options: ReadOptions
    dates: tuple[float | None, float | None]
    draw_below: float  # draw figures if p_value is at most this

    def key(self) -> str:
        """Return a digest of all that the star's numbers and notes depend on."""
        data: Any = self.data
        digest = hashlib.sha256()
        if isinstance(data, StarRows):
            data = data.digest()
        elif isinstance(data, InputError):
            data = str(data)
        digest.update(
            json.dumps(
                to_plain([self.star, data, self.settings, self.options, self.dates, __version__])
            ).encode()
        )
        return digest.hexdigest()[:20]


@dataclass(frozen=True)
class Outcome:
    """What came of a task. `files` maps an ending, such as ``result.json``, to its contents."""

    row: Row
    notes: list[str] = field(default_factory=list)
    support: dict[str, list[float]] | None = None
    files: dict[str, bytes] = field(default_factory=dict)


def failure(task: Task, status: str, message: str) -> Outcome:
    """Return the outcome of a star that could not be tested."""
    return Outcome(empty_row(star=task.star, status=status, message=message))


def run_task(task: Task) -> Outcome:
    """Analyse a star on one core. No fault in one star may stop the catalogue."""
    if not _blas:  # finding the libraries takes longer than a quiet star's test
        _blas.append(ThreadpoolController())
    try:
        with _blas[0].limit(limits=1):
            return _analyse(task)
    except InputError as error:
        return failure(task, error.status, str(error))
    except Exception as error:
        return failure(
            task,
            "error",
            f"{type(error).__name__}: {error}. This is a fault in mira-trend; please report it.",
        )


def _analyse(task: Task) -> Outcome:
    data = task.data
    if isinstance(data, InputError):
        raise data
    star = (
        StarData(task.star, data.convert(), data.options)
        if isinstance(data, StarRows)
        else StarData(task.star, [data], task.options)
    )
    timings, extraction = star.timed(*task.dates)
    result = run_analysis(timings._changed(star=task.star), task.settings)
    outcome = Outcome(
        row_of(result),
        list(result.notes),
        to_plain(result.bayes.support),
        {"result.json": dumps(result).encode()},
    )
    if result.p_value > task.draw_below:
        return outcome

    from mira_trend.plots import pages
    from mira_trend.plots.style import write_figure

    figures = {"summary.png": pages.summary_page(result)}
    if extraction:
        figures["light_curve.png"] = pages.light_curve_page(extraction)
    pictures = {name: io.BytesIO() for name in figures}
    for name, figure in figures.items():
        write_figure(figure, pictures[name], "png", 110)
    return replace(
        outcome, files=outcome.files | {name: picture.getvalue() for name, picture in pictures.items()}
    )
