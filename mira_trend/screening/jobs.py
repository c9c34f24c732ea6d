"""What a worker does with each star of a chunk: test it, time it, or forecast it."""

import hashlib
import json
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

from mira_trend.analysis import Analysis, Settings, run_analysis
from mira_trend.analysis.forecast import forecast
from mira_trend.analysis.significance import wanted_degree
from mira_trend.io import ReadOptions
from mira_trend.io.catalogue import Chunk, Star
from mira_trend.io.choices import Choice, name_key, row_to_exclude
from mira_trend.io.reading import Part, gathered
from mira_trend.io.source import StarRows
from mira_trend.io.star_data import StarData
from mira_trend.lightcurve import Extraction
from mira_trend.model.noise.learning import size_support
from mira_trend.model.noise.priors import Priors
from mira_trend.model.star import JudgedStar
from mira_trend.report.rows import Row, chosen_p, empty_row, row_of
from mira_trend.report.saved import saved_record
from mira_trend.report.sketch import sketch_of
from mira_trend.report.steps_taken import makers_of, step_tags
from mira_trend.report.timings_csv import timings_csv
from mira_trend.screening.entries import Tag
from mira_trend.screening.store import PackedStar, pack
from mira_trend.support.cores import one_blas_thread, within_jobs
from mira_trend.support.errors import InputError, TooShortError, UnreadableError
from mira_trend.support.files import file_stem
from mira_trend.support.notes import Note, as_notes
from mira_trend.support.serialising import to_plain
from mira_trend.support.units import DAYS_PER_YEAR
from mira_trend.timings import MIN_INTERVALS, Timings
from mira_trend.timings.excluding import lasting_exclusion
from mira_trend.version import __version__

LONGEST_NAME = 40  # letters of a star's name in its key
RECORD = "row.json"  # the last of a star's files to be written, so it marks them as whole
_KEY_DIGITS = 20  # hexadecimal
_NO_CHOICE = Choice()
_OPTION_TO_EXCLUDE = re.compile(r"--exclude ([-\w=.,]+)(?= leaves)")


class Found(NamedTuple):
    """What a job makes of a star. `files` are by their endings; `extras` and `chart` are plain values."""

    row: Row
    notes: tuple[str, ...] = ()
    result: Analysis | None = None
    extras: dict[str, Any] = {}  # noqa: RUF012
    files: dict[str, bytes] = {}  # noqa: RUF012
    chart: dict[str, Any] | None = None
    tags: Iterable[str] = ()


class Outcome(NamedTuple):
    """A star as it comes back.

    It has no `key` if the job did not want it, and is not `packed` if it was finished already. It has
    no `fingerprint` if it was not wanted, or could not be read: that may be for a passing reason.
    """

    name: str
    source: str
    origin: int
    fingerprint: str = ""
    key: str = ""
    packed: PackedStar | None = None
    files: dict[str, bytes] = {}  # noqa: RUF012


def lot_of(key: str) -> float:
    """Turn a star's key into a number from 0 to 1, so that a sample does not depend on the stars' order."""
    return int(key[-_KEY_DIGITS:], 16) / 16**_KEY_DIGITS


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode("utf-8", "backslashreplace")).hexdigest()[:_KEY_DIGITS]


def _identity(part: Part) -> Any:
    if isinstance(part, StarRows):
        return part.digest()
    return str(part) if isinstance(part, InputError) else part


def _fingerprint(star: Star) -> str:
    """Return a digest of a star's data."""
    return _digest(json.dumps(to_plain(list(map(_identity, star.parts)))))


