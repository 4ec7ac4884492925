"""The job that analyses the new data of one topic of a running test."""

import hashlib
import time
from contextlib import closing
from dataclasses import dataclass
from datetime import timedelta

from django.conf import settings
from django.utils import timezone

from hfimaging.archive.importing import remembered_answers
from hfimaging.archive.upload_job import storable_json
from hfimaging.figures.live.digests import REST, WHOLE, Digest, digest_whole, fronts_digest
from hfimaging.jobs.handlers import Handler
from hfimaging.live.feeding import locked, note_alarm, wake
from hfimaging.live.mirror import Mirror
from hfimaging.live.models import LiveTest, Topic
from inversion.formats.files import Scratch
from inversion.live.folder import GrowingFolder
from inversion.live.recording import recording_kinds

TURN_SECONDS = 1
"""A backlog is analysed in turns of about this length, so that the page updates and other tests get their turn."""


@dataclass(frozen=True)
class Step:
    test: LiveTest
    """The test as it was before its files were read."""
    stamp: str
    digest: Digest | None = None
    """The new digest, or None to keep the previous one."""
    has_more: bool = False
    rest: float = 0


class DigestTopic(Handler[Step | None]):
    def work(self) -> Step | None:
        topic = Topic.objects.select_related("test__upload").filter(pk=self.subject).first()
        if topic is None or not topic.test.is_open:
            return None
        mirror, began = Mirror(topic.test), time.monotonic()
        try:
            with closing(Scratch(settings.SCRATCH_DIR)) as scratch:
                folder = GrowingFolder(mirror.files(), scratch, remembered_answers(topic.test.upload))
                files = folder.stamp(WHOLE[topic.name][0] if topic.name in WHOLE else recording_kinds(folder))
                if (stamp := hashlib.sha256(repr(files).encode()).hexdigest()) == topic.stamp:
                    return Step(topic.test, stamp)
                if topic.name not in WHOLE:
                    return Step(topic.test, stamp, *_next_fronts(mirror, folder, topic.digest))
                digest = digest_whole(topic.name, folder, topic.digest)[0]
                return Step(topic.test, stamp, digest, rest=REST * (time.monotonic() - began))
        except FileNotFoundError:
            # Another topic's job has removed the copy of a file that was replaced. The next beat wakes this one again.
            return None

    def store(self, step: Step | None) -> None:
        if (found := self._locked()) is None:
            return
        test, topic = found
        if step and step.digest is not None:
            if step.digest.get("count") and step.digest["count"] != topic.digest.get("count"):
                topic.fresh = step.test.arrived
            _show(topic, step.digest)
        if step:
            topic.seen, topic.stamp = (topic.seen, "") if step.has_more else (step.test.revision, step.stamp)
            topic.rests_until = timezone.now() + timedelta(seconds=step.rest)
        topic.save()
        if step:
            note_alarm(test)
            wake(test)

    def fail(self, reason: str) -> None:
        if found := self._locked():
            test, topic = found
            text = f"The live analysis of the {topic.name} failed, and is tried again with the next data. {reason}"
            _show(topic, topic.digest | {"problems": [text], "stalled": text})
            topic.seen, topic.stamp = test.revision, ""
            topic.save()

    def _locked(self) -> tuple[LiveTest, Topic] | None:
        if (pk := Topic.objects.filter(pk=self.subject).values_list("test", flat=True).first()) is None:
            return None
        test, topic = locked(pk), Topic.objects.get(pk=self.subject)
        topic.woken = None
        return test, topic


def _show(topic: Topic, digest: Digest) -> None:
    topic.digest, topic.version = storable_json(digest), topic.version + 1
    topic.progress = {key: digest[key] for key in ("count", "recorded", "pace", "stalled") if key in digest}


def _next_fronts(mirror: Mirror, folder: GrowingFolder, shown: Digest) -> tuple[Digest | None, bool]:
    """Analyse waiting sequences for one turn. Return the new digest, and whether more sequences are waiting."""
    watch, deadline, has_moved, has_more = mirror.watch(), time.monotonic() + TURN_SECONDS, False, True
    while has_more and (not has_moved or time.monotonic() < deadline):
        has_stepped = watch.step(folder) is not None
        has_moved, has_more = has_moved or has_stepped, has_stepped and watch.done < watch.recorded
    if has_moved:
        mirror.keep(watch)
    # A worker that had to start again shows nothing until it is past what another has shown.
    is_old = has_more and watch.identity == shown.get("identity") and watch.done < shown["count"]
    return None if is_old else fronts_digest(watch), has_more
