"""Errors that are the input's fault. Each message names the cause and the remedy."""


class InputError(ValueError):
    """The data or the options cannot be used as they are."""

    status = "bad_input"


class UnreadableError(InputError):
    """A file cannot be opened, or its contents cannot be understood without doubt."""

    status = "unreadable"


class TooShortError(InputError):
    """There are too few cycles to test."""

    status = "too_short"


class IrregularError(InputError):
    """The star is too irregular, or too sparsely observed, for its cycles to be timed and counted."""

    status = "irregular"
