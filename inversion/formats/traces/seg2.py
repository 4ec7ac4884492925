"""The reader of SEG-2 (Pullan 1990): a file block with pointers to traces, each with its own settings as text."""

import struct
from collections.abc import Iterator
from datetime import datetime, timedelta
from typing import Any

import numpy as np
from numpy.typing import NDArray

from inversion.formats.reading import Source
from inversion.formats.tables.clock import parse_day, parse_stamp
from inversion.formats.traces.trace import Trace, in_volts

ORDERS = {b"\x55\x3a": "<", b"\x3a\x55": ">"}
TRACE_MARK, BLOCK_BYTES = 0x4422, 32
TYPES = {1: "i2", 2: "i4", 4: "f4", 5: "f8"}
PACKED = 3
MILLIVOLT = 1e-3


def read_seg2(source: Source, raw: bytes) -> Iterator[Trace]:
    """Yield a trace for each channel."""
    order = ORDERS[raw[:2]]
    pointer_bytes, count = struct.unpack_from(order + "HH", raw, 4)
    pointers = struct.unpack_from(f"{order}{count}I", raw, BLOCK_BYTES)
    if len(set(pointers)) < count:
        raise ValueError("traces that overlap")
    # The file says which one or two characters end each of its strings.
    ending = raw[9 : 9 + min(raw[8], 2)] or b"\0"
    common = _settings(raw[BLOCK_BYTES + pointer_bytes : min(pointers)], order, ending)
    blocks = [struct.unpack_from(order + "HHIIB", raw, place) for place in pointers]
    settings = [
        common | _settings(raw[place + BLOCK_BYTES : place + block[1]], order, ending)
        for place, block in zip(pointers, blocks, strict=True)
    ]
    if any("DESCALING_FACTOR" not in each for each in settings):
        source.warn("It gives no descaling factor, so its samples are read as volts just as they stand.")
    if (stack := max(_number(each.get("STACK") or "1") for each in settings)) > 1:
        source.warn(f"It is a stack of {stack:g} shots. Its volts are those of the stack, not divided by that.")
    numbers = [each.get("CHANNEL_NUMBER", "") for each in settings]
    is_numbered = len(set(numbers)) == count and all(each.isdecimal() and int(each) for each in numbers)
    for index, (place, (mark, size, _, samples, kind), setting) in enumerate(
        zip(pointers, blocks, settings, strict=True)
    ):
        if mark != TRACE_MARK:
            raise ValueError("no trace where one is pointed to")
        gain = MILLIVOLT * _number(setting["DESCALING_FACTOR"]) if "DESCALING_FACTOR" in setting else 1.0
        yield Trace(
            _number(setting.get("DELAY") or "0"),
            _number(setting["SAMPLE_INTERVAL"]),
            in_volts(_samples(raw, place + size, samples, kind, order), gain),
            receiver=int(numbers[index]) if is_numbered else index + 1,
            fired=_fired(setting),
        )


def _number(text: str) -> float:
    return float(text.split()[0].replace(",", "."))


def _settings(block: bytes, order: str, ending: bytes) -> dict[str, str]:
    """Return a block's settings by keyword. Each is stored as its length, a keyword and a value."""
    found, place = {}, 0
    while place + 2 < len(block) and (length := struct.unpack_from(order + "H", block, place)[0]) > 2:
        text = block[place + 2 : place + length].split(b"\0")[0].removesuffix(ending.rstrip(b"\0"))
        keyword, *value = text.decode("latin-1").split(None, 1) or [""]
        found[keyword.upper()] = "".join(value).strip()
        place += length
    return found


def _samples(raw: bytes, place: int, count: int, kind: int, order: str) -> NDArray[Any]:
    if kind != PACKED:
        return np.frombuffer(raw, order + TYPES[kind], count, place)
    # SEG-D's 20 bits: a word of four exponents, and then four mantissas in one's complement.
    words = np.frombuffer(raw, order + "i2", 5 * -(-count // 4), place).reshape(-1, 5).astype(np.int64)
    exponents, mantissas = (words[:, :1] >> 4 * np.arange(4)) & 15, words[:, 1:]
    return np.asarray((mantissas + (mantissas < 0)) << exponents).ravel()[:count]


def _fired(setting: dict[str, str]) -> datetime | None:
    day, stamp = parse_day(setting.get("ACQUISITION_DATE", ""), "dmy"), parse_stamp(setting.get("ACQUISITION_TIME", ""))
    return datetime(day.year, day.month, day.day) + timedelta(seconds=stamp.seconds) if day and stamp else None
