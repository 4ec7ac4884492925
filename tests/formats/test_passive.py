"""A passive array's files: sensors, records, a stream, picks, and Vallen's and Mistras's."""

import h5py
import numpy as np
import pytest
from scipy.io import savemat

from tests.formats import instruments as written
from tests.samples import read, refusal

SENSORS = "channel,x_mm,y_mm,z_mm\n1,0,50,50\n2,100,50,50\n3,50,0,50\n"
COUNTS = np.random.default_rng(0).integers(-900, 900, (5, 3, 100)).astype(np.int16)
LATE = 4 * 3600 * 10**7
HITS = [
    (LATE + 30, 2, COUNTS[0, 1]),
    (LATE, 1, COUNTS[0, 0]),
    (LATE + 90, 1, COUNTS[1, 0]),
    (2 * LATE, 3, COUNTS[2, 2]),
]
"""Out of order, hours into a test, and with a channel that rings on."""


def saved(path, **values):
    if path.suffix == ".npz":
        np.savez_compressed(path, **values)
    elif path.suffix == ".mat":
        savemat(path, values)
    else:
        with h5py.File(path, "w") as file:
            file.update(values)
    return path.parent


def everything(recording):
    layout = recording.layout
    return recording.block(range(layout.sequences), range(1), range(layout.receivers))[:, 0]


@pytest.mark.parametrize("suffix", ["npz", "mat", "h5"])
def test_records_and_streams_keep_their_counts_and_clocks(tmp_path, suffix):
    starts, scale = 20000.000000001 + np.arange(5), {"sampling_rate_Hz": 5e6, "volts_per_count": 0.01}
    stream = np.random.default_rng(0).integers(-99, 99, (70_000, 3)).astype(np.int16)
    saved(tmp_path / f"hits.{suffix}", waveforms=COUNTS, start_time_s=starts, **scale)
    experiment = read(saved(tmp_path / f"stream.{suffix}", waveforms=stream, **scale))[0]
    assert experiment.waveforms is None
    assert np.array_equal(everything(experiment.hits), COUNTS)
    assert np.array_equal(experiment.hits.layout.start, starts)
    assert (experiment.hits.layout.step[0], experiment.hits.layout.volts_per_count) == pytest.approx((2e-7, 0.01))
    assert np.array_equal(np.hstack(everything(experiment.stream))[:, :70_000], stream.T)


def test_records_with_their_axes_exchanged_are_refused(tmp_path):
    saved(tmp_path / "hits.npz", waveforms=COUNTS.transpose(0, 2, 1), sampling_rate_Hz=5e6)
    assert "Save them as [event, sensor, sample]" in refusal(tmp_path)


def test_sensors_have_unit_normals_and_polarities(tmp_path):
    text = "Sensor;x (cm);y (cm);z (cm);nx;ny;nz;polarity\n2;1,5;0;0;0;-2;0;-\n1;0;2;0;;;;+\n"
    sensors = read(tmp_path, {"sensors.csv": text})[0].sensors
    assert sensors.position == pytest.approx(np.array([[0, 0.02, 0], [0.015, 0, 0]]))
    assert np.isnan(sensors.normal[0]).all()
    assert (list(sensors.normal[1]), list(sensors.polarity)) == ([0, -1, 0], [1, -1])


@pytest.mark.parametrize(
    ("files", "said"),
    [
        ({"sensors.csv": SENSORS + "2,0,0,0\n"}, "sensor 2"),
        ({"sensors.csv": "channel,x_mm,y_mm,z_mm,nx\n1,0,0,0,1\n"}, "needs nx, ny and nz"),
        (
            {"sensors.csv": SENSORS.replace("mm", "m"), "experiment.toml": "[specimen]\nsize_mm = [100, 100, 100]"},
            "unit",
        ),
        ({"arrivals.csv": "event,channel,time_us\n1,1,5\n1,1,6\n"}, "event 1 on sensor 1"),
    ],
)
def test_a_contradiction_is_named(tmp_path, files, said):
    assert said in refusal(tmp_path, files)


@pytest.mark.parametrize(
    ("name", "content", "tick", "volts"),
    [
        ("a.tradb", written.tradb(HITS), 1e-7, 0.5e-3),
        ("a.tradb", written.tradb(HITS, flac=True), 1e-7, 0.5e-3),
        ("a.DTA", written.dta(HITS), 0.25e-6, 1 / 32768),
        ("a.DTA", written.dta(HITS, kind=10), 0.25e-6, 1 / 32768),
    ],
    ids=["vallen", "compressed", "mistras", "later mistras"],
)
def test_single_hits_become_events_on_one_clock(tmp_path, name, content, tick, volts):
    experiment, warnings = read(tmp_path, {"sensors.csv": SENSORS, name: content})
    records = everything(experiment.hits)
    assert experiment.hits.layout.start == pytest.approx(tick * (np.array([LATE, 2 * LATE]) - 20), abs=1e-10, rel=0)
    assert records[0, 0, :100] == pytest.approx(volts * COUNTS[0, 0], abs=0.02 * volts)
    assert records[0, 1, 30:130] == pytest.approx(volts * COUNTS[0, 1], abs=0.02 * volts)
    assert np.isnan(records[0, 2]).all()
    assert "4 hits make 2 events" in str(warnings)


@pytest.mark.parametrize(
    ("name", "content", "tick", "peak"),
    [
        ("a.pridb", written.pridb(HITS), 1e-7, 2e-6 * COUNTS[0, 0].max()),
        ("a.DTA", written.dta(HITS, waveforms=False), 0.25e-6, 1e-3),
    ],
    ids=["vallen", "mistras"],
)
def test_hits_without_waveforms_become_picks(tmp_path, name, content, tick, peak):
    arrivals = read(tmp_path, {"sensors.csv": SENSORS, name: content})[0].arrivals
    assert (list(arrivals.event), list(arrivals.channel)) == ([1, 1, 2], [1, 2, 3])
    assert arrivals.time == pytest.approx(tick * np.array([LATE, LATE + 30, 2 * LATE]), abs=1e-10, rel=0)
    assert arrivals.amplitude[0] == pytest.approx(peak)


def test_a_file_cut_by_a_crash_keeps_its_whole_hits(tmp_path):
    experiment, warnings = read(tmp_path, {"sensors.csv": SENSORS, "a.DTA": written.dta(HITS)[:-30]})
    assert experiment.hits.layout.sequences == 1
    assert "cut off" in str(warnings)