@dataclass(frozen=True)
class Job:
    """A `task` for every star, with all that it needs. `choices` and `only` go by the stars' `name_key`."""

    task: Callable[["Job", Star, str], Found]
    settings: Settings
    options: ReadOptions
    dates: tuple[float | None, float | None]
    dictionary: bytes  # with which the store's stars are packed
    share_sampled: float = 1.0  # of the stars, for the catalogue's priors
    draw_below: float = 0.0  # draw a star if its chosen p is at most this; at 1, the refused ones too
    exports: bool = False  # whether a star has files of its own
    choices: dict[str, Choice] = field(default_factory=dict)  # without their marks
    only: frozenset[str] | None = None  # the stars that are wanted, if not all
    version: str = __version__

    @cached_property
    def digest(self) -> str:
        """Of all that a star's numbers and notes depend on, apart from its data and its choice."""
        record = [self.task.__name__, self.settings, self.options, self.dates, self.version]
        return _digest(json.dumps(to_plain(record)))

    def wants(self, name: str) -> bool:
        """Tell whether a star is to be worked on."""
        return self.only is None or name_key(name) in self.only

    def choice(self, name: str) -> Choice:
        """Return what the user chose for a star."""
        return self.choices.get(name_key(name), _NO_CHOICE) if self.choices else _NO_CHOICE

    def key(self, name: str, fingerprint: str) -> str:
        """Return the name by which a finished star is known, and with which its files start."""
        choice = self.choice(name)
        chosen = "" if choice is _NO_CHOICE else repr(choice)
        return f"{file_stem(name)[:LONGEST_NAME]}-{_digest(f'{self.digest} {fingerprint} {name!r} {chosen}')}"

    def __call__(self, chunk: Chunk) -> list[Outcome]:
        """Work through a chunk on one core."""
        if self.version != __version__:
            raise InputError(
                f"A worker has mira-trend {__version__}, not {self.version}. Install the same version "
                "everywhere."
            )
        outcomes = []
        with within_jobs(1), one_blas_thread():
            for star in chunk.stars():
                outcome = self._identified(star)
                if outcome.key and outcome.key not in chunk.finished:
                    outcome = self._run_task(star, outcome)
                outcomes.append(outcome)
        return outcomes

    def _identified(self, star: Star) -> Outcome:
        outcome = Outcome(star.name, star.source, star.origin)
        if not self.wants(star.name):
            return outcome
        fingerprint = _fingerprint(star)
        was_read = not any(isinstance(part, UnreadableError) for part in star.parts)
        return outcome._replace(
            fingerprint=fingerprint if was_read else "", key=self.key(star.name, fingerprint)
        )

    def _run_task(self, star: Star, outcome: Outcome) -> Outcome:
        """Return a star's outcome, whatever happens: no fault in one star may stop the catalogue."""
        try:
            return self._packed(outcome, self.task(self, star, outcome.key))
        except InputError as error:
            return self._packed(outcome, Found(self.refused(star, error)))
        except Exception as error:
            return self.crashed(star, error)

    def _packed(self, outcome: Outcome, found: Found) -> Outcome:
        """Pack what was found, here and not in the main process, which many workers share."""
        result = found.result
        record = saved_record(result, with_settings=False) if result else None
        packed = pack(
            found.row,
            source=outcome.source,
            notes=found.notes,
            tags=found.tags,
            record=record,
            settings=result.settings if result else None,
            extras=found.extras,
            chart=found.chart,
            dictionary=self.dictionary,
        )
        return outcome._replace(packed=packed, files=_own_files(found, record) if self.exports else {})

    def is_sampled(self, key: str) -> bool:
        """Tell whether a star is among those from which the catalogue's priors are learnt."""
        return lot_of(key) < self.share_sampled

    def refused(self, star: Star, error: InputError) -> Row:
        """Return the row of a star that cannot be tested."""
        return empty_row(star=star.name, status=error.status, message=str(error), test=self.settings.test)

    def crashed(self, star: Star, error: BaseException | str) -> Outcome:
        """Report an exception as itself. Such a star is tried again by the next run."""
        remedy = "This is a fault in mira-trend; please report it."
        if isinstance(error, ImportError):
            remedy = "Install mira-trend, with all that it needs, on every worker."
        elif isinstance(error, MemoryError):
            remedy = "Give the workers more memory, or use fewer."
        message = error if isinstance(error, str) else f"{type(error).__name__}: {error}. {remedy}"
        outcome = self._identified(star)
        if not outcome.key:
            return outcome
        row = empty_row(star=star.name, status="error", message=message, test=self.settings.test)
        return self._packed(outcome, Found(row))

    def read(self, star: Star) -> StarData:
        """Convert a star's data, with the options that were chosen for it."""
        choice = self.choice(star.name)
        if choice is _NO_CHOICE:
            return gathered(star.name, star.parts, self.options)
        parts = [
            part._replace(options=choice.options(part.options)) if isinstance(part, StarRows) else part
            for part in star.parts
        ]
        return gathered(star.name, parts, choice.options(self.options))

    def timed(self, data: StarData) -> tuple[Timings, Extraction | None]:
        """Return a star's record. Unlike ``--exclude``, its own choice must match some timing."""
        choice = self.choice(data.star)
        timings, extraction = data.timed(*choice.dates(*self.dates))
        for text in choice.exclude:
            if not _was_excluded(text, timings):
                raise InputError(
                    f"In --choices, {text} matches no timing of this star, which has cycles "
                    f"{timings.cycles[0]} to {timings.cycles[-1]}. Correct it, or leave it out."
                )
        return timings, extraction


def _was_excluded(text: str, timings: Timings) -> bool:
    return any(record.startswith(f"{text}: ") for record in timings.excluded or ())


