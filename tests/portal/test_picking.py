import json
import struct

import numpy as np
import pytest
from django.test import Client

from hfimaging.archive import versions
from hfimaging.runs.results import result_of
from inversion import read_folder
from inversion.methods.fronts.best_fronts import most_probable
from tests.portal.helpers import finished_run, imported
from tests.samples import VP, read, write_recording


def traces(client, experiment, **asked):
    query = {"source": 1, "receiver": 2, "view": "raw", "reference": 1, "begin": 0, "end": 84, "columns": 1000} | asked
    content = client.get(f"{experiment.get_absolute_url()}waveforms/traces", query).content
    (length,) = struct.unpack_from("<I", content)
    header = json.loads(content[4 : 4 + length])
    return header, header["volts"] * np.frombuffer(content, "<i2", offset=4 + length).reshape(-1, header["columns"])


def save(client, experiment, *edits, keep=None):
    body = {
        "edits": [{"key": [n, 1, 2, "fracture", "SdP"], "was": was, "time": time} for n, was, time in edits],
        "keep": keep,
    }
    return client.post(f"{experiment.get_absolute_url()}picks/", body, content_type="application/json")


def picked(experiment):
    picks = versions.load_current(experiment).picks
    return {
        key[0]: time for key, time in zip(picks.keys(), picks.time, strict=True) if key[1:] == (1, 2, "fracture", "SdP")
    }


def test_raw_traces_are_the_files_and_differences_hide_what_stays(editor, recorded, recorded_folder):
    expected = read_folder(recorded_folder).waveforms.pair(1, 2)
    header, raw = traces(editor, recorded)
    assert (header["start"], header["step"]) == pytest.approx((0, 0.2))
    assert raw == pytest.approx(expected, abs=1e-3)
    for view in ("reference", "previous"):
        changed = traces(editor, recorded, view=view, low=150, high=1000, end=20)[1]
        assert not changed[0].any() and abs(changed).max() < 0.15 * abs(raw).max()


def test_a_view_is_cut_to_the_screen_and_a_wrong_one_refused(editor, recorded):
    header, zoomed = traces(editor, recorded, begin=30, end=40)
    assert (header["start"], zoomed.shape) == (pytest.approx(29.8), (6, 53))
    assert editor.get(f"{recorded.get_absolute_url()}waveforms/traces", {"source": 99}).status_code == 422


def test_a_runs_predictions_cover_any_pair_and_pass_through_its_picks(editor, lab, recorded):
    picks = versions.load_current(recorded).picks
    run = finished_run(lab, recorded)
    header, _ = traces(editor, recorded, source=picks.source[0], receiver=picks.receiver[0], run=run.number)
    curves = {(each["front"], each["phase"]): each for each in header["predicted"]}
    assert len(curves) == 8 and header["picks"]
    for pick in header["picks"]:
        assert curves[pick["front"], pick["phase"]]["times"][pick["sequence"] - 1] == pytest.approx(
            pick["time"], abs=1.5e-6
        )


def test_the_survey_marks_the_dead_channel_and_counts_picks(editor, recorded):
    found = editor.get(f"{recorded.get_absolute_url()}waveforms/survey").json()
    assert (found["deadReceivers"], found["deadSources"], sum(found["picks"].values())) == ([9], [], 1080)


def test_two_people_editing_at_once_lose_nothing(editor, lab, recorded):
    owner = Client()
    owner.force_login(lab.owner)
    assert save(editor, recorded, (1, None, 41e-6), (2, None, 42e-6)).json()["version"] == 2
    assert save(owner, recorded, (3, None, 43e-6)).json()["version"] == 3
    clash = save(owner, recorded, (2, None, 50e-6), (4, None, 44e-6))
    assert (clash.status_code, "S1–R2" in clash.json()["detail"]) == (409, True)
    assert picked(recorded) == {1: 41e-6, 2: 42e-6, 3: 43e-6}
    save(owner, recorded, (2, None, 50e-6), (4, None, 44e-6), keep="theirs")
    assert picked(recorded) == {1: 41e-6, 2: 42e-6, 3: 43e-6, 4: 44e-6}
    save(owner, recorded, (2, None, 50e-6), (1, 41e-6, None), keep="mine")
    assert picked(recorded) == {2: 50e-6, 3: 43e-6, 4: 44e-6}
    editor.post(f"/picks/{recorded.datasets.get(kind='picks', version=2).pk}/restore/")
    assert picked(recorded) == {1: 41e-6, 2: 42e-6}
    assert len(versions.load_current(recorded).picks) == 1082


