"""Ways in without a password: the printed sign-in link, and personal tokens."""

import hashlib
import secrets
from datetime import timedelta
from itertools import count

from django.core import signing
from django.urls import reverse
from django.utils import timezone

from hfimaging.accounts.models import Token, User

LINK_LIFETIME = timedelta(minutes=15)
_LINK_SALT = "hfimaging.sign-in-link"


def local_administrator() -> User:
    """The first administrator. One is made if need be, without a password."""
    if found := User.objects.filter(is_superuser=True, is_active=True).order_by("pk").first():
        return found
    names = (f"admin{number if number > 1 else ''}" for number in count(1))
    return User.objects.create_superuser(next(name for name in names if not User.objects.filter(username=name)))


def sign_in_path(user: User) -> str:
    return reverse("sign-in-link", args=[signing.dumps(user.pk, salt=_LINK_SALT)])


def user_for_link(signed: str) -> User | None:
    try:
        pk = signing.loads(signed, salt=_LINK_SALT, max_age=LINK_LIFETIME)
    except signing.BadSignature:
        return None
    return User.objects.filter(pk=pk, is_active=True).first()


def create_token(user: User, name: str, days: int) -> str:
    """The secret, which cannot be shown again."""
    secret = f"hfi_{secrets.token_urlsafe(32)}"
    Token.objects.create(user=user, name=name, sha256=_hash(secret), expires=timezone.now() + timedelta(days=days))
    return secret


def user_for_token(secret: str) -> User | None:
    return User.objects.filter(is_active=True, tokens__sha256=_hash(secret), tokens__expires__gt=timezone.now()).first()


def _hash(secret: str) -> str:
    return hashlib.sha256(secret.encode(errors="replace")).hexdigest()
