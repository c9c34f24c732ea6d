"""Any supported file or table to `Timings`."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from mira_trend.io import ReadOptions, Source
from mira_trend.io.ephemerides import Ephemerides
from mira_trend.lightcurve import Extraction, LightCurve, extract
from mira_trend.support.errors import InputError, blaming
from mira_trend.support.units import as_date
from mira_trend.timings import Timings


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
) -> Timings:
    """Read one star's timings. A light curve has its maxima measured.

    Parameters
    ----------
    source : path, pandas.DataFrame or astropy.table.Table
        Times of maximum, pseudo-periods, O−C values or photometry.
    star : str, optional
        Which star of several, or a name for the only one.
    start, end : year, ISO date, JD or Time, optional
        Keep only the timings between these. A whole year or day given as `end` is included.
    period : float or Quantity, optional
        In days: the ephemeris's period for an O−C table, otherwise a rough one to count cycles by.
    epoch : float or Time, optional
        The JD of an O−C table's cycle 0.
    ephemerides : path or table, optional
        Columns star, period and epoch, in place of `period` and `epoch`.
    band : str, optional
        By default, the band with most detections.
    minima : bool, optional
        Use minima instead of maxima.
    kind : {"timings", "pseudo-periods", "o-c", "light-curve"}, optional
    columns : dict, optional
        Column names, or numbers from 1, by role: time, cycle, error, period, o-c, magnitude, flux,
        band, star, type, weight or method. "none" takes a role away.
    date_order : {"dmy", "mdy"}, optional
    time_offset : float, optional
        Days to add to the times to make them JD.
    encoding : str, optional
    sheet : str or int, optional
        Which sheet of a workbook, by name or by number from 1.
    secondaries : bool, optional
        Use a binary's secondary eclipses, or a planet's occultations, instead of the primaries.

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
    )
    return load(source, star, options, ephemerides, start, end)[0]


def read_light_curve(
    source: Any, *, star: str | None = None, band: str | None = None, **options: Any
) -> LightCurve:
    """Read one star's detections in one band, for `extract`.

    Parameters
    ----------
    source : path, pandas.DataFrame or astropy.table.Table
    star, band : str, optional
    **options
        `columns`, `date_order`, `time_offset`, `encoding` and `sheet`, as for `read`.

    Returns
    -------
    LightCurve
        With times as JD.
    """
    with blaming(origin_of(source)):
        curve = Source(source, ReadOptions(kind="light-curve", band=band, **options)).rows(star).convert()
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


def load(
    source: Any,
    star: str | Sequence[str] | None,
    options: ReadOptions,
    ephemerides: Any = None,
    start: Any = None,
    end: Any = None,
) -> tuple[Timings, Extraction | None]:
    """Do the work of `read`, and return also how a light curve was timed."""
    known = None if ephemerides is None else Ephemerides(ephemerides)
    with blaming(origin_of(source)):
        rows = Source(source, options, known).rows(star)
        return timings_of(rows.convert(), rows.options, start, end)


def timings_of(
    data: Timings | LightCurve, options: ReadOptions, start: Any = None, end: Any = None
) -> tuple[Timings, Extraction | None]:
    """Time a light curve if need be, and keep the chosen dates."""
    if isinstance(data, Timings):
        return data.between(start, end), None
    try:
        extraction = extract(data, period=options.period, minima=options.minima)
    except InputError:
        # The whole record gives the best mean curve, but a star may be regular only in the chosen years.
        if start is None and end is None:
            raise
        keep = data.times >= (-np.inf if start is None else as_date(start))
        keep &= data.times < (np.inf if end is None else as_date(end, end=True))
        notes = [*data.notes, f"Left out {(~keep).sum():,} observations outside the chosen dates."]
        part = LightCurve(
            data.times[keep],
            data.magnitudes[keep],
            star=data.star,
            band=data.band,
            notes=notes,
            warnings=data.warnings,
        )
        extraction = extract(part, period=options.period, minima=options.minima)
    return extraction.timings.between(start, end), extraction
