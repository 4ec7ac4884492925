from typing import ClassVar, Literal, Self, TypeVar

from django.contrib.auth.models import AbstractUser
from django.db import models
from django.urls import reverse
from django.utils import timezone

Action = Literal["view", "edit", "manage"]
M = TypeVar("M", bound=models.Model)


class User(AbstractUser):
    def __str__(self) -> str:
        return self.get_full_name() or self.username


class Role(models.TextChoices):
    OWNER = "owner"
    EDITOR = "editor"
    VIEWER = "viewer"


ALLOWED: dict[Action, tuple[Role, ...]] = {
    "view": (Role.OWNER, Role.EDITOR, Role.VIEWER),
    "edit": (Role.OWNER, Role.EDITOR),
    "manage": (Role.OWNER,),
}


class Guarded(models.QuerySet[M]):
    """For whatever belongs to a project. Its model's `PROJECT` is the lookup that leads there."""

    def permitted(self, user: User, action: Action = "view") -> Self:
        projects = Membership.objects.filter(user=user, role__in=ALLOWED[action]).values("project")
        return self.filter(**{f"{self.model.PROJECT}__in": projects})  # type: ignore[attr-defined]


class Project(models.Model):
    PROJECT: ClassVar = "pk"

    name = models.CharField(max_length=200)
    description = models.TextField(blank=True, max_length=5000)
    created = models.DateTimeField(auto_now_add=True)

    objects = Guarded.as_manager()

    class Meta:
        ordering = ["name", "pk"]

    def __str__(self) -> str:
        return self.name

    def get_absolute_url(self) -> str:
        return reverse("project", args=[self.pk])

    def allows(self, user: User, action: Action) -> bool:
        return self.memberships.filter(user=user, role__in=ALLOWED[action]).exists()


class Membership(models.Model):
    project = models.ForeignKey(Project, models.CASCADE, related_name="memberships")
    user = models.ForeignKey(User, models.PROTECT, related_name="memberships")
    role = models.CharField(max_length=10, choices=Role)

    class Meta:
        ordering = ["user__username"]
        constraints = [models.UniqueConstraint(fields=["project", "user"], name="one_role_in_a_project")]

    def __str__(self) -> str:
        return f"{self.user}, {self.role}"


class Token(models.Model):
    """Lets a script act as its user. Only the secret's hash is kept."""

    user = models.ForeignKey(User, models.CASCADE, related_name="tokens")
    name = models.CharField(max_length=100)
    sha256 = models.CharField(max_length=64, unique=True)
    created = models.DateTimeField(auto_now_add=True)
    expires = models.DateTimeField()

    class Meta:
        ordering = ["-created"]

    def __str__(self) -> str:
        return self.name

    @property
    def has_expired(self) -> bool:
        return self.expires <= timezone.now()
