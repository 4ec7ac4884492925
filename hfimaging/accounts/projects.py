"""Create projects and change their members."""

from django.db import transaction
from django.db.models import F, QuerySet

from hfimaging.accounts.models import Membership, Project, Role, User
from hfimaging.common.refusals import Conflict


@transaction.atomic
def create_project(owner: User, name: str, description: str = "") -> Project:
    project = Project.objects.create(name=name, description=description)
    Membership.objects.create(project=project, user=owner, role=Role.OWNER)
    project.log(owner, "made the project")
    return project


@transaction.atomic
def describe_project(project: Project, by: User, name: str, description: str, revision: int | None) -> None:
    """Change the name and description. Raise Conflict if `revision`, which the user saw, is out of date."""
    same = Project.objects.filter(pk=project.pk, revision=F("revision") if revision is None else revision)
    if not same.update(name=name, description=description, revision=F("revision") + 1):
        now = Project.objects.get(pk=project.pk)
        raise Conflict(
            f"Someone else has just changed the project to “{now.name}”: “{now.description}”. "
            "Your changes are not saved yet."
        )
    project.log(by, "changed the project’s name or description")


@transaction.atomic
def set_role(project: Project, user: User, role: str | None, by: User, was: str | None = None) -> None:
    """Give the user a role, or remove the user if `role` is None.

    `was` is the role that the caller last saw, or "" for no role. If it has changed since, Conflict is raised.
    """
    # The lock keeps two owners from leaving at the same moment, each relying on the other to stay.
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
    """Return the projects that have no owner with an active account."""
    owners = Membership.objects.filter(role=Role.OWNER, user__is_active=True)
    return Project.objects.exclude(pk__in=owners.values("project"))