def _own_files(found: Found, record: dict[str, Any] | None) -> dict[str, bytes]:
    """Return a star's files by their endings, in the order in which to write them."""
    files = dict(found.files)
    if found.result and record:
        whole = record | {"settings": to_plain(found.result.settings)}
        files["result.json"] = (json.dumps(whole, allow_nan=False) + "\n").encode()
    if found.row["status"] != "error":
        sizes = {ending: len(contents) for ending, contents in files.items()}
        listing = {"row": found.row, "notes": found.notes, "support": None, "timings": ""}
        files[RECORD] = json.dumps(listing | found.extras | {"sizes": sizes}, separators=(",", ":")).encode()
    return files


def _pictures(star: Star, key: str, refusal: str, **found: Any) -> dict[str, bytes]:
    """Return a star's figures and page, by their files' endings. `found` is as for `StarFiles.draw`."""
    from mira_trend.report.star_files import StarFiles  # it loads matplotlib
    from mira_trend.report.star_page import star_page_html

    files = StarFiles(star.name, ["png"], f"{key}.", brief=True)
    files.section.source = star.source
    files.draw(**found, columns=2)
    if refusal:
        files.section.refuse(refusal)
    by_ending = {name.removeprefix(files.prefix): data for name, data in files.contents.items()}
    by_ending["page.html"] = star_page_html([files.section], in_screening=True).encode()
    return by_ending


def _offering_rows(warnings: Iterable[str], star: str, timings: Timings) -> tuple[str, ...]:
    """Offer a row of the choices in place of ``--exclude``, which in a screening applies to every star."""

    def offer(option: re.Match[str]) -> str:
        row = row_to_exclude(star, lasting_exclusion(option[1], timings))
        return f"the row `{row}` in --choices (columns star,exclude)"

    return tuple(
        Note(_OPTION_TO_EXCLUDE.sub(offer, note), note.kind, **note.facts) for note in as_notes(warnings)
    )


def _tags(job: Job, timings: Timings, extraction: Extraction | None) -> list[str]:
    tags = makers_of(timings)
    if extraction:
        tags.append(Tag.MEASURED)
    if any(_was_excluded(text, timings) for text in job.options.exclude):
        tags.append(Tag.EXCLUDED)
    return tags


def analyse_star(job: Job, star: Star, key: str) -> Found:
    """Read, time, test and draw a star, as far as that can be done."""
    data = job.read(star)
    draws_refused = job.draw_below >= 1
    files: dict[str, bytes] = {}
    try:
        timings, extraction = job.timed(data)
    except InputError as error:
        if draws_refused and data.curves:
            files = _pictures(star, key, str(error), untimed=data.curves)
        return Found(job.refused(star, error), files=files)

    table = timings_csv(extraction) if extraction else ""
    _, _, rows_without_header = table.partition("\n")
    support = size_support(timings) if job.is_sampled(key) else {}
    extras = {"support": to_plain(support), "timings": rows_without_header}
    tags = _tags(job, timings, extraction)
    try:
        result = run_analysis(timings, job.settings)
    except TooShortError as error:
        warnings = _offering_rows(timings.warnings, star.name, timings)
        row = job.refused(star, error.reworded(" ".join([str(error), *warnings])))
        row |= {"n": timings.n, "mean_period": timings.mean_period}
        tags += [tag for tag in (Tag.OUTSIDE_PRIORS, Tag.MIRA_PRIORS_WOULD_SERVE) if error.facts.get(tag)]
        if extraction:
            files["timings.csv"] = table.encode()
        if extraction and draws_refused:
            files |= _pictures(star, key, row["message"], extraction=extraction)
        return Found(row, timings.notes, None, extras, files, sketch_of(timings), tags)

    result = replace(result, warnings=_offering_rows(result.warnings, star.name, timings))
    row = row_of(result)
    tags += step_tags(result)
    if job.is_sampled(key):
        extras["support"] |= to_plain(result.bayes.support)
    if chosen_p(row).value <= job.draw_below:
        files = _pictures(star, key, "", result=result, extraction=extraction)
    return Found(row, result.notes, result, extras, files, sketch_of(result.timings, result), tags)


def time_star(job: Job, star: Star, key: str) -> Found:
    """Find what a star tells of its catalogue's noise, if it is in the sample."""
    support = {}
    if job.is_sampled(key):
        timings, _ = job.timed(job.read(star))
        support = size_support(timings)
        if job.settings.test == "paper" and timings.n >= MIN_INTERVALS:
            support |= JudgedStar(timings, Priors(), wanted_degree(job.settings)).degrees.support()
    return Found(empty_row(star=star.name, status="timed"), extras={"support": to_plain(support)})


def forecast_star(job: Job, star: Star, key: str) -> Found:
    """Predict a tested star's maxima in the year after the job's first date."""
    (timings,) = star.parts
    after, _ = job.dates
    assert isinstance(timings, Timings) and after is not None
    prediction = forecast(timings, job.settings.priors, job.settings.seed, after, until=after + DAYS_PER_YEAR)
    return Found(empty_row(star=star.name, status="predicted"), extras={"maxima": to_plain(prediction.rows)})
