"""Ways to sign in without a password: the printed sign-in link, the password reset link, and personal tokens."""

import hashlib
import secrets
from datetime import timedelta
from typing import Any

from django.contrib.auth.tokens import default_token_generator
from django.core import signing
from django.db.models import Q
from django.urls import reverse
from django.utils import timezone
from django.utils.http import urlsafe_base64_encode

from hfimaging.accounts.models import Token, User

LINK_LIFETIME = timedelta(minutes=15)
_LINK_SALT = "hfimaging.sign-in-link"


def local_administrator() -> User:
    """Return the first administrator. If there is none, create one without a password."""
    if found := User.objects.filter(is_superuser=True, is_active=True).order_by("pk").first():
        return found
    return User.objects.create_superuser(User.objects.free_name("admin"))


def sign_in_path(user: User) -> str:
    return reverse("sign-in-link", args=[signing.dumps(user.pk, salt=_LINK_SALT)])


def user_for_link(signed: str) -> User | None:
    try:
        pk = signing.loads(signed, salt=_LINK_SALT, max_age=LINK_LIFETIME)
    except signing.BadSignature:
        return None
    return User.objects.filter(pk=pk, is_active=True).first()


def reset_path(user: User) -> str:
    """Return the path of a password reset link. The link stops working after a new password or a sign-in."""
    return reverse(
        "reset-password", args=[urlsafe_base64_encode(str(user.pk).encode()), default_token_generator.make_token(user)]
    )


def new_secret(days: int, prefix: str = "") -> tuple[str, dict[str, Any]]:
    """Return a new secret, and the fields of its `Expiring` row. The secret itself is never stored."""
    secret = prefix + secrets.token_urlsafe(32)
    return secret, {"sha256": _hash(secret), "expires": timezone.now() + timedelta(days=days)}


def opened_by(secret: str) -> Q:
    return Q(sha256=_hash(secret), expires__gt=timezone.now())


def create_token(user: User, name: str, days: int) -> str:
    secret, fields = new_secret(days, "hfi_")
    Token.objects.create(user=user, name=name, **fields)
    return secret


def user_for_token(secret: str) -> User | None:
    token = Token.objects.filter(opened_by(secret), user__is_active=True).select_related("user").first()
    return token.user if token else None


def _hash(secret: str) -> str:
    return hashlib.sha256(secret.encode(errors="replace")).hexdigest()
