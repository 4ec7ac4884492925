"""A backup folder, in format 1.

`objects/` holds every original file and every binary value once, under its SHA-256, so a later backup adds only what is
new. Each `TIME.zip` is the database at one moment: an index, and a JSON line for each row.
"""

import errno
import fcntl
import hashlib
import json
import re
import zipfile
import zlib
from collections import deque
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from django.apps.registry import Apps
from django.db import models

from hfimaging.archive.originals import pieces_of
from inversion.common.problems import InputError, Problem

FORMAT, INDEX = 1, "backup.json"
APPS = ("accounts", "jobs", "archive", "runs", "review", "live")
Field = models.Field[Any, Any]


def tables(apps: Apps) -> dict[str, type[models.Model]]:
    """Return the tables to back up. Sessions, workers and Django's unused permissions are left out."""
    return {
        model._meta.label_lower: model
        for model in apps.get_models(include_auto_created=True)
        if model._meta.app_label in APPS and not re.match(r"jobs\.worker$|accounts\.user_", model._meta.label_lower)
    }


def is_binary(field: Field) -> bool:
    return isinstance(field, models.BinaryField)


def damaged(path: Path) -> Problem:
    return Problem("It is missing or damaged. Back up again to repair it, or use another copy.", str(path))


class Objects:
    def __init__(self, folder: Path) -> None:
        self._folder = folder / "objects"

    def path(self, sha256: str) -> Path:
        if not re.fullmatch("[0-9a-f]{64}", sha256):
            raise ValueError("This is not a checksum")
        return self._folder / sha256[:2] / sha256

    def is_whole(self, sha256: str) -> bool:
        with suppress(InputError):
            deque(self.pieces(sha256), maxlen=0)
            return True
        return False

    def read(self, sha256: str) -> bytes | None:
        """Return an object's content, or None if it is missing or damaged."""
        with suppress(InputError):
            return b"".join(self.pieces(sha256))
        return None

    def files(self) -> list[Path]:
        return list(self._folder.glob("??/*"))

    def add(self, sha256: str, pieces: Iterable[bytes]) -> bool:
        """Add an object. Return False, and add nothing, if the pieces do not match the checksum."""
        draft, digest = self.path(sha256).with_suffix(".draft"), hashlib.sha256()
        draft.parent.mkdir(parents=True, exist_ok=True)
        try:
            with draft.open("wb") as stream:
                for piece in pieces:
                    digest.update(piece)
                    stream.write(piece)
            return digest.hexdigest() == sha256 and bool(draft.replace(self.path(sha256)))
        finally:
            draft.unlink(missing_ok=True)

    def pieces(self, sha256: str) -> Iterator[bytes]:
        path, digest = self.path(sha256), hashlib.sha256()
        try:
            for piece in pieces_of(path):
                digest.update(piece)
                yield piece
        except OSError as error:
            if error.errno not in (errno.ENOENT, errno.EIO):
                raise
            raise InputError(damaged(path)) from None
        if digest.hexdigest() != sha256:
            raise InputError(damaged(path))


class Backup:
    def __init__(self, path: Path, archive: zipfile.ZipFile) -> None:
        self.path, self.objects, self._archive = path, Objects(path.parent), archive
        self.index = json.loads(archive.read(INDEX))

    def has(self, table: str) -> bool:
        """Return whether the table existed when the backup was made."""
        return f"{table}.jsonl" in self._archive.namelist()

    def rows(self, table: str) -> Iterator[dict[str, Any]]:
        with self._archive.open(f"{table}.jsonl") as lines:
            yield from map(json.loads, lines)

    def originals(self) -> set[str]:
        return {row["sha256"] for row in self.rows("archive.original")} - {"", *self.index["lost"]}

    def values(self) -> set[str]:
        """Return the checksums of the objects that rows refer to."""
        columns = self.index["binary"].items()
        return {row[name] for table, names in columns for row in self.rows(table) for name in names if row[name]}


def backups_in(place: Path) -> list[Path]:
    """Return the given zip in a list, or all backups in the given folder, newest first."""
    found = sorted(place.glob("*Z.zip"), reverse=True) if place.is_dir() else [place] * place.is_file()
    if not found:
        raise InputError(Problem("No backup is there. Give the folder that `hfimaging backup` wrote.", str(place)))
    return found


@contextmanager
def writing(folder: Path) -> Iterator[None]:
    """Lock the folder for one command. Otherwise pruning could delete what another command has just added."""
    folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    with (folder / "lock").open("a") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        yield


@contextmanager
def opened(place: Path) -> Iterator[Backup]:
    """Open the given zip, or the latest backup in the given folder."""
    path = backups_in(place)[0]
    try:
        with zipfile.ZipFile(path) as archive:
            backup = Backup(path, archive)
            if backup.index["format"] > FORMAT:
                raise later(path)
            yield backup
    except (zipfile.BadZipFile, zlib.error, EOFError, LookupError, ValueError) as error:
        raise error if isinstance(error, InputError) else InputError(damaged(path)) from None


def later(path: Path) -> InputError:
    return InputError(Problem("It comes from a later version of hfimaging. Upgrade this one first.", str(path)))
