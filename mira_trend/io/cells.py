"""The text of one cell as a number or a date."""

import datetime
import re
import unicodedata
from collections.abc import Iterable

from dateutil import parser

from mira_trend.support.units import jd_of

EMPTY = frozenset(["", "na", "n/a", "#n/a", "null", "none", "-", "--", "---", "...", "?", "\\n"])
_PLAIN = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([ed][+-]?\d+)?|[+-]?(nan|inf|infinity)", re.IGNORECASE)
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}(?P<mark>[,.' _’])\d{3}((?P=mark)\d{3})*((?!(?P=mark))[.,]\d*)?")
_LAKH = re.compile(r"[+-]?\d{1,2}(,\d\d)+,\d{3}(\.\d*)?")
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
_CLOCK = r"(?:[t ]+\d\d?:\d\d(?::\d\d(?:[.,]\d+)?)?(?: ?[ap]\.?m\.?)?(?: ?(?:z|utc?|gmt|[+-]\d\d:?\d\d))?)?"
_DAY = r"\d\d?(?:\.\d+|st|nd|rd|th)?"
DATE = re.compile(
    rf"(?:\d{{4}}[-/.]\d\d?[-/.]{_DAY}|\d{{4}}[- /]{_MONTH}[- /]{_DAY}"
    rf"|(?P<first>\d\d?)[-/.] ?(?P<second>\d\d?)[-/.] ?(?:\d{{4}}|\d\d)"
    rf"|{_DAY}\.?[- /]{_MONTH},?[- /](?:\d{{4}}|\d\d)|{_MONTH} {_DAY},? \d{{4}}){_CLOCK}",
    re.IGNORECASE,
)
_DASHES = str.maketrans("−–—‐", "----", "\u200b\ufeff\u200e\u200f\x1a\0")


def tidy(text: str) -> str:
    """Remove what editors and spreadsheets wrap a value in."""
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text)
    text = text.translate(_DASHES).strip()
    if text.startswith('="') and text.endswith('"'):
        text = text[1:]
    return text.strip("\"'“”").strip()


def bare(text: str) -> str:
    """Remove also the marks for a limit or an uncertain value, and a unit of days."""
    text = tidy(text).lstrip("<>").rstrip(":?").strip()
    return re.sub(r"(?<=\d) ?(days?|d)$", "", text)


def is_value(text: str) -> bool:
    """Tell whether a cell holds a number or a date."""
    text = bare(text)
    return any(pattern.fullmatch(text) for pattern in (_PLAIN, _GROUPED, _LAKH, DATE))


def decimal_mark(texts: Iterable[str]) -> str | None:
    """Return the decimal mark that these cells use, if any of them leaves no doubt."""
    votes = {".": 0, ",": 0}
    for text in map(bare, texts):
        grouped = _GROUPED.fullmatch(text)
        if (grouped or _PLAIN.fullmatch(text)) and not _EITHER.fullmatch(text):
            for mark in votes:
                votes[mark] += mark in text and not (grouped and grouped["mark"] == mark)
    return max(votes, key=votes.__getitem__) if any(votes.values()) else None


def to_number(text: str, decimal: str | None) -> float | None:
    """Return a bare cell's number, or None. `decimal` settles forms such as 1,234."""
    if _EITHER.fullmatch(text):
        return float(text.replace(",", ".") if decimal in (None, text[-4]) else text[:-4] + text[-3:])
    if grouped := _GROUPED.fullmatch(text):
        text = text.replace(grouped["mark"], "")
    elif _LAKH.fullmatch(text):
        text = text.replace(",", "")
    return float(text.replace(",", ".").lower().replace("d", "e")) if _PLAIN.fullmatch(text) else None


def to_jd(text: str, day_first: bool) -> float | None:
    """Return the JD of a calendar date with a four-digit year, or None."""
    match = DATE.fullmatch(text)
    if not match or not re.search(r"(?<![\d.:+])\d{4}(?!\d)|\.\d{4}\b", text):
        return None
    fraction = (
        None if match["first"] or ":" in text else re.search(r"(?<=[-/ ])\d\d?(\.\d+)|^\d\d?(\.\d+) ", text)
    )
    part = (fraction[1] or fraction[2]) if fraction else ""
    text = text.replace(part, "", 1) if part else text
    try:
        moment = datetime.datetime.fromisoformat(text)
    except ValueError:
        try:
            moment = parser.parse(
                re.sub(r"(?i)ut$", "UTC", text), dayfirst=day_first and bool(match["first"])
            )
        except (ValueError, OverflowError):
            return None
        # dateutil swaps day and month rather than fail.
        if match["first"] and moment.day != int(match["first" if day_first else "second"]):
            return None
    return jd_of(moment) + float(part or 0)
