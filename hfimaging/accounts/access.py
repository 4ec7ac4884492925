"""The one way in which pages and the API fetch something for a user."""

from typing import Any, cast

from django.core.exceptions import PermissionDenied
from django.http import HttpRequest
from django.shortcuts import get_object_or_404

from hfimaging.accounts.models import Action, M, User


def user_of(request: HttpRequest) -> User:
    return cast(User, request.user)


def fetch(request: HttpRequest, model: type[M], pk: Any, action: Action = "view") -> M:
    """To an outsider it does not exist; a member without the right role is told so."""
    everything: Any = model._default_manager
    found: M = get_object_or_404(everything.permitted(request.user), pk=pk)
    if action != "view" and not everything.permitted(request.user, action).filter(pk=pk).exists():
        needed = "an owner" if action == "manage" else "an editor or owner"
        raise PermissionDenied(f"Only {needed} of the project can do this. Ask an owner to change your role.")
    return found
