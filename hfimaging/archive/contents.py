"""How each kind of data is laid out in a Dataset, and what it is in a few words."""

import json
from typing import Any

import numpy as np

import inversion.experiment as science
from hfimaging.archive.packing import pack_arrays, unpack_arrays
from inversion.formats.limits import size_in_words

FORMAT = 1
PROPERTIES = "properties"
KINDS = (PROPERTIES, *science.RECORDS)
TITLES = {kind: kind.capitalize() for kind in KINDS} | {"sequences": "Sequence times", "pressure": "Injection line"}

_TABLES: dict[str, type[science.Columns]] = {
    "transducers": science.Transducers,
    "sequences": science.Sequences,
    "picks": science.Picks,
    "pressure": science.Pressure,
}
_LABELS = ("log", "name", "unit", "stated_unit")


def encode(kind: str, experiment: science.Experiment) -> bytes:
    """Every kind but waveforms, which have tables of their own."""
    if kind == PROPERTIES:
        return json.dumps(experiment.properties(), sort_keys=True).encode()
    if kind == "logs":
        return _encode_logs(experiment.logs or ())
    return pack_arrays(getattr(experiment, kind).columns())


def decode(kind: str, content: bytes | memoryview) -> Any:
    if kind == PROPERTIES:
        return json.loads(bytes(content))
    arrays = unpack_arrays(content)
    if kind != "logs":
        rows = _TABLES[kind](**arrays)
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


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def summarise(kind: str, experiment: science.Experiment) -> str:
    if kind == PROPERTIES:
        return counted(sum(len(getattr(experiment, name).written()) for name in science.SECTIONS), "value")
    data = getattr(experiment, kind)
    match kind:
        case "transducers":
            return ", ".join(counted(len(data.channels(role)), role) for role in science.ROLES)
        case "sequences":
            return f"{counted(len(data), 'sequence')} over {np.ptp(data.time):,.0f} s"
        case "picks":
            words = [f"{counted(len(data), 'pick')} in {counted(len(np.unique(data.sequence)), 'sequence')}"]
            words.append(" and ".join(front for front in science.FRONTS if front in data.front))
            words.append(f"{data.automatic.sum():,} automatic" if data.automatic.any() else "")
            return ", ".join(filter(None, words))
        case "pressure":
            gauges = counted(1 + bool(np.isfinite(data.downstream).any()), "gauge")
            return f"{gauges}, {counted(len(data), 'reading')} over {np.ptp(data.time):,.0f} s"
        case "logs":
            return f"{counted(len(data), 'channel')} in {counted(len({channel.log for channel in data}), 'file')}"
        case _:
            layout = data.layout
            return (
                f"{counted(layout.sequences, 'sequence')} of {layout.sources} × {layout.receivers} traces, "
                f"{layout.samples:,} samples at {1e-6 / np.median(layout.step):.4g} MHz, "
                f"{size_in_words(layout.total_bytes)}"
            )
