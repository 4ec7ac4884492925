"""Tell django-axes who is trying to sign in."""

from ipaddress import ip_address

from django.conf import settings
from django.http import HttpRequest


def client_address(request: HttpRequest) -> str:
    """Return the client's IP address.

    Behind a proxy this is the last forwarded address. The proxy wrote that one, and the client could forge the others.
    """
    forwarded = request.headers.get("X-Forwarded-For", "").rpartition(",")[2].strip()
    try:
        return str(ip_address(forwarded if settings.IS_SECURE and forwarded else request.META["REMOTE_ADDR"]))
    except (KeyError, ValueError):
        return "0.0.0.0"


def tried_username(request: HttpRequest, credentials: dict[str, str] | None) -> str:
    """Return the username in lower case, so that all its spellings share one count of wrong passwords."""
    return str((credentials or request.POST).get("username") or "").casefold()
