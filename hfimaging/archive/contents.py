"""Encode each kind of data as the content of a Dataset, and summarise it in a few words."""

import json
from typing import Any

import numpy as np

import inversion.experiment as science
from hfimaging.archive.packing import pack_arrays, unpack_arrays
from inversion.common.words import counted
from inversion.formats.limits import size_in_words

FORMAT = 2
"""Format 2 adds each pick's calibration, rejections, the passive array's kinds, and empty content for a removal."""
PROPERTIES = "properties"
EXPORT_INDEX, INPUTS_INDEX = "hfimaging.json", "hfimaging-inputs.json"
"""The names of the index files by which the portal recognises zips that it has written."""
KINDS = (PROPERTIES, *science.RECORDS)
TITLES = {
    kind: science.ARRAY_RECORDS[kind].TITLE if kind in science.ARRAY_RECORDS else kind.capitalize() for kind in KINDS
}
TITLES |= {"hits": "Emission records", "stream": "Continuous record"}

_LABELS = ("log", "name", "unit", "stated_unit")


def encode(kind: str, experiment: science.Experiment) -> bytes:
    """Return the bytes to store for one kind of data, or b"" if the experiment has none.

    Recordings are not encoded here, because they have database tables of their own.
    """
    if kind == PROPERTIES:
        return json.dumps(experiment.properties(), sort_keys=True).encode()
    if not getattr(experiment, kind):
        return b""
    if kind == "logs":
        return _encode_logs(experiment.logs or ())
    return pack_arrays(getattr(experiment, kind).columns())


def decode(kind: str, content: bytes | memoryview) -> Any:
    if kind == PROPERTIES:
        return json.loads(bytes(content))
    if not len(content):
        return None
    arrays = unpack_arrays(content)
    if kind != "logs":
        rows = science.ARRAY_RECORDS[kind](**arrays)
        return rows if len(rows) else None
    labels = zip(*(arrays[label].tolist() for label in (*_LABELS, "clock")), strict=True)
    return tuple(
        science.Channel(log, name, unit, stated, arrays[f"time{clock}"], arrays[f"values{index}"])
        for index, (log, name, unit, stated, clock) in enumerate(labels)
    )


def _encode_logs(channels: tuple[science.Channel, ...]) -> bytes:
    arrays = {label: np.array([getattr(channel, label) for channel in channels]) for label in _LABELS}
    clocks: list[int] = []
    for index, channel in enumerate(channels):
        # The channels of a log share one time column.
        shared = index and np.array_equal(channel.time, channels[index - 1].time)
        clocks.append(clocks[-1] if shared else index)
        arrays |= {f"time{clocks[-1]}": channel.time, f"values{index}": channel.values}
    return pack_arrays({**arrays, "clock": np.array(clocks)})


def summarise(kind: str, experiment: science.Experiment) -> str:
    if kind == PROPERTIES:
        return counted(sum(len(getattr(experiment, name).written()) for name in science.SECTIONS), "value")
    if not (data := getattr(experiment, kind)):
        return "Removed"
    if kind == "logs":
        return f"{counted(len(data), 'channel')} in {counted(len({channel.log for channel in data}), 'file')}"
    if kind in science.RECORDINGS:
        layout = data.layout
        channels, samples = counted(layout.receivers, "channel"), f"{layout.samples:,} samples"
        what = {
            "waveforms": f"{counted(layout.sequences, 'sequence')} of {layout.sources} × {layout.receivers} traces, "
            + samples,
            "hits": f"{counted(layout.sequences, 'event')} on {channels}, {samples}",
            "stream": f"{layout.sequences * layout.samples * layout.step[0]:.3g} s on {channels}",
        }
        return f"{what[kind]} at {1e-6 / np.median(layout.step):.4g} MHz, {size_in_words(layout.total_bytes)}"
    return str(data.summary())
