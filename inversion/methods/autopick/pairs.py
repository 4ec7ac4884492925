"""The pairs that can be picked, and their traces as calibration leaves them."""

import numpy as np

from inversion.common.arrays import Floats
from inversion.common.problems import InputError, Problem
from inversion.experiment import Experiment, Waveforms
from inversion.physics.medium import Medium
from inversion.physics.rays import Rays
from inversion.signals import survey
from inversion.signals.band import Analytic, Band
from inversion.signals.calibration import Calibration

FEWEST_PAIRS = 30
LONGEST_DETOUR = 1.5
"""Times the longest path by way of the notch. It leaves room for a leg as an S wave."""
TAIL = 6
"""Periods read after that."""


def check_recording(experiment: Experiment) -> None:
    """Raises InputError for a recording that no setting could pick."""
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


def times_by_notch(experiment: Experiment, medium: Medium) -> Floats:
    sources, receivers = survey.positions(experiment)
    return medium.times(sources, experiment.notch)[:, None] + medium.times(experiment.notch, receivers)


def picking_band(experiment: Experiment, calibration: Calibration) -> Band:
    """The pulses' band, up to the latest time at which a diffraction is looked for."""
    longest = np.nanmax(times_by_notch(experiment, calibration.medium))
    end = LONGEST_DETOUR * longest + calibration.delay + TAIL * calibration.period
    return Band(survey.recording_of(experiment).layout, calibration.period, 1, end)


class PickablePairs:
    """The sound pairs of P transducers, as rows. `source` and `receiver` are indices from 0."""

    def __init__(self, experiment: Experiment, calibration: Calibration) -> None:
        self.calibration, self.medium, self.period = calibration, calibration.medium, calibration.period
        if calibration.sound.sum() < FEWEST_PAIRS:
            raise InputError(
                Problem(
                    f"Only {calibration.sound.sum()} pairs are left without the faulty channels, and picking needs "
                    f"{FEWEST_PAIRS}. Run velocities to see what is wrong with each."
                )
            )
        self.wavelength = self.period * self.medium.usual_vp
        self.sources, self.receivers = survey.positions(experiment)
        self.source, self.receiver = np.nonzero(calibration.sound)
        self.rays = self.rays_of("PdP")
        self.delay: Floats = calibration.pair_delays[calibration.sound]
        self.direct: Floats = self.medium.times(self.rays.sources, self.rays.receivers)
        self.through = survey.through_pairs(experiment)[calibration.sound]
        self.by_notch: Floats = times_by_notch(experiment, self.medium)[calibration.sound]
        self.band = picking_band(experiment, calibration)
        self.filters = calibration.filters(self.band)

    def __len__(self) -> int:
        return len(self.source)

    def rays_of(self, phase: str) -> Rays:
        ends = self.sources[self.source], self.receivers[self.receiver]
        return Rays.through(self.medium, *ends, np.full(len(self), phase))

    def read(self, waveforms: Waveforms, sequence: int) -> Analytic:
        """(sources, receivers, times), shaped."""
        return self.band.analytic(self.band.spectra(waveforms, sequence) * self.filters)
