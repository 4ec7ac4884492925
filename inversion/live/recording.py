"""The whole sequences of a recording that grows, as one file or as new files."""

import math
from abc import ABC, abstractmethod
from collections import Counter, defaultdict
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from inversion.common.problems import InputError, Problem
from inversion.experiment import Experiment, Layout, Waveforms
from inversion.formats.files import File, natural_order
from inversion.formats.reading import Unreadable
from inversion.formats.recognise import MAYBE_TRACE
from inversion.formats.recording import claim_by_pattern
from inversion.formats.traces.folder import HINTS, read_traces
from inversion.formats.traces.naming import KEY, family, places_by, proposals
from inversion.live.folder import GrowingFolder, obstacles

SET_UP, ONE_FILE = ("transducers", "rejections"), ("rig recording", "waveforms")


class AgainstReference(Waveforms):
    """Two sequences in memory. The first is the reference, and every later number stands for the other."""

    def __init__(self, recording: Waveforms, indices: tuple[int, int], time: float = math.nan) -> None:
        """`time` is the other's, where the instrument has dated it."""
        whole, rows = recording.layout, list(indices)
        super().__init__(replace(whole, sequences=2, start=whole.start[rows], step=whole.step[rows]))
        channels = range(whole.sources), range(whole.receivers)
        self.samples = [recording.block(range(index, index + 1), *channels)[0] for index in indices]
        self.time = time

    def block(self, sequences: range, sources: range, receivers: range) -> NDArray[Any]:
        pairs = np.s_[sources.start : sources.stop, receivers.start : receivers.stop]
        chosen = [self.samples[min(index, 1)][pairs] for index in sequences]
        return chosen[0][None] if len(chosen) == 1 else np.array(chosen)

    def fits(self, layout: Layout) -> bool:
        own, slack = self.layout, layout.step[0] / 100
        clocks = np.r_[own.start - layout.start, (own.step - layout.step) * own.samples]
        return own.shape == layout.shape and bool(np.abs(clocks).max() < slack)


class GrowingRecording(ABC):
    def __init__(self, experiment: Experiment, count: int) -> None:
        """`count` sequences have begun, of which the last may not be whole."""
        self.experiment, self.count = experiment, count

    @abstractmethod
    def read(self, reference: int, sequence: int) -> AgainstReference | None:
        """None until both are whole. Raises InputError for one that will never be."""


class _OneFile(GrowingRecording):
    def __init__(self, experiment: Experiment) -> None:
        self._waveforms = experiment.waveforms
        super().__init__(
            replace(experiment, waveforms=None), self._waveforms.written_sequences() if self._waveforms else 0
        )

    def read(self, reference: int, sequence: int) -> AgainstReference | None:
        if self._waveforms is None or sequence > self.count:
            return None
        both = AgainstReference(self._waveforms, (reference - 1, sequence - 1))
        if sequence < self.count:
            return both
        # A writer may make room first, and fill it afterwards. The end of the last trace that can show data tells.
        was, now = (np.nan_to_num(each[..., -each.shape[2] // 4 :]).any(axis=2).ravel() for each in both.samples)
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

    def read(self, reference: int, sequence: int) -> AgainstReference | None:
        """Only the next sequence shows that the reference is whole. Another is whole once it is as full."""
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
        both = AgainstReference(found, (0, found.layout.sequences - 1), dated.time[-1] if dated else math.nan)
        was, now = (np.isfinite(each).sum() for each in both.samples)
        return None if is_last and now < was else both


def recording_in(folder: GrowingFolder) -> GrowingRecording:
    """With the experiment's set-up. Raises InputError while that cannot be read."""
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
    """The kinds of file on which the fronts may depend. A trace can look like any table, or like none."""
    return [kind for kind in folder.kinds if kind not in ("pressure", "rig log", "hits", "stream", "emissions")]
