"""Run one stage of a computation in another thread, while the next stage works on what it has already given."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

T = TypeVar("T")
LEAD = 3
"""The thread may be so many items ahead. That evens out items of unequal cost, and takes little memory."""


def ahead(items: Iterable[T], at_end: Callable[[], object] = lambda: None) -> Iterator[T]:
    """Yield the items, which another thread makes in their order. That thread calls `at_end` before it ends.

    This saves time only if the items come mostly from compiled code or from reading, which release Python's lock.
    """
    wrapped = ([item] for item in items)
    with ThreadPoolExecutor(1) as thread:
        coming = deque(thread.submit(lambda: next(wrapped, [])) for _ in range(LEAD))
        try:
            while found := coming.popleft().result():
                coming.append(thread.submit(lambda: next(wrapped, [])))
                yield found[0]
        finally:
            for each in coming:
                each.cancel()
            thread.submit(at_end)
