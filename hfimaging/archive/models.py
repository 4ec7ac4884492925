import hashlib
from collections.abc import Sequence
from typing import ClassVar

from django.db import models
from django.urls import reverse
from django.utils import timezone
from django.utils.text import slugify

from hfimaging.accounts.models import Change, Guarded, Project, User


class Trashable(models.Model):
    trashed = models.DateTimeField(null=True)
    trashed_by = models.ForeignKey(User, models.PROTECT, null=True, related_name="+")

    class Meta:
        abstract = True


class Experiment(Trashable):
    PROJECT: ClassVar = "project"
    TRASH: ClassVar = ("trashed",)

    project = models.ForeignKey(Project, models.PROTECT, related_name="experiments")
    name = models.CharField(max_length=200)
    description = models.TextField(blank=True, max_length=20_000)
    revision = models.PositiveIntegerField(default=0, help_text="Counts edits of the name, description and tags.")

    # These are copies of the current properties, in SI units, for searching and sorting.
    rock = models.CharField(max_length=200, blank=True)
    fluid = models.CharField(max_length=200, blank=True)
    stress = models.FloatField(null=True)
    viscosity = models.FloatField(null=True)
    rate = models.FloatField(null=True)
    date = models.DateField(default=timezone.localdate, help_text="Of the test, or else of its first upload.")
    words = models.TextField(blank=True, help_text="All its text, case-folded.")
    stated = models.JSONField(null=True, help_text="The properties that people stated. Null until they are copied.")

    created = models.DateTimeField(auto_now_add=True)
    created_by = models.ForeignKey(User, models.PROTECT, related_name="+")

    objects = Guarded.as_manager()

    class Meta:
        ordering = ["-created", "-pk"]
        indexes = [models.Index(fields=["-created", "-id"]), models.Index(fields=["project", "trashed"])]

    def __str__(self) -> str:
        return self.name

    def get_absolute_url(self) -> str:
        return reverse("experiment", args=[self.pk])

    @property
    def slug(self) -> str:
        """Return the name in a form that is safe for file names."""
        return slugify(self.name)[:80] or "experiment"

    def log(self, user: User, text: str, changes: Sequence[Change] = ()) -> None:
        self.project.log(user, text, self.pk, changes)


class Tag(models.Model):
    experiment = models.ForeignKey(Experiment, models.CASCADE, related_name="tags")
    name = models.CharField(max_length=50, db_index=True, help_text="In lower case.")

    class Meta:
        ordering = ["name"]
        constraints = [models.UniqueConstraint(fields=["experiment", "name"], name="each_tag_once")]

    def __str__(self) -> str:
        return self.name


