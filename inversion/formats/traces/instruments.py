"""Recognising the instrument that wrote a file of traces by its first bytes, because file endings are unreliable."""

import re
from collections.abc import Callable, Iterator
from contextlib import suppress

from inversion.formats import limits
from inversion.formats.files import File
from inversion.formats.foreign import foreign_format
from inversion.formats.reading import Source
from inversion.formats.text import opening
from inversion.formats.traces import lecroy, ndt, seg2, tektronix
from inversion.formats.traces.text import read_text_traces
from inversion.formats.traces.trace import Trace

Reader = Callable[[Source], Iterator[Trace]]
SUFFIXES = (".isf", ".wfm", ".trc", ".seg2", ".sg2", ".tpc5")
_SCOPE_TEXT = re.compile(r'^"?(Record Length|LECROY\w*|x-axis|X,CH\d.*Increment)\b', re.MULTILINE)


def binary_format(file: File) -> tuple[str, Reader] | None:
    """Return the name of a file's binary format and its reader, or None."""
    head = b""
    with suppress(OSError):
        head = file.head(lecroy.WITHIN)
    if tektronix.WFM_OPENING.match(head):
        return "Tektronix .wfm", _whole(tektronix.read_wfm)
    if tektronix.ISF_OPENING.match(head):
        return "Tektronix .isf", _whole(tektronix.read_isf)
    if lecroy.MARK + b"\0" in head:
        return "LeCroy .trc", _whole(lecroy.read_trc)
    if head[:2] in seg2.ORDERS and b"\0" in head[2:4]:
        return "SEG-2", _whole(seg2.read_seg2)
    if file.suffix == ".tpc5":
        from inversion.formats.traces.elsys import read_tpc5  # h5py is slow to import.

        return "Elsys .tpc5", read_tpc5
    return ("array capture", ndt.read_array_capture) if ndt.is_array_capture(file) else None


def _whole(read: Callable[[Source, bytes], Iterator[Trace]]) -> Reader:
    return lambda source: read(source, source.read_bytes(limits.CAPTURE_BYTES))


def is_capture(file: File) -> bool:
    """Return whether a file outside traces/ was written by a known instrument."""
    return file.suffix in SUFFIXES or bool(_SCOPE_TEXT.search(opening(file, 500)) or binary_format(file))


def traces_in(source: Source, *, all_channels: bool = False) -> Iterator[Trace]:
    """Yield the traces in a file of any known format. With `all_channels`, a text's columns are not asked about."""
    if not (found := binary_format(source.file)):
        if refusal := foreign_format(source.file):
            source.fail(refusal)
        yield from read_text_traces(source, all_channels=all_channels)
        return
    name, read = found
    with source.damaged(f"It begins as a {name} file, but is cut short or damaged. Copy it from the instrument again."):
        yield from read(source)
