"""Files that the makers' or the community's own libraries write, or agree on."""

from datetime import UTC, datetime

import h5py
import MistrasDTA
import numpy as np
import obspy
import pytest
from tm_data_types import AnalogWaveform, write_file
from vallenae.io import HitFlags

from tests.formats import instruments as written
from tests.formats.test_passive import SENSORS, everything
from tests.samples import read, refusal, write

COUNTS = np.random.default_rng(0).integers(-900, 900, (30, 100)).astype(np.int16)
SECOND = 10**7


def event(number, *flags):
    """Return three hits, one on each channel. The first two flags are those of the first hit and of the others."""
    order = np.roll([1, 2, 3], -number).tolist()
    return [
        ((number + 1) * SECOND + 30 * place, channel, COUNTS[3 * number + place], *flags[bool(place) :][:1])
        for place, channel in enumerate(order)
    ]


def test_hits_that_are_still_in_the_write_ahead_log_are_read_and_the_files_stay_as_they_are(tmp_path):
    database, log = written.tradb([hit for number in range(5) for hit in event(number)], is_closed=False)
    experiment, _ = read(tmp_path, {"sensors.csv": SENSORS, "a.tradb": database, "a.tradb-wal": log})
    assert experiment.hits.layout.sequences == 5
    assert sorted(each.name for each in tmp_path.iterdir()) == ["a.tradb", "a.tradb-wal", "sensors.csv"]
    assert (tmp_path / "a.tradb").read_bytes() == database and (tmp_path / "a.tradb-wal").read_bytes() == log


def test_test_pulses_become_surveys_and_not_events(tmp_path):
    pulses = [hit for number in range(6) for hit in event(number, HitFlags.PULSE_SENT, HitFlags.PULSE_RECEIVED)]
    hits = pulses + event(7) + event(8)
    experiment, _ = read(tmp_path / "records", {"sensors.csv": SENSORS, "a.tradb": written.tradb(hits)})
    assert experiment.hits.layout.sequences == 2 and experiment.waveforms.layout.shape[:3] == (2, 3, 3)
    assert experiment.sequences.time == pytest.approx([1, 4])
    # Sensor 1 sent the first pulse, and the record of sensor 2 was triggered 3 µs later.
    volts = experiment.waveforms.sequence(1)[0, 1]
    assert np.interp(3e-6, experiment.waveforms.times(1), np.nan_to_num(volts)) == pytest.approx(
        0.5e-3 * COUNTS[1, 20], abs=1e-5
    )
    experiment, said = read(tmp_path / "hits", {"a.pridb": written.pridb(hits)})
    assert len(set(experiment.arrivals.event)) == 2 and "18 hits of test pulses" in said


@pytest.mark.parametrize("flac", [False, True])
def test_gapless_blocks_are_one_stream_beside_any_triggered_records(tmp_path, flac):
    blocks = [(SECOND + 100 * n, channel, COUNTS[10 * channel + n]) for channel in (1, 2) for n in range(8) if n != 5]
    content = written.tradb([*blocks, *event(3, HitFlags.TR_TRIGGER, HitFlags.TR_TRIGGER)], flac, lead=0)
    experiment, said = read(tmp_path, {"a.tradb": content})
    expected = 0.5e-3 * np.array([COUNTS[10:18].ravel(), COUNTS[20:28].ravel()])
    expected[:, 500:600] = 0
    assert everything(experiment.stream)[0] == pytest.approx(expected) and "gaps of 1e-05 s" in said
    assert experiment.stream.layout.start[0] == pytest.approx(1) and experiment.hits.layout.sequences == 1


