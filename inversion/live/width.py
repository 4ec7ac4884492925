"""The largest width of the fracture in each sequence of a running test, measured by `transmission`."""

import math

from inversion.experiment.waveforms import RecordedSequence
from inversion.methods.base import LiveStart, Tables
from inversion.methods.transmission.layer import Layer
from inversion.methods.transmission.method import TRANSMISSION_METHOD


class WidthGauge:
    """Finds each sequence's largest width. It learns the noise of the widths from the intact sequences."""

    def __init__(self, start: LiveStart) -> None:
        assert TRANSMISSION_METHOD.begin is not None
        has_layer = Layer.of(start.experiment, start.calibration.medium.vp) is not None
        settings = TRANSMISSION_METHOD.configure(start.experiment, {})
        self._stepper = TRANSMISSION_METHOD.begin(start, settings) if has_layer else None
        self._squares, self._count = 0.0, 0

    def widest(self, sequence: RecordedSequence, fronts: Tables, *, is_intact: bool) -> tuple[float, float]:
        """Return the largest width and its error in metres. Both are NaN in intact rock, or if no path gives one."""
        if self._stepper is None or not (found := self._stepper.step(sequence, {"fronts": fronts})):
            return math.nan, math.nan
        rows = found[sequence.number]["transmission"]
        rows = rows[rows["width_valid"] & rows["width_m"].notna()]
        if is_intact:
            self._squares, self._count = self._squares + (rows["width_m"] ** 2).sum(), self._count + len(rows)
        if is_intact or rows.empty:
            return math.nan, math.nan
        row = rows.iloc[int(rows["width_m"].argmax())]
        return row["width_m"], math.sqrt(row["width_error_m"] ** 2 + self._squares / max(self._count, 1))
