"""The settings of `transmission`."""

from typing import Literal

import pandas as pd
from pydantic import field_validator

from inversion.common.quantities import entry
from inversion.common.ranges import check_ranges
from inversion.common.units import DEG, KHZ, UM, US
from inversion.experiment import Experiment
from inversion.methods.base import Settings
from inversion.methods.transmission.pairs import facing_pairs
from inversion.methods.transmission.plane import FracturePlane
from inversion.signals.survey import source_frequency

PAPER_FREQUENCY, PAPER_WINDOW, PAPER_BAND = 750e3, 14e-6, (500e3, 1100e3)
"""The source frequency, time window and frequency band of Liu, Lecampion and Blum (2020)."""
SCALED = "Blank means the published {}, scaled to the source’s frequency."


class TransmissionSettings(Settings):
    """The choice of the reference, of the pulse's window and band, and of the pairs."""

    reference_sequence: int | None = entry(
        None,
        "Reference sequence",
        limits=(1, 100_000),
        help="A sequence of intact rock. Blank means the first that has pulses.",
        group="Pulse",
    )
    intact_sequences: str | None = entry(
        None,
        "Intact sequences",
        help="They give the noise of the widths. Blank means those before initiation.",
        group="Pulse",
    )
    window: float | None = entry(None, "Window", US, (0.1, 1000), help=SCALED.format("14 µs"), group="Pulse")
    band_low: float | None = entry(None, "Band from", KHZ, (1, 50_000), help=SCALED.format("500 kHz"), group="Pulse")
    band_high: float | None = entry(None, "Band to", KHZ, (1, 50_000), help=SCALED.format("1,100 kHz"), group="Pulse")
    normal: Literal["z", "x", "y", "events"] | None = entry(
        None,
        "Normal of the fracture",
        help="An axis, or the plane of the catalogue’s events. Blank means the plane of the fronts, or else z.",
        group="Maps",
    )
    max_angle: float = entry(
        10,
        "Largest slant",
        DEG,
        (0, 30),
        help="A pair faces each other if its path is within this angle of an axis.",
        group="Maps",
    )
    ratio_threshold: float = entry(0.8, "Amplitude threshold", limits=(0, 1), group="Maps")
    width_threshold: float = entry(6, "Width threshold", UM, (0, 1000), group="Maps")

    _readable = field_validator("intact_sequences")(check_ranges)

    def pairs(self, experiment: Experiment) -> pd.DataFrame:
        """Return a row for each pair of transducers that face each other."""
        return facing_pairs(experiment, FracturePlane.of(experiment, self.normal), self.max_angle)

    def band(self, experiment: Experiment) -> tuple[float, float]:
        """Return the lowest and highest frequency, in hertz, at which widths are fitted."""
        scale = source_frequency(experiment) / PAPER_FREQUENCY
        return self.band_low or PAPER_BAND[0] * scale, self.band_high or PAPER_BAND[1] * scale
