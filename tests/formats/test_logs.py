import tempfile
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from nptdms import ChannelObject, TdmsWriter

from tests.samples import read, refusal, rig_header

PSI, BARREL = 6894.757293, 0.158987295
STAMPS = [
    "%Y-%m-%d %H:%M:%S", "%Y-%m-%dT%H:%M:%S.%f", "%d.%m.%Y %H:%M:%S", "%d/%m/%Y %H:%M:%S", "%m/%d/%Y %I:%M:%S %p",
    "%d-%b-%Y %H:%M:%S", "%b %d %Y %H:%M:%S", "%H:%M:%S", "%I:%M:%S %p", "%Y-%m-%dT%H:%M:%S+02:00",
]  # fmt: skip


@given(
    st.datetimes(datetime(2020, 3, 14, 20), datetime(2020, 3, 15, 2)),
    st.lists(st.integers(1, 9000), min_size=1, max_size=12),
    st.sampled_from(STAMPS),
    st.sampled_from([",", ";", "\t"]),
    st.booleans(),
)
def test_clock_times_in_any_spelling_give_the_elapsed_time(start, steps, stamp, separator, date_apart):
    start, elapsed = start.replace(microsecond=0), np.cumsum([0, *steps]).tolist()
    date_apart = date_apart and " %H" in stamp
    header = separator.join(["date"] * date_apart + ["time", "pressure_MPa"])
    stamp = stamp.replace(" %H", f"{separator}%H") if date_apart else stamp
    rows = [f"{start + timedelta(seconds=each):{stamp}}{separator}1.5" for each in elapsed]
    files = {
        "pressure.csv": "\n".join([header, *rows]),
        "experiment.toml": f"started = {start - timedelta(minutes=1):%FT%T}",
    }
    with tempfile.TemporaryDirectory() as folder:
        assert read(Path(folder), files)[0].pressure.time.tolist() == [60 + each for each in elapsed]


def test_day_or_month_first_is_asked_when_it_matters(tmp_path):
    files = {"pressure.csv": "time,pressure_MPa\n01/02/2020 23:59:59,1\n02/02/2020 00:00:00,2\n"}
    assert 'date_order = "dmy" (or "mdy") under [pressure]' in refusal(tmp_path, files)
    assert read(tmp_path, {"experiment.toml": '[pressure]\ndate_order = "dmy"'})[0].pressure.time.tolist() == [0, 1]


def test_files_with_clock_times_share_one_time_zero(tmp_path):
    files = {
        "pressure.csv": "time,pressure_MPa\n23:59:00,1\n00:01:00,2\n",
        "sequences.csv": "sequence,time\n1,00:00:30\n",
    }
    experiment, warned = read(tmp_path, files)
    assert (experiment.pressure.time.tolist(), experiment.sequences.time.tolist()) == ([0, 120], [90])
    assert "23:59:00, is taken as time zero" in warned


def test_oilfield_units_are_converted_whatever_the_file_is_called(tmp_path):
    pressure = read(tmp_path, {"DFIT.csv": "Time (min),Pressure (psi),Rate (bpm)\n0,4000,0\n0.5,4100,2\n"})[0].pressure
    assert pressure.time.tolist() == [0, 30]
    assert pressure.upstream == pytest.approx([4000 * PSI, 4100 * PSI])
    assert pressure.rate == pytest.approx([0, 2 * BARREL / 60])
    assert np.isnan(pressure.downstream).all()


def test_a_load_frames_log_is_kept_channel_by_channel(tmp_path):
    text = "[Test]\r\nTime=17:34:18\r\nA=1,2\r\nTime (s)\tPc (psi)\tPu (psi)\tX (in)\tT (°C)\tComments\r\n"
    text += "0\t1\t2\t1.0E-1\t20\t\r\n1\t3\t4\t2.0E-1\t21\tok\r\n"
    experiment, _ = read(tmp_path, {"frame.clf": text.encode("cp1252")})
    assert [(each.name, each.unit) for each in experiment.logs] == [("Pc", "Pa"), ("Pu", "Pa"), ("X", "m"), ("T", "°C")]
    assert experiment.logs[2].values == pytest.approx([0.00254, 0.00508])
    assert experiment.pressure is None


def test_repeated_times_are_averaged_and_gaps_stay_gaps(tmp_path):
    text = "time_s,upstream_MPa,downstream_MPa\n0,1,1\n1,2,\n1,4,\n900,5,#DIV/0!\n901,6,6\nEnd of log\n"
    experiment, warned = read(tmp_path, {"pressure.csv": text})
    assert experiment.pressure.time.tolist() == [0, 1, 900, 901]
    assert experiment.pressure.upstream.tolist() == [1e6, 3e6, 5e6, 6e6]
    assert np.isnan(experiment.pressure.downstream).tolist() == [False, True, True, False]
    assert all(words in warned for words in ("line 3: Times repeat", "line 5: downstream_MPa is “#DIV/0!”", "line 7"))


