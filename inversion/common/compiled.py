"""Compiling hot loops with Numba. Each loop is compiled once on a machine, and is then loaded from a cache."""

import hashlib
import re
import sys
from collections.abc import Callable, Iterable
from contextlib import AbstractContextManager
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba import njit
from numba.core import caching, event
from platformdirs import user_cache_dir

F = TypeVar("F", bound=Callable[..., Any])
COMPILING = "Compiling the numerical code. This takes up to a minute, once after an install…"
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy"}
"""NumPy's error model leaves out the checks for division by zero, which would stop loops from being vectorised."""
_PACKAGE = Path(__file__).parents[1]
_IMPORT = re.compile(r"^from inversion\.([\w.]+) import (\([^)]*\)|.*)", re.MULTILINE)


def compiled(function: F) -> F:
    """Compile a function. It may call compiled functions and read constants of any module that its own imports."""
    return cast(F, _cached(njit(**_OPTIONS)(function)))


def compiled_fastmath(function: F) -> F:
    """Compile a function, and let the compiler reorder its sums so that it can vectorise them.

    Such a function may call only `inlined` functions, and only plain Python may call it. A compiled caller would hold
    its own copy with another order, and the last digits would depend on which copy a process had loaded first.
    """
    return cast(F, _cached(njit(fastmath={"contract", "arcp", "reassoc", "nsz"}, **_OPTIONS)(function)))


def inlined(function: F) -> F:
    """Compile a small function into each of its compiled callers."""
    return cast(F, njit(inline="always", **_OPTIONS)(function))


def _cached(dispatcher: Any) -> Any:
    """Give a compiled function a cache that is dropped when its module, or a module that it imports, changes.

    Numba's own cache watches only the function's file, so it would keep a stale copy of a callee from another file.
    """
    function = dispatcher.py_func
    dispatcher._cache = store = caching.FunctionCache(function)
    stamp = _hash_of(_with_imports(Path(function.__code__.co_filename)))
    store._cache_file = caching.IndexDataCacheFile(store.cache_path, store._impl.filename_base, stamp)
    return dispatcher


@cache
def _with_imports(source: Path) -> frozenset[Path]:
    """Return a source file and all files of this package that it imports, directly or through others."""
    found, unread = {source}, [source]
    while unread:
        for module, names in _IMPORT.findall(_text_of(unread.pop())):
            path = _PACKAGE.joinpath(*module.split("."))
            candidates = [path, *(path / name for name in ("__init__", *re.findall(r"\w+", names)))]
            new = {file for each in candidates if _text_of(file := each.with_suffix(".py"))} - found
            found |= new
            unread += new
    return frozenset(found)


@cache
def _text_of(source: Path) -> str:
    return source.read_text("utf-8") if source.is_file() else ""


def _hash_of(sources: Iterable[Path]) -> str:
    return hashlib.sha256("".join(sorted(map(_text_of, sources))).encode()).hexdigest()


@cache
def source_hash() -> str:
    """Return a hash of all the science's source code."""
    return _hash_of(_PACKAGE.rglob("*.py"))


class _CompileListener(event.Listener):  # type: ignore[misc]
    def __init__(self, tell: Callable[[bool], object]) -> None:
        self._tell, self._depth = tell, 0

    def on_start(self, happening: Any) -> None:
        self._depth += 1
        if self._depth == 1:
            self._tell(True)

    def on_end(self, happening: Any) -> None:
        self._depth -= 1
        if not self._depth:
            self._tell(False)


def told_of_compiling(tell: Callable[[bool], object]) -> AbstractContextManager[object]:
    """Return a context in which `tell` gets True when the compiler starts, and False when it is done.

    Loading a function from the cache does not call `tell`.
    """
    return cast(AbstractContextManager[object], event.install_listener("numba:compile", _CompileListener(tell)))


def compiled_mark() -> Path:
    """Return the path of the file that marks this version of the source code as fully compiled."""
    parts = [source_hash(), str(_PACKAGE), sys.version, numba.__version__, numba.config.CACHE_DIR]
    name = hashlib.sha256(repr(parts).encode()).hexdigest()
    return Path(numba.config.CACHE_DIR or user_cache_dir("hfimaging"), f"compiled-{name[:16]}")


def is_compiled() -> bool:
    """Return whether every method has been compiled on this machine."""
    return compiled_mark().exists()
