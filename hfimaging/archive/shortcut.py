"""Read a large recording from its original file, which costs a tenth of reading it from the database.

This only saves time. A worker that does not have the file, exactly as it was imported, reads the database.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from hfimaging.archive.originals import location_on_disk
from inversion.experiment import Layout, Waveforms
from inversion.formats.files import File
from inversion.formats.waveforms.raw import RawArray, RawWaveforms, as_kept

LEAST_BYTES = 64 << 20
"""The database gives a smaller recording within a tenth of a second."""


@dataclass(frozen=True)
class Shortcut:
    """The place of a recording's samples in an original file."""

    sha256: str
    offset: int
    dtype: str
    modified_ns: int
    """The file's date at the import, when its checksum was taken. A file with another date is not trusted."""

    @classmethod
    def to(cls, waveforms: Waveforms, files: Iterable[File]) -> Self | None:
        """Return the shortcut to these waveforms, or None unless they are one large, plain array in an original."""
        array = waveforms.only_array if isinstance(waveforms, RawWaveforms) else None
        if array is None or waveforms.layout.total_bytes < LEAST_BYTES:
            return None
        for file in files:
            if file.sha256 and file.location == array.location == location_on_disk(file.sha256):
                return cls(file.sha256, array.offset, array.dtype.str, array.location.stat().st_mtime_ns)
        return None

    def block(self, layout: Layout, sequences: range, sources: range, receivers: range) -> NDArray[Any]:
        """Return the samples as the database holds them. Raise OSError if the file is missing or has changed."""
        location = location_on_disk(self.sha256)
        if location is None or location.stat().st_mtime_ns != self.modified_ns:
            raise OSError("The original is not on this disk as it was imported.")
        array = RawArray(location, self.offset, layout.shape, np.dtype(self.dtype))
        return as_kept(array.block(sequences, sources, receivers), layout)
