"""The simulator's Kirchhoff integral, against what is known in closed form."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import signal

from inversion.experiment import Transducers
from inversion.synthetic.waveforms import Rig
from tests.samples import VP, VS, brute_force_times, recorded_experiment, simulate

FREQUENCY, RIG = 750e3, Rig(rate=20e6, samples=1500, noise=0, gain_jitter=0, cross_talk=0, amplification=2)


def traces(source, receiver, radius):
    """One pair in intact rock and across a level fracture."""
    pair = Transducers(
        np.array(["source", "receiver"]), np.ones(2, int), np.array([source, receiver]), np.full(2, "P"), np.zeros(2)
    )
    experiment = replace(recorded_experiment(FREQUENCY), transducers=pair)
    shape = np.array([np.log(radius), np.log(radius), 0.125, 0.125, 0.125, 0, 0, 0])
    return *simulate(experiment, [{}, {"fracture": shape}], RIG).counts[:, 0, 0].astype(float), shape


def test_a_wide_fracture_transmits_as_a_thin_layer_of_fluid():
    intact, broken, _ = traces([0.125, 0.125, 0.25], [0.125, 0.125, 0], 0.11)
    time = np.arange(RIG.samples) / RIG.rate - 0.25 / VP - 3e-6
    probe = np.exp(-2j * np.pi * FREQUENCY * time) * (abs(time) < 1.4 / FREQUENCY)
    # The central opening of a toughness-dominated fracture, and the linear-slip limit of its layer.
    width = np.sqrt(32 / np.pi) * 2.5e6 / (60e9 / (1 - 0.25**2)) * np.sqrt(0.11 / 2)
    slip = np.pi * FREQUENCY * width * 2700 * VP / (1250 * 1900**2)
    assert (broken @ probe) / (intact @ probe) == pytest.approx(1 / (1 + 1j * slip), abs=0.02)


@pytest.mark.parametrize("speeds", [(VP, VP), (VP, VS)])
def test_its_edge_diffracts_at_fermats_time(speeds):
    ends = np.array([[0.18, 0.125, 0.25], [0.25, 0.125, 0.2]])
    intact, broken, shape = traces(*ends, 0.06)
    expected = brute_force_times(shape, ends[:1], ends[1:], 1 / np.array([speeds]))[0] + 3e-6
    time, envelope = np.arange(RIG.samples) / RIG.rate, abs(signal.hilbert(broken - intact))
    near = abs(time - expected) < 2 / FREQUENCY
    assert time[near][envelope[near].argmax()] == pytest.approx(expected, abs=0.2 / FREQUENCY)
