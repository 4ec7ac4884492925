from dataclasses import replace

import numpy as np
import pytest

from inversion import InputError, analyze, read_folder
from inversion.experiment import Transducers
from inversion.synthetic.waveforms import ArrayWaveforms
from tests.samples import VP, recorded_experiment, true_shape

RATE, FREQUENCY = 40e6, 750e3


def through_a_layer(widths, gains=1.0, noise=2e-3):
    """One facing pair. The pulses are the layer's echoes summed in time, not the method's spectrum."""
    time = np.arange(2400) / RATE - 0.25 / VP
    reflection = ((2700 * VP - 1250 * 1900) / (2700 * VP + 1250 * 1900)) ** 2

    def ricker(lateness):
        phase = (np.pi * FREQUENCY * (time - lateness)) ** 2
        return (1 - 2 * phase) * np.exp(-phase)

    traces = [
        sum((1 - reflection) * reflection**n * ricker((2 * n + 1) * width / 1900) for n in range(60))
        for width in widths
    ]
    traces = np.reshape(gains, (-1, 1)) * np.array(traces) + np.random.default_rng(0).normal(
        0, noise, (len(widths), len(time))
    )
    ends = np.array([[0.1, 0.1, 0.25], [0.1, 0.1, 0]])
    pair = Transducers(np.array(["source", "receiver"]), np.ones(2, int), ends, np.array(["P", "P"]), np.zeros(2))
    waveforms = ArrayWaveforms((2e4 * traces).astype("<i2")[:, None, None], RATE)
    return replace(recorded_experiment(FREQUENCY), transducers=pair, waveforms=waveforms)


def test_widths_are_those_of_the_echoes():
    widths = 1e-6 * np.array([0, 0, 0, 2, 7, 25, 80, 200])
    rows = analyze(through_a_layer(widths), "transmission")["transmission"]
    assert rows.width_m.to_numpy() == pytest.approx(widths, abs=0.3e-6, rel=0.01)
    assert rows.width_valid.all()
    assert rows.amplitude_ratio.iloc[3:].is_monotonic_decreasing


def test_the_error_is_the_scatter_before_initiation_negative_widths_included():
    rows = analyze(through_a_layer([0] * 12 + [40e-6] * 3, noise=0.02), "transmission")["transmission"]
    assert rows.intact.tolist() == [True] * 12 + [False] * 3
    assert rows.width_m.min() < 0
    assert rows.width_std_m.iloc[-1] == pytest.approx(np.sqrt(np.mean(rows.width_m[1:12] ** 2)))


def test_a_pulse_that_is_lost_has_its_ratio_and_no_valid_width():
    rows = analyze(through_a_layer([0] * 3, gains=[0.5, 1, 0.1]), "transmission", reference_sequence=2)["transmission"]
    assert rows.amplitude_ratio.to_numpy() == pytest.approx([0.5, 1, 0.1], abs=0.005)
    assert rows.width_valid.tolist() == [False, True, False]


def test_without_a_fluid_there_are_ratios_and_no_widths():
    experiment = through_a_layer([0, 9e-6])
    rows = analyze(replace(experiment, fluid=type(experiment.fluid)()), "transmission")["transmission"]
    assert (rows.amplitude_ratio.notna().all(), rows.width_m.isna().all()) == (True, True)


def test_a_reference_past_the_end_is_refused():
    with pytest.raises(InputError, match="has 2 sequences"):
        analyze(through_a_layer([0, 0]), "transmission", reference_sequence=3)


def test_the_maps_agree_with_the_fronts_and_the_lag_has_no_width(recorded_folder):
    tables = analyze(read_folder(recorded_folder), "transmission")
    rows = tables["transmission"].query("sequence == 6")
    assert rows.groupby(["path", "phase"]).size().to_dict() == {
        ("across", "P"): 13,
        ("across", "S"): 2,
        ("beside", "P"): 14,
        ("beside", "S"): 2,
    }
    across = rows.query("path == 'across' and phase == 'P'")
    apart = np.hypot(across.x_m - 0.127, across.y_m - 0.122)
    fluid, tip = (np.exp(true_shape(6, front)[0]) for front in ("fluid", "fracture"))
    clear = (abs(apart - tip) > 2e-3) & (abs(apart - fluid) > 2e-3)
    assert (across.zone == np.select([apart < fluid, apart < tip], ["wet", "dry"], "intact"))[clear].all()
    assert not tables["transmission"].query("zone == 'dry'").width_valid.any()
    assert (tables["agreement"].n_agree > 0.85 * tables["agreement"].n_compared).all()
