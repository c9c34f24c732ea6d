"""The result of screening: the ranked stars."""

import html
from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from mira_trend.analysis import Analysis
from mira_trend.io.tables.names import find_star
from mira_trend.noise.kinds import STARS_TO_MAKE_A_POPULATION
from mira_trend.noise.priors import Priors, fit_priors
from mira_trend.report.rows import Row
from mira_trend.report.tables import astropy_table
from mira_trend.screening.ensemble import ensemble
from mira_trend.screening.entries import Entry
from mira_trend.screening.folder import MOST_STARS_FOR_PRIORS, Folder
from mira_trend.screening.work import lot_of
from mira_trend.support.errors import InputError
from mira_trend.support.numbers import p_number, period_text, with_error
from mira_trend.timings import MIN_INTERVALS_WITH_PRIORS

if TYPE_CHECKING:
    from astropy.table import Table

_ROW = "{:<24}{:>14}{:>11}{:>11}   {:<22}{}"
_MOST_LISTED = 10


def _untested(entries: list[Entry], meta: dict[str, Any]) -> list[str]:
    failed = Counter(entry.status for entry in entries if not entry.tested)
    if not failed:
        return []
    counts = ", ".join(f"{count:,} {status.replace('_', ' ')}" for status, count in sorted(failed.items()))
    line = f"Not tested: {counts}."
    short = [
        entry
        for entry in entries
        if entry.status == "too_short" and (entry.n or 0) >= MIN_INTERVALS_WITH_PRIORS
    ]
    timed = len(short) + len(entries) - failed.total()
    if short and timed >= STARS_TO_MAKE_A_POPULATION and "population" not in meta["settings"]["priors"]:
        line += " With --priors self, shorter records can be."
    if miras := sum("--priors mira" in entry.row["message"] for entry in short):
        line += f" {miras:,} could be Miras, which --priors mira would test."
    return [line]


def _together(tested: list[Entry]) -> list[str]:
    pairs = [(entry.dlnp_dt, entry.dlnp_dt_err) for entry in tested]
    found = ensemble(*np.array(pairs, float).reshape(-1, 2).T)
    if found is None:
        return []
    mean = with_error(found.mean_dlnp_dt, found.mean_dlnp_dt_err)
    rising = with_error(100 * found.rising, 100 * found.rising_err, signed=False)
    return [f"The tested stars' mean d ln P/dt is {mean} per year, and {rising}% have a rising period."]


def _table_row(row: Row) -> str:
    p, q = (p_number(row[name], row["p_value_is_bound"]) for name in ("p_value", "q_value"))
    shape = row["shape"]
    if row["onset"]:
        shape += f" {row['onset']:.0f}"
    if row["fragile"]:
        shape += "  (fragile)"
    return _ROW.format(
        row["star"][:23],
        period_text(row["mean_period"], row["latest_period_err"], 5),
        p,
        q,
        str(with_error(row["dp_dt"], row["dp_dt_err"])),
        shape,
    )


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
    _entries: list[Entry]
    _folder: Folder
    _scratch: Any = None  # a temporary folder lives as long as this does

    @cached_property
    def _priors(self) -> Priors | None:
        """Of a large catalogue, take a random sample."""
        share = MOST_STARS_FOR_PRIORS / len(self)
        timed = [entry for entry in self._entries if entry.status in ("ok", "too_short")]
        supports = [self._folder.support(entry) for entry in timed if lot_of(entry.stem) < share]
        return fit_priors(list(filter(None, supports))) if any(supports) else None

    @property
    def rows(self) -> list[Row]:
        """A dict for each star, most significant first, with None for a missing value."""
        return [entry.row for entry in self._entries]

    @property
    def table(self) -> "Table":
        """The same as an astropy table with units."""
        return astropy_table(self.rows, self.meta)

    @property
    def candidates(self) -> list[str]:
        """The stars whose q-value is at most `fdr`, fragile ones included."""
        return [entry.star for entry in self._entries if entry.is_candidate(self.fdr)]

    @property
    def priors(self) -> Priors:
        """Priors fitted to this catalogue, as by `Priors.fit`; past 5,000 stars, to a random sample."""
        if self._priors is None:
            raise InputError("Priors cannot be fitted to no stars. Screen at least one that can be timed.")
        return self._priors

    def analysis(self, star: str) -> Analysis:
        """Return one star's full result; of several rows with this name, the first."""
        names = [entry.star for entry in self._entries]
        name = star if star in names else find_star(star, names)
        if name is None:
            raise InputError(f"No star matches {star!r}. See the `star` column of the table.")
        entry = self._entries[names.index(name)]
        if not entry.tested:
            raise InputError(f"{name} was not analysed: {entry.row['message']}")
        return self._result(entry)

    def _result(self, entry: Entry) -> Analysis:
        return self._folder.result(entry.stem)

    def __len__(self) -> int:
        return len(self._entries)

    def __str__(self) -> str:
        tested = [entry for entry in self._entries if entry.tested]
        found = [entry for entry in tested if entry.is_candidate(self.fdr)]
        fragile = sum(bool(entry.fragile) for entry in found)
        lines = [
            f"{len(found) - fragile:,} of {len(tested):,} tested stars have a changing period, "
            f"at a false discovery rate of {self.fdr:g}."
        ]
        if fragile:
            lines.append(f"{fragile:,} more may have, but are fragile: see their warnings.")
        lines += _untested(self._entries, self.meta) + _together(tested)
        if found:
            lines += ["", _ROW.format("Star", "Period (d)", "p", "q", "dP/dt (d/yr)", "Shape")]
            lines += (_table_row(entry.row) for entry in found[:_MOST_LISTED])
        if len(found) > _MOST_LISTED:
            lines.append(f"and {len(found) - _MOST_LISTED:,} more")
        return "\n".join(lines)

    def __repr__(self) -> str:
        return f"<Screening: {len(self)} stars, {len(self.candidates)} candidates>"

    def _repr_html_(self) -> str:
        return f'<pre class="tex2jax_ignore">{html.escape(str(self))}</pre>'
