"""A test analysed a sequence at a time."""

import pickle
from itertools import product

import numpy as np
import pandas as pd
import pytest

from hfimaging.figures.live.digests import digest_whole, fronts_digest
from hfimaging.figures.live.status import Lags, status_of
from hfimaging.figures.live.view import view_of
from inversion import analyze, read_folder
from inversion.experiment import Experiment
from inversion.formats.files import list_files
from inversion.live.faces import first_approach, gaps_to_faces
from inversion.live.folder import GrowingFolder
from inversion.live.recording import recording_in
from inversion.live.watch import Watch
from inversion.physics.front import PlanarFront
from tests.listening import Cloud, straight_arrivals, write_arrivals
from tests.playing import PACE, RADII_MM, counts, files_after, grow
from tests.samples import write


def look(folder):
    return GrowingFolder(list_files(folder))


def catch_up(watch, folder):
    fronts = {}
    while (found := watch.step(look(folder))) is not None:
        fronts |= found
    return fronts


def tiles_of(view):
    return {title: (value, remark) for title, value, remark in view["tiles"]}


@pytest.mark.slow
def test_it_gives_the_finished_tests_fronts_and_takes_no_half_sequence(tmp_path):
    watch, fronts = Watch(), {}
    for count in range(1, 9):
        catch_up(watch, grow(tmp_path, count, short=1))
        assert watch.done == count - 1
        fronts |= catch_up(watch, grow(tmp_path, count))
        watch = pickle.loads(pickle.dumps(watch))
    whole = analyze(read_folder(tmp_path), "autopick")["fronts"]
    live = pd.concat(fronts.values(), ignore_index=True)
    pd.testing.assert_frame_equal(live.drop(columns="time_s"), whole.drop(columns="time_s"), check_dtype=False)
    radii = watch.history().set_index("sequence").radius_m.dropna()
    assert (1e3 * radii).to_dict() == pytest.approx(RADII_MM, abs=1.5)

    # The rim is 123 − 80 mm from the south face, and nears it by 10.5 mm a sequence.
    digest = fronts_digest(watch)
    assert digest["approach"]["face"] == "south"
    assert digest["latest"]["face_distance_m"] == pytest.approx(0.043, abs=0.002)
    assert digest["approach"]["soonest"] < digest["approach"]["time"] == pytest.approx(43 / 10.5 * PACE, rel=0.1)
    alarms = [bool(view_of({"fronts": digest}, radius)["alarm"]) for radius in (None, 0.075, 0.085)]
    assert alarms == [False, True, False]


def test_a_recording_made_at_its_full_size_is_read_as_it_is_filled(tmp_path):
    watch, whole = Watch(), files_after(8)["140530.bin"]
    for count, short in ((2, 0), (4, 100_000), (5, 0)):
        written = len(files_after(count)["140530.bin"]) - short
        write(tmp_path, files_after(count) | {"140530.bin": whole[:written].ljust(len(whole), b"\0")})
        catch_up(watch, tmp_path)
        assert watch.done == watch.recorded == count - bool(short)
    radii = watch.history().set_index("sequence").radius_m.dropna()
    assert (1e3 * radii).to_dict() == pytest.approx({4: 40, 5: 50}, abs=1.5)
    with pytest.warns(UserWarning, match="only zeros after sequence 5"):
        assert read_folder(tmp_path).waveforms.layout.sequences == 5


def test_a_cable_that_fails_is_named_and_a_front_that_is_lost_is_not_shown_as_current(tmp_path):
    recorded, watch = counts().copy(), Watch()
    recorded[2:, :, 9] = 0
    recorded[5] = np.random.default_rng(0).normal(0, 3000, recorded[5].shape)
    catch_up(watch, grow(tmp_path, 3, recorded))
    view = view_of({"fronts": fronts_digest(watch)}, None)
    faulty = {each["name"]: each["status"] for each in view["channels"] if each["status"] != "ok"}
    assert faulty == {"R3": "dead", "R10": "lost"}
    assert view["cautions"][0].startswith("R10 fell silent")
    catch_up(watch, grow(tmp_path, 6, recorded))
    view = view_of({"fronts": fronts_digest(watch)}, None)
    assert float(tiles_of(view)["Last known radius"][0].split()[0]) == pytest.approx(50, abs=2)
    assert tiles_of(view)["Time to a face"][0] == "Unknown"
    assert any("No front has been found since sequence 5" in each for each in view["cautions"])


