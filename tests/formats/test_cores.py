"""The files of a core: positions about its axis, clocks, one file for each event, and unknown keys."""

import numpy as np
import pytest

from tests import pump_logs, samples
from tests.ringed_core import DESCRIPTION, PLACES, RATE, SENSORS, pulse


def read(folder, files, more=""):
    return samples.read(folder, {"experiment.toml": DESCRIPTION + more} | files)


def test_sensors_by_azimuth_and_height_stand_on_the_wall(tmp_path):
    experiment, warnings = read(tmp_path, {"sensors.csv": SENSORS})
    assert experiment.sensors.position == pytest.approx(PLACES) and not warnings


@pytest.mark.parametrize(("origin", "height"), [("bottom", 0), ("middle", 100), ("top", 200)])
def test_transducers_about_an_origin_on_the_axis_are_listed_once(tmp_path, origin, height):
    rows = "".join(f"{n},{x:.6f},{y:.6f},{z:.6f}\n" for n, (x, y, z) in enumerate(1e3 * PLACES - [50, 50, height], 1))
    experiment, warnings = read(tmp_path, {"transducers.csv": "channel,x_mm,y_mm,z_mm\n" + rows})
    for role in ("source", "receiver"):
        assert experiment.transducers.locate(role, np.arange(1, 13)) == pytest.approx(PLACES)
    assert f"axis, at the {origin}" in warnings


def test_an_azimuth_without_a_cylinder_names_the_cure(tmp_path):
    assert 'Add shape = "cylinder"' in samples.refusal(tmp_path, {"sensors.csv": SENSORS})


def test_each_instrument_has_its_own_clock(tmp_path):
    files = {
        "pump.csv": "time_s,pressure_MPa\n0,1\n1,2\n",
        "frame.csv": "time_s,load_kN\n0,1\n1,2\n",
        "sequences.csv": "sequence,time_s\n1,2\n",
        "radii.csv": "time_s,radius_mm\n3,10\n",
    }
    offsets = {"pressure": 10, "logs": -5, "sequences": 8.5}
    experiment, _ = read(
        tmp_path, files, "".join(f"[{name}]\ntime_offset_s = {each}\n" for name, each in offsets.items())
    )
    assert {each.log: each.time[0] for each in experiment.logs} == {"pump.csv": 10, "frame.csv": -5}
    assert (experiment.pressure.time[0], experiment.sequences.time[0], experiment.radii.time[0]) == (10, 10.5, 3)


def test_unknown_keys_and_tables_are_named_with_their_line(tmp_path):
    _, warnings = read(tmp_path, {}, "[hits]\ntime_ofset_s = 4\nsampling_rate_kHz = 5\n[notes]\nby = 1\n")
    key, table = warnings.splitlines()
    assert "line 11" in key and "Did you mean time_offset_s?" in key and "[notes] is not used" in table
    assert "Give a number of seconds" in samples.refusal(tmp_path, {"experiment.toml": '[hits]\ntime_offset_s = "4 s"'})


@pytest.mark.parametrize(("offset", "said"), [(0, "hardly any event"), (5000, "The events run from"), (60, None)])
def test_events_that_do_not_fit_the_pressure_in_time_are_warned_of(tmp_path, offset, said):
    times = 100 - np.random.default_rng(0).exponential(3, 200)
    catalogue = "time_s,x_mm,y_mm,z_mm\n" + "".join(f"{time},50,50,100\n" for time in times)
    files = {"pump.csv": pump_logs.files_of(10, 30)["pump.csv"], "emissions.csv": catalogue}
    _, warnings = read(tmp_path, files, f"[emissions]\ntime_offset_s = {offset}\n")
    assert not warnings if said is None else said in warnings and "About 6" in warnings


@pytest.mark.parametrize("kind", ["text on the test’s clock", "text with a table of times", "arrays"])
def test_a_folder_with_one_file_for_each_event(tmp_path, kind):
    records, starts, files = pulse(np.outer([1, 2, 3], [5e-6, 6e-6, 7e-6]), samples=256), [12.5, 13.25, 90], {}
    (tmp_path / "hits").mkdir()
    for number, record, start in zip((1, 2, 10), records, starts, strict=True):
        if kind == "arrays":
            np.savez(tmp_path / f"hits/ae{number}.npz", waveforms=record.T, sampling_rate_Hz=RATE, start_time_s=start)
            continue
        clock = np.arange(256) / RATE + start * kind.endswith("clock")
        rows = "".join(",".join(f"{cell:.12g}" for cell in row) + "\n" for row in np.c_[clock, record.T])
        files[f"hits/ae{number}.csv"] = "time_s,ch1_V,ch2_V,ch3_V\n" + rows
    files |= {"hits/times.csv": "event,time_s\n1,12.5\n2,13.25\n3,90\n"} if kind.endswith("times") else {}
    experiment, warnings = read(tmp_path, files)
    assert experiment.hits.layout.start.tolist() == pytest.approx(starts) and not warnings
    assert experiment.hits.sequence(3)[0] == pytest.approx(records[2], abs=1e-6)


def test_an_axial_stress_is_not_called_differential(tmp_path):
    experiment, _ = read(
        tmp_path, {"strain.csv": "time_s,Axial stress (MPa),axial_strain,hoop_strain\n0,1,0,0\n1,2,0,0\n"}
    )
    assert experiment.strain.stress_title == "Axial stress"


def test_a_log_may_hold_only_the_pumps_rate(tmp_path):
    experiment, _ = read(tmp_path, {"pressure.csv": "time_s,pump_rate_mL_min\n0,6\n1,6\n"})
    assert experiment.pressure.rate == pytest.approx(1e-7) and np.isnan(experiment.pressure.upstream).all()