@pytest.mark.parametrize("edit", [(7, None, 40e-6), (1, None, 40.0), (0, None, 40e-6), (1, None, "soon")])
def test_a_pick_off_the_recording_is_refused(editor, recorded, edit):
    assert save(editor, recorded, edit).status_code == 422
    assert versions.current_versions(recorded)["picks"].version == 1


@pytest.mark.parametrize(("ending", "name"), [("csv", "picks.csv"), ("zip", "picks.zip")])
def test_exported_picks_read_back(editor, experiment, tmp_path, ending, name):
    stored = versions.load_current(experiment).picks
    content = editor.get(f"/picks/{experiment.datasets.get(kind='picks').pk}.{ending}").content
    picks = read(tmp_path / "export", {name: content})[0].picks
    assert picks.keys() == stored.keys()
    assert picks.time == pytest.approx(stored.time, abs=1e-12)


def test_a_pick_on_the_envelopes_peak_is_saved_with_its_calibration_and_reads_back(editor, recorded, tmp_path):
    header, envelopes = traces(editor, recorded, view="envelope", begin=30, end=50)
    top = envelopes[5].argmax()
    assert envelopes.min() >= 0 and not envelopes[0].any() and 0 < top < header["columns"] - 1
    bend, slope, _ = np.polyfit([-1, 0, 1], envelopes[5, top - 1 : top + 2], 2)
    peak = 1e-6 * (header["start"] + header["step"] * (top - slope / (2 * bend)))
    save(editor, recorded, (6, None, peak), (1, None, peak))
    stored = versions.load_current(recorded).picks
    (calibrated,) = np.flatnonzero(np.isfinite(stored.delay))
    assert (stored.keys()[calibrated], stored.time[calibrated]) == ((6, 1, 2, "fracture", "SdP"), peak)
    assert stored.vp[calibrated] == pytest.approx(VP, rel=0.003)

    content = editor.get(f"/picks/{recorded.datasets.get(kind='picks', version=2).pk}.csv").content
    again = read(tmp_path / "export", {"picks.csv": content})[0].picks
    for name in ("correction", "delay", "delay_std", "vp"):
        assert getattr(again, name) == pytest.approx(getattr(stored, name), rel=1e-8, nan_ok=True)


def test_the_experiments_page_names_its_faulty_channel(editor, recorded):
    assert "figures/channels" in editor.get(recorded.get_absolute_url()).text
    shown = editor.get(f"{recorded.get_absolute_url()}figures/channels").json()
    assert [row[:2] for row in shown["table"]["rows"]] == [["R9", "Dead"]]
    assert shown["note"].startswith("63 of 64 channels are OK")


def test_automatic_picks_are_stored_as_measured_with_their_calibration(lab, recorded):
    found = result_of(finished_run(lab, recorded, "autopick")).tables["picks"]
    stored = versions.load_current(recorded).picks
    stored = stored[stored.automatic]
    assert len(stored) > 0.9 * len(found)
    columns = zip(stored.time, stored.correction, stored.delay, stored.vp, strict=True)
    assert set(columns) <= set(
        found[["time_s", "correction_s", "delay_s", "vp_m_s"]].itertuples(index=False, name=None)
    )


def test_a_level_front_is_fitted_again_after_a_pick_is_moved(editor, lab, folder):
    (write_recording(folder, dip=0) / "picks.csv").unlink()
    experiment = imported(lab, folder).experiment
    fronts = result_of(finished_run(lab, experiment, "autopick")).tables["fronts"]
    assert np.isnan(most_probable(fronts)["dip_direction_rad"].iloc[-1])
    assert save(editor, experiment, (4, None, 41e-6)).status_code == 200
    assert editor.get(experiment.get_absolute_url()).status_code == 200
    assert "fronts" in editor.get(f"/api/v1/experiments/{experiment.pk}/results").json()["due"]
