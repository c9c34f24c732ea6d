"""A path or a table in memory to the one sheet that is wanted."""

from dataclasses import replace
from pathlib import Path, PurePosixPath
from typing import Any, NamedTuple

from mira_trend.io.containers import archives, parquet, sheets
from mira_trend.io.containers.decode import read_bytes, unzipped
from mira_trend.io.options import ReadOptions
from mira_trend.io.tables import cells
from mira_trend.io.tables.roles import recognise
from mira_trend.io.tables.table import Sheet
from mira_trend.support.errors import UnreadableError

_ROWS_TO_MAKE_A_TABLE = 3
_MOST_LISTED = 10


class Packed(NamedTuple):
    """A file that was taken from an archive, or a stretch of a large one under its header."""

    name: str
    data: bytes
    lines_left_out: int = 0


def open_sheet(source: Any, options: ReadOptions) -> tuple[Sheet, list[str]]:
    """Return the table, and notes on how it was found."""
    in_memory, notes = hasattr(source, "columns"), []
    data = (
        unzipped(source.data)
        if isinstance(source, Packed)
        else b""
        if in_memory
        else read_bytes(Path(source))
    )
    if archives.is_archive(data):
        name, data, _ = _chosen_member(data, options.sheet)
        options, notes = replace(options, sheet=None), [f"Read {name!r} from the archive."]
    if options.encoding and (in_memory or not sheets.is_text(data)):
        notes.append(options.cannot_honour("--encoding", "this is not a text file"))
    if sheets.is_workbook(data):
        workbook = sheets.from_workbook(data)
        title = _chosen_title(workbook, options.sheet)
        if isinstance(sheet := workbook[title], UnreadableError):
            raise sheet
        return sheet, notes + ([f"Read sheet {title!r} of {len(workbook)}."] if len(workbook) > 1 else [])
    nested = None if options.sheet is None else str(options.sheet)
    if nested and not (data.startswith(parquet.MARK) or (in_memory and parquet.as_arrow(source) is not None)):
        notes.append(options.cannot_honour("--sheet", "this is not a workbook"))
    if in_memory:
        return sheets.from_memory(source, nested), notes
    sheet, encoding_notes = sheets.from_bytes(data, options.encoding, nested)
    return sheet, notes + encoding_notes


def _chosen_member(archive: bytes, wanted: str | int | None) -> Packed:
    archives.check_sum(archive)
    names = [member.name for member in archives.members(archive) if archives.may_be_a_table(member.name)]
    chosen = [name for name in names if wanted is None or str(wanted) in (name, PurePosixPath(name).name)]
    if len(chosen) != 1:
        listed = ", ".join(names[:_MOST_LISTED]) or "none"
        raise UnreadableError(
            f"The archive holds {len(names):,} tables ({listed}). Give --sheet NAME for one, or use "
            "`mira-trend screen` for all."
        )
    data = next(member.read() for member in archives.members(archive) if member.name == chosen[0])
    return Packed(chosen[0], unzipped(data))


def _is_usable(sheet: Sheet | UnreadableError) -> bool:
    """Tell a table from a page of notes, or a few numbers such as an ephemeris."""
    if isinstance(sheet, UnreadableError):
        return False
    valued = sum(any(map(cells.is_value, row)) for row in sheet.heading.sample)
    named = recognise(sheet.heading.names).keys() & {"time", "period", "o-c"}
    return valued >= _ROWS_TO_MAKE_A_TABLE * (1 if named else 3)


def _chosen_title(sheets: dict[str, Sheet | UnreadableError], wanted: str | int | None) -> str:
    titles = list(sheets)
    if not titles:
        raise UnreadableError("The workbook has no sheet of cells. Save the table as CSV.")
    if wanted is None:
        usable = [title for title in titles if _is_usable(sheets[title])]
        usable = [title for title in usable if not getattr(sheets[title], "hidden", False)] or usable
        if len(usable) <= 1:
            return (usable or titles)[0]
        choices = " or ".join(f'--sheet "{title}"' for title in usable)
        raise UnreadableError(f"The workbook has {len(usable)} sheets with a table. Give {choices}.")
    for spelling in (str, str.casefold):
        for title in titles:
            if spelling(title) == spelling(str(wanted)):
                return title
    if str(wanted).isdecimal() and 1 <= int(wanted) <= len(titles):
        return titles[int(wanted) - 1]
    raise UnreadableError(f"There is no sheet {wanted!r}. Give --sheet one of: {', '.join(titles)}.")
