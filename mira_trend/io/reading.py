"""Any supported file or table to `Timings`."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import zip_longest
from pathlib import Path
from typing import Any

from mira_trend.io import ReadOptions, Source
from mira_trend.io.convert.time_systems import system_of
from mira_trend.io.ephemerides import Ephemerides
from mira_trend.io.source import StarRows
from mira_trend.io.star_data import StarData
from mira_trend.io.tables.names import star_key
from mira_trend.lightcurve import LightCurve
from mira_trend.support.errors import InputError, TooShortError, blaming
from mira_trend.support.notes import Kind, as_notes, of_kind
from mira_trend.timings import Timings
from mira_trend.timings.events import MAXIMA

Part = StarRows | Timings | LightCurve | InputError  # some of a star's data, or why it cannot be had


def read(
    source: Any,
    *,
    star: str | Sequence[str] | None = None,
    start: Any = None,
    end: Any = None,
    period: Any = None,
    epoch: Any = None,
    ephemerides: Any = None,
    band: str | None = None,
    minima: bool = False,
    kind: str | None = None,
    columns: Mapping[str, str | int] | None = None,
    date_order: str | None = None,
    time_offset: float | None = None,
    encoding: str | None = None,
    sheet: str | int | None = None,
    secondaries: bool = False,
    coordinates: Any = None,
    exclude: Any = None,
    time_system: str | None = None,
    both: bool = False,
) -> Timings:
    """Read one star's timings. A light curve has its maxima measured.

    Parameters
    ----------
    source : path, pandas.DataFrame or astropy.table.Table, or a list of them
        Times of maximum, pseudo-periods, O−C values or photometry. Several of one star are joined.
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
    columns : dict, optional
        Column names, or numbers from 1, by role: time, cycle, error, period, o-c, magnitude, flux,
        band, star, type, weight, method or reference. "none" takes a role away.
    date_order : {"dmy", "mdy"}, optional
    time_offset : float, optional
        Days to add to the times to make them JD.
    encoding : str, optional
    sheet : str or int, optional
        Which sheet of a workbook, by name or by number from 1; or which file of an archive.
    secondaries : bool, optional
        Use a binary's secondary eclipses, or a planet's occultations, instead of the primaries.
    coordinates : SkyCoord, str or (float, float), optional
        The star's position, such as "22:29:10 +58:24:55" or degrees, to correct times for
        the Earth's orbit.
    exclude : str, int or list, optional
        Cycles or dates to leave out, such as ``17``, ``"17..20"`` or ``"1975..1980"``.
    time_system : str, optional
        Such as "HJD_UTC" or "BJD_TDB", where the file does not say.
    both : bool, optional
        Take maxima and minima, or primary and secondary eclipses, with the offset between them fitted.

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
        kind,
        dict(columns or {}),
        band,
        period,
        epoch,
        minima,
        date_order,
        time_offset,
        encoding,
        sheet,
        secondaries,
        coordinates,
        exclude,
        time_system,
        both,
    )
    return gather(source, star, options, ephemerides).timed(start, end)[0]


