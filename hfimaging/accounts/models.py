from collections.abc import Sequence
from itertools import count
from typing import ClassVar, Literal, Self, TypedDict, TypeVar

from django.contrib.auth.models import AbstractUser, UserManager
from django.core.exceptions import ValidationError
from django.db import models
from django.urls import reverse
from django.utils import timezone

Action = Literal["view", "edit", "manage"]
M = TypeVar("M", bound=models.Model)


class People(UserManager["User"]):
    def named(self, username: str) -> models.QuerySet["User"]:
        """Return the account with this username, in any letter case.

        If two older accounts differ only in letter case, the exact spelling decides.
        """
        # Python compares the names, because SQLite ignores letter case only in ASCII.
        same = [name for name in self.values_list("username", flat=True) if name.casefold() == username.casefold()]
        return self.filter(username__in=same if len(same) == 1 else [name for name in same if name == username])

    def is_taken(self, username: str, but: int | None = None) -> bool:
        return username.casefold() in map(str.casefold, self.exclude(pk=but or 0).values_list("username", flat=True))

    def free_name(self, stem: str) -> str:
        names = (f"{stem}{number if number > 1 else ''}" for number in count(1))
        return next(name for name in names if not self.is_taken(name))

    def get_by_natural_key(self, username: str | None) -> "User":
        return self.named(username or "").get()


class User(AbstractUser):
    identity = models.CharField(
        max_length=600, blank=True, db_default="", help_text="At the OpenID Connect provider: its issuer and subject."
    )
    imported = models.BooleanField(
        db_default=False, default=False, help_text="Only a name, from another portal's export."
    )

    objects: ClassVar[People] = People()

    class Meta:
        constraints = [
            models.UniqueConstraint(
                fields=["identity"], condition=~models.Q(identity=""), name="one_account_an_identity"
            )
        ]

    def __str__(self) -> str:
        return self.name + " (imported)" * self.imported

    def clean(self) -> None:
        super().clean()
        is_new_name = not User.objects.filter(pk=self.pk, username=self.username).exists()
        if self.username and is_new_name and User.objects.is_taken(self.username, self.pk):
            raise ValidationError({"username": "That username is taken. Upper and lower case count as the same."})

    @property
    def name(self) -> str:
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


class Change(TypedDict):
    """One changed value, described in words. An empty string means that there is no value."""

    what: str
    old: str
    new: str


class Guarded(models.QuerySet[M]):
    """A queryset of objects that belong to a project, which can filter them by a user's permissions.

    The model's `PROJECT` is the lookup that leads to the project. Its `TRASH` lists the lookups that are not null while
    the object is in the trash.
    """

    def permitted(self, user: User, action: Action = "view") -> Self:
        return self.even_trashed(user, action).kept()

    def even_trashed(self, user: User, action: Action = "view") -> Self:
        projects = Membership.objects.filter(user=user, role__in=ALLOWED[action]).values("project")
        return self.filter(**{f"{self.model.PROJECT}__in": projects})  # type: ignore[attr-defined]

    def kept(self) -> Self:
        return self.filter(**{f"{lookup}__isnull": True for lookup in getattr(self.model, "TRASH", ())})


class Project(models.Model):
    PROJECT: ClassVar = "pk"

    name = models.CharField(max_length=200)
    description = models.TextField(blank=True, max_length=5000)
    revision = models.PositiveIntegerField(
        default=0, db_default=0, help_text="Counts edits, so that a stale one shows."
    )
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

    def log(self, user: User, text: str, experiment: int | None = None, changes: Sequence[Change] = ()) -> None:
        self.activities.create(user=user, text=text[:500], experiment=experiment, changes=list(changes))


class Membership(models.Model):
    project = models.ForeignKey(Project, models.CASCADE, related_name="memberships")
    user = models.ForeignKey(User, models.PROTECT, related_name="memberships")
    role = models.CharField(max_length=10, choices=Role)

    class Meta:
        ordering = ["user__username"]
        constraints = [models.UniqueConstraint(fields=["project", "user"], name="one_role_in_a_project")]

    def __str__(self) -> str:
        return f"{self.user}, {self.role}"


class Expiring(models.Model):
    """A secret that gives access until it expires. Only the hash of the secret is stored."""

    sha256 = models.CharField(max_length=64, unique=True)
    created = models.DateTimeField(auto_now_add=True)
    expires = models.DateTimeField()

    class Meta:
        abstract = True
        ordering = ["-created"]

    @property
    def has_expired(self) -> bool:
        return self.expires <= timezone.now()


class Token(Expiring):
    """A personal token, with which a script acts as its user."""

    user = models.ForeignKey(User, models.CASCADE, related_name="tokens")
    name = models.CharField(max_length=100)

    def __str__(self) -> str:
        return self.name


class Invitation(Expiring):
    """An invitation with which one person can join a project, and create an account if they need one."""

    PROJECT: ClassVar = "project"

    project = models.ForeignKey(Project, models.CASCADE, related_name="invitations")
    role = models.CharField(max_length=10, choices=Role)
    name = models.CharField(max_length=100, help_text="Whom it is meant for.")
    created_by = models.ForeignKey(User, models.PROTECT, related_name="+")

    objects = Guarded.as_manager()

    def __str__(self) -> str:
        return self.name


class Activity(models.Model):
    """One line of a project's activity log. The experiment is stored as a number, so the line outlives it."""

    PROJECT: ClassVar = "project"

    project = models.ForeignKey(Project, models.CASCADE, related_name="activities")
    experiment = models.BigIntegerField(null=True, db_index=True)
    user = models.ForeignKey(User, models.PROTECT, related_name="+")
    text = models.CharField(max_length=500, help_text="What the user did: it follows their name.")
    changes = models.JSONField(default=list, help_text="What it changed, with the old and new values.")
    created = models.DateTimeField(default=timezone.now)

    objects = Guarded.as_manager()

    class Meta:
        ordering = ["-created", "-pk"]
        indexes = [models.Index(fields=["project", "-created"])]

    def __str__(self) -> str:
        return f"{self.user} {self.text}"
