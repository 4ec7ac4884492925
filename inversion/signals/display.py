"""One pair's traces in all sequences, prepared for display."""

import math
from typing import Literal

import numpy as np

from inversion.experiment.waveforms import Traces
from inversion.signals.filters import band_pass, envelope
from inversion.signals.gather import Gather

View = Literal["raw", "reference", "previous", "envelope"]
POINTS_PER_PERIOD = 8
"""With so many points per period a parabola can place a peak, however far the view is zoomed out."""
GAIN_DRIFT = 0.1
"""A larger change of gain than this is caused by the fracture, and is not removed."""


def differenced(gather: Gather, view: View, reference: int, band: tuple[float, float], earliest: float) -> Gather:
    """Return the band-passed traces, their differences or their envelopes, as `view` says. `reference` is a row."""
    traces = band_pass(gather.traces, gather.step, *band) if any(band) else gather.traces
    if view in ("reference", "envelope"):
        traces = _less(traces, traces[reference][None], gather.index(earliest))
    elif view == "previous":
        traces = _less(traces, np.concatenate([traces[:1], traces[:-1]]), gather.index(earliest))
    return Gather(envelope(traces, gather.step) if view == "envelope" else traces, gather.start, gather.step)


def thinned(gather: Gather, window: tuple[float, float], columns: int, frequency: float) -> Gather:
    """Return the traces within a time window, averaged down to about `columns` samples."""
    cut = gather.between(window[0] - gather.step, window[1] + gather.step)
    count = cut.traces.shape[1]
    stride = max(
        min(count // columns, int(1 / frequency / gather.step / POINTS_PER_PERIOD)), math.ceil(count / (4 * columns)), 1
    )
    means = cut.traces[:, : count // stride * stride].reshape(len(cut.traces), -1, stride).mean(axis=2)
    return Gather(means, cut.start + cut.step * (stride - 1) / 2, cut.step * stride)


def extremes(gather: Gather, window: tuple[float, float], columns: int) -> Gather:
    """Return the least and the greatest sample of each column, as an oscilloscope does, so that no peak is lost."""
    cut = gather.between(window[0] - gather.step, window[1] + gather.step)
    if (stride := cut.traces.shape[1] // columns) <= 2:
        return cut
    runs = cut.traces[:, : cut.traces.shape[1] // stride * stride].reshape(len(cut.traces), -1, stride)
    both = np.stack([runs.min(axis=2), runs.max(axis=2)], axis=2)
    in_order = np.where((runs.argmin(axis=2) > runs.argmax(axis=2))[..., None], both[..., ::-1], both)
    return Gather(in_order.reshape(len(runs), -1), cut.start + cut.step * (stride - 2) / 4, cut.step * stride / 2)


def _less(traces: Traces, others: Traces, first: int) -> Traces:
    """Return the difference traces. The gains are matched first, or the direct wave would hide the change."""
    # From `first` on: cross-talk does not follow the gain.
    gains = np.sum((traces * others)[:, first:], axis=1) / np.maximum(np.sum(others[:, first:] ** 2, axis=1), 1e-30)
    # Only a small change is gain: a large one is the fracture's doing, and should show.
    return np.asarray(traces - np.where(np.abs(gains - 1) < GAIN_DRIFT, gains, 1)[:, None] * others, np.float32)
