"""Text, numbers and tables in LaTeX that pdflatex compiles, whatever the stars are called."""

import math
import re
import textwrap
import unicodedata
from collections.abc import Sequence

from mira_trend.support.numbers import LEAST_MEASURED_P, Rounded, rounded_up, unit_for, with_error
from mira_trend.support.safe_text import greek_name, in_ascii, one_line
from mira_trend.version import __version__

_SPECIAL = {character: "\\" + character for character in "#$%&_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "]": "{]}",
    "*": "{*}",
    "−": "$-$",
    "±": r"$\pm$",
    "°": r"$^\circ$",
    "≤": r"$\leq$",
    "≥": r"$\geq$",
    "–": "--",
}
# What our own sentences write in plain text, and how a journal sets it.
_SYMBOLS = {
    "π_BIC": r"\pi_\mathrm{BIC}",
    "π_singleton": r"\pi_\mathrm{singleton}",
    "p_steady": r"p_\mathrm{steady}",
    "σ_Z": r"\sigma_Z",
    "v₁": "v_1",
    "π₁": r"\pi_1",
    "π₂": r"\pi_2",
    "O−C": "O-C",
    "p": "p",
}
_PAIR = r"[-+−]?\d[\d.]* ± \d[\d.]*"
_WITH_A_POWER = rf"(?:\({_PAIR}\)|[-+−]?\d(?:\.\d+)?)e[-+]?\d+"
_MATHEMATICS = re.compile(rf"(?<![\w'.-])({'|'.join([*_SYMBOLS, _WITH_A_POWER, _PAIR])})(?!\w)")
_ONE_OR_MORE = re.compile(r"((\d[\d,]*)(?: [a-z]+){1,2})\(s\)")  # as in "3 chosen star(s)"
_COMMENT_WIDTH = 100
# Each combining mark, and its command.
_ACCENTS = dict(
    zip("\u0300\u0301\u0302\u0303\u0308\u030a\u030c\u0327\u030b\u0304", "`'^~\"rvcH=", strict=True)
)
# The Greek letters that LaTeX has no command for look like these Latin ones.
_LOOK_ALIKES = dict(zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧο", "ABEZHIKMNOPTXo", strict=True))
NO_DATA = r"\nodata"
_TIGHT_ABOVE = 11  # columns; more fit across a page only if they are set close together
_LONG_ABOVE = 30  # lines; a longer table runs over several pages


def _latex_character(character: str) -> str:
    if character in _SPECIAL or character.isascii():
        return _SPECIAL.get(character, character)
    base, *marks = list(unicodedata.normalize("NFD", character))
    if base in _LOOK_ALIKES:
        return f"${_LOOK_ALIKES[base]}$"
    if greek_name(base):
        return f"$\\{greek_name(base)}$"
    if base.isascii() and base.isalpha() and len(marks) == 1 and marks[0] in _ACCENTS:
        return f"\\{_ACCENTS[marks[0]]}{{{base}}}"
    return "".join(_SPECIAL.get(letter, letter) for letter in in_ascii(character))


def latex_text(text: str) -> str:
    """Return words on one line, in ASCII that LaTeX sets as text."""
    return _latex_words(one_line(text))


def _latex_words(text: str) -> str:
    normalised = unicodedata.normalize("NFKC", text)
    pieces = re.split("(?<=-)(?=-)", normalised)  # two hyphens together would be set as a dash
    return "{}".join("".join(map(_latex_character, piece)) for piece in pieces)


def counted(count: int, noun: str) -> str:
    """Return a number of things, such as ``1 star`` or ``1,200 stars``."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(items: Sequence[str]) -> str:
    """Join items as a sentence does."""
    if len(items) < 2:
        return "".join(items)
    return f"{', '.join(items[:-1])} and {items[-1]}"


def comment(text: str) -> str:
    """Return advice to the author, which LaTeX does not print."""
    lines = textwrap.wrap(
        in_ascii(one_line(text)), _COMMENT_WIDTH, break_long_words=False, break_on_hyphens=False
    )
    return "\n".join(f"% {line}" for line in lines)


def _as_mathematics(text: str) -> str:
    if text in _SYMBOLS:
        return _SYMBOLS[text]
    number, _, power = text.partition("e")
    number = number.replace("±", r"\pm").replace("−", "-")
    return rf"{number} \times 10^{{{int(power)}}}" if power else number


def latex_prose(text: str) -> str:
    """Return one of our own plain sentences, with its symbols and numbers set as mathematics."""
    text = _ONE_OR_MORE.sub(lambda found: found[1] + ("" if found[2] == "1" else "s"), one_line(text))
    pieces = []
    for index, piece in enumerate(_MATHEMATICS.split(text)):
        is_mathematics = index % 2
        pieces.append(f"${_as_mathematics(piece)}$" if is_mathematics else _latex_words(piece))
    return "".join(pieces)


def scientific(log10: float) -> str:
    """Return a probability, given its logarithm, as mathematics with two digits."""
    if log10 >= math.log10(LEAST_MEASURED_P):
        return f"{10**log10:#.2g}"
    power = math.floor(log10)
    mantissa, _, carry = f"{10 ** (log10 - power):.1e}".partition("e")
    return rf"{mantissa} \times 10^{{{power + int(carry)}}}"


def plain_size(value: float) -> str:
    """Return a size to two digits, with no power of ten."""
    if value == 0:
        return "0"
    size = float(f"{value:.2g}")
    return f"{size:.{max(1 - math.floor(math.log10(size)), 0)}f}"


def p_statement(p: float, is_bound: bool = False, symbol: str = "p") -> str:
    """Return a p-value for a sentence."""
    if p < LEAST_MEASURED_P:
        return f"${symbol} < {LEAST_MEASURED_P}$"
    return rf"${symbol} \leq {rounded_up(p):.2g}$" if is_bound else f"${symbol} = {p:#.2g}$"


def probability(p: float | None, is_bound: bool = False) -> str:
    """Return a p-value for a table."""
    if p is None:
        return NO_DATA
    if p < LEAST_MEASURED_P:
        return f"$<${LEAST_MEASURED_P}"
    if is_bound:
        return r"$\leq$" + probability(rounded_up(p))
    return f"{p:#.2g}"


def measured(number: Rounded) -> str:
    """Return a value and its error as mathematics, without the dollars, set tightly to fit a table."""
    pair = rf"{number.value}{{\pm}}{number.error}"
    return rf"({pair}){{\times}}10^{{{number.power}}}" if number.power else pair


def measured_span(days: float, error: float) -> str:
    """Return a span of time and its error, in the unit that suits its size."""
    scale, unit = unit_for(max(abs(days), error))
    return rf"${measured(with_error(days * scale, error * scale))}$\,{unit}"


def deluxetable(
    caption: str, columns: str, headings: list[list[str]], lines: list[str], comments: str
) -> str:
    """Return an AASTeX table. `columns` has a letter for each, and `lines` are rows of cells joined by &."""
    heading_lines = []
    for parts in filter(any, headings):
        heading_lines.append(" & ".join(rf"\colhead{{{part}}}" for part in parts))
    head = r"\\ ".join(heading_lines)
    pieces = [r"\startlongtable"] if len(lines) > _LONG_ABOVE else []
    pieces += [
        rf"\begin{{deluxetable*}}{{{columns}}}",
        r"\tabletypesize{\scriptsize}",
        rf"\setlength{{\tabcolsep}}{{{2 if len(columns) > _TIGHT_ABOVE else 4}pt}}",
        rf"\tablecaption{{{caption}}}",
        rf"\tablehead{{{head}}}",
        r"\startdata",
        " \\\\\n".join(lines),
        r"\enddata",
        rf"\tablecomments{{{comments} Computed with mira-trend {__version__}.}}",
        r"\end{deluxetable*}",
    ]
    return "\n".join(pieces) + "\n"
