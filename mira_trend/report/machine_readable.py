"""Results in the AAS journals' machine-readable form, whose numbers follow their declared formats."""

import math
import textwrap
from collections.abc import Sequence
from typing import Any, NamedTuple

from mira_trend.report.rows import COLUMNS, Row
from mira_trend.support.numbers import at_the_floor
from mira_trend.support.safe_text import in_ascii, one_line
from mira_trend.version import __version__

_LINE = 80
_LEFT_OUT = ("status", "message", "source", "format_version", "verdict", "p_value_is_bound", "bootstrap")
_BOOTSTRAPPED = ("p_bic", "p_singleton", "p_bic_paper", "p_singleton_paper")
_DECIMALS = {"mean_period": 10, "rho": 3, "log10_odds": 2, "onset": 3, "onset_low": 3, "onset_high": 3}
_PERIODS_AND_TIMES = {
    "latest_period": "latest_period_err",
    "epoch": "epoch_err",
}
_UNITS = {None: "---", "d / yr": "d/yr", "1 / yr": "yr-1"}


class _Field(NamedTuple):
    label: str
    unit: str
    explanation: str
    form: str  # Fortran's, without its width: "A", "I", "F.3" or "E.4"
    cells: list[str]

    @property
    def width(self) -> int:
        return max(1, *map(len, self.cells))


def _label(name: str) -> str:
    """The standard marks an error, and the two ends of an interval, by a prefix."""
    for ending, prefix in (("_err", "e_"), ("_low", "b_"), ("_high", "B_")):
        if name.endswith(ending):
            return prefix + name.removesuffix(ending)
    return name


def _decimals(name: str, rows: Sequence[Row]) -> int | None:
    """Return a fixed number of decimals, or None for a column that needs an exponent."""
    if name not in _PERIODS_AND_TIMES:
        return _DECIMALS.get(name)
    errors = [row[_PERIODS_AND_TIMES[name]] for row in rows]
    return min(max(2 - math.floor(math.log10(min(filter(None, errors), default=1e-6))), 1), 12)


def _field(name: str, rows: Sequence[Row]) -> _Field:
    kind, unit, explanation = COLUMNS[name]
    values: list[Any] = [row[name] for row in rows]
    if kind is str:
        form, cells = (
            "A",
            [in_ascii(one_line(value)) or ("unnamed" if name == "star" else "") for value in values],
        )
    else:
        decimals = _decimals(name, rows)
        form, spec = ("E.4", ".4E") if decimals is None else (f"F.{decimals}", f".{decimals}f")
        if kind is int:
            form, spec = "I", "d"
        cells = ["" if value is None else format(value, spec) for value in values]
    return _Field(
        _label(name),
        _UNITS.get(unit, unit or ""),
        ("? " if "" in cells and kind is not str else "") + explanation,
        form,
        cells,
    )


def _limit_flag(name: str, rows: Sequence[Row]) -> _Field | None:
    if name in ("p_value", "q_value"):
        bounds = [row["p_value_is_bound"] for row in rows]
    else:
        bounds = [name in _BOOTSTRAPPED and at_the_floor(row[name], row["bootstrap"]) for row in rows]
    cells = ["<" if bound else "" for bound in bounds]
    return _Field(f"l_{name}", "---", f"[<] Limit flag on {name}", "A", cells) if any(bounds) else None


def machine_readable(rows: Sequence[Row]) -> str:
    """Return the table, with its byte-by-byte description."""
    fields: list[_Field] = []
    for name in COLUMNS:
        if name == "star" or (name not in _LEFT_OUT and any(row[name] not in (None, "") for row in rows)):
            fields += filter(None, [_limit_flag(name, rows), _field(name, rows)])
    label_width, rule = max(len(field.label) for field in fields), "-" * _LINE
    lines = [
        "Title: Tests of period change",
        "Authors:",
        f"Table: Results of mira-trend {__version__}",
        "=" * _LINE,
    ]
    lines += ["Byte-by-byte Description of file: table.dat", rule]
    lines += [f"   Bytes Format Units  {'Label':<{label_width}} Explanations", rule]
    start = 1
    for field in fields:
        end = start + field.width - 1
        form = f"{field.form[0]}{field.width}{field.form[1:]}"
        place = f"{start:>4}-{end:>3}" if end > start else f"{end:>8}"
        opening = f"{place} {form:<6} {field.unit:<6} {field.label:<{label_width}} "
        lines += textwrap.wrap(
            field.explanation, _LINE, initial_indent=opening, subsequent_indent=" " * (len(opening) + 1)
        )
        start = end + 2
    lines.append(rule)
    for row in range(len(rows)):
        cells = (
            format(field.cells[row], f"{'<' if field.form == 'A' else '>'}{field.width}") for field in fields
        )
        lines.append(" ".join(cells))
    return "\n".join(lines) + "\n"
