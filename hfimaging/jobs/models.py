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
    waits = models.PositiveIntegerField(default=0, db_default=0, help_text="Attempts that found the file storage away.")
    is_long = models.BooleanField(default=False, db_default=False)
    is_live = models.BooleanField(default=False, db_default=False, help_text="Whether a running test waits for it.")
    turn = models.PositiveIntegerField(
        default=0, db_default=0, help_text="Its place among the jobs that were queued with it."
    )
    reason = models.CharField(
        max_length=300, blank=True, db_default="", help_text="Why it failed, without users' text."
    )
    created = models.DateTimeField(auto_now_add=True)
    due = models.DateTimeField(help_text="Queued: when to send it again. Running: when its lease ends.")

    class Meta:
        indexes = [models.Index(fields=["state", "due"]), models.Index(fields=["state", "is_long", "turn", "created"])]

    def __str__(self) -> str:
        return f"{self.kind} {self.subject}"


class Worker(models.Model):
    name = models.CharField(max_length=200, primary_key=True)
    processes = models.PositiveIntegerField()
    software = models.CharField(max_length=50)
    due = models.DateTimeField(help_text="It counts as dead unless it reports again before this.")

    def __str__(self) -> str:
        return self.name
