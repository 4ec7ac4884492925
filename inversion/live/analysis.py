"""The fronts, width and channels of a running test, found one sequence at a time."""

import math
from collections import deque
from dataclasses import replace
from typing import Any

import pandas as pd

from inversion.common.problems import InputError, Problem
from inversion.experiment import Experiment
from inversion.experiment.waveforms import RecordedSequence
from inversion.live.faces import gaps_to_faces
from inversion.live.health import ChannelMonitor
from inversion.live.width import WidthGauge
from inversion.methods.autopick.method import AUTOPICK_METHOD
from inversion.methods.autopick.pairs import check_recording
from inversion.methods.autopick.tracking import INTACT
from inversion.methods.base import LiveStart, Stepper, Tables
from inversion.methods.fronts.best_fronts import most_probable
from inversion.methods.fronts.tables import front_of
from inversion.physics.front import PlanarFront
from inversion.signals.calibration import calibrate

UNREADABLE = "unreadable"
NUMBERS = (
    "radius_m", "front_error_m", "fluid_radius_m", "fluid_front_error_m", "width_m", "width_error_m", "face_distance_m",
)  # fmt: skip


class Analysis:
    """The live analysis for one set-up and one reference sequence. It can be pickled between sequences."""

    def __init__(self, experiment: Experiment, reference: RecordedSequence) -> None:
        self.experiment, self._layout, self.done = experiment, reference.layout, reference.number
        self.settings = AUTOPICK_METHOD.configure(experiment, {})
        self.rows: dict[int, dict[str, Any]] = {reference.number: {"status": INTACT}}
        """For each sequence, its status, its NUMBERS, and the time that its instrument gave it."""
        self.shapes: dict[int, dict[str, PlanarFront]] = {}
        self.result: Tables = {}
        """The tables of the last sequence that has a front."""
        self.problems: deque[Problem] = deque(maxlen=3)
        self.channels = pd.DataFrame()
        self._picker: Stepper | None = None
        try:
            self._begin(replace(experiment, waveforms=reference), reference)
        except InputError as error:
            self.problems.extend(error.problems)

    def _begin(self, experiment: Experiment, reference: RecordedSequence) -> None:
        assert AUTOPICK_METHOD.begin is not None
        AUTOPICK_METHOD.check_needs(experiment)
        check_recording(experiment)
        start = LiveStart(experiment, reference.number, calibrate(experiment))
        self._monitor = ChannelMonitor(experiment, start.calibration, reference)
        self.channels = self._monitor.check(reference)
        self._gauge, self._picker = WidthGauge(start), AUTOPICK_METHOD.begin(start, self.settings)

    @property
    def is_blind(self) -> bool:
        """Whether the picker could not be set up, or the latest sequence could not be read."""
        return self._picker is None or self.rows[self.done]["status"] == UNREADABLE

    def take(self, sequence: RecordedSequence) -> dict[int, pd.DataFrame]:
        """Analyse the next sequence. Return the `fronts` table of each sequence that has gained a front."""
        if not sequence.matches(self._layout):
            self.skip(Problem("Its traces have another length or clock than the reference’s. Check the recorder."))
            return {}
        self.done = sequence.number
        if len(self.channels):
            self.channels = self._monitor.check(sequence)
        if self._picker is None:
            return {}
        found = self._picker.step(sequence, {})
        for number, tables in found.items():
            self._record(number, tables)
        row = self.rows[self.done]
        width, error = self._gauge.widest(sequence, found[self.done], is_intact=row["status"] == INTACT)
        row |= {"width_m": width, "width_error_m": error, "dated": sequence.time}
        return {number: tables["fronts"] for number, tables in found.items() if len(tables["fronts"])}

    def skip(self, problem: Problem) -> None:
        """Leave out the next sequence, and keep the reason."""
        self.done += 1
        self.rows[self.done] = {"status": UNREADABLE}
        self.problems.append(replace(problem, message=f"Sequence {self.done} is left out. {problem.message}"))

    def _record(self, sequence: int, tables: Tables) -> None:
        row = self.rows.setdefault(sequence, {})
        row["status"] = tables["detection"]["status"].iloc[0]
        for best in most_probable(tables["fronts"]).to_dict("records") if len(tables["fronts"]) else ():
            prefix = "fluid_" * (best["front"] == "fluid")
            row |= {prefix + name: best[name] for name in ("radius_m", "front_error_m")}
            self.shapes.setdefault(sequence, {})[best["front"]] = front = front_of(best)
            if not prefix:
                row["face_distance_m"] = min(gaps_to_faces(self.experiment, front), default=math.nan)
                self.result = tables
