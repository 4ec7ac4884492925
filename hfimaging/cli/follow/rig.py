"""The folder that a rig writes to. The follower only reads it."""

import time
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from inversion.formats.files import File, list_files
from inversion.formats.toml_text import parse_toml

LOOK_SECONDS = 0.1
LONGEST_WRITE_SECONDS = 2
"""One write to a recording is assumed to end within this time."""


class Stamp(NamedTuple):
    """The state of a file. The file is read again whenever its stamp changes."""

    size: int
    modified_ns: int
    may_be_written: bool
    """Whether a write to a recording may still be going on.

    The system dates a write when it begins. In a file that was made at its full size, neither the size nor the date
    shows when that write ends, so the file must be read once more after a while.
    """


class Rig:
    def __init__(self, folder: Path, name: str = "", quiet: float | None = None) -> None:
        """Watch a folder. The test is over when no file has changed for `quiet` seconds."""
        self.folder, self._quiet = folder, quiet
        self.latest, self._changed = dict[File, Stamp](), time.monotonic()
        self._first_seen = dict[tuple[File, int, int], float]()
        """When each file was first seen with its present size and date."""
        self.is_named = bool(name)
        """Whether the user has chosen the test's name."""
        self.describe(name)

    def describe(self, name: str = "") -> None:
        """Take the description, and the name unless one is given, from the folder as it is now."""
        described = {}
        with suppress(OSError, ValueError, RecursionError):
            described = parse_toml((self.folder / "experiment.toml").read_text("utf-8-sig"))
        self.name = " ".join(str(name or described.get("name") or self.folder.resolve().name).split())[:200]
        self.description = str(described.get("description", "")).replace("\0", "")[:20_000]

    def look(self) -> dict[File, Stamp]:
        """Return the stamp of each file.

        Raise OSError or InputError while the folder, or its network share, is away.
        """
        seen, first_seen, now = {}, {}, time.monotonic()
        for file in list_files(self.folder):
            with suppress(FileNotFoundError):
                status = file.location.stat()
                state = file, status.st_size, status.st_mtime_ns
                since = first_seen[state] = self._first_seen.get(state, now)
                seen[file] = Stamp(*state[1:], file.suffix == ".bin" and now < since + LONGEST_WRITE_SECONDS)
        if first_seen.keys() != self._first_seen.keys():
            self._changed = now
        self.latest, self._first_seen = seen, first_seen
        return seen

    @property
    def is_quiet(self) -> bool:
        return self._quiet is not None and bool(self.latest) and time.monotonic() > self._changed + self._quiet
