"""Waveforms under any name and in any order of axes."""

import tempfile
from itertools import permutations
from pathlib import Path

import h5py
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.io import savemat

from inversion.formats.waveforms import held
from tests.formats.test_waveforms import assert_holds
from tests.samples import read, refusal

NAMES = ("sequence", "source", "receiver", "sample")
_rng = np.random.default_rng(0)
TRACES = (_rng.normal(0, 900, (3, 4, 96)) + _rng.normal(0, 40, (40, 3, 4, 96))).astype("<i2")
"""Each pair's repeats through the sequences, as real ones do."""


def save(folder, kind, array, **numbers):
    """Returns the array's name."""
    if kind == "h5":
        with h5py.File(folder / "test7.h5", "w") as file:
            file.create_dataset("rig/data", data=array, compression="gzip").parent.attrs.update(numbers)
        return "rig/data"
    if kind == "npy":
        np.save(folder / "test7.npy", array)
        return "test7.npy"
    savemat(folder / "test7.mat", {"data": array, **numbers}) if kind == "mat" else np.savez(
        folder / "test7.npz", data=array, **numbers
    )
    return "data"


def hints(**values):
    return {"experiment.toml": "[waveforms]\n" + "".join(f"{key} = {value!r}\n" for key, value in values.items())}


@given(st.sampled_from(["h5", "npy", "mat", "npz"]), st.sampled_from(list(permutations(range(4)))), st.integers(2, 4))
def test_any_order_of_two_to_four_axes_gives_the_same_traces(kind, order, count):
    kept = [axis for axis in order if axis != 3][: count - 1]
    axes = [axis for axis in order if axis in (*kept, 3)]
    traces = TRACES[tuple(slice(5 if axis in kept else 1) for axis in range(3))]
    array = traces.transpose(order).reshape([traces.shape[axis] for axis in axes])
    with tempfile.TemporaryDirectory() as name, pytest.MonkeyPatch.context() as patch:
        patch.setattr(held, "SPOOL_BYTES", 1500)
        given_as = {"array": save(Path(name), kind, array), "axes": ", ".join(NAMES[axis] for axis in axes)}
        assert_holds(read(Path(name), hints(**given_as, sampling_rate_MHz=50))[0].waveforms, traces)


def test_each_question_names_the_hint_that_answers_it(tmp_path):
    save(tmp_path, "mat", TRACES.T, fs=5e7, gain=20)
    np.save(tmp_path / "noise.npy", np.zeros(500))
    assert 'Add array = "data" (or "noise.npy", "none") under [waveforms]' in refusal(tmp_path)
    asked = refusal(tmp_path, hints(array="data"))
    assert 'Add axes = "sample, source, receiver, sequence" (or "sample, receiver, source, sequence"' in asked
    assert 'Add sampling_from = "fs in Hz"' in asked
    answers = {"array": "data", "axes": "samples receivers sources sequences", "sampling_from": "fs in Hz"}
    assert_holds(read(tmp_path, hints(**answers))[0].waveforms, TRACES)
    assert "Name each axis once" in refusal(tmp_path, hints(**answers | {"axes": "sample, source"}))


def test_a_vector_of_times_gives_the_rate_and_the_start(tmp_path):
    save(tmp_path, "mat", TRACES, t=np.arange(96) / 50 - 0.4)
    waveforms = read(tmp_path, hints(array="data", axes=" ".join(NAMES), sampling_from="t in us"))[0].waveforms
    assert waveforms.times(1)[:2] == pytest.approx([-0.4e-6, -0.38e-6])


@pytest.mark.parametrize("sequences", [5, 40])
def test_hdf5_in_matlabs_order_is_not_read_reversed(tmp_path, sequences):
    with h5py.File(tmp_path / "waveforms.h5", "w") as file:
        file.create_dataset("waveforms", data=TRACES[:sequences].T).attrs["sampling_rate_Hz"] = 5e7
    assert f"is 96 × 4 × 3 × {sequences}. Which axis is which?" in refusal(tmp_path)


def test_more_sequences_than_samples_need_no_question(tmp_path):
    np.savez(tmp_path / "waveforms.npz", waveforms=TRACES[..., :36], sampling_rate_Hz=5e7)
    assert_holds(read(tmp_path)[0].waveforms, TRACES[..., :36])


def test_an_array_beside_other_measurements_stops_nothing(folder):
    save(folder, "mat", TRACES)
    experiment, warned = read(folder, {"broken.h5": b"none of it"})
    assert (experiment.waveforms, len(experiment.picks)) == (None, 1080)
    assert "test7.mat: It is kept as an attachment. It holds an array of 40 × 3 × 4 × 96." in warned
