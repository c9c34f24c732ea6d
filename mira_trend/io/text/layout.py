"""Finding the table in the first lines of a file: its delimiter, its header and its first row."""

import re
from collections import Counter
from typing import NamedTuple

from mira_trend.io.cells import EMPTY, is_value, tidy
from mira_trend.io.roles import VALUE_ROLES, recognise
from mira_trend.io.splitting import ANY_SPACE, WHOLE_LINE, is_comment, split, trimmed
from mira_trend.support.errors import UnreadableError

SAMPLE_LINES = 400
_CLASSIC_NAMES = (
    "JD,Magnitude,Uncertainty,HQuncertainty,Band,Observer Code,Comment Code(s),Comp Star 1,Comp Star "
    "2,Charts,"
    "Comments,Transfomed,Airmass,Validation Flag,Cmag,Kmag,HJD,Star Name,Observer "
    "Affiliation,Measurement Method,"
    "Grouping Method,ADS Reference,Digitizer,Credit"
)
AAVSO_CLASSIC = _CLASSIC_NAMES.split(",")
_REPORTS = {
    "extended": "name,date,mag,merr,filter,trans,mtype,cname,comp,kname,check,airmass,group,chart,notes",
    "visual": "name,date,mag,code,comparison 1,comparison 2,chart,notes",
}
_DELIMITER_WORDS = {"comma": ",", "tab": "\t", "semicolon": ";", "space": ANY_SPACE, "pipe": "|"}


class Layout(NamedTuple):
    """How to read the rows. `names` is empty strings where there is no header."""

    delimiter: str
    names: list[str]
    first: int  # index of the first line after the header
    skipped: int  # lines of other text above the table


def declared_settings(lines: list[str]) -> dict[str, str]:
    """Return the #KEY=value lines of an AAVSO report or a VStar file."""
    found = (re.fullmatch(r"#\s*([A-Za-z_]+)\s*=(.+)", line.strip()) for line in lines)
    return {match[1].upper(): match[2].strip() for match in found if match}


def _header_cells(line: str, delimiter: str) -> list[str]:
    if is_comment(line) and not line.startswith("#" + delimiter):
        line = line.lstrip().lstrip("#").lstrip(" ")
    if delimiter == ANY_SPACE:
        line = re.sub(r"\s+(?=[(\[])", "", line)  # a unit belongs to the name before it
    return [tidy(name) for name in trimmed(split(line, delimiter))]


def _with_header(lines: list[str], delimiter: str) -> tuple[tuple[int, bool], Layout] | None:
    """Find a line of known column names with values beneath them; return how good a find it is, too."""
    rows = [[] if is_comment(line) else trimmed(split(line, delimiter)) for line in lines]
    values = [[is_value(cell) for cell in row] for row in rows]
    best = None
    for index, line in enumerate(lines[:150]):
        if not re.search(r"[^\W\d]", line):
            continue
        names = _header_cells(line, delimiter)
        roles = recognise(names)
        keys = [roles[role] for role in VALUE_ROLES if role in roles]
        if any(values[index][:3]) or (any(values[index]) and len(roles) < 3):
            continue  # a row of data, in which a flag such as P looks like a name
        below = [i for i in range(index + 1, len(lines)) if rows[i]][:40]
        if not keys or not below:
            continue
        # A name with a space in it moves the values along.
        slide = 2 if delimiter == ANY_SPACE and "star" in roles else 0
        fitting = [i for i in below if any(any(values[i][key : key + 1 + slide]) for key in keys)]
        widths = Counter(len(rows[i]) for i in fitting)
        if len(fitting) < len(below) / 2 or fitting[0] not in below[:3]:
            continue
        if (
            any(any(values[i]) for i in range(max(index - 3, 0), index) if len(rows[i]) == len(names) > 1)
            and best
        ):
            continue  # a header repeated further down
        width = widths.most_common(1)[0][0]
        if width < len(names) and (delimiter == ANY_SPACE or is_comment(line)) and len(roles) < 3:
            continue  # prose that happens to mention a time
        if width > len(names) and all(values[fitting[0]][len(names) - 1 : width]) and not slide:
            continue
        score = (len(roles), width == len(names))
        if best is None or score > best[0]:
            first = fitting[0]
            for between in range(index + 1, first):
                cells = "".join(rows[between])
                if (
                    any(values[between])
                    or re.search(r"[\d#]", cells)
                    or (cells and cells.casefold() in ("na", "n/a", "null"))
                ):
                    first = between  # a damaged first row, not a row of units
                    break
                if len(rows[between]) <= len(names) and not is_comment(lines[between]):
                    for column, unit in enumerate(rows[between]):
                        names[column] += f" ({unit.strip(' ()[]')})" if re.search(r"\w", unit) else ""
            best = score, Layout(delimiter, names, first, sum(map(bool, rows[:index])))
    return best


