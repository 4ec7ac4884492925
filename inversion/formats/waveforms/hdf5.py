"""waveforms.h5, and MATLAB's version 7.3, which is HDF5 with the axes reversed."""

import math
from dataclasses import replace
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from inversion.common.problems import InputError, Problem
from inversion.experiment import Layout, Waveforms
from inversion.formats import limits
from inversion.formats.reading import Source
from inversion.formats.waveforms.raw import RawWaveforms, as_kept, spool_transposed
from inversion.formats.waveforms.scalars import describe, is_array_name, no_array

_BROKEN = "It is damaged, or uses a compression other than gzip or LZF. Save it again."


class Hdf5Waveforms(Waveforms):
    def __init__(self, layout: Layout, source: Source, name: str) -> None:
        super().__init__(layout)
        self._file, self._name = source.file, name
        self._scratch = source.reading.scratch  # Keeps a file from a zip alive.

    def block(self, sequences: range, sources: range, receivers: range) -> NDArray[Any]:
        slices = tuple(slice(axis.start, axis.stop) for axis in (sequences, sources, receivers))
        try:
            with h5py.File(self._file.location, "r", locking=False) as file:
                return as_kept(file[self._name][slices], self.layout)
        except OSError as error:
            raise InputError(Problem(_BROKEN, self._file.path)) from error


def read_hdf5(source: Source) -> Waveforms:
    with source.damaged(_BROKEN), h5py.File(source.file.location, "r", locking=False) as file:
        # Links and virtual data could lead to other files on the machine that reads this one.
        held = {name: file[name] for name in file if isinstance(file.get(name, getlink=True), h5py.HardLink)}
        arrays = {name: each for name, each in held.items() if isinstance(each, h5py.Dataset)}
        arrays = {name: each for name, each in arrays.items() if not each.is_virtual and not each.external}
        name = next(filter(is_array_name, arrays), None)
        if name is None:
            source.fail(no_array(list(arrays)))
        array = arrays[name]
        if math.prod(array.chunks or (1,)) * array.dtype.itemsize > limits.HDF5_CHUNK_BYTES:
            source.fail(
                f"Its chunks are over {limits.size_in_words(limits.HDF5_CHUNK_BYTES)}. Save it with smaller ones."
            )
        scalars = {key: each[()] for key, each in arrays.items() if each.size == 1 and each.dtype.kind in "iuf"}
        scalars |= {**file.attrs, **array.attrs}
        from_matlab = "MATLAB_class" in array.attrs
        layout = describe(source, array.shape[::-1] if from_matlab else array.shape, array.dtype, scalars)
        if from_matlab:
            return _transposed(source, array, layout)
        if array.chunks and (array.chunks[1] > 1 or array.chunks[2] > 1) and array.compression:
            return _unpacked(source, array, layout)
        array[-1, -1, -1]  # A file that was cut off fails here, not later.
        return Hdf5Waveforms(layout, source, name)


def _transposed(source: Source, array: Any, layout: Layout) -> Waveforms:
    done = 0

    def next_samples(count: int) -> NDArray[Any]:
        nonlocal done
        done += count
        return np.asarray(array[done - count : done])

    scratch = source.reading.scratch
    return RawWaveforms(layout, spool_transposed(next_samples, layout.shape, array.dtype, scratch), scratch)


def _unpacked(source: Source, array: Any, layout: Layout) -> Waveforms:
    """Chunks that span many pairs would be inflated again for each pair, so each is inflated once, here."""
    scratch = source.reading.scratch
    location = scratch.new_path()
    with h5py.File(location, "w", locking=False) as copy:
        plain = copy.create_dataset("waveforms", array.shape, array.dtype, chunks=array.chunks)
        for chunk in array.iter_chunks():
            plain[chunk] = array[chunk]
    return Hdf5Waveforms(layout, replace(source, file=replace(source.file, location=location)), "waveforms")
