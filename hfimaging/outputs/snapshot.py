"""Write and read a run's exact inputs as one zip, which `hfimaging analyze` can use without a database."""

import io
import json
import math
import shutil
import zipfile
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray

from hfimaging.archive import contents
from hfimaging.archive.packing import layout_from_json, pack_tables, unpack_tables
from hfimaging.outputs.zipstream import Member
from inversion.common.problems import InputError
from inversion.experiment import RECORDINGS, Experiment, Layout, Waveforms
from inversion.formats import limits
from inversion.formats.files import File, Scratch
from inversion.formats.reading import Reading, Source, Unreadable
from inversion.methods.base import Tables

INDEX = contents.INPUTS_INDEX
PIECE_BYTES = 8 << 20


def ending(kind: str) -> str:
    return ".npy" if kind in RECORDINGS else ".json" if kind == contents.PROPERTIES else ".npz"


def index_member(
    name: str, description: str, kinds: list[str], layouts: dict[str, dict[str, Any]], topics: list[str]
) -> Member:
    index = {"format": contents.FORMAT, "name": name, "description": description, "kinds": kinds}
    described = {_layout_key(kind): layouts.get(kind) for kind in RECORDINGS}
    return Member.of(INDEX, json.dumps(index | described | {"results": topics}))


def _layout_key(kind: str) -> str:
    return "layout" if kind == "waveforms" else f"{kind}_layout"


def result_member(topic: str, tables: Tables) -> Member:
    """Return the zip member with the tables of a run that this run builds on."""
    return Member.of(f"results/{topic}.npz", pack_tables(tables))


def _by_pair(layout: Layout) -> tuple[int, int, int, int]:
    return layout.sources, layout.receivers, layout.sequences, layout.samples


def waveform_member(path: str, waveforms: Waveforms) -> Member:
    """Return the waveforms as an array [source, receiver, sequence, sample], which the database reads fastest."""
    layout, header = waveforms.layout, io.BytesIO()
    npy.write_array_header_1_0(header, {"descr": layout.dtype, "fortran_order": False, "shape": _by_pair(layout)})

    def pieces() -> Iterator[bytes]:
        yield header.getvalue()
        run = max(PIECE_BYTES // layout.trace_bytes, 1)
        for source, receiver, first in product(
            range(layout.sources), range(layout.receivers), range(0, layout.sequences, run)
        ):
            sequences = range(first, min(first + run, layout.sequences))
            yield waveforms.block(sequences, range(source, source + 1), range(receiver, receiver + 1)).tobytes()

    return Member(path + ending("waveforms"), pieces(), header.tell() + layout.total_bytes)


class PairWaveforms(Waveforms):
    """Waveforms in a file from `waveform_member`. ValueError is raised if the file and the layout disagree."""

    def __init__(self, location: Path, stored_layout: dict[str, Any], scratch: Scratch) -> None:
        super().__init__(layout := layout_from_json(stored_layout))
        self._location, self._scratch = location, scratch
        array, clocks = np.load(location, mmap_mode="r"), np.array([layout.start, layout.step])
        fits = array.shape == _by_pair(layout) and array.dtype.str == layout.dtype and layout.dtype in ("<i2", "<f4")
        timed = clocks.shape == (2, layout.sequences) and np.isfinite(clocks).all() and (layout.step > 0).all()
        if not (fits and timed and array.size and math.isfinite(layout.volts_per_count)):
            raise ValueError("The waveforms are not as described")

    def block(self, sequences: range, sources: range, receivers: range) -> NDArray[Any]:
        # The file is mapped again each time, so that what has been read does not stay in memory.
        wanted = tuple(slice(each.start, each.stop) for each in (sources, receivers, sequences))
        return np.array(np.load(self._location, mmap_mode="r")[wanted].transpose(2, 0, 1, 3), order="C")


def check_expansion(archive: zipfile.ZipFile, packed: int) -> None:
    if limits.expands_too_far(packed, sum(each.file_size for each in archive.infolist())):
        raise ValueError("It would unpack to far more than its size")


def is_snapshot(location: Path) -> bool:
    with suppress(OSError, ValueError, zipfile.BadZipFile, NotImplementedError), zipfile.ZipFile(location) as archive:
        return INDEX in archive.namelist()
    return False


def read_snapshot(location: Path) -> Experiment:
    reading, records = Reading(), {}
    source = Source(File(location.name, location), reading)
    with (
        suppress(Unreadable),
        source.damaged("It is damaged. Download it again."),
        zipfile.ZipFile(location) as archive,
    ):
        check_expansion(archive, source.file.size)
        index = json.loads(archive.read(INDEX))
        if index["format"] > contents.FORMAT or not set(index["kinds"]) <= set(contents.KINDS):
            source.fail("It comes from a later version of hfimaging. Upgrade this one.")
        for kind in index["kinds"]:
            with archive.open(kind + ending(kind)) as stream:
                if kind not in RECORDINGS:
                    records[kind] = contents.decode(kind, stream.read())
                    continue
                with (unpacked := reading.scratch.new_path()).open("wb") as copy:
                    shutil.copyfileobj(stream, copy, PIECE_BYTES)
                records[kind] = PairWaveforms(unpacked, index[_layout_key(kind)], reading.scratch)
        results = {topic: unpack_tables(archive.read(f"results/{topic}.npz")) for topic in index.get("results", ())}
        named = Experiment(index["name"], index["description"], results=results)
        return replace(named.with_properties(records.pop(contents.PROPERTIES)), **records)
    raise InputError(*reading.errors)
