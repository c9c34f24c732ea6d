"""Predicted events, as a table, with the times at which they are seen from the Earth."""

import datetime
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from mira_trend.support.arrays import Floats, Integers
from mira_trend.support.files import csv_text
from mira_trend.support.notes import Kind, Note
from mira_trend.support.units import SECONDS_PER_DAY, moment_of
from mira_trend.timings import Timings
from mira_trend.timings.events import EVENT_NAMES
from mira_trend.timings.time_systems import LIGHT_TIME_TO_THE_SUN, TimeSystem, converted
from mira_trend.timings.timings import has_mixed_places

if TYPE_CHECKING:
    from astropy.table import Table

HEADER = [
    "star",
    "cycle",
    "jd",
    "jd_low",
    "jd_high",
    "date",
    "date_low",
    "date_high",
    "cycle_sure",
    "event",
    "time_system",
    "utc",
]
_TIME_OF_DAY_BELOW = 2  # days; where the interval is longer, the date alone is given
_MATTERS_ABOVE = 0.05  # of the interval; a smaller doubt about the time is not worth telling
_TDB_LESS_UTC = 69.2 / SECONDS_PER_DAY  # days, since 2017
_CLOCK_TIME = TimeSystem("JD", "UTC")
_STEPS_TO_INVERT = 2  # each gains a factor of v/c


class Forecast(NamedTuple):
    """For each cycle, the time at which an event will be observed, and its 95% interval, in days."""

    cycles: Integers
    times: Floats
    low: Floats
    high: Floats


def at_the_earth(times: Floats, timings: Timings) -> Floats:
    """Convert times on the timings' own system to JD in UTC, at the centre of the Earth.

    The light time is left in if the star's position, or the place of the timings' clock, is not known.
    """
    system = TimeSystem.named(timings.time_system or "")
    if system.by_custom.scale == "UTC" and system.place in ("", "JD"):
        return times
    position = (timings.position[0], timings.position[1]) if system.place and timings.position else None
    barycentric, _ = converted(times, system, position)
    clock_times = times
    for _ in range(_STEPS_TO_INVERT):
        clock_times = clock_times + (barycentric - converted(clock_times, _CLOCK_TIME, position)[0])
    return clock_times


def _clock_times(timings: Timings, forecast: Forecast) -> tuple[Floats, list[str]]:
    """Return JDs in UTC, which are NaN where an unknown light time matters; and any warning on them."""
    system = TimeSystem.named(timings.time_system or "")
    times = at_the_earth(forecast.times, timings)
    tolerances = _MATTERS_ABOVE * (forecast.high - forecast.low)
    light_time = f"{LIGHT_TIME_TO_THE_SUN * SECONDS_PER_DAY / 60:.1f} minutes"
    lacks_light_time = not system.place or (system.place != "JD" and timings.position is None)
    is_unknown = lacks_light_time & (tolerances < LIGHT_TIME_TO_THE_SUN)
    text = ""
    if is_unknown.any() and system.place:
        text = (
            f"The times are {system}, and not clock times. An event may be seen up to {light_time} earlier "
            "or later, and TDB runs 69 s ahead of UTC. Give --coordinates to fill in the column utc."
        )
    elif is_unknown.any() and has_mixed_places(timings):
        text = (
            f"The timings are in more than one system, and the listed times are not clock times. An event "
            f"may be seen up to {light_time} earlier or later, and TDB runs 69 s ahead of UTC. Read the "
            "timings with --coordinates to fill in the column utc. Only rows that name no system need "
            "--time-system too."
        )
    elif is_unknown.any():
        text = (
            f"The timings' system is not known. If they are HJD or BJD, an event may be seen "
            f"up to {light_time} earlier or later than is listed, and TDB runs 69 s ahead of UTC. Give "
            "--time-system and --coordinates to fill in the column utc."
        )
    elif not system.scale and (tolerances < _TDB_LESS_UTC).any():
        text = (
            f"The column utc takes the times to be {system.by_custom}. If their scale is another, it is out "
            "by up to 69 s. Give the whole --time-system."
        )
    return np.where(is_unknown, np.nan, times), [Note(text, Kind.TIME_SYSTEM)] if text else []


