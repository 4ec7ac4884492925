"""Features used one after another, through the pages and the API. Each test is a sequence that a new user may take."""

import re

import numpy as np
import pytest

from hfimaging.archive import versions
from hfimaging.archive.models import Experiment, Upload
from hfimaging.runs.results import result_of
from inversion.formats import writers
from tests.portal.helpers import drain, finished_run, send, settle
from tests.small_rig import arrival_files, small_rig_files, small_transducers, small_waveforms

JSON = {"content_type": "application/json"}
LOG = b"time_s,pressure_MPa\n0,%d\n50,9\n"


@pytest.fixture
def rig(editor, lab):
    return send(editor, small_rig_files(), project=lab.project.pk).experiment


@pytest.fixture
def listened(editor, lab):
    files = {"experiment.toml": small_rig_files()["experiment.toml"], **arrival_files()}
    return send(editor, files, project=lab.project.pk).experiment


def data_of(experiment):
    return versions.load_current(experiment)


def checksum(experiment, kind):
    return versions.current_versions(experiment)[kind].sha256


def results(client, experiment):
    return client.get(f"/api/v1/experiments/{experiment.pk}/results").json()


def bring_up_to_date(client, experiment):
    client.post(f"/api/v1/experiments/{experiment.pk}/results", {}, **JSON).json()
    drain()
    assert results(client, experiment)["due"] == []


def undo(client, upload):
    answer = client.post(f"/api/v1/uploads/{upload.pk}/withdraw")
    assert answer.status_code == 200, answer.text
    drain()


def review(client, run, status):
    assert client.post(f"/api/v1/runs/{run.pk}/status", {"status": status}, **JSON).status_code == 200


def edit_picks(client, experiment, *edits):
    rows = [{"sequence": n, "source": 1, "receiver": 5, "was_s": was, "time_s": time} for n, was, time in edits]
    assert client.patch(f"/api/v1/experiments/{experiment.pk}/picks", {"edits": rows}, **JSON).status_code == 200


def used_picks(experiment):
    """Return the times of the picks on the pair S1–R5 that a fit would use."""
    data = data_of(experiment)
    picks = data.picks[~data.is_rejected(data.picks) & (data.picks.source == 1) & (data.picks.receiver == 5)]
    return dict(zip(picks.sequence.tolist(), picks.time.tolist(), strict=True))


def test_undoing_another_rocks_recording_takes_its_picks_along_and_brings_the_edits_back(editor, lab, rig):
    finished_run(lab, rig, "autopick")
    edit_picks(editor, rig, (2, used_picks(rig)[2], 44e-6))
    before = {kind: checksum(rig, kind) for kind in ("picks", "properties")}
    stray = send(editor, {"waveforms.npz": small_waveforms("level")}, experiment=rig.pk)
    assert data_of(rig).picks is None
    assert "made on another recording" in editor.get(rig.get_absolute_url()).text
    finished_run(lab, rig, "autopick")
    assert data_of(rig).picks.automatic.all()
    undo(editor, stray)
    assert {kind: checksum(rig, kind) for kind in before} == before


@pytest.mark.parametrize("order", [(0, 1), (1, 0)])
def test_uploads_are_undone_in_any_order(editor, experiment, order):
    uploads = [
        send(
            editor, {"experiment.toml": b"[rock]\nvp_m_s = %d" % vp, "pressure.csv": LOG % n}, experiment=experiment.pk
        )
        for n, vp in enumerate([5800, 5900])
    ]
    undo(editor, uploads[order[0]])
    assert (data_of(experiment).rock.vp, data_of(experiment).pressure.upstream[0]) == [(5800, 0), (5900, 1e6)][order[1]]
    undo(editor, uploads[order[1]])
    assert (data_of(experiment).rock.vp, data_of(experiment).pressure, data_of(experiment).logs) == (6000, None, None)


def test_a_file_stays_when_the_first_of_its_two_uploads_is_undone(editor, experiment):
    files = {"pressure.csv": LOG % 1, "experiment.toml": b"[rock]\ndensity_kg_m3 = 2700"}
    first, second = (send(editor, files, experiment=experiment.pk) for _ in range(2))
    undo(editor, first)
    assert (len(data_of(experiment).pressure), data_of(experiment).rock.density) == (2, 2700)
    undo(editor, second)
    assert (data_of(experiment).pressure, data_of(experiment).rock.density) == (None, None)


