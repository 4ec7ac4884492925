import io
import tempfile
from datetime import datetime
from pathlib import Path

import h5py
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.io import savemat

from inversion import InputError
from inversion.formats.waveforms import held
from tests.samples import read, refusal, rig_header, rig_recording

COUNTS = np.random.default_rng(0).integers(-3000, 3000, (5, 3, 4, 50)).astype("<i2")


def assert_holds(waveforms, volts, rate=50e6):
    sequences, sources, receivers, samples = volts.shape
    assert waveforms.layout.shape == volts.shape
    assert waveforms.pair(sources, receivers) == pytest.approx(volts[:, -1, -1], rel=1e-6)
    assert np.stack([waveforms.sequence(n + 1) for n in range(sequences)]) == pytest.approx(volts, rel=1e-6)
    assert waveforms.times(1) == pytest.approx(np.arange(samples) / rate)


def rig_files(samples, started=datetime(2020, 1, 1), extra=b""):
    return {"120000.json": rig_header(3, 4, 50, started), "120000.bin": rig_recording(samples) + extra}


def test_the_rigs_counts_stay_16_bit(tmp_path):
    waveforms = read(tmp_path, rig_files(COUNTS))[0].waveforms
    assert waveforms.layout.dtype == "<i2"
    assert_holds(waveforms, COUNTS / 8 / 4095)


@pytest.mark.parametrize("year", [2019, 2021])
def test_the_rigs_doubles_are_told_by_their_values_whatever_its_clock_says(tmp_path, year):
    assert_holds(read(tmp_path, rig_files(COUNTS / 1e4, datetime(year, 3, 1)))[0].waveforms, COUNTS / 1e4)


def test_a_crashed_recording_keeps_its_whole_sequences(tmp_path):
    experiment, warned = read(tmp_path, rig_files(COUNTS, extra=bytes(333)))
    assert_holds(experiment.waveforms, COUNTS / 8 / 4095)
    assert "part-way through sequence 6" in warned


@pytest.mark.parametrize(
    ("files", "expected"),
    [
        ({"120000.bin": rig_recording(COUNTS)}, "Add 120000.json beside it"),
        (rig_files(COUNTS) | {"120000.bin": b"\xff" * 5000}, "does not begin as the rig’s recordings do"),
        (rig_files(COUNTS[0, 0]), "shorter than one sequence"),
    ],
)
def test_a_recording_that_cannot_be_read_says_why(tmp_path, files, expected):
    assert expected in refusal(tmp_path, files)


def save_hdf5(folder, array, **options):
    with h5py.File(folder / "waveforms.h5", "w") as file:
        file.create_dataset("waveforms", data=array, **options).attrs["sampling_rate_Hz"] = 50e6


def save_mat73(folder, array):
    with h5py.File(folder / "waveforms.mat", "w", userblock_size=512) as file:
        file.create_dataset("waveforms", data=array.T, compression="gzip").attrs["MATLAB_class"] = np.bytes_("int16")
        file["sampling_rate_Hz"] = [[50e6]]
    with (folder / "waveforms.mat").open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")


def save_mat(folder, array, packed):
    savemat(
        folder / "waveforms.mat", {"note": "text", "waveforms": array, "sampling_rate_Hz": 50e6}, do_compression=packed
    )


SAVERS = {
    "hdf5": save_hdf5,
    "hdf5 gzip": lambda folder, array: save_hdf5(folder, array, compression="gzip"),
    "npz": lambda folder, array: np.savez(folder / "waveforms.npz", waveforms=array, sampling_rate_MHz=50),
    "npz fortran": lambda folder, array: np.savez_compressed(
        folder / "waveforms.npz", waveforms=np.asfortranarray(array), sampling_rate_Hz=50e6
    ),
    "mat v5": lambda folder, array: save_mat(folder, array, False),
    "mat v7": lambda folder, array: save_mat(folder, array, True),
    "mat v7.3": save_mat73,
}


@pytest.mark.parametrize("kind", SAVERS)
def test_each_array_format_gives_the_same_traces_in_small_pieces(tmp_path, monkeypatch, kind):
    monkeypatch.setattr(held, "SPOOL_BYTES", 900)
    SAVERS[kind](tmp_path, COUNTS)
    waveforms = read(tmp_path)[0].waveforms
    assert waveforms.layout.dtype == "<i2"
    assert_holds(waveforms, COUNTS)


@given(
    st.sampled_from(list(SAVERS)),
    st.tuples(*[st.integers(1, 3)] * 3, st.integers(3, 9)),
    st.sampled_from(["<f8", ">f4", ">i2", "u1", "<i4"]),
)
def test_any_shape_and_sample_type_reads_back(kind, shape, dtype):
    array = np.random.default_rng(1).integers(0, 200, shape).astype(dtype)
    with tempfile.TemporaryDirectory() as folder:
        SAVERS[kind](Path(folder), array)
        assert_holds(read(Path(folder))[0].waveforms, array.astype(float))


@pytest.mark.parametrize("kind", SAVERS)
@pytest.mark.parametrize("kept", [0.02, 0.6])
def test_a_cut_off_file_is_refused(tmp_path, kind, kept):
    SAVERS[kind](tmp_path, COUNTS)
    (file,) = tmp_path.iterdir()
    content = file.read_bytes()
    assert refusal(tmp_path, {file.name: content[: int(kept * len(content))]}).startswith(f"{file.name}: It ")