def _without_header(lines: list[str], delimiters: list[str]) -> Layout:
    data = [(i, line) for i, line in enumerate(lines) if line.strip() and not is_comment(line)]

    def value_count(delimiter: str) -> int:
        return sum(is_value(cell) for _, line in data for cell in split(line, delimiter))

    common = [d for d in delimiters if len(d) == 1 and sum(d in line for _, line in data) > len(data) / 2]
    if "," in common and all(line.count(",") >= 17 for _, line in data[-5:]):
        common = [","]
    delimiter = next((d for d in common if d != ","), None) or max([*common, ANY_SPACE], key=value_count)
    rows = {i: trimmed(split(line, delimiter)) for i, line in data}
    patterns = {i: tuple(is_value(cell) for cell in row[:3]) for i, row in rows.items()}
    usual = Counter(pattern for pattern in patterns.values() if any(pattern)).most_common(1)
    if not usual:
        raise UnreadableError(
            "No table of numbers was found. Give a table of times of maximum, of pseudo-periods, "
            "or a light curve."
        )
    lead = usual[0][0][:2]
    first = next(i for i, pattern in patterns.items() if pattern[:2] == lead and any(pattern))
    body = [row for i, row in rows.items() if i >= first and any(patterns[i])]
    if delimiter == "," and _is_decimal_comma(body):
        delimiter, body = WHOLE_LINE, [[""]]
    width = Counter(map(len, body)).most_common(1)[0][0]
    above = [i for i in rows if i < first and rows[i]]
    while above and any(patterns[above[-1]]) and len(rows[above[-1]]) == width:  # a damaged row, not a title
        first = above.pop()
    if above and not any(patterns[above[-1]]) and len(_header_cells(lines[above[-1]], delimiter)) == width:
        return Layout(delimiter, _header_cells(lines[above[-1]], delimiter), first, len(above) - 1)
    if width >= 14 and delimiter != ANY_SPACE:
        width = Counter(len(split(lines[i], delimiter)) for i in rows if i >= first).most_common(1)[0][0]
        if 18 <= width <= 25:
            return Layout(delimiter, AAVSO_CLASSIC[:width], first, len(above))
    return Layout(delimiter, [""] * max(map(len, body)), first, len(above))


def _is_decimal_comma(rows: list[list[str]]) -> bool:
    """Tell one column of 331,5 from two of ``j,Y`` or ``cycle,time``, whose first column counts upwards."""
    if not all(len(row) <= 2 and all(cell.isdecimal() for cell in row) for row in rows):
        return False
    first = [int(row[0]) for row in rows]
    counts_cycles = len(set(first)) > 0.8 * len(first) and max(first) - min(first) < 3 * len(first)
    return not counts_cycles and all(
        len(row) < 2 or int(row[1]) < 10**6 or int(row[0]) > 10**6 for row in rows
    )


def find_layout(lines: list[str], delimiter: str | None = None) -> Layout:
    """Work out the layout from a file's first lines."""
    settings = declared_settings(lines)
    declared = settings.get("DELIM", "")
    delimiter = delimiter or _DELIMITER_WORDS.get(declared.lower(), declared if len(declared) == 1 else None)
    fields = settings.get("FIELDS") or _REPORTS.get(settings.get("TYPE", "").lower())
    if fields:
        found = _without_header(lines, [delimiter] if delimiter else ["\t", ";", ","])
        return Layout(delimiter or found.delimiter, re.split(r"\s*[,;]\s*", fields), found.first, 0)
    for index, line in enumerate(lines):
        if line.replace('"', "").casefold().startswith(" ".join(AAVSO_CLASSIC[:6]).casefold()):
            names = [name for name in AAVSO_CLASSIC if name[:6].casefold() in line.casefold()]
            return Layout(" ", names, index + 1, 0)

    delimiters = [delimiter] if delimiter else ["\t", ";", "|", ",", ANY_SPACE]
    present = [d for d in delimiters if len(d) > 1 or any(d in line for line in lines)]
    finds = [find for d in [WHOLE_LINE, *present] if (find := _with_header(lines, d))]
    if finds:
        return max(finds, key=lambda find: find[0])[1]
    if not any(tidy(line).casefold() not in EMPTY for line in lines):
        raise UnreadableError("The file is empty. Give a table of times of maximum, or a light curve.")
    return _without_header(lines, delimiters)
