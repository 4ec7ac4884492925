"""Keep uploaded files in Django's file storage: first as pieces, and then whole under their SHA-256."""

import hashlib
import zlib
from collections import deque
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from django.core.files.base import ContentFile
from django.core.files.storage import default_storage

from hfimaging.archive.models import Original, Upload
from hfimaging.common.refusals import Damaged
from inversion.common.ahead import ahead
from inversion.common.problems import InputError, Problem, quoted
from inversion.formats.files import Scratch

READ_BYTES = 4 << 20
CURE = "Upload the same file again, which repairs it, or run `hfimaging verify --repair-from BACKUPS`."


def storage_name(sha256: str) -> str:
    return f"originals/{sha256[:2]}/{sha256}"


def location_on_disk(sha256: str) -> Path | None:
    """Return the path at which an original is kept, or None if the storage is not a disk."""
    with suppress(NotImplementedError):
        return Path(default_storage.path(storage_name(sha256)))
    return None


def _pieces_folder(original: Original) -> str:
    return f"incoming/{original.pk}"


def first_piece(original: Original, least_size: int) -> Path | None:
    """Return the path of the piece that begins the file, if the storage is a disk and the piece has this size."""
    with suppress(NotImplementedError, FileNotFoundError):
        location = Path(default_storage.path(f"{_pieces_folder(original)}/0"))
        return location if location.stat().st_size >= least_size else None
    return None


def save_piece(original: Original, offset: int, data: bytes) -> None:
    default_storage.save(f"{_pieces_folder(original)}/{offset}", ContentFile(data))


def add_chunk(original: Original, offset: int, data: bytes) -> None:
    """Store a chunk. On a disk it extends the first piece, so that the whole file need not be written again."""
    if offset and (location := first_piece(original, offset)):
        with location.open("r+b") as stream:
            stream.seek(offset)
            stream.write(data)
            stream.truncate()
    else:
        save_piece(original, offset, data)


def piece_at(original: Original, offset: int) -> bytes:
    """Return the piece that starts at this offset, or b"" if there is none."""
    with suppress(FileNotFoundError), default_storage.open(f"{_pieces_folder(original)}/{offset}") as stream:
        return bytes(stream.read())
    return b""


def discard_pieces(original: Original) -> None:
    folder = _pieces_folder(original)
    with suppress(FileNotFoundError):
        for name in default_storage.listdir(folder)[1]:
            default_storage.delete(f"{folder}/{name}")
        default_storage.delete(folder)


def join_pieces(original: Original, scratch: Scratch) -> str:
    """Store the whole file and return its SHA-256. Raise InputError if it fails the sender's checksum."""

    def arrived() -> Iterator[bytes]:
        offset = crc32 = 0
        with suppress(FileNotFoundError):
            while (start := offset) < original.size:
                with default_storage.open(f"{_pieces_folder(original)}/{start}") as stream:
                    while data := stream.read(READ_BYTES):
                        offset, crc32 = offset + len(data), zlib.crc32(data, crc32)
                        yield data
                if offset == start:
                    break
        if (offset, crc32) != (original.size, original.crc32):
            raise InputError(
                Problem("It was damaged on the server before it was stored. Upload it again.", original.path)
            )

    location = scratch.new_path()
    # The piece is linked and not moved, because another attempt needs it if this one is cut short.
    if not ((whole := first_piece(original, original.size)) and _is_linked(whole, location)):
        return keep(arrived(), scratch)
    digest = hashlib.sha256()
    for data in ahead(arrived()):
        digest.update(data)
    return _taken(location, digest.hexdigest())


def _is_linked(location: Path, link: Path) -> bool:
    """Give a file a second name. Return False if the file system cannot do that."""
    with suppress(OSError):
        link.hardlink_to(location)
    return link.exists()


def _taken(location: Path, sha256: str) -> str:
    storage: Any = default_storage
    storage.take(storage_name(sha256), location)
    return sha256


def keep(pieces: Iterable[bytes], scratch: Scratch) -> str:
    """Store the pieces as one file and return its SHA-256.

    A stored file with the same checksum is replaced. That repairs a damaged copy, and is faster than checking it.
    """
    location, digest = scratch.new_path(), hashlib.sha256()
    with location.open("wb") as whole:
        for piece in pieces:
            digest.update(piece)
            whole.write(piece)
    return _taken(location, digest.hexdigest())


def pieces_of(location: Path) -> Iterator[bytes]:
    with location.open("rb") as stream:
        while piece := stream.read(READ_BYTES):
            yield piece


def stored_pieces(original: Original) -> Iterator[bytes]:
    """Yield a stored file in pieces. If it is damaged, raise Damaged before the last piece is given out."""
    digest, held, fault = hashlib.sha256(), b"", "damaged"
    try:
        with default_storage.open(storage_name(original.sha256)) as stored:
            while piece := stored.read(READ_BYTES):
                digest.update(piece)
                yield from filter(None, [held])
                held = piece
    except FileNotFoundError:
        fault = "missing"
    if fault == "missing" or digest.hexdigest() != original.sha256:
        raise Damaged(f"{quoted(original.path)} of upload {original.upload_id} is {fault}. {CURE}")
    yield held


def check_original(original: Original) -> None:
    deque(stored_pieces(original), maxlen=0)


def local_copy(original: Original, scratch: Scratch, *, is_fresh: bool) -> Path:
    """Return a local path of the file, which is the stored file itself if the storage is a disk.

    The file is checked against its checksum, unless it has only just been written.
    """
    if location := location_on_disk(original.sha256):
        if not is_fresh:
            check_original(original)
        return location
    with (location := scratch.new_path()).open("wb") as copy:
        copy.writelines(stored_pieces(original))
    return location


def forget_unused(hashes: Iterable[str]) -> None:
    """Delete the stored files with these checksums that no upload refers to.

    Nothing is deleted while an import runs, because it may need them. `hfimaging verify` finds such files later.
    """
    if not Upload.objects.filter(state=Upload.State.READING).exists():
        for sha256 in set(hashes) - {""}:
            if not Original.objects.filter(sha256=sha256).exists():
                default_storage.delete(storage_name(sha256))
