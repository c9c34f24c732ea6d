"""Any supported file or table to `Timings`."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from mira_trend.io.choices import Reading
from mira_trend.io.convert.listing import Listing
from mira_trend.io.ephemerides import Ephemerides
from mira_trend.io.options import ReadOptions
from mira_trend.io.record.scales import system_of
from mira_trend.io.source import Source, StarRows
from mira_trend.io.star_data import StarData
from mira_trend.io.tables.names import star_key
from mira_trend.lightcurve import LightCurve
from mira_trend.support.errors import InputError, blaming
from mira_trend.support.notes import Kind, of_kind
from mira_trend.timings import Timings
from mira_trend.timings.arguments import (
    DateLike,
    DurationLike,
    EpochLike,
    ExclusionsLike,
    PositionLike,
    SourceLike,
)

Part = StarRows | Timings | LightCurve | InputError  # some of a star's data, or why it cannot be had
Contents = list[Listing | Timings | LightCurve]  # what one input holds

# The options that still apply to timings and light curves that have been read already.
_OPTIONS_AFTER_READING = ("period", "epoch", "exclude", "both")


def read(
    source: "SourceLike | Timings | LightCurve | Sequence[SourceLike | Timings | LightCurve]",
    *,
    star: str | Sequence[str] | None = None,
    start: "DateLike | None" = None,
    end: "DateLike | None" = None,
    period: "DurationLike | None" = None,
    epoch: "EpochLike | None" = None,
    ephemerides: "SourceLike | None" = None,
    band: str | None = None,
    minima: bool = False,
    kind: str | None = None,
    columns: Mapping[str, str | int] | None = None,
    date_order: str | None = None,
    time_offset: float | None = None,
    encoding: str | None = None,
    sheet: str | int | None = None,
    secondaries: bool = False,
    coordinates: "PositionLike | None" = None,
    exclude: ExclusionsLike | None = None,
    time_system: str | None = None,
    both: bool = False,
    choices: "SourceLike | None" = None,
) -> Timings:
    """Read one star's timings. A light curve has its maxima measured.

    Parameters
    ----------
    source : path, pandas.DataFrame or astropy.table.Table, or a list of them
        Times of maximum, pseudo-periods, O−C values or photometry. Several of one star are joined, and
        a table among them may have as little as one row.
    star : str or list of str, optional
        Which star of several, perhaps under several aliases; or a name for the only one.
    start, end : year, ISO date, JD or Time, optional
        Keep only the timings between these. A whole year or day given as `end` is included.
    period : float or Quantity, optional
        In days: the period of an ephemeris, or with no `epoch` a rough one to count cycles by.
    epoch : float or Time, optional
        The JD of the ephemeris's cycle 0.
    ephemerides : path or table, optional
        Columns star and period, with any of epoch, ra and dec,
        in place of `period`, `epoch` and `coordinates`.
    band : str, optional
        By default the bands are joined, on the one with most detections.
    minima : bool, optional
        Use minima instead of maxima.
    kind : {"timings", "pseudo-periods", "o-c", "light-curve"}, optional
        What the table holds, where that cannot be told.
    columns : dict, optional
        Column names, or numbers from 1, by role: time, cycle, error, period, o-c, magnitude, flux,
        band, star, type, weight, method or reference. "none" takes a role away.
    date_order : {"dmy", "mdy"}, optional
        For dates such as 03/04/1975.
    time_offset : float, optional
        Days to add to the times to make them JD. Of several inputs, it is for those that state no offset.
    encoding : str, optional
        Of a text file, such as "cp1251". By default it is found.
    sheet : str or int, optional
        Which sheet of a workbook, by name or by number from 1; or which file of an archive.
    secondaries : bool, optional
        Use a binary's secondary eclipses, or a planet's occultations, instead of the primaries.
    coordinates : SkyCoord, str or (float, float), optional
        The star's position, such as "22:29:10 +58:24:55" or degrees, to correct times for
        the Earth's orbit.
    exclude : str, int or list, optional
        Cycles or dates to leave out, such as ``17``, ``"17..20"`` or ``"1975..1980"``. A single JD leaves
        out the one event or row that it names.
    time_system : str, optional
        Such as "HJD_UTC" or "BJD_TDB", where the file does not say.
    both : bool, optional
        Take maxima and minima, or primary and secondary eclipses, with the offset between them fitted.
    choices : path or table, optional
        Column star, with any of exclude, start, end, band and period (days). This star's row is used.

    Returns
    -------
    Timings
        Its `notes` say what was understood and what was dropped.

    Raises
    ------
    InputError
        With the file, the line and the remedy.
    """
    options = ReadOptions(
        kind=kind,
        columns=dict(columns or {}),
        band=band,
        period=period,
        epoch=epoch,
        minima=minima,
        date_order=date_order,
        time_offset=time_offset,
        encoding=encoding,
        sheet=sheet,
        secondaries=secondaries,
        coordinates=coordinates,
        exclude=exclude,
        time_system=time_system,
        both=both,
    )
    sources = list(source) if isinstance(source, list | tuple) else [source]
    return timings_of(sources, Reading(star, options, ephemerides, start, end).with_choices(choices, sources))


def timings_of(sources: Sequence[Any], reading: Reading) -> Timings:
    """Read and time one star."""
    data = gather(sources, reading.star, reading.options, reading.ephemerides)
    timings = data.timed(reading.start, reading.end).timings
    return timings.annotated(notes=reading.notes) if reading.notes else timings


def read_light_curve(
    source: "SourceLike", *, star: str | None = None, band: str | None = None, **options: Any
) -> LightCurve:
    """Read one star's detections in one band, for `extract`.

    Parameters
    ----------
    source : path, pandas.DataFrame or astropy.table.Table
    star : str, optional
        Which star of several; or a name for the only one.
    band : str, optional
        By default the one with most detections.
    **options
        `columns`, `date_order`, `time_offset`, `encoding`, `sheet`, `coordinates` and `time_system`,
        as for `read`.

    Returns
    -------
    LightCurve
        With times as JD.
    """
    with blaming(origin_of(source)):
        rows = Source(source, ReadOptions(kind="light-curve", band=band, **options)).rows(star)
        (curve,) = rows.parts(every_band=False)
    assert isinstance(curve, LightCurve)
    return curve


def origin_of(source: Any) -> str:
    """Return the path of a file, or nothing for a table in memory."""
    if hasattr(source, "columns"):
        return ""
    if not isinstance(source, str) and not hasattr(source, "__fspath__"):
        raise InputError(
            f"Cannot read a {type(source).__name__}. Give a path or a table, or pass arrays to Timings."
        )
    return str(source)


def gather(
    sources: Any, star: str | Sequence[str] | None, options: ReadOptions, ephemerides: Any = None
) -> StarData:
    """Read one star's files or tables, without timing anything yet. Some may have been read already."""
    sources = list(sources) if isinstance(sources, list | tuple) else [sources]
    origins = ["" if _is_read(source) else origin_of(source) for source in sources]
    paths = [Path(origin).resolve() for origin in origins if origin]
    if not sources or len(set(paths)) < len(paths):
        raise InputError("Give each of the star's files once.")
    known = None if ephemerides is None else Ephemerides(ephemerides)
    of_each_input = replace(options, for_many_inputs=len(sources) > 1)
    parts: list[StarRows | Timings | LightCurve] = []
    for source, origin in zip(sources, origins, strict=True):
        with blaming(origin):
            parts.append(source if _is_read(source) else Source(source, of_each_input, known).rows(star))

    tables = [part for part in parts if isinstance(part, StarRows)]
    if not tables:
        _check_no_table_is_needed(options, parts, ephemerides)
    _check_one_star(tables, star)
    # A name in a table is spelt best, and that of a file is the last resort.
    names = [table.star for table in tables if table.named]
    names += [star] if isinstance(star, str) else star or []
    names += [part.star for part in parts]
    return gathered(next(filter(None, names), ""), parts, options, origins)


