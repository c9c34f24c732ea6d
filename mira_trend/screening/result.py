"""The result of screening: the ranked stars."""

import html
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np

from mira_trend.analysis import Analysis
from mira_trend.io.tables.names import find_star
from mira_trend.model.noise.learning import Support
from mira_trend.model.noise.priors import Priors, fit_priors
from mira_trend.report.rows import Row
from mira_trend.report.tables import astropy_table
from mira_trend.screening import summary
from mira_trend.screening.entries import Entry
from mira_trend.screening.jobs import lot_of
from mira_trend.support.errors import InputError

if TYPE_CHECKING:
    from astropy.table import Table

MOST_STARS_FOR_PRIORS = 5000  # more would change them little
_MOST_LISTED = 10  # candidates in the printed summary


class Stars(Protocol):
    """Where the finished stars are looked up: the store, or the table of a folder that was opened again."""

    path: Path

    def rows(self, keys: Sequence[str]) -> Iterator[tuple[Row, list[str]]]: ...
    def extras(self, key: str) -> dict[str, Any]: ...
    def result(self, key: str) -> Analysis: ...


def rows_of(store: Stars, entries: Sequence[Entry]) -> Iterator[Row]:
    """Yield the rows of some stars, with what belongs to this run."""
    stored = store.rows([entry.key for entry in entries])
    for entry, (row, _) in zip(entries, stored, strict=True):
        yield row | {"source": entry.source, "q_value": entry.q_value}


def supports(store: Stars, entries: list[Entry]) -> list[Support]:
    """Return what the stars tell of the priors; of a large catalogue, what a random sample does."""
    share = MOST_STARS_FOR_PRIORS / len(entries)
    found: list[Support] = []
    for entry in entries:
        if lot_of(entry.key) >= share:
            continue
        if support := store.extras(entry.key).get("support"):
            found.append({name: np.array(values, np.float32) for name, values in support.items()})
    return found


@dataclass(frozen=True, eq=False, repr=False)
class Screening:
    """A screened catalogue.

    Attributes
    ----------
    fdr : float
        The false discovery rate that defines the candidates.
    meta : dict
        The settings and the package version.
    notes : tuple of str
        Remarks on the run as a whole.
    reused : int
        How many stars were taken from an earlier run in the same folder.
    """

    fdr: float
    meta: dict[str, Any]
    notes: tuple[str, ...]
    reused: int
    entries: list[Entry]
    store: Stars
    scratch: Any = None  # a temporary folder lives as long as this does

    @property
    def test(self) -> str:
        """Which test the ranking and the q-values rest on: ``any``, ``steady`` or ``paper``."""
        return str(self.meta["settings"].get("test", "any"))

    @cached_property
    def fitted_priors(self) -> Priors | None:
        """As `priors`, or None if no star could be timed."""
        found = supports(self.store, self.entries)
        return fit_priors(found) if found else None

    def row(self, entry: Entry) -> Row:
        """Return the row of one of the `entries`."""
        return next(rows_of(self.store, [entry]))

    @property
    def rows(self) -> list[Row]:
        """A dict for each star, most significant first, with None for a missing value."""
        return list(rows_of(self.store, self.entries))

    @property
    def table(self) -> "Table":
        """The same as an astropy table with units."""
        return astropy_table(self.rows, self.meta)

    @property
    def candidates(self) -> list[str]:
        """The stars whose q-value is at most `fdr`, fragile ones included."""
        return [entry.star for entry in self._candidate_entries()]

    @property
    def priors(self) -> Priors:
        """Priors fitted to this catalogue, as by `Priors.fit`; past 5,000 stars, to a random sample."""
        if self.fitted_priors is None:
            raise InputError("Priors cannot be fitted to no stars. Screen at least one that can be timed.")
        return self.fitted_priors

    def analysis(self, star: str) -> Analysis:
        """Return one star's full result; of several rows with this name, the first."""
        names = [entry.star for entry in self.entries]
        name = star if star in names else find_star(star, names)
        if name is None:
            raise InputError(f"No star matches {star!r}. See the `star` column of the table.")
        entry = self.entries[names.index(name)]
        if not entry.tested:
            raise InputError(f"{name} was not analysed: {self.row(entry)['message']}")
        return self.store.result(entry.key)

    def __len__(self) -> int:
        return len(self.entries)

    def _candidate_entries(self) -> list[Entry]:
        return [entry for entry in self.entries if entry.is_candidate(self.fdr)]

    def headlines(self) -> list[str]:
        """Return the sentences that sum it up."""
        lines = summary.found_sentences(self.entries, self.fdr, self.test)
        if self.test == "paper":
            lines += summary.false_alarm_sentences(list(map(self.row, self._candidate_entries())))
        lines += summary.untested_sentences(self.entries, self.meta["settings"])
        return lines + summary.left_out_sentences(self.meta) + summary.ensemble_sentences(self.entries)

    def advice(self) -> list[str]:
        """Suggest ``--priors self``, if the stars were tested one by one and could have made a population."""
        used = self.meta["settings"]["priors"]
        if used.get("population") or used.get("clock"):
            return []
        if self.fitted_priors is None or self.fitted_priors.population is None:
            return []
        return [summary.learning_advice(self.test)]

    def __str__(self) -> str:
        lines = self.headlines() + self.advice()
        found = self._candidate_entries()
        if found:
            lines += ["", *summary.candidate_table(list(map(self.row, found[:_MOST_LISTED])), self.test)]
        if len(found) > _MOST_LISTED:
            lines.append(f"and {len(found) - _MOST_LISTED:,} more")
        return "\n".join(lines)

    def __repr__(self) -> str:
        return f"<Screening: {len(self)} stars, {len(self.candidates)} candidates>"

    def _repr_html_(self) -> str:
        return f'<pre class="tex2jax_ignore">{html.escape(str(self))}</pre>'
