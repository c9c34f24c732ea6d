"""Errors that are the input's fault. Each message names the cause and the remedy."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from numbers import Integral
from typing import Any, Self

from mira_trend.support.notes import Kind, of_kind


class InputError(ValueError):
    """The data or the options cannot be used as they are. `status` is the kind, and `facts` may say more."""

    status = "bad_input"

    def __init__(self, message: str = "", **facts: Any) -> None:
        super().__init__(message)
        self.facts = facts

    def reworded(self, message: str) -> Self:
        """Return the same refusal in other words, and without its traceback."""
        return type(self)(message, **self.facts)


class UnreadableError(InputError):
    """A file cannot be opened, or its contents cannot be understood without doubt."""

    status = "unreadable"


class TooShortError(InputError):
    """There are too few cycles to test."""

    status = "too_short"


class IrregularError(InputError):
    """The star is too irregular, or too sparsely observed, for its cycles to be timed and counted."""

    status = "irregular"


def whole_number(name: str, value: Any, least: int, most: int) -> int:
    """Return an option's value, having checked its range."""
    if not isinstance(value, Integral) or not least <= int(value) <= most:
        raise InputError(f"{name} must be a whole number from {least} to {most:,}, not {value!r}.")
    return int(value)


@contextmanager
def blaming(origin: Any) -> Iterator[None]:
    """Put a file's name in front of any complaint about the input."""
    try:
        yield
    except InputError as error:
        raise error.reworded(f"{origin}: {error}" if origin else str(error)) from None


@contextmanager
def recalling_drops(notes: Iterable[str]) -> Iterator[None]:
    """Add the notes on dropped rows to a complaint of too few data, since they may be its cause."""
    try:
        yield
    except (TooShortError, IrregularError) as error:
        raise error.reworded(" ".join([str(error), *of_kind(notes, Kind.DROPPED)])) from None