def test_a_restored_version_does_not_bring_back_an_undone_upload_that_it_does_not_need(editor, experiment):
    first, second, _ = (send(editor, {"pressure.csv": LOG % n}, experiment=experiment.pk) for n in (1, 2, 3))
    undo(editor, first)
    editor.post(f"/api/v1/versions/{second.datasets.get(kind='pressure').pk}/restore")
    assert data_of(experiment).pressure.upstream[0] == 2e6
    undo(editor, second)
    assert data_of(experiment).pressure is None


def test_a_later_log_is_read_again_without_the_time_zero_of_an_undone_upload(editor, experiment):
    stray = send(editor, {"experiment.toml": b"started = 2020-01-01T09:00:00"}, experiment=experiment.pk)
    log = b"time,pressure_MPa\n2020-01-01 10:00:00,1\n2020-01-01 10:00:30,2\n"
    send(editor, {"pressure.csv": log}, experiment=experiment.pk)
    assert data_of(experiment).pressure.time.tolist() == [3600, 3630]
    undo(editor, stray)
    assert (data_of(experiment).pressure.time.tolist(), data_of(experiment).started.hour) == ([0, 30], 10)


@pytest.mark.slow
def test_a_rejected_trashed_or_repeated_run_does_not_replace_the_good_picks(editor, owner, lab, rig):
    good, picks = finished_run(lab, rig, "autopick"), checksum(rig, "picks")
    wrong = finished_run(lab, rig, "autopick", reference_sequence=3)
    assert checksum(rig, "picks") != picks
    review(owner, wrong, "rejected")
    assert checksum(rig, "picks") == picks
    review(owner, wrong, "draft")
    editor.delete(f"/api/v1/runs/{wrong.pk}")
    assert checksum(rig, "picks") == picks

    editor.post(f"{rig.get_absolute_url()}properties/", {"version": 1, "acoustics-frequency_kHz": 450})
    finished_run(lab, rig, "autopick")
    assert (renewed := checksum(rig, "picks")) != picks
    editor.post(f"{good.get_absolute_url()}repeat/")
    drain()
    assert (rig.runs.first().state, checksum(rig, "picks")) == ("done", renewed)


def test_a_run_that_finds_nothing_leaves_no_old_picks_in_its_sequences(lab, rig):
    finished_run(lab, rig, "autopick")
    assert 2 in data_of(rig).picks.sequence
    assert result_of(finished_run(lab, rig, "autopick", reference_sequence=3, sequences="2")).tables["picks"].empty
    assert set(data_of(rig).picks.sequence) == {3, 4}


def test_cleared_picks_do_not_come_back_with_the_picker(editor, lab, rig):
    edit_picks(editor, rig, (2, None, 44e-6), (3, None, 45e-6))
    edit_picks(editor, rig, (2, 44e-6, None), (3, 45e-6, None))
    finished_run(lab, rig, "autopick")
    assert list(used_picks(rig)) == [4]


def correct(client, run, action, **form):
    address = f"{run.get_absolute_url()}events/3/"
    assert client.post(f"{address}correct/", {"channel": 5, "action": action, **form}).status_code == 302
    return client.get(address).text


def test_the_chosen_catalogue_follows_the_corrections_and_outdates_nothing(editor, lab, listened, folder):
    send(
        editor,
        {name: (folder / name).read_bytes() for name in ("picks.csv", "transducers.csv")},
        experiment=listened.pk,
    )
    fronts, first = finished_run(lab, listened, sequences="6"), finished_run(lab, listened, "locate")
    editor.post(f"{first.get_absolute_url()}catalogue/")
    assert [editor.get(f"/api/v1/runs/{run.pk}").json()["out_of_date"] for run in (fronts, first)] == [[], []]
    assert len(result_of(fronts).experiment.emissions) == 8

    old = data_of(listened).emissions.position
    correct(editor, first, "reject")
    bring_up_to_date(editor, listened)
    renewed = result_of(listened.runs.filter(method="locate").first()).tables["events"][["x_m", "y_m", "z_m"]]
    assert np.array_equal(data_of(listened).emissions.position, renewed) and not np.array_equal(old, renewed)
    assert listened.runs.filter(method="fronts").count() == 1


def test_restore_on_an_event_shows_the_original_pick_after_a_rerun(editor, lab, listened):
    def times(page):
        return re.findall(r'name="time_us"[^>]*value="([^"]*)"', page)

    first = finished_run(lab, listened, "locate")
    original = times(editor.get(f"{first.get_absolute_url()}events/3/").text)
    assert "4.000" in times(correct(editor, first, "move", time_us=4))
    restored = correct(editor, finished_run(lab, listened, "locate"), "restore")
    assert (sorted(times(restored)), "Restore</button>" in restored) == (sorted(original), False)


