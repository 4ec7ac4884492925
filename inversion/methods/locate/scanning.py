"""Finding events in a continuous record: bursts of energy that reach several sensors within the array's crossing time.

Sums and second differences over runs of samples make three bands, two octaves wide, for the cost of reading the record.
"""

import math
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from inversion.common.arrays import Booleans, Integers
from inversion.common.compiled import compiled_fastmath
from inversion.common.progress import report_progress
from inversion.experiment import Waveforms
from inversion.experiment.waveforms import Traces
from inversion.methods.locate.measuring import Records
from inversion.methods.locate.network import Network

RUN, BLOCK = 4, 128
"""So many samples are first summed together, and the energy is measured in blocks of so many samples."""
THRESHOLDS = np.array([4.0, 8.0, 14.0], np.float32)
"""A burst is so many times a channel's median energy, in each band. Lower bands scatter more, and need more."""
FAST = 20e6
"""A record sampled faster than this is first summed down, or the bands would lie above the sensors' band."""
RISE, MEMORY = 3.0, 4
"""A burst is this many times the energy of the blocks before it, so that a coda does not trigger again."""
FEWEST = 4
"""A burst must reach so many sensors."""
LEAD, TAIL, DEAD = 1.0, 1.6, 2.0
"""In crossing times, a record's length before and after its trigger, and the time in which S waves may not trigger."""
LEAST_LEAD, PIECES_AT_ONCE = 4 * BLOCK, 4


