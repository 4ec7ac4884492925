"""Find orphans, which are files and rows that a killed process left behind and that nothing refers to."""

import shutil
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from datetime import timedelta
from functools import partial

from django.conf import settings
from django.core.files.storage import default_storage
from django.utils import timezone

from hfimaging.archive.models import Original, Recording, Upload

SETTLED = timedelta(hours=6)
"""A file must be this old to be an orphan. A younger one may belong to an import whose rows are not written yet."""


@dataclass(frozen=True)
class Orphan:
    name: str
    remove: Callable[[], object]


def is_importing() -> bool:
    return Upload.objects.filter(state=Upload.State.READING).exists()


def _stored(folder: str) -> Iterator[tuple[str, str]]:
    with suppress(FileNotFoundError):
        for inner in default_storage.listdir(folder)[0]:
            yield from ((inner, name) for name in default_storage.listdir(f"{folder}/{inner}")[1])


def orphans() -> Iterator[Orphan]:
    """Yield the orphans. Call this only while no import is running."""
    before, hashes = timezone.now() - SETTLED, set(Original.objects.values_list("sha256", flat=True))
    unfinished = set(map(str, Original.objects.filter(sha256="").values_list("pk", flat=True)))
    unknown = [f"originals/{inner}/{name}" for inner, name in _stored("originals") if name not in hashes]
    unknown += [f"incoming/{inner}/{name}" for inner, name in _stored("incoming") if inner not in unfinished]
    for name in unknown:
        if default_storage.get_modified_time(name) < before:
            yield Orphan(name, partial(default_storage.delete, name))
    for folder in settings.SCRATCH_DIR.glob("hfimaging-*"):
        if folder.stat().st_mtime < before.timestamp():
            yield Orphan(f"scratch/{folder.name}", partial(shutil.rmtree, folder))
    unused = Recording.objects.filter(datasets=None, head_start=None)
    for recording in unused.exclude(upload__state=Upload.State.READING):
        yield Orphan(f"recording {recording.pk} in the database", recording.delete)
