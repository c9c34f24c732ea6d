"""Users' text, made fit to show."""

import re

# A terminal obeys these, and LaTeX or XML refuses them. Surrogates stand for stray bytes in file names.
_UNSHOWABLE = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")


def visible(text: str) -> str:
    """Spell out control characters, other than tabs and line ends."""
    return _UNSHOWABLE.sub(lambda found: ascii(found[0])[1:-1], text)


def one_line(text: str) -> str:
    """Return text for a label or a table's cell."""
    return visible(" ".join(text.split()))
