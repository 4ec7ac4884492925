"""Grouping hits into events. A commercial system records each channel by itself, and calls each record a hit."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from inversion.common.arrays import Integers
from inversion.common.words import counted
from inversion.experiment import Arrivals, Layout, Waveforms
from inversion.formats import limits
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


def _window(source: Source) -> float:
    if source.hint("event_window_us") is not None:
        return 1e-6 * source.ask_number("event_window_us", "Within how many µs do an event’s hits lie?", 1, 1e6)
    sensors = source.reading.experiment.sensors
    return (sensors and float(np.linalg.norm(np.ptp(sensors.position, axis=0))) / SLOWEST) or USUAL_WINDOW


def _grouped(source: Source, hits: Sequence[Hit]) -> list[list[Hit]]:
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
    source.warn(
        f"Its {counted(len(hits), 'hit')} make {counted(len(events), 'event')}, each within {1e6 * window:.0f} µs"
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


def as_records(source: Source, hits: Sequence[Hit]) -> Waveforms:
    """Return the hits' traces as triggered records. Each event gets the clock of its first hit."""
    events = _grouped(source, hits)
    if len(events) > limits.SEQUENCES:
        source.fail(f"It holds over {limits.SEQUENCES:,} events. Split it, or raise the threshold.")
    firsts = list({each.channel: each for each in reversed(hits)}.values())
    traces = list(_traces(firsts, limits.TRACE_SAMPLES))
    step, window = min(each.step for each in traces), _window(source)
    check_rate(source, 1 / step)
    lead, longest = max(-each.start for each in traces), max(each.step * len(each.volts) for each in traces)
    lateness = max(event[-1].time - event[0].time for event in events)
    samples = round(min(longest + lateness, max(lead + KEPT_WINDOWS * window, FEWEST_SAMPLES * step)) / step)
    shape = (len(events), 1, max(each.channel for each in firsts), min(max(samples, 2), limits.TRACE_SAMPLES))
    if limits.expands_too_far(source.file.size, int(np.prod(shape)) * SAMPLE.itemsize):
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
