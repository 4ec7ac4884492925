"""Deciding which channels of a log are the injection line's gauges and pump rate."""

import re

import numpy as np

from inversion.common import units as u
from inversion.common.problems import quoted
from inversion.experiment import Channel, Pressure
from inversion.formats.channels import at_times, in_si, named_channel
from inversion.formats.labels import split_label
from inversion.formats.logs import Log
from inversion.formats.reading import Unreadable
from inversion.formats.tables.table import unit_size

NONE = "none"
NAMES = {
    "upstream": ("upstream", "upstream_pressure", "pressure_upstream", "p_upstream"),
    "downstream": ("downstream", "downstream_pressure", "pressure_downstream", "p_downstream"),
    "rate": ("pump_rate", "rate", "flow_rate", "injection_rate"),
}
ONLY_GAUGE = ("pressure", "injection_pressure", "p")
OF_THE_LINE = re.compile(
    r"treat(ing|ment)|inj|well|bore_?hole|bottom_?hole|down_?hole|surface|tubing|pump(?!_?\d)|line|fluid|frac|inlet|\b[bw]hp",
    re.IGNORECASE,
)
OF_SOMETHING_ELSE = re.compile(
    r"confin|pore|axial|cell|jack|radial|back|atmos|baro|ambient|room|air|annul|casing|overburden|outlet|oil|hydraulic",
    re.IGNORECASE,
)
"""These words in a pressure's name say that it is, or is not, that of the injection line."""
HIGHEST = 1500e6
"""No injection line holds a higher pressure than this, in pascals."""


def names_a_gauge(log: Log) -> bool:
    """Return whether a log of unknown purpose, or experiment.toml, calls one of its channels the injection pressure."""
    hinted = [
        log.source.reading.experiment.options.get("pressure", {}).get(role) for role in ("upstream", "downstream")
    ]
    names = (*NAMES["upstream"], *NAMES["downstream"], *ONLY_GAUGE[:2], *(str(name) for name in hinted if name))
    return named_channel(log.channels, names) is not None


def possible_gauges(log: Log) -> list[Channel]:
    """Return the channels with a unit of pressure whose names do not rule out the injection line."""
    return [each for each in log.channels if each.unit == u.MPA.si and not OF_SOMETHING_ELSE.search(each.name)]


def suggests_a_gauge(log: Log) -> bool:
    """Return whether a log has a pressure that is probably the line's, by its name or by a pump rate beside it."""
    gauges, has_rate = possible_gauges(log), named_channel(log.channels, NAMES["rate"]) is not None
    return any(has_rate or OF_THE_LINE.search(each.name) for each in gauges)


def read_pressure(log: Log, gauges: list[Channel] | None = None) -> tuple[Pressure, list[Channel]]:
    """Return the injection line's record, and the log's channels with any units that were asked for filled in."""
    source = log.source
    rate = _chosen(log, "rate", log.channels)
    if gauges is None:
        others = [channel for channel in log.channels if channel is not rate]
        gauges = [channel for channel in others if channel.unit == u.MPA.si]
        gauges += [channel for channel in others if channel.unit not in (u.MPA.si, u.ML_MIN.si, u.ML.si, u.MM.si)]
    if rate and not gauges:
        # A pump's schedule alone is enough to model the growth.
        schedule, blank = in_si(log, rate, u.ML_MIN, "rate_unit"), np.full(len(rate.time), np.nan)
        return Pressure(rate.time, blank, blank, schedule.values), [
            schedule if each is rate else each for each in log.channels
        ]
    upstream, downstream = _gauges(log, gauges)
    if upstream is downstream:
        source.fail(f"One channel cannot be both gauges. Correct upstream or downstream under [{source.hints}].")

    roles = {"upstream": upstream or downstream, "downstream": upstream and downstream, "rate": rate}
    converted = {
        channel: in_si(log, channel, *((u.ML_MIN, "rate_unit") if role == "rate" else (u.MPA, "unit")))
        for role, channel in roles.items()
        if channel
    }
    gauge = roles["upstream"]
    assert gauge is not None
    values = {role: at_times(gauge.time, converted[channel] if channel else None) for role, channel in roles.items()}
    highest = max(
        np.max(values[role], initial=0, where=np.isfinite(values[role])) for role in ("upstream", "downstream")
    )
    if highest > HIGHEST:
        source.error(f"The pressure reaches {highest / 1e6:,.0f} MPa. Check its unit: it may be kPa, Pa or psi.")
    return Pressure(gauge.time, **values), [converted.get(channel, channel) for channel in log.channels]


def _gauges(log: Log, gauges: list[Channel]) -> tuple[Channel | None, Channel | None]:
    source = log.source
    upstream, downstream = (_chosen(log, role, log.channels) for role in ("upstream", "downstream"))
    if upstream or downstream:
        return upstream, downstream
    certain = [channel for channel in gauges if channel.unit == u.MPA.si] or gauges
    if only := certain[0] if len(certain) == 1 else named_channel(gauges, ONLY_GAUGE):
        return only, None
    if len(likely := [each for each in possible_gauges(log) if each in gauges]) == 1 and OF_THE_LINE.search(
        likely[0].name
    ):
        return likely[0], None
    if not gauges:
        source.fail("No column holds a pressure. Name one like upstream_MPa or pressure (psi).")

    def doubt(channel: Channel) -> tuple[bool, ...]:
        is_other = bool(OF_SOMETHING_ELSE.search(channel.name))
        return (
            channel.unit != u.MPA.si,
            "pres" not in channel.name.lower() and channel.unit != u.MPA.si,
            bool(channel.unit),
            is_other,
        )

    by_name = {channel.name: channel for channel in sorted(gauges, key=doubt)}
    # The second question starts with another gauge than the first.
    seconds = [channel.name for channel in sorted(gauges, key=lambda each: (doubt(each), -gauges.index(each)))]
    first = source.ask("upstream", "Which gauge is upstream of the valve, or the only one?", list(by_name))
    second = source.ask("downstream", "Which gauge is downstream of the valve?", [*seconds, NONE])
    if first is None or second is None:
        if not any(channel.unit == u.MPA.si for channel in gauges):
            unit_size(source, gauges[0].name, gauges[0].stated_unit, u.MPA, "unit")
        raise Unreadable
    return by_name[first], by_name.get(second)


def _chosen(log: Log, role: str, channels: list[Channel]) -> Channel | None:
    hint = log.source.hint(role)
    if hint is None:
        # A name followed by a unit that is not understood is still that channel; the unit is asked for.
        begins = (each for each in channels if not each.unit and u.unit_after(NAMES[role][0], each.name))
        return named_channel(channels, NAMES[role]) or next(begins, None)
    if hint.lower() == NONE:
        return None
    found = named_channel(channels, (hint, split_label(hint)[0]))
    if found is None:
        offered = ", ".join(quoted(channel.name) for channel in channels[:12])
        misfit = f"{role} = {quoted(hint)} under [{log.source.hints}] is not one of its channels: {offered}."
        log.source.refuse_hint(role, misfit)
        return _chosen(log, role, channels)
    return found
