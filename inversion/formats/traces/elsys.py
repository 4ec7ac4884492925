"""The reader of Elsys's .tpc5, an HDF5 file with a group for each channel and a block for each trigger."""

from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime, timedelta
from typing import Any

import h5py
import numpy as np

from inversion.formats import limits
from inversion.formats.reading import Source
from inversion.formats.traces.trace import Trace, in_volts
from inversion.formats.waveforms.hdf5 import is_own_data, members


def read_tpc5(source: Source) -> Iterator[Trace]:
    """Yield a trace for each channel and block."""
    with h5py.File(source.file.location, "r", locking=False) as file:
        measurement, *_ = members(members(file)["measurements"]).values()
        for receiver, channel in enumerate(members(members(measurement)["channels"]).values(), 1):
            for segment, block in enumerate(members(members(channel)["blocks"]).values()):
                rate = _number(block, "sampleRateHertz")
                start = -_number(block, "triggerSample") / rate
                yield Trace(start, 1 / rate, _volts(source, channel, block), segment, 1, receiver, _fired(block))


def _number(node: Any, name: str) -> float:
    return float(np.asarray(node.attrs[name]).item())


def _volts(source: Source, channel: Any, block: Any) -> Any:
    """Return a block's volts.

    A measured channel holds counts whose low bits are markers, and a computed one holds volts.
    """
    held = members(block)
    samples = held["raw"] if "raw" in held else held["data"]
    if samples.size > limits.TRACE_SAMPLES or not is_own_data(samples):
        source.fail(f"A block has over {limits.TRACE_SAMPLES:,} samples, or lies in another file. Save a shorter one.")
    if "raw" not in held:
        return in_volts(samples[()], 1)
    counts = samples[()].astype(np.int64) & int(_number(channel, "analogMask"))
    return in_volts(counts, _number(channel, "binToVoltFactor"), _number(channel, "binToVoltConstant"))


def _fired(block: Any) -> datetime | None:
    with suppress(KeyError, ValueError, OverflowError):
        begun = np.asarray(block.attrs["startTime"]).astype(str).item()
        moment = datetime.fromisoformat(begun).replace(tzinfo=None)
        return moment + timedelta(seconds=_number(block, "triggerTimeSeconds"))
    return None
