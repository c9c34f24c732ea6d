"""What is kept in memory of each finished star, and the stars' ranking."""

import pickle
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from mira_trend.report.rows import COLUMNS, Row
from mira_trend.screening.fdr import q_values


class Entry(NamedTuple):
    """A finished star. What the ranking does not need is packed, since a survey has 100,000 of them."""

    star: str
    source: str
    status: str
    p_value: float | None
    log10_odds: float | None
    stem: str  # of its files, relative to the folder
    endings: tuple[str, ...]
    packed: bytes
    q_value: float | None = None

    @classmethod
    def of(cls, row: Row, notes: list[str], source: str, stem: str, endings: Iterable[str]) -> "Entry":
        """Pack a star's row and notes."""
        packed = pickle.dumps(([row[name] for name in COLUMNS], notes))
        return cls(
            row["star"],
            source,
            row["status"],
            row["p_value"],
            row["log10_odds"],
            stem,
            tuple(endings),
            packed,
        )

    @property
    def row(self) -> Row:
        """Its row of the table."""
        values, _ = pickle.loads(self.packed)
        return dict(zip(COLUMNS, values, strict=True), source=self.source, q_value=self.q_value)

    @property
    def notes(self) -> list[str]:
        """What was understood of its input."""
        _, notes = pickle.loads(self.packed)
        return list(notes)

    @property
    def files(self) -> dict[str, str]:
        """Its files by ending, relative to the folder."""
        return {ending: f"{self.stem}.{ending}" for ending in self.endings}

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
