"""Results as an AASTeX table that pdflatex compiles, whatever the stars are called."""

import unicodedata
from collections.abc import Sequence

from mira_trend.report.rows import Row
from mira_trend.support.numbers import period_text, rounded_up, with_error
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
}
_ACCENTS = dict(
    zip("\u0300\u0301\u0302\u0303\u0308\u030a\u030c\u0327\u030b\u0304", "`'^~\"rvcH=", strict=True)
)
# The Greek letters that LaTeX has no command for look like these Latin ones.
_LOOK_ALIKES = dict(zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧο", "ABEZHIKMNOPTXo", strict=True))
_NO_DATA = r"\nodata"
_NULLS = {
    "scatter": "AR(1) scatter and timing error",
    "population": "the noise of a population of like stars",
    "clock": "timing error alone",
}


def latex_text(text: str) -> str:
    """Return a name in ASCII that LaTeX sets as text."""

    def one(character: str) -> str:
        base, *marks = list(unicodedata.normalize("NFD", character))
        if character in _SPECIAL or character.isascii():
            return _SPECIAL.get(character, character)
        if greek_name(base):
            return f"${_LOOK_ALIKES[base]}$" if base in _LOOK_ALIKES else f"$\\{greek_name(base)}$"
        if base.isascii() and base.isalpha() and len(marks) == 1 and marks[0] in _ACCENTS:
            return f"\\{_ACCENTS[marks[0]]}{{{base}}}"
        return "".join(_SPECIAL.get(letter, letter) for letter in in_ascii(character))

    return "".join(map(one, unicodedata.normalize("NFKC", one_line(text))))


def _probability(p: float | None, is_bound: bool = False) -> str:
    if not p:
        return _NO_DATA if p is None else "$<10^{-300}$"
    p = rounded_up(p) if is_bound else p
    mantissa, power = f"{p:.1e}".split("e")
    number = f"{p:#.2g}" if p >= 1e-3 else rf"${mantissa}\times10^{{{int(power)}}}$"
    return (r"$\leq$" if is_bound else "") + number


def _rate(row: Row) -> str:
    value, error, power = with_error(row["dp_dt"], row["dp_dt_err"])
    return rf"$({value}\pm{error})\times10^{{{power}}}$" if power else rf"${value}\pm{error}$"


def _onset(row: Row) -> str:
    if row["onset"] is None:
        return _NO_DATA
    onset = row["onset"]
    return f"${onset:.1f}^{{+{row['onset_high'] - onset:.1f}}}_{{-{onset - row['onset_low']:.1f}}}$"


def _null(rows: Sequence[Row]) -> str:
    return " or ".join(sorted({_NULLS[row["null"]] for row in rows}))


def aastex(rows: Sequence[Row]) -> str:
    """Return a ``deluxetable*`` of the main columns."""
    columns = {
        ("Star", ""): [latex_text(row["star"]) for row in rows],
        ("$n$", ""): [str(row["n"]) for row in rows],
        ("$P$", "(d)"): [period_text(row["mean_period"], row["latest_period_err"]) for row in rows],
        (r"$\dot{P}$", "(d yr$^{-1}$)"): [_rate(row) for row in rows],
        ("$p$", ""): [
            _probability(row["p_value"], row["p_value_is_bound"]) + (":" if row["fragile"] else "")
            for row in rows
        ],
        ("$q$", ""): [_probability(row["q_value"], row["p_value_is_bound"]) for row in rows],
        ("Shape", ""): [row["shape"] or _NO_DATA for row in rows],
        ("Onset", ""): [_onset(row) for row in rows],
        ("Degree", ""): [_NO_DATA if row["degree"] is None else str(row["degree"]) for row in rows],
        (r"$\pi_\mathrm{BIC}$", ""): [_probability(row["pi_bic"]) for row in rows],
    }
    columns = {heading: cells for heading, cells in columns.items() if set(cells) != {_NO_DATA}}
    headings, units = (
        " & ".join(rf"\colhead{{{part}}}" for part in parts) for parts in zip(*columns, strict=True)
    )
    lines = [
        rf"\begin{{deluxetable*}}{{l{'r' * (len(columns) - 1)}}}",
        r"\tablecaption{Tests of period change}",
        rf"\tablehead{{{headings}\\ {units}}}",
        r"\startdata",
        " \\\\\n".join(" & ".join(cells) for cells in zip(*columns.values(), strict=True)),
        r"\enddata",
        r"\tablecomments{$n$ is the number of intervals. $p$ tests a constant period with "
        rf"{_null(rows)}; a colon marks a verdict that is fragile. Onsets have 95\% "
        r"intervals. The verdict does not rest on the degree or on $\pi_\mathrm{BIC}$. "
        f"Computed with mira-trend {__version__}.}}",
        r"\end{deluxetable*}",
    ]
    return "\n".join(lines) + "\n"
