"""The rig's calibration, from the direct waves of one intact sequence."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from inversion.common.arrays import Booleans, Floats
from inversion.experiment import Experiment
from inversion.physics.medium import Medium
from inversion.signals import survey
from inversion.signals.anisotropy import ELLIPTICAL, GENERAL, Anisotropy
from inversion.signals.band import PLAIN_BAND, Analytic, Band
from inversion.signals.channel_terms import ChannelTerms, fit_channel_terms
from inversion.signals.direct_waves import DELAY, SLOWNESS, DirectWaves
from inversion.signals.shaping import DirectPulses, Shaping
from inversion.signals.wiring import REVERSED, Faults, reversed_channels

FEWEST_PAIRS = 12
WORST_SCATTER = 0.1
"""First arrivals that scatter by more than this share of their time are not direct waves, even in layered rock."""
SHEAR_SPEEDS = (0.45, 0.67)
"""First arrivals between these shares of the stated Vp are S waves, on a record that has missed the P waves."""
PEAK_DOUBT = 0.08
"""A diffraction's peak may shift by this share of the pulse's width, as its shape changes and later waves overlap it.
"""
GRAZING = 0.05
"""The relative amplitude of a wave that runs along a pair's face, which is used in judging the gains."""


@dataclass(frozen=True)
class Calibration:
    """What the direct waves show of the rock and the rig, in SI. In a pair of arrays, the sources come first."""

    medium: Medium
    period: float
    delay: float
    """The seconds from the trigger to the peak of the pulse's envelope, without the travel time."""
    faults: Faults
    p_pairs: Booleans
    """The pairs (sources, receivers) of P transducers that have positions and were recorded."""
    unmeasured: str = ""
    """The reason why the stated velocity and delay are used, if they are."""
    vp_std: float = math.nan
    """The standard deviation of Vp. It is NaN if the stated Vp is used."""
    scatter: float = math.nan
    """The standard deviation of the direct times about the calibration."""
    pulse_width: float = math.nan
    """The width of the shaped pulse's envelope, as a standard deviation in seconds."""
    shaping: Shaping | None = None
    anisotropy: Anisotropy | None = None
    channels: dict[str, tuple[Floats, Floats]] = field(default_factory=dict)
    """Each channel's `delay` beyond the rig's, `gain`, `polarity`, pulse `frequency` and RMS `residual`."""

    @cached_property
    def kept(self) -> Booleans:
        """The pairs (sources, receivers) that have no harmful fault at either end."""
        return self.faults.spared(self.p_pairs.shape)

    @cached_property
    def usable(self) -> Booleans:
        """The pairs (sources, receivers) of P transducers that have no harmful fault."""
        return self.p_pairs & self.kept

    @property
    def delay_std(self) -> float:
        """The standard deviation of the shift, common to all pairs, between a diffraction's peak and a
        direct wave's.
        """
        return math.hypot(self.scatter, PEAK_DOUBT * self.pulse_width)

    @property
    def pair_delays(self) -> Floats:
        """The total delay (sources, receivers) of each pair, in seconds."""
        source, receiver = self.channels.get("delay", (np.zeros(count) for count in self.usable.shape))
        return np.asarray(self.delay + np.nan_to_num(source)[:, None] + np.nan_to_num(receiver))

    def filters(self, band: Band) -> Analytic:
        """Return the filters (sources, receivers, frequencies) that shape the band's spectra."""
        if self.shaping:
            return self.shaping.filters(band.frequencies)
        return np.broadcast_to(band.gain(PLAIN_BAND).astype(np.complex64), (*self.usable.shape, len(band.frequencies)))


