"""Files that a rig wrote again during a test. Their earlier content is kept beside the new content."""

import mmap
import re
from contextlib import closing
from functools import partial
from itertools import pairwise
from pathlib import Path, PurePosixPath

import numpy as np
from django.conf import settings
from django.db import transaction
from django.db.models import QuerySet

from hfimaging.archive import originals
from hfimaging.archive.models import Original, Upload
from hfimaging.jobs.handlers import Handler
from inversion.formats import limits
from inversion.formats.files import CONTAINERS, Scratch

ENDING = r"\.replaced-[0-9]+$"
PROBES, PROBE_BYTES, FEWEST_FOUND = 64, 256, 0.9
"""A container file has only grown if this share of this many short samples of its old content is still in it."""


def present_files(upload: Upload) -> QuerySet[Original]:
    return upload.originals.exclude(path__regex=ENDING)


def replaced_files(upload: Upload) -> QuerySet[Original]:
    return upload.originals.filter(path__regex=ENDING)


def set_aside(original: Original) -> None:
    """Rename a file that is about to be replaced, so that its bytes stay."""
    ending = f".replaced-{original.pk}"
    Original.objects.filter(pk=original.pk).update(path=original.path[: limits.PATH_LENGTH - len(ending)] + ending)


def needless_copies(files: list[Original]) -> list[Original]:
    """Return the replaced files whose content is also in the next state of the same file."""
    states: dict[str, list[Original]] = {}
    for each in sorted(files, key=lambda each: each.pk):
        states.setdefault(re.sub(ENDING, "", each.path), []).append(each)
    needless = []
    for path, found in states.items():
        for earlier, later in pairwise(found):
            if not (earlier.sha256 or later.sha256) and 0 < earlier.received <= later.received:
                with closing(Scratch(settings.SCRATCH_DIR)) as scratch:
                    old, new = (_joined(each, scratch) for each in (earlier, later))
                    if old and new and _is_held_in(old, new, PurePosixPath(path).suffix.lower() in CONTAINERS):
                        needless.append(earlier)
    return needless


def _joined(original: Original, scratch: Scratch) -> Path | None:
    """Return a copy of the pieces that have arrived, or None if some are missing."""
    with (location := scratch.new_path()).open("wb") as copy:
        while copy.tell() < original.received and (piece := originals.piece_at(original, copy.tell())):
            copy.write(piece)
    return location if location.stat().st_size == original.received else None


def _is_held_in(earlier: Path, later: Path, is_container: bool) -> bool:
    old, new = np.memmap(earlier, mode="r"), np.memmap(later, mode="r")
    if is_container and len(new) > len(old):
        starts = np.linspace(0, max(len(old) - PROBE_BYTES, 0), PROBES).astype(int)
        with later.open("rb") as stream, mmap.mmap(stream.fileno(), 0, access=mmap.ACCESS_READ) as whole:
            found = [whole.find(old[start : start + PROBE_BYTES].tobytes()) >= 0 for start in starts]
        return bool(np.mean(found) >= FEWEST_FOUND)
    # Zeros stand for room that the rig had made and not yet filled.
    parts = (
        slice(start, min(start + originals.READ_BYTES, len(old))) for start in range(0, len(old), originals.READ_BYTES)
    )
    return all(((old[part] == new[part]) | (old[part] == 0)).all() for part in parts)


def forget(files: list[Original]) -> None:
    Original.objects.filter(pk__in=[each.pk for each in files]).delete()
    for each in files:
        transaction.on_commit(partial(originals.discard_pieces, each))


class ForgetNeedlessCopies(Handler[list[Original]]):
    """The job that deletes such copies. A rig that rewrites a file after every sequence would fill the disk."""

    def work(self) -> list[Original]:
        if (latest := Original.objects.filter(pk=self.subject).first()) is None:
            return []
        states = replaced_files(latest.upload).filter(path__startswith=re.sub(ENDING, ".replaced-", latest.path))
        return needless_copies(list(states.filter(pk__lte=latest.pk).reverse()[:2]))

    def store(self, outcome: list[Original]) -> None:
        # Once the test has ended, its import may be reading them.
        if outcome and Upload.objects.select_for_update().get(pk=outcome[0].upload_id).state == Upload.State.LIVE:
            forget(outcome)

    def fail(self, reason: str) -> None:
        """Do nothing. The copies are deleted when the test ends."""
