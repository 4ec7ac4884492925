"""Every change to an experiment's data shows beforehand, is logged, and can be taken back."""

import io

import numpy as np
import pytest

from hfimaging.archive import versions
from hfimaging.archive.models import Upload
from hfimaging.runs.results import result_of
from tests.portal.helpers import finished_run, send, settle

STRAY = {
    "experiment.toml": b'name = "Another"\n[rock]\nvp_m_s = 5900\ntoughness_MPa_sqrt_m = 2\n',
    "sequences.csv": b"sequence,time_s\n" + b"".join(b"%d,%d\n" % (n, 4 * n) for n in range(1, 83)),
    "pressure.csv": b"time_s,pressure_MPa\n5000,1\n5001,2\n",
    "emissions.csv": b"time_s,x_mm,y_mm,z_mm\n5,9,9,9\n",
}


def checksums(experiment):
    return {kind: dataset.sha256 for kind, dataset in versions.current_versions(experiment).items()}


def call(client, verb, path, body=None):
    return getattr(client, verb)(f"/api/v1{path}", body or {}, content_type="application/json")


def logged(client, experiment):
    line = call(client, "get", f"/projects/{experiment.project_id}/activity").json()["items"][0]
    return line["text"], [tuple(each.values()) for each in line["changes"]]


def test_an_upload_shows_its_changes_waits_and_is_undone(editor, recorded):
    before = checksums(recorded)
    upload = send(editor, STRAY, experiment=recorded.pk, preview=True)
    assert (upload.state, checksums(recorded)) == ("confirming", before)
    assert {"what": "P-wave velocity", "old": "6000 m/s", "new": "5900 m/s"} in upload.changes
    doubts = " ".join(each["message"] for each in upload.problems)
    for misfit in ("times for 82 sequences, and the recording has 6", "files are of “Another”", "runs from 5,000"):
        assert misfit in doubts
    call(editor, "post", f"/uploads/{upload.pk}/confirm")
    assert (settle(upload).state, len(versions.load_current(recorded).sequences)) == ("imported", 82)
    assert ("Sequence times", "6 sequences over 50 s", "82 sequences over 324 s") in logged(editor, recorded)[1]

    assert call(editor, "post", f"/uploads/{upload.pk}/withdraw").json()["left"] == []
    assert checksums(recorded) == before
    assert ("P-wave velocity", "5900 m/s", "6000 m/s") in logged(editor, recorded)[1]
    assert call(editor, "post", f"/uploads/{upload.pk}/withdraw").status_code == 409
    assert call(editor, "post", f"/uploads/{recorded.uploads.last().pk}/withdraw").status_code == 409


def test_what_was_confirmed_is_what_is_changed(editor, experiment):
    upload = send(editor, {"experiment.toml": b"[rock]\nvp_m_s = 5900"}, experiment=experiment.pk, preview=True)
    editor.post(f"/experiments/{experiment.pk}/properties/", {"version": 1, "rock-vp_m_s": 6100})
    call(editor, "post", f"/uploads/{upload.pk}/confirm")
    assert (settle(upload).state, upload.changes[0]["old"]) == ("confirming", "6100 m/s")
    assert call(editor, "post", f"/uploads/{upload.pk}/withdraw").json()["state"] == "withdrawn"
    assert versions.load_current(experiment).rock.vp == 6100


def test_an_addition_that_fits_needs_no_confirmation_nor_does_a_script(editor, experiment):
    added = {"emissions.csv": STRAY["emissions.csv"]}
    assert send(editor, added, experiment=experiment.pk, preview=True).state == "imported"
    assert send(editor, STRAY, experiment=experiment.pk).state == "imported"


def test_undoing_keeps_what_was_changed_since(editor, experiment):
    upload = send(editor, STRAY, experiment=experiment.pk)
    editor.post(f"/experiments/{experiment.pk}/properties/", {"version": 2, "rock-toughness_MPa_sqrt_m": 3})
    send(editor, {"sequences.csv": b"sequence,time_s\n1,7\n"}, experiment=experiment.pk)
    assert call(editor, "post", f"/uploads/{upload.pk}/withdraw").json()["left"] == ["sequence times"]
    data = versions.load_current(experiment)
    assert (data.rock.vp, data.rock.toughness, data.sequences.time.tolist(), data.pressure) == (6000, 3e6, [7], None)


def test_every_kind_is_removed_and_restored(editor, lab, recorded):
    before, run = checksums(recorded), finished_run(lab, recorded)
    firsts = call(editor, "get", f"/experiments/{recorded.pk}/versions").json()["items"]
    for kind in before:
        assert call(editor, "delete", f"/experiments/{recorded.pk}/data/{kind}").status_code in (204, 422)
    assert list(checksums(recorded)) == ["properties"]
    for page in ("", "versions/", "transducers/", "rejections/", "history/"):
        assert editor.get(recorded.get_absolute_url() + page).status_code == 200
    assert call(editor, "get", f"/runs/{run.pk}").json()["changed_inputs"] == ["transducers", "sequences", "picks"]
    for each in firsts:
        assert call(editor, "post", f"/versions/{each['id']}/restore").status_code == 200
    assert (checksums(recorded), call(editor, "get", f"/runs/{run.pk}").json()["out_of_date"]) == (before, [])
    assert versions.load_current(recorded).waveforms.pair(1, 1).shape == (6, 420)


def test_a_log_takes_its_pressure_along_and_no_other(editor, recorded):
    send(editor, {"oven.csv": b"time_s,heat_K\n0,1\n1,2\n2,3\n"}, experiment=recorded.pk)
    for name, left in (("oven.csv", {"logs", "pressure"}), ("pressure.csv", set())):
        assert call(editor, "delete", f"/experiments/{recorded.pk}/data/logs?log={name}").status_code == 204
        assert {"logs", "pressure"} & set(checksums(recorded)) == left


