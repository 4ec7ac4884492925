"""The reader of the rig's .json header, which gives time zero, the block, the transducers and the recording's size."""

import json
import math
import re
from datetime import datetime, timedelta
from typing import Any

import numpy as np

from inversion.common.arrays import Floats
from inversion.common.problems import quoted
from inversion.experiment import Transducers
from inversion.experiment.properties import Specimen
from inversion.formats import limits
from inversion.formats.located import Located
from inversion.formats.reading import Source
from inversion.formats.rig.platens import FACES, HOLES_MM, hole_position
from inversion.formats.tables.clock import parse_day, parse_stamp
from inversion.formats.text import read_text
from inversion.formats.transducers import in_order

DEFAULT_SIDE_MM = 250
RECORDING = {
    "samples": "NumberOfPoints",
    "sources": "NumberOfSources",
    "receivers": "NumberOfReceivers",
    "sampling_rate_MHz": "SamplingFrequency(MHz)",
}
_ANGLE = re.compile(r"([-+]?)(\d*\.?\d+)?\*?(pi|π)?(?:/([1-9]\d*))?")


def simple(key: str) -> str:
    """Return a key's letters and digits in lower case, because the rig's spelling of keys varies."""
    return re.sub(r"[^a-z0-9]", "", key.lower())


def read_header(source: Source) -> Located[Transducers]:
    """Fill in the properties that experiment.toml has not given, and return the transducers."""
    try:
        header = json.loads(
            read_text(source, limits.DESCRIPTION_BYTES),
            object_pairs_hook=lambda pairs: {simple(key): value for key, value in pairs},
            strict=False,
        )
    except (ValueError, RecursionError) as error:
        reason = getattr(error, "msg", "It cannot be read")
        source.fail(
            f"This is not valid JSON: {reason}. Copy the header from the rig again.", getattr(error, "lineno", None)
        )
    test, acoustic = _get(header, "TestInfos"), _get(header, "ActiveAcousticInfos")
    if not isinstance(acoustic, dict):
        source.fail("It has no ActiveAcousticInfos. Copy the header from the rig again, or give transducers.csv.")

    reading = source.reading
    if "started" not in reading.changed and (started := _started(source, _get(test, "DateTime"))):
        reading.update(started=started)
    sides = _sides(source, _get(test, "BlockDimensions(mm)"))
    specimen = reading.experiment.specimen
    if ("specimen", "size_mm") not in reading.stated or specimen.size is None:
        reading.update(specimen=Specimen.read(specimen.written(), {"size_mm": sides}))
        reading.stated.add(("specimen", "size_mm"))
    sizes = {name: number for name, key in RECORDING.items() if (number := _number(_get(acoustic, key))) is not None}
    reading.update(options={**reading.experiment.options, "rig": sizes})
    reading.stated.add(("options", "rig"))
    return in_order(Located.in_file(_transducers(source, acoustic, 1e-3 * np.array(sides)), source), source)


def _get(table: Any, key: str) -> Any:
    return table.get(simple(key)) if isinstance(table, dict) else None


def _is_empty(value: Any) -> bool:
    return str(value).strip().lower() in ("", "none", "nan", "[]", "{}")


def _number(value: Any) -> float | None:
    try:
        number = float(str(value).replace(",", "."))
    except ValueError:
        return None
    return number if math.isfinite(number) else None


def _entries(value: Any) -> list[Any]:
    """Return a value as a list. MATLAB writes an array of one item as the item itself."""
    return value if isinstance(value, list) else [value] if isinstance(value, dict) else []


def _started(source: Source, value: Any) -> datetime | None:
    if _is_empty(value):
        return None
    stamp = parse_stamp(str(value))
    day = stamp and parse_day(stamp.day, "ymd")
    if not stamp or not day:
        source.fail(f"DateTime is {quoted(value)}. Write it like 2019-03-14;09:36:21.")
    return datetime(day.year, day.month, day.day) + timedelta(seconds=stamp.seconds)


def _sides(source: Source, dimensions: Any) -> list[float]:
    sides = []
    for key in ("E-W(mm)", "N-S(mm)", "T-B(mm)"):
        value = _get(dimensions, key)
        side = DEFAULT_SIDE_MM if _is_empty(value) else _number(value)
        if side is None or not 20 <= side <= 5000:
            source.fail(f"The block’s {key} is {quoted(value)}. Give it in millimetres, or leave it empty for 250.")
        sides.append(side)
    return sides


def _transducers(source: Source, acoustic: dict[str, Any], block: Floats) -> Transducers:
    faces = {
        _word(each, "Platten"): _word(each, "Position")[:1] for each in _entries(_get(acoustic, "ArrayPlattenPosition"))
    }
    rows = []
    for number, piezo in enumerate(_entries(_get(acoustic, "ArrayPiezoPosition")), 1):
        try:
            rows.append(_piezo(piezo, faces, block))
        except ValueError as error:
            source.error(f"Entry {number} of ArrayPiezoPosition: {error}")
    if not rows:
        source.fail("ArrayPiezoPosition lists no usable transducer. Correct the header, or give transducers.csv.")
    return Transducers(*map(np.array, zip(*rows, strict=True)))


def _word(table: Any, key: str) -> str:
    value = _get(table, key)
    return "" if value is None else str(value).strip().upper()


def _piezo(piezo: Any, faces: dict[str, str], block: Floats) -> tuple[str, int, Floats, str, float]:
    kind, platen = _word(piezo, "Type"), _word(piezo, "Platten")
    if kind not in ("S", "R", "SOURCE", "RECEIVER"):
        raise ValueError(f"Type is {quoted(kind)}. Use S or R.")
    if platen not in HOLES_MM:
        raise ValueError(f"Platten is {quoted(platen)}. Use A to F.")
    if faces.get(platen) not in FACES:
        raise ValueError(f"platen {platen} has no face. Give it N, S, E, W, T or B in ArrayPlattenPosition.")
    channel, hole = (_index(piezo, "Channel", limits.CHANNELS), _index(piezo, "Position", len(HOLES_MM[platen])))
    angle = _orientation(_word(piezo, "Orientation"))
    role = "source" if kind[0] == "S" else "receiver"
    return (
        role,
        channel + 1,
        hole_position(platen, hole, faces[platen], block),
        "S" if angle else "P",
        angle or math.nan,
    )


def _index(piezo: Any, key: str, count: int) -> int:
    number = _number(_get(piezo, key))
    if number is None or not number.is_integer() or not 0 <= number < count:
        raise ValueError(f"{key} is {quoted(_word(piezo, key))}. Use a whole number from 0 to {count - 1}.")
    return int(number)


def _orientation(text: str) -> float:
    found = _ANGLE.fullmatch(text.lower().replace(" ", "")[:30])
    if not found or not (found[2] or found[3]):
        raise ValueError(f"Orientation is {quoted(text)}. Use 0 for a P transducer, or an angle like pi/2.")
    return float(found[1] + (found[2] or "1")) * (math.pi if found[3] else 1) / float(found[4] or 1)
