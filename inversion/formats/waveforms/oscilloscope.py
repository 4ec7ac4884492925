"""A folder of oscilloscope text files: time and volts, a file a sequence, for one source and one receiver."""

import re
from collections import Counter
from contextlib import suppress
from dataclasses import replace
from itertools import dropwhile, islice

import numpy as np

from inversion.common import units as u
from inversion.common.arrays import Floats
from inversion.experiment import Waveforms
from inversion.formats import limits
from inversion.formats.files import File, natural_order
from inversion.formats.logs import split_label
from inversion.formats.reading import Reading, Source, Unreadable, settled
from inversion.formats.tables import Table
from inversion.formats.tables.grid import Row, Split, splits, to_array
from inversion.formats.tables.numbers import is_number
from inversion.formats.tables.table import unit_size
from inversion.formats.waveforms.raw import RawArray, RawWaveforms, layout_of

SAMPLE = np.dtype("<f4")


def read_traces(files: list[File], reading: Reading) -> Waveforms:
    sources = [Source(file, reading, "traces") for file in sorted(files, key=lambda file: natural_order(file.path))]
    clocks, lengths = [], []
    packed = reading.scratch.new_path()
    with packed.open("wb") as spooled:
        for source in sources:
            with suppress(Unreadable):
                clock, volts = _read_trace(source)
                clocks.append(clock)
                lengths.append(len(volts))
                spooled.write(volts.astype(SAMPLE).tobytes())
            if any(question.table == "traces" for question in reading.open_questions):
                break
    if len(clocks) < len(sources) or np.isnan(clocks).any():
        raise Unreadable

    shape = (len(sources), 1, 1, max(lengths))
    start, step = np.array(clocks).T
    layout = replace(
        layout_of(sources[0], (1, 1, 1, shape[3]), SAMPLE, 1 / step[0]), sequences=shape[0], start=start, step=step
    )
    padded = reading.scratch.new_path()
    with packed.open("rb") as short, padded.open("wb") as spooled:
        for length in lengths:
            spooled.write(short.read(length * SAMPLE.itemsize) + np.full(shape[3] - length, np.nan, SAMPLE).tobytes())
    return RawWaveforms(layout, [RawArray(padded, 0, shape, SAMPLE)], reading.scratch)


def _read_trace(source: Source) -> tuple[tuple[float, float], Floats]:
    """The start and step of its clock, and its volts."""
    table = _table(source)
    column = 1
    if len(table.labels) > 2:
        column = table.labels.index(settled(source.ask("channel", "Which column is the signal?", table.labels[1:])))
    table.require(0)
    time, volts = table.numbers(0), table.numbers(column)
    if np.isnan(time).any():
        raise Unreadable
    if len(time) > limits.TRACE_SAMPLES:
        source.fail(f"It has over {limits.TRACE_SAMPLES:,} samples. Save a shorter window.")
    step = (time[-1] - time[0]) / max(len(time) - 1, 1)
    # Printed times are rounded, so each may be off its place by a fraction of a step.
    if step <= 0 or np.abs(time - time[0] - step * np.arange(len(time))).max() > 0.45 * step:
        worst = np.argmax(np.abs(np.diff(time, prepend=time[0] - step) - step))
        source.fail(
            "Time does not advance in equal steps here. Look for a missing or repeated row.", table.lines[worst]
        )
    second, _ = unit_size(source, table.labels[0], _unit(table.labels[0], u.S), u.S, "time_unit")
    volt = u.size_of(_unit(table.labels[column], u.V), u.V) or 1.0
    return (time[0] * second, step * second), np.clip(volts * volt, -1e30, 1e30)


def _unit(label: str, like: u.Unit) -> str:
    """Oscilloscopes may head a column with nothing but its unit: second, Volt."""
    return split_label(label)[1] or (label if u.size_of(label, like) else "")


def _table(source: Source) -> Table:
    """The columns that hold numbers on most lines. Some oscilloscopes list their settings beside them."""
    for split in splits(source):
        opening = list(islice(split.rows(), 400))
        patterns = Counter(_numeric(cells) for _, cells in opening)
        if not patterns:
            break
        columns, count = patterns.most_common(1)[0]
        if len(columns) >= 2 and 2 * count > len(opening):
            return _columns(source, split, opening, columns)
    source.fail("No two columns of numbers were found. Save the trace as text, with time and volts on each line.")


def _numeric(cells: list[str]) -> tuple[int, ...]:
    return tuple(index for index, cell in enumerate(cells) if is_number(cell))


def _columns(source: Source, split: Split, opening: list[Row], columns: tuple[int, ...]) -> Table:
    def picked(cells: list[str]) -> list[str]:
        return [cells[index] if index < len(cells) else "" for index in columns]

    def is_preamble(row: Row) -> bool:
        return not all(map(is_number, picked(row[1])))

    preamble = [cells for _, cells in opening[: len(opening) - len(list(dropwhile(is_preamble, opening)))]]
    names = [
        picked(cells)
        for cells in preamble[-2:]
        if len(cells) == columns[-1] + 1 and not any(map(re.compile(r"\W*\d").match, cells))
    ]
    labels = ["time", *(f"column {index + 1}" for index in columns[1:])]
    if names:
        labels = (
            [f"{name} ({unit.strip('()[]')})" for name, unit in zip(*names, strict=True)]
            if len(names) == 2
            else names[0]
        )
    source.header = [*labels, *re.findall(r"[^\W\d]+", " ".join(preamble[0]) if preamble else "")[:2]]
    rows = (
        (line, picked(cells)) for line, cells in dropwhile(is_preamble, split.rows()) if not cells[0].startswith("#")
    )
    lines, cells = to_array(source, rows, len(columns))
    source.preview = tuple(map(tuple, [labels, *cells[:: max(len(cells) // 5, 1)].tolist()]))
    return Table(source, labels, lines, cells, separator=split.separator)
