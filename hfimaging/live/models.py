from typing import ClassVar

from django.db import models
from django.urls import reverse
from django.utils import timezone

from hfimaging.accounts.models import Guarded
from hfimaging.archive.models import Experiment, Upload


class LiveTest(models.Model):
    """A running test. Its upload holds the bytes, which become the experiment's data only when the test ends."""

    PROJECT: ClassVar = "experiment__project"
    TRASH: ClassVar = ("experiment__trashed",)

    experiment = models.OneToOneField(Experiment, models.CASCADE, primary_key=True, related_name="live")
    upload = models.OneToOneField(Upload, models.CASCADE, related_name="+")
    alarm = models.FloatField(null=True, help_text="A radius.")
    rung = models.TextField(blank=True, db_default="", default="", help_text="What the alarm said when it last rang.")
    is_ending = models.BooleanField(default=False, help_text="Whether its follower has been asked to send the rest.")
    revision = models.PositiveIntegerField(default=0, help_text="Counts the pieces that have arrived.")
    arrived = models.DateTimeField(default=timezone.now, help_text="When the last one did.")
    heard = models.DateTimeField(default=timezone.now, help_text="When its follower last reported.")
    unsent = models.BigIntegerField(default=0, help_text="The bytes that it had then still to send.")
    replayed = models.PositiveIntegerField(null=True, help_text="Of a synthetic test: the sequences played.")

    objects = Guarded.as_manager()

    def __str__(self) -> str:
        return str(self.experiment)

    def get_absolute_url(self) -> str:
        return reverse("live", args=[self.pk])

    @property
    def is_open(self) -> bool:
        return self.upload.state == Upload.State.LIVE

    @property
    def phase(self) -> str:
        if self.is_open:
            return "ending" if self.is_ending else "live"
        return "importing" if self.upload.state == Upload.State.READING else "ended"


class Topic(models.Model):
    """One topic of a live test: the fronts, the pressure or the events. Each topic has at most one job at a time."""

    test = models.ForeignKey(LiveTest, models.CASCADE, related_name="topics")
    name = models.CharField(max_length=20)
    digest = models.JSONField(default=dict)
    progress = models.JSONField(default=dict, help_text="The digest's counts, which spare a page from loading it.")
    version = models.PositiveIntegerField(default=0, help_text="Counts its digests.")
    seen = models.PositiveIntegerField(default=0, help_text="The test's revision with which it has caught up.")
    stamp = models.CharField(max_length=64, blank=True, help_text="Of its files at that revision.")
    fresh = models.DateTimeField(null=True, help_text="When its newest data arrived.")
    woken = models.DateTimeField(null=True, help_text="When its job was queued, while it has one.")
    rests_until = models.DateTimeField(default=timezone.now)

    class Meta:
        ordering = ["pk"]
        constraints = [models.UniqueConstraint(fields=["test", "name"], name="each_topic_once")]

    def __str__(self) -> str:
        return self.name
