"""Version 1 of the API: its authentication, its routers and its error responses."""

from functools import cached_property
from typing import Any

from django.core.exceptions import PermissionDenied
from django.db import InterfaceError, OperationalError
from django.http import Http404, HttpRequest, HttpResponse
from django.urls import URLPattern, URLResolver
from ninja import NinjaAPI
from ninja.errors import AuthenticationError
from ninja.security import HttpBearer, SessionAuth

from hfimaging.accounts.credentials import user_for_token
from hfimaging.accounts.models import User
from hfimaging.api import acoustics, campaign, experiments, live, projects, reviews, runs, uploads, versions
from hfimaging.common.refusals import (
    DATABASE_IS_AWAY,
    DISK_IS_FULL,
    STORAGE_IS_AWAY,
    Conflict,
    StorageAway,
    is_disk_full,
)
from inversion.common.problems import InputError


class PersonalToken(HttpBearer):
    def authenticate(self, request: HttpRequest, token: str) -> User | None:
        if user := user_for_token(token):
            request.user = user
        return user


class Session(SessionAuth):
    def __call__(self, request: HttpRequest) -> Any:
        # This test is needed, because a script's bad token would otherwise be reported as a missing CSRF token.
        return super().__call__(request) if request.user.is_authenticated else None


REFUSALS = {
    400: "The body is not JSON",
    401: "There is no valid token",
    403: "Your role does not allow it",
    404: "There is no such thing in your projects",
    405: "The route does not take this method",
    409: "The object has changed, or its state does not allow this. Get it again",
    422: "The request is wrong; `detail` says how",
    503: "The database or the file storage does not answer. Try again",
    507: "The server’s disk is full",
}


class Api(NinjaAPI):
    def get_openapi_schema(self, **options: Any) -> Any:
        return self._description

    @cached_property
    def _description(self) -> Any:
        """Return the OpenAPI description, with the errors that every route can give.

        It is built only once, because building is slow and anyone may ask for it.
        """
        description = super().get_openapi_schema()
        detail = {
            "application/json": {"schema": {"type": "object", "properties": {"detail": {}}, "required": ["detail"]}}
        }
        for operation in (each for operations in description["paths"].values() for each in operations.values()):
            operation["responses"] |= {
                status: {"description": text, "content": detail} for status, text in REFUSALS.items()
            }
        return description


api = Api(title="hfimaging", version="1", urls_namespace="api", auth=[PersonalToken(), Session()], docs_url=None)
for part in (projects, uploads, live, experiments, acoustics, versions, runs, reviews, campaign):
    api.add_router("", part.router)


def _refuse(kind: type[Exception], status: int, message: str = "") -> None:
    def respond(request: HttpRequest, error: Any) -> HttpResponse:
        return api.create_response(request, {"detail": message or str(error) or REFUSALS[status]}, status=status)

    api.add_exception_handler(kind, respond)


_refuse(AuthenticationError, 401, "Sign in, or send a valid personal token. Tokens are made on the account page.")
_refuse(PermissionDenied, 403)
_refuse(Http404, 404)
_refuse(Conflict, 409)
_refuse(InputError, 422)


def _machine_fault(request: HttpRequest, error: Any) -> HttpResponse:
    if is_disk_full(error):
        return api.create_response(request, {"detail": DISK_IS_FULL}, status=507)
    if isinstance(error, StorageAway):
        return api.create_response(request, {"detail": STORAGE_IS_AWAY}, status=503)
    if isinstance(error, OSError):
        raise error
    return api.create_response(request, {"detail": DATABASE_IS_AWAY}, status=503)


for fault in (OSError, OperationalError, InterfaceError):
    api.add_exception_handler(fault, _machine_fault)


def urls() -> tuple[list[URLResolver | URLPattern], str, str]:
    patterns, app, namespace = api.urls
    for pattern in patterns:
        # The API does its own authentication. It answers 401 where a page would redirect to the sign-in form.
        pattern.callback.login_required = False  # type: ignore[union-attr]
    return patterns, app, namespace
