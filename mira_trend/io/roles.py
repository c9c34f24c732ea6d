"""What a column's name says that it holds."""

import re
import unicodedata

from mira_trend.io.cells import tidy

_JD = r"([hbg]?[mr]?jd|jj|bjd|btjd|bkjd|(heliocentric|barycentric|modified)?julian(date|day))"
_JD += r"(hel|geo|tdb|utc|tt)?"
_EVENT = r"(of)?(max(imum|ima)?|min(imum|ima)?|mid|transit|obs(erved)?)"
_ERROR = r"(err(or)?s?|sig(ma)?|unc(ert(ainty)?)?|sd|std|σ)"
# For each role, the patterns in order of preference.
_PATTERNS = {
    "time": [
        rf"({_JD}|t|time){_EVENT}({_JD})?|{_EVENT}({_JD}|time)|tom|t0|midtime",
        rf"(time)?{_JD}(24\d{{5}})?",
        r"t|times?|timing|o|observed|max(imum|ima)?",
        rf"(ut|utc|calendar|{_EVENT})?date(time|utc?|{_EVENT})?|timestamp|datum",
    ],
    "cycle": [r"cycles?(no|nr|num|number|count)?|e\d?|j", r"epoch(no|number)?|orbit"],
    "error": [
        rf"{_ERROR}({_JD}|t|time|oc)|({_JD}|t|time|timing|oc|tmax|tmid){_ERROR}|e({_JD}|tmax|time|oc)",
        _ERROR,
    ],
    "period": [r"pseudoperiods?|yj?|intervals?|cyclelength", r"periods?|p|p0"],
    "o-c": [r"(oc|omc|ominusc)\d?(d|days?|min|minutes|s|sec|seconds|h|hours)?"],
    "magnitude": [r"mag(nitude)?s?", r"[a-z]mag|mag[a-z]|mag(at)?max|maxmag|brightness"],
    "magnitude_error": [rf"mag(nitude)?{_ERROR}|emag"],
    "band": [r"band|filter|filtercode|filt|passband"],
    "star": [r"star(name|id)?", r"target(name)?|object(name)?|name"],
    "type": [r"type|kind|event|extremum|maxmin|minmax"],
    "flag": [r"validation(flag)?|val|flag"],
    "limit": [r"fainterthan|islimit|upperlimit"],
    "method": [r"measurementmethod|mtype"],
    "quality": [r"quality"],
    "catflags": [r"catflags"],
    "camera": [r"camera"],
    "survey_id": [r"oid"],
    "comment": [r"comments?|notes?|remarks?"],
    "year": [r"(decimal)?year|yr"],
    "month": [r"month"],
    "day": [r"day"],
    "clock": [r"utc?|time"],
    "version": [r"formatversion"],
}
_COMPILED = {role: [re.compile(pattern) for pattern in patterns] for role, patterns in _PATTERNS.items()}
_BRACKETS = re.compile(r"\(.*?\)|\[.*?\]")
_DAYS_PER = {"d": 1, "h": 1 / 24, "min": 1 / 1440, "s": 1 / 86400, "ms": 1 / 86400e3, "yr": 365.25}
_UNIT_WORDS = {"day": "d", "days": "d", "hr": "h", "hour": "h", "hours": "h", "sec": "s", "seconds": "s"}
_UNIT_WORDS |= {
    "minutes": "min",
    "mins": "min",
    "years": "yr",
    "cycles": "cycle",
    "phase": "cycle",
    "p": "cycle",
}
VALUE_ROLES = ("time", "cycle", "period", "o-c", "magnitude", "year")


def plain_name(name: str) -> str:
    """Reduce a column's name to its letters and digits, without a unit in brackets."""
    name = unicodedata.normalize("NFKD", _BRACKETS.sub("", tidy(name))).casefold()
    return "".join(letter for letter in name if letter.isalnum())


def recognise(names: list[str]) -> dict[str, int]:
    """Return the column that best fits each role."""
    plain, roles = [plain_name(name) for name in names], dict[str, int]()
    short = [re.sub(r"(?<=.)(in)?(days?|d)$", "", name) for name in plain]
    for role, patterns in _COMPILED.items():
        for pattern in patterns:
            found = [i for spelt in (plain, short) for i, name in enumerate(spelt) if pattern.fullmatch(name)]
            found = [i for i in found if i not in roles.values()]
            if found:
                roles[role] = found[0]
                break
    return roles


def unit_of(name: str) -> float | str | None:
    """Return the days in the unit that a column's name ends with, "cycle", or None if it has none."""
    words = re.findall(r"[^\W\d_]+", tidy(name).casefold())
    unit = _UNIT_WORDS.get(words[-1], words[-1]) if len(words) > 1 else ""
    return "cycle" if unit == "cycle" else _DAYS_PER.get(unit)
