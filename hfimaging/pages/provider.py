"""Sign in through an OpenID Connect provider. A new account still needs an invitation."""

import logging
from contextlib import suppress
from typing import Any

from authlib.common.errors import AuthlibBaseError
from authlib.integrations.django_client import OAuth
from django.conf import settings
from django.contrib import messages
from django.contrib.auth import login
from django.contrib.auth.decorators import login_not_required
from django.core.exceptions import ValidationError
from django.core.validators import validate_email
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
    """Send the browser to the provider. If the user is signed in, this links that identity to their account."""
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
        claims = _claims(request)
        identity = f"{claims['iss']} {claims['sub']}"
    except FAULTS as error:
        log.warning("The OpenID Connect provider failed: %r", error)
        return _refused(request, FAILED)
    asked, known = request.session.pop("provider", {}), User.objects.filter(identity=identity).first()
    if request.user.is_authenticated:
        if known and known != request.user:
            return _refused(request, "That identity belongs to another account here.")
        User.objects.filter(pk=user_of(request).pk).update(identity=identity)
        User.objects.filter(pk=user_of(request).pk, email="").update(email=_email(claims))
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
        User.objects.filter(pk=user.pk, email="").update(email=_email(claims))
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


def _claims(request: HttpRequest) -> dict[str, Any]:
    """Return the claims of the ID token, completed from UserInfo, where a provider may keep the rest (Core 5.4)."""
    client = _client()
    token = client.authorize_access_token(request)
    claims, ours = dict(token["userinfo"]), settings.OIDC["client_id"]
    audiences = {claims["aud"]} if isinstance(claims["aud"], str) else set(claims["aud"])
    # Core 3.1.3.7. Authlib lets any audience pass if `azp` names us.
    if ours not in audiences or audiences - {ours, *settings.OIDC.get("audiences", "").split()}:
        raise ValueError(f"The token is for {sorted(audiences)}")
    more: dict[str, Any] = {}
    if "userinfo_endpoint" in client.load_server_metadata():
        try:
            more = dict(client.userinfo(token=token))
        except (*FAULTS, TypeError) as error:
            log.warning("The OpenID Connect provider gave no UserInfo: %r", error)
    return (more if more.get("sub") == claims["sub"] else {}) | {
        key: each for key, each in claims.items() if each is not None
    }


def _text(claims: dict[str, Any], name: str) -> str:
    return claims[name].replace("\0", "").strip()[:254] if isinstance(claims.get(name), str) else ""


def _email(claims: dict[str, Any]) -> str:
    """Return the email address, or "" if the provider has not verified it. A password can be reset through it."""
    with suppress(ValidationError):
        validate_email(_text(claims, "email"))
        return "" if claims.get("email_verified") in (False, "false") else _text(claims, "email")
    return ""


def _new_user(identity: str, claims: dict[str, Any]) -> User:
    """Create an account. One with the same name or address is never reused, because people may choose those freely."""
    first, last, whole = (_text(claims, name)[:150] for name in ("given_name", "family_name", "name"))
    names = (_text(claims, "preferred_username"), _text(claims, "email"), whole, f"{first} {last}", "member")
    stem = next(filter(None, (slugify(name.partition("@")[0].replace(".", "-")) for name in names)))
    first, last = (first, last) if first or not whole else (whole, "")
    return User.objects.create_user(
        User.objects.free_name(stem[:100]), first_name=first, last_name=last, identity=identity
    )
