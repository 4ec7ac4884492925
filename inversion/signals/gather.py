"""A gather is a set of traces that share one clock."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from inversion.common.arrays import Booleans, Floats
from inversion.experiment import Waveforms
from inversion.experiment.waveforms import Traces


@dataclass(frozen=True)
class Gather:
    """Traces with the time of their first sample and their sampling interval, in seconds."""

    traces: Traces
    """The samples (n, samples) in volts, with their offset removed."""
    start: float
    step: float
    is_missing: Booleans | bool = False
    """Which traces (n,) were not recorded. They are zero here."""

    @property
    def times(self) -> Floats:
        """The time of each sample, in seconds."""
        return self.start + self.step * np.arange(self.traces.shape[-1], dtype=float)

    def index(self, time: float) -> int:
        """Return the index of the sample nearest to a time, or of the nearer end."""
        return int(np.clip(round((time - self.start) / self.step), 0, self.traces.shape[-1] - 1))

    def between(self, begin: float, end: float) -> Self:
        """Return the part of the gather between two times."""
        first = self.index(begin)
        return replace(self, traces=self.traces[:, first : self.index(end) + 1], start=self.start + first * self.step)


def centred(traces: Traces) -> Traces:
    """Remove each trace's offset in place, set missing samples to zero, and return the traces."""
    sparse = traces[..., :: max(traces.shape[-1] // 200, 1)]
    if np.isfinite(traces).all():
        # Sorting is vectorised, and so is faster than `median`.
        ordered, count = np.sort(sparse, axis=-1), sparse.shape[-1]
        traces -= (ordered[..., [(count - 1) // 2]] + ordered[..., [count // 2]]) / 2
        return traces
    for trace in traces.reshape(-1, traces.shape[-1]):
        known = np.isfinite(trace)
        trace[:] = np.where(known, trace - np.median(trace[known]), 0) if known.any() else 0
    return traces


def pair_gather(waveforms: Waveforms, source: int, receiver: int) -> Gather:
    """Return one pair's traces in all sequences.

    Oscilloscope shots with their own clocks are resampled to one clock.
    """
    layout, traces = waveforms.layout, waveforms.pair(source, receiver)
    is_missing = np.isnan(traces[:, 0])
    is_missing[is_missing] = np.isnan(traces[is_missing]).all(axis=1)
    traces = centred(traces)
    if not np.ptp(layout.start) and not np.ptp(layout.step):
        return Gather(traces, float(layout.start[0]), float(layout.step[0]), is_missing)
    start, end = time_span(waveforms)
    step = max(float(np.median(layout.step)), (end - start) / (4 * layout.samples))
    times = np.arange(start, end + step / 2, step)
    resampled = [np.interp(times, waveforms.times(row + 1), trace, left=0, right=0) for row, trace in enumerate(traces)]
    return Gather(np.array(resampled, np.float32), start, step, is_missing)


def shot_gather(waveforms: Waveforms, sequence: int, source: int) -> Gather:
    """Return the traces of one source's shot on every receiver."""
    layout = waveforms.layout
    block = waveforms.block(range(sequence - 1, sequence), range(source - 1, source), range(layout.receivers))
    return Gather(
        centred(waveforms.volts(block[0, 0])), float(layout.start[sequence - 1]), float(layout.step[sequence - 1])
    )


def recorded_pairs(waveforms: Waveforms, sequence: int) -> Booleans:
    """Return which pairs (sources, receivers) were recorded. A recording of many files may lack some traces.

    An array may also hold zeros for them. If most traces are flat, they count as not recorded rather than as dead.
    """
    layout = waveforms.layout
    one, every = range(sequence - 1, sequence), range(layout.receivers)
    shots = (waveforms.block(one, range(source, source + 1), every)[0, 0] for source in range(layout.sources))
    spans = np.array([np.fmax.reduce(shot, axis=1).astype(float) - np.fmin.reduce(shot, axis=1) for shot in shots])
    return np.asarray(spans > 0 if 0 < np.mean(spans > 0) < 0.5 else np.isfinite(spans))


def time_span(waveforms: Waveforms) -> tuple[float, float]:
    """Return the times of the earliest and the latest sample of any sequence, in seconds."""
    layout = waveforms.layout
    return float(layout.start.min()), float((layout.start + layout.step * (layout.samples - 1)).max())