def test_nothing_is_unpickled(tmp_path):
    class Trap:
        def __reduce__(self):
            return Path.touch, (tmp_path / "sprung",)

    np.savez(tmp_path / "waveforms.npz", waveforms=np.full((1, 1, 1, 2), Trap()), sampling_rate_Hz=np.array(Trap()))
    assert "not real numbers" in refusal(tmp_path)
    assert not (tmp_path / "sprung").exists()


@pytest.mark.parametrize("way", ["link", "storage"])
def test_hdf5_cannot_lead_to_another_file(tmp_path, way):
    save_hdf5(tmp_path, COUNTS)
    (tmp_path / "in").mkdir()
    with h5py.File(tmp_path / "in" / "waveforms.h5", "w") as file:
        if way == "link":
            file["waveforms"] = h5py.ExternalLink(tmp_path / "waveforms.h5", "waveforms")
        else:
            file.create_dataset("waveforms", (1, 1, 1, 8), "i2", external=[(tmp_path / "waveforms.h5", 0, 16)])
    assert "no array named waveforms" in refusal(tmp_path / "in")


def test_an_array_far_larger_than_its_file_is_refused(tmp_path):
    save_hdf5(tmp_path, None, shape=(900, 32, 32, 8000), dtype="i2", chunks=(1, 1, 1, 8000))
    assert "far larger than the file can hold" in refusal(tmp_path)


def test_wrong_axes_and_a_missing_rate_name_their_cures(tmp_path):
    np.savez(tmp_path / "waveforms.npz", waveforms=COUNTS[0], sampling_rate_Hz=50e6)
    assert "3 × 4 × 50. Which axis is which? Add axes = " in refusal(tmp_path)
    np.savez(tmp_path / "waveforms.npz", waveforms=COUNTS)
    assert "sampling_rate_MHz = <number> under [waveforms]" in refusal(tmp_path)
    assert_holds(read(tmp_path, {"experiment.toml": "[waveforms]\nsampling_rate_MHz = 50"})[0].waveforms, COUNTS)


def shot(start, step, volts, head="SCOPE 1012B\r\n17:35:26\t04/27/15\t00:01:07\r\n", row="{:.6E} \t{}\r\n"):
    return head + "".join(row.format(start + step * n, each) for n, each in enumerate(volts))


def test_oscilloscope_files_go_in_natural_order_each_with_its_own_clock(tmp_path):
    files = {"traces/_10P.TRC": shot(-2, 0.1, range(30, 38)), "traces/_2P.TRC": shot(-1, 0.04, range(10))}
    assert 'time_unit = "s"' in refusal(tmp_path, files)
    waveforms = read(tmp_path, {"experiment.toml": '[traces]\ntime_unit = "us"'})[0].waveforms
    assert waveforms.pair(1, 1) == pytest.approx(np.array([range(10), [*range(30, 38), np.nan, np.nan]]), nan_ok=True)
    assert waveforms.times(1)[[0, 9]] == pytest.approx([-1e-6, -0.64e-6])
    assert waveforms.times(2)[[0, 1]] == pytest.approx([-2e-6, -1.9e-6])


@pytest.mark.parametrize(
    ("head", "row", "volts"),
    [
        ("x-axis,CH1\nsecond,Volt\n", "{:e},{}\n", 1),
        ("Time (s);CH1 (mV)\n", "{:e};{}\n", 1e-3),
        ("", ",,,{:e},{},\n", 1),
    ],
)
def test_oscilloscopes_headers_and_layouts(tmp_path, head, row, volts):
    files = {
        "traces/a.csv": shot(0, 2e-8, range(10), head, row),
        "experiment.toml": "[traces]\n" + 'time_unit = "s"' * (not head),
    }
    assert_holds(read(tmp_path, files)[0].waveforms, volts * np.arange(10).reshape(1, 1, 1, 10))


def test_a_trace_with_a_missing_row_is_refused(tmp_path):
    text = "time_us,volts\n" + "".join(f"{n},0\n" for n in range(40) if n != 7)
    assert "traces/a.csv, line 9: Time does not advance in equal steps" in refusal(tmp_path, {"traces/a.csv": text})


@given(st.sampled_from(["npz", "mat v5", "mat v7"]), st.data())
def test_damaged_bytes_are_read_or_refused_and_never_crash(kind, data):
    with tempfile.TemporaryDirectory() as name:
        SAVERS[kind](Path(name), COUNTS[:1, :1, :2, :4])
        (file,) = Path(name).iterdir()
        content = io.BytesIO(file.read_bytes())
        content.seek(data.draw(st.integers(0, len(content.getvalue()))))
        content.write(data.draw(st.binary(min_size=1, max_size=4)))
        try:
            waveforms = read(Path(name), {file.name: content.getvalue()})[0].waveforms
        except InputError as error:
            assert error.problems[0].file == file.name
        else:
            assert waveforms.pair(1, 1).shape == (waveforms.layout.sequences, waveforms.layout.samples)
