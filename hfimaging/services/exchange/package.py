"""Read an export.

Nothing in it is trusted: each file is checked against its checksum, and each record is decoded.
"""

import hashlib
import io
import json
import zipfile
from collections.abc import Iterator
from dataclasses import replace
from pathlib import PurePosixPath
from typing import Any

from pydantic import ValidationError

import inversion.experiment as science
from hfimaging.archive import contents
from hfimaging.archive.models import Dataset
from hfimaging.archive.originals import READ_BYTES
from hfimaging.archive.packing import unpack_tables
from hfimaging.archive.sources import MERGED
from hfimaging.outputs import snapshot
from hfimaging.services.exchange import crate, manifest
from hfimaging.services.exchange.edits import check_edit
from inversion.common.problems import quoted
from inversion.formats import limits
from inversion.formats.files import safe_path
from inversion.formats.reading import Source
from inversion.formats.recognise import TITLES
from inversion.methods.base import Result
from inversion.methods.catalogue import METHODS

RECORD_BYTES = 1000 * limits.MB
AGAIN = "Export it again, and upload it unchanged."
LATER = "It comes from a later version of hfimaging. Ask the administrator to upgrade this portal."


def root_of(archive: zipfile.ZipFile) -> str | None:
    """Return the name of the export's root folder, or None if another lab notebook wrote the file."""
    ours = (PurePosixPath(name).parts for name in archive.namelist())
    return next((parts[0] for parts in ours if parts[1:] == (manifest.FOLDER, manifest.NAME)), None)


class Package:
    def __init__(self, source: Source, archive: zipfile.ZipFile, root: str) -> None:
        self._source, self._archive, self._root = source, archive, root
        snapshot.check_expansion(archive, source.file.size)
        if archive.getinfo(f"{root}/{crate.NAME}").file_size > RECORD_BYTES:
            raise ValueError("Its description is too large")
        self._checksums = crate.checksums(archive.read(f"{root}/{crate.NAME}"))
        text = self.read(manifest.NAME)
        if json.loads(text)["format"] > manifest.FORMAT:
            source.fail(LATER)
        try:
            self.manifest = manifest.Manifest.model_validate_json(text)
        except ValidationError as error:
            fault = error.errors()[0]
            source.fail(
                f"In {manifest.NAME}, {quoted('.'.join(map(str, fault['loc'])))} is wrong: {fault['msg']}. {AGAIN}"
            )
        self._check()

    def size(self, member: str) -> int:
        return self._archive.getinfo(f"{self._root}/{manifest.FOLDER}/{member}").file_size

    def pieces(self, member: str) -> Iterator[bytes]:
        path, digest = f"{manifest.FOLDER}/{member}", hashlib.sha256()
        with self._source.damaged(f"{quoted(member)} is missing or damaged. {AGAIN}"):
            with self._archive.open(f"{self._root}/{path}") as stream:
                while piece := stream.read(READ_BYTES):
                    digest.update(piece)
                    yield piece
            if digest.hexdigest() != self._checksums[path]:
                raise ValueError("The checksum differs")

    def read(self, member: str) -> bytes:
        if self.size(member) > RECORD_BYTES:
            raise ValueError("It is too large for a record")
        content = b"".join(self.pieces(member))
        if zipfile.is_zipfile(io.BytesIO(content)):
            with zipfile.ZipFile(io.BytesIO(content)) as arrays:
                snapshot.check_expansion(arrays, len(content))
        return content

    def _check(self) -> None:
        found = self.manifest
        formats = [each.format for each in found.datasets] + [
            table.format for run in found.runs for table in run.tables
        ]
        kinds = {each.kind for each in found.datasets} | {each.kind for each in found.journal}
        kinds |= {kind for upload in found.uploads for kind in upload.only}
        recognised = {each.kind for upload in found.uploads for each in upload.recognised}
        known = (
            kinds <= set(contents.KINDS)
            and recognised <= set(TITLES)
            and all(run.method in METHODS for run in found.runs)
        )
        if not known or max(formats, default=0) > contents.FORMAT:
            self._source.fail(LATER)
        paths = [file.path for upload in found.uploads for file in upload.files]
        if contents.PROPERTIES not in kinds or any(safe_path(path) != path for path in paths):
            raise ValueError("It lacks properties, or a path leads outside")

    def record(self, dataset: manifest.Dataset) -> Any:
        content = self.read(dataset.member)
        if hashlib.sha256(content).hexdigest() != dataset.sha256:
            raise ValueError("The checksum differs")
        return contents.decode(dataset.kind, content)

    def content_of(self, entry: manifest.JournalEntry) -> bytes:
        """Return what the entry holds itself, after checking that it can be replayed."""
        if entry.action == "edit":
            check_edit(entry.kind, entry.edit or "")
            return (entry.edit or "").encode()
        if entry.action == "give" and entry.dataset is None and entry.kind in MERGED:
            content = self.read(entry.member or "")
            has_record = contents.decode(entry.kind, content) is not None
        else:
            dataset = None if entry.dataset is None else self.manifest.datasets[entry.dataset]
            content = b""
            has_record = dataset is not None and dataset.kind == entry.kind
            has_record &= entry.action == "restore" or (dataset is not None and dataset.sha256 != Dataset.NOTHING)
        if entry.action != "remove" and (not has_record or (entry.action, entry.kind) == ("give", contents.PROPERTIES)):
            raise ValueError("An entry of the journal lacks its record")
        return content

    def experiment(self, records: dict[str, Any]) -> science.Experiment:
        others = {kind: record for kind, record in records.items() if kind != contents.PROPERTIES}
        return replace(science.Experiment().with_properties(records[contents.PROPERTIES]), **others)

    def result(self, run: manifest.Run, records: list[Any]) -> Result:
        """Return a run's result. `records` has one record for each dataset of the manifest."""
        data = self.experiment({self.manifest.datasets[place].kind: records[place] for place in run.inputs})
        tables = {table.name: unpack_tables(self.read(table.member))[table.name] for table in run.tables}
        return Result(data, METHODS[run.method].settings.read(run.settings), tables)
