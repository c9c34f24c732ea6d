"""Which column holds what, and so what kind of table this is."""

import re

import numpy as np

from mira_trend.io import cells
from mira_trend.io.options import ReadOptions
from mira_trend.io.roles import VALUE_ROLES, plain_name, recognise
from mira_trend.support.arrays import Floats
from mira_trend.support.errors import InputError, UnreadableError
from mira_trend.timings.numbering import guess_period

_NEEDS = {
    "timings": ["time"],
    "pseudo-periods": ["period"],
    "o-c": ["cycle", "o-c"],
    "light-curve": ["time", "magnitude"],
}
_COMMON_BANDS = {"V", "Vis.", "B", "R", "I", "g", "r"}
_HELP = "Name the columns, as in --column time=2 --column cycle=1, or give --kind."


def choose_columns(
    names: list[str], sample: list[list[str]], options: ReadOptions
) -> tuple[dict[str, int], str | None]:
    """Return the column of each role, and the kind of table unless only a star's rows can tell."""
    texts = [[row[i] if i < len(row) else "" for row in sample] for i in range(len(names))]
    roles = recognise(names)
    _settle_names(roles, names, texts)
    if not options.columns.keys() & set(VALUE_ROLES) and not roles.keys() & {"time", "period", "o-c", "year"}:
        guessed = _guess(texts, options.kind)
        if any(roles.get(role, index) != index for role, index in guessed.items()):
            guessed = {}
        roles = {role: index for role, index in guessed.items() if index not in roles.values()} | roles
    for role, wanted in options.columns.items():
        index = _named(names, wanted)
        roles = {other: i for other, i in roles.items() if i != index} | {role: index}

    if (
        "time" not in roles
        and "year" in roles
        and ({"month", "day"} <= roles.keys() or len(roles.keys() & {"period", "o-c"}) == 0)
    ):
        roles["time"] = roles["year"]
    kind = options.kind or _kind(roles, options)
    missing = [role for role in _NEEDS[kind or "timings"] if role not in roles]
    if missing:
        listed = (
            ", ".join(repr(name[:30]) for name in names[:30]) if any(names) else f"{len(names)} without names"
        )
        raise UnreadableError(f"No column of {missing[0]} was recognised; the columns are {listed}. {_HELP}")
    return roles, kind


def _named(names: list[str], wanted: str | int) -> int:
    for spelling in (str, str.casefold, plain_name):
        found = [i for i, name in enumerate(names) if name and spelling(name) == spelling(str(wanted))]
        if found:
            return found[0]
    if str(wanted).isdecimal() and 1 <= int(wanted) <= len(names):
        return int(wanted) - 1
    raise UnreadableError(
        f"There is no column {wanted!r}. Give one of {names}, or a number from 1 to {len(names)}."
    )


def _kind(roles: dict[str, int], options: ReadOptions) -> str | None:
    if "period" in roles and ("period" in options.columns or not roles.keys() & {"time", "o-c"}):
        return "pseudo-periods"
    if {"o-c", "cycle"} <= roles.keys() and "time" not in options.columns:
        return "o-c"
    if "magnitude" not in roles or roles.keys() & {"cycle", "o-c"}:
        return "timings"
    return (
        "light-curve"
        if roles.keys() & {"limit", "method", "catflags"} or "magnitude" in options.columns
        else None
    )


def _numbers(texts: list[str]) -> Floats:
    decimal = cells.decimal_mark(texts)
    bare = [cells.bare(text) for text in texts]
    return np.array(
        [cells.to_jd(t, True) or cells.to_jd(t, False) or cells.to_number(t, decimal) for t in bare], float
    )


def _settle_names(roles: dict[str, int], names: list[str], texts: list[list[str]]) -> None:
    """Look at the values under names that have two meanings."""
    if "cycle" in roles and "time" not in roles and plain_name(names[roles["cycle"]]) == "epoch":
        values = _numbers(texts[roles["cycle"]])
        values = values[np.isfinite(values)]
        if len(values) and (values.min() > 2e6 or np.mean(values * 2 % 1 == 0) < 0.5):
            roles["time"] = roles.pop("cycle")
    if "time" in roles and _is_clock(texts[roles["time"]]):
        others = recognise(["" if index == roles["time"] else name for index, name in enumerate(names)])
        roles["clock"] = roles.pop("time")
        roles.update({"time": others["time"]} if "time" in others else {})
    if "clock" in roles and not _is_clock(texts[roles["clock"]]):
        del roles["clock"]


def _is_clock(texts: list[str]) -> bool:
    return any(re.fullmatch(r"\d\d?:\d\d(:[\d.]+)?", text.strip()) for text in texts)


