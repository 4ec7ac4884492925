"""The content security policy, which allows scripts only from this server's files."""

from collections.abc import Callable

from django.conf import settings
from django.http import HttpRequest, HttpResponse

# Plotly styles its elements inline and exports pictures through data and blob addresses.
POLICY = (
    "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data: blob:; "
    "object-src 'none'; base-uri 'none'; form-action 'self'; frame-ancestors 'none'"
)

WITH_PROVIDER = ("sign-in", "invitation", "account")
View = Callable[[HttpRequest], HttpResponse]


def content_security_policy(view: View) -> View:
    def with_policy(request: HttpRequest) -> HttpResponse:
        response = view(request)
        # A form's redirect counts as its action, and only the provider knows where its own pages are.
        leaves = settings.OIDC["issuer"] and request.resolver_match and request.resolver_match.url_name in WITH_PROVIDER
        response["Content-Security-Policy"] = POLICY.replace("form-action 'self'; ", "") if leaves else POLICY
        return response

    return with_policy
