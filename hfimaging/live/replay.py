"""Play a synthetic test inside the portal, as if a follower were feeding it."""

import time
import zlib
from functools import lru_cache

from django.db import transaction
from django.utils import timezone

from hfimaging.accounts.models import Project, User
from hfimaging.archive.models import Upload
from hfimaging.archive.uploads import CHUNK_BYTES
from hfimaging.jobs.handlers import Handler
from hfimaging.jobs.queue import enqueue
from hfimaging.live import feeding
from hfimaging.live.ending import end
from hfimaging.live.models import LiveTest
from inversion.synthetic.playing import Player

SAMPLE, ALARM = "marble", 0.1
PACE_SECONDS = 1.5
NAP_SECONDS = 0.25
"""The longest time for which a waiting replay blocks the queue that it shares with real tests."""
LINGER_SECONDS = 15
"""The last sequence stays on the page for this long before the test ends."""


@lru_cache(maxsize=1)
def _player() -> Player:
    return Player.of_sample(SAMPLE)


@transaction.atomic
def start_replay(project: Project, user: User) -> LiveTest:
    """Return a new replay, or the project's replay that is already running."""
    playing = LiveTest.objects.kept().filter(upload__project=project, upload__state=Upload.State.LIVE)
    if test := playing.exclude(replayed=None).first():
        return test
    description = "A synthetic test, played faster than it would run. None of this was measured on rock."
    test = feeding.begin(user, project, "Live replay", description, alarm=ALARM)
    test.replayed = 0
    test.save()
    enqueue("replay", [test.pk], is_live=True)
    return test


class PlaySequence(Handler[None]):
    def work(self) -> None:
        _player()
        time.sleep(NAP_SECONDS)

    def store(self, outcome: None) -> None:
        if not LiveTest.objects.filter(pk=self.subject).exists() or not (test := feeding.locked(self.subject)).is_open:
            return
        step, waited = test.replayed or 0, (timezone.now() - test.arrived).total_seconds()
        # It waits for the analysis, so that a slow machine shows every sequence too.
        is_awaited = test.topics.filter(name=feeding.FRONTS, seen__lt=test.revision).exists()
        is_played = step == len(_player())
        if test.is_ending or test.experiment.trashed or (is_played and not is_awaited and waited > LINGER_SECONDS):
            end(test, test.upload.created_by, now=True)
            return
        if not is_played and not is_awaited and (not step or waited > PACE_SECONDS):
            for path, offset, content in _player().writes(step):
                _append(test, path, offset, content)
            LiveTest.objects.filter(pk=test.pk).update(replayed=step + 1)
        feeding.beat(test)
        enqueue("replay", [test.pk], is_live=True)

    def fail(self, reason: str) -> None:
        if test := LiveTest.objects.filter(pk=self.subject).first():
            end(test, test.upload.created_by, now=True)


def _append(test: LiveTest, path: str, offset: int, content: bytes) -> None:
    crc32 = test.upload.originals.get(path=path).crc32 if offset else 0
    for start in range(0, len(content), CHUNK_BYTES):
        chunk = content[start : start + CHUNK_BYTES]
        feeding.append(test, path, offset + start, chunk, crc32 := zlib.crc32(chunk, crc32))
