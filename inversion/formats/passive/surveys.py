"""Making active surveys of the shots among triggered records, for sensors that both send and receive."""

import hashlib
from typing import Any

import numpy as np
from numpy.typing import NDArray

from inversion.common.problems import Problem
from inversion.common.words import counted
from inversion.experiment import Experiment, Layout, Sequences, Waveforms
from inversion.formats.passive.shots import Shots, find_shots
from inversion.formats.reading import Reading
from inversion.formats.traces.assembly import SAMPLE, lay_on_clock
from inversion.formats.traces.trace import Trace
from inversion.formats.transducers import as_sensors, as_transducers

SURVEY_KINDS = ("waveforms", "sequences", "transducers")
"""The kinds of record that the shots give."""
TRIGGERED = 1.0
"""If the shots fire at the same sample to within so many samples, the pulser triggers the recorder."""


class SurveyWaveforms(Waveforms):
    """The shots as a recording, with time zero at the firing. A missing shot and the sender's own trace are NaN."""

    def __init__(self, hits: Waveforms, shots: Shots) -> None:
        own, usual = hits.layout, float(np.median(shots.fired))
        count, step = int(shots.survey.max()) + 1, float(own.step[0])
        shape = (count, int(shots.sender.max()), own.receivers, own.samples)
        super().__init__(Layout(*shape, SAMPLE.str, 1.0, np.full(count, -usual * step), np.full(count, step)))
        is_shifted = shots.is_recorded & (np.quantile(np.abs(shots.fired - usual), 0.9) > TRIGGERED)
        fired = np.where(is_shifted, shots.fired, usual)
        self._hits = hits
        self._shots = {
            (int(survey), int(sender) - 1): (int(record), float(sample))
            for survey, sender, record, sample in zip(shots.survey, shots.sender, shots.record, fired, strict=True)
        }

    def checksum(self) -> str:
        """Return the SHA-256 of the samples.

        It does not depend on the files, which an earlier upload may have given.
        """
        digest, layout = hashlib.sha256(repr((self.layout.shape, self.layout.start[0])).encode()), self.layout
        for survey in range(layout.sequences):
            digest.update(self.block(range(survey, survey + 1), range(layout.sources), range(layout.receivers)).data)
        return digest.hexdigest()

    def block(self, sequences: range, sources: range, receivers: range) -> NDArray[Any]:
        start, step = self.layout.start[0], self.layout.step[0]
        block = np.full((len(sequences), len(sources), len(receivers), self.layout.samples), np.nan, SAMPLE)
        for row, column in np.ndindex(block.shape[:2]):
            if shot := self._shots.get((sequences[row], sources[column])):
                traces = self._hits.volts(self._hits.block(range(shot[0], shot[0] + 1), range(1), receivers)[0, 0])
                for receiver, volts, out in zip(receivers, traces, block[row, column], strict=True):
                    if receiver != sources[column]:
                        lay_on_clock(volts, Trace(-shot[1] * step, step, volts), start, step, out)
        return block


def share_positions(reading: Reading, before: Experiment) -> None:
    """Let one list of positions serve as both the sensors and the transducers, if only one of them is given."""
    data = reading.experiment
    is_listening = bool(data.hits or data.stream or data.arrivals)
    if data.sensors and data.waveforms and not data.hits and _follows(reading, before, "transducers", "sensors"):
        reading.update(transducers=as_transducers(data.sensors))
    elif data.transducers and is_listening and _follows(reading, before, "sensors", "transducers"):
        reading.update(sensors=as_sensors(data.transducers))


def _follows(reading: Reading, before: Experiment, kind: str, other: str) -> bool:
    """Return whether one list of positions is missing, or was a copy of the other list, which the files replace."""
    if kind in reading.changed:
        return False
    if (present := getattr(before, kind)) is None:
        return True
    if other not in reading.changed or (original := getattr(before, other)) is None:
        return False
    copy = as_transducers(original) if kind == "transducers" else as_sensors(original)
    return np.array_equal(copy.position, present.position)


def make_surveys(reading: Reading, before: Experiment, marked: tuple[Waveforms, Shots] | None) -> None:
    """Give the experiment the surveys among its triggered records, unless it has an active recording of its own.

    `marked` are the records that the recorder itself has marked as shots. Without them, shots are sought.
    """
    data = reading.experiment
    is_wanted = str(data.options.get("hits", {}).get("shots", True)).lower() != "false"
    records = marked[0] if marked else data.hits
    if not (is_wanted and records and data.sensors and (marked or {"hits", "sensors"} & reading.changed)):
        return
    if "waveforms" in reading.changed or (data.waveforms and not _are_surveys(data.waveforms, before, bool(marked))):
        return
    if not len(shots := marked[1] if marked else find_shots(records, data.sensors)):
        return
    first = np.unique(shots.survey, return_index=True)[1]
    times = (records.layout.start + records.layout.step * np.median(shots.fired))[shots.record]
    if _follows(reading, before, "transducers", "sensors"):
        reading.update(transducers=as_transducers(data.sensors))
    reading.update(
        waveforms=SurveyWaveforms(records, shots), sequences=Sequences(np.arange(1, len(first) + 1), times[first])
    )
    if not shots.is_recorded.all():
        message = (
            f"The sender’s own channel is silent in {counted(int((~shots.is_recorded).sum()), 'shot')}, so each is "
            "taken to fire at the same sample of its record. If the pulser does not trigger the recorder, "
            "add shots = false under [hits] in experiment.toml."
        )
        reading.problems.append(Problem(message, severity="warning"))


def _are_surveys(recording: Waveforms, before: Experiment, are_marked: bool) -> bool:
    """Return whether an earlier upload made this recording from the shots among its triggered records."""
    if not are_marked and (before.hits is None or recording.layout.shape[2:] != before.hits.layout.shape[2:]):
        return False
    return bool(np.isnan(recording.volts(recording.block(range(1), range(1), range(1)))).all())
