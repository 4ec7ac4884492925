"""The reader of LabVIEW's TDMS files as logs."""

import logging
import re
import struct
from dataclasses import dataclass
from datetime import datetime
from functools import partial
from typing import Any

import numpy as np

from inversion.common import units as u
from inversion.common.arrays import Floats
from inversion.common.problems import quoted
from inversion.formats import limits
from inversion.formats.files import File
from inversion.formats.labels import split_label
from inversion.formats.log_times import advances, named_times
from inversion.formats.logs import Log, make_channel
from inversion.formats.reading import Source
from inversion.formats.tables.clock import lab_ahead_of_utc
from inversion.formats.tables.header import with_unit
from inversion.formats.tables.table import unit_size

_BROKEN = "It is not a TDMS file that can be read. Export it again from LabVIEW, or as CSV."
_NO_DATE = np.datetime64("1905-01-01")
"""LabVIEW counts from 1904, so an earlier stamp was never set."""
LEAD_IN_BYTES, BIG_ENDIAN = 28, 1 << 6
METADATA_BYTES = 10 * limits.MB
"""Names and units are looked for this far into a file."""


@dataclass(frozen=True, eq=False)
class Recorded:
    """One channel of a TDMS file."""

    label: str
    unit: str
    properties: dict[str, Any]
    values: Any


def read_tdms(source: Source) -> Log:
    """Return the log in a TDMS file."""
    from nptdms import TdmsFile
    from nptdms.log import log_manager

    log_manager.set_level(logging.ERROR)
    source.check_size(limits.TABLE_BYTES)
    # From a stream: given a path, the library would look for an index file beside it.
    with source.damaged(_BROKEN), source.file.location.open("rb") as stream, TdmsFile.open(stream) as tdms:
        groups = {group.name: [each for each in group.channels() if len(each)] for group in tdms.groups()}
        if sum(len(each) for group in groups.values() for each in group) > limits.TABLE_CELLS:
            source.fail(f"It has over {limits.TABLE_CELLS:,} values. Split it or thin it out.")
        if tdms.file_status.incomplete_final_segment or _is_cut(source.file):
            source.warn("It is cut off in the middle of a segment, as after a crash. The whole values are kept.")
        mend = partial(_in_latin1, source.file)
        read = {
            mend(name): [Recorded(mend(each.name), mend(_unit_of(each)), each.properties, each[:]) for each in group]
            for name, group in groups.items()
            if group
        }
        return _log(source, read)


def _is_cut(file: File) -> bool:
    """Return whether the last segment ends within its lead-in or its metadata. The library ignores that silently."""
    size, place = file.size, 0
    with file.location.open("rb") as stream:
        while place < size:
            stream.seek(place)
            lead_in = stream.read(LEAD_IN_BYTES)
            if len(lead_in) < LEAD_IN_BYTES or not lead_in.startswith(b"TDSm"):
                return True
            place += LEAD_IN_BYTES + struct.unpack_from(">Q" if lead_in[4] & BIG_ENDIAN else "<Q", lead_in, 12)[0]
    return place > size


def _in_latin1(file: File, text: str) -> str:
    """Restore the µ and ° that the library loses when LabVIEW on Windows writes in its own code page."""
    if "\ufffd" not in text:
        return text
    pattern = rb"[\x80-\xff]".join(re.escape(part.encode()) for part in text.split("\ufffd"))
    length = len(text.replace("\ufffd", "?").encode())
    prefixes = b"|".join(re.escape(struct.pack(order, length)) for order in ("<I", ">I"))
    # A property follows its length, and a name stands in quotes within a path.
    found = set(re.findall(b"(?:" + prefixes + b"|/')(" + pattern + b")", file.head(METADATA_BYTES)))
    return found.pop().decode("cp1252", errors="replace") if len(found) == 1 else text


def _clock(members: list[Recorded]) -> Recorded | None:
    for each in members:
        if each.values.dtype.kind == "M":
            return each
    labels = [with_unit(each.label, each.unit) for each in members]
    for index in named_times(labels):
        each = members[index]
        unit = each.unit or split_label(each.label)[1]
        is_lone_letter = len(each.label) == 1 and not unit and "wf_increment" in each.properties
        if each.values.dtype.kind in "iuf" and not is_lone_letter and (len(each.values) < 2 or advances(each.values)):
            return each
    return next((each for each in members if u.size_of(each.unit, u.S) and _is_elapsed(each)), None)


def _is_elapsed(channel: Recorded) -> bool:
    return "wf_increment" not in channel.properties and channel.values.dtype.kind in "iuf" and advances(channel.values)


def _log(source: Source, groups: dict[str, list[Recorded]]) -> Log:
    recorded = [each for group in groups.values() for each in group]
    source.header = [each.label for each in recorded]
    stamps = [each.values[0] for each in recorded if each.values.dtype.kind == "M"]
    stamps += [each.properties.get("wf_start_time", _NO_DATE) for each in recorded]
    zero = _time_zero(source, [stamp for stamp in stamps if stamp > _NO_DATE])
    channels = []
    for group, members in groups.items():
        clock = _clock(members)
        for each in members:
            if each.values.dtype.kind not in "iufb" or each is clock:
                continue
            time = _times(source, each, clock, zero)
            name, unit = split_label(each.label)
            name = f"{group}: {name}" if source.header.count(each.label) > 1 else name
            with np.errstate(invalid="ignore"):
                numbers = each.values.astype(float)
            numbers[~(np.abs(numbers) < 1e100)] = np.nan
            channels.append(make_channel(source, name, each.unit or unit, time, numbers))
    if not channels:
        source.fail("It holds no channel of numbers. Export it again, or leave it out.")
    return Log(source, channels)


def _unit_of(channel: Any) -> str:
    return str(channel.properties.get("unit_string") or channel.properties.get("NI_UnitDescription") or "")


def _time_zero(source: Source, stamps: list[np.datetime64]) -> np.datetime64 | None:
    """Return time zero in UTC. TDMS stamps are in UTC, and the rig's clock is not."""
    if not stamps:
        return None
    started, first = source.reading.experiment.started, min(stamps)
    if started is None:
        return first
    moment: datetime = first.astype("datetime64[us]").item()
    return np.datetime64(started - lab_ahead_of_utc(source, moment))


def _times(source: Source, channel: Recorded, clock: Recorded | None, zero: np.datetime64 | None) -> Floats:
    label, properties, count, second = channel.label, channel.properties, len(channel.values), np.timedelta64(1, "s")
    if clock and len(values := clock.values) >= count:
        if values.dtype.kind == "M":
            return np.asarray((values[:count] - (values[0] if zero is None else zero)) / second, float)
        written = clock.unit or split_label(clock.label)[1]
        return np.asarray(values[:count] * unit_size(source, clock.label, written, u.S, "time_unit")[0], float)
    step = properties.get("wf_increment") or source.ask_number(
        "interval_s", f"{quoted(label)} has no times. How many seconds lie between its values?", 1e-12, 1e7
    )
    start = properties.get("wf_start_time", _NO_DATE)
    offset = (start - zero) / second if zero is not None and start > _NO_DATE else 0
    return np.asarray(offset + properties.get("wf_start_offset", 0) + float(step) * np.arange(count), float)
