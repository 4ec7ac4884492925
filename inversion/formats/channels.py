"""Finding a log's channel by its name, and converting it to SI units and to the times of another channel."""

from dataclasses import replace

import numpy as np

from inversion.common import units as u
from inversion.common.arrays import Floats
from inversion.common.problems import quoted
from inversion.experiment import Channel
from inversion.formats.logs import Log
from inversion.formats.tables.table import unit_size


def named_channel(channels: list[Channel], names: tuple[str, ...]) -> Channel | None:
    """Return the channel that has the first of these names that occurs, or None."""
    for name in names:
        for channel in channels:
            if u.unit_after(u.plain(name), channel.name) == "":
                return channel
    return None


def in_si(log: Log, channel: Channel, like: u.Unit, hint: str) -> Channel:
    """Return the channel in SI. If its unit is unknown, ask for it under the key `hint`."""
    if channel.unit == like.si:
        return channel
    if channel.unit != channel.stated_unit or channel.unit == u.V.si:
        log.source.fail(f"{quoted(channel.name)} is in {channel.stated_unit}. Convert it to a unit like {like.symbol}.")
    size, written = unit_size(log.source, channel.name, channel.stated_unit, like, hint)
    return replace(channel, unit=like.si, stated_unit=written, values=channel.values * size)


def at_times(time: Floats, channel: Channel | None) -> Floats:
    """Return a channel's values interpolated to these times, with NaN outside its range or if there is no channel."""
    if channel is None:
        return np.full(time.shape, np.nan)
    if np.array_equal(channel.time, time, equal_nan=True):
        return channel.values
    return np.interp(time, channel.time, channel.values, left=np.nan, right=np.nan)
