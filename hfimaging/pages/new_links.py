"""Show a new secret link once, on the page that its form returns to."""

from django.contrib import messages
from django.http import HttpRequest


def show_once(request: HttpRequest, whom: str, path: str) -> None:
    messages.success(request, f"Copy this link for {whom} now. It cannot be shown again.")
    messages.success(request, request.build_absolute_uri(path), extra_tags="secret")
