"""Joining the blocks of a continuous acquisition into one stream."""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from inversion.experiment import Layout, Waveforms
from inversion.formats import limits
from inversion.formats.passive.arrays import PIECE, stream_in
from inversion.formats.passive.hits import Hit
from inversion.formats.reading import Source
from inversion.formats.traces.assembly import SAMPLE
from inversion.formats.waveforms.raw import check_rate

TOUCHING = 1e-3
"""A block follows another without a gap if it starts within this share of a block's length of that one's end."""


def are_gapless(blocks: Sequence[Hit]) -> bool:
    """Return whether most of each channel's records begin where the one before ends."""
    ordered = sorted(blocks, key=lambda each: (each.channel, each.time))
    touch = [
        abs(later.time - later.lead - (earlier.time - earlier.lead + earlier.length)) <= TOUCHING * earlier.length
        for earlier, later in pairwise(ordered)
        if earlier.channel == later.channel
    ]
    return 2 * sum(touch) > len(touch)


def as_stream(source: Source, blocks: Sequence[Hit], size: int) -> Waveforms:
    """Return the blocks as one stream, with zeros wherever nothing was recorded. `size` is that of their files."""
    assert blocks[0].trace is not None
    step, channels = blocks[0].trace(2).step, {each.channel for each in blocks}
    check_rate(source, 1 / step)
    start = min(each.time - each.lead for each in blocks)
    length = round((max(each.time - each.lead + each.length for each in blocks) - start) / step)
    if not 1 <= min(channels) <= max(channels) <= limits.CHANNELS or length < 2:
        raise ValueError("no such channel or length")
    if limits.expands_too_far(size, max(channels) * length * SAMPLE.itemsize):
        source.fail("Its continuous record has long pauses. Export each stretch of it as a file of its own.")
    filled = 0
    with (location := source.reading.scratch.new_path()).open("wb") as out:
        out.truncate(max(channels) * length * SAMPLE.itemsize)
        for block in blocks:
            assert block.trace is not None
            first = round((block.time - block.lead - start) / step)
            if not math.isclose((trace := block.trace(length - first)).step, step):
                source.fail("Its channels have different sampling rates. Export those of one rate.")
            out.seek(((block.channel - 1) * length + first) * SAMPLE.itemsize)
            out.write(np.nan_to_num(trace.volts).astype(SAMPLE).data)
            filled += len(trace.volts)
    if (missing := (length - filled / len(channels)) * step) > TOUCHING * blocks[0].length * len(blocks):
        source.warn(f"Its continuous record has gaps of {missing:.3g} s in all. They are filled with zeros.")
    piece = min(PIECE, length)
    pieces = np.ones(math.ceil(length / piece))
    layout = Layout(len(pieces), 1, max(channels), piece, SAMPLE.str, 1.0, start * pieces, step * pieces)
    return stream_in(location, 0, SAMPLE, layout, length, source.reading.scratch, is_by_sensor=True)