def test_all_parts_of_a_mistras_test_are_read_as_its_library_reads_them(tmp_path):
    names = {"t.DTA": 0, "t__1.DTA": 1, "t__2.DTA": 2, "t__10.DTA": 3}
    files = {name: written.dta(event(number), is_continued=number > 0) for name, number in names.items()}
    experiment, said = read(tmp_path, files | {"u.DTA": written.dta(event(4))})
    assert "A part of this test is missing" in said and "u.DTA: It is only kept" in said
    for record, start, name in zip(everything(experiment.hits), experiment.hits.layout.start, files, strict=True):
        first = MistrasDTA.read_bin(tmp_path / name)[1][0]
        microseconds, volts = MistrasDTA.get_waveform_data(first)
        assert record[first["CH"] - 1, : len(volts)] == pytest.approx(volts, abs=1e-7)
        assert start == pytest.approx(first["SSSSSSSS.mmmuuun"] + 1e-6 * microseconds[0], abs=1e-9)


def test_an_unstated_gain_is_named_and_can_be_given(tmp_path):
    bare, said = read(tmp_path, {"t.DTA": written.dta(event(0), gain=0)})
    given, quiet = read(tmp_path, {"experiment.toml": "[hits]\ngain_dB = 40"})
    assert "no gain" in said and "gain" not in quiet
    assert everything(given.hits)[0, 0, :100] == pytest.approx(everything(bare.hits)[0, 0, :100] / 100)


def test_each_frame_of_a_tektronix_file_keeps_its_trigger_offset_and_its_time_in_utc(tmp_path):
    frames, offsets = AnalogWaveform.create_fastframe(3, 100), (0.0, 0.25, 0.7)
    frames.x_axis_spacing = 1e-7
    for index, offset in enumerate(offsets):
        frames.fill_frame(index, COUNTS[index])
        frames.set_frame_timing(
            index, offset, int(datetime(2025, 6, 3, 8, 15, 30, tzinfo=UTC).timestamp()) + 4 * index, 0.5
        )
    (tmp_path / "traces").mkdir()
    write_file(str(tmp_path / "traces/a.wfm"), frames)
    started = "started = 2025-06-03T10:15:00\n"
    assert "ahead of UTC" in refusal(tmp_path, {"experiment.toml": started})
    experiment, _ = read(tmp_path, {"experiment.toml": f"{started}[traces]\nutc_offset_h = 2"})
    starts = experiment.waveforms.layout.start
    assert (starts - starts[0]) / 1e-7 == pytest.approx(offsets) and experiment.sequences.time == pytest.approx(
        [30.5, 34.5, 38.5]
    )


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_seg2_strings_may_end_in_any_character_as_obspy_agrees(tmp_path):
    content = bytearray(written.seg2(COUNTS[:2], ending=b";"))
    ours = read(tmp_path, {"traces/a.seg2": bytes(content)})[0].waveforms
    theirs = obspy.read(tmp_path / "traces/a.seg2", "SEG2")
    assert ours.sequence(1)[0] == pytest.approx(
        np.array([1e-3 * each.data * each.stats.calib for each in theirs]), rel=1e-5
    )
    assert ours.layout.step[0] == pytest.approx(theirs[0].stats.delta)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(("kind", "name"), [("SEGY", "SEG-Y"), ("SAC", "SAC"), ("MSEED", "miniSEED")])
def test_a_seismic_format_is_named_by_its_content(tmp_path, kind, name):
    (tmp_path / "traces").mkdir()
    obspy.Trace(COUNTS[0].astype("f4"), {"delta": 1e-3}).write(str(tmp_path / "traces/shot1.dat"), kind)
    assert f"{name} is not read. Export" in refusal(tmp_path)


def test_elsys_gives_the_triggered_blocks_of_every_measurement(tmp_path):
    write(tmp_path, {"traces/a.tpc5": written.tpc5(COUNTS[:3, None].astype(int))})
    with h5py.File(tmp_path / "traces/a.tpc5", "r+") as file:
        file.copy("measurements/00000001", "measurements/00000002")
        file["measurements/00000001/channels/00000001/blocks/00000001"].attrs["sampleRateHertz"] = 1e3
    experiment, said = read(tmp_path)
    assert experiment.waveforms.pair(1, 1) == pytest.approx(0.01 * COUNTS[[1, 2, 0, 1, 2]], abs=1e-5)
    assert "slow continuous record" in said