def test_unnamed_gauges_and_a_missing_unit_are_asked_together(tmp_path):
    message = refusal(tmp_path, {"pressure.csv": "time_s,P1,P2\n0,1,2\n1,3,4\n"})
    assert all(line in message for line in ('upstream = "P1" (or "P2")', "downstream = ", 'unit = "MPa"'))
    pressure = read(tmp_path, {"experiment.toml": '[pressure]\nupstream = "P2"\ndownstream = "P1"\nunit = "bar"'})[
        0
    ].pressure
    assert (pressure.upstream.tolist(), pressure.downstream.tolist()) == ([2e5, 4e5], [1e5, 3e5])


def test_a_slip_of_the_pressures_unit_is_refused(tmp_path):
    assert "Check its unit" in refusal(tmp_path, {"pressure.csv": "time_s,pressure_MPa\n0,14000\n"})


def test_a_broken_file_that_nothing_asked_for_stays_an_attachment(tmp_path):
    experiment, warned = read(
        tmp_path, {"oven.csv": "time_s,T\n0,1\nsoon,2\n2,3\n", "notes.txt": "Time flies, they say\n"}
    )
    assert experiment.logs is None
    assert warned.startswith("oven.csv, line 3: It looks like a log")
    assert "notes.txt" not in warned


GAUGES = '[pressure]\nupstream = "LFmeasurement1"\ndownstream = "LFmeasurement0"'


def rig_log(times):
    rows = "".join(f"{time},1.5,2.5,0,10000\n" for time in times)
    return {"235800.json": rig_header(), "235800.csv": "Time,LFmeasurement0,LFmeasurement1,,Pump1Pressure\n" + rows}


@pytest.mark.parametrize(
    "times", [[int(f"{datetime(2020, 1, 1, 23, 58) + timedelta(seconds=n):%H%M%S}") for n in range(300)], range(300)]
)
def test_the_rigs_time_is_hhmmss_through_midnight_or_seconds(tmp_path, times):
    experiment, _ = read(tmp_path, rig_log(times) | {"experiment.toml": GAUGES})
    assert experiment.pressure.time.tolist() == list(range(300))
    assert (experiment.pressure.upstream[0], experiment.pressure.downstream[0]) == (2.5e6, 1.5e6)
    assert {each.name: each.values[0] for each in experiment.logs}["Pump1Pressure"] == 1e7


def test_the_rigs_upstream_gauge_is_never_guessed(tmp_path):
    assert 'upstream = "LFmeasurement0" (or "LFmeasurement1") under [pressure]' in refusal(
        tmp_path, rig_log(range(300))
    )


def write_tdms(path, **channels):
    with TdmsWriter(path) as writer:
        writer.write_segment([ChannelObject("Rig", name, *contents) for name, contents in channels.items()])


def test_tdms_waveform_channels_keep_their_clock_and_unit(tmp_path):
    write_tdms(
        tmp_path / "pressure.tdms", Upstream=(np.array([1.0, 2, 3]), {"wf_increment": 0.5, "unit_string": "psi"})
    )
    pressure = read(tmp_path)[0].pressure
    assert pressure.time.tolist() == [0, 0.5, 1]
    assert pressure.upstream == pytest.approx(PSI * np.array([1, 2, 3]))


def test_tdms_with_a_time_channel(tmp_path):
    write_tdms(tmp_path / "log.tdms", Time=(np.array([0.0, 2]), {"unit_string": "min"}), Load=(np.array([5, 6]), {}))
    assert read(tmp_path)[0].logs[0].time.tolist() == [0, 120]


def test_tdms_stamps_are_utc_so_the_labs_offset_is_asked(tmp_path):
    stamped = {"wf_increment": 1.0, "wf_start_time": np.datetime64("2020-03-14T22:58:10")}
    write_tdms(tmp_path / "log.tdms", Load=(np.array([5.0, 6]), stamped))
    assert "utc_offset_h" in refusal(tmp_path, {"235800.json": rig_header()})
    assert read(tmp_path, {"experiment.toml": "[logs]\nutc_offset_h = 1"})[0].logs[0].time.tolist() == [10, 11]


def test_a_damaged_tdms_is_refused(tmp_path):
    assert "pressure.tdms: It" in refusal(tmp_path, {"pressure.tdms": b"TDSm" + bytes(range(60))})