@compiled_fastmath
def _energies(samples: NDArray[Any], out: Traces) -> None:
    """Fill `out` (3, blocks) with one trace's energy in each band and block."""
    fine = np.empty(len(samples) // RUN, np.float32)
    for n in range(len(fine)):
        fine[n] = samples[4 * n] + samples[4 * n + 1] + samples[4 * n + 2] + samples[4 * n + 3]
    middle = np.empty(len(fine) // 4, np.float32)
    for n in range(len(middle)):
        middle[n] = fine[4 * n] + fine[4 * n + 1] + fine[4 * n + 2] + fine[4 * n + 3]
    coarse = middle[::2] + middle[1::2]
    for band, sums in enumerate((fine, middle, coarse)):
        squares, each = np.zeros(len(sums), np.float32), len(sums) // out.shape[1]
        later, now, earlier, written = sums[2:], sums[1:], sums, squares[2:]
        for n in range(len(sums) - 2):
            written[n] = (later[n] - np.float32(2) * now[n] + earlier[n]) ** 2
        for block in range(out.shape[1]):
            total, run = np.float32(0), squares[block * each : (block + 1) * each]
            for n in range(len(run)):
                total += run[n]
            out[band, block] = total


def _bursts(piece: NDArray[Any], stride: int) -> Booleans:
    """Return which blocks (sensors, blocks) of a piece (sensors, samples) hold the start of a burst."""
    if stride > 1:
        piece = (
            piece[:, : piece.shape[1] // stride * stride].reshape(len(piece), -1, stride).sum(axis=2, dtype=np.float32)
        )
    blocks = piece.shape[1] // BLOCK
    energies = np.empty((len(piece), len(THRESHOLDS), blocks), np.float32)
    for trace, out in zip(piece, energies, strict=True):
        _energies(np.ascontiguousarray(trace[: blocks * BLOCK]), out)
    some = energies[..., :: max(blocks // 64, 1)]
    # The end of the record is filled with silence, which says nothing of the noise.
    ordered, silent = np.sort(some, axis=2), (some == 0).sum(axis=2, keepdims=True)
    noise = np.take_along_axis(ordered, np.minimum((silent + some.shape[2]) // 2, some.shape[2] - 1), axis=2)
    sensors, bands, loud = np.nonzero(energies > THRESHOLDS[:, None] * noise)
    before = energies[sensors[:, None], bands[:, None], np.maximum(loud[:, None] - np.arange(2, MEMORY + 2), 0)].mean(
        axis=1
    )
    rising = (energies[sensors, bands, loud] > RISE * before) | (loud < 2)
    found = np.zeros((len(piece), blocks), bool)
    found[sensors[rising], loud[rising]] = True
    return found


def _samples(stream: Waveforms, sensors: Integers, pieces: range) -> NDArray[Any]:
    """Return the samples (sensors, samples) of consecutive pieces."""
    first, last = sensors.min(), sensors.max() + 1
    block = stream.block(pieces, range(1), range(first, last))[:, 0].transpose(1, 0, 2).reshape(last - first, -1)
    return block if len(sensors) == last - first else block[sensors - first]


def find_triggers(stream: Waveforms, network: Network, pieces: range) -> Integers:
    """Return the samples at which events begin within these pieces.

    Neighbouring pieces are read too, so parts agree.
    """
    layout = stream.layout
    stride = 4 ** max(math.ceil(math.log(1 / layout.step[0] / FAST, 4)), 0)
    if layout.samples < MEMORY * BLOCK * stride:
        return np.zeros(0, np.int64)
    wider, parts = range(max(pieces.start - 1, 0), min(pieces.stop + 1, layout.sequences)), []
    for first in range(wider.start, wider.stop, PIECES_AT_ONCE):
        some = range(first, min(first + PIECES_AT_ONCE, wider.stop))
        sensors, blocks = np.nonzero(_bursts(_samples(stream, network.channel - 1, some), stride))
        parts.append(np.array([sensors, first * layout.samples + blocks * BLOCK * stride]))
        report_progress((some.stop - wider.start) / (2 * len(wider)), "Scanning")
    sensors, places = (found := np.hstack(parts))[:, np.argsort(found[1], kind="stable")]
    crossing, triggers, free = network.crossing / layout.step[0] + BLOCK * stride, [], 0.0
    ends = np.searchsorted(places, places + crossing, "right")
    for row in np.flatnonzero(ends - np.arange(len(places)) >= FEWEST).tolist():
        if places[row] >= free and len(set(sensors[row : ends[row]].tolist())) >= FEWEST:
            triggers.append(places[row])
            free = places[row] + DEAD * crossing
    own = np.array(triggers, np.int64)
    return own[(own >= pieces.start * layout.samples) & (own < pieces.stop * layout.samples)]


def _lead(stream: Waveforms, network: Network) -> int:
    return round(max(LEAD * network.crossing / float(stream.layout.step[0]), LEAST_LEAD))


def record_from(stream: Waveforms, network: Network, start: float) -> Records:
    """Return the one record that begins at the time `start`."""
    first = round((start - stream.layout.start[0]) / stream.layout.step[0])
    return records_at(stream, network, np.array([first + _lead(stream, network)]))


def records_at(stream: Waveforms, network: Network, triggers: Integers) -> Records:
    """Return the records around these trigger samples. Each event is numbered by the sample of its trigger."""
    layout = stream.layout
    crossing, total = network.crossing / layout.step[0], layout.sequences * layout.samples
    lead = _lead(stream, network)
    length = min(lead + round(TAIL * crossing) + 3 * BLOCK, total)
    firsts = np.clip(triggers - lead, 0, total - length)
    starts = layout.start[0] + layout.step[0] * firsts
    read = partial(cut_records, stream, network.channel - 1, firsts, length)
    return Records(triggers, starts, float(layout.step[0]), layout.volts_per_count, length, read)


def cut_records(stream: Waveforms, sensors: Integers, firsts: Integers, length: int, rows: range) -> NDArray[Any]:
    """Return the samples (events, sensors, samples) of the records that begin at these rows of `firsts`."""
    size, held, records = stream.layout.samples, range(0), []
    for first in firsts[rows.start : rows.stop].tolist():
        wanted = range(first // size, (first + length - 1) // size + 1)
        if wanted.start not in held or wanted.stop > held.stop:
            held, samples = wanted, _samples(stream, sensors, wanted)
        records.append(samples[:, first - held.start * size :][:, :length].copy())
    return np.array(records)
