"""What a chosen reading leaves unexplained.

It stands only if its values are what it takes them for, and no spare column could matter as much as its own.
Each check yields a `Question` for every doubt that it finds.
"""

import re
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from mira_trend.io.fallback.labelling import holds_times_of_day
from mira_trend.io.fallback.profiles import Profile
from mira_trend.io.fallback.proposals import Proposals, Reading
from mira_trend.io.fallback.questions import LONGEST_QUOTED, Question
from mira_trend.io.fallback.table_kinds import LIGHT_CURVE, O_MINUS_C, PSEUDO_PERIODS, TIMINGS
from mira_trend.io.fallback.timelines import Timeline
from mira_trend.io.tables import values as looks
from mira_trend.io.tables.columns import Column, NumberColumn
from mira_trend.io.tables.names import star_key
from mira_trend.io.tables.roles import plain_name, recognise, words_of
from mira_trend.io.tables.table import Table
from mira_trend.support.arrays import Floats, nearest_rows
from mira_trend.support.star_names import is_a_designation

_LEAST_TO_JUDGE = 5  # values
_LEAST_IN_A_CURVE = 20  # observations
_MOST_OFFERED = 3  # columns
_SMOOTHER_THAN_ANY_O_MINUS_C = 0.02  # a von Neumann ratio
_LARGEST_ERROR = 0.2  # of a pseudo-period
_AT_MULTIPLES = 0.15  # cycles
_ANOTHER_CYCLE = 0.6  # cycles
_NEARBY = 3  # lengths of the record
_OTHER_YEARS = 0.1  # of the record's length
_SAME_MOMENT = 1.0  # days
_MIDNIGHT = 0.5  # the fraction of a JD
_SAME_VALUE = 1e-9
_OTHER_EVENT = re.compile(r"(?i)sec|ii|2\b|occ|calc|pred|ephem|^c$")
_OF_ANOTHER_STAR = re.compile(r"(?i)comp|check|ref|lim|^[ck]mag")
_LIKE_A_DATE = re.compile(r"\D{0,12}\d{1,4}\D{1,14}\d{1,4}(\D{1,4}\d{1,4})*\D{0,6}")
_FRACTION = re.compile(r"(?i)frac")
_TIME_ZONE = re.compile(r"[jkiecmp]st|[ecmp]dt|[cew]es?t|a[ecw][sd]t|nz[sd]t|mes?z|bst|msk|local")
_OWN_ZONE = re.compile(r"(?i)\d:\d\d.*(z|utc?|gmt|[+-]\d\d:?\d\d)\W*$")
_WORDS_FOR_HOURS = {"time", "hour", "hours"}
_PLURALS = {
    "time": "times",
    "period": "pseudo-periods",
    "o-c": "O−C values",
    "magnitude": "magnitudes",
    "flux": "fluxes",
}


def doubts_of_the_values(reading: Reading, proposals: Proposals) -> Iterator[Question]:
    """Yield the doubts that the measurements are what the reading takes them for."""
    if reading.timeline is None:
        yield from _smooth_as_magnitudes(reading, proposals)
    elif reading.kind == LIGHT_CURVE:
        yield from _unnamed_brightness(reading, reading.timeline, proposals)
    elif reading.kind == TIMINGS:
        yield from _times_of_observations(reading.timeline, proposals)


def doubts_of_the_rest(reading: Reading, table: Table, proposals: Proposals) -> Iterator[Question]:
    """Yield the spare columns of the reading's `table` that could be times, stars or more of the same."""
    spares = proposals.profiles.spare(table)
    yield from _unread_dates(reading, spares, proposals)
    if reading.timeline and not proposals.options.chose("time"):
        yield from _local_times(reading.timeline, table, spares)
        yield from _fractions_apart(reading.timeline, spares)
    yield from _names_of_stars(reading, spares, proposals)
    yield from _more_of_the_series(reading, spares, proposals)
    if reading.kind == LIGHT_CURVE and reading.timeline:
        yield from _curves_one_under_another(reading, reading.timeline, spares, proposals)


