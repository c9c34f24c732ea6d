"""Text, numbers and tables in LaTeX that pdflatex compiles, whatever the stars are called."""

import re
import unicodedata

from mira_trend.support.numbers import Rounded, rounded_up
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
    "–": "--",
}
_ACCENTS = dict(
    zip("\u0300\u0301\u0302\u0303\u0308\u030a\u030c\u0327\u030b\u0304", "`'^~\"rvcH=", strict=True)
)
# The Greek letters that LaTeX has no command for look like these Latin ones.
_LOOK_ALIKES = dict(zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧο", "ABEZHIKMNOPTXo", strict=True))
NO_DATA = r"\nodata"
_LONG_ABOVE = 30  # lines; a longer table runs over several pages


def latex_text(text: str) -> str:
    """Return words in ASCII that LaTeX sets as text."""

    def one(character: str) -> str:
        base, *marks = list(unicodedata.normalize("NFD", character))
        if character in _SPECIAL or character.isascii():
            return _SPECIAL.get(character, character)
        if greek_name(base):
            return f"${_LOOK_ALIKES[base]}$" if base in _LOOK_ALIKES else f"$\\{greek_name(base)}$"
        if base.isascii() and base.isalpha() and len(marks) == 1 and marks[0] in _ACCENTS:
            return f"\\{_ACCENTS[marks[0]]}{{{base}}}"
        return "".join(_SPECIAL.get(letter, letter) for letter in in_ascii(character))

    pieces = re.split("(?<=-)(?=-)", unicodedata.normalize("NFKC", one_line(text)))  # or they make a dash
    return "{}".join("".join(map(one, piece)) for piece in pieces)


def probability(p: float | None, is_bound: bool = False) -> str:
    """Return a p-value for a table."""
    if not p:
        return NO_DATA if p is None else "$<10^{-300}$"
    p = rounded_up(p) if is_bound else p
    mantissa, power = f"{p:.1e}".split("e")
    number = f"{p:#.2g}" if p >= 1e-3 else rf"${mantissa}{{\times}}10^{{{int(power)}}}$"
    return (r"$\leq$" if is_bound else "") + number


def measured(number: Rounded) -> str:
    """Return a value and its error as mathematics, without the dollars, set tightly to fit a table."""
    pair = rf"{number.value}{{\pm}}{number.error}"
    return rf"({pair}){{\times}}10^{{{number.power}}}" if number.power else pair


def deluxetable(
    caption: str, columns: str, headings: list[list[str]], lines: list[str], comments: str
) -> str:
    """Return an AASTeX table. `columns` has a letter for each, and `lines` are rows of cells joined by &."""
    head = r"\\ ".join(" & ".join(rf"\colhead{{{part}}}" for part in parts) for parts in headings)
    pieces = [
        *[r"\startlongtable"] * (len(lines) > _LONG_ABOVE),
        rf"\begin{{deluxetable*}}{{{columns}}}",
        r"\tabletypesize{\scriptsize}",
        r"\setlength{\tabcolsep}{2.5pt}",
        rf"\tablecaption{{{caption}}}",
        rf"\tablehead{{{head}}}",
        r"\startdata",
        " \\\\\n".join(lines),
        r"\enddata",
        rf"\tablecomments{{{comments} Computed with mira-trend {__version__}.}}",
        r"\end{deluxetable*}",
    ]
    return "\n".join(pieces) + "\n"
