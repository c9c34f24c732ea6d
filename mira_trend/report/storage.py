"""Saved results and priors: JSON files that carry their format and its version."""

import json
import os
from pathlib import Path

from mira_trend.analysis.result import RESULT_FORMAT, Analysis
from mira_trend.inference.priors import Priors
from mira_trend.io.decode import read_bytes
from mira_trend.support.errors import UnreadableError, blaming
from mira_trend.support.files import write_text
from mira_trend.support.serialising import from_plain, to_plain

_FORMATS = {"mira-trend result": (Analysis, RESULT_FORMAT), "mira-trend priors": (Priors, 1)}


def dumps(item: Analysis | Priors) -> str:
    """Return the contents of a saved file."""
    for name, (kind, version) in _FORMATS.items():
        if isinstance(item, kind):
            return (
                json.dumps({"format": name, "format_version": version, **to_plain(item)}, allow_nan=False)
                + "\n"
            )
    raise TypeError(f"Only an Analysis or Priors can be saved, not a {type(item).__name__}.")


def save(item: Analysis | Priors, path: str | os.PathLike[str]) -> None:
    """Write a result or a set of priors as JSON, atomically.

    Parameters
    ----------
    item : Analysis or Priors
    path : path
    """
    write_text(path, dumps(item))


def load(path: str | os.PathLike[str]) -> Analysis | Priors:
    """Read what `save`, ``analyze --out`` or ``screen`` wrote. Nothing is refitted.

    Parameters
    ----------
    path : path

    Returns
    -------
    Analysis or Priors
    """
    with blaming(path):
        data = read_bytes(Path(path))
        try:
            record = json.loads(data)
            kind, known = _FORMATS[record.pop("format")]
            version = record.pop("format_version")
            item = from_plain(kind, record) if version <= known else None
        except (ValueError, KeyError, TypeError, AttributeError) as error:
            raise UnreadableError(
                f"This is not a whole saved result or set of priors ({error}). "
                "Write it again with --out or save()."
            ) from None
        if item is None:
            raise UnreadableError(f"This is format {version}, from a newer mira-trend. Upgrade to read it.")
    assert isinstance(item, Analysis | Priors)
    return item
