"""Making projects and changing who belongs to them."""

from django.db import transaction
from django.db.models import F, QuerySet

from hfimaging.accounts.models import Membership, Project, Role, User
from hfimaging.common.refusals import Conflict

DEMO_PROJECT = "Demo"


@transaction.atomic
def create_project(owner: User, name: str, description: str = "") -> Project:
    project = Project.objects.create(name=name, description=description)
    Membership.objects.create(project=project, user=owner, role=Role.OWNER)
    project.log(owner, "made the project")
    return project


@transaction.atomic
def describe_project(project: Project, by: User, name: str, description: str, revision: int | None) -> None:
    """`revision` is the one that the user saw."""
    same = Project.objects.filter(pk=project.pk, revision=F("revision") if revision is None else revision)
    if not same.update(name=name, description=description, revision=F("revision") + 1):
        now = Project.objects.get(pk=project.pk)
        raise Conflict(
            f"Someone has meanwhile changed the project to “{now.name}”: “{now.description}”. Nothing of yours "
            "is saved yet."
        )
    project.log(by, "changed the project’s name or description")


@transaction.atomic
def set_role(project: Project, user: User, role: str | None, by: User, was: str | None = None) -> None:
    """None removes the user. `was` is the role that the caller saw, or empty for none."""
    # Locked, so that two owners cannot each leave the project to the other.
    Project.objects.select_for_update().get(pk=project.pk)
    present = project.memberships.filter(user=user).values_list("role", flat=True).first()
    if role == present:
        return
    if was is not None and was != (present or ""):
        raise Conflict(f"{user} is {f'among the {present}s' if present else 'no member'} by now. Nothing was changed.")
    if role is None:
        project.memberships.filter(user=user).delete()
        project.log(by, "left the project" if user == by else f"removed {user}")
    else:
        Membership.objects.update_or_create(project=project, user=user, defaults={"role": role})
        project.log(by, f"joined as {role}" if user == by and not present else f"gave {user} the role of {role}")
    if present == Role.OWNER and ownerless().filter(pk=project.pk).exists():
        raise Conflict("A project needs an owner. Make someone else an owner first.")
    if role != Role.OWNER:
        project.invitations.filter(created_by=user).delete()


def ownerless() -> QuerySet[Project]:
    """Their owners' accounts have all been deactivated."""
    owners = Membership.objects.filter(role=Role.OWNER, user__is_active=True)
    return Project.objects.exclude(pk__in=owners.values("project"))
