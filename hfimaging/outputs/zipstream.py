"""Write zips that are sent while they are made, so that a whole recording is never in memory."""

import hashlib
import io
import time
import zipfile
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

PACKED_BELOW = 20 << 20
"""Only files below this size are compressed. Larger ones are recordings, which compress little and slowly."""


@dataclass
class Member:
    path: str
    pieces: Iterable[bytes]
    size: int
    sha256: str = ""
    """The checksum of the content. It is set when the member has been written."""

    @classmethod
    def of(cls, path: str, content: bytes | str) -> "Member":
        data = content.encode() if isinstance(content, str) else content
        return cls(path, [data], len(data))


class _Outbox(io.RawIOBase):
    def __init__(self) -> None:
        self.pieces: list[bytes] = []

    def write(self, data: Any) -> int:
        self.pieces.append(bytes(data))
        return len(data)

    def take(self) -> bytes:
        taken, self.pieces = b"".join(self.pieces), []
        return taken


def zipped(members: Iterable[Member], folder: str = "") -> Iterator[bytes]:
    outbox = _Outbox()
    with zipfile.ZipFile(outbox, "w") as archive:
        for member in members:
            info, digest = zipfile.ZipInfo(folder + member.path, time.gmtime()[:6]), hashlib.sha256()
            info.file_size, info.external_attr = member.size, 0o644 << 16
            info.compress_type = zipfile.ZIP_DEFLATED if member.size < PACKED_BELOW else zipfile.ZIP_STORED
            with archive.open(info, "w") as stream:
                for piece in member.pieces:
                    digest.update(piece)
                    stream.write(piece)
                    yield outbox.take()
            member.sha256, member.pieces = digest.hexdigest(), ()
    yield outbox.take()
