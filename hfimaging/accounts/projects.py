"""Making projects and changing who belongs to them."""

from django.db import transaction

from hfimaging.accounts.models import Membership, Project, Role, User


class LastOwner(Exception):
    pass


@transaction.atomic
def create_project(owner: User, name: str, description: str = "") -> Project:
    project = Project.objects.create(name=name, description=description)
    Membership.objects.create(project=project, user=owner, role=Role.OWNER)
    return project


@transaction.atomic
def set_role(project: Project, user: User, role: str | None) -> None:
    """None removes the user."""
    # Locked, so that two owners cannot each leave the project to the other.
    Project.objects.select_for_update().get(pk=project.pk)
    if role is None:
        project.memberships.filter(user=user).delete()
    else:
        Membership.objects.update_or_create(project=project, user=user, defaults={"role": role})
    if not project.memberships.filter(role=Role.OWNER, user__is_active=True).exists():
        raise LastOwner("A project needs an owner. Make someone else an owner first.")
