"""Results in the AAS journals' machine-readable form, whose numbers follow their declared formats."""

import pickle
import re
import tempfile
import textwrap
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from mira_trend.model.shapes.forms import CONSTANT
from mira_trend.report.results_table import FALSE_ALARMS
from mira_trend.report.rows import COLUMNS, Row, chosen_p
from mira_trend.support.arrays import Flags, Floats
from mira_trend.support.numbers import LEAST_MEASURED_P, at_the_floor
from mira_trend.support.safe_text import in_ascii, one_line
from mira_trend.version import __version__

_LINE_WIDTH = 80
_STARS_AT_ONCE = 1000
_MOST_BYTES_IN_MEMORY = 4_000_000
_LEFT_OUT = ("status", "message", "source", "format_version", "verdict", "bootstrap")
_BOOTSTRAPPED = ("p_bic", "p_singleton", "p_bic_paper", "p_singleton_paper")
_PROBABILITIES = ("p_value", "p_steady", "q_value", *_BOOTSTRAPPED)
_WITH_FALSE_ALARMS = {
    "p_bic_paper": "p of pi_bic, 2004 bootstrap (1)",
    "p_singleton_paper": "p of pi_singleton, 2004 bootstrap (1)",
}
_NOTE = f"Note (1): {FALSE_ALARMS} Compare p_bic, from degree 0, and the calibrated p_value."
_SPARE_DIGITS = 3  # a value is padded with blanks, where its column has more digits than these beyond its own
_DIGITS_OF_AN_ERROR = 3  # a value is written down to this digit of its error
_LEAST_DIGITS = 5  # significant ones
_MOST_DIGITS = 17  # a float holds no more
_LAST_PLACES = {"rho": -3, "log10_odds": -2, "first_time": -5, "last_time": -5}  # powers of ten
_UNITS = {None: "---", "d / yr": "d/yr", "1 / yr": "yr-1"}
# The standard marks an error, and the two ends of an interval, by a prefix.
_PREFIXES = {"_err": "e_", "_low": "b_", "_high": "B_"}


def _powers(values: Floats) -> Floats:
    """Return the power of ten of each first digit; NaN for a 0 or a blank."""
    return np.floor(np.log10(np.abs(values), out=np.full(len(values), np.nan), where=values != 0))


def _numbers(rows: Sequence[Row], name: str) -> Floats:
    """Return a column, with NaN for a blank."""
    return np.array([row[name] for row in rows], float)


@lru_cache(maxsize=64)  # most columns of text repeat a few words
def _plain_text(text: str) -> str:
    return in_ascii(one_line(text))


def _limit_flag(row: Row, name: str) -> str:
    """Return ``<`` if a p-value or q-value is only an upper bound."""
    if row[name] is None:
        return ""
    if name in _BOOTSTRAPPED:
        is_bound = at_the_floor(row[name], row["bootstrap"])
    elif name == "q_value":
        is_bound = chosen_p(row).is_bound
    else:
        is_bound = row[f"{name}_is_bound"]
    return "<" if is_bound or row[name] < LEAST_MEASURED_P else ""


@dataclass
class _Field:
    """A column of whole numbers; its subclasses are for text and for floats.

    It is shown every row, and then has the narrowest format that loses nothing of any.
    """

    name: str
    unit: str | None
    explanation: str
    has_values: bool = False
    has_blanks: bool = False
    width: int = 1

    @property
    def stem(self) -> str:
        """The name of the quantity, of which this may be the error or a limit."""
        return re.sub("_(low|high|err)$", "", self.name)

    @property
    def label(self) -> str:
        return _PREFIXES.get(self.name.removeprefix(self.stem), "") + self.stem

    def take(self, rows: Sequence[Row]) -> Any:
        """Make room for some stars, and return what `cells` needs of them."""
        texts = [self._text(row) for row in rows]
        self.has_blanks |= not all(texts)
        self.has_values |= any(texts)
        self.width = max(self.width, *map(len, texts))
        return texts

    def _text(self, row: Row) -> str:
        value = row[self.name]
        return "" if value is None else str(value)

    def choose_format(self) -> str:
        """Choose the format, and return it as Fortran writes it."""
        return f"I{self.width}"

    def cells(self, taken: Any) -> list[str]:
        return [text.rjust(self.width) for text in taken]


