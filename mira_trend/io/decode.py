"""A path to bytes, and bytes to lines of text."""

import codecs
import gzip
import io
import zlib
from pathlib import Path

from mira_trend.support.errors import UnreadableError

MAX_BYTES = 2 * 10**9
MAX_ROWS = 10_000_000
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
            "Split it by star or by band."
        )


def read_bytes(path: Path) -> bytes:
    """Return a file's contents, unpacked if gzipped."""
    try:
        if path.is_dir():
            raise UnreadableError("This is a folder. Name a file in it, or use `mira-trend screen`.")
        check_size(path.stat().st_size)
        with path.open("rb") as file:
            data = _at_most(file)
        if data.startswith(b"\x1f\x8b"):
            data = _at_most(gzip.GzipFile(fileobj=io.BytesIO(data)))
    except (OSError, EOFError, zlib.error) as error:
        reason = getattr(error, "strerror", None) or error
        raise UnreadableError(f"The file cannot be read: {reason}. Check its name and permissions.") from None
    return data


def _at_most(file: io.BufferedIOBase) -> bytes:
    """Read a stream whose size is not known beforehand."""
    contents = io.BytesIO()
    while part := file.read(1 << 24):
        contents.write(part)
        check_size(contents.tell())
    return contents.getvalue()


def _decodes(data: bytes, encoding: str) -> bool:
    decoder = codecs.getincrementaldecoder(encoding)()
    try:
        for start in range(0, len(data), 1 << 24):
            decoder.decode(data[start : start + (1 << 24)])
        decoder.decode(b"", final=True)
    except UnicodeError:
        return False
    return True


def open_text(data: bytes, encoding: str | None) -> tuple[io.TextIOWrapper, list[str]]:
    """Return the text, with any kind of line ending, and a note if its encoding had to be assumed."""
    check_size(len(data), max(data.count(b"\n"), data.count(b"\r")))
    head, notes = data[:4096], []
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), encoding)
    if encoding is None and abs(head[::2].count(0) - head[1::2].count(0)) > len(head) / 4:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    if encoding is None:
        encoding = "utf-8"
        if not _decodes(data, encoding):
            encoding = "cp1252" if _decodes(data, "cp1252") else "latin-1"
            notes.append(
                "The text is not UTF-8; read it as Western European. If names look wrong, give --encoding."
            )
    elif not _decodes(data, encoding):
        raise UnreadableError(
            f"The file is not valid {encoding} text. Save it as UTF-8, or give the right --encoding."
        )
    if sum(letter < "\t" for letter in head.decode(encoding, "ignore").rstrip("\0")) > 2:
        raise UnreadableError("This is not a text, FITS or xlsx file. Export the table as CSV.")
    return io.TextIOWrapper(io.BytesIO(data), encoding=encoding, newline=None), notes
