"""One star's work. A task carries its data and returns its files, so workers need no shared disk."""

import functools
import hashlib
import json
from dataclasses import dataclass, field, replace
from typing import Any

from mira_trend.analysis import Settings, run_analysis
from mira_trend.io import ReadOptions
from mira_trend.io.source import StarRows
from mira_trend.io.star_data import StarData
from mira_trend.lightcurve import LightCurve
from mira_trend.noise.learning import size_support
from mira_trend.report.forecast import forecast
from mira_trend.report.rows import Row, empty_row, row_of
from mira_trend.report.saved import dumps
from mira_trend.report.timings_csv import timings_csv
from mira_trend.screening.packing import Packed, pack
from mira_trend.screening.pictures import pictures_of
from mira_trend.support.cores import one_blas_thread
from mira_trend.support.errors import InputError, TooShortError
from mira_trend.support.files import file_stem
from mira_trend.support.serialising import to_plain
from mira_trend.support.units import DAYS_PER_YEAR
from mira_trend.timings import Timings
from mira_trend.version import __version__

Part = StarRows | Timings | LightCurve | InputError
LONGEST_NAME, _KEY_DIGITS = 40, 20


@dataclass(frozen=True)
class Task:
    """A star to analyse, from one input or several; or the reason that it could not be read."""

    star: str
    source: str
    parts: tuple[Part, ...]
    settings: Settings
    options: ReadOptions
    dates: tuple[float | None, float | None]
    draw_below: float  # draw figures if p_value is at most this; at 1, of the refused stars too
    forecast_from: float | None = None  # a JD: predict the year after it from the one part, and test nothing
    share_sampled: float = 1.0  # of the stars, for the catalogue's priors
    only_timing: bool = False  # return what it tells of the priors, and test nothing
    dictionary: bytes = b""  # of a store, for which to pack the outcome

    @functools.cached_property
    def key(self) -> str:
        """A digest of all that the star's numbers and notes depend on."""
        parts = list(map(_contents, self.parts))
        record = [self.star, parts, settings_digest(self.settings), self.options, self.dates, __version__]
        return hashlib.sha256(json.dumps(to_plain(record)).encode()).hexdigest()[:_KEY_DIGITS]

    @property
    def is_sampled(self) -> bool:
        """Whether the priors want it. Its digest decides, so the stars' order does not."""
        return lot_of(self.key) < self.share_sampled

    @property
    def stem(self) -> str:
        """What the names of its files start with."""
        return f"{file_stem(self.star)[:LONGEST_NAME]}-{self.key}"


def lot_of(stem: str) -> float:
    """Turn a task's key, or the stem that ends in it, into a number from 0 to 1."""
    return int(stem[-_KEY_DIGITS:], 16) / 16**_KEY_DIGITS


def _contents(part: Part) -> Any:
    if isinstance(part, StarRows):
        return part.digest()
    return str(part) if isinstance(part, InputError) else part


@functools.lru_cache(maxsize=4)
def settings_digest(settings: Settings) -> str:
    """Return a digest of the settings, priors included."""
    return hashlib.sha256(json.dumps(to_plain(settings)).encode()).hexdigest()


@dataclass(frozen=True)
class Outcome:
    """What came of a task. `files` maps an ending, such as ``result.json``, to its contents."""

    row: Row
    notes: list[str] = field(default_factory=list)
    support: dict[str, list[float]] | None = None
    files: dict[str, bytes] = field(default_factory=dict)
    maxima: list[dict[str, Any]] = field(default_factory=list)
    timings: str = ""  # those that were measured, as rows of CSV
    stem: str = ""
    source: str = ""
    packed: Packed | None = None  # in place of the files, the support and the timings

    def packed_with(self, dictionary: bytes) -> Packed:
        """Return the star as a store holds it."""
        extras = {"support": self.support, "timings": self.timings}
        return pack(self.row, self.notes, self.files.get("result.json", b""), extras, dictionary)


def failure(task: Task, status: str, message: str) -> Outcome:
    """Return the outcome of a star that could not be tested."""
    return Outcome(
        empty_row(star=task.star, status=status, message=message), stem=task.stem, source=task.source
    )


def run_task(task: Task) -> Outcome:
    """Analyse a star on one core. No fault in one star may stop the catalogue."""
    try:
        with one_blas_thread():
            if task.forecast_from is not None:
                return _predict(task, task.forecast_from)
            outcome = _analyse(task)
        if task.dictionary:
            outcome = Outcome(outcome.row, outcome.notes, packed=outcome.packed_with(task.dictionary))
        return replace(outcome, stem=task.stem, source=task.source)
    except InputError as error:
        return failure(task, error.status, str(error))
    except Exception as error:
        return crash(task, error)


def crash(task: Task, error: BaseException) -> Outcome:
    """Report an exception as itself."""
    remedy = "This is a fault in mira-trend; please report it."
    if isinstance(error, ImportError):
        remedy = "Install mira-trend, with all that it needs, on every worker."
    elif isinstance(error, MemoryError):
        remedy = "Give the workers more memory, or use fewer."
    return failure(task, "error", f"{type(error).__name__}: {error}. {remedy}")


def _predict(task: Task, after: float) -> Outcome:
    (timings,), settings = task.parts, task.settings
    assert isinstance(timings, Timings)
    prediction = forecast(timings, settings.priors, settings.seed, after, until=after + DAYS_PER_YEAR)
    return Outcome(empty_row(star=task.star, status="ok"), maxima=prediction.rows)


def _converted(task: Task) -> StarData:
    parts: list[Timings | LightCurve] = []
    options = task.options
    for part in task.parts:
        if isinstance(part, InputError):
            raise part
        parts += part.convert() if isinstance(part, StarRows) else [part]
        options = part.options if isinstance(part, StarRows) and part.options.period else options
    return StarData(task.star, parts, options)


def _analyse(task: Task) -> Outcome:
    star, draw_all = _converted(task), task.draw_below >= 1
    try:
        timings, extraction = star.timed(*task.dates)
    except InputError as error:
        pictures = (
            pictures_of(task.star, task.stem, str(error), untimed=star.curves)
            if draw_all and star.curves
            else {}
        )
        return replace(failure(task, error.status, str(error)), files=pictures)

    support = size_support(timings) if task.is_sampled else {}
    if task.only_timing:
        return Outcome(empty_row(star=task.star), support=to_plain(support))
    table = timings_csv(extraction) if extraction else ""
    measured = table.partition("\n")[2]
    try:
        result = run_analysis(timings, task.settings)
    except TooShortError as error:
        message = " ".join([str(error), *timings.warnings])
        row = failure(task, error.status, message).row | {"n": timings.n, "mean_period": timings.mean_period}
        files = {"timings.csv": table.encode()} if extraction else {}
        if draw_all and extraction:
            files |= pictures_of(task.star, task.stem, message, None, extraction)
        return Outcome(row, list(timings.notes), to_plain(support), files, timings=measured)
    files = {"result.json": dumps(result).encode()}
    if result.p_value <= task.draw_below:
        files |= pictures_of(task.star, task.stem, "", result, extraction)
    support |= result.bayes.support if task.is_sampled else {}
    return Outcome(row_of(result), list(result.notes), to_plain(support), files, timings=measured)
