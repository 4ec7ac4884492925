"""The direct waves of one intact sequence: which pairs show them, when, and what that says of each channel."""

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
"""Coefficients of a fit of the times."""
DELAY_SPREAD = 0.25
"""The prior deviation of a channel's delay, in periods."""
RESOLUTION = 0.004
"""The least scatter of direct times that is believed, in periods."""
SURE = 0.02
"""A measured velocity is used only if its deviation is below this share of it."""
FAINT = 0.02
"""Of the usual trace's loudest wave. What is fainter is the tail of the cross-talk."""
BLANK = 1e-4
"""Of the record's loudest moment. Anything quieter was blanked, and is no record."""
UNDERSTATED = 1.1
"""How many times faster than stated the rock may be, in judging whether a record starts too late."""
S_AFTER_P = 0.6
"""The least share of its travel time by which the S wave follows the P wave in usual rock."""
CLEARANCE = 2
"""Periods before the S wave, or the end of the record, from which those spoil the direct pulse."""


def time_scales(period: float) -> tuple[float, float]:
    """For `fit_channel_terms`."""
    return DELAY_SPREAD * period, RESOLUTION * period


class DirectWaves:
    """Arrays are (sources, receivers)."""

    def __init__(self, experiment: Experiment, sequence: int) -> None:
        self.experiment, self.apart, self.paths = experiment, survey.distances(experiment), survey.paths(experiment)
        self.medium = Medium.stated(experiment)
        """Its layers follow `measure_layers`."""
        waveforms = survey.recording_of(experiment)
        self.band = Band(waveforms.layout, 1 / survey.source_frequency(experiment), sequence)
        self._traces = self.band.analytic(self.band.spectra(waveforms, sequence))
        self._envelopes = np.abs(self._traces)
        self._noise = noise_levels(self._envelopes)
        self.recorded = recorded_pairs(waveforms, sequence)
        is_on = survey.switched_on(experiment) & self.recorded
        self._heard = is_on if is_on.any() else ~is_on

    def dead(self) -> Faults:
        is_late = self.band.times > survey.earliest_arrivals(self.experiment)[..., None]
        loudest = np.where(is_late, self._envelopes, 0).max(axis=-1)
        silent = loudest <= np.maximum(survey.SIGNAL * self._noise, FAINT * np.median(loudest[self._heard]))
        return survey.dead_channels(self.experiment, silent, np.isfinite(self.apart) & self.recorded)

    def in_record(self) -> Booleans:
        """The pairs through the rock whose direct wave cannot have passed before the record starts."""
        rock, level = self.experiment.rock, np.median(self._envelopes[self._heard], axis=0)
        start = self.band.times[np.argmax(level > BLANK * level.max())]
        soonest = self.apart / (UNDERSTATED * self.medium.fastest_vp if rock.vp else survey.FASTEST)
        soonest += min(self.experiment.acoustics.delay or 0, 0)
        return np.asarray(survey.through_pairs(self.experiment) & (soonest > start + self.band.period))

    def first_breaks(self) -> Floats:
        return first_breaks(self._envelopes, self.band, survey.earliest_arrivals(self.experiment))

    @property
    def _scales(self) -> tuple[float, float]:
        return time_scales(self.band.period)

    def measure_layers(self, times: Floats, *, thorough: bool = False) -> Anisotropy | None:
        found = measure_anisotropy(times, self.paths, self._scales, self.experiment, thorough=thorough)
        stated = Medium.stated(self.experiment)
        self.medium = replace(stated, layering=found.chosen.layering) if found else stated
        return found

    def fit_times(self, times: Floats) -> ChannelTerms:
        """Paths that are too alike in length leave the stated slowness, with a covariance of NaN."""
        ones, stated = np.ones(times.shape), self.experiment.rock.vp
        lengths = self.medium.lengths(self.paths)
        fit = fit_channel_terms(times, [ones, lengths], *self._scales)
        is_sure = math.sqrt(fit.covariance[SLOWNESS, SLOWNESS]) < SURE * fit.coefficients[SLOWNESS]
        if stated is None or is_sure or self.medium.layering != Medium.stated(self.experiment).layering:
            return fit
        fit = fit_channel_terms(times - lengths / stated, [ones], *self._scales)
        return replace(fit, coefficients=np.append(fit.coefficients, 1 / stated), covariance=np.full((2, 2), np.nan))

    def shape(self, times: Floats, slowness: float) -> tuple[Shaping, DirectPulses]:
        ends = np.minimum(times + S_AFTER_P * slowness * self.apart, self.band.times[-1]) - CLEARANCE * self.band.period
        noise = known_medians(np.where(self._heard, self._noise, np.nan), 0)
        return fit_shaping(self._traces, self.band, times, ends, noise)

    def misfitting(self, times: Floats) -> Faults:
        """The channels whose times do not suit their stated places."""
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
        """Travel times to each partner, as if the channel stood at that place. `role` is 0 for a source."""
        partners, was_timed = survey.positions(self.experiment)[1 - role], np.isfinite(fit.residuals)
        apart = np.nan_to_num(np.linalg.norm(partners - place, axis=1))
        breaks = first_breaks(np.moveaxis(self._envelopes, role, 0)[channel], self.band, apart / survey.FASTEST)
        usable = was_timed.any(axis=role) & (apart >= self.apart[was_timed].min())
        usable &= ~survey.on_one_face(self.experiment, place[None], partners)[0]
        return np.where(usable, breaks - fit.coefficients[DELAY] - (fit.receiver, fit.source)[role], np.nan)
