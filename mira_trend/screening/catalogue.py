"""The result of screening: the ranked stars."""

import html
from collections import Counter
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from astropy.table import Table

from mira_trend.analysis import Analysis
from mira_trend.inference.fdr import q_values
from mira_trend.inference.priors import Priors
from mira_trend.io.names import find_star
from mira_trend.report.rows import Row
from mira_trend.report.storage import load
from mira_trend.report.tables import astropy_table
from mira_trend.screening.folder import Entry
from mira_trend.support.errors import InputError

_NUMBERS = "{mean_period:>11.5g}{p_value:>10.2g}{q_value:>10.2g}   {dp_dt:+.3g} ± {dp_dt_err:.2g}"


def ranked(entries: list[Entry]) -> list[Entry]:
    """Add q-values, and sort by p-value and then by the odds on a trend. Failed stars come last."""
    q = q_values(np.array([entry.row["p_value"] for entry in entries], float))
    entries = [
        replace(e, row=e.row | {"q_value": None if np.isnan(v) else float(v)})
        for e, v in zip(entries, q, strict=True)
    ]
    return sorted(
        entries,
        key=lambda e: (e.row["p_value"] or 2, -(e.row["log10_odds"] or 0), e.row["star"], e.row["source"]),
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
    _folder: Path
    _scratch: Any = None  # a temporary folder lives as long as this does

    @property
    def rows(self) -> list[Row]:
        """A dict for each star, most significant first, with None for a missing value."""
        return [dict(entry.row) for entry in self._entries]

    @property
    def table(self) -> Table:
        """The same as an astropy table with units."""
        return astropy_table(self.rows, self.meta)

    @property
    def candidates(self) -> list[str]:
        """The stars whose q-value is at most `fdr`."""
        return [row["star"] for row in self.rows if row["status"] == "ok" and row["q_value"] <= self.fdr]

    @property
    def priors(self) -> Priors:
        """Priors fitted to this catalogue, as by `Priors.fit`."""
        return Priors._from_support([entry.support for entry in self._entries if entry.support])

    def analysis(self, star: str) -> Analysis:
        """Return one star's full result; of several rows with this name, the first."""
        names = [entry.row["star"] for entry in self._entries]
        name = star if star in names else find_star(star, names)
        if name is None:
            raise InputError(f"No star matches {star!r}. See the `star` column of the table.")
        entry = self._entries[names.index(name)]
        if entry.row["status"] != "ok":
            raise InputError(f"{name} was not analysed: {entry.row['message']}")
        result = load(self._folder / entry.files["result.json"])
        assert isinstance(result, Analysis)
        return result

    def __len__(self) -> int:
        return len(self._entries)

    def __str__(self) -> str:
        rows, found = self.rows, len(self.candidates)
        failed = Counter(row["status"] for row in rows if row["status"] != "ok")
        lines = [
            f"{found} of {len(rows) - failed.total()} tested stars have a changing period, "
            f"at a false discovery rate of {self.fdr:g}."
        ]
        if failed:
            lines.append(
                "Not tested: "
                + ", ".join(f"{n} {status.replace('_', ' ')}" for status, n in sorted(failed.items()))
                + "."
            )
        if found:
            lines += ["", f"{'Star':<24}{'Period (d)':>11}{'p':>10}{'q':>10}   dP/dt (d/yr)"]
        for row in rows[: min(found, 10)]:
            numbers = _NUMBERS.format(**row)
            lines.append(f"{row['star'][:23]:<24}{numbers}" + "  (fragile)" * row["fragile"])
        return "\n".join(lines + [f"and {found - 10} more"] * (found > 10))

    def __repr__(self) -> str:
        return f"<Screening: {len(self)} stars, {len(self.candidates)} candidates>"

    def _repr_html_(self) -> str:
        return f'<pre class="tex2jax_ignore">{html.escape(str(self))}</pre>'
