"""The direct waves of one intact sequence: which pairs show them, at what time, and what that says of each channel."""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from inversion.common.arrays import Booleans, Floats
from inversion.common.statistics import known_medians
from inversion.experiment import Experiment
from inversion.physics.medium import Medium
from inversion.signals import survey, wiring
from inversion.signals.anisotropy import Anisotropy, measure_anisotropy
from inversion.signals.band import Band
from inversion.signals.channel_terms import ChannelTerms, fit_channel_terms
from inversion.signals.first_breaks import first_breaks, noise_levels
from inversion.signals.gather import recorded_pairs
from inversion.signals.shaping import DirectPulses, Shaping, fit_shaping
from inversion.signals.wiring import Faults

DELAY, SLOWNESS = 0, 1
"""These are the indices of the coefficients in a fit of the times."""
DELAY_SPREAD = 0.25
"""The prior standard deviation of a channel's delay, in periods."""
RESOLUTION = 0.004
"""The least scatter of direct times that is believed, in periods."""
SURE = 0.02
"""A measured velocity is used only if its standard deviation is below this share of it."""
FAINT = 0.02
"""A wave below this share of the usual trace's loudest wave is only the tail of the cross-talk."""
BLANK = 1e-4
"""Samples below this share of the record's loudest moment were blanked by the recorder."""
UNDERSTATED = 1.1
"""In judging whether a record starts too late, the rock may be this many times faster than stated."""
S_AFTER_P = 0.6
"""The least share of its travel time by which the S wave follows the P wave in usual rock."""
CLEARANCE = 2
"""The direct pulse is spoiled from this many periods before the S wave, or before the end of the record."""


def time_scales(period: float) -> tuple[float, float]:
    """Return the `spread` and the `resolution` of `fit_channel_terms` for direct times, in seconds."""
    return DELAY_SPREAD * period, RESOLUTION * period


class DirectWaves:
    """The direct waves of one sequence. Its methods take and return arrays (sources, receivers)."""

    def __init__(self, experiment: Experiment, sequence: int) -> None:
        self.experiment, self.apart, self.paths = experiment, survey.distances(experiment), survey.paths(experiment)
        self.medium = Medium.stated(experiment)
        """The stated medium. `measure_layers` replaces its layers by the measured ones."""
        waveforms = survey.recording_of(experiment)
        self.band = Band(waveforms.layout, 1 / survey.source_frequency(experiment), sequence)
        self._traces = self.band.analytic(self.band.spectra(waveforms, sequence))
        self._envelopes = np.abs(self._traces)
        self._noise = noise_levels(self._envelopes)
        self.recorded = recorded_pairs(waveforms, sequence)
        is_on = survey.switched_on(experiment) & self.recorded
        self._heard = is_on if is_on.any() else ~is_on

    def dead(self) -> Faults:
        """Return the channels that show nothing above their noise."""
        is_late = self.band.times > survey.earliest_arrivals(self.experiment)[..., None]
        loudest = np.where(is_late, self._envelopes, 0).max(axis=-1)
        silent = loudest <= np.maximum(survey.SIGNAL * self._noise, FAINT * np.median(loudest[self._heard]))
        return survey.dead_channels(self.experiment, silent, np.isfinite(self.apart) & self.recorded)

    def in_record(self) -> Booleans:
        """Return the pairs through the rock whose direct wave cannot have passed before the record starts."""
        rock, level = self.experiment.rock, np.median(self._envelopes[self._heard], axis=0)
        start = self.band.times[np.argmax(level > BLANK * level.max())]
        soonest = self.apart / (UNDERSTATED * self.medium.fastest_vp if rock.vp else survey.FASTEST)
        soonest += min(self.experiment.acoustics.delay or 0, 0)
        return np.asarray(survey.through_pairs(self.experiment) & (soonest > start + self.band.period))

    def first_breaks(self) -> Floats:
        """Return the time in seconds of each trace's first clear peak, or NaN."""
        return first_breaks(self._envelopes, self.band, survey.earliest_arrivals(self.experiment))

    @property
    def _scales(self) -> tuple[float, float]:
        return time_scales(self.band.period)

    def measure_layers(self, times: Floats, *, thorough: bool = False) -> Anisotropy | None:
        """Fit the models of the rock to these times, adopt the chosen one's layers, and return the models."""
        found = measure_anisotropy(times, self.paths, self._scales, self.experiment, thorough=thorough)
        stated = Medium.stated(self.experiment)
        self.medium = replace(stated, layering=found.chosen.layering) if found else stated
        return found

    def fit_times(self, times: Floats) -> ChannelTerms:
        """Fit the delay and the slowness.

        If the paths are too alike in length, keep the stated slowness with a NaN covariance.
        """
        ones, stated = np.ones(times.shape), self.experiment.rock.vp
        lengths = self.medium.lengths(self.paths)
        fit = fit_channel_terms(times, [ones, lengths], *self._scales)
        is_sure = math.sqrt(fit.covariance[SLOWNESS, SLOWNESS]) < SURE * fit.coefficients[SLOWNESS]
        if stated is None or is_sure or self.medium.layering != Medium.stated(self.experiment).layering:
            return fit
        fit = fit_channel_terms(times - lengths / stated, [ones], *self._scales)
        return replace(fit, coefficients=np.append(fit.coefficients, 1 / stated), covariance=np.full((2, 2), np.nan))

    def shape(self, times: Floats, slowness: float) -> tuple[Shaping, DirectPulses]:
        """Return the shaping filters for direct pulses that peak near these times, and the measured pulses."""
        ends = np.minimum(times + S_AFTER_P * slowness * self.apart, self.band.times[-1]) - CLEARANCE * self.band.period
        noise = known_medians(np.where(self._heard, self._noise, np.nan), 0)
        return fit_shaping(self._traces, self.band, times, ends, noise)

    def misfitting(self, times: Floats) -> Faults:
        """Return the channels whose times do not suit their stated positions."""
        fit, places = self.fit_times(times), survey.positions(self.experiment)
        source, receiver = (
            wiring.misfitting_channels(
                np.moveaxis(fit.residuals, role, 0),
                places[role],
                places[1 - role],
                replace(self.medium, vp=1 / fit.coefficients[SLOWNESS]),
                self.band.period,
                partial(self._travel_times, fit, role),
            )
            for role in (0, 1)
        )
        return Faults(source, receiver)

    def _travel_times(self, fit: ChannelTerms, role: int, channel: int, place: Floats) -> Floats:
        """Return the travel times to each partner, as if the channel stood at that position.

        `role` is 0 for a source.
        """
        partners, was_timed = survey.positions(self.experiment)[1 - role], np.isfinite(fit.residuals)
        apart = np.nan_to_num(np.linalg.norm(partners - place, axis=1))
        breaks = first_breaks(np.moveaxis(self._envelopes, role, 0)[channel], self.band, apart / survey.FASTEST)
        usable = was_timed.any(axis=role) & (apart >= self.apart[was_timed].min())
        usable &= ~survey.on_one_face(self.experiment, place[None], partners)[0]
        return np.where(usable, breaks - fit.coefficients[DELAY] - (fit.receiver, fit.source)[role], np.nan)