def _smooth_as_magnitudes(reading: Reading, proposals: Proposals) -> Iterator[Question]:
    values = reading.values
    is_sure = proposals.wanted or proposals.surely_names_periods() or "o-c" in proposals.table
    counts = reading.cycle.cycles if reading.cycle else np.arange(float(len(values.values)))
    if is_sure or not np.all(values.present > 0) or not looks.vary_smoothly(counts, values.values):
        return
    if values.is_like_magnitudes or looks.roughness(counts, values.values) < _SMOOTHER_THAN_ANY_O_MINUS_C:
        answers = {f"--kind {reading.kind}": "if that is what they are"}
        if reading.cycle:
            answers[f"{reading.cycle.option('time')} {values.option('magnitude')}"] = "for a light curve"
        yield Question(f"The values of {values.title!r} vary as smoothly as magnitudes do.", answers)


def _unnamed_brightness(reading: Reading, timeline: Timeline, proposals: Proposals) -> Iterator[Question]:
    """Only a name tells fluxes, and a mistake would turn every maximum into a minimum."""
    is_customary = reading.role == "magnitude" and reading.values is timeline.customary_magnitudes
    if proposals.is_named(reading.role, reading.values) or is_customary:
        return
    answers = {}
    for profile in (timeline.likeliest_brightness or timeline.unexplained)[:_MOST_OFFERED]:
        if profile.is_like_magnitudes:
            answers[profile.option("magnitude")] = "if larger is fainter"
        answers[profile.option("flux")] = "if larger is brighter"
    if not timeline.is_smooth(reading.values) and not proposals.wanted:
        answers["--kind timings"] = "if the rows are maxima or minima"
    yield Question(
        "This looks like a light curve, but no column is surely a magnitude or a flux "
        "(--column magnitude=NAME names any).",
        answers,
    )


def _times_of_observations(timeline: Timeline, proposals: Proposals) -> Iterator[Question]:
    """A light curve whose brightness is missing, or cannot be read, is no list of maxima."""
    is_counted = "cycle" in timeline.table or timeline.followed_cycles or proposals.options.period
    if proposals.wanted or is_counted or proposals.marks_events(timeline):
        return
    if timeline.rhythm and timeline.rhythm.is_a_cadence:
        spacing = f"every {timeline.rhythm.period:.4g} d"
    elif timeline.rhythm is None and recognise(timeline.table.names).keys() & {"magnitude", "flux"}:
        spacing = "at no one period"
    else:
        return
    yield Question(
        f"The times come {spacing}, as observations do, and no column of brightness was recognised.",
        {"--column magnitude=NAME": "for a light curve", "--kind timings": "if they are maxima or minima"},
    )


def _is_like_dates(profile: Profile) -> bool:
    """Tell whether its cells are not all the same, and are each a few numbers that we cannot read."""
    column = profile.column
    if isinstance(column, NumberColumn) or len(column.labels) < 2 or profile.is_numeric:
        return False
    return looks.mostly(column.map(lambda text: bool(_LIKE_A_DATE.fullmatch(text)), bool), looks.MOST)


def _unread_dates(reading: Reading, spares: list[Profile], proposals: Proposals) -> Iterator[Question]:
    """Without its dates, a table's magnitudes or its counts would pass for something else."""
    role = "time" if reading.timeline else reading.role
    own = reading.timeline.time if reading.timeline else reading.values
    sure_roles = ("time", "period", "o-c")
    is_chosen = any(role in proposals.options.columns for role in sure_roles)
    if (
        is_chosen
        or proposals.wanted in (PSEUDO_PERIODS, O_MINUS_C)
        or own.named_role in sure_roles
        or own.is_dated
    ):
        return
    for profile in filter(_is_like_dates, spares):
        example = profile.column.text(0)[:LONGEST_QUOTED]
        yield Question(
            f"{profile.title!r} could hold the times, but dates such as {example!r} are not understood. "
            "Write them as 1968-05-16, or as JD.",
            {own.option(role): f"if that column is all that matters, as {reading.kind}"},
        )