def _is_read(source: Any) -> bool:
    return isinstance(source, Timings | LightCurve)


def gathered(star: str, parts: Sequence[Part], options: ReadOptions, origins: Sequence[str] = ()) -> StarData:
    """Convert one star's parts. An ephemeris that any of them was matched to applies to them all."""
    ephemeris = _matched_ephemeris(parts)
    readings: list[Contents | InputError] = []
    short_tables = {}
    for index, (part, origin) in enumerate(zip(parts, origins or [""] * len(parts), strict=True)):
        if isinstance(part, StarRows):
            part = part._replace(options=replace(part.options, **ephemeris))
            if len(parts) > 1 and part.is_too_short_to_tell:
                short_tables[index] = (part, origin)
        readings.append(_read(part, origin))

    # A few rows beside a list of events are more events, though alone they might be anything.
    if _are_lists_of_events([reading for index, reading in enumerate(readings) if index not in short_tables]):
        for index, (part, origin) in short_tables.items():
            readings[index] = _as_more_events(part, origin, readings[index])

    converted: list[Listing | Timings | LightCurve] = []
    one_of_each = []  # a file's notes are on its first band
    for reading in readings:
        if isinstance(reading, InputError):
            raise reading
        converted += reading
        one_of_each.append(reading[0])
    if not options.for_many_inputs:
        _check_honoured(one_of_each)
    return StarData(star, converted, replace(options, **ephemeris), ", ".join(filter(None, origins)))


