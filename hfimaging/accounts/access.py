"""Fetch an object on behalf of a user. Pages and the API check permissions here and nowhere else."""

from typing import Any, cast

from django.core.exceptions import PermissionDenied
from django.http import HttpRequest
from django.shortcuts import get_object_or_404

from hfimaging.accounts.models import Action, M, User


def user_of(request: HttpRequest) -> User:
    return cast(User, request.user)


def fetch(request: HttpRequest, model: type[M], pk: Any, action: Action = "view", *, trashed: bool = False) -> M:
    """Return the object if the user may act on it.

    An outsider gets "not found", so that nothing is revealed. A member without the right role gets "forbidden".
    """
    everything: Any = model._default_manager
    seen = everything.even_trashed if trashed else everything.permitted
    found: M = get_object_or_404(seen(request.user), pk=pk)
    if action != "view" and not seen(request.user, action).filter(pk=pk).exists():
        needed = "an owner" if action == "manage" else "an editor or owner"
        raise PermissionDenied(f"Only {needed} of the project can do this. Ask an owner to change your role.")
    return found
