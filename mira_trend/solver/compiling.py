"""Compiling kernels on first use, with a cache on disk that can be stale, damaged or full without harm."""

import functools
import hashlib
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numba
from numba.core import caching
from numba.core.runtime import rtsys

from mira_trend.support.errors import InputError

_PACKAGE = Path(__file__).parent.parent
# Every file that holds a kernel, or a constant that one is compiled with.
_SOURCES = ("solver/*.py", "likelihood/*.py")

if numba.config.DISABLE_JIT:
    raise InputError("The solver works only when compiled. Unset NUMBA_DISABLE_JIT.")


class _Notice:
    """Says once that there will be a wait, if the caller at work shows its progress."""

    wanted = given = False

    def give(self) -> None:
        if self.wanted and not self.given:
            self.given = True
            print(
                "Note: Compiling the solver. This takes about 15 s, and only on the first run.",
                file=sys.stderr,
            )


_notice = _Notice()


@contextmanager
def announcing_compilation(wanted: bool) -> Iterator[None]:
    """Mark the work during which a wait for the compiler is worth a note."""
    _notice.wanted = wanted
    try:
        yield
    finally:
        _notice.wanted = False


@functools.cache
def _source_digest() -> str:
    digest = hashlib.sha256(numba.__version__.encode())
    for pattern in _SOURCES:
        for path in sorted(_PACKAGE.glob(pattern)):
            digest.update(path.read_bytes())
    return digest.hexdigest()[:12]


class _Cache(caching.FunctionCache):
    """numba watches only a kernel's own file, though the kernel holds code from others. We watch them all."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._kernel = f"{Path(function.__code__.co_filename).stem}.{function.__name__}"
        stem = f"{self._impl.filename_base}.{_source_digest()}"
        self._cache_file = caching.IndexDataCacheFile(self._cache_path, stem, _source_digest())

    def load_overload(self, signature: Any, context: Any) -> Any:
        # numba would first import all that its compiler needs, which finished code does not.
        rtsys.initialize(context)
        try:
            found = self._load_overload(signature, context)
        except Exception:  # a damaged file can raise anything as it is unpickled
            self._remove(lambda name: _source_digest() in name)
            found = None
        if found is None:
            _notice.give()
        return found

    def save_overload(self, signature: Any, compiled: Any) -> None:
        self._remove(lambda name: _source_digest() not in name)
        with suppress(Exception):  # a full disk only costs the next run its head start
            super().save_overload(signature, compiled)

    def _remove(self, unwanted: Callable[[str], bool]) -> None:
        with suppress(OSError):
            for path in Path(self._cache_path).glob(f"{self._kernel}-*.nb[ic]"):
                if unwanted(path.name):
                    path.unlink()


# No kernel allocates, so none need count references. They then compile, load and run faster.
_OPTIONS = {"error_model": "numpy", "nogil": True, "no_cfunc_wrapper": True, "_nrt": False}


def compiled(function: Callable[..., Any]) -> Any:
    """Compile a kernel that Python calls, on first use, and keep it on disk where there is room for it."""
    kernel = numba.njit(**_OPTIONS)(function)
    with suppress(RuntimeError):  # neither the package nor the user's cache folder is writable
        kernel._cache = _Cache(function)
    return kernel


def step(function: Callable[..., Any], **options: bool) -> Any:
    """Compile a step that only kernels call."""
    return numba.njit(**_OPTIONS, no_cpython_wrapper=True, **options)(function)


def inlined(function: Callable[..., Any]) -> Any:
    """Compile a step of a loop into each of its callers."""
    return step(function, forceinline=True)
