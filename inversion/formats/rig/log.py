"""The reader of the rig's low-rate .csv log, with line gauges in MPa, flat jacks in kPa, and two kinds of time."""

import re
from dataclasses import replace

import numpy as np

from inversion.common.arrays import Floats
from inversion.experiment import Channel
from inversion.formats.log_times import TIME, find_log_table, time_index
from inversion.formats.logs import Log, channels_of, drop_untimed, make_channel
from inversion.formats.reading import Source, settled
from inversion.formats.rig.header import simple
from inversion.formats.tables import Table
from inversion.formats.tables.clock import DAY, is_clock, past_midnight, since_time_zero

_GAUGE, _JACK = re.compile(r"lfmeasurement\d*"), re.compile(r"pump\dpressure")


def is_rig_log(labels: list[str]) -> bool:
    """Return whether the labels include one of the rig's line gauges."""
    return any(_GAUGE.fullmatch(simple(label)) for label in labels)


def read_rig_log(source: Source, table: Table | None = None) -> Log:
    """Return the rig's log, with the units that the file leaves out."""
    table = table or find_log_table(source)
    if table is None or (index := time_index(table)) is None:
        source.fail("No header with a Time column was found. Copy the log from the rig again.")
    drop_untimed(table, index)
    plain = not TIME.unit_in(table.labels[index]) and not is_clock(str(table.cells[0, index]))
    log = channels_of(table, index, _seconds(table, index) if plain else table.times(TIME, index))
    return replace(log, channels=[_with_unit(source, channel) for channel in log.channels])


def line_gauges(log: Log) -> list[Channel]:
    """Return the channels that are the rig's line gauges."""
    return [channel for channel in log.channels if _GAUGE.fullmatch(simple(channel.name))]


def _with_unit(source: Source, channel: Channel) -> Channel:
    name = simple(channel.name)
    unit = (source.hint("unit") or "MPa") if _GAUGE.fullmatch(name) else "kPa" if _JACK.fullmatch(name) else ""
    return (
        channel if channel.unit or not unit else make_channel(source, channel.name, unit, channel.time, channel.values)
    )


def _seconds(table: Table, index: int) -> Floats:
    source, numbers = table.source, table.numbers(index)
    if np.isnan(numbers).any():
        return numbers
    hours, minutes, seconds = numbers // 10_000, numbers // 100 % 100, numbers % 100
    could_be_clock = bool(((numbers >= 0) & (hours < 24) & (minutes < 60) & (seconds < 60)).all())
    # Seconds would pass through 60 to 99 of every hundred, unless they are few or far apart.
    is_clock_time = could_be_clock and np.ptp(numbers) >= 100 and np.median(np.abs(np.diff(numbers))) <= 30
    if could_be_clock and not is_clock_time:
        is_clock_time = _starts_on_time(source, numbers[0]) or (
            settled(source.ask("time_format", "Is Time the clock as HHMMSS, or seconds?", ("hhmmss", "seconds")))
            == "hhmmss"
        )
    if is_clock_time:
        return since_time_zero(source, past_midnight(3600 * hours + 60 * minutes + seconds), None)
    if numbers[0] > 3600:
        prompt = f"Time begins at {numbers[0]:.0f} s. What does it count from?"
        origin = settled(source.ask("time_origin", prompt, ("time zero", "midnight", "first row")))
        if origin == "midnight":
            return since_time_zero(source, past_midnight(numbers % DAY), None)
        if origin == "first row":
            return numbers - float(numbers[0])
    return numbers


def _starts_on_time(source: Source, first: float) -> bool:
    started = source.reading.experiment.started
    return started is not None and first > 100 and abs(first - int(f"{started:%H%M%S}")) <= 100
