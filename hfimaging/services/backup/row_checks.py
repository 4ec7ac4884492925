"""Compare the values in a backup with the checksums that the portal took when it first stored them.

A backup's own checksums cannot show damage that was already in the database when the backup was made.
"""

import hashlib
import io
import zipfile
import zlib
from collections import Counter
from contextlib import suppress
from typing import Any

from hfimaging.archive.packing import UNPACKING_ERRORS


def is_intact_zip(content: bytes) -> bool:
    with (
        suppress(*UNPACKING_ERRORS),
        zipfile.ZipFile(io.BytesIO(content)) as archive,
    ):
        return archive.testzip() is None
    return False


class RowChecks:
    """These checks see each row of a backup once, in any order, and then name what was damaged."""

    TABLES = ("archive.dataset", "archive.journalentry", "archive.recording", "archive.traceblock", "runs.resulttable")

    def __init__(self) -> None:
        self._damaged: list[str] = []
        self._recordings: dict[int, str] = {}
        self._expected: dict[int, int | None] = {}
        self._found = Counter[int]()

    def see(self, table: str, row: dict[str, Any]) -> None:
        """Check one row, whose binary columns must hold their bytes."""
        if table == "archive.traceblock":
            self._found[row["recording_id"]] += zlib.crc32(row["samples"])
        elif table == "archive.recording":
            self._expected[row["id"]] = row.get("checksum")
        elif table == "runs.resulttable" and not is_intact_zip(bytes(row["content"])):
            self._damaged.append(f"The table {row['name']} of the run with id {row['run_id']}")
        elif table in ("archive.dataset", "archive.journalentry"):
            part = f"Version {row['version']}" if "version" in row else "An entry in the journal"
            name = f"{part} of the {row['kind']} of experiment {row['experiment_id']}"
            if row.get("recording_id"):
                self._recordings.setdefault(row["recording_id"], name)
            elif hashlib.sha256(row["content"] or b"").hexdigest() != row["sha256"]:
                self._damaged.append(name)

    def damaged(self) -> list[str]:
        """Return the name of each damaged thing."""
        recordings = self._recordings.items()
        return self._damaged + [
            name for pk, name in recordings if self._expected.get(pk) not in (None, self._found[pk])
        ]
