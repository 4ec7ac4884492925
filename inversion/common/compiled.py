"""How hot loops are compiled: once for each machine, and without checks that would stop them being vectorised."""

import hashlib
import sys
from collections.abc import Callable
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba import njit
from numba.core import event
from platformdirs import user_cache_dir

F = TypeVar("F", bound=Callable[..., Any])

COMPILING = "Compiling, which takes up to a minute and happens once after an install…"
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy"}


def compiled(function: F) -> F:
    return cast(F, njit(cache=True, **_OPTIONS)(function))


def reordered(function: F) -> F:
    """Lets the compiler regroup sums, to vectorise them.

    It must neither call nor be called by a function that is not `inlined`. Each caller holds its own copy, regrouped
    its own way, and the last digits would depend on which copy a process happened to load first.
    """
    return cast(F, njit(cache=True, fastmath={"contract", "arcp", "reassoc", "nsz"}, **_OPTIONS)(function))


def inlined(function: F) -> F:
    return cast(F, njit(inline="always", **_OPTIONS)(function))


class _Herald(event.Listener):  # type: ignore[misc]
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
    """`tell` gets True when the compiler starts, and False when it is done. Loading from the cache tells nothing."""
    return cast(AbstractContextManager[object], event.install_listener("numba:compile", _Herald(tell)))


def compiled_mark() -> Path:
    """A file that is there once every method has been compiled, and is named after the sources that were."""
    root = Path(__file__).parents[1]
    sources = [(str(each), each.stat().st_mtime) for each in sorted(root.rglob("*.py"))]
    name = hashlib.sha256(repr([sources, sys.version, numba.__version__, numba.config.CACHE_DIR]).encode()).hexdigest()
    return Path(numba.config.CACHE_DIR or user_cache_dir("hfimaging"), f"compiled-{name[:16]}")


def is_compiled() -> bool:
    return compiled_mark().exists()