def _read(part: Part, origin: str) -> Contents | InputError:
    if not isinstance(part, StarRows):
        return part if isinstance(part, InputError) else [part]
    try:
        with blaming(origin):
            return part.parts(origin=origin)
    except InputError as error:
        return error


def _are_lists_of_events(readings: list[Contents | InputError]) -> bool:
    firsts = [reading if isinstance(reading, InputError) else reading[0] for reading in readings]
    return bool(firsts) and all(isinstance(first, Listing | Timings) for first in firsts)


def _as_more_events(
    part: StarRows, origin: str, first_reading: Contents | InputError
) -> Contents | InputError:
    """Read a short table as timings, if it was read as anything else and can be."""
    if not isinstance(first_reading, InputError) and isinstance(first_reading[0], Listing):
        return first_reading
    again = _read(part.as_timings(Path(origin).name or "a short table"), origin)
    return first_reading if isinstance(again, InputError) else again


def _matched_ephemeris(parts: Sequence[Part]) -> dict[str, Any]:
    """Return the options that a row of ``--ephemerides`` has set for any of the parts."""
    matched = [part.options for part in parts if isinstance(part, StarRows) and part.has_ephemeris]
    if len({(options.period, options.epoch) for options in matched}) > 1:
        raise InputError("The star's names have different rows in --ephemerides. Keep one.")
    if not matched:
        return {}
    return {"period": matched[0].period, "epoch": matched[0].epoch, "position": matched[0].position}


def _check_no_table_is_needed(options: ReadOptions, parts: Sequence[Part], ephemerides: Any) -> None:
    """Refuse an option that only the reading of a table could honour."""
    usable = list(_OPTIONS_AFTER_READING)
    if any(isinstance(part, LightCurve) for part in parts):
        usable.append("minima")
    defaults = vars(ReadOptions())
    given = [name for name, value in vars(options).items() if value != defaults[name]]
    if ephemerides is not None:
        given.append("ephemerides")
    for name in given:
        if name not in usable:
            raise InputError(
                f"`{name}` applies to a file or a table, not to what has been read. Leave it out."
            )


def _check_honoured(parts: Sequence[Listing | Timings | LightCurve]) -> None:
    """With several inputs an option may be meant for only some, but it must apply to one."""
    unused_by_each = [
        {note.facts["option"] for note in of_kind(part.notes, Kind.OPTION_UNUSED)} for part in parts
    ]
    unused = set.intersection(*unused_by_each)
    if len(set(map(system_of, parts))) > 1:  # it serves to join them
        unused.discard("--coordinates")
    if unused:
        raise InputError(f"{min(unused)} applies to none of the inputs. Leave it out.")


def _check_one_star(tables: list[StarRows], chosen: str | Sequence[str] | None) -> None:
    names = {star_key(table.star).casefold(): table.star for table in tables if table.named}
    if len(names) > 1 and not chosen:
        choices = " ".join(f'--star "{name}"' for name in names.values())
        raise InputError(f"The inputs name different stars. If they are aliases of one, give {choices}.")
