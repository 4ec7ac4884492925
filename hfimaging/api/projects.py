from django.http import HttpRequest
from ninja import Router, Schema

from hfimaging.accounts.access import user_of

router = Router(tags=["projects"])


class ProjectOut(Schema):
    id: int
    name: str
    role: str


@router.get("/projects", response=list[ProjectOut])
def list_projects(request: HttpRequest) -> list[ProjectOut]:
    """The projects that you belong to."""
    memberships = user_of(request).memberships.select_related("project").order_by("project")
    return [ProjectOut(id=each.project.pk, name=each.project.name, role=each.role) for each in memberships]