def _local_times(timeline: Timeline, table: Table, spares: list[Profile]) -> Iterator[Question]:
    """Dates and hours are read as UT, so those that are named for a time zone would be hours out."""
    if not timeline.time.holds_dates:
        return
    read = [timeline.time.column]
    if "clock" in table:
        read.append(table["clock"])
    if any(map(_states_its_zone, read)):
        return
    are_whole_days = np.all(timeline.time.present % 1 == _MIDNIGHT)
    if are_whole_days and "clock" not in table:  # the hours may be in a spare column
        read += [profile.column for profile in spares if _may_hold_hours(profile)]
    for column in read:
        if any(map(_TIME_ZONE.fullmatch, words_of(column.name))):
            yield Question(
                f"{column.name!r} names a time zone, but dates are read as UT. Write them in UT, or each "
                "with its zone, as in 2009-06-18T07:22+09:00.",
                {timeline.time.option("time"): "if some hours do not matter"},
            )


def _states_its_zone(column: Column) -> bool:
    """Tell whether every filled cell has a zone after its hour, as in 07:22+09:00."""
    has_zone = column.map(lambda text: bool(_OWN_ZONE.search(text)), bool)
    return bool(has_zone[~column.blank()].all())


def _may_hold_hours(profile: Profile) -> bool:
    return holds_times_of_day(profile.column) or bool(_WORDS_FOR_HOURS & set(words_of(profile.name)))


def _fractions_apart(timeline: Timeline, spares: list[Profile]) -> Iterator[Question]:
    """Whole days would be up to a day out, if another column holds the rest of each time."""
    if np.any(timeline.time.present % 1):
        return
    for profile in spares:
        if _FRACTION.search(profile.name):
            yield Question(
                f"{profile.title!r} seems to hold the fractions of the days in {timeline.time.title!r}. "
                "Add them up in one column.",
                {timeline.time.option("time"): "if the whole days are enough"},
            )


def _names_of_stars(reading: Reading, spares: list[Profile], proposals: Proposals) -> Iterator[Question]:
    """Such names are written as stars' are; or with no header they differ, and stand ahead of the times."""
    if "star" in proposals.table or "star" in proposals.options.columns:
        return
    is_one_series = reading.timeline is not None and reading.timeline.followed_cycles is not None
    goes_by_place = not any(proposals.table.names) and not proposals.options.columns and not is_one_series
    for profile in spares:
        if isinstance(profile.column, NumberColumn):
            continue
        names = {text.strip() for text in profile.column.sample()} - {""}
        is_ahead = reading.timeline is not None and profile.position < reading.timeline.time.position
        by_place = goes_by_place and is_ahead and not profile.is_numeric
        are_designations = looks.mostly(np.array(list(map(is_a_designation, names))), looks.HALF)
        by_form = are_designations and not _OF_ANOTHER_STAR.search(plain_name(profile.name))
        if (by_place or by_form) and len(set(map(star_key, names))) > 1:
            subject = repr(profile.name) if profile.name else profile.title.capitalize()
            yield Question(
                f"{subject} holds text, such as {min(names)[:LONGEST_QUOTED]!r}, that may name a star.",
                {profile.option("star"): "if it does", "--column star=none": "if not"},
            )


def _curves_one_under_another(
    reading: Reading, timeline: Timeline, spares: list[Profile], proposals: Proposals
) -> Iterator[Question]:
    """A column that numbers blocks of rows, at the same dates and unlike levels, parts stars or bands."""
    if {"star", "band"} & {*proposals.table.columns, *proposals.options.columns}:
        return
    for profile in spares:
        if not profile.has_few_labels or len(profile.column.labels) < 2:
            continue
        starts = np.flatnonzero(np.diff(profile.column.codes)) + 1
        if len(starts) + 1 != len(profile.column.labels):
            continue
        blocks = zip(np.split(timeline.times, starts), np.split(reading.values.values, starts), strict=True)
        curves = [(looks.finite(times), looks.finite(values)) for times, values in blocks]
        curves = [curve for curve in curves if min(map(len, curve)) >= _LEAST_IN_A_CURVE]
        if any(_are_unlike_curves(*one, *other) for one, other in pairwise(curves)):
            yield Question(
                f"{profile.title!r} parts the rows into light curves of unlike brightness at the same dates.",
                {
                    profile.option("star"): "if they are of different stars",
                    profile.option("band"): "if they are in different bands",
                    "--column star=none": "to pool them",
                },
            )


