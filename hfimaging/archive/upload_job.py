"""The base of every job on an upload. It verifies the files, reports progress, and cleans up after a failure."""

import json
import re
import time
from dataclasses import asdict, replace
from typing import Any

from hfimaging.archive import originals
from hfimaging.archive.models import Original, Upload
from hfimaging.archive.recordings import drop_unused_recordings
from hfimaging.jobs.handlers import Handler, Outcome
from inversion.common.problems import Problem
from inversion.formats.files import File, Scratch, natural_order


class UploadJob(Handler[Outcome]):
    _reported = ("", 0.0)

    def fail(self, reason: str) -> None:
        Upload.objects.filter(pk=self.subject).update(state=Upload.State.FAILED, problems=as_json([Problem(reason)]))
        self.drop_leftovers()

    def wait(self) -> None:
        self.report("Waiting for the file storage", 0)

    def drop_leftovers(self) -> None:
        drop_unused_recordings(self.subject)

    def verified(self, upload: Upload, scratch: Scratch) -> list[File]:
        everything = list(upload.originals.all())
        fresh = [original for original in everything if not original.sha256]
        total, done = sum(original.size for original in fresh) or 1, 0
        try:
            for original in fresh:
                self.report("Verifying checksums", done / total)
                original.sha256 = originals.join_pieces(original, scratch)
                done += original.size
        finally:
            joined = [original for original in fresh if original.sha256]
            Original.objects.bulk_update(joined, ["sha256"], batch_size=500)
            for original in joined:
                originals.discard_pieces(original)
        new = {original.pk for original in fresh}
        files = [
            File(each.path, originals.local_copy(each, scratch, is_fresh=each.pk in new), each.sha256)
            for each in everything
        ]
        return _corrections_placed(sorted(files, key=lambda file: natural_order(file.path)), upload)

    def report(self, activity: str, progress: float) -> None:
        if activity != self._reported[0] or time.monotonic() > self._reported[1] + 0.5:
            self._reported = activity, time.monotonic()
            Upload.objects.filter(pk=self.subject).update(activity=activity, progress=progress)


def _corrections_placed(files: list[File], upload: Upload) -> list[File]:
    """Return the files, with any that were added to an amended folder moved inside that folder."""
    inside = [file for file in files if file.folders[:1] == (upload.label,)]
    if upload.amends is None or not inside:
        return files
    return [file if file in inside else replace(file, path=f"{upload.label}/{file.path}") for file in files]


def as_json(items: list[Any]) -> Any:
    return storable_json([asdict(item) for item in items])


def storable_json(value: Any) -> Any:
    """Return the value without zero bytes. A damaged file may put one in a message, and PostgreSQL refuses it."""
    text = json.dumps(value, ensure_ascii=False).encode(errors="replace").decode()
    return json.loads(re.sub(r"(?<!\\)((?:\\\\)*)\\u0000", r"\1 ", text))
