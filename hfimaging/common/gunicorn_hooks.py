"""The functions that the web server, Gunicorn, calls by name."""

from typing import Any

REQUESTS_PER_CLOSED_CONNECTION = 5
"""With this value, the load evens out within a few pages, and most requests still reuse a connection."""


def pre_request(worker: Any, request: Any) -> None:
    """Ask a client now and then to connect again, so that a process with less work can take it over.

    A connection stays with the process that accepted it, and on a quiet server one process accepts nearly all of them.
    Requests with a body are left alone, because closing could cut off the reason why an upload is refused.
    """
    if request.method == "GET" and (worker.nr + 1) % REQUESTS_PER_CLOSED_CONNECTION == 0:
        request.force_close()
