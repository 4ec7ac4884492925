"""The rows of the `transmission` table, for a whole recording and for one sequence of a running test alike."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from inversion.common.arrays import Integers
from inversion.experiment import Experiment
from inversion.methods.transmission import measure
from inversion.methods.transmission.layer import Layer
from inversion.methods.transmission.pairs import ACROSS, on_one_side
from inversion.methods.transmission.plane import FracturePlane
from inversion.methods.transmission.settings import PAPER_FREQUENCY, PAPER_WINDOW, TransmissionSettings
from inversion.physics.fresnel import fresnel_radius
from inversion.physics.medium import Medium, stated_layers
from inversion.signals.alignment import Clock
from inversion.signals.calibration import Calibration
from inversion.signals.gather import Gather, pair_gather
from inversion.signals.survey import distances, earliest_direct_waves, recording_of, source_frequency
from inversion.signals.timing import ShotTimer


def read_pair(experiment: Experiment, pair: Any, frequency: float) -> tuple[Gather, Callable[[int], float | None]]:
    """Return a pair's traces in all sequences, and a function that gives the time of the direct pulse in a row."""
    gather = pair_gather(recording_of(experiment), pair["source"], pair["receiver"])
    earliest = earliest_direct_waves(experiment)[pair["source"] - 1, pair["receiver"] - 1]
    return gather, measure.pulse_peaks(gather, earliest, frequency, pair["phase"] == "S")


class PulseMeter:
    """Measures the amplitude ratios and widths of the facing pairs."""

    def __init__(
        self, experiment: Experiment, settings: TransmissionSettings, calibration: Calibration, reference: int
    ) -> None:
        """`reference` is the number of the intact sequence within the experiment's recording."""
        self._frequency, self._band = source_frequency(experiment), settings.band(experiment)
        self._window = settings.window or PAPER_WINDOW * PAPER_FREQUENCY / self._frequency
        self._pairs: list[Any] = settings.pairs(experiment).to_dict("records")
        self._kept, self._distances = calibration.kept, distances(experiment)
        self.plane = FracturePlane.of(experiment, settings.normal)
        medium = (
            calibration.medium if calibration.medium.layering else replace(Medium.stated(experiment), layering=None)
        )
        self._vp = medium.vp_along(self.plane.normal)
        self._vs = self._vp * stated_layers(experiment).vs_vp
        self._layer = Layer.of(experiment, self._vp)
        self.timer = (
            ShotTimer.of(experiment, calibration, reference, on_one_side(experiment, self.plane))
            if self._layer
            else None
        )
        """The timer of the shots. It is None if no widths are measured, or if the shots cannot be timed."""

    def reference_pulses(self, experiment: Experiment, reference: int) -> Iterator[tuple[Any, Gather, float]]:
        """Yield each usable pair with its traces and the time of its direct pulse in the reference sequence."""
        for pair in self._pairs:
            gather, peak_of = read_pair(experiment, pair, self._frequency)
            if self._kept[pair["source"] - 1, pair["receiver"] - 1] and (peak := peak_of(reference - 1)) is not None:
                yield pair, gather, peak

    def rows(
        self, pair: Any, gather: Gather, peak: float, sequences: Integers, reference: int, clocks: list[Clock] | None
    ) -> pd.DataFrame:
        """Return a row for each trace of one pair. `sequences` numbers the traces, and includes `reference`."""
        source, receiver = pair["source"] - 1, pair["receiver"] - 1
        pulse = measure.cut_pulse(gather, sequences.tolist().index(reference), peak, self._frequency, self._window)
        width = misfit = np.full(len(sequences), np.nan)
        lags = np.array([each.lag(source, peak) for each in clocks] if clocks else [np.nan] * len(sequences))
        if self._layer and pair["path"] == ACROSS and pair["phase"] == "P":
            layer = self._layer.at_incidence(pair["incidence_rad"], self._vp, self._vs)
            width, misfit = measure.widths(pulse, layer, self._band, np.nan_to_num(lags))
        recorded = np.where(gather.is_missing, np.nan, 1)
        columns = {
            "amplitude_ratio": recorded * measure.amplitude_ratios(pulse),
            "width_m": recorded * width,
            "misfit": recorded * misfit,
            "reference_sequence": reference,
            "correction_s": lags,
            "fresnel_m": fresnel_radius(self._vp / self._frequency, self._distances[source, receiver]),
            "vp_m_s": self._vp,
        }
        return pd.DataFrame({"sequence": sequences, **pair, **columns})
