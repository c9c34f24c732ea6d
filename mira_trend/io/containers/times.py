"""The time columns of FITS tables and VOTables, as full JDs that are named for their scale."""

from typing import Any

import numpy as np

from mira_trend.support.units import MJD_ZERO

_ORIGINS = {"MJD-origin": MJD_ZERO, "JD-origin": 0.0}
_SCALES = ("UTC", "TT", "TAI", "TDB", "TCB")


def with_fits_scales(table: Any, columns: Any) -> Any:
    """A column's own TCTYP overrules the file's TIMESYS. astropy writes a Time as two parts of the JD."""
    for column in (column for column in columns if column.name in table.colnames):
        values = table[column.name]
        if values.shape[1:] == (2,) and values.unit == "d":
            table[column.name] = np.ma.asarray(values).sum(axis=1)
            table[column.name].unit = "d"
        if (scale := str(column.coord_type or "").upper()) in _SCALES:
            table.meta["TIMESYS"] = scale
            place = column.time_ref_pos or table.meta.get("TREFPOS", "")
            # astropy writes this place for every column, so beside a barycentric scale it says nothing.
            table.meta["TREFPOS"] = "" if place == "TOPOCENTER" and scale in ("TDB", "TCB") else place
    return table


def votable_with_origins(document: Any) -> Any:
    """Return the first table, with its TIMESYS followed."""
    first = document.get_first_table()
    table, systems = first.to_table(use_names_over_ids=True), {one.ID: one for one in document.iter_timesys()}
    for field, name in zip(first.fields, table.colnames, strict=True):
        if (system := systems.get(field.ref)) is not None and table[name].dtype.kind in "fi":
            origin = _ORIGINS.get(system.timeorigin, system.timeorigin)
            if origin is not None:
                unit = table[name].unit
                days = unit.to("d") if unit and unit.physical_type == "time" else 1
                table[name] = np.ma.asarray(table[name], float) * days + float(origin)
            table.meta["TIMESYS"], table.meta["TREFPOS"] = system.timescale, system.refposition
    return table