@dataclass(frozen=True, eq=False)
class Prediction:
    """A star's coming maxima or eclipses.

    Attributes
    ----------
    star : str
    cycle : ndarray
    jd, jd_low, jd_high : ndarray
        When each will be observed, and its 95% interval, on the `time_system` of the timings.
    cycle_sure : ndarray of bool
        False once the interval is longer than a cycle, so that the maximum may be a neighbouring one.
    warnings : tuple of str
    event : tuple of str
        What each is, such as ``maximum`` or ``secondary eclipse``; empty where the timings do not say.
    time_system : str
    jd_utc : ndarray
        When each is seen from the Earth. NaN where that needs a position or a time system that is not known.
    notes : tuple of str
        How the input was read, and which eras it was parted into, as in an `Analysis`.
    """

    star: str
    cycle: np.ndarray
    jd: np.ndarray
    jd_low: np.ndarray
    jd_high: np.ndarray
    cycle_sure: np.ndarray
    warnings: tuple[str, ...]
    event: tuple[str, ...] = ()
    time_system: str = ""
    jd_utc: np.ndarray | None = None
    notes: tuple[str, ...] = ()

    @classmethod
    def of(
        cls, timings: Timings, forecast: Forecast, kinds: Integers, period: float, warnings: Sequence[str]
    ) -> "Prediction":
        """Judge a forecast of some `kinds` of event, for a star of this period in days."""
        clock_times, doubts = _clock_times(timings, forecast)
        warnings = [*warnings, *doubts]
        sure = forecast.high - forecast.low < period
        if not sure.all():
            text = (
                f"From cycle {forecast.cycles[sure.argmin()]} the 95% interval is longer than a period, so "
                "the cycle itself is no longer sure. Add recent timings."
            )
            warnings.append(Note(text, Kind.FORECAST))
        names = timings.both.names if timings.both else (timings.event or "",)
        events = tuple(EVENT_NAMES.get(names[kind], "") for kind in kinds)
        return cls(timings.star, *forecast, sure, tuple(warnings), events, timings.time_label, clock_times)

    @property
    def rows(self) -> list[dict[str, Any]]:
        """A dict for each event, with times rounded to a hundredth of its interval, and ISO dates."""
        rows = []
        for index, cycle in enumerate(self.cycle):
            times = [float(column[index]) for column in (self.jd, self.jd_low, self.jd_high)]
            width = self.jd_high[index] - self.jd_low[index]
            digits = max(2 - int(np.floor(np.log10(width))), 1)
            rounded = [round(time, digits) for time in times]
            dates = [_date(time, width < _TIME_OF_DAY_BELOW) for time in times]
            cells = [self.star, int(cycle), *rounded, *dates, int(self.cycle_sure[index])]
            event = self.event[index] if self.event else ""
            utc = "" if self.jd_utc is None else _date(float(self.jd_utc[index]), with_time=True)
            cells += [event, self.time_system, utc]
            rows.append(dict(zip(HEADER, cells, strict=True)))
        return rows

    @property
    def table(self) -> "Table":
        """The same as an astropy table."""
        from astropy.table import Table

        return Table(
            rows=self.rows or None, names=HEADER, units=dict.fromkeys(("jd", "jd_low", "jd_high"), "d")
        )

    def __len__(self) -> int:
        return len(self.cycle)

    def __getitem__(self, column: str) -> np.ndarray:
        return np.array([row[column] for row in self.rows])

    def __str__(self) -> str:
        return predictions_csv(self.rows)


def _date(jd: float, with_time: bool) -> str:
    try:
        moment = moment_of(jd)
    except (OverflowError, ValueError):  # past the year 9999, or NaN
        return ""
    if not with_time:
        return moment.date().isoformat()
    to_nearest_second = moment + datetime.timedelta(seconds=0.5)
    return to_nearest_second.strftime("%Y-%m-%dT%H:%M:%S")


def predictions_csv(rows: list[dict[str, Any]]) -> str:
    """Return the CSV text."""
    return csv_text(HEADER, (row.values() for row in rows))
