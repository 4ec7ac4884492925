"""Every shot's trigger jitter and the rock's drift, for methods that read a pair at a time."""

import numpy as np

from inversion.common.arrays import Booleans
from inversion.common.progress import report_progress
from inversion.experiment import Experiment
from inversion.signals import survey
from inversion.signals.alignment import DIRECT_WINDOW, Aligner, Clock
from inversion.signals.band import Band
from inversion.signals.calibration import Calibration

FEWEST_WITNESSES = 3
"""Pairs from which a shot's jitter is taken."""


def clocks_of(
    experiment: Experiment, calibration: Calibration, reference: int, witnesses: Booleans
) -> list[Clock] | None:
    """Each sequence's clock against the reference's, from the direct waves of `witnesses` (sources, receivers).

    None if the rig is not calibrated, or too few of those pairs are sound. A source with too few has a jitter of NaN.
    """
    waveforms, (sources, receivers) = survey.recording_of(experiment), survey.positions(experiment)
    usable, layout = witnesses & calibration.sound & survey.through_pairs(experiment), waveforms.layout
    timed = usable.sum(axis=1) >= FEWEST_WITNESSES
    if calibration.shaping is None or not timed.any() or np.ptp(layout.start) or np.ptp(layout.step):
        return None
    direct = calibration.medium.times(sources[:, None], receivers) + calibration.pair_delays
    band = Band(waveforms, calibration.period, reference, direct[usable].max() + 4 * DIRECT_WINDOW * calibration.period)
    filters, window = calibration.filters(band), np.abs(band.times - direct[..., None]) < DIRECT_WINDOW * band.period
    intact = band.analytic(band.spectra(reference) * filters)
    aligner, clocks = Aligner(band, intact, window, usable & timed[:, None], calibration.delay), []
    for sequence in range(1, layout.sequences + 1):
        clock = aligner.align(band.analytic(band.spectra(sequence) * filters)).clock
        clocks.append(Clock(np.where(timed, clock.jitter, np.nan), clock.stretch, clock.origin))
        report_progress(sequence / (layout.sequences + 1), f"Timing sequence {sequence}")
    return clocks
