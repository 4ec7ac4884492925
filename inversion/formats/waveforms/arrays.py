"""Finding the waveforms among the arrays of NumPy, MATLAB and HDF5 files, under any name."""

import json
from collections import Counter
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace

from inversion.common.problems import quoted
from inversion.experiment import Waveforms
from inversion.formats import limits
from inversion.formats.files import File
from inversion.formats.reading import Reading, Source, Unreadable, settled
from inversion.formats.waveforms.axes import SHORTEST_TRACE, axes_of
from inversion.formats.waveforms.held import AXIS_NAMES, Contents, HeldArray, as_waveforms, our_shape
from inversion.formats.waveforms.mat import list_mat
from inversion.formats.waveforms.npz import list_numpy
from inversion.formats.waveforms.raw import check_array, check_values
from inversion.formats.waveforms.scalars import NONE, as_number, describe

OURS = "waveforms"
"""The name of the file, of the array in it, and of the table of hints."""
LISTED = 30


def read_named_file(source: Source) -> Waveforms:
    """Return the recording in a file that is named `waveforms`, and so must hold one."""
    contents = contents_of(source)
    ours = next((each for each in contents.arrays if each.name.lower() in (OURS, f"{OURS}.npy")), None)
    if ours and source.hint("array") is None:
        return _waveforms(ours, contents, is_ours=True)
    if not (offered := _offered({source.file: contents})):
        names = [*(each.name for each in contents.arrays), *contents.numbers]
        held = f" It holds {', '.join(name[:40] for name in names[:8])}." if names else ""
        source.fail(f"It has no array named {OURS}, nor another that could be traces.{held} Save them under that name.")
    return _waveforms(offered[_choice(offered, {source.file: contents}, [])], contents, is_ours=False)


def find_waveforms(files: list[File], reading: Reading, is_aside: bool) -> Waveforms | None:
    """Return a recording from files with other names. Beside other measurements (`is_aside`), only on request."""
    held = {}
    for file in files:
        trial = Reading(reading.experiment)
        with suppress(Unreadable):
            source = Source(file, trial, OURS)
            held[file] = contents_of(source)
            source.reading = reading
        if not is_aside:
            reading.problems += [replace(each, severity="warning") for each in trial.errors]
    if not (offered := _offered(held)):
        return None
    name = _choice(offered, held, [NONE], NONE if is_aside else None)
    if name == NONE:
        likeliest = max(offered, key=lambda each: offered[each].size)
        array = offered[likeliest]
        if is_aside and array.source.hint("array") is None and sum(length > 1 for length in array.shape) > 2:
            cure = f"If that is the recording, add array = {_toml(likeliest)} under [{OURS}] in experiment.toml."
            array.source.warn(f"It is kept as an attachment. It holds an array of {array.size_in_words}. {cure}")
        return None
    array = offered[name]
    reading.kinds[array.source.file] = OURS
    return _waveforms(array, held[array.source.file], is_ours=array.name.lower() == OURS)


def _toml(text: str) -> str:
    return json.dumps(text, ensure_ascii=False)


def contents_of(source: Source) -> Contents:
    """Return the arrays and numbers in a NumPy, MATLAB or HDF5 file, without reading the arrays."""
    source.check_size(limits.TOTAL_BYTES)
    if source.file.suffix in (".npz", ".npy"):
        return list_numpy(source)
    if source.file.suffix == ".mat" and b"\x89HDF" not in source.file.head(520):
        return list_mat(source)
    from inversion.formats.waveforms.hdf5 import list_hdf5  # h5py is slow to import.

    return list_hdf5(source)


def _offered(held: Mapping[File, Contents]) -> dict[str, HeldArray]:
    """Return the arrays that could be traces, largest first. A name that is not unique gets its file's path added."""
    arrays = [
        each
        for contents in held.values()
        for each in contents.arrays
        if each.is_real and 0 < len(each.shape) <= len(AXIS_NAMES) and min(each.shape) > 0
        if max(each.shape) >= SHORTEST_TRACE
    ]
    arrays = sorted(arrays, key=lambda each: -each.size)[:LISTED]
    names = Counter([NONE, *(each.name for each in arrays)])
    return {each.name if names[each.name] == 1 else f"{each.source.file.path}/{each.name}": each for each in arrays}


def _choice(
    offered: Mapping[str, HeldArray], held: Mapping[File, Contents], others: list[str], default: str | None = None
) -> str:
    first = next(iter(offered.values()))
    rows = [("File", "Name", "Size", "Holds")]
    for file, contents in held.items():
        rows += [(file.path, each.name, each.size_in_words, each.dtype.name) for each in contents.arrays]
        numbers = ((name, as_number(value)) for name, value in contents.numbers.items())
        rows += [(file.path, name, "1", f"{number:g}") for name, number in numbers if number is not None]
    asker = replace(first.source, header=sorted(row[1] for row in rows[1:]), preview=tuple(rows[: LISTED + 1]))
    labels = [f"{name}, {each.size_in_words}" for name, each in offered.items()]
    labels += ["None: keep the files as attachments"] * len(others)
    is_plain = len(offered) == 1 and default is None and first.name.lower() == OURS
    if is_plain and asker.hint("array") is None:
        return next(iter(offered))
    return settled(
        asker.ask("array", "Which array holds the waveforms?", [*offered, *others], default=default, labels=labels)
    )


def _waveforms(array: HeldArray, contents: Contents, is_ours: bool) -> Waveforms:
    source = array.source
    if not 0 < len(array.shape) <= len(AXIS_NAMES) or min(array.shape) < 1 or array.size < 2:
        source.fail(f"{quoted(array.name)} is {array.size_in_words}. Save the traces with up to four axes.")
    check_values(source, array.shape, array.dtype)
    source.header = [source.file.suffix, *sorted({**contents.numbers, **array.attributes})]
    # An order of axes carries over only to an array of the same name and size.
    shaped = replace(source, header=[*source.header, array.name, array.size_in_words])
    axes = axes_of(replace(array, source=shaped), is_ours)
    if axes:
        check_array(source, our_shape(array, axes), array.dtype)
    layout = describe(array, contents, our_shape(array, axes) if axes else None)
    if axes is None or layout is None:
        raise Unreadable
    return as_waveforms(array, axes, layout)
