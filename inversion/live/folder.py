"""Reading the files of a test that is still being written."""

from collections.abc import Collection
from dataclasses import replace
from functools import cached_property

from inversion.common.problems import Problem
from inversion.experiment import Experiment, Sequences
from inversion.formats.files import UNFINISHED, File, Scratch
from inversion.formats.folder import read_files
from inversion.formats.reading import Answers, Reading
from inversion.formats.recognise import MAYBE_LOG, recognise, without_wrapping
from inversion.methods.catalogue import SETTINGS

DESCRIBING = ("description", "rig header")
TIMES, LOGS = ("sequences", "rig timing"), ("pressure", "rig log", MAYBE_LOG)
GROWING_TABLES = (*TIMES, *LOGS, "arrivals", "emissions")
TEXT = (".csv", ".tsv", ".txt", ".dat", ".tab", ".prn", ".lvm")
LINE_ENDS = (b"\n", b"\r")


class GrowingFolder:
    """The files of a running test as they are at one moment."""

    def __init__(self, files: list[File], scratch: Scratch | None = None, remembered: Answers | None = None) -> None:
        self.scratch, self._remembered = scratch or Scratch(), remembered or {}
        self.kinds = recognise(
            without_wrapping([file for file in files if file.suffix not in (*UNFINISHED, ".zip")])[0]
        )

    def files_of(self, kinds: Collection[str]) -> list[File]:
        """Return the files of these kinds."""
        return [file for kind in kinds for file in self.kinds.get(kind, ())]

    def stamp(self, kinds: Collection[str]) -> list[tuple[str, int, int]]:
        """Return a value that changes whenever a file of these kinds, or the experiment's description, changes."""
        return [(file.path, *size_and_time(file)) for file in self.files_of((*DESCRIBING, *kinds))]

    def reading(self, experiment: Experiment | None = None) -> Reading:
        """Return a new `Reading` with this folder's scratch space and remembered answers."""
        return Reading(experiment or Experiment(), scratch=self.scratch, remembered=self._remembered)

    def read(self, kinds: Collection[str], records: Collection[str]) -> Reading:
        """Read these records from the description and from the files of these kinds."""
        files, reading = self.files_of(DESCRIBING), self.reading()
        for kind in kinds:
            found = self.kinds.get(kind, ())
            whole = (whole_lines(file, self.scratch) for file in found)
            files += filter(None, whole) if kind in GROWING_TABLES else found
        read_files(files, reading, SETTINGS, records)
        return reading

    @cached_property
    def timing(self) -> Reading:
        """The reading of the sequences' times."""
        reading = self.read(TIMES, ["sequences"])
        is_zero_unstated = reading.experiment.started and not self.read((), ()).experiment.started
        # Then the log's first row is time zero, as it will be when the test is over.
        return self.read((*TIMES, *LOGS), ["sequences", "pressure"]) if is_zero_unstated else reading

    @property
    def sequences(self) -> Sequences | None:
        """The sequences' times, or None if they cannot be read."""
        return None if self.timing.errors else self.timing.experiment.sequences


def whole_lines(file: File, scratch: Scratch) -> File | None:
    """Return a copy without the line that is being written, or None while it has no row below a header."""
    if file.suffix not in TEXT:
        return file
    content = file.location.read_bytes()
    lines = content[: max(map(content.rfind, LINE_ENDS)) + 1]
    if max(map(lines.count, LINE_ENDS)) < 2 and not lines[:1].isdigit():
        return None
    is_utf16 = lines.startswith(b"\xff\xfe")
    (location := scratch.new_path()).write_bytes(lines + b"\0" * is_utf16)
    return replace(file, location=location)


def without_unfinished_lines(files: list[File], cut: list[File], reading: Reading) -> list[File]:
    """Return the files to read. Those that may be `cut` short lose a last line that has no end, with a warning."""
    tables = {file.location for file in GrowingFolder(cut, reading.scratch).files_of(GROWING_TABLES)}
    readable: list[File] = []
    for file in files:
        whole: File | None = file
        if file.location in tables and file.suffix in TEXT:
            content = file.location.read_bytes().rstrip(b"\0")
            if not content.endswith(LINE_ENDS):
                line = max(map(content.count, LINE_ENDS)) + 1
                reading.warn(file, "This line was still being written when the test ended, so it is not read.", line)
                whole = whole_lines(file, reading.scratch)
        readable += filter(None, [whole])
    return readable


def size_and_time(file: File) -> tuple[int, int]:
    """Return a file's size in bytes and the time of its last change in nanoseconds."""
    status = file.location.stat()
    return status.st_size, status.st_mtime_ns


def obstacles(reading: Reading) -> list[Problem]:
    """Return the errors and the open questions that keep a reading from being used."""
    return reading.errors + [Problem(f"{each.prompt} {each.cure}", each.file) for each in reading.open_questions]
