"""The rig's calibration, from the direct waves of one intact sequence."""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from inversion.arrays import Booleans, Floats
from inversion.experiment import ROLES, Experiment
from inversion.experiment.waveforms import Traces
from inversion.signals import survey
from inversion.waves import wiring
from inversion.waves.band import PLAIN_BAND, Analytic, Band
from inversion.waves.channel_terms import ChannelTerms, fit_channel_terms
from inversion.waves.first_breaks import first_breaks, noise_levels
from inversion.waves.medium import Medium
from inversion.waves.shaping import Shaping, fit_shaping
from inversion.waves.wiring import Fault

FEWEST_PAIRS = 12
DELAY_SPREAD = 0.25
"""The prior deviation of a channel's delay, in periods."""
RESOLUTION = 0.004
"""The least scatter of direct times that is believed, in periods."""
SURE = 0.02
"""A measured velocity is used only if its deviation is below this share of it."""
WORST_SCATTER = 0.1
"""Of the travel time. Layered rock stays below it; first breaks that scatter more are not direct waves."""
CONTRADICTION = 0.01
"""A stated Vp is contradicted if it is off by this share, and by three deviations."""
CONVENTION = 0.25
"""When more than this share of a role's channels is reversed, that is how the rig is wired, and they are used."""
FAINT = 0.02
"""Of the usual trace's loudest wave. What is fainter is the tail of the cross-talk."""
PEAK_DOUBT = 0.08
"""Of the shaped pulse's deviation in time. Diffraction changes the pulse's shape, and waves that follow lean on it."""
NOT_MEASURED = "too few direct waves cross the rock within the record"


@dataclass(frozen=True)
class Calibration:
    """Pairs of arrays are for the sources and the receivers, by index."""

    medium: Medium
    period: float
    delay: float
    """From the trigger to the peak of the pulse's envelope, beyond the travel time."""
    faults: tuple[dict[int, Fault], dict[int, Fault]]
    kept: Booleans
    """(sources, receivers): no fault at either end keeps the pair out of a fit."""
    sound: Booleans
    """Those of them that are P transducers with positions."""
    unmeasured: str = ""
    """Why the stated velocity and delay stand, if they do."""
    vp_std: float = math.nan
    """NaN when the stated Vp is used."""
    scatter: float = math.nan
    """Of the direct times about the calibration."""
    pulse_width: float = math.nan
    """The deviation in time of the shaped pulse's envelope."""
    shaping: Shaping | None = None
    channels: dict[str, tuple[Floats, Floats]] = field(default_factory=dict)
    """Each channel's `delay` beyond the rig's, `gain`, `polarity` and pulse `frequency`."""

    @property
    def delay_std(self) -> float:
        """How far a diffraction's peak may lie from where the direct waves put it, in the same way on every pair."""
        return math.hypot(self.scatter, PEAK_DOUBT * self.pulse_width)

    @property
    def pair_delays(self) -> Floats:
        """(sources, receivers): the whole delay of each."""
        source, receiver = self.channels.get("delay", (np.zeros(count) for count in self.sound.shape))
        return np.asarray(self.delay + np.nan_to_num(source)[:, None] + np.nan_to_num(receiver))

    def filters(self, band: Band) -> Analytic:
        """(sources, receivers, frequencies), for the band's spectra."""
        if self.shaping:
            return self.shaping.filters(band.frequencies)
        return np.broadcast_to(band.gain(PLAIN_BAND).astype(np.complex64), (*self.sound.shape, len(band.frequencies)))


def contradicts(measured: float, std: float, stated: float | None) -> bool:
    return stated is not None and abs(measured - stated) > max(CONTRADICTION * measured, 3 * std)