def test_corrections_do_not_reach_other_arrivals(editor, lab, listened):
    correct(editor, finished_run(lab, listened, "locate"), "move", time_us=4)
    others = send(editor, arrival_files(shift=0.02), experiment=listened.pk)
    assert "moved" not in result_of(finished_run(lab, listened, "locate")).tables["picks"].how.tolist()
    undo(editor, others)
    assert data_of(listened).corrections.time.tolist() == [4e-6]


def transducers_form(client, experiment, off=(), page=None):
    """Return what the page's script would post, with these rows switched off too."""
    page = page or client.get(f"{experiment.get_absolute_url()}transducers/").text
    lines = []
    for number, row in enumerate(re.findall(r"<tr data-row>(.*?)</tr>", page, re.DOTALL)):
        is_on = " checked" in row and number not in off
        lines.append("\t".join([*re.findall(r'<input value="([^"]*)"', row), "on" * is_on]))
    return dict(re.findall(r'name="(\w*version)" value="(\d+)"', page)) | {"cells": "\n".join(lines)}


def test_channels_stay_off_when_two_tabs_save_and_when_a_table_is_pasted(editor, rig):
    address = f"{rig.get_absolute_url()}transducers/save/"
    for form in [transducers_form(editor, rig, off=[row]) for row in (1, 4)]:
        assert editor.post(address, form).status_code == 302
    assert data_of(rig).acoustics.sources_off == "2, 5"
    pasted = editor.post(
        address, transducers_form(editor, rig) | {"pasted": writers.transducers_csv(small_transducers())}
    )
    assert editor.post(address, transducers_form(editor, rig, page=pasted.text)).status_code == 302
    assert data_of(rig).acoustics.sources_off == "2, 5"


def test_a_log_with_other_columns_is_not_refused_over_an_earlier_hint(editor, experiment):
    hinted = {
        "experiment.toml": b'[pressure]\nupstream = "P2"',
        "pressure.csv": b"time_s,P1 (MPa),P2 (MPa)\n0,1,2\n1,3,4\n",
    }
    send(editor, hinted, experiment=experiment.pk)
    other = {"pressure.csv": b"time_s,line (MPa)\n0,7\n1,8\n"}
    upload = send(editor, other, experiment=experiment.pk)
    assert (upload.state, data_of(experiment).pressure.upstream.tolist()) == ("imported", [7e6, 8e6])
    assert "came with an earlier upload" in upload.problems[0]["message"]
    assert send(editor, hinted | other, experiment=experiment.pk).state == "failed"


def test_the_list_quotes_the_pages_run_and_marks_it_when_it_is_out_of_date(editor, owner, lab, rig):
    picker, fronts = finished_run(lab, rig, "autopick"), finished_run(lab, rig, sequences="4")
    for accepted in (fronts, picker):
        review(owner, accepted, "accepted")
        listing = editor.get(lab.project.get_absolute_url()).text
        assert re.findall(r'href="(/runs/\d+/)" class="quiet"', listing) == [accepted.get_absolute_url()]
        assert f'href="{accepted.get_absolute_url()}" class="title"' in editor.get(rig.get_absolute_url()).text
    assert "Out of date" not in listing
    editor.post(f"{rig.get_absolute_url()}properties/", {"version": 1, "rock-vp_m_s": 5900})
    assert "Out of date" in editor.get(lab.project.get_absolute_url()).text


def test_a_failed_upload_is_dismissed_and_its_files_are_kept(editor, lab):
    upload = send(editor, {"sequences.csv": b"sequence,time_s\n1,soon\n"}, project=lab.project.pk)
    assert "Dismiss this upload" in editor.get(upload.get_absolute_url()).text
    editor.post(f"{upload.get_absolute_url()}withdraw/")
    assert upload.get_absolute_url() not in editor.get(lab.project.get_absolute_url()).text
    assert (settle(upload).state, upload.originals.count()) == (Upload.State.WITHDRAWN, 1)


def test_the_same_folder_dropped_twice_is_pointed_out(editor, lab, rig):
    again = send(editor, small_rig_files(), project=lab.project.pk)
    assert "imported before, as “Small block”" in editor.get(f"{again.get_absolute_url()}?arriving", follow=True).text
    assert (Experiment.objects.count(), rig.uploads.get().problems) == (2, [])
