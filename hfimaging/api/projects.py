from datetime import datetime
from typing import Any

from django.http import HttpRequest
from django.shortcuts import get_object_or_404
from ninja import Field, Query, Router, Schema

from hfimaging.accounts import invitations
from hfimaging.accounts.access import fetch, user_of
from hfimaging.accounts.models import Invitation, Project, Role, User
from hfimaging.accounts.projects import create_project, set_role
from hfimaging.api.common import ChangeOut, Key, Name, Paged, Paging, Secret, Strict
from hfimaging.common.storable import Text

router = Router(tags=["projects"])


class ProjectIn(Strict):
    name: Name = Field(max_length=200)
    description: Text = Field("", max_length=5000)


class ProjectOut(Schema):
    id: int
    name: str
    role: str


class MemberIn(Strict):
    username: Name = Field(max_length=150)
    role: Role | None = Field(description="Null removes the member.")


class MemberOut(Schema):
    username: str
    name: str
    role: Role


class InvitationIn(Strict):
    name: Name = Field(max_length=100, description="The name of the person whom you invite.")
    role: Role


class ActivityOut(Schema):
    created: datetime
    person: str
    text: str
    changes: list[ChangeOut]
    experiment: int | None


@router.get("/projects", response=list[ProjectOut])
def list_projects(request: HttpRequest) -> list[ProjectOut]:
    """List the projects that you belong to."""
    memberships = user_of(request).memberships.select_related("project").order_by("project")
    return [ProjectOut(id=each.project.pk, name=each.project.name, role=each.role) for each in memberships]


@router.post("/projects", response=ProjectOut)
def make_project(request: HttpRequest, given: ProjectIn) -> ProjectOut:
    """Create a project. You become its owner."""
    project = create_project(user_of(request), given.name, given.description)
    return ProjectOut(id=project.pk, name=project.name, role=Role.OWNER)


def _members(project: Project) -> list[dict[str, str]]:
    return [
        {"username": each.user.username, "name": str(each.user), "role": each.role}
        for each in project.memberships.select_related("user")
    ]


@router.get("/projects/{int:project}/members", response=list[MemberOut])
def list_members(request: HttpRequest, project: int) -> list[dict[str, str]]:
    """List the members of a project."""
    return _members(fetch(request, Project, project))


@router.post("/projects/{int:project}/members", response=list[MemberOut])
def change_member(request: HttpRequest, project: int, given: MemberIn) -> list[dict[str, str]]:
    """Add or remove someone who has an account, or change their role. Only owners may do this."""
    found = fetch(request, Project, project, "manage")
    set_role(found, get_object_or_404(User.objects.named(given.username), imported=False), given.role, user_of(request))
    return _members(found)


@router.post("/projects/{int:project}/invitations", response=Secret)
def make_invitation(request: HttpRequest, project: int, given: InvitationIn) -> Secret:
    """Create a link with which one person can join within 14 days. Only owners may do this."""
    invitation, path = invitations.invite(
        fetch(request, Project, project, "manage"), user_of(request), given.name, given.role
    )
    return Secret(id=invitation.pk, url=request.build_absolute_uri(path))


@router.delete("/invitations/{int:invitation}", response={204: None})
def delete_invitation(request: HttpRequest, invitation: int) -> None:
    """Withdraw an invitation. Only owners may do this."""
    invitations.withdraw(fetch(request, Invitation, invitation, "manage"), user_of(request))


@router.get("/projects/{int:project}/activity", response=Paged[ActivityOut])
def list_activity(
    request: HttpRequest, project: int, paging: Query[Paging], experiment: Key | None = None
) -> dict[str, Any]:
    """List who did what in a project, newest first."""
    lines = fetch(request, Project, project).activities.select_related("user")
    return paging.of(
        lines.filter(experiment=experiment) if experiment else lines,
        lambda page: [
            ActivityOut(
                created=each.created,
                person=str(each.user),
                text=each.text,
                changes=each.changes,
                experiment=each.experiment,
            )
            for each in page
        ],
    )