class Upload(models.Model):
    """A set of files to import. Nothing in an experiment changes until the import succeeds."""

    PROJECT: ClassVar = "project"
    TRASH: ClassVar = ("experiment__trashed",)

    class State(models.TextChoices):
        RECEIVING = "receiving", "Unfinished"
        LIVE = "live", "Live"
        READING = "reading", "Reading"
        ASKING = "asking", "Needs answers"
        FAILED = "failed", "Not imported"
        CONFIRMING = "confirming", "Needs confirmation"
        IMPORTED = "imported", "Imported"
        WITHDRAWN = "withdrawn", "Withdrawn"
        DIVIDED = "divided", "Divided into tests"

    UNDER_WAY: ClassVar = (State.RECEIVING, State.LIVE, State.READING)

    project = models.ForeignKey(Project, models.PROTECT, related_name="uploads")
    experiment = models.ForeignKey(
        Experiment, models.PROTECT, null=True, related_name="uploads", help_text="Empty until a new one is imported."
    )
    amends = models.ForeignKey("self", models.SET_NULL, null=True, related_name="amendments")
    part_of = models.ForeignKey(
        "self", models.SET_NULL, null=True, related_name="parts", help_text="The upload of a campaign that held it."
    )
    name = models.CharField(max_length=200, blank=True, help_text="For a new experiment, if the user chose one.")
    label = models.CharField(max_length=200, help_text="What was given: a folder's name, a file's, or a count.")
    state = models.CharField(max_length=10, choices=State, default=State.RECEIVING)
    fingerprint = models.CharField(max_length=64, blank=True, help_text="Equal when the same files are offered again.")
    unread = models.JSONField(default=list, help_text="Paths that the user chose to keep as attachments.")
    only = models.JSONField(default=list, help_text="When read again for a changed answer: the kinds to replace.")
    activity = models.CharField(max_length=50, blank=True)
    progress = models.FloatField(default=0)
    problems = models.JSONField(default=list)
    questions = models.JSONField(default=list)
    recognised = models.JSONField(default=list)
    answers = models.JSONField(default=dict, help_text="Those given for these very files, by signature:key.")
    changes = models.JSONField(default=list, help_text="What it changes in its experiment.")
    preview = models.BooleanField(default=False, help_text="Whether it waits for confirmation before it replaces data.")
    confirmed = models.BooleanField(default=False, help_text="Whether someone has agreed to `changes`.")
    created = models.DateTimeField(auto_now_add=True)
    created_by = models.ForeignKey(User, models.PROTECT, related_name="+")

    objects = Guarded.as_manager()

    class Meta:
        ordering = ["-created", "-pk"]

    def __str__(self) -> str:
        return self.label

    def get_absolute_url(self) -> str:
        return reverse("upload", args=[self.pk])

    @property
    def is_stuck(self) -> bool:
        return self.state in (self.State.ASKING, self.State.FAILED, self.State.CONFIRMING)


class Original(models.Model):
    """One uploaded file. When it is complete and verified, the file storage keeps it under its SHA-256."""

    PROJECT: ClassVar = "upload__project"
    TRASH: ClassVar = ("upload__experiment__trashed",)

    upload = models.ForeignKey(Upload, models.CASCADE, related_name="originals")
    path = models.CharField(max_length=500)
    size = models.BigIntegerField()
    received = models.BigIntegerField(default=0)
    crc32 = models.BigIntegerField(default=0, help_text="Of the bytes received so far.")
    sha256 = models.CharField(max_length=64, blank=True, db_index=True)
    may_be_cut = models.BooleanField(
        default=False, db_default=False, help_text="Whether a rig was still writing it when its live test ended."
    )

    objects = Guarded.as_manager()

    class Meta:
        ordering = ["pk"]
        constraints = [models.UniqueConstraint(fields=["upload", "path"], name="one_file_at_a_path")]

    def __str__(self) -> str:
        return self.path


class Answer(models.Model):
    """An answer to a question about a file's header. The project reuses it for files with the same header."""

    project = models.ForeignKey(Project, models.CASCADE, related_name="answers")
    signature = models.CharField(max_length=64)
    key = models.CharField(max_length=100)
    value = models.TextField()

    class Meta:
        constraints = [models.UniqueConstraint(fields=["project", "signature", "key"], name="one_answer_a_question")]

    def __str__(self) -> str:
        return f"{self.key} = {self.value}"


class Recording(models.Model):
    """Waveforms in the database. A recording belongs to the data only when a Dataset points to it."""

    upload = models.ForeignKey(Upload, models.CASCADE, related_name="recordings")
    layout = models.JSONField()
    run_length = models.PositiveIntegerField(help_text="The most sequences in one block.")
    checksum = models.BigIntegerField(null=True, help_text="The sum of its blocks' CRC-32, where it was taken.")
    shortcut = models.JSONField(null=True, help_text="Where an original holds the same samples, if one does.")

    def __str__(self) -> str:
        return f"Recording {self.pk}"


class HeadStart(models.Model):
    """The start of a recording, stored while its file is still arriving. The import takes it over or deletes it."""

    original = models.OneToOneField(Original, models.CASCADE, related_name="+")
    recording = models.OneToOneField(Recording, models.CASCADE, related_name="head_start")
    offset = models.BigIntegerField(help_text="Where the samples begin in the file.")
    dtype = models.CharField(max_length=10, help_text="The type of the samples in the file.")
    slabs = models.PositiveIntegerField(default=0, help_text="How many slabs of the recording are stored.")
    checksum = models.BigIntegerField(default=0, help_text="The sum of the CRC-32 of the stored blocks.")

    def __str__(self) -> str:
        return f"The first {self.slabs} slabs of recording {self.recording_id}"


