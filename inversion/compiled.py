"""How hot loops are compiled: once for each machine, and without checks that would stop them being vectorised."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

from numba import njit

F = TypeVar("F", bound=Callable[..., Any])

# Not all of fastmath: NaN and infinity must keep their meaning.
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "fastmath": {"contract", "arcp", "reassoc", "nsz"}}


def compiled(function: F) -> F:
    return cast(F, njit(cache=True, **_OPTIONS)(function))


def inlined(function: F) -> F:
    return cast(F, njit(inline="always", **_OPTIONS)(function))
