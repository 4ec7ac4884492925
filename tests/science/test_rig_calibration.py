from dataclasses import replace

import numpy as np
import pytest

from inversion import analyze
from inversion.signals import survey
from inversion.signals.band import Band
from inversion.signals.calibration import calibrate
from inversion.signals.tables import channels_table
from inversion.signals.timing import ShotTimer
from inversion.synthetic.waveforms import ArrayWaveforms, Rig
from tests.growing import recording, with_vp
from tests.samples import VP
from tests.science.helpers import in_words

FREQUENCY, RATE = 400e3, 8e6


@pytest.fixture(scope="module")
def intact():
    return recording([{}] * 2, FREQUENCY, Rig(gain_jitter=0))


def with_counts(experiment, counts):
    return replace(experiment, waveforms=ArrayWaveforms(counts, RATE))


def faults_of(experiment):
    rows = channels_table(experiment, calibrate(experiment)).query("status != 'ok'")
    return {f"{row.role[0].upper()}{row.channel}": (row.status, row.note) for row in rows.itertuples()}


def test_the_velocity_and_each_channels_delay_and_gain_are_measured(intact):
    counts = intact.waveforms.counts.copy()
    counts[:, 4], counts[:, :, 8] = np.roll(counts[:, 4], 3, axis=-1), np.roll(counts[:, :, 8], -2, axis=-1) // 2
    before, after = calibrate(intact), calibrate(with_vp(with_counts(intact, counts), 4500))
    assert (after.medium.vp, after.delay) == (pytest.approx(VP, rel=0.002), pytest.approx(3e-6, abs=0.1e-6))
    assert after.faults == ({}, {})
    assert (after.pair_delays - before.pair_delays)[[4, 0, 0], [0, 8, 0]] == pytest.approx(
        np.array([3, -2, 0]) / RATE, abs=10e-9
    )
    assert after.channels["gain"][1][8] / before.channels["gain"][1][8] == pytest.approx(0.5, rel=0.05)


@pytest.mark.parametrize("quality", [0, 3])
def test_each_kind_of_faulty_channel_is_named_and_no_other(quality):
    rig = Rig(quality=quality, delays=0.3e-6, dead_receivers=(3,), reversed_receivers=(11,))
    experiment = recording([{}], FREQUENCY, rig)
    counts, places = experiment.waveforms.counts.copy(), experiment.transducers.position.copy()
    counts[:, :, [4, 19]] = counts[:, :, [19, 4]]
    places[1, 0] += 0.012
    faults = faults_of(
        replace(with_counts(experiment, counts), transducers=replace(experiment.transducers, position=places))
    )
    assert {name: status for name, (status, _) in faults.items()} == {
        "S2": "misplaced",
        "R3": "dead",
        "R5": "swapped",
        "R11": "reversed",
        "R20": "swapped",
    }
    assert "channel 20" in faults["R5"][1]
    assert int(faults["S2"][1].split("put it ")[1].split(",")[0].replace("−", "-")) == pytest.approx(-12, abs=1)


def test_a_platen_wired_the_other_way_round_is_named_and_still_used(intact):
    counts = intact.waveforms.counts.copy()
    counts[:, :, :12] *= -1
    found = calibrate(with_counts(intact, counts))
    assert sorted(found.faults[1]) == list(range(12)) and (found.usable == survey.p_pairs(intact)).all()


def test_ringing_is_shaped_to_a_short_pulse():
    experiment = recording([{}], FREQUENCY, Rig(quality=3, noise=2e-5, amplification=2))
    found = calibrate(experiment)
    band, far = Band(experiment.waveforms.layout, found.period, 1), found.usable & (survey.distances(experiment) > 0.24)
    peaks = (survey.distances(experiment) / VP + found.pair_delays)[far]

    def left_after_a_period_and_a_half(filters):
        envelopes = np.abs(band.analytic(band.spectra(experiment.waveforms, 1) * filters))[far]
        levels = [
            np.interp([peak, peak + 1.5 / FREQUENCY], band.times, each)
            for peak, each in zip(peaks, envelopes, strict=True)
        ]
        return np.median([later / top for top, later in levels])

    assert left_after_a_period_and_a_half(found.filters(band)) < 0.15 < 0.4 < left_after_a_period_and_a_half(1)


def test_each_shots_jitter_is_measured_even_beyond_half_a_period(intact):
    counts, late = intact.waveforms.counts.copy(), {2: 1, 9: -4, 20: 17}
    for source, samples in late.items():
        counts[1, source] = np.roll(counts[1, source], samples, axis=-1)
    experiment = with_counts(intact, counts)
    clock = ShotTimer.of(experiment, calibrate(experiment), 1, np.ones((32, 32), bool)).clock(experiment.waveforms, 2)
    assert clock.jitter[[*late, 0]] == pytest.approx(np.array([*late.values(), 0]) / RATE, abs=1e-9)
    assert clock.stretch == pytest.approx(0, abs=2e-5)


def test_a_record_that_starts_after_the_direct_waves_is_not_calibrated_on_later_ones(intact):
    cut = with_counts(intact, intact.waveforms.counts[..., 400:].copy())
    cut.waveforms.layout.start[:] = 400 / RATE
    blanked = intact.waveforms.counts.copy()
    blanked[..., :400] = 0
    # The last does not say that it starts late.
    unsaid = with_counts(intact, intact.waveforms.counts[..., 400:].copy())
    for found in map(calibrate, (cut, with_counts(intact, blanked), unsaid)):
        assert found.unmeasured and (found.medium.vp, found.delay) == (VP, pytest.approx(3e-6))


def test_velocities_leaves_faulty_channels_out_and_says_so(intact):
    counts = intact.waveforms.counts.copy()
    counts[:, :, [4, 19]] = counts[:, :, [19, 4]]
    tables = analyze(with_counts(intact, counts), "velocities")
    assert not tables["paths"].query("receiver in (5, 20)").used.any()
    assert "swapped: R5 and R20" in in_words(with_counts(intact, counts), "velocities")


def test_a_wrong_size_and_rock_that_is_not_uniform_are_flagged(intact):
    squeezed = replace(
        intact,
        transducers=replace(intact.transducers, position=intact.transducers.position * [1, 1, 0.9]),
        specimen=intact.specimen.model_copy(update={"size": (0.25, 0.25, 0.225)}),
    )
    assert "1.11 times as long in z" in in_words(squeezed, "autopick")
    counts = intact.waveforms.counts.copy()
    for (source, receiver), lag in np.ndenumerate(np.random.default_rng(0).integers(-3, 4, (32, 32))):
        counts[:, source, receiver] = np.roll(counts[:, source, receiver], lag, axis=-1)
    assert "No uniform rock fits" in in_words(with_counts(intact, counts), "autopick")
    assert not any(words in in_words(intact, "autopick") for words in ("No uniform rock", "layered"))
