"""Reading the files in traces/, or an instrument's files in any folder, as the experiment's recording."""

from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime
from itertools import pairwise

import numpy as np

from inversion.experiment import Sequences, Waveforms
from inversion.formats.files import File, natural_order
from inversion.formats.reading import ATTACHMENT, Reading, Source, Unreadable
from inversion.formats.recognise import holds_numbers
from inversion.formats.tables.clock import seconds_of
from inversion.formats.traces.assembly import Assembly
from inversion.formats.traces.instruments import SUFFIXES, is_capture, traces_in
from inversion.formats.traces.naming import ask_places, family

HINTS = "traces"


def read_traces(files: Sequence[File], reading: Reading, *, gives_times: bool) -> Waveforms:
    """Return the recording. One unreadable file stops it, because leaving that out would shift the later sequences."""
    files = _without_side_files(sorted(files, key=lambda file: natural_order(file.path)), reading)
    first = Source(files[0], reading, HINTS)
    places, assembly, is_whole = ask_places(first, files), Assembly(first), True
    for file in files:
        source, before = Source(file, reading, HINTS), len(assembly)
        if file not in places:
            reading.kinds[file] = ATTACHMENT
            source.warn("The pattern under [traces] does not fit its name, so it is only kept as an attachment.")
            continue
        with suppress(Unreadable):
            assembly.add(source, places[file], traces_in(source))
        is_whole &= len(assembly) > before
        if any(question.table == HINTS for question in reading.open_questions):
            raise Unreadable
    if not is_whole:
        raise Unreadable
    waveforms, fired = assembly.recording()
    if gives_times:
        _time_sequences(first, fired)
    return waveforms


def _without_side_files(files: list[File], reading: Reading) -> list[File]:
    """Leave out the settings that an oscilloscope saves beside its traces, and text copies of binary traces."""
    binary = {(file.folders, file.stem): file for file in files if file.suffix in SUFFIXES}
    reasons = {
        file: f"{twin.name} holds the same trace."
        for file in files
        if (twin := binary.get((file.folders, file.stem), file)).suffix != file.suffix
    }
    families = Counter(map(family, files))
    has_own_kind = {file.suffix for file in files if families[family(file)] > 1 and _looks_like_trace(file)}
    for file in files:
        if file not in reasons and (families[family(file)] == 1 or file.suffix not in has_own_kind):
            reasons[file] = _fault_of(file, reading)
    reasons = {file: reason for file, reason in reasons.items() if reason}
    if len(reasons) == len(files):
        return files
    for file, reason in reasons.items():
        reading.kinds[file] = ATTACHMENT
        reading.warn(file, f"It is not taken for one of the traces, and is only kept as an attachment. {reason}")
    return [file for file in files if file not in reasons]


def _looks_like_trace(file: File) -> bool:
    return is_capture(file) or holds_numbers(file)


def _fault_of(file: File, reading: Reading) -> str:
    trial = Reading(reading.experiment, reading.answers, remembered=reading.remembered)
    with suppress(Unreadable):
        next(traces_in(Source(file, trial, HINTS)), None)
    faults = [each.message for each in trial.errors] + [f"{each.prompt} {each.cure}" for each in trial.open_questions]
    return faults[0] if faults else ""


def _time_sequences(source: Source, fired: list[datetime | None]) -> None:
    """Take the sequences' times from the instrument's clock, if it has dated every sequence in order."""
    moments = [each for each in fired if each]
    if (
        len(moments) == len(fired) > 1
        and len({each.tzinfo for each in moments}) == 1
        and all(before < after for before, after in pairwise(moments))
    ):
        source.reading.update(sequences=Sequences(np.arange(1, len(moments) + 1), seconds_of(source, moments)))
