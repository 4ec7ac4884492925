"""Values that every template may use. Each is a function, so a page that does not show it makes no query for it."""

from functools import cache
from typing import Any

from django.conf import settings
from django.http import HttpRequest

from hfimaging.accounts.access import user_of
from hfimaging.jobs.queue import live_workers
from hfimaging.review.steps import awaiting


def context(request: HttpRequest) -> dict[str, Any]:
    return {
        "awaiting_count": cache(lambda: awaiting(user_of(request)).count()),
        "no_worker": cache(lambda: not live_workers().exists()),
        "provider": settings.OIDC["issuer"] and (settings.OIDC["name"] or "your institution"),
    }
