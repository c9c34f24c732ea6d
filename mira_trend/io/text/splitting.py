"""Lines of text to cells, without letting a stray quote or delimiter shift a column."""

import csv
import re
from collections import deque
from collections.abc import Iterable, Iterator
from itertools import islice

from mira_trend.io import cells

ANY_SPACE = "whitespace"
WHOLE_LINE = "none"
Row = tuple[int, list[str]]
_TOKEN = re.compile(rf'"[^"]*"(?!\S)|(?:{cells.DATE.pattern})[:?]?(?!\S)|\S+', re.IGNORECASE)
_PLAIN_LINE = re.compile(r"[-+\d.eE<>\s]*")


def is_comment(line: str) -> bool:
    """Tell a comment from data, which may start with a spreadsheet's #N/A or #DIV/0!."""
    return line.lstrip().startswith("#") and not re.match(r"\s*#(N/A|NAME\?|[A-Z/0]+!|###+\s*[,;\t])", line)


def _quoted(line: str, delimiter: str) -> list[str] | None:
    try:
        return next(csv.reader([line], delimiter=delimiter, strict=True, skipinitialspace=delimiter != " "))
    except (csv.Error, StopIteration):
        return None


def split(line: str, delimiter: str) -> list[str]:
    """Split one line. Quotes count only where they pair up."""
    if delimiter == WHOLE_LINE:
        return [line.strip().rstrip(",;")]
    if delimiter == ANY_SPACE:
        return (
            line.split() if _PLAIN_LINE.fullmatch(line) else [m[0].strip('"') for m in _TOKEN.finditer(line)]
        )
    return ('"' in line and _quoted(line, delimiter)) or line.split(delimiter)


def trimmed(row: list[str]) -> list[str]:
    """Remove empty cells from the end."""
    end = len(row)
    while end and not row[end - 1].strip():
        end -= 1
    return row[:end]


def split_lines(
    lines: Iterable[tuple[int, str]], delimiter: str, width: int, comments: list[int]
) -> Iterator[Row]:
    """Split numbered lines, listing `comments` apart and joining a quoted cell that runs over several."""
    source, waiting = iter(lines), deque[tuple[int, str]]()
    while item := (waiting.popleft() if waiting else next(source, None)):
        number, line = item
        if "#" in line and is_comment(line):
            comments.append(number)
            continue
        if " #" in line and delimiter in (ANY_SPACE, WHOLE_LINE) and '"' not in line:
            line = line.partition(" #")[0]
        row = split(line, delimiter)
        if '"' in line and len(delimiter) == 1:
            plain = line.split(delimiter)
            if len(row) < width == len(plain):  # two stray quotes swallowed the cells between them
                row = plain
            elif line.count('"') % 2 and len(row) <= width and _quoted(line, delimiter) is None:
                waiting.extend(islice(source, max(8 - len(waiting), 0)))
                for count, (_, following) in enumerate(waiting, start=1):
                    if len(plain) >= width and following.count(delimiter) >= width - 1:
                        break  # that is a row of its own
                    line += " " + following
                    if (joined := _quoted(line, delimiter)) and len(joined) == width:
                        row, waiting = joined, deque(islice(waiting, count, None))
                        break
        yield number, row


def fit_to_width(row: list[str], width: int, roles: dict[str, int], spaced: bool) -> list[str] | None:
    """Pad a row, or put extra cells back into a name or a comment; None if that is unsafe."""
    if len(row) <= width:
        return row + [""] * (width - len(row))
    star, comment, flag = roles.get("star"), roles.get("comment"), roles.get("flag")
    if not spaced and len(trimmed(row)) <= width and (flag is None or comment is None):
        return row[:width]
    extra = len(row) - width
    if comment is None and width - 1 not in roles.values() and not cells.is_value(row[width - 1]):
        comment = width - 1
    options = [[]] if len(trimmed(row)) <= width and not spaced else list[list[tuple[int, int]]]()
    in_name = (1, 0, 2) if spaced and star is not None else (0,)
    if comment is None:
        options += [[(star, extra)]] if spaced and star is not None else []
    else:
        options += [[(comment, rest), (star or 0, n)] for n in in_name for rest in range(extra - n, -1, -1)]
    fallback = None
    for merges in options:
        fitted = list(row)
        for index, count in sorted(merges):
            fitted[index : index + count + 1] = [" ".join(fitted[index : index + count + 1])]
        if len(trimmed(fitted)) > width or (
            spaced and star is not None and cells.is_value(fitted[star].rpartition(" ")[2])
        ):
            continue
        if flag is None or re.fullmatch("[A-Za-z]", fitted[flag].strip()):
            return fitted[:width]
        if not fitted[flag].strip():
            fallback = fallback or fitted[:width]
    return fallback
