"""A stage that runs ahead in another thread gives what a plain loop gives."""

import threading
from itertools import count

import pytest

from inversion.common.ahead import ahead


def test_items_come_in_order_from_another_thread_and_empty_ones_count():
    items = [0, None, [], "", 4]
    found = list(ahead((item, threading.get_ident()) for item in items))
    assert [item for item, _ in found] == items == list(ahead(items))
    assert threading.get_ident() not in {thread for _, thread in found}


def test_an_error_reaches_the_caller_after_the_items_before_it():
    found = []
    with pytest.raises(ZeroDivisionError):
        found.extend(ahead(6 // each for each in (3, 2, 0, 1)))
    assert found == [2, 3]


def test_a_caller_that_stops_early_ends_the_thread():
    source, ended = count(), []
    items = ahead(source, lambda: ended.append(threading.current_thread()))
    assert next(items) == 0
    items.close()
    assert next(source) < 10 and not ended[0].is_alive()