def test_rejections_cover_a_pair_or_a_range_and_are_lifted(editor, lab, experiment):
    picks, address = versions.load_current(experiment).picks, f"/experiments/{experiment.pk}/rejections"
    pair, span = {"source": int(picks.source[0]), "receiver": int(picks.receiver[0])}, {"first": 5, "front": "fluid"}
    on_pair = (picks.source == pair["source"]) & (picks.receiver == pair["receiver"])
    assert [each["picks"] for each in call(editor, "patch", address, {"add": [pair, span]}).json()] == [
        180,
        on_pair.sum(),
    ]
    assert logged(editor, experiment)[1][0] == ("Rejection", "", "All pairs, sequences from 5 on, fluid")
    expected = on_pair | ((picks.sequence >= 5) & (picks.front == "fluid"))
    assert call(editor, "get", f"/experiments/{experiment.pk}/picks").json()["rejected"] == expected.tolist()
    assert result_of(finished_run(lab, experiment)).tables["summary"].n_picks.sum() == (~expected).sum()
    for wrong in ({}, {"first": 4, "last": 2}, {"source": 99}):
        assert call(editor, "patch", address, {"add": [wrong]}).status_code == 422
    assert call(editor, "patch", address, {"lift": [pair, span]}).json() == []
    assert "rejections" not in checksums(experiment)


def test_a_pick_on_a_rejected_pair_is_refused_and_not_lost_unseen(editor, recorded):
    call(editor, "patch", f"/experiments/{recorded.pk}/rejections", {"add": [{"source": 3}]})
    edit = {"sequence": 2, "source": 3, "receiver": 5, "phase": "SdS", "time_s": 5e-5}
    refused = call(editor, "patch", f"/experiments/{recorded.pk}/picks", {"edits": [edit]})
    assert (refused.status_code, "Lift that first" in refused.text) == (422, True)


def test_the_geometry_is_read_moved_switched_and_handed_on(editor, lab, recorded):
    address = f"/experiments/{recorded.pk}/transducers"
    table = call(editor, "get", address).json()
    assert table["status"][32 + 8] == "dead"
    names = ("role", "channel", "x_m", "y_m", "z_m", "mode", "polarisation_rad", "on")
    rows = [dict(zip(names, cells, strict=True)) for cells in zip(*map(table.get, names), strict=True)]
    before = checksums(recorded)
    assert call(editor, "put", address, {"transducers": rows}).status_code == 200
    assert checksums(recorded) == before

    rows[1]["y_m"] -= 0.018
    rows[4]["on"] = False
    table = call(editor, "put", address, {"transducers": rows, "version": 1}).json()
    assert (table["status"][1], table["status"][4]) == ("misplaced", "off")
    assert table["residual_s"][1] > 5 * np.median([each for each in table["residual_s"] if each])
    assert logged(editor, recorded)[1] == [("Sources switched off", "", "5")]
    assert call(editor, "put", address, {"transducers": rows, "version": 1}).status_code == 409
    assert "There is no source 1" in call(editor, "put", address, {"transducers": rows[1:]}).text

    made = call(editor, "post", f"/projects/{lab.project.pk}/experiments", {"name": "Next", "like": recorded.pk}).json()
    assert [each["kind"] for each in made["data"]] == ["properties", "transducers"]
    assert (made["properties"]["specimen"]["size_mm"], made["properties"]["rock"]) == ([250] * 3, {})
    assert editor.get(made["page"]).status_code == editor.get(f"{made['page']}export.eln").status_code == 200


def test_traces_come_in_volts(editor, recorded, recorded_folder):
    got = editor.get(f"/api/v1/experiments/{recorded.pk}/traces?source=2&receiver=7&sequences=3-4").json()
    counts = np.load(recorded_folder / "waveforms.npz")["waveforms"]
    assert (got["sequence"], got["step_s"]) == ([3, 4], [2e-7] * 2)
    assert np.array(got["volts"]) == pytest.approx(counts[2:4, 1, 6] / 32760)


def test_a_meaning_is_remembered_and_a_number_confirmed(editor, lab):
    def uploaded(name, **arrays):
        np.savez(content := io.BytesIO(), **arrays)
        return send(editor, {name: content.getvalue(), "sketch.pdf": b"%"}, project=lab.project.pk)

    def answered(upload, *values):
        questions = call(editor, "get", f"/uploads/{upload.pk}").json()["questions"]
        names = [each["name"] for each in questions if each["answer"] is None]
        call(editor, "post", f"/uploads/{upload.pk}/answers", {"answers": dict(zip(names, values, strict=True))})
        return settle(Upload.objects.get(pk=upload.pk))

    def rate(upload):
        return 1 / versions.load_current(upload.experiment).waveforms.layout.step[0]

    traces = np.random.default_rng(0).normal(size=(2, 3, 4, 64))
    first = answered(uploaded("test7.npz", data=traces, fs=1e7), "data")
    first = answered(first, "sequence, source, receiver, sample", "fs in Hz")
    assert (first.experiment.name, first.label, rate(first)) == ("test7", "test7.npz and 1 more", pytest.approx(1e7))
    assert rate(uploaded("test8.npz", data=traces + 1, fs=5e6)) == pytest.approx(5e6)

    assert rate(answered(uploaded("waveforms.npz", waveforms=traces), "10")) == pytest.approx(1e7)
    second = uploaded("waveforms.npz", waveforms=traces + 1)
    assert (second.state, second.questions[0]["suggested"]) == ("asking", "10")
    assert rate(answered(second, "5")) == pytest.approx(5e6)