def read_light_curve(
    source: Any, *, star: str | None = None, band: str | None = None, **options: Any
) -> LightCurve:
    """Read one star's detections in one band, for `extract`.

    Parameters
    ----------
    source : path, pandas.DataFrame or astropy.table.Table
    star, band : str, optional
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
        (curve,) = rows.convert(every_band=False)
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
    origins = ["" if isinstance(source, Timings | LightCurve) else origin_of(source) for source in sources]
    paths = [Path(origin).resolve() for origin in origins if origin]
    if not sources or len(set(paths)) < len(paths):
        raise InputError("Give each of the star's files once.")
    known = None if ephemerides is None else Ephemerides(ephemerides)
    lenient = replace(options, for_many_inputs=len(sources) > 1)
    parts: list[StarRows | Timings | LightCurve] = []
    for source, origin in zip(sources, origins, strict=True):
        with blaming(origin):
            is_read = isinstance(source, Timings | LightCurve)
            parts.append(source if is_read else Source(source, lenient, known).rows(star))
    rows = [part for part in parts if isinstance(part, StarRows)]
    if not rows:
        _check_no_table_is_needed(options, parts, ephemerides)
    _check_one_star(rows, star)
    given = [star] if isinstance(star, str) else list(star or ())
    names = [row.star for row in rows if row.named] + given + [part.star for part in parts]
    return gathered(next(filter(None, names), ""), parts, options, origins)


def _check_no_table_is_needed(options: ReadOptions, parts: Sequence[Part], ephemerides: Any) -> None:
    """Refuse an option that only the reading of a table could honour."""
    usable = {"period", "epoch", "exclude", "both"}
    usable |= {"minima"} if any(isinstance(part, LightCurve) for part in parts) else set()
    given = [name for name, value in vars(options).items() if value != getattr(ReadOptions(), name)]
    if unusable := [
        name for name in given + ["ephemerides"] * (ephemerides is not None) if name not in usable
    ]:
        raise InputError(
            f"`{unusable[0]}` applies to a file or a table, not to what has been read. Leave it out."
        )


def gathered(star: str, parts: Sequence[Part], options: ReadOptions, origins: Sequence[str] = ()) -> StarData:
    """Convert one star's parts. An ephemeris that any of them was matched to applies to them all."""
    matched = [part.options for part in parts if isinstance(part, StarRows) and part.has_ephemeris]
    if len({(one.period, one.epoch) for one in matched}) > 1:
        raise InputError("The star's names have different rows in --ephemerides. Keep one.")
    found = {name: getattr(matched[0], name) for name in ("period", "epoch", "position")} if matched else {}
    converted: list[list[Timings | LightCurve]] = []
    others: list[Timings | LightCurve] = []
    for part, origin in zip_longest(parts, origins):
        if isinstance(part, InputError):
            raise part
        if isinstance(part, StarRows):
            part = part._replace(options=replace(part.options, **found))
        with blaming(origin):
            converted.append(part.convert() if isinstance(part, StarRows) else [part])
            others += _other_kind(part, converted[-1]) if options.both else []
    if not options.for_many_inputs:
        _check_honoured([some[0] for some in converted])
    whole = [part for some in converted for part in some]
    return StarData(star, whole, replace(options, **found), ", ".join(filter(None, origins)), others)


def _other_kind(part: Part, converted: list[Timings | LightCurve]) -> list[Timings | LightCurve]:
    """Return what holds the minima, or the secondary eclipses; nothing if this input has none."""
    first = converted[0]
    if isinstance(first, LightCurve):
        return converted
    if not isinstance(part, StarRows) or not any(n.facts.get("other_kind") for n in as_notes(first.notes)):
        return []
    wanted = "minima" if first.event == MAXIMA else "secondaries"
    try:
        return part._replace(options=replace(part.options, both=False, **{wanted: True})).convert()  # type: ignore[arg-type]
    except TooShortError:
        raise InputError(
            f"The table has too few {wanted} for --both, which needs three. Leave it out."
        ) from None


def _check_honoured(parts: list[Timings | LightCurve]) -> None:
    """With several inputs an option may be meant for only some, but it must apply to one."""
    unused = set.intersection(
        *({note.facts["option"] for note in of_kind(part.notes, Kind.OPTION_UNUSED)} for part in parts)
    )
    if len(set(map(system_of, parts))) > 1:  # it serves to join them
        unused.discard("--coordinates")
    if unused:
        raise InputError(f"{min(unused)} applies to none of the inputs. Leave it out.")


def _check_one_star(rows: list[StarRows], chosen: str | Sequence[str] | None) -> None:
    names = {star_key(row.star).casefold(): row.star for row in rows if row.named}
    if len(names) > 1 and not chosen:
        choices = " ".join(f'--star "{name}"' for name in names.values())
        raise InputError(f"The inputs name different stars. If they are aliases of one, give {choices}.")