def calibrate(experiment: Experiment, sequence: int = 1) -> Calibration:
    band = Band(survey.recording_of(experiment), 1 / survey.source_frequency(experiment), sequence)
    traces = band.analytic(band.spectra(sequence))
    envelopes, apart, stated = np.abs(traces), survey.distances(experiment), Medium.stated(experiment)
    breaks = first_breaks(envelopes, band, survey.earliest_arrivals(experiment))
    faults = _dead(envelopes, band, experiment)
    p_pairs, alive = survey.p_pairs(experiment), _spared(faults, apart)
    plain = Calibration(stated, band.period, experiment.acoustics.delay or 0.0, faults, alive, p_pairs & alive)

    through = plain.sound & survey.through_pairs(experiment) & _in_record(envelopes, band, experiment)
    times = np.where(through, breaks, np.nan)
    if np.isfinite(times).sum() < max(FEWEST_PAIRS, through.sum() / 2):
        return replace(plain, unmeasured=NOT_MEASURED)
    rough = _fit_times(times, apart, band.period, stated.vp)
    if not rough.coefficients[1] > 0 or rough.scatter > WORST_SCATTER * np.nanmedian(apart) * rough.coefficients[1]:
        return replace(plain, unmeasured="the first arrivals follow no one velocity")

    # A pulse has its trace to itself until the S wave comes.
    ends = times + (survey.LEAST_VP_VS - 1) * 2 * apart * rough.coefficients[1] - 1.5 * band.period
    noise = np.median(noise_levels(envelopes), axis=0)
    shaping, pulses = fit_shaping(traces, band, times, np.minimum(ends, band.times[-1] - 2 * band.period), noise)
    for role, found in enumerate(_misfitting(pulses.times, envelopes, band, experiment, through)):
        faults[role].update(found)
    placed = _spared(faults, apart)
    fit = _fit_times(np.where(placed, pulses.times, np.nan), apart, band.period, stated.vp)

    flipped = wiring.reversed_channels(np.where(placed, pulses.peaks, np.nan))
    kept = [dict(each) for each in faults]
    for role, flags in enumerate(flipped):
        is_convention = flags.sum() > CONVENTION * len(flags)
        note = "Its pulse is upside down" + (
            ", like many others, so it is used." if is_convention else ". Check its leads."
        )
        found = dict.fromkeys(np.flatnonzero(flags).tolist(), Fault(wiring.REVERSED, note))
        faults[role].update(found)
        kept[role].update({} if is_convention else found)

    sizes = np.log(np.where(placed, np.abs(pulses.peaks), np.nan))
    gains = fit_channel_terms(sizes, [np.ones(apart.shape), np.log(apart + 1e-9), _slant(experiment)], 1, 0.01)
    tones = fit_channel_terms(
        np.where(placed, pulses.frequencies, np.nan) * band.period, [np.ones(apart.shape)], 1, 1e-3
    )
    heard = np.isfinite(fit.residuals).any(axis=1), np.isfinite(fit.residuals).any(axis=0)
    channels = {
        "delay": (fit.source, fit.receiver),
        "gain": (np.exp(gains.source), np.exp(gains.receiver)),
        "polarity": tuple(1.0 - 2 * flags for flags in flipped),
        "frequency": tuple((tones.coefficients[0] + each) / band.period for each in (tones.source, tones.receiver)),
    }
    vp = 1 / fit.coefficients[1]
    return replace(
        plain,
        medium=replace(stated, vp=vp),
        delay=fit.coefficients[0],
        kept=(spared := _spared((kept[0], kept[1]), apart)),
        sound=p_pairs & spared,
        vp_std=math.sqrt(fit.covariance[1, 1]) * vp**2,
        scatter=fit.scatter,
        pulse_width=shaping.pulse_width(band.frequencies),
        shaping=shaping,
        channels={
            name: (np.where(heard[0], source, np.nan), np.where(heard[1], receiver, np.nan))
            for name, (source, receiver) in channels.items()
        },
    )


def _spared(faults: tuple[dict[int, Fault], dict[int, Fault]], like: Floats) -> Booleans:
    """(sources, receivers): the pairs with no fault at either end."""
    source, receiver = (~np.isin(np.arange(count), list(each)) for count, each in zip(like.shape, faults, strict=True))
    return np.asarray(source[:, None] & receiver)


