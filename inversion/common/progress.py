"""Progress reports from a long computation to whoever runs it."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

Listener = Callable[[float, str], None]
"""A function that takes the share done, from 0 to 1, and the present activity. It may raise to stop the work."""

_listener: ContextVar[Listener | None] = ContextVar("listener", default=None)
_latest: ContextVar[tuple[float, str]] = ContextVar("latest", default=(0.0, ""))


def report_progress(share: float, activity: str = "") -> None:
    """Tell the listener, if there is one, what share of the work is done."""
    if listener := _listener.get():
        _latest.set((share, activity))
        listener(share, activity)


def stay_alert() -> None:
    """Give the listener a chance to stop the work. This is for code that cannot tell how much is done."""
    report_progress(*_latest.get())


@contextmanager
def listening(listener: Listener) -> Iterator[None]:
    """Send all progress reports within this context to the listener."""
    token = _listener.set(listener)
    _latest.set((0.0, ""))
    try:
        yield
    finally:
        _listener.reset(token)


@contextmanager
def share_of_progress(first: float, last: float) -> Iterator[None]:
    """Let the work within this context report from 0 to 1, though it is only the part from `first` to `last`."""
    outer = _listener.get()
    token = _listener.set(outer and (lambda share, activity: outer(first + share * (last - first), activity)))
    try:
        yield
    finally:
        _listener.reset(token)
        _latest.set((last, ""))
