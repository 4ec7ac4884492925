"""The source–receiver pairs that can be picked, and their calibrated traces."""

import numpy as np

from inversion.common.arrays import Floats
from inversion.common.problems import InputError, Problem
from inversion.experiment import Experiment, Waveforms
from inversion.physics.rays import Rays
from inversion.physics.well import Well
from inversion.signals import survey
from inversion.signals.band import Analytic, Band
from inversion.signals.calibration import Calibration

FEWEST_PAIRS = 30
LONGEST_DETOUR = 1.5
"""Traces are read up to this multiple of the longest path by way of the notch, which allows for one S leg."""
TAIL = 6
"""So many more periods are read after that."""


def check_recording(experiment: Experiment) -> None:
    """Raise InputError for a recording that cannot be picked with any settings."""
    layout, period = survey.recording_of(experiment).layout, 1 / survey.source_frequency(experiment)
    count = survey.p_pairs(experiment).sum()
    if count < FEWEST_PAIRS or np.ptp(layout.step) or np.ptp(layout.start):
        message = (
            f"Picking needs {FEWEST_PAIRS} pairs of P transducers with positions, on one clock; there are {count}."
        )
        raise InputError(Problem(message))
    if layout.step[0] > period / 4:
        raise InputError(Problem("The recording has under four samples a period. Check the source’s frequency."))
    if layout.samples * layout.step[0] < 2 * TAIL * period:
        raise InputError(
            Problem(f"The traces last under {2 * TAIL} periods. Check the source’s frequency and the rate.")
        )


def picking_band(experiment: Experiment, calibration: Calibration) -> Band:
    """Return the pulses' frequency band, up to the latest time at which a diffraction is looked for."""
    longest = np.nanmax(survey.times_by_notch(experiment, calibration.medium))
    end = LONGEST_DETOUR * longest + calibration.delay + TAIL * calibration.period
    return Band(survey.recording_of(experiment).layout, calibration.period, 1, end)


class PickablePairs:
    """The pairs of P transducers that have no fault, as rows. `source` and `receiver` are indices from 0."""

    def __init__(self, experiment: Experiment, calibration: Calibration) -> None:
        self.calibration, self.medium, self.period = calibration, calibration.medium, calibration.period
        if calibration.usable.sum() < FEWEST_PAIRS:
            raise InputError(
                Problem(
                    f"Only {calibration.usable.sum()} pairs are left without the faulty channels, and picking needs "
                    f"{FEWEST_PAIRS}. Run velocities to see what is wrong with each."
                )
            )
        self.wavelength = self.period * self.medium.usual_vp
        self.sources, self.receivers = survey.positions(experiment)
        self.source, self.receiver = np.nonzero(calibration.usable)
        self.rays = self.rays_of("PdP")
        self.delay: Floats = calibration.pair_delays[calibration.usable]
        self.direct: Floats = self.medium.times(self.rays.sources, self.rays.receivers)
        self.through = survey.through_pairs(experiment)[calibration.usable]
        self.by_notch: Floats = survey.times_by_notch(experiment, self.medium)[calibration.usable]
        self.detours, self.well = survey.detours(experiment, self.medium, calibration.usable), Well.of(experiment)
        self.band = picking_band(experiment, calibration)
        self.filters = calibration.filters(self.band)

    def __len__(self) -> int:
        return len(self.source)

    def rays_of(self, phase: str) -> Rays:
        """Return the pairs' rays for one phase, such as `PdS`."""
        ends = self.sources[self.source], self.receivers[self.receiver]
        return Rays.through(self.medium, *ends, np.full(len(self), phase))

    def read(self, waveforms: Waveforms, sequence: int) -> Analytic:
        """Return one sequence's shaped analytic traces (sources, receivers, times)."""
        return self.band.analytic(self.band.spectra(waveforms, sequence) * self.filters)