def _dead(envelopes: Traces, band: Band, experiment: Experiment) -> tuple[dict[int, Fault], dict[int, Fault]]:
    loudest = np.where(band.times > survey.earliest_arrivals(experiment)[..., None], envelopes, 0).max(axis=-1)
    silent = loudest <= np.maximum(survey.SIGNAL * noise_levels(envelopes), FAINT * np.median(loudest))
    shear_sources, shear_receivers = survey.shear_channels(experiment)
    tried = (shear_sources[:, None] == shear_receivers) & np.isfinite(survey.distances(experiment))
    fault = Fault(wiring.DEAD, "It shows nothing above the noise. Check its cable and coupling.")
    source, receiver = (
        dict.fromkeys(np.flatnonzero(wiring.dead_channels(*each)).tolist(), fault)
        for each in ((silent, tried), (silent.T, tried.T))
    )
    return source, receiver


def _in_record(envelopes: Traces, band: Band, experiment: Experiment) -> Booleans:
    """The pairs whose direct wave cannot have passed before the record starts. Blanked samples are no record."""
    level = np.median(envelopes, axis=(0, 1))
    start = band.times[np.argmax(level > 1e-4 * level.max())]
    fastest = 1.1 * experiment.rock.vp if experiment.rock.vp else survey.FASTEST
    return np.asarray(
        survey.distances(experiment) / fastest + min(experiment.acoustics.delay or 0, 0) > start + band.period
    )


def _fit_times(times: Floats, apart: Floats, period: float, stated_vp: float) -> ChannelTerms:
    """The coefficients are the delay and the slowness. Paths too alike in length leave the stated slowness."""
    ones, scales = np.ones(apart.shape), (DELAY_SPREAD * period, RESOLUTION * period)
    fit = fit_channel_terms(times, [ones, apart], *scales)
    if math.sqrt(fit.covariance[1, 1]) < SURE * fit.coefficients[1] or math.isnan(stated_vp):
        return fit
    fit = fit_channel_terms(times - apart / stated_vp, [ones], *scales)
    return replace(fit, coefficients=np.append(fit.coefficients, 1 / stated_vp), covariance=np.full((2, 2), np.nan))


def _misfitting(
    times: Floats, envelopes: Traces, band: Band, experiment: Experiment, through: Booleans
) -> list[dict[int, Fault]]:
    fit = _fit_times(times, survey.distances(experiment), band.period, Medium.stated(experiment).vp)
    medium, places, found = Medium(1 / fit.coefficients[1]), survey.positions(experiment), []
    shortest = np.min(survey.distances(experiment)[through])
    for role in range(len(ROLES)):
        partners, own = places[1 - role], np.moveaxis(envelopes, role, 0)
        delays = np.where(through.any(axis=role), fit.coefficients[0] + (fit.receiver, fit.source)[role], np.nan)

        def travel_times(
            channel: int, place: Floats, ends: Floats = partners, own: Traces = own, delays: Floats = delays
        ) -> Floats:
            apart = np.nan_to_num(np.linalg.norm(ends - place, axis=1))
            breaks = first_breaks(own[channel], band, apart / survey.FASTEST)
            return np.where(
                (apart >= shortest) & ~survey.on_one_face(experiment, place[None], ends)[0], breaks - delays, np.nan
            )

        residuals = np.moveaxis(fit.residuals, role, 0)
        found.append(wiring.misfitting_channels(residuals, places[role], partners, medium, band.period, travel_times))
    return found


def _slant(experiment: Experiment) -> Floats:
    """(sources, receivers): the logarithm of the cosines at which a path leaves and meets the nearest faces."""
    sources, receivers = (np.nan_to_num(each) for each in survey.positions(experiment))
    paths = np.abs(receivers - sources[:, None])
    paths /= np.linalg.norm(paths, axis=2, keepdims=True) + 1e-12
    leaving, meeting = (
        np.eye(3)[np.abs(ends[:, None] - experiment.bounds).min(axis=1).argmin(axis=1)] for ends in (sources, receivers)
    )
    return np.asarray(np.log(0.05 + np.sum(paths * leaving[:, None], axis=2) * np.sum(paths * meeting, axis=2)))
