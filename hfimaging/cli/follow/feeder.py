"""Following into a portal: it mirrors the folder's bytes, and the portal does the rest."""

import socket
import threading
import time
import zlib
from contextlib import suppress
from dataclasses import dataclass
from pathlib import PurePosixPath
from typing import BinaryIO
from urllib.parse import urlencode

from hfimaging.cli.client import Away, Client, OutOfStep
from hfimaging.cli.follow.rig import LOOK_SECONDS, Rig, Stamp
from hfimaging.cli.terminal import refuse, say
from inversion.common.problems import InputError
from inversion.formats.files import UNFINISHED, File, safe_path

BEAT_SECONDS = 1
BATCH_SECONDS = 2
"""Sending pauses this often to report, so that the portal analyses a backlog as it arrives."""
EDGE_BYTES = 1 << 16
READ_WHOLE = 8 << 20
"""A larger file counts as appended to while the edges of what was sent are the same. The end checks all of it."""


@dataclass
class _Held:
    """What the portal has of a file."""

    size: int = 0
    crc32: int = 0
    edges: int | None = None
    stamp: Stamp | None = None
    """The file's, when all of it had been sent."""


class Feeder:
    def __init__(self, rig: Rig, url: str, token: str, project: str | None, alarm: float | None) -> None:
        self._rig, self._client = rig, Client(url, token)
        source = f"{socket.gethostname()}:{rig.folder.resolve()}".encode(errors="replace").decode()
        asked = {"name": rig.name, "description": rig.description, "source": source, "alarm_radius_m": alarm}
        test = self._client.call("POST", "/live", {"project": self._client.project(project), **asked})
        self._path, self._page = f"/experiments/{test['experiment']}/live", self._client.url + test["page"]
        self._chunk_bytes, self._phase = test["chunk_bytes"], test["phase"]
        self._prefix = f"{rig.folder.resolve().name.lstrip('.') or 'rig'}/"
        self._held: dict[str, _Held] | None = None
        self._client.pauses = ()
        say(f"Watch it at {self._page}")

    def run(self, stop: threading.Event) -> None:
        trouble, next_beat, pause = "", 0.0, 0.0
        while not stop.wait(pause) and self._phase in ("live", "ending"):
            try:
                is_ending = self._phase == "ending" or self._rig.is_quiet
                has_sent, unsent = self._send_changes(is_ending)
                if has_sent or is_ending or time.monotonic() > next_beat:
                    next_beat = time.monotonic() + BEAT_SECONDS
                    self._beat(unsent)
                if is_ending and self._is_all_there():
                    self._phase = self._client.call("POST", f"{self._path}/end", {"now": True})["phase"]
                    say(f"The test has ended, and is being imported: {self._page}")
                    return
                if trouble:
                    say("Going on.", aside=True)
                trouble, pause = "", 0 if unsent and has_sent else LOOK_SECONDS
            except OutOfStep:
                self._held = None
            except (Away, OSError) as error:
                if not trouble:
                    say(f"warning: {error} Nothing is lost: it is tried again every second.", aside=True)
                trouble, pause = str(error), BEAT_SECONDS
        if stop.is_set():
            say("The test is still open. The same command goes on with it, and its page can end it.", aside=True)
        else:
            say(f"The test was ended in the portal. If the rig wrote more, upload the folder there: {self._page}")

    def _beat(self, unsent: int) -> None:
        answer = self._client.call("POST", f"{self._path}/beat", {"unsent_bytes": unsent})
        self._phase = answer["phase"]
        # As after a restore, the portal may have lost what it had.
        if self._held is not None and answer["received_bytes"] != sum(each.size for each in self._held.values()):
            self._held = None

    def _files(self, is_ending: bool) -> dict[str, tuple[File, Stamp]]:
        try:
            found = self._rig.look()
        except InputError as error:
            raise OSError(str(error)) from None
        files = {}
        # Small files first: the description and the times are then there when the samples come.
        for file, stamp in sorted(found.items(), key=lambda each: each[1][0] > READ_WHOLE):
            if (path := safe_path(self._prefix + file.path)) is None:
                refuse("Its name cannot be used. Rename it, and start this again.", file.location)
            if is_ending or PurePosixPath(path).suffix.lower() not in UNFINISHED:
                files[path] = file, stamp
        return files

    def _send_changes(self, is_ending: bool) -> tuple[bool, int]:
        """Whether it sent anything, and how many bytes are left."""
        if self._held is None:
            test = self._client.call("GET", self._path)
            self._held = {each["path"]: _Held(each["received"], each["crc32"]) for each in test["files"]}
            if (phase := test["phase"]) not in ("live", "ending"):
                self._phase = phase
                return False, 0
        deadline, has_sent, unsent = time.monotonic() + BATCH_SECONDS, False, 0
        for path, (file, stamp) in self._files(is_ending).items():
            if (held := self._held.get(path)) and held.stamp == stamp:
                continue
            if time.monotonic() < deadline:
                # A file that the rig has locked or removed waits for the next look.
                with suppress(FileNotFoundError, PermissionError), file.location.open("rb") as stream:
                    has_sent |= self._send(path, stream, stamp, deadline)
            unsent += max(stamp[0] - self._held.get(path, _Held()).size, 0)
        return has_sent, unsent

    def _send(self, path: str, stream: BinaryIO, stamp: Stamp, deadline: float) -> bool:
        assert self._held is not None
        held, has_sent = self._held.get(path), False
        if held is None or not _begins_with(stream, held):
            held, must_send = _Held(), True
        else:
            must_send = False
        while must_send or (held.size < stamp[0] and time.monotonic() < deadline):
            stream.seek(held.size)
            if not (chunk := stream.read(max(min(self._chunk_bytes, stamp[0] - held.size), 0))) and not must_send:
                return has_sent
            crc32 = zlib.crc32(chunk, held.crc32)
            query = urlencode({"path": path, "offset": held.size, "crc32": crc32})
            self._client.call("PUT", f"{self._path}/files?{query}", chunk)
            self._held[path] = held = _Held(held.size + len(chunk), crc32)
            has_sent, must_send = True, False
        held.edges, held.stamp = _edges(stream, held.size), stamp if held.size >= stamp[0] else None
        return has_sent

    def _is_all_there(self) -> bool:
        """Reads every file whole. Any that differs is sent again."""
        is_whole = self._held is not None
        for path, (file, stamp) in self._files(is_ending=True).items():
            held = (self._held or {}).get(path)
            if held is None or held.stamp != stamp:
                return False
            with file.location.open("rb") as stream:
                held.edges = None
                if not _begins_with(stream, held):
                    held.stamp, is_whole = None, False
        return is_whole


def _edges(stream: BinaryIO, size: int) -> int:
    stream.seek(0)
    head = stream.read(min(size, EDGE_BYTES))
    stream.seek(max(size - EDGE_BYTES, 0))
    return zlib.crc32(head + stream.read(min(size, EDGE_BYTES)))


def _begins_with(stream: BinaryIO, held: _Held) -> bool:
    if held.edges is not None and held.size > READ_WHOLE:
        return _edges(stream, held.size) == held.edges
    stream.seek(0)
    crc32, left = 0, held.size
    while left and (piece := stream.read(min(left, READ_WHOLE))):
        crc32, left = zlib.crc32(piece, crc32), left - len(piece)
    return not left and crc32 == held.crc32
