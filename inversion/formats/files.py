"""The files of an experiment, wherever they came from."""

import re
import shutil
import tempfile
import weakref
from dataclasses import dataclass
from itertools import count
from pathlib import Path, PurePosixPath

from inversion.common.problems import InputError, Problem
from inversion.formats import limits

LITTER = re.compile(r"(^|/)(\.[^/]*|__MACOSX|~\$[^/]*|Thumbs\.db|desktop\.ini)(/|$)", re.IGNORECASE)
CONTAINERS = (
    ".npz",
    ".npy",
    ".h5",
    ".hdf5",
    ".mat",
    ".zip",
    ".xlsx",
    ".tdms",
    ".pridb",
    ".tradb",
    ".pridb-wal",
    ".tradb-wal",
)
"""Files of these types hold an index or a count, which changes when data are added to them."""
UNFINISHED = (".tmp", ".part", ".partial", ".crdownload")
"""Programs write a file under these endings before they give it its final name."""


@dataclass(frozen=True)
class File:
    """One file, whose bytes are at `location`."""

    path: str
    """The path as the file's owner knows it. It names the file in messages, and is never opened."""
    location: Path
    sha256: str = ""
    """The file's checksum, if the caller knows it."""

    @property
    def name(self) -> str:
        """The file's name without its folders."""
        return PurePosixPath(self.path).name

    @property
    def stem(self) -> str:
        """The name without its ending, in lower case."""
        return PurePosixPath(self.path).stem.lower()

    @property
    def suffix(self) -> str:
        """The name's ending, in lower case."""
        return PurePosixPath(self.path).suffix.lower()

    @property
    def folders(self) -> tuple[str, ...]:
        """The folders in the path."""
        return PurePosixPath(self.path).parts[:-1]

    @property
    def size(self) -> int:
        """The size in bytes."""
        return self.location.stat().st_size

    def head(self, size: int) -> bytes:
        """Return the first `size` bytes."""
        with self.location.open("rb") as stream:
            return stream.read(size)


class Scratch:
    """A temporary folder. It is made on first use, and lasts until `close` or until nothing refers to it."""

    def __init__(self, within: Path | None = None) -> None:
        self._within = within
        self._folder: Path | None = None
        self._numbers = count()

    def new_path(self) -> Path:
        """Return an unused path in the folder."""
        if self._folder is None:
            self._folder = Path(tempfile.mkdtemp(prefix="hfimaging-", dir=self._within))
            self._remove = weakref.finalize(self, shutil.rmtree, self._folder, ignore_errors=True)
        return self._folder / str(next(self._numbers))

    def close(self) -> None:
        """Remove the folder and everything in it."""
        if self._folder is not None:
            self._remove()


def path_fault(path: str) -> str | None:
    """Return the end of a sentence that says why a path cannot be used, with the cure. Return None if it can."""
    parts = [part for part in path.replace("\\", "/").split("/") if part not in ("", ".")]
    if path.startswith(("/", "\\")) or re.match(r"[A-Za-z]:[/\\]", path) or not parts or ".." in parts:
        return "leads out of its folder. Give it a path within the folder."
    if re.search(r"[\x00-\x1f\x7f\ud800-\udfff]", path):
        return "holds a character that cannot be shown. Rename the file."
    if len(path) > limits.PATH_LENGTH:
        return f"has {len(path):,} characters, and the limit is {limits.PATH_LENGTH}. Shorten the names."
    return None


def safe_path(path: str) -> str | None:
    """Return a relative path with forward slashes, or None if the path has a fault."""
    return (
        None
        if path_fault(path)
        else "/".join(part for part in path.replace("\\", "/").split("/") if part not in ("", "."))
    )


def natural_order(path: str) -> list[str | int]:
    """Return a key that sorts shot2 before shot10."""
    return [int(part) if index % 2 else part for index, part in enumerate(re.split(r"([0-9]+)", path.lower()))]


def list_files(folder: Path) -> list[File]:
    """Return the files below a folder, or the one file that `folder` is. Hidden and system files are left out."""
    if folder.is_file():
        return [File(folder.name, folder)]
    if not folder.is_dir():
        raise InputError(Problem("There is no such folder. Give an experiment’s folder, or a zip of it.", str(folder)))
    files = []
    for location in folder.rglob("*"):
        # A name in a legacy encoding is shown with a mark for each stray byte.
        path = location.relative_to(folder).as_posix().encode(errors="replace").decode()
        if location.is_file() and not LITTER.search(path):
            files.append(File(path, location))
        if len(files) > limits.FILES:
            raise InputError(
                Problem(f"It holds over {limits.FILES:,} files. Give one experiment’s folder.", str(folder))
            )
    return sorted(files, key=lambda file: natural_order(file.path))
