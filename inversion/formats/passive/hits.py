"""Grouping hits into events. A commercial system records each channel by itself, and calls each record a hit."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from inversion.common.arrays import Integers
from inversion.common.words import counted
from inversion.experiment import Arrivals, Layout, Waveforms
from inversion.formats import limits
from inversion.formats.passive.shots import Shots
from inversion.formats.reading import Source
from inversion.formats.traces.assembly import SAMPLE, lay_on_clock
from inversion.formats.traces.trace import Trace
from inversion.formats.waveforms.raw import RawArray, RawWaveforms, check_rate

SLOWEST, USUAL_WINDOW = 2000.0, 500e-6
"""A wave of this many m/s crosses the array within an event's window. Without sensors, the window is this long."""
KEPT_WINDOWS, FEWEST_SAMPLES = 3, 4096
"""A longer record is cut to so many windows, but to no fewer samples. The original file keeps the rest."""


@dataclass(frozen=True)
class Hit:
    """One channel's record of one event."""

    time: float
    """The time in seconds at which the signal crossed the threshold."""
    channel: int
    amplitude: float = np.nan
    trace: Callable[[int], Trace] | None = None
    """A function that reads up to so many samples. Their start is counted from `time`."""
    is_sender: bool = False
    """Whether this channel sent a test pulse at that time."""
    lead: float = 0.0
    length: float = 0.0
    """The seconds by which the trace starts before `time`, and its duration, if they are known without reading it."""


@dataclass(frozen=True)
class Recorded:
    """What a commercial system's files hold."""

    hits: Waveforms | None = None
    stream: Waveforms | None = None
    arrivals: Arrivals | None = None
    shots: tuple[Waveforms, Shots] | None = None
    """The records of the test pulses, and who sent each."""


def _window(source: Source) -> float:
    if source.hint("event_window_us") is not None:
        return 1e-6 * source.ask_number("event_window_us", "Within how many µs do an event’s hits lie?", 1, 1e6)
    sensors = source.reading.experiment.sensors
    return (sensors and float(np.linalg.norm(np.ptp(sensors.position, axis=0))) / SLOWEST) or USUAL_WINDOW


def _grouped(source: Source, hits: Sequence[Hit], noun: str = "event") -> list[list[Hit]]:
    """Return the hits of each event. A channel's second hit within the window is only ringing, and is left out."""
    events, window, echoes = list[list[Hit]](), _window(source), 0
    for hit in sorted(hits, key=lambda each: each.time):
        if not 1 <= hit.channel <= limits.CHANNELS or not abs(hit.time) < 1e10:
            raise ValueError("no such channel or time")
        if not events or hit.time - events[-1][0].time > window:
            events.append([hit])
        elif all(each.channel != hit.channel for each in events[-1]):
            events[-1].append(hit)
        else:
            echoes += 1
    if not events:
        source.fail("It holds no hits. Leave it out.")
    source.leave_out(echoes, "the channel rings on within one event")
    source.warn(
        f"Its {counted(len(hits), 'hit')} make {counted(len(events), noun)}, each within {1e6 * window:.0f} µs"
        f"{f', with {echoes:,} repeats left out' * bool(echoes)}. To change that, set event_window_us under [hits]."
    )
    return events


def as_arrivals(source: Source, hits: Sequence[Hit]) -> Arrivals:
    """Return the hits' times and amplitudes as arrivals."""
    rows = [(number, each) for number, event in enumerate(_grouped(source, hits), 1) for each in event]
    event, channel, time, amplitude = np.array(
        [(number, each.channel, each.time, each.amplitude) for number, each in rows]
    ).T
    order: Integers = np.lexsort([channel, event])
    return Arrivals(event.astype(np.int64), channel.astype(np.int64), time, amplitude)[order]


def as_shots(source: Source, pulses: Sequence[Hit], size: int) -> tuple[Waveforms, Shots] | None:
    """Return the hits of test pulses as shots, or None if no sender's own hit was kept."""
    groups = _grouped(source, pulses, "test pulse")
    source.leave_out(
        sum(len(each) for each in groups if not any(hit.is_sender for hit in each)), "the pulse’s sender is not known"
    )
    if not (groups := [each for each in groups if any(hit.is_sender for hit in each)]):
        return None
    records, senders = (
        _on_one_clock(source, groups, size),
        [next(hit for hit in each if hit.is_sender) for each in groups],
    )
    surveys, fired = [0], {senders[0].channel}
    for sender in senders[1:]:
        surveys.append(surveys[-1] + (is_new := sender.channel in fired))
        fired = {sender.channel} | (set() if is_new else fired)
    samples = (np.array([each.time for each in senders]) - records.layout.start) / records.layout.step
    channels = np.array([each.channel for each in senders])
    return records, Shots(np.arange(len(groups)), channels, np.array(surveys), samples, np.ones(len(groups), bool))


def as_records(source: Source, hits: Sequence[Hit], size: int) -> Waveforms:
    """Return the hits' traces as triggered records. `size` is that of the files that hold them, in bytes."""
    return _on_one_clock(source, _grouped(source, hits), size)


def _on_one_clock(source: Source, events: list[list[Hit]], size: int) -> Waveforms:
    """Return the records of the events. Each event gets the clock of its first hit."""
    if len(events) > limits.SEQUENCES:
        source.fail(f"It holds over {limits.SEQUENCES:,} events. Split it, or raise the threshold.")
    firsts = list({each.channel: each for event in reversed(events) for each in event}.values())
    traces = list(_traces(firsts, limits.TRACE_SAMPLES))
    step, window = min(each.step for each in traces), _window(source)
    check_rate(source, 1 / step)
    lead, longest = max(-each.start for each in traces), max(each.step * len(each.volts) for each in traces)
    lateness = max(event[-1].time - event[0].time for event in events)
    samples = round(min(longest + lateness, max(lead + KEPT_WINDOWS * window, FEWEST_SAMPLES * step)) / step)
    shape = (len(events), 1, max(each.channel for each in firsts), min(max(samples, 2), limits.TRACE_SAMPLES))
    if limits.expands_too_far(size, int(np.prod(shape)) * SAMPLE.itemsize):
        source.fail("Its events would be nearly all empty. Check event_window_us, or give the hits’ times alone.")
    starts = np.array([event[0].time - lead for event in events])
    with (location := source.reading.scratch.new_path()).open("wb") as out:
        for event, start in zip(events, starts, strict=True):
            record = np.full(shape[2:], np.nan, SAMPLE)
            for hit, trace in zip(event, _traces(event, shape[3]), strict=True):
                lay_on_clock(trace.volts.astype(SAMPLE), trace, start - hit.time, step, record[hit.channel - 1])
            out.write(record.data)
    layout = Layout(*shape, SAMPLE.str, 1.0, starts, np.full(len(events), step))
    return RawWaveforms(layout, [RawArray(location, 0, shape, SAMPLE)], source.reading.scratch)


def _traces(hits: Sequence[Hit], most: int) -> Iterator[Trace]:
    return (each.trace(most) for each in hits if each.trace)
