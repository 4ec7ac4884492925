"""LabVIEW's TDMS files as logs."""

import logging
from datetime import datetime
from typing import Any

import numpy as np

from inversion.common import units as u
from inversion.common.arrays import Floats
from inversion.common.problems import quoted
from inversion.formats import limits
from inversion.formats.logs import TIME, Log, make_channel, split_label
from inversion.formats.reading import Source
from inversion.formats.tables.table import unit_size

_BROKEN = "It is not a TDMS file that can be read. Export it again from LabVIEW, or as CSV."
_NO_DATE = np.datetime64("1905-01-01")
"""LabVIEW counts from 1904, so an earlier stamp was never set."""


def read_tdms(source: Source) -> Log:
    from nptdms import TdmsFile
    from nptdms.log import log_manager

    log_manager.set_level(logging.ERROR)
    source.check_size(limits.TABLE_BYTES)
    # From a stream: given a path, the library would look for an index file beside it.
    with source.damaged(_BROKEN), source.file.location.open("rb") as stream, TdmsFile.open(stream) as tdms:
        groups = {group.name: [each for each in group.channels() if len(each)] for group in tdms.groups()}
        if sum(len(each) for group in groups.values() for each in group) > limits.TABLE_CELLS:
            source.fail(f"It has over {limits.TABLE_CELLS:,} values. Split it or thin it out.")
        if tdms.file_status.incomplete_final_segment:
            source.warn("It ends in the middle of a segment, as after a crash. The whole values are kept.")
        read = {
            name: [(each.name, each.properties, each[:]) for each in group] for name, group in groups.items() if group
        }
        return _log(source, read)


def _log(source: Source, groups: dict[str, list[tuple[str, dict[str, Any], Any]]]) -> Log:
    source.header = [label for group in groups.values() for label, _, _ in group]
    stamps = [values[0] for group in groups.values() for _, _, values in group if values.dtype.kind == "M"]
    stamps += [each.get("wf_start_time", _NO_DATE) for group in groups.values() for _, each, _ in group]
    zero = _time_zero(source, [stamp for stamp in stamps if stamp > _NO_DATE])
    channels = []
    for group, members in groups.items():
        clock = next((each for each in members if each[2].dtype.kind == "M" or TIME.unit_in(each[0]) is not None), None)
        for label, properties, values in members:
            if values.dtype.kind not in "iufb" or (clock and label == clock[0]):
                continue
            time = _times(source, label, properties, len(values), clock, zero)
            name, unit = split_label(label)
            name = f"{group}: {name}" if source.header.count(label) > 1 else name
            with np.errstate(invalid="ignore"):
                numbers = values.astype(float)
            numbers[~(np.abs(numbers) < 1e100)] = np.nan
            channels.append(make_channel(source, name, _unit_of(properties) or unit, time, numbers))
    if not channels:
        source.fail("It holds no channel of numbers. Export it again, or leave it out.")
    return Log(source, channels)


def _unit_of(properties: dict[str, Any]) -> str:
    return str(properties.get("unit_string") or properties.get("NI_UnitDescription") or "")


def _time_zero(source: Source, stamps: list[np.datetime64]) -> np.datetime64 | None:
    """In UTC, which TDMS stamps are in and the rig's clock is not."""
    if not stamps:
        return None
    started, first = source.reading.experiment.started, min(stamps)
    if started is None:
        return first
    moment: datetime = first.astype("datetime64[us]").item()
    prompt = f"It begins at {moment:%Y-%m-%d %H:%M:%S} UTC. How many hours was the lab’s clock ahead of UTC?"
    hours = source.ask_number("utc_offset_h", prompt, -24, 24)
    return np.datetime64(started) - np.timedelta64(round(3600 * hours), "s")


def _times(
    source: Source, label: str, properties: dict[str, Any], count: int, clock: Any, zero: np.datetime64 | None
) -> Floats:
    second = np.timedelta64(1, "s")
    if clock and len(clock[2]) >= count:
        name, its_properties, values = clock
        if values.dtype.kind == "M":
            return np.asarray((values[:count] - (values[0] if zero is None else zero)) / second, float)
        written = _unit_of(its_properties) or split_label(name)[1]
        return np.asarray(values[:count] * unit_size(source, name, written, u.S, "time_unit")[0], float)
    step = properties.get("wf_increment") or source.ask_number(
        "interval_s", f"{quoted(label)} has no times. How many seconds lie between its values?", 1e-12, 1e7
    )
    start = properties.get("wf_start_time", _NO_DATE)
    offset = (start - zero) / second if zero is not None and start > _NO_DATE else 0
    return np.asarray(offset + properties.get("wf_start_offset", 0) + float(step) * np.arange(count), float)
