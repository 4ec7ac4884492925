"""Who is trying to sign in, for django-axes."""

from ipaddress import ip_address

from django.conf import settings
from django.http import HttpRequest


def client_address(request: HttpRequest) -> str:
    """Behind the proxy, the last forwarded address: the proxy wrote that one, and the client any before it."""
    forwarded = request.headers.get("X-Forwarded-For", "").rpartition(",")[2].strip()
    try:
        return str(ip_address(forwarded if settings.IS_SECURE and forwarded else request.META["REMOTE_ADDR"]))
    except (KeyError, ValueError):
        return "0.0.0.0"


def tried_username(request: HttpRequest, credentials: dict[str, str] | None) -> str:
    """Every spelling of a name shares its count of wrong passwords."""
    return str((credentials or request.POST).get("username") or "").casefold()
