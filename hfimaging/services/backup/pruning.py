"""Delete all but the latest backups of a folder."""

import os
from pathlib import Path

from hfimaging.services.backup.folder import Objects, backups_in, opened


def prune(folder: Path, keep: int) -> int:
    """Delete the older backups and return their number.

    If a kept one cannot be read, raise InputError and delete nothing.
    """
    every, needed = backups_in(folder), set[str]()
    for path in every[:keep]:
        with opened(path) as backup:
            needed |= backup.originals() | backup.values()
    for path in every[keep:]:
        path.unlink()
    # The zips go first, so that a crash leaves none whose objects are gone.
    os.sync()
    for path in Objects(folder).files():
        if path.name not in needed:
            path.unlink()
    return len(every[keep:])