class _TextField(_Field):
    def _text(self, row: Row) -> str:
        if self.name.startswith("l_"):
            return _limit_flag(row, self.name.removeprefix("l_"))
        if self.name == "shape" and row["shape"] == CONSTANT:
            return "none"
        text = _plain_text(row[self.name])
        if self.name == "star":
            return text or "unnamed"
        return text

    def choose_format(self) -> str:
        return f"A{self.width}"

    def cells(self, taken: list[str]) -> list[str]:
        return [text.ljust(self.width) for text in taken]


class _Rounded(NamedTuple):
    """Numbers, and how many digits after the point each is worth: without an exponent, and with one."""

    values: Floats
    decimals: Floats
    digits: Floats


@dataclass
class _FloatField(_Field):
    """Its numbers are handled as arrays, since a survey has millions of them."""

    digits: int = 2  # after the point, with an exponent
    decimals: int = 1  # without one
    ends: tuple[float, ...] = ()  # the numbers that need most room
    has_exponent: bool = False

    def _is_limit(self, rows: Sequence[Row]) -> Flags:
        """Flag the p-values that are written as a limit, which has no error."""
        if self.stem not in _PROBABILITIES:
            return np.zeros(len(rows), bool)
        return _numbers(rows, self.stem) < LEAST_MEASURED_P

    def _values(self, rows: Sequence[Row]) -> Floats:
        if_a_limit = LEAST_MEASURED_P if self.name == self.stem else np.nan
        return np.where(self._is_limit(rows), if_a_limit, _numbers(rows, self.name))

    def _errors(self, rows: Sequence[Row]) -> Floats:
        if self.stem == "onset":  # a 95% interval is about 4σ wide
            return (_numbers(rows, "onset_high") - _numbers(rows, "onset_low")) / 4
        if self.stem == "mean_period":  # it is known better than the last
            return _numbers(rows, "latest_period_err") / np.sqrt(_numbers(rows, "n"))
        if f"{self.stem}_err" in COLUMNS:
            return np.where(self._is_limit(rows), np.nan, _numbers(rows, f"{self.stem}_err"))
        return np.full(len(rows), np.nan)

    def _last_places(self, powers: Floats, rows: Sequence[Row]) -> Floats:
        """Return the power of ten of the last digit that is worth writing."""
        if self.name in _LAST_PLACES:
            return np.full(len(rows), float(_LAST_PLACES[self.name]))
        first_dropped = np.fmin(powers - _LEAST_DIGITS, _powers(self._errors(rows)) - _DIGITS_OF_AN_ERROR)
        return np.maximum(first_dropped, powers - _MOST_DIGITS) + 1

    def take(self, rows: Sequence[Row]) -> _Rounded:
        values = self._values(rows)
        self.has_blanks |= bool(np.isnan(values).any())
        self.has_values |= not np.isnan(values).all()
        powers = _powers(values)
        has_digits = np.isfinite(powers)
        last_places = np.where(has_digits, self._last_places(powers, rows), np.nan)
        rounded = _Rounded(values, np.maximum(-last_places, 1), powers - last_places)
        if has_digits.any():
            self.digits = max(self.digits, int(np.nanmax(rounded.digits)))
            self.decimals = max(self.decimals, int(np.nanmax(rounded.decimals)))
            seen = np.r_[values[has_digits], self.ends]
            # The numbers nearest to 0 have the longest exponents, and a negative one needs its sign too.
            nearest_zero = seen[np.abs(seen).argmin()]
            negative_nearest_zero = seen[seen < 0].max(initial=seen.min())
            self.ends = (seen.min(), seen.max(), nearest_zero, negative_nearest_zero)
        return rounded

    def choose_format(self) -> str:
        def width_of(spec: str) -> int:
            return max(len(format(number, spec)) for number in (0.0, *self.ends))

        plain_width = width_of(f".{self.decimals}f")
        self.width = min(plain_width, width_of(f".{self.digits}E"))
        self.has_exponent = self.width < plain_width
        return f"E{self.width}.{self.digits}" if self.has_exponent else f"F{self.width}.{self.decimals}"

    def cells(self, taken: _Rounded) -> list[str]:
        """A value keeps its own precision, if that of other stars would give it far too many digits."""
        usual = self.digits if self.has_exponent else self.decimals
        own = taken.digits if self.has_exponent else taken.decimals
        precisions = np.where(usual - own > _SPARE_DIGITS, own, usual).astype(int)
        letter = "E" if self.has_exponent else "f"
        cells = np.full(len(precisions), " " * self.width, object)
        for precision in np.unique(precisions).tolist():
            blanks = 0 if self.has_exponent else usual - precision  # keep the points in line
            pattern = f"%{self.width - blanks}.{precision}{letter}{' ' * blanks}"
            rows = np.flatnonzero((precisions == precision) & ~np.isnan(taken.values))
            cells[rows] = [pattern % value for value in taken.values[rows].tolist()]
        return list(cells.tolist())


