"""A table's columns as found in the file, with the line of each row."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from mira_trend.io import cells
from mira_trend.support.arrays import Flags, Floats, Integers
from mira_trend.support.errors import UnreadableError


@dataclass(frozen=True)
class Column:
    """Cells stored as codes into their distinct texts, so that each text is parsed once."""

    name: str
    codes: Integers
    labels: np.ndarray

    def take(self, rows: Flags | Integers) -> "Column":
        """Return some of the rows."""
        used, codes = np.unique(self.codes[rows], return_inverse=True)
        return Column(self.name, codes, self.labels[used])

    def map(self, function: Callable[[str], Any], dtype: Any = object) -> np.ndarray:
        """Apply a function to every cell."""
        return np.array([function(label) for label in self.labels], dtype)[self.codes]

    def is_one_of(self, *words: str) -> Flags:
        """Flag the cells that are any of these lower-case words."""
        return self.map(lambda text: cells.tidy(text).casefold() in words, bool)

    def blank(self) -> Flags:
        """Flag the cells that hold nothing."""
        return self.is_one_of(*cells.EMPTY)

    def text(self, row: int) -> str:
        """Return one cell."""
        return str(self.labels[self.codes[row]]).strip()

    def numbers(self, decimal: str | None) -> Floats:
        """Return the numbers, with NaN for anything else. `decimal` is the rest of the file's mark."""
        decimal = cells.decimal_mark(self.labels[:: len(self.labels) // 500 + 1]) or decimal

        def number(text: str) -> float | None:
            if decimal == "." and "_" not in text:
                try:
                    return float(text)
                except ValueError:
                    pass
            return cells.to_number(cells.bare(text), decimal)

        return self.map(number, float)


@dataclass(frozen=True)
class Table:
    """The columns that have a role. `notes` grows as rows are dropped."""

    columns: dict[str, Column]
    lines: Integers
    names: list[str]
    decimal: str | None = None
    kind: str | None = None
    settings: dict[str, str] = field(default_factory=dict)  # the file's own #KEY=value lines
    notes: tuple[str, ...] = ()

    def __contains__(self, role: str) -> bool:
        return role in self.columns

    def __getitem__(self, role: str) -> Column:
        return self.columns[role]

    def __len__(self) -> int:
        return len(self.lines)

    def numbers(self, role: str) -> Floats:
        """Return a column's numbers, with NaN for anything else."""
        return self[role].numbers(self.decimal)

    def take(self, rows: Flags | Integers) -> "Table":
        """Return some of the rows."""
        columns = {role: column.take(rows) for role, column in self.columns.items()}
        return replace(self, columns=columns, lines=self.lines[rows])

    def noted(self, note: str) -> "Table":
        """Return the table with one more note."""
        return replace(self, notes=(*self.notes, note))

    def without(self, dropped: Flags, why: str) -> "Table":
        """Drop rows, and say how many and why."""
        if not dropped.any():
            return self
        return self.take(~dropped).noted(dropped_note(dropped, self.lines, why))

    def refuse(self, bad: Flags, role: str, problem: str) -> None:
        """Raise an error that names the first bad cell, if there is one."""
        if bad.any():
            row = int(bad.argmax())
            cell = f"{self[role].text(row)[:40]!r} in column {self[role].name!r}"
            raise UnreadableError(f"Line {self.lines[row]}: {cell} {problem}")


def dropped_note(dropped: Flags, lines: Integers, why: str) -> str:
    """Word the report of dropped rows."""
    return f"Dropped {dropped.sum():,} row(s): {why} (first at line {lines[dropped.argmax()]})."
