"""The trigger jitter of every shot and the drift of the rock, for methods that read one pair at a time."""

from collections.abc import Collection, Iterator
from dataclasses import replace
from typing import Self

import numpy as np

from inversion.common.arrays import Booleans
from inversion.common.progress import report_progress
from inversion.experiment import Experiment, Waveforms
from inversion.signals import survey
from inversion.signals.alignment import DIRECT_WINDOW, Aligner, Clock
from inversion.signals.band import Analytic, Band
from inversion.signals.calibration import Calibration
from inversion.signals.direct_changes import DirectChanges, DirectPaths

FEWEST_WITNESSES = 3
"""A shot's jitter is measured only if at least this many of its pairs can be used."""


class ShotTimer:
    """Measures each sequence's clock against the reference's. It follows a drift, so sequences must come in order."""

    def __init__(self, experiment: Experiment, calibration: Calibration, reference: int, usable: Booleans) -> None:
        waveforms, (sources, receivers) = survey.recording_of(experiment), survey.positions(experiment)
        self._timed = usable.sum(axis=1) >= FEWEST_WITNESSES
        direct = calibration.medium.times(sources[:, None], receivers) + calibration.pair_delays
        end = direct[calibration.usable].max() + 4 * DIRECT_WINDOW * calibration.period
        self._band = band = Band(waveforms.layout, calibration.period, reference, end)
        self._filters = calibration.filters(band)
        window = np.abs(band.times - direct[..., None]) < DIRECT_WINDOW * band.period
        intact = self._traces(waveforms, reference)
        detours = survey.detours(experiment, calibration.medium, usable & self._timed[:, None])
        self._aligner = Aligner(band, intact, window, detours, calibration.delay)
        self._paths = DirectPaths(experiment, calibration, band, intact, calibration.usable & self._timed[:, None])
        self.direct_changes: dict[int, DirectChanges] = {}
        """The changes of the direct pulses in the sequences that `clocks` was asked to examine."""

    @classmethod
    def of(cls, experiment: Experiment, calibration: Calibration, reference: int, witnesses: Booleans) -> Self | None:
        """Return a timer that uses the direct waves of the pairs in `witnesses` (sources, receivers).

        Return None if the rig is not calibrated, or if too few of those pairs are free of faults.
        """
        layout = survey.recording_of(experiment).layout
        usable = witnesses & calibration.usable & survey.through_pairs(experiment)
        if calibration.shaping is None or usable.sum(axis=1).max() < FEWEST_WITNESSES:
            return None
        return None if np.ptp(layout.start) or np.ptp(layout.step) else cls(experiment, calibration, reference, usable)

    def clock(self, waveforms: Waveforms, sequence: int) -> Clock:
        """Return one sequence's clock. The jitter of a source with too few witnesses is NaN."""
        return self._clock_of(self._traces(waveforms, sequence), sequence, examines=False)

    def _clock_of(self, traces: Analytic, sequence: int, *, examines: bool) -> Clock:
        aligned = self._aligner.align(traces)
        if examines:
            self.direct_changes[sequence] = self._paths.changes(aligned.traces, aligned.gains, aligned.clock)
        return replace(aligned.clock, jitter=np.where(self._timed, aligned.clock.jitter, np.nan))

    def clocks(self, waveforms: Waveforms, examined: Collection[int] = ()) -> Iterator[Clock]:
        """Yield the clock of every sequence of a recording, and report the progress."""
        count = waveforms.layout.sequences
        readings = waveforms.read_ahead(self._traces(waveforms, each) for each in range(1, count + 1))
        for sequence, traces in enumerate(readings, 1):
            yield self._clock_of(traces, sequence, examines=sequence in examined)
            report_progress(sequence / (count + 1), f"Timing sequence {sequence}")

    def _traces(self, waveforms: Waveforms, sequence: int) -> Analytic:
        return self._band.analytic(self._band.spectra(waveforms, sequence) * self._filters)
