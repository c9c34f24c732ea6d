"""A path to bytes, and bytes to text."""

import codecs
import gzip
import io
import zlib
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from mira_trend.support.errors import UnreadableError

MAX_BYTES = 2 * 10**9
MAX_ROWS = 10_000_000
_PART_BYTES = 1 << 22
_HEAD_BYTES = 4096
GZIP = b"\x1f\x8b"
_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]


def check_size(size: int, rows: int = 0) -> None:
    """Refuse input past the limits."""
    if size > MAX_BYTES or rows > MAX_ROWS:
        raise UnreadableError(
            f"The file is past the limit of {MAX_BYTES / 1e9:g} GB or {MAX_ROWS:,} rows. "
            "Split it by star or by band.",
            too_large=True,
        )


def read_bytes(path: Path) -> bytes:
    """Return a file's contents, unpacked if gzipped."""
    try:
        if path.is_dir():
            raise UnreadableError("This is a folder. Name a file in it, or use `mira-trend screen`.")
        check_size(path.stat().st_size)
        with path.open("rb") as file:
            data = file.read() if path.is_file() else b"".join(_parts(file))
    except OSError as error:
        reason = error.strerror or error
        raise UnreadableError(f"The file cannot be read: {reason}. Check its name and permissions.") from None
    return unzipped(data)


def unzipped(data: bytes) -> bytes:
    """Return a gzipped file's contents, and any other's as they are."""
    if not data.startswith(GZIP):
        return data
    try:
        # Measured first, so that an oversized one is refused before it fills the memory.
        size = sum(map(len, _parts(gzip.GzipFile(fileobj=io.BytesIO(data)))))
        return gzip.GzipFile(fileobj=io.BytesIO(data)).read(size)
    except (OSError, EOFError, zlib.error) as error:
        raise UnreadableError(f"The file cannot be read: {error}. Fetch or compress it again.") from None


def _parts(file: io.BufferedIOBase) -> Iterator[bytes]:
    """Read a stream whose size is not known beforehand."""
    size = 0
    while part := file.read(_PART_BYTES):
        size += len(part)
        check_size(size)
        yield part


def _decodes(data: bytes, encoding: str) -> bool:
    decoder = codecs.getincrementaldecoder(encoding)()
    try:
        for start in range(0, len(data), _PART_BYTES):
            decoder.decode(data[start : start + _PART_BYTES])
        decoder.decode(b"", final=True)
    except UnicodeError:
        return False
    return True


def _encoding_of(data: bytes, given: str | None) -> tuple[str, list[str]]:
    """Return a text's encoding, and a note if it had to be assumed."""
    head = data[:_HEAD_BYTES]
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), given)
    even_zeros, odd_zeros = head[::2].count(0), head[1::2].count(0)
    if encoding is None and abs(even_zeros - odd_zeros) > len(head) / 4:
        encoding = "utf-16-le" if odd_zeros > even_zeros else "utf-16-be"
    if encoding is not None:
        if not _decodes(data, encoding):
            raise UnreadableError(
                f"The file is not valid {encoding} text. Save it as UTF-8, or give the right --encoding."
            )
        return encoding, []
    if data.isascii() or _decodes(data, "utf-8"):
        return "utf-8", []
    note = "The text is not UTF-8; read it as Western European. If names look wrong, give --encoding."
    return "cp1252" if _decodes(data, "cp1252") else "latin-1", [note]


def as_utf8(data: bytes, encoding: str | None) -> tuple[bytes, list[str]]:
    """Return text as UTF-8 with a newline ending every line, and a note if its encoding was assumed."""
    check_size(len(data))
    encoding, notes = _encoding_of(data, encoding)
    control_characters = sum(c < "\t" for c in data[:_HEAD_BYTES].decode(encoding, "ignore").rstrip("\0"))
    if control_characters > 2:
        raise UnreadableError("This is not a text, FITS or xlsx file. Export the table as CSV.")
    if encoding != "utf-8":
        data = data.decode(encoding).encode("utf-8", "replace")
    if b"\r" in data:
        data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    if len(data) > MAX_ROWS:
        parts = np.array_split(np.frombuffer(data, np.uint8), len(data) // _PART_BYTES + 1)
        check_size(0, sum(int(np.count_nonzero(part == ord("\n"))) for part in parts))
    return data if data.endswith(b"\n") else data + b"\n", notes
