"""Signing in through an OpenID Connect provider. A new account still needs an invitation."""

import logging
from itertools import count
from typing import Any

from authlib.common.errors import AuthlibBaseError
from authlib.integrations.django_client import OAuth
from django.conf import settings
from django.contrib import messages
from django.contrib.auth import login
from django.contrib.auth.decorators import login_not_required
from django.db import transaction
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.urls import reverse
from django.utils.http import url_has_allowed_host_and_scheme
from django.utils.text import slugify
from django.views.decorators.http import require_POST
from joserfc.errors import JoseError
from requests import RequestException

from hfimaging.accounts import invitations
from hfimaging.accounts.access import user_of
from hfimaging.accounts.models import User
from hfimaging.pages.entry import BACKEND

log = logging.getLogger(__name__)

FAULTS = (AuthlibBaseError, JoseError, RequestException, ValueError, KeyError)
FAILED = "Signing in through the provider did not work. Try again, and tell the administrator if it lasts."


def _client() -> Any:
    if not settings.OIDC["issuer"]:
        raise Http404
    return OAuth().register(
        "provider",
        client_id=settings.OIDC["client_id"],
        client_secret=settings.OIDC["secret"],
        server_metadata_url=settings.OIDC["issuer"].rstrip("/") + "/.well-known/openid-configuration",
        client_kwargs={"scope": "openid profile email", "code_challenge_method": "S256", "default_timeout": 10},
    )


def _refused(request: HttpRequest, reason: str) -> HttpResponse:
    messages.error(request, reason)
    return redirect("account" if request.user.is_authenticated else "sign-in")


@login_not_required
@require_POST
def start(request: HttpRequest) -> HttpResponse:
    """For someone who is signed in, it ties the provider's identity to their account."""
    request.session["provider"] = {name: request.POST.get(name, "") for name in ("invitation", "next")}
    try:
        response: HttpResponse = _client().authorize_redirect(
            request, request.build_absolute_uri(reverse("provider-return"))
        )
    except FAULTS as error:
        log.warning("The OpenID Connect provider failed: %r", error)
        return _refused(request, FAILED)
    return response


@login_not_required
def come_back(request: HttpRequest) -> HttpResponse:
    try:
        claims = _client().authorize_access_token(request)["userinfo"]
        identity = f"{claims['iss']} {claims['sub']}"
    except FAULTS as error:
        log.warning("The OpenID Connect provider failed: %r", error)
        return _refused(request, FAILED)
    asked, known = request.session.pop("provider", {}), User.objects.filter(identity=identity).first()
    if request.user.is_authenticated:
        if known and known != request.user:
            return _refused(request, "That identity belongs to another account here.")
        User.objects.filter(pk=user_of(request).pk).update(identity=identity)
        messages.success(request, "You can now sign in through the provider.")
        return redirect("account")
    invitation = invitations.invitation_for(asked.get("invitation", ""))
    if not (known.is_active if known else invitation):
        return _refused(
            request,
            "No active account has that identity. Open an invitation, or sign in with your password and "
            "connect it on your account page.",
        )
    with transaction.atomic():
        user = known or _new_user(identity, claims)
        if invitation:
            invitations.accept(invitation, user)
    login(request, user, BACKEND)
    wanted = asked.get("next", "")
    return redirect(
        invitation.project
        if invitation
        else wanted
        if wanted.startswith("/") and url_has_allowed_host_and_scheme(wanted, None)
        else "home"
    )


def _new_user(identity: str, claims: Any) -> User:
    """Never an existing account with the same name or address: the provider may let people choose those."""
    stem = slugify(str(claims.get("preferred_username") or claims.get("name") or ""))[:100] or "member"
    names = (f"{stem}{number if number > 1 else ''}" for number in count(1))
    first, last = (str(claims.get(name, ""))[:150] for name in ("given_name", "family_name"))
    username = next(name for name in names if not User.objects.filter(username__iexact=name).exists())
    return User.objects.create_user(
        username, first_name=first or str(claims.get("name", ""))[:150], last_name=last, identity=identity
    )
