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
    """Yield a trace for each channel and triggered block, through all the measurements."""
    with h5py.File(source.file.location, "r", locking=False) as file:
        blocks = {
            (measurement, number, name): (channel, block)
            for measurement, group in members(members(file)["measurements"]).items()
            for name, channel in members(members(group)["channels"]).items()
            for number, block in members(members(channel)["blocks"]).items()
        }
        rates = {key: _number(block, "sampleRateHertz") for key, (_, block) in blocks.items()}
        kept = [key for key in blocks if not _is_background(key, rates)]
        source.count("trace", len(blocks))
        if slow := len(blocks) - len(kept):
            source.leave_out(slow, "the block is the slow continuous record")
            source.warn("Its first block is a slow continuous record, and is left out. The triggered blocks are read.")
        segments = {each: rank for rank, each in enumerate(sorted({key[:2] for key in kept}))}
        receivers = {each: rank for rank, each in enumerate(sorted({key[2] for key in kept}))}
        for key in kept:
            (channel, block), rate = blocks[key], rates[key]
            start, volts = -_number(block, "triggerSample") / rate, _volts(source, channel, block)
            yield Trace(start, 1 / rate, volts, segments[key[:2]], 1, receivers[key[2]] + 1, _fired(block))


def _is_background(key: tuple[str, str, str], rates: dict[tuple[str, str, str], float]) -> bool:
    """Return whether a block is the first of its measurement and channel, and slower than the block after it."""
    measurement, number, channel = key
    return int(number) == 1 and rates[key] < rates.get((measurement, f"{2:0{len(number)}}", channel), 0)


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
