"""What is kept in memory of each finished star, and the stars' ranking."""

import pickle
import sys
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from mira_trend.report.rows import COLUMNS, Row
from mira_trend.screening.fdr import q_values

# What the ranking, the summary and the catalogue's figures need of a row.
BRIEF = ("star", "status", "p_value", "log10_odds", "n", "mean_period", "dlnp_dt", "dlnp_dt_err", "fragile")


class Entry(NamedTuple):
    """A finished star. The rest of its row is `packed`, or is fetched from a store by its stem."""

    star: str
    status: str
    p_value: float | None
    log10_odds: float | None
    n: int | None
    mean_period: float | None
    dlnp_dt: float | None
    dlnp_dt_err: float | None
    fragile: int | None
    source: str
    stem: str  # of its files
    endings: tuple[str, ...]
    packed: bytes | Callable[[str], tuple[Row, list[str]]]
    q_value: float | None = None

    @classmethod
    def of(cls, row: Row, notes: list[str], source: str, stem: str, endings: Iterable[str]) -> "Entry":
        """Pack a star's row and notes."""
        packed = pickle.dumps(([row[name] for name in COLUMNS], notes))
        return cls._make(
            [*(row[name] for name in BRIEF), sys.intern(source), stem, tuple(endings), packed, None]
        )

    def unpacked(self) -> tuple[Row, list[str]]:
        """Return its row of the table, and the notes on its input."""
        if callable(self.packed):
            row, notes = self.packed(self.stem)
        else:
            values, notes = pickle.loads(self.packed)
            row = dict(zip(COLUMNS, values, strict=True))
        return row | {"source": self.source, "q_value": self.q_value}, notes

    @property
    def row(self) -> Row:
        """Its row of the table."""
        return self.unpacked()[0]

    @property
    def files(self) -> dict[str, str]:
        """Its files by ending, relative to the folder."""
        return {ending: f"stars/{self.stem}.{ending}" for ending in self.endings}

    @property
    def tested(self) -> bool:
        """Whether it has a verdict."""
        return self.status == "ok"

    def is_candidate(self, fdr: float) -> bool:
        """Tell whether it is a discovery at this false discovery rate."""
        return self.q_value is not None and self.q_value <= fdr

    def has_p_within(self, level: float) -> bool:
        """Tell whether it was tested, with a p-value of at most `level`."""
        return self.p_value is not None and self.p_value <= level


def ranked(entries: Iterable[Entry]) -> list[Entry]:
    """Add q-values, and sort by p-value and then by the odds on a trend. Failed stars come last."""
    in_order = sorted(
        entries, key=lambda e: (not e.tested, e.p_value or 0, -(e.log10_odds or 0), e.star, e.source)
    )
    q = q_values(np.array([entry.p_value for entry in in_order], float)).tolist()
    return [
        entry._replace(q_value=value) if entry.tested else entry
        for entry, value in zip(in_order, q, strict=True)
    ]