def _guess(texts: list[list[str]], kind: str | None) -> dict[str, int]:
    """Assign roles to unnamed columns by the shape of their values."""
    columns = [_numbers(column) for column in texts]
    numeric = [i for i, values in enumerate(columns) if np.isfinite(values).sum() > len(values) / 2]
    if not numeric:
        return {}
    complete = np.all([np.isfinite(columns[i]) for i in numeric[:2]], axis=0)
    a, b = columns[numeric[0]][complete], columns[numeric[min(1, len(numeric) - 1)]][complete]
    whole = bool(len(a)) and np.mean(a * 2 % 1 == 0) > 0.95 and np.abs(a).max() < 1e6
    if len(a) < 3:
        order = ["time"]
    elif len(numeric) == 1:
        order = ["period" if kind == "pseudo-periods" or (kind is None and _look_like_periods(a)) else "time"]
    elif kind in ("light-curve", "o-c", "pseudo-periods"):
        order = {
            "light-curve": ["time", "magnitude", "magnitude_error"],
            "o-c": ["cycle", "o-c", "error"],
        }.get(kind, ["cycle", "period"])
    elif whole and _in_step(a, b) and np.ptp(b) > 0.05 * np.ptp(a) and not _look_like_periods(b):
        order = ["cycle", "time", "error"]
    elif np.all(b % 1 == 0) and _in_step(b, a):
        order = ["time", "cycle", "error"]
    elif whole and a.min() < 1000 and np.median(np.abs(np.diff(np.sort(a)))) == 1 and _look_like_periods(b):
        order = ["cycle", "period"]
    elif whole and a.min() < 1000:
        order = ["cycle", "o-c", "error"]
    elif kind == "timings" or (len(numeric) == 2 and _look_like_errors(a, b)):
        order = ["time", "error"]
    else:
        order = ["time", "magnitude", "magnitude_error"]
    roles = dict(zip(order, numeric, strict=False))

    for index, column in enumerate(texts):
        words = {cells.tidy(text) for text in column} - {""}
        filled = sum(bool(text.strip()) for text in column) > len(column) / 2
        if index in numeric or not words:
            continue
        if "magnitude" not in roles and all(word.casefold() in ("m", "max", "min") for word in words):
            roles["type"] = index
        elif (
            "magnitude" in roles
            and index == len(texts) - 1
            and all(word in set("GPDTVZUY") for word in words)
        ):
            roles["flag"] = index
        elif filled and (index < numeric[0] or (words & _COMMON_BANDS and "magnitude" in roles)):
            raise UnreadableError(
                f"Column {index + 1} holds text, such as {min(words)[:30]!r}, "
                "that may name a star or a band. "
                "Add a header line, or name the columns, as in --column star=1 --column time=2."
            )
    return roles


def _in_step(cycles: Floats, times: Floats) -> bool:
    return bool(np.ptp(cycles) > 0 and np.ptp(times) > 0 and np.corrcoef(cycles, times)[0, 1] > 0.98)


def _look_like_periods(values: Floats) -> bool:
    middle, steps = np.median(values), np.diff(values)
    sorted_times = np.all(steps >= 0) or np.all(steps <= 0)
    tight = np.median(np.abs(values - middle)) < 0.15 * middle
    return bool(0 < middle < 5000 and tight and (not sorted_times or np.ptp(values) == 0))


def _look_like_errors(times: Floats, values: Floats) -> bool:
    spacing = np.diff(np.unique(times))
    return bool(len(spacing) > 1 and values.min() >= 0 and np.median(values) < 0.2 * np.median(spacing)) and (
        float(np.median(values)) < 0.1 or looks_like_maxima(times, values, shortest=0)
    )


def looks_like_maxima(times: Floats, values: Floats, shortest: float = 20) -> bool:
    """Tell one row for each maximum from a light curve, whose magnitudes follow on from each other."""
    order = np.argsort(times)
    times, values = times[order], values[order]
    if not 3 <= len(np.unique(times)) <= 5000 or np.median(np.diff(times)) < shortest:
        return False
    try:
        period = guess_period(times)
    except InputError:
        return False
    if period < shortest or np.mean(np.diff(times) < period / 2) > 0.4:
        return False
    if (
        period < 100
        and np.ptp(values) > 0
        and np.mean(np.diff(values) ** 2) < 0.9 * np.var(values)
        and period > 20
    ):
        raise UnreadableError(
            f"The rows lie {period:.3g} d apart: they could be maxima, or an evenly sampled light curve. "
            "Give --kind timings or --kind light-curve."
        )
    return True
