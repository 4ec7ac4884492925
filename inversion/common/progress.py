"""How a long part of a method tells whoever runs it how far it has come."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

Listener = Callable[[float, str], None]
"""Takes a share from 0 to 1 and what is being done. It may raise, to stop the work."""

_listener: ContextVar[Listener | None] = ContextVar("listener", default=None)
_latest: ContextVar[tuple[float, str]] = ContextVar("latest", default=(0.0, ""))


def report_progress(share: float, activity: str = "") -> None:
    if listener := _listener.get():
        _latest.set((share, activity))
        listener(share, activity)


def stay_alert() -> None:
    """Gives the listener a chance to stop the work, from code that cannot tell how far that has come."""
    report_progress(*_latest.get())


@contextmanager
def listening(listener: Listener) -> Iterator[None]:
    token = _listener.set(listener)
    _latest.set((0.0, ""))
    try:
        yield
    finally:
        _listener.reset(token)
