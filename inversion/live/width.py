"""The widest opening in one sequence, by the method of `transmission`."""

import math
from dataclasses import replace

import pandas as pd

from inversion.experiment import Experiment
from inversion.methods.transmission.layer import Layer
from inversion.methods.transmission.method import TRANSMISSION_METHOD, finish, pulses_against
from inversion.signals.calibration import Calibration


class WidthGauge:
    """The experiment's waveforms are the reference and the sequence that is measured."""

    def __init__(self, experiment: Experiment, calibration: Calibration) -> None:
        self._experiment, self._calibration = replace(experiment, sequences=None), calibration
        self._settings = TRANSMISSION_METHOD.configure(experiment, {"intact_sequences": "1"})
        self._squares, self._count = 0.0, 0
        """Of the widths in intact rock, which are noise."""

    def widest(self, fronts: pd.DataFrame, *, is_intact: bool) -> tuple[float, float]:
        """With its error. NaN where no path gives a width."""
        experiment = replace(self._experiment, results={"fronts": {"fronts": fronts.assign(sequence=2)}})
        has_layer = Layer.of(experiment, self._calibration.medium.vp) is not None
        if not has_layer or not (pulses := pulses_against(experiment, self._settings, 1, self._calibration)):
            return math.nan, math.nan
        rows = finish(experiment, self._settings, pulses)["transmission"]
        rows = rows[(rows["sequence"] == 2) & rows["width_valid"] & rows["width_m"].notna()]
        if is_intact:
            self._squares, self._count = self._squares + (rows["width_m"] ** 2).sum(), self._count + len(rows)
        if is_intact or rows.empty:
            return math.nan, math.nan
        row = rows.iloc[int(rows["width_m"].argmax())]
        return row["width_m"], math.sqrt(row["width_error_m"] ** 2 + self._squares / max(self._count, 1))