def test_a_corrected_description_starts_the_analysis_again(tmp_path):
    toml, watch = grow(tmp_path, 4) / "experiment.toml", Watch()
    text = toml.read_text()
    toml.write_text(text + "[rock")
    assert (catch_up(watch, tmp_path), watch.problems[0].file) == ({}, "experiment.toml")
    toml.write_text(text)
    assert (list(catch_up(watch, tmp_path)), watch.problems) == ([4], [])
    toml.write_text(text + "[autopick]\nreference_sequence = 3\n")
    assert list(catch_up(watch, tmp_path)) == [4]
    assert watch.history().sequence.tolist() == [3, 4]


def test_a_sequence_of_many_files_waits_for_its_last(tmp_path):
    def trace(sequence, source, receiver):
        rows = (
            f"{1e-6 * sample:.6f},{100 * sequence + 10 * source + receiver + sample % 2}\n" for sample in range(200)
        )
        return "time_s,volts\n" + "".join(rows)

    def second():
        return recording_in(look(tmp_path)).read(1, 2)

    files = {"traces/step{}/S{}_R{}.csv".format(*place): trace(*place) for place in product((1, 2), repeat=3)}
    last = files.pop("traces/step2/S2_R2.csv")
    write(tmp_path, files)
    assert second() is None
    write(tmp_path, {"traces/step2/S2_R2.csv": last[: len(last) // 2]})
    assert second() is None
    write(tmp_path, {"traces/step2/S2_R2.csv": last})
    assert second().sequence.samples[..., 0].tolist() == [[211, 212], [221, 222]]


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_a_logs_unfinished_line_is_not_a_reading(tmp_path, line_end):
    write(tmp_path, {"pressure.csv": line_end.join(["time_s,pressure_MPa", "0,10", "1,12.5", "2,1"])})
    digest = digest_whole("pressure", look(tmp_path), {})[0]
    assert (digest["count"], digest["latest"]) == (2, 12.5e6)


def test_emissions_alone_give_a_radius_and_raise_the_alarm(tmp_path):
    write_arrivals(tmp_path, straight_arrivals(Cloud(count=120).places, 5e-8))
    digest, tables = digest_whole("events", look(tmp_path), {})
    view = view_of({"events": digest}, 0.03)
    assert (len(tables["events"]), tiles_of(view)["Events"]) == (120, ("120", "120 located"))
    assert float(tiles_of(view)["Radius"][0].split()[0]) == pytest.approx(45, abs=5)
    assert "has reached the alarm at 30 mm" in view["alarm"]


def test_the_gaps_to_a_cylinders_faces():
    core = Experiment().with_properties({"specimen": {"shape": "cylinder", "size_mm": [100, 100, 200]}})
    level_circle = np.array([np.log(0.02), np.log(0.02), 0.056, 0.058, 0.08, 0, 0, 0])
    assert gaps_to_faces(core, PlanarFront(level_circle)) == pytest.approx([0.02, 0.08, 0.12], abs=1e-5)


def test_a_front_that_stands_still_reaches_no_face():
    gaps = 0.05 + np.random.default_rng(0).normal(0, 2e-4, (6, 1))
    assert first_approach(("east",), np.arange(6.0), gaps, 1e-3) is None


@pytest.mark.parametrize(
    ("recorded", "lags", "level", "words"),
    [
        (7, Lags({"fronts": 1}), "success", "Up to date with sequence 7."),
        (7, Lags({"fronts": 40}, heard=30), "error", "it has sent nothing for 30 s"),
        (7, Lags({"fronts": 1}, has_worker=False), "error", "No worker is running"),
        (7, Lags({"fronts": 1}, unsent=10**9), "warning", "still to send"),
        (20, Lags({"fronts": 1}), "warning", "reached sequence 7 of 20"),
        (7, Lags({"fronts": 1}, waiting=20), "warning", "Behind"),
        (7, Lags({"fronts": 200}, waiting=200), "error", "has not moved for 3 min"),
        (7, Lags({"fronts": 1}, stalled={"pressure": "Line 3 is wrong."}), "warning", "Line 3 is wrong."),
        (7, Lags({"fronts": 60, "pressure": 0}), "warning", "No new sequence for 60 s"),
    ],
)
def test_the_page_says_when_it_is_not_current(recorded, lags, level, words):
    said = status_of({"count": 7, "recorded": recorded, "pace": 4}, lags)
    assert said[0] == level
    assert words in said[1]
