"""The folder that a rig writes to. The follower only reads it."""

import time
from contextlib import suppress
from pathlib import Path

from inversion.formats.files import File, list_files
from inversion.formats.toml_text import parse_toml

LOOK_SECONDS = 0.1
Stamp = tuple[int, int]
"""A file's size, and the time of its last change."""


class Rig:
    def __init__(self, folder: Path, name: str = "", quiet: float | None = None) -> None:
        """Watch a folder. The test is over when no file has changed for `quiet` seconds."""
        self.folder, self._quiet = folder, quiet
        self.latest, self._changed = dict[File, Stamp](), time.monotonic()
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
        seen = {}
        for file in list_files(self.folder):
            with suppress(FileNotFoundError):
                status = file.location.stat()
                seen[file] = status.st_size, status.st_mtime_ns
        if seen != self.latest:
            self.latest, self._changed = seen, time.monotonic()
        return seen

    @property
    def is_quiet(self) -> bool:
        return self._quiet is not None and bool(self.latest) and time.monotonic() > self._changed + self._quiet
