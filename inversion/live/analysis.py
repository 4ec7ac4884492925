"""A test's fronts, width and channels a sequence at a time, by the picker of `autopick`."""

import math
from collections import deque
from dataclasses import replace
from typing import Any

import pandas as pd

from inversion.bayes.table_rows import GrowingTables
from inversion.common.problems import InputError, Problem
from inversion.experiment import Experiment, Waveforms
from inversion.live.faces import faces_of, gaps_to_faces
from inversion.live.health import channel_health, pair_levels
from inversion.live.recording import AgainstReference
from inversion.live.width import WidthGauge
from inversion.methods.autopick.method import AUTOPICK_METHOD
from inversion.methods.autopick.picker import Picker
from inversion.methods.autopick.tracking import INTACT, Outcome
from inversion.methods.base import Tables
from inversion.methods.fronts.best_fronts import most_probable
from inversion.methods.fronts.tables import front_of
from inversion.physics.front import PlanarFront
from inversion.signals.calibration import calibrate
from inversion.signals.tables import channels_table

UNREADABLE = "unreadable"
NUMBERS = (
    "radius_m", "front_error_m", "fluid_radius_m", "fluid_front_error_m", "width_m", "width_error_m", "face_distance_m",
)  # fmt: skip


class _Latest(Waveforms):
    """The one recording that the picker keeps hold of, whose samples are exchanged for each sequence."""

    def __init__(self, first: AgainstReference) -> None:
        super().__init__(first.layout)
        self.held: AgainstReference | None = first

    def block(self, sequences: range, sources: range, receivers: range) -> Any:
        assert self.held
        return self.held.block(sequences, sources, receivers)


class Analysis:
    """Of one set-up and one reference sequence. It can be pickled between sequences."""

    def __init__(self, experiment: Experiment, reference: int, first: AgainstReference) -> None:
        self._latest, self.done = _Latest(first), reference
        self.experiment = experiment = replace(experiment, waveforms=self._latest)
        self.settings = AUTOPICK_METHOD.configure(experiment, {"reference_sequence": 1})
        self.rows: dict[int, dict[str, Any]] = {reference: {"status": INTACT}}
        """By sequence: its status, NUMBERS, and the time that its instrument gave it."""
        self.shapes: dict[int, dict[str, PlanarFront]] = {}
        self.result: Tables = {}
        """The tables of the last sequence that has a front."""
        self.problems: deque[Problem] = deque(maxlen=3)
        self.channels, self._picker = pd.DataFrame(), None
        try:
            AUTOPICK_METHOD.plan(experiment, self.settings)
            calibration = calibrate(experiment)
            self._levels, self._channels = (
                pair_levels(experiment, first.samples[0]),
                channels_table(experiment, calibration),
            )
            self.channels = channel_health(self._channels, self._levels, self._levels)
            self._gauge, self._picker = (
                WidthGauge(experiment, calibration),
                Picker(experiment, self.settings, calibration),
            )
        except InputError as error:
            self.problems.extend(error.problems)
        self._latest.held = None

    @property
    def is_blind(self) -> bool:
        """Return whether the picker could not be set up, or the latest sequence could not be read."""
        return self._picker is None or self.rows[self.done]["status"] == UNREADABLE

    def take(self, both: AgainstReference) -> dict[int, pd.DataFrame]:
        """The next sequence. Returns the `fronts` of each sequence that it has given any."""
        if not both.fits(self._latest.layout):
            self.skip(Problem("Its traces have another length or clock than the reference’s. Check the recorder."))
            return {}
        self.done += 1
        if len(self.channels):
            self.channels = channel_health(self._channels, self._levels, pair_levels(self.experiment, both.samples[1]))
        if self._picker is None:
            return {}
        self._latest.held = both
        fronts = {each.sequence: self._record(self._picker, each) for each in self._picker.tracker.take(self.done)}
        row = self.rows[self.done]
        row["width_m"], row["width_error_m"] = self._gauge.widest(fronts[self.done], is_intact=row["status"] == INTACT)
        row["dated"], self._latest.held = both.time, None
        return {sequence: rows for sequence, rows in fronts.items() if len(rows)}

    def skip(self, problem: Problem) -> None:
        self.done += 1
        self.rows[self.done] = {"status": UNREADABLE}
        self.problems.append(replace(problem, message=f"Sequence {self.done} is left out. {problem.message}"))

    def _record(self, picker: Picker, outcome: Outcome) -> pd.DataFrame:
        picker.add_rows(growing := GrowingTables(), outcome)
        tables, row = picker.result(self.experiment, growing), self.rows.setdefault(outcome.sequence, {})
        row["status"] = outcome.status
        for best in most_probable(tables["fronts"]).to_dict("records") if len(tables["fronts"]) else ():
            prefix = "fluid_" * (best["front"] == "fluid")
            row |= {prefix + name: best[name] for name in ("radius_m", "front_error_m")}
            self.shapes.setdefault(outcome.sequence, {})[best["front"]] = shape = front_of(best)
            if not prefix:
                row["face_distance_m"] = (
                    gaps_to_faces(self.experiment, shape).min() if faces_of(self.experiment) else math.nan
                )
                self.result = tables
        return tables["fronts"]
