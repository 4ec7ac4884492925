"""The readers of Tektronix's .isf, which is the reply to a curve query, and .wfm, which is a reference waveform."""

import re
import struct
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta

import numpy as np

from inversion.formats.reading import Source
from inversion.formats.traces.trace import Trace, in_volts

ISF_OPENING = re.compile(rb":?(WFM(P|O)\w*:|BYT_N|NR_P)", re.IGNORECASE)
WFM_OPENING = re.compile(rb"(\x0f\x0f|\xf0\xf0):WFM#00([123])")
_NOT_TIME = "It is not a signal against time, but an envelope, a spectrum or the like. Save the channel itself."
_CURVE = re.compile(rb":?CURVE?\s+", re.IGNORECASE)
_SETTING = re.compile(r'(?:^|[;:])([A-Z_]+) +("[^"]*"|[^;]*)', re.IGNORECASE)
_KEYS = ("BYT_N", "BN_F", "BYT_O", "ENC", "PT_F", "PT_O", "XUN", "XIN", "XZE", "YUN", "YMU", "YOF", "YZE")
"""These are the keys' short forms. An oscilloscope may also write them out, as BYT_NR or XINCR."""

WFM_TYPES = ("i2", "i4", "u4", "u8", "f4", "f8", "u1", "i1")
UPDATE_BYTES, CURVE_BYTES = 24, 30
"""The sizes of the two records that each frame of a .wfm has."""
EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


def read_isf(source: Source, raw: bytes) -> Iterator[Trace]:
    """Yield a trace for each channel.

    Each has its own preamble, and may be followed by its envelope, which is skipped.
    """
    place, receiver = 0, 1
    while place < len(raw) and (curve := _CURVE.search(raw, place, place + 10_000)):
        written = _SETTING.findall(raw[place : curve.start()].decode("latin-1").strip())
        setting = {key: value.strip('" ') for name, value in written for key in _KEYS if name.upper().startswith(key)}
        counts, place = _curve(raw, curve.end(), setting)
        if setting.get("PT_F", "Y").upper() != "Y" or setting.get("XUN", "s").lower() != "s":
            if receiver == 1:
                source.fail(_NOT_TIME)
            continue
        step, gain = float(setting["XIN"]), float(setting["YMU"])
        start = float(setting.get("XZE", 0)) - step * float(setting.get("PT_O", 0))
        offset = float(setting.get("YZE", 0)) - gain * float(setting.get("YOF", 0))
        yield Trace(start, step, in_volts(counts, gain, offset), receiver=receiver)
        receiver += 1


def _curve(raw: bytes, place: int, setting: dict[str, str]) -> tuple[np.ndarray, int]:
    """Return a curve's counts, and the offset at which they end."""
    if setting.get("ENC", "BIN").upper().startswith("ASC"):
        line = raw[place:].split(b"\n", 1)[0]
        return np.array(line.split(b","), float), place + len(line)
    begin = place + 2 + int(raw[place + 1 : place + 2])
    end = begin + int(raw[place + 2 : begin])
    if end > len(raw):
        raise EOFError
    order = "<" if setting.get("BYT_O", "MSB").upper() == "LSB" else ">"
    kind = {"RI": "i", "RP": "u", "FP": "f"}[setting.get("BN_F", "RI").upper()]
    return np.frombuffer(raw[begin:end], f"{order}{kind}{int(setting['BYT_N'])}"), end


def read_wfm(source: Source, raw: bytes) -> Iterator[Trace]:
    """Yield the traces of a file of version 1 to 3. The frames of a FastFrame capture are segments."""
    version = int(raw[9:10])
    # Writers disagree on which mark means which order. A count of dimensions is never large.
    order = "<" if struct.unpack_from("<I", raw, 114)[0] < 256 else ">"

    def field(layout: str, place: int) -> tuple[float, ...]:
        return struct.unpack_from(order + layout, raw, place)

    vertical, shorter = 166 if version == 1 else 168, 0 if version == 3 else 4
    horizontal = vertical + 2 * (160 - shorter)
    update = horizontal + 2 * (136 - shorter) + 24
    (gain, offset), (kind, storage) = field("2d", vertical), field("2i", vertical + 72)
    step, start = field("2d", horizontal)
    if storage or raw[horizontal + 20 : horizontal + 22].lower().rstrip(b"\0") not in (b"s", b""):
        source.fail(_NOT_TIME)
    dtype = np.dtype(order + WFM_TYPES[int(kind)])
    frames, place = int(field("I", 72)[0]) + 1, int(field("i", 16)[0])
    more = update + UPDATE_BYTES + CURVE_BYTES
    for frame in range(frames):
        its_update = more + UPDATE_BYTES * (frame - 1) if frame else update
        its_curve = more + UPDATE_BYTES * (frames - 1) + CURVE_BYTES * (frame - 1) if frame else update + UPDATE_BYTES
        # Points before and after the record serve the screen's interpolation.
        before, begin, end, after = map(int, field("4I", its_curve + 10))
        counts = np.frombuffer(raw, dtype, max(end - begin, 0) // dtype.itemsize, place + begin - before)
        # The trigger falls between two samples, by a share of a step that differs from frame to frame.
        late, fraction, seconds = field("ddi", its_update + 4)
        fired = EPOCH + timedelta(seconds=seconds + fraction) if seconds > 0 and 0 <= fraction < 1 else None
        yield Trace(
            start + (step * late if 0 <= late <= 1 else 0), step, in_volts(counts, gain, offset), frame, fired=fired
        )
        place += after - before
