"""Saved results and priors: JSON files that carry their format and its version."""

import json
import os
from collections.abc import Callable
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

from mira_trend.analysis.result import RESULT_FORMAT, Analysis
from mira_trend.io.containers.decode import read_bytes
from mira_trend.model.noise.priors import Priors, mira_priors
from mira_trend.support.errors import InputError, UnreadableError, blaming
from mira_trend.support.files import write_text
from mira_trend.support.notes import Kind, Note, as_notes
from mira_trend.support.numbers import at_the_floor
from mira_trend.support.serialising import dataclass_to_plain, from_plain, to_plain

# By the name in the file: the class, and the newest version of its format.
_FORMATS = {"mira-trend result": (Analysis, RESULT_FORMAT), "mira-trend priors": (Priors, 3)}
_SHAPES_OF_FORMAT_2 = ("constant", "steady", "sudden", "jump", "meandering", "periodic")
_NAMED_PRIORS: dict[str, Callable[[], Priors]] = {"mira": mira_priors, "clock": lambda: Priors(clock=True)}
_KINDS_SINCE = 4  # the format that first saved the notes' kinds
SELF = "self"


def saved_record(item: Analysis | Priors, *, with_settings: bool = True) -> dict[str, Any]:
    """Return what a saved file holds, as plain values."""
    for name, (kind, version) in _FORMATS.items():
        if not isinstance(item, kind):
            continue
        if isinstance(item, Priors) and not item.population and not item.clock:
            version = 1  # nothing in it is new
        parts = dataclass_to_plain(item, blank=() if with_settings else ("settings",))
        record = {"format": name, "format_version": version, **parts}
        if isinstance(item, Analysis):
            notes = as_notes(item.notes + item.warnings)
            record["kinds"] = [[note.kind, to_plain(note.facts)] for note in notes]
        return record
    raise TypeError(f"Only an Analysis or Priors can be saved, not a {type(item).__name__}.")


def dumps(item: Analysis | Priors) -> str:
    """Return the contents of a saved file."""
    return json.dumps(saved_record(item), allow_nan=False) + "\n"


def save(item: Analysis | Priors, path: str | os.PathLike[str]) -> None:
    """Write a result or a set of priors as JSON, atomically.

    Parameters
    ----------
    item : Analysis or Priors
        `load` reads it back.
    path : path
        The file to write. Its folder is made if need be.
    """
    write_text(path, dumps(item))


def load(path: str | os.PathLike[str]) -> Analysis | Priors:
    """Read a saved file."""
    with blaming(path):
        return loads(read_bytes(Path(path)))


def loads(data: bytes | dict[str, Any]) -> Analysis | Priors:
    """Read the contents of a saved file, or its `saved_record`."""
    try:
        record = json.loads(data) if isinstance(data, bytes) else data
        kind, newest = _FORMATS[record.pop("format")]
        version = record.pop("format_version")
        if version <= newest:
            return _analysis_from(record, version) if kind is Analysis else from_plain(Priors, record)
    except (ValueError, LookupError, TypeError, AttributeError, OverflowError, RecursionError) as error:
        raise UnreadableError(
            f"This is not a whole saved result or set of priors ({error}). "
            "Write it again with --out or save()."
        ) from None
    raise UnreadableError(f"This is format {version}, from a newer mira-trend. Upgrade to read it.")


def _analysis_from(record: dict[str, Any], version: int) -> Analysis:
    """Rebuild a result from any version of the format, and check that it is whole."""
    if version == 1:
        record["p_value_is_bound"] = at_the_floor(record["p_value"], record["replicates"])
    kinds = record.pop("kinds") if version >= _KINDS_SINCE else None
    result = from_plain(Analysis, record)
    _check_fields(result, record, version)
    _check_lengths(result)
    _check_keys(result)
    return _with_kinds(result, kinds)


def _with_kinds(result: Analysis, kinds: list[Any] | None) -> Analysis:
    """Make notes of the texts. Before format 4 only their words were saved."""
    texts = result.notes + result.warnings
    if kinds is None:
        kinds = [
            [Kind.PERIOD_IN_DOUBT if text.startswith("The period may be") else Kind.READING, {}]
            for text in texts
        ]
    known = {text: Note(text, Kind(kind), **facts) for text, (kind, facts) in zip(texts, kinds, strict=True)}

    def restored(texts: tuple[str, ...]) -> tuple[str, ...]:
        return tuple(known.get(text, text) for text in texts)

    timings = result.timings
    timings = timings.replaced(notes=restored(timings.notes), warnings=restored(timings.warnings))
    return replace(result, notes=restored(result.notes), warnings=restored(result.warnings), timings=timings)


def _check_fields(result: Analysis, record: dict[str, Any], version: int) -> None:
    """Raise a ValueError if the record lacks a field that its version had."""
    expected = {field.name for field in fields(result) if field.metadata.get("since", 2) <= version}
    if missing := expected - record.keys():
        raise ValueError(f"it has no {min(missing)}")


def _check_lengths(result: Analysis) -> None:
    """Raise a ValueError if arrays that belong together differ in length."""
    timings = result.timings
    checks = result.checks
    per_timing: list[Any] = [
        timings.cycles,
        timings.times,
        timings.repeats,
        checks.o_minus_c,
        checks.envelope,
    ]
    if timings.errors is not None:
        per_timing.append(timings.errors)
    per_degree: list[Any] = [
        *result.bayes.posterior.values(),
        result.bayes.log_bayes_factors,
        result.log_likelihood,
    ]
    degree_count = 0 if result.degree is None else result.max_degree + 1
    lengths = {
        "timings": {len(timings.measured) + 1, *map(len, per_timing)},
        "residuals": {len(checks.residuals), timings.n, result.n},
        "trend": {len(values) for values in vars(result.trend).values()},
        "lags": {len(values) for name, values in vars(checks).items() if name.startswith("lag")},
        "degrees": {degree_count, *map(len, per_degree)},
    }
    if result.history:
        lengths["path"] = {len(result.history.cycles), len(result.history.o_minus_c)}
    for name, found in lengths.items():
        if len(found) > 1:
            raise ValueError(f"its {name} have lost a row")


def _check_keys(result: Analysis) -> None:
    """Raise a ValueError if a dict lacks an entry that the figures need."""
    missing = {"headline"}.difference(result.null_draws)
    if result.shape:
        missing |= set(_SHAPES_OF_FORMAT_2).difference(result.shapes or {})
    if result.degree is not None:
        missing |= {"prior", "bic", "uniform", "pi_1", "pi_2"}.difference(result.bayes.posterior)
        missing |= {"bic_asymptotic", "singleton_asymptotic"}.difference(result.null_draws)
    if missing:
        raise ValueError(f"it has no {min(missing)}")


def as_priors(priors: Priors | str | os.PathLike[str] | None) -> Priors:
    """Return priors that are given as they are, by name, or as a saved file."""
    if not isinstance(priors, str | os.PathLike):
        return Priors() if priors is None else priors
    name = str(priors).casefold()
    if name in _NAMED_PRIORS:
        return _NAMED_PRIORS[name]()
    if name == SELF:
        raise InputError(
            "--priors self learns from many stars, so it is for screen. For one star, give the priors.json "
            "that screen wrote."
        )
    item = load(priors)
    if not isinstance(item, Priors):
        raise InputError(f"{priors}: This holds a saved {type(item).__name__}. Give a saved Priors.")
    return item
