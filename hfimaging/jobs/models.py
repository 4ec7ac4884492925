import uuid

from django.db import models


class Job(models.Model):
    class State(models.TextChoices):
        QUEUED = "queued"
        RUNNING = "running"
        DONE = "done"
        FAILED = "failed"

    id = models.UUIDField(primary_key=True, default=uuid.uuid4)
    kind = models.CharField(max_length=30)
    subject = models.BigIntegerField(help_text="The key of the row that the job's handler works on.")
    state = models.CharField(max_length=10, choices=State, default=State.QUEUED)
    attempt = models.PositiveIntegerField(default=0)
    created = models.DateTimeField(auto_now_add=True)
    due = models.DateTimeField(help_text="Queued: when to send it again. Running: when its lease ends.")

    class Meta:
        indexes = [models.Index(fields=["state", "due"])]

    def __str__(self) -> str:
        return f"{self.kind} {self.subject}"
