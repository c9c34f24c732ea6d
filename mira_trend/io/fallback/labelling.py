"""The roles that are the same in any reading.

A role that a name suggested is taken away if the values contradict it. A column of known words, such as
``vis`` and ``ccd``, is given its role whatever it is called.
"""

import re
from collections.abc import Callable

import numpy as np

from mira_trend.io.fallback.profiles import Profile, Profiles
from mira_trend.io.fallback.table_kinds import names_brightness
from mira_trend.io.options import ReadOptions
from mira_trend.io.tables import labels
from mira_trend.io.tables import values as looks
from mira_trend.io.tables.columns import Column
from mira_trend.io.tables.roles import plain_name, recognise
from mira_trend.io.tables.stacking import band_named
from mira_trend.io.tables.table import Table

_TIME_OF_DAY = re.compile(r"(?i)\d\d?:\d\d(:[\d.]+)?( ?[ap]\.?m\.?)?( ?(z|utc?|gmt|[+-]\d\d:?\d\d))?")
_ECLIPSE_CODES = (0, 0.5, 1, 2)
_SHARE_OF_KNOWN_METHODS = 0.4  # observers name the rest in ways of their own


def labelled(table: Table, profiles: Profiles, options: ReadOptions) -> Table:
    """Return the table with its names checked, and with the roles that its words give."""
    steps = (_checked_cycle, _checked_clock, _checked_brightness, _checked_type, _with_words, _with_series)
    for step in steps:
        table = step(table, profiles, options)
    return table


def _checked_cycle(table: Table, profiles: Profiles, options: ReadOptions) -> Table:
    """An "epoch" may be a cycle's number or a date, and an "e" may be an error."""
    if "time" in table:
        unfilled = [role for role in ("cycle", "o-c") if role in table and profiles[table[role]].is_blank]
        table = table.released(*unfilled)
    if "cycle" not in table or options.chose("cycle") or not table["cycle"].has_digits().any():
        return table
    cycles = looks.finite(profiles[table["cycle"]].cycles)
    if looks.mostly(cycles * 2 % 1 == 0, looks.HALF) and not looks.are_jds(cycles):
        return table
    if "time" not in table and plain_name(table["cycle"].name) in ("epoch", "transit"):
        return table.assigned("time", table["cycle"])
    return table.released("cycle")


def holds_times_of_day(column: Column) -> bool:
    """Tell whether a column holds hours and minutes, with no date."""
    return any(_TIME_OF_DAY.fullmatch(text.strip()) for text in column.sample())


def _checked_clock(table: Table, profiles: Profiles, options: ReadOptions) -> Table:
    """A column called "time" or "UT" may hold the time of day, beside a date."""
    if "time" in table and holds_times_of_day(table["time"]):
        table = table.assigned("clock", table["time"])
        dates = recognise([column.name for column in table.spare]).get("time")
        return table if dates is None else table.assigned("time", table.spare[dates])
    if "clock" in table and not holds_times_of_day(table["clock"]):
        return table.released("clock")
    return table


def _checked_brightness(table: Table, profiles: Profiles, options: ReadOptions) -> Table:
    if options.chose("flux"):
        return table.released("magnitude")
    if options.chose("magnitude"):
        return table.released("flux")
    if "magnitude" in table and not profiles[table["magnitude"]].is_like_magnitudes:
        table = table.released("magnitude")
    if names_brightness(table) or "band" in table or "magnitude" in options.columns:
        return table
    return _with_magnitudes_named_by_band(table, profiles, options.band)


def _with_magnitudes_named_by_band(table: Table, profiles: Profiles, wanted: str | None) -> Table:
    """A column of magnitudes is often called by its band's letter. Of several, the fullest is the default."""
    by_band = {
        band_named(profile.name): profile
        for profile in profiles.spare(table)
        if band_named(profile.name) and profile.is_like_magnitudes
    }
    if not by_band:
        return table
    in_order = [band for band in labels.BANDS if band in by_band]
    fullest = max(in_order, key=lambda band: len(by_band[band].present))
    band = wanted if wanted in by_band else fullest
    magnitudes = by_band[band].column
    bands = Column.of_texts(magnitudes.name, magnitudes.position, [band] * len(table))
    return table.assigned("magnitude", magnitudes).assigned("band", bands)


def _checked_type(table: Table, profiles: Profiles, options: ReadOptions) -> Table:
    """A "type" may be that of the detector, or of the star."""
    if "type" not in table or options.chose("type"):
        return table
    types = profiles[table["type"]]
    is_coded = looks.mostly(np.isin(types.present, _ECLIPSE_CODES))
    is_worded = types.is_labelled(labels.event_of, looks.HALF) and not _holds_method_letters(types)
    return table if is_coded or is_worded else table.released("type")


def _holds_events(profile: Profile) -> bool:
    """I alone is more likely a band than a primary eclipse."""
    if not profile.is_labelled(labels.event_of) or _holds_method_letters(profile):
        return False
    return not profile.column.is_one_of("i").all()


def _holds_systems(profile: Profile) -> bool:
    return profile.is_labelled(labels.time_system_of)


def _holds_method_letters(profile: Profile) -> bool:
    """V and C alone may be filters, and P alone a primary eclipse."""
    if not profile.is_labelled(labels.method_of):
        return False
    letters = set(profile.column.words()) & labels.METHOD_LETTERS.keys()
    return len(letters) > 1 and not letters <= {"v", "c"}


def _holds_methods(profile: Profile) -> bool:
    def is_a_method_word(text: str) -> bool:
        return sum(map(str.isalpha, text)) > 1 and bool(labels.method_of(text))

    return profile.is_labelled(is_a_method_word, _SHARE_OF_KNOWN_METHODS) or _holds_method_letters(profile)


def _holds_bands(profile: Profile) -> bool:
    return profile.is_labelled(lambda text: labels.band_of(text) in labels.BANDS)


def _with_words(table: Table, profiles: Profiles, options: ReadOptions) -> Table:
    """Find the columns of events, time systems, methods and bands by their words."""
    tests: dict[str, Callable[[Profile], bool]] = {
        "type": _holds_events,
        "system": _holds_systems,
        "method": _holds_methods,
    }
    if names_brightness(table) or not any(table.names):
        tests["band"] = _holds_bands
    for role, holds in tests.items():
        if role in table or role in options.columns:
            continue
        if found := next(filter(holds, profiles.spare(table)), None):
            table = table.assigned(role, found.column)
    return table


def _with_series(table: Table, profiles: Profiles, options: ReadOptions) -> Table:
    """Any column of words may mark some rows as limits or as discrepant, as VStar's series does."""
    if not names_brightness(table) and any(table.names):
        return table
    columns = [
        *table.spare,
        *(table[role] for role in ("band", "method", "comment", "flag") if role in table),
    ]
    worded = [column for column in columns if profiles[column].has_few_labels]
    for role, mark_of in (("limit", labels.limit_of), ("flag", labels.rejection_of)):
        marked = [column for column in worded if any(map(mark_of, column.labels))]
        if marked and role not in table:
            table = table.assigned(role, marked[0].rewritten(mark_of))
    return table
