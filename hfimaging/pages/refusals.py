"""Decide what a page shows when a service refuses a request, or when the database, disk or storage fails."""

import json
import sys
from typing import Any

from django.contrib import messages
from django.db import InterfaceError, OperationalError
from django.forms import BaseForm
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.template.loader import render_to_string
from django.utils.deprecation import MiddlewareMixin
from django.utils.http import url_has_allowed_host_and_scheme
from django_htmx.http import HttpResponseStopPolling, reselect, reswap

from hfimaging.common.refusals import (
    DATABASE_IS_AWAY,
    DISK_IS_FULL,
    STORAGE_IS_AWAY,
    Conflict,
    Damaged,
    StorageAway,
    is_disk_full,
)
from inversion.common.problems import InputError, Problem


class RefusalMiddleware(MiddlewareMixin):
    """Send a refused POST back to its page with the reason, so that a view needs no handler of its own."""

    def process_exception(self, request: HttpRequest, error: Exception) -> HttpResponse | None:
        if isinstance(error, Conflict | InputError) and request.method == "POST":
            messages.error(request, str(error))
            back = request.headers.get("Referer", "")
            return redirect(
                back if url_has_allowed_host_and_scheme(back, request.get_host()) and "/" in back else "home"
            )
        if isinstance(error, InputError) and ("kind" in request.GET or "/print/" in request.path):
            return HttpResponse(render_to_string("404.html", {"reason": str(error)}, request), status=400)
        return None

    def process_response(self, request: HttpRequest, response: HttpResponse) -> HttpResponse:
        """Answer in JSON under /api/, even if the request matches no route. Stop a page that asks for what is gone."""
        is_for_a_part = request.method == "GET" and "HX-Request" in request.headers
        if is_for_a_part and response.status_code == 404:
            notice = HttpResponseStopPolling(render_to_string("parts/gone.html"))
            return reselect(reswap(notice, "outerHTML"), "p")
        if (
            request.path.startswith("/api/")
            and response.status_code in (404, 405)
            and "json" not in response["Content-Type"]
        ):
            response.content = json.dumps({"detail": "No route has this method and path. See /api/v1/docs."})
            response["Content-Type"] = "application/json"
        return response


def server_error(request: HttpRequest) -> HttpResponse:
    """Return the page for an unhandled error, which may come from a view or from reading the session."""
    error, reason, status = sys.exception(), "", 500
    if error and is_disk_full(error):
        reason, status = DISK_IS_FULL, 507
    elif isinstance(error, StorageAway):
        reason, status = STORAGE_IS_AWAY, 503
    elif isinstance(error, Damaged):
        reason = str(error)
    elif isinstance(error, OperationalError | InterfaceError):
        reason, status = DATABASE_IS_AWAY, 503
    return HttpResponse(render_to_string("500.html", {"reason": reason}), status=status)


def cleaned(form: BaseForm) -> dict[str, Any]:
    """Return a form's values, or raise InputError.

    Use it for small forms that are not shown again with their errors.
    """
    if not form.is_valid():
        raise InputError(*(Problem(f"{form[name].label}: {errors[0]}") for name, errors in form.errors.items()))
    return form.cleaned_data
