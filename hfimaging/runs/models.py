from typing import ClassVar

from django.db import models
from django.urls import reverse
from django.utils import timezone

from hfimaging.accounts.models import Guarded, User
from hfimaging.archive.models import Dataset, Experiment, Trashable


class Run(Trashable):
    """A run of a method. It records its inputs, upstream runs, settings and software, and never changes once over."""

    PROJECT: ClassVar = "experiment__project"
    TRASH: ClassVar = ("trashed", "experiment__trashed")

    class State(models.TextChoices):
        QUEUED = "queued"
        RUNNING = "running"
        DONE = "done"
        FAILED = "failed"
        CANCELLED = "cancelled"

    class Quoted(models.TextChoices):
        CURRENT = "current"
        OUTDATED = "outdated"

    ACTIVE: ClassVar = (State.QUEUED, State.RUNNING)

    experiment = models.ForeignKey(Experiment, models.PROTECT, related_name="runs")
    number = models.PositiveIntegerField(help_text="Within its experiment.")
    method = models.CharField(max_length=30)
    settings = models.JSONField()
    inputs = models.ManyToManyField(Dataset, related_name="runs")
    uses = models.ManyToManyField("self", symmetrical=False, related_name="used_by", help_text="The runs it builds on.")
    supplied_cautions = models.JSONField(
        default=list, db_default=[], help_text="The cautions of the runs that supplied its picks, properties or events."
    )
    software = models.CharField(max_length=50)
    state = models.CharField(max_length=10, choices=State, default=State.QUEUED)
    parts_total = models.PositiveIntegerField()
    parts_done = models.PositiveIntegerField(default=0)
    then = models.JSONField(default=list, help_text="The methods to run after it, in order.")
    conclusion = models.TextField(blank=True)
    footprint = models.JSONField(null=True, help_text="Its small picture. Null until one has been looked for.")
    headline = models.JSONField(null=True, help_text="Its key numbers, for a campaign. Null until they are needed.")
    quoted = models.CharField(
        max_length=10,
        choices=Quoted,
        blank=True,
        db_default="",
        default="",
        help_text="Set while it is the result for its topic, so that lists need not judge every run.",
    )
    error = models.TextField(blank=True)
    created = models.DateTimeField(auto_now_add=True)
    created_by = models.ForeignKey(User, models.PROTECT, related_name="+")
    finished = models.DateTimeField(null=True)

    objects = Guarded.as_manager()

    class Meta:
        ordering = ["-number"]
        constraints = [models.UniqueConstraint(fields=["experiment", "number"], name="one_run_of_each_number")]

    def __str__(self) -> str:
        return f"Run {self.number}"

    def get_absolute_url(self) -> str:
        return reverse("run", args=[self.pk])

    @property
    def is_active(self) -> bool:
        return self.state in self.ACTIVE

    @property
    def is_young(self) -> bool:
        """Return whether the run has only just started.

        Most runs end within seconds, so the page then polls more often.
        """
        return (timezone.now() - self.created).total_seconds() < 2

    @property
    def percent(self) -> int:
        """Return the progress in percent. A list annotates `under_way` to avoid one query for each run."""
        under_way = getattr(self, "under_way", None)
        if under_way is None:
            under_way = self.parts.filter(output=None).aggregate(share=models.Sum("progress", default=0))["share"]
        return int(100 * (self.parts_done + under_way) / self.parts_total)

    @property
    def activity(self) -> str:
        if earlier := self.uses.filter(state__in=self.ACTIVE).first():
            return f"Waiting for run {earlier.number}, {earlier.method}"
        return self.parts.filter(output=None).exclude(activity="").values_list("activity", flat=True).first() or ""

    @property
    def seconds(self) -> float | None:
        return (self.finished - self.created).total_seconds() if self.finished else None


class Part(models.Model):
    """One share of a run's work. It is deleted when the run is over, unless a later run may reuse its output."""

    run = models.ForeignKey(Run, models.CASCADE, related_name="parts")
    share = models.JSONField(null=True)
    progress = models.FloatField(default=0, help_text="For a part that reports how far it has come.")
    activity = models.CharField(max_length=100, blank=True, db_default="")
    output = models.BinaryField(null=True)
    code = models.CharField(max_length=64, blank=True, db_default="", help_text="The hash of the code that made it.")

    class Meta:
        ordering = ["pk"]

    def __str__(self) -> str:
        return f"Part {self.pk}"


class ResultTable(models.Model):
    run = models.ForeignKey(Run, models.CASCADE, related_name="tables")
    name = models.CharField(max_length=50)
    rows = models.PositiveIntegerField()
    format = models.PositiveSmallIntegerField(help_text="How `content` is laid out.")
    content = models.BinaryField()

    class Meta:
        ordering = ["pk"]
        constraints = [models.UniqueConstraint(fields=["run", "name"], name="one_table_of_each_name")]

    def __str__(self) -> str:
        return self.name
