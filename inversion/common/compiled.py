"""How hot loops are compiled: once for each machine, and without checks that would stop them being vectorised."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

from numba import njit

F = TypeVar("F", bound=Callable[..., Any])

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
