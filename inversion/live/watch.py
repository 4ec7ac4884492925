"""Following the folder of a running test, and keeping what has been found so far."""

import hashlib
import zlib
from dataclasses import replace

import numpy as np
import pandas as pd

from inversion.common.problems import InputError, Problem
from inversion.experiment import Experiment
from inversion.experiment.waveforms import RecordedSequence
from inversion.live.analysis import NUMBERS, Analysis
from inversion.live.faces import RECENT, Approach, faces_of, first_approach, gaps_to_faces
from inversion.live.folder import GrowingFolder, obstacles
from inversion.live.recording import GrowingRecording, recording_in
from inversion.methods.autopick.method import AUTOPICK_METHOD


class Watch:
    """Analyses a folder's sequences in turn. It starts again when the set-up or the reference sequence changes."""

    def __init__(self) -> None:
        self.analysis: Analysis | None = None
        self.experiment = Experiment()
        """The experiment as it was last read, without its waveforms."""
        self.problems: list[Problem] = []
        self.obstacle: Problem | None = None
        """The problem that keeps the files from being read, if there is one."""
        self.recorded = 0
        """The number of complete sequences."""
        self.identity = ""
        """A text that changes whenever the analysis starts again."""

    @property
    def done(self) -> int:
        """The number of the last sequence that was analysed."""
        return self.analysis.done if self.analysis else 0

    @property
    def stalled_by(self) -> Problem | None:
        """Return the reason why new sequences give no fronts at all, if there is one."""
        return self.obstacle or (self.analysis.problems[-1] if self.analysis and self.analysis.is_blind else None)

    def step(self, folder: GrowingFolder) -> dict[int, pd.DataFrame] | None:
        """Analyse one more sequence, and return the new fronts by sequence. Return None if no sequence is waiting."""
        try:
            recording = recording_in(folder)
            self.experiment = replace(recording.experiment, sequences=folder.sequences)
            self.problems, self.obstacle = obstacles(folder.timing), None
            return self._take_next(recording, AUTOPICK_METHOD.configure(self.experiment, {}).reference_sequence)
        except InputError as error:
            self.problems, self.obstacle = list(error.problems), error.problems[0]
            return None

    def _take_next(self, recording: GrowingRecording, reference: int) -> dict[int, pd.DataFrame] | None:
        self.recorded, wanted = recording.count, max(self.done + 1, reference) if self.analysis else reference
        try:
            both = recording.read(reference, wanted)
        except InputError as error:
            recording.read(reference, reference)  # Raises if the fault is the reference's.
            assert self.analysis
            self.analysis.skip(error.problems[0])
            return {}
        set_up = _set_up_of(recording.experiment)
        is_suspect = recording.count < self.done or not self.identity.startswith(set_up)
        first = both or (recording.read(reference, reference) if is_suspect else None)
        if first and (identity := f"{set_up}-{_checksum(first.reference)}") != self.identity:
            self.analysis, self.identity = Analysis(recording.experiment, first.reference), identity
            return {}
        if both is None or self.analysis is None:
            self.recorded = min(recording.count, max(self.done, reference - 1))
            return None
        return self.analysis.take(both.sequence)

    def history(self) -> pd.DataFrame:
        """Return a table with the time, status, radii and width of each sequence so far."""
        rows = self.analysis.rows if self.analysis else {}
        table = pd.DataFrame(rows.values(), columns=["status", *NUMBERS, "dated"])
        sequence, dated = np.array(list(rows), int), table.pop("dated").to_numpy(float)
        table.insert(0, "sequence", sequence)
        table.insert(1, "time_s", self.experiment.times_of(sequence) if self.experiment.sequences else dated)
        return table.astype(dict.fromkeys(NUMBERS, float))

    def nearest_face(self, sequence: int) -> str | None:
        """Return the face that is nearest to a sequence's fracture front, or None if the specimen's size is unknown."""
        assert self.analysis
        gaps = gaps_to_faces(self.experiment, self.analysis.shapes[sequence]["fracture"])
        return faces_of(self.experiment)[gaps.argmin()] if gaps.size else None

    def approach(self, fronts: pd.DataFrame, clock: str) -> Approach | None:
        """Return the approach to a face, from the rows of the history that have a front.

        `clock` names their time column.
        """
        assert self.analysis
        rows = fronts.dropna(subset=clock).tail(RECENT)
        if rows.empty:
            return None
        gaps = [gaps_to_faces(self.experiment, self.analysis.shapes[each]["fracture"]) for each in rows["sequence"]]
        error = rows["front_error_m"].iloc[-1]
        return first_approach(faces_of(self.experiment), rows[clock].to_numpy(float), np.array(gaps), error)


def _set_up_of(experiment: Experiment) -> str:
    tables = [each.columns() for each in (experiment.transducers, experiment.rejections) if each]
    columns = [column.tolist() for table in tables for column in table.values()]
    return hashlib.sha256(repr([experiment.properties(), experiment.options, columns]).encode()).hexdigest()


def _checksum(sequence: RecordedSequence) -> int:
    return zlib.crc32(np.ascontiguousarray(sequence.samples).data)
