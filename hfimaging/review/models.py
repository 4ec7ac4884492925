from typing import ClassVar

from django.db import models
from django.utils import timezone

from hfimaging.accounts.models import Expiring, Guarded, User
from hfimaging.archive.models import Experiment
from hfimaging.runs.models import Run


class Status(models.TextChoices):
    DRAFT = "draft", "Draft"
    IN_REVIEW = "in_review", "In review"
    ACCEPTED = "accepted", "Accepted"
    REJECTED = "rejected", "Rejected"


class Review(models.Model):
    """A run's current status. A run that has no Review is a draft."""

    run = models.OneToOneField(Run, models.CASCADE, primary_key=True, related_name="review")
    # These repeat the run's values, so that the database can enforce one accepted run per method.
    experiment = models.ForeignKey(Experiment, models.CASCADE, related_name="reviews")
    method = models.CharField(max_length=30)
    status = models.CharField(max_length=10, choices=Status, db_index=True)
    reviewer = models.ForeignKey(User, models.PROTECT, null=True, related_name="+", help_text="Empty for any owner.")
    changed = models.DateTimeField(default=timezone.now)
    changed_by = models.ForeignKey(User, models.PROTECT, related_name="+")

    class Meta:
        constraints = [
            models.UniqueConstraint(
                fields=["experiment", "method"], condition=models.Q(status="accepted"), name="one_accepted_run_a_method"
            )
        ]

    def __str__(self) -> str:
        return f"{self.get_status_display()}: {self.changed_by}, {self.changed:%Y-%m-%d %H:%M} UTC"


class Comment(models.Model):
    """A comment on a run, which never changes. A comment with a status records that step of the review."""

    run = models.ForeignKey(Run, models.CASCADE, related_name="comments")
    text = models.TextField(blank=True, max_length=10_000)
    sequence = models.PositiveIntegerField(null=True, help_text="Or the time step, of a method that has those.")
    status = models.CharField(max_length=10, choices=Status, blank=True)
    created = models.DateTimeField(default=timezone.now)
    created_by = models.ForeignKey(User, models.PROTECT, related_name="+")

    class Meta:
        ordering = ["created", "pk"]

    def __str__(self) -> str:
        return self.text


class ShareLink(Expiring):
    """A secret link that shows one run to anyone who has it."""

    PROJECT: ClassVar = "run__experiment__project"

    run = models.ForeignKey(Run, models.CASCADE, related_name="links")
    name = models.CharField(max_length=100, help_text="Whom it is meant for.")
    created_by = models.ForeignKey(User, models.PROTECT, related_name="+")

    objects = Guarded.as_manager()

    def __str__(self) -> str:
        return self.name
