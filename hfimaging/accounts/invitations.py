"""Invitations to join a project by a link, which need no administrator and no mail server."""

from django.db import transaction
from django.urls import reverse

from hfimaging.accounts.credentials import new_secret, opened_by
from hfimaging.accounts.models import Invitation, Project, Role, User
from hfimaging.accounts.projects import set_role
from hfimaging.common.refusals import Conflict

DAYS = 14


@transaction.atomic
def invite(project: Project, by: User, name: str, role: str) -> tuple[Invitation, str]:
    """Return a new invitation and the path of its link. The path cannot be shown again later."""
    secret, fields = new_secret(DAYS)
    project.log(by, f"invited {name} as {role}")
    invitation = project.invitations.create(name=name, role=role, created_by=by, **fields)
    return invitation, reverse("invitation", args=[secret])


@transaction.atomic
def withdraw(invitation: Invitation, by: User) -> None:
    invitation.project.log(by, f"withdrew the invitation of {invitation.name}")
    invitation.delete()


def invitation_for(secret: str) -> Invitation | None:
    return Invitation.objects.filter(opened_by(secret), created_by__is_active=True).first()


@transaction.atomic
def accept(invitation: Invitation, user: User) -> None:
    """Give the user the invitation's role, and use up the invitation.

    If the user already has that role or a higher one, nothing changes, and the link stays valid for someone else.
    """
    enough = Role.values[: Role.values.index(invitation.role) + 1]
    if invitation.project.memberships.filter(user=user, role__in=enough).exists():
        return
    if not Invitation.objects.filter(pk=invitation.pk).delete()[0]:
        raise Conflict("This invitation has just been used. Ask for a new one.")
    set_role(invitation.project, user, invitation.role, user)
