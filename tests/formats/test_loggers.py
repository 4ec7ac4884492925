"""Logs as loggers and load frames write them, and the reasons for files that are not read."""

import io

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from nptdms import ChannelObject, TdmsWriter

from inversion import read_folder
from tests.formats.instruments import lvm
from tests.samples import read, refusal, write

LOGS = {
    "a format for a unit": "Time\tPressure\nhh:mm:ss\tbar\n09:15:00\t10\n09:15:02\t20\n",
    "a format in the name": "Time [mm:ss],Pressure (bar)\n00:00,10\n00:02,20\n",
    "the clock as a number": "Time (hhmmss),Pressure (bar)\n95959,10\n100001,20\n",
    "colons in the date": "Time;Pressure\nmm:dd:yyyy:hh:mm:ss;bars\n01:02:2022:23:59:59;10\n01:03:2022:00:00:01;20\n",
    "another name": "Dauer [min],Pressure (bar)\n0,10\n0.0333333333,20\n",
    "the time last": "Pressure (bar),Load (kN),Total Time (s)\n10,1,0\n20,1,2\n",
    "a temperature": "T,Pressure (bar),T_oil,Seconds\n20,10,30,0\n21,20,31,2\n",
    "units in the preamble": "# Time unit: s\n# Pressure unit = bar\nTime,Pressure\n0,10\n2,20\n",
    "TOA5": '"TOA5","a"\n"TIMESTAMP","RECORD","Pressure"\n"TS","RN","bar"\n"","","Smp"\n'
    '"2022-05-17 09:15:00",0,10\n"2022-05-17 09:15:02",1,20\n',
    "blocks": "".join(
        f"Data Acquisition\t\t\tTime:\t{n}\ts\nRunning Time\tPressure\ns\tbar\n{n}\t{10 + 5 * n}\n\n" for n in (0, 2)
    ),
    "padding": "No.\tTime\t\tOil\t\tPressure\n\ts\t\t°C\t\tbar gauge\n1\t0\t21\t10\n2\t2\t22\t20\n",
    "zeros": "time_s,pressure_bar\n0,10\0\0\n1,1\0\0\x005\n\0\x002,20\n",
}


@pytest.mark.parametrize("kind", LOGS)
def test_loggers_habits(tmp_path, kind):
    pressure = read(tmp_path, {"pressure.txt": LOGS[kind]})[0].pressure
    assert pressure.time.tolist() == pytest.approx([0, 2])
    assert pressure.upstream.tolist() == pytest.approx([1e6, 2e6])


@settings(max_examples=40, deadline=None, derandomize=True, database=None)
@given(st.lists(st.integers(1, 3), min_size=3, max_size=3), st.permutations(["time_s", "a_kN", "b_mm", "pressure_MPa"]))
def test_no_padding_shifts_a_gauge(tmp_path_factory, tabs, names):
    header = names[0] + "".join("\t" * count + name for count, name in zip(tabs, names[1:], strict=True))
    rows = ["\t".join(str({"time_s": n, "pressure_MPa": 7}.get(name, 3)) for name in names) for n in range(4)]
    pressure = read(tmp_path_factory.mktemp("log"), {"pressure.txt": "\n".join([header, *rows])})[0].pressure
    assert (pressure.time.tolist(), pressure.upstream.tolist()) == ([0, 1, 2, 3], [7e6] * 4)


def test_a_header_that_cannot_be_lined_up_is_refused(tmp_path):
    assert "do not line up" in refusal(tmp_path, {"pressure.txt": "time_s\t\t\ta_MPa\tb_MPa\n0\t1\n1\t2\n"})


@pytest.mark.parametrize("columns", ["One", "No", "Multi"])
@pytest.mark.parametrize("mark", ".,")
def test_labviews_text_in_segments(tmp_path, columns, mark):
    experiment, _ = read(tmp_path, {"run.lvm": lvm(columns, 2, mark)})
    assert experiment.pressure.time.tolist() == [0, 0.5, 1, 1.5, 2, 10, 10.5, 11, 11.5, 12]
    assert experiment.pressure.upstream.tolist() == pytest.approx(1e5 * (np.arange(10) + 0.5))
    assert experiment.logs[1].unit == "°C"


def tdms(segments=1):
    with TdmsWriter(content := io.BytesIO()) as writer:
        for _ in range(segments):
            channels = {"T": "degC", "Pressure": "MPa", "Opening": "Qm"}
            writer.write_segment(
                [ChannelObject("g", name, np.arange(4.0), {"unit_string": unit, "wf_increment": 0.5})
                 for name, unit in channels.items()]
            )  # fmt: skip
    return content.getvalue().replace(b"Qm", "µm".encode("latin-1"))


def test_tdms_in_latin_1_with_a_temperature_named_t(tmp_path):
    experiment, _ = read(tmp_path, {"pressure.tdms": tdms()})
    assert experiment.pressure.time.tolist() == [0, 0.5, 1, 1.5]
    assert [each.values[1] for each in experiment.logs] == pytest.approx([1, 1e6, 1e-6])


@pytest.mark.parametrize("kept", [3, 28, 60, 200])
def test_tdms_cut_anywhere_says_so(tmp_path, kept):
    experiment, said = read(tmp_path, {"pressure.tdms": tdms(2)[: len(tdms()) + kept]})
    assert len(experiment.pressure) == 4
    assert "cut off" in said


@pytest.mark.parametrize(
    ("name", "content", "reason"),
    [
        ("frame.csv", "load,stroke\n5,1\n3,2\n4,1\n", 'name the time’s with time = "…"'),
        ("frame.csv", "Run time,Load (kN)\n0,1\n1,2\n2,3\n", "In which unit is “Run time”?"),
        ("emissions.csv", "event,onset_time,size\n1,10,5\n2,11,4\n3,12,6\n", "x, y and z"),
        ("emissions.csv", "time_s,x_mm,y_mm\n1,2,3\n", "The header has no z"),
        ("old.csv", "sequence,source,receiver,time_us\n" + "1,2,3,40\n" * 3, "the columns of picks.csv"),
        ("line.sgy", b"\0\1" * 40, "SEG-Y is not read"),
        ("shots.bin", bytes(range(200)), "Its format is not known"),
        ("survey.txt", "El-array\tSpa.1\tSpa.2\tRho\nWenner\t0\t3\t51.5\n", "IRIS Syscal’s format"),
        ("SideTransmission/S1R1PP.txt", "04-May-2021 10:00:00 1 37.6 1 1\n", "of transmitted waves"),
    ],
)
def test_data_that_is_not_read_gets_a_reason_and_stops_nothing(tmp_path, name, content, reason):
    experiment, said = read(
        tmp_path, {name: content, "pressure.csv": "time_s,pressure_MPa\n0,1\n1,2", "notes.txt": "Run 2\n"}
    )
    assert (len(experiment.pressure), experiment.picks, experiment.emissions) == (2, None, None)
    assert reason in said
    assert "notes.txt" not in said


def test_the_reason_is_given_when_only_some_records_are_wanted(tmp_path):
    write(tmp_path, {"my picks.csv": "sequence,source,receiver,time_us\n" + "1,2,3,40\n" * 3})
    with pytest.warns(UserWarning, match="the columns of picks.csv"):
        read_folder(tmp_path, only=["picks"])
