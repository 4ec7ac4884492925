"""Feed a live test to a portal. The feeder only copies the folder's bytes, and the portal analyses them."""

import math
import socket
import threading
import time
import zlib
from contextlib import suppress
from dataclasses import replace
from pathlib import PurePosixPath
from typing import Any, BinaryIO
from urllib.parse import urlencode

from hfimaging.cli.follow.held import (
    READ_WHOLE,
    Held,
    begins_with,
    edges_of,
    is_container,
    overwritten_files,
    written_size,
)
from hfimaging.cli.follow.rig import LOOK_SECONDS, Rig, Stamp
from hfimaging.cli.importing import project_on_portal
from hfimaging.cli.terminal import refuse, say
from hfimaging.client.api import Client, OutOfStep, PortalUnreachable
from inversion.common.problems import InputError
from inversion.formats.files import UNFINISHED, File, safe_path

BEAT_SECONDS = 1
BATCH_SECONDS = 2
"""The feeder reports to the portal this often while it sends, so that a backlog is analysed as it arrives."""
SETTLING_SECONDS, CONTAINER_SETTLING_SECONDS = 2, 30
"""The time for which files must look overwritten before a new test is assumed.

A file that is only being saved again also looks overwritten, but just for a moment.
"""


class Feeder:
    def __init__(self, rig: Rig, url: str, token: str, project: str | None, alarm: float | None) -> None:
        self._rig, self._client = rig, Client(url, token)
        self._project = project_on_portal(self._client, project)
        self._prefix = f"{rig.folder.resolve().name.lstrip('.') or 'rig'}/"
        test = self._begin(None)
        if rig.is_named and test["name"] != rig.name:
            self._end_for_next_test(f"“{test['name']}” was still open from this folder.")
        # An open test is resumed with this alarm, and an ended one is followed by a new test.
        self._begin(alarm)
        self._client.pauses = ()
        say(f"Watch it at {self._page}")

    def _begin(self, alarm: float | None) -> Any:
        rig = self._rig
        source = f"{socket.gethostname()}:{rig.folder.resolve()}".encode(errors="replace").decode()
        asked = {"name": rig.name, "description": rig.description, "source": source, "alarm_radius_m": alarm}
        test = self._client.call("POST", "/live", {"project": self._project, **asked})
        self._path, self._page = f"/experiments/{test['experiment']}/live", self._client.url + test["page"]
        self._chunk_bytes, self._phase = test["chunk_bytes"], test["phase"]
        self._held: dict[str, Held] | None = None
        self._latest, self._overwritten_since = "", math.inf
        return test

    def _end_for_next_test(self, reason: str) -> Any:
        test = self._client.call("POST", f"{self._path}/end", {"now": True})
        say(f"warning: {reason} That test is ended with what had arrived: {self._page}", aside=True)
        return test

    def _go_on_to_next_test(self) -> None:
        was_ending = self._phase == "ending"
        ended = self._end_for_next_test("The rig has begun another test in this folder, over the files of the first.")
        if was_ending:
            self._phase = ended["phase"]
            return
        self._rig.describe()
        if self._rig.name == ended["name"]:
            self._rig.describe(f"{self._rig.name[:180]}, {time.strftime('%Y-%m-%d %H:%M')}")
        self._begin(ended["alarm_radius_m"])
        say(f"Watch the new test at {self._page}")

    def run(self, stop: threading.Event) -> None:
        trouble, next_beat, pause = "", 0.0, 0.0
        while not stop.wait(pause) and self._phase in ("live", "ending"):
            try:
                is_ending = self._phase == "ending" or self._rig.is_quiet
                has_sent, unsent = self._send_changes(is_ending)
                if has_sent or is_ending or time.monotonic() > next_beat:
                    next_beat = time.monotonic() + BEAT_SECONDS
                    self._beat(unsent)
                if is_ending and not unsent and self._is_all_there():
                    ended = self._client.call("POST", f"{self._path}/end", {"now": True, "is_complete": True})
                    self._phase = ended["phase"]
                    say(f"The test has ended, and is being imported: {self._page}")
                    return
                if trouble:
                    say("Going on.", aside=True)
                trouble, pause = "", 0 if unsent and has_sent else LOOK_SECONDS
            except OutOfStep:
                self._held = None
            except (PortalUnreachable, OSError) as error:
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
        # The portal may have lost some bytes, for example after it was restored from a backup.
        if self._held is not None and answer["received_bytes"] != sum(each.size for each in self._held.values()):
            self._held = None

    def _files(self, is_ending: bool) -> dict[str, tuple[File, Stamp]]:
        try:
            found = self._rig.look()
        except InputError as error:
            raise OSError(str(error)) from None
        files = {}
        # Small files go first, so that the description and the times arrive before the samples.
        for file, stamp in sorted(found.items(), key=lambda each: each[1].size > READ_WHOLE):
            if (path := safe_path(self._prefix + file.path)) is None:
                refuse("Its name cannot be used. Rename it, and start this again.", file.location)
            if is_ending or PurePosixPath(path).suffix.lower() not in UNFINISHED:
                files[path] = file, stamp
        return files

    def _send_changes(self, is_ending: bool) -> tuple[bool, int]:
        """Send what has changed. Return whether anything was sent, and how many bytes are left."""
        if self._held is None:
            test = self._client.call("GET", self._path)
            self._held = {each["path"]: Held(each["received"], each["crc32"]) for each in test["files"]}
            if (phase := test["phase"]) not in ("live", "ending"):
                self._phase = phase
                return False, 0
        files = self._files(is_ending)
        if gone := overwritten_files(self._held, files, self._latest):
            self._overwritten_since = min(self._overwritten_since, time.monotonic())
            patience = CONTAINER_SETTLING_SECONDS if all(map(is_container, gone)) else SETTLING_SECONDS
            if time.monotonic() > self._overwritten_since + patience:
                self._go_on_to_next_test()
            return False, max(sum(stamp.size for _, stamp in files.values()), 1)
        self._overwritten_since = math.inf
        deadline, has_sent, unsent = time.monotonic() + BATCH_SECONDS, False, 0
        for path, (file, stamp) in files.items():
            held = self._held.get(path)
            if held and held.stamp == stamp and (held.size >= stamp.size or not is_ending):
                continue
            if time.monotonic() < deadline:
                # A file that the rig has locked or removed waits for the next look.
                with suppress(FileNotFoundError, PermissionError), file.location.open("rb") as stream:
                    has_sent |= self._send(path, file, stream, stamp, deadline, is_ending)
            held = self._held.get(path, Held())
            unsent += max(stamp.size - held.size, 0) if held.stamp != stamp else 0
        return has_sent, unsent

    def _send(self, path: str, file: File, stream: BinaryIO, stamp: Stamp, deadline: float, is_ending: bool) -> bool:
        assert self._held is not None
        held, has_sent = self._held.get(path), False
        if held is None or not begins_with(stream, held):
            held, must_send = Held(), True
        else:
            must_send = False
        size = stamp.size if is_ending else written_size(file, stream, held.size, stamp.size)
        while must_send or (held.size < size and time.monotonic() < deadline):
            stream.seek(held.size)
            if not (chunk := stream.read(max(min(self._chunk_bytes, size - held.size), 0))) and not must_send:
                return has_sent
            crc32 = zlib.crc32(chunk, held.crc32)
            query = urlencode({"path": path, "offset": held.size, "crc32": crc32})
            self._client.call("PUT", f"{self._path}/files?{query}", chunk)
            self._held[path] = held = Held(held.size + len(chunk), crc32)
            has_sent, must_send, self._latest = True, False, path
        held.edges, held.stamp = edges_of(stream, held.size), stamp if held.size >= size else None
        return has_sent

    def _is_all_there(self) -> bool:
        """Read every file in full, and return whether the portal has all of it. A file that differs is sent again."""
        is_whole = self._held is not None
        for path, (file, stamp) in self._files(is_ending=True).items():
            held = (self._held or {}).get(path)
            if held is None or held.stamp != stamp or held.size < stamp.size:
                return False
            with file.location.open("rb") as stream:
                if not begins_with(stream, replace(held, edges=None)):
                    # No checksum is negative, so the next look sends the file again.
                    held.stamp, held.edges, is_whole = None, -1, False
        return is_whole
