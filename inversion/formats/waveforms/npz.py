"""waveforms.npz. Only plain arrays are read from it: nothing is ever unpickled."""

import math
import zipfile
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy

from inversion.experiment import Waveforms
from inversion.formats.reading import Source
from inversion.formats.waveforms.raw import RawWaveforms, spool
from inversion.formats.waveforms.scalars import describe, is_array_name, no_array


def read_npz(source: Source) -> Waveforms:
    broken = "It is damaged, or not written by numpy.savez. Save it again."
    with source.damaged(broken), zipfile.ZipFile(source.file.location) as archive:
        members = {name.removesuffix(".npy"): name for name in archive.namelist() if name.endswith(".npy")}
        name = next(filter(is_array_name, members), None)
        if name is None:
            source.fail(no_array(list(members)))
        scalars = {}
        for key, member in members.items():
            with archive.open(member) as stream:
                shape, _, dtype = _header(stream)
                if math.prod(shape) == 1 and dtype.kind in "iuf":
                    scalars[key] = np.frombuffer(stream.read(dtype.itemsize), dtype)
        with archive.open(members[name]) as stream:
            shape, fortran, dtype = _header(stream)
            layout = describe(source, shape, dtype, scalars)
            scratch = source.reading.scratch
            return RawWaveforms(layout, spool(stream, shape, dtype, fortran, scratch), scratch)


def _header(stream: IO[bytes]) -> tuple[tuple[int, ...], bool, np.dtype[Any]]:
    read = npy.read_array_header_1_0 if npy.read_magic(stream) == (1, 0) else npy.read_array_header_2_0
    return read(stream)