def _fields() -> Iterator[_Field]:
    field_of_kind = {int: _Field, str: _TextField, float: _FloatField}
    reworded = _WITH_FALSE_ALARMS | {"shape": "Shape of any change found"}
    for name, (kind, unit, explanation) in COLUMNS.items():
        if name in _PROBABILITIES:
            yield _TextField(f"l_{name}", None, f"[<] Limit flag on {name}")
        if name not in _LEFT_OUT and not name.endswith("_is_bound"):
            yield field_of_kind[kind](name, unit, reworded.get(name, explanation))


def _description(fields: list[_Field]) -> list[str]:
    """Choose each column's format, and return the header that declares them."""
    label_width = max(len(field.label) for field in fields)
    rule = "-" * _LINE_WIDTH
    lines = [
        "Title: Tests of period change",
        "Authors:",
        f"Table: Results of mira-trend {__version__}",
        "=" * _LINE_WIDTH,
        "Byte-by-byte Description of file: table.dat",
        rule,
        f"   Bytes Format Units  {'Label':<{label_width}} Explanations",
        rule,
    ]
    start = 1
    for field in fields:
        form = field.choose_format()
        end = start + field.width - 1
        place = f"{start:>4}-{end:>3}" if end > start else f"{end:>8}"
        unit = _UNITS.get(field.unit, field.unit)
        opening = f"{place} {form:<6} {unit:<6} {field.label:<{label_width}} "
        text = field.explanation
        if field.has_blanks and not isinstance(field, _TextField):
            text = f"? {text}"  # the standard's mark for a number that may be missing
        indent = " " * (len(opening) + 1)
        lines += textwrap.wrap(text, _LINE_WIDTH, initial_indent=opening, subsequent_indent=indent)
        start = end + 2
    if any(field.name in _WITH_FALSE_ALARMS for field in fields):
        lines += [rule, *textwrap.wrap(_NOTE, _LINE_WIDTH, subsequent_indent="    ")]
    return [*lines, rule]


def machine_readable(rows: Iterable[Row]) -> Iterator[str]:
    """Yield the lines of the table. A survey's stars wait on disk until the formats are known."""
    fields = list(_fields())
    remaining = iter(rows)
    batches = 0
    with tempfile.SpooledTemporaryFile(_MOST_BYTES_IN_MEMORY) as waiting:
        while batch := list(islice(remaining, _STARS_AT_ONCE)):
            pickle.dump({field.name: field.take(batch) for field in fields}, waiting)
            batches += 1

        fields = [field for field in fields if field.has_values]
        for line in _description(fields):
            yield line + "\n"
        waiting.seek(0)
        for _ in range(batches):
            taken = pickle.load(waiting)
            columns = [field.cells(taken[field.name]) for field in fields]
            yield from (" ".join(cells) + "\n" for cells in zip(*columns, strict=True))
