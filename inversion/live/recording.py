"""Reading the complete sequences of a recording that grows, either as one file or by new files."""

import math
from abc import ABC, abstractmethod
from collections import Counter, defaultdict
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from inversion.common.problems import InputError, Problem
from inversion.experiment import Experiment
from inversion.experiment.waveforms import RecordedSequence
from inversion.formats.files import File, natural_order
from inversion.formats.reading import Unreadable
from inversion.formats.recognise import MAYBE_TRACE
from inversion.formats.recording import claim_by_pattern
from inversion.formats.traces.folder import HINTS, read_traces
from inversion.formats.traces.naming import KEY, family, places_by, proposals
from inversion.live.folder import GrowingFolder, obstacles

SET_UP, ONE_FILE = ("transducers", "rejections"), ("rig recording", "waveforms")


class WithReference(NamedTuple):
    """A sequence, and the reference sequence as it was read at the same moment."""

    reference: RecordedSequence
    sequence: RecordedSequence


class GrowingRecording(ABC):
    """A recording that the rig is still writing."""

    def __init__(self, experiment: Experiment, count: int) -> None:
        """`count` sequences have begun. The last of them may not be complete yet."""
        self.experiment, self.count = experiment, count

    @abstractmethod
    def read(self, reference: int, sequence: int) -> WithReference | None:
        """Return both sequences, or None until both are complete. Raise InputError for one that can never be read."""


class _OneFile(GrowingRecording):
    def __init__(self, experiment: Experiment) -> None:
        self._waveforms = experiment.waveforms
        super().__init__(
            replace(experiment, waveforms=None), self._waveforms.written_sequences() if self._waveforms else 0
        )

    def read(self, reference: int, sequence: int) -> WithReference | None:
        if self._waveforms is None or sequence > self.count:
            return None
        both = WithReference(
            *(RecordedSequence(self._waveforms, number - 1, number) for number in (reference, sequence))
        )
        if sequence < self.count:
            return both
        # A writer may make room first, and fill it afterwards. The end of the last trace that can show data tells.
        was, now = (np.nan_to_num(each.samples[..., -each.layout.samples // 4 :]).any(axis=2).ravel() for each in both)
        last = np.flatnonzero(was)[-1:] if sequence > reference else [-1]
        return both if now[last].all() else None


class _ManyFiles(GrowingRecording):
    def __init__(self, experiment: Experiment, folder: GrowingFolder, files: list[File]) -> None:
        usual = Counter(map(family, files)).most_common(1)[0][0]
        files = sorted((file for file in files if family(file) == usual), key=lambda file: natural_order(file.path))
        hints, groups = dict(experiment.options.get(HINTS, {})), defaultdict(list)
        hints[KEY] = hints.get(KEY) or proposals(files)[0]
        for file, place in places_by(str(hints[KEY]), files).items():
            groups[place.sequence].append(file)
        self._folder, self._groups = folder, [groups[key] for key in sorted(groups)]
        super().__init__(replace(experiment, options={**experiment.options, HINTS: hints}), len(groups))

    def read(self, reference: int, sequence: int) -> WithReference | None:
        """The reference is complete once the next sequence begins. A later one is complete once it is equally full."""
        if max(sequence, reference + 1) > self.count:
            return None
        intact, own, is_last = self._groups[reference - 1], self._groups[sequence - 1], sequence == self.count
        if is_last and len(own) < len(intact):
            return None
        reading, found = self._folder.reading(self.experiment), None
        with suppress(Unreadable):
            found = read_traces(list(dict.fromkeys(intact + own)), reading, gives_times=True)
        problems = obstacles(reading)
        if found and found.layout.sequences != 1 + (sequence > reference):
            cure = "Save each sequence in files of its own, or analyse the test when it is over."
            problems.append(Problem(f"It does not hold exactly one sequence. {cure}", own[0].path))
        if found is None or problems:
            if is_last:
                return None
            raise InputError(*problems)
        dated = reading.experiment.sequences
        last = RecordedSequence(found, found.layout.sequences - 1, sequence, dated.time[-1] if dated else math.nan)
        both = WithReference(RecordedSequence(found, 0, reference), last)
        was, now = (np.isfinite(each.samples).sum() for each in both)
        return None if is_last and now < was else both


def recording_in(folder: GrowingFolder) -> GrowingRecording:
    """Return the folder's recording with the experiment's set-up. Raise InputError while the set-up is unreadable."""
    reading = folder.read(SET_UP, SET_UP)
    if not obstacles(reading):
        kinds = dict(folder.kinds)
        claim_by_pattern(kinds, reading)
        single, sizes = folder.files_of(ONE_FILE), reading.experiment.options.get("rig", {})
        if traces := kinds.get("trace") or ([] if single else kinds.get(MAYBE_TRACE)):
            return _ManyFiles(reading.experiment, folder, traces)
        least = 2 * math.prod(sizes.get(name, 0) for name in ("sources", "receivers", "samples"))
        if any(file.size > least for file in single):
            reading = folder.read((*SET_UP, *ONE_FILE), (*SET_UP, "waveforms"))
    if problems := obstacles(reading):
        raise InputError(*problems)
    return _OneFile(reading.experiment)


def recording_kinds(folder: GrowingFolder) -> list[str]:
    """Return the kinds of file on which the fronts may depend.

    Most kinds count, since a trace can look like any table.
    """
    return [kind for kind in folder.kinds if kind not in ("pressure", "rig log", "hits", "stream", "emissions")]