class TraceBlock(models.Model):
    """The traces of one source and receiver in consecutive sequences. Indices count from 0."""

    pk = models.CompositePrimaryKey("recording", "source", "receiver", "first")
    recording = models.ForeignKey(Recording, models.CASCADE, db_index=False, related_name="blocks")
    source = models.IntegerField()
    receiver = models.IntegerField()
    first = models.IntegerField()
    samples = models.BinaryField(help_text="[sequence, sample], little-endian.")

    def __str__(self) -> str:
        return f"Block {self.pk}"


class Dataset(models.Model):
    """One version of one kind of an experiment's data, which never changes. Empty content means a removal."""

    NOTHING: ClassVar = hashlib.sha256(b"").hexdigest()

    PROJECT: ClassVar = "experiment__project"
    TRASH: ClassVar = ("experiment__trashed",)

    experiment = models.ForeignKey(Experiment, models.PROTECT, related_name="datasets")
    kind = models.CharField(max_length=30)
    version = models.PositiveIntegerField()
    format = models.PositiveSmallIntegerField(help_text="How `content` is laid out.")
    content = models.BinaryField()
    recording = models.ForeignKey(Recording, models.PROTECT, null=True, related_name="datasets")
    sha256 = models.CharField(max_length=64)
    summary = models.CharField(max_length=200)
    upload = models.ForeignKey(Upload, models.PROTECT, null=True, related_name="datasets")
    created = models.DateTimeField(auto_now_add=True)
    created_by = models.ForeignKey(User, models.PROTECT, related_name="+")

    objects = Guarded.as_manager()

    class Meta:
        ordering = ["pk"]
        constraints = [models.UniqueConstraint(fields=["experiment", "kind", "version"], name="one_of_each_version")]

    def __str__(self) -> str:
        return f"{self.kind} v{self.version}"

    @property
    def is_removal(self) -> bool:
        return self.sha256 == self.NOTHING


class JournalEntry(models.Model):
    """One thing that a person did to one kind of an experiment's data. Runs never write entries.

    The current datasets are derived from the entries, and from the runs that count.
    """

    class Action(models.TextChoices):
        GIVE = "give", "Gave a whole record"
        EDIT = "edit", "Edited a part"
        RESTORE = "restore", "Restored a version"
        REMOVE = "remove", "Removed the kind"

    experiment = models.ForeignKey(Experiment, models.PROTECT, related_name="journal")
    kind = models.CharField(max_length=30)
    action = models.CharField(max_length=10, choices=Action)
    dataset = models.ForeignKey(
        Dataset, models.PROTECT, null=True, related_name="entries", help_text="The version that was given or restored."
    )
    content = models.BinaryField(null=True, help_text="An edit as JSON, or a given record that no dataset holds.")
    sha256 = models.CharField(max_length=64, default=Dataset.NOTHING, help_text="The checksum of `content`.")
    recording_checksum = models.CharField(
        max_length=64, blank=True, help_text="If it is set, the entry applies only while that recording is current."
    )
    revives_uploads = models.BooleanField(
        default=False, help_text="Whether the restored version needs uploads that were undone after it."
    )
    upload = models.ForeignKey(Upload, models.PROTECT, null=True, related_name="entries")
    withdrawn = models.DateTimeField(null=True, help_text="When its upload was undone.")
    created = models.DateTimeField()
    created_by = models.ForeignKey(User, models.PROTECT, related_name="+")

    class Meta:
        ordering = ["pk"]
        verbose_name_plural = "journal entries"

    def __str__(self) -> str:
        return f"The journal’s entry of {self.created:%Y-%m-%d %H:%M} UTC about the {self.kind}"

    def hold(self, content: bytes) -> None:
        self.content, self.sha256 = content or None, hashlib.sha256(content).hexdigest()
