"""Version 1 of the API: who may call it, and how it refuses."""

from typing import Any

from django.core.exceptions import PermissionDenied
from django.http import HttpRequest, HttpResponse
from django.urls import URLPattern, URLResolver
from ninja import NinjaAPI
from ninja.errors import AuthenticationError
from ninja.security import HttpBearer, SessionAuth

from hfimaging.accounts.credentials import user_for_token
from hfimaging.accounts.models import User
from hfimaging.api import projects, uploads
from hfimaging.archive.uploads import Conflict
from inversion.formats.reading import DISK_FULL
from inversion.problems import InputError


class PersonalToken(HttpBearer):
    def authenticate(self, request: HttpRequest, token: str) -> User | None:
        if user := user_for_token(token):
            request.user = user
        return user


class Session(SessionAuth):
    def __call__(self, request: HttpRequest) -> Any:
        # Without this, a script's bad token would be reported as a missing CSRF token.
        return super().__call__(request) if request.user.is_authenticated else None


api = NinjaAPI(title="hfimaging", version="1", urls_namespace="api", auth=[PersonalToken(), Session()], docs_url=None)
api.add_router("", projects.router)
api.add_router("", uploads.router)


def _refuse(kind: type[Exception], status: int, message: str = "") -> None:
    def respond(request: HttpRequest, error: Any) -> HttpResponse:
        return api.create_response(request, {"detail": message or str(error)}, status=status)

    api.add_exception_handler(kind, respond)


_refuse(AuthenticationError, 401, "Sign in, or send a valid personal token. Tokens are made on the account page.")
_refuse(PermissionDenied, 403)
_refuse(Conflict, 409)
_refuse(InputError, 422)


@api.exception_handler(OSError)
def _disk_full(request: HttpRequest, error: OSError) -> HttpResponse:
    if error.errno not in DISK_FULL:
        raise error
    detail = "The server’s disk is full. Tell the administrator; what was sent is kept, and the upload can go on later."
    return api.create_response(request, {"detail": detail}, status=507)


def urls() -> tuple[list[URLResolver | URLPattern], str, str]:
    patterns, app, namespace = api.urls
    for pattern in patterns:
        # The API checks for itself, and answers 401 where a page would redirect to the sign-in form.
        pattern.callback.login_required = False  # type: ignore[union-attr]
    return patterns, app, namespace
