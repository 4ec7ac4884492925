"""The reader of the rig's .bin: a double n, then n doubles to skip, then samples [sequence, source,
receiver, sample].
"""

import math
from datetime import datetime

import numpy as np

from inversion.formats.reading import Source
from inversion.formats.rig.header import RECORDING
from inversion.formats.waveforms.raw import RawArray, RawWaveforms, layout_of

VOLTS_PER_COUNT = 1 / 8 / 4095
COUNTS_SINCE = datetime(2019, 10, 1)


def read_recording(source: Source) -> RawWaveforms:
    """Return the complete sequences in the file, whose sizes come from the rig's header."""
    sizes = source.reading.experiment.options.get("rig")
    if sizes is None:
        source.fail(f"It needs the rig’s header. Add {source.file.stem}.json beside it.")
    for name, key in RECORDING.items():
        if (
            not isinstance(sizes.get(name), int | float)
            or sizes[name] <= 0
            or (name != "sampling_rate_MHz" and sizes[name] % 1)
        ):
            source.fail(f"The rig’s header gives no usable {key}. Correct it there.")
    traces = int(sizes["sources"]), int(sizes["receivers"]), int(sizes["samples"])

    skip = np.frombuffer(source.file.head(8).ljust(8, b"\xff"), "<f8")[0]
    if not (0 <= skip < source.file.size / 8 and skip.is_integer()):
        source.fail("It does not begin as the rig’s recordings do. Copy it from the rig again.")
    offset = 8 * (1 + int(skip))
    dtype = _sample_type(source, offset)
    sequences, extra = divmod(source.file.size - offset, math.prod(traces) * dtype.itemsize)
    if sequences < 1:
        source.fail(f"It is shorter than one sequence of {' × '.join(map(str, traces))} samples. Check the header.")
    if extra:
        source.warn(f"It ends part-way through sequence {sequences + 1}, as after a crash. All before it are kept.")
    scale = VOLTS_PER_COUNT if dtype.kind == "i" else 1.0

    def first(count: int) -> RawWaveforms:
        shape = (count, *traces)
        layout = layout_of(source, shape, dtype, 1e6 * sizes["sampling_rate_MHz"], scale)
        return RawWaveforms(layout, [RawArray(source.file.location, offset, shape, dtype)], source.reading.scratch)

    if 0 < (written := (whole := first(sequences)).written_sequences()) < sequences:
        source.warn(f"It holds only zeros after sequence {written}. The sequences up to that one are kept.")
        return first(written)
    return whole


def _sample_type(source: Source, offset: int) -> np.dtype[np.int16] | np.dtype[np.float64]:
    """Return the samples' type, judged by the samples and not by the date.

    Counts read as doubles are absurd numbers.
    """
    size = source.file.size - offset
    places = [offset + 8 * (size * part // 64) for part in range(8)]
    values = np.concatenate([np.fromfile(source.file.location, "<f8", 4096, offset=place) for place in places])
    with np.errstate(invalid="ignore"):
        values = np.abs(values[values != 0])
        if values.size >= 16:
            doubles = np.mean((values > 1e-40) & (values < 1e5)) > 0.7
        else:
            doubles = (source.reading.experiment.started or COUNTS_SINCE) < COUNTS_SINCE
    return np.dtype(np.float64).newbyteorder("<") if doubles else np.dtype(np.int16).newbyteorder("<")
