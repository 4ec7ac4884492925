"""The reader of HDF5, and of MATLAB's version 7.3, which is HDF5 with the axes reversed."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from itertools import islice, product
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from inversion.common.problems import InputError, Problem
from inversion.experiment import Layout, Waveforms
from inversion.formats import limits
from inversion.formats.reading import Source
from inversion.formats.waveforms.held import SPOOL_BYTES, Contents, HeldArray
from inversion.formats.waveforms.raw import as_kept

MOST_OBJECTS = 2000
_BROKEN = "It is damaged, or uses a compression other than gzip or LZF. Save it again."


class Hdf5Waveforms(Waveforms):
    """A recording that is read from its HDF5 file a block at a time."""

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


def list_hdf5(source: Source) -> Contents:
    """Return the file's arrays, attributes and single numbers."""
    arrays, numbers = [], dict[str, Any]()
    with source.damaged(_BROKEN), h5py.File(source.file.location, "r", locking=False) as file:
        numbers |= file.attrs
        for name, dataset in _datasets(file):
            if dataset.size == 1 and dataset.dtype.kind in "iuf":
                numbers[name] = dataset[()]
            elif dataset.shape:
                from_matlab = "MATLAB_class" in dataset.attrs
                shape, in_place = (
                    (dataset.shape[::-1], None) if from_matlab else (dataset.shape, partial(_in_place, source, name))
                )
                attributes = {**dataset.parent.attrs, **dataset.attrs}
                array = HeldArray(
                    source, name, shape, dataset.dtype, from_matlab, _slabs, _BROKEN, in_place, attributes
                )
                arrays.append(replace(array, runs=partial(_runs, source, name)))
    return Contents(arrays, numbers)


def _datasets(file: Any) -> Iterator[tuple[str, Any]]:
    """Yield the datasets by name. Links and virtual data are skipped, since they could lead to this machine's files."""
    groups, budget = [("", file)], MOST_OBJECTS
    for prefix, group in groups:
        for name in islice(group, max(budget, 0)):
            budget -= 1
            if name.startswith("#") or not _is_within(group, name):
                continue
            if isinstance(found := group[name], h5py.Group):
                groups.append((f"{prefix}{name}/", found))
            elif is_own_data(found):
                yield prefix + name, found


def _is_within(group: Any, name: str) -> bool:
    return isinstance(group.get(name, getlink=True), h5py.HardLink)


def is_own_data(node: Any) -> bool:
    """Return whether a node is a dataset whose values are in this file."""
    return isinstance(node, h5py.Dataset) and not node.is_virtual and not node.external


def members(group: Any) -> dict[str, Any]:
    """Return a group's members in the order of their names, without links."""
    return {name: group[name] for name in sorted(islice(group, limits.SEQUENCES)) if _is_within(group, name)}


@contextmanager
def _dataset(source: Source, name: str) -> Iterator[Any]:
    with h5py.File(source.file.location, "r", locking=False) as file:
        dataset = file[name]
        if math.prod(dataset.chunks or (1,)) * dataset.dtype.itemsize > limits.HDF5_CHUNK_BYTES:
            source.fail(
                f"Its chunks are over {limits.size_in_words(limits.HDF5_CHUNK_BYTES)}. Save it with smaller ones."
            )
        yield dataset


def _slabs(array: HeldArray) -> Iterator[NDArray[Any]]:
    before, done = len(array.shape) - 1 - array.slowest if array.is_fortran else array.slowest, 0
    with _dataset(array.source, array.name) as dataset:
        for length in array.slab_lengths():
            slab = np.asarray(dataset[(slice(None),) * before + (slice(done, done + length),)])
            yield slab.T if array.is_fortran else slab
            done += length


def _runs(source: Source, name: str) -> Iterator[NDArray[Any]]:
    """Yield the values of an array with two axes, in flat runs."""
    with _dataset(source, name) as dataset:
        (rows, columns), most = dataset.shape, SPOOL_BYTES // dataset.dtype.itemsize
        together = max(most // columns, 1)
        for row, column in product(range(0, rows, together), range(0, columns, most)):
            yield np.ravel(dataset[row : row + together, column : column + most])


def _in_place(source: Source, name: str, layout: Layout) -> Waveforms:
    with _dataset(source, name) as array:
        if array.chunks and (array.chunks[1] > 1 or array.chunks[2] > 1) and array.compression:
            return _unpacked(source, array, layout)
        array[-1, -1, -1]  # A file that was cut off fails here, not later.
        return Hdf5Waveforms(layout, source, name)


def _unpacked(source: Source, array: Any, layout: Layout) -> Waveforms:
    """Return an uncompressed copy. Chunks that span many pairs would otherwise be inflated again for each pair."""
    scratch = source.reading.scratch
    location = scratch.new_path()
    with h5py.File(location, "w", locking=False) as copy:
        plain = copy.create_dataset("waveforms", array.shape, array.dtype, chunks=array.chunks)
        for chunk in array.iter_chunks():
            plain[chunk] = array[chunk]
    return Hdf5Waveforms(layout, replace(source, file=replace(source.file, location=location)), "waveforms")
