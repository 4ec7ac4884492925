"""The command `hfimaging upload`."""

import hashlib
import time
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

from rich.console import Console
from rich.progress import BarColumn, DownloadColumn, Progress, TimeRemainingColumn, TransferSpeedColumn

from hfimaging.cli.importing import files_to_send, project_on_portal, report_changes, report_each, report_import
from hfimaging.cli.terminal import refuse, say
from hfimaging.client.api import Client, OutOfStep
from inversion.common.problems import Problem
from inversion.formats.files import File, safe_path

TRIES = 6


def upload_folder(
    folder: Path,
    url: str,
    token: str,
    project: str | None,
    experiment: int | None,
    name: str,
    wait: bool,
    preview: bool,
) -> None:
    files, client = {safe_path(file.path) or file.path: file for file in files_to_send(folder)}, Client(url, token)
    if experiment is None:
        place = {"project": project_on_portal(client, project), "name": name}
    else:
        place = {"experiment": experiment, "preview": preview}
    offers = [
        {"path": file.path, "size": file.size, "modified": file.location.stat().st_mtime} for file in files.values()
    ]
    upload = client.call("POST", "/uploads", {**place, "files": offers})
    if done := sum(each["received"] for each in upload["files"]):
        say(f"Continuing an earlier upload, which sent {done:,} bytes.", aside=True)

    console = Console(stderr=True)
    columns = ("{task.description}", BarColumn(), DownloadColumn(), TransferSpeedColumn(), TimeRemainingColumn())
    with Progress(*columns, console=console, disable=not console.is_terminal, transient=True) as progress:
        bar = progress.add_task("Sending", total=sum(each["size"] for each in upload["files"]))
        sender = _Sender(client, upload, lambda size: progress.advance(bar, size))
        # With a rig's header at hand, the portal can store the recording while it arrives.
        small_first = sorted(upload["files"], key=lambda each: each["size"])
        hashes = {each["path"]: sender.send(files[each["path"]], each) for each in small_first}
    upload = client.call("POST", f"/uploads/{upload['id']}/finish")
    if not wait:
        say(f"Sent. Follow the import at {client.url}{upload['page']}")
        return
    say("Sent. A worker is reading the files…", aside=True)
    upload = _once_read(client, upload["id"])
    for each in upload["files"]:
        if each["sha256"] not in ("", hashes[each["path"]]):
            refuse("The portal’s copy differs from this file. Upload it again.", each["path"])
    report_each(upload.get("parts") or [upload["id"]], lambda pk: _report(client, _once_read(client, pk)))


def _once_read(client: Client, pk: int) -> dict[str, Any]:
    while (upload := client.call("GET", f"/uploads/{pk}"))["state"] == "reading":
        time.sleep(0.5)
    return dict(upload)


def _report(client: Client, upload: dict[str, Any]) -> None:
    report_import(
        [Problem(**each) for each in upload["problems"]],
        [(each["file"], each["prompt"], each["cure"], each["answer"]) for each in upload["questions"]],
        client.url + (f"/experiments/{upload['experiment']}/" if upload["state"] == "imported" else upload["page"]),
        is_held := upload["state"] == "confirming",
    )
    report_changes(upload.get("changes", ()), client.url + upload["page"], is_held)


class _Sender:
    def __init__(self, client: Client, upload: dict[str, Any], advance: Callable[[int], None]) -> None:
        self._client, self._advance = client, advance
        self._path, self._chunk_bytes = f"/uploads/{upload['id']}", upload["chunk_bytes"]

    def send(self, file: File, held: dict[str, Any]) -> str:
        """Send the part of the file that the server lacks, and return the file's SHA-256."""
        for _ in range(TRIES):
            try:
                return self._send_rest(file, held)
            except OutOfStep:
                held = next(each for each in self._client.call("GET", self._path)["files"] if each["id"] == held["id"])
            except OSError as error:
                refuse(f"It cannot be read ({error.strerror}). Check its permissions.", file.location)
        refuse("It keeps arriving damaged, or is being changed. Try again when nothing writes to it.", file.path)

    def _send_rest(self, file: File, held: dict[str, Any]) -> str:
        digest, offset, crc32 = hashlib.sha256(), 0, 0
        try:
            with file.location.open("rb") as stream:
                while offset < held["size"]:
                    end = held["received"] if offset < held["received"] else held["size"]
                    chunk = stream.read(min(self._chunk_bytes, end - offset))
                    if not chunk:
                        refuse("It became shorter while it was sent. Try again when nothing writes to it.", file.path)
                    crc32 = zlib.crc32(chunk, crc32)
                    if offset >= held["received"]:
                        self._client.call(
                            "PUT", f"{self._path}/files/{held['id']}?offset={offset}&crc32={crc32}", chunk
                        )
                    elif offset + len(chunk) == held["received"] and crc32 != held["crc32"]:
                        # The server holds the start of another version of the file.
                        self._advance(-offset)
                        offset = 0
                        return self._send_rest(file, held | {"received": 0})
                    digest.update(chunk)
                    offset += len(chunk)
                    self._advance(len(chunk))
        except OutOfStep:
            self._advance(-offset)
            raise
        return digest.hexdigest()
