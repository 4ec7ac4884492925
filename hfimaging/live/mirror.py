"""A worker's local copy of a running test's files, and of its analysis so far. If it is lost, it is rebuilt."""

import fcntl
import json
import os
import pickle
import shutil
import time
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from django.conf import settings

from hfimaging.archive.models import Original, Upload
from hfimaging.archive.originals import piece_at
from hfimaging.live.models import LiveTest
from hfimaging.live.replaced import present_files
from inversion.common.compiled import source_hash
from inversion.formats.files import File, natural_order
from inversion.live.watch import Watch

PREFIX = "hfimaging-live-"
ABANDONED_SECONDS = 24 * 3600
"""A copy is deleted when it is this old, because a test that ends on another machine leaves its copy here."""


class Mirror:
    def __init__(self, test: LiveTest) -> None:
        # The date distinguishes this test from another with the same id in a restored database.
        self._test, name = test, f"{PREFIX}{test.pk}-{test.upload.created.timestamp():.6f}"
        self._folder = Path(settings.SCRATCH_DIR, name)
        # A checkpoint holds pickled objects, so it is of use only to the code that wrote it.
        self._checkpoint = self._folder / f"watch-{source_hash()[:16]}"

    def files(self) -> list[File]:
        """Update the copy and return its files. Only new pieces are read from the storage."""
        with self._alone():
            index, rows = self._folder / "index", list(present_files(self._test.upload))
            try:
                before = json.loads(index.read_text())
            except (FileNotFoundError, ValueError):
                before = {}
            held = {str(each.pk): self._extend(each, *before.get(str(each.pk), (0, 0))) for each in rows}
            if held != before:
                self._replace(index, json.dumps(held).encode())
            for replaced in set(before) - set(held):
                (self._folder / replaced).unlink(missing_ok=True)
        files = [File(each.path, self._folder / str(each.pk)) for each in rows]
        return sorted(files, key=lambda file: natural_order(file.path))

    def _extend(self, original: Original, size: int, crc32: int) -> list[int]:
        """Append the new pieces to a file's copy. Return the copy's size and checksum."""
        location = self._folder / str(original.pk)
        if not location.exists() or location.stat().st_size < size or size > original.received:
            size = crc32 = 0
        elif (size, crc32) == (original.received, original.crc32):
            return [size, crc32]
        with location.open("ab") as copy:
            copy.truncate(size)
            while size < original.received and (piece := piece_at(original, size)):
                size, crc32 = size + copy.write(piece), zlib.crc32(piece, crc32)
            if (size, crc32) != (original.received, original.crc32):
                # A piece is lost or damaged. The follower sees the shortfall, and sends the file again.
                Original.objects.filter(pk=original.pk, upload__state=Upload.State.LIVE).update(received=0, crc32=0)
                size = crc32 = copy.truncate(0)
        return [size, crc32]

    def watch(self) -> Watch:
        """Return the analysis so far, or a new one if there is no intact checkpoint.

        Unpickling is safe, because only this server's workers write the checkpoint.
        """
        with suppress(FileNotFoundError, AttributeError, ImportError):
            content = memoryview(self._checkpoint.read_bytes())
            if len(content) > 4 and zlib.crc32(content[4:]) == int.from_bytes(content[:4]):
                kept: Watch = pickle.loads(content[4:])
                return kept
        return Watch()

    def keep(self, watch: Watch) -> None:
        content = pickle.dumps(watch, pickle.HIGHEST_PROTOCOL)
        self._replace(self._checkpoint, zlib.crc32(content).to_bytes(4), content)

    def remove(self) -> None:
        shutil.rmtree(self._folder, ignore_errors=True)

    def _replace(self, location: Path, *contents: bytes) -> None:
        with (draft := location.with_name(f"draft-{os.getpid()}")).open("wb") as stream:
            stream.writelines(contents)
        draft.replace(location)

    @contextmanager
    def _alone(self) -> Iterator[None]:
        if not self._folder.exists():
            _remove_abandoned()
            self._folder.mkdir(mode=0o700, exist_ok=True)
        with (self._folder / "lock").open("w") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            yield


def _remove_abandoned() -> None:
    for folder in Path(settings.SCRATCH_DIR).glob(f"{PREFIX}*"):
        with suppress(FileNotFoundError):
            if folder.stat().st_mtime < time.time() - ABANDONED_SECONDS:
                shutil.rmtree(folder, ignore_errors=True)