def _are_unlike_curves(times: Floats, values: Floats, other_times: Floats, other_values: Floats) -> bool:
    overlap = min(times.max(), other_times.max()) - max(times.min(), other_times.min())
    if overlap <= looks.HALF * max(np.ptp(times), np.ptp(other_times)):
        return False
    return bool(abs(np.median(values) - np.median(other_values)) > max(values.std(), other_values.std()))


def _more_of_the_series(reading: Reading, spares: list[Profile], proposals: Proposals) -> Iterator[Question]:
    series = {reading.role: reading.values}
    if reading.timeline:
        series["time"] = reading.timeline.time
    others = [
        profile for profile in spares if len(profile.present) >= _LEAST_TO_JUDGE and profile.distinct > 1
    ]
    for role, own in series.items():
        if proposals.options.chose(role) or not others or not len(own.present):
            continue
        for other in others:
            if _continues(other, own, role, reading):
                yield Question(
                    f"{other.title!r} seems to hold more {_PLURALS[role]}, beside those in {own.title!r}. "
                    "Put them in one column if they are of one star.",
                    {own.option(role): "for the first alone", other.option(role): "for the other"},
                )


def _continues(other: Profile, own: Profile, role: str, reading: Reading) -> bool:
    """Tell whether a spare column is another of the kind that `own` is."""
    if role == "period":
        is_large = other.median > _LARGEST_ERROR * own.median
        return other.is_like_periods and is_large and other.named_role in ("", "period")
    if _is_a_twin(other, own, _SAME_MOMENT if role == "time" else _SAME_VALUE):
        return True
    if role == "time":
        return _holds_more_times(other, own, reading)
    is_named_alike = role == other.named_role == "magnitude" and not _OF_ANOTHER_STAR.search(other.name)
    return is_named_alike and other.is_like_magnitudes and _fills_in(other, own)


def _is_a_twin(other: Profile, own: Profile, tolerance: float) -> bool:
    """Tell whether it has the same name, and other values."""
    if not own.name or other.name.casefold() != own.name.casefold():
        return False
    return not looks.mostly(np.abs(looks.finite(other.values - own.values)) < tolerance)


def _fills_in(other: Profile, own: Profile) -> bool:
    return bool(np.sum(np.isfinite(other.values) & np.isnan(own.values)) >= _LEAST_TO_JUDGE)


def _holds_more_times(other: Profile, own: Profile, reading: Reading) -> bool:
    if other.event not in ("", own.event) or _OTHER_EVENT.search(other.name):
        return False
    length = np.ptp(own.present)
    distance = abs(other.median - own.median)
    is_nearby = distance < _NEARBY * length
    if is_nearby and _fills_in(other, own) and other.is_dated == own.is_dated and not other.is_like_counts:
        return True
    if other.holds_dates != own.holds_dates:  # a calendar date beside a JD is for the reader's eye
        return False
    is_of_times = other.named_role == "time" or (reading.kind == LIGHT_CURVE and other.is_dated)
    if is_nearby and is_of_times and distance > _OTHER_YEARS * length:
        return True
    if reading.kind == LIGHT_CURVE or reading.timeline is None or reading.timeline.rhythm is None:
        return False
    return _are_at_other_cycles(other, own, reading.timeline.rhythm.period)


def _are_at_other_cycles(other: Profile, own: Profile, period: float) -> bool:
    """Tell whether its values step by the same period, at cycles that the table lacks."""
    values = np.unique(other.present)
    times = np.unique(own.present)
    if len(values) < _LEAST_TO_JUDGE or other.median <= own.median / 2:
        return False
    steps = np.diff(values) / period
    are_in_step = (np.abs(steps - np.round(steps)) < _AT_MULTIPLES) & (steps > 0.5)
    distances = np.abs(values - times[nearest_rows(times, values)])
    are_new = (distances > _ANOTHER_CYCLE * period) & (distances < _NEARBY * np.ptp(times))
    return looks.mostly(are_in_step, looks.MOST) and looks.mostly(are_new, looks.HALF)
