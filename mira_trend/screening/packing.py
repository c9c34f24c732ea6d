"""A finished star as the store holds it. Workers pack it, to spare the main process."""

import json
import zlib
from typing import Any, NamedTuple

from mira_trend.report.rows import Row

_SETTINGS, _AFTER_SETTINGS, _STAND_IN = '"settings": ', ', "version": ', '"settings": null'
_LONGEST_DICTIONARY = 30_000  # bytes; with a row after it, zlib looks no farther back


class Packed(NamedTuple):
    """JSON texts, deflated with the store's dictionary; the result with the row's text after that too."""

    row: bytes
    result: bytes
    extras: bytes
    settings: str  # apart, since all the stars share them, and priors are larger than a short record's result


def _deflated(text: str, dictionary: bytes) -> bytes:
    deflater = zlib.compressobj(zdict=dictionary, strategy=zlib.Z_FILTERED)  # suits digits
    return deflater.compress(text.encode()) + deflater.flush()


def inflated(data: bytes, dictionary: bytes) -> bytes:
    """Return the text of a packed row or extras."""
    return zlib.decompressobj(zdict=dictionary).decompress(data)


def _parted(result: str) -> tuple[str, str]:
    if not result:
        return "", ""
    settings = result[result.index(_SETTINGS) : result.index(_AFTER_SETTINGS)]
    return result.replace(settings, _STAND_IN, 1), settings


def dictionary_from(row: Row, notes: list[str], result: bytes) -> bytes:
    """One tested star has the words of the rest."""
    return (_parted(result.decode())[0] + json.dumps([row, notes])).encode()[-_LONGEST_DICTIONARY:]


def pack(row: Row, notes: list[str], result: bytes, extras: dict[str, Any], dictionary: bytes) -> Packed:
    """Deflate a star. `result` is its saved file, or empty if it was not tested."""
    row_text, (own, settings) = json.dumps([row, notes]), _parted(result.decode())
    return Packed(
        _deflated(row_text, dictionary),
        _deflated(own, dictionary + row_text.encode()),
        _deflated(json.dumps(extras), dictionary),
        settings,
    )


def saved_result(packed: Packed, dictionary: bytes) -> bytes:
    """Return the star's saved file, as it was before packing."""
    own = inflated(packed.result, dictionary + inflated(packed.row, dictionary))
    return own.replace(_STAND_IN.encode(), packed.settings.encode(), 1)
