"""Unpacking zips into scratch space. Members are written under numbers, so no path in a zip can escape."""

import hashlib
import zipfile
from collections.abc import Collection, Sequence
from contextlib import suppress

from inversion.common.problems import quoted
from inversion.formats import limits
from inversion.formats.files import LITTER, File, path_fault, safe_path
from inversion.formats.reading import DAMAGE, Reading, Source, Unreadable


def expand_zips(files: list[File], reading: Reading, unread: Collection[str]) -> list[File]:
    """Return the files with each zip replaced by its members.

    A file beside a zip wins over one at the same path inside.
    """
    # A lab notebook's export is a zip too. Beside other files, it is more likely their attachment.
    suffixes = (".zip", ".eln") if len(files) == 1 else (".zip",)
    zips = [file for file in files if file.suffix in suffixes and file.path not in unread]
    loose = {file.path: file for file in files if file not in zips}
    members: list[File] = []
    for file in zips:
        reading.kinds[file] = "zip"
        with suppress(Unreadable):
            members += (own := _Unpacker(reading, file.size, len(members)).unpack(file, depth=1))
            Source(file, reading).count("file", len(own))
            reading.leave_out(
                file.path, sum(each.path in loose for each in own), "a file beside the zip has the same path"
            )
    return [*loose.values(), *(member for member in members if member.path not in loose)]


def listed_in_zips(files: Sequence[File]) -> list[File]:
    """Return the files with each zip replaced by its members' paths, without unpacking. Members cannot be read."""
    listed = [file for file in files if file.suffix != ".zip"]
    for file in (file for file in files if file.suffix == ".zip"):
        with suppress(*DAMAGE), zipfile.ZipFile(file.location) as zipped:
            paths = (safe_path(name) for name in zipped.namelist()[: limits.FILES] if not name.endswith("/"))
            listed += [
                File("/".join([*file.folders, path]), file.location)
                for path in paths
                if path and not LITTER.search(path)
            ]
    return listed


class _Unpacker:
    """Unpacks one zip, and counts all the zips inside it against the same limits."""

    def __init__(self, reading: Reading, packed: int, files: int) -> None:
        self.reading, self.packed, self.files, self.unpacked = reading, packed, files, 0

    def unpack(self, file: File, depth: int) -> list[File]:
        source = Source(file, self.reading)
        if depth > limits.ZIP_DEPTH:
            source.fail(f"Zips are nested more than {limits.ZIP_DEPTH} deep. Unpack them and zip the folder once.")
        found = []
        with (
            source.damaged("It is damaged, or not a zip. Zip the folder again."),
            zipfile.ZipFile(file.location) as zipped,
        ):
            for path, member in self._members(source, zipped):
                inner = self._extract(zipped, member, "/".join([*file.folders, path]))
                found += self.unpack(inner, depth + 1) if inner.suffix == ".zip" else [inner]
        return found

    def _members(self, source: Source, zipped: zipfile.ZipFile) -> list[tuple[str, zipfile.ZipInfo]]:
        members = []
        for member in zipped.infolist():
            if member.filename.endswith(("/", "\\")):
                continue
            if fault := path_fault("/".join([*source.file.folders, member.filename])) or path_fault(member.filename):
                fault = fault.replace("its folder", "the zip", 1)
                source.fail(f"The path {quoted(member.filename)} {fault} Then zip the folder again.")
            path = safe_path(member.filename) or ""
            if member.flag_bits & 1:
                source.fail("It has a password. Zip the folder without one.")
            if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                source.fail("It is not packed by the usual “deflate” method. Unpack it and give the folder.")
            if not LITTER.search(path):
                members.append((path, member))
        # zipfile stops at a member's declared size, so these sums cannot be outrun.
        self.files += len(members)
        self.unpacked += sum(member.file_size for _, member in members)
        if self.files > limits.FILES:
            source.fail(f"It holds over {limits.FILES:,} files. Zip one experiment at a time.")
        if limits.expands_too_far(self.packed, self.unpacked):
            size = limits.size_in_words(self.unpacked)
            source.fail(f"It would unpack to {size}, past the limit for a zip of its size. Give the folder instead.")
        return members

    def _extract(self, zipped: zipfile.ZipFile, member: zipfile.ZipInfo, path: str) -> File:
        location, digest = self.reading.scratch.new_path(), hashlib.sha256()
        with zipped.open(member) as packed, location.open("wb") as unpacked:
            while piece := packed.read(1 << 22):
                digest.update(piece)
                unpacked.write(piece)
        return File(path, location, digest.hexdigest())
