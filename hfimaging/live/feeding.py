"""What a follower does to a test: it begins the test, adds to its files, and reports that it is alive."""

import hashlib
import re

from django.db import transaction
from django.utils import timezone

from hfimaging.accounts.models import Project, User
from hfimaging.archive import uploads
from hfimaging.archive.journal import changing
from hfimaging.archive.models import Experiment, Original, Upload
from hfimaging.common.refusals import Conflict
from hfimaging.figures.live.view import alarm_of
from hfimaging.jobs.queue import enqueue
from hfimaging.live import replaced
from hfimaging.live.models import LiveTest, Topic
from inversion.common.problems import InputError, Problem, quoted
from inversion.formats import limits
from inversion.formats.files import LITTER, safe_path

FRONTS, TOPICS = "fronts", ("fronts", "pressure", "events")


@transaction.atomic
def begin(
    user: User, project: Project, name: str, description: str = "", source: str = "", alarm: float | None = None
) -> LiveTest:
    """Return a new test, or the user's open test from the same `source`."""
    Project.objects.select_for_update().get(pk=project.pk)
    fingerprint = hashlib.sha256(source.encode(errors="replace")).hexdigest() if source else ""
    own = LiveTest.objects.kept().filter(upload__project=project, upload__created_by=user)
    if source and (resumed := own.filter(upload__state=Upload.State.LIVE, upload__fingerprint=fingerprint).first()):
        return set_alarm(resumed, alarm, user) if alarm and alarm != resumed.alarm else resumed
    experiment = Experiment.objects.create(project=project, name=name, description=description, created_by=user)
    with changing(experiment, user, quietly=True) as journal:
        journal.state([])
    experiment.log(user, "began a live test")
    upload = project.uploads.create(
        experiment=experiment, label=name, state=Upload.State.LIVE, fingerprint=fingerprint, created_by=user
    )
    test = LiveTest.objects.create(experiment=experiment, upload=upload, alarm=alarm)
    Topic.objects.bulk_create(Topic(test=test, name=name) for name in TOPICS)
    return test


def locked(pk: int) -> LiveTest:
    """Lock a test and return it. Any change to a test, its files or its topics must take this lock first."""
    return LiveTest.objects.select_for_update().get(pk=pk)


@transaction.atomic
def append(test: LiveTest, path: str, offset: int, data: bytes, crc32: int) -> Original:
    """Add a chunk to a file. Offset 0 starts the file again, and keeps its old content under another name."""
    test = locked(test.pk)
    if not test.is_open:
        raise Conflict("This test has ended.")
    if (place := safe_path(path)) is None or LITTER.search(place) or re.search(replaced.ENDING, place):
        raise InputError(
            Problem(f"The path {quoted(path)} cannot be used. Give a relative path of a file that is not hidden.")
        )
    uploads.check_room(len(data))
    original = test.upload.originals.filter(path=place).first()
    if offset not in (0, held := original.received if original else 0):
        raise Conflict(f"The server has {held} bytes of this file. Go on from there.")
    if offset + len(data) > limits.TOTAL_BYTES or (
        not original and replaced.present_files(test.upload).count() >= limits.FILES
    ):
        most = f"{limits.FILES:,} files and {limits.size_in_words(limits.TOTAL_BYTES)}"
        raise InputError(Problem(f"A test can hold {most}. End it, and begin another.", place))
    if original and not offset and original.received:
        replaced.set_aside(original)
        enqueue("tidy", [original.pk])
    elif original and not offset:
        replaced.forget([original])
    if not original or not offset:
        original = test.upload.originals.create(path=place, size=0)
    if data or offset:
        Original.objects.filter(pk=original.pk).update(size=offset + len(data))
        original = uploads.receive(original, offset, data, crc32, Upload.State.LIVE)
    test.revision, test.arrived, test.heard = test.revision + 1, timezone.now(), timezone.now()
    test.save()
    return original


@transaction.atomic
def beat(test: LiveTest, unsent: int = 0) -> LiveTest:
    """Note the follower's report, and start the analysis. Files that changed together are thus read together."""
    test = locked(test.pk)
    test.heard, test.unsent = timezone.now(), unsent
    test.save()
    wake(test)
    return test


def wake(test: LiveTest) -> None:
    """Queue a job for each topic that is behind and has no job. The caller must hold the test's lock."""
    now = timezone.now()
    behind = test.topics.filter(seen__lt=test.revision, woken=None, rests_until__lte=now)
    for pk, name in list(behind.values_list("pk", "name")) if test.is_open else ():
        Topic.objects.filter(pk=pk).update(woken=now)
        # Locating events can take many seconds, which the fronts must not wait for.
        enqueue("digest", [pk], is_live=name != "events")


@transaction.atomic
def set_alarm(test: LiveTest, radius: float | None, user: User) -> LiveTest:
    """Set the alarm, or switch it off. Either ends an alarm that has rung."""
    test = locked(test.pk)
    test.alarm, test.rung = radius, ""
    test.save(update_fields=["alarm", "rung"])
    note_alarm(test)
    test.experiment.log(user, f"set the alarm at {1e3 * radius:g} mm" if radius else "switched the alarm off")
    return test


def note_alarm(test: LiveTest) -> None:
    """Record an alarm that rings now, so that it keeps ringing if the analysis restarts. The test must be locked."""
    if test.alarm is not None:
        latest = {name: {"latest": front} for name, front in test.topics.values_list("name", "digest__latest")}
        if text := alarm_of(latest, test.alarm):
            test.rung = text
            test.save(update_fields=["rung"])
