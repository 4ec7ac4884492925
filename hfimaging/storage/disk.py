import os
import shutil
import uuid
from pathlib import Path

from django.core.files.storage import FileSystemStorage


class DiskStorage(FileSystemStorage):
    def take(self, name: str, location: Path) -> None:
        """Move a file in, replacing any of that name.

        After a crash the name holds either the old or the whole new file.
        """
        target = Path(self.path(name))
        draft = target.with_name(f"{target.name}.{uuid.uuid4().hex}.draft")
        target.parent.mkdir(parents=True, exist_ok=True)
        try:
            # Between file systems this is a copy.
            shutil.move(location, draft)
            _sync(draft)
            draft.replace(target)
            _sync(target.parent)
        finally:
            draft.unlink(missing_ok=True)


def _sync(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