def calibrate(experiment: Experiment, sequence: int = 1, *, thorough: bool = False) -> Calibration:
    """Return the calibration from one sequence. `thorough` tests for anisotropy even where there is plainly none."""
    waves, medium = DirectWaves(experiment, sequence), Medium.stated(experiment)
    stated = Calibration(
        medium,
        waves.band.period,
        experiment.acoustics.delay or 0.0,
        waves.dead(),
        survey.p_pairs(experiment) & waves.recorded,
    )
    expected = stated.usable & waves.in_record()
    breaks = np.where(expected, waves.first_breaks(), np.nan)
    if np.isfinite(breaks).sum() < max(FEWEST_PAIRS, expected.sum() / 2):
        return replace(stated, unmeasured="too few direct waves cross the rock within the record")
    waves.measure_layers(breaks)
    rough = waves.fit_times(breaks)
    slowness = 1 / replace(waves.medium, vp=1 / rough.coefficients[SLOWNESS]).usual_vp
    if not rough.scatter < WORST_SCATTER * np.nanmedian(waves.apart) * slowness:
        return replace(stated, unmeasured="the first arrivals follow no one velocity")
    if SHEAR_SPEEDS[0] < 1 / slowness / medium.usual_vp < SHEAR_SPEEDS[1]:
        return replace(stated, unmeasured=f"the first arrivals travel at {1 / slowness:,.0f} m/s, as S waves would")

    shaping, pulses = waves.shape(breaks, slowness)
    faults = stated.faults | waves.misfitting(pulses.times)
    residuals = _rms_residuals(waves.fit_times(pulses.times).residuals)
    pulses = pulses.only(faults.spared(breaks.shape))
    anisotropy = waves.measure_layers(pulses.times, thorough=thorough)
    fit, faults = waves.fit_times(pulses.times), faults | reversed_channels(pulses.peaks)
    vp = 1 / fit.coefficients[SLOWNESS]
    vp_std = math.sqrt(fit.covariance[SLOWNESS, SLOWNESS]) * vp**2
    if anisotropy and anisotropy.chosen.name in (ELLIPTICAL, GENERAL):
        vp_std = max(vp_std, vp * anisotropy.chosen.std["ln_vp"])
    return replace(
        stated,
        medium=replace(waves.medium, vp=vp),
        anisotropy=anisotropy,
        delay=fit.coefficients[DELAY],
        faults=faults,
        vp_std=vp_std,
        scatter=fit.scatter,
        pulse_width=shaping.pulse_width(waves.band.frequencies),
        shaping=shaping,
        channels=_channel_values(experiment, pulses, fit, faults) | {"residual": residuals},
    )


def _rms_residuals(residuals: Floats) -> tuple[Floats, Floats]:
    """Return the RMS residual of each source and of each receiver. It is NaN for a channel with no direct time."""
    squares, known = np.nan_to_num(residuals) ** 2, np.isfinite(residuals)
    with np.errstate(invalid="ignore"):
        source, receiver = (np.sqrt(squares.sum(axis=axis) / known.sum(axis=axis)) for axis in (1, 0))
    return source, receiver


def _channel_values(
    experiment: Experiment, pulses: DirectPulses, times: ChannelTerms, faults: Faults
) -> dict[str, tuple[Floats, Floats]]:
    """Return each channel's delay, gain, polarity and frequency. They are NaN for a channel with no direct pulse."""
    ones, apart, usual = np.ones(pulses.times.shape), survey.distances(experiment), np.nanmedian(pulses.frequencies)
    # Both are logarithms, whose channel terms have a wide prior and are good to a hundredth at best.
    gains = fit_channel_terms(np.log(np.abs(pulses.peaks)), [ones, np.log(apart + 1e-9), _slant(experiment)], 1, 0.01)
    tones = fit_channel_terms(np.log(np.abs(pulses.frequencies / usual)), [ones], 1, 0.01)
    polarities = [
        np.array([-1.0 if index in found and found[index].status == REVERSED else 1.0 for index in range(count)])
        for found, count in zip(faults, pulses.times.shape, strict=True)
    ]
    values = {
        "delay": [times.source, times.receiver],
        "gain": [np.exp(gains.source), np.exp(gains.receiver)],
        "polarity": polarities,
        "frequency": [usual * np.exp(tones.coefficients[0] + each) for each in (tones.source, tones.receiver)],
    }
    heard = np.isfinite(pulses.times)
    return {
        name: (np.where(heard.any(axis=1), source, np.nan), np.where(heard.any(axis=0), receiver, np.nan))
        for name, (source, receiver) in values.items()
    }


def _slant(experiment: Experiment) -> Floats:
    """Return the logarithm (sources, receivers) of the cosines at which each path leaves and meets the
    nearest faces.
    """
    sources, receivers = (np.nan_to_num(each) for each in survey.positions(experiment))
    paths = receivers - sources[:, None]
    paths /= np.linalg.norm(paths, axis=2, keepdims=True) + 1e-12
    leaving, meeting = (survey.face_axes(experiment, each) for each in (sources, receivers))
    return np.asarray(np.log(GRAZING + np.abs(np.vecdot(paths, leaving[:, None]) * np.vecdot(paths, meeting))))
