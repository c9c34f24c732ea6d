"""Asking the user, where the values cannot settle a table's reading."""

from typing import NoReturn

from mira_trend.io.tables.table import Table
from mira_trend.support.errors import UnreadableError


def refuse_missing(table: Table, role: str) -> NoReturn:
    """Say that no column was found for a role."""
    listed = ", ".join(repr(name[:30]) for name in table.names[:30])
    raise UnreadableError(
        f"No column of {role} was recognised; the columns are "
        f"{listed if any(table.names) else f'{len(table.names)} without names'}. "
        f"Give --column {role}=NAME, or its number from 1."
    )


def refuse_two_readings(doubt: str, readings: dict[str, str], **facts: bool) -> NoReturn:
    """Give each reading's options, with when to choose it."""
    choices = [f"{option} {meaning}" for option, meaning in readings.items()]
    raise UnreadableError(f"{doubt} Give {', or '.join(choices)}.", **facts)
