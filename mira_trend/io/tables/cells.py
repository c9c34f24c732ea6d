"""The text of one cell, cleaned of its marks, as a number or a date."""

import datetime
import re
import unicodedata
from collections.abc import Iterable

from dateutil import parser

from mira_trend.io.tables.months import month_of
from mira_trend.support.units import jd_of

EMPTY = frozenset(["", "na", "n/a", "#n/a", "null", "none", "-", "--", "---", "...", "?", "\\n"])
_PLAIN = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([ed][+-]?\d+)?|[+-]?(nan|inf|infinity)", re.IGNORECASE)
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}(?P<mark>[,.' _’])\d{3}((?P=mark)\d{3})*((?!(?P=mark))[.,]\d*)?")
_LAKH = re.compile(r"[+-]?\d{1,2}(,\d\d)+,\d{3}(\.\d*)?")
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
_YEAR = r"(?:1[5-9]|2[01])\d\d"
MONTH_ONLY = re.compile(
    rf"{_YEAR}[-/](?:0[1-9]|1[0-2])|(?:0?[1-9]|1[0-2])/{_YEAR}|{_YEAR}[- ]{_MONTH}|{_MONTH}[- ]{_YEAR}",
    re.IGNORECASE,
)
_ENGLISH = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
_MID_MONTH = 15.2  # days after it begins
_CLOCK = r"(?:[t ]+\d\d?:\d\d(?::\d\d(?:[.,]\d+)?)?(?: ?[ap]\.?m\.?)?(?: ?(?:z|utc?|gmt|[+-]\d\d:?\d\d))?)?"
_DAY = r"\d\d?(?:\.\d+|st|nd|rd|th)?"
DATE = re.compile(
    rf"(?:\d{{4}}[-/.]\d\d?[-/.]{_DAY}|\d{{4}}[- /]{_MONTH}[- /]{_DAY}"
    rf"|(?P<first>\d\d?)[-/.] ?(?P<second>\d\d?)[-/.] ?(?:\d{{4}}|\d\d)"
    rf"|{_DAY}\.?[- /]{_MONTH},?[- /](?:\d{{4}}|\d\d)|{_MONTH} {_DAY},? \d{{4}}){_CLOCK}"
    rf"|{MONTH_ONLY.pattern}",
    re.IGNORECASE,
)
_NUMBER = r"[+-]?\d+(?:[.,](?P<decimals>\d*))?"
_SIZE = r"\d*[.,]?\d+(?:[eE][+-]?\d+)?"
_WITH_ERROR = re.compile(
    rf"(?P<value>{_NUMBER})[:?]? ?(?:\((?P<last>{_SIZE})\)|\(?(?:±|\+/?-) ?(?P<size>{_SIZE})\)?"
    rf"|\+(?P<above>{_SIZE}) ?/? ?-(?P<below>{_SIZE}))"
)
# Taken off before Unicode is normalised, which would make a superscript one more digit.
_SUPERSCRIPTS = re.compile("(?<=[\\d)])[⁰¹²³⁴-⁹⁽⁾ªºᵃ-ᵛʰ-ʸᶜᶠⁱⁿ]+")
_FOOTNOTE = re.compile(r"(?<=[\d)\]]) ?([*†‡§¶!]+|\^\w|\[\w\w?\]|\([a-z*]\))$|(?<=[\d.]{5}) ?[abce-h]\)?$")
_BRACKETED = re.compile(r"[(\[](?=(?:\D*\d){4})([^()\[\]]+)[)\]]")  # and not a reference, such as (1)
_FOREIGN_DATE = re.compile(
    r"(?P<before>\d{4}\.?|\d\d?(?:\.\d*|er)?)?[-. /]*(?:de )?"
    r"(?P<month>[^\W\d_]+)[-. /]*(?:de )?(?P<after>\d.*)?"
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


def _unmarked(text: str) -> str:
    text = tidy(text if text.isascii() else _SUPERSCRIPTS.sub("", text))
    text = _FOOTNOTE.sub("", text.lstrip("<>~≈*").rstrip(":?").strip())
    return bracketed[1].strip() if (bracketed := _BRACKETED.fullmatch(text)) else text


def bare(text: str) -> str:
    """Remove also marks, brackets, any error, and a word for days or for the year. Put a month in English."""
    if _PLAIN.fullmatch(text):
        return text
    text = re.sub(r"(?<=\d) ?(days?|d|[гр]\.?|r\.)$", "", _unmarked(text).rstrip(":?"))
    if with_error := _WITH_ERROR.fullmatch(text):
        return with_error["value"]
    found = _FOREIGN_DATE.fullmatch(text)
    if found and (month := month_of(found["month"])):
        parts = [
            (found["before"] or "").removesuffix("er").rstrip("."),
            _ENGLISH[month - 1],
            found["after"] or "",
        ]
        english = " ".join(filter(None, parts)).rstrip(".")
        return english if DATE.fullmatch(english) else text
    return text


def error_in(text: str) -> float | None:
    """Return the error in a cell such as 2452213.9475(3), or 331 ± 2; of two, their mean."""
    found = _WITH_ERROR.fullmatch(re.sub(r"(?<=\d) ?(days?|d)$", "", _unmarked(text)))
    if not found:
        return None
    if found["last"] and found["last"].isdecimal():
        return int(found["last"]) / 10.0 ** len(found["decimals"] or "")
    sizes = [
        float(found[part].replace(",", ".")) for part in ("last", "size", "above", "below") if found[part]
    ]
    return sum(sizes) / len(sizes)


def is_uncertain(text: str) -> bool:
    """Tell whether a value is marked as uncertain, or has a footnote."""
    text = tidy(text)
    return text.endswith((":", "?")) or _unmarked(text) != text


def is_value(text: str) -> bool:
    """Tell whether a cell holds a number or a date."""
    if _PLAIN.fullmatch(text):
        return True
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
    """Return the JD of a calendar date with a four-digit year, or None. A month means its middle."""
    if MONTH_ONLY.fullmatch(text):
        year, month = sorted(re.findall(r"\d+|\b[a-z]{3}", text.lower()), key=len, reverse=True)
        return jd_of(datetime.datetime(int(year), month_of(month) or int(month), 1)) + _MID_MONTH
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
