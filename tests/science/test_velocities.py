from dataclasses import replace

import numpy as np
import pytest

from inversion import InputError, analyze
from inversion.experiment import Experiment, Transducers
from inversion.methods.catalogue import METHODS
from inversion.methods.velocities.moduli import ISOTROPIC, moduli_columns
from inversion.signals.survey import source_frequency, survey
from inversion.synthetic.waveforms import ArrayWaveforms, Rig
from tests.samples import VP, VS, recorded_experiment, simulate

RATE = 25e6


def block(rig, frequency=500e3):
    """The rock's velocities, the delay and the frequency are left for the method to find."""
    known = recorded_experiment(frequency)
    blind = recorded_experiment(rock={"density_kg_m3": 2700}, acoustics={})
    return replace(blind, waveforms=simulate(known, [{}] * 3, rig))


@pytest.mark.parametrize("frequency", [300e3, 750e3])
def test_velocities_and_delay_come_from_time_against_distance(frequency):
    experiment = block(Rig(dead_receivers=(5,), quality=0.5), frequency)
    tables = analyze(experiment, "velocities")
    row = tables["calibration"].iloc[0]
    assert (row.vp_m_s, row.vs_m_s) == pytest.approx((VP, VS), rel=0.006)
    # Each of the two resonators holds the pulse back by Q / (π f).
    assert row.peak_delay_s == pytest.approx(3e-6 + 2 * 0.5 / (np.pi * frequency), abs=0.25 / frequency)
    assert 5 not in set(tables["arrivals"].receiver)
    assert source_frequency(experiment) == pytest.approx(frequency, rel=0.3)
    assert METHODS["velocities"].produces.suggest(experiment, tables)["acoustics"] == {"delay": row.peak_delay_s}


def test_a_p_wave_is_not_taken_for_an_s_wave_that_comes_after_the_trace():
    experiment = block(Rig(samples=420))
    rock = METHODS["velocities"].produces.suggest(experiment, analyze(experiment, "velocities"))["rock"]
    assert rock.get("vs", VS) == pytest.approx(VS, rel=0.02)


def test_the_survey_finds_the_dead_receiver_despite_its_cross_talk():
    found = survey(block(Rig(dead_receivers=(5,))))
    assert (np.flatnonzero(found.dead_receivers).tolist(), found.dead_sources.any()) == ([4], False)


def core(onsets, sizes):
    """One path of 50 mm: a causal, ringing pulse after cross-talk ten times as loud."""
    time, rng = np.arange(1500) / RATE, np.random.default_rng(0)
    since = np.maximum(time - np.array(onsets)[:, None], 0)
    pulses = (
        -np.array(sizes)[:, None]
        * np.sin(2 * np.pi * 6e5 * since)
        * (1 - np.exp(-since / 6e-7))
        * np.exp(-since / 5e-6)
    )
    traces = (
        pulses + 10 * np.sin(2 * np.pi * 3e6 * time) * np.exp(-time / 4e-7) + 0.3 + rng.normal(0, 0.02, pulses.shape)
    )
    ends = Transducers(
        np.array(["source", "receiver"]),
        np.ones(2, int),
        np.array([[0, 0, 0], [0, 0, 0.05]]),
        np.array(["P", "P"]),
        np.zeros(2),
    )
    return Experiment(transducers=ends, waveforms=ArrayWaveforms((2000 * traces).astype("<i2")[:, None, None], RATE))


def test_onsets_are_followed_through_drift_a_jump_and_silent_shots():
    onsets = 1e-6 * np.r_[np.linspace(19, 17.5, 20), np.linspace(18.9, 19.2, 10)]
    sizes = np.r_[0, 0, np.linspace(0.4, 1, 10), 0, np.ones(17)]
    arrivals = analyze(core(onsets, sizes), "velocities")["arrivals"]
    assert arrivals.sequence.tolist() == (np.flatnonzero(sizes) + 1).tolist()
    errors = arrivals.time_s - onsets[sizes > 0]
    assert errors.abs().max() < 0.2e-6
    assert np.ptp(errors) < 0.1e-6
    assert arrivals.velocity_m_s.to_numpy() == pytest.approx(0.05 / onsets[sizes > 0], rel=0.015)


def test_a_velocity_that_changes_through_the_test_is_not_offered_as_one():
    experiment = core(1e-6 * np.linspace(22, 17, 30), np.ones(30)).with_properties({"acoustics": {"delay_us": 4}})
    tables = analyze(experiment, "velocities")
    row, speeds = tables["calibration"].iloc[0], 0.05 / (1e-6 * np.linspace(18, 13, 30))
    assert row.vp_std_m_s == pytest.approx(np.sqrt(np.mean((speeds - speeds[1]) ** 2)), rel=0.1)
    assert METHODS["velocities"].produces.suggest(experiment, tables)["rock"] == {}
    chosen = analyze(experiment, "velocities", calibration_sequences="29-30")
    assert METHODS["velocities"].produces.suggest(experiment, chosen)["rock"]["vp"] == pytest.approx(
        speeds[-1], rel=0.025
    )


def test_a_recording_of_noise_is_refused():
    with pytest.raises(InputError, match="No trace has an arrival"):
        analyze(core([20e-6] * 5, [0] * 5), "velocities")


def test_moduli_of_a_poisson_solid():
    moduli = moduli_columns([(3000 * np.sqrt(3), 0), (3000, 30), *[(0, 0)] * 3], 2000, is_layered=False)
    values = [moduli.get(f"{name}_Pa") or moduli[name] for name in ISOTROPIC]
    assert values == pytest.approx([45e9, 18e9, 30e9, 0.25])
    assert moduli["shear_modulus_std_Pa"] == pytest.approx(0.02 * 18e9, rel=0.01)


def test_a_velocity_from_one_path_is_offered_only_if_the_delay_is_known():
    unknown = core([19e-6] * 4, [1] * 4)
    known = unknown.with_properties({"acoustics": {"delay_us": 4}})
    offers = [METHODS["velocities"].produces.suggest(each, analyze(each, "velocities")) for each in (unknown, known)]
    assert offers[0] == {}
    assert offers[1]["rock"]["vp"] == pytest.approx(0.05 / 15e-6, rel=0.02)
