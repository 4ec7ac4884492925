"""The reader of the ultrasonic array captures of non-destructive testing: a MATLAB structure named `exp_data`."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from inversion.common.arrays import Floats
from inversion.experiment import Transducers
from inversion.formats import limits
from inversion.formats.files import File
from inversion.formats.reading import Reading, Source, Unreadable
from inversion.formats.traces.trace import Trace
from inversion.formats.waveforms.arrays import contents_of
from inversion.formats.waveforms.held import Contents
from inversion.formats.waveforms.raw import check_values

STRUCTURE = "exp_data"
TRACES = f"{STRUCTURE}/time_data"


def is_array_capture(file: File) -> bool:
    """Return whether a file holds such a structure."""
    with suppress(Unreadable):
        return file.suffix == ".mat" and any(
            each.name == TRACES for each in contents_of(Source(file, Reading())).arrays
        )
    return False


def read_array_capture(source: Source) -> Iterator[Trace]:
    """Yield a trace for each pair. In a half matrix, each trace also stands for its reverse path."""
    contents = contents_of(source)
    traces, time, senders, receivers = (_field(source, contents, name) for name in ("time_data", "time", "tx", "rx"))
    time, pairs = time.ravel(), np.array([senders.ravel(), receivers.ravel()]).T
    traces = traces if traces.shape == (len(time), len(pairs)) else traces.T
    if traces.shape != (len(time), len(pairs)) or not np.isin(pairs, np.arange(1, limits.CHANNELS + 1)).all():
        source.fail("time_data needs a row for each time, and a column for each tx and rx, which count from 1.")
    columns = {(int(tx), int(rx)): column for column, (tx, rx) in enumerate(pairs)}
    mirrored = {(rx, tx): column for (tx, rx), column in columns.items() if tx != rx}
    if mirrored and not mirrored.keys() & columns.keys() and {tx for tx, _ in columns} == {rx for _, rx in columns}:
        source.warn("It holds a half matrix. Each trace also stands for its reverse path, with the same noise.")
        columns |= mirrored
    _place_elements(source, contents)
    step = (time[-1] - time[0]) / (len(time) - 1)
    for (tx, rx), column in columns.items():
        yield Trace(time[0], step, traces[:, column], source=tx, receiver=rx)


def _field(source: Source, contents: Contents, name: str) -> Floats:
    if (number := contents.numbers.get(f"{STRUCTURE}/{name}")) is not None:
        return np.array(number, float).reshape(1, 1)
    array = next((each for each in contents.arrays if each.name == f"{STRUCTURE}/{name}"), None)
    if array is None:
        source.fail(f"{STRUCTURE} has no {name}. It needs time_data, time, tx and rx.")
    check_values(source, array.shape, array.dtype)
    if array.size * 8 > 2 * limits.CAPTURE_BYTES:
        source.fail(f"{name} is {array.size_in_words}. Save a shorter window.")
    return array.corner(array.shape)


def _place_elements(source: Source, contents: Contents) -> None:
    """Use the elements' positions as the transducers. They are relative to the array, so only without a specimen."""
    experiment, names = source.reading.experiment, [f"array/el_{axis}c" for axis in "xyz"]
    has_them = {f"{STRUCTURE}/{name}" for name in names} <= {each.name for each in contents.arrays}
    if has_them and experiment.transducers is None and experiment.specimen.size is None:
        places = np.column_stack([_field(source, contents, name).ravel()[: limits.CHANNELS] for name in names])
        count = len(places)
        roles, channels = np.repeat(["source", "receiver"], count), np.tile(np.arange(1, count + 1), 2)
        rows = Transducers(
            roles, channels, np.tile(places, (2, 1)), np.full(2 * count, "P"), np.full(2 * count, np.nan)
        )
        source.reading.update(transducers=rows)
