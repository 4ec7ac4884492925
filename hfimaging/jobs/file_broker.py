"""Kombu's file transport, without the race conditions and pauses that a busy worker would meet in it."""

import time
import uuid
from contextlib import suppress
from pathlib import Path
from queue import Empty
from typing import Any

from kombu.transport import filesystem
from kombu.utils.json import dumps, loads

POLL_SECONDS = 0.02


class Channel(filesystem.Channel):
    """A channel that creates and takes each message by renaming a file, so nobody reads half a message."""

    def _put(self, queue: str, payload: Any, **options: Any) -> None:
        draft = Path(self.data_folder_out, f"{time.time_ns()}-{uuid.uuid4().hex}.draft")
        draft.write_text(dumps(payload))
        draft.rename(draft.with_suffix(f".{queue}.msg"))

    def _get(self, queue: str) -> Any:
        for message in sorted(Path(self.data_folder_in).glob(f"*.{queue}.msg")):
            with suppress(FileNotFoundError, ValueError):
                taken = message.rename(message.with_suffix(".taken"))
                text = taken.read_text()
                taken.unlink()
                return loads(text)
        raise Empty

    def _size(self, queue: str) -> int:
        return sum(1 for _ in Path(self.data_folder_in).glob(f"*.{queue}.msg"))


class Transport(filesystem.Transport):
    Channel = Channel
    polling_interval = POLL_SECONDS

    def drain_events(self, connection: Any, timeout: float | None = None) -> None:
        # The worker acknowledges only between waits, and fetches only after acknowledging.
        # With the default timeout, every job would be followed by a pause of two seconds.
        super().drain_events(connection, timeout=POLL_SECONDS)
