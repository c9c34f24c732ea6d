"""Dates whose year has two digits, as a spreadsheet shows them."""

import datetime
import re

import numpy as np

from mira_trend.io.tables import cells
from mira_trend.io.tables.columns import Column
from mira_trend.io.tables.table import Heading
from mira_trend.support.errors import UnreadableError

_SHORT = re.compile(
    r"(?P<before>\d\d?[-/. ]+(?:\d\d?|[^\W\d_]{3,}\.?)[-/. ]+)(?P<year>\d\d)(?P<after>[ T]\d\d?:.*)?"
)
_TURN_OF_A_CENTURY = 50  # years back, from one row to the next


def short_date_columns(heading: Heading) -> list[int]:
    """Return the columns that are mostly such dates."""

    def is_short(text: str) -> bool:
        return bool(_SHORT.fullmatch(cells.bare(text)) and cells.DATE.fullmatch(cells.bare(text)))

    columns = enumerate(map(heading.cells, range(len(heading.names))))
    return [
        at
        for at, texts in columns
        if any(map(is_short, texts[:3])) and np.mean(list(map(is_short, texts))) > 0.5
    ]


def with_centuries(column: Column) -> Column:
    """Give the latest centuries that keep the rows in order, and end no later than this year.

    Rows in no order could be of any century, or could have the year first, and are refused.
    """
    found = [_SHORT.fullmatch(cells.bare(text)) for text in column.map(str)]
    years = np.array([int(match["year"]) for match in found if match])
    for direction in (1, -1):
        steps = np.diff(years[::direction])
        whole = years[::direction] + 100 * np.r_[0, np.cumsum(steps < -_TURN_OF_A_CENTURY)]
        if np.all(np.diff(whole) >= 0):
            full = iter((whole + (datetime.date.today().year - whole[-1]) // 100 * 100)[::direction].tolist())
            texts = [
                f"{match['before']}{next(full)}{match['after'] or ''}" if match else text
                for match, text in zip(found, column.map(str), strict=True)
            ]
            return Column.of_texts(column.name, column.position, texts)
    raise UnreadableError(
        f"The dates in {column.title!r}, such as {column.text(0)!r}, have two-digit years and are not "
        f"in order, so their century is in doubt. Sort the rows, or write four-digit years."
    )
