"""The content security policy: scripts come from this server's files alone."""

from collections.abc import Callable

from django.http import HttpRequest, HttpResponse

# Plotly styles its elements inline and exports pictures through data and blob addresses.
POLICY = (
    "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data: blob:; "
    "object-src 'none'; base-uri 'none'; form-action 'self'; frame-ancestors 'none'"
)

View = Callable[[HttpRequest], HttpResponse]


def content_security_policy(view: View) -> View:
    def with_policy(request: HttpRequest) -> HttpResponse:
        response = view(request)
        response["Content-Security-Policy"] = POLICY
        return response

    return with_policy
