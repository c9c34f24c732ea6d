"""The tables in a zip or tar archive. They are read in memory, so a member's name is only ever a label."""

import io
import lzma
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from itertools import chain
from pathlib import Path, PurePosixPath
from typing import IO, Any, NamedTuple

from mira_trend.support.errors import UnreadableError

MAX_MEMBER_BYTES = 5 * 10**8
_BLOCK_BYTES = 1 << 20
_ZIP, _PART_OF_A_WORKBOOK = b"PK\x03\x04", "[Content_Types].xml"
_DAMAGE = (OSError, EOFError, tarfile.TarError, zipfile.BadZipFile, zlib.error, lzma.LZMAError, RuntimeError)
_NOT_TABLES = {
    ".md",
    ".rst",
    ".pdf",
    ".png",
    ".jpg",
    ".jpeg",
    ".svg",
    ".html",
    ".py",
    ".ipynb",
    ".json",
    ".bib",
}


class Member(NamedTuple):
    """A file in an archive. Read it before asking for the next."""

    name: str
    read: Callable[[], bytes]


def may_be_a_table(name: str) -> bool:
    """Tell by its name whether a file in a folder or an archive is worth opening."""
    path = PurePosixPath(name)
    is_aside = path.name.startswith((".", "~$")) or path.stem.upper() in ("README", "LICENSE")
    return not is_aside and path.suffix.lower() not in _NOT_TABLES


def _is_zip(file: IO[bytes]) -> bool:
    file.seek(0)
    return file.read(len(_ZIP)) == _ZIP


def is_archive(source: Path | bytes) -> bool:
    """Tell an archive from a workbook or a single compressed file."""
    try:
        with io.BytesIO(source) if isinstance(source, bytes) else source.open("rb") as file:
            if _is_zip(file):
                return _PART_OF_A_WORKBOOK not in zipfile.ZipFile(file).namelist()
            file.seek(0)
            with tarfile.open(fileobj=file) as archive:
                return archive.next() is not None
    except _DAMAGE:
        return False


def _contents(opener: Callable[[], IO[bytes] | None], size: int) -> bytes:
    if size > MAX_MEMBER_BYTES:
        raise UnreadableError(
            f"It is past the limit of {MAX_MEMBER_BYTES / 1e6:g} MB in an archive. Unpack it."
        )
    try:
        file = opener()
        return file.read(size + 1) if file else b""
    except (*_DAMAGE, NotImplementedError) as error:
        raise UnreadableError(f"It cannot be unpacked ({error}). Fetch the archive again.") from None


def _check_end(archive: Any) -> None:
    """tarfile takes a damaged or missing header for the end, but at the true end only zeros follow."""
    archive.fileobj.seek(archive.offset)
    blocks = iter(partial(archive.fileobj.read, _BLOCK_BYTES), b"")
    if len(first := next(blocks, b"")) < tarfile.BLOCKSIZE or any(
        block.strip(b"\0") for block in chain([first], blocks)
    ):
        raise tarfile.ReadError("the files after this point cannot be found")


def check_sum(source: Path | bytes) -> None:
    """Refuse a compressed tar whose checksum is wrong: any of its files may be. One cut short keeps some."""
    try:
        with io.BytesIO(source) if isinstance(source, bytes) else source.open("rb") as file:
            if not _is_zip(file):
                file.seek(0)
                with tarfile.open(fileobj=file) as archive, suppress(EOFError):
                    unpacked: Any = archive.fileobj
                    while unpacked is not file and unpacked.read(_BLOCK_BYTES):
                        pass
    except _DAMAGE as error:
        raise UnreadableError(f"The archive is damaged ({error}). Fetch it again.") from None


def members(source: Path | bytes) -> Iterator[Member]:
    """Yield each plain file, in the archive's order. Links are not followed."""
    try:
        with io.BytesIO(source) if isinstance(source, bytes) else source.open("rb") as file:
            if _is_zip(file):
                zipped = zipfile.ZipFile(file)
                for item in (item for item in zipped.infolist() if not item.is_dir()):
                    yield Member(
                        item.filename, partial(_contents, partial(zipped.open, item), item.file_size)
                    )
                return
            file.seek(0)
            with tarfile.open(fileobj=file) as archive:
                while entry := archive.next():
                    if entry.isfile():
                        yield Member(
                            entry.name, partial(_contents, partial(archive.extractfile, entry), entry.size)
                        )
                    archive.members.clear()  # type: ignore[attr-defined]
                _check_end(archive)
    except _DAMAGE as error:
        raise UnreadableError(f"The archive is damaged or cut short ({error}). Fetch it again.") from None
