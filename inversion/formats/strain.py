"""Deciding which channels of a log are the stress and the strain gauges."""

import re

import numpy as np

from inversion.common import units as u
from inversion.common.arrays import Floats
from inversion.common.problems import quoted
from inversion.experiment import DIRECTIONS, Channel, Strain
from inversion.formats.channels import at_times, in_si, named_channel
from inversion.formats.logs import Log
from inversion.formats.reading import Source, Unreadable, settled

STRESS = ("differential_stress", "deviatoric_stress", "stress", "axial_stress", "sigd")
TOTAL_STRESS = re.compile(r"(total_?)?(axial(?!_?(diff|dev))|sig(ma)?_?(1|a))")
"""A channel with such a name holds the axial stress including the confining pressure."""
# The short names are those of the TerraDACTL load frames, whose Ey is the mean of Eya and Eyb.
GAUGES = {
    "axial": (r"axial(?!_?(stress|load|force|disp))|strain_axial", "ex$"),
    "circumferential": (
        r"(circ|hoop|radial|lateral)(?!\w*(stress|disp))|strain_(circ|hoop|radial|lateral)",
        "ey[a-z]$",
        "ey$",
    ),
}
UNITS = {
    1.0: ("strain", "1", "e", "ε", "mm_mm", "m_m", "in_in"),
    1e-2: ("percent", "pct"),
    1e-3: ("millistrain", "mstrain", "me", "mε", "mm_m"),
    1e-6: ("microstrain", "microstrains", "ustrain", "ue", "uε", "um_m", "uin_in", "ppm"),
}
OFFERED = ("strain", "percent", "millistrain", "microstrain")
LARGEST, HIGHEST = 0.2, 20e9
"""No rock takes a greater strain, or a greater stress in pascals."""


def holds_strain(log: Log) -> bool:
    """Return whether a log of unknown purpose has a stress, and gauges in both directions."""
    hints = log.source.reading.experiment.options.get("strain", {})
    stress = named_channel(log.channels, (str(hints["stress"]),) if "stress" in hints else STRESS)
    return stress is not None and all(each in hints or _by_name(log.channels, each) for each in DIRECTIONS)


def read_strain(log: Log) -> Strain:
    """Return the stress and the strains of a log, at the times of the stress."""
    source = log.source
    stress = _stress(log)
    gauges = {direction: _gauges(log, direction, stress) for direction in DIRECTIONS}
    if stress is None or not all(gauges.values()):
        raise Unreadable
    if both := set(gauges["axial"]) & set(gauges["circumferential"]):
        source.fail(f"{quoted(both.pop().name)} cannot be a gauge in both directions. Correct it under [strain].")
    stress = in_si(log, stress, u.MPA, "stress_unit")
    if (np.abs(stress.values) > HIGHEST).any():
        source.error(f"The stress reaches {np.nanmax(np.abs(stress.values)) / 1e6:,.0f} MPa. Check its unit.")
    channels = [each for members in gauges.values() for each in members]
    return Strain(
        stress.time,
        stress.values,
        np.column_stack([_size(source, each) * at_times(stress.time, each) for each in channels]),
        np.array([_without_unit(each.name) for each in channels]),
        np.array([direction for direction, members in gauges.items() for _ in members]),
        np.array([bool(TOTAL_STRESS.match(u.plain(stress.name).lower()))]),
    )


def _stress(log: Log) -> Channel | None:
    if log.source.hint("stress") is None and (found := named_channel(log.channels, STRESS)):
        return found
    likely = sorted(log.channels, key=lambda each: each.unit != u.MPA.si)
    answer = log.source.ask(
        "stress", "Which channel is the axial or the differential stress?", [each.name for each in likely]
    )
    return next((each for each in likely if each.name == answer), None)


def _by_name(channels: list[Channel], direction: str) -> list[Channel]:
    plain = [each for each in channels if each.unit == each.stated_unit and each.unit not in (u.V.si, u.S.si, u.M.si)]
    matches = ([each for each in plain if re.match(start, u.plain(each.name).lower())] for start in GAUGES[direction])
    return next(filter(None, matches), [])


def _gauges(log: Log, direction: str, stress: Channel | None) -> list[Channel]:
    source = log.source
    hint = source.reading.experiment.options.get(source.hints, {}).get(direction)
    if hint is None:
        if found := _by_name(log.channels, direction):
            return found
        if unread := [label for label in source.header if re.match(GAUGES[direction][0], u.plain(label).lower())]:
            source.fail(f"{quoted(unread[0])} holds no strains. Write them like -0.00125, as a strain or in percent.")
        others = [each for each in log.channels if each is not stress]
        if not others:
            source.fail("It has no strains. Add columns named axial_strain and circumferential_strain.")
        answer = source.ask(direction, f"Which channel is the {direction} strain?", [each.name for each in others])
        return [each for each in others if each.name == answer]
    chosen = []
    for name in hint if isinstance(hint, list) else str(hint).split(","):
        channel = named_channel(log.channels, (str(name).strip(),))
        if channel is None:
            offered = ", ".join(quoted(each.name) for each in log.channels[:24])
            misfit = f"{direction} = {quoted(name)} under [{source.hints}] is not one of its channels: {offered}."
            source.refuse_hint(direction, misfit)
            return _gauges(log, direction, stress)
        chosen.append(channel)
    return chosen


def _known_size(written: str, ending: bool = False) -> float | None:
    words = u.plain(written.replace("%", "_percent")).lower()
    sizes = (
        size
        for size, names in UNITS.items()
        for name in names
        if words == name or (ending and size < 1 and words.endswith(f"_{name}"))
    )
    return next(sizes, None)


def _without_unit(name: str) -> str:
    stem, _, last = name.rpartition("_")
    return stem if stem and (_known_size(last) or 1) < 1 else name


def _size(source: Source, gauge: Channel) -> float:
    """Return the size of a gauge's unit. A bare number is a plain strain, unless it is too large to be one."""
    size = _known_size(gauge.stated_unit) or _known_size(gauge.name, ending=True)
    unstated = size is None
    if unstated and (source.hint("strain_unit") or gauge.stated_unit or _typical(gauge.values) > LARGEST / 4):
        answer = settled(source.ask("strain_unit", f"In which unit is {quoted(gauge.name)}?", OFFERED, closed=False))
        if (size := _known_size(answer)) is None:
            source.fail(
                f"strain_unit = {quoted(answer)} under [{source.hints}] does not fit. Use {' or '.join(OFFERED)}."
            )
    return size or 1.0


def _typical(values: Floats) -> float:
    """Return the median size of the first third of the values, because a gauge that fails later may read anything."""
    known = np.abs(values[np.isfinite(values)])
    return float(np.median(known[: len(known) // 3 + 1]))
